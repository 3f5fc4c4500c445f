"""The answers to requests about every contract at once."""

from flask import Response

from ncess.queries.portfolio import portfolio
from ncess.queries.workers import Workers
from ncess.render.blocks import Frame, Page
from ncess.render.links import Subjects
from ncess.render.page import banners
from ncess.render.portfolio import portfolio_blocks
from ncess.store.journal import Journal
from ncess.web.visit import Visit
from ncess_domain.faults import Fault, NotFound


def answer(visit: Visit, journal: Journal) -> Response:
    if visit.place.kind != "portfolio":
        raise NotFound(Fault("There is no page at this address.", "Start from the portfolio."))
    report = portfolio(journal, visit.options, visit.now, Workers())
    visit.frame = Frame(report, banners=[*banners(report)])
    return visit.answer(Page("Portfolio", [*portfolio_blocks(report)], report=report), Subjects())
