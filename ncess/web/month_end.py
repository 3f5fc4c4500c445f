"""Puts the questions of "Close the month" to `settle` and `draft --month`, and sends its downloads.

A `MonthChoice` is the month, the contract and the options that a page's address gives. A step is
one of `settle`'s jobs. A download stores nothing, so any server gives it.
"""

from datetime import datetime
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from flask import Response

from ncess.pages.month_end import MonthChoice
from ncess.queries.options import NO_FILTER, ViewOptions
from ncess.queries.workers import Workers
from ncess.render.blocks import Place
from ncess.store.journal import Journal
from ncess.web.page_request import PageRequest, file_response
from ncess.workflows.draft_month import MonthOfInvoices, draft_month
from ncess.workflows.settle import Settled, SettleRequest, settle_and_draft
from ncess_domain.calendar import WEM, add_months
from ncess_domain.faults import Fault, NotFound

STEPS = ("invoices", "revisions", "payments", "close")
DOWNLOADS = {("invoice", "docx"), ("invoices", "zip"), ("payment-run", "xlsx")}  # name and format
# A page asks several questions of each contract, which this process's cache then serves.
IN_THIS_PROCESS = Workers(jobs=1)


def choice_at(place: Place, now: datetime) -> MonthChoice:
    """Return what an address chooses. By default that is last month, for every contract."""
    last_month = add_months(WEM.local(now).date().replace(day=1), -1)
    return MonthChoice(
        month=place.option("month") or f"{last_month:%Y-%m}",
        contract=place.option("contract"),
        at=place.option("at"),
        provisional="yes" if place.option("provisional") == "yes" else None,
        approved_only="yes" if place.option("approved_only") == "yes" else None,
    )


def settle_step(journal: Journal, step: str, choice: MonthChoice, now: datetime) -> Settled:
    """Return what `settle` reports and drafts for one step."""
    request = SettleRequest(
        month=choice.month if step in ("invoices", "close") else None,
        week=None,
        revisions=step == "revisions",
        at=choice.at,
        provisional=bool(choice.provisional) and step in ("invoices", "revisions"),
        with_weeks=step == "invoices",
        pay=step == "payments",
        close=step == "close",
        approved_only=bool(choice.approved_only),
    )
    return settle_and_draft(
        journal, choice.contract, request, ViewOptions(), now, IN_THIS_PROCESS, NO_FILTER
    )


def invoices_of(journal: Journal, choice: MonthChoice, now: datetime) -> MonthOfInvoices:
    """Return the month's recorded invoices as Word documents, or raise NotFound if it has none."""
    options = ViewOptions()
    return draft_month(
        journal, choice.contract, choice.month, "docx", options, now, IN_THIS_PROCESS, NO_FILTER
    )


def download(request: PageRequest, journal: Journal) -> Response:
    """Return the one of `DOWNLOADS` that a request asks for."""
    if request.view:
        problem = "This download is only of the record as it stands now."
        raise NotFound(Fault(problem, "Go back to the present first."))
    place = request.place
    choice = choice_at(place, request.now)
    if place.name == "payment-run":
        return request.send_report(settle_step(journal, "payments", choice, request.now).report)
    invoices = invoices_of(journal, choice, request.now)
    documents = list(zip(invoices.rows, invoices.documents, strict=True))
    if place.name == "invoices":
        buffer = BytesIO()
        with ZipFile(buffer, "w") as archive:
            for row, document in documents:
                archive.writestr(ZipInfo(row.file), document.render("docx"), ZIP_DEFLATED)
        return file_response(buffer.getvalue(), f"invoices-{choice.month}.zip", "application/zip")
    for row, document in documents:
        if (row.invoice, row.provider) == (place.option("invoice"), place.option("provider")):
            return file_response(document.render("docx"), row.file)
    problem = "That isn't one of the month's invoices as they now stand."
    raise NotFound(Fault(problem, "It may have been revised, so open the month again."))
