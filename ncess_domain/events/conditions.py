"""Defines the events about Conditions Precedent, the first stage of a contract's life.

A Condition Precedent, such as CP1, is something that the provider has to do by a due date. The
service starts, and is paid for, only once AEMO, the market operator, has found every condition
satisfied or has waived it. `final_cp_date` is the latest due date that the contract allows for any
condition. Force majeure is a delay beyond the provider's control, which may postpone that date. The
MSQ (Maximum Service Quantity) is the MW contracted for. A form is a standard contract's wording.

A class's docstring and its `about(...)` descriptions are printed as help. The second argument of
`about` is the field's default. A `FormalNotice` takes effect when it is received, and a `Period`
has a start and an end. Each class also states these facts about its type:

- `example` is its fields in YAML, for the help to show.
- `reaches_back` says whether the event can be evidence about a time before its own date, as late
  meter data can. If so, it counts when an earlier decision is reviewed. None of these events can.
- `moves_payment` says whether the provider's earnings can depend on it.
- `cites` lists the deadlines (`Clock`) for which reports may have to quote a clause number because
  of this event. A form that allows the event must supply those clause numbers. It is empty if the
  event adds no such need.
"""

from ncess_domain.codes import Clock
from ncess_domain.events.base import Event, FormalNotice, Period, ReachesBack, about
from ncess_domain.values import Day, Name


class ConditionEvent(Event):
    """This is the base of every event that is about one condition."""

    condition: Name = about("A condition named in the terms")


class ConditionPrecedentEvidenceProvided(ConditionEvent):
    """AEMO has all it needs to determine a condition, meter data included."""

    example = "condition: CP5, evidence: [Demonstration report]"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()


class ConditionPrecedentSatisfied(ConditionEvent):
    """AEMO determined that a condition is satisfied."""

    example = "condition: CP1"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    # The deadlines for the provider to meet a condition, and for AEMO to rule on the evidence.
    cites = (Clock.CONDITION, Clock.CONDITION_DETERMINE)


class ConditionPrecedentRejected(ConditionEvent):
    """AEMO determined that the evidence so far doesn't satisfy a condition."""

    example = "condition: CP5, reason: Only six intervals reached the MSQ"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()


class ConditionPrecedentWaived(ConditionEvent, FormalNotice):
    """AEMO waived a condition, or the lateness of one."""

    example = "condition: CP1"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()


class ConditionPrecedentDateExtended(ConditionEvent, FormalNotice):
    """AEMO set a new date for a condition. It may do so after the old one was missed."""

    example = "condition: CP5, due: 2026-10-30"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    due: Day = about("The new date; most forms allow none past final_cp_date")


class ProgressReportProvided(Event):
    """The provider reported its progress towards the start."""

    example = "commissioned: 2026-08-31, evidence: [Progress report 1]"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    contracts_final: Day | None = about("When third-party contracts will be final", None)
    equipment_in_place: Day | None = about("When control equipment will be in place", None)
    ready_to_commission: Day | None = about("When it will be ready to commission", None)
    commissioned: Day | None = about("When commissioning will be complete", None)


class ForceMajeureAccepted(Period):
    """AEMO accepted a period of force majeure, which may put off the final and end dates."""

    example = "from: 2026-01-05, until: 2026-01-16, reason: Port closed by a cyclone"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()
