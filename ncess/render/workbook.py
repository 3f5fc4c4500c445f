"""This module lays a report out as an Excel workbook. `xlsx_writer` writes the cells.

The first sheet has the report's rows. Each table of workings (supporting calculations) has a sheet
of its own, and the last sheet has the summary and says where the figures came from. The workbook of
an audit pack (a folder of evidence for an auditor) is built with the same helpers.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from tempfile import gettempdir
from typing import Any

from xlsxwriter.exceptions import FileCreateError

from ncess.atomic import workspace
from ncess.render.cells import is_listing, title
from ncess.render.content import Content, notices_to_read_first
from ncess.render.corrected import CORRECTED_EVENTS
from ncess.render.streamed import Streamed
from ncess.render.xlsx_writer import Book
from ncess_domain.faults import Fault, Refusal

Pairs = Iterator[tuple[str, object]]  # each is a label and its value, for one line of a sheet


def render(report: Content) -> bytes:
    """Return the report as the bytes of an XLSX file.

    `Streamed` rows are too many for memory, so their sheets are built in a temporary folder.
    """
    if not isinstance(report.rows, Streamed):
        return _written(report, scratch_folder=None)
    try:
        with workspace(Path(gettempdir())) as scratch_folder:
            return _written(report, scratch_folder)
    except (OSError, FileCreateError) as error:
        problem = f"The workbook couldn't be built in the temporary folder: {error}"
        raise Refusal(Fault(problem, "Make room there, or use CSV or JSON.")) from error


def _written(report: Content, scratch_folder: Path | None) -> bytes:
    """Write every sheet of the report's workbook, and return the file's bytes."""
    book = Book(title(report), report.known_at, report.as_at, scratch_folder)
    add_rows(book, report.name, report.columns, report.rows)
    for heading, rows in report.tables.items():
        if rows:
            add_rows(book, heading, list(rows[0]), rows)
    add_corrections(book, report.corrected)
    # These are caveats, such as that the figures include hypothetical events.
    notes = (("read_first", text) for text in notices_to_read_first(report))
    sections = {
        "Summary": chain(notes, flattened(report.summary)),
        "Made from": iter([("report", report.name), *made_from(report)]),
        "Interpretations": flattened(report.assumptions),  # how ambiguous clauses were read
    }
    book.pairs("Summary", title(report), sections)  # adds a sheet of labels and their values
    return book.close()


def add_rows(
    book: Book, name: str, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]
) -> None:
    """Add a sheet called `name`, with these columns of the rows."""

    def cells(row: Mapping[str, Any]) -> list[object]:
        return [row[column] for column in columns]

    # `Streamed.map` is lazy, so streamed rows are never all in memory.
    rows_of_cells = rows.map(cells) if isinstance(rows, Streamed) else list(map(cells, rows))
    book.table(name, columns, rows_of_cells)


def add_corrections(book: Book, corrections: Sequence[Mapping[str, Any]]) -> None:
    """Add a sheet that says when and by whom events were corrected, if any were."""
    if corrections:
        add_rows(book, CORRECTED_EVENTS, list(corrections[0]), corrections)


def made_from(report: Content) -> Pairs:
    """Return what is needed to make the report again. Facts that don't apply are left out."""
    facts = {
        "contract": report.contract,
        "as_at": report.as_at,  # the time that the report describes
        "future": report.future or None,  # stated only if the as-at time was still to come
        "known_at": report.known_at,  # events that were recorded after this are left out
        "time_zone": f"{report.as_at:UTC%z}" if report.as_at else None,
        "version": report.version,  # the number of the last stored event that was used
        "head": report.head,  # that event's hash
        "engine": report.engine,  # the release of ncess
    }
    return ((key, value) for key, value in facts.items() if value is not None)


def flattened(values: Mapping[str, object]) -> Pairs:
    """Yield a line for each value, so that the numbers within a mapping stay numbers.

    For example, {"total": {"mw": 5}} gives ("total: mw", 5).
    """
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}: {inner}", item) for inner, item in flattened(value))
        elif is_listing(value):  # a list of mappings, each of which gets a line under the same key
            yield from ((key, item) for item in value)
        else:
            yield key, value
