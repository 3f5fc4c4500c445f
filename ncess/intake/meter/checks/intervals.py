"""These checks look for rows of a meter table whose lengths or times have been misread.

Each `find_...` yields suspicions, which stop the import until the user gives a flag that settles
them.

A *series* is what one column gives for one metered point and channel. A *step* is the minutes from
one row of a series to the next. The `layout` says how the file was read. Unless the user gave
`layout.minutes`, the rows' lengths were inferred from the steps, of which `layout.step` is the
smallest. That inference can be wrong: rows 30 minutes apart in a five-minute file may be half-hour
readings, or five-minute readings with gaps between them. `layout.stamps` says whether the file's
times are the starts or the ends of intervals.

`rows` is a set of parallel arrays in order of series and then of time, with times as counts of
minutes. The quality NULL marks a row with no value. `run_starts` marks each element of an array
that differs from the one before. A `SteadyRun` is rows `first` to `last` with equal steps between
them, and `run.steps` counts those steps. It is *open* before or after if a long gap, or the end of
its series, lies on that side.
"""

from collections.abc import Iterator

import numpy as np

from ncess.intake import questions
from ncess.intake.meter.checks.suspicion import Suspicion, rows_by_series
from ncess.intake.meter.lengths import (
    HALF_HOUR,
    NO_NEIGHBOUR,
    STEADY_STEPS,
    SteadyRun,
    runs_of,
    steps_after,
)
from ncess.intake.meter.market_time import clock_change_on
from ncess.intake.meter.read import TableReadings
from ncess.intake.meter.series import Readings
from ncess.intake.meter.table import run_starts
from ncess_domain.calendar import format_time
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, NULL, Ints, moment_of

_HOUR = 60
_TWO_AM = 2 * _HOUR  # daylight saving skips or repeats the hour from here
_THREE_AM = 3 * _HOUR
_METER_LENGTHS = (10, 15, 20, 30, 60)  # minutes that meters use; LENGTHS has those we can store
_SIMILAR_POWER = 0.75  # two rows are alike if the smaller has over this share of the larger's power
_AS_DAYLIGHT_SAVING = "as daylight saving does."
_GIVE_A_ZONE = (
    "If the times follow daylight saving, give their zone, such as --zone Australia/Sydney. "
    "If they don't, give their offset with --zone."
)


def find_longer_rows(readings: TableReadings) -> Iterator[Suspicion]:
    """Find rows that may be longer than they are read as, by their steps or by their energy."""
    layout, rows = readings.layout, readings.rows
    if layout.minutes or not layout.step or layout.shape == "row-per-day":
        return  # the lengths weren't inferred from steps, so there is no inference to doubt
    if layout.step == HALF_HOUR and np.diff(rows.starts).max(initial=0) <= HALF_HOUR:
        return  # there is no gap, and no longer length that could be stored
    is_distinct = run_starts(rows.series) | run_starts(rows.starts)  # drops repeats of a time
    if not is_distinct.all():
        rows = rows.at(is_distinct)
    times = rows.starts
    if layout.stamps == "end":
        # The file gives end times, so a row's length is the step before it. Reversing the rows and
        # negating the times makes that the step after it, so the same checks apply.
        rows = rows.at(slice(None, None, -1))
        times = -(rows.starts + rows.lengths)
    steps = steps_after(rows.series, times)
    yield from _longer_runs(rows, times, steps)
    # With --accept longer-rows, the user has confirmed that the file mixes lengths.
    has_mixed_lengths = rows.lengths.max() > layout.step and not layout.accepts("longer-rows")
    yield from _lone_half_hours(rows, times, steps, has_mixed_lengths)


def _longer_runs(rows: Readings, times: Ints, steps: Ints) -> Iterator[Suspicion]:
    """Find rows with gaps after them that are spaced just as longer intervals would be.

    For example, a five-minute file has rows at 10:00, 10:10, 10:20 and 10:30. Each was read as five
    minutes followed by a gap, but they may be ten-minute readings. This tests the spacing of
    successive rows, whereas `_lone_half_hours` tests single rows whose step says nothing of their
    length.
    """
    has_gap_after = steps > rows.lengths
    # A series' last row has the huge step NO_NEIGHBOUR, which isn't a real gap.
    if not (has_gap_after & (steps < NO_NEIGHBOUR)).any():
        return
    steps_over_gaps = np.where(has_gap_after, steps, 0)
    for length in _METER_LENGTHS:
        # Three (STEADY_STEPS) equal steps are too regular to be chance gaps. For half hours two are
        # enough, since ten five-minute rows would have to be missing in exactly the right places.
        fewest_steps = 2 if length == HALF_HOUR else STEADY_STEPS
        for run in runs_of(length, steps_over_gaps, times):
            # A run that is cut off on both sides has no short rows beside it to show its length,
            # so even one step is suspect, provided that it is a length that can be stored.
            stands_alone = length in LENGTHS and run.is_open_before and run.is_open_after
            if run.steps >= fewest_steps or stands_alone or _has_energy_of(length, run, rows):
                yield _could_be_longer(rows, run.first, length)


def _lone_half_hours(
    rows: Readings, times: Ints, steps: Ints, has_mixed_lengths: bool
) -> Iterator[Suspicion]:
    """Find short rows that may be half hours, where a gap or the series' end hides the step.

    For example, a five-minute file has a row at 10:00 and no more until 14:00. That row could cover
    five minutes or thirty. It is suspect if it holds 6 kWh and the rows on either side hold 1 kWh.
    If `has_mixed_lengths`, it is also suspect, whatever it holds, when no row comes in the half
    hour before it.
    """
    could_be_half_hour = (steps > HALF_HOUR) & (rows.lengths < HALF_HOUR) & (times % HALF_HOUR == 0)
    steps_before = np.roll(steps, 1)
    is_after_gap = run_starts(rows.series) | (steps_before > HALF_HOUR)
    for row in np.flatnonzero(could_be_half_hour).tolist():
        # `_has_energy_of` leaves out a run's last row, so this run tests `row` alone.
        run = SteadyRun(first=row, last=row + 1, is_open_before=True, is_open_after=True)
        if (has_mixed_lengths and is_after_gap[row]) or _has_energy_of(HALF_HOUR, run, rows):
            yield _could_be_longer(rows, row, HALF_HOUR)


def _has_energy_of(length: int, run: SteadyRun, rows: Readings) -> bool:
    """Say whether a run's rows would match their neighbours' power, were they `length` long.

    For example, a row of 6 kWh lies between five-minute rows of 1 kWh (12 kW). As five minutes it
    would be 72 kW, but as a half hour it is 12 kW like its neighbours, so it looks like a half
    hour. Anything strictly between 4.5 and 8 kWh would be close enough.

    The rows tested are those from `run.first` up to but excluding `run.last`, which serves as the
    neighbour after them.
    """
    series = rows.series[run.first]
    before = _energy_at(rows, run.first - 1, series)
    after = _energy_at(rows, run.last, series)
    neighbours = [energy for energy in (before, after) if energy is not None]
    if not neighbours or min(neighbours) == 0:
        return False  # there is no power to compare with
    mean_energy = abs(rows.values[run.first : run.last].mean())
    # If the rows were really `length` long, a row of the length that was read would hold this much.
    energy_of_short_row = mean_energy * rows.lengths[run.first] / length

    # It is enough to resemble any one of these energies.
    yardsticks = [max(neighbours)]
    # If a gap follows the run, its last row may itself be a long row, and so a misleading
    # neighbour. Compare with the row before the run too.
    if before is not None and run.is_open_after and run.steps > 1:
        yardsticks.append(before)
    # If the run is well above both neighbours, try their average, in case the load was changing.
    if mean_energy * _SIMILAR_POWER > max(neighbours):
        yardsticks.append(sum(neighbours) // len(neighbours))
    return any(
        _SIMILAR_POWER < energy_of_short_row / yardstick < 1 / _SIMILAR_POWER
        for yardstick in yardsticks
    )


def _energy_at(rows: Readings, row: int, series: int) -> int | None:
    """Return the size of a row's value, or None if there is no such row in this series."""
    if 0 <= row < len(rows.series) and rows.series[row] == series:
        return abs(int(rows.values[row]))
    return None


def _could_be_longer(rows: Readings, row: int, length: int) -> Suspicion:
    """Word the suspicion that a row is `length` minutes long."""
    length_as_read = rows.lengths[row]
    problem = (
        f"The row near {format_time(moment_of(rows.starts[row]))} could be one of {length} "
        f"minutes among those of {length_as_read}."
    )
    if length in LENGTHS:
        if_longer = "If it is, give --accept longer-rows, or give each row both its ends."
    else:
        if_longer = "Longer readings are never spread, so if it is, ask for shorter ones."
    remedy = f"If rows are only left out, give --minutes {length_as_read}. {if_longer}"
    return Suspicion(
        problem,
        remedy,
        rows.lines[row],
        question=questions.longer_rows(int(length_as_read), may_be_longer=length in LENGTHS),
    )


def find_half_hours_among_blanks(readings: TableReadings) -> Iterator[Suspicion]:
    """Find half-hourly readings in a five-minute grid, which have blanks between them."""
    if readings.layout.minutes or not readings.layout.step:
        return  # the lengths weren't inferred from steps
    if not (readings.rows.quality == NULL).any():
        return
    for _, rows in rows_by_series(readings):  # this leaves out the blank rows
        steps_half_an_hour = (np.diff(rows.starts) == HALF_HOUR) & (rows.lengths[:-1] < HALF_HOUR)
        # Three steps in succession are too regular to be chance.
        starts_three_such_steps = (
            steps_half_an_hour[:-2] & steps_half_an_hour[1:-1] & steps_half_an_hour[2:]
        )
        if starts_three_such_steps.any():
            row = starts_three_such_steps.argmax()
            yield Suspicion(
                "There is one value in each half hour here, with blanks between.",
                "If each is the half hour's, give --minutes 30. If not, give --minutes "
                f"{rows.lengths[row]}.",
                rows.lines[row],
                question=questions.MINUTES,
            )


def find_short_days(readings: TableReadings) -> Iterator[Suspicion]:
    """In a table with a line for each day, find lines whose only blanks are at their end.

    Such a line may be a whole day that has fewer values: either its intervals are longer, or
    daylight saving skipped an hour. Its values would then be read at the wrong times.
    """
    rows, layout = readings.rows, readings.layout
    has_value = rows.quality != NULL
    if layout.shape != "row-per-day" or has_value.all():
        return
    length_is_stated = layout.minutes or readings.table.column(layout, "length")
    # Each cell of a line became one of `rows`. These arrays have an entry for each line.
    first_rows = np.flatnonzero(run_starts(rows.series) | run_starts(rows.lines))
    value_counts = np.add.reduceat(has_value.astype(int), first_rows)
    cell_counts = np.diff(first_rows, append=len(has_value))
    is_short = (value_counts > 0) & (value_counts < cell_counts)
    short_lines = zip(first_rows[is_short].tolist(), value_counts[is_short].tolist(), strict=True)
    for first, count in short_lines:
        if not has_value[first : first + count].all():  # its blanks aren't all at its end
            continue
        minutes = int(rows.lengths[first])
        # For example, 48 values on a line of 288 five-minute cells may be a day of half hours.
        if DAY_MINUTES / count in LENGTHS and not length_is_stated:
            yield Suspicion(
                f"The row has {count} values, as a whole day of longer intervals does.",
                "Put the days of each length in a table of their own. If the day is only cut "
                f"short, give --minutes {minutes}.",
                rows.lines[first],
                question=questions.choice_of(
                    "Is the day only cut short?",
                    "minutes",
                    {str(minutes): f"Yes: each interval is {minutes} minutes"},
                ),
            )
        # `is_zoned` means that the times' zone is known. `clock_change_on` gives 1 on the day that
        # Australia's clocks go forward, -1 on the day that they go back, and otherwise 0.
        clocks_go_forward = not readings.is_zoned and clock_change_on(int(rows.starts[first])) > 0
        if clocks_go_forward and count * minutes == DAY_MINUTES - _HOUR:
            yield Suspicion(
                "The row is an hour short, on the day that daylight saving skips one.",
                "If its times follow that, move its values from 02:00 on an hour later, and give "
                "their zone, such as --zone Australia/Sydney. If not, give their offset as --zone.",
                rows.lines[first],
                question=questions.FIXED_ZONE,
            )


def find_clock_changes(readings: TableReadings) -> Iterator[Suspicion]:
    """Find the first sign that times with no zone follow daylight saving."""
    if readings.is_zoned:
        return
    first_day = int(readings.rows.starts.min()) // DAY_MINUTES
    last_day = int(readings.rows.starts.max()) // DAY_MINUTES
    # Clocks change on Sundays, whose day numbers are multiples of 7.
    days_to_sunday = -first_day % 7
    sundays = range(first_day + days_to_sunday, last_day + 1, 7)
    midnights = [day * DAY_MINUTES for day in sundays if clock_change_on(day * DAY_MINUTES)]
    if not midnights:
        return
    for _, rows in rows_by_series(readings):
        for midnight in midnights:
            start, stop = np.searchsorted(rows.starts, (midnight, midnight + DAY_MINUTES))
            if start == stop:
                continue
            day = rows.at(slice(start, stop))
            written_times = (
                day.starts + day.lengths if readings.layout.stamps == "end" else day.starts
            )
            if clock_change_on(midnight) < 0:  # the clocks go back
                suspicion = _repeated_hour(day, written_times)
            else:
                suspicion = _skipped_hour(day, written_times) or _hour_of_zeros(day)
            if suspicion:
                yield suspicion
                return


def _repeated_hour(day: Readings, written_times: Ints) -> Suspicion | None:
    """Suspect a day on which times from 02:00 to 03:00, and no others, have extra rows.

    For example, 01:30, 02:00, 02:30, 02:00, 02:30, 03:00 looks like the clocks going back. A day on
    which every time appears twice does not, since no time has more rows than the rest.
    """
    times, counts = np.unique(written_times, return_counts=True)
    repeated_times = times[counts > counts.min()]
    minutes_of_day = repeated_times % DAY_MINUTES
    is_in_the_hour = (minutes_of_day >= _TWO_AM) & (minutes_of_day <= _THREE_AM)
    if not (len(repeated_times) and is_in_the_hour.all()):
        return None
    time = repeated_times[0]
    problem = f"The times repeat an hour from {format_time(moment_of(time))}, {_AS_DAYLIGHT_SAVING}"
    return Suspicion(
        problem, _GIVE_A_ZONE, day.lines[written_times == time].max(), question=questions.ZONE
    )


def _skipped_hour(day: Readings, written_times: Ints) -> Suspicion | None:
    """Suspect a day whose step across 02:00 to 03:00 is just an hour longer than its smallest.

    For example, 01:00, 01:30, 03:00, 03:30 has a step of 90 minutes among steps of 30, as if the
    clocks went forward. A jump from 01:30 to 04:00 is taken as an ordinary gap.
    """
    times = np.unique(written_times)
    minutes_of_day = times % DAY_MINUTES
    steps = np.diff(times)
    crosses_the_hour = (minutes_of_day[:-1] <= _TWO_AM) & (minutes_of_day[1:] >= _THREE_AM)
    usual_step = steps.min(initial=_HOUR)  # at most an hour, and defined even if there are no steps
    skips = crosses_the_hour & (steps == usual_step + _HOUR)
    if not skips.any():
        return None
    time = times[skips.argmax()]
    problem = f"The times skip an hour after {format_time(moment_of(time))}, {_AS_DAYLIGHT_SAVING}"
    return Suspicion(
        problem, _GIVE_A_ZONE, day.lines[written_times == time].max(), question=questions.ZONE
    )


def _hour_of_zeros(day: Readings) -> Suspicion | None:
    """Suspect zeros from 02:00 to 03:00 between other values, which may pad the skipped hour."""
    hours_of_day = day.starts % DAY_MINUTES // _HOUR
    hour_rows = np.flatnonzero(hours_of_day == _TWO_AM // _HOUR)
    if not len(hour_rows):
        return None
    row_before = hour_rows[0] - 1
    row_after = hour_rows[-1] + 1
    if row_before < 0 or row_after >= len(day.values):
        return None
    if day.values[row_before] and day.values[row_after] and not day.values[hour_rows].any():
        problem = "The hour that daylight saving skips is all zeros."
        return Suspicion(problem, _GIVE_A_ZONE, day.lines[hour_rows[0]], question=questions.ZONE)
    return None
