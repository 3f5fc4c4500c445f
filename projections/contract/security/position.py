"""The Security: what is forfeited, what is recovered, and what is still at risk."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import security as events
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Clock, Reduction, Rule, Topic
from ncess_domain.history.view import Entry, names_of
from projections.contract.security.forfeitures import Forfeiture, forfeitures, unanswered_misses
from projections.contract.term.conditions import Condition

MovementKind = Literal["required", "provided", "forfeited", "paid", "drawn", "returned"]
ReturnState = Literal["held", "due", "due-promptly", "returned"]

_MOVEMENTS: dict[type[Event], MovementKind] = {
    events.SecurityProvided: "provided",
    events.SecurityCompensationPaid: "paid",
    events.SecurityDrawn: "drawn",
    events.SecurityReturned: "returned",
}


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

    def return_deadline(self, today: date) -> date | None:
        """Return the day of 11.3, unless AEMO has needed the guarantee beyond it [11.4(b)]."""
        due = self.return_due
        return None if due and today > due and _outstanding_after(self.ledger, due) else due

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
    forfeited = [*forfeitures(contract, conditions)]
    ledger = [*_ledger(contract, forfeited)]
    # Lateness that is over, and that a reduction has answered, can cost no more.
    unanswered = {miss.condition for miss in unanswered_misses(contract, conditions)}
    was_cut = bool(contract.reductions(Reduction.MISSED_CONDITION))
    late = any(
        condition.late and not (was_cut and condition.met and condition.name not in unanswered)
        for condition in conditions
    )
    return_due = None
    state: ReturnState = "held"
    if not ledger[-1].unforfeited:
        state = "due-promptly"
    elif contract.form.has(Clock.SECURITY_RETURN) and not late and all(c.met for c in conditions):
        met_on = (each.met_on for each in conditions if each.met_on)
        last_met = max(met_on, default=contract.opening.at.date())
        days = contract.form.allows.security_return_days
        return_due = contract.business_days.after(last_met, days) if days else None
        waited = _outstanding_after(ledger, last_met - DAY)
        state = "due" if return_due and not waited else "due-promptly"
    if ledger[-1].outstanding > 0:
        state = "held"  # AEMO may yet have to draw on it [11.4(b)]
    if contract.view.of(events.SecurityReturned):
        state = "returned"
    guarantees = contract.view.of(events.SecurityProvided, events.SecurityReturned)
    provided = contract.view.of(events.SecurityProvided)
    return Security(
        amount=contract.security,
        forfeited=sum((each.amount for each in forfeited), NO_MONEY),
        recovered=ledger[-1].recovered,
        at_risk=ledger[-1].unforfeited if late and state != "returned" else NO_MONEY,
        return_due=return_due,
        return_state=state if contract.security else None,
        forfeitures=forfeited,
        ledger=ledger,
        guarantee=provided[-1] if provided and provided[-1] is guarantees[-1] else None,
    )


def _outstanding_after(ledger: Sequence[Movement], day: date) -> bool:
    """Say whether a forfeited amount was outstanding at any time after a day had ended."""
    until_then = [row for row in ledger if row.at.date() <= day]
    since = ledger[max(0, len(until_then) - 1) :]
    return any(row.outstanding > 0 for row in since)


def _ledger(contract: Contract, forfeited: Sequence[Forfeiture]) -> Iterator[Movement]:
    unforfeited, outstanding, recovered = contract.security, NO_MONEY, NO_MONEY
    clauses = contract.form.clauses

    def row(
        entry: Entry[Event], movement: MovementKind, amount: Decimal | None, clause: str
    ) -> Movement:
        balances = unforfeited, outstanding, recovered
        return Movement(entry.at, movement, amount, *balances, clause, (entry.name,))

    yield row(contract.opening, "required", contract.security, clauses[Topic.SECURITY])
    by_notice = {each.notice.name: each for each in forfeited}
    for entry in contract.in_effect(
        [*contract.view.of(*_MOVEMENTS), *(each.notice for each in forfeited)]
    ):
        if forfeiture := by_notice.get(entry.name):
            share = forfeiture.amount
            unforfeited, outstanding = unforfeited - share, outstanding + share
            movement = row(entry, "forfeited", share, clauses[Clock.FORFEITURE_PAY])
            yield movement._replace(events=names_of(entry, forfeiture.reduction))
            continue
        if isinstance(entry.event, events.SecurityRecovery):
            if contract.form.has(Rule.SECURES_REPAYMENT):
                unforfeited -= entry.event.amount
            else:
                outstanding -= entry.event.amount
            recovered += entry.event.amount
        amount = getattr(entry.event, "amount", None)
        yield row(entry, _MOVEMENTS[type(entry.event)], amount, contract.clause_of(entry))
