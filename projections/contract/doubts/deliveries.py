"""Supposes that an activation's doubtful intervals turn out at their best, or at their worst.

An activation is a call on the provider to deliver some MW in each of some intervals, and a
`Delivery` is what the meter shows of it. An interval is doubtful if its readings are missing or
can't be relied on. The `doubts` package works a contract out again with a `SupposedDelivery` in
place of the real one, to learn how far the money could rise or fall.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Literal

from ncess_domain.history.spans import Span
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome, MeasuredInterval

Extreme = Literal["all delivered", "none delivered"]

_NO_MW = Fraction(0)


def supposed(
    delivery: Delivery, doubtful: Sequence[Span], extreme: Extreme, until: datetime
) -> Delivery:
    """Return a `SupposedDelivery`. Replays that share a delivery usually share this too."""
    supposition = tuple(doubtful), min(until, delivery.activation.end)
    last_supposition, result = delivery.suppositions.get(extreme, (None, delivery))
    if supposition != last_supposition:
        result = SupposedDelivery(delivery, doubtful, extreme, until)
        delivery.suppositions[extreme] = supposition, result
    return result


class SupposedDelivery(Delivery):
    """This is a delivery whose doubtful intervals are given a supposed outcome."""

    def __init__(
        self, delivery: Delivery, doubtful: Sequence[Span], extreme: Extreme, until: datetime
    ) -> None:
        """Suppose `extreme` in each interval that lies in a doubtful span and starts by `until`.

        Every other interval keeps its real measurement, or is left out if it has none. A caller
        can pass the present time as `until`, to suppose nothing of intervals that haven't begun.
        """
        activation = delivery.activation
        super().__init__(delivery.look_back, activation)  # `look_back` has the contract and meter

        real_intervals = delivery.intervals if delivery.has_readings else ()
        real_by_start = {interval.start: interval for interval in real_intervals}
        doubtful_starts: set[datetime] = set()
        interval_length = activation.step
        for span in doubtful:
            count = (span.end - span.start) // interval_length
            doubtful_starts.update(span.start + number * interval_length for number in range(count))

        intervals = []
        for start, required_mw in zip(activation.starts(), delivery.required, strict=True):
            if start in doubtful_starts and start <= until:
                intervals.append(self._supposed_interval(start, required_mw, extreme))
            elif start in real_by_start:
                intervals.append(real_by_start[start])

        # These replace two cached properties, which `Delivery` would work out from the meter.
        self.intervals = intervals
        self.events = activation.events  # the events that it cites, without any meter imports

    def _supposed_interval(
        self, start: datetime, required_mw: Fraction, extreme: Extreme
    ) -> MeasuredInterval:
        """Return an interval that delivered all that was required, or nothing."""
        outcome: DeliveryOutcome = "delivered"
        delivered_mw = required_mw
        # An interval that requires nothing can't fall short.
        if extreme == "none delivered" and required_mw:
            # This is "under-delivery", or "excused" if the contract forgives a shortfall here.
            outcome = self.outcome_of_too_little(start)
            delivered_mw = _NO_MW
        return MeasuredInterval(
            start=start,
            end=start + self.activation.step,
            required_mw=required_mw,
            baseline_mwh=None,  # no meter was read, so the figures from the meter are all None
            metered_mwh=None,
            delivered_mw=delivered_mw,
            estimated=None,
            outcome=outcome,
        )

    @property
    def has_readings(self) -> bool:
        """Return True, because callers skip the intervals of a delivery that has no readings."""
        return True

    def _sources(self, interval: MeasuredInterval) -> tuple[str, ...]:
        """Override `Delivery` to cite no meter file for any interval, real or supposed."""
        return ()

    def unfinished(self) -> Iterator[Span]:
        """Yield nothing: unlike a real delivery, this has no time that is still to be measured."""
        return iter(())
