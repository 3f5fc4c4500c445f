"""Says whether a contract's books can be closed for a month, for `ncess settle --close`.

A close is a `PeriodClosed` event. It covers its month and all before it, and fixes their rows in
the accounts. A `Replay` holds a contract's figures as at the date of the close, and its
`view.later` has the events that are on record but dated after that. A `Payment` is what was earned
from its `first` day to its `last`. Money isn't "final" while it rests on something unproven, such
as an estimated meter reading.
"""

from datetime import date
from typing import Literal, NamedTuple

from ncess_domain.calendar import DAY, add_months
from ncess_domain.events.base import Event
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.history.view import Entry, View
from projections.contract.payments.earnings import Payment, total
from projections.contract.replay import Replay

CloseAction = Literal["close", "none"]


class MonthClosing(NamedTuple):
    """Says what to do about one contract's books for a month."""

    action: CloseAction
    earned: Payment | None  # by the days that the close would newly cover; None if there are none
    last_close: Entry[PeriodClosed] | None  # the close of the latest month that has one
    why: str


def month_closing(replay: Replay, whole_record: View, month: date) -> MonthClosing:
    """Say whether to close a month, given by its first day. `whole_record` has no cutoff."""
    closes = whole_record.of(PeriodClosed)
    last_close = max(closes, key=lambda close: close.event.month, default=None)
    first = last_close.event.first_open_day if last_close else date.min
    last = add_months(month, 1) - DAY
    if last_close and first > last:
        return MonthClosing("none", None, last_close, f"{last_close.name} has closed it already.")

    if days := [day for day in replay.payments if first <= day.first <= last]:
        return MonthClosing("close", total(days), last_close, "")
    billing = replay.view.of(InvoiceIssued, InvoiceRevised, PaymentMade)
    has_billing = any(first <= entry.at.date() <= last for entry in billing)
    if has_billing or (last_close and _may_have_moved_since(last_close, replay.view)):
        return MonthClosing("close", None, last_close, "")
    why = "There is nothing to close: no open month up to this one has service, invoices or cash."
    return MonthClosing("none", None, last_close, why)


def _may_have_moved_since(close: Entry[Event], view: View) -> bool:
    """Say whether anything was recorded, or has happened, that an earlier close didn't see.

    That may have changed what closed months earned, which the next open month carries as an
    adjustment, even after the contract has ended.
    """
    if max(view.recorded_at, default=0) > close.version:
        return True
    return any(entry.at > close.at for entry in view.entries)
