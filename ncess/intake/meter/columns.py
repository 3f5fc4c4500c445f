"""Which columns of a table hold what. Sign, unit and stamps are never guessed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ncess.intake.meter.layout import (
    JOULES,
    JOULES_A_MINUTE,
    SIGNS,
    STAMPS,
    UNITS,
    MeterLayout,
)
from ncess.intake.meter.notes import Notes
from ncess.intake.spelling import key, quoted, squashed
from ncess.intake.tables import Table
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.meter.grid import UNITS_PER_DEGREE_MINUTE

_TIMES = {f"interval{stamps}": stamps for stamps in STAMPS}
_ENERGIES = {f"{positive}{unit}": (positive, unit) for positive in SIGNS for unit in UNITS}
_TEMPERATURE = "temperaturec"
_POINTS = ("nmi", "point", "facilitycode")
_SCADA = MeterLayout(
    time_column="Dispatch Interval",
    value_column="Average MWh",
    unit="mwh",
    positive="injection",
    stamps="start",
    minutes=5,
)
_ITS_VALUE = ("", "averagemwh")
_FLAGS = "--time-column, --value-column, --unit, --positive and --stamps"
_DEMAND = (
    'For AEMO\'s demand file, give --time-column "Trading Interval" '
    '--value-column "Operational Demand (MW)" --unit mw --positive withdrawal --stamps start.'
)


class Columns(NamedTuple):
    time: int
    value: int
    point: int | None
    end: int | None  # where the table has both ends of each interval
    quality: int | None
    stamps: str
    minutes: int | None
    positive: str
    units: int  # stored in one of the file's own, for each minute if it is a rate
    is_rate: bool


class Headers:
    """Finds a table's header, and reads it together with the user's flags."""

    def __init__(self, layout: MeterLayout, temperatures: bool) -> None:
        self._layout, self._temperatures = layout, temperatures
        self._values = [_TEMPERATURE] if temperatures else list(_ENERGIES)
        named = (layout.time_column, layout.value_column)
        self._known = {*_TIMES, *self._values, *(squashed(name) for name in named if name)}
        if temperatures:
            self.wanted = "interval_start and temperature_c"
            self._flags = "--time-column and --value-column"
        else:
            self._known |= {"dispatchinterval", "operationaldemandmw"}
            self.wanted = "interval_start and a value such as withdrawal_kwh"
            self._flags = _FLAGS
        self.wanted += f", or with columns named by {self._flags}"

    def is_header(self, names: Sequence[str]) -> bool:
        return sum(map(bool, names)) > 1 and not self._known.isdisjoint(map(squashed, names))

    def read(self, table: Table, notes: Notes) -> Columns:
        names = [squashed(column) for column in table.columns]
        layout = self._with_scada(names)
        faults: list[Fault] = []

        def refuse(problem: str, remedy: str) -> None:
            if "operationaldemandmw" in names and not self._temperatures:
                remedy = _DEMAND
            faults.append(Fault(problem, remedy, table.file, table.line))

        def find(what: str, named: str | None, usual: Sequence[str], example: str) -> list[int]:
            wanted = [squashed(named)] if named else usual
            found = [at for name in wanted for at, column in enumerate(names) if column == name]
            if named and not found:
                columns = filter(None, table.columns)
                refuse(f"No column is called {quoted(named)}.", suggest(key(named), columns))
            elif example and not found:
                problem = f"No {what} column is called {example}."
                refuse(problem, f"Rename it, or give {self._flags}.")
            return found

        def settle(flag: str, given: str | None, implied: str | None, choices: str) -> str:
            if given and implied and given != implied:
                problem = f"The header says {implied}, but --{flag} says {given}."
                refuse(problem, f"Leave out --{flag}, or mend the header.")
            elif not (given or implied):
                refuse(f"Nothing says {choices}.", f"Give --{flag}.")
            return given or implied or ""

        energy = "withdrawal_kwh, injection_mw or the like"
        example = "temperature_c" if self._temperatures else energy
        times = find("time", layout.time_column, list(_TIMES), "interval_start or interval_end")
        values = find("value", layout.value_column, self._values, example)
        points = [] if self._temperatures else find("point", layout.point_column, _POINTS, "")
        if values[1:]:
            found = " and ".join(table.columns[at] for at in values)
            remedy = "Keep one, with the net value, or choose with --value-column."
            refuse(f"There is more than one value column: {found}.", remedy)
        if faults:
            raise Refusal(*faults)

        time, value = times[0], values[0]
        stamps = _TIMES.get(names[time])
        if self._temperatures:
            positive, unit = "injection", ""
            if not (stamps or layout.stamps):
                stamps = "start"
                notes.warn("Times are taken as starts. If they are ends, give --stamps end.")
        else:
            implied = _ENERGIES.get(names[value], (None, None))
            direction = "whether a positive value is withdrawal or injection"
            positive = settle("positive", layout.positive, implied[0], direction)
            unit = settle("unit", layout.unit, implied[1], f"the unit: {', '.join(UNITS)}")
        stamps = settle("stamps", layout.stamps, stamps, "whether a time is a start or an end")
        if faults:
            raise Refusal(*faults)
        return Columns(
            time=time,
            value=value,
            point=points[0] if points else None,
            end=times[1] if times[1:] else None,
            quality=names.index("quality") if "quality" in names else None,
            stamps=stamps,
            minutes=layout.minutes,
            positive=positive,
            units=(JOULES | JOULES_A_MINUTE).get(unit, UNITS_PER_DEGREE_MINUTE),
            is_rate=unit not in JOULES,
        )

    def _with_scada(self, names: Sequence[str]) -> MeterLayout:
        """AEMO's facility SCADA file needs no flags, but any that are given prevail."""
        layout = self._layout
        scada = {"dispatchinterval", "facilitycode", "averagemwh"}.issubset(names)
        if self._temperatures or not scada or squashed(layout.value_column or "") not in _ITS_VALUE:
            return layout
        return replace(_SCADA, **{name: flag for name, flag in vars(layout).items() if flag})
