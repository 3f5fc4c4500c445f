"""A contract's pages as files. Links are followed from the front page, so none can be broken."""

import re
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime
from functools import cached_property
from urllib.parse import quote

from ncess.pack.contents import scopes
from ncess.pack.slow_clock import clock_doubts
from ncess.pages import page_at
from ncess.pages.frame import frame_of
from ncess.pages.reports import scope_of
from ncess.pages.site import ContractPages
from ncess.queries.catalogue import reports_for
from ncess.queries.viewpoint import Viewpoint
from ncess.render import render
from ncess.render.blocks import Place, Remark
from ncess.render.links import Addresses
from ncess.render.page import stylesheet, written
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
PAGES_OF_A_REPORT = 4
POINTS_WITH_A_PAGE = 20  # with more, a pack has nothing for each site

FRONT, STYLES = "index.html", "pages/page.css"
_OVERVIEW = Place("overview")
_DECISIONS: tuple[type[Event], ...] = (
    FormalNotice,
    ForceMajeureAccepted,
    CapacityCreditsAssigned,
    ServiceTestFailed,
    ServiceTestPassed,
)
_INERT = "pdf eml msg docx xlsx csv txt png jpg jpeg tif tiff zip"
_DAY = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d)?")


class PackedSite(ContractPages):
    """The pages that a pack has room for."""

    unhurried = True

    def __init__(self, seen: Viewpoint, withheld: Collection[str]) -> None:
        super().__init__(seen)
        self.withheld = withheld
        self.scopes = scopes(seen.replay)

    def report(self, name: str, scope: Scope | None = None) -> Report:
        whole = scope in (None, Scope())
        return super().report(name, self.scopes.get(name) if whole else scope)

    def explains(self, event: str) -> bool:
        return event in self._explained

    @cached_property
    def report_names(self) -> Collection[str]:
        """A year of `readings` can be millions of rows. readings.csv has those that count."""
        few = len(self.seen.aggregate.points_ever) <= POINTS_WITH_A_PAGE
        kinds = reports_for(self.seen.aggregate)
        return [name for name in kinds if name != "readings" and (few or not kinds[name].bulky)]

    @cached_property
    def attachments(self) -> Mapping[str, tuple[str, Attachment]]:
        """Each attached file's path in the pack, by its digest."""
        found = (each for record in self.seen.stored.records for each in record.event.attached)
        handed_over = (each for each in found if each.digest not in self.withheld)
        return {each.digest: (_attachment_path(each), each) for each in handed_over}

    @cached_property
    def paged_events(self) -> Collection[str]:
        return {*[*self.records][-EVENTS_WITH_A_PAGE:], self.seen.view.opening.name}

    @cached_property
    def notable_days(self) -> Collection[str]:
        if not self.contract:
            return ()
        ledger, trading_day = self.contract.ledger, self.seen.market.trading_day
        days = {trading_day(each.activation.start) for each in self.contract.deliveries.values()}
        doubtful = ledger.unavailable | ledger.provisional
        days |= {
            day
            for day, positions in ledger.intervals.trading_days.items()
            if doubtful[positions.start : positions.stop].any()
        }
        return {str(day) for day in sorted(days & {*self.days})[-DAYS_WITH_A_PAGE:]}

    @cached_property
    def _explained(self) -> Collection[str]:
        """Activations and tests; and the latest decisions and revisions."""
        replay = self.seen.replay
        worked = replay.contract.activations if isinstance(replay, Replay) else replay.tests
        # Decisions come last, so that a year of revisions can't crowd them out.
        weighty = [
            *replay.view.of(MeterDataRevised, EndValuesRevised),
            *replay.view.of(*_DECISIONS),
        ]
        return {*worked, *(entry.name for entry in weighty[-EVENTS_EXPLAINED:])}


def _attachment_path(attachment: Attachment) -> str:
    """A browser would run a page or a script that it found in a folder, so those are renamed."""
    name = attachment.safe_name
    inert = name.rpartition(".")[2].lower() in _INERT.split()
    return f"attachments/{name}{'' if inert else '.bin'}"


class _Folder:
    """Gives each place that a pack holds a file, and keeps those still to be written."""

    def __init__(self, site: PackedSite, others: Collection[str]) -> None:
        self._site, self._others = site, others
        self._paths: dict[Place, str | None] = {}
        self._named: set[str] = set()
        self._points = {p: n for n, p in enumerate(sorted(site.seen.aggregate.points_ever), 1)}
        self.waiting: deque[tuple[Place, str]] = deque()

    def path(self, place: Place) -> str | None:
        if place not in self._paths:
            held = self._nearest(place)
            path = self._paths[place] = held and self._name(held)
            if held and path and path not in self._named and path not in self._others:
                self._named.add(path)
                self.waiting.append((held, path))
        return self._paths[place]

    def _nearest(self, place: Place) -> Place | None:
        """An interval is explained on its day's page."""
        if place.kind != "explain" or place.name in self._points or not _DAY.fullmatch(place.name):
            return place
        day = place.name
        if ":" in day:
            day = str(self._site.seen.market.trading_day(datetime.fromisoformat(day)))
        return place._replace(name=day) if day in self._site.notable_days else None

    def _name(self, place: Place) -> str | None:
        site, options = self._site, dict(place.query)
        if place.kind == "file":
            return place.name if place.name in self._others else None
        if place.kind == "attachments":  # by its digest
            return site.attachments[place.name][0]
        page = options.pop("page", None)
        suffix = f"-{page}.html" if page else ".html"
        if place.kind == "reports" and options in ({}, {"by": "month"}):
            name = place.name + "-by-month" * bool(options)
            if f"reports/{place.name}.csv" not in self._others:
                return None
            if place.format:
                return f"reports/{name}.csv" if place.format == "csv" else None
            return f"pages/{name}{suffix}" if int(page or 1) <= PAGES_OF_A_REPORT else None
        if place.kind == "history" and "table" not in options:
            if place.format:
                return "reports/log.csv" if place.format == "csv" else None
            return f"pages/{'later' if options else 'history'}{suffix}"
        if options or place.format:
            return None
        match place.kind:
            case "overview":
                return FRONT
            case "terms" | "record":
                return f"pages/{place.kind}.html"
            case "events" if place.name in site.paged_events:
                return f"pages/event-{site.records[place.name][0].version}.html"
            case "explain" if place.name in self._points:  # a name may be no fit name for a file
                return f"pages/site-{self._points[place.name]}.html"
            case "explain" if re.fullmatch("[A-Za-z0-9 _-]+", place.name):
                return f"pages/why-{place.name.replace(' ', '-')}.html"
        return None


class _Relative(Addresses):
    """Addresses as the front page gives them, or as the pages beside one another do."""

    label = "Audit pack"

    def __init__(self, folder: _Folder, front: bool, in_portfolio: bool) -> None:
        super().__init__()
        self._folder, self._up, self._in_portfolio = folder, "" if front else "../", in_portfolio
        self.stylesheet = None if front else "page.css"  # the front page can be sent alone

    def of(self, place: Place) -> str | None:
        if place.kind == "portfolio":
            return f"{self._up}../{FRONT}" if self._in_portfolio else None
        if (path := self._folder.path(place)) is None:
            return None
        return path[6:] if self._up and path.startswith("pages/") else self._up + quote(path)


def page_files(
    site: PackedSite, others: Collection[str], in_portfolio: bool
) -> Iterator[tuple[str, bytes]]:
    """Each page, and any download that they lead to which isn't among the `others`."""
    folder, frame = _Folder(site, others), frame_of(site)
    frame.banners = [*frame.banners, *clock_doubts(site.heading, site.seen.options)]
    front, inner = (_Relative(folder, each, in_portfolio) for each in (True, False))
    folder.path(_OVERVIEW)
    yield STYLES, stylesheet().encode()
    while folder.waiting:
        place, path = folder.waiting.popleft()
        if place.format:
            yield path, render(site.report(place.name, scope_of(place)), place.format)
            continue
        page = page_at(site, place)
        if place.kind == "reports" and (scope := site.scopes.get(place.name)):
            text = f"Days before {scope.first} are left out, here and in the CSV."
            page.blocks = [Remark(text, "warn"), *page.blocks]
        yield path, written(page, frame, front if path == FRONT else inner, site, place)
