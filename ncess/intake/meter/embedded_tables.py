"""This module finds the tables inside three formats of meter data that aren't plain CSV.

In JSON, a table is a list of objects. In AEMO's C/I/D reports, each row's first cell says whether
it is a comment (C), a header (I) or data (D). In the Bureau of Meteorology's AXF, each table is a
section that starts with its name in brackets. (AEMO is the electricity market's operator.)

A `Row` is a line number and a list of cells. A `Table` has a file's name, its header's line, its
headings in snake case (`columns`), its rows, and its headings as written (`headings`). The
parameter `name` is always the file's name.
"""

import csv
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Any

from ncess.intake.document_tree import LocatedMapping
from ncess.intake.meter import vocabulary
from ncess.intake.meter.batches import check_size
from ncess.intake.meter.headers import HeaderTests
from ncess.intake.spelling import snake_case, squashed
from ncess.intake.tables import MissingHeader, Row, Table
from ncess_domain.faults import Fault, Refusal

# Each of these three matches the start of a text. JSON starts as in: [{"
JSON = re.compile(r'[\s\[]*\{\s*"')
# A report has C rows and then an I row, or starts with an I row such as "I,DISPATCH,UNIT_SCADA,1,".
# Each of those two alternatives captures the delimiter: a comma, a semicolon or a tab.
REPORT = re.compile(
    r'\s*(?:"?C"?([,;\t]).*\n\s*)+"?I"?\1|"?I"?([,;\t])(?:[^,;\t]*\2){2}"?[0-9]+"?\2'
)
# AXF starts with a line such as: [notice]
SECTIONS = re.compile(r"\s*\[\w+\][,\s]*\n")
# A JSON object passes these keys down to the readings nested in it. In {"nmi": ..., "data": [...]},
# each reading in "data" inherits the "nmi", which identifies the metered site. The sets below hold
# the known spellings of each heading, in lower case with no separators, as `squashed` gives them.
_INHERITED_KEYS = {
    *vocabulary.POINT_HEADINGS,
    *vocabulary.CHANNEL_HEADINGS,
    *vocabulary.METER_HEADINGS,
    *vocabulary.UNIT_HEADINGS,
    *vocabulary.LENGTH_HEADINGS,  # the length of an interval
    "timezone",
}

# The first four cells of an I row identify the report, and aren't headings. These replace them.
_RECORD_HEADINGS = ("row type", "report type", "report subtype", "version number")

# A LocatedMapping is a JSON object that knows its `line` in the file.
_Inherited = Mapping[str, object]
_Record = tuple[LocatedMapping, _Inherited]  # a JSON object, and the keys that it inherits


def json_tables(text: str, name: str) -> Iterator[Table]:
    """Yield a table for each list of objects in a JSON document, or for the rows of JSON Lines.

    Lists whose objects have the same keys, such as a list for each channel, make one table.
    """
    from ncess.intake.json_documents import parse_json  # only JSON files pay to load the parser

    faults: list[Fault] = []
    documents = parse_json(text, name, faults)
    if faults:
        raise Refusal(*faults)
    # JSON Lines parses as a document for each line, and those together are the list of objects.
    root = documents if len(documents) > 1 else documents[0]
    records_by_keys: dict[frozenset[str], list[_Record]] = defaultdict(list)
    for objects, inherited in _lists_of_objects(root, {}):
        # A key that the objects have themselves overrides an inherited key of the same name.
        own_keys = {snake_case(heading) for fields in objects for heading in fields}
        inherited = {
            heading: value
            for heading, value in inherited.items()
            if snake_case(heading) not in own_keys
        }
        all_keys = frozenset({*own_keys, *inherited})
        records_by_keys[all_keys] += [(fields, inherited) for fields in objects]
    for records in records_by_keys.values():
        # The headings are all the keys, whether own or inherited, in order of first appearance.
        mappings = chain.from_iterable(records)  # each object, and then what it inherits
        keys_with_repeats = chain.from_iterable(mappings)
        headings = tuple(dict.fromkeys(keys_with_repeats))
        first_object, _ = records[0]
        rows = _json_rows(records, headings, name)
        yield Table(name, first_object.line, tuple(map(snake_case, headings)), rows, headings)


def _lists_of_objects(
    node: Any, inherited: _Inherited
) -> Iterator[tuple[list[LocatedMapping], _Inherited]]:
    """Yield each list of objects at any depth, with the keys that it inherits from around it.

    Only text values are inherited, and an inner object's value overrides an outer object's.
    """
    if isinstance(node, list):
        if node and all(isinstance(child, LocatedMapping) for child in node):
            yield node, inherited
        nested = [child for child in node if isinstance(child, list | dict)]
    elif isinstance(node, dict):
        nested = [child for child in node.values() if isinstance(child, list | dict)]
    else:
        return
    if nested and isinstance(node, dict):  # with nothing nested, there is nothing to pass keys to
        passed_down = {
            heading: value
            for heading, value in node.items()
            if isinstance(value, str) and squashed(heading) in _INHERITED_KEYS
        }
        inherited = {**inherited, **passed_down}
    for child in nested:
        yield from _lists_of_objects(child, inherited)


def _json_rows(records: Sequence[_Record], headings: Sequence[str], file: str) -> Iterator[Row]:
    """Yield each object as a row. A value that is itself a list or an object becomes text."""
    check_size(len(records), len(headings), file)  # refuses a table too large for memory
    for fields, inherited in records:
        values = {**inherited, **fields} if inherited else fields
        cells = map(values.get, headings)
        yield fields.line, [str(cell) if isinstance(cell, list | dict) else cell for cell in cells]


def report_tables(
    lines: Iterable[str], delimiter: str, name: str, if_unclosed: Callable[[], None]
) -> Iterator[Table]:
    """Yield the tables of a C/I/D report. Each I row starts a new table.

    Call `if_unclosed` if the last row isn't END OF REPORT, since the file may have been cut short.
    """
    headers_passed = 0
    is_closed = False

    def table_number(row: Row) -> int:
        """Return which table a row is in, from 1, and note whether the row ends the report."""
        nonlocal headers_passed, is_closed
        _, cells = row
        if cells[0] == "I":
            headers_passed += 1
        is_closed = "END OF REPORT" in cells[:2]  # usually C,"END OF REPORT"; the last row decides
        return headers_passed

    for number, group in groupby(_csv_rows(lines, delimiter, name), table_number):
        if number == 0:  # the comments before the first header
            continue
        rows = iter(group)
        header_line, header = next(rows)
        headings = [*_RECORD_HEADINGS, *header[len(_RECORD_HEADINGS) :]]
        data_rows = ((line, cells) for line, cells in rows if cells[0] != "C")
        yield _fitted_table(name, (header_line, headings), data_rows)
    if not is_closed:
        if_unclosed()


def section_tables(lines: Iterable[str], name: str) -> Iterator[Table]:
    """Yield an AXF file's sections. Each starts with its name in brackets, and ends with [$]."""
    for is_marker, group in groupby(_csv_rows(lines, ",", name), _is_section_marker):
        if not is_marker:  # the rows between two markers are a header and its data
            rows = iter(group)
            line, header = next(rows)
            # A heading may end in its column's width, as in name[80].
            headings = [re.sub(r"\[[0-9]+\]$", "", str(cell or "")) for cell in header]
            yield _fitted_table(name, (line, headings), rows)


def _is_section_marker(row: Row) -> bool:
    """Say whether a row opens or closes a section, as [data] and [$] do."""
    _, cells = row
    return bool(re.fullmatch(r"\[.*\]", str(cells[0])))


def _csv_rows(lines: Iterable[str], delimiter: str, name: str) -> Iterator[Row]:
    """Yield the number and cells of each line that isn't blank. A blank cell is None."""
    for number, line in enumerate(lines, 1):
        if not line:
            continue
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            raise Refusal(
                Fault("The row is damaged.", "Get the file again.", name, number)
            ) from None
        # Besides spaces, strip any byte order mark, and the Ctrl-Z that ends a DOS file.
        row = [cell.strip(" \ufeff\x1a") or None for cell in cells]
        if any(row):
            yield number, row


def _fitted_table(name: str, header: Row, rows: Iterator[Row]) -> Table:
    """Make a table that refuses, as it is read, any row that doesn't fit its header.

    Blank cells after the last heading are dropped, from the header and from each row.
    """
    header_line, header_cells = header
    # The width is the position of the last heading that isn't blank, counting from 1.
    width = max(place for place, cell in enumerate(header_cells, 1) if cell is not None)

    def fitted_rows() -> Iterator[Row]:
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                problem = f"The row has {len(cells)} cells, but its header has {width}."
                raise Refusal(Fault(problem, "Get the file again.", name, line))
            yield line, cells[:width]

    headings = tuple(str(cell or "") for cell in header_cells[:width])
    return Table(name, header_line, tuple(map(snake_case, headings)), fitted_rows(), headings)


@dataclass(frozen=True)
class NoTableOfReadings(MissingHeader):
    """This fault says that none of a document's tables has the headings of readings."""

    headings: tuple[str, ...] = ()  # of its widest table


def tables_of_readings(tables: Iterable[Table], headers: HeaderTests, name: str) -> Iterator[Table]:
    """Yield each table that holds meter readings.

    If the user named columns in options such as --value-column, a table must also have all of them.
    Refuse the file if no table qualifies. The refusal says what was looked for (`headers.wanted`),
    and lists up to 20 headings of the widest table, to show what the file has instead.
    """
    has_readings = False
    widest: tuple[str, ...] = ()
    for table in tables:
        widest = max(widest, table.headings, key=len)
        # `is_sure` says whether the headings are recognised as those of a table of readings.
        if headers.is_sure(table.columns) and headers.has_named_columns(table.columns):
            has_readings = True
            yield table
    if not has_readings:
        problem = f"It has no table with {headers.wanted}."
        remedy = f"Its widest has {', '.join(widest[:20])}." if widest else "Check the file."
        raise Refusal(NoTableOfReadings(problem, remedy, name, headings=widest))
