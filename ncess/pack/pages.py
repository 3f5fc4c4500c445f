"""This module decides which of a contract's pages, reports and attachments go in its audit pack.

A server makes any page on request, but a pack is a folder in which every page is written ahead, so
a long history needs limits. `page_files` writes what is chosen here. `self.viewpoint` is the
contract as at the pack's time, and its `replay` holds all that is worked out from the events. An
activation is a call on the provider to deliver, and a point is a metered site.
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

# Past each limit, the latest have pages. The CSV files hold everything.
EVENTS_WITH_A_PAGE = 2_000
DAYS_WITH_A_PAGE = 200  # of those with an activation, or an interval that wasn't available
EVENTS_EXPLAINED = 40  # besides activations and tests: each takes a replay
POINTS_WITH_A_PAGE = 20  # with more, a pack has nothing for each site

# These events record a decision, so their pages are worth the time that it takes to explain them.
_DECISIONS: tuple[type[Event], ...] = (
    FormalNotice,
    ForceMajeureAccepted,
    CapacityCreditsAssigned,
    ServiceTestFailed,
    ServiceTestPassed,
)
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
        self.shortened = shortened_reports(viewpoint.replay)

    def report(self, name: str, scope: Scope | None = None) -> Report:
        """Return a report. If the whole is asked for and is too long, return its latest days."""
        if scope is None or scope == Scope():
            scope = self.shortened.get(name)
        return super().report(name, scope)

    def explains(self, event: str) -> bool:
        """Say whether an event's page includes an explanation of its effect."""
        return event in self._explained_events

    @cached_property
    def report_names(self) -> Collection[str]:
        """Return the reports to include. Bulky ones are included only if there are few points."""
        aggregate = self.viewpoint.aggregate
        has_few_points = len(aggregate.points_ever) <= POINTS_WITH_A_PAGE
        # A year of `readings` can be millions of rows, and readings.csv has those that count.
        return [
            name
            for name, entry in reports_for(aggregate).items()
            if name != "readings" and (has_few_points or not entry.bulky)
        ]

    @cached_property
    def attachments(self) -> Mapping[str, PackedAttachment]:
        """Return each attached file that isn't withheld, by its digest."""
        packed = {}
        for record in self.viewpoint.stored.records:
            for attachment in record.event.attached:
                if attachment.digest not in self.withheld:
                    path = _attachment_path(attachment)
                    packed[attachment.digest] = PackedAttachment(path, attachment)
        return packed

    @cached_property
    def paged_events(self) -> Collection[str]:
        """Return the names of the events that have a page: the latest, and the opening event."""
        latest = list(self.records)[-EVENTS_WITH_A_PAGE:]
        return {*latest, self.viewpoint.view.opening.name}

    @cached_property
    def notable_days(self) -> Collection[str]:
        """Return the days that have a page: the latest with an activation or a doubtful interval.

        A facility has no such days.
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
        latest = sorted(days & set(self.days))[-DAYS_WITH_A_PAGE:]
        return {str(day) for day in latest}

    @cached_property
    def _explained_events(self) -> Collection[str]:
        """Return the names of all activations or tests, and the latest decisions and revisions."""
        replay = self.viewpoint.replay
        always = replay.contract.activations if isinstance(replay, Replay) else replay.tests
        # Decisions come last, so that a year of revisions can't crowd them out.
        candidates = [
            *replay.view.of(MeterDataRevised, EndValuesRevised),
            *replay.view.of(*_DECISIONS),
        ]
        return {*always, *(entry.name for entry in candidates[-EVENTS_EXPLAINED:])}


def _attachment_path(attachment: Attachment) -> str:
    """Return an attached file's path in the pack, adding .bin if a browser might run the file."""
    name = attachment.safe_name
    suffix = name.rpartition(".")[2].lower()
    return f"attachments/{name}" if suffix in _HARMLESS_SUFFIXES else f"attachments/{name}.bin"
