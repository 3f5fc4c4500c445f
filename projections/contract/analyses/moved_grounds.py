"""Grounds for termination whose dates differ between two replays."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from ncess_domain.vocabulary import Worded
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


class Moved(NamedTuple):
    """An occurrence of a ground in two replays. Either side may have none."""

    before: Occurrence | None
    after: Occurrence | None

    @property
    def either(self) -> Occurrence:
        either = self.before or self.after
        assert either
        return either

    @property
    def worded(self) -> Worded:
        title, dates = (
            self.either.title,
            f"{_dates_of(self.before)} becomes {_dates_of(self.after)}",
        )
        return Worded(f"{title}: {dates}", f"{title.words}: {dates}")

    @property
    def words(self) -> str:
        return f"the ground of {self.worded.words}"


def _dates_of(occurrence: Occurrence | None) -> str:
    if occurrence is None:
        return "none"
    closed = occurrence.closed
    return f"{occurrence.opened} to {closed}" if closed else f"open since {occurrence.opened}"


def moved_grounds(before: Replay, after: Replay) -> Iterator[Moved]:
    """Occurrences whose dates differ, each paired with the one that it overlaps."""
    old, new = _by_dates(before), _by_dates(after)
    arrivals = [each for key, each in new.items() if key not in old]
    for each in (each for key, each in old.items() if key not in new):
        partner = next((other for other in arrivals if _overlap(each, other)), None)
        if partner:
            arrivals.remove(partner)
        yield Moved(each, partner)
    yield from (Moved(None, each) for each in arrivals)


def _by_dates(replay: Replay) -> Mapping[tuple[object, ...], Occurrence]:
    occurrences = replay.termination.occurrences
    return {(each.ground, each.subject, each.opened, each.closed): each for each in occurrences}


def _overlap(one: Occurrence, other: Occurrence) -> bool:
    closed = min(one.closed or date.max, other.closed or date.max)
    alike = one.ground == other.ground and one.subject == other.subject
    return alike and max(one.opened, other.opened) <= closed
