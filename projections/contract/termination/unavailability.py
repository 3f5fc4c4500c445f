"""Find the grounds for termination that come from the ledger of unavailable intervals.

They are poor availability over a rolling window [13.1(a)(i)], and one long outage [13.1(a)(ii)].
Numbers in brackets are clauses. A ground is a reason for which AEMO, the buyer, may terminate. The
ledger lists each interval in which service was owed, and whether it was available or "lost".
`positions` are indexes into the ledger. A day's rolling window is a run of days that ends with it.

Days are numbered from 0, the day on which the service started. `Rolling` and `Outages` each give
`holds`, an array that says for each day whether its ground held. A run of such days is one
occurrence, unless AEMO waived it (gave up its right to terminate for it) and the ground then arose
again, which starts another occurrence [16.3(b)].
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY
from ncess_domain.codes import Ground
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.termination import RightWaived
from ncess_domain.history.view import Entry
from projections.contract.availability.ledger import Ledger
from projections.contract.term.intervals import Flags
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing
from projections.contract.termination.rolling import Outages, Rolling, Window, runs_of_true

_Waiver = Entry[RightWaived]


class _Spell(NamedTuple):
    """A spell is the run of days that makes up one occurrence."""

    days: range  # of day numbers
    after_waiver: _Waiver | None  # the earlier waiver, if this spell is a recurrence after one
    closed_by: ClosedBy  # WAIVER, or RECOVERY of the service; ignored if the spell hasn't ended


class UnavailabilityGrounds:
    """This judges the ledger's two grounds, for each day from `started` to `last_day`."""

    def __init__(self, contract: Contract, ledger: Ledger, started: date, last_day: date) -> None:
        self._contract = contract
        self._ledger = ledger
        self._started = started
        self._day_count = (last_day - started).days + 1

    @cached_property
    def rolling(self) -> Rolling | None:
        """Return each day's rolling window, or None if this form of contract tests no window."""
        return self._windows(self._started, self._day_count)

    @cached_property
    def outages(self) -> Outages:
        """Return the outage that was running at the end of each day, as a range of positions."""
        return Outages(self._contract, self._ledger, self._started, self._day_count)

    def window_on(self, day: date) -> Window | None:
        """Return one day's rolling window, or None if this form of contract tests no window."""
        windows = self._windows(day, day_count=1)
        return windows[0] if windows else None

    def _windows(self, first_day: date, day_count: int) -> Rolling | None:
        """Return the windows for some days, or None if this kind of contract lacks the ground."""
        if Ground.AVAILABILITY not in self._contract.form.grounds:
            return None
        return Rolling(
            self._contract,
            self._ledger,
            started=self._started,
            first_day=first_day,
            day_count=day_count,
        )

    def poor_availability(self, waivers: Sequence[_Waiver]) -> Iterator[Occurrence]:
        """Yield each run of days whose rolling windows had too many unavailable intervals."""
        if not self.rolling:
            return
        for spell in self._spells(Ground.AVAILABILITY, self.rolling.holds, waivers):
            first_window = self.rolling[spell.days[0]]
            last_window = self.rolling[spell.days[-1]]
            # Cite the events behind every interval that is in any of the spell's windows.
            positions = range(first_window.positions.start, last_window.positions.stop)
            occurrence = self._occurrence(Ground.AVAILABILITY, spell, positions)
            # A window is `short` if it reaches back before the service started.
            yield occurrence._replace(short_window=first_window.short)

    def continuous_outages(self, waivers: Sequence[_Waiver]) -> Iterator[Occurrence]:
        """Yield each run of days that ended in an outage longer than the contract allows."""
        for spell in self._spells(Ground.CONTINUOUS_OUTAGE, self.outages.holds, waivers):
            whole_outage = self.outages[spell.days[-1]]  # it is at its longest on the last day
            yield self._occurrence(Ground.CONTINUOUS_OUTAGE, spell, whole_outage)

    def _spells(
        self, ground: Ground, holds: Flags, all_waivers: Sequence[_Waiver]
    ) -> Iterator[_Spell]:
        """Yield each run of days on which a ground held, split where it arose after a waiver.

        A waiver forgives the intervals that were lost before it. If the intervals lost afterwards
        are enough by themselves to give the ground, a new spell starts on the first such day.

        For example, the ground holds on days 10 to 39, and is waived on day 15. If the losses after
        the waiver give the ground by day 25, the spells are days 10 to 24 and days 25 to 39. If
        they never do, there is one spell, of days 10 to 39.
        """
        waivers = [waiver for waiver in all_waivers if waiver.event.ground == str(ground)]
        for run in runs_of_true(holds):
            start = run.start
            after_waiver = None
            for waiver, next_waiver in zip_longest(waivers, waivers[1:]):
                waived_on = self._day_number(waiver)
                if waived_on < start:  # it was given before this spell began
                    continue
                # The ground can't arise again before it is waived, so earlier days aren't judged.
                first = max(start + 1, waived_on)  # + 1 leaves the current spell at least a day
                stop = run.stop
                if next_waiver:  # search only to that waiver's day; the next pass does the rest
                    stop = min(stop, self._day_number(next_waiver) + 1)
                arises = self._first_day_arising_again(ground, waiver.at, range(first, stop))
                if arises is not None:
                    yield _Spell(range(start, arises), after_waiver, ClosedBy.WAIVER)
                    start = arises
                    after_waiver = waiver
            yield _Spell(range(start, run.stop), after_waiver, ClosedBy.RECOVERY)

    def _first_day_arising_again(
        self, ground: Ground, waived_at: datetime, days: range
    ) -> int | None:
        """Return the first of these days on which the ground holds again, or None if it doesn't.

        The ground is recalculated, counting only the intervals that were lost after `waived_at`.
        """
        if not days:
            return None
        contract, ledger, started = self._contract, self._ledger, self._started
        first_day = started + days.start * DAY
        if ground is Ground.AVAILABILITY:
            holds = Rolling(contract, ledger, started, first_day, len(days), waived_at).holds
        else:
            holds = Outages(contract, ledger, first_day, len(days), waived_at).holds
        offsets = np.flatnonzero(holds)
        return days.start + int(offsets[0]) if len(offsets) else None

    def _day_number(self, waiver: _Waiver) -> int:
        """Return the number of the day on which a waiver was given."""
        return (waiver.at.date() - self._started).days

    def _occurrence(self, ground: Ground, spell: _Spell, positions: range) -> Occurrence:
        """Turn a spell into an occurrence that cites the events behind the ledger's `positions`."""
        occurrence = Occurrence(
            ground,
            subject=None,  # only a ground about a named condition or breach has a subject
            opened=self._started + spell.days.start * DAY,
            closed=None,
            events=self._ledger.events(positions),
            after_waiver=spell.after_waiver.name if spell.after_waiver else None,
        )
        if spell.days.stop >= self._day_count:
            return occurrence  # it still held on the last day judged
        closed = self._started + spell.days.stop * DAY  # the first day after the spell
        # PASSED means that the ground has stopped holding, though AEMO may still rely on it.
        return occurrence._replace(
            closed=closed, closed_by=spell.closed_by, standing=Standing.PASSED
        )
