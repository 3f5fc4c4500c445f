"""The Security: provided, forfeited, recovered and returned."""

from ncess_domain.events.base import Event, FormalNotice, about
from ncess_domain.values import Day, Payment, Text


class SecurityProvided(Event):
    """The provider lodged a guarantee."""

    looks_back = True
    example = "amount: 233600, expires: 2027-07-30"

    amount: Payment = about("What may be drawn on it")
    expires: Day | None = about("When it expires, if it does", None)
    effective: Day | None = about("Its effective date (default: the day of at)", None)
    issuer: Text | None = about("The Security Provider", None)


class SecurityForfeitureNotified(FormalNotice):
    """AEMO gave notice that a condition was missed, which forfeits the rest of the Security."""

    alters_the_contract = True
    example = "reason: CP5 was not satisfied"


class SecurityRecovery(Event):
    adds_up = True
    amount: Payment = about("What AEMO received")


class SecurityCompensationPaid(SecurityRecovery):
    """The provider paid forfeited Security."""

    example = "amount: 58400"


class SecurityDrawn(SecurityRecovery):
    """AEMO drew on the guarantee."""

    example = "amount: 58400"


class SecurityReturned(Event):
    """AEMO returned the guarantee."""

    example = "evidence: [Courier receipt]"
