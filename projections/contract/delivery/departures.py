"""Find the times when a connection point no longer belonged to a contract or a facility.

A connection point is a metered site. Once it has been removed, or the contract has ended, it may be
serving a rival, so its readings are not this provider's business. Each such time is an `Absence`.
Meter imports and reports use absences, so that no reading counts as missing during one.

An absence never covers a reading that a contract's calculations need. An activation (a call for the
service) is measured against a baseline of earlier days, so the days before a point joins are needed
too.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import BaselineRedetermined
from ncess_domain.facility.aggregate import Facility
from ncess_domain.meter import Blocks, Meter
from ncess_domain.meter.absences import Absence
from projections.contract.delivery.look_back import LookBack

_HALF_HOUR = timedelta(minutes=30)  # the longest metered interval


def absences_of(aggregate: Aggregate, blocks: Blocks) -> list[Absence]:
    """Return the times after a point's removal, or the contract's end, that need no readings.

    `aggregate` is the contract or the facility, and `blocks` is the store of its readings.
    """
    assert isinstance(aggregate, Contract | Facility)
    absences = list(_after_each_removal(aggregate))
    if isinstance(aggregate, Contract):
        absences = [_without_needed_times(aggregate, blocks, absence) for absence in absences]
        absences.append(_after_the_end(aggregate))
    # An interval that had begun when a point left is still metered at that point.
    rounded = (absence._replace(start=_up_to_half_hour(absence.start)) for absence in absences)
    return [absence for absence in rounded if absence.points and absence.start < absence.end]


def _after_each_removal(aggregate: Contract | Facility) -> Iterator[Absence]:
    """Yield the time from each removal until the point joins again, or for ever if it doesn't."""
    # For each point that is away: when it left, and the name of the event that removed it.
    away: dict[str, tuple[datetime, str]] = {}
    # Points that share a start, an end and a removal share one absence.
    points_by_absence: dict[tuple[datetime, datetime, str], set[str]] = defaultdict(set)
    for change in aggregate.points.changes:
        for point in change.added & away.keys():
            left_at, removed_by = away.pop(point)
            # The whole interval in which the point rejoins is metered, so round down.
            back_at = _down_to_half_hour(change.start)
            points_by_absence[left_at, back_at, removed_by].add(point)
        away.update(dict.fromkeys(change.removed, (change.start, change.entry.name)))
    for point, (left_at, removed_by) in away.items():
        points_by_absence[left_at, NEVER, removed_by].add(point)
    for (start, end, removed_by), points in sorted(points_by_absence.items()):
        yield Absence(frozenset(points), start, end, f"{removed_by} removed the point")


def _without_needed_times(contract: Contract, blocks: Blocks, absence: Absence) -> Absence:
    """Shorten an absence at both ends, so that it leaves out the readings that are needed.

    It starts only once any running activation has ended. If the point joins again, the absence ends
    at the first reading that a later baseline may use.
    """
    ends_of_running_activations = [
        activation.end
        for activation in contract.activations.values()
        if activation.start < absence.start < activation.end
    ]
    start = max([absence.start, *ends_of_running_activations])
    if absence.end == NEVER:
        return absence._replace(start=start)
    return absence._replace(start=start, end=_earliest_read(contract, blocks, absence.end))


def _earliest_read(contract: Contract, blocks: Blocks, joins_at: datetime) -> datetime:
    """Return the earliest time that a baseline may read, for a point that joins at some time."""
    # This holds the contract's baseline method, and knows which earlier days it can use.
    look_back = LookBack(contract, Meter(contract.view, blocks))
    if look_back.is_fixed:  # the baseline is a set figure, so it needs no earlier readings
        return joins_at
    method = look_back.method
    joins_on = joins_at.date()
    # A baseline chooses its days from a set number of calendar days before the activation.
    days_read = [joins_on - method.look_back_days * DAY]
    # Its accuracy is tested on the latest ordinary days (neither activated nor excluded), which may
    # reach further back.
    days_read += islice(look_back.ordinary_days_before(joins_on), method.days_compared)
    # AEMO, the buyer, may also rule that one activation's baseline uses days of AEMO's choosing.
    for ruling in contract.view.of(BaselineRedetermined):
        activation_name = contract.view.name_for_alias(ruling.event.activation)
        activation = contract.activations.get(activation_name)
        if activation and activation.start >= joins_at:
            days_read += ruling.event.selected_days or ()
    return start_of(min(days_read) - DAY)  # the hours that are read may start the evening before


def _after_the_end(contract: Contract) -> Absence:
    """Return the time after the contract's end, and after any activation that outlasts it."""
    ending = contract.ending_in_effect  # ignores a termination notice that is not yet received
    start = max([ending.at, *(activation.end for activation in contract.activations.values())])
    if ending.notice:
        reason = f"{ending.notice.name} terminated the contract"
    else:
        reason = "the contract had expired"
    return Absence(contract.points_ever, start, NEVER, reason)


def _down_to_half_hour(moment: datetime) -> datetime:
    return moment - (moment - datetime.min) % _HALF_HOUR


def _up_to_half_hour(moment: datetime) -> datetime:
    return moment + (datetime.min - moment) % _HALF_HOUR
