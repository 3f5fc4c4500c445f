"""This module writes an audit pack's HTML pages as files, by following links from the front page.

An audit pack is a folder from which an auditor can check one contract's figures offline. A `Place`
identifies a page or a download. When a page is drawn, it asks for the address of each place that
it links to. If the pack includes that place, the place is given a file's path and queued to be
drawn in its turn; if not, the link becomes plain text. So no link is broken, and no page is
unreachable.

To keep a pack small, only some days (`PackedPages.notable_days`) and some events (`paged_events`)
get a page. A place of the kind "explain" shows the working for a day, a month, a site or the like.
"""

import re
from collections import deque
from collections.abc import Collection, Iterator
from datetime import datetime
from urllib.parse import quote

from ncess.pack.pages import PackedPages
from ncess.pack.slow_clock import clock_doubts
from ncess.pages import page_at
from ncess.pages.frame import frame_of
from ncess.pages.reports import scope_of
from ncess.render import render
from ncess.render.blocks import Place, Remark
from ncess.render.links import Addresses
from ncess.render.page import page_html, stylesheet

FRONT = "index.html"
STYLES = "pages/page.css"
PAGES_OF_A_REPORT = 4  # a longer report's other rows are only in its CSV file

_DAY_OR_INTERVAL = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d)?")  # such as 2026-02-17 17:30


def page_files(
    pages: PackedPages, other_files: Collection[str], in_portfolio: bool
) -> Iterator[tuple[str, bytes]]:
    """Yield the path and bytes of the stylesheet, each page, and each download that they link to.

    `other_files` are the paths that the pack already has: pages link to them, but don't make them.
    `in_portfolio` says that this pack is a subfolder of a pack of many contracts, and links up to
    it.
    """
    queue = _FileQueue(pages, other_files)
    frame = frame_of(pages)  # the header and menus around every page
    # Add a warning banner if the computer's clock was behind the time of the last record.
    frame.banners = [*frame.banners, *clock_doubts(pages.heading, pages.viewpoint.options)]
    from_front = _RelativeAddresses(queue, is_front=True, in_portfolio=in_portfolio)
    from_inner_page = _RelativeAddresses(queue, is_front=False, in_portfolio=in_portfolio)
    yield STYLES, stylesheet().encode()

    queue.path_for(Place("overview"))  # queues the front page, whose links queue the rest
    while queue.waiting:
        place, path = queue.waiting.popleft()
        if place.format:  # a download, such as a CSV file, and not a page
            yield path, render(pages.report(place.name, scope_of(place)), place.format)
            continue
        page = page_at(pages, place)
        # A report that is too long for a pack was shortened to its latest days.
        if place.kind == "reports" and (scope := pages.shortened.get(place.name)):
            text = f"Days before {scope.first} are left out, here and in the CSV."
            page.blocks = [Remark(text, "warn"), *page.blocks]
        addresses = from_front if path == FRONT else from_inner_page
        # `subjects` tells the page which place each cell of a table links to.
        yield path, page_html(page, frame, addresses, subjects=pages, here=place)


class _FileQueue:
    """This class gives each place a path in the pack, and lists the files still to be written."""

    def __init__(self, pages: PackedPages, other_files: Collection[str]) -> None:
        self._pages = pages
        self._other_files = other_files
        self._paths: dict[Place, str | None] = {}
        self._queued_paths: set[str] = set()
        # A metered site's file is numbered, since the site's name may be unfit for a file.
        sites = sorted(pages.viewpoint.aggregate.points_ever)  # including any since removed
        self._site_numbers = {site: number for number, site in enumerate(sites, 1)}
        self.waiting: deque[tuple[Place, str]] = deque()

    def path_for(self, place: Place) -> str | None:
        """Return a place's path and queue its file if it is new. None means that it has no file."""
        if place not in self._paths:
            self._paths[place] = self._assign_path(place)
        return self._paths[place]

    def _assign_path(self, place: Place) -> str | None:
        """Find the path of a place not met before. Several places may share one file."""
        target = self._page_that_covers(place)
        if target is None:
            return None
        path = self._path(target)
        if path and path not in self._queued_paths and path not in self._other_files:
            self._queued_paths.add(path)
            self.waiting.append((target, path))
        return path

    def _page_that_covers(self, place: Place) -> Place | None:
        """Return the place that a link should go to, since a pack has no page for an interval.

        An interval or a day gives that day's page, or None if the day has no page. Any other place
        is returned unchanged, and so is a site, even if its name looks like a date.
        """
        if place.kind != "explain" or place.name in self._site_numbers:
            return place
        if not _DAY_OR_INTERVAL.fullmatch(place.name):
            return place
        day = place.name
        if ":" in day:  # the market's Trading Day needn't start at midnight
            day = str(self._pages.viewpoint.market.trading_day(datetime.fromisoformat(day)))
        return place._replace(name=day) if day in self._pages.notable_days else None

    def _path(self, place: Place) -> str | None:
        """Return the path that a place would have, or None if a pack doesn't hold such a thing."""
        if place.kind == "file":  # one of the pack's own files, such as workbook.xlsx
            return place.name if place.name in self._other_files else None
        if place.kind == "attachments":  # the place's name is the file's digest
            return self._pages.attachments[place.name].path
        options = dict(place.query)  # as in a URL, such as {"by": "month", "page": "2"}
        page_number = options.pop("page", None)
        suffix = f"-{page_number}.html" if page_number else ".html"
        # A report is included whole or by month, if the pack has its CSV. Filtered ones are not.
        if place.kind == "reports" and options in ({}, {"by": "month"}):
            if f"reports/{place.name}.csv" not in self._other_files:
                return None
            name = f"{place.name}-by-month" if options else place.name
            if place.format:
                return f"reports/{name}.csv" if place.format == "csv" else None
            return f"pages/{name}{suffix}" if int(page_number or 1) <= PAGES_OF_A_REPORT else None
        # A pack offers neither a narrowed history, nor the download of just one table of its page.
        if place.kind == "history" and options.keys() <= {"later"}:
            if place.format:
                return "reports/log.csv" if place.format == "csv" else None
            # The option asks for the events dated after the pack's time.
            name = "later" if options else "history"
            return f"pages/{name}{suffix}"
        if options or place.format:
            return None
        return self._path_of_plain_page(place)

    def _path_of_plain_page(self, place: Place) -> str | None:
        """Return the path of a page that has no options, or None if the pack leaves it out."""
        match place.kind:
            case "overview":
                return FRONT
            case "terms" | "record":
                return f"pages/{place.kind}.html"
            case "events" if place.name in self._pages.paged_events:
                # The file is numbered by the event's original record, which any corrections follow.
                original = self._pages.records[place.name][0]
                return f"pages/event-{original.version}.html"
            case "explain" if place.name in self._site_numbers:
                return f"pages/site-{self._site_numbers[place.name]}.html"
            case "explain" if re.fullmatch("[A-Za-z0-9 _-]+", place.name):  # fit for a file's name
                return f"pages/why-{place.name.replace(' ', '-')}.html"
        return None


class _RelativeAddresses(Addresses):
    """This class gives URLs relative to the front page or, for any other page, to pages/."""

    label = "Audit pack"

    def __init__(self, queue: _FileQueue, *, is_front: bool, in_portfolio: bool) -> None:
        super().__init__()
        self._queue = queue
        self._is_front = is_front
        self._in_portfolio = in_portfolio
        self._to_root = "" if is_front else "../"
        # The front page has its styles within it, so that it can be sent alone.
        self.stylesheet = None if is_front else "page.css"

    def of(self, place: Place) -> str | None:
        """Return a place's URL, or None if the pack doesn't hold it. Asking queues its file."""
        if place.kind == "portfolio":
            return f"{self._to_root}../{FRONT}" if self._in_portfolio else None
        path = self._queue.path_for(place)
        if path is None:
            return None
        if not self._is_front and path.startswith("pages/"):
            return path.removeprefix("pages/")
        return self._to_root + quote(path)
