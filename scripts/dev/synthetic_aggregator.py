"""Make a store with an aggregator's made-up contract, AGG, as a year of daily work would leave it.

Usage: python scripts/dev/synthetic_aggregator.py STORE [--sites N] [--days N] [--reductions N]

Each site has a load (E1) and solar export (B1), read every 5 minutes. Each morning's import brings
yesterday's readings, 5% of them substitutes, and revises the substitutes of four days before.
The blocks are encoded directly, since importing 365 files would take minutes.
"""

import argparse
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from hashlib import sha256
from pathlib import Path

import numpy as np
from synthetic_events import Event, terms
from synthetic_meter import nmis

import ncess
from ncess.commands.append import plan_proposals
from ncess.intake.events import drafts_from, propose
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess_domain.calendar import DAY, WEM, start_of
from ncess_domain.events.metering import MeterDataReceived, MeterDataRevised, ReadingsImport
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import encode_block, encode_index
from ncess_domain.meter.channels import Register
from ncess_domain.meter.extents import Index
from ncess_domain.meter.grid import ACTUAL, DAY_MINUTES, SUBSTITUTED, Block, Ints

CONTRACT = "AGG"
TODAY = date(2026, 10, 1)  # the first day without readings
REVISED_AFTER = 4 * DAY
JOULES_PER_WH = 3600

_HOURS = np.arange(288) / 12
_LOAD = 1 + np.exp(-((_HOURS - 18.5) ** 2) / 8)
_SUNSHINE = np.clip(np.cos((_HOURS - 12) * np.pi / 12), 0, None)
_CALLED = (_HOURS >= 17.5) & (_HOURS < 21.5)


@dataclass(frozen=True)
class Aggregator:
    sites: int = 300
    days: int = 365
    activations: int = 100
    reductions: int = 20

    @property
    def first(self) -> date:
        return TODAY - self.days * DAY

    @cached_property
    def called(self) -> Sequence[date]:
        return self._spread(self.activations)

    def _spread(self, count: int) -> list[date]:
        """Days spread evenly, after the first fortnight, which gives the first baseline."""
        return [self.first + (14 + n * (self.days - 14) // count) * DAY for n in range(count)]

    def events(self) -> Iterator[Event]:
        """All but the imports. Outages open a ground for a while, so some reductions have one."""
        signed = self.first - 120 * DAY
        yield {
            **terms(nmis(self.sites)),
            "at": str(signed),
            "provider": "Example Aggregator Pty Ltd",
            "earliest_start": str(self.first),
            "final_cp_date": str(self.first),
            "end_date": str(TODAY + 365 * DAY),
            "conditions": {"CP1": str(signed + 60 * DAY)},
        }
        yield {"type": "ConditionPrecedentSatisfied", "at": str(signed + DAY), "condition": "CP1"}
        for number, day in enumerate(self.called, 1):
            period = {"at": f"{day} 14:00", "from": f"{day} 17:30", "until": f"{day} 21:30"}
            yield {"type": "ActivationNoticeIssued", "ref": f"AN-{number}", **period, "mw": 4}
        for number, day in enumerate(self._spread(3), 1):
            period = {"at": str(day), "from": str(day + DAY), "until": str(day + 4 * number * DAY)}
            yield {"type": "UnavailabilityNotified", **period, "cause": "Controller fault"}
        for number, day in enumerate(self._spread(self.reductions), 1):
            cut = {"ref": f"CUT-{number}", "at": f"{day} 10:00", "clause": "13.4"}
            yield {"type": "MSQReduced", **cut, "mw": f"{5 - number / self.reductions:.4f}"}

    def substituted(self, day: date) -> Ints:
        """The rows of the 5% of sites whose readings first come as substitutes."""
        random = np.random.default_rng([day.toordinal(), 0])
        sites = np.sort(random.choice(self.sites, -(-self.sites // 20), replace=False))
        return np.column_stack([2 * sites, 2 * sites + 1]).ravel()

    def watt_hours(self, day: date, final: bool) -> Ints:
        """A day's readings: for each site, a row for E1 and then one for B1."""
        size = np.random.default_rng(0).uniform(0.3, 1.7, (self.sites, 1)) * 700_000 / self.sites
        random = np.random.default_rng([day.toordinal(), 1])
        load = size * _LOAD * random.uniform(0.8, 1.2, (self.sites, 288))
        if day in self.called:  # on one call in ten, half of the sites don't answer
            answers = random.random(self.sites) > (0.5 if random.random() < 0.1 else 0.05)
            load[np.ix_(answers, _CALLED)] *= 0.65
        solar = size * _SUNSHINE * random.uniform(0.1, 0.4, (self.sites, 288))
        readings = np.stack([load, solar], axis=1).reshape(-1, 288).astype(np.int64)
        if not final:
            readings[self.substituted(day)] += 50
        return readings

    def arrivals(self, day: date) -> Iterator[tuple[type[ReadingsImport], Block]]:
        """What the file for a day holds. A channel's number is its row in `watt_hours`."""
        stamp = int(f"{day + DAY:%Y%m%d}030000")

        def block(of: date, rows: Ints, final: bool) -> Block:
            values = self.watt_hours(of, final)[rows] * JOULES_PER_WH
            quality = np.full(values.shape, ACTUAL, np.uint8)
            if not final:
                quality[self.substituted(of)] = SUBSTITUTED
            return Block(of.toordinal(), 5, rows, np.full(len(rows), stamp), values, quality)

        yield MeterDataReceived, block(day, np.arange(2 * self.sites), final=False)
        if (earlier := day - REVISED_AFTER) >= self.first:
            yield MeterDataRevised, block(earlier, self.substituted(earlier), final=True)

    @cached_property
    def register(self) -> Register:
        register = Register()
        for nmi in nmis(self.sites):
            register.number(nmi, "E1")
            register.number(nmi, "B1")
        return register

    def write_nem12(self, path: Path | str, day: date = TODAY) -> None:
        """A day's file, as the meter provider would send it."""
        lines = [f"100,NEM12,{day + DAY:%Y%m%d}0400,MADEUP,MADEUP"]
        for _, block in self.arrivals(day):
            dated = f"{date.fromordinal(block.day):%Y%m%d}"
            for row, number in enumerate(block.channels):
                nmi, suffix = self.register.channels[number]
                kwh = ",".join(f"{joules / 3.6e6:.3f}" for joules in block.values[row].tolist())
                quality = "A,," if block.quality[row, 0] == ACTUAL else "S14,76,"
                lines.append(f"200,{nmi},E1B1,{suffix},{suffix},N1,MADEUP,kWh,5,")
                lines.append(f"300,{dated},{kwh},{quality},{block.updated[row]},")
        Path(path).write_text("\n".join([*lines, "900\n"]), encoding="ascii")

    def build(self, path: Path | str) -> None:
        """Each morning's append has the day's file, and the events of the day before."""
        by_day = defaultdict(list)
        for draft in drafts_from(self.events(), CONTRACT):
            proposal = propose(draft, WEM)
            by_day[str(proposal.given["at"])[:10]].append(proposal)
        ncess.Store.create(path).close()
        history = History(CONTRACT)
        with closing(Journal(locate(str(path)))) as journal:
            for day in (self.first + number * DAY for number in range(-120, self.days)):
                now = datetime.combine(day, time(6)) + timedelta(days=1)
                proposals, stored = by_day[str(day)], dict[str, bytes]()
                for kind, block in self.arrivals(day) if day >= self.first else ():
                    fields = self._encoded(block, f"{day}.csv", stored)
                    dated = fields["from"] if kind is MeterDataReceived else now
                    proposals.append(Proposal(kind, {"at": dated, **fields}))
                if proposals:
                    grown = plan_proposals(history, now, proposals).result
                    clock = now.replace(tzinfo=WEM.zone).astimezone
                    [history] = journal.append([grown], stored, clock)

    def _encoded(self, block: Block, file: str, stored: dict[str, bytes]) -> Mapping[str, object]:
        """An import's fields. Its blocks are added to `stored`."""
        first = np.full(len(block.channels), block.day * DAY_MINUTES)
        index = Index(np.array([block.day]), block.channels, first, first + DAY_MINUTES, first < 0)
        encoded = encode_index(index, self.register), encode_block(block, self.register)
        digests = [sha256(data).hexdigest() for data in encoded]
        stored.update(zip(digests, encoded, strict=True))
        start = start_of(date.fromordinal(block.day))
        return {
            "from": start,
            "until": start + DAY,
            "readings": block.values.size,
            "point_count": len(block.channels) // 2,
            "files": (file,),
            "file_digests": (sha256(file.encode()).hexdigest(),),
            "index": digests[0],
            "blocks": (digests[1],),
        }


def main() -> None:
    parser = argparse.ArgumentParser(description="Make a store with a made-up aggregator.")
    parser.add_argument("store", type=Path)
    for name, default in vars(Aggregator()).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    store = options.pop("store")
    Aggregator(**options).build(store)


if __name__ == "__main__":
    main()
