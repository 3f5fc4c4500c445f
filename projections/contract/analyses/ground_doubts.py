"""The grounds for termination that would fall away if a doubt turned out the provider's way."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cached_property

from ncess_domain.forms.codes import Caveat
from projections.contract.doubts.caveats import Doubt, in_words
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence


class GroundDoubts:
    """Finds what each occurrence of a ground depends on, by judging the grounds without it."""

    def __init__(self, replay: Replay) -> None:
        self._replay = replay

    def of(self, occurrence: Occurrence) -> list[Doubt]:
        """Return the doubts without which this occurrence wouldn't stand as it does."""
        return [*self._of_readings(occurrence), *self._of_dates(occurrence)]

    def _of_readings(self, occurrence: Occurrence) -> Iterator[Doubt]:
        doubts = self._replay.doubts
        if doubts.may_regain_intervals and not _stands(occurrence, self._at_best):
            for doubt in doubts.intervals:
                if doubt.event in occurrence.events and doubt.caveat is not Caveat.UNMEASURED:
                    yield doubt
            for doubt, regained in doubts.passes:
                if regained.events[0] in occurrence.events:
                    yield doubt

    def _of_dates(self, occurrence: Occurrence) -> Iterator[Doubt]:
        if not all(_stands(occurrence, corrected) for corrected in self._dates_corrected):
            for misdated in self._replay.doubts.misdated:
                yield Doubt(Caveat.DOUBTFUL_DATE, misdated.entry.name)

    @cached_property
    def _at_best(self) -> Replay:
        return self._replay.at_best()

    @cached_property
    def _dates_corrected(self) -> list[Replay]:
        return list(self._replay.with_dates_corrected())


def unproven(doubts: Iterable[Doubt]) -> str:
    """Say that a ground depends on some doubts, and what would settle them."""
    return f"The ground isn't proven yet, and may fall away. {in_words(doubts)}"


def _stands(occurrence: Occurrence, replay: Replay) -> bool:
    """Say whether another replay has the same ground, at the same time, with the same standing."""
    return any(
        (other.ground, other.subject) == (occurrence.ground, occurrence.subject)
        and other.standing is occurrence.standing
        and other.opened <= (occurrence.closed or date.max)
        and occurrence.opened <= (other.closed or date.max)
        for other in replay.termination.occurrences
    )
