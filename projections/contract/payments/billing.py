"""Say which month or week each Trading Day (the market's day) is billed in, and when.

AEMO, the market operator, settles with an unregistered provider by a monthly invoice [10.5]. A
provider that is registered as a Market Participant is settled by the week, through the market's
usual settlement, so this contract sets no deadlines for those invoices [10.4]. Numbers in brackets
are clauses. A provider's status can change during the contract, so one month can hold days that are
billed both ways. The form is the standard contract that was used. Under a form without monthly
billing, every day is billed weekly. The modules `invoices` and `invoice_clocks` use this one.
"""

from collections.abc import Collection, Mapping
from datetime import date
from typing import Literal, NamedTuple, Self

from ncess_domain.calendar import DAY, TICK, add_months
from ncess_domain.codes import Clock, Rule
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.history.view import Entry
from projections.contract.payments.earnings import period_start

BilledBy = Literal["month", "week"]


class BillingPeriod(NamedTuple):
    """A billing period is a whole month or a whole week of Trading Days."""

    first: date
    by: BilledBy

    @classmethod
    def around(cls, contract: Contract, day: date, by: BilledBy) -> Self:
        """Return the month or the week that holds a day."""
        return cls(period_start(contract, day, by), by)

    @classmethod
    def of(cls, contract: Contract, invoice: InvoiceIssued) -> Self:
        """Return the period that an invoice says it is for."""
        if invoice.week:  # a day in the week; an invoice gives either a week or a month
            return cls.around(contract, invoice.week, "week")
        return cls(date.fromisoformat(f"{invoice.month}-01"), "month")  # `month` is as "2026-03"

    @property
    def last(self) -> date:
        """Return the period's last day."""
        if self.by == "week":
            return self.first + 6 * DAY
        day_in_next_month = self.first + 31 * DAY
        return day_in_next_month.replace(day=1) - DAY

    @property
    def short_name(self) -> str:
        """Return the month as 2026-01, or the week's first day, for use in an event's name."""
        return str(self.first) if self.by == "week" else str(self)

    def __str__(self) -> str:
        return f"the week of {self.first}" if self.by == "week" else f"{self.first:%Y-%m}"


class Billing:
    """This says how a contract's days of service, from `first_day` to `last_day`, are billed."""

    def __init__(self, contract: Contract, first_day: date, last_day: date) -> None:
        self._contract = contract
        self._first_day = first_day
        self._last_day = last_day
        # A day takes the status that the provider has when it opens, so a change of status counts
        # from the first Trading Day that opens at or after it. Subtracting TICK, the smallest step
        # of time, makes a change exactly at a day's opening count from that same day.
        self._days_status_changes = [
            contract.market.trading_day(moment - TICK) + DAY
            for moment in contract.provider_status.changes_at
        ]

    def billed_by(self, day: date) -> BilledBy:
        """Return whether a day is billed by the month or by the week."""
        is_monthly = self._contract.form.has(Rule.MONTHLY_BILLING) and self._is_unregistered(day)
        return "month" if is_monthly else "week"

    def period_of(self, day: date) -> BillingPeriod:
        """Return the period in which a day ought to be billed."""
        return BillingPeriod.around(self._contract, day, self.billed_by(day))

    def ways_billed(self, first: date, last: date) -> Collection[BilledBy]:
        """Return how the days from `first` to `last` are billed: by month, by week, or both."""
        ways = map(self.billed_by, self._one_day_of_each_status(first, last))
        return dict.fromkeys(ways).keys()  # without repeats, in order

    def last_day_billed_alike(self, day: date) -> date:
        """Return the month's last day, or the day before the next change of status if sooner."""
        month_ends = BillingPeriod.around(self._contract, day, "month").last
        status_ends = (change - DAY for change in self._days_status_changes if change > day)
        return min([month_ends, *status_ends])

    def invoice_covering(
        self, day: date, invoices: Mapping[BillingPeriod, Entry[Event]]
    ) -> BillingPeriod | None:
        """Return the period whose invoice pays for a day, or None if no invoice does.

        Normally a monthly invoice covers only the month's monthly-billed days, and a weekly invoice
        only the week's weekly-billed days. But a user may record a monthly invoice for a month that
        is all billed weekly, or the reverse. That invoice can cover any day of its period. If two
        invoices could cover a day, the one that was issued first does.
        """
        usual = self.period_of(day)
        opposite_way: BilledBy = "week" if usual.by == "month" else "month"
        unusual = BillingPeriod.around(self._contract, day, opposite_way)
        candidates = [usual] if usual in invoices else []
        if unusual in invoices and not self._has_days_billed_its_way(unusual):
            candidates.append(unusual)

        def order_of_issue(period: BillingPeriod) -> tuple[date, int]:
            invoice = invoices[period]
            return invoice.at.date(), invoice.place  # `place` is its order in the record

        return min(candidates, key=order_of_issue, default=None)

    def has_deadlines(self, period: BillingPeriod) -> bool:
        """Say whether the deadlines for paying and disputing apply to a period's invoice.

        They do if the invoice covers a day on which the provider was unregistered [10.5(a)].
        """
        # Some forms are only for a facility registered in the market, which settles its weeks.
        form_is_for_registered = self._contract.form.registered
        if form_is_for_registered and period.by == "week":
            return False
        days = self._one_day_of_each_status(period.first, period.last)
        # As in `invoice_covering`, a monthly invoice for a month that is all billed weekly (or the
        # reverse) covers every day of its period.
        covered_days = [day for day in days if self.billed_by(day) == period.by] or days
        return any(self._is_unregistered(day) for day in covered_days)

    def issue_due(self, period: BillingPeriod) -> date | None:
        """Return when AEMO has to issue a period's invoice, or None if it needn't issue one.

        It must only if the form sets such a deadline, and the period is a month that has some days
        which are billed monthly.
        """
        form = self._contract.form
        if not form.has(Clock.INVOICE_ISSUE) or period.by != "month":
            return None
        if not self._has_days_billed_its_way(period):
            return None
        # January's invoice is due on, say, the sixth Business Day after the end of February.
        next_month_ends = add_months(period.first, 2) - DAY
        return self._contract.business_days.after(next_month_ends, form.allows.invoice_issue_day)

    def pay_due(self, invoice: Entry[Event]) -> date:
        """Return when AEMO has to pay an invoice or a revision [10.5(b), (g)]."""
        days_allowed = self._contract.form.allows.invoice_pay_days
        return self._contract.business_days.after(invoice.at.date(), days_allowed)

    def _has_days_billed_its_way(self, period: BillingPeriod) -> bool:
        """Say whether a month has a day billed by the month, or a week a day billed by the week."""
        return period.by in self.ways_billed(period.first, period.last)

    def _is_unregistered(self, day: date) -> bool:
        """Say whether the provider isn't a Market Participant as a Trading Day opens."""
        day_opens = self._contract.market.start_of_trading_day(day)
        return self._contract.provider_status.at(day_opens) != "market-participant"

    def _one_day_of_each_status(self, first: date, last: date) -> list[date]:
        """Return a sample day for each status that the provider has in a range of days.

        The samples are the range's first day (or the first day of service, if that is later), and
        each later day of service in the range on which the status changes.
        """
        first = max(first, self._first_day)
        last = min(last, self._last_day)
        return [first, *(day for day in self._days_status_changes if first < day <= last)]
