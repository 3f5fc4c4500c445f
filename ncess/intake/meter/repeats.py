"""Choosing among the rows, where one meter file gives the same readings more than once.

An import passes each day's rows here before they are compared with the store. A row is one day of
one channel, and a channel is one stream of readings at a metered site (a point). In NEM12, the
standard file format, a point has separate channels for import and export, named by suffixes such as
E1. A spreadsheet table gives a point a single "net" channel, which combines both directions.

A row with a newer update time (as stated in the file) wins, rows that agree are merged, and rows
that disagree cause the import to be refused. Rows are changed in place: a row that loses has its
quality set to SILENT, which means "says nothing". NULL is different: it says that an interval has
no value, and so withdraws any earlier value.

Separate files aren't settled here. Each row has a "turn", which is its place in the order of
importing, and a later turn simply revises an earlier one. A file has two turns: the second is for
readings that a change of time zone moves into the next day. `rows_by_length` holds one day's rows,
in a set of arrays for each length of interval.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.row_store import TURNS_PER_FILE, RowArrays
from ncess_domain.faults import Fault
from ncess_domain.meter.channels import NET, ChannelRegister
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    ESTIMATED,
    NULL,
    SILENT,
    Codes,
    Ints,
    Mask,
    has_value,
    repeat_columns,
)

_REMEDY_FOR_TABLES = (
    "If they are of different points or directions, put them in one table, with a column that "
    "says which. Otherwise remove the wrong ones."
)
_REMEDY_FOR_NEM12 = "Remove the wrong ones, or ask for the file again."


class _Row(NamedTuple):
    """This is a view of one row, so that writing to it changes the day's arrays."""

    facts: np.void  # its channel, day, update time, line, source and turn
    values: Ints  # for each interval
    quality: Codes  # for each interval; among values, a higher code is less certain

    def absorb(self, repeat: "_Row") -> bool:
        """Merge `repeat`, a row with the same intervals, into this row, and then silence `repeat`.

        Return False, and change nothing, if the rows have different values for some interval.

        Where both rows have a value, the less certain quality is kept: ACTUAL with SUBSTITUTED
        gives SUBSTITUTED. The exception is ESTIMATED, which is replaced by the other row's quality:
        ACTUAL with ESTIMATED gives ACTUAL.
        """
        in_this = has_value(self.quality)
        in_repeat = has_value(repeat.quality)
        if (in_this & in_repeat & (self.values != repeat.values)).any():
            return False
        self.values[in_repeat] = repeat.values[in_repeat]
        less_certain = np.maximum(self.quality, repeat.quality)
        more_certain = np.minimum(self.quality, repeat.quality)
        shared_quality = np.where(less_certain == ESTIMATED, more_certain, less_certain)
        self.quality[in_repeat] = np.where(in_this, shared_quality, repeat.quality)[in_repeat]
        self.facts["updated"] = max(self.facts["updated"], repeat.facts["updated"])
        repeat.quality[:] = SILENT
        return True

    def overlaps(self, other_row: "_Row") -> bool:
        """Say whether both rows have a value at some time, whatever their intervals' lengths."""
        return bool((self._minutes_with_values() & other_row._minutes_with_values()).any())

    def _minutes_with_values(self) -> Mask:
        """Mark each of the day's 1,440 minutes that falls in an interval with a value."""
        minutes_per_interval = DAY_MINUTES // len(self.quality)
        return repeat_columns(has_value(self.quality), minutes_per_interval)


@dataclass
class RepeatedRows:
    """This settles an import's repeated rows, and adds its warnings and faults to `notes`."""

    register: ChannelRegister  # `register.channels[number]` is a channel's (point, name)
    source_names: Sequence[str]  # of the files and members of zips, by number
    notes: ImportNotes

    def settle(self, rows_by_length: list[RowArrays]) -> None:
        """Find each channel that has several rows in the same turn, and choose among them."""
        facts = np.concatenate([rows.facts for rows in rows_by_length])
        # Encode each row's turn and channel as one integer, so that NumPy can group by both.
        turn_and_channel = facts["turn"] * len(self.register.channels) + facts["channel"]
        _, group_of_row, group_sizes = np.unique(
            turn_and_channel, return_inverse=True, return_counts=True
        )
        if group_sizes.max() == 1:  # nothing is repeated
            return
        locations = [(rows, index) for rows in rows_by_length for index in range(len(rows.facts))]
        groups: dict[int, list[_Row]] = defaultdict(list)
        is_repeated = group_sizes[group_of_row] > 1
        for position in np.flatnonzero(is_repeated).tolist():
            rows, index = locations[position]
            row = _Row(rows.facts[index], rows.values[index], rows.quality[index])
            groups[group_of_row[position]].append(row)
        for group in groups.values():
            self._settle_channel(group)

    def _settle_channel(self, rows: list[_Row]) -> None:
        """Reduce the rows of one channel's day to one for each interval length."""
        newest_time = max(row.facts["updated"] for row in rows)
        first_by_length: dict[int, _Row] = {}  # keyed by the number of intervals in the day
        clashes = []
        for row in rows:
            # A row with no update time has 0 or less, and isn't taken to be older.
            if 0 < row.facts["updated"] < newest_time:
                self._warn("The file has a newer version of this day, which is used.", row)
                row.quality[:] = SILENT
                continue
            first = first_by_length.setdefault(len(row.values), row)
            if first is row:
                continue
            # Rows that cover different parts of the day are merged without a warning.
            is_given_twice = first.overlaps(row)
            if not first.absorb(row):
                clashes.append((first, row))
            elif is_given_twice:
                self._warn("These readings are given twice, and count once.", row)

        # A day may have both 30-minute and 5-minute rows, as when a meter is changed. They clash
        # only if both have a value for the same time.
        for pair in combinations(first_by_length.values(), 2):
            if pair[0].overlaps(pair[1]):
                clashes.append(pair)
            for row in pair:  # silence the nulls, which would withdraw the other row's values
                row.quality[row.quality == NULL] = SILENT
        self.notes.fault(*map(self._clash_fault, clashes))

    def refuse_nets_beside_channels(
        self, rows_by_length: list[RowArrays], point_by_channel: Ints
    ) -> None:
        """Note a fault if one file gives a point's interval both as a net value and by channel.

        That can happen in a zip of a table and a NEM12 file, and nothing says which is right.
        `point_by_channel` gives the number of each channel's point.
        """
        is_net = np.concatenate([self._is_net[rows.facts["channel"]] for rows in rows_by_length])
        if is_net.all() or not is_net.any():
            return
        rows_by_file_and_point: dict[tuple[int, int], list[_Row]] = defaultdict(list)
        for rows in rows_by_length:
            for row in map(_Row, rows.facts, rows.values, rows.quality):
                file_number = row.facts["turn"] // TURNS_PER_FILE
                point = point_by_channel[row.facts["channel"]]
                rows_by_file_and_point[file_number, point].append(row)
        for rows_of_point in rows_by_file_and_point.values():
            for first, second in combinations(rows_of_point, 2):
                first_is_net = self._is_net[first.facts["channel"]]
                second_is_net = self._is_net[second.facts["channel"]]
                if first_is_net != second_is_net and first.overlaps(second):
                    self.notes.fault_once(self._both_ways_fault(first, second))

    @cached_property
    def _is_net(self) -> Mask:
        """Mark, by number, the channels that are net values."""
        return np.array([name == NET for _, name in self.register.channels], bool)

    def _source_name(self, row: _Row) -> str:
        name: str = self.source_names[row.facts["source"]]
        return name

    def _warn(self, text: str, row: _Row) -> None:
        self.notes.warn(text, self._source_name(row), int(row.facts["line"]))

    def _both_ways_fault(self, first: _Row, second: _Row) -> Fault:
        """Describe, at the second row, an overlap between a net value and a channel."""
        point, _ = self.register.channels[first.facts["channel"]]
        return Fault(
            f"{point} has readings for the same intervals in {self._source_name(first)}. "
            "One is a net value and the other is by channel, and nothing says which is right.",
            "Import only one of them, or both as files of their own with the right one last.",
            self._source_name(second),
            int(second.facts["line"]),
        )

    def _clash_fault(self, rows: tuple[_Row, _Row]) -> Fault:
        """Describe two rows that disagree, at whichever comes later in the files."""
        earlier, later = sorted(rows, key=lambda row: (row.facts["source"], row.facts["line"]))
        point, suffix = self.register.channels[earlier.facts["channel"]]
        day = date.fromordinal(earlier.facts["day"])
        earlier_place = f"line {earlier.facts['line']}"
        if self._source_name(earlier) != self._source_name(later):
            earlier_place += f" of {self._source_name(earlier)}"
        return Fault(
            f"{point} {suffix} on {day} has other values at {earlier_place}, "
            "and no later update time says which are right.",
            # A NEM12 suffix is in capitals, as in E1, and a table's channel is "net".
            _REMEDY_FOR_NEM12 if suffix.isupper() else _REMEDY_FOR_TABLES,
            self._source_name(later),
            int(later.facts["line"]),
        )
