"""Keep the account of the Security: what is forfeited, recovered, at risk or due to be returned.

The Security is a sum that the provider guarantees to AEMO. Each dollar of it is in one of three
states: unforfeited, outstanding (forfeited, but not yet collected), or recovered (paid by the
provider, or drawn from the guarantee). AEMO is the buyer, and the guarantee is the document that
the provider lodges with it.

A form is a standard contract. Most forms forfeit the Security if the provider is late in meeting a
condition for starting the service. AEMO then either gives a notice that forfeits it all, or cuts
the contracted MW, which forfeits a share. Other forms use the Security only to secure the repayment
of overpayments. Numbers such as [11.3] are clauses. `form.has(...)` says whether the form has a
certain rule or deadline (`Clock`), and `form.clauses` gives the clause to cite for each.
"""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.codes import Clock, Reduction, Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.security import (
    SecurityMovement,
    SecurityProvided,
    SecurityRecovery,
    SecurityReturned,
)
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import Entry, names_of
from projections.contract.security.forfeitures import Forfeiture, forfeitures, unanswered_misses
from projections.contract.term.conditions import Condition

MovementKind = Literal["required", "provided", "forfeited", "paid", "drawn", "returned"]
# Whether AEMO has to give the guarantee back: "due" is by a set date, and "due-promptly" is as soon
# as it can.
ReturnState = Literal["held", "due", "due-promptly", "returned"]


class Movement(NamedTuple):
    """A movement is a row of the account. Its three balances always add up to the Security."""

    at: datetime
    movement: MovementKind
    amount: Decimal | None  # None if the event states no amount
    unforfeited: Decimal
    outstanding: Decimal
    recovered: Decimal
    clause: str
    events: tuple[str, ...]


class Security(NamedTuple):
    """This is where the Security stands, with the movements that led there."""

    amount: Decimal  # what the contract requires
    forfeited: Decimal
    recovered: Decimal
    at_risk: Decimal  # what AEMO could still claim, beyond what is forfeited
    return_due: date | None  # the deadline to return the guarantee [11.3], if one is set yet
    return_state: ReturnState | None  # None if the contract requires no Security
    forfeitures: Sequence[Forfeiture]
    ledger: Sequence[Movement]  # never empty: signing is its first row
    guarantee: Entry[SecurityProvided] | None  # the latest, until it is returned

    @property
    def outstanding(self) -> Decimal:
        """Return what has been forfeited, but not yet paid or drawn."""
        return self.ledger[-1].outstanding

    @property
    def is_claimable(self) -> bool:
        """Say whether AEMO may yet need the guarantee: some is at risk, or is outstanding."""
        return self.at_risk > 0 or self.outstanding > 0

    def return_deadline(self, today: date) -> date | None:
        """Return the day by which AEMO has to return the Security, or None if no day binds it.

        AEMO is never late for keeping the guarantee while a forfeiture is outstanding [11.4(b)].
        """
        due = self.return_due
        if due and today > due and _was_outstanding_after(self.ledger, due):
            return None
        return due

    def with_repayment_at_risk(self, repayable: Decimal) -> "Security":
        """Return a copy whose `at_risk` is an overpayment that the provider has yet to repay.

        That is capped at what is left of the Security. It is also capped at the amount of the
        guarantee, less all that has been recovered since that guarantee was lodged.
        """
        left = NO_MONEY if self.return_state == "returned" else self.amount - self.recovered
        if guarantee := self.guarantee:
            # Find the row that records its lodging, to see what had been recovered by then.
            when_lodged = next(row for row in self.ledger if row.events == (guarantee.name,))
            drawn_since = self.recovered - when_lodged.recovered
            left = min(left, max(NO_MONEY, guarantee.event.amount - drawn_since))
        return self._replace(at_risk=min(repayable, left))


def security(contract: Contract, conditions: Sequence[Condition]) -> Security:
    """Return where the contract's Security stands, given its conditions for starting service."""
    all_forfeitures = list(forfeitures(contract, conditions))
    ledger = list(_movements(contract, all_forfeitures))
    latest = ledger[-1]
    may_be_forfeited = _lateness_can_still_cost(contract, conditions)

    # Each `if` below overrides the state that the ones before it chose.
    return_due = None
    state: ReturnState = "held"
    form_requires_return = contract.form.has(Clock.SECURITY_RETURN)
    if not latest.unforfeited:
        state = "due-promptly"  # nothing is left to secure, once any outstanding sum is collected
    elif form_requires_return and not may_be_forfeited:
        return_due, state = _return_after_conditions(contract, conditions, ledger)
    if latest.outstanding > 0:
        state = "held"  # AEMO may yet have to draw on it [11.4(b)]
    if contract.view.of(SecurityReturned):
        state = "returned"

    return Security(
        amount=contract.security,
        forfeited=sum((forfeiture.amount for forfeiture in all_forfeitures), NO_MONEY),
        recovered=latest.recovered,
        at_risk=latest.unforfeited if may_be_forfeited and state != "returned" else NO_MONEY,
        return_due=return_due,
        return_state=state if contract.security else None,
        forfeitures=all_forfeitures,
        ledger=ledger,
        guarantee=_guarantee_in_force(contract),
    )


def _lateness_can_still_cost(contract: Contract, conditions: Sequence[Condition]) -> bool:
    """Say whether a late condition puts the Security at risk.

    A condition is `late` if it is overdue, or was satisfied after its due date. It stops being a
    risk once it has been met, AEMO has cut the contracted MW for a missed condition, and none of
    its own missed dates is "unanswered": followed by neither a cut nor a notice from AEMO.
    """
    unanswered = {miss.condition for miss in unanswered_misses(contract, conditions)}
    was_cut = bool(contract.reductions(Reduction.MISSED_CONDITION))  # cuts in MW for that reason
    for condition in conditions:
        is_settled = was_cut and condition.met and condition.name not in unanswered
        if condition.late and not is_settled:
            return True
    return False


def _return_after_conditions(
    contract: Contract, conditions: Sequence[Condition], ledger: Sequence[Movement]
) -> tuple[date | None, ReturnState]:
    """Return when the guarantee is due back, and its state, once every condition is met [11.3].

    Until then it is held, with no due date. The form allows AEMO some business days, which count
    from the last condition to be met, or from signing if there are no conditions.
    """
    if not all(condition.met for condition in conditions):
        return None, "held"
    days_met = (condition.met_on for condition in conditions if condition.met_on)
    last_met = max(days_met, default=contract.opening.at.date())
    days_allowed = contract.form.allows.security_return_days
    if not days_allowed:  # the form sets no number of days
        return None, "due-promptly"
    due = contract.business_days.after(last_met, days_allowed)
    # If a forfeited sum was outstanding on or after `last_met`, AEMO could wait to collect it. The
    # return is then due promptly after the recovery, and not by `due` [11.4(b)].
    day_before_last_met = last_met - DAY
    waited_for_recovery = _was_outstanding_after(ledger, day_before_last_met)
    return due, "due-promptly" if waited_for_recovery else "due"


def _guarantee_in_force(contract: Contract) -> Entry[SecurityProvided] | None:
    """Return the latest guarantee, or None if there is none or it has since been returned."""
    guarantees = contract.view.of(SecurityProvided)
    guarantees_and_returns = contract.view.of(SecurityProvided, SecurityReturned)
    if guarantees and guarantees[-1] is guarantees_and_returns[-1]:
        return guarantees[-1]
    return None


def _was_outstanding_after(ledger: Sequence[Movement], day: date) -> bool:
    """Say whether a forfeited amount was outstanding at any time after a day had ended."""
    rows_by_then = sum(row.at.date() <= day for row in ledger)
    # Start at the last row up to that day, because its balance still stood when the day ended.
    closing_row = max(0, rows_by_then - 1)
    return any(row.outstanding > 0 for row in ledger[closing_row:])


def _movements(contract: Contract, all_forfeitures: Sequence[Forfeiture]) -> Iterator[Movement]:
    """Yield a row for signing, and then for each event that bears on the Security, in order."""
    clauses = contract.form.clauses
    unforfeited = contract.security
    outstanding = recovered = NO_MONEY

    def row(
        entry: Entry[Event], movement: MovementKind, amount: Decimal | None, clause: str
    ) -> Movement:
        """Make a row with the balances as they now stand."""
        return Movement(
            entry.at, movement, amount, unforfeited, outstanding, recovered, clause, (entry.name,)
        )

    yield row(contract.opening, "required", contract.security, clauses[Topic.SECURITY])
    by_notice = {forfeiture.notice.name: forfeiture for forfeiture in all_forfeitures}
    notices = (forfeiture.notice for forfeiture in all_forfeitures)
    # A SecurityMovement is a lodging, payment, drawing or return. `in_effect` keeps the events that
    # have been received, dates each at its receipt, and sorts them.
    for entry in contract.in_effect([*contract.view.of(SecurityMovement), *notices]):
        if forfeiture := by_notice.get(entry.name):
            unforfeited -= forfeiture.amount
            outstanding += forfeiture.amount
            movement = row(entry, "forfeited", forfeiture.amount, clauses[Clock.FORFEITURE_PAY])
            # The row also cites the cut in MW, if one set the amount.
            yield movement._replace(events=names_of(entry, forfeiture.reduction))
            continue
        assert isinstance(entry.event, SecurityMovement)
        if isinstance(entry.event, SecurityRecovery):  # a payment or a drawing
            if contract.form.has(Rule.SECURES_REPAYMENT):  # it is drawn without being forfeited
                unforfeited -= entry.event.amount
            else:
                outstanding -= entry.event.amount
            recovered += entry.event.amount
        amount = getattr(entry.event, "amount", None)
        yield row(entry, entry.event.movement, amount, contract.clause_of(entry))
