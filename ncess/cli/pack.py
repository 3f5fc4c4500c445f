"""Defines `ncess pack`, which hands a contract's figures to someone who doesn't have the store.

The function is a Typer command, and its docstring is its --help. A pack is a folder, and its
manifest lists the hash of every file in it, so the manifest's own hash vouches for them all.

`ViewFlags` and `CommonOptions` each stand for several options. The first has those such as --as-at,
which choose the time and the events that the figures are for. The second has those such as --store.
"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ncess.cli.options import CommonOptions, ViewFlags
from ncess.cli.output import say, warn


def pack(
    folder: Annotated[
        Path,
        Option("-o", "--output", metavar="DIR", help="A new or empty folder, or an earlier pack."),
    ],
    view: ViewFlags,
    common: CommonOptions,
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
        # With no contract, this packs every contract, under one front page that links to each.
        front_page = store.pack(contract, folder, **view.keywords)
        say(f"Wrote the pack. Open {front_page}")
        say(f"SHA-256 of its manifest: {manifest_digest(folder)}")
        say("Send that separately, so that whoever gets the pack can tell that it is unchanged.")
        # Warn if the store's last event is dated later than this computer's clock. Other commands
        # get that warning in their report, but `store.pack` returns only a path.
        warn(store._now.warnings())
