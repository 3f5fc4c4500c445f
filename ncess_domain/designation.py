"""The connection points at which a contract or a facility is metered, as they change."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

from ncess_domain import limits
from ncess_domain.aggregate import Violation
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.faults import Fault
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import View


def designated_points(view: View, original: Iterable[str]) -> Steps[frozenset[str]]:
    designated = frozenset(original)
    first, changes = Step(view.opening.at, designated, view.opening), []
    for entry in sorted(view.of(ConnectionPointsChanged), key=lambda e: e.event.start):
        designated = designated.union(entry.event.add).difference(entry.event.remove)
        changes.append(Step(entry.event.start, designated, entry))
    return Steps(first, changes)


def removals_of_undesignated(points: Steps[frozenset[str]]) -> Iterator[Violation]:
    for before, (_, _, entry) in pairwise(points):
        assert isinstance(entry.event, ConnectionPointsChanged)
        for point in entry.event.remove:
            if point not in before.value:
                problem = f"{point} isn't designated at that time."
                fault = Fault(problem, "Check it and from.", field="remove")
                yield Violation(entry, fault, (before.entry.name,))


def excess_points(
    points: Steps[frozenset[str]], stored_points: Callable[[], Steps[frozenset[str]] | None]
) -> Violation | None:
    """Find the event that designates too many points, at one time or in all.

    A stored history that is past a limit already may keep as many as it has.
    """
    for count, limit, when in (
        (_counts_at_one_time, limits.POINTS_AT_ONE_TIME, "at one time"),
        (_counts_so_far, limits.POINTS_EVER, "over the whole history"),
    ):
        counts = count(points)
        if max(counts) <= limit:
            continue
        stored = stored_points()
        allowed = limit if stored is None else max(limit, *count(stored))
        earlier: list[str] = []
        for number, step in zip(counts, points, strict=True):
            if number > allowed:
                problem = (
                    f"That makes {number:,} connection points {when}, and the limit is {limit:,}."
                )
                remedy = "Check the list, or share the points among several contracts."
                field = "add" if earlier else "connection_points"
                return Violation(step.entry, Fault(problem, remedy, field=field), tuple(earlier))
            earlier.append(step.entry.name)
    return None


def _counts_at_one_time(points: Steps[frozenset[str]]) -> list[int]:
    return [len(step.value) for step in points]


def _counts_so_far(points: Steps[frozenset[str]]) -> list[int]:
    seen: set[str] = set()
    counts = []
    for step in points:
        seen |= step.value
        counts.append(len(seen))
    return counts
