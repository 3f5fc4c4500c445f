"""This module decides which of a contract's pages, reports and attachments go in its audit pack.

An audit pack is a folder of static pages and CSV files. A server can make any page on request, but
a pack has them all written in advance, so a long history needs limits. `page_files` writes what is
chosen here.

`self.viewpoint` is the history at the pack's time, and its `replay` holds all that is worked out
from the events. The history is of a contract, or of a facility (a plant whose capacity is tested).
`self.contract` is a contract's replay, and is None for a facility. An activation is a call on the
provider to deliver, and a point is a metered site.
"""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import NamedTuple

from ncess.pack.contents import shortened_reports
from ncess.pages.contract_pages import ContractPages
from ncess.queries.catalogue import reports_for
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.attachments import Attachment
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestPassed
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.conditions import ForceMajeureAccepted
from ncess_domain.events.metering import EndValuesRevised, MeterDataRevised
from ncess_domain.events.settlement import CapacityCreditsAssigned
from projections.contract.replay import Replay

# If there are more events or days than a limit allows, the latest are chosen. The CSV files hold
# everything.
EVENTS_WITH_A_PAGE = 2_000
DAYS_WITH_A_PAGE = 200  # of those with an activation, or an interval that wasn't available
# Explaining an event's effect means working the history out again, which is slow. Activations and
# tests are always explained, and don't count towards this limit.
EVENTS_EXPLAINED = 40
POINTS_WITH_A_PAGE = 20  # with more points than this, the per-site reports are left out

# These events record a decision, so their pages are worth the time that it takes to explain them.
_DECISIONS: tuple[type[Event], ...] = (
    FormalNotice,
    ForceMajeureAccepted,
    CapacityCreditsAssigned,
    ServiceTestFailed,
    ServiceTestPassed,
)
# A browser runs no scripts in these types of file, as it would in HTML or SVG.
_HARMLESS_SUFFIXES = frozenset({
    "pdf", "eml", "msg", "docx", "xlsx", "csv", "txt", "png", "jpg", "jpeg", "tif", "tiff", "zip",
})  # fmt: skip


class PackedAttachment(NamedTuple):
    """This pairs a file that is attached to an event with its path in the pack."""

    path: str
    attachment: Attachment


class PackedPages(ContractPages):
    """This class offers those of a contract's pages that a pack has room for."""

    may_be_slow = True  # nobody is waiting at a browser, so pages may include slow figures

    def __init__(self, viewpoint: Viewpoint, withheld: Collection[str]) -> None:
        """Take the view to show, and the digests of attached files that must be left out."""
        super().__init__(viewpoint)
        self.withheld = withheld
        # For each report that is too long to include whole, this has the range of days to keep.
        self.shortened = shortened_reports(viewpoint.replay)

    def report(self, name: str, scope: Scope | None = None) -> Report:
        """Return a report for a range of days (a scope). With no range, shorten a long report."""
        if scope is None or scope == Scope():  # an empty scope means all days
            scope = self.shortened.get(name)
        return super().report(name, scope)

    def explains(self, event: str) -> bool:
        """Say whether an event's page includes an explanation of its effect."""
        return event in self._explained_events

    @cached_property
    def report_names(self) -> Collection[str]:
        """Return the names of the reports to include.

        A `bulky` report has rows for every point, so it is left out if there are many points.
        """
        aggregate = self.viewpoint.aggregate
        has_few_points = len(aggregate.points_ever) <= POINTS_WITH_A_PAGE
        # The `readings` report can have millions of rows. The pack has readings.csv instead.
        return [
            name
            for name, entry in reports_for(aggregate).items()
            if name != "readings" and (has_few_points or not entry.bulky)
        ]

    @cached_property
    def attachments(self) -> Mapping[str, PackedAttachment]:
        """Return each attached file that isn't withheld, by its digest."""
        packed = {}
        for record in self.viewpoint.stored.records:  # not the hypothetical events of a what-if
            for attachment in record.event.attached:
                if attachment.digest not in self.withheld:
                    path = _attachment_path(attachment)
                    packed[attachment.digest] = PackedAttachment(path, attachment)
        return packed

    @cached_property
    def paged_events(self) -> Collection[str]:
        """Return the names of the events that have a page: the latest, and the opening event."""
        # `self.records` is keyed by the events' names, in the order in which they were recorded.
        latest = list(self.records)[-EVENTS_WITH_A_PAGE:]
        return {*latest, self.viewpoint.view.opening.name}

    @cached_property
    def notable_days(self) -> Collection[str]:
        """Return the days that have a page, or none for a facility.

        Those are the latest days with an activation, or with an interval that was unavailable or is
        provisional (still awaiting meter data). The ledger has the state of each interval of
        service.
        """
        if not self.contract:
            return ()
        trading_day = self.viewpoint.market.trading_day
        deliveries = self.contract.deliveries.values()
        days = {trading_day(delivery.activation.start) for delivery in deliveries}
        ledger = self.contract.ledger
        doubtful = ledger.unavailable | ledger.provisional  # an array with a flag for each interval
        for day, positions in ledger.intervals.trading_days.items():
            if doubtful[positions.start : positions.stop].any():
                days.add(day)
        # Only a day that earned, or could have earned, can have a page. Those are `self.days`.
        latest = sorted(days & set(self.days))[-DAYS_WITH_A_PAGE:]
        return {str(day) for day in latest}

    @cached_property
    def _explained_events(self) -> Collection[str]:
        """Return the names of all activations or tests, and of some of the latest events."""
        replay = self.viewpoint.replay
        # A contract's replay is a `Replay`. A facility's is another class, which has tests.
        always = replay.contract.activations if isinstance(replay, Replay) else replay.tests
        # Those are revisions, decisions and corrected events.
        # Only the end of this list is kept, so decisions go last, where revisions of meter data
        # can't crowd them out. End values are a generator's MW at the end of each interval.
        candidates = [
            *replay.view.of(MeterDataRevised, EndValuesRevised),
            *replay.view.of(*_DECISIONS),
        ]
        corrected = [correction.row["event"] for correction in self.viewpoint.corrections]
        latest_names = (entry.name for entry in candidates[-EVENTS_EXPLAINED:])
        return {*always, *latest_names, *corrected[-EVENTS_EXPLAINED:]}


def _attachment_path(attachment: Attachment) -> str:
    """Return an attached file's path in the pack, adding .bin if a browser might run the file."""
    name = attachment.safe_name
    suffix = name.rpartition(".")[2].lower()
    return f"attachments/{name}" if suffix in _HARMLESS_SUFFIXES else f"attachments/{name}.bin"
