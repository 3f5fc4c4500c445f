"""Finds the times at which a facility may not be tested: outages, and commissioning.

Step [5.1.2] of AEMO's testing procedure forbids a test then, and an outage can also excuse a late
one. A `View` holds the facility's recorded events. A `Span` is a stretch of time, with the names of
the events behind it.
"""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import datetime
from operator import attrgetter

from ncess_domain.events import availability
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import View
from projections.contract.availability.causes import periods, until_restored


class RecordedOutages:
    """Holds a facility's outages and commissioning tests, and finds those at a given time."""

    def __init__(self, view: View) -> None:
        outages = until_restored(
            view.of(availability.UnavailabilityNotified), view.of(availability.AvailabilityRestored)
        )
        # Each key is worded for a message. Its spans are in order, and don't overlap.
        self._spans_by_description = {
            "a recorded outage": merged(span for _, span in outages if span.start < span.end),
            "commissioning": merged(periods(view.of(availability.CommissioningTestHeld))),
        }

    def during(self, start: datetime, end: datetime) -> Iterator[tuple[str, Span]]:
        """Yield the last outage, and the last commissioning, that overlaps `start` to `end`.

        Each comes after a description, such as "a recorded outage". Either may be absent.
        """
        for description, spans in self._spans_by_description.items():
            number_begun = bisect_left(spans, end, key=attrgetter("start"))
            if number_begun == 0:
                continue
            last_begun = spans[number_begun - 1]
            if last_begun.end > start:
                yield description, last_begun
