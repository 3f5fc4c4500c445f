"""The clock that dates records. They never go back, so a fast clock dates all that follow."""

import os
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from ncess.store.journal import Journal
from ncess_domain.faults import Damaged, Fault, Refusal

WallClock = Callable[[], datetime]  # gives the present, with its offset

DRIFT = timedelta(minutes=5)  # between clocks that are both taken as right
LONG_GAP = timedelta(days=270)  # longer than the months between two summers
IMPLAUSIBLE_GAP = timedelta(days=731)
# A file's date may have come from the same wrong clock, and a server has none, so there is a wider
# limit on the time since the last record. History loaded earlier counts as from this release.
IMPLAUSIBLE_SILENCE = timedelta(days=1827)
RELEASED = datetime(2027, 1, 1, tzinfo=UTC)
CONFIRMATION = "NCESS_TODAY"


class StoreClock:
    """The caller's own clock, which is trusted; else the server's; else this machine's."""

    def __init__(self, journal: Journal, given: WallClock | None = None) -> None:
        self._journal, self._given = journal, given

    def __call__(self) -> datetime:
        if self._given is None:
            with self._journal.database.explained():
                return self._journal.database.now()
        if (now := self._given()).utcoffset() is None:
            raise Refusal(Fault("The clock gave a time with no offset.", "Give it a tzinfo."))
        return now

    def warnings(self) -> Iterator[str]:
        """Says so while the store is ahead of the clock."""
        try:
            last = self._journal.last_recorded_at()
        except Damaged:  # in another contract's page, perhaps: whatever reads that will say so
            return
        if last and last > (now := self()) + DRIFT:
            yield (
                f"The store's last record is dated {_utc(last)}, and the clock says {_utc(now)}. "
                "One of the two clocks is wrong. Until then, new records take the later date, and "
                "a --known-at time leaves them out: give a version, such as v12."
            )

    def check_before_writing(self) -> list[str]:
        """Returns warnings. Refuses if the clock has jumped implausibly far."""
        if self._given:
            return [*self.warnings()]
        with self._journal.database.explained():
            touched = self._journal.database.last_touched()
        now, last = self(), self._journal.last_recorded_at()
        gap = now - max(touched, last or touched) if touched else timedelta()
        if last and now - max(last, RELEASED) > IMPLAUSIBLE_SILENCE:
            gap = now - last
        today = now.astimezone().date().isoformat()
        if gap <= LONG_GAP or os.environ.get(CONFIRMATION, "").strip() == today:
            return [*self.warnings()]
        problem = f"The clock says {today}, {gap.days:,} days after the store was last written to."
        if gap <= IMPLAUSIBLE_GAP:
            return [f"{problem} Check it: no later record can be dated earlier."]
        remedy = (
            "No later record could be dated earlier, so nothing was stored. Correct the clock or, "
            f"if it is right, set the environment variable {CONFIRMATION} to today's date."
        )
        raise Refusal(Fault(problem, remedy))


def _utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
