"""When the contract starts and ends."""

from datetime import datetime
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.forms.codes import Rule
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
    dates, market = contract.dates.last, contract.market
    ends_at = paid_until = market.opening(dates.end_date)
    notice = None
    for entry in contract.view.of(TerminationNoticeIssued):
        received = contract.received(entry)
        stated = market.opening(entry.event.date + DAY) if entry.event.date else received
        effective = stated if contract.form.has(Rule.ENDS_ON_STATED_DATE) else max(received, stated)
        if effective < ends_at:
            ends_at, notice = effective, entry
            paid_until = stated if contract.form.has(Rule.UNPAID_AFTER_DATE) else effective

    starts_at = contract.commencement(dates.earliest_start)
    if starts_at and starts_at >= ends_at:
        starts_at = None

    if contract.view.as_at >= ends_at:
        state: TermState = "terminated" if notice else "expired"
    else:
        state = "active" if starts_at and starts_at <= contract.view.as_at else "pending"

    entries = [notice, *(step.entry for step in contract.dates), *contract.conditions_met.values()]
    return Term(state, starts_at, ends_at, paid_until, notice, tuple(e.name for e in entries if e))
