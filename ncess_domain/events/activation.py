"""Defines the events by which AEMO, the market operator, calls on the service and tests it.

An activation is a run of intervals in which the provider has to deliver. Delivery is measured at
the designated connection points (the contract's meters) against a baseline, which estimates what
they would otherwise have read. The MSQ is the most MW that the provider has promised.

A class's docstring is printed as help, as is each field's `about(description, default)`. Every
event has an `at`, when it was notified, and may have a `ref`, by which other events name it. A
`Period` adds `from` and `until`, which Python reads as `start` and `end`. A `Change` adds `from`.
The plain class attributes are facts about the type:

- `reaches_back`: how far before its `at` the event can change what is known: back to its own start,
  or to any time. This says if it counts when an earlier decision is judged with hindsight.
- `moves_payment`: whether the provider's earnings can depend on it.
- `cites`: the extra topics, or causes of unavailability, that a report may mention once such an
  event exists. A contract that allows the event must give a clause number for each of them.
- `may_predate_signing`: its dates may lie more than a year before the contract was signed. On other
  types, such a date is taken to be mistyped.
- `is_cumulative`: a duplicate of it would count the same money twice.
- `example`: its fields in YAML, for the help.
"""

from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated, ClassVar, Literal

from ncess_domain import limits
from ncess_domain.codes import Cause, Cited, Topic
from ncess_domain.events.base import (
    Change,
    Event,
    Period,
    ReachesBack,
    ServiceDays,
    about,
    from_field,
)
from ncess_domain.faults import Fault
from ncess_domain.values import (
    Day,
    Instant,
    MegawattHours,
    Megawatts,
    Moment,
    Name,
    Point,
    PositiveMegawatts,
    RefersTo,
    SignedMegawatts,
)

# A field of one of these types holds the name of another event. `RefersTo` lists the types that the
# named event may have.
_INSTRUCTIONS = ("ActivationNoticeIssued", "DispatchInstructionIssued")
AnInstruction = Annotated[Name, RefersTo(_INSTRUCTIONS)]
AnActivation = Annotated[Name, RefersTo((*_INSTRUCTIONS, "DemonstrationHeld"))]
APreActivation = Annotated[Name, RefersTo(("PreActivationIssued",))]
# AEMO calls either because it needs the service, or as a Service Test of the provider's ability.
Purpose = Literal["service", "test"]


class ActivationEvent(Period):
    """An activation is a run of whole intervals in which the equipment is to respond."""

    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites: ClassVar[tuple[Cited, ...]] = ()

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if the period is empty, or is so long that a date must be mistyped."""
        yield from super().faults()
        if self.end - self.start > timedelta(hours=limits.ACTIVATION_HOURS):
            yield Fault(
                f"It runs for more than the limit of {limits.ACTIVATION_HOURS} hours.",
                "Check the dates, or record it in parts.",
                field="until",
            )


class ActivationNoticeIssued(ActivationEvent):
    """AEMO called on the service."""

    example = "ref: AN-1, from: 2027-01-20 17:30, until: 2027-01-20 18:30, mw: [5, 4]"

    at: Instant = about("When the notice was given, with its time of day")
    mw: Megawatts | tuple[Megawatts, ...] = about("One figure, or one for each interval")
    purpose: Purpose = about("Whether it is a Service Test", "service")
    pre_activation: APreActivation | None = about("The pre-activation that it follows", None)


# A Registered Facility is a plant that is registered in the electricity market. AEMO calls on it
# through the market's usual instructions to run (dispatch), in place of an activation notice.
class DispatchInstructionIssued(ActivationEvent):
    """AEMO dispatched a Registered Facility, for whole 5-minute intervals."""

    example = "ref: DI-1, from: 2027-01-20 18:00, until: 2027-01-20 18:15, mw: 100"

    mw: SignedMegawatts | tuple[SignedMegawatts, ...] = about(
        "The target in the direction of the service: one figure, or one for each interval"
    )
    purpose: Purpose = about("Whether it is a test", "service")


class DemonstrationHeld(ActivationEvent):
    """The provider showed its capability at its own cost: an unpaid activation at the MSQ."""

    may_predate_signing = True
    example = "ref: DEMO-1, from: 2026-09-15 17:30, until: 2026-09-15 21:30"
    cites = (Topic.DEMONSTRATION,)

    # A Condition Precedent is a task that the provider must complete before the service starts.
    # CP5 is the fifth, which a demonstration is taken to be for unless it names another.
    condition: Name | None = about("The condition that it is for (default: CP5)", None)


class ActivationNoticeCancelled(Event):
    """AEMO called off the intervals that start at or after `at`."""

    example = "activation: AN-1"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    activation: AnInstruction = about("The notice")


class ActivationNonComplianceDetermined(Event):
    """AEMO determined that the provider didn't activate as a notice required."""

    example = "activation: AN-1"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = (Cause.NOT_ACTIVATED,)

    activation: AnInstruction = about("The notice")


# A pre-activation is a paid instruction to stand by, which an activation may or may not follow.
class PreActivationIssued(Event):
    """AEMO told the provider to be ready."""

    is_cumulative = True
    example = "ref: PRE-1, mw: 90"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    mw: PositiveMegawatts = about("The quantity to have ready")
    revises: APreActivation | None = about("The instruction that it re-issues", None)


class ConnectionPointsChanged(Change):
    """AEMO approved a change to the designated points, or excluded one."""

    example = "from: 2026-11-01, add: [8001000002]"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    add: tuple[Point, ...] = about("Points that join", ())
    remove: tuple[Point, ...] = about("Points that leave", ())

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no point is given, and one for each point that is in both lists."""
        if not self.add and not self.remove:
            yield Fault("It changes nothing.", "Give add or remove.", field="add")
        for point in sorted(set(self.add) & set(self.remove)):
            yield Fault(f"{point} is both added and removed.", "Keep one.", field="remove")


class ConnectionPointsSetAside(Event):
    """AEMO decided to measure one activation, baseline and all, without some points."""

    example = "activation: AN-1, points: [8001000002], reason: Meter failed"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    activation: AnActivation = about("The activation")
    points: tuple[Point, ...] = about("The points to leave out")

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if no point is given."""
        if not self.points:
            yield Fault("It sets nothing aside.", "Give a point.", field="points")


# With this event, AEMO accepts the stored meter data for an activation in spite of doubts about it.
class EvidenceAccepted(Event):
    """AEMO decided to settle an activation on the doubtful readings that are held."""

    example = "activation: AN-1, reason: The meter failed and no other data will come"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    activation: AnInstruction = about("The activation")

    def faults(self) -> Iterator[Fault]:
        """Yield a fault if AEMO's reason is missing. On most events a reason is optional."""
        if not self.reason:
            remedy = "Say why AEMO accepts the readings."
            yield Fault("It gives no reason.", remedy, field="reason")


class BaselineDayExcluded(Event):
    """AEMO excluded an unrepresentative day from baselines."""

    may_predate_signing = True
    example = "day: 2027-01-07, reason: Plant shutdown"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    day: Day = about("The calendar day")

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the excluded day, which the caller checks against the contract's own dates."""
        yield ServiceDays.on("day", self.day)


# A baseline has five steps: (1) select some earlier days; (2) average them, which gives the
# preliminary quantity; (3) test that for accuracy; (4) work out an adjustment from the hours before
# the activation; and (5) add the average and the adjustment. The figures have the sign that the
# contract's reports show. Usually energy sent to the grid is positive, so a load is negative.
class BaselineRedetermined(Event):
    """AEMO substituted figures for one activation's baseline, signed as the reports show them."""

    may_predate_signing = True
    example = "activation: AN-1, baseline_mwh: [-6, -5.8]"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    activation: AnActivation = about("The activation")
    selected_days: tuple[Day, ...] | None = about("In place of step 1", None)
    preliminary_mwh: MegawattHours | tuple[MegawattHours, ...] | None = about(
        "In place of step 2: one figure, or one for each interval", None
    )
    adjustment_mwh: MegawattHours | None = about("In place of step 4", None)
    baseline_mwh: MegawattHours | tuple[MegawattHours, ...] | None = about(
        "In place of all five steps: one figure, or one for each interval", None
    )

    def faults(self) -> Iterator[Fault]:
        """Yield a fault unless it gives the whole baseline or some of the steps, but not both."""
        # An empty list of days counts as not given, but a figure of zero counts as given.
        steps = (self.selected_days or None, self.preliminary_mwh, self.adjustment_mwh)
        gives_a_step = any(step is not None for step in steps)
        gives_the_whole = self.baseline_mwh is not None
        if gives_a_step == gives_the_whole:  # both, or neither
            yield Fault(
                "It needs either the whole baseline or some of its steps.",
                "Give baseline_mwh alone, or any of selected_days, preliminary_mwh and "
                "adjustment_mwh.",
                field="baseline_mwh",
            )

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield each selected day, which the caller checks against the contract's own dates."""
        for day in self.selected_days or ():
            yield ServiceDays.on("selected_days", day)


class ServiceTestRequired(Event):
    """AEMO required a Service Test."""

    example = "reason: Delivered 78% on 20 January, due: 2027-02-05"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = False
    cites = ()

    due: Day | None = about("The day by which it is to be held", None)


class ServiceTestFailed(Event):
    """AEMO determined that a test failed. The service is unavailable until one is passed."""

    example = "from: 2027-02-03 18:00"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = (Cause.FAILED_TEST,)

    # Users write this field as `from`, which is a keyword in Python.
    from_: Moment = from_field("The interval in which it failed")
    activation: AnActivation | None = about("The test", None)


class ServiceTestPassed(Change):
    """AEMO determined that a test passed."""

    example = "from: 2027-02-17 17:30"
    reaches_back = ReachesBack.TO_ANY_TIME
    moves_payment = True
    cites = ()

    activation: AnActivation | None = about("The test", None)
