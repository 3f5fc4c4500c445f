"""Lays out the payment run, `ncess settle --pay`, and drafts its `PaymentMade` events.

A `Transfer` is one payment to make on an invoice, with GST (the sales tax), and its `bill` is the
month or week that was invoiced. A draft is a mapping of an event's fields, which the caller writes
to a file for a person to check and append. A ref is the name that an event is recorded under. A
`Replay` holds a contract's figures as at some time, and its `History` has every stored event.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import Literal, NamedTuple

from ncess.reports.exact_values import exact_report
from ncess.reports.settlement import ContractDrafts, claim_ref, settle_display
from ncess.results import Report
from ncess_domain.calendar import last_moment, start_of
from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.settlement import DRAFTED_NOTE
from ncess_domain.exact import NO_MONEY, counted
from ncess_domain.history.records import History
from ncess_domain.history.view import distinct
from projections.contract.analyses.payment_run import Transfer, transfers
from projections.contract.payments.invoices import accounts, is_settled_by_the_market
from projections.contract.replay import Replay

_NOTHING_TO_PAY = (
    "The run found nothing unpaid on the invoices issued by its date. "
    "It pays only recorded invoices, so settle any period that has none, and run it again."
)


class TransferRow(NamedTuple):
    """Holds what is to be paid to one supplier on one invoice."""

    contract: str
    provider: str
    invoice: str  # as first issued
    due: date | None  # None if the contract sets no date
    amount_with_gst: Decimal | None  # None while the action is "wait"
    action: Literal["pay", "wait"]
    paid_through: Literal["bank", "market"]
    period: str
    ref: str | None  # of the drafted event
    why: str
    clause: str
    events: Sequence[str]


def pay_contract(replay: Replay, history: History, at: date) -> ContractDrafts[TransferRow]:
    """List one contract's payments for a run on the date or time `at`, and draft their events."""
    if not replay.accounts:  # with no invoice on record, the bills needn't be worked out
        return ContractDrafts([], [])
    contract = replay.contract
    used_refs = {record.name for record in history.records}
    paid_on = min(last_moment(at), replay.view.as_at)
    rows, drafts = [], []
    for transfer in transfers(replay, accounts(Contract(history.view())), paid_on):
        bill, ref = transfer.bill, None
        if transfer.amount_with_gst is not None:
            # Two drafts from the same record get the same ref, so the store takes only one of them.
            ref = claim_ref(f"PAY-{bill.period.short_name}", used_refs)
            drafts.append(_draft_payment(history, transfer, ref, at))
        rows.append(
            TransferRow(
                contract=history.id,
                provider=transfer.provider,
                invoice=transfer.account.figures[0].name,
                due=bill.pay_due,
                amount_with_gst=transfer.amount_with_gst,
                action="pay" if ref else "wait",
                paid_through="market" if is_settled_by_the_market(contract, bill) else "bank",
                period=str(bill.period),
                ref=ref,
                why=" ".join(transfer.cautions),
                clause=contract.form.clauses[Topic.INVOICE],
                events=transfer.account.events,
            )
        )
    return ContractDrafts(rows, drafts)


def _draft_payment(
    history: History, transfer: Transfer, ref: str, at: date
) -> Mapping[str, object]:
    """Return the fields of the event that records a transfer."""
    account = transfer.account
    # A date alone means 00:00, which could put the payment before that day's invoice or repayment.
    end_of_run = last_moment(at)
    earlier = [
        entry.at for entry in (*account.figures, *account.payments) if entry.at <= end_of_run
    ]
    if start_of(at) < max(earlier):
        at = max(earlier)
    fields = {
        "contract": history.id,
        "type": "PaymentMade",
        "ref": ref,
        "at": str(at),
        "invoice": account.figures[0].name,
        "amount_with_gst": f"{transfer.amount_with_gst:f}",
    }
    if len(transfer.bill.suppliers) > 1:
        fields["paid_to"] = transfer.provider
    if account.payments:
        # Without this, an append would take a second equal part on one day for the first, edited.
        fields["reason"] = f"The balance after {counted(len(account.payments), 'other payment')}."
    return {**fields, "note": DRAFTED_NOTE.format(version=history.version)}


def payment_run_report(rows: Sequence[TransferRow]) -> Report:
    """Lay out the payments of one or more contracts, with their totals and cautions."""

    def total_through(*channels: str) -> Decimal:
        amounts = (row.amount_with_gst for row in rows if row.paid_through in channels)
        return sum((amount or NO_MONEY for amount in amounts), NO_MONEY)

    summary = {
        "to_pay": sum(row.action == "pay" for row in rows),
        "amount_with_gst": total_through("bank", "market"),
        "by_bank_transfer": total_through("bank"),
        "through_the_market": total_through("market"),
        "left_out": distinct(row.contract for row in rows if row.action == "wait"),
    }
    warnings = distinct(_warnings(rows))
    display = settle_display(
        "payment run",
        brief="contract provider invoice due amount_with_gst action paid_through",
        no_rows="There is nothing to pay.",
        hidden=() if rows else summary,
    )
    notices = [] if rows else [_NOTHING_TO_PAY]
    return exact_report(
        summary, TransferRow._fields, rows, display=display, notices=notices, warnings=warnings
    )


def _warnings(rows: Sequence[TransferRow]) -> Iterator[str]:
    """Yield each invoice's cautions, and name the contracts that need no bank transfer."""
    for row in rows:
        if row.why:
            yield f"{row.contract}, invoice {row.invoice}: {row.why}"
    if in_the_market := distinct(row.contract for row in rows if row.paid_through == "market"):
        yield (
            "The market's own settlement pays the rows marked market, under "
            f"{', '.join(in_the_market)}. Record them once it has, and make no transfer for them."
        )
