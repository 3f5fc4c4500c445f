"""The connection points at which a contract or a facility is metered, as they change."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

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
