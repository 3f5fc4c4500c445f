"""The rows of a table of readings, in whatever layout, gathered into arrays."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from ncess.intake.meter.arrivals import LEFT_OUT, Arrivals
from ncess.intake.meter.assembly import Assembly, Cells, Setting
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import (
    UNREADABLE,
    Numbering,
    minutes_in,
    plain_value,
    stripped,
    unit_in,
)
from ncess.intake.meter.clock import FileClock
from ncess.intake.meter.columns import Columns, ValueColumn, find_columns
from ncess.intake.meter.doubts import ONE_LENGTH
from ncess.intake.meter.end_values import end_value_columns
from ncess.intake.meter.headers import times_in
from ncess.intake.meter.headings import meaning
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.lengths import HeldLengths
from ncess.intake.meter.pivots import days_in, unpivoted
from ncess.intake.meter.qualities import QualityReader
from ncess.intake.meter.series import Series, series_of
from ncess.intake.meter.titles import nmis_in, point_of
from ncess.intake.meter.unread import (
    refuse_days_alone,
    refuse_stations,
    warn_of_titles,
    warn_of_unread,
    warn_of_zones,
)
from ncess.intake.spelling import Unreadable, key, quoted, squashed, written
from ncess.intake.tables import Table, repeated_columns
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, Ints

_UNUSED = -2  # in place of the number of a series that isn't active energy
_OF_QUALITY = re.compile("quality|status|flag|^q$")  # headings that may follow each value
_NO_FIGURE = re.compile(r"\s*(M|[*/?-]+)\s*")  # how weather stations mark a gap
_CLOSING = re.compile(
    r"((grand|sub|daily) ?)?totals?\b|(sum|average|mean|count|(max|min)(imum)?)\W*$|end of "
    r"|[0-9,]+ (rows|records)\b",
    re.IGNORECASE,
)


def read_table(
    table: Table, batches: Iterator[Batch], flags: MeterLayout, setting: Setting, arrivals: Arrivals
) -> None:
    """Read all the rows first, because it takes them all to show the interval length."""
    notes, name = arrivals.notes, table.file
    arrivals.recognised = True
    arrivals.has_day_rows |= bool(times_in(table.columns))
    if faults := repeated_columns(table, but=[*filter(_OF_QUALITY.search, table.columns)]):
        raise Refusal(*faults)
    if table.headings and days_in(table.columns):
        arrivals.has_day_rows = True
        table, batches, flags = unpivoted(table, batches, flags)
    top = next(batches, None) or Batch(np.zeros(0, np.int64), [()] * len(table.columns))
    columns = find_columns(table, top, flags, setting.temperatures, notes)
    if not setting.temperatures:
        setting = setting._replace(only_point=point_of(table, setting.only_point))
    is_named = columns.point is not None or (
        bool(columns.values) and all(each.point for each in columns.values)
    )
    if not is_named and setting.only_point is None:
        problem = "No column says which point a reading is for, and there isn't just one."
        remedy = "Add a column called nmi or point, or name it with --point-column."
        raise Refusal(Fault(problem, remedy, name, table.line))
    refuse_days_alone(table, top, columns)
    if setting.temperatures:
        refuse_stations(table, top, columns)
    warn_of_titles(table, columns, notes)
    if not flags.zone:
        warn_of_zones(table, top, columns, setting, notes)

    readers = [_TableReader(table, top, columns, setting, arrivals)] if columns.values else []
    end_columns = end_value_columns(table, top, columns, arrivals)
    if end_columns and arrivals.end_values:
        # The length of the energy that is held says nothing of a table that has none.
        held = setting.held if columns.values else HeldLengths()
        end_setting = setting._replace(end_values=True, held=held)
        end_reader = _TableReader(table, top, end_columns, end_setting, arrivals.end_values)
        end_reader.judges_untimed_rows = not columns.values
        readers.append(end_reader)
    warn_of_unread(table, top, columns, setting, notes, end_columns.places if end_columns else ())
    for batch in chain([top], batches):
        if len(batch.lines):
            for reader in readers:
                reader.read(batch)
        arrivals.on_progress()
    for warning in table.warnings:
        notes.warn(f"{warning.problem} {warning.remedy}", warning.file, warning.line)
    for reader in readers:
        arrivals.usable |= reader.arrivals.usable
        arrivals.zoned |= reader.arrivals.zoned
        if not (notes.faulty or reader.notes.faulty):
            reader.hand_over()


class _TableReader:
    def __init__(
        self, table: Table, top: Batch, columns: Columns, setting: Setting, arrivals: Arrivals
    ):
        self.table, self.columns, self.setting, self.arrivals = table, columns, setting, arrivals
        self.notes = arrivals.notes
        self.clock = clock = FileClock(
            columns.layout, setting.zone, not setting.temperatures, table.file, self.notes
        )
        self.found = Cells()
        self.judges_untimed_rows = True  # false where another reader of the table does
        self.series: list[Series] = []
        self.stamps: list[Ints] = []  # of the rows that are left out, which still show the step

        self._numbers: dict[tuple[object, ...], int] = {}
        of_day = clock.number_stamp if columns.is_numbered else clock.time_stamp
        self._times = Numbering(clock.stamp if columns.date is None else of_day)
        self._lengths = Numbering(minutes_in)
        self._range_ends = Numbering(partial(clock.time_stamp, which=-1))
        self._days = Numbering(clock.day_stamp)
        self._qualities = QualityReader(
            table, top, columns.qualities, setting.temperatures, self.notes
        )
        self._naming = (columns.point, columns.channel, columns.meter, columns.unit)
        self._series = {
            (kind := _kind(each)): Numbering(partial(self.number, kind)) for each in columns.values
        }

    def read(self, batch: Batch) -> None:
        batch, stamps, lengths = self.timed(batch)
        self.arrivals.rows_read += len(stamps)
        if not len(stamps):
            return
        if self.columns.time is None:
            self.check_days(batch, lengths)
        self.arrivals.zoned |= bool(self.clock.zone or (stamps & 1).any())
        qualities = self._qualities.read(batch, [each.place for each in self.columns.values])
        numbers = {kind: self.series_in(batch, each) for kind, each in self._series.items()}
        for column, quality in zip(self.columns.values, qualities, strict=True):
            series, cells = numbers[_kind(column)], batch.columns[column.place]
            times = stamps + 2 * (column.minute or 0)
            self.arrivals.usable |= bool((series >= LEFT_OUT).any())
            kept: slice | Ints = slice(None)
            if series.min() < 0:
                others = np.flatnonzero(series == LEFT_OUT).tolist()
                self.arrivals.unwanted += sum(cells[row] not in (None, "") for row in others)
                self.stamps.append(np.unique(times[others]))
                kept = np.flatnonzero(series >= 0)
                cells = [cells[row] for row in kept.tolist()]
            if cells:
                series, lines = series[kept], batch.lines[kept]
                text = self.values(cells, column.place, series, lines)
                facts = series, times[kept], lengths[kept], lines, quality[kept]
                self.found.add(self.table.columns[column.place], text, *facts)

    def hand_over(self) -> None:
        """Give the arrivals the values that have been read, as whole days."""
        if self.found.texts:
            assembly = Assembly(
                self.table.file, self.columns, self.setting, self.clock, self.series, self.arrivals
            )
            assembly.hand_over(self.found, self.stamps)

    def check_days(self, batch: Batch, lengths: Ints) -> None:
        """In a row for each day, the header's intervals must be each row's."""
        minutes = self.columns.layout.minutes
        for row in np.flatnonzero((lengths != 0) & (lengths != minutes))[:1]:
            problem = (
                f"The row's intervals are {lengths[row]} minutes, but the header's are {minutes}."
            )
            raise Refusal(Fault(problem, ONE_LENGTH, self.table.file, int(batch.lines[row])))

    def timed(self, batch: Batch) -> tuple[Batch, Ints, Ints]:
        """The rows that have times, with their stamps, and their minutes or else zeros."""
        columns, count = self.columns, len(batch.lines)
        readers = (
            (columns.date, self._days),
            (columns.time, self._times),
            (columns.length, self._lengths) if columns.end is None else (columns.end, self._times),
        )
        days, times, ends = found = [
            np.zeros(count, np.int64) if place is None else reader.of(batch.columns[place])
            for place, reader in readers
        ]
        if columns.end is not None:
            lengths = (ends >> 1) - (times >> 1)
        elif columns.length is not None or columns.is_numbered:
            lengths = ends
        elif columns.date is not None and columns.time is not None:
            lengths = (self._range_ends.of(batch.columns[columns.time]) - times) >> 1
        else:
            lengths = ends
        if columns.date is not None:
            lengths %= DAY_MINUTES
        good = np.minimum.reduce(found) != UNREADABLE
        for row in np.flatnonzero(~good).tolist() if self.judges_untimed_rows else ():
            cells, line = batch.row(row), int(batch.lines[row])
            if not self.is_passed_over([*map(stripped, cells)], line):
                place, error = next(
                    (place, reader.errors[cells[place]])
                    for place, reader in readers
                    if place is not None and cells[place] in reader.errors
                )
                self.notes.fault(error.fault(self.table.file, line, self.table.columns[place]))
        return batch.only(good), (days + times)[good], lengths[good]

    def is_passed_over(self, cells: Sequence[object], line: int) -> bool:
        """Whether a row with no time is blank, a header, a row of units, a total or a remark."""
        texts = [str(cell) for cell in cells if cell is not None]
        values = [cells[each.place] for each in self.columns.values]
        if not texts or [*map(key, texts)] == [*filter(None, self.table.columns)]:
            return True
        has_figures = any(re.search("[0-9]", str(cell)) for cell in values if cell is not None)
        if any(map(unit_in, values)) and not has_figures:
            pairs = zip(values, self.columns.values, strict=True)
            return all(unit_in(cell) in (None, each.unit) for cell, each in pairs)
        if line == self.table.line + 1 and any(values) and not has_figures:
            self.notes.warn("The row is taken as part of the header.", self.table.file, line)
            return True
        is_remark = not texts[1:] and not any(values[1:]) and not texts[0][0].isdigit()
        others = {nmi[:10] for nmi in nmis_in([" ".join(texts)])} - {
            (self.setting.only_point or "")[:10]
        }
        if others and self.columns.point is None:
            problem = f"The row names another NMI, {min(others)}, and no column gives the point."
            remedy = "Put each NMI's rows in a file of their own, or add a column called nmi."
            self.notes.fault(Fault(problem, remedy, self.table.file, line))
            return True
        if is_remark and (said := meaning(key(texts[0]))) and said.positive:
            problem = f"The row {quoted(texts[0])} seems to start another channel's readings."
            remedy = "Give each row's channel in a column called channel."
            self.notes.fault(Fault(problem, remedy, self.table.file, line))
            return True
        passed = is_remark or any(map(_CLOSING.match, texts))
        if passed and not texts[0].startswith("# "):
            text = "The row has no time, and is passed over as a total or a remark."
            self.notes.warn(text, self.table.file, line)
        return passed

    def series_in(self, batch: Batch, numbering: Numbering) -> Ints:
        naming = [batch.columns[place] for place in self._naming if place is not None]
        count = len(batch.lines)
        # Most files keep each series' rows together, and then one row speaks for a whole batch.
        if all(each[0] == each[-1] and each.count(each[0]) == count for each in naming):
            found = np.full(count, numbering[tuple(each[0] for each in naming)])
        else:
            found = numbering.of([*zip(*naming, strict=True)])
        for row in np.flatnonzero(found == UNREADABLE).tolist():
            error = numbering.errors[tuple(each[row] for each in naming)]
            place = None if naming[1:] else self.columns.point
            column = None if place is None else self.table.columns[place]
            self.notes.fault_once(error.fault(self.table.file, int(batch.lines[row]), column))
        return found

    def number(self, column: ValueColumn, names: tuple[object, ...]) -> int:
        """The number of the series that a row's point, channel, meter and unit name."""
        given = iter(names)
        point, label, meter, unit = (
            None if place is None else stripped(next(given)) for place in self._naming
        )
        if self.columns.point is None:
            point = column.point or self.setting.only_point or ""
            point = point and (point if self.setting.temperatures else self.arrivals.point(point))
        else:
            point = self.arrivals.point(written(point, "the point"))
        if not self.arrivals.wants(point):
            return LEFT_OUT
        if unit is not None and not unit_in(unit):
            raise Unreadable(f"{quoted(str(unit))} isn't a unit.", "Write kWh, MW or the like.")
        label, meter = ("" if cell is None else written(cell) for cell in (label, meter))
        series = series_of(column, self.columns.layout, point, label, meter, unit_in(unit))
        if series is None:
            if not (self.columns.layout.channels or unit):
                text = f"Channel {quoted(label)} is reactive energy, and is left out."
                self.notes.warn(text, self.table.file)
            return _UNUSED
        identity = column.place, point, series.group, squashed(label), meter, series.unit
        if identity not in self._numbers:
            self._numbers[identity] = len(self.series)
            self.series.append(series)
        return self._numbers[identity]

    def values(self, cells: Sequence[object], place: int, series: Ints, lines: Ints) -> bytes:
        """The cells as plain numbers, each followed by a comma."""
        try:
            text = ",".join(cells)  # type: ignore[arg-type]
            plain = f"{text},".encode()
            # A lone dash is no number, and a semicolon table's 1.234 may be marked as thousands.
            odd = plain.translate(None, b"-.0123456789") != b"," * len(cells) or b"-," in plain
            if not odd and {*map(type, cells)} == {str}:
                return plain
        except TypeError:  # a blank, or a spreadsheet's own number
            pass
        texts = []
        for cell, number, line in zip(cells, series.tolist(), lines.tolist(), strict=True):
            if self.setting.temperatures and isinstance(cell, str) and _NO_FIGURE.fullmatch(cell):
                cell = None
            try:
                texts.append(plain_value(cell, self.series[number].unit))
            except Unreadable as error:
                self.notes.fault(error.fault(self.table.file, line, self.table.columns[place]))
        return f"{','.join(texts)},".encode()


def _kind(column: ValueColumn) -> ValueColumn:
    """What makes a column's series its own. All the times of a day's row share theirs."""
    return column if column.minute is None else column._replace(place=0, minute=0)
