"""A contract's linked pages, which `ncess serve` serves and an audit pack writes. Private."""

from collections.abc import Callable

from ncess.pages import event, history, overview, reports, terms, workings
from ncess.pages.site import ContractPages
from ncess.render.blocks import Page, Place, PlaceKind
from ncess_domain.faults import Fault, NotFound

_PAGES: dict[PlaceKind, Callable[[ContractPages, Place], Page]] = {
    "overview": overview.overview,
    "reports": reports.report_page,
    "explain": workings.subject_page,
    "events": event.event_page,
    "history": history.history_page,
    "terms": terms.terms_page,
    "record": history.record_page,
}


def page_at(site: ContractPages, place: Place) -> Page:
    if place.kind not in _PAGES:
        raise NotFound(Fault("There is no such page.", "Choose one from the menu."))
    return _PAGES[place.kind](site, place)
