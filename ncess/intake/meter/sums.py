"""Adding up a table's rows: those that repeat an interval, and the series of one stored channel."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ncess.intake.meter.notes import Notes
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series
from ncess.intake.meter.table import Indexes, changes
from ncess.intake.tables import ROW_FAULTS
from ncess_domain.calendar import when
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import ACTUAL, DAY_MINUTES, NULL, Ints, Mask, moment_of
from ncess_domain.meter.net_values import NetOf

MIXED = 0  # in place of the length of a sum whose parts have different ones

_IF_THEY_ADD = "If they are registers that add up, give --repeats add (in a layout, repeats: add)."


class Repeated(Refusal):
    """An interval has several rows, and nothing says whether they add up."""


def without_repeats(readings: TableReadings, rows: Readings, notes: Notes) -> Readings:
    """Leave one row for each series and start. Repeats must agree, unless the layout adds them."""
    is_first = changes(rows.series) | changes(rows.starts)
    if is_first.all():
        return rows
    if readings.layout.repeats == "add":
        return _repeats_added(rows, is_first)
    # A value comes before a blank, and a less certain one before a more certain.
    rank = np.where(rows.quality == NULL, 0, -rows.quality.astype(int))
    rows = rows.at(np.lexsort((rank, rows.starts, rows.series)))
    differs = ~is_first & (rows.quality != NULL) & (changes(rows.values) | changes(rows.lengths))
    if differs.any():
        raise Repeated(*_clashes(readings, rows, np.flatnonzero(differs)[:ROW_FAULTS]))
    file, line = readings.table.file, int(rows.lines[~is_first].min())
    if not readings.layout.repeats and _could_be_twin_registers(readings, rows, is_first):
        problem = "Every reading of a channel is given twice, as two registers' might be."
        remedy = f"{_IF_THEY_ADD} If they are copies, give --repeats once."
        raise Repeated(Fault(problem, remedy, file, line))
    notes.warn("The reading is given twice, and counts once.", file, line, int((~is_first).sum()))
    return rows.at(is_first)


def _could_be_twin_registers(readings: TableReadings, rows: Readings, is_first: Mask) -> bool:
    table, layout = readings.table, readings.layout
    if not table.column(layout, "channel") or table.column(layout, "unit"):
        return False
    is_single = is_first & np.append(is_first[1:], True)
    unnumbered = [number for number, series in enumerate(readings.series) if not series.suffix]
    doubled = set(unnumbered) - set(np.unique(rows.series[is_single]).tolist())
    return bool(rows.values[np.isin(rows.series, list(doubled))].any())


def _clashes(readings: TableReadings, rows: Readings, clashing: Ints) -> list[Fault]:
    stamped = rows.starts + rows.lengths * (readings.layout.stamps == "end")
    hours = stamped % DAY_MINUTES // 60
    if (hours.min(), hours.max()) == (1, 12):
        remedy = "Its hours run from 1 to 12. Give each time AM or PM, or write 17:30."
    elif readings.role == "value":
        remedy = (
            f"{_IF_THEY_ADD} If a column tells their points or channels apart, name it with "
            "--point-column or --channel-column. Otherwise remove the wrong one."
        )
    elif readings.role == "end-value":
        remedy = "Give a point one end-of-interval value for each time."
    else:
        remedy = "Give the site one temperature for each time."
    faults = []
    for row in clashing:
        earlier, later = sorted(rows.lines[row - 1 : row + 1].tolist())
        problem = (
            f"The interval from {when(moment_of(rows.starts[row]))} has another value at "
            f"line {earlier}, and nothing says which is right."
        )
        faults.append(Fault(problem, remedy, readings.table.file, later))
    return faults


def _repeats_added(rows: Readings, is_first: Mask) -> Readings:
    """Add the rows of each interval. It is missing if it has fewer than its series mostly has."""
    firsts = np.flatnonzero(is_first)
    sums = rows.at(firsts)._replace(
        values=np.add.reduceat(rows.values, firsts),
        quality=np.maximum.reduceat(rows.quality, firsts),
    )
    counts = np.diff(firsts, append=len(is_first))
    for own in np.split(np.arange(len(firsts)), np.flatnonzero(changes(sums.series))[1:]):
        usual = np.sort(counts[own])[len(own) // 2]
        sums.quality[own[counts[own] < usual]] = NULL
    sums.values[sums.quality == NULL] = 0
    sums.lengths[np.maximum.reduceat(rows.lengths, firsts) != sums.lengths] = MIXED
    sums.lengths[np.minimum.reduceat(rows.lengths, firsts) != sums.lengths] = MIXED
    return sums


def added_up(rows: Readings, series: Sequence[Series], channels: Indexes) -> tuple[Readings, Mask]:
    """Return one row for each stored channel and start, with that channel as its series.

    Also mark the sums that have some values, but are missing because a series lacks its own.
    """
    keys = channels[rows.series].astype(np.int64) << 32 | rows.starts
    order = np.argsort(keys, kind="stable")
    opens_sum = changes(keys[order])
    firsts, sum_of_row = np.flatnonzero(opens_sum), np.empty(len(keys), np.int64)
    sum_of_row[order] = np.cumsum(opens_sum) - 1
    is_valued = rows.quality != NULL
    sums = rows.at(order[firsts])._replace(
        series=channels[rows.series[order[firsts]]],
        values=np.add.reduceat(rows.values[order], firsts),
        quality=np.maximum.reduceat(np.where(is_valued, rows.quality, ACTUAL)[order], firsts),
    )
    sums.lengths[sum_of_row[rows.lengths != sums.lengths[sum_of_row]]] = MIXED

    tally = _Presence(rows.series, sum_of_row, is_valued, len(firsts))
    opens, closes = (np.searchsorted(sums.series, channels, side) for side in ("left", "right"))
    is_blank = np.bincount(rows.series[is_valued], minlength=len(series)) == 0
    circuits = _circuits(rows, series, is_blank)
    flows = [(its.point, its.direction) for its in series]
    withdraws = np.array([its.direction == "withdrawal" for its in series])
    never, blank_circuits = len(firsts), _wholly(is_blank, circuits)
    # A circuit is needed from its first row until its point's rows end. Solar may be added later,
    # but a site that withdraws has done so from the first, and so may a circuit that is blank.
    is_lacking = tally.lacking(circuits, np.where(blank_circuits, opens, never), closes)
    is_lacking |= tally.lacking(flows, np.where(withdraws, opens, never), closes)
    if any(its.meter for its in series):  # one meter of a circuit is needed while it has rows
        meters = [(circuit, its.meter) for circuit, its in zip(circuits, series, strict=True)]
        is_lacking |= tally.lacking(meters, np.full_like(opens, never), np.zeros_like(closes))
    has_some = np.bincount(sum_of_row[is_valued], minlength=len(firsts)) > 0
    sums.quality[is_lacking | ~has_some] = NULL
    sums.values[is_lacking] = 0
    return sums, is_lacking & has_some


def net_values_of(rows: Readings, series: Sequence[Series]) -> list[NetOf]:
    """Say how many circuits go into each point's net value, and over what time."""
    netted = {its.point for its in series if not its.suffix}
    is_blank = np.bincount(rows.series[rows.quality != NULL], minlength=len(series)) == 0
    circuits: dict[str, set[Hashable]] = defaultdict(set)
    for its, circuit in zip(series, _circuits(rows, series, is_blank), strict=True):
        circuits[its.point].add(circuit)
    # The rows are in order of series, and then of time.
    firsts = np.flatnonzero(changes(rows.series))
    lasts = np.append(firsts[1:], len(rows.series)) - 1
    edges: dict[str, list[int]] = defaultdict(list)
    for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
        point = series[rows.series[first]].point
        edges[point] += rows.starts[first], rows.starts[last] + rows.lengths[last]
    return [
        NetOf(point, len(circuits[point]), moment_of(min(minutes)), moment_of(max(minutes)))
        for point, minutes in edges.items()
        if point in netted
    ]


def _circuits(rows: Readings, series: Sequence[Series], is_blank: Mask) -> list[Hashable]:
    """Name each series' circuit. Series of one direction that only take turns share one."""
    flows = _numbered([(its.point, its.direction) for its in series])
    circuits_in = defaultdict(set)
    for flow, its in zip(flows.tolist(), series, strict=True):
        circuits_in[flow].add(its.circuit)
    together = set(flows[is_blank].tolist())  # a blank one never has a turn
    if any(len(circuits) > 1 for circuits in circuits_in.values()):
        keys = np.sort((flows[rows.series] << 32 | rows.starts)[rows.quality != NULL])
        together.update(np.unique(keys[~changes(keys)] >> 32).tolist())
    return [
        (flow, its.circuit if flow in together else "")
        for flow, its in zip(flows.tolist(), series, strict=True)
    ]


def _numbered(names: Sequence[Hashable]) -> Ints:
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _wholly(is_marked: Mask, names: Sequence[Hashable]) -> Mask:
    """Mark the series whose every namesake is marked."""
    groups = _numbered(names)
    unmarked: Mask = np.bincount(groups, ~is_marked)[groups] == 0
    return unmarked


class _Presence(NamedTuple):
    """Which series has a value in which sum."""

    series: Indexes
    sum_of_row: Ints
    is_valued: Mask
    size: int  # how many sums there are

    def lacking(self, names: Sequence[Hashable], since: Ints, until: Ints) -> Mask:
        """Mark the sums in which a group of series is needed, and none of them has a value.

        A group is needed from its first row to its last, and between `since` and `until`.
        """
        groups = _numbered(names)
        count, group_of_row = int(groups.max()) + 1, groups[self.series]
        first, last = np.full(count, self.size), np.zeros(count, np.int64)
        np.minimum.at(first, group_of_row, self.sum_of_row)
        np.maximum.at(last, group_of_row, self.sum_of_row + 1)
        np.minimum.at(first, groups, since)
        np.maximum.at(last, groups, until)
        first = np.minimum(first, last)
        opening, closing = (np.bincount(edge, minlength=self.size + 1) for edge in (first, last))
        needed = np.cumsum(opening - closing)[: self.size]
        present = self.sum_of_row[self.is_valued]
        if count < len(groups):  # two series of one group count once
            present = np.unique(present * count + group_of_row[self.is_valued]) // count
        is_lacking: Mask = np.bincount(present, minlength=self.size) < needed
        return is_lacking
