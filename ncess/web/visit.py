"""One request: the place and the view that it asks for, and the ways to answer it."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from io import BytesIO

from flask import Response, send_file

from ncess.pages.frame import report_title
from ncess.queries.options import ViewOptions
from ncess.render import stream
from ncess.render.blocks import Frame, Linked, Listing, Onward, Page, Place, Remark
from ncess.render.content import Content
from ncess.render.links import Slider, Subjects, TimeControls
from ncess.render.page import notices, written
from ncess.store.clock import StoreClock
from ncess.store.database import Unavailable
from ncess.web.addresses import VIEW, Urls
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

_DOWNLOADS = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ics": "text/calendar",
}
_FLAGS = {
    "--as-at": "As at",
    "--known-at": "Known at",
    "--from": "From",
    "--to": "To",
    "--point": "NMI",
    "--form": "Form",
    "--provider": "Provider",
}


class PageRequest:
    now: datetime

    def __init__(self, path: str, place: Place, query: Mapping[str, str]) -> None:
        self.contract, self.place = place.contract, place._replace(contract=None)
        self.view = {name: text for name in VIEW if (text := query.get(name, "").strip())}
        self.urls = Urls(path, self.contract, self.view)
        self.frame = Frame()
        self._doubts: list[Remark] = []
        self.set_controls()

    def read_clock(self, clock: StoreClock) -> None:
        """This asks the store, and so may be refused."""
        self.now = clock()
        self._doubts = [Remark(_in_page_words(text), "warn") for text in clock.warnings()]

    @property
    def options(self) -> ViewOptions:
        """But for any what-if, which has to be checked against a contract."""
        pairs = [each.partition("=") for each in self.view.get("assume", "").split(",") if each]
        assume = {name.strip(): choice.strip() for name, _, choice in pairs}
        return ViewOptions(self.view.get("as_at"), self.view.get("known_at"), assume)

    def set_controls(self, days: Slider | None = None, versions: Slider | None = None) -> None:
        here = self.place.asking(page=None)._replace(format="")
        times = self.view.get("as_at", ""), self.view.get("known_at", "")
        _, kept = self.urls.form(here.asking(as_at="", known_at=""))
        present = self.urls.of(here.asking(as_at="", known_at=""))
        self.urls.controls = TimeControls(*times, days, versions, kept, present)

    def answer(self, page: Page, subjects: Subjects, status: int = 200) -> Response:
        """The page, or the download of it that was asked for."""
        if not self.place.format:
            frame = replace(self.frame, banners=[*self.frame.banners, *self._doubts])
            page = _with_fields_for_flags(page)
            return Response(written(page, frame, self.urls, subjects, self.place), status)
        number = self.place.option("table")
        if report := self._table(page, number) if number else page.report:
            return self.download(report)
        raise NotFound(
            Fault("This page has nothing to download.", "Its tables each have their own.")
        )

    def download(self, report: Content) -> Response:
        format = self.place.format
        if format == "json":
            return Response(stream(report, format), mimetype="application/json")
        if format not in _DOWNLOADS:
            raise NotFound(Fault(f"There is no format named {format}.", "Use csv, xlsx or json."))
        parts = "what-if" if report.what_if else "", self.contract, self.place.name or report.name
        name = f"{'-'.join(filter(None, parts))}.{format}"
        return attached(stream(report, format), name, _DOWNLOADS[format])

    def refused(self, refusal: Refusal) -> Response:
        """What went wrong, how to mend it, and the ways on."""
        title, status = "That can't be shown", 400
        if isinstance(refusal, NotFound):
            title, status = "Nothing is here", 404
        elif isinstance(refusal, Damaged):
            title, status = "The record is damaged", 500
        elif isinstance(refusal, Unavailable):
            title, status = "The store can't be read just now", 503
        if self.place.format == "json":
            faults = [{"problem": f.problem, "remedy": f.remedy} for f in refusal.faults]
            return Response(json.dumps({"faults": faults}), status, mimetype="application/json")
        anew = dict.fromkeys(VIEW, "")
        onward = [Linked("Every contract, as it stands now", Place("portfolio").asking(**anew))]
        if self.frame.owner:
            onward[:0] = [
                Linked(f"{self.contract} at these times", Place("overview")),
                Linked(f"{self.contract} now", Place("overview").asking(**anew)),
            ][self.frame.view is None :]
        page = Page(title, [*map(fault_remark, refusal.faults), Onward(onward)])
        return Response(written(page, self.frame, self.urls, Subjects()), status)

    def _table(self, page: Page, number: str) -> Content | None:
        block = {str(n): each for n, each in enumerate(page.blocks, 1)}.get(number)
        if not (isinstance(block, Listing) and block.rows and self.frame.view):
            return None
        rows, name = block.all_rows or block.rows, block.title or page.title
        return replace(
            self.frame.view, name=name, summary={}, columns=[*rows[0]], rows=rows, tables={}
        )


def fault_remark(fault: Fault) -> Remark:
    return Remark(_in_page_words(str(fault)), "warn")


def _with_fields_for_flags(page: Page) -> Page:
    """Only in what its report says of itself: another remark may quote a user."""
    own = [each.text for each in notices(page.report)] if page.report else []
    blocks = [
        replace(each, text=_in_page_words(each.text))
        if isinstance(each, Remark) and each.text.startswith((*own,))
        else each
        for each in page.blocks
    ]
    return replace(page, blocks=blocks, about=_in_page_words(page.about))


def _in_page_words(message: str) -> str:
    """With the names of a page's fields in place of the command's flags."""
    text = re.sub(rf"({'|'.join(_FLAGS)})\b", lambda flag: f"“{_FLAGS[flag[0]]}”", message)
    text = re.sub(r"`ncess [^`]*` lists.*", "", text)
    return re.sub(r"`ncess report ([a-z-]+)`", lambda name: f"“{report_title(name[1])}”", text)


def attached(
    data: bytes | Iterable[bytes], name: str, mimetype: str = "application/octet-stream"
) -> Response:
    """Answer with a file that the browser saves, and never shows."""
    safe_name = re.sub(r'[\x00-\x1f\\/:*?"<>|]', "-", name)  # Windows allows none of these
    # Flask spells the name for any alphabet. Its own response won't do, as it can't be streamed.
    empty_file = send_file(
        BytesIO(), mimetype, as_attachment=True, download_name=safe_name, conditional=False
    )
    disposition = empty_file.headers["Content-Disposition"]
    return Response(data, headers={"Content-Disposition": disposition}, mimetype=mimetype)


def day_slider(first: date, last: date, at: date) -> Slider:
    steps = max(1, (last - first).days)
    return Slider(str(first), str(last), steps, max(0, min(steps, (at - first).days)))
