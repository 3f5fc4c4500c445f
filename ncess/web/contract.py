"""Answers each request about one contract, with a page, a download or a redirect.

The address says what is wanted (its `Place`), and how the contract is to be seen: as at which
moment, as known at which version of its history, and with which what-if. A what-if is a list of
"supposed" events, which are checked as an append would check them, but are never stored. The
contract seen in that way is a viewpoint. The journal is the connection to the store.

A `Frame` is what surrounds a page's content: its title, banners and menus. Its `owner` links to the
contract. An audit pack is a set of files with the contract's reports and the evidence for them.
"""

from datetime import date, datetime
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from flask import Response

from ncess.commands.what_if import with_what_if
from ncess.pack.contract import pack_files
from ncess.pack.manifest import with_manifest
from ncess.pages import page_at
from ncess.pages.compare import compare_page
from ncess.pages.contract_pages import ContractPages
from ncess.pages.frame import frame_of
from ncess.pages.reports import scope_of
from ncess.pages.what_if import TypedEvents, event_file, event_form, what_if_page
from ncess.queries.attachments import find_attachment
from ncess.queries.diff import end_of_histories
from ncess.queries.viewpoint import Viewpoint, market_of, viewpoint_of
from ncess.render.blocks import Frame, Linked, Page, Place
from ncess.render.links import Slider
from ncess.results import Document
from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.web import what_if_text
from ncess.web.headers import DOCUMENT_HEADERS
from ncess.web.page_request import PageRequest, day_slider, file_response
from ncess.workflows.draft import draft
from ncess_domain.calendar import start_of
from ncess_domain.faults import Damaged, Refusal
from ncess_domain.history.records import History


def answer(request: PageRequest, history: History, journal: Journal) -> Response:
    """Return the page or the download that a request asks for, or raise a `Refusal`."""
    contract_id = history.id
    last_day = _last_day(history, journal, request.now)
    # Building the viewpoint can fail, as for a time that the reader mistyped. The error page still
    # needs the contract's name, and sliders to reach a time that works, so set those first.
    request.frame = Frame(owner=Linked(contract_id, Place("overview")))
    _set_sliders(request, history, last_day, viewpoint=None)

    # The what-if travels as text in the address, whose as-at, known-at and what-if parameters are
    # in `request.view`. `with_what_if` validates the events, and adds them to the options.
    typed_events = what_if_text.read_events(request.view.get("what_if"))
    options = with_what_if(journal, request.options, typed_events, request.now, contract_id)
    viewpoint = viewpoint_of(journal, history, options, request.now)
    _set_sliders(request, history, last_day, viewpoint)
    pages = ContractPages(viewpoint)
    pages.may_record = bool(request.urls.of(Place("new")))
    request.frame = frame_of(pages)

    place = request.place
    match place.kind:
        case "attachments":
            # `viewpoint.stored` is the history as known at the chosen version, without the what-if.
            attachment = find_attachment(viewpoint.stored, place.name)
            return file_response(journal.attachment(attachment), attachment.safe_name)
        case "documents":
            document = draft(journal, contract_id, place.name, viewpoint.options, request.now)
            return _send_document(request, document)
        case "pack":
            archive = _zip_audit_pack(viewpoint, journal)
            return file_response(archive, f"{contract_id}-pack.zip", "application/zip")
        case "what-if":
            return _answer_what_if(request, pages, journal, typed_events)
        case "compare":
            return request.send_page(compare_page(pages, place, request.now), pages)
        case "reports" if place.format and not place.option("table"):
            # A format, such as csv, asks for a download. A whole report needs no page to be built,
            # but the download of just one of a page's tables does, and is handled below.
            scope = scope_of(place)  # the days, grouping and other options in the address
            return request.send_report(pages.report(place.name, scope))
    return request.send_page(page_at(pages, place), pages)


def _send_document(request: PageRequest, document: Document) -> Response:
    """Return a drafted letter or invoice, as a Word file if that is asked for, or else as HTML."""
    if request.place.format == "docx":
        file_name = f"{request.contract_id}-{request.place.name}.docx"
        return file_response(document.render("docx"), file_name)
    return Response(document.render("html"), headers=DOCUMENT_HEADERS)


def _answer_what_if(
    request: PageRequest, pages: ContractPages, journal: Journal, typed_events: TypedEvents
) -> Response:
    """Return the what-if as an event file, or take in a newly submitted event, or show the page."""
    if request.place.format == "yaml":
        contract_id = pages.viewpoint.history.id
        text = event_file(contract_id, typed_events)
        return file_response(text.encode(), f"{contract_id}-events.yaml")
    if what_if_text.is_submitted(request.place):
        return _try_what_if(request, pages, journal, typed_events)
    return request.send_page(what_if_page(pages, request.place, typed_events, request.now), pages)


def _try_what_if(
    request: PageRequest, pages: ContractPages, journal: Journal, typed_events: TypedEvents
) -> Response:
    """Redirect to the what-if with the submitted event too or, if it is refused, show its form."""
    try:
        new_event = what_if_text.submitted_event(request.place)
        text = what_if_text.write_events([*typed_events, new_event])
        # Reading the text back applies the limits that the redirected request will meet.
        events = what_if_text.read_events(text)
        with_what_if(journal, request.options, events, request.now, request.contract_id)
    except (Damaged, Unavailable):  # the store is at fault, so mending the form wouldn't help
        raise
    except Refusal as refusal:
        blocks = list(event_form(pages, request.place, refusal.faults))
        page = Page("What if", blocks, "It couldn't be recorded like this, so it isn't priced.")
        return request.send_page(page, pages, status=400)
    # Clear the as-at, so that the what-if page shows the events' effect up to the contract's end.
    address = request.urls.of(Place("what-if").with_options(what_if=text, as_at=""))
    return Response(status=303, headers={"Location": str(address)})


def _last_day(history: History, journal: Journal, now: datetime) -> date:
    """Return where the day slider ends: at the end of the term, or at any later event."""
    market_now = market_of(history).local(now)
    # Finding the day replays the history, so keep it in the contract's cache of results. The key
    # starts with this function, to set it apart from the keys of the cache's other users.
    cache = journal.workings(history).answers
    key = _last_day, history.version, market_now.date()
    if key not in cache:
        cache[key] = end_of_histories([history], market_now).date()
    last_day: date = cache[key]
    return last_day


def _set_sliders(
    request: PageRequest, history: History, last_day: date, viewpoint: Viewpoint | None
) -> None:
    """Give the page a slider over the contract's days, and another over its versions.

    The handles are at the viewpoint's day and version or, without one, at today and the latest.
    """
    if viewpoint:
        day = viewpoint.view.today
        version = viewpoint.stored.version
    else:
        day = market_of(history).local(request.now).date()
        version = history.version
    first_day = start_of(history.opening.at).date()
    as_at_slider = day_slider(first_day, last_day, day)
    known_at_slider = None
    if history.version > 1:  # with only one version, there is nothing to choose
        # Versions count from 1 and slider positions from 0, so v1 to v5 is positions 0 to 4.
        known_at_slider = Slider(
            first="v1", last=f"v{history.version}", steps=history.version - 1, position=version - 1
        )
    request.set_time_controls(as_at_slider, known_at_slider)


def _zip_audit_pack(viewpoint: Viewpoint, journal: Journal) -> bytes:
    """Return a viewpoint's audit pack as a zip file."""
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for path, content in with_manifest(pack_files(viewpoint, journal)).items():
            # A bare ZipInfo has a fixed date, so the same pack always gives the same bytes.
            archive.writestr(ZipInfo(path), content, ZIP_DEFLATED)
    return buffer.getvalue()
