"""Builds a contract's linked pages, which `ncess serve` serves and an audit pack writes as files.

A `Place` names a page, and `page_at` returns that `Page`: a title and a list of blocks, such as
tables, tiles and pictures. `ncess.render` turns it into HTML. An audit pack is a folder of evidence
for an auditor. Nothing here is public API.

These modules each build one kind of page:

- `overview`: the front page.
- `reports`: any report in the catalogue.
- `explanations`: how the result was reached for an interval, a day, a week, a month, a ground
  for termination, or the Security (the provider's guarantee).
- `event`: one event.
- `terms`: the terms as signed, and the interpretations in use.
- `history`: every record, and how to check them.
- `compare` and `what_if`: what has changed since an earlier time, and what a hypothetical event
  would change. These two need input from a web form, so only the server has them. It calls them
  directly, and not through `page_at`.
- `month_end` and `approval`: closing the month, and approving. Only the server has these.
- `preview`: what a form would record, and then what it has recorded. Only the server has these.

These serve the others:

- `contract_pages`: what the pages share, and what links where.
- `frame`: the heading, banners and menus around each page.
- `event_words`: an event's type and fields in plain words.
- `forms`: the form for any type of event, and the pages that record, correct and retract one.
- `attention_links` and `attention_offers`: the forms that deal with each item of attention.
- `set_up`: the form on which a contract is set up from its paper, and its terms are corrected.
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
    "record": history.check_it_yourself_page,  # how to verify the stored records
}


def page_at(pages: ContractPages, place: Place) -> Page:
    """Build the contract's page at a place, or raise `NotFound` if it has no such page."""
    if place.kind not in _PAGE_BUILDERS:
        raise NotFound(Fault("There is no such page.", "Choose one from the menu."))
    return _PAGE_BUILDERS[place.kind](pages, place)
