"""A register's rows as events' fields, with the team's own columns kept as notes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime, time, timedelta
from decimal import Decimal
from itertools import compress
from typing import Literal, NamedTuple

from ncess.intake.cells import SheetRow, ShownInCents, as_formerly_read
from ncess.intake.date_order import exchanged
from ncess.intake.event_types import ENVELOPE, every_field, holds_cents, holds_dates, type_if_known
from ncess.intake.models import field_names
from ncess.intake.register.headings import (
    in_zone,
    is_zone_column,
    other_unit,
    says_called_off,
    zone_in,
)
from ncess.intake.register.layout import DRAFT_ONE, OWN_HEADER, SKIP, SheetLayout
from ncess.intake.scalars import Unreadable, parse_moment, parse_number, parse_time, written
from ncess.intake.spelling import quoted, squashed
from ncess.intake.tables import Row, Table, repeated_columns
from ncess.intake.times import parse_window
from ncess_domain.exact import cents
from ncess_domain.faults import Fault, suggest

Content = Literal["dates", "times", "numbers", "text"]

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NO_YEAR = re.compile(
    rf"([a-z]+day,? |[a-z]{{3}},? )?(\d\d?(st|nd|rd|th)?[- ]{_MONTH}|{_MONTH} \d\d?|\d\d?/\d\d?)"
    r"(,? \d\d?[:.]\d\d ?([ap]m)?)?",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? ?AM)$", re.IGNORECASE)  # after a mere date
_TIME_ALONE = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_UNIT = re.compile(r" ?([km]wh?|%|hours?|hrs?|days?)$", re.IGNORECASE)


class RegisterRow(NamedTuple):
    line: int
    fields: dict[str, object]
    formerly: dict[str, object] | None  # as release 0.1.0 read it, if that differs


def content_of(values: Sequence[object]) -> Content:
    """What a column holds. One date is enough, since a field with gaps may say "TBC" in them."""
    found = [_content(value) for value in values]
    if "dates" in found:
        return "dates"
    if 2 * found.count("text") > len(found) or not found:
        return "text"
    return "times" if "times" in found else "numbers"


def _content(value: object) -> Content:
    if isinstance(value, str) and not re.search("[0-9]", value):
        return "text"
    with suppress(Unreadable):
        parse_number(_UNIT.sub("", written(value)))
        return "numbers"
    with suppress(Unreadable):
        parse_moment(exchanged(value) if _is_month_first(value) else value)
        return "dates"
    if isinstance(value, str) and _NO_YEAR.fullmatch(value):
        return "dates"
    with suppress(Unreadable):
        parse_time(value)
        return "times"
    with suppress(Unreadable):
        parse_window(value)
        return "times"
    return "text"


def _is_month_first(value: object) -> bool:
    return isinstance(value, str) and bool(re.match(r"\d\d?[-/.](1[3-9]|[23]\d)[-/.]", value))


class RegisterReader:
    """Reads one table. Its `warnings` and `faults` are complete when `read` has finished."""

    def __init__(self, table: Table, layout: SheetLayout, rows: Sequence[Row]) -> None:
        self.warnings: list[Fault] = [*table.warnings]
        self.faults: list[Fault] = []
        self._table, self._layout = table, layout
        self._targets = [
            layout.columns.get(column, [column])[0] or SKIP for column in table.columns
        ]
        self._shared = {
            column: fields[1:] for column, fields in layout.columns.items() if len(fields) > 1
        }
        self._type_at = self._targets.index("type") if "type" in self._targets else None
        self._rows = [row for row in rows if self._type(row[1]) != SKIP] if layout.types else rows
        self._zones = {
            field: zone
            for column, target in zip(table.columns, self._targets, strict=True)
            for field in (target, *self._shared.get(column, ()))
            if holds_dates(field) and (zone := zone_in(column))
        }
        zoned = (place for place, column in enumerate(table.columns) if is_zone_column(column))
        self._zone_at = next((at for at in zoned if self._targets[at] != SKIP), None)

    def read(self) -> Iterator[RegisterRow]:
        self._sort_own_columns()
        self._check_repeats()
        self._check_units()
        self._warn_of_rows_called_off()
        # Most tables have a column for each field, under its own name, and are read far faster.
        columns = self._table.columns
        is_plain = self._layout is OWN_HEADER and self._targets == [*dict.fromkeys(columns)]
        for line, cells in self._rows:
            if is_plain and not isinstance(cells, SheetRow):
                given = {name: cell for name, cell in zip(columns, cells, strict=True) if cell}
                yield RegisterRow(line, given, None)
            elif fields := self._fields(self._rounded(line, cells)):
                if isinstance(cells, SheetRow):
                    self._warn_of_shared_sums(line, cells)
                former = as_formerly_read(cells)
                yield RegisterRow(line, fields, (former and self._fields(former)) or None)

    def _type(self, cells: Sequence[object]) -> object:
        given = None if self._type_at is None else cells[self._type_at]
        if given is None:
            return self._layout.defaults.get("type")
        return self._layout.types.get(squashed(str(given)), given) if self._layout.types else given

    def _check_repeats(self) -> None:
        """Two columns may share a heading only if neither gives a figure."""
        pairs = zip(self._table.columns, self._targets, strict=True)
        own = {column for column, target in pairs if target in (SKIP, "note")}
        self.faults += repeated_columns(self._table, but=own)

    def _check_units(self) -> None:
        table = self._table
        for heading, target in zip(table.headings, self._targets, strict=True):
            if unit := other_unit(heading, target, holds_cents(target)):
                problem = f"The heading {quoted(heading)} says {unit}, which {target} isn't in."
                remedy = "Convert the column, and rename it."
                self.faults.append(Fault(problem, remedy, table.file, table.line, target))

    def _warn_of_rows_called_off(self) -> None:
        """A team's own column may say that a row was cancelled, which a note can't act on."""
        table = self._table
        for place, target in enumerate(self._targets):
            if target == "note" != table.columns[place]:
                off = says_called_off(table.headings[place], [c[place] for _, c in self._rows])
                for line, cells in compress(self._rows, off):
                    said = quoted(f"{table.headings[place]}: {cells[place]}")
                    problem = f"The row says {said}, but is recorded and counts."
                    remedy = "If it shouldn't, delete the row, and retract its event if it is held."
                    self.warnings.append(Fault(problem, remedy, table.file, line))

    def _sort_own_columns(self) -> None:
        """Text under a name that is no field's goes into `note`. Anything else may be a slip."""
        kinds = {*map(type_if_known, {str(self._type(cells)) for _, cells in self._rows})}
        known = {name for kind in kinds for name in (field_names(kind) if kind else every_field())}
        known.update(ENVELOPE)
        spellings, own = {*map(squashed, known)}, []
        for place, column in enumerate(self._table.columns):
            if not column or column in self._layout.columns or squashed(column) in spellings:
                continue
            filled = [
                (line, cells[place]) for line, cells in self._rows if cells[place] is not None
            ]
            if not filled:
                self._targets[place] = SKIP
                continue
            if is_zone_column(column):
                self._targets[place] = "note"
                continue
            # A heading isn't a slip for a field that has its own column.
            if suggest(column, known - {*ENVELOPE, *self._targets}, "-") != "-":
                continue  # each row's refusal names the field that it is near
            heading, content = self._table.headings[place], content_of([c for _, c in filled])
            near = suggest(column, {*ENVELOPE} - {*self._targets}, "-").strip("-")
            if content == "text" and not near:
                self._targets[place] = "note"
                own.append(quoted(heading))
            else:
                self._targets[place] = SKIP
                problem = f"These events have no field {quoted(column)}, and it holds {content}."
                remedy = (
                    near or f"Give it a field's name, or say what it is in a layout: {DRAFT_ONE}"
                )
                self.faults.append(Fault(problem, remedy, self._table.file, filled[0][0], column))
        if own:
            problem = (
                f"Kept in each event's note, and in no figure: {', '.join(dict.fromkeys(own))}."
            )
            remedy = "If one is a field, give it that field's name."
            self.warnings.append(Fault(problem, remedy, self._table.file, self._table.line))

    def _warn_of_shared_sums(self, line: int, cells: SheetRow) -> None:
        for place in cells.covered:
            if place < len(self._targets) and holds_cents(target := self._targets[place]):
                problem = "The amount is merged with another cell's, and counts in full in each."
                remedy = "If it is their total, unmerge it and give each its own."
                self.warnings.append(Fault(problem, remedy, self._table.file, line, target))

    def _rounded(self, line: int, cells: Sequence[object]) -> Sequence[object]:
        if ShownInCents not in map(type, cells):
            return cells
        shown = [*cells]
        for place, (cell, target) in enumerate(zip(cells, self._targets, strict=True)):
            if isinstance(cell, ShownInCents) and holds_cents(target):
                shown[place] = amount = cents(Decimal(f"{cell:.15g}"))
                problem = f"The cell holds {cell}, and is read to the cent, as {amount}."
                self.warnings.append(Fault(problem, "", self._table.file, line, target))
        return shown

    def _fields(self, cells: Sequence[object]) -> dict[str, object]:
        fields: dict[str, object] = {}
        for place, (cell, target) in enumerate(zip(cells, self._targets, strict=True)):
            if cell is None or target == SKIP:
                continue
            if target == "note" != self._table.columns[place] and not isinstance(cell, Unreadable):
                cell = f"{self._table.headings[place]}: {written(cell)}"
            for field in (target, *self._shared.get(self._table.columns[place], ())):
                fields[field] = _joined(field, fields[field], cell) if field in fields else cell
        self._check_times(fields, cells)
        zones = self._zones
        if self._zone_at is not None and (zone := cells[self._zone_at]) is not None:
            zones = dict.fromkeys(filter(holds_dates, fields), str(zone)) | zones
        for field in zones.keys() & fields.keys():
            fields[field] = in_zone(fields[field], zones[field])
        if fields and (kind := self._type(cells)):
            fields["type"] = kind
        return {**self._layout.defaults, **fields} if fields else {}

    def _check_times(self, fields: dict[str, object], cells: Sequence[object]) -> None:
        """Spoil the values that have half of a date and time, where the other half is in doubt."""
        for field, value in fields.items() if self._layout.columns else ():
            if holds_dates(field) and _TIME_ALONE.fullmatch(str(value)):
                remedy = "Fill in its date. To share one, write Date: [from, until] in the layout."
                fields[field] = Unreadable(f"{quoted(str(value))} has no date.", remedy)
        if any("until" in self._layout.columns[column] for column in self._shared):
            pairs = zip(self._table.columns, self._targets, cells, strict=True)
            own = {t: cell for c, t, cell in pairs if c not in self._shared}
            if own.get("from") is not None and own.get("until", "") is None:
                problem = "It starts at a time of day, but its end is blank."
                fields["until"] = Unreadable(
                    problem, "Give one, or give until its own date column."
                )


def _joined(field: str, first: object, second: object) -> object:
    """Two columns of one field: a date and its time, or two notes."""
    if errors := [cell for cell in (first, second) if isinstance(cell, Unreadable)]:
        return errors[0]
    if field == "note":
        return f"{written(first)}; {written(second)}"
    if holds_dates(field):
        day, clock = (second, first) if _content(first) == "times" else (first, second)
        if isinstance(day, datetime) and day.time() == time():
            day = day.date()
        elif isinstance(day, str) and _content(clock) == "times":
            day = _MIDNIGHT.sub("", day)
        if clock == timedelta(days=1):
            clock = "24:00"
        return f"{written(day)} {written(clock)}"
    return Unreadable("Two columns give this field.", "Leave one empty, or change the layout.")
