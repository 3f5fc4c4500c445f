"""Reports of money: Security, payments, invoices, liability and sensitivity."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ncess.reports.sheet import Scope, Sheet
from ncess_domain.calendar import DAY, add_months
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Rule, Topic
from projections.contract.invoices import Month
from projections.contract.payments import Payment, grouped, period_start, recoveries, total
from projections.contract.replay import Replay
from projections.contract.security import Movement, MovementKind
from projections.contract.sensitivity import Alternative, alternatives


class PaymentRow(NamedTuple):
    from_: date
    to: date
    availability: Decimal
    activation: Decimal
    pre_activation: Decimal  # this and the next only under a form that has them
    termination: Decimal
    total: Decimal
    gst: Decimal
    total_with_gst: Decimal
    security_recovered: Decimal
    clause: str
    events: Sequence[str]


class LiabilityRow(NamedTuple):
    max_contract_amount: Decimal
    contract_value: Decimal | None
    provider_cap: Decimal | None
    intervals: int
    clause: str
    events: Sequence[str]


def security(replay: Replay, scope: Scope) -> Sheet:
    """Over a period, `forfeited` and `recovered` are its movements, and `outstanding` is the
    balance at its end."""
    held = replay.security
    rows = [row for row in held.ledger if scope.covers(row.at)]
    so_far = [row for row in held.ledger if Scope(last=scope.last).covers(row.at)]

    def moved(*movements: MovementKind) -> Decimal:
        return sum((row.amount or NO_MONEY for row in rows if row.movement in movements), NO_MONEY)

    summary = {
        "amount": held.amount,
        "forfeited": moved("forfeited"),
        "recovered": moved("paid", "drawn"),
        "outstanding": so_far[-1].outstanding if so_far else NO_MONEY,
        "at_risk": held.at_risk,
        "return_due": held.return_due,
        "return_state": held.return_state,
    }
    return Sheet(summary, Movement._fields, rows)


def payments(replay: Replay, scope: Scope) -> Sheet:
    contract, by = replay.contract, scope.by or "week"
    days = [each for each in replay.payments if scope.covers(each.first)]
    periods = grouped(contract, days, by)
    recovered: dict[date, list[tuple[Decimal, str]]] = defaultdict(list)
    for day, amount, name in recoveries(contract):
        if scope.covers(day):
            recovered[period_start(contract, day, by)].append((amount, name))
    extras = ("pre_activation", "termination") if contract.form.has(Rule.PRE_ACTIVATION) else ()
    kinds = ("availability", "activation", *extras, "total", "gst")

    def amounts(payment: Payment, *starts: date) -> dict[str, Decimal]:
        negative = sum((amount for start in starts for amount, _ in recovered[start]), NO_MONEY)
        return {
            **{kind: getattr(payment, kind) for kind in kinds},
            "total_with_gst": payment.total + payment.gst,
            "security_recovered": negative,
        }

    summary = amounts(total(days), *recovered)
    rows = [
        (
            payment.first,
            payment.last,
            *amounts(payment, start).values(),
            contract.form.clauses[Topic.PAYMENT],
            (*payment.events, *(name for _, name in recovered[start])),
        )
        for start, payment in periods.items()
    ]
    return Sheet(summary, ("from", "to", *summary, "clause", "events"), rows)


def invoices(replay: Replay, scope: Scope) -> Sheet:
    def covered(row: Month) -> bool:
        first = date.fromisoformat(f"{row.month}-01")
        return scope.covers(first, add_months(first, 1) - DAY)

    rows = [*filter(covered, replay.invoices)]
    summary = {
        name: sum((getattr(row, name) or 0 for row in rows), NO_MONEY)
        for name in ("entitled", "invoiced", "difference", "paid", "unpaid", "repayable")
    }
    summary["not_yet_invoiced"] = sum(
        (row.entitled for row in rows if row.invoiced is None), NO_MONEY
    )
    return Sheet(summary, Month._fields, rows)


def liability(replay: Replay, scope: Scope) -> Sheet:
    summary = replay.liability._asdict()
    events, clause = summary.pop("events"), replay.contract.form.clauses[Topic.LIABILITY]
    return Sheet(summary, LiabilityRow._fields, [(*summary.values(), clause, events)])


def sensitivity(replay: Replay, scope: Scope) -> Sheet:
    rows = [*alternatives(replay, scope.first, scope.last)]
    days = [each for each in replay.payments if scope.covers(each.first)]
    summary = {
        "total": total(days).total,
        "forfeited": security(replay, scope).summary["forfeited"],
    }
    return Sheet(summary, Alternative._fields, rows)
