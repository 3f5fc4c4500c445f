"""This module builds an audit pack's sheet "Prices", whose formulas derive each price that is paid.

An audit pack's workbook repeats ncess's arithmetic in spreadsheet formulas, so that it can be
checked. A `Grid` is one such sheet, and an address is a cell reference for other sheets to use.

The provider is paid for keeping its contracted MW (the MSQ) available. The ledger lists each
interval in which that is owed. The price may be agreed by the Capacity Year (from 1 October), by
the day, by the market's half-hour Trading Interval, or as a lump sum, so it is divided down to one
MW for one ledger interval. If the same equipment also earns Capacity Credits, a separate payment
for capacity, the price is reduced so that nothing is paid for twice. In a formula, `[name]` is a
column of the same row. `ncess_price` is ncess's own figure.
"""

from collections.abc import Hashable
from datetime import datetime
from fractions import Fraction

from ncess.pack.live.grid import Grid
from ncess.render.xlsx_writer import Formula
from ncess_domain.calendar import capacity_year, days_in_capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.prices import TRADING_INTERVAL_MINUTES
from ncess_domain.events.settlement import CapacityCreditsAssigned

# These columns work out the offset, which is the reduction in price for Capacity Credits.
_OFFSET_COLUMNS = "credits_mw capacity_price baseline_mw msq_mw annual_amount share_left"


class LivePrices:
    """This class lists each price when it is first asked for, and gives its address."""

    def __init__(self, contract: Contract) -> None:
        self._contract = contract
        assignments = contract.view.of(CapacityCreditsAssigned)
        self._credits_by_year = {entry.event.year: entry.event for entry in assignments}
        for_credits = _OFFSET_COLUMNS if self._credits_by_year else ""
        self.grid = Grid(
            "Prices",
            f"kind capacity_year agreed per divisor {for_credits} price ncess_price check events",
            "Each price as agreed, and what it comes to. An availability price is for one MW in "
            "one interval of the ledger.",
        )
        self._addresses: dict[Hashable, str] = {}  # of the prices that are listed already

    def availability(self, start: datetime) -> str:
        """Return the address of the availability price for the interval that begins at `start`."""
        contract = self._contract
        in_force = contract.prices.quotes.step_at(start)  # the price can be varied over time
        quote = in_force.value  # the price as agreed: so many `dollars` a MW, `per` some period
        quoting_event = in_force.entry  # the terms, or the variation that set this price
        year = capacity_year(contract.market.trading_day(start))
        # A lump sum's price is the same in every year. Any other price has a row for each year.
        # Only a lump sum is quoted by the ledger interval, as ncess has already divided it down.
        is_lump_sum = quote.per == "ledger-interval"
        listed_year = None if is_lump_sum else year
        key = (quoting_event.name, listed_year)
        if key in self._addresses:
            return self._addresses[key]

        # Price = the agreed figure ÷ its divisor, × the share left after any Capacity Credits.
        # A price of zero has nothing to reduce, and finding its share would divide by zero.
        cells = self._agreed_cells(quote.dollars, quote.per, year)
        price = "[agreed]/[divisor]"
        if year in self._credits_by_year and quote.dollars:
            cells |= self._credit_offset_cells(year)
            price += "*[share_left]"
        row = self.grid.add(
            kind="availability",
            capacity_year=listed_year,
            price=Formula(price),
            ncess_price=contract.prices.availability(start),
            events=[entry.name for entry in contract.prices.sources(start)],
            **cells,
        )
        self._addresses[key] = self.grid.cell("price", row)
        return self._addresses[key]

    def as_agreed(self, kind: str, price: Fraction, per: str) -> str:
        """Return the address of a price that needs no working, such as the price of a MWh."""
        if (kind, price) not in self._addresses:
            row = self.grid.add(kind=kind, agreed=price, per=per, price=Formula("[agreed]"))
            self._addresses[kind, price] = self.grid.cell("price", row)
        return self._addresses[kind, price]

    def _agreed_cells(self, dollars: Fraction, per: str, year: int) -> dict[str, object]:
        """Return the agreed figure, and the divisor that makes it a price per MW and interval."""
        contract = self._contract
        minutes = contract.form.ledger_minutes
        # A yearly or daily price is spread over `priced_minutes` of each day. Those are the hours
        # in which the service is owed or, in some contracts, the whole day.
        intervals_a_day = contract.prices.priced_minutes // minutes
        agreed = dollars
        if per == "ledger-interval":  # a lump sum, whose ledger has one interval a service day
            # `dollars` is already divided down, so start again from the lump sum in the terms.
            service_days = max(1, len(contract.prices.service_days))  # never divide by zero
            agreed = Fraction(contract.terms.availability_charge or 0)
            divisor = f"{contract.terms.msq_mw:f}*{service_days}"
            unit = "whole period: divided by the original MW × service days"
        elif per == "trading-interval":
            divisor = f"{TRADING_INTERVAL_MINUTES}/{minutes}"
            unit = "MW and Trading Interval: divided by the ledger's intervals in one"
        elif per == "day":
            divisor = f"{intervals_a_day}"
            unit = "MW and day: divided by intervals a day"
        else:
            divisor = f"{intervals_a_day}*{days_in_capacity_year(year)}"
            unit = "MW and year: divided by intervals a day × days"
        return {"agreed": agreed, "per": unit, "divisor": Formula(divisor, style="plain")}

    def _credit_offset_cells(self, year: int) -> dict[str, object]:
        """Return the cells that find the share of the price left after Capacity Credit payments.

        The contract's Appendix B gives the rule.
        """
        terms = self._contract.terms
        assigned = self._credits_by_year[year]
        prices = self._contract.prices

        # Annual amount = what the contract would pay in the year: an interval's price × the MW
        # contracted × the intervals of service in a day × days. `days_offset` counts the days whose
        # payments the credits reduce: the whole year or, in some contracts, those within the term.
        annual = f"[agreed]/[divisor]*[msq_mw]*{prices.intervals_a_day}*{prices.days_offset(year)}"

        # The contract buys the band of capacity from `baseline_mw` up to that plus the MSQ. Credits
        # below or above that band are unrelated to it, and don't reduce the price.
        unrelated = "[baseline_mw]+MAX(0,[credits_mw]-[baseline_mw]-[msq_mw])"
        # Share left = (annual amount − the credits in the band × their price) ÷ annual amount.
        # For example, with a baseline of 2 MW and an MSQ of 5, 10 MW of credits has 5 in the band.
        left = f"(({unrelated}-[credits_mw])*[capacity_price]+[annual_amount])/[annual_amount]"
        return {
            "credits_mw": assigned.mw,
            "capacity_price": assigned.price or 0,
            "baseline_mw": terms.baseline_mw or 0,
            "msq_mw": terms.msq_mw,
            "annual_amount": Formula(annual, style="money"),
            "share_left": Formula(f"MAX(0,MIN(1,{left}))"),  # kept between 0 and 1
        }
