"""Results go to standard output; warnings, refusals and progress go to standard error."""

import csv
import io
import json
import sys
from codecs import BOM_UTF8
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict
from decimal import Decimal
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from shutil import get_terminal_size
from textwrap import wrap
from typing import TYPE_CHECKING

import typer

from ncess.cli.options import Common, Misuse, Output
from ncess.gate.files import write_file
from ncess.gate.rules import same_bytes
from ncess.render import FORMATS, render, stream
from ncess.render.cells import as_text, label, printable, printable_lines, readable
from ncess.render.content import read_first
from ncess_domain.calendar import start_of
from ncess_domain.exact import counted, plain
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal

if TYPE_CHECKING:
    from ncess.results import Receipt, Report, StatusChange

LINES_LISTED = 40  # of a receipt's events, flags and warnings. Faults are never cut short.


def show(report: "Report", output: Output) -> None:
    warn(report.warnings)
    if report.what_if and (output.format == "csv" or output.output):
        complain(*read_first(report))  # CSV has no place to say so
    if output.output and str(output.output) != "-":
        report.save(output.output, output.format)
        complain(f"Wrote {output.output}")
        if not output.format and output.output.suffix[1:].lower() not in (*FORMATS, "txt", ""):
            warn(["It is plain text. For another format, name it .xlsx, .csv, .html or .json."])
    elif output.format == "xlsx":
        _refuse_a_terminal("A workbook")
        _write(render(report, "xlsx"))
    else:
        for piece in stream(report, output.format or "table"):
            # A byte order mark helps Excel to open a file, but trips the next program in a pipe.
            data = piece.removeprefix(BOM_UTF8)
            _write(_harmless(data, output.format) if _is_a_terminal() else data)


def deliver(data: bytes, path: Path | None, force: bool = False) -> None:
    """Bytes that aren't for reading on a terminal: to a file, or down a pipe."""
    if path and str(path) != "-":
        write_file(path, data, same_bytes(data, force))
        complain(f"Wrote {path}")
    else:
        _refuse_a_terminal("It")
        _write(data)


def _write(data: bytes) -> None:
    if not sys.stdout:
        raise Refusal(Fault("Standard output is closed.", "Add -o FILE."))
    sys.stdout.flush()
    sys.stdout.buffer.write(data)
    sys.stdout.buffer.flush()


def _is_a_terminal() -> bool:
    return bool(sys.stdout) and sys.stdout.isatty()


def _refuse_a_terminal(what: str) -> None:
    if _is_a_terminal():
        raise Misuse(f"{what} needs a file: add -o FILE.")


def _harmless(data: bytes, format: str | None) -> bytes:
    """Without what a terminal would act on. A file or a pipe gets users' text as it is."""
    if format != "csv":
        return printable_lines(data.decode()).encode()
    csv.field_size_limit(max(csv.field_size_limit(), len(data)))
    rows, shown = csv.reader(io.StringIO(data.decode(), newline="")), io.StringIO()
    csv.writer(shown).writerows(map(printable, row) for row in rows)
    return shown.getvalue().encode()


def say(*lines: str) -> None:
    """Each argument is one line, whatever users' text it holds."""
    typer.echo("\n".join(map(printable, lines)))


def complain(*lines: str) -> None:
    typer.echo("\n".join(map(printable, lines)), err=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        complain(f"Warning: {warning}")


def remind_of_the_store(common: Common) -> None:
    """After a next step that writes. The store isn't repeated, since a URL may hold a password."""
    if common.location:
        complain("For the next step, give the same --store.")


def refuse(refusal: Refusal) -> None:
    if len(refusal.faults) == 1:
        lines = [f"Refused: {refusal}"]
    else:
        listed = (f"  {fault}" for fault in refusal.faults)
        has_more = MORE_FAULTS in refusal.faults[-1:]
        reasons = "these faults and more" if has_more else f"{len(refusal.faults):,} faults"
        lines = [f"Refused, for {reasons}:", *listed]
    if sys.stderr and sys.stderr.isatty():  # a log or a script keeps each fault on one line
        lines = [part for line in lines for part in _between_words(line)]
    complain(*lines)


def _between_words(line: str) -> list[str]:
    """A terminal would break it within a word."""
    width = get_terminal_size((100, 24)).columns - 1
    return wrap(
        printable(line),
        max(width, 40),
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )


def acknowledge(receipt: "Receipt", format: str) -> None:
    """What was stored is said, even if only on standard error."""
    with suppress(OSError):
        warn(receipt.warnings)
    try:
        if not sys.stdout:
            raise OSError("standard output is closed")
        _print_receipt(receipt, format)
    except OSError as error:
        stored = counted(0 if receipt.dry_run else len(receipt.recorded), "event")
        complain(f"Recorded {stored}, but the receipt can't be printed: {error}.")
        raise typer.Exit(1) from None


def _print_receipt(receipt: "Receipt", format: str) -> None:
    if format == "json":
        print(json.dumps(asdict(receipt), indent=2, default=as_text), flush=True)
        return
    if counts := receipt.readings:
        new, held, changed, left = (f"{count:,}" for count in counts.values())
        say(f"Readings: {new} new, {held} already held, {changed} changed, {left} skipped.")
        _listed("{file}: {how}".format_map(layout) for layout in receipt.layouts)
    skipped = f"; skipped {receipt.skipped:,} already held" if receipt.skipped else ""
    verb = "Dry run: would record" if receipt.dry_run else "Recorded"
    say(f"{verb} {counted(len(receipt.recorded), 'event')}{skipped}.")
    _listed(f"{_identity(event)} at {readable(event['at'])}" for event in receipt.recorded)
    if ahead := [event["at"] for event in receipt.recorded if event["future"]]:
        latest = max(start_of(at).date() for at in ahead)
        say(f"Dated in the future, up to {latest}: {counted(len(ahead), 'event')}.")
        say("An event counts only once its `at` has come. If that is a slip, correct it.")
    if receipt.flags:
        say("Would be flagged:" if receipt.dry_run else "Flagged:")
        _listed("{contract} {ref} [{clause}]: {message}".format_map(flag) for flag in receipt.flags)
    opened = {each["contract"] for each in receipt.recorded if each["version"] == 1}
    changes = [c for c in receipt.status_changes if receipt.dry_run or c["contract"] not in opened]
    for (contract, as_at), group in groupby(changes, itemgetter("contract", "as_at")):
        say(f"Status of {contract} as at {readable(as_at)}{' would change' * receipt.dry_run}:")
        _listed(map(_change, group))
    for contract in dict.fromkeys(each["contract"] for each in receipt.recorded):
        if lines := [*_consequences(receipt, contract)]:
            say(f"What follows for {contract}, if nothing else happens:")
            _listed(lines)
    for contract, head in receipt.heads.items():
        say(f"Head of {contract}: {head}")


def _change(change: "StatusChange") -> str:
    sides = [change["before"], change["after"]]
    if change["figure"].endswith("_pct"):
        short = [*map(_shortened, sides)]
        sides = sides if short[0] == short[1] else short
    before, after = ("none" if side in (None, []) else readable(side) for side in sides)
    return f"{label(change['figure'])}: {before} -> {after}"


def _shortened(percentage: object) -> object:
    """To two places, but never onto a whole number, which may be a threshold."""
    if isinstance(percentage, Decimal) and "." in (short := plain(percentage, 2)):
        return short
    return percentage


def _consequences(receipt: "Receipt", contract: str) -> Iterator[str]:
    from ncess.cli.receipt_money import money_lines  # it loads projections, which --help needn't

    yield from (start["message"] for start in receipt.starts if start["contract"] == contract)
    yield from money_lines(receipt, contract)
    for moved in (each for each in receipt.dates_moved if each["contract"] == contract):
        what, before, after = readable(moved["what"]), moved["before"], moved["after"]
        if moved["figure"] == "from":
            become = f"{'' if after else 'no longer '}become {moved['subject']} MW"
            yield f"Credits {become} on {after or before} [{moved['clause']}]."
            continue
        verb = {"opened": "opens on", "closed": "closes on", "due": "by"}[moved["figure"]]
        subject = what if moved["figure"] == "due" else f"The right to terminate for {what}"
        if after:
            yield f"{subject} {verb} {after}{f', not {before}' * bool(before)} [{moved['clause']}]."
        elif moved["figure"] == "opened":
            yield f"{subject} no longer opens on {before} [{moved['clause']}]."


def _identity(event: Mapping[str, object]) -> str:
    numbered = "{contract} v{version} {type}".format_map(event)
    return numbered if event["name"] == f"v{event['version']}" else f"{numbered} {event['name']}"


def _listed(lines: Iterable[str]) -> None:
    listed = [*lines]
    for line in listed[:LINES_LISTED]:
        say(*wrap(line, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False))
    if listed[LINES_LISTED:]:
        say(f"  and {len(listed) - LINES_LISTED:,} more, which --format json lists")
