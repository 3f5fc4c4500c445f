"""The answers to requests about one contract."""

from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from flask import Response

from ncess.commands.what_if import supposing
from ncess.pack.contract import pack_files
from ncess.pack.manifest import with_manifest
from ncess.pages import page_at, questions
from ncess.pages.frame import frame_of
from ncess.pages.reports import scope_of
from ncess.pages.site import ContractPages
from ncess.queries.attachments import find_attachment
from ncess.queries.viewpoint import Viewpoint, market_of
from ncess.render.blocks import Frame, Linked, Page, Place
from ncess.render.links import Slider
from ncess.results import Document
from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.web import supposition
from ncess.web.contract_cache import KeptContract
from ncess.web.visit import PageRequest, attached, day_slider, fault_remark
from ncess.workflows.draft import draft
from ncess_domain.calendar import start_of
from ncess_domain.faults import Damaged, Refusal


def answer(visit: PageRequest, kept: KeptContract, journal: Journal) -> Response:
    name, place = kept.history.id, visit.place
    visit.frame = Frame(owner=Linked(name, Place("overview")))
    _set_sliders(visit, kept, None)  # a view that is refused can be dragged out of
    events = supposition.read(visit.view.get("what_if"))
    seen = kept.look(supposing(journal, visit.options, events, visit.now, name), visit.now)
    _set_sliders(visit, kept, seen)
    site = ContractPages(seen, events)
    visit.frame = frame_of(site)

    match place.kind:
        case "attachments":
            found = find_attachment(seen.stored, place.name)
            return attached(journal.attachment(found), found.safe_name)
        case "documents":
            return _document(visit, draft(journal, name, place.name, seen.options, visit.now))
        case "pack":
            return attached(_zipped(seen, journal), f"{name}-pack.zip", "application/zip")
        case "what-if" if place.format == "yaml":
            return attached(questions.event_file(name, events).encode(), f"{name}-events.yaml")
        case "what-if" if typed := supposition.typed_at(place):
            return _suppose(visit, site, journal, [*events, typed])
        case "what-if":
            return visit.answer(questions.what_if_page(site, place, visit.now), site)
        case "compare":
            return visit.answer(questions.compare_page(site, place, visit.now), site)
        case "reports" if place.format and not place.option("table"):
            return visit.download(site.report(place.name, scope_of(place)))
    return visit.answer(page_at(site, place), site)


def _document(visit: PageRequest, document: Document) -> Response:
    if visit.place.format == "docx":
        return attached(document.render("docx"), f"{visit.contract}-{visit.place.name}.docx")
    policy = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
    return Response(document.render("html"), headers={"Content-Security-Policy": policy})


def _suppose(
    visit: PageRequest, site: ContractPages, journal: Journal, events: questions.Supposition
) -> Response:
    """Go on to the what-if that has this event too; or show the form again, with its faults."""
    text = supposition.written(events)
    try:
        supposing(journal, visit.options, supposition.read(text), visit.now, visit.contract)
    except (Damaged, Unavailable):  # mending the form wouldn't help
        raise
    except Refusal as refusal:
        blocks = [*map(fault_remark, refusal.faults), *questions.event_form(site, visit.place)]
        return visit.answer(Page("What if", blocks, "An append would refuse it."), site, 400)
    address = visit.urls.of(
        Place("what-if").asking(what_if=text, as_at="")
    )  # to the contract's end
    return Response(status=303, headers={"Location": str(address)})


def _set_sliders(visit: PageRequest, kept: KeptContract, seen: Viewpoint | None) -> None:
    history = kept.history
    today = seen.view.today if seen else market_of(history).local(visit.now).date()
    days = day_slider(start_of(history.opening.at).date(), kept.last_day(visit.now), today)
    known = (seen.stored if seen else history).version
    versions = Slider("v1", f"v{history.version}", history.version - 1, known - 1)
    visit.set_controls(days, versions if versions.steps else None)


def _zipped(seen: Viewpoint, journal: Journal) -> bytes:
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, data in with_manifest(pack_files(seen, journal)).items():
            archive.writestr(ZipInfo(name), data, ZIP_DEFLATED)
    return buffer.getvalue()
