"""Settling the order of day and month for the events of one file, or of one sheet.

A date such as 1/5/2026 is read day first, unless the user states the other order with --dates.
If no order is stated and the dates would make better sense month first, the events get a "doubt".
That is a fault which makes ncess refuse a new event, but is ignored for an event that an earlier
run has already stored. A Draft is an event as it was written, with its dates still as text or as a
spreadsheet's cells. To "exchange" a date is to swap its day and its month. A draft's `source` is
its file and line, and `source.locate` adds those to a fault.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from datetime import date, timedelta

from ncess.intake import questions
from ncess.intake.date_order import (
    HOW_TO_SETTLE_DATE_ORDER,
    PeriodLengths,
    could_be_exchanged,
    exchanged,
    in_order_only_if_exchanged,
    period_lengths,
)
from ncess.intake.draft_event import Draft
from ncess.intake.event_types import holds_dates
from ncess.intake.times import DateOrder
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source

_MONTHS_IN_A_YEAR = 12  # so a larger number can only be a day
_NO_TIME = timedelta(0)
_NUMERIC_DATE = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.][0-9]{2}")  # 20 and 01 in "20/01/26"


def in_date_order(drafts: list[Draft], order: DateOrder | None, faults: list[Fault]) -> list[Draft]:
    """Return the drafts with their dates day first, given the order that the user stated, if any.

    If no order was stated and the dates look month first, add a doubt to each draft that the order
    affects. If a period is impossible day first, add a fault to `faults` instead.

    Set each draft's `date_order` to "stated" if the user gave an order, or to "doubtful" if the
    file could be read either way. In both cases, an earlier run may have stored the same event with
    its day and month swapped, so the caller must check for such a duplicate.
    """
    if order == "month-first":
        drafts = [draft._replace(fields=with_dates_exchanged(draft.fields)) for draft in drafts]
    if order:
        return [draft._replace(date_order="stated") for draft in drafts]
    if not could_be_exchanged(_written_dates(drafts)):  # one order is impossible, or both agree
        return drafts
    try:
        if doubt := _month_first_doubt(drafts):
            drafts = [_with_doubt_if_affected(draft, doubt) for draft in drafts]
    except Refusal as refusal:
        faults += refusal.faults
    return [draft._replace(date_order="doubtful") for draft in drafts]


def with_dates_exchanged(fields: Mapping[str, object]) -> dict[str, object]:
    """Return an event's fields with the text of each date exchanged, in date fields only."""
    return {
        name: exchanged(value) if holds_dates(name) else value for name, value in fields.items()
    }


def _written_dates(drafts: Iterable[Draft]) -> Iterator[object]:
    """Yield the value of every date field, as it was written."""
    for draft in drafts:
        for name, value in draft.fields.items():
            if holds_dates(name):
                yield value


def _with_doubt_if_affected(draft: Draft, doubt: Fault) -> Draft:
    """Add the doubt to a draft, unless its dates are the same in either order."""
    if with_dates_exchanged(draft.fields) == draft.fields:
        return draft  # such as 3/3/2026, which is the same either way
    return draft._replace(doubts=[*draft.doubts, doubt])


def _month_first_doubt(drafts: Sequence[Draft]) -> Fault | None:
    """Return the first sign that the dates are month first, or None if there is no sign.

    Raise a Refusal if some period would end before it starts when read day first, unless the month
    first order is impossible too.
    """
    periods: list[tuple[Source, PeriodLengths]] = []
    for draft in drafts:
        # This gives the time from `from` to `until` under each order.
        if lengths := period_lengths(draft.fields.get("from"), draft.fields.get("until")):
            periods.append((draft.source, lengths))
    if any(lengths.month_first <= _NO_TIME for _, lengths in periods):
        return None  # a period would end before it starts, so the dates can't be month first
    for source, lengths in periods:
        if lengths.day_first <= _NO_TIME:
            problem = "The period ends no later than it starts, unless its dates are month first."
            raise Refusal(
                source.locate(
                    Fault(
                        problem, HOW_TO_SETTLE_DATE_ORDER, field="until", question=questions.DATES
                    )
                )
            )
    return _long_period_doubt(periods) or _long_notice_doubt(drafts) or _unsorted_doubt(drafts)


def _long_period_doubt(periods: Iterable[tuple[Source, PeriodLengths]]) -> Fault | None:
    """Doubt the first period that lasts months as it is read, but only days month first."""
    for source, lengths in periods:
        if lengths.suggests_month_first:
            problem = (
                f"Read day first, this period is {lengths.day_first.days} days long. "
                f"Month first, it would be {counted(lengths.month_first.days, 'day')}."
            )
            return source.locate(
                Fault(problem, HOW_TO_SETTLE_DATE_ORDER, field="until", question=questions.DATES)
            )
    return None


def _long_notice_doubt(drafts: Iterable[Draft]) -> Fault | None:
    """Doubt the first event that is notified months before it starts, but only days month first."""
    for draft in drafts:
        fields = draft.fields
        # `at` is when notice was given, and `from` is when the event starts.
        notice = period_lengths(fields.get("at"), fields.get("from"), includes_last_day=False)
        # Month first is a better reading only if the notice then still comes before the start.
        if notice and notice.month_first > _NO_TIME and notice.suggests_month_first:
            problem = (
                f"Read day first, it starts {notice.day_first.days} days after its "
                f"`at`. Month first, it would be {counted(notice.month_first.days, 'day')}."
            )
            return draft.source.locate(
                Fault(problem, HOW_TO_SETTLE_DATE_ORDER, field="from", question=questions.DATES)
            )
    return None


def _unsorted_doubt(drafts: Sequence[Draft]) -> Fault | None:
    """Doubt a list of events that is sorted by date only if it is read month first."""
    if not in_order_only_if_exchanged([draft.fields.get("at") for draft in drafts]):
        return None
    affected = (draft for draft in drafts if with_dates_exchanged(draft.fields) != draft.fields)
    problem = "The events are in order only if their dates are month first."
    return next(affected).source.locate(
        Fault(problem, HOW_TO_SETTLE_DATE_ORDER, field="at", question=questions.DATES)
    )


def with_date_cells_exchanged(cells: Sequence[object]) -> Sequence[object]:
    """Return a row with day and month exchanged in each date cell whose day could be a month.

    A date cell is one that the spreadsheet stored as a date, rather than as text.
    """
    # `copy` keeps a workbook row's own class, which knows of its merged and struck cells.
    row = copy(cells) if isinstance(cells, list) else list(cells)
    for position, cell in enumerate(cells):
        if isinstance(cell, date) and cell.day <= _MONTHS_IN_A_YEAR:
            row[position] = cell.replace(month=cell.day, day=cell.month)
    return row


def exchanged_cells_doubt(cells: Sequence[tuple[object, Source]]) -> Fault | None:
    """Return a doubt if a sheet's dates look as if Excel had exchanged some, or else None.

    When Excel expects the other order, it makes a wrong date of 5/1/2026, and leaves 20/1/2026
    as text. So the sign is that every date cell has a day of 12 or less, while every date in text
    has a number over 12. `cells` has every cell in the sheet's columns of dates, each with its
    file and line.
    """
    dates = [(cell, source) for cell, source in cells if isinstance(cell, date)]
    if not dates or any(day.day > _MONTHS_IN_A_YEAR for day, _ in dates):
        return None
    matches = [_NUMERIC_DATE.match(cell) for cell, _ in cells if isinstance(cell, str)]
    larger_numbers = [max(int(match[1]), int(match[2])) for match in matches if match]
    if not larger_numbers or min(larger_numbers) <= _MONTHS_IN_A_YEAR:
        return None

    # If every date is like 3/3/2026, an exchange would have done no harm, so there is no doubt.
    for day, source in dates:
        if day.day != day.month:  # quote the first date that an exchange would have altered
            problem = (
                "Its dates are text where the day is over 12, and date cells where it isn't. A "
                "spreadsheet does that when it exchanges day and month."
            )
            remedy = (
                f"If {day.day} {day:%B} is meant here, write `date-cells: as-shown` in a "
                "layout file, and if not, `date-cells: exchanged`. Give the file with --layout."
            )
            return source.locate(
                Fault(
                    problem,
                    remedy,
                    question=questions.DATE_CELLS._replace(
                        sign=f"{problem} This row shows {day.day} {day:%B}."
                    ),
                )
            )
    return None
