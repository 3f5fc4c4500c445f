"""Make a store with an aggregator's made-up contract, AGG, as a year of daily work would leave it.

  Usage: python scripts/dev/synthetic_aggregator.py STORE [--sites N] [--days N] [--reductions N]

An aggregator provides one service from many small sites. Each site has two channels, load (E1) and
solar export (B1), read every 5 minutes. Each morning's import brings yesterday's readings, 5% of
them substitutes (estimates), and revises the substitutes of four days before.

The store keeps readings in blocks, each an array of one day's channels × intervals. `build` encodes
those directly, since importing 365 files would take minutes. `write_nem12` writes the same readings
as a meter provider's file (NEM12 is the standard format), so that a test can show that both ways
agree. An NMI is a site's identifier, and an activation is a call on the sites to cut their load.
"""

import argparse
import math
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
from ncess.commands.append import admit_proposals
from ncess.intake.drafts import drafts_from
from ncess.intake.events import propose
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess_domain.calendar import DAY, WEM, start_of
from ncess_domain.events.metering import MeterDataReceived, MeterDataRevised, ReadingsImport
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import encode_block, encode_index
from ncess_domain.meter.channels import ChannelRegister
from ncess_domain.meter.extents import Index
from ncess_domain.meter.grid import ACTUAL, DAY_MINUTES, SUBSTITUTED, Block, Ints

CONTRACT = "AGG"
TODAY = date(2026, 10, 1)  # the first day without readings
REVISED_AFTER = 4 * DAY
JOULES_PER_WH = 3600
JOULES_PER_KWH = 1000 * JOULES_PER_WH
INTERVAL_MINUTES = 5
INTERVALS = DAY_MINUTES // INTERVAL_MINUTES  # in a day
SIGNED_DAYS_AHEAD = 120  # the contract is signed this long before its first day
BASELINE_DAYS = 14  # nothing is activated until there are readings to compare it with

# These arrays have a value for each interval. Load doubles in a bell curve around 18:30, sunshine
# peaks at noon, and an activation calls for less load from 17:30 to 21:30.
_HOURS = np.arange(INTERVALS) / (60 // INTERVAL_MINUTES)
_LOAD = 1 + np.exp(-((_HOURS - 18.5) ** 2) / 8)
_SUNSHINE = np.clip(np.cos((_HOURS - 12) * np.pi / 12), 0, None)
_CALLED = (_HOURS >= 17.5) & (_HOURS < 21.5)


@dataclass(frozen=True)
class Aggregator:
    """This class holds the size of a made-up aggregator, and makes its events and readings."""

    sites: int = 300
    days: int = 365
    activations: int = 100
    reductions: int = 20  # how often the contracted MW (the MSQ) is cut

    @property
    def first(self) -> date:
        """Return the first day that has readings."""
        return TODAY - self.days * DAY

    @cached_property
    def called(self) -> Sequence[date]:
        """Return the days on which the service is activated."""
        return self._evenly_spread_days(self.activations)

    def _evenly_spread_days(self, count: int) -> list[date]:
        """Return `count` days, spread evenly over those after the first fortnight."""
        start = self.first + BASELINE_DAYS * DAY
        days = self.days - BASELINE_DAYS
        return [start + (number * days // count) * DAY for number in range(count)]

    def events(self) -> Iterator[Event]:
        """Yield every event but the imports of readings.

        They are the terms, the meeting of one condition (CP1), the activations, three outages and
        the reductions. The outages lower the availability, which justifies some of the reductions.
        """
        signed = self.first - SIGNED_DAYS_AHEAD * DAY
        yield {
            **terms(nmis(self.sites)),
            "at": str(signed),
            "provider": "Example Aggregator Pty Ltd",
            "earliest_start": str(self.first),
            "final_cp_date": str(self.first),  # the last day for meeting the conditions
            "end_date": str(TODAY + 365 * DAY),
            "conditions": {"CP1": str(signed + 60 * DAY)},
        }
        yield {"type": "ConditionPrecedentSatisfied", "at": str(signed + DAY), "condition": "CP1"}
        for number, day in enumerate(self.called, 1):
            period = {"at": f"{day} 14:00", "from": f"{day} 17:30", "until": f"{day} 21:30"}
            yield {"type": "ActivationNoticeIssued", "ref": f"AN-{number}", **period, "mw": 4}
        for number, day in enumerate(self._evenly_spread_days(3), 1):
            # Each outage is notified a day ahead, and lasts four days longer than the one before.
            period = {"at": str(day), "from": str(day + DAY), "until": str(day + 4 * number * DAY)}
            yield {"type": "UnavailabilityNotified", **period, "cause": "Controller fault"}
        for number, day in enumerate(self._evenly_spread_days(self.reductions), 1):
            # Clause 13.4 allows a cut for poor performance. The MSQ falls evenly from 5 to 4 MW.
            cut = {"ref": f"CUT-{number}", "at": f"{day} 10:00", "clause": "13.4"}
            yield {"type": "MSQReduced", **cut, "mw": f"{5 - number / self.reductions:.4f}"}

    def substituted(self, day: date) -> Ints:
        """Return the rows of `watt_hours` for the 5% of sites that first send substitutes."""
        # Seeding by the day makes it repeatable. The 0 keeps it apart from `watt_hours`' draws.
        random = np.random.default_rng([day.toordinal(), 0])
        sites = np.sort(random.choice(self.sites, math.ceil(self.sites / 20), replace=False))
        load_rows, solar_rows = 2 * sites, 2 * sites + 1
        # Interleave the rows, so that sites 3 and 7 give [6, 7, 14, 15].
        return np.column_stack([load_rows, solar_rows]).ravel()

    def watt_hours(self, day: date, final: bool) -> Ints:
        """Return a day's readings as (2 × sites, intervals): each site's load, then its solar.

        Unless the readings are `final`, the substitutes among them are a little too high.
        """
        # Each site uses 0.3 to 1.7 times the average, and the fixed seed keeps that the same every
        # day. However many sites there are, they total about 700,000 Wh an interval off peak.
        size = np.random.default_rng(0).uniform(0.3, 1.7, (self.sites, 1)) * 700_000 / self.sites
        random = np.random.default_rng([day.toordinal(), 1])
        shape = (self.sites, INTERVALS)
        load = size * _LOAD * random.uniform(0.8, 1.2, shape)
        if day in self.called:
            draws = random.random(self.sites)
            # On one call in ten, half of the sites don't respond. Otherwise 5% don't.
            failure_rate = 0.5 if random.random() < 0.1 else 0.05
            responds = draws > failure_rate
            # The sites that respond cut their load by 35% during the hours called.
            load[np.ix_(responds, _CALLED)] *= 0.65
        solar = size * _SUNSHINE * random.uniform(0.1, 0.4, shape)
        by_site = np.stack([load, solar], axis=1)  # shape (sites, 2, intervals)
        readings = by_site.reshape(2 * self.sites, INTERVALS).astype(np.int64)
        if not final:
            readings[self.substituted(day)] += 50  # Wh, so that the revision changes the value
        return readings

    def arrivals(self, day: date) -> Iterator[tuple[type[ReadingsImport], Block]]:
        """Yield what a day's file holds: that day's block, then an earlier day's revisions."""
        sent_at = int(f"{day + DAY:%Y%m%d}030000")  # 03:00 on the next day, as NEM12 writes it

        def block(readings_day: date, rows: Ints, final: bool) -> Block:
            values = self.watt_hours(readings_day, final)[rows] * JOULES_PER_WH
            quality = np.full(values.shape, ACTUAL, np.uint8)
            if not final:
                quality[self.substituted(readings_day)] = SUBSTITUTED
            updated = np.full(len(rows), sent_at)
            return Block(readings_day.toordinal(), INTERVAL_MINUTES, rows, updated, values, quality)

        yield MeterDataReceived, block(day, np.arange(2 * self.sites), final=False)
        earlier = day - REVISED_AFTER
        if earlier >= self.first:
            yield MeterDataRevised, block(earlier, self.substituted(earlier), final=True)

    @cached_property
    def register(self) -> ChannelRegister:
        """Return the numbering of channels. A channel's number is its row in `watt_hours`."""
        register = ChannelRegister()
        for nmi in nmis(self.sites):
            register.number(nmi, "E1")  # gives the channel the next free number
            register.number(nmi, "B1")
        return register

    def write_nem12(self, path: Path | str, day: date = TODAY) -> None:
        """Write a day's file in NEM12, in which each line starts with a code for its kind.

        100 is the header, with the file's time, sender and recipient. 200 names a channel, with its
        unit and interval length. 300 has one day of that channel's readings. 900 ends the file.
        """
        lines = [f"100,NEM12,{day + DAY:%Y%m%d}0400,MADEUP,MADEUP"]
        for _, block in self.arrivals(day):
            dated = f"{date.fromordinal(block.day):%Y%m%d}"
            for row, number in enumerate(block.channels):
                nmi, suffix = self.register.channels[number]
                kwh = ",".join(
                    f"{joules / JOULES_PER_KWH:.3f}" for joules in block.values[row].tolist()
                )
                # The three fields are quality, reason code and reason text. A is actual. S14 is a
                # substitute made by the standard's method 14, and 76 is its reason code.
                quality = "A,," if block.quality[row, 0] == ACTUAL else "S14,76,"
                lines.append(f"200,{nmi},E1B1,{suffix},{suffix},N1,MADEUP,kWh,5,")
                lines.append(f"300,{dated},{kwh},{quality},{block.updated[row]},")
        Path(path).write_text("\n".join([*lines, "900\n"]), encoding="ascii")

    def build(self, path: Path | str) -> None:
        """Make the store, by appending each day's events and readings at 06:00 on the next day."""
        proposals_by_day = defaultdict(list)  # a proposal is an event that is yet to be checked
        for draft in drafts_from(self.events(), CONTRACT):
            proposal = propose(draft, WEM)  # WEM is Western Australia's market
            day_text = str(proposal.given["at"])[: len("YYYY-MM-DD")]
            proposals_by_day[day_text].append(proposal)

        ncess.Store.create(path).close()
        history = History(CONTRACT)
        with closing(Journal(locate(str(path)))) as journal:
            # Start on the day of signing, which is before day 0, the first day of readings.
            for number in range(-SIGNED_DAYS_AHEAD, self.days):
                day = self.first + number * DAY
                now = datetime.combine(day, time(6)) + timedelta(days=1)
                proposals = proposals_by_day[str(day)]
                blocks_by_digest: dict[str, bytes] = {}
                if day >= self.first:
                    for event_type, block in self.arrivals(day):
                        fields = self._import_fields(block, f"{day}.csv", blocks_by_digest)
                        # New readings are dated by their own day, and revisions by their arrival.
                        at = fields["from"] if event_type is MeterDataReceived else now
                        proposals.append(Proposal(event_type, {"at": at, **fields}))
                if proposals:
                    # Check the proposals, and get the history with their events added.
                    extended = admit_proposals(history, now, proposals).result
                    # The journal calls `clock()` for the time of recording. This bound method
                    # serves as a clock that always returns `now`.
                    clock = now.replace(tzinfo=WEM.zone).astimezone
                    [history] = journal.append([extended], blocks_by_digest, clock)

    def _import_fields(
        self, block: Block, file: str, blocks_by_digest: dict[str, bytes]
    ) -> Mapping[str, object]:
        """Return the fields of the event that imports a block, and add its bytes to the mapping."""
        # An import's index says which days it covers, each channel's first and last minute, and
        # whether it withdraws any stored readings. Day n starts at minute n × 1440.
        first_minutes = np.full(len(block.channels), block.day * DAY_MINUTES)
        index = Index(
            days=np.array([block.day]),
            channels=block.channels,
            first=first_minutes,
            last=first_minutes + DAY_MINUTES,
            withdraws=np.zeros(len(block.channels), bool),
        )
        index_bytes = encode_index(index, self.register)
        block_bytes = encode_block(block, self.register)
        index_digest = sha256(index_bytes).hexdigest()
        block_digest = sha256(block_bytes).hexdigest()
        blocks_by_digest.update({index_digest: index_bytes, block_digest: block_bytes})
        start = start_of(date.fromordinal(block.day))
        return {
            "from": start,
            "until": start + DAY,
            "readings": block.values.size,
            "point_count": len(block.channels) // 2,  # sites, each of which has two channels
            "files": (file,),
            # No such file exists, so the hash of its name stands in for the hash of its content.
            "file_digests": (sha256(file.encode()).hexdigest(),),
            "index": index_digest,
            "blocks": (block_digest,),
        }


def main() -> None:
    """Build a store from the command line, which has an option for each field of `Aggregator`."""
    parser = argparse.ArgumentParser(description="Make a store with a made-up aggregator.")
    parser.add_argument("store", type=Path)
    for name, default in vars(Aggregator()).items():
        parser.add_argument(f"--{name}", type=int, default=default)
    options = vars(parser.parse_args())
    store = options.pop("store")
    Aggregator(**options).build(store)


if __name__ == "__main__":
    main()
