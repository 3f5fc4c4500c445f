"""Commands that record events."""

from collections.abc import Sequence
from typing import Annotated, Literal

import typer

from ncess.cli.options import Common, Contract, DryRun, Misuse, text
from ncess.cli.output import acknowledge
from ncess.cli.wildcards import matching

_NO_VALUE = "\0"  # no argument can hold this

Dates = Annotated[
    Literal["day-first", "month-first"] | None,
    typer.Option(help="What 01/02/2026 is. Default: day-first."),
]
RegisterLayoutFile = Annotated[
    str | None,
    text("--layout", "FILE", "What a register's sheets and headings mean. `inspect` drafts it."),
]
ReceiptFormat = Annotated[
    Literal["table", "json"], typer.Option("--format", help="Of the receipt.")
]


def append(
    files: Annotated[
        list[str], typer.Argument(help="YAML, JSON, JSON Lines, CSV or XLSX; - is standard input.")
    ],
    common: Common,
    layout: RegisterLayoutFile = None,
    dates: Dates = None,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record the events in some files: all of them, or none. Repeats are skipped.

    \b
    Example:
      ncess append november.yaml --dry-run
    """
    with common.open() as store:
        receipt = store.append_files(*matching(files), layout=layout, dates=dates, dry_run=dry_run)
    acknowledge(receipt, format)


def record(
    context: typer.Context,
    contract: Contract,
    type: Annotated[str, typer.Argument(help="`ncess events TYPE` lists its fields.")],
    common: Common,
    attach: Annotated[
        list[str] | None, text("--attach", "FILE", "Keep a file with it. Repeat it for more.")
    ] = None,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record one event, with each of its fields as --FIELD VALUE.

    \b
    Example:
      ncess record PEAK-01 UnavailabilityNotified --at 2026-03-02 --from 2026-03-03 --cause Trip
    """
    if contract.startswith("--") or type.startswith("--"):
        raise Misuse("Give the contract and the type before the fields.")
    event = {**_fields(context.args), "type": type}
    if attach:
        if "attachments" in event:
            raise Misuse("Give --attach or --attachments, not both.")
        event["attachments"] = matching(attach)
    with common.open() as store:
        acknowledge(store.append([event], contract=contract, dry_run=dry_run), format)


def _fields(words: Sequence[str]) -> dict[str, object]:
    """A field given twice is a list, and one with no value is true."""
    values: dict[str, list[str]] = {}
    awaiting = None  # the field whose value may come next
    for word in words:
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            values.setdefault(name, []).append(value if equals else _NO_VALUE)
            awaiting = None if equals else name
        elif awaiting:
            values[awaiting][-1], awaiting = word, None
        else:
            raise Misuse(f"{word!r} follows no --FIELD. Quote a value that has spaces.")
    for name, given in values.items():
        if _NO_VALUE in given and not _is_flag(name):
            raise Misuse(f"--{name} needs a value.")
        values[name] = [each if each != _NO_VALUE else "true" for each in given]
    return {name: given if given[1:] else given[0] for name, given in values.items()}


def _is_flag(name: str) -> bool:
    # Imported late, so that --help starts without the events.
    from ncess_domain.forms import EVENT_TYPES

    fields = (kind.model_fields.get(name.replace("-", "_")) for kind in EVENT_TYPES.values())
    return any(field.annotation in (bool, bool | None) for field in fields if field)
