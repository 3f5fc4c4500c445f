"""Calls on the service, their baselines, and Service Tests."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Annotated, Literal

from ncess_domain import limits
from ncess_domain.events.base import Change, Event, Period, ServiceDays, about, from_field
from ncess_domain.faults import Fault
from ncess_domain.values import (
    Day,
    Instant,
    MegawattHours,
    Megawatts,
    Moment,
    Name,
    Names,
    Point,
    PositiveMegawatts,
    SignedMegawatts,
)

_INSTRUCTIONS = ("ActivationNoticeIssued", "DispatchInstructionIssued")
AnInstruction = Annotated[Name, Names(_INSTRUCTIONS)]
AnActivation = Annotated[Name, Names((*_INSTRUCTIONS, "DemonstrationHeld"))]
APreActivation = Annotated[Name, Names(("PreActivationIssued",))]
Purpose = Literal["service", "test"]


class ActivationEvent(Period):
    """A run of whole intervals in which the equipment is to respond."""

    def faults(self) -> Iterator[Fault]:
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


class DispatchInstructionIssued(ActivationEvent):
    """AEMO dispatched a Registered Facility, for whole 5-minute intervals."""

    example = "ref: DI-1, from: 2027-01-20 18:00, until: 2027-01-20 18:15, mw: 100"

    mw: SignedMegawatts | tuple[SignedMegawatts, ...] = about(
        "The target in the direction of the service: one figure, or one for each interval"
    )
    purpose: Purpose = about("Whether it is a test", "service")


class DemonstrationHeld(ActivationEvent):
    """The provider showed its capability at its own cost: an unpaid activation at the MSQ."""

    looks_back = True
    example = "ref: DEMO-1, from: 2026-09-15 17:30, until: 2026-09-15 21:30"

    condition: Name | None = about("The condition that it is for (default: CP5)", None)


class ActivationNoticeCancelled(Event):
    """AEMO called off the intervals that start at or after `at`."""

    example = "activation: AN-1"

    activation: AnInstruction = about("The notice")


class ActivationNonComplianceDetermined(Event):
    """AEMO determined that the provider didn't activate as a notice required."""

    example = "activation: AN-1"

    activation: AnInstruction = about("The notice")


class PreActivationIssued(Event):
    """AEMO told the provider to be ready."""

    adds_up = True
    example = "ref: PRE-1, mw: 90"

    mw: PositiveMegawatts = about("The quantity to have ready")
    revises: APreActivation | None = about("The instruction that it re-issues", None)


class ConnectionPointsChanged(Change):
    """AEMO approved a change to the designated points, or excluded one."""

    example = "from: 2026-11-01, add: [8001000002]"

    add: tuple[Point, ...] = about("Points that join", ())
    remove: tuple[Point, ...] = about("Points that leave", ())

    def faults(self) -> Iterator[Fault]:
        if not self.add and not self.remove:
            yield Fault("It changes nothing.", "Give add or remove.", field="add")
        for point in sorted({*self.add} & {*self.remove}):
            yield Fault(f"{point} is both added and removed.", "Keep one.", field="remove")


class ConnectionPointsSetAside(Event):
    """AEMO decided to measure one activation, baseline and all, without some points."""

    example = "activation: AN-1, points: [8001000002], reason: Meter failed"
    activation: AnActivation = about("The activation")
    points: tuple[Point, ...] = about("The points to leave out")

    def faults(self) -> Iterator[Fault]:
        if not self.points:
            yield Fault("It sets nothing aside.", "Give a point.", field="points")


class EvidenceAccepted(Event):
    """AEMO decided to settle an activation on the doubtful readings that are held."""

    example = "activation: AN-1, reason: The meter failed and no other data will come"
    activation: AnInstruction = about("The activation")

    def faults(self) -> Iterator[Fault]:
        if not self.reason:
            remedy = "Say why AEMO accepts the readings."
            yield Fault("It gives no reason.", remedy, field="reason")


class BaselineDayExcluded(Event):
    """AEMO excluded an unrepresentative day from baselines."""

    looks_back = True
    example = "day: 2027-01-07, reason: Plant shutdown"

    day: Day = about("The calendar day")

    def days_of_service(self) -> Iterator[ServiceDays]:
        yield ServiceDays.on("day", self.day)


class BaselineRedetermined(Event):
    """AEMO substituted figures for one activation's baseline, signed as the reports show them."""

    looks_back = True
    example = "activation: AN-1, baseline_mwh: [-6, -5.8]"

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
        steps = (self.selected_days or None, self.preliminary_mwh, self.adjustment_mwh)
        if (self.baseline_mwh is None) == all(step is None for step in steps):
            yield Fault(
                "It needs either the whole baseline or some of its steps.",
                "Give baseline_mwh alone, or any of selected_days, preliminary_mwh and "
                "adjustment_mwh.",
                field="baseline_mwh",
            )

    def days_of_service(self) -> Iterator[ServiceDays]:
        for day in self.selected_days or ():
            yield ServiceDays.on("selected_days", day)


class ServiceTestRequired(Event):
    """AEMO required a Service Test."""

    example = "reason: Delivered 78% on 20 January, due: 2027-02-05"

    due: Day | None = about("The day by which it is to be held", None)


class ServiceTestFailed(Event):
    """AEMO determined that a test failed. The service is unavailable until one is passed."""

    example = "from: 2027-02-03 18:00"

    from_: Moment = from_field("The interval in which it failed")
    activation: AnActivation | None = about("The test", None)


class ServiceTestPassed(Change):
    """AEMO determined that a test passed."""

    example = "from: 2027-02-17 17:30"

    activation: AnActivation | None = about("The test", None)
