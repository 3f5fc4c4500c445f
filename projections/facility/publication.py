"""Works out when each of a facility's tests must be published, and whether it has been.

Every three months AEMO, the market operator, must publish a list of the Reserve Capacity Tests that
it held, and say which were delayed and why. That is step [5.5.2] of its testing procedure. The
`publication` report and the deadlines use this. An `Entry` is a recorded event, with its time.

A facility, such as a generator, is tested to show that it can supply the MW that it is paid for. A
failed "first" test calls for a "second". If that fails too, the MW are cut, and the owner may
request a "retest". Those three kinds are the Reserve Capacity Tests, and other kinds aren't listed.
A test's `follows` is the failed test or the request that led to it, or None if there was neither.
"""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months
from ncess_domain.events.base import Event
from ncess_domain.events.facility import CapacityTestConducted, CapacityTestsPublished
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import Entry
from projections.facility.results import Test
from projections.facility.sequence import CapacityTesting, retest_due

MONTHS_BETWEEN_LISTS = 3


class ListedTest(NamedTuple):
    """Holds one test, with what AEMO's list must say of it and when that list is due."""

    quarter: str  # in which it was held, such as "2026-Q1"
    due: date  # the last day for the list that should have it
    test: Test
    delayed: bool
    delay_reason: str | None
    published: Entry[Event] | None  # the first list after the test, if there is one yet


def listings(facility: Facility, testing: CapacityTesting) -> Iterator[ListedTest]:
    """Yield a listing for each Reserve Capacity Test that has been held, in order.

    A test counts as delayed if a reason for delay was recorded, or if it missed its time limit.
    """
    lists = facility.view.of(CapacityTestsPublished)  # the recorded publications, in time order
    report_time = facility.view.as_at
    for test in testing.tests.values():
        if not test.is_capacity_test or test.start > report_time:
            continue
        # The market's day starts at 08:00, so an earlier test belongs to the day before.
        day = facility.market.trading_day(test.start)
        quarter = (day.month - 1) // 3 + 1
        # This counts the lists published before the test ended, and so indexes the next list.
        lists_before = bisect_left(lists, test.end, key=lambda entry: entry.at)
        if lists_before:
            previous_list = lists[lists_before - 1]
            due = _next_list_due(previous_list.at.date(), test.start.date())
        else:
            # No earlier list is recorded, so the dates of AEMO's lists are unknown. Whatever they
            # are, a list must follow the test by the end of the next quarter: 30 June for February.
            first_month_of_quarter = 3 * quarter - 2
            quarter_start = date(day.year, first_month_of_quarter, 1)
            due = add_months(quarter_start, 2 * MONTHS_BETWEEN_LISTS) - DAY
        event = test.entry.event
        # An ordinary instruction to run can count as a test, and has no field for a reason.
        reason = event.delay_reason if isinstance(event, CapacityTestConducted) else None
        yield ListedTest(
            quarter=f"{day.year}-Q{quarter}",
            due=due,
            test=test,
            delayed=bool(reason) or _missed_its_time(test),
            delay_reason=reason,
            published=lists[lists_before] if lists_before < len(lists) else None,
        )


def _next_list_due(last_published_on: date, tested_on: date) -> date:
    """Add three months at a time to the last list's date, until it reaches the day of the test.

    That may take several steps, since users needn't record a list with no test of this facility.
    For example, after a list on 10 January, a test on 1 June is due in the list of 10 July.
    """
    months = MONTHS_BETWEEN_LISTS
    while add_months(last_published_on, months) < tested_on:
        months += MONTHS_BETWEEN_LISTS
    return add_months(last_published_on, months)


def _missed_its_time(test: Test) -> bool:
    """Say whether a test came too late after the failure or the request that called for it."""
    if test.follows is None:
        return False
    if test.kind == "retest":
        return test.start.date() > retest_due(test.follows)
    # This test follows a failure. In time, it is a "second". Too late, it counts as "first" again.
    return test.kind == "first"
