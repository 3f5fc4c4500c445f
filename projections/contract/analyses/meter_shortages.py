"""Lists the gaps in a contract's meter data and what waits on each, for the `coverage` report.

An activation is a call on the provider to deliver, and a `Delivery` is what the meter shows of it.
Delivery is measured against a baseline, which estimates from earlier days what the meter would have
read without the call. So it needs readings from the contract's connection points (its metered
sites), both for the day of the call and for those earlier days. Until they arrive, the activation
"waits", and its payment may still change.

A `Replay` holds all that is worked out from a contract's events. A `Gap` is a run of days on which
one point's readings are missing or only estimated.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Topic
from projections.contract.delivery.departures import absences_of
from projections.contract.delivery.measurement import Delivery
from projections.contract.delivery.meter_gaps import Gap, GapState, gaps
from projections.contract.replay import Replay

# Each delivery that can't be measured yet, with the days on which it lacks readings.
_DaysLacking = Mapping[Delivery, set[date]]


class Shortage(NamedTuple):
    """A shortage is a run of days on which a point lacks actual readings: a row of the report."""

    point: str | None  # None if the contract had no points at all when an activation started
    from_: date
    to: date  # included
    state: GapState  # "missing" or "estimated"
    intervals: int  # how many are in that state
    waiting: tuple[str, ...]  # the activations that can't be measured without them
    clause: str  # the number of the contract's clause on measuring delivery
    events: tuple[str, ...]  # the names of the events that the row cites as its evidence


def shortages(replay: Replay, first: date | None, last: date | None) -> list[Shortage]:
    """Return the shortages on the days from `first` to `last`, in time order.

    None means no limit at that end. The range is then narrowed to the days on which a gap could
    matter. There is a row for each gap, and for each activation that had no points to measure.
    """
    contract = replay.contract
    days_lacking = {
        delivery: _days_without_readings(delivery)
        for delivery in replay.deliveries.values()
        if any(delivery.unmeasured())  # a part that has ended lacks a reading or a baseline
    }
    days_that_matter = _first_and_last_days_that_matter(replay, days_lacking)
    if days_that_matter is None:
        return []
    earliest, latest = days_that_matter
    first = max(first or date.min, earliest)
    last = min(last or date.max, latest)

    clause = contract.form.clauses[Topic.DELIVERY]
    # Absences are times that need no readings, since a point was removed or the contract had ended.
    absences = absences_of(contract, replay.blocks)  # `blocks` is the store of meter readings
    day_after_last = last + DAY
    meter_gaps = gaps(
        replay.meter,
        contract.points_ever,  # including points that were added late or have been removed
        first,
        day_after_last,
        contract.metered_minutes,  # the length of an interval
        absences,
    )
    rows = [
        Shortage(
            point=gap.point,
            from_=gap.from_,
            to=gap.to,
            state=gap.state,
            intervals=gap.intervals,
            waiting=_activations_waiting_on(gap, days_lacking),
            clause=clause,
            # Cite the meter imports for those days or, if none, the event that made the contract.
            events=gap.events or (contract.opening.name,),
        )
        for gap in meter_gaps
    ]
    for row in _activations_without_points(days_lacking, clause):
        if first <= row.from_ <= last:
            rows.append(row)
    return sorted(rows, key=lambda row: row.from_)


def _days_without_readings(delivery: Delivery) -> set[date]:
    """Return the days on which an activation, or its baseline, lacks a reading."""
    own_days = {
        interval.start.date() for interval in delivery.intervals if interval.metered_mwh is None
    }
    return own_days | delivery.baseline.days_lacking()


def _first_and_last_days_that_matter(
    replay: Replay, days_lacking: _DaysLacking
) -> tuple[date, date] | None:
    """Return the first and last days on which a gap could matter.

    The range starts at the service's start or the first reading, whichever is earlier. It ends at
    the last whole day of service so far. It is then widened to include every day whose readings an
    activation needs. Return None if there is no start of service, no reading and no such day.
    """
    contract, term = replay.contract, replay.term
    needed_days = {day for days in days_lacking.values() for day in days}
    possible_firsts = set(needed_days)
    if term.starts_at:
        possible_firsts.add(term.starts_at.date())
    if span_of_readings := replay.meter.span(contract.points_ever):
        first_reading_at, _ = span_of_readings
        possible_firsts.add(first_reading_at.date())
    if not possible_firsts:
        return None
    now = contract.view.ended_by  # the time that the report describes
    last_whole_day = min(now, term.ends_at).date() - DAY
    return min(possible_firsts), max([last_whole_day, *needed_days])


def _activations_waiting_on(gap: Gap, days_lacking: _DaysLacking) -> tuple[str, ...]:
    """Return the names of the activations that need a reading which this gap lacks."""
    if gap.state != "missing":  # an estimate is enough to measure with
        return ()
    # A delivery is measured at the same points as its baseline.
    return tuple(
        delivery.activation.name
        for delivery, days in days_lacking.items()
        if gap.point in delivery.baseline.points and any(gap.from_ <= day <= gap.to for day in days)
    )


def _activations_without_points(days_lacking: _DaysLacking, clause: str) -> Iterator[Shortage]:
    """Yield a row for each activation that can't be measured because it has no points."""
    for delivery in days_lacking:
        if not delivery.baseline.points:
            activation = delivery.activation
            yield Shortage(
                point=None,
                from_=activation.start.date(),
                to=(activation.end - TICK).date(),  # an end at midnight belongs to the day before
                state="missing",
                intervals=activation.length,  # its number of intervals
                waiting=(activation.name,),
                clause=clause,
                events=activation.events,
            )
