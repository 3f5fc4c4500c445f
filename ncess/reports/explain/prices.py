"""Describes how an agreed availability price becomes the price of one MW for one interval.

The provider is paid for each interval in which its MW are available. A `Quote` is the price as it
was agreed: for a year, a day or a half-hour Trading Interval, or as one charge for the contract.
`contract.prices` does the arithmetic, and this module only puts it in words, for `ncess explain`.

The provider may also hold Capacity Credits, which the market pays for separately. What those earn
is taken off the price. A Trading Day is the market's day, and a Capacity Year starts on 1 October.
The contract's form is the standard set of terms that it uses.
"""

from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from ncess_domain.calendar import DAY, capacity_year, days_in_capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.prices import TRADING_INTERVAL_MINUTES, Quote
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.exact import counted, format_quantity


def format_number(value: Fraction) -> str:
    """Write a number with commas and up to six decimal places. Prices aren't rounded to cents."""
    return f"{Decimal(format_quantity(value)):,f}"


def priced_at(contract: Contract, day: date, price: Fraction) -> datetime:
    """Find a moment in a Trading Day at which the availability price was `price`.

    If the price changed to `price` during the day, return that time. Otherwise return the day's
    start. A day may have several prices, so callers use this to pick a time for `price_working`.
    """
    day_start = contract.market.start_of_trading_day(day)
    for moment in contract.prices.quotes.changes_at:  # each time that a new quote took effect
        if day_start < moment < day_start + DAY and contract.prices.availability(moment) == price:
            return moment
    return day_start


def price_working(contract: Contract, start: datetime) -> str:
    """Return a sentence that derives the price of the interval that begins at `start`.

    It mentions a deduction only if Capacity Credits were assigned and have changed the price.
    """
    prices = contract.prices
    year = capacity_year(contract.market.trading_day(start))
    quote = prices.quotes.at(start)  # the quote in force then
    division = _describe_division(contract, quote, year)
    agreed_price = prices.rate(quote, year)  # for one MW in one interval, before any deduction
    price = prices.availability(start)  # after any deduction
    events_behind_price = prices.sources(start)
    has_credits = any(
        isinstance(entry.event, CapacityCreditsAssigned) for entry in events_behind_price
    )
    if has_credits and price != agreed_price:
        return (
            f"The price is {division}, or ${format_number(agreed_price)}, less "
            f"${format_number(agreed_price - price)} for what its Capacity Credits earn."
        )
    return f"The price is {division}."


def _describe_division(contract: Contract, quote: Quote, year: int) -> str:
    """Describe the division, such as "$90,000 a year ÷ 365 days ÷ 8 intervals a day"."""
    minutes = contract.form.ledger_minutes  # the length of each interval that is paid for
    quoted = f"${format_number(quote.dollars)}"
    intervals = counted(contract.prices.priced_minutes // minutes, "interval")
    if quote.per == "day":
        return f"{quoted} a day ÷ {intervals} a day"
    if quote.per == "year":
        return f"{quoted} a year ÷ {days_in_capacity_year(year)} days ÷ {intervals} a day"
    if quote.per == "trading-interval":
        if minutes == TRADING_INTERVAL_MINUTES:
            return f"{quoted} a Trading Interval"
        parts = format_number(Fraction(TRADING_INTERVAL_MINUTES, minutes))
        return f"{quoted} a Trading Interval ÷ {parts} intervals of {minutes} minutes"
    # Otherwise the terms give one charge for the whole contract, which is spread over its MW and
    # its days of service. The charge is an optional field, hence `or 0`.
    charge = format_number(Fraction(contract.terms.availability_charge or 0))
    mw = format_number(Fraction(contract.terms.msq_mw))  # the MW contracted for
    service_days = counted(len(contract.prices.service_days), "service day")
    return f"the charge of ${charge} ÷ {mw} MW ÷ {service_days}"
