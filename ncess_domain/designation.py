"""Tracks and checks the connection points at which a contract or a facility is metered.

A facility is a plant whose capacity is tested. A connection point is one meter's place on the
network, and is *designated* while its readings count. A `View` is a history's events up to some
time. Its first event, `view.opening`, lists the first points, and each `ConnectionPointsChanged`
adds or removes some.

`Steps` is a value over time: each `Step` has a start, a value, and the entry (the event) that set
it. A `Violation` is a reason to refuse an event, with the names of the other events involved.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

from ncess_domain import limits
from ncess_domain.aggregate import Violation
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, View

# How many sets of points are cached. Callers mostly work through time in order, so few are needed.
_SETS_KEPT = 8


class PointsChange(NamedTuple):
    """Holds the difference that one event made to the designated points."""

    start: datetime
    entry: Entry[Event]
    added: frozenset[str]  # without any that were designated already
    removed: frozenset[str]  # without any that weren't designated
    point_count: int  # how many are designated afterwards


class Spell(NamedTuple):
    """Holds an unbroken time for which one point is designated, as two positions in `changes`."""

    point: str
    added_by: int  # the index of the change that added the point
    removed_by: int  # the index of the change that removed it, or len(changes) if none did


class DesignatedPoints(Steps[frozenset[str]]):
    """Gives the set of designated points for every moment.

    Thousands of sites may join one by one, so only the `changes` are kept, and a step's set is made
    when it is asked for. To go through the whole history, read `changes` or `spells`, which is far
    quicker than iterating over the steps. The first of the `changes` is the opening event's.
    """

    def __init__(self, changes: Sequence[PointsChange]) -> None:
        self.changes = changes
        # The opening's time is left out, so the original points also apply to any earlier moment.
        # Bisecting this list then gives an index into `changes`: 0 before the first real change.
        self.changes_at = [change.start for change in changes[1:]]
        self.spells = list(_spells(changes))
        self._points_after = lru_cache(_SETS_KEPT)(partial(_points_after, self.spells))

    def __iter__(self) -> Iterator[Step[frozenset[str]]]:
        """Yield the first step, and then each change in time order."""
        points: frozenset[str] = frozenset()
        for change in self.changes:
            points = points.union(change.added).difference(change.removed)
            yield Step(change.start, points, change.entry)

    def change_at(self, moment: datetime) -> PointsChange:
        """Return the last change that has taken effect by a moment, or else the opening's."""
        return self.changes[bisect_right(self.changes_at, moment)]

    def step_at(self, moment: datetime) -> Step[frozenset[str]]:
        """Return the step that is in force at a moment."""
        position = bisect_right(self.changes_at, moment)
        change = self.changes[position]
        return Step(change.start, self._points_after(position), change.entry)

    @property
    def last(self) -> frozenset[str]:
        """Return the points that are designated after every change."""
        return self._points_after(len(self.changes) - 1)

    @property
    def ever(self) -> frozenset[str]:
        """Return every point that is designated at some time."""
        return frozenset(spell.point for spell in self.spells)


def _spells(changes: Sequence[PointsChange]) -> Iterator[Spell]:
    """Yield each spell of each point. The spells of any one point come in time order."""
    added_by: dict[str, int] = {}  # for each point now designated, the position that added it
    for position, change in enumerate(changes):
        added_by.update(dict.fromkeys(change.added, position))
        for point in change.removed:
            yield Spell(point, added_by.pop(point), position)
    for point, position in added_by.items():
        yield Spell(point, position, len(changes))


def _points_after(spells: Iterable[Spell], position: int) -> frozenset[str]:
    """Return the points that are designated just after the change at this position."""
    return frozenset(
        point for point, added_by, removed_by in spells if added_by <= position < removed_by
    )


def designated_points(view: View, original: Iterable[str]) -> DesignatedPoints:
    """Return the designated points over time, from the original points and the changes since.

    Changes apply in the order in which they take effect. If one event both adds and removes a
    point, the removal wins.
    """
    designated = set(original)
    opening = view.opening
    changes = [
        PointsChange(opening.at, opening, frozenset(designated), frozenset(), len(designated))
    ]
    for entry in sorted(view.of(ConnectionPointsChanged), key=lambda entry: entry.event.start):
        added = frozenset(entry.event.add).difference(designated, entry.event.remove)
        removed = frozenset(designated.intersection(entry.event.remove))
        designated |= added
        designated -= removed
        changes.append(PointsChange(entry.event.start, entry, added, removed, len(designated)))
    return DesignatedPoints(changes)


def removals_of_undesignated(points: DesignatedPoints) -> Iterator[Violation]:
    """Yield a violation for each removal of a point that wasn't designated just before.

    The violation also names the preceding change, which set the points in force at that time.
    """
    for before, after in pairwise(points.changes):
        change = after.entry.event
        assert isinstance(change, ConnectionPointsChanged)
        for point in change.remove:
            if point not in after.removed:  # which has only the points that really left
                problem = f"{point} isn't designated at that time."
                fault = Fault(problem, "Check it and from.", field="remove")
                yield Violation(after.entry, fault, (before.entry.name,))


def excess_points(
    points: DesignatedPoints, stored_points: Callable[[], DesignatedPoints | None]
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
        # With a limit of 100 and a stored peak of 120, only a count above 120 is refused.
        allowed = limit if stored is None else max(limit, *count_points(stored))
        earlier_events: list[str] = []
        for count, change in zip(counts, points.changes, strict=True):
            if count > allowed:
                problem = (
                    f"That makes {count:,} connection points {scope}, and the limit is {limit:,}."
                )
                remedy = "Check the list, or share the points among several contracts."
                # Blame the field that lists the points. The first change is the opening event,
                # which calls that field `connection_points`.
                field = "add" if earlier_events else "connection_points"
                fault = Fault(problem, remedy, field=field)
                return Violation(change.entry, fault, tuple(earlier_events))
            earlier_events.append(change.entry.name)
    return None


def _counts_at_one_time(points: DesignatedPoints) -> list[int]:
    """Return, for each change, how many points are designated after it."""
    return [change.point_count for change in points.changes]


def _counts_so_far(points: DesignatedPoints) -> list[int]:
    """Return, for each change, how many different points have been designated up to then."""
    ever_designated: set[str] = set()
    counts = []
    for change in points.changes:
        ever_designated |= change.added
        counts.append(len(ever_designated))
    return counts
