"""Defines `Test`, and works out the result that the meter indicates for one test of a facility.

A facility is a generator, or a programme of sites that can cut their demand, and its credits are
the MW that it is paid for. In a Reserve Capacity Test it must reach its Required Level, which is
its credits adjusted for the conditions. In a programme's yearly Verification Test it must cut its
demand by a tenth of its credits.

The meter only indicates a result. AEMO, the market operator, determines it, and only AEMO's
determination changes the credits. An `Entry` is a recorded event, and an `Interval` has one half
hour's figures. Numbers such as [5.2] are steps of AEMO's testing procedure. `sequence.py` builds
each `Test`.

An interval is `hot` above 45 °C and `cold` below 0 °C. Its `reached` says whether it met the
Required Level, or is None if that can't be told. Where the procedure is ambiguous,
`facility.reads(choice)` says whether that interpretation is in use.
"""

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
from projections.facility.credits import CreditsLedger
from projections.facility.levels import Interval

NOTICE_DAYS = 2  # Business Days by which a programme's notice must precede the Trading Day
VERIFICATION_SHARE = Fraction(1, 10)  # of the credits, which a Verification Test must show

# A result is provisional if the test hasn't passed, and some of its data is missing.
Result = Literal["passed", "failed", "invalid", "provisional"]
TestKind = Literal["first", "second", "retest", "verification", "dispatch"]
# How a sentence refers to each kind. A second test follows a failed first one. The re-test is a
# test that the facility's holder asks for after its credits are cut. A dispatch is a real call to
# cut demand: its kind is "second" if it serves as a second test, and otherwise "dispatch".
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
    """Holds one test, with the result that the meter indicates and the one that AEMO determined."""

    entry: Entry[Period]  # the event that records it
    kind: TestKind
    fuel: str | None  # the fuel that a generator was tested on, if it has fuels
    intervals: Sequence[Interval]
    indicated: Result
    capability_mw: Fraction | None  # the credits that it would justify, if they are known
    determinations: Sequence[Entry[Determination]]  # in order; any later ones are from reviews
    short_notice: bool  # a Verification Test that was notified too late
    follows: Entry[Event] | None  # for a second test, the failed first; for a re-test, the request
    out_of_hours: bool  # a Verification Test wholly outside the hours that the programme offers
    # If a second test is held, then this test, and only then is the second test found invalid, this
    # test takes its place. `replaces` is then the invalid test.
    replaces: Entry[Period] | None
    clause: str  # the step of the procedure that gives the indicated result
    inputs: tuple[str, ...]  # the names of the events, such as meter data, that its figures use

    @property
    def name(self) -> str:
        """Return the name of the test's event, such as "T-2"."""
        return self.entry.name

    @property
    def start(self) -> datetime:
        """Return when the test starts."""
        return self.entry.event.start

    @property
    def end(self) -> datetime:
        """Return when the test ends."""
        return self.entry.event.end

    @property
    def held(self) -> Entry[Event]:
        """Return the test's event, dated when the test was held and not when it was notified."""
        return self.entry._replace(at=self.start)

    @property
    def is_dispatch(self) -> bool:
        """Say whether this was a real call to cut demand, which may stand as a second test."""
        return isinstance(self.entry.event, DispatchInstructionIssued)

    @property
    def is_capacity_test(self) -> bool:
        """Say whether this is a Reserve Capacity Test: a first test, a second, or the re-test."""
        return self.kind in ("first", "second", "retest")

    @property
    def determined(self) -> Result | None:
        """Return the result that AEMO last determined, or None if it has determined none."""
        return RESULTS[type(self.determinations[-1].event)] if self.determinations else None

    @property
    def determination(self) -> Entry[Event] | None:
        """Return the determination that stands, or None if there is none.

        A review that agrees doesn't move the date. So of the determinations failed, passed, passed,
        the one that stands is the first "passed".
        """
        standing = None
        for entry in reversed(self.determinations):
            if RESULTS[type(entry.event)] != self.determined:
                break
            standing = entry
        return standing

    @property
    def counts(self) -> bool:
        """Say whether the test has any effect.

        It has none if it is invalid, if it was notified too late or held out of hours, or if it is
        a dispatch that doesn't serve as a second test. Until AEMO determines a result, the meter's
        indication decides whether it is invalid.
        """
        invalid = (self.determined or self.indicated) == "invalid"
        return not (invalid or self.short_notice or self.out_of_hours or self.kind == "dispatch")

    @property
    def lacks_data(self) -> bool:
        """Say whether some interval can't be judged, other than one that was below 0 °C.

        A cold interval is outside the range of temperatures for a test, which isn't a lack of data.
        """
        return any(interval.reached is None and not interval.cold for interval in self.intervals)

    @property
    def events(self) -> tuple[str, ...]:
        """Return the names of the test and of every event that its result rests on."""
        named = names_of(self.entry, *self.determinations, self.follows, self.replaces)
        return distinct([*named, *self.inputs])


def notice_due(facility: Facility, notice: Entry[Period]) -> date:
    """Return the last day for notice of an observation or a Verification Test [4.3.1, 6.1.2].

    An observation is a stretch of ordinary running that a programme offers in place of a test. The
    notice is due two Business Days before the market's day (Trading Day) on which either starts.
    """
    trading_day = facility.market.trading_day(notice.event.start)
    return facility.business_days.after(trading_day, -NOTICE_DAYS)


def is_short_notice(facility: Facility, notice: Entry[Period]) -> bool:
    """Say whether a notice was given too late for its results to count."""
    return notice.at.date() > notice_due(facility, notice)


def capacity_result(facility: Facility, intervals: Sequence[Interval]) -> Result:
    """Return the result that the meter indicates for a Reserve Capacity Test [5.2.1].

    A generator must reach the Required Level in two intervals, and a programme in one. But reaching
    it once above 45 °C always passes. Otherwise, a temperature outside 0 to 45 °C makes a test
    invalid if it didn't pass. Under the interpretation ANY_TEST, it does so even if the test
    passed. A valid test that didn't pass is provisional if any interval can't be judged, and
    otherwise failed.
    """
    reached = [interval for interval in intervals if interval.reached]
    if any(interval.hot for interval in reached):
        return "passed"
    intervals_needed = 2 if facility.is_generator else 1
    passed = len(reached) >= intervals_needed
    out_of_range = any(interval.hot or interval.cold for interval in intervals)
    if out_of_range and (not passed or facility.reads(OutOfRange.ANY_TEST)):
        return "invalid"
    if passed:
        return "passed"
    if any(interval.reached is None for interval in intervals):
        return "provisional"
    return "failed"


def reduction_needed(credits: CreditsLedger, interval: Interval) -> Fraction:
    """Return the MW by which a programme must cut its demand to pass a Verification Test."""
    # A failed Verification Test sets the credits to zero, and a tenth of zero would let any later
    # test pass. So use the credits as they would be had they not been zeroed.
    return VERIFICATION_SHARE * credits.at(interval.start).before_zeroing_mw


def verification_result(credits: CreditsLedger, intervals: Sequence[Interval]) -> Result:
    """Return the result that the meter indicates for a Verification Test [6.1.4].

    One interval with enough of a reduction passes it. Failing that, the result is provisional if
    any interval lacks data.
    """
    lacks_data = False
    for interval in intervals:
        reduction_mw = interval.capability_mw  # for a programme, this is its cut in demand
        if reduction_mw is None:
            lacks_data = True
        elif reduction_mw >= reduction_needed(credits, interval):
            return "passed"
    return "provisional" if lacks_data else "failed"


def capability(facility: Facility, intervals: Sequence[Interval]) -> Fraction | None:
    """Return the MW that a test showed the facility capable of, or None for want of data.

    That is the MW of its best interval. Under the interpretation TWICE_REACHED, it is the MW of its
    second-best interval (the most that it reached twice), unless the test has only one interval.
    Intervals that lack data are skipped.
    """
    capabilities = (interval.capability_mw for interval in intervals)
    best_first = sorted((mw for mw in capabilities if mw is not None), reverse=True)
    takes_second_best = facility.reads(Capability.TWICE_REACHED) and len(intervals) > 1
    index = 1 if takes_second_best else 0
    return best_first[index] if index < len(best_first) else None
