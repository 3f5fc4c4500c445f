"""These checks look for numbers in a meter table that aren't each interval's own energy.

Each `find_...` yields suspicions, which refuse the import unless the user has vouched for the file
with --accept. A *series* is what one column gives for one metered point and channel. Its
*direction* is withdrawal from the grid or injection into it, and series share a *circuit* if they
take turns to measure one load, as Peak and Off-peak do. A series' `rows` are parallel arrays in
order of time: `starts` and `lengths` of intervals in minutes, `lines` in the file, and `values` in
joules.

The *layout* says how the table is read. `layout.accepts("codes")` is true if the user gave
`--accept codes`, and so on. `layout.negative` is the direction, if any, that the file writes with
a minus sign; the reader has already reversed the signs of that direction's values.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ncess.intake import questions
from ncess.intake.meter import vocabulary
from ncess.intake.meter.checks.suspicion import Suspicion, rows_by_series
from ncess.intake.meter.layout import JOULES, JOULES_A_MINUTE, UNITS
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings, Series
from ncess.intake.meter.stacking import VALUE
from ncess.intake.spelling import quoted
from ncess_domain.meter.grid import DISPATCH_MINUTES, Ints

_FEWEST_STEPS = 24  # in a shorter series, a real load might happen to rise throughout
_RISES_PER_FALL = 100  # a running total may still fall this rarely, as when a meter is replaced
_RUNNING_TOTAL_HEADING = re.compile("cumul|accum|running|odometer|lifetime")

# Loggers write numbers such as 999, 999.9 and 999.99 for no reading, with up to seven nines.
_NINES = [Decimal("9" * count + places) for count in range(3, 8) for places in ("", ".9", ".99")]
# A "code" is such a stand-in number. A sure code (-9999 and longer, or the lowest 16-bit integer)
# is always suspected. A likely code is suspected only if it stands out from the other values.
_SURE_CODES = [-nines for nines in _NINES if nines > 1000] + [Decimal(-32768)]
_LIKELY_CODES = [
    # Every negative run of nines, and the positive ones from 9999 up.
    *(sign * nines for nines in _NINES for sign in (-1, 1) if sign < 0 or nines > 1000),
    # 32767 and 65535 are the highest signed and unsigned 16-bit integers.
    *map(Decimal, ("-99", "-99.9", "-99.99", "32767", "65535")),
]
_LEAST_POSITIVE_CODE = 9999
_STANDS_OUT = 3  # a likely code has to be over this many times the size of the other values
_LEAST_ODD_CODE = 1000  # an unlisted negative number, such as -8888, has to exceed this in size
_FAR_ABOVE_MINUS_ONE = 50  # what every other value must exceed, for -1 to be a code


def find_missing_value_codes(readings: TableReadings) -> Iterator[Suspicion]:
    """Find numbers such as -9999, which a logger writes for no reading."""
    layout = readings.layout
    if layout.accepts("codes"):
        return
    reported_codes = set()
    for series, rows in rows_by_series(readings):
        # The values are already in joules, so each code must be converted too. For a unit of power,
        # such as kW, that needs a duration. If the table holds the MW at each interval's end (the
        # role "end-value"), those are stored as five minutes of energy. Otherwise use the series'
        # first interval.
        minutes = DISPATCH_MINUTES if readings.role == "end-value" else int(rows.lengths[0])
        signed_as_written = -rows.values if series.direction == layout.negative else rows.values
        column_unit = (layout.columns or {})[series.column].unit
        possible_units = [column_unit] if column_unit else UNITS  # try all if units vary by row
        for unit in possible_units:
            unit_joules = JOULES[unit] if unit in JOULES else JOULES_A_MINUTE[unit] * minutes
            for code in _codes_among(signed_as_written, unit_joules):
                if code not in reported_codes:
                    reported_codes.add(code)
                    yield Suspicion(
                        f"The value {code} looks like a code for no reading.",
                        f"If it is, give --missing {code}. If not, give --accept codes.",
                        rows.lines[signed_as_written == int(code * unit_joules)].min(),
                        question=questions.missing_code(str(code), is_a_number=True),
                    )


def _codes_among(values: Ints, unit_joules: int) -> Iterator[Decimal]:
    """Yield the numbers in a series that seem to be codes for no reading.

    `values` are in joules, but each code is yielded in the file's unit, for the user to give to
    --missing. One of that unit is `unit_joules` joules. Readings of 40, -8888 and 60 kWh yield
    -8888, although it is on neither list. With a reading of -5 as well, they yield nothing.
    """
    lowest = int(values.min())
    highest = int(values.max())
    if lowest >= 0 and highest < _LEAST_POSITIVE_CODE * unit_joules:
        return  # a shortcut: no code lies in this range
    candidates = [*_SURE_CODES, *_LIKELY_CODES, Decimal(-1)]
    # Also try the lowest value, if it is large, dwarfs the positive values, and is the only
    # negative number that appears.
    is_large = lowest < -_LEAST_ODD_CODE * unit_joules
    dwarfs_positives = highest > 0 and -lowest > _STANDS_OUT * highest
    if is_large and dwarfs_positives and (values[values < 0] == lowest).all():
        candidates.append(Decimal(lowest) / unit_joules)
    for code in dict.fromkeys(candidates):
        joules = int(code * unit_joules)
        is_present = lowest <= joules <= highest and joules in values
        if is_present and _seems_a_code(code, values[values != joules], unit_joules):
            yield code


def _seems_a_code(code: Decimal, other_values: Ints, unit_joules: int) -> bool:
    """Say whether a number is out of place among its series' other values, which are in joules.

    A sure code, such as -9999, always is. Most others must be over three times the size of every
    other value of the same sign. So 9999 seems a code if the rest reach 3000, but not if they reach
    4000. Likewise -99 seems one if nothing else is negative, but not beside -40.
    """
    if code in _SURE_CODES:
        return True
    if not len(other_values):  # with nothing to compare, suspect -999 but not -99, -1 or 9999
        return code < -100
    if code == -1:  # this could be a real reading, unless all the others are far above zero
        return bool(other_values.min() > _FAR_ABOVE_MINUS_ONE * unit_joules)
    joules = int(code * unit_joules)
    largest_of_its_sign = (other_values * np.sign(joules)).max(initial=0)
    return bool(abs(joules) > _STANDS_OUT * largest_of_its_sign)


def find_reversed_signs(readings: TableReadings) -> Iterator[Suspicion]:
    """Find a direction that is written with a minus sign, and so would count as the opposite."""
    if readings.layout.accepts("negatives"):
        return
    directions_at = defaultdict(set)
    for series in readings.series:
        directions_at[series.point].add(series.direction)
    for series, rows in rows_by_series(readings):
        # A net value (withdrawal less injection) may well be negative, so only a one-way series is
        # suspect. It is one-way if its name says so, or if its point has a series for the other
        # direction.
        is_named_so = vocabulary.direction_of(series.channel or series.column) == series.direction
        is_one_way = is_named_so or len(directions_at[series.point]) > 1
        if not is_one_way or rows.values.min() >= 0:
            continue
        # Suspect it if more values are negative than positive. Their sizes are ignored, so that one
        # code or spike doesn't decide: 5, 6, -9999 passes, but -5, -6, 100 doesn't.
        if np.sign(rows.values).sum() < 0:
            if readings.layout.negative == series.direction:
                # The file had positive values, which --negative has turned negative.
                written_sign = "positive"
                remedy = "If they are as the name says, leave out --negative."
            else:
                written_sign = "negative"
                remedy = (
                    f"If the sign only shows their direction, give --negative {series.direction}."
                )
            yield Suspicion(
                f"{_subject(series)} are {written_sign}, and so would count as the opposite "
                f"of {series.direction}.",
                f"{remedy} If they are the opposite, give --accept negatives.",
                rows.lines[rows.values < 0].min(),
                question=questions.negatives(str(series.direction)),
            )


def find_running_totals(readings: TableReadings) -> Iterator[Suspicion]:
    """Find values that keep rising, as the running total on a meter's dial (register) does.

    A step is the change from one value to the next. At least half of the steps must be rises, and
    there must be over 100 rises for each fall. So a series that falls once needs 101 rises. It also
    needs 25 values, unless its heading has a word such as "cumulative".
    """
    if readings.layout.accepts("rising-values"):
        return
    for series, rows in rows_by_series(readings):
        steps = np.diff(rows.values)
        rises = np.count_nonzero(steps > 0)
        falls = np.count_nonzero(steps < 0)
        is_headed_so = _RUNNING_TOTAL_HEADING.search(series.column.lower())
        has_enough_rows = len(steps) >= _FEWEST_STEPS or is_headed_so
        mostly_rises = 2 * rises >= len(steps)
        seldom_falls = falls * _RISES_PER_FALL < rises
        if has_enough_rows and mostly_rises and seldom_falls:
            yield Suspicion(
                f"{_subject(series)} keep rising, as a register's running total does.",
                "If they are totals, import their differences. If each is one interval's energy, "
                "give --accept rising-values.",
                rows.lines[0],
                question=questions.accepting(
                    "rising-values",
                    "Is each value one interval's energy? Running totals can't be loaded.",
                    "Yes: they aren't running totals",
                ),
            )


def _subject(series: Series) -> str:
    """Return the opening words of a message about a series, naming it if the file does."""
    # VALUE is the name that ncess makes up for a column of values that the file doesn't name.
    return "The values" if series.name == VALUE else f"The values of {series.name}"


class _SeriesRows(NamedTuple):
    """This is a series, with those of its rows that aren't zero."""

    series: Series
    rows: Readings


def find_totals_beside_parts(readings: TableReadings) -> Iterator[Suspicion]:
    """Find a series that seems to include others of its point, so that energy would count twice."""
    if readings.layout.accepts("overlaps"):
        return
    # A flow is all the series of one point and direction. A total needs a flow of several series.
    flow_sizes = Counter((series.point, series.direction) for series in readings.series)
    if all(size == 1 for size in flow_sizes.values()):
        return
    members_of_flow = defaultdict(list)
    for series, rows in rows_by_series(readings):
        flow = series.point, series.direction
        if flow_sizes[flow] > 1 and rows.values.any():
            members_of_flow[flow].append(_SeriesRows(series, rows.at(rows.values != 0)))
    for members in members_of_flow.values():
        members.sort(key=lambda member: (-member.rows.values.sum(), member.series.name))
        if total := _total_of_the_rest(members) or _overlap_in_a_circuit(members):
            series, line = total
            ignored = quoted(f"{series.name}=ignore")
            yield Suspicion(
                f"The channel {quoted(series.name)} seems to include another's energy.",
                f"If it is a total, give --channel {ignored}. If they add up, give "
                "--accept overlaps.",
                line,
                question=questions.overlap(series.name),
            )


def _total_of_the_rest(largest_first: list[_SeriesRows]) -> tuple[Series, int] | None:
    """Return the largest series and its first line, if it seems to be a total; or else None.

    There are two tests, and either is enough. The first is that, in each interval where it has
    energy, two or more other series add up to within 1% of it, as 6 and 4 kWh do to 10. This isn't
    applied to a channel with a standard suffix, such as E1: a meter measures that directly, so any
    match is chance. The second is that "total" is in its name, and another series has energy in one
    of the same intervals.
    """
    all_starts = np.concatenate([rows.starts for _, rows in largest_first])
    all_values = np.concatenate([rows.values for _, rows in largest_first])
    starts, interval_of_row = np.unique(all_starts, return_inverse=True)
    interval_sums = np.bincount(interval_of_row, weights=all_values)  # over all the series
    series, rows = largest_first[0]
    intervals_of_largest = np.searchsorted(starts, rows.starts)  # as indexes into `starts`
    sums_of_rest = interval_sums[intervals_of_largest] - rows.values
    is_their_sum = len(largest_first) > 2 and np.allclose(sums_of_rest, rows.values, rtol=0.01)
    is_called_total = "total" in series.name.lower() and sums_of_rest.any()
    if (is_their_sum and not series.suffix) or is_called_total:
        return series, rows.lines[0]
    return None


def _overlap_in_a_circuit(largest_first: list[_SeriesRows]) -> tuple[Series, int] | None:
    """Look for two series of the same circuit and meter that have energy in the same interval.

    Such series should take turns. If Peak has 5 kWh at 17:00, then Off-peak should have none at
    17:00, or the same energy may count twice. Unlike in `_total_of_the_rest`, the amounts needn't
    add up.

    Return the largest series of that circuit and the line of its first overlap, or None if nothing
    overlaps. If only the smaller series overlap one another, the line is the largest series' first.
    """
    members_of_circuit = defaultdict(list)
    for member in largest_first:
        members_of_circuit[member.series.circuit, member.series.meter].append(member)
    for members in members_of_circuit.values():
        all_starts = np.concatenate([np.unique(rows.starts) for _, rows in members])
        starts, series_counts = np.unique(all_starts, return_counts=True)
        if series_counts.max() > 1:
            series, rows = members[0]
            is_shared = np.isin(rows.starts, starts[series_counts > 1])
            return series, rows.lines[is_shared.argmax()]
    return None


def find_merged_values(readings: TableReadings) -> Iterator[Suspicion]:
    """Find a number that is merged across a sheet's cells, and so would count in full in each."""
    if readings.layout.accepts("merged-cells"):
        return
    # These are the columns to which the layout gives the role being read, such as "value".
    columns_of_values = readings.table.having(readings.layout, readings.role)
    for column, _rule in columns_of_values:
        if column.merged_at:  # the line of its first merged cell
            yield Suspicion(
                "A number is merged across cells, and would count in full in each.",
                "Give each interval its own value. If each had that much, give --accept "
                "merged-cells.",
                column.merged_at,
                question=questions.accepting(
                    "merged-cells",
                    "Did each of those intervals have that much?",
                    "Yes: count it in each",
                ),
            )
