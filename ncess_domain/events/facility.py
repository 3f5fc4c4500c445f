"""Defines the events of a facility that holds Capacity Credits, and of the tests of its capacity.

A facility is a generator, or a Demand Side Programme (a group of loads that can cut their demand).
Its owner, the participant, is paid for Capacity Credits: MW that it promises for a Capacity Year.
AEMO, the market operator, checks them by observing normal running or by holding tests, and cuts
them after failures. A generator's output is adjusted for heat by its Temperature Dependence Curve.
A programme's reduction is measured from its Relevant Demand, which is its usual demand.

A facility must prove its credits in each testing period, which is a fixed part of the year. It is
"verified" without a test if its meter shows that it reached them in normal running, which is called
an "observation". Otherwise AEMO holds a Reserve Capacity Test of the full credits. An ordinary
instruction to run (a "dispatch") can count as that test. A Verification Test is a smaller yearly
test of a programme. A "determination" is AEMO's recorded decision that a test passed or failed.

A "calibration" is a consultant's check of the instruments that measure a generator's temperature.
An "interpretation" is a choice between possible meanings of an ambiguous rule in AEMO's testing
procedure. An "interval" is the span of one meter reading.

A class's docstring, its `example` and its `about(...)` descriptions are printed as help.
`about(description, default)` declares a field, which is required if it has no default. Every event
has `at` (when it happened), and may have a `ref` (its name), a `reason` and `evidence`. A `Period`
or an `ActivationEvent` (a call to deliver) also has `from` and `until`. A `Change` has only `from`,
when its new value takes effect. An `Opening` is the first event of a facility's history.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Literal

from annotated_types import Len

from ncess_domain.events.activation import ActivationEvent
from ncess_domain.events.base import Change, Event, Opening, Period, about
from ncess_domain.faults import Fault
from ncess_domain.values import (
    Day,
    Instant,
    Kind,
    Megawatts,
    Money,
    Name,
    Point,
    PositiveMegawatts,
    RefersTo,
    Text,
    Window,
    Year,
)

# The range, in °C, that a curve must cover, because a test is valid at these temperatures.
COOLEST = 0
HOTTEST = 45
# These limits are far above any real facility's needs. They stop a wrong file from being stored.
MOST_FUELS = 20
MOST_CURVE_POINTS = 10_000

# A field of one of these types holds the name of another event. `RefersTo` lists the types that the
# named event may have.
_CAPACITY_TESTS = ("CapacityTestConducted", "DispatchInstructionIssued")
ACapacityTest = Annotated[Name, RefersTo(_CAPACITY_TESTS)]
AVerificationTest = Annotated[Name, RefersTo(("VerificationTestNotified",))]
ATest = Annotated[Name, RefersTo((*_CAPACITY_TESTS, "VerificationTestNotified"))]
ASubmission = Annotated[Name, RefersTo(("TemperatureCurveSubmitted",))]
ACalibration = Annotated[Name, RefersTo(("CalibrationProposed",))]

AvailableDay = Literal[
    "all", "weekdays", "business-days",
    "monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday",
]  # fmt: skip
# A curve gives the generator's output in MW at each temperature. `Kind` labels the keys' unit.
CurvePoints = Annotated[
    dict[Annotated[Decimal, Kind("°C")], PositiveMegawatts], Len(0, MOST_CURVE_POINTS)
]
_CURVE_DESCRIPTION = "Output at each temperature, or the name of a CSV or XLSX file of them"


class FacilityRegistered(Opening):
    """A generator or a Demand Side Programme that holds Capacity Credits was registered."""

    example = "kind: generator, capacity_credits: 100, fuels: [gas], connection_points: [EX_GT1]"

    kind: Literal["generator", "demand-side"] = about("What it is")
    capacity_credits: Megawatts = about("Its original credits for `year`")
    fuels: Annotated[tuple[Name, ...], Len(0, MOST_FUELS)] = about(
        "A generator's fuels; it runs on the first until a FuelUsed says otherwise", ()
    )
    connection_points: tuple[Point, ...] = about("Where it is metered", ())
    # The year of `capacity_credits`. By default it is the year whose start is nearest to `at`.
    year: Year | None = about(
        "The Capacity Year, running or next (default: the one that starts nearest at)", None
    )
    provider: Text | None = about("The Market Participant", None)
    holidays: tuple[Day, ...] | None = about("Public holidays (default: WA's)", None)
    interpretations: dict[Name, Name] | None = about("Interpretations settled at the outset", None)
    available_hours: Window | None = about("When a programme is available (default: all day)", None)
    available_days: Annotated[tuple[AvailableDay, ...], Len(1)] | None = about(
        "The days on which a programme is available (default: all)", None
    )
    temperature_source: Text | None = about("Where a generator's temperature is measured", None)


class CapacityCreditsReduced(Change):
    """The participant gave up credits, for the rest of the Capacity Year."""

    example = "from: 2026-12-01 08:00, mw: 90"

    mw: Megawatts = about("The credits that it keeps")


class FuelUsed(Change):
    """A generator changed to another of its fuels."""

    example = "from: 2026-11-03 09:00, fuel: gas"

    fuel: Name = about("One of its registered fuels")


class RelevantDemandDetermined(Change):
    """AEMO determined a programme's Relevant Demand, which holds until the next."""

    example = "from: 2026-10-01, mw: 30"

    mw: Megawatts = about("The Relevant Demand")


class TemperatureCurveSubmitted(Event):
    """The participant submitted a Temperature Dependence Curve."""

    example = "ref: TDC-1, evidence: [Engineer's report]"

    points: CurvePoints | None = about(_CURVE_DESCRIPTION, None)


class TemperatureCurveAccepted(Change):
    """AEMO accepted a Temperature Dependence Curve. The first also serves for earlier intervals."""

    example = "points: {0: 130, 41: 110, 45: 104}"

    points: CurvePoints = about(_CURVE_DESCRIPTION)
    submission: ASubmission | None = about("The submission", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if the curve doesn't cover every temperature at which a test is valid."""
        if not self.points or min(self.points) > COOLEST or max(self.points) < HOTTEST:
            problem = f"The curve doesn't cover {COOLEST} to {HOTTEST} °C"
            if self.points:
                problem += f": it runs from {min(self.points):f} to {max(self.points):f} °C"
            yield Fault(f"{problem}.", "Give points that reach both ends.", field="points")


class TemperatureCurveRejected(Event):
    """AEMO found a manifest error in a submitted curve."""

    example = "submission: TDC-1, reason: It stops at 40 °C"

    submission: ASubmission | None = about("The submission (default: the latest)", None)


class CalibrationProposed(Event):
    """AEMO gave notice of a calibration of the site's temperature measurement."""

    example = "ref: CAL-1, day: 2026-02-03, consultant: Example Instruments, cost: 4200"

    day: Day | None = about("The day proposed", None)
    consultant: Text | None = about("Who will do it", None)
    cost: Money | None = about("The estimated cost", None)
    time_of_day: Text | None = about("When on that day, as the notice gives it: 09:30", None)
    place: Text | None = about("Where it will be done", None)


class CalibrationAnswered(Event):
    """The participant accepted the time of a calibration, or proposed another."""

    example = "calibration: CAL-1"

    calibration: ACalibration = about("AEMO's notice")
    day: Day | None = about("The other day, if it proposed one", None)


class CalibrationResultsReceived(Event):
    """AEMO received a calibration's results from the consultant."""

    example = "calibration: CAL-1"

    calibration: ACalibration = about("AEMO's notice")


class CalibrationResultsProvided(Event):
    """AEMO gave a calibration's results to the participant."""

    example = "calibration: CAL-1"

    calibration: ACalibration = about("AEMO's notice")


class ObservationCutOffNotified(Event):
    """AEMO notified the day on which it stops observing, and starts to schedule tests."""

    example = "day: 2026-01-31"

    day: Day = about("The cut-off, in the testing period that it is for")


class ObservationNotified(Period):
    """The participant gave notice of intervals in which a programme is to be observed."""

    example = "ref: OBS-1, from: 2026-01-21 15:00, until: 2026-01-21 16:00, mw: 20"

    mw: Megawatts | None = about("The reduction expected", None)


class CapacityTestConducted(ActivationEvent):
    """AEMO conducted a Reserve Capacity Test."""

    example = "ref: T-1, from: 2026-01-14 14:00, until: 2026-01-14 15:00"

    fuel: Name | None = about("The fuel tested (default: the one in use)", None)
    delay_reason: Text | None = about("Why it was delayed, for publication", None)


class CapacityTestPassed(Event):
    """AEMO determined that a Reserve Capacity Test was passed."""

    example = "test: T-1"

    test: ACapacityTest = about("The test, or the dispatch that stands as one")


class CapacityTestFailed(Event):
    """AEMO determined that a Reserve Capacity Test was failed."""

    example = "test: T-1"

    test: ACapacityTest = about("The test, or the dispatch that stands as one")


class CapacityTestInvalidated(Event):
    """AEMO deemed a test invalid, so that it is disregarded."""

    example = "test: T-1, reason: Output was cut to correct over-frequency"

    test: ATest = about("The test")


class RetestRequested(Event):
    """The participant asked for a re-test after a reduction. One a Capacity Year is allowed."""


class VerificationTestNotified(ActivationEvent):
    """The participant gave notice of a programme's Verification Test."""

    example = "ref: V-1, from: 2026-01-21 14:00, until: 2026-01-21 15:00, mw: 2"

    mw: Megawatts | None = about("The reduction expected", None)


class VerificationTestPassed(Event):
    """AEMO determined that a Verification Test was passed."""

    example = "test: V-1"

    test: AVerificationTest = about("The test")


class VerificationTestFailed(Event):
    """AEMO determined that a Verification Test was failed."""

    example = "test: V-1"

    test: AVerificationTest = about("The test")


class ReviewRequested(Event):
    """The participant asked AEMO to investigate a result."""

    example = "ref: REV-1, test: T-1, reason: The wrong curve was used"

    test: ATest | None = about("The test, unless it is about an observation", None)
    due: Day | None = about("The day agreed for an answer; the procedure fixes none", None)


class ReviewConcluded(Event):
    """AEMO answered a request for review. A test's new determination is an event of its own."""

    example = "review: REV-1, error_found: false"

    review: Annotated[Name, RefersTo(("ReviewRequested",))] = about("The request")
    error_found: bool = about("Whether an error had been made", False)
    # A review of an observation has no determination event, so these two fields hold its outcome:
    # the meter interval that AEMO looked at again, and whether that interval proves the credits.
    observed: Instant | None = about("For an observation, the interval re-determined", None)
    verified: bool | None = about("Whether that interval is now taken to verify its period", None)

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if only one of `observed` and `verified` is given."""
        if (self.observed is None) != (self.verified is None):
            problem = "A re-determined observation needs both observed and verified."
            yield Fault(problem, "Give both, or neither.", field="observed")


class CapacityTestsPublished(Event):
    """AEMO published its quarterly list of the tests held so far."""
