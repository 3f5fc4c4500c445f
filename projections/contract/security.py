"""The Security: what is forfeited, what is recovered, and what is still at risk."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import Literal, NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import security as events
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.codes import Clock, Ground, Reduction, Rule, Topic
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import Entry
from projections.contract.conditions import Condition, ground_of

MovementKind = Literal["required", "provided", "forfeited", "paid", "drawn", "returned"]
ReturnState = Literal["held", "due", "due-promptly", "returned"]

_MOVEMENTS: dict[type[Event], MovementKind] = {
    events.SecurityProvided: "provided",
    events.SecurityCompensationPaid: "paid",
    events.SecurityDrawn: "drawn",
    events.SecurityReturned: "returned",
}


class Forfeiture(NamedTuple):
    notice: Entry[FormalNotice]  # dated at its receipt
    amount: Decimal
    due: date


class Movement(NamedTuple):
    """A row of the ledger. The three balances always add up to the Security."""

    at: datetime
    movement: MovementKind
    amount: Decimal | None
    unforfeited: Decimal
    outstanding: Decimal
    recovered: Decimal
    clause: str
    events: tuple[str, ...]


class Security(NamedTuple):
    amount: Decimal
    forfeited: Decimal
    recovered: Decimal
    at_risk: Decimal
    return_due: date | None
    return_state: ReturnState | None
    forfeitures: Sequence[Forfeiture]
    ledger: Sequence[Movement]
    guarantee: Entry[events.SecurityProvided] | None  # the latest, until it is returned

    @property
    def outstanding(self) -> Decimal:
        return self.ledger[-1].outstanding

    def securing(self, repayable: Decimal) -> "Security":
        """Where it secures repayment, what is at risk is that, up to what is left of it.

        A guarantee for less than the Security yields only its amount, less the drawings on it.
        """
        left = NO_MONEY if self.return_state == "returned" else self.amount - self.recovered
        if held := self.guarantee:
            lodged = next(row for row in self.ledger if row.events == (held.name,))
            drawn = self.recovered - lodged.recovered
            left = min(left, max(NO_MONEY, held.event.amount - drawn))
        return self._replace(at_risk=min(repayable, left))

    @property
    def is_claimable(self) -> bool:
        """Whether any of it is at risk, or forfeited and yet to be recovered."""
        return self.at_risk > 0 or self.outstanding > 0


def security(contract: Contract, conditions: Sequence[Condition]) -> Security:
    amount, forfeitures = contract.security, [*_forfeitures(contract, conditions)]
    ledger = [*_ledger(contract, forfeitures)]
    unforfeited, outstanding = ledger[-1].unforfeited, ledger[-1].outstanding
    late = any(condition.late for condition in conditions)
    returned = bool(contract.view.of(events.SecurityReturned))

    guarantees = contract.view.of(events.SecurityProvided, events.SecurityReturned)
    provided = contract.view.of(events.SecurityProvided)

    due = None
    state: ReturnState = "held"
    if not unforfeited:
        state = "held" if outstanding else "due-promptly"
    elif contract.form.has(Clock.SECURITY_RETURN) and not late and all(c.met for c in conditions):
        met_on = (each.met_on for each in conditions if each.met_on)
        last_met = max(met_on, default=contract.opening.at.date())
        days = contract.form.allows.security_return_days
        due = contract.business_days.after(last_met, days) if days else None
        state = "due" if due else "due-promptly"
    if returned:
        state = "returned"
    return Security(
        amount=amount,
        forfeited=sum((each.amount for each in forfeitures), NO_MONEY),
        recovered=ledger[-1].recovered,
        at_risk=unforfeited if late and not returned else NO_MONEY,
        return_due=due,
        return_state=state if amount else None,
        forfeitures=forfeitures,
        ledger=ledger,
        guarantee=provided[-1] if provided and provided[-1] is guarantees[-1] else None,
    )


def _forfeitures(contract: Contract, conditions: Sequence[Condition]) -> Iterator[Forfeiture]:
    whole, original = Fraction(contract.security), Fraction(contract.terms.msq_mw)
    msq_before = {step.entry.name: before.value for before, step in pairwise(contract.msq)}
    notices: list[Entry[FormalNotice]] = [
        *contract.reductions(Reduction.MISSED_CONDITION),
        *contract.view.of(events.SecurityForfeitureNotified),
        *(
            notice
            for notice in contract.view.of(TerminationNoticeIssued)
            if ground_of(contract, conditions, notice) is Ground.CONDITION_MISSED
        ),
    ]
    forfeited = NO_MONEY
    for notice in contract.in_effect(notices):
        total = contract.security
        if isinstance(notice.event, MSQReduced):
            mw = Fraction(notice.event.mw)
            total = cents(whole * (1 - mw / original))
            if contract.reads(ForfeitureBase.CURRENT):
                total = forfeited + cents(whole * (1 - mw / msq_before[notice.name]))
        if (share := min(total, contract.security) - forfeited) > 0:
            forfeited += share
            due = contract.business_days.after(
                notice.at.date(), contract.form.allows.forfeiture_days
            )
            yield Forfeiture(notice, share, due)


def _ledger(contract: Contract, forfeitures: Sequence[Forfeiture]) -> Iterator[Movement]:
    unforfeited, outstanding, recovered = contract.security, NO_MONEY, NO_MONEY
    clauses = contract.form.clauses

    def row(
        entry: Entry[Event], movement: MovementKind, amount: Decimal | None, clause: str
    ) -> Movement:
        balances = unforfeited, outstanding, recovered
        return Movement(entry.at, movement, amount, *balances, clause, (entry.name,))

    yield row(contract.opening, "required", contract.security, clauses[Topic.SECURITY])
    shares = {each.notice.name: each.amount for each in forfeitures}
    for entry in contract.in_effect(
        [*contract.view.of(*_MOVEMENTS), *(each.notice for each in forfeitures)]
    ):
        if share := shares.get(entry.name):
            unforfeited, outstanding = unforfeited - share, outstanding + share
            yield row(entry, "forfeited", share, clauses[Clock.FORFEITURE_PAY])
            continue
        if isinstance(entry.event, events.SecurityRecovery):
            if contract.form.has(Rule.SECURES_REPAYMENT):
                unforfeited -= entry.event.amount
            else:
                outstanding -= entry.event.amount
            recovered += entry.event.amount
        amount = getattr(entry.event, "amount", None)
        yield row(entry, _MOVEMENTS[type(entry.event)], amount, contract.clause_of(entry))
