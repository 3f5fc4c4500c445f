"""A report as XLSX: its rows, then its workings, then its summary and where it came from."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from ncess.render.cells import is_listing, title
from ncess.render.content import Content, read_first
from ncess.render.xlsx_writer import Book

Pairs = Iterator[tuple[str, object]]


def render(report: Content) -> bytes:
    book = Book(title(report), report.known_at, report.as_at)
    add_rows(book, report.name, report.columns, report.rows)
    for heading, rows in report.tables.items():
        if rows:
            add_rows(book, heading, [*rows[0]], rows)
    notes = (("read_first", text) for text in read_first(report))
    sections = {
        "Summary": chain(notes, flattened(report.summary)),
        "Made from": iter([("report", report.name), *made_from(report)]),
        "Interpretations": flattened(report.assumptions),
    }
    book.pairs("Summary", title(report), sections)
    return book.close()


def add_rows(
    book: Book, name: str, columns: Sequence[str], rows: Sequence[Mapping[str, Any]]
) -> None:
    book.table(name, columns, [[row[column] for column in columns] for row in rows])


def made_from(report: Content) -> Pairs:
    facts = {
        "contract": report.contract,
        "as_at": report.as_at,
        "future": report.future or None,
        "known_at": report.known_at,
        "time_zone": report.as_at and f"{report.as_at:UTC%z}",
        "version": report.version,
        "head": report.head,
        "engine": report.engine,
    }
    return ((key, value) for key, value in facts.items() if value is not None)


def flattened(values: Mapping[str, object]) -> Pairs:
    """A line for each value, so that the numbers within a mapping stay numbers."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}: {inner}", item) for inner, item in flattened(value))
        elif is_listing(value):
            yield from ((key, item) for item in value)
        else:
            yield key, value
