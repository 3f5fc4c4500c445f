"""What one MW earns in one interval of the ledger, and what one MWh earns when activated."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.calendar import capacity_year, days, days_in_capacity_year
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
    """An availability price in dollars per MW, as it was agreed."""

    dollars: Fraction
    per: Literal["year", "trading-interval", "ledger-interval"]


class Prices:
    """With `all_day`, an annual price is spread over the whole day, and not just the window.

    With `offset_days`, a first day and the day after the last, Capacity Credits are set against
    those days' payments alone.
    """

    def __init__(
        self,
        view: View,
        form: ContractForm,
        window_minutes: int,
        all_day: bool,
        offset_days: tuple[date, date] | None,
    ) -> None:
        opening, variations = view.opening, view.of(PricesVaried)
        assert isinstance(opening.event, ContractExecuted)
        self._terms, self._form = opening.event, form
        self._window_minutes, self._offset_days = window_minutes, offset_days
        self.priced_minutes = MINUTES_IN_A_DAY if all_day else window_minutes
        self._original = _quote(self._terms) or self._share_of_charge()
        self.quotes = Steps(
            Step(opening.at, self._original, opening),
            (Step(e.event.start, quote, e) for e in variations if (quote := _quote(e.event))),
        )
        self.activation: Steps[Decimal | None] = Steps(
            Step(opening.at, self._terms.activation_price, opening),
            (
                Step(entry.event.start, entry.event.activation_price, entry)
                for entry in variations
                if entry.event.activation_price is not None
            ),
        )
        self._credits = {e.event.year: e for e in view.of(CapacityCreditsAssigned)}
        self._rates: dict[tuple[int, int], Fraction] = {}

    def availability(self, start: datetime) -> Fraction:
        """Dollars per MW for the ledger interval that starts then."""
        quote = self.quotes.step_at(start)
        year = capacity_year(self._form.market.trading_day(start))
        if (key := (quote.entry.place, year)) not in self._rates:
            self._rates[key] = self.rate(quote.value, year) * self._offset(quote.value, year)
        return self._rates[key]

    def sources(self, start: datetime) -> list[Entry[Event]]:
        """The events behind `availability`."""
        credits = self._credits.get(capacity_year(self._form.market.trading_day(start)))
        return [self.quotes.step_at(start).entry, *filter(None, [credits])]

    def contract_value(self) -> Decimal:
        """The maximum contract amount at signing, with no extension or offset."""
        terms = self._terms
        first, until = terms.period
        per_mw = Fraction(0)
        for year in range(capacity_year(first), capacity_year(until) + 1):
            per_mw += self.rate(self._original, year) * _days_in(year, first, until)
        intervals_a_day = self._window_minutes // self._form.ledger_minutes
        return cents(per_mw * intervals_a_day * Fraction(terms.msq_mw))

    def days_offset(self, year: int) -> int:
        """The days of a Capacity Year whose payments its Capacity Credits are set against."""
        in_term = _days_in(year, *self._offset_days) if self._offset_days else 0
        return in_term if in_term > 0 else days_in_capacity_year(year)

    @cached_property
    def service_days(self) -> Sequence[date]:
        """The days over which a lump sum is spread."""
        return [*filter(self._terms.is_service_day, days(*self._terms.period))]

    def _share_of_charge(self) -> Quote:
        """A lump sum for the period, by the MW and day, so that a smaller reserve earns less."""
        terms = self._terms
        per_mw = Fraction(terms.availability_charge or 0) / Fraction(terms.msq_mw)
        return Quote(per_mw / max(len(self.service_days), 1), "ledger-interval")

    def rate(self, quote: Quote, year: int) -> Fraction:
        """Dollars per MW for one ledger interval of a Capacity Year, before any offset."""
        minutes = self._form.ledger_minutes
        if quote.per == "ledger-interval":
            return quote.dollars
        if quote.per == "trading-interval":
            return quote.dollars * minutes / TRADING_INTERVAL_MINUTES
        return quote.dollars * minutes / (self.priced_minutes * days_in_capacity_year(year))

    def _offset(self, quote: Quote, year: int) -> Fraction:
        """The share of the price that is left after Capacity Credit payments [Appendix B]."""
        if year not in self._credits or not quote.dollars:
            return Fraction(1)
        terms, assigned = self._terms, self._credits[year].event
        msq, baseline = Fraction(terms.msq_mw), Fraction(terms.baseline_mw or 0)
        credits, capacity_price = Fraction(assigned.mw), Fraction(assigned.price or 0)
        annual = quote.dollars * msq
        if quote.per == "trading-interval":
            annual *= self._window_minutes // TRADING_INTERVAL_MINUTES * days_in_capacity_year(year)
        annual *= Fraction(self.days_offset(year), days_in_capacity_year(year))
        unrelated = baseline + max(Fraction(0), credits - baseline - msq)
        return clamp(((unrelated - credits) * capacity_price + annual) / annual, 0, 1)


def _days_in(year: int, first: date, until: date) -> int:
    return (min(until, date(year + 1, 10, 1)) - max(first, date(year, 10, 1))).days


def _quote(event: ContractExecuted | PricesVaried) -> Quote | None:
    if event.availability_price is not None:
        return Quote(Fraction(event.availability_price), "year")
    if event.availability_price_per_interval is not None:
        return Quote(Fraction(event.availability_price_per_interval), "trading-interval")
    return None
