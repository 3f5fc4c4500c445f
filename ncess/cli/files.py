"""Commands that need no store."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ncess.cli.imports import MeterColumnFlags
from ncess.cli.options import Common, Force, Output, text
from ncess.cli.output import deliver, say, show
from ncess.gate.files import write_file
from ncess.gate.rules import REPORT, same_bytes

if TYPE_CHECKING:
    from ncess.results import Report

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
    # Imported late, so that other commands start without the file readers.
    from ncess.queries.reference import describe_events, event_schema

    if not schema:
        show(describe_events(type, form=form), output)
        return
    document = json.dumps(event_schema(type, form=form), indent=2)
    if output.output:
        write_file(output.output, f"{document}\n".encode(), REPORT)
    else:
        print(document)


def inspect(
    file: File,
    columns: MeterColumnFlags,
    output: Output,
    common: Common,
    save_layout: Annotated[
        str | None, text("--save-layout", "FILE", "Keep how it is read, for --layout.")
    ] = None,
    force: Force = False,
) -> None:
    """Say what a meter file holds; or, for a register of events, draft its layout.

    \b
    Example:
      ncess inspect january.nem12.zip
      ncess inspect portal.csv --unit kwh --save-layout portal.yaml
      ncess inspect register.xlsx -o layout.yaml
    """
    # Imported late, so that other commands start without the file readers.
    from ncess.queries.inspection import inspect_with_layout

    report, layout = inspect_with_layout(file, columns.meter_layout())
    if save_layout:
        data = layout.encode()
        write_file(Path(save_layout), data, same_bytes(data, force))
    show_inspection(report, output, force)


def show_inspection(report: "Report", output: Output, force: bool) -> None:
    """Show a register's draft as the file that it is, unless a format is asked for."""
    if output.format or report.name != "layout":
        show(report, output)
    elif output.output:
        deliver(report.summary["layout"].encode(), output.output, force)
    else:
        say(*report.summary["layout"].splitlines())


def tender(file: File, output: Output, common: Common) -> None:
    """Screen, score and rank tender submissions.

    \b
    Example:
      ncess tender submissions.yaml
    """
    # Imported late, so that other commands start without the file readers.
    from ncess.queries.tender import screen_tender

    show(screen_tender(file), output)
