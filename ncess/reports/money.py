"""Reports of money: Security, payments, invoices, liability and sensitivity."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report, noting
from ncess.results import Report
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Caveat, Rule, Topic
from ncess_domain.history.view import names_of
from projections.contract.analyses.sensitivity import Alternative, alternatives
from projections.contract.analyses.settlement import last_day
from projections.contract.payments.billing import BilledBy
from projections.contract.payments.earnings import (
    Payment,
    grouped,
    gst_on,
    period_start,
    recoveries,
    total,
)
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay
from projections.contract.security.position import Movement, MovementKind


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
    final: bool
    may_rise_by: Decimal
    may_fall_by: Decimal
    may_also_fall_by: Decimal  # only under a form with a non-delivery period
    waiting: Sequence[str]
    caveats: Sequence[Caveat]


class InvoiceRow(NamedTuple):
    month: str | None
    entitled: Decimal
    invoiced: Decimal | None
    difference: Decimal | None
    paid: Decimal | None
    unpaid: Decimal | None
    repayable: Decimal | None
    issue_due: date | None
    clause: str
    events: Sequence[str]
    week: date | None
    from_: date
    to: date
    billed_by: Sequence[BilledBy]
    gst: Decimal | None  # on what is invoiced
    invoiced_with_gst: Decimal | None
    final: bool
    may_rise_by: Decimal
    may_fall_by: Decimal
    may_also_fall_by: Decimal  # only under a form with a non-delivery period
    waiting: Sequence[str]
    caveats: Sequence[Caveat]


class LiabilityRow(NamedTuple):
    max_contract_amount: Decimal
    contract_value: Decimal | None
    provider_cap: Decimal | None
    intervals: int
    clause: str
    events: Sequence[str]


def security(replay: Replay, scope: Scope) -> Report:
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
    return exact_report(summary, Movement._fields, rows)


def payments(replay: Replay, scope: Scope) -> Report:
    contract, by = replay.contract, scope.by or "week"
    days = [each for each in replay.payments if scope.covers(each.first)]
    periods = grouped(contract, days, by)
    recovered: dict[date, list[tuple[date, Decimal, str]]] = defaultdict(list)
    for day, amount, name in recoveries(contract):
        if scope.covers(day):
            recovered[period_start(contract, day, by)].append((day, amount, name))
    extras = ("pre_activation", "termination") if contract.form.has(Rule.PRE_ACTIVATION) else ()
    kinds = ("availability", "activation", *extras, "total", "gst")

    def amounts(payment: Payment, *starts: date) -> dict[str, object]:
        negative = sum((amount for start in starts for _, amount, _ in recovered[start]), NO_MONEY)
        return {
            **{kind: getattr(payment, kind) for kind in kinds},
            "total_with_gst": payment.total + payment.gst,
            "security_recovered": negative,
        }

    earned = total(days)
    figures, doubts = amounts(earned, *recovered), finality(contract, earned)
    for start, found in recovered.items():  # it settles even where no day does
        periods.setdefault(start, Payment(min(found)[0], max(found)[0]))
    rows = [
        (
            payment.first,
            payment.last,
            *amounts(payment, start).values(),
            contract.form.clauses[Topic.PAYMENT if payment.events else Topic.SECURITY],
            (*payment.events, *(name for _, _, name in recovered[start])),
            *finality(contract, payment).values(),
        )
        for start, payment in sorted(periods.items())
    ]
    columns = "from", "to", *figures, "clause", "events", *doubts
    return _with_doubts(exact_report(figures, columns, rows), contract, earned)


def finality(contract: Contract, earned: Payment) -> dict[str, object]:
    """Say whether some money is final; if not, how far it may move, and what it waits on."""
    figures: dict[str, object] = {
        "final": earned.final,
        "may_rise_by": earned.may_rise_by,
        "may_fall_by": earned.may_fall_by,
    }
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        figures["may_also_fall_by"] = NO_MONEY  # a promised key; may_fall_by is the whole fall
    return figures | {"waiting": earned.waiting, "caveats": earned.caveats}


def _with_doubts(report: Report, contract: Contract, earned: Payment) -> Report:
    """Add the finality to a summary. The events that it waits on are named in a notice."""
    doubts = finality(contract, earned)
    del doubts["waiting"]
    report = replace(report, summary={**report.summary, **doubts})
    return report if earned.final else noting(report, [not_final(earned)])


def invoices(replay: Replay, scope: Scope) -> Report:
    if scope.by == "day":
        raise Refusal(Fault("No invoice is for a day.", "Use week or month.", field="--by"))
    contract = replay.contract
    found = [b for b in replay.invoices_by(scope.by) if scope.covers(last_day(replay, b))]
    rows = [_invoice_row(contract, bill) for bill in found]

    def summed(*names: str) -> dict[str, object]:
        return {name: sum((getattr(row, name) or 0 for row in rows), NO_MONEY) for name in names}

    earned = total([bill.earned for bill in found])
    doubts = finality(contract, earned)
    summary = {
        **summed("entitled", "invoiced", "difference", "paid", "unpaid", "repayable"),
        "not_yet_invoiced": sum((row.entitled for row in rows if row.invoiced is None), NO_MONEY),
        **summed("gst", "invoiced_with_gst"),
    }
    columns = [name for name in InvoiceRow._fields if name in doubts or name != "may_also_fall_by"]
    return _with_doubts(
        exact_report(summary, columns, [*map(attrgetter(*columns), rows)]), contract, earned
    )


def _invoice_row(contract: Contract, bill: Bill) -> InvoiceRow:
    period, earned, account = bill.period, bill.earned, bill.account
    drawings = names_of(*contract.view.of(SecurityDrawn)) if bill.drawn else ()
    return InvoiceRow(
        month=str(period) if period.by == "month" else None,
        entitled=earned.total,
        invoiced=bill.invoiced,
        difference=bill.difference,
        paid=account.paid if account else None,
        unpaid=bill.unpaid,
        repayable=bill.repayable,
        issue_due=bill.issue_due,
        clause=contract.form.clauses[Topic.INVOICE],
        events=(*bill.account_events, *drawings, *earned.events),
        week=period.first if period.by == "week" else None,
        from_=earned.first,
        to=earned.last,
        billed_by=bill.billed_by,
        gst=bill.gst,
        invoiced_with_gst=account.invoiced + gst_on(account.invoiced) if account else None,
        final=earned.final,
        may_rise_by=earned.may_rise_by,
        may_fall_by=earned.may_fall_by,
        may_also_fall_by=NO_MONEY,
        waiting=earned.waiting,
        caveats=earned.caveats,
    )


def liability(replay: Replay, scope: Scope) -> Report:
    summary = replay.liability._asdict()
    events, clause = summary.pop("events"), replay.contract.form.clauses[Topic.LIABILITY]
    return exact_report(summary, LiabilityRow._fields, [(*summary.values(), clause, events)])


def sensitivity(replay: Replay, scope: Scope) -> Report:
    rows = [*alternatives(replay, scope.first, scope.last)]
    days = [each for each in replay.payments if scope.covers(each.first)]
    summary = {
        "total": total(days).total,
        "forfeited": security(replay, scope).summary["forfeited"],
        "final": total(days).final,
    }
    return exact_report(summary, Alternative._fields, rows)
