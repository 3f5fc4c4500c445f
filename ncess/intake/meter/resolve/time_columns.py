"""These steps of `resolve` find a meter table's shape, and its columns of dates and times.

The *shape* is a row for each reading, a row for each day, or a column for each day. The last two
are *stacked* (unpivoted) into the first. A *Trading Day* is a market's day, which starts at 08:00
in Western Australia's WEM and 04:00 in the eastern NEM, and so runs past midnight.

A *layout* says how to read a table, by giving each column a *role* such as "time" or "date". Each
step adds roles to the `DraftLayout`, whose `flags` are what the user gave on the command line or in
a saved layout. Where a step can't tell, `draft.ask` notes a question for the user, and the step
goes on with a likely answer. A bare `raise Refusal` stops with the questions so far.

A column's `name` is its heading in snake case (start_time), and its `word` is the same without
separators (starttime). Its `cells` are its distinct values, and not one for each row.

The role "interval-number" is for a column that counts a day's intervals (1, 2, 3...) instead of
giving times, and "end" is for a second column of times, at which the intervals end.
`draft.column_with` finds a column by its role, `draft.column_headed` by its heading, and
`draft.flagged_column` by the name or number in a flag.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta

from ncess.intake import questions
from ncess.intake.meter import stacking, vocabulary
from ncess.intake.meter.cells import is_time_of_day, times_of_day
from ncess.intake.meter.headers import TIME_WORDS, DayRowHeader, day_columns, day_row_header
from ncess.intake.meter.layout import ColumnRule
from ncess.intake.meter.resolve.draft_layout import (
    DraftLayout,
    describe_column,
    flag_argument,
)
from ncess.intake.meter.table import MeterColumn
from ncess.intake.meter.times import (
    has_date,
    moment_in,
)
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_time
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import LENGTHS

# This is the remedy for hourly or daily energy, which is never divided among shorter intervals.
NEVER_SPREAD = "Longer readings are never spread: ask for intervals of 5, 15 or 30 minutes."

_INTERVAL_NUMBER_HEADING = re.compile("period|interval|^hh|^ti$")
_START_AND_END_WORDS = (
    ("start", "end"),
    ("starting", "ending"),
    ("begin", "end"),
    ("beginning", "ending"),
    ("from", "to"),
    ("start", "finish"),
)
_LATEST_TRADING_DAY_START = timedelta(hours=8)
_FEWEST_COLUMNS_IN_A_DAY = 23  # one for each hour, on the day that daylight saving skips one


def assign_time_columns(draft: DraftLayout) -> None:
    """Settle the shape, and find the columns that say when each row is."""
    names = [column.name for column in draft.table.columns]
    if day_row_header(names):  # the headings are times of day, or the numbers of intervals
        shape = "row-per-day"
        # The times of day are in the header, so either flag can only mean the column of dates.
        _assign_date(draft, draft.flags.date_column or draft.flags.time_column)
    elif day_indexes := day_columns(names):  # the positions of the headings that are dates
        shape = "column-per-day"
        _assign_time_beside_days(draft, columns_before_days=draft.table.columns[: day_indexes[0]])
    else:
        shape = "row-per-reading"
        _assign_time_and_date(draft)
    if draft.flags.shape not in (None, shape):
        problem = f"The layout is for the shape {draft.flags.shape}, but this table is {shape}."
        draft.ask(problem, "Leave out --layout, or give this kind of file a layout of its own.")
    draft.settings["shape"] = shape


def _assign_time_beside_days(
    draft: DraftLayout, columns_before_days: Sequence[MeterColumn]
) -> None:
    """Find the times of day in a table with a column for each day. Their heading may be blank."""
    # There is such a column, or `day_columns` wouldn't have recognised the shape.
    likeliest = next(
        column
        for column in columns_before_days
        if not column.name or TIME_WORDS.search(column.name)
    )
    if draft.flags.time_column:
        _assign_time(draft, draft.flagged_column(draft.flags.time_column) or likeliest)
    elif not draft.column_with("time", "interval-number"):
        _assign_time(draft, likeliest)


def _assign_time_and_date(draft: DraftLayout) -> None:
    """Find the times of a table with a row for each reading, and any separate dates or ends.

    The time column may hold whole timestamps ("2025-03-01 17:30"), which need nothing more. Or it
    may hold times of day ("17:30") or interval numbers (36), which need a column of dates. Unless
    the intervals are numbered, a second column may give the time at which each one ends.
    """
    column = _choose_time_column(draft)
    if column is None:
        return  # the user has been asked, and there is no likely column to go on with
    if column is not draft.column_with("time", "interval-number", "end"):
        # The chosen column overrules a saved layout, so take these roles from any other column.
        draft.release("time", "interval-number", "end")
    # If the layout says that this column holds end times or interval numbers, it keeps that role.
    if column not in draft.columns_with("end", "interval-number"):
        _assign_time(draft, column)
    if _has_dates(column):
        draft.release("date")  # the times include their dates, so no date column is used
        _ask_if_dates_differ(draft, column)
        _refuse_if_only_dates(draft, column)
    elif any(map(is_time_of_day, column.cells)) or draft.column_with("interval-number"):
        _assign_date(draft, draft.flags.date_column)  # bare times and numbers need a date column
    if not draft.column_with("end", "interval-number"):
        _assign_start_and_end(draft, column)


def _choose_time_column(draft: DraftLayout) -> MeterColumn | None:
    """Return the column of times that a flag, a layout or a standard heading gives, or else ask."""
    if draft.flags.time_column:
        return draft.flagged_column(draft.flags.time_column)
    column = draft.column_with("time", "interval-number") or draft.column_headed(
        *vocabulary.TIME_HEADINGS
    )
    has_date_column = draft.flags.date_column or any(
        candidate.word in vocabulary.DATE_HEADINGS for candidate in draft.table.columns
    )
    # A column headed just "Time" is accepted without asking only if there is a date column too.
    if column is None and has_date_column:
        column = draft.column_headed("time")
    return column or _ask_for_time(draft)


def _assign_time(draft: DraftLayout, column: MeterColumn) -> None:
    """Give a column the role "time", or "interval-number" if it counts a day's intervals from 1."""
    # That takes a number from 1 to 999 in some cell, and a heading such as "Period", "HH" (half
    # hour) or "TI" (Trading Interval).
    has_small_numbers = any(re.fullmatch("[1-9][0-9]{0,2}", text) for text in column.texts())
    is_numbered = has_small_numbers and _INTERVAL_NUMBER_HEADING.search(column.name)
    draft.assign(column, "interval-number" if is_numbered else "time")


def _ask_for_time(draft: DraftLayout) -> MeterColumn | None:
    """Ask which column has the times, and return the one with the most distinct times, if any."""
    candidates = [column for column in draft.unassigned() if _has_times(column)]
    likeliest = max(candidates, key=lambda column: len(column.cells), default=None)
    if likeliest:
        remedy = (
            f"If it is {describe_column(likeliest)}, give --time-column {flag_argument(likeliest)}."
        )
    else:
        remedy = "Name it with --time-column, and with --date-column too if the dates are apart."
    labels = [column.label for column in candidates] or draft.unassigned_labels()
    by_number = "A flag can name a column by its heading or by its number."
    draft.ask(
        "No time column is called interval_start or interval_end.",
        f"{remedy} {by_number}",
        question=questions.which_column("time", "the times", labels),
    )
    return likeliest


def _has_times(column: MeterColumn) -> bool:
    """Say whether any cell has a time of day, either beside a date or alone, as in "17:30".

    A date at 00:00 doesn't count, because a workbook holds a plain date in that way. Text and
    numbers without a colon don't count either, so a value such as 1730 isn't taken for a time.
    """
    return any(
        _has_date_and_nonzero_time(cell) or (":" in str(cell) and is_time_of_day(cell))
        for cell in column.cells
        if isinstance(cell, datetime | time) or ":" in str(cell)
    )


def _has_dates(column: MeterColumn) -> bool:
    return any(map(has_date, column.cells))


def _has_date_and_nonzero_time(cell: object) -> bool:
    """Say whether a cell has a date, and a time of day other than 00:00."""
    for month_first in (False, True):  # only the time matters, so either order of date will do
        try:
            return moment_in(cell, month_first).time() != time()
        except Unreadable:
            continue
    return False


def _assign_date(draft: DraftLayout, flagged_name: str | None) -> None:
    """Find the column of dates that times of day need, or refuse if there is none."""
    if flagged_name:
        column = draft.flagged_column(flagged_name)
    else:
        column = (
            draft.column_with("date")
            or draft.column_headed(*vocabulary.DATE_HEADINGS)
            or _ask_for_date(draft)
        )
    if column is None:
        raise Refusal
    draft.assign(column, "date")


def _ask_for_date(draft: DraftLayout) -> MeterColumn | None:
    """Ask which column has the dates, and return the first that has any."""
    problem = "It has times of day, but no column called date."
    for column in draft.unassigned():
        if _has_dates(column):
            draft.ask(
                problem,
                f"Give --date-column {flag_argument(column)}.",
                question=questions.which_column("date", "the dates", draft.unassigned_labels()),
            )
            return column
    draft.ask(
        problem,
        "Give --date-column.",
        question=questions.which_column("date", "the dates", draft.unassigned_labels()),
    )
    return None


def _ask_if_dates_differ(draft: DraftLayout, time_column: MeterColumn) -> None:
    """Ask the user if the dates in --date-column disagree with the dates in the time column.

    A time column that has its own dates is used alone, and --date-column is ignored. That is
    harmless if the two agree. But if a row has the date 2025-03-02 and the time "2025-03-01 17:30",
    the user has to say which date is meant.
    """
    if not draft.flags.date_column:
        return
    date_column = draft.flagged_column(draft.flags.date_column)
    if date_column and date_column is not time_column:
        cell_pairs, _ = draft.table.combinations(date_column, time_column)  # each distinct pair
        if any(_date_or_none(day) != _date_or_none(moment) for day, moment in cell_pairs):
            described = describe_column(date_column)
            problem = f"The times have dates of their own, which differ from {described}."
            draft.ask(problem, "Leave out --date-column, or take the dates out of the times.")


def _date_or_none(cell: object) -> date | None:
    try:
        return moment_in(cell).date()
    except Unreadable:
        return None


def _refuse_if_only_dates(draft: DraftLayout, column: MeterColumn) -> None:
    """Refuse a column of times that has only dates, if the times of day seem to be elsewhere.

    A column with no time other than 00:00 would put all of a day's readings at midnight. Two kinds
    of table are recognised, so that the refusal can say what to do. In one, another column has
    times without dates, such as "17:30" (only its first cell is checked for a date). In the other,
    there are at least 23 unassigned columns, so each row is probably a day, under headings that
    weren't recognised as times. Any other table is let through.
    """
    if any(map(_has_date_and_nonzero_time, column.cells)):
        return
    other_columns = list(draft.unassigned())
    clock_columns = (
        candidate
        for candidate in other_columns
        if _has_times(candidate) and not has_date(candidate.cells[0])
    )
    question = None
    if clock_column := next(clock_columns, None):
        question = questions.times_beside_dates(column.label, [clock_column.label])
        remedy = (
            f"Give --date-column {flag_argument(column)} "
            f"--time-column {flag_argument(clock_column)}."
        )
    elif len(other_columns) >= _FEWEST_COLUMNS_IN_A_DAY:
        remedy = "If a row is a day, head each value with its time, as in 00:30, or its number."
    else:
        return
    problem = f"The {describe_column(column)} has only dates."
    raise Refusal(Fault(problem, remedy, draft.table.file, draft.table.line, question=question))


def _assign_start_and_end(draft: DraftLayout, column: MeterColumn) -> None:
    """If the time column is one of a pair such as From and To, give them "time" and "end".

    The time column may be either one of the pair. Only the first partner that is found is
    considered. It must have some values, and must have dates if and only if the time column does.
    """
    by_heading = {candidate.word: candidate for candidate in draft.unassigned()}

    def partner_with(own_word: str, partner_word: str) -> MeterColumn | None:
        """Find the matching column: for "Start time", "start" and "end" find "End time"."""
        if own_word not in column.word:
            return None
        return by_heading.get(column.word.replace(own_word, partner_word))

    for start_word, end_word in _START_AND_END_WORDS:
        start_column = partner_with(end_word, start_word)  # found if `column` has the ends
        end_column = partner_with(start_word, end_word)  # found if `column` has the starts
        if partner := start_column or end_column:
            if partner.texts() and _has_dates(partner) == _has_dates(column):
                draft.assign(start_column or column, "time")
                draft.assign(end_column or column, "end")
            return


def stack_days_into_rows(draft: DraftLayout) -> None:
    """Give the table a row for each reading, and ask what is needed to place times in their day."""
    names = [column.name for column in draft.table.columns]
    header = day_row_header(names)
    days = day_columns(names)
    # Stacking makes new columns, labelled INTERVAL or DAY and VALUE, which need roles too.
    if header:
        _adopt_day_header(draft, header)
        draft.table = stacking.stack_intervals(draft.table, header)
        draft.rules[stacking.INTERVAL] = ColumnRule("time")
    elif days:
        draft.table = stacking.stack_days(draft.table, days)
        draft.rules[stacking.DAY] = ColumnRule("date")
    if header or days:
        draft.assign_declared_roles()  # a layout may name the columns that stacking has made
        # The context's role is what is being imported: "value" (energy) or "temperature".
        draft.rules.setdefault(stacking.VALUE, ColumnRule(draft.context.role))
    if draft.column_with("interval-number") and not draft.flags.minutes:
        problem = "Its intervals are numbered, and nothing says how long they are."
        draft.ask(problem, "Give --minutes 5, 15 or 30.", question=questions.MINUTES)
    _ask_about_trading_days(draft, has_numbered_header=bool(header and header.is_numbered))


def _adopt_day_header(draft: DraftLayout, header: DayRowHeader) -> None:
    """Check the headings of a table with a row for each day, and keep them in the draft.

    The headings must be a usable number of minutes apart. If they are interval numbers, they have
    so far been counted from midnight, and --day-starts moves them. With 48 columns and --day-starts
    08:00, interval 1 starts at 08:00, and interval 48 at 07:30 on the next calendar day.
    """
    draft.day_header = header
    flagged_minutes = draft.flags.minutes
    # `step` is the minutes between columns. Energy needs 5, 15 or 30; temperatures may be hourly.
    if draft.context.role != "temperature" and header.step not in LENGTHS:
        draft.ask(f"Its times of day are {header.step} minutes apart.", NEVER_SPREAD)
        raise Refusal
    if flagged_minutes and flagged_minutes < header.step:
        # --minutes says that the intervals are shorter than the header's step. `reconcile` asks the
        # user about that conflict, unless they have said that the headings are wrong.
        draft.reconcile("minutes", str(flagged_minutes), str(header.step))
    if header.is_numbered and draft.flags.day_starts:
        day_start = parse_time(draft.flags.day_starts) // timedelta(minutes=1)
        for column_index in header.minutes:  # each column's time, in minutes since midnight
            header.minutes[column_index] += day_start


def _ask_about_trading_days(draft: DraftLayout, has_numbered_header: bool) -> None:
    """Ask when the day starts, if the dates are headed as Trading Days and no flag says when.

    Under the Trading Date 1 March, 02:00 falls on 2 March if the day starts at 04:00 or 08:00,
    whereas 17:30 falls on 1 March in either market. So times of day raise the question only if one
    is before 08:00. Interval numbers always raise it, because interval 1 begins when the day does.
    """
    date_column = draft.column_with("date")
    if not date_column or "trading" not in date_column.word or draft.flags.day_starts:
        return
    remedy = (
        "Say when its day starts: --day-starts 08:00 for the WEM, 04:00 for the NEM, or 00:00 if "
        "its dates are calendar dates."
    )
    time_column = draft.column_with("time")
    # With no column of times, it is taken that the rows give interval numbers instead.
    if time_column is None or has_numbered_header:
        draft.ask(
            "Its intervals are numbered within a Trading Day.",
            remedy,
            question=questions.DAY_STARTS,
        )
        return
    is_early = time_column.rows_where(_is_before_trading_day)
    if is_early.any():
        problem = "Under a Trading Date, a time after midnight may belong to the next day."
        draft.ask(problem, remedy, draft.table.first_line(is_early), question=questions.DAY_STARTS)


def _is_before_trading_day(cell: object) -> bool:
    """Say whether a cell is a time of day before 08:00, the latest start of any Trading Day.

    Such a time may belong to the calendar day after its Trading Date, depending on the market.
    """
    if isinstance(cell, timedelta):  # a time since midnight, as stacking makes
        return cell < _LATEST_TRADING_DAY_START
    # A cell may be a range, such as "07:30 - 08:00", which is judged by its start.
    return is_time_of_day(cell) and times_of_day(cell)[0] < _LATEST_TRADING_DAY_START
