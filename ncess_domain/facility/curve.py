"""Defines `Curve`, which gives the MW that a generator can produce at each air temperature.

The market operator's testing procedure calls this the Temperature Dependence Curve, or TDC. A
generator's Capacity Credits are the MW that it must be able to produce at 41 °C. For a test at any
other temperature, they are scaled by TDC(temperature) ÷ TDC(41 °C). All arithmetic is exact.
"""

from bisect import bisect_right
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.events.facility import COOLEST, HOTTEST

RATED_AT = 41  # °C: the temperature at which Capacity Credits are stated


class _Line(NamedTuple):
    """Holds the straight line from one point of a curve to the next."""

    start_celsius: Fraction
    start_mw: Fraction
    slope: Fraction  # MW for each °C


class Curve:
    """Joins points of temperature and MW with straight lines.

    The points are known to cover at least 0 to 45 °C, as any other curve is refused on input.
    """

    def __init__(self, points: Mapping[Decimal, Decimal], to_its_end: bool = False) -> None:
        """Take the MW at each temperature.

        By default the curve is followed only up to 45 °C (HOTTEST), even if it has hotter points.
        With `to_its_end`, it is followed up to its hottest point. The procedure can be interpreted
        either way.
        """
        self._hottest = Fraction(max(points) if to_its_end else HOTTEST)
        self.points = sorted(points.items())
        self.highest_mw = Fraction(max(points.values()))
        self._shares: dict[tuple[int, int], Fraction | None] = {}  # the cache of `share`

    @cached_property
    def rated_mw(self) -> Fraction:
        """Return the MW at 41 °C."""
        return self._interpolate(Fraction(RATED_AT))

    def has_ended(self, celsius: Fraction) -> bool:
        """Say whether a temperature is above the part of the curve that is followed."""
        return celsius > self._hottest

    def mw(self, celsius: Fraction) -> Fraction | None:
        """Return the MW at a temperature, or None below 0 °C (COOLEST).

        Both limits come from the procedure. It sets no level below 0 °C. Above the end of the
        curve, it uses the highest MW of any point, and not the MW of the hottest point.
        """
        if celsius < COOLEST:
            return None
        return self.highest_mw if self.has_ended(celsius) else self._interpolate(celsius)

    def share(self, celsius: Fraction) -> Fraction | None:
        """Return the MW at a temperature ÷ the MW at 41 °C, or None below 0 °C.

        This is the factor that scales the credits: 105 MW at 20 °C and 100 MW at 41 °C give 1.05.
        The answers are cached, since a year's readings ask for the same temperatures many times.
        """
        key = celsius.as_integer_ratio()  # far quicker to hash than the Fraction
        if key not in self._shares:
            mw = self.mw(celsius)
            self._shares[key] = None if mw is None else mw / self.rated_mw
        return self._shares[key]

    @cached_property
    def _lines(self) -> list[_Line]:
        """Return the lines between the points, coolest first."""
        exact_points = [(Fraction(celsius), Fraction(mw)) for celsius, mw in self.points]
        lines = []
        for (celsius, mw), (next_celsius, next_mw) in pairwise(exact_points):
            lines.append(_Line(celsius, mw, slope=(next_mw - mw) / (next_celsius - celsius)))
        return lines

    def _interpolate(self, celsius: Fraction) -> Fraction:
        """Return the MW on the last line that starts at or below a temperature."""
        lines_begun = bisect_right(self._lines, celsius, key=attrgetter("start_celsius"))
        line = self._lines[lines_begun - 1]
        return line.start_mw + line.slope * (celsius - line.start_celsius)
