"""Supplies the time that dates new records, and guards a store against a clock that is wrong.

A record is a stored event. Each is dated later than all before it, so one append under a fast clock
would push every later record into the future, for good. So before an append, a long gap since the
store was last written brings a warning, and an implausible gap a refusal. Dates matter because the
option `--known-at` shows a contract using only the records that were stored by a given time.

The `Journal` is the store's log of records. `database.explained()` turns a database driver's errors
into messages for the user.
"""

import os
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta

from ncess.store.journal import Journal
from ncess_domain.faults import Damaged, Fault, Refusal

WallClock = Callable[[], datetime]  # gives the present, with its offset

DRIFT = timedelta(minutes=5)  # two clocks may differ by this much and both be right
# A longer gap gets a warning. Nine months spares a store that is used only each summer.
LONG_GAP = timedelta(days=270)
IMPLAUSIBLE_GAP = timedelta(days=731)  # two years; a longer gap is refused
IMPLAUSIBLE_SILENCE = timedelta(days=1827)  # five years; the limit on the age of the last record
RELEASED = datetime(2027, 1, 1, tzinfo=UTC)  # when ncess was released
CONFIRMATION = "NCESS_TODAY"  # a user sets this variable to today's date to vouch for the clock


class StoreClock:
    """Tells the time by the caller's own clock if it gave one, or else by the database's.

    The database's clock is the server's for PostgreSQL, and this machine's for SQLite.
    """

    def __init__(self, journal: Journal, callers_clock: WallClock | None = None) -> None:
        self._journal = journal
        self._callers_clock = callers_clock

    def __call__(self) -> datetime:
        """Return the present time. Refuse a caller's clock that gives no offset from UTC."""
        if self._callers_clock is None:
            with self._journal.database.explained():
                return self._journal.database.now()
        now = self._callers_clock()
        if now.utcoffset() is None:
            raise Refusal(Fault("The clock gave a time with no offset.", "Give it a tzinfo."))
        return now

    def warnings(self) -> Iterator[str]:
        """Yield a warning if the store's last record is dated more than DRIFT ahead of the clock.

        An empty store, or a last record that can't be read, gives no warning.
        """
        try:
            last = self._journal.last_recorded_at()
        except Damaged:
            # The damaged record may belong to a contract that this command doesn't use, so a mere
            # warning mustn't stop the command. `check_before_writing` is stricter: it needs that
            # record's date to measure the gap, and lets the error through.
            return
        if last is None:
            return
        now = self()
        if last > now + DRIFT:
            yield (
                f"The store's last record is dated {_format_in_utc(last)}, "
                f"and the clock says {_format_in_utc(now)}. "
                "One of the two clocks is wrong. Until then, new records take the later date, and "
                "a --known-at time leaves them out: give a version, such as v12."
            )

    def check_before_writing(self) -> list[str]:
        """Return any warnings about the clock. Refuse if it has jumped implausibly far ahead.

        The gap since the last write is let pass if the user has set CONFIRMATION to today's date.
        It isn't checked under a caller's clock, which a program may set freely to load past events.
        Under the database's clock, a last record that can't be read raises `Damaged`.
        """
        if self._callers_clock:
            return list(self.warnings())
        with self._journal.database.explained():
            file_written_at = self._journal.database.last_touched()
        now = self()
        last_recorded_at = self._journal.last_recorded_at()
        gap = _gap_since_last_write(now, file_written_at, last_recorded_at)
        today = now.astimezone().date().isoformat()
        if gap <= LONG_GAP or os.environ.get(CONFIRMATION, "").strip() == today:
            return list(self.warnings())
        problem = f"The clock says {today}, {gap.days:,} days after the store was last written to."
        if gap <= IMPLAUSIBLE_GAP:
            return [f"{problem} Check it: no later record can be dated earlier."]
        remedy = (
            "No later record could be dated earlier, so nothing was stored. Correct the clock or, "
            f"if it is right, set the environment variable {CONFIRMATION} to today's date."
        )
        raise Refusal(Fault(problem, remedy))


def _gap_since_last_write(
    now: datetime, file_written_at: datetime | None, last_recorded_at: datetime | None
) -> timedelta:
    """Return how long the store seems to have gone unwritten, or zero if nothing shows a gap.

    The gap normally runs from the database file's modification time, or from the last record if
    that is later. But the file's time may come from the same wrong clock, and a PostgreSQL server
    has no file. So once five years have passed since both the last record and RELEASED, the
    record's age is returned instead, which is long enough to be refused. For a last record dated
    2020, that happens from January 2032, and not from 2025.
    """
    # A record dated before the release is backdated history, and can't really be that old. So the
    # five years are counted from the release at the earliest.
    if last_recorded_at and now - max(last_recorded_at, RELEASED) > IMPLAUSIBLE_SILENCE:
        return now - last_recorded_at
    if file_written_at is None:
        return timedelta()
    last_written_at = max(file_written_at, last_recorded_at or file_written_at)
    return now - last_written_at


def _format_in_utc(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M} UTC"
