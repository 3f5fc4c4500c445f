"""Works out the accounts of each calendar month, in dollars without GST (the sales tax).

A replay is the contract as it was known at one version of its record, and stood at one time. A
closed month is read from the replay of its closing, and an open month from the present replay. A
month is given by its first day, and its earnings are those of the Trading Days that start in it.

A `RunningTotals` has everything from the contract's start up to one month's end, in one replay. A
month's movements are its running totals less those of the month before, each in its own replay. So
whatever comes to light about a closed month lands in the first month that was still open, and the
months always add up to the last one's totals. The Security is the provider's guarantee.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months, last_moment, start_of
from ncess_domain.codes import Topic
from ncess_domain.events.settlement import InvoiceIssued, InvoiceRevised, PaymentMade
from ncess_domain.exact import NO_MONEY
from ncess_domain.history.view import E, Entry, distinct
from projections.contract.accounts.closes import Closing, closings
from projections.contract.payments.earnings import Payment, recoveries, total
from projections.contract.payments.invoices import Account
from projections.contract.replay import Replay


class RunningTotals(NamedTuple):
    """Holds the money from the contract's start up to one month's end."""

    earned: Decimal = NO_MONEY
    invoiced: Decimal = NO_MONEY
    paid: Decimal = NO_MONEY
    security_recovered: Decimal = NO_MONEY  # negative, since the provider loses it
    # The name of each invoice, revision and payment that is counted, by the version that counts.
    names_by_version: Mapping[int, str] = {}


class MonthOfAccounts(NamedTuple):
    """Holds one month's movements, and the balances at its end."""

    month: date
    closing: Closing | None  # None while the month is open
    earned: Decimal  # by its own Trading Days
    adjustment: Decimal  # how far all earlier months' earnings have moved since the month before
    invoiced: Decimal
    paid: Decimal
    security_recovered: Decimal  # is settled apart from invoices, and is in neither balance
    accrued: Decimal  # earned and not invoiced
    payable: Decimal  # invoiced and not paid
    in_doubt: Payment  # the total of the days up to its end whose money isn't final
    clause: str
    events: tuple[str, ...]  # its close, what its earnings rest on, its invoices and its payments


def monthly_accounts(present: Replay) -> list[MonthOfAccounts]:
    """Return the accounts of each month, from the start of the service to the as-at.

    They start sooner if any money is dated sooner. They run on past the contract's end, because
    invoices, payments and corrections do.
    """
    months: list[MonthOfAccounts] = []
    totals_before = RunningTotals()
    first_open_day = date.min
    for books in _books_in_order(present):
        # The first month is judged in the same replay as its figures. So a corrected start date
        # can neither add a row to the closed months, nor take one away.
        month = first_open_day if months else max(first_open_day, books.first_month)
        while month < books.first_day_not_covered:
            totals = books.totals_before(add_months(month, 1))
            months.append(books.accounts_of(month, totals, totals_before))
            totals_before = totals
            month = add_months(month, 1)
        first_open_day = books.first_day_not_covered
    return months


def _books_in_order(present: Replay) -> list["_Books"]:
    """Return the books of each closing, earliest first, and then those of the present."""
    all_closings = closings(present.view)
    cutoffs = [(closing.version, last_moment(closing.at)) for closing in all_closings]
    replays = present.as_known_at(cutoffs)
    closed_books = map(_Books, replays, all_closings)
    return [*closed_books, _Books(present, closing=None)]


class _Books:
    """Holds the money of one replay, and adds it up to the end of any month."""

    def __init__(self, replay: Replay, closing: Closing | None) -> None:
        self._closing = closing
        self._clause = replay.contract.form.clauses[Topic.PAYMENT]
        self._opening_name = replay.view.opening.name
        self._days = replay.payments  # what each Trading Day earned, in order
        self._accounts = [*replay.accounts.values(), _payments_ahead_of_their_invoices(replay)]
        self._recoveries = list(recoveries(replay.contract))

        days_with_money = list(self._days_with_money(replay))
        earliest_start = replay.contract.dates.last.earliest_start
        self.first_month = min([earliest_start, *days_with_money]).replace(day=1)
        if closing:
            self.first_day_not_covered = closing.first_open_day
        else:
            # A charge for getting ready can belong to a day that is still to come.
            last_day = max([replay.view.today, *days_with_money])
            self.first_day_not_covered = add_months(last_day.replace(day=1), 1)

    def _days_with_money(self, replay: Replay) -> Iterator[date]:
        """Yield each day on which anything was earned, invoiced, paid or recovered."""
        for earnings in self._days:
            yield earnings.first
        for entry in replay.view.of(InvoiceIssued, InvoiceRevised, PaymentMade):
            yield entry.at.date()
        for day, _amount, _name in self._recoveries:
            yield day

    def totals_before(self, next_month: date) -> RunningTotals:
        """Add up all the money that is dated before a month."""
        invoiced = paid = NO_MONEY
        names_by_version: dict[int, str] = {}
        for account in self._accounts:
            figures = _dated_before(account.figures, start_of(next_month))
            payments = _dated_before(account.payments, start_of(next_month))
            account_so_far = account._replace(figures=figures, payments=payments)
            if figures:
                invoiced += account_so_far.invoiced
            paid += account_so_far.paid
            names_by_version |= {entry.version: entry.name for entry in figures}
            names_by_version |= {entry.version: entry.name for entry in payments}
        recovered = (amount for day, amount, _name in self._recoveries if day < next_month)
        return RunningTotals(
            earned=sum((day.total for day in self._days if day.first < next_month), NO_MONEY),
            invoiced=invoiced,
            paid=paid,
            security_recovered=sum(recovered, NO_MONEY),
            names_by_version=names_by_version,
        )

    def accounts_of(
        self, month: date, totals: RunningTotals, totals_before: RunningTotals
    ) -> MonthOfAccounts:
        """Return a month's accounts, given the totals at its end and in the row before it."""
        last_day = add_months(month, 1) - DAY
        days_so_far = [day for day in self._days if day.first <= last_day]
        earned = total([day for day in days_so_far if day.first >= month])
        names = [self._closing.name] if self._closing else []
        names += [self._opening_name, *earned.events]
        for version, name in totals.names_by_version.items():
            if version not in totals_before.names_by_version:
                names.append(name)
        return MonthOfAccounts(
            month=month,
            closing=self._closing,
            earned=earned.total,
            adjustment=totals.earned - earned.total - totals_before.earned,
            invoiced=totals.invoiced - totals_before.invoiced,
            paid=totals.paid - totals_before.paid,
            security_recovered=totals.security_recovered - totals_before.security_recovered,
            accrued=totals.earned - totals.invoiced,
            payable=totals.invoiced - totals.paid,
            in_doubt=total([day for day in days_so_far if not day.final]),
            clause=self._clause,
            events=distinct(names),
        )


def _payments_ahead_of_their_invoices(replay: Replay) -> Account:
    """Return an account of the payments whose invoices are dated after the replay's as-at.

    No invoice's own account has them yet, but the money has left the bank.
    """
    accounts = replay.accounts.values()
    accounted_for = {payment.name for account in accounts for payment in account.payments}
    payments = [entry for entry in replay.view.of(PaymentMade) if entry.name not in accounted_for]
    return Account(figures=(), payments=payments, disagreements=(), answers=())


def _dated_before(entries: Sequence[Entry[E]], moment: datetime) -> Sequence[Entry[E]]:
    """Return the entries, which are in time order, that are dated before a moment."""
    return entries[: bisect_left(entries, moment, key=attrgetter("at"))]
