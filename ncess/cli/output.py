"""Prints reports, warnings and refusals for the commands.

Results go to standard output, and all else goes to standard error, so that a result can be piped.
Stored text comes from users and may hold control characters, which a terminal would act on. So
messages always pass through `printable`, which blanks them, and so does a report that goes to a
terminal. A refusal is the error that turns a command down, and its faults are the reasons.

The "progress line" is the line on a terminal that shows how far a slow command has got. It must be
erased before anything else is printed there.
"""

import csv
import io
import sys
from codecs import BOM_UTF8
from collections.abc import Iterable
from pathlib import Path
from shutil import get_terminal_size
from textwrap import wrap
from typing import TYPE_CHECKING

import typer

from ncess.cli import progress_line
from ncess.cli.options import CommonOptions, Misuse, OutputOptions
from ncess.gate.files import write_file
from ncess.gate.rules import same_bytes
from ncess.render import FORMATS, render, stream
from ncess.render.cells import printable, printable_lines
from ncess.render.content import notices_to_read_first
from ncess.render.corrected import correction_sentences
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal

if TYPE_CHECKING:
    from ncess.results import Report

_STANDARD_OUTPUT = "-"  # as the value of -o
_NARROWEST_WRAP = 40  # columns; any less would leave a word or two on each line


def show_report(report: "Report", output: OutputOptions) -> None:
    """Print a report's warnings, and then save the report or print it, as the options ask."""
    warn(report.warnings)
    if report.what_if and (output.format == "csv" or output.output):
        # A what-if report rests on hypothetical events or assumptions, and normally opens with
        # notices that say so. CSV has no place for them, and a saved file isn't shown on the
        # screen, so they are printed here.
        say_on_stderr(*notices_to_read_first(report))
    if report.corrected and _is_csv(output):  # CSV has no place for these either
        say_on_stderr(*correction_sentences(report.corrected, name_contracts=not report.contract))
    # `output.output` is the path that was given with -o, if any.
    if output.output and str(output.output) != _STANDARD_OUTPUT:
        _save_report(report, output.output, output.format)
    else:
        _print_report(report, output.format or "table")


def show_report_of_all(report: "Report", output: OutputOptions) -> None:
    """Show a report that may cover many contracts, and then fail if any couldn't be read."""
    show_report(report, output)
    if damaged_contracts := report.summary.get("unreadable"):
        problem = f"{', '.join(damaged_contracts)} can't be read from the store."
        raise Refusal(Fault(problem, "Run `ncess verify`."))


def _is_csv(output: OutputOptions) -> bool:
    """Say whether the options ask for CSV, by its name or by a file's suffix."""
    if output.format:
        return output.format == "csv"
    return str(output.output).lower().endswith(".csv")


def _save_report(report: "Report", path: Path, format: str | None) -> None:
    """Save a report in `format`, or else in the format of the path's suffix.

    An unknown suffix, such as .pdf, gets plain text and a warning.
    """
    report.save(path, format)
    say_on_stderr(f"Wrote {path}")
    suffix = path.suffix.removeprefix(".").lower()
    if not format and suffix not in (*FORMATS, "txt", ""):
        warn(["It is plain text. For another format, name it .xlsx, .csv, .html or .json."])


def _print_report(report: "Report", format: str) -> None:
    """Write a report to standard output.

    Text is written piece by piece, since it may be huge. A workbook is binary, so it is written
    whole, and never to a terminal.
    """
    if format == "xlsx":
        _refuse_a_terminal("A workbook")
        _write_to_stdout(render(report, "xlsx"))
        return
    for piece in stream(report, format):
        # A byte order mark helps Excel to open a file, but trips the next program in a pipe.
        data = piece.removeprefix(BOM_UTF8)
        _write_to_stdout(_safe_for_a_terminal(data, format) if _is_a_terminal() else data)


def write_exact_bytes(data: bytes, path: Path | None, force: bool = False) -> None:
    """Write bytes exactly as they are, to a file or down a pipe. Refuse a terminal.

    Without `force`, refuse to replace an existing file unless it has these same bytes.
    """
    if path and str(path) != _STANDARD_OUTPUT:
        write_file(path, data, same_bytes(data, force))
        say_on_stderr(f"Wrote {path}")
    else:
        _refuse_a_terminal("It")
        _write_to_stdout(data)


def _write_to_stdout(data: bytes) -> None:
    """Write bytes to standard output at once, or refuse if standard output is closed."""
    if not sys.stdout:
        raise Refusal(Fault("Standard output is closed.", "Add -o FILE."))
    # Output that is redirected to a file is seekable, and can't collide with the progress line.
    # Any other output may reach the terminal, directly or through a pager.
    if not sys.stdout.seekable():
        progress_line.end()
    sys.stdout.flush()  # so that any text printed earlier comes out first
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def _is_a_terminal() -> bool:
    return bool(sys.stdout) and sys.stdout.isatty()


def _refuse_a_terminal(subject: str) -> None:
    """Refuse to print binary data on a terminal. `subject` starts the message."""
    if _is_a_terminal():
        raise Misuse(f"{subject} needs a file: add -o FILE.")


def _safe_for_a_terminal(data: bytes, format: str) -> bytes:
    """Return a piece of a report without the control characters that a terminal would act on."""
    if format != "csv":
        return printable_lines(data.decode()).encode()
    # A line break inside a quoted cell could pass for a new row, so CSV is cleaned cell by cell.
    # A cell may be longer than the csv module allows by default.
    csv.field_size_limit(max(csv.field_size_limit(), len(data)))
    rows = csv.reader(io.StringIO(data.decode(), newline=""))
    cleaned = io.StringIO()
    csv.writer(cleaned).writerows(map(printable, row) for row in rows)
    return cleaned.getvalue().encode()


def say(*lines: str) -> None:
    """Print each argument as exactly one line on standard output, whatever characters it holds."""
    with progress_line.out_of_the_way():
        typer.echo("\n".join(map(printable, lines)))


def say_on_stderr(*lines: str) -> None:
    """Print each argument as exactly one line on standard error."""
    with progress_line.out_of_the_way():
        typer.echo("\n".join(map(printable, lines)), err=True)


def warn(warnings: Iterable[str]) -> None:
    """Print each warning on standard error."""
    for warning in warnings:
        say_on_stderr(f"Warning: {warning}")


def remind_of_the_store(common: CommonOptions) -> None:
    """Say that a suggested command needs the same --store, if one was given.

    The store's location isn't repeated, since a URL may hold a password.
    """
    if common.location:  # the value of --store
        say_on_stderr("For the next step, give the same --store.")


def print_refusal(refusal: Refusal) -> None:
    """Print every fault of a refusal on standard error."""
    if len(refusal.faults) == 1:
        lines = [f"Refused: {refusal}"]
    else:
        # A list of faults that was too long ends with the marker MORE_FAULTS.
        was_cut_short = MORE_FAULTS in refusal.faults[-1:]
        reasons = "these faults and more" if was_cut_short else f"{len(refusal.faults):,} faults"
        lines = [f"Refused, for {reasons}:", *(f"  {fault}" for fault in refusal.faults)]
    if sys.stderr and sys.stderr.isatty():  # a log or a script keeps each fault on one line
        lines = [part for line in lines for part in _wrapped_to_the_terminal(line)]
    say_on_stderr(*lines)


def _wrapped_to_the_terminal(line: str) -> list[str]:
    """Break a long line between words, since a terminal would break it mid-word."""
    width = get_terminal_size(fallback=(100, 24)).columns - 1  # leave the last column empty
    return wrap(
        printable(line),
        max(width, _NARROWEST_WRAP),
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
