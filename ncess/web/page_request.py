"""Holds one request to `ncess serve`, and sends its answer as a page, a download or a refusal.

A request has a place, which names a page or a download, and a view, which is four options:

- `as_at` is the moment to describe.
- `known_at` is a cutoff: events that were recorded after it are ignored.
- `assume` chooses other interpretations of the contract's ambiguous clauses.
- `what_if` gives hypothetical events to try out.

A frame is the heading and menus around a page. `frame.owner` is a link to the page's contract.
`frame.view` isn't the four options, but a report that was made with them, from which the heading
takes its times. Each of those two is None until it is known.

A `Refusal` is an expected error, made of faults that each have a problem and a remedy. Faults are
worded for the command line, so they are reworded here for a reader who sees forms and not flags.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime
from io import BytesIO

from flask import Response, send_file

from ncess.pages.frame import report_title
from ncess.queries.options import ViewOptions
from ncess.render import stream
from ncess.render.blocks import (
    EDITING_KINDS,
    Frame,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    RelatedLinks,
    Remark,
)
from ncess.render.content import Content
from ncess.render.links import Slider, Subjects, TimeControls
from ncess.render.page import notices, page_html
from ncess.store.clock import StoreClock
from ncess.store.database import Unavailable
from ncess.web.addresses import VIEW_OPTIONS, Urls
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

_MIME_TYPE_BY_FORMAT = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ics": "text/calendar",
}
_FIELD_LABEL_BY_FLAG = {
    "--as-at": "As at",
    "--known-at": "Known at",
    "--from": "From",
    "--to": "To",
    "--point": "NMI",  # National Metering Identifier, the ID of a metered site
    "--form": "Form",
    "--provider": "Provider",
    "--recorded-by": "Recorded by",
    "--actor": "Actor",
    "--type": "Type",
}
_FLAG = re.compile(rf"({'|'.join(_FIELD_LABEL_BY_FLAG)})\b")  # --to, but not the start of --total
_ADVICE_TO_LIST = re.compile(r"`ncess [^`]*` lists.*")  # `ncess log` lists the events.
_REPORT_COMMAND = re.compile(r"`ncess report ([a-z-]+)`")  # `ncess report coverage`
_FORBIDDEN_IN_A_FILE_NAME = re.compile(r'[\x00-\x1f\\/:*?"<>|]')  # by Windows


class PageRequest:
    """This holds what a request asks for, and the frame and links that its answer will have.

    The code that answers fills in `frame` and the time controls as it learns about the contract.
    So if it is refused part of the way through, the page of faults has all that was known.
    """

    now: datetime  # set by `read_clock`

    def __init__(self, path: str, place: Place, query: Mapping[str, str], edit: bool) -> None:
        """Take the address, and whether the server records."""
        self.contract_id = place.contract  # None if the request is about every contract
        # In a link, a place with no contract means this page's own contract.
        self.place = place._replace(contract=None)
        self.view: dict[str, str] = {}  # the text of each option of the view that is given
        for name in VIEW_OPTIONS:
            if text := query.get(name, "").strip():
                self.view[name] = text
        self.urls = Urls(path, self.contract_id, self.view, edit)
        self.frame = Frame()
        self._clock_warnings: list[Remark] = []
        self.set_time_controls()

    def read_clock(self, clock: StoreClock) -> None:
        """Set `now`, and keep any warning that the clock looks wrong. The store may refuse this."""
        self.now = clock()
        self._clock_warnings = [Remark(_reword_for_page(text), "warn") for text in clock.warnings()]

    @property
    def options(self) -> ViewOptions:
        """Return the view as options for a query, but without the what-if.

        The code that answers for a contract adds the what-if, once it has validated its events.
        """
        assumed_choices = {}
        for assumption in self.view.get("assume", "").split(","):  # NAME=CHOICE,NAME=CHOICE
            if assumption:
                name, _, choice = assumption.partition("=")
                assumed_choices[name.strip()] = choice.strip()
        return ViewOptions(self.view.get("as_at"), self.view.get("known_at"), assumed_choices)

    def set_time_controls(
        self, as_at_slider: Slider | None = None, known_at_slider: Slider | None = None
    ) -> None:
        """Give the page its form for the as-at and the known-at, with any sliders."""
        # The form leads back to this page, as HTML and at its first page of rows. Its visible
        # fields supply both times, so its hidden fields must not. `page=None` removes the page
        # number from the place, and "" stops the link from inheriting a time from the view.
        as_html = self.place._replace(format="")
        without_times = as_html.with_options(page=None, as_at="", known_at="")
        _, hidden_fields = self.urls.form(without_times)
        self.urls.controls = TimeControls(
            as_at=self.view.get("as_at", ""),
            known_at=self.view.get("known_at", ""),
            days=as_at_slider,
            versions=known_at_slider,
            kept=hidden_fields,
            present=self.urls.of(without_times),  # a link to this page as it stands now
        )

    def send_page(self, page: Page, subjects: Subjects, status: int = 200) -> Response:
        """Return a page as HTML, or as a download if the address has a format such as .csv.

        The download is the table that `?table=3` names, or else the report behind the page. Raise
        NotFound if the page has no such table or report.

        `subjects` knows which page each value in a table should link to.
        """
        if not self.place.format:
            frame = replace(self.frame, banners=[*self.frame.banners, *self._clock_warnings])
            # A page of editing has no downloads, which are offered only for a page's own place.
            here = None if self.place.kind in EDITING_KINDS else self.place
            html = page_html(_with_notices_reworded(page), frame, self.urls, subjects, here)
            return Response(html, status)
        block_number = self.place.option("table")
        report = self._table_as_report(page, block_number) if block_number else page.report
        if report is None:
            problem = "This page has nothing to download."
            raise NotFound(Fault(problem, "Its tables each have their own."))
        return self.send_report(report)

    def send_report(self, report: Content) -> Response:
        """Stream a report in the address's format. JSON is shown, and the others are saved."""
        file_format = self.place.format
        if file_format == "json":
            return Response(stream(report, file_format), mimetype="application/json")
        if file_format not in _MIME_TYPE_BY_FORMAT:
            problem = f"There is no format named {file_format}."
            raise NotFound(Fault(problem, "Use csv, xlsx or json."))
        name_parts = []
        if report.what_if:
            name_parts.append("what-if")
        if self.contract_id:
            name_parts.append(self.contract_id)
        name_parts.append(self.place.name or report.name)
        file_name = f"{'-'.join(name_parts)}.{file_format}"
        mime_type = _MIME_TYPE_BY_FORMAT[file_format]
        return file_response(stream(report, file_format), file_name, mime_type)

    def send_refusal(
        self, refusal: Refusal, title_and_status: tuple[str, int] | None = None
    ) -> Response:
        """Return what went wrong and how to mend it, as a page or, if asked for, as JSON."""
        title, status = title_and_status or _title_and_status(refusal)
        if self.place.format == "json":
            faults = [
                {"problem": fault.problem, "remedy": fault.remedy} for fault in refusal.faults
            ]
            return Response(json.dumps({"faults": faults}), status, mimetype="application/json")
        remarks = [fault_remark(fault) for fault in refusal.faults]
        page = Page(title, [*remarks, RelatedLinks(list(self._links_out_of_refusal()))])
        return Response(page_html(page, self.frame, self.urls, Subjects()), status)

    def _links_out_of_refusal(self) -> Iterator[Linked]:
        """Yield links to pages that should work, the nearest first."""
        cleared_view = dict.fromkeys(VIEW_OPTIONS, "")
        contract_was_found = bool(self.frame.owner)
        view_was_accepted = self.frame.view is not None
        if contract_was_found:
            if view_was_accepted:
                yield Linked(f"{self.contract_id} at these times", Place("overview"))
            yield Linked(f"{self.contract_id} now", Place("overview").with_options(**cleared_view))
        yield Linked(
            "Every contract, as it stands now", Place("portfolio").with_options(**cleared_view)
        )

    def _table_as_report(self, page: Page, block_number: str) -> Content | None:
        """Return one of a page's tables as a report to download, or None if there is no such table.

        A page is a list of blocks, such as remarks and tables. `block_number` counts them from 1.
        """
        blocks_by_number = {str(number): block for number, block in enumerate(page.blocks, start=1)}
        table = blocks_by_number.get(block_number)
        heading_report = self.frame.view
        if not isinstance(table, Listing) or not table.rows or heading_report is None:
            return None
        rows = table.all_rows or table.rows  # the page may show only some of the rows
        # Put the rows in a copy of the frame's report, so the download states the page's times.
        return replace(
            heading_report,
            name=table.title or page.title,
            summary={},
            columns=list(rows[0]),
            rows=rows,
            tables={},
        )


def fault_remark(fault: Fault) -> Remark:
    """Return a fault as a warning to show on a page."""
    return Remark(_reword_for_page(str(fault)), "warn")


def file_response(
    content: bytes | Iterable[bytes], file_name: str, mimetype: str = "application/octet-stream"
) -> Response:
    """Return a response that the browser saves as a file, and never shows."""
    safe_name = _FORBIDDEN_IN_A_FILE_NAME.sub("-", file_name)
    # Flask can encode a file's name in any alphabet, but `send_file` can't stream an iterable.
    # So it is given an empty file, and only the header with the name is taken from its response.
    empty_response = send_file(
        BytesIO(), mimetype, as_attachment=True, download_name=safe_name, conditional=False
    )
    disposition = empty_response.headers["Content-Disposition"]
    return Response(content, headers={"Content-Disposition": disposition}, mimetype=mimetype)


def day_slider(first: date, last: date, selected: date) -> Slider:
    """Return a slider with a step for each day, and its handle at the day nearest `selected`."""
    steps = max(1, (last - first).days)  # at least one, even if `last` isn't after `first`
    position = max(0, min(steps, (selected - first).days))
    return Slider(str(first), str(last), steps, position)


def _title_and_status(refusal: Refusal) -> tuple[str, int]:
    """Return the title of a refusal's page, and its HTTP status."""
    if isinstance(refusal, NotFound):
        return "Nothing is here", 404
    if isinstance(refusal, Damaged):
        return "The record is damaged", 500
    if isinstance(refusal, Unavailable):
        return "The store can't be read just now", 503
    return "That can't be shown", 400


def _with_notices_reworded(page: Page) -> Page:
    """Reword a page's subtitle and its report's notices, for a reader of pages.

    Other remarks are left alone, since they may quote a user's own words.
    """
    notice_texts = tuple(notice.text for notice in notices(page.report)) if page.report else ()
    blocks: list[PageBlock] = []
    for block in page.blocks:
        # A remark counts as a notice if it starts with the text of any of the report's notices.
        if isinstance(block, Remark) and block.text.startswith(notice_texts):
            blocks.append(replace(block, text=_reword_for_page(block.text)))
        else:
            blocks.append(block)
    return replace(page, blocks=blocks, about=_reword_for_page(page.about))


def _reword_for_page(message: str) -> str:
    """Put field labels in place of flags, and page titles in place of `ncess report` commands.

    Advice such as "`ncess log` lists the events." is removed.
    """
    message = _FLAG.sub(lambda match: f"“{_FIELD_LABEL_BY_FLAG[match[0]]}”", message)
    message = _ADVICE_TO_LIST.sub("", message)
    return _REPORT_COMMAND.sub(lambda match: f"“{report_title(match[1])}”", message)
