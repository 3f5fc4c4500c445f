"""Defines `events`, `inspect` and `tender`, the commands that need no event store.

Each is a Typer command. Its docstring is its --help, and a parameter whose type is a class of
options stands for all the options of that class. No command here reads `common`: declaring it
gives the command the logging flags. `output.output` is the path given with -o, if any, and `force`
allows a file to be overwritten.

A "register" is a user's own spreadsheet of events, and a "layout" is YAML that says how to read
a register or a meter file. A "form" is a standard kind of contract. A "tender" is a round of bids
for contracts.
"""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ncess.cli.imports import MeterColumnFlags
from ncess.cli.options import CommonOptions, Force, OutputOptions, value_option
from ncess.cli.output import say, show_report, write_exact_bytes
from ncess.gate.files import write_file
from ncess.gate.rules import REPORT, same_bytes

if TYPE_CHECKING:
    from ncess.results import Report

File = Annotated[str, typer.Argument(help="The file.", show_default=False)]


def events(
    output: OutputOptions,
    common: CommonOptions,
    type: Annotated[str | None, typer.Argument(help="Default: list them all.")] = None,
    form: Annotated[str | None, value_option("--form", "FORM", "Only what this form has.")] = None,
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
        show_report(describe_events(type, form=form), output)
        return
    document = json.dumps(event_schema(type, form=form), indent=2)
    if output.output:
        # REPORT is the rule for overwriting: the file may replace only an earlier report.
        write_file(output.output, f"{document}\n".encode(), REPORT)
    else:
        print(document)


def inspect(
    file: File,
    columns: MeterColumnFlags,
    output: OutputOptions,
    common: CommonOptions,
    save_layout: Annotated[
        str | None, value_option("--save-layout", "FILE", "Keep how it is read, for --layout.")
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

    layout_from_flags = columns.meter_layout()  # what the user said, such as --unit kwh
    report, layout_yaml = inspect_with_layout(file, layout_from_flags)
    if save_layout:
        data = layout_yaml.encode()
        # Without --force, this refuses to replace an existing file whose content differs.
        write_file(Path(save_layout), data, same_bytes(data, force))
    _show_inspection(report, output, force)


def _show_inspection(report: "Report", output: OutputOptions, force: bool) -> None:
    """Show an inspection's report.

    For a register, show only the drafted layout's YAML, unless --format asks for the whole report.
    """
    is_of_a_register = report.name == "layout"  # a meter file's report is named "inspect"
    if output.format or not is_of_a_register:
        show_report(report, output)
        return
    drafted_yaml = report.summary["layout"]
    if output.output:
        write_exact_bytes(drafted_yaml.encode(), output.output, force)
    else:
        say(*drafted_yaml.splitlines())


def tender(file: File, output: OutputOptions, common: CommonOptions) -> None:
    """Screen, score and rank tender submissions.

    \b
    Example:
      ncess tender submissions.yaml
    """
    # Imported late, so that other commands start without the file readers.
    from ncess.queries.tender import screen_tender

    show_report(screen_tender(file), output)
