"""The quarterly list of Reserve Capacity Tests, and of their delays [5.5.2]."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from itertools import count
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months
from ncess_domain.events.base import Event
from ncess_domain.events.facility import CapacityTestConducted, CapacityTestsPublished
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import Entry
from projections.facility.results import Test
from projections.facility.sequence import Testing, retest_due

MONTHS_BETWEEN_LISTS = 3


class ListedTest(NamedTuple):
    quarter: str  # 2026-Q1
    due: date
    test: Test
    delayed: bool
    delay_reason: str | None
    published: Entry[Event] | None


def listings(facility: Facility, testing: Testing) -> Iterator[ListedTest]:
    lists = facility.view.of(CapacityTestsPublished)
    for test in testing.tests.values():
        if not test.is_capacity_test or test.start > facility.view.as_at:
            continue
        day = facility.market.trading_day(test.start)
        before = (day.month - 1) // 3
        event = test.entry.event
        reason = event.delay_reason if isinstance(event, CapacityTestConducted) else None
        position = bisect_left(lists, test.end, key=lambda entry: entry.at)
        published = lists[position] if position < len(lists) else None
        if position:
            due = _next_list_due(lists[position - 1].at.date(), test.start.date())
        else:  # whenever the last was, one must follow by the next quarter's end
            due = add_months(date(day.year, 3 * before + 1, 1), 2 * MONTHS_BETWEEN_LISTS) - DAY
        delayed = bool(reason) or _missed_its_time(test)
        yield ListedTest(f"{day.year}-Q{before + 1}", due, test, delayed, reason, published)


def _next_list_due(last: date, tested: date) -> date:
    """Three months after the last. Lists that held no test of this facility may be unrecorded."""
    dues = (
        add_months(last, months) for months in count(MONTHS_BETWEEN_LISTS, MONTHS_BETWEEN_LISTS)
    )
    return next(due for due in dues if due >= tested)


def _missed_its_time(test: Test) -> bool:
    if test.follows is None:
        return False
    if test.kind == "retest":
        return test.start.date() > retest_due(test.follows)
    return test.kind == "first"  # too late to be the second
