"""Finds the doubts that a ground for termination rests on, so that reports can call it unproven.

A ground is a reason for which the buyer may terminate, such as poor availability. An `Occurrence`
is one run of days on which a ground held, from `opened` to `closed` (None while it lasts). Its
`standing` says whether it can still be used, its `subject` is the matter concerned (such as one
breach), and its `events` are the names of the events that caused it.
A `Doubt` is a reason why one event's effect may still change, and its `caveat` says which reason:
an estimated meter reading, a test whose result isn't decided yet, or a date that looks mistyped.

A `Replay` holds all that is worked out from one contract's events. To test an occurrence, this
module makes another replay, in which the doubts turn out in the provider's favour. If the
occurrence is still there, it is proven.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property

from ncess_domain.codes import Caveat
from projections.contract.doubts.caveats import Doubt, doubts_in_words
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


class GroundDoubts:
    """This finds the doubts behind one contract's grounds, and caches the extra replays."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def of(self, occurrence: Occurrence) -> list[Doubt]:
        """Return the doubts that an occurrence depends on. With none, the ground is proven."""
        return [*self._doubtful_readings_and_tests(occurrence), *self._doubtful_dates(occurrence)]

    def _doubtful_readings_and_tests(self, occurrence: Occurrence) -> Iterator[Doubt]:
        """Yield the doubts about meter readings and retests that the occurrence's events have.

        Yield none if the ground would hold even if every doubt went the provider's way.
        """
        doubts = self._replay.doubts
        # The first condition saves making the extra replay: if no unavailable interval could turn
        # out to be available, the best case is no better.
        if not doubts.may_regain_intervals or _survives_in(self._at_best, occurrence):
            return
        for doubt in doubts.intervals:  # the doubts about what was delivered in an activation
            # An unmeasured interval counts as available, so no ground rests on it.
            if doubt.event in occurrence.events and doubt.caveat is not Caveat.UNMEASURED:
                yield doubt
        # A failed test makes the service unavailable until a retest is passed. `passes` has each
        # undecided retest, with the period that would become available again if it passed. The
        # first event that the period cites is the earlier failure.
        for doubt, regained_period in doubts.passes:
            earlier_failure = regained_period.events[0]
            if earlier_failure in occurrence.events:
                yield doubt

    def _doubtful_dates(self, occurrence: Occurrence) -> Iterator[Doubt]:
        """Yield a doubt for every mistyped date, if a likely correction removes the occurrence.

        All the mistyped dates are reported, without working out which of them is responsible.
        """
        if all(_survives_in(corrected, occurrence) for corrected in self._with_dates_corrected):
            return
        for misdated in self._replay.doubts.misdated:
            yield Doubt(Caveat.DOUBTFUL_DATE, misdated.entry.name)

    @cached_property
    def _at_best(self) -> Replay:
        """Return the replay in which every doubtful interval and test turns out well."""
        return self._replay.at_best()

    @cached_property
    def _with_dates_corrected(self) -> list[Replay]:
        """Return a replay for each likely correction of the mistyped dates, if there are any."""
        return list(self._replay.with_dates_corrected())


def unproven_in_words(doubts: Iterable[Doubt]) -> str:
    """Say that a ground depends on some doubts, and what would settle them."""
    return f"The ground isn't proven yet, and may fall away. {doubts_in_words(doubts)}"


def _survives_in(replay: Replay, occurrence: Occurrence) -> bool:
    """Say whether a replay has the same ground and standing on some of the same days."""
    return any(
        candidate.ground == occurrence.ground
        and candidate.subject == occurrence.subject
        and candidate.standing is occurrence.standing
        and candidate.opened <= (occurrence.closed or date.max)
        and occurrence.opened <= (candidate.closed or date.max)
        for candidate in replay.termination.occurrences
    )
