"""A register's rows as events' fields, with the team's own columns kept as notes."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from ncess.intake.cells import SheetRow, ShownInCents, as_formerly_read
from ncess.intake.date_order import exchanged
from ncess.intake.event_types import ENVELOPE, every_field, holds_cents, holds_dates, type_if_known
from ncess.intake.models import field_names
from ncess.intake.register.contents import cell_content, content_of, is_total
from ncess.intake.register.dates import exchanged_cell_signs, with_date_cells_exchanged
from ncess.intake.register.headings import (
    in_zone,
    is_fixed,
    is_zone_column,
    other_unit,
    zone_formerly_read,
    zone_in_titles,
    zone_said,
)
from ncess.intake.register.layout import (
    DRAFT_ONE,
    FIRST_DAY_BACK,
    KEEP,
    SKIP,
    SheetLayout,
    word_key,
)
from ncess.intake.register.statuses import calls_another_off, choice_meant, says_called_off
from ncess.intake.scalars import Unreadable, parse_moment, written
from ncess.intake.spelling import numbered, quoted, squashed
from ncess.intake.tables import Row, Table, is_units, repeated_columns, row_of_units
from ncess_domain.exact import cents
from ncess_domain.faults import Fault, suggest
from ncess_domain.history.proposal import Source

_MIDNIGHT = re.compile(r"[ T](0?0:00(:00)?|12:00(:00)? ?AM)$", re.IGNORECASE)  # after a mere date
_TIME_ALONE = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_SKIP_OR_KEEP = (
    "Write `{key}: skip` in a layout file to leave such rows out, or `{key}: keep` to count them, "
    "and give it with --layout."
)


class RegisterRow(NamedTuple):
    line: int
    fields: dict[str, object]
    formerly: dict[str, object] | None = None  # as release 0.1.0 read it, if that differs
    doubts: Sequence[Fault] = ()  # what has to be settled before it can be stored
    is_left_out: bool = False  # because the layout says that such rows don't count


class RegisterReader:
    """Reads one table. Its `warnings` and `faults` are complete when `read` has finished."""

    def __init__(self, table: Table, layout: SheetLayout, rows: Sequence[Row]) -> None:
        self.warnings: list[Fault] = [*table.warnings]
        self.faults: list[Fault] = []
        self._table, self._layout = table, layout
        targets = [layout.columns.get(column, [column])[0] or SKIP for column in table.columns]
        self._ends_on_first_day_back = FIRST_DAY_BACK in targets
        self._targets = ["until" if target == FIRST_DAY_BACK else target for target in targets]
        self._shared = {
            column: fields[1:] for column, fields in layout.columns.items() if len(fields) > 1
        }
        self._type_at = self._targets.index("type") if "type" in self._targets else None
        self._rows = [*self._event_rows(rows)]
        self._zones = self._zones_in(table.headings, zone_said)
        self._former_zones = self._zones_in(table.columns, zone_formerly_read)
        self._title_zone = zone_in_titles(table.titles)
        zoned = (place for place, column in enumerate(table.columns) if is_zone_column(column))
        self._zone_at = next((at for at in zoned if self._targets[at] != SKIP), None)

    def read(self) -> Iterator[RegisterRow]:
        self._sort_own_columns()
        self._check_repeats()
        self._check_units()
        columns, layout = self._table.columns, self._layout
        # Most tables have a column for each field, under its own name, and are read far faster.
        is_plain = not (layout.columns or layout.defaults or layout.types or layout.words)
        has_new_zones = bool(self._title_zone) or self._zones != self._former_zones
        is_plain = is_plain and not has_new_zones and self._targets == [*dict.fromkeys(columns)]
        remarks = [place for place, target in enumerate(self._targets) if target in ("note", SKIP)]
        left_out, cell_doubts = [], self._doubts_about_date_cells()
        table_doubts = [*self._doubts_about_the_table()]
        for line, cells in self._rows:
            if is_plain and not isinstance(cells, SheetRow):
                fields = {name: cell for name, cell in zip(columns, cells, strict=True) if cell}
                row = RegisterRow(line, fields)
            else:
                former = as_formerly_read(cells) or (cells if has_new_zones else None)
                if layout.date_cells == "exchanged":
                    former, cells = former or cells, with_date_cells_exchanged(cells)
                fields = self._fields(self._rounded(line, cells))
                formerly = self._fields(former, as_formerly=True) if former else None
                row = RegisterRow(line, fields, formerly or None)
            if not fields:
                continue
            if remarks or layout.words or isinstance(cells, SheetRow):
                row = self._judged(row, cells, remarks)
            if cell_doubts and with_date_cells_exchanged(cells) != cells:
                row = row._replace(doubts=[*row.doubts, *cell_doubts])
            if table_doubts:
                row = row._replace(doubts=[*row.doubts, *table_doubts])
            if row.is_left_out:
                left_out.append(line)
            yield row
        if left_out:
            problem = f"Left out, as the layout says: {numbered('row', left_out)}."
            self.warnings.append(Fault(problem, "", self._table.file))

    def _event_rows(self, rows: Sequence[Row]) -> Iterator[Row]:
        """Yield the rows that aren't totals, units, or of a type that the layout skips."""
        file, is_typed_by_row = self._table.file, "type" not in self._layout.defaults
        for number, (line, cells) in enumerate(rows):
            if (kind := self._type(cells)) == SKIP and (self._layout.types or self._layout.words):
                continue
            if is_typed_by_row and type_if_known(kind):
                yield line, cells
                continue
            pairs = zip(self._targets, cells, strict=True)
            values = [cell for target, cell in pairs if cell is not None and target != "contract"]
            if self._is_total(cells, values):
                problem = "This row is a total and not an event, so it is passed over."
                self.warnings.append(Fault(problem, "", file, line))
            elif number == 0 and is_units(values):
                self.faults.append(row_of_units(file, line))
            else:
                yield line, cells

    def _zones_in(
        self, headings: Sequence[str], find: Callable[[str], str | None]
    ) -> dict[str, str]:
        """Return the zone that a heading gives each field of dates."""
        return {
            field: zone
            for heading, column, target in zip(
                headings, self._table.columns, self._targets, strict=True
            )
            for field in (target, *self._shared.get(column, ()))
            if holds_dates(field) and (zone := find(heading))
        }

    def _doubts_about_the_table(self) -> Iterator[Fault]:
        """Yield a doubt for a zone with daylight saving, and for a title that scales amounts."""
        file, line = self._table.file, self._table.line
        for zone in sorted({*self._zones.values(), self._title_zone or "UTC"}):
            if not is_fixed(zone):
                problem = f"The times are said to be in {zone}, which isn't a fixed zone."
                remedy = "Remove those words, and give each row's offset in a Time zone column."
                yield Fault(problem, remedy, file, line)
        for title in self._table.titles if any(map(holds_cents, self._targets)) else ():
            if unit := other_unit(title, "amount", is_money=True):
                problem = f"The title {quoted(title)} says {unit}, and amounts are in dollars."
                yield Fault(problem, "Convert the amounts, and change the title.", file, line)

    def _doubts_about_date_cells(self) -> list[Fault]:
        if self._layout.date_cells or not (self._rows and isinstance(self._rows[0][1], SheetRow)):
            return []
        places = [place for place, target in enumerate(self._targets) if holds_dates(target)]
        sourced = ((cells, Source(self._table.file, line)) for line, cells in self._rows)
        dates = [(cells[place], source) for cells, source in sourced for place in places]
        return [*exchanged_cell_signs(dates)]

    def _is_total(self, cells: Sequence[object], values: Sequence[object]) -> bool:
        """A total's label may be in the contract's column, or beside a contract's name."""
        return is_total(values) or is_total([cell for cell in cells if cell is not None])

    def _judged(self, row: RegisterRow, cells: Sequence[object], remarks: list[int]) -> RegisterRow:
        """Leave the row out if the layout says so, or else list what is in doubt about it."""
        if SKIP in (self._meaning(place, cell) for place, cell in enumerate(cells)):
            return row._replace(is_left_out=True)
        doubts = []
        for key, answer, problem in self._signs_of_not_counting(cells, remarks):
            if answer == SKIP:
                return row._replace(is_left_out=True)
            if answer is None:
                doubts.append(Fault(problem, _SKIP_OR_KEEP.format(key=key)))
        doubts += self._unread_choices(row, cells, remarks)
        doubts += self._shared_sums(cells)
        return row._replace(
            doubts=[replace(f, file=self._table.file, line=row.line) for f in doubts]
        )

    def _meaning(self, place: int, cell: object) -> object:
        """Return what the layout says that this cell's word means, or None if it doesn't say."""
        words = self._layout.words.get(self._table.columns[place])
        return words.get(word_key(cell)) if words and cell is not None else None

    def _signs_of_not_counting(
        self, cells: Sequence[object], remarks: list[int]
    ) -> Iterator[tuple[str, str | None, str]]:
        """Yield the layout's key for each sign, its answer, and the problem if it has none."""
        if isinstance(cells, SheetRow) and cells.is_struck:
            problem = "The row is struck through, so it may not be meant to count."
            yield "struck-through", self._layout.struck_through, problem
        for place in remarks:
            cell = cells[place]
            if cell is None or not says_called_off(self._table.columns[place], str(cell)):
                continue
            is_explained = self._meaning(place, cell) is not None
            if not (is_explained or calls_another_off(type_if_known(self._type(cells)))):
                said = quoted(f"{self._table.headings[place]}: {cell}")
                problem = f"The row says {said}, so it may not be meant to count."
                yield "cancelled", self._layout.cancelled, problem
                return

    def _unread_choices(
        self, row: RegisterRow, cells: Sequence[object], remarks: list[int]
    ) -> Iterator[Fault]:
        kind = type_if_known(self._type(cells))
        for place in remarks:
            column, heading, cell = (
                self._table.columns[place],
                self._table.headings[place],
                cells[place],
            )
            if not kind or cell is None or column in ("note", "", *self._layout.columns):
                continue
            meant = choice_meant(kind, column, str(cell))
            if meant and meant[0] not in row.fields:
                field, choice = meant
                problem = (
                    f"The row says {quoted(f'{heading}: {cell}')}, which may mean that its {field} "
                    f"is {choice}. As a note, that would change no figure."
                )
                remedy = f"Say under `columns` whether it is {field} or a note: {DRAFT_ONE}"
                yield Fault(problem, remedy, field=column)

    def _shared_sums(self, cells: Sequence[object]) -> Iterator[Fault]:
        for place in cells.covered if isinstance(cells, SheetRow) else ():
            if place < len(self._targets) and holds_cents(target := self._targets[place]):
                problem = "The amount is merged with another cell's, so it would count twice."
                yield Fault(problem, "Unmerge it, and give each row its own amount.", field=target)

    def _type(self, cells: Sequence[object]) -> object:
        if self._type_at is None or (word := cells[self._type_at]) is None:
            return self._layout.defaults.get("type")
        if self._layout.words:
            word = self._meaning(self._type_at, word) or word
        return self._layout.types.get(squashed(str(word)), word) if self._layout.types else word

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
            if (content == "text" or column in self._layout.words) and not near:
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

    def _fields(self, cells: Sequence[object], as_formerly: bool = False) -> dict[str, object]:
        fields: dict[str, object] = {}
        for place, (cell, target) in enumerate(zip(cells, self._targets, strict=True)):
            if cell is None or target == SKIP:
                continue
            if target != "note" and (meaning := self._meaning(place, cell)) not in (None, KEEP):
                cell = meaning
            if target == "note" != self._table.columns[place] and not isinstance(cell, Unreadable):
                cell = f"{self._table.headings[place]}: {written(cell)}"
            for field in (target, *self._shared.get(self._table.columns[place], ())):
                fields[field] = _joined(field, fields[field], cell) if field in fields else cell
        self._check_times(fields, cells)
        zones = self._former_zones if as_formerly else self._zones
        zones = {field: zone for field, zone in zones.items() if is_fixed(zone)}
        if self._zone_at is not None and (zone := cells[self._zone_at]) is not None:
            zones = dict.fromkeys(filter(holds_dates, fields), str(zone)) | zones
        elif self._title_zone and is_fixed(self._title_zone) and not as_formerly:
            zones = dict.fromkeys(filter(holds_dates, fields), self._title_zone) | zones
        for field in zones.keys() & fields.keys():
            fields[field] = in_zone(fields[field], zones[field])
        if self._ends_on_first_day_back and "until" in fields:
            fields["until"] = _at_start_of_day(fields["until"])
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


def _at_start_of_day(until: object) -> object:
    """Make a bare date the moment at which that day starts. A time is left as it is."""
    if isinstance(until, date):
        return until if isinstance(until, datetime) else datetime.combine(until, time())
    for spelling in until, exchanged(until):  # the order of day and month is settled later
        with suppress(Unreadable):
            is_bare = not isinstance(parse_moment(spelling), datetime)
            return f"{written(until)} 00:00" if is_bare else until
    return until


def _joined(field: str, first: object, second: object) -> object:
    """Two columns of one field: a date and its time, or two notes."""
    if errors := [cell for cell in (first, second) if isinstance(cell, Unreadable)]:
        return errors[0]
    if field == "note":
        return f"{written(first)}; {written(second)}"
    if holds_dates(field):
        day, clock = (second, first) if cell_content(first) == "times" else (first, second)
        if isinstance(day, datetime) and day.time() == time():
            day = day.date()
        elif isinstance(day, str) and cell_content(clock) == "times":
            day = _MIDNIGHT.sub("", day)
        if clock == timedelta(days=1):
            clock = "24:00"
        return f"{written(day)} {written(clock)}"
    return Unreadable("Two columns give this field.", "Leave one empty, or change the layout.")
