"""One test: what the meter indicates, beside what AEMO determined [5.2, 6.1.4]."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from fractions import Fraction
from typing import Literal

from ncess_domain.events import facility as events
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.base import Event, Period
from ncess_domain.facility.aggregate import Facility
from ncess_domain.forms.interpretations import Capability, OutOfRange
from ncess_domain.history.view import Entry, distinct, names_of
from projections.facility.credits import Credits
from projections.facility.levels import Interval

NOTICE_DAYS = 2  # Business Days before the Trading Day
VERIFICATION_SHARE = Fraction(1, 10)

Result = Literal["passed", "failed", "invalid", "provisional"]
TestKind = Literal["first", "second", "retest", "verification", "dispatch"]
TEST_KINDS: Mapping[TestKind, str] = {
    "first": "a first test",
    "second": "a second test",
    "retest": "the re-test",
    "verification": "a Verification Test",
    "dispatch": "a dispatch that stands as no test",
}
Determination = (
    events.CapacityTestPassed
    | events.CapacityTestFailed
    | events.CapacityTestInvalidated
    | events.VerificationTestPassed
    | events.VerificationTestFailed
)
RESULTS: dict[type[Determination], Result] = {
    events.CapacityTestPassed: "passed",
    events.CapacityTestFailed: "failed",
    events.CapacityTestInvalidated: "invalid",
    events.VerificationTestPassed: "passed",
    events.VerificationTestFailed: "failed",
}


@dataclass(frozen=True, kw_only=True)
class Test:
    entry: Entry[Period]
    kind: TestKind
    fuel: str | None
    intervals: Sequence[Interval]
    indicated: Result
    capability_mw: Fraction | None
    determinations: Sequence[Entry[Determination]]
    short_notice: bool
    follows: Entry[Event] | None  # the failed test or the request that called for it
    out_of_hours: bool  # a Verification Test with no interval in the programme's hours
    replaces: Entry[Period] | None  # a second test that was found invalid after this was held
    clause: str
    inputs: tuple[str, ...]  # the events behind its intervals

    @property
    def name(self) -> str:
        return self.entry.name

    @property
    def start(self) -> datetime:
        return self.entry.event.start

    @property
    def end(self) -> datetime:
        return self.entry.event.end

    @property
    def held(self) -> Entry[Event]:
        """Its event, dated when the test was held and not when it was notified."""
        return self.entry._replace(at=self.start)

    @property
    def is_dispatch(self) -> bool:
        return isinstance(self.entry.event, DispatchInstructionIssued)

    @property
    def is_capacity_test(self) -> bool:
        return self.kind in ("first", "second", "retest")

    @property
    def determined(self) -> Result | None:
        return RESULTS[type(self.determinations[-1].event)] if self.determinations else None

    @property
    def determination(self) -> Entry[Event] | None:
        """The one that stands. A review that comes to the same result doesn't move its date."""
        standing = None
        for entry in reversed(self.determinations):
            if RESULTS[type(entry.event)] != self.determined:
                break
            standing = entry
        return standing

    @property
    def counts(self) -> bool:
        """A test that the meter shows to be invalid is disregarded before AEMO says so."""
        invalid = (self.determined or self.indicated) == "invalid"
        return not (invalid or self.short_notice or self.out_of_hours or self.kind == "dispatch")

    @property
    def lacks_data(self) -> bool:
        return any(each.reached is None and not each.cold for each in self.intervals)

    @property
    def events(self) -> tuple[str, ...]:
        named = names_of(self.entry, *self.determinations, self.follows, self.replaces)
        return distinct([*named, *self.inputs])


def notice_due(facility: Facility, notice: Entry[Period]) -> date:
    """The last day for notice of an observation or a Verification Test [4.3.1, 6.1.2]."""
    trading_day = facility.market.trading_day(notice.event.start)
    return facility.business_days.after(trading_day, -NOTICE_DAYS)


def is_short_notice(facility: Facility, notice: Entry[Period]) -> bool:
    return notice.at.date() > notice_due(facility, notice)


def capacity_result(facility: Facility, intervals: Sequence[Interval]) -> Result:
    reached = [each for each in intervals if each.reached]
    if any(each.hot for each in reached):
        return "passed"
    passed = len(reached) >= (2 if facility.is_generator else 1)
    out_of_range = any(each.hot or each.cold for each in intervals)
    if out_of_range and (not passed or facility.reads(OutOfRange.ANY_TEST)):
        return "invalid"
    if passed:
        return "passed"
    return "provisional" if any(each.reached is None for each in intervals) else "failed"


def reduction_needed(credits: Credits, interval: Interval) -> Fraction:
    return VERIFICATION_SHARE * credits.at(interval.start).before_zeroing_mw


def verification_result(credits: Credits, intervals: Sequence[Interval]) -> Result:
    measured = [(mw, each) for each in intervals if (mw := each.capability_mw) is not None]
    if any(mw >= reduction_needed(credits, each) for mw, each in measured):
        return "passed"
    return "provisional" if len(measured) < len(intervals) else "failed"


def capability(facility: Facility, intervals: Sequence[Interval]) -> Fraction | None:
    """The best interval's or, read as `twice-reached`, the second-best of a test that has two."""
    known = sorted(mw for each in intervals if (mw := each.capability_mw) is not None)
    rank = 2 if facility.reads(Capability.TWICE_REACHED) and intervals[1:] else 1
    return known[-rank] if len(known) >= rank else None
