"""The times at which a facility may not be tested [5.1.2]."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime
from operator import attrgetter

from ncess_domain.events import availability
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import View
from projections.contract.availability.causes import periods, until_restored


class RecordedOutages:
    def __init__(self, view: View) -> None:
        outages = until_restored(
            view.of(availability.UnavailabilityNotified), view.of(availability.AvailabilityRestored)
        )
        self._spans = {
            "a recorded outage": merged(span for _, span in outages if span.start < span.end),
            "commissioning": merged(periods(view.of(availability.CommissioningTestHeld))),
        }

    def during(self, start: datetime, end: datetime) -> Iterator[tuple[str, Span]]:
        """The last of each kind that overlaps a span, with the kind in words."""
        for what, spans in self._spans.items():
            begun = bisect_left(spans, end, key=attrgetter("start"))
            if begun and spans[begun - 1].end > start:
                yield what, spans[begun - 1]
