"""A history that builds on an earlier one's work must match one that starts from nothing."""

from datetime import UTC, date, datetime, timedelta
from random import Random

import pytest

from ncess_domain.calendar import NEVER
from ncess_domain.events.administration import NoteAdded
from ncess_domain.events.base import EventRetracted
from ncess_domain.history.records import History, Record

FIRST = date(2025, 10, 1)


def random_records(random, count):
    """Yield notes on random days, with corrections and retractions of them."""
    names = []
    for version in range(1, count + 1):
        day = FIRST + timedelta(random.randrange(10))
        action = random.choice(["add", "add", "correct", "retract"]) if names else "add"
        if action == "retract":
            event = EventRetracted(at=day, target=random.choice(names))
        else:
            corrects = random.choice(names) if action == "correct" else None
            ref = random.choice([None, f"N-{version}"])
            event = NoteAdded(at=day, ref=ref, corrects=corrects, description="Rang the site")
            if version > 1:
                names.append(ref or f"v{version}")
        yield Record("C", version, datetime(2026, 1, 1, second=version, tzinfo=UTC), event, "")


def contents(history):
    views = [history.view(as_at) for as_at in (datetime(2025, 10, 5), NEVER)]
    shown = [(view.entries, view.later, view.recorded_at) for view in views]
    return shown, history.amendments.aliases, history.amendments.retracted


@pytest.mark.parametrize("seed", range(20))
def test_extending_a_history_matches_a_fresh_one_and_leaves_the_earlier_alone(seed):
    random = Random(seed)
    first, *later = random_records(random, 40)
    histories = [History("C", (first,))]
    for record in later:
        if random.random() < 0.5:
            histories[-1].view()
        histories.append(histories[-1].followed_by([record]))
    for history in reversed(histories):
        fresh = History("C", history.records)
        assert history == fresh
        assert contents(history) == contents(fresh)


def test_adding_to_a_copy_of_the_amendments_shows_only_in_the_copy():
    *stored, last = random_records(Random(0), 20)
    history = History("C", tuple(stored))
    copied = history.amendments.followed_by()
    copied.view()
    copied.apply(last.version, last.event)
    assert copied.view().entries == History("C", (*stored, last)).view().entries
    assert contents(history) == contents(History("C", tuple(stored)))
