"""Keeping track of which channels a NEM12 file shows each connection point to have, and when.

NEM12 is the standard CSV format for interval meter data. A channel is one series of a point, named
by a suffix. Only two sorts count toward the point's energy: E (imported) and B (exported). Each 200
row names one channel, and lists all of its point's in a configuration. The reader in nem12.py tells
a `ChannelLedger` of each, so that a channel which the file lacks is missed, not taken as zero.
Days are numbered as by `date.toordinal`.
"""

from collections.abc import Sequence

from ncess.intake.meter.incoming import IncomingReadings
from ncess_domain.faults import Fault
from ncess_domain.meter.grid import DAY_MINUTES

# These are first letters of suffixes.
_REACTIVE = ("K", "Q")  # whatever unit their row gives
_RESTATING = ("A", "C", "D", "F", "N")  # the average, check and net of the B and E of their number


class ChannelLedger:
    """This follows one file's channels. Its times are `shift_minutes` behind the market's."""

    def __init__(self, file_name: str, incoming: IncomingReadings, shift_minutes: int) -> None:
        self._file_name = file_name
        self._incoming = incoming
        self._shift_minutes = shift_minutes
        self._last_days: dict[str, dict[str, int]] = {}  # of E and B rows, by point and suffix
        self._uncounted_lines: dict[tuple[str, str], int] = {}  # by point and suffix

    def note_days(self, point: str, suffixes: Sequence[str], first_day: int, last_day: int) -> None:
        """Note that the E and B channels of a 200 row were in service on the days under it.

        The first suffix is the row's own, and the rest are from its configuration.
        """
        since = self._market_minute(first_day)
        until = self._market_minute(last_day + 1)
        for suffix in suffixes:
            self._incoming.configure(point, suffix, until, since)
        last_days = self._last_days.setdefault(point, {})
        own_suffix = suffixes[0]
        last_days[own_suffix] = max(last_day, last_days.get(own_suffix, 0))

    def extend_to_last_day(self, point: str) -> None:
        """Keep all of a point's channels in service to its last day, in case one was cut off."""
        last_days = self._last_days.get(point, {})
        for suffix in last_days:
            until = self._market_minute(max(last_days.values()) + 1)
            self._incoming.configure(point, suffix, until)

    def note_uncounted(self, point: str, suffix: str, line: int) -> None:
        """Note a channel that is in units of active energy, but is neither E nor B."""
        self._uncounted_lines.setdefault((point, suffix), line)

    def check_uncounted(self) -> None:
        """Warn of each uncounted channel, or refuse if it may be load that E and B lack."""
        notes = self._incoming.notes
        is_inspection = self._incoming.designated is None
        for (point, suffix), line in self._uncounted_lines.items():
            counted = self._last_days.get(point, {})
            letter, number = suffix[0], suffix[1:]
            has_twin = f"E{number}" in counted or f"B{number}" in counted
            adds_no_load = letter in _REACTIVE or (letter in _RESTATING and has_twin)
            problem = f"Channel {suffix} is active energy, but only E and B channels count."
            if adds_no_load or not counted or is_inspection:
                notes.warn(problem, self._file_name, line)
            else:
                remedy = (
                    f"If it isn't part of the point's load, give --channel {suffix}=ignore. "
                    "Otherwise ask for it as an E or B channel."
                )
                notes.fault_once(Fault(problem, remedy, self._file_name, line))

    def _market_minute(self, day: int) -> int:
        """Return the minute, in market time, at which one of the file's days starts."""
        return day * DAY_MINUTES + self._shift_minutes
