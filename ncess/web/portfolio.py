"""Answers each request about the portfolio, which is every contract in the store at once.

The front page shows the status of each contract. Every other page is one of the catalogue's reports
over them all. A reader may narrow either to the contracts of one provider, or of one form (the
standard text that a contract is written on). The as-at is the moment that a page describes, and
the known-at is the moment up to which it uses what the store had recorded.
"""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from functools import cache

from flask import Response

from ncess.pages.attention_links import links_to_deal_with
from ncess.pages.frame import report_title, store_menus
from ncess.pages.reports import options_form, report_body, scope_of
from ncess.queries.answer import answer_report
from ncess.queries.catalogue import CATALOGUE
from ncess.queries.options import ContractFilter
from ncess.queries.viewpoint import Viewpoint, viewpoint_of
from ncess.render.blocks import Frame, Linked, Page, Place
from ncess.render.content import Row
from ncess.render.forms import Action, Actions
from ncess.render.links import Subjects
from ncess.render.page import banners, notices
from ncess.render.portfolio import portfolio_blocks
from ncess.results import Report
from ncess.store.journal import Journal
from ncess.web import month_end
from ncess.web.page_request import PageRequest, day_slider
from ncess_domain.calendar import WEM
from ncess_domain.faults import Fault, NotFound, Refusal

_LinksOf = Callable[[Row], list[Linked]]  # gives the forms that deal with an item of attention

_FILTER_FLAGS = ("--form", "--provider")

# A portfolio has no start or end, so its sliders span this much around today.
_SLIDER_PAST = timedelta(days=3 * 365)
_SLIDER_FUTURE = timedelta(days=365)

# These have a row for each time slot of a contract, which is too long to show for all at once.
_REPORTS_BY_INTERVAL = frozenset({"availability", "outlook", "required-levels", "sample"})
# A `bulky` report is huge and makes its rows on demand, so it too is for one contract only.
# A name is listed twice if two kinds of contract have that report. Reversing keeps the first entry.
_PORTFOLIO_REPORTS = {
    entry.name: entry
    for entry in reversed(CATALOGUE)
    if not entry.bulky and entry.name not in _REPORTS_BY_INTERVAL
}


def answer(request: PageRequest, journal: Journal) -> Response:
    """Return the page or the download that a request asks for, or raise a `Refusal`."""
    place = request.place
    # The frame is what surrounds the page. It is set first so that an error page has the menus too.
    request.frame = Frame(menus=store_menus(sorted(_PORTFOLIO_REPORTS)))
    if place.kind == "portfolio" and (place.name, place.format) in month_end.DOWNLOADS:
        return month_end.download(request, journal)
    _refuse_if_only_for_a_contract(request)

    report_name = place.name or "status"
    contract_filter = ContractFilter(place.option("form"), place.option("provider"))
    report = answer_report(
        journal,
        report_name,
        contract=None,  # None asks for every contract
        scope=scope_of(place),  # the address's options for the report, such as from and to
        options=request.options,
        now=request.now,
        contract_filter=contract_filter,
    )
    request.frame.view = report  # the frame shows the report's as-at and known-at
    request.frame.banners = list(banners(report))  # such as a warning of an unusual interpretation
    _set_sliders(request, report)
    if report_name == "status" and _is_new_store(request, journal):
        page = _first_page(report)
    elif report_name == "status":
        page = _front_page(report, place, contract_filter, _links_of(request, journal))
    else:
        page = _report_page(report, place, _links_of(request, journal))
    return request.send_page(page, Subjects())  # `Subjects` links each row to its own contract


def _refuse_if_only_for_a_contract(request: PageRequest) -> None:
    """Refuse a page that the portfolio doesn't have, and any what-if (hypothetical events)."""
    place = request.place
    is_front_page = place.kind == "portfolio" and not place.name
    is_report = place.kind == "reports" and place.name in _PORTFOLIO_REPORTS
    if not (is_front_page or is_report):
        raise NotFound(Fault("There is no such page for every contract.", "Choose a contract."))
    if "what_if" in request.view:  # `view` holds the query's as_at, known_at and similar options
        problem = "A what-if in a browser belongs to one contract."
        raise Refusal(Fault(problem, "Choose the contract, and then What if."))


def _set_sliders(request: PageRequest, report: Report) -> None:
    """Give the page sliders for its as-at and its known-at, both by day."""
    today = WEM.local(request.now).date()  # in the time of Western Australia's market
    known_on = today  # unless the reader chose a known-at
    if request.options.known_at and report.known_at:
        known_on = report.known_at.date()
    assert report.as_at  # a report over every contract always has one
    request.set_time_controls(
        as_at_slider=day_slider(today - _SLIDER_PAST, today + _SLIDER_FUTURE, report.as_at.date()),
        known_at_slider=day_slider(today - _SLIDER_PAST, today, known_on),
    )


def _links_of(request: PageRequest, journal: Journal) -> _LinksOf | None:
    """Return the way to link items of attention to forms, or None if this page can't lead there."""
    if request.place.format or not request.urls.of(Place("new")):
        return None

    @cache
    def viewpoint_named(contract: str) -> Viewpoint:
        """Return a contract as it stands now. It is replayed only if a link needs that."""
        return viewpoint_of(journal, journal.load(contract), request.options, request.now)

    def links_of(item: Row) -> list[Linked]:
        """Return the links for one item, which names its contract."""
        with journal.memory.lock_for(item["contract"]):
            return links_to_deal_with(item, viewpoint_named(item["contract"]))

    return links_of


def _is_new_store(request: PageRequest, journal: Journal) -> bool:
    """Say whether the store is empty, and the reader could set up its first contract."""
    return bool(request.urls.of(Place("set-up"))) and not journal.contracts()


def _first_page(status: Report) -> Page:
    """Build the front page of an empty store, which offers the two ways to start."""
    set_up = Action(Linked("Set up a contract", Place("set-up")), "You need only the signed paper.")
    load = Action(Linked("Load a file", Place("load")), "If a register already has its terms.")
    actions = Actions([set_up, load], as_buttons=False)
    return Page("Portfolio", [actions], "This store has no contracts yet.", status)


def _front_page(
    status: Report, place: Place, contract_filter: ContractFilter, links_of: _LinksOf | None
) -> Page:
    """Build the page of every contract's status, with a form to narrow it."""
    # The totals link to reports, which must cover the same contracts.
    filter_query = tuple((key, value) for key, value in contract_filter._asdict().items() if value)
    blocks = list(portfolio_blocks(status, notices(status), filter_query, links_of))
    blocks.append(replace(options_form(place, _FILTER_FLAGS), title="Only some contracts"))
    return Page("Portfolio", blocks, report=status)


def _report_page(report: Report, place: Place, links_of: _LinksOf | None) -> Page:
    """Build the page of one report over every contract."""
    entry = _PORTFOLIO_REPORTS[place.name]
    description = entry.meaning
    blocks = report_body(report, place, (*entry.options, *_FILTER_FLAGS), Subjects(), (), links_of)
    return Page(f"{report_title(place.name)}, for every contract", blocks, description, report)
