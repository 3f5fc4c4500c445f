"""Billing periods: which days are billed by month, and which by week."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date
from operator import attrgetter
from typing import Literal, NamedTuple, Self

from ncess_domain.calendar import DAY, TICK, add_months
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.forms.codes import Clock, Rule
from ncess_domain.history.view import Entry
from projections.contract.payments.earnings import Payment, period_start

BilledBy = Literal["month", "week"]


class BillingPeriod(NamedTuple):
    """A whole Trading Month or Trading Week."""

    first: date
    by: BilledBy

    @classmethod
    def around(cls, contract: Contract, day: date, by: BilledBy) -> Self:
        return cls(period_start(contract, day, by), by)

    @classmethod
    def of(cls, contract: Contract, invoice: InvoiceIssued) -> Self:
        if invoice.week:
            return cls.around(contract, invoice.week, "week")
        return cls(date.fromisoformat(f"{invoice.month}-01"), "month")

    @property
    def last(self) -> date:
        if self.by == "week":
            return self.first + 6 * DAY
        return (self.first + 31 * DAY).replace(day=1) - DAY

    def __str__(self) -> str:
        return f"the week of {self.first}" if self.by == "week" else f"{self.first:%Y-%m}"


class Billing:
    """How the Trading Days from `first` to `last` are billed."""

    def __init__(self, contract: Contract, first: date, last: date) -> None:
        self._contract, self._first, self._last = contract, first, last
        # A day takes the status that the provider has when it opens.
        changes = contract.provider_status.changes_at
        self._changes = [contract.market.trading_day(moment - TICK) + DAY for moment in changes]

    def period(self, day: date) -> BillingPeriod:
        """The period in which a day is to be billed."""
        return BillingPeriod.around(self._contract, day, self.by(day))

    def by(self, day: date) -> BilledBy:
        monthly = self._contract.form.has(Rule.MONTHLY_BILLING) and self._unregistered(day)
        return "month" if monthly else "week"

    def ways(self, first: date, last: date) -> Collection[BilledBy]:
        """The ways in which the days between these two are billed."""
        return dict.fromkeys(map(self.by, self._turning_days(first, last))).keys()

    def runs(self, days: Sequence[Payment]) -> Iterator[Sequence[Payment]]:
        """Days in order, split wherever a week, a month or a change of status begins."""
        position = 0
        while position < len(days):
            day = days[position].first
            ends = (BillingPeriod.around(self._contract, day, by).last for by in ("week", "month"))
            last = min(*ends, *(change - DAY for change in self._changes if change > day))
            stop = bisect_right(days, last, position, key=attrgetter("first"))
            yield days[position:stop]
            position = stop

    def invoice_covering(
        self, day: date, issued: Mapping[BillingPeriod, Entry[Event]]
    ) -> BillingPeriod | None:
        """Return the period whose invoice pays for this day, given each period's first invoice.

        An invoice covers the days of its period that are billed its way. If none is, as when a
        weekly payer's month is recorded whole, it covers those that no earlier invoice does.
        """
        usual = self.period(day)
        other = BillingPeriod.around(
            self._contract, day, "week" if usual.by == "month" else "month"
        )
        periods = [usual, other] if other in issued and not self._is_billed(other) else [usual]
        return min(
            (period for period in periods if period in issued),
            key=lambda period: (issued[period].at.date(), issued[period].place),
            default=None,
        )

    def has_clocks(self, period: BillingPeriod) -> bool:
        """Whether its invoice covers a day on which the provider was unregistered [10.5(a)]."""
        if self._contract.form.registered and period.by == "week":
            return False  # the WEM Rules settle it
        days = self._turning_days(period.first, period.last)
        return any(map(self._unregistered, [d for d in days if self.by(d) == period.by] or days))

    def issue_due(self, period: BillingPeriod) -> date | None:
        """None where AEMO issues no invoice of its own, as for a Market Participant [10.4]."""
        form = self._contract.form
        if not (form.has(Clock.INVOICE_ISSUE) and period.by == "month" and self._is_billed(period)):
            return None
        next_month_ends = add_months(period.first, 2) - DAY
        return self._contract.business_days.after(next_month_ends, form.allows.invoice_issue_day)

    def _is_billed(self, period: BillingPeriod) -> bool:
        return period.by in self.ways(period.first, period.last)

    def _unregistered(self, day: date) -> bool:
        contract = self._contract
        return contract.provider_status.at(contract.market.opening(day)) != "market-participant"

    def _turning_days(self, first: date, last: date) -> list[date]:
        """The first of these days, and each on which the provider's status changes."""
        first, last = max(first, self._first), min(last, self._last)
        return [first, *(day for day in self._changes if first < day <= last)]
