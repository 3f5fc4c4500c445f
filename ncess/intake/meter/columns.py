"""Which columns of a table hold what. Sign, unit and stamps are never guessed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ncess.intake.meter import known
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import (
    CELSIUS,
    is_length,
    is_time_of_day,
    stripped,
    times_of_day,
    unit_in,
)
from ncess.intake.meter.headers import TimesOfDay, times_in
from ncess.intake.meter.headings import (
    both_ends,
    end_named,
    is_nmi,
    meaning,
    self_explained,
    unit_named,
)
from ncess.intake.meter.layout import IGNORE, UNITS, MeterLayout, overlaid
from ncess.intake.meter.notes import Notes
from ncess.intake.meter.qualities import QualityColumns, find_qualities
from ncess.intake.spelling import key, quoted, squashed
from ncess.intake.tables import Table
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS

_DEMAND = (
    'For AEMO\'s demand file, give --time-column "Trading Interval" '
    '--value-column "Operational Demand (MW)" --unit mw --positive withdrawal --stamps start.'
)
_TIME_ADVICE = "Name it with --time-column, and with --date-column too if the dates are apart."
_VALUE_ADVICE = (
    "If one column holds all the readings, name it with --value-column. If several do, name each "
    'with --channel "HEADER=withdrawal" or --channel "HEADER=injection".'
)
_FAHRENHEIT = re.compile("(^|_)(f|degf|fahrenheit|kelvin)(_|$)|te?mp(erature)?f$")
_NUMBER = re.compile(r"[-+(]?[0-9.,]+(e[-+]?[0-9]+)?\)?( ?[km]?wh?)?", re.IGNORECASE)
_OF_PERIODS = re.compile("period|interval|^hh|^ti$")


class ValueColumn(NamedTuple):
    place: int
    positive: str | None  # None if only each row's channel says
    unit: str | None  # None if only each row's unit says
    group: str = ""  # columns of one group add up, and a reading needs a value in each group
    minute: int | None = None  # of the day, in a table with a row for each day
    point: str | None = None  # if its heading names one
    suffix: str | None = None  # likewise


class Columns(NamedTuple):
    """The place of each column, or None where the table lacks it."""

    values: Sequence[ValueColumn]
    time: int | None
    date: int | None
    end: int | None  # where the table has both ends of each interval
    length: int | None
    point: int | None
    channel: int | None
    meter: int | None
    unit: int | None
    qualities: QualityColumns
    stamps: str
    is_known: bool  # whether its headers are a known layout's
    is_numbered: bool  # whether only their numbers place a day's intervals
    layout: MeterLayout  # the user's flags, over those of a known layout
    end_values: Sequence[ValueColumn]  # of MW at each interval's end, which aren't among `values`

    @property
    def places(self) -> set[int | None]:
        """Of all that are read."""
        naming = self.point, self.channel, self.meter, self.unit
        timing = self.time, self.date, self.end, self.length
        values = (column.place for column in (*self.values, *self.end_values))
        return {*naming, *timing, *self.qualities.places, *values}


def find_columns(
    table: Table, top: Batch, flags: MeterLayout, temperatures: bool, notes: Notes
) -> Columns:
    """Read a header together with the user's flags, and with the rows just below it."""
    return _Finder(table, top, flags, temperatures, notes).columns()


class _Finder:
    def __init__(
        self, table: Table, top: Batch, flags: MeterLayout, temperatures: bool, notes: Notes
    ) -> None:
        self.table, self.top, self.temperatures, self.notes = table, top, temperatures, notes
        self.names = [squashed(column) for column in table.columns]
        self.faults: list[Fault] = []
        self.flags = self.layout = flags
        self.known = known.layout_of(self.names, temperatures)
        if self.known:
            its = self.known.layout
            if self.known.values and squashed(flags.value_column or "") not in (
                "",
                *self.known.values,
            ):
                its = replace(its, unit=None)
            if squashed(flags.time_column or "") not in ("", its.time_column):
                its = replace(its, date_column=None, stamps=None, zone=None)
            self.layout = replace(overlaid(its, flags), zone=its.zone or flags.zone)
        self.end_values = [] if temperatures else self.end_value_columns()

    def end_value_columns(self) -> list[ValueColumn]:
        """Find the columns of MW at each interval's end, but not one that a flag ignores."""
        directions = dict(known.END_VALUES)
        if self.known and self.known.end_value:
            directions[self.known.end_value] = "injection"
        ignored = {squashed(n) for n, way in (self.flags.channels or {}).items() if way == IGNORE}
        return [
            ValueColumn(place, directions[name], "mw", group=name)
            for place, name in enumerate(self.names)
            if name in directions and name not in ignored
        ]

    def columns(self) -> Columns:
        layout, day = self.layout, times_in(self.table.columns)
        point = channel = meter = unit = length = None
        if not self.temperatures:
            point = self.find(layout.point_column, [*known.POINTS, *self.of_nmis()])
            channel = self.find(layout.channel_column, known.CHANNELS)
            meter = self.find(None, known.METERS)
            unit = self.find(None, (name for name in known.UNIT_COLUMNS if self.has_units(name)))
        quality = self.find(layout.quality_column, ())
        if day:
            time, date = None, self.date(layout.date_column or layout.time_column)
            values, is_numbered = self.values_of_day(day), day.is_numbered
        else:
            time, date, is_numbered = self.time_and_date()
            values = self.values(channel is not None, point is not None)
        if date is not None and "trading" in self.names[date]:
            self.doubt_trading_day(is_numbered, day)
        self.refuse_if_faulty()

        values = [self.settled(each, channel is not None, unit is not None) for each in values]
        end_values = [] if day else self.end_values
        if not values:  # so the flags can only be about these, and must agree with their headers
            end_values = [self.settled(column, False, False) for column in end_values]
        end, pair = None, None if time is None else both_ends(self.table.columns, time)
        # With both ends given, it doesn't matter which a flag names.
        if day and day.stamps == "end":
            stamps = self.stamps(day.stamps)
        elif is_numbered or (day.stamps if day else self.has_ranges(time)):
            stamps = "start"
        elif (
            pair and self.names[time or 0] not in known.TIMES and (date is None or time == pair[0])
        ):
            (time, end), stamps = pair, "start"
        else:
            stamps = self.stamps(None if time is None else known.TIMES.get(self.names[time]))
            end = pair[1] if pair and time == pair[0] and stamps == "start" else None
            if time is not None and end_named(self.table.columns[time]) not in (None, stamps):
                name = self.table.columns[time]
                self.warn(f"The column {name} is read as {stamps}s, whatever its name says.")
        self.refuse_if_faulty()
        if day and stamps == "start" and max(day.times.values()) == DAY_MINUTES:
            self.warn("Its times run up to 24:00, as ends do. If they are, give --stamps end.")
        if not self.temperatures and end is None:
            length = self.find(None, filter(self.has_lengths, known.LENGTH_COLUMNS))
        taken = time, date, end, length, point, channel, meter, unit
        places = [each.place for each in values]
        qualities = find_qualities(self.table, self.top, places, taken, quality, bool(day))
        # A flag vouches for the length of a day's numbered intervals, and so does each row's own.
        is_numbered &= not (day and (self.flags.minutes or length is not None))
        kinds = bool(self.known), is_numbered
        return Columns(values, *taken, qualities, stamps, *kinds, self.layout, end_values)

    def time_and_date(self) -> tuple[int | None, int | None, bool]:
        """Their places, and whether the times are the numbers of a day's intervals."""
        layout = self.layout
        has_dates = layout.date_column or not {*known.DATES}.isdisjoint(self.names)
        time = self.find(layout.time_column, [*known.TIMES, *[known.TIME_OF_DAY] * bool(has_dates)])
        if time is None:
            if not layout.time_column:
                problem = "No time column is called interval_start or interval_end."
                self.refuse(problem, _TIME_ADVICE)
            return None, self.find(layout.date_column, ()), False
        is_numbered = bool(_OF_PERIODS.search(self.names[time])) and any(
            re.fullmatch("[1-9][0-9]{0,2}", str(cell)) for cell in self.texts(time, 3)
        )
        if is_numbered and not layout.minutes:
            problem = "Its intervals are numbered, and nothing says how long they are."
            self.refuse(problem, "Give --minutes 5, 15 or 30, if number 1 starts at midnight.")
        if is_numbered or any(map(is_time_of_day, self.top.columns[time][:3])):
            return time, self.date(layout.date_column), is_numbered
        if self.find(layout.date_column, ()) not in (None, time):
            self.warn("The times have dates of their own, so the column of dates isn't read.")
        return time, None, False

    def doubt_trading_day(self, is_numbered: bool, day: TimesOfDay | None) -> None:
        """A Trading Day starts at 08:00 in the WEM and 04:00 in the NEM, and runs past midnight."""
        if is_numbered:
            self.refuse(
                "Its intervals are numbered within a Trading Day, which doesn't start at midnight.",
                "Give their dates and times. If number 1 does start at midnight, rename the "
                "column of dates to date.",
            )
        elif not day or min(day.times.values()) <= day.minutes:
            self.warn(
                "Its Trading Dates are read as calendar dates. If a time after midnight belongs "
                "to the next day, give it that day's date."
            )

    def texts(self, place: int, count: int = 20) -> list[str]:
        """The first few cells of a column, without the blanks."""
        cells = map(stripped, self.top.columns[place][:count])
        return [str(cell) for cell in cells if cell is not None]

    def numeric(self) -> list[int]:
        """Return the columns that have a number near the top, and so could hold energy."""
        return [
            place
            for place in range(len(self.names))
            if self.names[place] not in known.END_VALUES
            and any(_NUMBER.fullmatch(text) for text in self.texts(place, len(self.top.lines)))
        ]

    def of_nmis(self) -> list[str]:
        """Columns that hold NMIs, under headings that could mean something else."""
        return [
            name
            for place, name in enumerate(self.names)
            if re.search("nmi|connectionpoint", name)
            and (texts := self.texts(place))
            and all(map(is_nmi, texts))
        ]

    def has_lengths(self, name: str) -> bool:
        return name in self.names and any(map(is_length, self.texts(self.names.index(name))))

    def refuse(self, problem: str, remedy: str) -> None:
        if "operationaldemandmw" in self.names and not self.temperatures:
            remedy = _DEMAND
        if (fault := Fault(problem, remedy, self.table.file, self.table.line)) not in self.faults:
            self.faults.append(fault)

    def refuse_if_faulty(self) -> None:
        if self.faults:
            raise Refusal(*self.faults)

    def warn(self, text: str) -> None:
        self.notes.warn(text, self.table.file, self.table.line)

    def find(self, named: str | None, usual: Iterable[str]) -> int | None:
        wanted = [squashed(named)] if named else usual
        place = next((self.names.index(name) for name in wanted if name in self.names), None)
        if named and place is None:
            columns = filter(None, self.table.columns)
            self.refuse(f"No column is called {quoted(named)}.", suggest(key(named), columns))
        return place

    def has_units(self, name: str) -> bool:
        """Whether a column holds units of measure. A "Unit" may be a generator, or a flat."""
        return name in self.names and any(map(unit_in, self.top.columns[self.names.index(name)]))

    def date(self, named: str | None) -> int | None:
        place = self.find(named, known.DATES)
        if place is None and not named:
            self.refuse("It has times of day, but no column called date.", "Give --date-column.")
        return place

    def values_of_day(self, day: TimesOfDay) -> list[ValueColumn]:
        if self.layout.value_column:
            self.warn("Every time of day is read, so --value-column doesn't apply.")
        if not self.temperatures and day.minutes not in LENGTHS:
            remedy = "Ask for intervals of 5, 15 or 30 minutes. Longer readings are never spread."
            self.refuse(f"Its times of day are {day.minutes} minutes apart.", remedy)
        elif not self.temperatures:
            stated = self.flags.minutes and str(self.flags.minutes)
            self.settle("minutes", stated or None, str(day.minutes), "")
            self.layout = replace(self.layout, minutes=day.minutes)
        return [ValueColumn(place, None, None, "", minute) for place, minute in day.times.items()]

    def values(self, has_channels: bool, has_points: bool) -> list[ValueColumn]:
        named, its = self.layout.value_column, self.known.values if self.known else {}
        directions = {} if has_channels or named else self.layout.channels or {}
        if all(_ignores_end_values(name, way) for name, way in directions.items()):
            directions = {}  # they name no column of energy, so the usual headers apply
        usual = [known.TEMPERATURE] if self.temperatures else known.ENERGIES
        found = []
        for name in [named] if named else directions or its or usual:
            place = self.find(name if named or directions else None, [name])
            if place is not None and directions.get(name) != IGNORE:
                header = self.names[place]
                positive, unit = known.ENERGIES.get(header, (directions.get(name), None))
                if header in its and not positive:
                    group = its[header] or ""
                    positive = (not its.keys() - {header} and self.flags.positive) or group or None
                    found.append(ValueColumn(place, positive, unit, group))
                else:
                    said = meaning(self.table.columns[place]) if directions else None
                    point = said.point if said and not has_points else None
                    found.append(ValueColumn(place, positive, unit, header, point=point))
        if not (found or named or directions or has_channels or self.temperatures):
            found = [
                ValueColumn(place, said.positive, said.unit, said.group, None, *said[:2])
                for place, said in self_explained(self.table.columns, self.numeric()).items()
                if not (said.point and has_points)
            ]
        ours = [each for each in found if self.names[each.place] in known.ENERGIES]
        if len({each.positive for each in ours}) < len(ours):
            names = " and ".join(self.table.columns[each.place] for each in ours)
            remedy = "Keep one for each direction."
            self.refuse(f"There is more than one value column for a direction: {names}.", remedy)
        elif not (found or named or self.faults or self.end_values):
            example = "withdrawal_kwh, injection_mw or the like"
            self.refuse(
                f"No value column is called {'temperature_c' if self.temperatures else example}.",
                "Name it with --value-column." if self.temperatures else _VALUE_ADVICE,
            )
        return found

    def settled(self, column: ValueColumn, has_channels: bool, has_units: bool) -> ValueColumn:
        """A value column with its unit and direction, from wherever they are said."""
        header, cells = self.table.columns[column.place], self.top.columns[column.place]
        below = next(filter(None, map(unit_in, cells[:3])), None)  # in a row of units, or a value
        if self.temperatures:
            if _FAHRENHEIT.search(header) or below not in (None, CELSIUS):
                self.refuse(f"{header} isn't in degrees Celsius.", "Convert it to Celsius.")
            return column._replace(positive="injection", unit=CELSIUS)
        if below and column.unit and below != column.unit:
            problem = f"The header says {column.unit}, but the cells below it say {below}."
            self.refuse(problem, "Mend whichever is wrong.")
        elif below and below not in UNITS:
            self.refuse(f"{header} is in {below}, which isn't active energy.", _VALUE_ADVICE)
        said = column.unit or below or (None if column.minute is None else unit_named(header))
        unit = self.settle(
            "unit",
            self.flags.unit if said or has_units else self.layout.unit,
            said,
            "" if has_units else f"the unit: {', '.join(UNITS)}",
        )
        if (named := unit_named(header)) and unit not in (None, named):
            self.warn(f"The column {header} is read as {unit}, whatever its name says.")
        direction = "whether a positive value is withdrawal or injection"
        positive = self.settle(
            "positive", self.flags.positive, column.positive, "" if has_channels else direction
        )
        return column._replace(positive=positive, unit=unit)

    def stamps(self, implied: str | None) -> str:
        if self.temperatures and not (implied or self.layout.stamps):
            self.notes.warn("Times are taken as starts. If they are ends, give --stamps end.")
            return "start"
        lacking = "whether a time is a start or an end"
        return self.settle("stamps", self.layout.stamps, implied, lacking) or ""

    def has_ranges(self, time: int | None) -> bool:
        """Whether the time column gives both ends, as 17:00 - 17:30 does."""
        cells = () if time is None else self.top.columns[time][:3]
        return any(is_time_of_day(cell) and times_of_day(cell)[1:] for cell in cells)

    def settle(self, flag: str, given: str | None, implied: str | None, lacking: str) -> str | None:
        """What a flag or the header says. `lacking` is what one of them must say, if anything."""
        if given and implied and given != implied:
            problem = f"The header says {implied}, but --{flag} says {given}."
            self.refuse(problem, f"Leave out --{flag}, or mend the header.")
        elif lacking and not (given or implied):
            self.refuse(f"Nothing says {lacking}.", f"Give --{flag}.")
        return given or implied


def _ignores_end_values(header: str, direction: str) -> bool:
    return direction == IGNORE and squashed(header) in known.END_VALUE_HEADERS
