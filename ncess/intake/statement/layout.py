"""Says what a statement's headings mean, and tells a statement from a register of events.

A statement is a table with `amount`, one of `month`, `week` and `day`, and perhaps `contract`.
Those are the *roles* of its columns. A register may have the same headings, as one of invoices
does, but it also says what type of event each row is: in a column, or in its layout.

A layout is a YAML file that gives the role of other headings:

    columns: {Billing period: month, Net: amount}

It may instead be written as a register's is, with `columns` under the name of each of its `sheets`.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Annotated, Literal

from pydantic import Field, PlainValidator

from ncess.intake import documents
from ncess.intake.field_readers import reader_for
from ncess.intake.layout_files import load_layout
from ncess.intake.register.layout import SKIP, RegisterLayout, SheetLayout, read_date_order
from ncess.intake.register.sheets import layout_for_csv
from ncess.intake.spelling import snake_case
from ncess.intake.tables import Table, find_header, sheet_tables, tables_in
from ncess.intake.text import FilePath, file_name, is_zip, open_binary
from ncess_domain.faults import Fault, Refusal

Length = Literal["month", "week", "day"]  # of a period
PERIOD_ROLES: tuple[Length, ...] = ("month", "week", "day")
HEADER_WANTED = "amount and one of month, week and day"
HOW_TO_MAP_HEADINGS = "--layout maps other headings, as in columns: {Period: month, Net: amount}."

_Role = Literal["amount", "month", "week", "day", "contract", "skip"]
# These match the headings, in snake case, that need no layout, such as "Amount (ex GST)".
_USUAL_HEADINGS = {
    "amount": re.compile(r"amount(_aud)?(_(ex|exc|excl|excluding|without|before)_gst)?(_aud)?"),
    "month": re.compile(r"(billing_|trading_)?month"),
    "week": re.compile(r"(billing_|trading_)?week(_(of|starting|beginning|commencing|ending))?"),
    "day": re.compile(r"day|trading_(day|date)"),
    "contract": re.compile(r"contract(_(name|id))?"),
}
_FIELDS_OF_A_REGISTER = frozenset({"type", "amends"})


class StatementLayout(RegisterLayout):
    """This layout has a register's keys, so that a file of either kind can be loaded and judged."""

    columns: dict[str, Annotated[str, PlainValidator(reader_for(_Role))]] = Field(default={})

    @property
    def describes_events(self) -> bool:
        """Say whether the layout gives any row a type of event."""
        return any(
            sheet.types or not _FIELDS_OF_A_REGISTER.isdisjoint(_fields_given_by(sheet))
            for sheet in self.sheets.values()
            if sheet
        )

    def roles_by_heading(self, sheet: SheetLayout | None) -> Mapping[str, str]:
        """Return the role of each heading that the layout maps on a sheet, in snake case."""
        roles = {snake_case(heading): role for heading, role in self.columns.items()}
        if sheet:
            roles.update((heading, fields[0]) for heading, fields in sheet.columns.items())
        return roles


def _fields_given_by(sheet: SheetLayout) -> list[str]:
    """Return the fields that a sheet's layout fills, from its columns or with a fixed value."""
    return [*sheet.defaults, *(field for fields in sheet.columns.values() for field in fields)]


def statement_layout(path: FilePath | None, dates: str | None) -> StatementLayout:
    """Load the layout in a file, if one is given. `dates` (--dates) overrides its date order."""
    layout = load_layout(path, StatementLayout) if path else StatementLayout.model_construct()
    return layout.model_copy(update={"dates": read_date_order(dates)}) if dates else layout


def columns_by_role(names: Sequence[str], mapped: Mapping[str, str]) -> dict[str, list[int]]:
    """Return the indexes of the columns that have each role, for the roles that have any.

    A column that the layout maps takes the place of any whose own heading would give it that role.
    """
    columns: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if name in mapped and mapped[name] in _USUAL_HEADINGS:
            columns.setdefault(mapped[name], []).append(index)
    roles_settled = set(columns)
    if not roles_settled.isdisjoint(PERIOD_ROLES):
        roles_settled.update(PERIOD_ROLES)
    for index, name in enumerate(names):
        for role, heading in _USUAL_HEADINGS.items():
            if name not in mapped and role not in roles_settled and heading.fullmatch(name):
                columns.setdefault(role, []).append(index)
    return columns


def is_statement(path: FilePath, layout: StatementLayout) -> bool:
    """Say whether a file is to be read as a statement, and not as a register or an event file."""
    if layout.columns:  # a register's layout has them only under its sheets
        return True
    headers, mapped = _headers_in_doubt(path, layout), _every_mapped_heading(layout)
    return bool(headers) and not any(_has_a_type(names, mapped) for names in headers)


def may_be_meant_as_a_statement(path: FilePath, layout: StatementLayout) -> bool:
    """Say whether a file that is read as a register has a statement's columns, and no `at`."""
    mapped = _every_mapped_heading(layout)
    headers = _headers_in_doubt(path, layout)
    return any(_is_header(names, mapped) and "at" not in names for names in headers)


def _headers_in_doubt(path: FilePath, layout: StatementLayout) -> list[Sequence[str]]:
    """Return a file's headers, or none if it must be read as events whatever they are."""
    suffix = documents.file_suffix(file_name(path))
    is_document = suffix in (*documents.JSON_SUFFIXES, *documents.YAML_SUFFIXES)
    # Standard input can be read only once, so it can't be examined first.
    if path == "-" or is_document or layout.describes_events:
        return []
    try:
        with open_binary(path) as stream:
            return list(_headers(stream, file_name(path), layout))
    except Refusal:
        return []  # the reader of events refuses it again, unless it is YAML after all


def _headers(stream: IO[bytes], name: str, layout: StatementLayout) -> Iterator[Sequence[str]]:
    """Yield the headings, in snake case, of each table that is a statement or a register."""
    mapped = _every_mapped_heading(layout)

    def is_either_header(names: Sequence[str]) -> bool:
        return _has_a_type(names, mapped) or _is_header(names, mapped)

    if not is_zip(stream):
        for table in tables_in(stream, name, is_either_header, HEADER_WANTED):
            yield table.columns
        return
    from ncess.intake.workbooks import read_sheets  # openpyxl is slow to import.

    for sheet in read_sheets(stream, name):
        if _is_skipped(sheet.title, layout):
            continue
        if header := find_header(sheet.rows, is_either_header):
            _line, cells = header
            yield [snake_case(str(cell)) for cell in cells if cell]


def _has_a_type(names: Sequence[str], mapped: Mapping[str, str]) -> bool:
    """Say whether a row has a heading for the type of event, beside some other heading."""
    unskipped = [name for name in names if name and mapped.get(name) != SKIP]
    return len(unskipped) > 1 and not _FIELDS_OF_A_REGISTER.isdisjoint(unskipped)


def _is_header(names: Sequence[str], mapped: Mapping[str, str]) -> bool:
    """Say whether a row has a heading for the amount, and one for the period."""
    roles = columns_by_role(names, mapped).keys()
    return "amount" in roles and not roles.isdisjoint(PERIOD_ROLES)


def _every_mapped_heading(layout: StatementLayout) -> dict[str, str]:
    """Return the roles that the layout gives on any sheet, by which a header is recognised."""
    mapped = dict(layout.roles_by_heading(None))
    for sheet in layout.sheets.values():
        for heading, role in layout.roles_by_heading(sheet).items():
            if mapped.get(heading, SKIP) == SKIP:
                mapped[heading] = role
    return mapped


def _is_skipped(title: str, layout: StatementLayout) -> bool:
    """Say whether the layout says to pass over a sheet."""
    key = layout.key_for_sheet(title)
    return key is not None and layout.sheets[key] is None


def statement_tables(
    stream: IO[bytes], name: str, layout: StatementLayout
) -> Iterator[tuple[Table, SheetLayout | None]]:
    """Yield each table with its sheet's layout. Read a table's rows before asking for the next."""
    _refuse_keys_of_a_register(layout, name)
    mapped = _every_mapped_heading(layout)

    def is_header(names: Sequence[str]) -> bool:
        return _is_header(names, mapped)

    if not is_zip(stream):
        for table in tables_in(stream, name, is_header, HEADER_WANTED):
            yield table, layout_for_csv(name, layout)
        return
    from ncess.intake.workbooks import Worksheet, read_sheets  # openpyxl is slow to import.

    layouts_by_place: dict[str, SheetLayout | None] = {}

    def unskipped_sheets() -> Iterator[Worksheet]:
        for sheet in read_sheets(stream, name):
            if not _is_skipped(sheet.title, layout):
                key = layout.key_for_sheet(sheet.title)
                layouts_by_place[sheet.name] = layout.sheets[key] if key else None
                yield sheet

    for table in sheet_tables(unskipped_sheets(), name, is_header, HEADER_WANTED):
        yield table, layouts_by_place[table.file]


def _refuse_keys_of_a_register(layout: StatementLayout, file: str) -> None:
    """Refuse a layout that asks for what only a register's reader does, rather than ignore it."""
    keys = layout.model_fields_set - {"dates", "sheets", "columns"}
    for sheet in filter(None, layout.sheets.values()):
        keys |= sheet.model_fields_set - {"columns", "fixed"}
        keys |= {f"fixed {field}" for field in sheet.fixed if field != "contract"}
    if keys:
        problem = (
            f"It is a statement, and its layout has keys for a register: {', '.join(sorted(keys))}."
        )
        raise Refusal(Fault(problem, "Delete them, or give the layout a type of event.", file))
