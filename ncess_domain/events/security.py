"""Defines the events by which the Security is provided, forfeited, recovered and returned.

The Security is a sum that the provider guarantees to AEMO, the market operator, usually through a
bank. Missing a Condition Precedent (a task that is due before the service starts, such as CP5)
forfeits some or all of it. AEMO then recovers the forfeited amount, as a payment from the provider
or by drawing on the guarantee. A cut in the promised MW for a missed condition forfeits a share.
The notice defined here forfeits all that remains.

A class's docstring and its `about(...)` descriptions are printed as help. Its plain attributes
describe the type of event:

    example              its fields in YAML, for the help
    reaches_back         whether it can change results for times before its own date, `at`
    moves_payment        whether the provider's earnings for the service can depend on it
    cites                the deadlines and duties that it starts; reports cite a clause for each
    may_predate_signing  it may be dated more than a year before the contract was signed
    alters_the_contract  it may not be dated before the signing at all
    is_cumulative        a duplicate of the event would count the same money twice

`about(description, default)` declares a field, which is required if it has no default. A `Payment`
is a positive amount in dollars and cents. Every event also inherits fields such as `evidence`, and
a `FormalNotice` is a written notice that counts from when it is taken to be received.
"""

from typing import ClassVar, Literal

from ncess_domain.codes import Clock, Duty
from ncess_domain.events.base import Event, FormalNotice, ReachesBack, about
from ncess_domain.values import Day, Payment, Text


class SecurityMovement(Event):
    """This is the base of the events in which the guarantee, or money under it, changes hands."""

    reaches_back = ReachesBack.NEVER
    moves_payment = False
    cites = ()

    # What the Security's report calls such a movement.
    movement: ClassVar[Literal["provided", "paid", "drawn", "returned"]]


class SecurityProvided(SecurityMovement):
    """The provider lodged a guarantee."""

    may_predate_signing = True
    example = "amount: 233600, expires: 2027-07-30"
    movement = "provided"

    amount: Payment = about("What may be drawn on it")
    expires: Day | None = about("When it expires, if it does", None)
    effective: Day | None = about("Its effective date (default: the day of at)", None)
    issuer: Text | None = about("The Security Provider", None)  # the bank or other guarantor


class SecurityForfeitureNotified(FormalNotice):
    """AEMO gave notice that a condition was missed, which forfeits the rest of the Security."""

    alters_the_contract = True
    example = "reason: CP5 was not satisfied"
    reaches_back = ReachesBack.NEVER
    moves_payment = False
    # The provider's deadline to pay what is forfeited, and AEMO's duty to give this notice.
    cites = (Clock.FORFEITURE_PAY, Duty.CONDITION_NOTIFY)


class SecurityRecovery(SecurityMovement):
    """This is the base of the events in which AEMO receives money under the Security."""

    is_cumulative = True

    amount: Payment = about("What AEMO received")


class SecurityCompensationPaid(SecurityRecovery):
    """The provider paid forfeited Security."""

    example = "amount: 58400"
    movement = "paid"


class SecurityDrawn(SecurityRecovery):
    """AEMO drew on the guarantee."""

    example = "amount: 58400"
    movement = "drawn"


class SecurityReturned(SecurityMovement):
    """AEMO returned the guarantee."""

    example = "evidence: [Courier receipt]"
    movement = "returned"
