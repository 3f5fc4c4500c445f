"""Works out how each single change to a contract's record would move the money of some days.

A *trial* is a replay of the contract with some changes made. Replays are slow and changes are many,
so two things are saved. A change is tried only if its *reach*, the days that it could move, has a
day that differs. And changes whose reaches don't overlap share a trial, as a *batch*, in which each
is credited with what moved within its own reach.

A violation is an event that breaks a rule of the contract, such as a rise in the MW that follows no
cut. ncess would accept no record that has one, so a change takes such events away with it.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from heapq import heappop, heappush
from typing import NamedTuple

from ncess_domain.aggregate import Violation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Import, Opening
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Refusal
from projections.contract.delivery.reuse import Measurements
from projections.contract.payments.charges import other_charges
from projections.contract.payments.earnings import daily_totals
from projections.contract.replay import Replay
from projections.statement.changes import RecordChange, view_with
from projections.statement.reach import Reach, Reaches

Moves = Mapping[date, Decimal]  # how much more each day would earn, for the days that would move


class TrialOutcome(NamedTuple):
    """An outcome is what one change would do to the days in question."""

    change: RecordChange
    moves: Moves
    prevents_service: bool = False  # with this change, the service would never have started


class _ChangeToTry(NamedTuple):
    """This is a candidate: a change that is worth trying, with its reach."""

    change: RecordChange
    reach: Reach


def totals_by_day(replay: Replay, days: Collection[date] | None = None) -> Mapping[date, Decimal]:
    """Return what each Trading Day earned, or only those of `days`."""
    contract, term, ledger = replay.contract, replay.term, replay.ledger
    charges = other_charges(contract, term, ledger, replay.deliveries)
    return daily_totals(contract, term, ledger, charges, only=days)


class Trials:
    """This tries changes on one replay, and says what each does to the days in question."""

    def __init__(self, ours: Replay, measurements: Measurements, days: Collection[date]) -> None:
        """Prepare the trials. `measurements` holds the activations that `ours` has measured."""
        self._ours = ours
        self._measurements = measurements
        self._days = frozenset(days)
        self._days_in_order = sorted(days)
        self._our_totals = totals_by_day(ours, self._days)
        # A record from an earlier release may break a rule that was added since.
        self._tolerated = {(old.entry.version, old.fault) for old in ours.contract.violations()}

    def assuming(self, interpretation: str, choice: str) -> Moves:
        """Return what would move under another choice for one interpretation."""
        contract = self._ours.contract
        assumed = Contract(contract.view, {**contract.assume, interpretation: choice})
        return self._moves(self._replay(assumed))

    def outcomes(
        self, changes: Sequence[RecordChange], differing: Collection[date]
    ) -> Iterator[TrialOutcome]:
        """Yield the outcome of each change that could move a `differing` day, in any order."""
        reaches = Reaches(self._ours)
        candidates = []
        for change in changes:
            reach = reaches.of_change(change)
            if reach and any(day in differing for day in self._days_within(reach)):
                candidates.append(_ChangeToTry(change, reach))
        for batch in _batches(candidates):
            yield from self._try_together(batch)

    def _days_within(self, reach: Reach) -> Sequence[date]:
        """Return the days in question that lie within a reach."""
        days = self._days_in_order
        return days[bisect_left(days, reach.first) : bisect_right(days, reach.last)]

    def _try_together(self, batch: Sequence[_ChangeToTry]) -> Iterator[TrialOutcome]:
        """Yield the outcomes of changes whose reaches don't overlap, usually from one replay."""
        if len(batch) == 1:
            if outcome := self.alone(batch[0].change):
                yield outcome
            return
        contract = self._contract_with([candidate.change for candidate in batch])
        if self._new_violations(contract):
            # Some change takes other events with it, and may so go beyond its reach. Find which.
            middle = len(batch) // 2
            yield from self._try_together(batch[:middle])
            yield from self._try_together(batch[middle:])
            return
        moves = self._moves(self._replay(contract))
        for change, reach in batch:
            own_days = (day for day in self._days_within(reach) if day in moves)
            yield TrialOutcome(change, {day: moves[day] for day in own_days})

    def alone(self, change: RecordChange) -> TrialOutcome | None:
        """Return one change's outcome, or None if it gives no record that can be worked out."""
        try:
            contract = self._contract_with([change])
            while violations := self._new_violations(contract):
                broken = {violation.entry.name: violation.entry for violation in violations}
                if change.subject.name in broken or contract.opening.name in broken:
                    return None
                change = change._replace(removed=(*change.removed, *broken.values()))
                contract = self._contract_with([change])
            trial = self._replay(contract)
            return TrialOutcome(change, self._moves(trial), trial.term.starts_at is None)
        except Refusal:
            # Earlier terms may be of a form that lacks a choice which the user assumes. And a store
            # that was restored from a backup doesn't have the readings of a retracted import.
            if change.added and isinstance(change.added.event, Opening | Import):
                return None
            raise

    def _contract_with(self, changes: Sequence[RecordChange]) -> Contract:
        """Return our contract with these changes made to its events."""
        return Contract(view_with(self._ours.view, changes), self._ours.contract.assume)

    def _new_violations(self, contract: Contract) -> list[Violation]:
        """Return the violations that a changed contract has, and ours hasn't."""
        # The other checks make sense only once every event is of a type that the form has.
        violations = list(contract.foreign_events()) or contract.violations()
        return [new for new in violations if (new.entry.version, new.fault) not in self._tolerated]

    def _replay(self, contract: Contract) -> Replay:
        """Replay a changed contract, reusing whatever of ours still holds."""
        ours = self._ours
        has_our_readings = contract.view.of(Import) == ours.view.of(Import)
        meter = ours.meter if has_our_readings else None
        # Each trial gets its own copy of the cache, being more like ours than like another trial.
        return Replay(contract, ours.blocks, meter, self._measurements.branch())

    def _moves(self, trial: Replay) -> Moves:
        """Return how far a trial has moved each day in question."""
        totals = totals_by_day(trial, self._days)
        moves = {
            day: totals.get(day, NO_MONEY) - self._our_totals.get(day, NO_MONEY)
            for day in totals.keys() | self._our_totals.keys()
        }
        return {day: amount for day, amount in moves.items() if amount}


def _batches(candidates: Sequence[_ChangeToTry]) -> list[list[_ChangeToTry]]:
    """Share the candidates among as few batches as can be, so that no batch's reaches overlap."""
    batches: list[list[_ChangeToTry]] = []
    last_days: list[tuple[date, int]] = []  # a heap of each batch's last day, with its number
    for candidate in sorted(candidates, key=lambda candidate: candidate.reach):
        if last_days and last_days[0][0] < candidate.reach.first:
            _, number = heappop(last_days)
        else:
            number = len(batches)
            batches.append([])
        batches[number].append(candidate)
        heappush(last_days, (candidate.reach.last, number))
    return batches
