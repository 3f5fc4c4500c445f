"""Works out what each one record did to a contract's payments, and to the right to terminate.

A record is one stored version of an event, and records are numbered from 1 by their "version". Its
*effect* is the contract with the records up to it, less the contract with those before it, both as
at the present as-at. So nothing recorded later changes it, and the effects of all the records add
up to what the contract has earned. A ground is a reason for which AEMO may terminate.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event, EventRetracted, Import
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Damaged, Refusal
from projections.contract.analyses.moved_grounds import MovedGround, moved_grounds
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence
from projections.controls.stages import Stages


class RecordEffect(NamedTuple):
    """An effect is what one record changed."""

    moves: Mapping[date, Decimal]  # how much more each Trading Day earned, for those that moved
    grounds: Sequence[MovedGround] = ()  # empty unless they were asked for

    @property
    def total_change(self) -> Decimal:
        """Return how much more the provider earned in all, without GST."""
        return sum(self.moves.values(), NO_MONEY)


def record_effects(present: Replay, versions: Iterable[int]) -> dict[int, RecordEffect | None]:
    """Return what each of these records did to the payments, by version, as `effect_of` does."""
    stages = Stages(present)
    effects: dict[int, RecordEffect | None] = {}
    for version in sorted(set(versions)):
        event = present.view.records[version - 1].event
        if may_move_money_by(event, present.view.as_at) or version in stages.named_in_advance:
            effects[version] = effect_of(stages, version)
        else:
            effects[version] = RecordEffect({})
    return effects


def effect_of(stages: Stages, version: int, with_grounds: bool = False) -> RecordEffect | None:
    """Return one record's effect. The versions that are asked of one `Stages` must rise.

    Return None if it can't be known, because a backup left out the readings of a retracted import.
    """
    try:
        before = stages.replay_after(version - 1) if version > 1 else None
        after = stages.replay_after(version)
        if before and _only_reads_what_no_call_needs(before, after):
            return RecordEffect({})
        moves = _moves(before.totals_by_day if before else {}, after.totals_by_day)
        grounds = _changed_grounds(before, after) if before and with_grounds else []
    except Damaged:
        raise
    except Refusal:
        return None
    return RecordEffect(moves, grounds)


def may_move_money_by(event: Event, as_at: datetime) -> bool:
    """Say whether recording an event could change what any day had earned by the as-at."""
    if event.corrects or isinstance(event, EventRetracted):
        return True  # the event that it amends may be of another type, and of another date
    # An invoice only bills what was earned.
    is_about_earnings = event.moves_payment and not isinstance(event, InvoiceIssued)
    return is_about_earnings and start_of(event.at) <= as_at


def _only_reads_what_no_call_needs(before: Replay, after: Replay) -> bool:
    """Say whether a record only adds readings, and each activation's measurement was reused.

    Readings bear on money and grounds only through those measurements. Meter data that comes daily
    makes most of a history, and this spares nearly all of it the rest of a replay.
    """
    event = after.view.records[-1].event
    if not isinstance(event, Import) or event.corrects:
        return False
    adds_only_itself = len(after.view.entries) == len(before.view.entries) + 1
    return adds_only_itself and all(
        delivery is before.deliveries.get(name) for name, delivery in after.deliveries.items()
    )


def _changed_grounds(before: Replay, after: Replay) -> list[MovedGround]:
    """Return each occurrence of a ground whose dates changed, or whose use to AEMO did.

    Retracting a waiver, for one, gives AEMO its right back and moves no date.
    """
    changed = list(moved_grounds(before, after))
    old_by_dates = {_dated(old): old for old in before.termination.occurrences}
    usable_before, usable_after = before.termination.usable, after.termination.usable
    for new in after.termination.occurrences:
        if old := old_by_dates.get(_dated(new)):
            use_before = old.standing, old.is_spent, old in usable_before
            if use_before != (new.standing, new.is_spent, new in usable_after):
                changed.append(MovedGround(old, new))
    return changed


def _dated(occurrence: Occurrence) -> Hashable:
    """Return an occurrence's ground, subject and dates."""
    return occurrence.ground, occurrence.subject, occurrence.opened, occurrence.closed


def _moves(before: Mapping[date, Decimal], after: Mapping[date, Decimal]) -> dict[date, Decimal]:
    """Return how far each day's total has moved, in order of day, for the days that have."""
    days = {day for day, _total in before.items() ^ after.items()}
    moves = {day: after.get(day, NO_MONEY) - before.get(day, NO_MONEY) for day in sorted(days)}
    return {day: amount for day, amount in moves.items() if amount}
