"""Commands that need no store."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ncess.cli.imports import MeterColumnFlags
from ncess.cli.options import Common, Misuse, Output, text
from ncess.cli.output import deliver, say, show
from ncess.gate.files import write_file
from ncess.gate.rules import REPORT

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
) -> None:
    """Say what a meter file holds; or, for a register of events, draft its layout.

    \b
    Example:
      ncess inspect january.nem12.zip
      ncess inspect portal.csv --unit kwh --save-layout portal.yaml
      ncess inspect register.xlsx -o layout.yaml
    """
    from ncess.queries.inspection import inspect_with_layout

    report, layout = inspect_with_layout(file, columns.meter_layout())
    if save_layout:
        target = Path(save_layout)
        if target.exists() and Path(file).exists() and target.samefile(file):
            raise Misuse("--save-layout names the file that is being inspected. Choose another.")
        write_file(target, layout.encode())
    show_inspection(report, output)


def show_inspection(report: "Report", output: Output) -> None:
    """Show a register's draft as the file that it is, unless a format is asked for."""
    if output.format or report.name != "layout":
        show(report, output)
    elif output.output:
        deliver(report.summary["layout"].encode(), output.output)
    else:
        say(*report.summary["layout"].splitlines())


def tender(file: File, output: Output, common: Common) -> None:
    """Screen, score and rank tender submissions.

    \b
    Example:
      ncess tender submissions.yaml
    """
    from ncess.queries.tender import screen_tender

    show(screen_tender(file), output)
