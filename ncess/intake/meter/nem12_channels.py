"""Keeping track of which channels a NEM12 file shows each connection point to have, and when.

NEM12 is the standard CSV format for interval meter data. A channel is one series of a point, named
by a suffix of a letter and a number, such as E1. Only two letters count toward the point's energy:
E (imported) and B (exported).

A row that starts with "200" heads one channel's readings. It also has a "configuration", which
lists all the channels of that point. The reader in nem12.py reports each such row to a
`ChannelLedger`. So if the file lists a channel but lacks its readings, they are treated as missing,
and not as zero. Days are numbered as by `date.toordinal`.
"""

from collections.abc import Sequence

from ncess.intake.meter.incoming import IncomingReadings
from ncess_domain.faults import Fault, LayoutQuestion
from ncess_domain.meter.grid import DAY_MINUTES

# These are first letters of suffixes.
_REACTIVE = ("K", "Q")  # reactive power, which isn't load even if its row gives a unit such as kWh
# Average, check and net channels, which only restate the E and B channels of the same number.
_RESTATING = ("A", "C", "D", "F", "N")


class ChannelLedger:
    """This tracks one file's channels, and tells `incoming`, the import, when each was in service.

    Adding `shift_minutes` to one of the file's times gives the electricity market's local time.
    """

    def __init__(self, file_name: str, incoming: IncomingReadings, shift_minutes: int) -> None:
        self._file_name = file_name
        self._incoming = incoming
        self._shift_minutes = shift_minutes
        # The last day with readings of each E or B channel, by point and then by suffix.
        self._last_days: dict[str, dict[str, int]] = {}
        # The first line of each channel that is in units of energy but isn't E or B.
        self._uncounted_lines: dict[tuple[str, str], int] = {}  # by point and suffix

    def note_days(self, point: str, suffixes: Sequence[str], first_day: int, last_day: int) -> None:
        """Note that the E and B channels of a 200 row were in service on the days of its readings.

        The first suffix is the channel that the row heads, whose readings run from `first_day` to
        `last_day`. The other suffixes are from the row's configuration.
        """
        since = self._market_minute(first_day)
        until = self._market_minute(last_day + 1)
        for suffix in suffixes:
            # This tells the import to expect the channel's readings between these two minutes.
            self._incoming.configure(point, suffix, until, since)
        last_days = self._last_days.setdefault(point, {})
        own_suffix = suffixes[0]
        last_days[own_suffix] = max(last_day, last_days.get(own_suffix, 0))

    def extend_to_last_day(self, point: str) -> None:
        """Keep all of a point's channels in service until the last day that any of them has.

        If the file was cut short within one channel, the lost days then count as missing.
        """
        last_days = self._last_days.get(point, {})
        for suffix in last_days:
            until = self._market_minute(max(last_days.values()) + 1)
            self._incoming.configure(point, suffix, until)  # leaves the channel's start as it is

    def note_uncounted(self, point: str, suffix: str, line: int) -> None:
        """Note a channel that is in units of active energy, such as kWh, but isn't E or B."""
        self._uncounted_lines.setdefault((point, suffix), line)

    def check_uncounted(self) -> None:
        """Warn of each uncounted channel, or record a fault if it may hold load that E and B omit.

        A fault refuses the import. There is only a warning in three cases:

        - the channel adds no load, as when N1 (net energy) only restates E1 or B1;
        - the file has no E or B readings of the point, so it gives no total to be understated;
        - the file is merely being inspected, and not imported.
        """
        notes = self._incoming.notes
        is_inspection = self._incoming.designated is None  # no contract's points are wanted
        for (point, suffix), line in self._uncounted_lines.items():
            counted_suffixes = self._last_days.get(point, {})
            letter, number = suffix[0], suffix[1:]
            has_e_or_b = f"E{number}" in counted_suffixes or f"B{number}" in counted_suffixes
            adds_no_load = letter in _REACTIVE or (letter in _RESTATING and has_e_or_b)
            problem = f"Channel {suffix} is active energy, but only E and B channels count."
            if adds_no_load or not counted_suffixes or is_inspection:
                notes.warn(problem, self._file_name, line)
            else:
                remedy = (
                    f"If it isn't part of the point's load, give --channel {suffix}=ignore. "
                    "Otherwise ask for it as an E or B channel."
                )
                answers = {"No: leave it out": {"channels": {suffix: "ignore"}}}
                question = LayoutQuestion(
                    f"Is the channel {suffix} part of the point's load?", answers
                )
                notes.fault_once(Fault(problem, remedy, self._file_name, line, question=question))

    def _market_minute(self, day: int) -> int:
        """Return the minute, in market time, at which one of the file's days starts."""
        return day * DAY_MINUTES + self._shift_minutes
