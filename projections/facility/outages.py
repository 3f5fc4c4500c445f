"""Finds the times at which a facility may not be tested: outages, and commissioning.

A facility, such as a generator, has its capacity tested by AEMO, the market operator. Step 5.1.2 of
AEMO's procedure forbids a capacity test during an outage, or while new equipment is being tried out
(commissioning). An outage can also excuse a test that was held late.

A `View` holds the facility's recorded events, and `view.of(Type)` lists those of one type. A `Span`
is a stretch of time, with the names of the events behind it.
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
        # Pair each notice of an outage with its span, which a restoration may have cut short.
        notices_and_spans = until_restored(
            view.of(availability.UnavailabilityNotified), view.of(availability.AvailabilityRestored)
        )
        outages = (span for _notice, span in notices_and_spans if span.start < span.end)
        commissioning = periods(view.of(availability.CommissioningTestHeld))
        # Each key is worded for a message. Its spans are in order, and don't overlap.
        self._spans_by_description = {
            "a recorded outage": merged(outages),
            "commissioning": merged(commissioning),
        }

    def during(self, start: datetime, end: datetime) -> Iterator[tuple[str, Span]]:
        """Yield a description and a span for an outage, and for commissioning, in this period.

        That is at most two pairs. If several outages overlap the period, only the last is yielded,
        and likewise for commissioning.
        """
        for description, spans in self._spans_by_description.items():
            number_begun = bisect_left(spans, end, key=attrgetter("start"))
            if number_begun == 0:
                continue
            last_begun = spans[number_begun - 1]
            if last_begun.end > start:
                yield description, last_begun
