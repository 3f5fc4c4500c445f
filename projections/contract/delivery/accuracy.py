"""Measure how well a baseline predicts ordinary days (the contract's Schedule 4, step 3).

A baseline predicts what a meter would have read had the service not been called. Its accuracy is
the RRMSE, or relative root mean squared error. With b the prediction for an interval, and c what
was really read in that interval on a day when nothing was called:

    RRMSE = sqrt(mean of (b − c)², over every day and interval) ÷ mean of b

The arithmetic is exact. `Baseline.accuracy` chooses the days and calls `accuracy_of`.
"""

from collections.abc import Collection, Sequence
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from ncess_domain.exact import JOULES_PER_MWH

_ROOT_SCALE = 10**12  # a root is kept to 12 decimal places, far more than any report shows


class Accuracy(NamedTuple):
    """This holds an RRMSE as its exact square, so that rounding can't affect `flagged`."""

    squared_pct: Fraction  # the square of the RRMSE as a percentage
    days: int  # how many days it was compared with
    limit_pct: int  # the contract's limit, at or above which the baseline is flagged

    @property
    def rrmse_pct(self) -> Fraction:
        """Return the RRMSE as a percentage, for showing."""
        return Fraction(isqrt(int(self.squared_pct * _ROOT_SCALE**2)), _ROOT_SCALE)

    @property
    def flagged(self) -> bool:
        """Say whether the RRMSE is at or over the limit, so that the baseline is in question."""
        return self.squared_pct >= self.limit_pct**2


def accuracy_of(
    predicted_mwh: Sequence[Fraction],
    days_joules: Collection[Sequence[int]],
    limit_pct: int,
    *,
    as_printed: bool,
) -> Accuracy:
    """Compare a prediction for some intervals with each day's readings in those intervals.

    `days_joules` has a sequence for each day, with a reading for each predicted interval. The mean
    prediction mustn't be zero.

    The formula that is printed in the contract also divides the mean of b by the number of days,
    which makes the RRMSE that many times larger. `as_printed` chooses that literal formula.
    """
    day_count = len(days_joules)
    readings_by_interval = zip(*days_joules, strict=True)
    squared_error = Fraction(0)
    for mwh, readings in zip(predicted_mwh, readings_by_interval, strict=True):
        predicted = mwh * JOULES_PER_MWH
        # Σ(b − c)² = n·b² − 2b·Σc + Σc². This keeps the sums in integers, as fractions are slow.
        sum_of_squares = sum(reading * reading for reading in readings)
        squared_error += day_count * predicted**2 - 2 * predicted * sum(readings) + sum_of_squares

    reading_count = day_count * len(predicted_mwh)
    divisor = reading_count if as_printed else len(predicted_mwh)
    mean_joules = sum(predicted_mwh, Fraction(0)) / divisor * JOULES_PER_MWH
    squared_pct = squared_error / reading_count / mean_joules**2 * 100**2
    return Accuracy(squared_pct, day_count, limit_pct)
