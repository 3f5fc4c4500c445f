"""Defines the job "Close the month": recording what `settle` drafts, one step at a time.

The page has a form for each step, with a box for each drafted row. Only the rows whose boxes come
back ticked are recorded, so a row that appears after the page was drawn is left for next time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from operator import itemgetter

from ncess.commands.append import Plan
from ncess.pages import month_end as month_pages
from ncess.pages.attention_links import links_to_settle
from ncess.pages.month_end import STEP_INPUT, InvoicesToSend, MonthChoice, MonthStep, key_of
from ncess.queries.answer import answer_report
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.render.blocks import Linked, Page, PageBlock, Place, Remark
from ncess.render.content import Row
from ncess.render.forms import Action, Actions
from ncess.reports.exact_values import present
from ncess.reports.scope import Scope
from ncess.results import Receipt
from ncess.store.database import Unavailable
from ncess.web.editing.job import Job, JobEntry
from ncess.web.month_end import STEPS, choice_at, invoices_of, settle_step
from ncess.workflows.settle import read_month
from ncess_domain.calendar import WEM
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from projections.approvals import Approvals
from projections.contract.replay import Replay


def _choice(entry: JobEntry) -> MonthChoice:
    """Return what the address chooses, or refuse it."""
    if entry.contract_id:
        problem = "Closing the month isn't one of a contract's own pages."
        raise NotFound(Fault(problem, "Choose “Close the month” in the menu."))
    return choice_at(entry.place, entry.now)


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the page of every step. The step whose form was sent keeps its ticks and its faults."""
    journal, now, choice = entry.journal, entry.now, _choice(entry)
    question = month_pages.choice_question(choice, journal.contracts(), WEM.local(now).date())
    try:
        choice = choice._replace(month=f"{read_month(choice.month):%Y-%m}")
    except Refusal as refusal:
        return month_pages.refused_choice_page(question, refusal.faults)
    steps = {name: _step(entry, name, choice) for name in STEPS}
    if refused := steps["invoices"].refused:  # the contract or the date suits no step
        return month_pages.refused_choice_page(question, refused)
    # A revision of one of this month's invoices is in the first step already.
    this_month = {key_of(row) for row in steps["invoices"].rows}
    revisions = steps["revisions"]
    revisions.rows = [row for row in revisions.rows if key_of(row) not in this_month]
    if entry.is_posted:
        sent = steps.get(entry.typed.get(STEP_INPUT, ""), steps["invoices"])
        sent.ticked, sent.faults = set(entry.typed.values()), faults
    accounts = answer_report(
        journal, "accounts", choice.contract, Scope(), ViewOptions(), now, jobs=1
    )
    return month_pages.month_end_page(question, choice, steps, _to_send(entry, choice), accounts)


def _step(entry: JobEntry, name: str, choice: MonthChoice) -> MonthStep:
    """Ask `settle` where one step stands."""
    try:
        report = settle_step(entry.journal, name, choice, entry.now).report
    except (Damaged, Unavailable):
        raise
    except Refusal as refusal:
        return MonthStep(name, refused=refusal.faults)
    # A contract that is asked for by name has a row even if it has no such period.
    rows = [row for row in report.rows if row.get("amount", 0) is not None]
    waiting = (row for row in rows if row["action"] == "wait")
    releases: dict[str, list[Linked]] = {}
    for contract, its_rows in groupby(waiting, itemgetter("contract")):
        viewpoint = load_viewpoint(entry.journal, contract, ViewOptions(choice.at), entry.now)
        releases |= {key_of(row): list(_releases(viewpoint, choice, row)) for row in its_rows}
    warnings = list(report.warnings) if rows else []  # the page has its own words for no rows
    if unreadable := report.summary.get("unreadable"):
        warnings.append(f"The record of {', '.join(unreadable)} is damaged, so it is left out.")
    return MonthStep(name, rows, report.summary, warnings, releases=releases)


def _releases(viewpoint: Viewpoint, choice: MonthChoice, row: Row) -> Iterator[Linked]:
    """Yield links to what would end a row's wait. Only time ends that of a running period."""
    contract = row["contract"]
    if choice.approved_only and Approvals(viewpoint.history.records).waiting:
        yield Linked("Approve", Place("approve").with_options(contract=contract))
    elif invoice := row.get("invoice"):  # it can't be divided between its two suppliers
        yield Linked(f"See {invoice}", Place("events", invoice, contract=contract))
    if row.get("caveats") and isinstance(viewpoint.replay, Replay):
        doubts = [doubt for doubt in viewpoint.replay.doubts.all if doubt.event in row["events"]]
        own_doubts = [doubt for doubt in doubts if str(doubt.caveat) in row["caveats"]]
        yield from links_to_settle(own_doubts, viewpoint)


def _to_send(entry: JobEntry, choice: MonthChoice) -> InvoicesToSend:
    """List the month's recorded invoices, with anything to check before each is sent."""
    try:
        invoices = invoices_of(entry.journal, choice, entry.now)
    except NotFound:
        return InvoicesToSend()
    except Damaged as refusal:  # one contract's damage needn't hold up the others' steps
        return InvoicesToSend(refused=refusal.faults)
    return InvoicesToSend([present(row._asdict(), WEM.zone) for row in invoices.rows])


def _plan(entry: JobEntry) -> Plan:
    """Plan to append the ticked rows' drafts, as `append` would from the file of `settle`."""
    step = entry.typed.get(STEP_INPUT, "")
    if step not in STEPS:
        raise Refusal(Fault("The form doesn't say which step it is for.", "Send it again."))
    report, drafts = settle_step(entry.journal, step, _choice(entry), entry.now)
    ticked_keys = set(entry.typed.values())
    ticked = {(row["contract"], row["ref"]) for row in report.rows if key_of(row) in ticked_keys}
    events = [draft for draft in drafts if (draft["contract"], draft["ref"]) in ticked]
    if not events:
        problem = "No ticked row is ready to record. Someone else may have recorded it meanwhile."
        raise Refusal(Fault(problem, "Check the rows, and tick at least one.", field=step))
    plan = entry.plan_events(events)
    return replace(plan, warnings=[*report.warnings, *plan.warnings])


def _to_check(entry: JobEntry, plan: Plan, receipt: Receipt) -> Sequence[PageBlock]:
    """Show what a close fixes, and warn of ticked rows that can no longer be recorded."""
    step = entry.typed[STEP_INPUT]
    blocks: list[PageBlock] = []
    if step == "close":
        closing = {event["contract"] for event in receipt.recorded}
        rows = settle_step(entry.journal, step, _choice(entry), entry.now).report.rows
        blocks = [month_pages.closes_to_check([row for row in rows if row["contract"] in closing])]
    ticked_count = sum(name.startswith(f"{step}.") for name in entry.typed)
    if len(receipt.recorded) >= ticked_count:
        return blocks
    text = (
        f"Only {len(receipt.recorded):,} of the {ticked_count:,} rows that you ticked can still be "
        "recorded, because the record has changed since you opened the month."
    )
    return [Remark(text, "warn"), *blocks]


def _onward(entry: JobEntry, plan: Plan, receipt: Receipt) -> Sequence[PageBlock]:
    """Lead back to the month, for its next step."""
    return [Actions([Action(Linked("Go on with the month", _choice(entry).place()))])]


JOBS = {"month-end": Job(_form, _plan, _to_check, _onward)}
