"""Reading a table's energy or end-of-interval values, by its layout and without guessing."""

from typing import NamedTuple

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.cells import unit_in
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import (
    IGNORE,
    JOULES,
    JOULES_A_MINUTE,
    UNITS,
    ColumnRule,
    Layout,
    Role,
)
from ncess.intake.meter.lengths import lengths_as_written, lengths_by_steps
from ncess.intake.meter.market_time import TableClock
from ncess.intake.meter.nem12 import ROUNDED
from ncess.intake.meter.series import Readings, Series, channel_of, joined, point_of
from ncess.intake.meter.table import Indexes, MeterColumn, MeterTable
from ncess.intake.meter.times import written_times
from ncess.intake.meter.values import cell_values, qualities_of
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.tables import ROW_FAULTS
from ncess_domain.calendar import when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DISPATCH_MINUTES, LENGTHS, NULL, Codes, Ints, Mask, moment_of

_NAMING = ("point", "channel", "meter", "unit")
_UNWANTED = -1  # in place of the series of a point that isn't designated
_NOT_ENERGY = -2  # and of a channel that is ignored or reactive


class TableReadings(NamedTuple):
    """What was read from one table, with rows in order of series and then of time."""

    table: MeterTable
    layout: Layout
    role: Role
    series: list[Series]
    rows: Readings
    is_zoned: bool  # whether its times have a zone, and so aren't simply the market's


def read(
    table: MeterTable,
    layout: Layout,
    role: Role,
    setting: ImportContext,
    arrivals: IncomingReadings,
) -> TableReadings | None:
    """Read the columns of one role. Return None if the import takes none of their rows."""
    reader = _Reader(table, layout, role, setting, arrivals)
    parts = [reader.read(column, rule) for column, rule in columns_in_use(table, layout, role)]
    if reader.faults:
        raise Refusal(*reader.faults)
    if not (filled := [part for part in parts if part and len(part.series)]):
        return None
    is_zoned = bool(layout.zone) or reader.times.offsets is not None
    return TableReadings(table, layout, role, list(reader.series), joined(filled), is_zoned)


def columns_in_use(
    table: MeterTable, layout: Layout, role: Role
) -> list[tuple[MeterColumn, ColumnRule]]:
    """List the columns of a role, without optional ones that are blank beside others.

    Every site withdraws, so if all its columns of withdrawal are blank, they count as missing.
    """
    columns = table.having(layout, role)
    used = [(column, rule) for column, rule in columns if not rule.optional or column.texts()]
    lacks_withdrawal = not any(rule.direction == "withdrawal" for _, rule in used)
    if lacks_withdrawal:
        used += [(column, rule) for column, rule in columns if rule.direction == "withdrawal"]
    return used or columns


class _Reader:
    def __init__(
        self,
        table: MeterTable,
        layout: Layout,
        role: Role,
        setting: ImportContext,
        arrivals: IncomingReadings,
    ) -> None:
        self.table, self.layout, self.setting, self.arrivals = table, layout, setting, arrivals
        self.is_end_value = role == "end-value"
        self.faults: list[Fault] = []
        self.series: dict[Series, int] = {}
        self.spellings: dict[str, str] = {}  # so that "Peak" and "PEAK" are one channel
        self.times = written_times(table, layout)
        self.clock = TableClock(table, layout, setting.zone, arrivals.notes)
        self.directions = {squashed(name): way for name, way in (layout.channels or {}).items()}
        column_directions = {rule.direction for _, rule in table.having(layout, role)}
        self.rows_give_direction = len(column_directions) == 1
        # An end value's heading gives its direction and unit, so a row's are its energy's.
        roles = ("point", "", "meter", "") if self.is_end_value else _NAMING
        self.naming = [table.column(layout, name) for name in roles]
        self.names, self.name_of_row = table.combinations(*self.naming)
        if self.times.has_seconds is not None:
            self.faults += self._faults_at(
                np.flatnonzero(self.times.has_seconds),
                "The time isn't on a whole minute.",
                "Give the interval's own time.",
            )

    def read(self, column: MeterColumn, rule: ColumnRule) -> Readings | None:
        """Read one column, for the points and channels that the import takes."""
        series, units = self.series_of_rows(column, rule)
        self.arrivals.usable |= bool((series != _NOT_ENERGY).any())
        if (is_unwanted := series == _UNWANTED).any():
            is_filled = column.where(lambda cell: cell is not None)
            self.arrivals.unwanted += int((is_unwanted & is_filled).sum())
        if self.faults or series.max() < 0:
            return None

        quality = qualities_of(column, self.table, self.layout)
        is_filler = (series < 0) | (quality == NULL)
        if self.layout.zone:
            is_filler |= column.where(self.is_blank_or_zero)
        minutes, is_placed = self.clock.market_times(self.times, series, is_filler)
        order = _in_order(series, minutes, is_placed & (series >= 0))
        series, minutes, lines = series[order], minutes[order], self.table.lines[order]
        if not len(series):
            return None
        lengths = self.lengths(series, minutes, order)
        starts = minutes - lengths if self.layout.stamps == "end" else minutes
        rows = Readings(series, starts, lengths, lines, np.zeros_like(starts), quality[order])
        self.fill_values(rows, column, column.indexes[order], units[order])
        return self.on_edges(rows)

    def is_blank_or_zero(self, cell: object) -> bool:
        text = str(cell)
        return text in (self.layout.missing or ()) or not set(text) & set("123456789")

    def series_of_rows(self, column: MeterColumn, rule: ColumnRule) -> tuple[Indexes, Codes]:
        """Return each row's series, and its unit as a place in UNITS."""
        series, units = np.zeros(len(self.names), np.int32), np.zeros(len(self.names), np.uint8)
        told = set[str]()
        for number, names in enumerate(self.names):
            try:
                series[number], units[number] = self.series_named(column, rule, *names)
            except Unreadable as error:
                series[number] = _NOT_ENERGY
                if error.problem not in told and len(told) < ROW_FAULTS:
                    told.add(error.problem)
                    line = self.table.first_line(self.name_of_row == number)
                    self.faults.append(error.fault(self.table.file, line))
        return series.take(self.name_of_row), units.take(self.name_of_row)

    def series_named(
        self, column: MeterColumn, rule: ColumnRule, *cells: object
    ) -> tuple[int, int]:
        point_cell, channel_cell, meter_cell, unit_cell = cells
        point = rule.point or self.layout.point or self.setting.only_point or ""
        if self.naming[0] or point:
            point = point_of(point_cell if self.naming[0] else point, self.arrivals)
        if not self.arrivals.wants(point):
            return _UNWANTED, 0

        unit = rule.unit if unit_cell is None else unit_in(unit_cell)
        if unit is None and unit_cell is not None:
            raise Unreadable(
                f"{quoted(str(unit_cell))} isn't a unit.", "Write kWh, MW or the like."
            )
        row_channel = "" if self.is_end_value else channel_of(point_cell, channel_cell)
        row_direction = self.direction_of(row_channel)
        if IGNORE in (row_direction, self.directions.get(unit or "")) or unit not in (None, *UNITS):
            return _NOT_ENERGY, 0
        if unit is None:
            raise Unreadable("Nothing says the row's unit.", "Give --unit.")
        direction = (row_direction if self.rows_give_direction else None) or rule.direction
        if direction is None:
            raise Unreadable("Nothing says the row's direction.", "Fill in its channel.")

        channel = row_channel or rule.channel or ""
        is_nem12 = words.direction_of(channel) == direction and not (row_channel and rule.channel)
        series = Series(
            point=point,
            direction=direction,
            channel=self.spellings.setdefault(squashed(channel), channel),
            suffix=words.suffix_in(channel) if is_nem12 else None,
            circuit=" ".join(
                [direction, *map(words.circuit_of, (row_channel, rule.channel or ""))]
            ),
            meter="" if meter_cell is None else str(meter_cell),
            column=column.label,
        )
        return self.series.setdefault(series, len(self.series)), UNITS.index(unit)

    def direction_of(self, channel: str) -> str | None:
        """Look a channel up by its whole name, or else by its suffix."""
        suffix = squashed(words.suffix_in(channel) or "")
        return self.directions.get(squashed(channel)) or self.directions.get(suffix)

    def lengths(self, series: Indexes, minutes: Ints, order: Ints | slice) -> Ints:
        times, layout = self.times, self.layout
        if times.lengths is not None:
            lines = self.table.lines[order]
            return lengths_as_written(
                times.lengths[order], times.minutes[order], lines, self.table, layout
            )
        if layout.minutes or layout.shape == "row-per-day":
            return np.full(len(series), layout.minutes or layout.step)
        return lengths_by_steps(series, minutes, layout)

    def fill_values(
        self, rows: Readings, column: MeterColumn, cells: Indexes, units: Codes
    ) -> None:
        """Give the rows their joules, and the quality NULL where they have none."""
        for unit in range(int(units.min()), int(units.max()) + 1):
            name = UNITS[unit]
            for length in [None] if name in JOULES or self.is_end_value else LENGTHS:
                chosen = units == unit
                if length:
                    chosen &= rows.lengths == length
                if chosen.any():
                    factor = JOULES.get(name) or JOULES_A_MINUTE[name] * (
                        length or DISPATCH_MINUTES
                    )
                    self.fill(rows, chosen, column, cells, name, factor)
        rows.values[rows.quality == NULL] = 0
        if self.layout.negative:
            is_negative = np.array([its.direction == self.layout.negative for its in self.series])
            rows.values[is_negative[rows.series]] *= -1

    def fill(
        self,
        rows: Readings,
        chosen: Mask,
        column: MeterColumn,
        cells: Indexes,
        unit: str,
        factor: int,
    ) -> None:
        values = cell_values(column, unit, factor, self.layout.missing or ())
        np.copyto(rows.values, values.values.take(cells), where=chosen)
        if values.is_missing.any():
            rows.quality[values.is_missing[cells] & chosen] = NULL
        chosen = chosen & (rows.quality != NULL)
        if values.errors:
            faulty = np.flatnonzero(np.isin(cells, list(values.errors)) & chosen)[:ROW_FAULTS]
            for row in faulty.tolist():
                error, line = values.errors[cells[row]], int(rows.lines[row])
                self.faults.append(error.fault(self.table.file, line, column.name or None))
        if values.is_rounded.any() and (rounded := values.is_rounded[cells] & chosen).any():
            line, count = int(rows.lines[rounded].min()), int(rounded.sum())
            self.arrivals.notes.warn(ROUNDED, self.table.file, line, count)

    def on_edges(self, rows: Readings) -> Readings:
        """Refuse a value between the edges of its intervals, and drop a blank that is there."""
        is_off = rows.starts % rows.lengths != 0
        if not is_off.any():
            return rows
        for row in np.flatnonzero(is_off & (rows.quality != NULL))[:ROW_FAULTS]:
            time = rows.starts[row] + rows.lengths[row] * (self.layout.stamps == "end")
            problem = (
                f"{when(moment_of(time))} in market time isn't the "
                f"{self.layout.stamps} of a {rows.lengths[row]}-minute interval."
            )
            remedy = "Check the time, and any --minutes or --zone."
            self.faults.append(Fault(problem, remedy, self.table.file, int(rows.lines[row])))
        return rows.at(~is_off)

    def _faults_at(self, rows: Ints, problem: str, remedy: str) -> list[Fault]:
        lines = self.table.lines[rows[:ROW_FAULTS]].tolist()
        return [Fault(problem, remedy, self.table.file, line) for line in lines]


def _in_order(series: Indexes, minutes: Ints, is_kept: Mask) -> Ints | slice:
    """Order the kept rows by series and then by time, as most files have them already."""
    follows = (series[1:] == series[:-1]) & (minutes[1:] >= minutes[:-1])
    if is_kept.all() and (follows | (series[1:] > series[:-1])).all():
        return slice(None)
    keys = series.astype(np.int64) << 32 | minutes
    kept = np.flatnonzero(is_kept)
    return kept[np.argsort(keys[kept], kind="stable")]
