"""Builds a contract's linked pages, which `ncess serve` serves and an audit pack writes as files.

A `Place` names a page, and `page_at` returns that `Page`: a title and a list of blocks, such as
tables, tiles and pictures. `ncess.render` turns it into HTML. Nothing here is public API.

These modules each build one kind of page:

- `overview`: the front page.
- `reports`: any report in the catalogue.
- `explanations`: the working of an interval, a day, a week, a month, a ground or the Security.
- `event`: one event.
- `terms`: the terms as signed, and the interpretations in use.
- `history`: every record, and how to check them.
- `compare` and `what_if`: what has moved since an earlier time, and what an event would move.
  These two answer a reader's form, so only the server has them, and it calls them directly.

These serve the others:

- `contract_pages`: what the pages share, and what links where.
- `frame`: the heading, banners and menus around each page.
- `event_words`: an event's type and fields in plain words.
- `pictures`: the charts.
"""

from collections.abc import Callable

from ncess.pages import event, explanations, history, overview, reports, terms
from ncess.pages.contract_pages import ContractPages
from ncess.render.blocks import Page, Place, PlaceKind
from ncess_domain.faults import Fault, NotFound

_PAGE_BUILDERS: dict[PlaceKind, Callable[[ContractPages, Place], Page]] = {
    "overview": overview.overview_page,
    "reports": reports.report_page,
    "explain": explanations.explanation_page,
    "events": event.event_page,
    "history": history.history_page,
    "terms": terms.terms_page,
    "record": history.check_it_yourself_page,
}


def page_at(pages: ContractPages, place: Place) -> Page:
    """Build the contract's page at a place, or raise `NotFound` if it has no such page."""
    if place.kind not in _PAGE_BUILDERS:
        raise NotFound(Fault("There is no such page.", "Choose one from the menu."))
    return _PAGE_BUILDERS[place.kind](pages, place)
