"""The kinds of service whose MW may be added: those of one market, in one direction."""

from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.vocabulary import Code


class Direction(Code):
    """The way in which a service moves its market's balance. To shed load is more supply."""

    MORE_SUPPLY = "more-supply", "more supply"
    MORE_DEMAND = "more-demand", "more demand"


class MarketService(NamedTuple):
    """A market and a direction."""

    market: str
    direction: Direction


def service_of(contract: Contract) -> MarketService:
    """Return the market in which a contract's MW count, and their direction."""
    direction = Direction.MORE_SUPPLY if contract.form.direction > 0 else Direction.MORE_DEMAND
    return MarketService(contract.market.name, direction)
