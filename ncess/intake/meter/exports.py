"""Tables inside other formats: JSON, the NEM's C/I/D reports, and the Bureau's AXF sections."""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter
from typing import Any

from ncess.intake.meter import words
from ncess.intake.meter.batches import check_size
from ncess.intake.meter.headers import Headers
from ncess.intake.nodes import Fields
from ncess.intake.spelling import key, squashed
from ncess.intake.tables import Row, Table
from ncess_domain.faults import Fault, Refusal

JSON = re.compile(r'[\s\[]*\{\s*"')
REPORT = re.compile(
    r'\s*(?:"?C"?([,;\t]).*\n\s*)+"?I"?\1|"?I"?([,;\t])(?:[^,;\t]*\2){2}"?[0-9]+"?\2'
)
SECTIONS = re.compile(r"\s*\[\w+\][,\s]*\n")
_HANDED_DOWN = {
    *(*words.POINTS, *words.CHANNELS, *words.METERS, *words.UNIT_HEADINGS),
    *(*words.LENGTHS, "timezone"),
}

# The first cells of a C/I/D row say what kind of row it is.
_RECORD_HEADINGS = ("row type", "report type", "report subtype", "version number")

_Context = Mapping[str, object]
_Record = tuple[Fields, _Context]


def json_tables(text: str, name: str) -> Iterator[Table]:
    """Yield each list of objects in a document, at any depth; or the objects of JSON Lines."""
    from ncess.intake.json_documents import parse_json

    documents = parse_json(text, name, faults := list[Fault]())
    if faults:
        raise Refusal(*faults)
    lists = _lists(documents if documents[1:] else documents[0], {})
    # Lists of one shape, such as one for each channel, are parts of one table.
    shapes: dict[frozenset[str], list[_Record]] = defaultdict(list)
    for objects, context in lists:
        own = {key(name) for record in objects for name in record}
        context = {name: value for name, value in context.items() if key(name) not in own}
        shapes[frozenset({*own, *context})] += [(record, context) for record in objects]
    for records in shapes.values():
        names = [*dict.fromkeys(name for parts in records for part in parts for name in part)]
        yield Table(
            name,
            records[0][0].line,
            tuple(map(key, names)),
            _rows(records, names, name),
            tuple(names),
        )


def _lists(node: Any, context: _Context) -> Iterator[tuple[list[Fields], _Context]]:
    """Yield each list, with what the objects round it say of its point, channel, unit and zone."""
    if isinstance(node, list) and node and all(isinstance(each, Fields) for each in node):
        yield node, context
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    nested = [child for child in children if isinstance(child, list | dict)]
    if nested and isinstance(node, dict):
        said = {name: value for name, value in node.items() if isinstance(value, str)}
        context = {**context, **{n: v for n, v in said.items() if squashed(n) in _HANDED_DOWN}}
    for child in nested:
        yield from _lists(child, context)


def _rows(records: Sequence[_Record], names: Sequence[str], file: str) -> Iterator[Row]:
    check_size(len(records), len(names), file)
    for record, context in records:
        cells = map(({**context, **record} if context else record).get, names)
        yield record.line, [str(c) if isinstance(c, list | dict) else c for c in cells]


def report_tables(
    lines: Iterable[str], delimiter: str, name: str, if_unclosed: Callable[[], None]
) -> Iterator[Table]:
    """Yield a report's sections. An I row heads each, D rows are data, and C rows are comments."""
    count, closed = 0, False

    def table_number(row: Row) -> int:
        nonlocal count, closed
        count += row[1][0] == "I"
        closed = "END OF REPORT" in row[1][:2]
        return count

    for number, rows in groupby(_csv_rows(lines, delimiter, name), table_number):
        if number:
            line, header = next(rows)
            data = (row for row in rows if row[1][0] != "C")
            yield _table(name, (line, [*_RECORD_HEADINGS, *header[4:]]), data)
    if not closed:
        if_unclosed()


def section_tables(lines: Iterable[str], name: str) -> Iterator[Table]:
    """Yield an AXF file's sections. Each starts with its name in brackets, and ends with [$]."""
    rows = _csv_rows(lines, ",", name)
    for is_mark, section in groupby(
        rows, lambda row: bool(re.fullmatch(r"\[.*\]", str(row[1][0])))
    ):
        if not is_mark:
            line, header = next(rows := section)
            names = [re.sub(r"\[[0-9]+\]$", "", str(cell or "")) for cell in header]
            yield _table(name, (line, names), rows)


def _csv_rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    for number, line in filter(itemgetter(1), enumerate(lines, 1)):
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise Refusal(
                Fault("The row is damaged.", "Get the file again.", name, number)
            ) from None
        if any(row := [cell.strip(" \ufeff\x1a") or None for cell in cells]):
            yield number, row


def _table(name: str, header: Row, rows: Iterator[Row]) -> Table:
    width = max(place for place, cell in enumerate(header[1], 1) if cell is not None)

    def fitted() -> Iterator[Row]:
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                problem = f"The row has {len(cells)} cells, but its header has {width}."
                raise Refusal(Fault(problem, "Get the file again.", name, line))
            yield line, cells[:width]

    headings = tuple(str(cell or "") for cell in header[1][:width])
    return Table(name, header[0], tuple(map(key, headings)), fitted(), headings)


def of_readings(tables: Iterable[Table], headers: Headers, name: str) -> Iterator[Table]:
    """Yield the tables that hold readings, and have the columns that flags name. One must."""
    has_readings, widest = False, tuple[str, ...]()
    for table in tables:
        widest = max(widest, table.headings, key=len)
        if headers.is_sure(table.columns) and headers.has_named_columns(table.columns):
            has_readings = True
            yield table
    if not has_readings:
        remedy = f"Its widest has {', '.join(widest[:20])}." if widest else "Check the file."
        raise Refusal(Fault(f"It has no table with {headers.wanted}.", remedy, name))
