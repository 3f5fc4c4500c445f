"""Gaps in a contract's meter data, and the activations that wait on each."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK
from ncess_domain.forms.codes import Topic
from projections.contract.delivery.departures import absences_of
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.meter_gaps import State, gaps
from projections.contract.replay import Replay


class Shortage(NamedTuple):
    point: str | None  # None where an activation has no designated point
    from_: date
    to: date
    state: State
    intervals: int
    waiting: tuple[str, ...]
    clause: str
    events: tuple[str, ...]


def shortages(replay: Replay, first: date | None, last: date | None) -> list[Shortage]:
    """Between two days; by default, from the first day that matters to the last that has ended."""
    contract, term = replay.contract, replay.term
    waiting = {d: _days_lacking(d) for d in replay.deliveries.values() if any(d.unmeasured())}
    needed = sorted(day for days in waiting.values() for day in days)
    read = replay.meter.span(contract.points_ever)
    starts = [
        *needed[:1],
        *(moment.date() for moment in (term.starts_at, read and read[0]) if moment),
    ]
    if not starts:
        return []
    ended = min(contract.view.ended_by, term.ends_at).date() - DAY
    first = max(first or date.min, min(starts))
    last = min(last or date.max, max([ended, *needed[-1:]]))

    clause, found = contract.form.clauses[Topic.DELIVERY], []
    points, minutes = contract.points_ever, contract.metered_minutes
    absences = absences_of(contract, replay.blocks)
    for gap in gaps(replay.meter, points, first, last + DAY, minutes, absences):
        held_up = tuple(
            delivery.activation.name
            for delivery, days in waiting.items()
            if gap.state == "missing"
            and gap.point in delivery.baseline.points
            and any(gap.from_ <= day <= gap.to for day in days)
        )
        events = gap.events or (contract.opening.name,)
        span = gap.from_, gap.to
        found.append(Shortage(gap.point, *span, gap.state, gap.intervals, held_up, clause, events))
    found += [each for each in _without_points(waiting, clause) if first <= each.from_ <= last]
    return sorted(found, key=lambda each: each.from_)


def _days_lacking(delivery: Delivery) -> set[date]:
    unread = {each.start.date() for each in delivery.intervals if each.metered_mwh is None}
    return unread | delivery.baseline.days_lacking()


def _without_points(waiting: dict[Delivery, set[date]], clause: str) -> Iterator[Shortage]:
    for delivery in waiting:
        if not delivery.baseline.points:
            each = delivery.activation
            days = each.start.date(), (each.end - TICK).date()
            yield Shortage(None, *days, "missing", each.length, (each.name,), clause, each.events)
