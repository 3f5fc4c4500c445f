"""This module adds up a table's rows that belong to one interval. `whole_days` calls it.

A *series* is the readings that one column gives for one metered point and channel. A *stored
channel* is what ncess keeps: a standard channel such as E1, or else one net value for the point.
Rows are added where a series repeats an interval, and where several series share a stored channel.

A *flow* is all of a point's series in one direction: withdrawal from the grid, or injection into
it. A *circuit* is the series of a flow that measure the same wires. For example, a house may
withdraw through a general circuit, with "peak" and "off-peak" series, and a hot water circuit. A
sum that lacks a part is marked as missing (its quality is NULL), so that it isn't understated.

`rows` is a set of parallel arrays, in order of series and then of start. Starts and lengths are in
minutes, `rows.series` holds indexes into the list of series, and `rows.at` selects rows. A higher
quality code is less certain, and NULL is higher than any value's. `a << 32 | b` makes one sort key
of two numbers. `run_starts` marks each element that differs from the one before, and the first. A
*register* is one of a meter's counters, and `layout.repeats` is the user's --repeats option: "add",
"once" or unset.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series
from ncess.intake.meter.table import Indexes, run_starts
from ncess.intake.tables import MOST_ROW_FAULTS
from ncess_domain.calendar import format_time
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import ACTUAL, DAY_MINUTES, NULL, Ints, Mask, moment_of
from ncess_domain.meter.net_values import NetChannelCount

MIXED_LENGTHS = 0  # a sum's length, if its rows' intervals aren't all of the same length

_IF_THEY_ADD = "If they are registers that add up, give --repeats add (in a layout, repeats: add)."


class RepeatedReadings(Refusal):
    """This refusal says that an interval has several rows, and nothing says whether they add up."""


def without_repeats(readings: TableReadings, rows: Readings, notes: ImportNotes) -> Readings:
    """Leave one row for each series and start. Repeats must agree, unless the layout adds them.

    Repeats that agree count once, with a warning. They are refused, though, if they could be two
    registers that ought to be added, and the user hasn't said which they are.
    """
    is_first = run_starts(rows.series) | run_starts(rows.starts)
    if is_first.all():
        return rows
    if readings.layout.repeats == "add":
        return _repeats_added(rows, is_first)
    # Put first the repeat to keep: a value before a blank, and the less certain before the more.
    # Keeping the less certain means that, of an estimate and an equal actual, the estimate stays.
    rank = np.where(rows.quality == NULL, 0, -rows.quality.astype(int))
    rows = rows.at(np.lexsort((rank, rows.starts, rows.series)))
    differs_from_previous = run_starts(rows.values) | run_starts(rows.lengths)
    clashes = ~is_first & (rows.quality != NULL) & differs_from_previous
    if clashes.any():
        raise RepeatedReadings(
            *_clash_faults(readings, rows, np.flatnonzero(clashes)[:MOST_ROW_FAULTS])
        )
    file = readings.table.file
    line = int(rows.lines[~is_first].min())
    if not readings.layout.repeats and _could_be_twin_registers(readings, rows, is_first):
        problem = "Every reading of a channel is given twice, as two registers' might be."
        remedy = f"{_IF_THEY_ADD} If they are copies, give --repeats once."
        raise RepeatedReadings(Fault(problem, remedy, file, line, question=questions.REPEATS))
    notes.warn("The reading is given twice, and counts once.", file, line, int((~is_first).sum()))
    return rows.at(is_first)


def _could_be_twin_registers(readings: TableReadings, rows: Readings, is_first: Mask) -> bool:
    """Say whether a channel repeats every row, as two of a meter's registers with one name would.

    If "Consumption" has two rows of 1.5 kWh for every interval, they may be copies (1.5 kWh in all)
    or two registers (3 kWh). Only the user can say which, so the caller refuses the table.

    Only a table with a column of channels and no column of units is suspected. A channel with a
    standard suffix such as E1 is exempt, since that names just one register. So is a channel of
    zeros, since adding them changes nothing.
    """
    table, layout = readings.table, readings.layout
    if not table.column(layout, "channel") or table.column(layout, "unit"):
        return False
    is_last = np.append(is_first[1:], True)  # of its interval's rows
    is_unrepeated = is_first & is_last
    unsuffixed = {number for number, series in enumerate(readings.series) if not series.suffix}
    always_repeated = unsuffixed - set(np.unique(rows.series[is_unrepeated]).tolist())
    suspect_values = rows.values[np.isin(rows.series, list(always_repeated))]
    return bool(suspect_values.any())


def _clash_faults(readings: TableReadings, rows: Readings, clashing_rows: Ints) -> list[Fault]:
    """Return a fault for each of these rows, which disagree with the rows before them."""
    # Recover the times as the file wrote them, which may be the intervals' starts or their ends.
    stamped_times = rows.starts + rows.lengths if readings.layout.stamps == "end" else rows.starts
    hours = stamped_times % DAY_MINUTES // 60
    question = None
    # On a 12-hour clock with no AM or PM, every time of day appears twice.
    if (hours.min(), hours.max()) == (1, 12):
        remedy = "Its hours run from 1 to 12. Give each time AM or PM, or write 17:30."
    elif readings.role == "value":  # energy
        remedy = (
            f"{_IF_THEY_ADD} If a column tells their points or channels apart, name it with "
            "--point-column or --channel-column. Otherwise remove the wrong one."
        )
        layout = readings.layout
        unused = [column.label for column, _ in readings.table.having(layout, "unused")]
        question = questions.clashing_rows(unused)
    elif readings.role == "end-value":  # the MW at an interval's end
        remedy = "Give a point one end-of-interval value for each time."
    else:
        remedy = "Give the site one temperature for each time."
    faults = []
    for row in clashing_rows:
        earlier_line, later_line = sorted(rows.lines[row - 1 : row + 1].tolist())
        problem = (
            f"The interval from {format_time(moment_of(rows.starts[row]))} has another value at "
            f"line {earlier_line}, and nothing says which is right."
        )
        faults.append(Fault(problem, remedy, readings.table.file, later_line, question=question))
    return faults


def _repeats_added(rows: Readings, is_first: Mask) -> Readings:
    """Add up the rows that each series has for the same interval.

    If a series usually has two rows in an interval (by the median), an interval with only one is
    taken to lack a part, and so is marked as missing.
    """
    first_rows = np.flatnonzero(is_first)
    sums = rows.at(first_rows)._replace(
        values=np.add.reduceat(rows.values, first_rows),
        quality=np.maximum.reduceat(rows.quality, first_rows),
    )
    row_counts = np.diff(first_rows, append=len(is_first))  # how many rows each sum has
    series_boundaries = np.flatnonzero(run_starts(sums.series))[1:]
    for series_sums in np.split(np.arange(len(first_rows)), series_boundaries):
        # `series_sums` holds the indexes of one series' sums.
        counts = row_counts[series_sums]
        median_count = np.sort(counts)[len(counts) // 2]
        sums.quality[series_sums[counts < median_count]] = NULL
    sums.values[sums.quality == NULL] = 0
    # A sum has its first row's length. Mark it if any of its rows is longer, or any is shorter.
    sums.lengths[np.maximum.reduceat(rows.lengths, first_rows) != sums.lengths] = MIXED_LENGTHS
    sums.lengths[np.minimum.reduceat(rows.lengths, first_rows) != sums.lengths] = MIXED_LENGTHS
    return sums


def added_up(
    rows: Readings, all_series: Sequence[Series], channels: Indexes
) -> tuple[Readings, Mask]:
    """Add up the series that share a stored channel, giving one row for each channel and start.

    `channels` gives each series' stored channel, whose number becomes the sum's `series`. Return
    the sums, and a mask of those that had some values but are missing because they lack a part.
    """
    # Sort by stored channel and then by start, so that the rows of each sum are adjacent.
    sort_keys = channels[rows.series].astype(np.int64) << 32 | rows.starts
    order = np.argsort(sort_keys, kind="stable")
    opens_sum = run_starts(sort_keys[order])
    sum_starts = np.flatnonzero(opens_sum)  # positions in `order`
    sum_of_row = np.empty(len(sort_keys), np.int64)
    sum_of_row[order] = np.cumsum(opens_sum) - 1  # for each row, the index of its sum
    has_value = rows.quality != NULL
    first_rows = order[sum_starts]
    # A sum takes the worst quality of its values. A blank row counts here as ACTUAL, the best,
    # because `_incomplete_sums` decides below whether that blank leaves the sum incomplete.
    sums = rows.at(first_rows)._replace(
        series=channels[rows.series[first_rows]],
        values=np.add.reduceat(rows.values[order], sum_starts),
        quality=np.maximum.reduceat(np.where(has_value, rows.quality, ACTUAL)[order], sum_starts),
    )
    has_other_length = rows.lengths != sums.lengths[sum_of_row]  # than its sum's first row
    sums.lengths[sum_of_row[has_other_length]] = MIXED_LENGTHS

    parts = _PartsOfSums(rows.series, sum_of_row, has_value, sum_count=len(sum_starts))
    is_lacking = _incomplete_sums(
        rows,
        all_series,
        parts,
        channel_starts=np.searchsorted(sums.series, channels, "left"),
        channel_ends=np.searchsorted(sums.series, channels, "right"),
    )
    has_any_value = np.bincount(sum_of_row[has_value], minlength=len(sum_starts)) > 0
    sums.quality[is_lacking | ~has_any_value] = NULL
    sums.values[is_lacking] = 0
    return sums, is_lacking & has_any_value


def _incomplete_sums(
    rows: Readings,
    all_series: Sequence[Series],
    parts: "_PartsOfSums",
    channel_starts: Ints,
    channel_ends: Ints,
) -> Mask:
    """Mark the sums that lack a circuit, a flow or a meter that should be in them.

    Suppose that a point's rows cover 1 to 10 March. Each kind of part has its own rule. If hot
    water (a circuit) has rows only from the 4th to the 7th, the sums for the 8th to the 10th are
    marked, but not the earlier ones. If solar has rows from the 1st but withdrawal (a flow) only
    from the 4th, the 1st to the 3rd are marked. If one meter's rows end on the 5th and another's
    begin on the 6th, on the same circuit, nothing is marked.

    For each series, its stored channel's sums run from `channel_starts` up to `channel_ends`.
    """
    is_blank = np.bincount(rows.series[parts.has_value], minlength=len(all_series)) == 0
    circuits = _circuits(rows, all_series, is_blank)
    # `parts.lacking` widens a group's own span of rows to the bounds that it is given. These two
    # bounds widen nothing: a start after the last sum, and an end before the first.
    from_own_first_row = np.full_like(channel_starts, parts.sum_count)
    to_own_last_row = np.zeros_like(channel_ends)

    # A circuit may be added later, so it is needed from its first row until its stored channel's
    # sums end. A circuit that is blank throughout may have been there from the start, so it is
    # needed in every sum.
    needed_from = np.where(_all_in_group(is_blank, circuits), channel_starts, from_own_first_row)
    is_lacking = parts.lacking(circuits, needed_from, channel_ends)

    # Solar may be added later too, but a site that withdraws has done so from the start.
    flows = [(series.point, series.direction) for series in all_series]
    withdraws = np.array([series.direction == "withdrawal" for series in all_series])
    needed_from = np.where(withdraws, channel_starts, from_own_first_row)
    is_lacking |= parts.lacking(flows, needed_from, channel_ends)

    # A meter may be replaced, so it is needed only while it has rows.
    if any(series.meter for series in all_series):
        meters = list(zip(circuits, (series.meter for series in all_series), strict=True))
        is_lacking |= parts.lacking(meters, from_own_first_row, to_own_last_row)
    return is_lacking


def net_values_of(rows: Readings, all_series: Sequence[Series]) -> list[NetChannelCount]:
    """Return how many circuits go into each point's net value, and over what time.

    The import's event records these counts. If March's table has general load and hot water (2),
    and April's has only general load (1), the load seems to fall though nothing was switched off. A
    payment that compares the two tables' readings is then not treated as final.

    A point is stored as one net value if any of its series lacks a standard suffix such as E1.
    Other points are left out.
    """
    netted_points = {series.point for series in all_series if not series.suffix}
    is_blank = np.bincount(rows.series[rows.quality != NULL], minlength=len(all_series)) == 0
    circuits_at: dict[str, set[Hashable]] = defaultdict(set)
    for series, circuit in zip(all_series, _circuits(rows, all_series, is_blank), strict=True):
        circuits_at[series.point].add(circuit)
    first_rows = np.flatnonzero(run_starts(rows.series))
    last_rows = np.append(first_rows[1:], len(rows.series)) - 1
    edges_at: dict[str, list[int]] = defaultdict(list)  # where the point's series start and end
    for first, last in zip(first_rows.tolist(), last_rows.tolist(), strict=True):
        point = all_series[rows.series[first]].point
        edges_at[point] += [rows.starts[first], rows.starts[last] + rows.lengths[last]]
    return [
        NetChannelCount(
            point, len(circuits_at[point]), moment_of(min(edges)), moment_of(max(edges))
        )
        for point, edges in edges_at.items()
        if point in netted_points
    ]


def _circuits(rows: Readings, all_series: Sequence[Series], is_blank: Mask) -> list[Hashable]:
    """Return a key for each series, such that series on the same circuit have equal keys.

    `series.circuit` is the circuit that a series' name suggests. But if a flow's series never have
    values at the same time, they are taken as tariffs on one circuit, whatever their names. So
    "Day" with values from 07:00 to 22:00 and "Night" with the rest share a key, and a sum needs
    only one of them. If both have a value in even one interval, they are two circuits, and a sum
    needs both. `is_blank` marks the series that have no values at all.
    """
    flows = _group_numbers([(series.point, series.direction) for series in all_series])
    circuits_in = defaultdict(set)
    for flow, series in zip(flows.tolist(), all_series, strict=True):
        circuits_in[flow].add(series.circuit)
    # A blank series can't show that it takes turns, so its flow keeps its separate circuits.
    concurrent_flows = set(flows[is_blank].tolist())
    if any(len(circuits) > 1 for circuits in circuits_in.values()):
        # A (flow, start) key that appears twice means that two series have values at once.
        flows_and_starts = np.sort((flows[rows.series] << 32 | rows.starts)[rows.quality != NULL])
        repeated = flows_and_starts[~run_starts(flows_and_starts)]
        concurrent_flows.update(np.unique(repeated >> 32).tolist())
    return [
        (flow, series.circuit if flow in concurrent_flows else "")
        for flow, series in zip(flows.tolist(), all_series, strict=True)
    ]


def _group_numbers(group_keys: Sequence[Hashable]) -> Ints:
    """Number keys by their first appearance: ["b", "a", "b"] gives [0, 1, 0]."""
    numbers: dict[Hashable, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in group_keys])


def _all_in_group(is_marked: Mask, group_keys: Sequence[Hashable]) -> Mask:
    """Say for each series whether every series with the same key is marked."""
    groups = _group_numbers(group_keys)
    unmarked_counts = np.bincount(groups, weights=~is_marked)
    all_marked: Mask = unmarked_counts[groups] == 0
    return all_marked


class _PartsOfSums(NamedTuple):
    """This says for each row which series it is of, which sum it is in, and if it has a value."""

    series: Indexes
    sum_of_row: Ints
    has_value: Mask
    sum_count: int

    def lacking(self, group_keys: Sequence[Hashable], since: Ints, until: Ints) -> Mask:
        """Mark the sums in which a group of series is needed, and none of them has a value.

        Each argument has an entry for each series, and series with equal keys form a group. A group
        is needed in the sums that its rows span, widened by `since` and `until`. For example, if
        its rows are in sums 3 to 5, `since` is 0 and `until` is 8, it is needed in sums 0 to 7.
        """
        groups = _group_numbers(group_keys)
        group_count = int(groups.max()) + 1
        group_of_row = groups[self.series]
        needed_from = np.full(group_count, self.sum_count)
        needed_until = np.zeros(group_count, np.int64)
        # Find each group's own span of sums, and then widen it by `since` and `until`.
        np.minimum.at(needed_from, group_of_row, self.sum_of_row)
        np.maximum.at(needed_until, group_of_row, self.sum_of_row + 1)
        np.minimum.at(needed_from, groups, since)
        np.maximum.at(needed_until, groups, until)
        needed_from = np.minimum(needed_from, needed_until)  # a span can't end before it starts

        # Count the groups that each sum needs, as those that have begun less those that have ended.
        beginning = np.bincount(needed_from, minlength=self.sum_count + 1)
        ending = np.bincount(needed_until, minlength=self.sum_count + 1)
        groups_needed = np.cumsum(beginning - ending)[: self.sum_count]

        # Count the groups that have a value in each sum, and compare.
        sum_of_value = self.sum_of_row[self.has_value]
        if group_count < len(groups):
            # Some group has several series, but must count only once in a sum. So encode each
            # (sum, group) pair as one number, drop the duplicates, and decode the sums again.
            pairs = np.unique(sum_of_value * group_count + group_of_row[self.has_value])
            sum_of_value = pairs // group_count
        is_lacking: Mask = np.bincount(sum_of_value, minlength=self.sum_count) < groups_needed
        return is_lacking
