"""Refuses to record one transfer twice: once by hand, and once from a payment run's draft.

The payment run drafts a `PaymentMade` for all that is unpaid on an invoice, and its note gives the
last version of the record that it saw. A payment "by hand" is any other. The two seldom share a
date or a name, so the usual search for repeats misses them. Only new payments are checked, and
those by hand whose amount or invoice is being corrected. A real overpayment can always be recorded.
An entry's `place` is the version that first recorded it. Amounts are without GST, the sales tax.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from fractions import Fraction

from ncess_domain.aggregate import Violation
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.exact import GST
from ncess_domain.faults import Fault
from ncess_domain.history.view import Entry, View

_CENT = Fraction(1, 100)  # adding GST and taking it off again moves an amount by less than this

_Figure = Entry[InvoiceIssued | InvoiceRevised]
_Payment = Entry[PaymentMade]
_Period = str | date | None  # an invoice's month or week


def payments_recorded_twice(view: View, last_stored_version: int) -> Iterator[Violation]:
    """Yield a violation for each new payment that repeats one which was recorded before it."""
    all_payments = view.of(PaymentMade)
    if all(payment.event.drafted_from is None for payment in all_payments):
        return
    figures: dict[_Period, list[_Figure]] = defaultdict(list)
    for figure in view.of(InvoiceIssued, InvoiceRevised):
        figures[_period_of(view, figure.name)].append(figure)
    payments: dict[_Period, list[_Payment]] = defaultdict(list)
    for payment in all_payments:
        payments[_period_of(view, payment.event.invoice)].append(payment)
    payments.pop(None, None)  # a payment that names no invoice is refused for that

    for period, its_payments in payments.items():
        for payment in its_payments:
            if _amount(payment) > 0 and _is_to_be_checked(view, payment, last_stored_version):
                # A correction's reason says why it is corrected, and not why it was paid twice.
                first_reason = view.records[payment.place - 1].event.reason
                event = payment.event.model_copy(update={"reason": first_reason})
                yield from _violations(payment._replace(event=event), its_payments, figures[period])


def _is_to_be_checked(view: View, payment: _Payment, last_stored_version: int) -> bool:
    """Say whether a payment is new, or is one by hand that gets another amount or invoice."""
    if payment.place > last_stored_version:
        return True
    if payment.version <= last_stored_version or payment.event.drafted_from is not None:
        return False
    stored = view.records[payment.place - 1].event
    for record in view.records[payment.place : last_stored_version]:
        if record.event.corrects and view.name_for_alias(record.event.corrects) == payment.name:
            stored = record.event
    return not (
        isinstance(stored, PaymentMade)
        and _is_same_amount(payment, payment._replace(event=stored))
        and _period_of(view, stored.invoice) == _period_of(view, payment.event.invoice)
    )


def _violations(
    payment: _Payment, payments: Collection[_Payment], figures: Sequence[_Figure]
) -> Iterator[Violation]:
    """Yield a violation if a payment repeats an earlier one of its invoice's `payments`."""
    earlier = [other for other in payments if other.place < payment.place]
    figures_by_then = [figure for figure in figures if figure.place < payment.place] or figures
    paid = sum(map(_amount, earlier), _amount(payment))
    overpays = paid - Fraction(figures_by_then[-1].event.amount) >= _CENT
    was_repaid = any(_amount(other) < 0 for other in earlier)
    for other in reversed(earlier):
        # One of two suppliers can be paid twice while their invoice as a whole isn't overpaid.
        repeats_a_share = _is_same_share(payment, other) and not was_repaid
        if (overpays or repeats_a_share) and (fault := _repeat_fault(payment, other)):
            yield Violation(payment, fault, involves=(other.name,))
            return


def _repeat_fault(payment: _Payment, earlier: _Payment) -> Fault | None:
    """Say how a payment of too much repeats an earlier one, or return None if it doesn't."""
    drafted_from = payment.event.drafted_from
    if drafted_from is not None:
        if earlier.place <= drafted_from or _amount(earlier) <= 0:
            return None  # the draft allowed for it, or it is a repayment
        return Fault(
            f"The payment {earlier.name} was recorded on this invoice after this one was drafted. "
            "Together they would pay too much, so they are probably the same transfer.",
            "Draft the payment run again. If both transfers were made, delete this one's note.",
        )
    if earlier.event.drafted_from is None or payment.event.reason:
        return None
    # The bank's figure, which includes GST, may have been typed as the amount without it.
    if _is_same_amount(payment, earlier) or payment.event.amount == earlier.event.amount_with_gst:
        remedy = (
            f"Leave it out, or correct {earlier.name} if its date is wrong. If the invoice really "
            "was paid twice, give this payment a reason."
        )
        if payment.version > payment.place:
            remedy = (
                f"Retract {payment.name} instead. If the invoice really was paid twice, then "
                "record the second payment afresh, with a reason."
            )
        return Fault(
            f"The payment run has recorded this amount on this invoice already, as {earlier.name}. "
            "Recording it again would count the transfer twice.",
            remedy,
        )
    return None


def _is_same_share(payment: _Payment, other: _Payment) -> bool:
    """Say whether two payments are of the same amount, and name the same supplier."""
    supplier, other_supplier = payment.event.paid_to, other.event.paid_to
    if not (supplier and other_supplier):
        return False
    return supplier.casefold() == other_supplier.casefold() and _is_same_amount(payment, other)


def _is_same_amount(payment: _Payment, other: _Payment) -> bool:
    """Say whether two payments are equal, whether each was given with GST or without."""
    return abs(_amount(payment) - _amount(other)) < _CENT


def _amount(payment: _Payment) -> Fraction:
    """Return a payment's amount without GST, unrounded."""
    if payment.event.amount is not None:
        return Fraction(payment.event.amount)
    return Fraction(payment.event.amount_with_gst or 0) / (1 + GST)


def _period_of(view: View, name: str) -> _Period:
    """Return the month or week of the named invoice or revision, or None if there is none."""
    names_followed = set()  # revisions that name each other would otherwise be followed for ever
    while name not in names_followed and (entry := view.find(name)):
        if isinstance(entry.event, InvoiceIssued):
            return entry.event.month or entry.event.week
        if not isinstance(entry.event, InvoiceRevised):
            break
        names_followed.add(name)
        name = entry.event.invoice
    return None
