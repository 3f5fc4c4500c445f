"""Compares two replays' grounds for termination, so that a report can say how they differ.

A `Replay` holds all that is worked out from one contract's events. The two may be from before and
after some new events were stored, or from two parties' records. A ground is a reason for which the
buyer may terminate, such as poor availability. An `Occurrence` is one run of days on which a ground
held, about some subject such as a missed condition. Its `opened` is its first day. Its `closed` is
the first day on which it no longer held, or None while it still holds.
"""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import NamedTuple

from ncess_domain.vocabulary import Worded
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


class MovedGround(NamedTuple):
    """This is an occurrence of a ground that appeared, vanished or changed its dates."""

    before: Occurrence | None  # None if it appeared
    after: Occurrence | None  # None if it vanished

    @property
    def either(self) -> Occurrence:
        """Return the occurrence as it was before, or as it is after if it is new."""
        occurrence = self.before or self.after
        assert occurrence
        return occurrence

    @property
    def worded(self) -> Worded:
        """Describe the move, as a string for programs whose `words` attribute is for people.

        The string names the ground by its code, and `words` names it in plain English. For
        example, `words` may be "poor availability: none becomes open since 2026-02-09".
        """
        title = self.either.title  # the ground and any subject, also as a Worded string
        move = f"{_dates_in_words(self.before)} becomes {_dates_in_words(self.after)}"
        return Worded(f"{title}: {move}", f"{title.words}: {move}")

    @property
    def words(self) -> str:
        """Describe the move in words that can go inside a sentence."""
        return f"the ground of {self.worded.words}"


def moved_grounds(before: Replay, after: Replay) -> Iterator[MovedGround]:
    """Yield each occurrence that appeared, vanished or changed its dates between two replays.

    If an occurrence vanished and an overlapping one of the same ground and subject appeared, they
    are reported together, as a change of dates.
    """
    old = _occurrences_by_identity(before)
    new = _occurrences_by_identity(after)
    vanished = [occurrence for identity, occurrence in old.items() if identity not in new]
    appeared = [occurrence for identity, occurrence in new.items() if identity not in old]
    for occurrence in vanished:
        overlapping = (candidate for candidate in appeared if _overlap(occurrence, candidate))
        successor = next(overlapping, None)
        if successor:
            appeared.remove(successor)  # so that it isn't also reported as new
        yield MovedGround(before=occurrence, after=successor)
    for occurrence in appeared:
        yield MovedGround(before=None, after=occurrence)


def _occurrences_by_identity(replay: Replay) -> Mapping[tuple[object, ...], Occurrence]:
    """Return a replay's occurrences, each keyed by its ground, subject and dates."""
    return {
        (occurrence.ground, occurrence.subject, occurrence.opened, occurrence.closed): occurrence
        for occurrence in replay.termination.occurrences
    }


def _overlap(old: Occurrence, new: Occurrence) -> bool:
    """Say whether two occurrences have the same ground and subject, and overlap or touch.

    They touch if one opens on the day on which the other closed.
    """
    if old.ground != new.ground or old.subject != new.subject:
        return False
    first_to_close = min(old.closed or date.max, new.closed or date.max)
    return max(old.opened, new.opened) <= first_to_close


def _dates_in_words(occurrence: Occurrence | None) -> str:
    """Write an occurrence's dates, or "none" for the replay that doesn't have it."""
    if occurrence is None:
        return "none"
    if occurrence.closed is None:
        return f"open since {occurrence.opened}"
    return f"{occurrence.opened} to {occurrence.closed}"
