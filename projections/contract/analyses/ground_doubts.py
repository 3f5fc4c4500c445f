"""Finds the doubts that a ground for termination rests on, so that reports can call it unproven.

A ground is a reason for which the buyer may terminate, such as poor availability. An `Occurrence`
is one run of days on which a ground held, and its standing says whether it can still be used.
A `Doubt` is one unproven thing about one event, and its `caveat` says what sort. It may be an
estimated meter reading, a test whose result isn't decided yet, or a date that looks mistyped.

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
        """Yield the doubts about the occurrence's events, unless it survives even the best case."""
        doubts = self._replay.doubts
        # The first test is a shortcut: could any unavailable interval turn out to be available?
        if not doubts.may_regain_intervals or _survives_in(self._at_best, occurrence):
            return
        for doubt in doubts.intervals:
            # An unmeasured interval counts as available, so no ground rests on it.
            if doubt.event in occurrence.events and doubt.caveat is not Caveat.UNMEASURED:
                yield doubt
        # A failed test makes the service unavailable until a retest is passed. `passes` has each
        # undecided retest, with the time that passing it would make available again.
        for doubt, regained_time in doubts.passes:
            failure_that_the_retest_would_end = regained_time.events[0]
            if failure_that_the_retest_would_end in occurrence.events:
                yield doubt

    def _doubtful_dates(self, occurrence: Occurrence) -> Iterator[Doubt]:
        """Yield a doubt for every mistyped date, if a likely correction removes the occurrence."""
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
