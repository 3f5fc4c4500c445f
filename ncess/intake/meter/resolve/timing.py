"""Resolving a table's shape, its columns of times, which end they mark, and their step."""

import re
from dataclasses import replace
from datetime import datetime, time, timedelta

import numpy as np

from ncess.intake.meter import shapes, words
from ncess.intake.meter.cells import is_length, is_time_of_day, times_of_day
from ncess.intake.meter.headers import OF_TIMES, TimesOfDay, days_in, times_in
from ncess.intake.meter.layout import ColumnRule
from ncess.intake.meter.lengths import HALF_HOUR
from ncess.intake.meter.market_time import TableClock, offset_at
from ncess.intake.meter.notes import Notes
from ncess.intake.meter.resolve.draft import IF_MISLABELLED, DraftLayout, argument, called
from ncess.intake.meter.resolve.naming import points_of, wanted_rows
from ncess.intake.meter.table import MeterColumn, changes
from ncess.intake.meter.times import (
    NO_OFFSET,
    distinct,
    is_dated,
    is_range,
    moment_in,
    written_times,
)
from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_time
from ncess.intake.zones import zone_named
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import DAY_MINUTES, LENGTHS, Ints, moment_of

_ABOUT_STAMPS = re.compile(
    r"""\btime(?:s|\ ?stamps?)\ (?:are|is|marks?|shows?|refers?\ to)\ (?:at\ )?(?:the\ )?(?:
        (start|beginning|end)\ of\ (?:each\ |the\ )?(?:interval|period|half)
      | (?:interval|period)[\ -](start|beginning|end)
    )""",
    re.IGNORECASE | re.VERBOSE,
)
_OF_PERIODS = re.compile("period|interval|^hh|^ti$")
_PAIRS = (
    *(("start", "end"), ("starting", "ending"), ("begin", "end"), ("beginning", "ending")),
    *(("from", "to"), ("start", "finish")),
)
_LATEST_TRADING_DAY = timedelta(hours=8)  # it starts at 08:00 in the WEM, and 04:00 in the NEM
_NEVER_SPREAD = "Longer readings are never spread: ask for intervals of 5, 15 or 30 minutes."
_HOURS = 24


def place_times(draft: DraftLayout) -> None:
    """Settle the shape, and find the columns that say when each row is."""
    names = [column.name for column in draft.table.columns]
    shape = "row-per-reading"
    if times_in(names):
        shape = "row-per-day"
        _place_date(draft, draft.flags.date_column or draft.flags.time_column)
    elif days := days_in(names):
        shape = "column-per-day"
        before = draft.table.columns[: days[0]]
        usual = next(column for column in before if OF_TIMES.search(column.name or "time"))
        if draft.flags.time_column or not draft.has("time", "interval-number"):
            flagged = draft.flags.time_column and draft.find(draft.flags.time_column)
            _assign_time(draft, flagged or usual)
    else:
        _place_time_and_date(draft)
    if draft.flags.shape not in (None, shape):
        problem = f"The layout is for the shape {draft.flags.shape}, but this table is {shape}."
        draft.ask(problem, "Leave out --layout, or give this kind of file a layout of its own.")
    draft.keys["shape"] = shape


def _place_time_and_date(draft: DraftLayout) -> None:
    flags = draft.flags
    if flags.time_column:
        column = draft.find(flags.time_column)
    else:
        column = draft.has("time", "interval-number") or draft.usual(*words.STAMPED_TIMES)
        has_dates = flags.date_column or any(c.word in words.DATES for c in draft.table.columns)
        column = column or (draft.usual("time") if has_dates else None) or _ask_for_time(draft)
    if column is None:
        return
    if column is not draft.has("time", "interval-number", "end"):
        draft.release("time", "interval-number", "end")
    if column not in draft.having("end", "interval-number"):
        _assign_time(draft, column)
    if not any(map(is_dated, column.cells)):
        if any(map(is_time_of_day, column.cells)) or draft.has("interval-number"):
            _place_date(draft, flags.date_column)
    else:
        _check_dated_times(draft, column)
    if not (draft.has("end") or draft.has("interval-number")):
        _place_pair(draft, column)


def _assign_time(draft: DraftLayout, column: MeterColumn) -> None:
    has_numbers = any(re.fullmatch("[1-9][0-9]{0,2}", text) for text in column.texts())
    is_numbered = has_numbers and _OF_PERIODS.search(column.name)
    draft.assign(column, "interval-number" if is_numbered else "time")


def _ask_for_time(draft: DraftLayout) -> MeterColumn | None:
    """Ask which column has the times, and return the likeliest."""
    timed = [column for column in draft.unplaced() if _has_times(column)]
    likeliest = max(timed, key=lambda column: len(column.cells), default=None)
    remedy = "Name it with --time-column, and with --date-column too if the dates are apart."
    if likeliest:
        remedy = f"If it is {called(likeliest)}, give --time-column {argument(likeliest)}."
    by_number = "A flag can name a column by its heading or by its number."
    draft.ask("No time column is called interval_start or interval_end.", f"{remedy} {by_number}")
    return likeliest


def _has_times(column: MeterColumn) -> bool:
    return any(
        _has_time_of_day(cell) or (":" in str(cell) and is_time_of_day(cell))
        for cell in column.cells
        if isinstance(cell, datetime | time) or ":" in str(cell)
    )


def _has_time_of_day(cell: object) -> bool:
    for month_first in (False, True):
        try:
            return moment_in(cell, month_first).time() != time()
        except Unreadable:
            continue
    return False


def _place_date(draft: DraftLayout, named: str | None) -> None:
    column = draft.find(named) if named else draft.has("date") or draft.usual(*words.DATES)
    if not (column or named):
        column = next((c for c in draft.unplaced() if any(map(is_dated, c.cells))), None)
        remedy = f"Give --date-column{f' {argument(column)}' if column else ''}."
        draft.ask("It has times of day, but no column called date.", remedy)
    if column is None:
        raise Refusal
    draft.assign(column, "date")


def _check_dated_times(draft: DraftLayout, column: MeterColumn) -> None:
    """Ask about a column of times that has dates, if it has nothing else or a flag gives others."""
    draft.release("date")
    dates = draft.find(draft.flags.date_column) if draft.flags.date_column else None
    if dates and dates is not column:
        pairs, _ = draft.table.combinations(dates, column)
        if any(_day_of(day) != _day_of(moment) for day, moment in pairs):
            problem = f"The times have dates of their own, which differ from {called(dates)}."
            draft.ask(problem, "Leave out --date-column, or take the dates out of the times.")
    if any(map(_has_time_of_day, column.cells)):
        return
    problem = f"The {called(column)} has only dates."
    others = list(draft.unplaced())
    if clock := next((c for c in others if _has_times(c) and not is_dated(c.cells[0])), None):
        remedy = f"Give --date-column {argument(column)} --time-column {argument(clock)}."
    elif len(others) >= _HOURS - 1:
        remedy = "If a row is a day, head each value with its time, as in 00:30, or its number."
    else:
        return
    raise Refusal(Fault(problem, remedy, draft.table.file, draft.table.line))


def _day_of(cell: object) -> object:
    try:
        return moment_in(cell).date()
    except Unreadable:
        return None


def _place_pair(draft: DraftLayout, column: MeterColumn) -> None:
    """Read both ends, if the column of times is one of a pair such as From and To."""
    others = {other.word: other for other in draft.unplaced()}
    for opens, closes in _PAIRS:
        start = others.get(column.word.replace(closes, opens)) if closes in column.word else None
        end = others.get(column.word.replace(opens, closes)) if opens in column.word else None
        if other := start or end:
            if other.texts() and _has_dates(other) == _has_dates(column):
                draft.assign(start or column, "time")
                draft.assign(end or column, "end")
            return


def _has_dates(column: MeterColumn) -> bool:
    return any(map(is_dated, column.cells))


def stack(draft: DraftLayout) -> None:
    """Give the table a row for each reading, whatever its shape."""
    names = [column.name for column in draft.table.columns]
    day, days = times_in(names), days_in(names)
    if day:
        _settle_row_of_times(draft, day)
        draft.table = shapes.stack_intervals(draft.table, day)
        draft.rules[shapes.INTERVAL] = ColumnRule("time")
    elif days:
        draft.table = shapes.stack_days(draft.table, days)
        draft.rules[shapes.DAY] = ColumnRule("date")
    if day or days:
        draft.declare()
        draft.rules.setdefault(shapes.VALUE, ColumnRule(draft.setting.role))
    if draft.has("interval-number") and not draft.flags.minutes:
        problem = "Its intervals are numbered, and nothing says how long they are."
        draft.ask(problem, "Give --minutes 5, 15 or 30.")
    _ask_about_trading_days(draft, is_numbered=bool(day and day.is_numbered))


def _settle_row_of_times(draft: DraftLayout, day: TimesOfDay) -> None:
    draft.day = day
    flagged = draft.flags.minutes
    if draft.setting.role != "temperature" and day.step not in LENGTHS:
        draft.ask(f"Its times of day are {day.step} minutes apart.", _NEVER_SPREAD)
        raise Refusal
    if flagged and flagged < day.step:
        draft.agreed("minutes", str(flagged), str(day.step))
    if day.is_numbered and draft.flags.day_starts:
        first = parse_time(draft.flags.day_starts) // timedelta(minutes=1)
        day.minutes.update({place: first + minute for place, minute in day.minutes.items()})


def _ask_about_trading_days(draft: DraftLayout, is_numbered: bool) -> None:
    """Ask when a Trading Day starts, if any of its times could be after midnight."""
    date, clock = draft.has("date"), draft.has("time")
    if not date or "trading" not in date.word or draft.flags.day_starts:
        return
    remedy = (
        "Say when its day starts: --day-starts 08:00 for the WEM, 04:00 for the NEM, or 00:00 if "
        "its dates are calendar dates."
    )
    if clock is None or is_numbered:
        draft.ask("Its intervals are numbered within a Trading Day.", remedy)
    elif (is_early := clock.where(_is_early)).any():
        problem = "Under a Trading Date, a time after midnight may belong to the next day."
        draft.ask(problem, remedy, draft.table.first_line(is_early))


def _is_early(cell: object) -> bool:
    if isinstance(cell, timedelta):
        return cell < _LATEST_TRADING_DAY
    return is_time_of_day(cell) and times_of_day(cell)[0] < _LATEST_TRADING_DAY


def settle_stamps(draft: DraftLayout) -> None:
    """Settle which end of its interval a time marks, and find any column of lengths."""
    column, day, flagged = draft.has("time"), draft.day, draft.flags.stamps
    if not draft.has("end", "length") and draft.setting.role != "temperature":
        lengths = (c for c in draft.unplaced() if c.word in words.LENGTHS)
        if length := next((c for c in lengths if any(map(is_length, c.cells))), None):
            draft.assign(length, "length")
    # With both ends given, it doesn't matter which a flag names.
    has_ranges = column and draft.has("date") and any(map(is_range, column.cells))
    if column is None or draft.has("end") or has_ranges or (day and day.stamps == "start"):
        draft.keys["stamps"] = "start"
        return
    headed = day.stamps if day else words.end_named(column.name)
    stamps = draft.agreed("stamps", flagged, headed or _end_in_titles(draft))
    # A temperature is taken at an instant, so there is no other end to mistake it for.
    if not stamps and draft.setting.role != "temperature":
        draft.ask(
            "Nothing says whether a time is a start or an end.", "Give --stamps start or end."
        )
    runs_to_midnight = day and max(day.minutes.values()) == DAY_MINUTES
    if runs_to_midnight and stamps == "start" and not draft.flags.accepts("labels"):
        draft.ask("Its times run up to 24:00, as ends do.", f"Give --stamps end. {IF_MISLABELLED}")
    draft.keys["stamps"] = stamps or "start"


def _end_in_titles(draft: DraftLayout) -> str | None:
    """Return the end that titles give, as in "Times mark the end of each interval"."""
    said = (match for title in draft.table.titles for match in _ABOUT_STAMPS.finditer(title))
    ends = {words.end_named((match[1] or match[2]).lower()) for match in said}
    return ends.pop() if len(ends) == 1 else None


def settle_midnight(draft: DraftLayout) -> None:
    """Settle whether an end at 00:00 is written under the date that it closes."""
    if draft.keys["stamps"] != "end" or draft.day or draft.flags.day_starts not in (None, "00:00"):
        return
    minutes = written_times(draft.table, replace(draft.layout, midnight=None, stamps=None)).minutes
    is_midnight = minutes % DAY_MINUTES == 0
    if not is_midnight.any():
        return
    closing, opening = _midnights_beside(draft, minutes)
    line, flagged = draft.table.first_line(is_midnight), draft.flags.midnight
    if flagged == "closes" and opening and not closing and not draft.flags.accepts("labels"):
        problem = "Its ends at 00:00 come first in their dates, but --midnight says closes."
        draft.ask(problem, f"Give --midnight opens. {IF_MISLABELLED}", line)
    elif not flagged and closing == opening:
        problem = "An end at 00:00 could close the date that it is written under, or open it."
        draft.ask(problem, "Give --midnight closes if it means 24:00, or --midnight opens.", line)
    elif not flagged and closing > opening:
        draft.keys["midnight"] = "closes"


def _midnights_beside(draft: DraftLayout, minutes: Ints) -> tuple[int, int]:
    """Count the signs that 00:00 closes its date, and the signs that it opens it.

    Among one date's rows, 00:00 is written beside the last time if it closes the date.
    """
    _, series = draft.table.combinations(*draft.having("point", "channel", "meter", "unit"))
    days, of_day = np.divmod(minutes, DAY_MINUTES)
    keys = series.astype(np.int64) << 32 | days
    order = np.argsort(keys, kind="stable")
    of_day, opens_date = of_day[order], changes(keys[order])
    firsts, date = np.flatnonzero(opens_date), np.cumsum(opens_date) - 1
    latest = np.maximum.reduceat(of_day, firsts)[date]
    earliest = np.minimum.reduceat(np.where(of_day, of_day, DAY_MINUTES), firsts)[date]
    is_midnight = of_day == 0
    could_close = is_midnight & (latest >= DAY_MINUTES - HALF_HOUR)
    closing, opening = 0, int((is_midnight & ~could_close).sum())
    if (latest[is_midnight] == 0).any():  # a date has nothing else, so the day before ends there
        return 0, opening
    closes_date = np.append(opens_date[1:], True)
    for shift, has_no_neighbour in (1, opens_date), (-1, closes_date):
        is_beside = could_close & ~has_no_neighbour
        closing += int((is_beside & (np.roll(of_day, shift) == latest)).sum())
        is_first = (np.roll(of_day, shift) == earliest) & (earliest <= HALF_HOUR)
        opening += int((is_beside & is_first).sum())
    return closing, opening


def settle_step(draft: DraftLayout) -> None:
    """Find the smallest step between times, unless the rows or a flag give the length."""
    if draft.setting.role == "temperature":
        return
    saved_step = draft.keys.pop("step", None)
    if draft.day:
        draft.keys["step"] = draft.day.step
        return
    times = draft.times
    if draft.flags.minutes or times.lengths is not None or times.has_seconds is not None:
        return
    minutes, instants = times.minutes, draft.distinct_minutes
    if times.offsets is not None:
        zone = zone_named(draft.keys["zone"]) if "zone" in draft.keys else draft.setting.zone
        usual = offset_at(zone, moment_of(minutes.min())) if zone else times.offsets.min()
        minutes = minutes - np.where(times.offsets == NO_OFFSET, usual, times.offsets)
        instants = distinct(minutes)
    # Other points' rows show the step only if the import's own have but one time.
    rows = wanted_rows(draft)
    if rows.any() and not rows.all() and len(own_instants := distinct(minutes[rows])) > 1:
        instants = own_instants

    steps = np.diff(instants)
    if not len(steps):
        draft.keys["step"] = saved_step or _step_of_lone_time(draft)
    elif steps.min() in LENGTHS:
        draft.keys["step"] = int(steps.min())
    else:
        remedy = "Check the times."
        if not (instants % DAY_MINUTES).any():
            remedy = "If the times of day are in another column, give --date-column for the dates "
            remedy += "and --time-column for those. A day's total is never spread."
        elif steps.min() > LENGTHS[0]:
            remedy = f"{_NEVER_SPREAD} If rows are only left out, give --minutes."
        problem = f"The smallest step between times is {steps.min():,} minutes, not 5, 15 or 30."
        draft.ask(problem, remedy, draft.table.first_line(minutes == instants[steps.argmin() + 1]))
        raise Refusal


def _step_of_lone_time(draft: DraftLayout) -> int:
    """Take one time for a half hour if the readings in force around it are half-hourly."""
    clock = TableClock(draft.table, draft.layout, draft.setting.zone, Notes())
    count = len(draft.table.lines)
    minutes, _ = clock.market_times(draft.times, np.zeros(count, np.int32), np.ones(count, bool))
    start = int(minutes[0]) - HALF_HOUR * (draft.keys["stamps"] == "end")
    held = (draft.setting.held.near(point, start) for point in points_of(draft))
    if start % HALF_HOUR or not draft.has("value") or any(its != {HALF_HOUR} for its in held):
        problem = "It has only one time, so nothing shows how long an interval is."
        draft.ask(problem, "Give --minutes 5, 15 or 30.")
        raise Refusal
    return HALF_HOUR
