"""Conditions Precedent, and what moves their dates."""

from ncess_domain.events.base import Event, FormalNotice, Period, about
from ncess_domain.values import Day, Name


class ConditionEvent(Event):
    condition: Name = about("A condition named in the terms")


class ConditionPrecedentEvidenceProvided(ConditionEvent):
    """AEMO has all it needs to determine a condition, meter data included."""

    example = "condition: CP5, evidence: [Demonstration report]"


class ConditionPrecedentSatisfied(ConditionEvent):
    """AEMO determined that a condition is satisfied."""

    example = "condition: CP1"


class ConditionPrecedentRejected(ConditionEvent):
    """AEMO determined that the evidence so far doesn't satisfy a condition."""

    example = "condition: CP5, reason: Only six intervals reached the MSQ"


class ConditionPrecedentWaived(ConditionEvent, FormalNotice):
    """AEMO waived a condition, or the lateness of one."""

    example = "condition: CP1"


class ConditionPrecedentDateExtended(ConditionEvent, FormalNotice):
    """AEMO set a new date for a condition. It may do so after the old one was missed."""

    example = "condition: CP5, due: 2026-10-30"

    due: Day = about("The new date; most forms allow none past final_cp_date")


class ProgressReportProvided(Event):
    """The provider reported its progress towards the start."""

    example = "commissioned: 2026-08-31, evidence: [Progress report 1]"

    contracts_final: Day | None = about("When third-party contracts will be final", None)
    equipment_in_place: Day | None = about("When control equipment will be in place", None)
    ready_to_commission: Day | None = about("When it will be ready to commission", None)
    commissioned: Day | None = about("When commissioning will be complete", None)


class ForceMajeureAccepted(Period):
    """AEMO accepted a period of force majeure, which may put off the final and end dates."""

    example = "from: 2026-01-05, until: 2026-01-16, reason: Port closed by a cyclone"
