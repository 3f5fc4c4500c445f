"""Conditions Precedent, and what moves their dates."""

from ncess_domain.events.base import Event, Period, about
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


class ConditionPrecedentWaived(ConditionEvent):
    """AEMO waived a condition, or the lateness of one."""

    example = "condition: CP1"


class ConditionPrecedentDateExtended(ConditionEvent):
    """AEMO set a new date for a condition. It may do so after the old one was missed."""

    example = "condition: CP5, due: 2026-10-30"

    due: Day = about("The new date, no later than final_cp_date")


class ProgressReportProvided(Event):
    """The provider reported its progress towards the start."""

    example = "evidence: [Progress report 1]"


class ForceMajeureAccepted(Period):
    """AEMO accepted a period of force majeure, which may put off the final and end dates."""

    example = "from: 2026-01-05, until: 2026-01-16, reason: Port closed by a cyclone"
