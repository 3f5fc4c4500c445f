"""This module reads a table's energy or end values as its layout directs, without guessing.

The `Layout` says how to read the table. It gives each column a `ColumnRule`: its *role*, such as
"value" (energy) or "point", and any unit, direction, channel or point that holds for the whole
column. `layout.stamps` says whether a time is an interval's "start" or "end". A *channel* is the
file's name for what is measured, such as E1 or Peak. An *end value* is the MW at an interval's end.
A *series* is what one column gives for one metered point, channel and meter, and its *direction* is
withdrawal from the grid or injection into it. The result is a set of parallel arrays, with times as
minutes in market time (the market's clock, with no daylight saving) and values in joules. A row's
*quality* says whether it was measured or estimated, and the quality NULL marks a row with no value.

`table_import` calls `read`, and then has the result checked. `IncomingReadings` collects the whole
import: it knows which points are wanted, and keeps the counts and the warnings.
"""

from typing import NamedTuple

import numpy as np

from ncess.intake import questions
from ncess.intake.meter import vocabulary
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
from ncess.intake.meter.nem12_days import ROUNDED
from ncess.intake.meter.series import Readings, Series, channel_of, join_readings, point_of
from ncess.intake.meter.table import Indexes, MeterColumn, MeterTable
from ncess.intake.meter.times import written_times
from ncess.intake.meter.values import cell_values, qualities_of
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.tables import MOST_ROW_FAULTS
from ncess_domain.calendar import format_time
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DISPATCH_MINUTES, LENGTHS, NULL, Codes, Ints, Mask, moment_of

# Series are numbered from 0. These stand in for the number of a row that isn't read.
_UNWANTED = -1  # no contract has its point
_NOT_ENERGY = -2  # its channel is ignored, its unit isn't one of energy or power, or it has a fault


class TableReadings(NamedTuple):
    """This holds what was read from one table, with rows in order of series and then of time."""

    table: MeterTable
    layout: Layout
    role: Role
    series: list[Series]  # `rows.series` indexes this
    rows: Readings
    is_zoned: bool  # whether the layout or the rows stated a time zone


def read(
    table: MeterTable,
    layout: Layout,
    role: Role,
    context: ImportContext,
    incoming: IncomingReadings,
) -> TableReadings | None:
    """Read the columns of one role, or refuse. Return None if the import wants none of the rows."""
    reader = _ColumnReader(table, layout, role, context, incoming)
    parts = []
    for column, rule in _columns_in_use(table, layout, role):
        rows = reader.read(column, rule)
        if rows and len(rows.series):
            parts.append(rows)
    if reader.faults:
        raise Refusal(*reader.faults)
    if not parts:
        return None
    is_zoned = bool(layout.zone) or reader.times.offsets is not None
    return TableReadings(
        table, layout, role, list(reader.series_numbers), join_readings(parts), is_zoned
    )


def _columns_in_use(
    table: MeterTable, layout: Layout, role: Role
) -> list[tuple[MeterColumn, ColumnRule]]:
    """List the columns of a role, less any optional column that is wholly blank.

    A built-in layout marks a column as optional if a site may have nothing to put in it. If a blank
    column were read, the point's net readings would all be missing.

    Blank optional columns are still kept in two cases. If no withdrawal column would be left, the
    withdrawal columns are kept, since every site draws some energy from the grid. If no column at
    all would be left, all are kept. So a blank injection column beside a filled withdrawal column
    is dropped, but a blank withdrawal column beside a filled injection column is read as missing
    data.
    """
    columns = table.having(layout, role)
    in_use = [(column, rule) for column, rule in columns if not rule.optional or column.texts()]
    if not any(rule.direction == "withdrawal" for _, rule in in_use):
        in_use += [(column, rule) for column, rule in columns if rule.direction == "withdrawal"]
    return in_use or columns


class _ColumnReader:
    """This reads a table's value columns one by one, numbering series and gathering faults."""

    def __init__(
        self,
        table: MeterTable,
        layout: Layout,
        role: Role,
        context: ImportContext,
        incoming: IncomingReadings,
    ) -> None:
        self.table = table
        self.layout = layout
        self.context = context
        self.incoming = incoming
        self.is_end_value = role == "end-value"
        self.faults: list[Fault] = []
        self.series_numbers: dict[Series, int] = {}
        # The first spelling seen of each channel, so that "Peak" and "PEAK" are one channel.
        self.spellings: dict[str, str] = {}
        self.times = written_times(table, layout)
        self.clock = TableClock(table, layout, context.zone, incoming.notes)
        # The layout's direction, or IGNORE, for each channel. `squashed` drops case and spacing.
        self.directions = {squashed(name): way for name, way in (layout.channels or {}).items()}
        # With an Import column beside an Export column, say, the columns decide the direction.
        # A row's channel may decide it only if the layout gives every column the same direction.
        column_directions = {rule.direction for _, rule in table.having(layout, role)}
        self.rows_give_direction = len(column_directions) == 1

        # Columns of channels and units describe only the energy, so end values don't use them.
        self.point_column = table.column(layout, "point")
        channel_column = None if self.is_end_value else table.column(layout, "channel")
        unit_column = None if self.is_end_value else table.column(layout, "unit")
        # An identity is a distinct (point, channel, meter, unit) of cells. Many rows share one,
        # so each is worked out once. `identity_of_row` gives each row's index into `identities`.
        self.identities, self.identity_of_row = table.combinations(
            self.point_column, channel_column, table.column(layout, "meter"), unit_column
        )
        if self.times.has_seconds is not None:  # it is a mask of such rows, if there are any
            problem = "The time isn't on a whole minute."
            for line in table.lines[self.times.has_seconds][:MOST_ROW_FAULTS].tolist():
                self.faults.append(
                    Fault(problem, "Give the interval's own time.", table.file, line)
                )

    def read(self, column: MeterColumn, rule: ColumnRule) -> Readings | None:
        """Read one column. Return None if none of its rows is wanted, or there are faults."""
        series, units = self.series_of_rows(column, rule)
        # Note that the file has energy in it, even if only at points that no contract wants.
        self.incoming.usable |= bool((series != _NOT_ENERGY).any())
        is_unwanted = series == _UNWANTED
        if is_unwanted.any():
            is_filled = column.rows_where(lambda cell: cell is not None)
            self.incoming.unwanted += int((is_unwanted & is_filled).sum())
        if self.faults or series.max() < 0:  # a negative number marks a row that isn't read
            return None

        quality = qualities_of(column, self.table, self.layout)
        # When clocks jump from 02:00 to 03:00, some files still have rows for that hour, padded
        # with blanks or zeros. `market_times` drops a row in that hour if it is such filler, and
        # otherwise refuses it. Zeros count as filler only if the layout names a time zone.
        is_filler = (series < 0) | (quality == NULL)
        if self.layout.zone:
            is_filler |= column.rows_where(self.is_blank_or_zero)
        minutes, has_market_time = self.clock.market_times(self.times, series, is_filler)

        order = _sorting_order(series, minutes, is_kept=has_market_time & (series >= 0))
        series = series[order]
        minutes = minutes[order]
        if not len(series):
            return None
        lengths = self.interval_lengths(series, minutes, order)
        starts = minutes - lengths if self.layout.stamps == "end" else minutes
        rows = Readings(
            series=series,
            starts=starts,
            lengths=lengths,
            lines=self.table.lines[order],
            values=np.zeros_like(starts),  # `fill_values` sets these below
            quality=quality[order],
        )
        # A column keeps each distinct cell once, and `indexes` says which cell each row has.
        self.fill_values(rows, column, cell_of_row=column.indexes[order], units=units[order])
        return self.without_misaligned(rows)

    def is_blank_or_zero(self, cell: object) -> bool:
        """Say whether a cell is a code for no reading, or has no digit but 0."""
        text = str(cell)
        return text in (self.layout.missing or ()) or set(text).isdisjoint("123456789")

    def series_of_rows(self, column: MeterColumn, rule: ColumnRule) -> tuple[Indexes, Codes]:
        """Return each row's series number, and its unit as an index into UNITS.

        Rows that can't be understood are marked _NOT_ENERGY. Each distinct problem adds one fault,
        at the first row that has it, up to MOST_ROW_FAULTS.
        """
        series = np.zeros(len(self.identities), np.int32)
        units = np.zeros(len(self.identities), np.uint8)
        reported_problems = set[str]()
        for number, identity in enumerate(self.identities):
            try:
                series[number], units[number] = self.series_and_unit(column, rule, identity)
            except Unreadable as error:
                series[number] = _NOT_ENERGY
                if (
                    error.problem not in reported_problems
                    and len(reported_problems) < MOST_ROW_FAULTS
                ):
                    reported_problems.add(error.problem)
                    line = self.table.first_line(self.identity_of_row == number)
                    self.faults.append(error.fault(self.table.file, line))
        return series.take(self.identity_of_row), units.take(self.identity_of_row)

    def series_and_unit(
        self, column: MeterColumn, rule: ColumnRule, identity: tuple[object, ...]
    ) -> tuple[int, int]:
        """Return the series number and unit index for a column's rows of one identity.

        For rows that aren't to be read, return _UNWANTED or _NOT_ENERGY with a dummy unit of 0.
        Raise Unreadable if the point, the unit or the direction can't be told.
        """
        point_cell, channel_cell, meter_cell, unit_cell = identity
        point = self.point_for(rule, point_cell)
        if not self.incoming.wants(point):
            return _UNWANTED, 0

        unit = rule.unit if unit_cell is None else unit_in(unit_cell)
        if unit is None and unit_cell is not None:
            raise Unreadable(
                f"{quoted(str(unit_cell))} isn't a unit.", "Write kWh, MW or the like."
            )
        # A channel may have its own cell, or follow the point's name, as in 8001000001-E1.
        row_channel = "" if self.is_end_value else channel_of(point_cell, channel_cell)
        row_direction = self.direction_of(row_channel)
        # A unit's name may be given as a channel to ignore, which leaves out the rows in that unit.
        is_ignored = IGNORE in (row_direction, self.directions.get(unit or ""))
        if is_ignored or unit not in (None, *UNITS):  # such as kvarh, which is reactive energy
            return _NOT_ENERGY, 0
        if unit is None:
            raise Unreadable(
                "Nothing says the row's unit.", "Give --unit.", question=questions.UNIT
            )
        direction = row_direction if row_direction and self.rows_give_direction else rule.direction
        if direction is None:
            raise Unreadable("Nothing says the row's direction.", "Fill in its channel.")

        column_channel = rule.channel or ""
        channel = row_channel or column_channel
        # NEM12, the standard meter file format, names channels by suffixes such as E1 (withdrawal)
        # and B1 (injection). A series with a suffix is stored as that NEM12 channel, while the
        # others are added into one net value. It gets no suffix if its direction disagrees with its
        # name, as when the layout calls E1 injection. It also gets none if both the row and the
        # column name a channel, since one name alone then doesn't identify the series.
        has_two_names = bool(row_channel and column_channel)
        is_nem12 = vocabulary.direction_of(channel) == direction and not has_two_names
        series = Series(
            point=point,
            direction=direction,
            channel=self.spellings.setdefault(squashed(channel), channel),
            suffix=vocabulary.suffix_in(channel) if is_nem12 else None,
            # Series that take turns to measure one load, such as peak and off-peak, share this key.
            circuit=" ".join(
                [
                    direction,
                    vocabulary.circuit_of(row_channel),
                    vocabulary.circuit_of(column_channel),
                ]
            ),
            meter="" if meter_cell is None else str(meter_cell),
            column=column.label,  # its heading, or its number if the heading isn't unique
        )
        number = self.series_numbers.setdefault(series, len(self.series_numbers))
        return number, UNITS.index(unit)

    def point_for(self, rule: ColumnRule, point_cell: object) -> str:
        """Return the point in a row's cell, if the table has a column of points.

        Otherwise use the point given for this column, or for the table, or the contract's only
        point. Return "" if there is none.
        """
        if self.point_column:
            return point_of(point_cell, self.incoming)
        point = rule.point or self.layout.point or self.context.only_point
        return point_of(point, self.incoming) if point else ""

    def direction_of(self, channel: str) -> str | None:
        """Return the layout's direction for a channel, by its whole name or else its suffix.

        For example, a direction given for E1 also applies to "4027#E1". Return None if none is
        given.
        """
        suffix = squashed(vocabulary.suffix_in(channel) or "")
        return self.directions.get(squashed(channel)) or self.directions.get(suffix)

    def interval_lengths(self, series: Indexes, minutes: Ints, order: Ints | slice) -> Ints:
        """Return the length of each sorted row's interval, in minutes.

        It comes from the row itself, or else the layout, or else the gaps between the rows' times.
        """
        times, layout = self.times, self.layout
        if times.lengths is not None:
            lines = self.table.lines[order]
            return lengths_as_written(
                times.lengths[order], times.minutes[order], lines, self.table, layout
            )
        if layout.minutes or layout.shape == "row-per-day":
            # In a table with a row for each day, `step` is the gap between its columns' times.
            return np.full(len(series), layout.minutes or layout.step)
        return lengths_by_steps(series, minutes, layout)

    def fill_values(
        self, rows: Readings, column: MeterColumn, cell_of_row: Indexes, units: Codes
    ) -> None:
        """Give the rows their joules, and the quality NULL where they have none."""
        for unit_index in range(int(units.min()), int(units.max()) + 1):
            unit = UNITS[unit_index]
            for is_chosen, joules in self.conversions(unit, units == unit_index, rows.lengths):
                if is_chosen.any():
                    self.fill_chosen(rows, is_chosen, column, cell_of_row, unit, joules)
        rows.values[rows.quality == NULL] = 0
        if self.layout.negative:  # the file writes this direction with a minus sign
            is_series_negated = [
                series.direction == self.layout.negative for series in self.series_numbers
            ]
            is_row_negated = np.array(is_series_negated)[rows.series]
            rows.values[is_row_negated] *= -1

    def conversions(self, unit: str, has_unit: Mask, lengths: Ints) -> list[tuple[Mask, int]]:
        """Return pairs of a mask of rows, and the joules that a value of 1 means in those rows.

        A unit of energy needs one pair: 1 kWh is always 3,600,000 joules. A unit of power needs a
        pair for each length of interval: 1 kW is 300,000 joules over 5 minutes, but 1,800,000 over
        30. An end value always uses 5 minutes, whatever the length of its row.
        """
        if unit in JOULES:
            return [(has_unit, JOULES[unit])]
        if self.is_end_value:  # it is stored as the energy of five minutes at that power
            return [(has_unit, JOULES_A_MINUTE[unit] * DISPATCH_MINUTES)]
        return [
            (has_unit & (lengths == length), JOULES_A_MINUTE[unit] * length) for length in LENGTHS
        ]

    def fill_chosen(
        self,
        rows: Readings,
        is_chosen: Mask,
        column: MeterColumn,
        cell_of_row: Indexes,
        unit: str,
        joules: int,
    ) -> None:
        """Set the chosen rows to their cells times `joules`, noting faults and any rounding."""
        # This converts each distinct cell once. `is_rounded` marks those that aren't whole joules.
        cells = cell_values(column, unit, joules, self.layout.missing or ())
        np.copyto(rows.values, cells.values.take(cell_of_row), where=is_chosen)
        if cells.is_missing.any():
            rows.quality[cells.is_missing[cell_of_row] & is_chosen] = NULL
        has_value = is_chosen & (rows.quality != NULL)
        if cells.errors:
            is_faulty = np.isin(cell_of_row, list(cells.errors)) & has_value
            for row in np.flatnonzero(is_faulty)[:MOST_ROW_FAULTS].tolist():
                error = cells.errors[cell_of_row[row]]
                line = int(rows.lines[row])
                self.faults.append(error.fault(self.table.file, line, column.name or None))
        if cells.is_rounded.any():
            rounded_lines = rows.lines[cells.is_rounded[cell_of_row] & has_value]
            if len(rounded_lines):
                first_line = int(rounded_lines.min())
                self.incoming.notes.warn(ROUNDED, self.table.file, first_line, len(rounded_lines))

    def without_misaligned(self, rows: Readings) -> Readings:
        """Drop rows that are off the clock's grid, and add a fault for those that have a value.

        A half hour must start on the hour or at half past, so one from 17:10 to 17:40 is dropped.
        Its fault cites 17:10 if the file gives start times, or 17:40 if it gives end times. If the
        row has no value, it is dropped without a fault.
        """
        is_misaligned = rows.starts % rows.lengths != 0
        if not is_misaligned.any():
            return rows
        for row in np.flatnonzero(is_misaligned & (rows.quality != NULL))[:MOST_ROW_FAULTS]:
            time = rows.starts[row]
            if self.layout.stamps == "end":
                time += rows.lengths[row]
            problem = (
                f"{format_time(moment_of(time))} in market time isn't the "
                f"{self.layout.stamps} of a {rows.lengths[row]}-minute interval."
            )
            remedy = "Check the time, and any --minutes or --zone."
            self.faults.append(Fault(problem, remedy, self.table.file, int(rows.lines[row])))
        return rows.at(~is_misaligned)


def _sorting_order(series: Indexes, minutes: Ints, is_kept: Mask) -> Ints | slice:
    """Return an index that picks the kept rows, in order of series and then of time.

    For example, series [1, 0, 0] at minutes [0, 30, 0] give the index [2, 1, 0]. If every row is
    kept and is already in order, the result is a slice of everything, which saves copying the
    arrays.
    """
    continues_series = (series[1:] == series[:-1]) & (minutes[1:] >= minutes[:-1])
    starts_later_series = series[1:] > series[:-1]
    if is_kept.all() and (continues_series | starts_later_series).all():
        return slice(None)
    sort_keys = series.astype(np.int64) << 32 | minutes  # the series is in the high bits
    kept_rows = np.flatnonzero(is_kept)
    return kept_rows[np.argsort(sort_keys[kept_rows], kind="stable")]
