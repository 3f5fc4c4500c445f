"""Defines the events about breach, insolvency, waiver and termination.

AEMO, the market operator, may terminate a contract on a ground, such as poor availability. A breach
or an insolvency becomes a ground if the provider doesn't remedy it in time. An Insolvency Event is
the contract's term for such things as an administrator's appointment.

A `FormalNotice` takes effect when the contract deems it received, which may be after it was sent.
Any event may be given a name in its `ref` field, and a field marked `RefersTo` holds such a name.

A class's docstring and its `about(...)` descriptions are printed as help. `about(description,
default)` declares a field, which is required if it has no default. The other attributes are facts
about the type, and aren't stored:

- `example` is some of its fields in YAML, for help to show.
- `reaches_back` says whether it can change results for times before its own date. None here can.
- `moves_payment` says whether the provider's earnings can depend on it.
- `cites` lists any deadlines (each a `Clock`) that it starts, so reports need their clause numbers.
- `may_predate_signing` exempts it from the rule that refuses dates over a year before signing.
- `alters_the_contract` refuses any date before the contract was signed.
"""

from collections.abc import Iterator
from typing import Annotated, Literal

from ncess_domain.codes import Clock
from ncess_domain.events.base import Event, FormalNotice, ReachesBack, ServiceDays, about
from ncess_domain.values import Day, Name, RefersTo, Text

_INSOLVENCIES = ("InsolvencyEventOccurred", "InsolvencyApplicationMade")

# The grounds as users write them. These are the codes of `codes.Ground`. "condition-missed" means
# that a condition for starting the service wasn't met in time.
GroundCode = Literal[
    "condition-missed", "availability", "continuous-outage", "breach", "insolvency", "non-delivery"
]


class BreachNotified(FormalNotice):
    """AEMO gave notice of a breach of a material term."""

    example = "ref: BR-1, description: Telemetry not retained"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    description: Text | None = about("What was breached", None)
    clause: Name | None = about("The term that was breached, as the contract numbers it", None)
    remediable: bool = about("Whether it can be remedied", True)


class BreachRemedied(Event):
    """The provider remedied a breach."""

    example = "breach: BR-1"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    breach: Annotated[Name, RefersTo(("BreachNotified",))] = about("The breach notice")


class InsolvencyEventOccurred(Event):
    """An Insolvency Event occurred in relation to the provider."""

    may_predate_signing = True
    example = "ref: INS-1, description: Administrator appointed"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    description: Text | None = about("What happened", None)


class InsolvencyApplicationMade(Event):
    """Someone applied to wind up the provider. If it stands, it becomes an Insolvency Event."""

    may_predate_signing = True
    example = "ref: APP-1, description: Creditor's application"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = (Clock.INSOLVENCY_APPLICATION,)  # the deadline for having the application dismissed

    description: Text | None = about("What was applied for", None)


class InsolvencyRemedied(Event):
    """An Insolvency Event was remedied, or an application stayed, withdrawn or dismissed."""

    example = "insolvency: INS-1"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    insolvency: Annotated[Name, RefersTo(_INSOLVENCIES)] = about("The event or the application")


class RemedyPeriodExtended(FormalNotice):
    """AEMO approved a longer period for remedying a breach or an Insolvency Event."""

    example = "matter: BR-1, due: 2027-03-31"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    matter: Annotated[Name, RefersTo(("BreachNotified", *_INSOLVENCIES))] = about("What to remedy")
    due: Day = about("The last day for the remedy")


class RightWaived(FormalNotice):
    """AEMO waived, in writing, its right to terminate for a ground's occurrences so far."""

    example = "ground: availability"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    ground: GroundCode = about("The ground")
    subject: Name | None = about("The condition, breach or insolvency (default: all)", None)


class TerminationNoticeIssued(FormalNotice):
    """AEMO gave notice of termination."""

    alters_the_contract = True
    example = "ground: continuous-outage, date: 2027-05-31"
    reaches_back = ReachesBack.NEVER
    moves_payment = True
    cites = ()

    # "convenience" means that AEMO chooses to end the contract, with no fault by the provider.
    ground: Literal[GroundCode, "convenience"] | None = about("The ground that it relies on", None)
    date: Day | None = about("The last day of service; without it, it ends on receipt", None)

    def days_of_service(self) -> Iterator[ServiceDays]:
        """Yield the last day of service, if it is given, for validation.

        The caller refuses a day far outside the contract's dates, which catches a mistyped year.
        """
        if self.date:
            yield ServiceDays.on(field="date", moment=self.date)


def is_remediable(breach_or_insolvency: Event) -> bool:
    """Say whether it can be remedied. An insolvency always can. For a breach, the notice says."""
    if isinstance(breach_or_insolvency, BreachNotified):
        return breach_or_insolvency.remediable
    return True
