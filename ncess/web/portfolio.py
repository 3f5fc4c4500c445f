"""The answers to requests about every contract at once."""

from dataclasses import replace
from datetime import timedelta

from flask import Response

from ncess.pages.frame import report_menus, report_title
from ncess.pages.reports import options_form, scope_of, tabulated
from ncess.queries.answer import answer_report
from ncess.queries.catalogue import CATALOGUE
from ncess.queries.options import ContractFilter
from ncess.render.blocks import Frame, Linked, Menu, Page, Place
from ncess.render.links import Subjects
from ncess.render.page import banners, notices
from ncess.render.portfolio import portfolio_blocks
from ncess.store.journal import Journal
from ncess.web.visit import PageRequest, day_slider
from ncess_domain.calendar import WEM
from ncess_domain.faults import Fault, NotFound, Refusal

_NARROWING = ("--form", "--provider")
_YEAR = timedelta(days=365)
# These have a row for each interval, so they are read a contract at a time.
_TOO_LONG = frozenset({"availability", "outlook", "required-levels", "sample"})
_KINDS = {
    kind.name: kind for kind in reversed(CATALOGUE) if not (kind.bulky or kind.name in _TOO_LONG)
}


def answer(visit: PageRequest, journal: Journal) -> Response:
    place, today = visit.place, WEM.local(visit.now).date()
    front = Menu("", [Linked("Portfolio", Place("portfolio"))])
    visit.frame = Frame(menus=[front, *report_menus(sorted(_KINDS))])
    is_front = place.kind == "portfolio" and not place.name
    if not (is_front or (place.kind == "reports" and place.name in _KINDS)):
        raise NotFound(Fault("There is no such page for every contract.", "Choose a contract."))
    if "what_if" in visit.view:
        problem = "A what-if in a browser belongs to one contract."
        raise Refusal(Fault(problem, "Choose the contract, and then What if."))

    name, among = (
        place.name or "status",
        ContractFilter(place.option("form"), place.option("provider")),
    )
    report = answer_report(
        journal, name, None, scope_of(place), visit.options, visit.now, contract_filter=among
    )
    visit.frame.view, visit.frame.banners = report, [*banners(report)]
    assert report.as_at
    known = report.known_at.date() if report.known_at and visit.options.known_at else today
    visit.set_controls(
        day_slider(today - 3 * _YEAR, today + _YEAR, report.as_at.date()),
        day_slider(today - 3 * _YEAR, today, known),
    )
    if name == "status":
        chosen = tuple((key, value) for key, value in among._asdict().items() if value)
        blocks = [*portfolio_blocks(report, notices(report), chosen)]
        blocks.append(replace(options_form(place, _NARROWING), title="Only some contracts"))
        page = Page("Portfolio", blocks, report=report)
    else:
        blocks = tabulated(report, place, (*_KINDS[name].options, *_NARROWING), Subjects())
        page = Page(
            f"{report_title(name)}, for every contract", blocks, _KINDS[name].meaning, report
        )
    return visit.answer(page, Subjects())
