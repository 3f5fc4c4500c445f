"""How the summaries of several contracts add up. A figure that isn't named here has no total."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from ncess.render.content import Row


class Totals(NamedTuple):
    """Keys of a summary, with spaces between them."""

    add: str = ""  # a contract that has no such figure is left out; if none has, the total is None
    every: str = ""  # true if it is true of every contract
    some: str = ""  # true if it is true of any
    earliest: str = ""
    listed: str = ""  # lists of events' names, which are joined with their contracts' names
    derived: Mapping[str, Callable[[Row], object]] = {}  # worked from the other totals

    def of(self, by_contract: Mapping[str, Row]) -> dict[str, object]:
        summaries = by_contract.values()
        ways: list[tuple[str, Callable[[list[Any]], object]]]
        ways = [(self.add, sum), (self.every, all), (self.some, any), (self.earliest, min)]
        found: dict[str, object] = {}
        for keys, combined in ways:
            for key in keys.split():
                known = [each[key] for each in summaries if each.get(key) is not None]
                found[key] = combined(known) if known else None
        for key in self.listed.split():
            lists = ((contract, each.get(key, ())) for contract, each in by_contract.items())
            found[key] = [f"{contract} {name}" for contract, names in lists for name in names]
        found |= {key: work(found) for key, work in self.derived.items()}
        fullest_first = sorted(summaries, key=len, reverse=True)
        given = dict.fromkeys(key for each in fullest_first for key in each) or found
        return {key: found[key] for key in given if key in found}


NO_TOTALS = Totals()


def availability_pct(totals: Row) -> Fraction | None:
    """Over all the intervals together. It isn't a mean of percentages."""
    intervals = totals["intervals"]
    return 100 - Fraction(100 * totals["unavailable"], intervals) if intervals else None
