"""Lays out a contract's reports of money: security, payments, invoices, liability and sensitivity.

AEMO, the market operator, pays the provider for being available and for delivering when activated.
The Security is a guarantee that the provider lodges, and can forfeit to AEMO. Money is "final" once
nothing, such as a missing meter reading, can still move it. Amounts are without GST (sales tax)
unless named otherwise. A form is a kind of contract, and some columns exist only under some forms.

Each report takes a `Replay`, which holds all the figures worked out from a contract's events, and a
`Scope`, which gives the days wanted and the length of period to group them by (`scope.by`).
Every row cites the clause of the contract, and names the events, that it rests on. `exact_report`
builds a report from its summary, its columns' names and its rows. A `Payment` is what was earned
from its `first` day to its `last`, and `replay.payments` has one for each day.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ncess.reports.exact_values import exact_report, with_notices
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.codes import Caveat, Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityDrawn
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.view import names_of
from projections.contract.analyses.sensitivity import Alternative, alternatives
from projections.contract.analyses.settlement import last_day
from projections.contract.payments.billing import BilledBy
from projections.contract.payments.earnings import (
    Payment,
    PeriodLength,
    payments_by_period,
    period_start,
    plus_gst,
    recoveries,
    total,
)
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay
from projections.contract.security.position import Movement, MovementKind


class PaymentRow(NamedTuple):
    """Lists every column that the report `payments` can have. A row is a day, week or month."""

    from_: date
    to: date
    availability: Decimal
    activation: Decimal
    # Only the forms that have `Rule.PRE_ACTIVATION` have these two.
    pre_activation: Decimal  # earned by getting ready to be activated
    termination: Decimal  # paid because the contract was ended early
    total: Decimal
    gst: Decimal
    total_with_gst: Decimal
    security_recovered: Decimal  # negative, and not part of the total
    clause: str
    events: Sequence[str]
    final: bool
    may_rise_by: Decimal  # how far the total could still move, while it isn't final
    may_fall_by: Decimal
    may_also_fall_by: Decimal  # always zero, and only under some forms: see `finality`
    waiting: Sequence[str]  # the events that keep the money from being final
    caveats: Sequence[Caveat]  # the reasons, such as an estimated reading


class InvoiceRow(NamedTuple):
    """Holds one billing period, a month or a week. The Nones are for a period with no invoice."""

    month: str | None  # None for a week
    entitled: Decimal  # what the period earned
    invoiced: Decimal | None
    difference: Decimal | None  # entitled less invoiced
    paid: Decimal | None
    unpaid: Decimal | None
    repayable: Decimal | None  # what the provider has been overpaid
    issue_due: date | None  # when the invoice must be issued
    clause: str
    events: Sequence[str]
    week: date | None  # its first day; None for a month
    from_: date
    to: date
    billed_by: Sequence[BilledBy]  # how its days ought to be billed: "month", "week" or both
    gst: Decimal | None  # on what is invoiced
    invoiced_with_gst: Decimal | None
    final: bool
    may_rise_by: Decimal
    may_fall_by: Decimal
    may_also_fall_by: Decimal  # always zero, and only under some forms: see `finality`
    waiting: Sequence[str]
    caveats: Sequence[Caveat]
    provider: str  # who supplied the period, which needn't be who holds the contract now
    invoice: str | None  # its name as first issued
    pay_due: date | None  # when the oldest unpaid part is due; once paid, when the last part was
    unpaid_with_gst: Decimal | None


class LiabilityRow(NamedTuple):
    """Holds the most that the contract can cost each party."""

    max_contract_amount: Decimal
    contract_value: Decimal | None  # at signing, where the form uses it
    provider_cap: Decimal | None  # the limit on the provider's liability
    intervals: int  # how many intervals of service the maximum amount pays for
    clause: str
    events: Sequence[str]


class _Recovery(NamedTuple):
    """Holds forfeited Security that AEMO collected. It is shown as a negative amount."""

    day: date
    amount: Decimal
    event: str


def security(replay: Replay, scope: Scope) -> Report:
    """Report each movement of the Security.

    `forfeited` and `recovered` total the scope's movements. `outstanding` is what was forfeited but
    not yet recovered, at the scope's end. The provider may pay a forfeit ("paid"), or AEMO may take
    it from the guarantee ("drawn").
    """
    position = replay.security  # the Security's present state, with a ledger of its movements
    rows = [row for row in position.ledger if scope.covers(row.at)]
    # Each row has a running balance, which may have been set before the scope's first day.
    up_to_last_day = Scope(last=scope.last)
    rows_to_end = [row for row in position.ledger if up_to_last_day.covers(row.at)]

    def total_of(*movements: MovementKind) -> Decimal:
        return _sum_money(row.amount for row in rows if row.movement in movements)

    summary = {
        "amount": position.amount,
        "forfeited": total_of("forfeited"),
        "recovered": total_of("paid", "drawn"),
        "outstanding": rows_to_end[-1].outstanding if rows_to_end else NO_MONEY,
        "at_risk": position.at_risk,  # what AEMO could still claim, beyond what is forfeited
        "return_due": position.return_due,  # when AEMO must give the Security back
        "return_state": position.return_state,  # such as "held"; None if there is no Security
    }
    return exact_report(summary, Movement._fields, rows)


def payments(replay: Replay, scope: Scope) -> Report:
    """Report what each week, day or month earned, and any Security that was recovered in it."""
    contract = replay.contract
    period_length = scope.by or "week"
    days = [day for day in replay.payments if scope.covers(day.first)]
    earned_by_period = payments_by_period(contract, days, period_length)
    recovered_by_period = _recoveries_by_period(contract, scope, period_length)
    all_recovered = []
    for start, recovered in recovered_by_period.items():
        all_recovered += recovered
        # A recovery gets a row even in a period that has no day of service.
        recovery_days = [recovery.day for recovery in recovered]
        nothing_earned = Payment(first=min(recovery_days), last=max(recovery_days))
        earned_by_period.setdefault(start, nothing_earned)

    rows = []
    for start, payment in sorted(earned_by_period.items()):
        recovered = recovered_by_period.get(start, [])
        # A payment that cites no events is a `nothing_earned`, whose row only shows a recovery.
        topic = Topic.PAYMENT if payment.events else Topic.SECURITY
        # A plain tuple, in the order of `PaymentRow`, since the columns depend on the form.
        rows.append(
            (
                payment.first,
                payment.last,
                *_amounts(contract, payment, recovered).values(),
                contract.form.clauses[topic],
                (*payment.events, *(recovery.event for recovery in recovered)),
                *finality(contract, payment).values(),
            )
        )
    earned = total(days)
    summary = _amounts(contract, earned, all_recovered)
    amount_columns, finality_columns = summary.keys(), finality(contract, earned).keys()
    columns = ("from", "to", *amount_columns, "clause", "events", *finality_columns)
    return _with_finality(exact_report(summary, columns, rows), contract, earned)


def _recoveries_by_period(
    contract: Contract, scope: Scope, period_length: PeriodLength
) -> dict[date, list[_Recovery]]:
    """Group the recoveries of Security in the scope by the first day of their period."""
    by_period = defaultdict(list)
    for recovery in map(_Recovery._make, recoveries(contract)):
        if scope.covers(recovery.day):
            by_period[period_start(contract, recovery.day, period_length)].append(recovery)
    return by_period


def _amounts(
    contract: Contract, payment: Payment, recovered: Iterable[_Recovery]
) -> dict[str, object]:
    """Return the columns of money that this form has, by name and in order."""
    amounts: dict[str, object] = {
        "availability": payment.availability,
        "activation": payment.activation,
    }
    if contract.form.has(Rule.PRE_ACTIVATION):
        amounts["pre_activation"] = payment.pre_activation
        amounts["termination"] = payment.termination
    return amounts | {
        "total": payment.total,
        "gst": payment.gst,
        "total_with_gst": payment.total + payment.gst,
        "security_recovered": _sum_money(recovery.amount for recovery in recovered),
    }


def finality(contract: Contract, earned: Payment) -> dict[str, object]:
    """Return the figures that say whether money is final, how far it may move, and why."""
    figures: dict[str, object] = {
        "final": earned.final,
        "may_rise_by": earned.may_rise_by,
        "may_fall_by": earned.may_fall_by,
    }
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        # Under such a form, failing to deliver also loses the pay for the surrounding days.
        # `may_fall_by` already includes that further loss, so this key is always zero. It is kept
        # only because the report's documented format has it.
        figures["may_also_fall_by"] = NO_MONEY
    return figures | {"waiting": earned.waiting, "caveats": earned.caveats}


def _with_finality(report: Report, contract: Contract, earned: Payment) -> Report:
    """Add the figures of `finality`, except `waiting`, to a report's summary.

    If the money isn't final, also add a notice that says what it is waiting for.
    """
    figures = finality(contract, earned)
    del figures["waiting"]
    report = replace(report, summary={**report.summary, **figures})
    return report if earned.final else with_notices(report, [describe_not_final(earned)])


def invoices(replay: Replay, scope: Scope) -> Report:
    """Report each billing period that ends in the scope: what it earned, was invoiced and paid."""
    if scope.by == "day":
        raise Refusal(Fault("No invoice is for a day.", "Use week or month.", field="--by"))
    contract = replay.contract
    # A bill is what a period earned, with its invoice if it has one. `scope.by` decides only how
    # the days that have no invoice yet are grouped into bills.
    all_bills = replay.invoices_by(scope.by)
    # `last_day` is the last day of the bill's period, or of the contract if that comes sooner.
    bills = [bill for bill in all_bills if scope.covers(last_day(replay, bill))]
    rows = [_invoice_row(contract, bill) for bill in bills]
    summary = {
        "entitled": _sum_money(row.entitled for row in rows),
        "invoiced": _sum_money(row.invoiced for row in rows),
        "difference": _sum_money(row.difference for row in rows),
        "paid": _sum_money(row.paid for row in rows),
        "unpaid": _sum_money(row.unpaid for row in rows),
        "repayable": _sum_money(row.repayable for row in rows),
        "not_yet_invoiced": _sum_money(row.entitled for row in rows if row.invoiced is None),
        "gst": _sum_money(row.gst for row in rows),
        "invoiced_with_gst": _sum_money(row.invoiced_with_gst for row in rows),
        "unpaid_with_gst": _sum_money(row.unpaid_with_gst for row in rows),
    }
    columns = list(InvoiceRow._fields)
    if not contract.form.has(Rule.NON_DELIVERY_PERIOD):
        columns.remove("may_also_fall_by")
    cells_of = attrgetter(*columns)  # gives a row's values for just these columns
    report = exact_report(summary, columns, map(cells_of, rows))
    return _with_finality(report, contract, total([bill.earned for bill in bills]))


def _invoice_row(contract: Contract, bill: Bill) -> InvoiceRow:
    """Lay out one bill as a row of the report `invoices`."""
    period, earned = bill.period, bill.earned
    account = bill.account  # what has been invoiced and paid; None until an invoice is issued
    # `bill.drawn` is what AEMO took from the Security to get back an overpayment of this bill. If
    # it took any, cite all of the contract's `SecurityDrawn` events.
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
        invoiced_with_gst=plus_gst(account.invoiced) if account else None,
        final=earned.final,
        may_rise_by=earned.may_rise_by,
        may_fall_by=earned.may_fall_by,
        may_also_fall_by=NO_MONEY,
        waiting=earned.waiting,
        caveats=earned.caveats,
        provider=bill.provider,
        invoice=account.figures[0].name if account else None,
        pay_due=bill.pay_due,
        unpaid_with_gst=bill.unpaid_with_gst,
    )


def liability(replay: Replay, scope: Scope) -> Report:
    """Report the most that the whole contract can pay, and the cap on the provider's liability.

    `scope` is ignored, because these figures are for the whole contract.
    """
    summary = replay.liability._asdict()
    events = summary.pop("events")
    clause = replay.contract.form.clauses[Topic.LIABILITY]
    row = LiabilityRow(**summary, clause=clause, events=events)
    return exact_report(summary, LiabilityRow._fields, [row])


def sensitivity(replay: Replay, scope: Scope) -> Report:
    """Report what would move under each other interpretation of an ambiguous clause.

    The summary has the figures under the interpretations in use, and the rows are changes to them.
    """
    rows = list(alternatives(replay, scope.first, scope.last))
    earned = total([day for day in replay.payments if scope.covers(day.first)])
    summary = {
        "total": earned.total,
        "forfeited": security(replay, scope).summary["forfeited"],
        "final": earned.final,
    }
    return exact_report(summary, Alternative._fields, rows)


def _sum_money(amounts: Iterable[Decimal | None]) -> Decimal:
    """Add up amounts, counting None as nothing."""
    return sum((amount or NO_MONEY for amount in amounts), NO_MONEY)
