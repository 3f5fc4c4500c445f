"""Breach, insolvency, waiver and termination."""

from collections.abc import Iterator
from typing import Annotated, Literal

from ncess_domain.events.base import Event, FormalNotice, ServiceDays, about
from ncess_domain.values import Day, Name, Names, Text

_INSOLVENCIES = ("InsolvencyEventOccurred", "InsolvencyApplicationMade")

GroundCode = Literal[
    "condition-missed", "availability", "continuous-outage", "breach", "insolvency", "non-delivery"
]


class BreachNotified(FormalNotice):
    """AEMO gave notice of a breach of a material term."""

    example = "ref: BR-1, description: Telemetry not retained"

    description: Text | None = about("What was breached", None)
    clause: Name | None = about("The term that was breached, such as 4.1(a)", None)
    remediable: bool = about("Whether it can be remedied", True)


class BreachRemedied(Event):
    """The provider remedied a breach."""

    example = "breach: BR-1"

    breach: Annotated[Name, Names(("BreachNotified",))] = about("The breach notice")


class InsolvencyEventOccurred(Event):
    """An Insolvency Event occurred in relation to the provider."""

    looks_back = True
    example = "ref: INS-1, description: Administrator appointed"

    description: Text | None = about("What happened", None)


class InsolvencyApplicationMade(Event):
    """Someone applied to wind up the provider. After 30 days it is an Insolvency Event."""

    looks_back = True
    example = "ref: APP-1, description: Creditor's application"

    description: Text | None = about("What was applied for", None)


class InsolvencyRemedied(Event):
    """An Insolvency Event was remedied, or an application stayed, withdrawn or dismissed."""

    example = "insolvency: INS-1"

    insolvency: Annotated[Name, Names(_INSOLVENCIES)] = about("The event or the application")


class RemedyPeriodExtended(FormalNotice):
    """AEMO approved a longer period for remedying a breach or an Insolvency Event."""

    example = "matter: BR-1, due: 2027-03-31"

    matter: Annotated[Name, Names(("BreachNotified", *_INSOLVENCIES))] = about("What to remedy")
    due: Day = about("The last day for the remedy")


class RightWaived(FormalNotice):
    """AEMO waived, in writing, its right to terminate for a ground's occurrences so far."""

    example = "ground: availability"

    ground: GroundCode = about("The ground")
    subject: Name | None = about("The condition, breach or insolvency (default: all)", None)


class TerminationNoticeIssued(FormalNotice):
    """AEMO gave notice of termination."""

    alters_the_contract = True
    example = "ground: continuous-outage, date: 2027-05-31"

    ground: Literal[GroundCode, "convenience"] | None = about("The ground that it relies on", None)
    date: Day | None = about("The last day of service; without it, it ends on receipt", None)

    def days_of_service(self) -> Iterator[ServiceDays]:
        if self.date:
            yield ServiceDays.on("date", self.date)


def is_remediable(default: Event) -> bool:
    """An Insolvency Event always is, and a breach unless its notice says otherwise."""
    return not isinstance(default, BreachNotified) or default.remediable
