"""Choosing among the rows, where one file gives a channel's day more than once."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ncess.intake.meter.notes import Notes
from ncess_domain.faults import Fault
from ncess_domain.meter.channels import NET, Register
from ncess_domain.meter.grid import (
    DAY_MINUTES,
    ESTIMATED,
    NULL,
    SILENT,
    Codes,
    Ints,
    Mask,
    has_value,
    widened,
)

_NAME_THEM = (
    "If they are of different points or directions, put them in one table, with a column that "
    "says which. Otherwise remove the wrong ones."
)


class Part(NamedTuple):
    """One day's rows of one interval length."""

    minutes: int
    facts: NDArray[np.void]
    values: Ints
    quality: Codes


class _Row(NamedTuple):
    """Views of one row of a part, through which it can be changed."""

    facts: np.void
    values: Ints
    quality: Codes

    def absorb(self, other: "_Row") -> bool:
        """Take in a row that agrees wherever both have values.

        The less certain quality is kept, except that an estimate never replaces an actual.
        """
        mine, theirs = has_value(self.quality), has_value(other.quality)
        if (mine & theirs & (self.values != other.values)).any():
            return False
        self.values[theirs] = other.values[theirs]
        less_certain = np.maximum(self.quality, other.quality)
        more_certain = np.minimum(self.quality, other.quality)
        shared_quality = np.where(less_certain == ESTIMATED, more_certain, less_certain)
        self.quality[theirs] = np.where(mine, shared_quality, other.quality)[theirs]
        self.facts["updated"] = max(self.facts["updated"], other.facts["updated"])
        other.quality[:] = SILENT
        return True

    def overlaps(self, other: "_Row") -> bool:
        mine, theirs = (
            widened(has_value(row.quality), DAY_MINUTES // len(row.quality))
            for row in (self, other)
        )
        return bool((mine & theirs).any())


@dataclass
class Repeats:
    register: Register
    names: Sequence[str]  # of the files and members that rows came from
    notes: Notes

    def settle(self, parts: list[Part]) -> None:
        """Silence all but what counts."""
        facts = np.concatenate([part.facts for part in parts])
        keys = facts["turn"] * len(self.register.channels) + facts["channel"]
        _, group, counts = np.unique(keys, return_inverse=True, return_counts=True)
        if counts.max() == 1:
            return
        places = [(part, row) for part in parts for row in range(len(part.facts))]
        repeats: dict[int, list[_Row]] = defaultdict(list)
        for at in np.flatnonzero(counts[group] > 1).tolist():
            part, row = places[at]
            repeats[group[at]].append(_Row(part.facts[row], part.values[row], part.quality[row]))
        for rows in repeats.values():
            self._settle(rows)

    def refuse_nets_beside_channels(self, parts: list[Part], point_of: Ints) -> None:
        """Refuse a file that gives an interval both as a net value and by its channels."""
        is_net = np.concatenate([self._is_net[part.facts["channel"]] for part in parts])
        if is_net.all() or not is_net.any():
            return
        rows_by_point: dict[tuple[int, int], list[_Row]] = defaultdict(list)
        for part in parts:
            for row in map(_Row, part.facts, part.values, part.quality):
                file_number = row.facts["turn"] // 2
                rows_by_point[file_number, point_of[row.facts["channel"]]].append(row)
        for rows in rows_by_point.values():
            for one, other in combinations(rows, 2):
                kinds_differ = (
                    self._is_net[one.facts["channel"]] != self._is_net[other.facts["channel"]]
                )
                if kinds_differ and one.overlaps(other):
                    self.notes.fault_once(self._given_both_ways(one, other))

    @cached_property
    def _is_net(self) -> Mask:
        return np.array([name == NET for _, name in self.register.channels], bool)

    def _given_both_ways(self, one: _Row, other: _Row) -> Fault:
        point, _ = self.register.channels[one.facts["channel"]]
        return Fault(
            f"{point} has readings for the same intervals in {self.names[one.facts['source']]}. "
            "One is a net value and the other is by channel, and nothing says which is right.",
            "Import only one of them, or both as files of their own with the right one last.",
            self.names[other.facts["source"]],
            int(other.facts["line"]),
        )

    def _settle(self, rows: list[_Row]) -> None:
        newest = max(row.facts["updated"] for row in rows)
        kept: dict[int, _Row] = {}  # by the number of intervals
        clashes = []
        for row in rows:
            where = self.names[row.facts["source"]], int(row.facts["line"])
            if 0 < row.facts["updated"] < newest:
                self.notes.warn("The file has a newer version of this day, which is used.", *where)
                row.quality[:] = SILENT
            elif (first := kept.setdefault(len(row.values), row)) is row:
                continue
            elif not first.overlaps(row):
                first.absorb(row)
            elif first.absorb(row):
                self.notes.warn("These readings are given twice, and count once.", *where)
            else:
                clashes.append((first, row))
        for one, other in combinations(kept.values(), 2):
            if one.overlaps(other):
                clashes.append((one, other))
            for row in (one, other):  # or one's nulls would withdraw the other's values
                row.quality[row.quality == NULL] = SILENT
        self.notes.fault(*(self._clash(one, other) for one, other in clashes))

    def _clash(self, one: _Row, other: _Row) -> Fault:
        one, other = sorted((one, other), key=lambda row: (row.facts["source"], row.facts["line"]))
        first, name = (self.names[row.facts["source"]] for row in (one, other))
        channel = " ".join(self.register.channels[one.facts["channel"]])
        is_of_table = not self.register.channels[one.facts["channel"]][1].isupper()
        return Fault(
            f"{channel} on {date.fromordinal(one.facts['day'])} has other values at line "
            f"{one.facts['line']}{'' if first == name else f' of {first}'}, "
            "and no later update time says which are right.",
            _NAME_THEM if is_of_table else "Remove the wrong ones, or ask for the file again.",
            name,
            int(other.facts["line"]),
        )
