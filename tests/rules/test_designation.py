"""Points are kept as changes, and have to read just as a whole set for each change would."""

from datetime import UTC, datetime, timedelta
from random import Random

import pytest

from ncess_domain.designation import designated_points
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event
from ncess_domain.history.view import Entry, View
from projections.portfolio.clashes import Claim, claims_beyond

POINTS = [f"800100000{number}" for number in range(6)]
FIRST = datetime(2025, 10, 1)


def random_changes(random):
    for version in range(1, 31):
        start = FIRST + timedelta(random.randrange(20))
        named = random.sample(POINTS, 3)
        event = ConnectionPointsChanged.model_construct(
            at=FIRST, from_=start, add=tuple(named[:2]), remove=tuple(named[2:])
        )
        yield Entry(FIRST, version, f"v{version}", version, event)


@pytest.mark.parametrize("seed", range(10))
def test_each_moment_has_the_points_that_the_changes_so_far_leave(seed):
    random = Random(seed)
    opening, *changes = random_changes(random)
    opening = opening._replace(event=Event.model_construct(at=FIRST))
    points = designated_points(View([opening, *changes], FIRST, {}), POINTS[:2])

    changes.sort(key=lambda entry: entry.event.start)
    sets = [set(POINTS[:2])]
    for change in changes:
        sets.append(sets[-1].union(change.event.add).difference(change.event.remove))
    assert [step.value for step in points] == sets
    assert [change.point_count for change in points.changes] == [len(each) for each in sets]
    assert (points.last, points.ever) == (sets[-1], set().union(*sets))
    for days in random.choices(range(-1, 21), k=60):
        moment = FIRST + timedelta(days)
        assert points.at(moment) == sets[sum(entry.event.start <= moment for entry in changes)]


def day(number):
    return datetime(2025, 10, number, tzinfo=UTC)


def claim(first, end):
    return Claim(None, None, day(1), day(1), frozenset(POINTS[:1]), day(first), day(end))


@pytest.mark.parametrize(
    ("old", "old_changes", "new_changes", "beyond"),
    [
        (claim(1, 30), [], [10], []),
        (claim(1, 15), [], [], [claim(1, 30)]),
        (claim(1, 15), [5, 10, 20], [5, 10, 20], [claim(10, 20), claim(20, 30)]),
        (claim(1, 30), [5, 10, 20], [5, 20], [claim(5, 20)]),
    ],
)
def test_the_time_between_two_changes_is_new_or_old_as_a_whole(
    old, old_changes, new_changes, beyond
):
    old_times, new_times = list(map(day, old_changes)), list(map(day, new_changes))
    assert list(claims_beyond([old], old_times, [claim(1, 30)], new_times)) == beyond
