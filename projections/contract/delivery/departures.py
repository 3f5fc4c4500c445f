"""When each point had left a contract or a facility, so that its readings may be a rival's.

A point's readings from before it first joins are kept, since baselines look back over them.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice, pairwise

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import BaselineRedetermined
from ncess_domain.facility.aggregate import Facility
from ncess_domain.meter import Blocks, Meter
from ncess_domain.meter.absences import Absence
from projections.contract.delivery.baselines import LookBack

_HALF_HOUR = timedelta(minutes=30)


def absences_of(aggregate: Aggregate, blocks: Blocks) -> list[Absence]:
    """List the times after a removal, or after the contract's end, that no figure needs."""
    assert isinstance(aggregate, Contract | Facility)
    absences = list(_between_designations(aggregate))
    if isinstance(aggregate, Contract):
        absences = [_beyond_any_need(aggregate, blocks, absence) for absence in absences]
        absences.append(_after_the_end(aggregate))
    # An interval that had begun when a point left is still metered at that point.
    rounded = (absence._replace(start=_next_half_hour(absence.start)) for absence in absences)
    return [absence for absence in rounded if absence.points and absence.start < absence.end]


def _between_designations(aggregate: Contract | Facility) -> Iterator[Absence]:
    """Yield the time from each removal until the point joins again, if it does."""
    removals: dict[str, tuple[datetime, str]] = {}
    groups: dict[tuple[datetime, datetime, str], set[str]] = defaultdict(set)
    for before, step in pairwise(aggregate.points):
        for point in (step.value - before.value) & removals.keys():
            left_at, event = removals.pop(point)
            groups[left_at, _last_half_hour(step.start), event].add(point)
        removals |= dict.fromkeys(before.value - step.value, (step.start, step.entry.name))
    for point, (left_at, event) in removals.items():
        groups[left_at, NEVER, event].add(point)
    for (start, end, event), points in sorted(groups.items()):
        yield Absence(frozenset(points), start, end, f"{event} removed the point")


def _beyond_any_need(contract: Contract, blocks: Blocks, absence: Absence) -> Absence:
    """Leave out an activation that was running at the removal, and a rejoined point's look-back."""
    running = [
        activation.end
        for activation in contract.activations.values()
        if activation.start < absence.start < activation.end
    ]
    end = absence.end if absence.end == NEVER else _looked_back_to(contract, blocks, absence.end)
    return absence._replace(start=max([absence.start, *running]), end=end)


def _looked_back_to(contract: Contract, blocks: Blocks, joins: datetime) -> datetime:
    """Return the earliest time that a baseline may read for a point that joins at this time."""
    look_back = LookBack(contract, Meter(contract.view, blocks))
    if look_back.is_fixed:
        return joins
    method, day = look_back.method, joins.date()
    ordinary = (considered.day for considered in look_back.before(day) if considered.selected)
    days = [day - method.look_back_days * DAY, *islice(ordinary, method.days_compared)]
    for entry in contract.view.of(BaselineRedetermined):
        activation = contract.activations.get(contract.view.canonical(entry.event.activation))
        if activation and activation.start >= joins:
            days += entry.event.selected_days or ()
    return start_of(min(days) - DAY)  # an adjustment's window may start the evening before


def _after_the_end(contract: Contract) -> Absence:
    """Return the time after the contract's end, and after any activation that outlasts it."""
    ends_at, _, notice = contract.ending_in_effect
    start = max([ends_at, *(activation.end for activation in contract.activations.values())])
    reason = f"{notice.name} terminated the contract" if notice else "the contract had expired"
    return Absence(contract.points_ever, start, NEVER, reason)


def _last_half_hour(moment: datetime) -> datetime:
    return moment - (moment - datetime.min) % _HALF_HOUR


def _next_half_hour(moment: datetime) -> datetime:
    return moment + (datetime.min - moment) % _HALF_HOUR
