"""When the contract starts and ends."""

from datetime import datetime
from typing import Literal, NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.history.view import Entry

TermState = Literal["pending", "active", "expired", "terminated"]


class Term(NamedTuple):
    state: TermState
    starts_at: datetime | None  # None while a condition is unmet, or if it never starts
    ends_at: datetime
    paid_until: datetime  # earlier than the end if a notice came after its own date [13.2(b)]
    notice: Entry[TerminationNoticeIssued] | None  # the one that ends it early
    events: tuple[str, ...]

    @property
    def ended(self) -> bool:
        return self.state in ("expired", "terminated")

    def covers(self, moment: datetime) -> bool:
        return self.starts_at is not None and self.starts_at <= moment < self.ends_at


def term(contract: Contract) -> Term:
    ends_at, _, notice = contract.ending
    paid_until = min(ends_at, contract.ending_in_effect.paid_until)
    starts_at = contract.commencement(contract.dates.last.earliest_start)
    if starts_at and starts_at >= ends_at:
        starts_at = None

    if contract.view.as_at >= ends_at:
        state: TermState = "terminated" if notice else "expired"
    else:
        state = "active" if starts_at and starts_at <= contract.view.as_at else "pending"

    entries = [notice, *(step.entry for step in contract.dates), *contract.conditions_met.values()]
    return Term(state, starts_at, ends_at, paid_until, notice, tuple(e.name for e in entries if e))
