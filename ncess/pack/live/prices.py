"""Each price that a contract pays, worked from the figure that was agreed."""

from collections.abc import Hashable
from datetime import datetime
from fractions import Fraction

from ncess.pack.live.grid import Grid
from ncess.render.xlsx_writer import Formula
from ncess_domain.calendar import capacity_year, days_in_capacity_year
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.prices import TRADING_INTERVAL_MINUTES
from ncess_domain.events.settlement import CapacityCreditsAssigned

_OFFSET_COLUMNS = "credits_mw capacity_price baseline_mw msq_mw annual_amount share_left"


class LivePrices:
    def __init__(self, contract: Contract) -> None:
        self._contract = contract
        self._window_minutes = contract.window_length
        self._credits = {e.event.year: e.event for e in contract.view.of(CapacityCreditsAssigned)}
        offset = _OFFSET_COLUMNS if self._credits else ""
        self.grid = Grid(
            "Prices",
            f"kind capacity_year agreed per divisor {offset} price ncess_price check events",
            "Each price as agreed, and what it comes to. An availability price is for one MW in "
            "one interval of the ledger.",
        )
        self._cells: dict[Hashable, str] = {}

    def availability(self, start: datetime) -> str:
        """The cell with the price of the interval that starts then."""
        contract = self._contract
        _, quote, entry = contract.prices.quotes.step_at(start)
        year = capacity_year(contract.market.trading_day(start))
        if (key := (entry.name, None if quote.per == "ledger-interval" else year)) in self._cells:
            return self._cells[key]
        cells, price = self._agreed(quote.dollars, quote.per, year), "[agreed]/[divisor]"
        if year in self._credits and quote.dollars:
            cells, price = cells | self._offset(quote.per, year), f"{price}*[share_left]"
        row = self.grid.add(
            kind="availability",
            capacity_year=key[1],
            price=Formula(price),
            ncess_price=contract.prices.availability(start),
            events=[each.name for each in contract.prices.sources(start)],
            **cells,
        )
        return self._cells.setdefault(key, self.grid.cell("price", row))

    def other(self, kind: str, price: Fraction, per: str) -> str:
        """The cell with a price that is paid just as it was agreed."""
        if (kind, price) not in self._cells:
            row = self.grid.add(kind=kind, agreed=price, per=per, price=Formula("[agreed]"))
            self._cells[kind, price] = self.grid.cell("price", row)
        return self._cells[kind, price]

    def _agreed(self, dollars: Fraction, per: str, year: int) -> dict[str, object]:
        contract, minutes = self._contract, self._contract.form.ledger_minutes
        if per == "ledger-interval":  # a lump sum for the period
            terms = contract.terms
            service_days = max(1, len(contract.prices.service_days))
            agreed, divisor = Fraction(terms.availability_charge or 0), f"{terms.msq_mw:f}"
            divisor += f"*{service_days}"
            per = "whole period: divided by the original MW × service days"
        elif per == "trading-interval":
            agreed, divisor = dollars, f"{TRADING_INTERVAL_MINUTES}/{minutes}"
            per = "MW and Trading Interval: divided by the ledger's intervals in one"
        else:
            a_day = contract.prices.priced_minutes // minutes
            agreed, divisor = dollars, f"{a_day}*{days_in_capacity_year(year)}"
            per = "MW and year: divided by intervals a day × days"
        return {"agreed": agreed, "per": per, "divisor": Formula(divisor, "plain")}

    def _offset(self, per: str, year: int) -> dict[str, object]:
        """Appendix B: what is left after Capacity Credit payments."""
        terms, assigned, annual = self._contract.terms, self._credits[year], "[agreed]*[msq_mw]"
        if per == "trading-interval":
            a_day = self._window_minutes // TRADING_INTERVAL_MINUTES
            annual += f"*{a_day}*{days_in_capacity_year(year)}"
        if (offset := self._contract.prices.days_offset(year)) != days_in_capacity_year(year):
            annual += f"*{offset}/{days_in_capacity_year(year)}"
        unrelated = "[baseline_mw]+MAX(0,[credits_mw]-[baseline_mw]-[msq_mw])"
        left = f"(({unrelated}-[credits_mw])*[capacity_price]+[annual_amount])/[annual_amount]"
        return {
            "credits_mw": assigned.mw,
            "capacity_price": assigned.price or 0,
            "baseline_mw": terms.baseline_mw or 0,
            "msq_mw": terms.msq_mw,
            "annual_amount": Formula(annual, "money"),
            "share_left": Formula(f"MAX(0,MIN(1,{left}))"),
        }
