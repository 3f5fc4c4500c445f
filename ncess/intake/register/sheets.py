"""Finding a register's tables, by our own header or by a layout."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from pathlib import PurePath
from typing import IO

from ncess.intake.register.layout import DRAFT_ONE, OWN_HEADER, SKIP, RegisterLayout, SheetLayout
from ncess.intake.spelling import quoted
from ncess.intake.tables import TITLE_ROWS, Table, find_header, sheet_tables, tables_in
from ncess.intake.text import is_zip
from ncess_domain.faults import Fault, Refusal

HEADER = "a type column, beside contract and the events' fields"


def is_header(names: Sequence[str]) -> bool:
    beside = bool({"contract", "at"} & {*names}) or sum(map(bool, names)) > 2
    return beside and ("type" in names or "amends" in names)


def register_tables(
    stream: IO[bytes], name: str, layout: RegisterLayout
) -> Iterator[tuple[Table, SheetLayout]]:
    """Each table to be read, with its layout. Read a table's rows before asking for the next."""
    if layout.sheets and is_zip(stream):
        yield from _laid_out_sheets(stream, name, layout)
    elif sheet := _for_text(name, layout):
        for table in tables_in(stream, name, sheet.is_header, _wanted(sheet)):
            yield _complete(table, sheet), sheet
    else:
        try:
            yield from ((table, OWN_HEADER) for table in _with_own_header(stream, name))
        except Refusal as refusal:
            raise Refusal(*map(_with_advice, refusal.faults)) from None


def _with_own_header(stream: IO[bytes], name: str) -> Iterator[Table]:
    if not is_zip(stream):
        return tables_in(stream, name, is_header, HEADER)
    from ncess.intake.workbooks import read_sheets

    return sheet_tables(read_sheets(stream, name), name, is_header, HEADER, allow_struck=True)


def _with_advice(fault: Fault) -> Fault:
    advice = f"{fault.remedy} If the headings are your own, {DRAFT_ONE}"
    return replace(fault, remedy=advice) if HEADER in fault.problem else fault


def _for_text(name: str, layout: RegisterLayout) -> SheetLayout | None:
    """A CSV file is the sheet that it is named after, or else the layout's only one."""
    if named := layout.name_for(PurePath(name).stem):
        return layout.sheets[named]
    read = [sheet for sheet in layout.sheets.values() if sheet]
    return read[0] if len(read) == 1 else None


def _laid_out_sheets(
    stream: IO[bytes], name: str, layout: RegisterLayout
) -> Iterator[tuple[Table, SheetLayout]]:
    from ncess.intake.workbooks import read_sheets

    faults: list[Fault] = []
    for sheet in read_sheets(stream, name):
        named = layout.name_for(sheet.title)
        if (its := layout.sheets[named] if named else OWN_HEADER) is None:
            continue
        top = list(islice(sheet.rows, TITLE_ROWS + 1))
        sheet = sheet._replace(rows=chain(top, sheet.rows))
        try:
            if named and top:
                for table in sheet_tables(
                    [sheet], name, its.is_header, _wanted(its), allow_struck=True
                ):
                    yield _complete(table, its), its
            elif find_header(top, is_header):
                tables = sheet_tables([sheet], name, is_header, HEADER, allow_struck=True)
                yield from ((table, its) for table in tables)
            elif not sheet.hidden and sum(len(c) - c.count(None) > 1 for _, c in top) > 1:
                remedy = f"Describe it under sheets, or add {quoted(sheet.title)}: {SKIP}."
                faults.append(Fault("The layout doesn't name this sheet.", remedy, sheet.name))
        except Refusal as refusal:
            faults += refusal.faults
    if faults:
        raise Refusal(*faults)


def _wanted(sheet: SheetLayout) -> str:
    return f"the layout's headings ({', '.join(sheet.columns) or 'those of its fields'})"


def _complete(table: Table, sheet: SheetLayout) -> Table:
    """A heading that has been renamed would otherwise leave its field empty."""
    wanted = (column for column, fields in sheet.columns.items() if fields[0] not in (SKIP, "note"))
    if missing := [
        column for column in dict.fromkeys([*wanted, *sheet.words]) if column not in table.columns
    ]:
        problem = f"The layout has headings that this header lacks: {', '.join(missing)}."
        raise Refusal(Fault(problem, "Make the two agree.", table.file, table.line))
    return table
