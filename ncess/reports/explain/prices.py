"""How the price of one MW for one interval comes from the price that was agreed."""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from ncess_domain.calendar import DAY, capacity_year, days_in_capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.prices import TRADING_INTERVAL_MINUTES, Quote
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import counted, plain


def figure(value: Fraction) -> str:
    """To six places, since only a day's total is rounded to cents."""
    return f"{Decimal(plain(value)):,f}"


def priced_at(contract: Contract, day: date, price: Fraction) -> datetime:
    """A moment of a Trading Day at which this was the price, which may be varied within a day."""
    prices, opening = contract.prices, contract.market.opening(day)
    varied = (at for at in prices.quotes.changes_at if opening < at < opening + DAY)
    return next((at for at in varied if prices.availability(at) == price), opening)


def price_working(contract: Contract, start: datetime) -> str:
    """Of the interval that starts then."""
    prices, year = contract.prices, capacity_year(contract.market.trading_day(start))
    quote = prices.quotes.at(start)
    text, agreed = _spread(contract, quote, year), prices.rate(quote, year)
    price = prices.availability(start)
    credited = any(isinstance(e.event, CapacityCreditsAssigned) for e in prices.sources(start))
    if credited and price != agreed:
        return (
            f"The price is {text}, or ${figure(agreed)}, less ${figure(agreed - price)} "
            "for what its Capacity Credits earn."
        )
    return f"The price is {text}."


def _spread(contract: Contract, quote: Quote, year: int) -> str:
    """The sum that `Prices.rate` does, in words."""
    minutes, stated = contract.form.ledger_minutes, f"${figure(quote.dollars)}"
    if quote.per == "year":
        days, each_day = days_in_capacity_year(year), contract.prices.priced_minutes // minutes
        return f"{stated} a year ÷ {days} days ÷ {counted(each_day, 'interval')} a day"
    if quote.per == "trading-interval":
        parts = Fraction(TRADING_INTERVAL_MINUTES, minutes)
        divided = f" ÷ {figure(parts)} intervals of {minutes} minutes" * (parts != 1)
        return f"{stated} a Trading Interval{divided}"
    terms, served = contract.terms, counted(len(contract.prices.service_days), "service day")
    charge, mw = (figure(Fraction(e or 0)) for e in (terms.availability_charge, terms.msq_mw))
    return f"the charge of ${charge} ÷ {mw} MW ÷ {served}"
