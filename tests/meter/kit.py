"""A history of imports without a store, and made-up files to put in it."""

from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path

import pytest

from ncess.commands.contract_import import Destination
from ncess.commands.readings import ImportRequest, plan_import
from ncess.intake.meter.layout import MeterLayout
from ncess_domain.calendar import NEVER, WEM
from ncess_domain.events.base import EventRetracted, Opening
from ncess_domain.faults import Refusal
from ncess_domain.history.records import LatestVersions
from ncess_domain.meter import Blocks, Meter, Temperatures
from ncess_domain.meter.grid import SITE
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

A, B = "8001000001", "8001000002"
NOW = datetime(2026, 6, 1, 12)
KWH = 3_600_000
SHARED = Path(__file__).parents[3] / "shared" / "data"
FILES = Path(__file__).with_name("files")  # made up, in the shapes that portals and AEMO use
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="needs the shared data")


def at(text):
    """A time on 1 October 2025, or a whole date and time."""
    return datetime.fromisoformat(text if "-" in text else f"2025-10-01 {text}")


def channel(suffix="E1", nmi=A, minutes=30, unit="kWh", listed=None):
    return f"200,{nmi},{listed or suffix},1,{suffix},N1,MADEUP,{unit},{minutes},"


def day(values=1, date="20251001", quality="A", updated="20251002030000", count=48):
    """A 300 row. A list gives the first values, and its last is repeated."""
    values = values if isinstance(values, list) else [values]
    cells = [*values, *values[-1:] * (count - len(values))]
    return f"300,{date},{','.join(map(str, cells))},{quality},,,{updated},"


def nem12(*rows):
    return "\n".join(["100,NEM12,202510020400,MADEUP,MADEUP", *rows, "900", ""])


def table(values, start="00:00", minutes=30, column="withdrawal_kwh", point=A):
    times = (at(start) + timedelta(minutes=minutes * n) for n in range(len(values)))
    rows = (f"{point},{time},{value}\n" for time, value in zip(times, values, strict=True))
    return f"nmi,interval_start,{column}\n{''.join(rows)}"


class Site:
    def __init__(self, folder, points=(A,)):
        self.folder, self.points = folder, frozenset(points)
        self.stored, self.loads, self.events = {}, [], []
        self.history = LatestVersions()
        self.blocks = Blocks(self._load)
        self.record(Opening(at=datetime(2020, 1, 1)))

    def _load(self, digest):
        self.loads.append(digest)
        return self.stored[digest]

    def record(self, event):
        self.events.append(event)
        self.history.apply(len(self.events), event)

    def retract(self, name):
        self.record(EventRetracted(at=NOW, target=name))

    def file(self, content, number=0):
        if isinstance(content, Path):
            return content
        path = self.folder / f"meter{number}.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def load(self, *files, at=None, force=False, progress=None, temperatures=False, **layout):
        paths = [self.file(content, number) for number, content in enumerate(files)]
        kinds, points = (TEMPERATURES, {SITE}) if temperatures else (METER_DATA, self.points)
        plan = plan_import(
            ImportRequest(kinds, paths, MeterLayout(**layout), force, progress),
            [Destination("C", self.history.view(), WEM, frozenset(points), at)],
            self.blocks,
            NOW.replace(tzinfo=WEM.zone),
        )
        self.stored |= plan.blocks
        for proposal in plan.proposals.get("C", ()):
            self.record(proposal.type.model_validate(proposal.given))
        return plan

    def refusal(self, *files, **options):
        with pytest.raises(Refusal) as caught:
            self.load(*files, **options)
        return caught.value

    def meter(self, as_at=NEVER):
        return Meter(self.history.view(as_at), self.blocks)

    def temperatures(self):
        return Temperatures(self.history.view(), self.blocks)

    def readings(self, start="00:00", count=1, minutes=30, as_at=NEVER, points=None):
        until = at(start) + timedelta(minutes=minutes * count)
        return self.meter(as_at).readings(
            frozenset(points or self.points), at(start), until, minutes
        )

    def degrees(self, start, count):
        return self.temperatures().readings(at(start), at(start) + timedelta(minutes=30 * count))

    def used(self, *span, **options):
        """Net Withdrawal in kWh."""
        return [r and Fraction(-r.joules, KWH) for r in self.readings(*span, **options)]


def counts(plan):
    return plan.new, plan.held, plan.changed, plan.skipped


def warned(plan, words):
    return any(words in warning for warning in plan.warnings)
