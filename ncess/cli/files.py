"""Commands that need no store."""

import json
from typing import Annotated

import typer

from ncess.cli.imports import MeterColumns
from ncess.cli.options import Common, Output, text
from ncess.cli.output import show, warn

File = Annotated[str, typer.Argument(help="The file.", show_default=False)]


def events(
    output: Output,
    common: Common,
    type: Annotated[str | None, typer.Argument(help="Default: list them all.")] = None,
    form: Annotated[str | None, text("--form", "FORM", "Only what this form has.")] = None,
    schema: Annotated[bool, typer.Option("--schema", help="Print JSON Schema.")] = False,
) -> None:
    """List the event types, or one type's fields, clauses and example.

    \b
    Example:
      ncess events UnavailabilityNotified
    """
    from ncess.queries import reference
    from ncess.render.files import write_file

    kind = reference.type_named(type, form) if type else None
    if not schema:
        show(reference.description(kind, form) if kind else reference.listing(form), output)
        return
    every = dict.fromkeys(each for known in reference.forms_named(form) for each in known.events)
    document = json.dumps(reference.schema([kind] if kind else every), indent=2)
    if output.output:
        write_file(output.output, f"{document}\n".encode())
    else:
        print(document)


def inspect(file: File, columns: MeterColumns, output: Output, common: Common) -> None:
    """Say what a meter file holds: its points, channels, totals, dates and qualities.

    \b
    Example:
      ncess inspect january.nem12.zip
    """
    from ncess.commands.readings import MeterLayout, inspect_meter_file

    report, warnings = inspect_meter_file(file, MeterLayout(**vars(columns)))
    warn(warnings)
    show(report, output)


def tender(file: File, output: Output, common: Common) -> None:
    """Screen, score and rank tender submissions.

    \b
    Example:
      ncess tender submissions.yaml
    """
    from ncess.queries.tender import screen_tender

    show(screen_tender(file), output)
