"""Defines `append` and `record`, the commands that store events, and then print a receipt.

Each public function is a Typer command, and its docstring is its --help. `record` has no fixed
options for an event's fields, which differ by type, so Typer leaves those words to be read here,
from `context.args`. `CommonOptions` stands for the options that every command has, such as --store.
A receipt says what was stored. A register is a user's own spreadsheet of events.
`Misuse` is the error for a command line that is wrongly written.
"""

from collections.abc import Sequence
from typing import Annotated, Literal

import typer

from ncess.cli.options import CommonOptions, ContractArgument, DryRun, Misuse, value_option
from ncess.cli.receipt import print_receipt
from ncess.cli.wildcards import expand_wildcards

Dates = Annotated[
    Literal["day-first", "month-first"] | None,
    typer.Option(help="What 01/02/2026 is. Default: day-first."),
]
RegisterLayoutFile = Annotated[
    str | None,
    value_option(
        "--layout", "FILE", "What a register's sheets and headings mean. `inspect` drafts it."
    ),
]
ReceiptFormat = Annotated[
    Literal["table", "json"], typer.Option("--format", help="Of the receipt.")
]


def append(
    files: Annotated[
        list[str], typer.Argument(help="YAML, JSON, JSON Lines, CSV or XLSX; - is standard input.")
    ],
    common: CommonOptions,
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
        receipt = store.append_files(
            *expand_wildcards(files), layout=layout, dates=dates, dry_run=dry_run
        )
    print_receipt(receipt, format)


def record(
    context: typer.Context,
    contract: ContractArgument,
    type: Annotated[str, typer.Argument(help="`ncess events TYPE` lists its fields.")],
    common: CommonOptions,
    attach: Annotated[
        list[str] | None,
        value_option("--attach", "FILE", "Keep a file with it. Repeat it for more."),
    ] = None,
    dry_run: DryRun = False,
    format: ReceiptFormat = "table",
) -> None:
    """Record one event, with each of its fields as --FIELD VALUE.

    \b
    Example:
      ncess record PEAK-01 UnavailabilityNotified --at 2026-03-02 --from 2026-03-03 --cause Trip
    """
    # If the fields come first, Typer mistakes the first two words for the contract and type.
    if contract.startswith("--") or type.startswith("--"):
        raise Misuse("Give the contract and the type before the fields.")
    event = {**_read_fields(context.args), "type": type}
    if attach:
        if "attachments" in event:
            raise Misuse("Give --attach or --attachments, not both.")
        event["attachments"] = expand_wildcards(attach)
    with common.open() as store:
        print_receipt(store.append([event], contract=contract, dry_run=dry_run), format)


def _read_fields(words: Sequence[str]) -> dict[str, object]:
    """Turn `--FIELD VALUE` words into an event's fields, as text.

    A field that is given twice is a list. A true-or-false field with no value is "true".
    """
    fields: dict[str, object] = {}
    for name, values in _values_by_field(words).items():
        if None in values and not _is_boolean_field(name):
            raise Misuse(f"--{name} needs a value.")
        texts = ["true" if value is None else value for value in values]
        fields[name] = texts if len(texts) > 1 else texts[0]
    return fields


def _values_by_field(words: Sequence[str]) -> dict[str, list[str | None]]:
    """Collect the values of `--FIELD VALUE` and `--FIELD=VALUE`. A bare `--FIELD` gives None."""
    values: dict[str, list[str | None]] = {}
    awaiting_value = None  # the field that the next word may belong to
    for word in words:
        if word.startswith("--"):
            name, equals_sign, value = word.removeprefix("--").partition("=")
            values.setdefault(name, []).append(value if equals_sign else None)
            awaiting_value = None if equals_sign else name
        elif awaiting_value:
            values[awaiting_value][-1] = word  # in place of the None that `--FIELD` added
            awaiting_value = None
        else:
            raise Misuse(f"{word!r} follows no --FIELD. Quote a value that has spaces.")
    return values


def _is_boolean_field(name: str) -> bool:
    """Say whether any type of event has a true-or-false field of this name, as typed after --."""
    # Imported here, so that --help needn't wait for every event class to load.
    from ncess_domain.forms import EVENT_TYPES

    field_name = name.replace("-", "_")
    fields = (event_type.model_fields.get(field_name) for event_type in EVENT_TYPES.values())
    return any(field.annotation in (bool, bool | None) for field in fields if field)
