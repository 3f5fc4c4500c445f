"""An activation as it would be if its doubtful intervals turned out at their best or worst."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from typing import Literal

from ncess_domain.history.spans import Span
from projections.contract.delivery.measurement import Delivered, Delivery, DeliveryOutcome

Extreme = Literal["all delivered", "none delivered"]


class SupposedDelivery(Delivery):
    """A delivery with one outcome supposed in each doubtful interval that starts by `until`."""

    def __init__(
        self, delivery: Delivery, doubtful: Sequence[Span], extreme: Extreme, until: datetime
    ) -> None:
        activation = delivery.activation
        super().__init__(delivery.look_back, activation)
        self.events = activation.events
        measured = {e.start: e for e in delivery.intervals} if delivery.has_readings else {}
        in_doubt = {
            span.start + number * activation.step
            for span in doubtful
            for number in range((span.end - span.start) // activation.step)
        }
        intervals, nothing = [], Fraction(0)
        for start, required in zip(activation.starts(), delivery.required, strict=True):
            if start in in_doubt and start <= until:
                outcome: DeliveryOutcome = "delivered"
                delivered = required
                if extreme == "none delivered" and required:
                    outcome, delivered = self.outcome_of_too_little(start), nothing
                end = start + activation.step
                intervals.append(
                    Delivered(start, end, required, None, None, delivered, None, outcome)
                )
            elif start in measured:
                intervals.append(measured[start])
        self.intervals = intervals

    @property
    def has_readings(self) -> bool:
        return True

    def _sources(self, interval: Delivered) -> tuple[str, ...]:
        return ()

    def unfinished(self) -> Iterator[Span]:
        return iter(())
