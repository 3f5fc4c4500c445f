"""Answers `draft --month`: writes all of a month's invoices into one folder.

A month's invoices are those that are recorded for it, and for each billing week that ends in it,
as with `settle --with-weeks`. Each is written as last revised, so the folder holds nothing that has
been replaced. A period in which the contract changed hands gets one for each supplier.

`workflows.draft` words each document. A caution is a reason not to send one as it is, and a blank
is a detail that the store lacks. A `Viewpoint` is one history as at a chosen time. A history is a
contract's or a facility's, and a facility (a plant whose capacity is tested) has no invoices.
"""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

from ncess.gate.folders import writing_folder
from ncess.queries.every_contract import EveryContract
from ncess.queries.options import LAST_DAY_ASKED, ContractFilter, ViewOptions, When
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.queries.workers import Workers
from ncess.render.content import Display
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Document, Report
from ncess.store.journal import Journal
from ncess.workflows.draft import draft_for_each_supplier
from ncess.workflows.settle import read_month
from ncess_domain.exact import NO_MONEY
from ncess_domain.faults import Damaged, Fault, NotFound
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date
from projections.contract.analyses.settlement import bills_ending_in_month
from projections.contract.payments.billing import BillingPeriod
from projections.contract.replay import Replay

_LONGEST_PART = 40  # characters in each part of a file's name, since Windows limits a path to 260


class InvoiceFileRow(NamedTuple):
    """Describes one file that was written."""

    contract: str
    provider: str
    invoice: str  # the invoice, or its latest revision
    period: str
    amount_with_gst: Decimal
    file: str
    cautions: Sequence[str]
    blanks: Sequence[str]
    revises: str | None  # the invoice as first issued, if this is a revision of it


class MonthOfInvoices(NamedTuple):
    """Holds a month's documents, each with a row that gives its file's name."""

    rows: Sequence[InvoiceFileRow]
    documents: Sequence[Document]
    warnings: Sequence[str]


class _RecordedInvoices(NamedTuple):
    """Lists what one contract has and hasn't invoiced for a month."""

    contract: str
    periods_by_invoice: Mapping[str, str]  # by the name of each period's latest figure
    revised_by_invoice: Mapping[str, str]  # the first invoice's name, by its latest revision's
    uninvoiced_periods: Sequence[BillingPeriod]
    assume: Mapping[str, str] | None  # those of the user's assumptions that this contract has


def draft_month(
    journal: Journal,
    contract: str | None,
    month: When,
    format: str,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    contract_filter: ContractFilter,
) -> MonthOfInvoices:
    """Draft a month's invoices under one contract or, given None, all that the filter chooses."""
    first_day = read_month(month)
    # As with one document, an invoice that is dated in the future can be drafted.
    widest_options = options._replace(as_at=options.as_at or LAST_DAY_ASKED)
    question = partial(_recorded_invoices, month=first_day)
    if contract is None:
        gathered = EveryContract(journal, widest_options, now, workers, contract_filter).ask(
            question
        )
        if gathered.unreadable:
            names = ", ".join(gathered.unreadable)
            problem = f"{names} can't be read from the store, so no invoice was written."
            raise Damaged(Fault(problem, "Run `ncess verify`, or name one contract."))
        contracts = [answer.value for answer in gathered.answers]
    else:
        answer = question(load_viewpoint(journal, contract, widest_options, now))
        contracts = [answer] if answer else []

    rows, documents = [], []
    used_names: set[str] = set()
    for recorded in contracts:
        its_options = options._replace(assume=recorded.assume)
        for invoice, period in recorded.periods_by_invoice.items():
            drafts = draft_for_each_supplier(journal, recorded.contract, invoice, its_options, now)
            for provider, amount_with_gst, document in drafts:
                parts = [recorded.contract, invoice, *([provider] if len(drafts) > 1 else [])]
                row = InvoiceFileRow(
                    contract=recorded.contract,
                    provider=provider,
                    invoice=invoice,
                    period=period,
                    amount_with_gst=amount_with_gst,
                    file=f"{_claim_file_name(parts, used_names)}.{format}",
                    cautions=document.cautions,
                    blanks=document.blanks,
                    revises=recorded.revised_by_invoice.get(invoice),
                )
                rows.append(row)
                documents.append(document)
    if not rows:
        problem = f"No invoice is recorded for {first_day:%B %Y}, so there is nothing to write."
        raise NotFound(Fault(problem, "Settle the month, and append its invoices first."))
    warnings = [warning for document in documents for warning in document.warnings]
    return MonthOfInvoices(rows, documents, distinct([*_uninvoiced(contracts), *warnings]))


def _recorded_invoices(viewpoint: Viewpoint, month: date) -> _RecordedInvoices | None:
    """List one contract's invoices for a month, or return None for a facility."""
    if not isinstance(viewpoint.replay, Replay):
        return None
    bills = bills_ending_in_month(viewpoint.replay, month)
    figures = [bill.account.figures for bill in bills if bill.account]
    return _RecordedInvoices(
        viewpoint.history.id,
        {bill.account.figures[-1].name: str(bill.period) for bill in bills if bill.account},
        {revisions[-1].name: first.name for first, *revisions in figures if revisions},
        [bill.period for bill in bills if not bill.account],
        viewpoint.options.assume,
    )


def _uninvoiced(contracts: Sequence[_RecordedInvoices]) -> Iterator[str]:
    """Warn of each contract with a period in the month that has no invoice to write."""
    for recorded in contracts:
        if recorded.uninvoiced_periods:
            periods = _periods_in_words(recorded.uninvoiced_periods)
            yield f"{recorded.contract} has no invoice yet for {periods}, so none was written."


def _periods_in_words(periods: Sequence[BillingPeriod]) -> str:
    """Name a month, and name or count its weeks, as in "5 weeks between ... and ..."."""
    phrases = [f"{period.first:%B %Y}" for period in periods if period.by == "month"]
    weeks = [period for period in periods if period.by == "week"]
    if len(weeks) == 1:
        phrases.append(f"the week of {long_date(weeks[0].first)}")
    elif weeks:
        first, last = long_date(weeks[0].first), long_date(weeks[-1].last)
        phrases.append(f"{len(weeks)} weeks between {first} and {last}")
    return ", or for ".join(phrases)


def _claim_file_name(parts: Sequence[str], used_names: set[str]) -> str:
    """Return a file's name, without its suffix, that Windows accepts and can tell from the others.

    The parts are joined by "_" and lose their dots, so no name is a device's, such as CON.
    """
    stem = "_".join(re.sub("[^A-Za-z0-9]+", "-", part)[:_LONGEST_PART].strip("-") for part in parts)
    names = chain([stem], (f"{stem}_{number}" for number in count(2)))
    name = next(name for name in names if name.lower() not in used_names)  # Windows ignores case
    used_names.add(name.lower())
    return name


def write_invoices(invoices: MonthOfInvoices, folder: Path, format: str, force: bool) -> Report:
    """Write every document into the folder, or else none, and return the list of files."""
    files = {
        row.file: document.render(format)
        for row, document in zip(invoices.rows, invoices.documents, strict=True)
    }
    objections = partial(_objections_to_replacing, new_names=files.keys(), force=force)
    with writing_folder(folder, objections, last=invoices.rows[-1].file) as new_folder:
        new_folder.add(files)
    summary = {
        "files": len(files),
        "amount_with_gst": sum((row.amount_with_gst for row in invoices.rows), NO_MONEY),
    }
    report = exact_report(
        summary,
        InvoiceFileRow._fields,
        invoices.rows,
        display=Display(brief="contract provider period amount_with_gst file"),
        warnings=invoices.warnings,
    )
    return presented(report, "draft")


def _objections_to_replacing(folder: Path, new_names: Collection[str], force: bool) -> list[Fault]:
    """Object to a folder that isn't empty. `force` allows only files that are being made again."""
    entries = sorted(folder.iterdir())
    if others := [
        path.name for path in entries if path.name not in new_names or not path.is_file()
    ]:
        problem = f"The folder holds {others[0]}, which isn't one of the invoices to be written."
        return [Fault(problem, "Choose a new or empty folder.", str(folder))]
    if entries and not force:
        problem = f"The folder holds {entries[0].name} already, which may have been edited or sent."
        remedy = "Choose a new or empty folder, or add --force to replace its invoices."
        return [Fault(problem, remedy, str(folder))]
    return []
