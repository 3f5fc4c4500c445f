"""A Temperature Dependence Curve: how a generator's output varies with the temperature [3.1]."""

from bisect import bisect_right
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import itemgetter

from ncess_domain.events.facility import COOLEST, HOTTEST

RATED_AT = 41  # °C: the temperature at which Capacity Credits are stated


class Curve:
    """Straight lines between points that cover 0 to 45 °C."""

    def __init__(self, points: Mapping[Decimal, Decimal], to_its_end: bool = False) -> None:
        self._hottest = Fraction(max(points) if to_its_end else HOTTEST)
        self.points = sorted(points.items())
        self.highest_mw = Fraction(max(points.values()))
        self._shares: dict[tuple[int, int], Fraction | None] = {}

    @cached_property
    def rated_mw(self) -> Fraction:
        return self._between_points(Fraction(RATED_AT))

    def has_ended(self, celsius: Fraction) -> bool:
        """Above 45 °C; or, for a curve that is followed to its end, above its last point."""
        return celsius > self._hottest

    def mw(self, celsius: Fraction) -> Fraction | None:
        """TDC(temperature): nothing below 0 °C, and the curve's highest MW where it has ended."""
        if celsius < COOLEST:
            return None
        return self.highest_mw if self.has_ended(celsius) else self._between_points(celsius)

    def share(self, celsius: Fraction) -> Fraction | None:
        """TDC(temperature) ÷ TDC(41 °C). A year asks for the same temperatures many times."""
        key = celsius.as_integer_ratio()  # far quicker to hash than the Fraction
        if key not in self._shares:
            mw = self.mw(celsius)
            self._shares[key] = None if mw is None else mw / self.rated_mw
        return self._shares[key]

    @cached_property
    def _lines(self) -> list[tuple[Fraction, Fraction, Fraction]]:
        """Each line's coolest temperature, its MW there, and its slope."""
        exact = [(Fraction(celsius), Fraction(mw)) for celsius, mw in self.points]
        return [(t, mw, (to_mw - mw) / (to_t - t)) for (t, mw), (to_t, to_mw) in pairwise(exact)]

    def _between_points(self, celsius: Fraction) -> Fraction:
        start, mw, slope = self._lines[bisect_right(self._lines, celsius, key=itemgetter(0)) - 1]
        return mw + slope * (celsius - start)
