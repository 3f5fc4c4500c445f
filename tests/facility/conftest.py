from datetime import datetime, timedelta
from itertools import count

import pytest
from support import events

import ncess

NAME = "SITE-01"
# The curve falls 1 MW a degree: 121 MW at 30 °C, where 100 MW of credits requires 110.
GENERATOR = """
- {type: FacilityRegistered, at: 2025-09-01, kind: generator, capacity_credits: 100,
   fuels: %s, connection_points: [EXAMPLE_GT1]}
- {type: TemperatureCurveAccepted, ref: TDC, at: 2025-09-10, points: {0: 151, 41: 110, 45: 106}}
"""
# Its Required Level is 10 MW, and its Verification Test needs 28.
PROGRAMME = """
- {type: FacilityRegistered, at: 2025-08-01, kind: demand-side, capacity_credits: 20,
   connection_points: [EXAMPLE_DSP1]}
- {type: RelevantDemandDetermined, at: 2025-09-20, from: 2025-10-01, mw: 30}
"""
HALF_HOUR = timedelta(minutes=30)


class Site:
    """A made-up facility in a store, told and asked things as a user would."""

    name = NAME

    def __init__(self, store, folder):
        self.store, self.folder = store, folder
        self.column = "injection_mw"
        self._files = count()

    def say(self, text):
        return self.store.append(events(text), contract=NAME)

    def readings(self, start, mw, celsius=None, **options):
        """Half-hourly figures from `start`, None for a missing one. One temperature serves all."""
        temperatures = celsius if isinstance(celsius, list) else [celsius] * len(mw)
        for load, column, values in (
            (self.store.import_meter, self.column, mw),
            (self.store.import_temperature, "temperature_c", temperatures),
        ):
            first = datetime.fromisoformat(start)
            rows = [f"{first + n * HALF_HOUR},{v}\n" for n, v in enumerate(values) if v is not None]
            if rows:
                path = self.folder / f"{next(self._files)}.csv"
                path.write_text(f"interval_start,{column}\n{''.join(rows)}")
                load(NAME, path, layout=ncess.MeterLayout(minutes=30), **options)

    def hold(self, ref, day, mw, celsius=30, fuel="", **determined):
        """A Reserve Capacity Test from 14:00. `failed=DAY` and the like determine it."""
        end = self._run(day, mw, celsius if self.column == "injection_mw" else None)
        self.say(
            f"- {{type: CapacityTestConducted, ref: {ref}, at: {end}, from: {day} 14:00, "
            f"until: {end}, fuel: '{fuel}'}}"
        )
        self._determine("CapacityTest", ref, determined)

    def verify(self, ref, notified, day, mw, **determined):
        """A Verification Test from 14:00."""
        end = self._run(day, mw, None)
        self.say(
            f"- {{type: VerificationTestNotified, ref: {ref}, at: {notified}, "
            f"from: {day} 14:00, until: {end}, mw: 2}}"
        )
        self._determine("VerificationTest", ref, determined)

    def rows(self, report, columns, as_at="2026-03-31", **options):
        """Each row as text: the columns named, with spaces between."""
        found = self.store.report(report, NAME, as_at=as_at, **options).rows
        assert all(row["clause"] and row["events"] for row in found)
        return [" ".join(_text(row[column]) for column in columns.split()) for row in found]

    def credits(self, as_at="2026-09-30", **options):
        """The changes, after the original."""
        return self.rows("credits", "from mw", as_at, **options)[1:]

    def clock(self, what, as_at="2026-03-31"):
        found = self.rows("deadlines", "what due state", as_at)
        return [row.removeprefix(f"{what} ") for row in found if row.startswith(f"{what} ")]

    def flags(self, as_at="2026-09-30"):
        return self.rows("findings", "ref clause", as_at)

    def _run(self, day, mw, celsius):
        self.readings(f"{day} 14:00", mw, celsius)
        return datetime.fromisoformat(f"{day} 14:00") + len(mw) * HALF_HOUR

    def _determine(self, kind, ref, determined):
        for result, at in determined.items():
            self.say(f"- {{type: {kind}{result.capitalize()}, at: {at}, test: {ref}}}")


def _text(value):
    return f"{value:%Y-%m-%d %H:%M}" if isinstance(value, datetime) else str(value)


@pytest.fixture
def site(store, tmp_path):
    return Site(store, tmp_path)


@pytest.fixture
def generator(site):
    site.say(GENERATOR % "[gas]")
    return site


@pytest.fixture
def dual_fuel(site):
    site.say(GENERATOR % "[gas, distillate]")
    return site


@pytest.fixture
def reduced(generator):
    """A generator cut to 98 MW from 11 March."""
    generator.hold("T-1", "2026-02-10", [104.5, 107.8, 105.6], failed="2026-02-17")
    generator.hold("T-2", "2026-03-03", [104.5, 105.6], failed="2026-03-09")
    return generator


@pytest.fixture
def programme(site):
    site.say(PROGRAMME)
    site.column = "withdrawal_mw"
    return site
