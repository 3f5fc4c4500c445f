"""Commands that hand a contract's figures to someone who doesn't have the store."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ncess.cli.options import Common, Times
from ncess.cli.output import say, warn


def pack(
    folder: Annotated[
        Path,
        Option("-o", "--output", metavar="DIR", help="A new or empty folder, or an earlier pack."),
    ],
    times: Times,
    common: Common,
    contract: Annotated[str | None, Argument(help="Default: each, under a portfolio page.")] = None,
) -> None:
    """Write an audit pack: events, readings, reports, a workbook and linked pages.

    \b
    Example:
      ncess pack PEAK-01 -o peak-01-pack --as-at 2026-03-31
    """
    # Imported late, so that other commands start without the pack.
    from ncess.pack.manifest import manifest_digest

    with common.open() as store:
        say(f"Wrote the pack. Open {store.pack(contract, folder, **times.keywords)}")
        say(f"SHA-256 of its manifest: {manifest_digest(folder)}")
        say("Send that separately, so that whoever gets the pack can tell that it is unchanged.")
        warn(store._now.warnings())
