"""Finding the tables in a register, which is a team's workbook or CSV file of events.

A table starts at its header row, which may have titles above it. Without a layout, the header must
be the standard one, whose headings are ncess's field names. A layout is a file that names each
sheet, and says what its own headings mean. `ncess.intake.drafts` calls this, and reads the rows.

An XLSX workbook is told from text by being a zip file. The workbook reader is imported only when it
is needed, because it is slow to load.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import PurePath
from typing import IO, TYPE_CHECKING

from ncess.intake.register.layout import (
    HOW_TO_DRAFT_A_LAYOUT,
    NO_SHEET_LAYOUT,
    SKIP,
    RegisterLayout,
    SheetLayout,
)
from ncess.intake.spelling import quoted
from ncess.intake.tables import (
    MOST_TITLE_ROWS,
    MissingHeader,
    Row,
    Table,
    find_header,
    sheet_tables,
    tables_in,
)
from ncess.intake.text import is_zip
from ncess_domain.faults import Fault, Refusal

if TYPE_CHECKING:
    from ncess.intake.workbooks import Worksheet

# This completes the refusal "No row is a header with ...".
_STANDARD_HEADER = "a type column, beside contract and the events' fields"


def register_tables(
    stream: IO[bytes], file: str, layout: RegisterLayout
) -> Iterator[tuple[Table, SheetLayout]]:
    """Yield each table with its layout. Read a table's rows before asking for the next table.

    There are three cases: a workbook with a layout, a CSV file with a layout, and a file of either
    kind to which no layout applies. In the last case, a refusal for lack of the standard header
    also suggests writing a layout. `file` is the file's name, which messages quote.
    """
    # `layout.sheets` is empty if the user gave no layout. It maps a sheet to be skipped to None.
    if layout.sheets and is_zip(stream):
        yield from _workbook_tables(stream, file, layout)
    elif sheet_layout := layout_for_csv(file, layout):
        for table in tables_in(
            stream, file, sheet_layout.is_header, _describe_header(sheet_layout)
        ):
            _check_no_heading_is_missing(table, sheet_layout)
            yield table, sheet_layout
    else:
        try:
            for table in _standard_tables(stream, file):
                yield table, NO_SHEET_LAYOUT  # an empty layout, which changes nothing
        except Refusal as refusal:
            raise Refusal(*map(_with_offer_of_a_layout, refusal.faults)) from None


def _is_standard_header(names: Sequence[str]) -> bool:
    """Say whether a row is the standard header.

    It needs the heading `type` (the kind of event), or `amends` for a table of corrections. A title
    row could have such a word too, so the row also needs `contract`, or `at` (the event's time), or
    at least three headings.
    """
    if "type" not in names and "amends" not in names:
        return False
    heading_count = sum(1 for name in names if name)
    return "contract" in names or "at" in names or heading_count > 2


def _standard_tables(stream: IO[bytes], file: str) -> Iterator[Table]:
    """Return the tables of a file that has no layout."""
    if not is_zip(stream):
        return tables_in(stream, file, _is_standard_header, _STANDARD_HEADER)
    from ncess.intake.workbooks import read_sheets

    sheets = read_sheets(stream, file)
    # `allow_struck` lets struck-through rows be read. The caller decides whether they count.
    return sheet_tables(sheets, file, _is_standard_header, _STANDARD_HEADER, allow_struck=True)


def _with_offer_of_a_layout(fault: Fault) -> Fault:
    """If a fault is a missing header, extend its remedy to suggest writing a layout."""
    if not isinstance(fault, MissingHeader):
        return fault
    remedy = f"{fault.remedy} If the headings are your own, {HOW_TO_DRAFT_A_LAYOUT}"
    return replace(fault, remedy=remedy)


def layout_for_csv(file: str, layout: RegisterLayout) -> SheetLayout | None:
    """Return the part of a layout that applies to a CSV file, or None if no part does.

    A file called Outages.csv uses the layout of the sheet "Outages". Failing that, if the layout
    describes just one sheet, the file uses that. With None, the file needs the standard header.
    """
    if sheet_key := layout.key_for_sheet(PurePath(file).stem):
        return layout.sheets[sheet_key]
    unskipped = [sheet for sheet in layout.sheets.values() if sheet]
    return unskipped[0] if len(unskipped) == 1 else None


def _workbook_tables(
    stream: IO[bytes], file: str, layout: RegisterLayout
) -> Iterator[tuple[Table, SheetLayout]]:
    """Yield the tables of a workbook that has a layout, and then refuse if any sheet failed."""
    from ncess.intake.workbooks import read_sheets

    faults: list[Fault] = []
    for sheet in read_sheets(stream, file):
        sheet_key = layout.key_for_sheet(sheet.title)
        sheet_layout = layout.sheets[sheet_key] if sheet_key else NO_SHEET_LAYOUT
        if sheet_layout is None:
            continue  # the layout says to skip it
        sheet, top_rows = peek_at_top_rows(sheet)
        try:
            # An empty sheet takes the second branch, which passes over it, even if it is described.
            if sheet_key and top_rows:
                tables = _described_sheet_tables(sheet, file, sheet_layout)
            else:
                tables = _undescribed_sheet_tables(sheet, file, top_rows)
            for table in tables:
                yield table, sheet_layout
        except Refusal as refusal:
            faults += refusal.faults
    if faults:
        raise Refusal(*faults)


def peek_at_top_rows(sheet: "Worksheet") -> tuple["Worksheet", list[Row]]:
    """Return the sheet with all its rows still to read, and the rows where a header could be."""
    top_rows = list(islice(sheet.rows, MOST_TITLE_ROWS + 1))
    return sheet._replace(rows=chain(top_rows, sheet.rows)), top_rows


def _described_sheet_tables(sheet: "Worksheet", file: str, layout: SheetLayout) -> Iterator[Table]:
    """Yield the table of a sheet that the layout describes, or refuse if its header differs."""
    wanted = _describe_header(layout)
    for table in sheet_tables([sheet], file, layout.is_header, wanted, allow_struck=True):
        _check_no_heading_is_missing(table, layout)
        yield table


def _undescribed_sheet_tables(
    sheet: "Worksheet", file: str, top_rows: Sequence[Row]
) -> Iterator[Table]:
    """Yield a sheet's table if it has the standard header. Refuse any other that may hold events.

    A sheet may hold events if it is visible, and at least two of its top rows have several values.
    So a cover page, an empty sheet or a hidden sheet is passed over.
    """
    if find_header(top_rows, _is_standard_header):
        yield from sheet_tables(
            [sheet], file, _is_standard_header, _STANDARD_HEADER, allow_struck=True
        )
        return
    filled_cell_counts = (len(cells) - cells.count(None) for _row_number, cells in top_rows)
    rows_with_several_values = sum(count > 1 for count in filled_cell_counts)
    if rows_with_several_values > 1 and not sheet.hidden:
        remedy = f"Describe it under sheets, or add {quoted(sheet.title)}: {SKIP}."
        raise Refusal(Fault("The layout doesn't name this sheet.", remedy, sheet.name))


def _describe_header(layout: SheetLayout) -> str:
    """Return the words that complete the refusal "No row is a header with ..."."""
    headings = ", ".join(layout.columns) or "those of its fields"
    return f"the layout's headings ({headings})"


def _check_no_heading_is_missing(table: Table, layout: SheetLayout) -> None:
    """Refuse a table that lacks one of the layout's headings, which would leave a field empty.

    `layout.columns` maps each heading to the fields that it fills. A heading may be absent if its
    first field is SKIP (the column is ignored) or "note" (a free-text remark). `layout.words` maps
    some headings to translations of the words in their columns, so those headings are needed too.
    """
    needed = [name for name, fields in layout.columns.items() if fields[0] not in (SKIP, "note")]
    needed += [name for name in layout.words if name not in needed]
    if missing := [name for name in needed if name not in table.columns]:
        problem = f"The layout has headings that this header lacks: {', '.join(missing)}."
        raise Refusal(Fault(problem, "Make the two agree.", table.file, table.line))
