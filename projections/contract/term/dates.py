"""Work out when a contract's service starts and ends, and whether it is running.

The service starts on the earliest start date, or when the last Condition Precedent is met if that
is later [2.1]. It ends on the end date, or earlier by a termination notice [13.1(b)]. Numbers in
brackets are clauses. A Condition Precedent is something that must be done before the service can
start, such as a demonstration. The as-at is the time at which the contract is being looked at.
"""

from datetime import datetime
from typing import Literal, NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.history.view import Entry

TermState = Literal["pending", "active", "expired", "terminated"]


class Term(NamedTuple):
    """The term is the time from the start of the service to the end of the contract."""

    state: TermState
    starts_at: datetime | None  # None while a condition is unmet, or if the service never starts
    ends_at: datetime
    # When earnings stop. It is before `ends_at` if a termination notice arrived after the date that
    # it names: the contract runs until it arrives, but earns nothing after that date [13.2(b)].
    paid_until: datetime
    notice: Entry[TerminationNoticeIssued] | None  # the notice that ends the contract early
    events: tuple[str, ...]  # the names of the events that set these dates

    @property
    def ended(self) -> bool:
        """Say whether the contract has expired or been terminated."""
        return self.state in ("expired", "terminated")

    def covers(self, moment: datetime) -> bool:
        """Say whether a moment lies between the start of the service and the end."""
        return self.starts_at is not None and self.starts_at <= moment < self.ends_at


def term(contract: Contract) -> Term:
    """Return the contract's term, and its state at the as-at."""
    # `ending` counts every termination notice that was sent, even one that is still in the post.
    # `ending_in_effect` counts only the notices received, and only those may affect money.
    ends_at = contract.ending.at
    notice = contract.ending.notice
    paid_until = min(ends_at, contract.ending_in_effect.paid_until)

    # `contract.dates` has a step for the dates as signed, and a step for each variation of them.
    latest_dates = contract.dates.last
    starts_at = contract.commencement(latest_dates.earliest_start)  # None if a condition is unmet
    if starts_at and starts_at >= ends_at:  # the contract ends before the service could start
        starts_at = None

    state: TermState
    if contract.view.as_at >= ends_at:
        state = "terminated" if notice else "expired"
    elif starts_at and starts_at <= contract.view.as_at:
        state = "active"
    else:
        state = "pending"

    signing_and_variations = [step.entry for step in contract.dates]
    entries_that_met_conditions = contract.conditions_met.values()
    set_by = [notice, *signing_and_variations, *entries_that_met_conditions]
    events = tuple(entry.name for entry in set_by if entry)
    return Term(state, starts_at, ends_at, paid_until, notice, events)
