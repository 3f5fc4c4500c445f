"""Says which kind of service a contract gives, so that totals add only MW that are alike.

Most contracts buy more supply of electricity, but some buy more demand. Adding the two would mean
nothing, and nor would adding the MW of separate markets. So the portfolio's totals are grouped by
`MarketService`.
"""

from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.vocabulary import Code


class Direction(Code):
    """A direction is the way that a service moves its market's balance.

    To shed load counts as more supply. Each member has a code for programs, and words for people.
    """

    MORE_SUPPLY = "more-supply", "more supply"
    MORE_DEMAND = "more-demand", "more demand"


class MarketService(NamedTuple):
    """This is a kind of service. Contracts of the same kind may have their MW added together."""

    market: str  # the name of the electricity market
    direction: Direction


def service_of(contract: Contract) -> MarketService:
    """Return the market in which a contract's MW count, and their direction."""
    # The form, or kind of contract, has a direction of +1 for more supply or -1 for more demand.
    direction = Direction.MORE_SUPPLY if contract.form.direction > 0 else Direction.MORE_DEMAND
    return MarketService(contract.market.name, direction)
