"""Which columns of a table hold what. Sign, unit and stamps are never guessed."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from ncess.intake.meter import known
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import CELSIUS, is_time_of_day, times_of_day, unit_in
from ncess.intake.meter.headers import TimesOfDay, times_in
from ncess.intake.meter.layout import IGNORE, UNITS, MeterLayout, overlaid
from ncess.intake.meter.notes import Notes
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


class ValueColumn(NamedTuple):
    place: int
    positive: str | None  # None if only each row's channel says
    unit: str | None  # None if only each row's unit says
    group: str = ""  # columns of one group add up, and a reading needs a value in each group
    minute: int | None = None  # of the day, in a table with a row for each day


class Columns(NamedTuple):
    """The place of each column, or None where the table lacks it."""

    values: Sequence[ValueColumn]
    time: int | None
    date: int | None
    end: int | None  # where the table has both ends of each interval
    point: int | None
    channel: int | None
    meter: int | None
    unit: int | None
    quality: int | None
    stamps: str
    layout: MeterLayout  # the user's flags, over those of a known layout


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

    def columns(self) -> Columns:
        layout, day = self.layout, times_in(self.table.columns)
        point = channel = meter = unit = None
        if not self.temperatures:
            point = self.find(layout.point_column, known.POINTS)
            channel = self.find(layout.channel_column, known.CHANNELS)
            meter = self.find(None, known.METERS)
            unit = self.find(None, (name for name in known.UNIT_COLUMNS if self.has_units(name)))
        quality = self.find(layout.quality_column, known.QUALITY_COLUMNS)
        if day:
            time, date = None, self.date(layout.date_column or layout.time_column)
            values = self.values_of_day(day)
        else:
            usual = [*known.TIMES, *[known.TIME_OF_DAY] * bool(layout.date_column)]
            time = self.find(layout.time_column, usual)
            if time is None and not layout.time_column:
                self.refuse(
                    "No time column is called interval_start or interval_end.", _TIME_ADVICE
                )
            apart = time is not None and any(map(is_time_of_day, self.top.columns[time][:3]))
            date = self.date(layout.date_column) if apart else self.find(layout.date_column, ())
            if date is not None and time not in (None, date) and not apart:
                self.warn("The times have dates of their own, so the column of dates isn't read.")
            date = date if apart else None
            values = self.values(channel is not None)
        self.refuse_if_faulty()

        values = [self.settled(each, channel is not None, unit is not None) for each in values]
        if day.stamps if day else self.has_ranges(time):
            stamps = "start"  # with both ends given, it doesn't matter which a flag names
        else:
            stamps = self.stamps(None if time is None else known.TIMES.get(self.names[time]))
        self.refuse_if_faulty()
        if day and stamps == "start" and max(day.times.values()) == DAY_MINUTES:
            self.warn("Its times run up to 24:00, as ends do. If they are, give --stamps end.")
        end = self.end_of(time) if time is not None and stamps == "start" else None
        return Columns(
            values, time, date, end, point, channel, meter, unit, quality, stamps, self.layout
        )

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

    def end_of(self, start: int) -> int | None:
        name = self.names[start]
        twins = {name.replace("start", "end"), name.replace("from", "to")} - {name}
        return self.find(None, sorted(twins))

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

    def values(self, has_channels: bool) -> list[ValueColumn]:
        named, its = self.layout.value_column, self.known.values if self.known else {}
        directions = {} if has_channels or named else self.layout.channels or {}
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
                    found.append(ValueColumn(place, positive, unit, header))
        ours = [each for each in found if self.names[each.place] in known.ENERGIES]
        if len({each.positive for each in ours}) < len(ours):
            names = " and ".join(self.table.columns[each.place] for each in ours)
            remedy = "Keep one for each direction."
            self.refuse(f"There is more than one value column for a direction: {names}.", remedy)
        elif not (found or named or self.faults):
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
            if re.search("(^|_)(f|degf|fahrenheit|kelvin)$", header) or below not in (
                None,
                CELSIUS,
            ):
                self.refuse(f"{header} isn't in degrees Celsius.", "Convert it to Celsius.")
            return column._replace(positive="injection", unit=CELSIUS)
        if below and column.unit and below != column.unit:
            problem = f"The header says {column.unit}, but the cells below it say {below}."
            self.refuse(problem, "Mend whichever is wrong.")
        elif below and below not in UNITS:
            self.refuse(f"{header} is in {below}, which isn't active energy.", _VALUE_ADVICE)
        said = column.unit or below or (None if column.minute is None else _unit_ending(header))
        unit = self.settle(
            "unit",
            self.flags.unit if said or has_units else self.layout.unit,
            said,
            "" if has_units else f"the unit: {', '.join(UNITS)}",
        )
        if (named := _unit_ending(header)) and unit not in (None, named):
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


def _unit_ending(header: str) -> str | None:
    return unit if (unit := header.rpartition("_")[2]) in UNITS else None
