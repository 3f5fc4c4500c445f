"""This module works out where each interval of a meter table starts and ends.

The `resolve` package infers a layout, which is the settings for reading a file. This module
settles:

- *stamps*: whether a row's time marks its interval's start or its end;
- *midnight*: whether an end at "5 May 00:00" is when 5 May opens, or when it closes (24:00);
- the *step*: the fewest minutes between times, which are all held as counts of minutes.

Each function reads `draft.flags`, which the user gave, and writes its answer in `draft.settings`.
`draft.day_header` is set if the table has a row for each day, with times as its headings.
`draft.context.role` says whether energy or temperatures are being imported.

Where a function can't tell, `draft.ask` notes a question for the user, which will refuse the
import. A bare `raise Refusal` stops at once, with the questions so far. `flags.accepts("labels")`
means that the user gave `--accept labels`, to say that the flags are right even where the file
contradicts them.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ncess.intake import questions
from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import is_length
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.market_time import TableClock, offset_at
from ncess.intake.meter.notes import ImportNotes
from ncess.intake.meter.resolve.draft_layout import (
    IF_MISLABELLED,
    DraftLayout,
)
from ncess.intake.meter.resolve.points_and_channels import wanted_points, wanted_rows
from ncess.intake.meter.resolve.time_columns import NEVER_SPREAD
from ncess.intake.meter.table import MeterColumn, run_starts
from ncess.intake.meter.times import (
    NO_OFFSET,
    is_range,
    sorted_distinct,
    written_times,
)
from ncess.intake.zones import zone_named
from ncess_domain.faults import LayoutQuestion, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, moment_of

# Examples: "Times mark the end of each interval", "Timestamps are period beginning".
_TITLE_ABOUT_STAMPS = re.compile(
    r"""\btime(?:s|\ ?stamps?)\ (?:are|is|marks?|shows?|refers?\ to)\ (?:at\ )?(?:the\ )?(?:
        (start|beginning|end)\ of\ (?:each\ |the\ )?(?:interval|period|half)
      | (?:interval|period)[\ -](start|beginning|end)
    )""",
    re.IGNORECASE | re.VERBOSE,
)


def assign_length_column(draft: DraftLayout) -> None:
    """Find the column, if there is one, that gives the length of each row's interval.

    None is needed if a column of ends or lengths is known already, or if the table holds
    temperatures, which are taken at an instant.
    """
    if draft.column_with("end", "length") or draft.context.role == "temperature":
        return
    for column in draft.unassigned():
        heading = column.word  # in lower case, with no spaces or punctuation
        if heading in vocabulary.LENGTH_HEADINGS and any(map(is_length, column.cells)):
            draft.assign(column, "length")
            return


def settle_stamps(draft: DraftLayout) -> None:
    """Settle which end of its interval a time marks, from a flag, a heading or a title.

    A title is a line of text above the table. If nothing says, the user is asked, and "start" is
    set meanwhile.
    """
    time_column = draft.column_with("time")
    header = draft.day_header
    # Use starts if there is no column of times, if each row gives both ends, or if a day's header
    # says that its times are starts.
    if (
        time_column is None
        or _gives_both_ends(draft, time_column)
        or (header and header.stamps == "start")
    ):
        draft.settings["stamps"] = "start"
        return
    in_heading = header.stamps if header else vocabulary.interval_end_named(time_column.name)
    # `reconcile` prefers the flag to what the file says, and asks the user if the two conflict.
    stamps = draft.reconcile("stamps", draft.flags.stamps, in_heading or _stamps_in_titles(draft))
    # A temperature is taken at an instant, so there is no other end to mistake it for.
    if not stamps and draft.context.role != "temperature":
        draft.ask(
            "Nothing says whether a time is a start or an end.",
            "Give --stamps start or end.",
            question=questions.STAMPS,
        )
    # `header.minutes` holds each heading's time of day. No interval can start at 24:00.
    runs_to_midnight = header is not None and max(header.minutes.values()) == DAY_MINUTES
    if runs_to_midnight and stamps == "start" and not draft.flags.accepts("labels"):
        draft.ask(
            "Its times run up to 24:00, as ends do.",
            f"Give --stamps end. {IF_MISLABELLED}",
            question=questions.mislabelled("its times", "that they are ends, up to 24:00", "start"),
        )
    draft.settings["stamps"] = stamps or "start"


def _gives_both_ends(draft: DraftLayout, time_column: MeterColumn) -> bool:
    """Say whether the table has a column of ends, or times such as 17:00 - 17:30."""
    if draft.column_with("end"):
        return True
    return bool(draft.column_with("date")) and any(map(is_range, time_column.cells))


def _stamps_in_titles(draft: DraftLayout) -> str | None:
    """Return "start" or "end" as the titles say, or None if they say neither or both."""
    ends = set()
    for title in draft.table.titles:
        for match in _TITLE_ABOUT_STAMPS.finditer(title):
            ends.add(vocabulary.interval_end_named((match[1] or match[2]).lower()))
    return ends.pop() if len(ends) == 1 else None


def settle_midnight(draft: DraftLayout) -> None:
    """Settle whether an interval that ends at 00:00 belongs at the start or the end of its date.

    Take a half hour whose end is written "5 May 00:00". If midnight "opens" the date, which is the
    default, it ran from 23:30 on 4 May. If midnight "closes" the date, it ran from 23:30 on 5 May.
    The wrong choice would put the reading a whole day out.

    The order of the rows gives signs of each (see `_count_midnight_signs`). The flag --midnight
    decides, but the user is asked about "closes" if there are signs of opening and none of closing.
    Without the flag, the majority of the signs decides, and the user is asked about a tie.
    """
    # `day_starts` is set if the file's dates are market days, which may start at 08:00. Then
    # 00:00 falls within a date, and is at neither end of it.
    has_calendar_dates = draft.flags.day_starts in (None, "00:00")
    if draft.settings["stamps"] != "end" or draft.day_header or not has_calendar_dates:
        return
    literal_layout = replace(draft.layout, midnight=None, stamps=None)  # takes 00:00 as written
    minutes = written_times(draft.table, literal_layout).minutes
    is_midnight = minutes % DAY_MINUTES == 0
    if not is_midnight.any():
        return
    signs = _count_midnight_signs(draft, minutes)
    line = draft.table.first_line(is_midnight)
    if draft.flags.midnight:
        is_contradicted = draft.flags.midnight == "closes" and signs.opening and not signs.closing
        if is_contradicted and not draft.flags.accepts("labels"):
            problem = "Its ends at 00:00 come first in their dates, but --midnight says closes."
            draft.ask(
                problem,
                f"Give --midnight opens. {IF_MISLABELLED}",
                line,
                question=questions.mislabelled("midnight", "that 00:00 opens a date", "closes"),
            )
    elif signs.closing == signs.opening:
        problem = "An end at 00:00 could close the date that it is written under, or open it."
        draft.ask(
            problem,
            "Give --midnight closes if it means 24:00, or --midnight opens.",
            line,
            question=questions.MIDNIGHT,
        )
    elif signs.closing > signs.opening:
        draft.settings["midnight"] = "closes"


class _MidnightSigns(NamedTuple):
    """These count the signs that 00:00 closes its date, and the signs that it opens it."""

    closing: int
    opening: int


def _count_midnight_signs(draft: DraftLayout, minutes: Ints) -> _MidnightSigns:
    """Count the signs of what 00:00 means, from its place among its date's rows for one channel.

    Rows for 5 May in the order 23:00, 23:30, 00:00 give one sign of closing, since 00:00 is next to
    the latest time. The order 00:00, 00:30, ..., 23:30 gives one sign of opening, since it is next
    to the earliest. If the date's rows stop before 23:30, its 00:00 is a sign of opening wherever
    it is written.
    """
    # Group the rows by channel and date, keeping the file's order within each group.
    identifying_columns = draft.columns_with("point", "channel", "meter", "unit")
    _, channel_of_row = draft.table.combinations(*identifying_columns)
    days, minute_of_day = np.divmod(minutes, DAY_MINUTES)
    group_keys = channel_of_row.astype(np.int64) << 32 | days  # both numbers packed into one
    order = np.argsort(group_keys, kind="stable")
    minute_of_day = minute_of_day[order]
    is_midnight = minute_of_day == 0
    opens_group = run_starts(group_keys[order])
    closes_group = np.append(opens_group[1:], True)

    # For each row, find its group's latest time, and its earliest other than 00:00.
    first_rows = np.flatnonzero(opens_group)
    group_of_row = np.cumsum(opens_group) - 1
    latest = np.maximum.reduceat(minute_of_day, first_rows)[group_of_row]
    midnight_last = np.where(is_midnight, DAY_MINUTES, minute_of_day)
    earliest = np.minimum.reduceat(midnight_last, first_rows)[group_of_row]

    # 00:00 can close only a date whose rows reach its last half hour.
    could_close = is_midnight & (latest >= DAY_MINUTES - HALF_HOUR)
    opening = int((is_midnight & ~could_close).sum())
    if (latest[is_midnight] == 0).any():
        # Some date has only a 00:00 row. That must be the end of the previous day's last interval,
        # so in this file 00:00 opens its date.
        return _MidnightSigns(closing=0, opening=opening)
    closing = 0
    # Look at the row before and then the row after, since a file may run newest first.
    for shift, lacks_neighbour in ((1, opens_group), (-1, closes_group)):
        neighbour = np.roll(minute_of_day, shift)
        is_telling = could_close & ~lacks_neighbour
        closing += int((is_telling & (neighbour == latest)).sum())
        # The earliest time follows straight on from 00:00 only if it is 00:30 or sooner.
        opening += int((is_telling & (neighbour == earliest) & (earliest <= HALF_HOUR)).sum())
    return _MidnightSigns(closing, opening)


def settle_step(draft: DraftLayout) -> None:
    """Find the smallest step between times, unless the rows or a flag give the length.

    Times of 17:00, 17:30 and 19:00 have a step of 30 minutes, and the longer gap is missing rows.
    The step stands for an interval's length, so one other than 5, 15 or 30 minutes (LENGTHS) is
    refused, as for 17:00, 18:00 and 19:00. Temperatures have no intervals, and so need no step.
    """
    if draft.context.role == "temperature":
        return
    # A step from a saved layout was found in another file, so it is only a fallback.
    saved_step = draft.settings.pop("step", None)
    if draft.day_header:
        draft.settings["step"] = draft.day_header.step
        return
    times = draft.times
    # `has_seconds` is set if any time isn't on a whole minute. That is refused later, so stop here.
    if draft.flags.minutes or times.lengths is not None or times.has_seconds is not None:
        return
    # Compare times in UTC if rows have offsets, such as +08:00. `instants` is sorted and distinct.
    if times.offsets is None:
        minutes = times.minutes
        instants = draft.distinct_minutes
    else:
        minutes = _in_utc(draft, times.minutes, times.offsets)
        instants = sorted_distinct(minutes)
    # A file may have rows for metered points that aren't being imported. Ignore those rows, unless
    # the wanted rows have only one time, and so no step.
    is_wanted = wanted_rows(draft)
    if is_wanted.any() and not is_wanted.all():
        wanted_instants = sorted_distinct(minutes[is_wanted])
        if len(wanted_instants) > 1:
            instants = wanted_instants

    steps = np.diff(instants)
    if not len(steps):
        draft.settings["step"] = saved_step or _step_of_lone_time(draft)
    elif steps.min() in LENGTHS:
        draft.settings["step"] = int(steps.min())
    else:
        problem = f"The smallest step between times is {steps.min():,} minutes, not 5, 15 or 30."
        line = draft.table.first_line(minutes == instants[steps.argmin() + 1])
        draft.ask(
            problem,
            _remedy_for_step(instants, int(steps.min())),
            line,
            question=_question_for_step(draft, instants, int(steps.min())),
        )
        raise Refusal


def _in_utc(draft: DraftLayout, minutes: Ints, offsets: Ints) -> Ints:
    """Convert times to UTC by subtracting each row's offset.

    A row with no offset takes the offset of the layout's time zone, or else of the market's zone.
    If neither zone is known, it takes the smallest offset in the table.
    """
    zone = zone_named(draft.settings["zone"]) if "zone" in draft.settings else draft.context.zone
    usual_offset = offset_at(zone, moment_of(minutes.min())) if zone else offsets.min()
    return minutes - np.where(offsets == NO_OFFSET, usual_offset, offsets)


def _question_for_step(draft: DraftLayout, instants: Ints, step: int) -> LayoutQuestion | None:
    """Return the choice that `_remedy_for_step` advises, or None if it advises none."""
    if (instants % DAY_MINUTES == 0).all():
        dates = draft.column_with("time")
        labels = draft.unassigned_labels()
        return questions.times_beside_dates(dates.label, labels) if dates else None
    if step <= min(LENGTHS):
        return None
    answers = {f"Yes: each interval is {length} minutes": {"minutes": length} for length in LENGTHS}
    asks = "Are rows only left out? A longer reading can't be divided, so it can't be used."
    return LayoutQuestion(asks, answers)


def _remedy_for_step(instants: Ints, step: int) -> str:
    """Advise on a table whose smallest step is no length that can be stored."""
    if (instants % DAY_MINUTES == 0).all():
        return (
            "If the times of day are in another column, give --date-column for the dates "
            "and --time-column for those. A day's total is never spread."
        )
    # A step over the shortest length, such as 10 or 60 minutes, may mean long readings or missing
    # rows. NEVER_SPREAD says that a long reading is never split into short ones.
    if step > min(LENGTHS):
        return f"{NEVER_SPREAD} If rows are only left out, give --minutes."
    return "Check the times."


def _step_of_lone_time(draft: DraftLayout) -> int:
    """Return 30 minutes for a table with only one time, if that is safe to assume, or else refuse.

    One time has no step to measure, so the readings already stored are the evidence. A lone row at
    17:30 is taken as a half hour if each point's stored readings around then are all half-hourly.
    It is refused if a point has shorter readings there, or none. A row at 17:35 is refused too, as
    is a table with no column of energy.
    """
    clock = TableClock(draft.table, draft.layout, draft.context.zone, ImportNotes())
    row_count = len(draft.table.lines)
    # Convert the time to the market's zone. A time in the hour that daylight saving skips would be
    # refused unless its row is marked `is_filler`, so mark them all: only the time matters here.
    minutes, _ = clock.market_times(
        draft.times, series=np.zeros(row_count, np.int32), is_filler=np.ones(row_count, bool)
    )
    start = int(minutes[0])
    if draft.settings["stamps"] == "end":
        start -= HALF_HOUR
    stored_readings = draft.context.held
    stored_lengths = (stored_readings.near(point, start) for point in wanted_points(draft))
    is_half_hour = (
        start % HALF_HOUR == 0
        and draft.column_with("value") is not None
        and all(lengths == {HALF_HOUR} for lengths in stored_lengths)
    )
    if not is_half_hour:
        problem = "It has only one time, so nothing shows how long an interval is."
        draft.ask(problem, "Give --minutes 5, 15 or 30.", question=questions.MINUTES)
        raise Refusal
    return HALF_HOUR
