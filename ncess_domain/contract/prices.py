"""Works out what one MW earns for being available in one interval, and what one MWh earns.

The ledger is the list of intervals in which the service is owed. A contract quotes its availability
price per year or per day (its form says which), per half-hour Trading Interval, or as a lump sum.
This module turns each into dollars per MW for one ledger interval. The MSQ is the MW promised.

Capacity Credits are a separate income for the same MW, for a Capacity Year that starts on
1 October. The offset lowers the price so that those MW aren't paid for twice [Appendix B of the
specification]. `Steps` is a value over time, and each `Step` has a start, a value, and the `entry`
(recorded event) that set it. `step_at(time)` gives the step in force. A form is the standard
contract that the terms are based on. A variation is an agreed change of prices.
"""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.calendar import capacity_year, days_between, days_in_capacity_year
from ncess_domain.events.administration import PricesVaried
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import cents, clamp
from ncess_domain.forms.form import ContractForm
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, View

TRADING_INTERVAL_MINUTES = 30
MINUTES_IN_A_DAY = 24 * 60


class Quote(NamedTuple):
    """Holds an availability price as it was agreed."""

    dollars: Fraction  # per MW
    per: Literal["year", "day", "trading-interval", "ledger-interval"]


class Prices:
    """Holds a contract's prices over time.

    `quotes` is the availability price, and `activation` is the price per MWh delivered, whose
    value is None while the terms give no such price. Both are `Steps`.
    """

    def __init__(
        self,
        view: View,
        form: ContractForm,
        window_minutes: int,
        *,
        all_day: bool,
        offset_days: tuple[date, date] | None,
    ) -> None:
        """Read the prices from the signed terms and the variations in a view of the history.

        The service is owed for `window_minutes` a day. The keywords choose between interpretations
        of the contract:

        - A yearly or daily price is normally spread over the minutes in which the service is owed.
          With `all_day` it is spread over all 24 hours, so that each interval earns less.
        - A year's Capacity Credit income is normally deducted evenly over the whole year. With
          `offset_days` (the contract's first day, and the day after its last) it is all deducted
          over just the contract's days in that year.
        """
        opening = view.opening  # the first event, which is the signing of the contract
        assert isinstance(opening.event, ContractExecuted)
        self._terms = opening.event
        self._form = form
        self.intervals_a_day = window_minutes // form.ledger_minutes  # in which service is owed
        self._offset_days = offset_days
        self.priced_minutes = MINUTES_IN_A_DAY if all_day else window_minutes
        self._signed_quote = _quote_in(self._terms, form) or self._quote_from_lump_sum()

        new_quotes = []
        new_activation_prices: list[Step[Decimal | None]] = []
        for entry in view.of(PricesVaried):
            variation = entry.event
            if quote := _quote_in(variation, form):
                new_quotes.append(Step(variation.start, quote, entry))
            if variation.activation_price is not None:
                new_activation_prices.append(
                    Step(variation.start, variation.activation_price, entry)
                )
        self.quotes = Steps(Step(opening.at, self._signed_quote, opening), new_quotes)
        self.activation: Steps[Decimal | None] = Steps(
            Step(opening.at, self._terms.activation_price, opening), new_activation_prices
        )

        assignments = view.of(CapacityCreditsAssigned)
        self._credits_by_year = {entry.event.year: entry for entry in assignments}
        # What `availability` has worked out, keyed by the `place` (a unique serial number) of the
        # event that set the quote, and by the Capacity Year.
        self._cached_rates: dict[tuple[int, int], Fraction] = {}

    def availability(self, start: datetime) -> Fraction:
        """Return the dollars per MW, after any offset, for the ledger interval that starts then."""
        step = self.quotes.step_at(start)
        quote = step.value
        year = capacity_year(self._form.market.trading_day(start))
        key = (step.entry.place, year)
        if key not in self._cached_rates:
            self._cached_rates[key] = self.rate(quote, year) * self._share_after_offset(quote, year)
        return self._cached_rates[key]

    def sources(self, start: datetime) -> list[Entry[Event]]:
        """Return the events that `availability` rests on: the quote, and any Capacity Credits."""
        entries = [self.quotes.step_at(start).entry]
        year = capacity_year(self._form.market.trading_day(start))
        if year in self._credits_by_year:
            entries.append(self._credits_by_year[year])
        return entries

    def contract_value(self) -> Decimal:
        """Return what full availability would earn on the terms as signed, with no offset."""
        first, until = self._terms.period  # the first day, and the day after the last
        # Add up what one MW would earn from one interval on each day of the term. The rate is taken
        # year by year, since an annual price is spread more thinly over a leap year.
        daily_interval_per_mw = Fraction(0)
        for year in range(capacity_year(first), capacity_year(until) + 1):
            days_that_year = _days_within_capacity_year(year, first, until)
            daily_interval_per_mw += self.rate(self._signed_quote, year) * days_that_year
        return cents(daily_interval_per_mw * self.intervals_a_day * Fraction(self._terms.msq_mw))

    def annual_value(self) -> Decimal:
        """Return what a whole year of full availability would earn as signed, with no offset."""
        year = capacity_year(self._terms.period[0])
        intervals = self.intervals_a_day * days_in_capacity_year(year)
        return cents(self.rate(self._signed_quote, year) * intervals * Fraction(self._terms.msq_mw))

    def days_offset(self, year: int) -> int:
        """Return the number of days over which a Capacity Year's credit income is deducted.

        That is the whole year, unless `offset_days` was given and overlaps the year.
        """
        if self._offset_days:
            days_in_term = _days_within_capacity_year(year, *self._offset_days)
            if days_in_term > 0:
                return days_in_term
        return days_in_capacity_year(year)

    @cached_property
    def service_days(self) -> Sequence[date]:
        """Return the days over which a lump sum is spread."""
        return list(filter(self._terms.is_service_day, days_between(*self._terms.period)))

    def _quote_from_lump_sum(self) -> Quote:
        """Turn the lump sum (`availability_charge`) into a price per MW for each service day.

        Under a form that has a lump sum, a ledger interval is a whole day. The price is per MW so
        that the payment falls if the MSQ is later reduced. A missing lump sum counts as $0, and a
        term with no service days as one day, to avoid dividing by zero.
        """
        per_mw = Fraction(self._terms.availability_charge or 0) / Fraction(self._terms.msq_mw)
        return Quote(per_mw / max(len(self.service_days), 1), "ledger-interval")

    def rate(self, quote: Quote, year: int) -> Fraction:
        """Return the dollars per MW for a ledger interval of a Capacity Year, before any offset."""
        minutes = self._form.ledger_minutes
        if quote.per == "ledger-interval":
            return quote.dollars
        if quote.per == "trading-interval":
            return quote.dollars * minutes / TRADING_INTERVAL_MINUTES
        if quote.per == "day":
            return quote.dollars * minutes / self.priced_minutes
        priced_minutes_in_year = self.priced_minutes * days_in_capacity_year(year)
        return quote.dollars * minutes / priced_minutes_in_year

    def _share_after_offset(self, quote: Quote, year: int) -> Fraction:
        """Return the share of the price, from 0 to 1, that is left after Capacity Credit income."""
        if year not in self._credits_by_year or not quote.dollars:
            return Fraction(1)  # there is no income to deduct, or no price to deduct it from
        assignment = self._credits_by_year[year].event
        credits = Fraction(assignment.mw)
        msq = Fraction(self._terms.msq_mw)
        baseline = Fraction(self._terms.baseline_mw or 0)

        # Find what the contract would pay, at the signed MSQ, over the days of the deduction. The
        # whole year's credit income is set against that, so fewer days mean a smaller share. Only
        # the intervals in which service is owed count, even if the price is spread over all.
        payments = self.rate(quote, year) * msq * self.intervals_a_day * self.days_offset(year)

        # The baseline is the MW that the site would give without the contract. The contract buys
        # the band from the baseline up to baseline + MSQ, and only credits in that band are paid
        # for twice. With a baseline of 2 and an MSQ of 5, the band is 2 to 7. Of 10 credits, the 2
        # below it and the 3 above it are unrelated, and the income from the other 5 is deducted.
        # Fewer credits than the baseline give a negative income, and the share is clamped to 1.
        unrelated_credits = baseline + max(Fraction(0), credits - baseline - msq)
        credit_income = (credits - unrelated_credits) * Fraction(assignment.price or 0)
        return clamp((payments - credit_income) / payments, 0, 1)


def _days_within_capacity_year(year: int, first: date, until: date) -> int:
    """Count the days from `first` to `until` in a Capacity Year. No overlap gives 0 or less."""
    year_starts = date(year, 10, 1)
    next_year_starts = date(year + 1, 10, 1)
    return (min(until, next_year_starts) - max(first, year_starts)).days


def _quote_in(event: ContractExecuted | PricesVaried, form: ContractForm) -> Quote | None:
    """Return the availability price that an event states, or None if it states none."""
    if event.availability_price is not None:
        return Quote(Fraction(event.availability_price), form.price_per)
    if event.availability_price_per_interval is not None:
        return Quote(Fraction(event.availability_price_per_interval), "trading-interval")
    return None
