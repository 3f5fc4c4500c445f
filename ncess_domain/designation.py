"""Tracks and checks the connection points at which a contract or a facility is metered.

A facility is a plant whose capacity is tested. A connection point is one meter's place on the
network, and is *designated* while its readings count. A `View` is a history's events up to some
time. Its first event, `view.opening`, lists the first points, and each `ConnectionPointsChanged`
adds or removes some.

`Steps` is a value over time: each `Step` has a start, a value, and the entry (the event) that set
it. A `Violation` is a reason to refuse an event, with the names of the other events involved.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from ncess_domain import limits
from ncess_domain.aggregate import Violation
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.faults import Fault
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import View


def designated_points(view: View, original: Iterable[str]) -> Steps[frozenset[str]]:
    """Return the designated points over time, from the original points and the changes since."""
    designated = frozenset(original)
    first_step = Step(view.opening.at, designated, view.opening)
    later_steps = []
    for entry in sorted(view.of(ConnectionPointsChanged), key=lambda entry: entry.event.start):
        designated = designated.union(entry.event.add).difference(entry.event.remove)
        later_steps.append(Step(entry.event.start, designated, entry))
    return Steps(first_step, later_steps)


def removals_of_undesignated(points: Steps[frozenset[str]]) -> Iterator[Violation]:
    """Yield a violation for each removal of a point that wasn't designated just before."""
    for before, after in pairwise(points):
        change = after.entry.event
        assert isinstance(change, ConnectionPointsChanged)
        for point in change.remove:
            if point not in before.value:
                problem = f"{point} isn't designated at that time."
                fault = Fault(problem, "Check it and from.", field="remove")
                yield Violation(after.entry, fault, (before.entry.name,))


def excess_points(
    points: Steps[frozenset[str]], stored_points: Callable[[], Steps[frozenset[str]] | None]
) -> Violation | None:
    """Return a violation for the first event that designates too many points, or else None.

    There are two limits: on the points designated at one time, and on all points ever designated.
    `points` include the events that are being appended. `stored_points` returns the points without
    those events, or None for a new history, and is called only if a limit is passed. A stored
    history that is already over a limit isn't refused, as long as the new events don't raise its
    count.
    """
    for count_points, limit, scope in (
        (_counts_at_one_time, limits.POINTS_AT_ONE_TIME, "at one time"),
        (_counts_so_far, limits.POINTS_EVER, "over the whole history"),
    ):
        counts = count_points(points)
        if max(counts) <= limit:
            continue
        stored = stored_points()
        allowed = limit if stored is None else max(limit, *count_points(stored))
        earlier_events: list[str] = []
        for count, step in zip(counts, points, strict=True):
            if count > allowed:
                problem = (
                    f"That makes {count:,} connection points {scope}, and the limit is {limit:,}."
                )
                remedy = "Check the list, or share the points among several contracts."
                # Only the first step comes from the opening event.
                field = "add" if earlier_events else "connection_points"
                fault = Fault(problem, remedy, field=field)
                return Violation(step.entry, fault, tuple(earlier_events))
            earlier_events.append(step.entry.name)
    return None


def _counts_at_one_time(points: Steps[frozenset[str]]) -> list[int]:
    """Return, for each step, how many points are designated during it."""
    return [len(step.value) for step in points]


def _counts_so_far(points: Steps[frozenset[str]]) -> list[int]:
    """Return, for each step, how many different points have been designated up to then."""
    ever_designated: set[str] = set()
    counts = []
    for step in points:
        ever_designated |= step.value
        counts.append(len(ever_designated))
    return counts
