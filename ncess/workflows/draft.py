"""Drafts the notice or invoice for one event, for a person to check and sign.

`Store.draft` and the server call `draft`. The wording of each document is in `reports.documents`.
This module chooses the moment whose figures it quotes (the "as-at"), and adds its "cautions":
reasons not to send it as it is, such as that later events have overtaken it.

A viewpoint is a contract's history as at one moment. Its `view` has the events, and its replay is
what is worked out from them. `viewpoint.stored.version` is the number of the last stored event. A
"what-if" adds hypothetical events, which are numbered after that. A "ground" is the fact that
entitles AEMO, the market operator, to make a decision such as to terminate. The Security is a
guarantee that the provider can forfeit. An event counts from when it is received, which may be
after it was sent.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from os import PathLike
from typing import NamedTuple, cast

from ncess.queries.corrections import Correction
from ncess.queries.diff import diff_report
from ncess.queries.next_step import spell_command
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions, When
from ncess.queries.viewpoint import Viewpoint, load_viewpoint
from ncess.render.corrected import correction_sentences
from ncess.render.letter import Letter
from ncess.reports.documents import settlement
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess.reports.documents.drafter import Drafter
from ncess.reports.documents.supplier import invoice_parts
from ncess.reports.scope import Scope
from ncess.results import Document, Report
from ncess.store.journal import Journal
from ncess.workflows.other_record import reconcile
from ncess_domain.calendar import format_time
from ncess_domain.events.activation import ActivationNoticeCancelled
from ncess_domain.events.base import Event
from ncess_domain.events.settlement import InvoiceEvent, InvoiceIssued
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import VERSION_NAME
from ncess_domain.history.view import Entry, names_of
from ncess_domain.wording import long_date, name_a_few
from projections.contract.analyses.decisions import decisions
from projections.contract.payments.account import InvoiceFigure
from projections.contract.replay import Replay
from projections.replays import findings_of

_NO_GROUND = "Its ground doesn't hold"  # how the gravest cautions start, which are listed first
_MOST_NAMES_SEARCHED = 2000  # when suggesting a correction for a misspelt name, which is slow
_MOST_CORRECTIONS_NAMED = 5  # in a letter's footer


class DifferencesFrom(NamedTuple):
    """Says what a document's table of differences compares our record with, if it has one."""

    against: str | PathLike[str] | None = None  # the other party's store, backup or statement
    their_name: str | None = None  # what the contract is called there
    since: When | int | None = None  # or our own record, as it was at this time or version
    layout: str | PathLike[str] | None = None  # what a statement's headings mean
    dates: str | None = None  # whether its dates have the day or the month first


class SupplierDocument(NamedTuple):
    """Holds the invoice for one supplier."""

    provider: str
    amount_with_gst: Decimal
    document: Document


def draft(
    journal: Journal,
    contract: str,
    name: str,
    options: ViewOptions,
    now: datetime,
    comparison: DifferencesFrom | None = None,
) -> Document:
    """Return the document for the event called `name`.

    With no as-at, its figures are those at the end of the day on which the event is received.
    """
    viewpoint, widest_view, entry = _locate(journal, contract, name, options, now)
    differences = _differences(journal, viewpoint, entry, comparison or DifferencesFrom(), now)
    write_letter = DOCUMENTS[type(entry.event)]
    # A `Drafter` holds the facts that the letter may quote.
    letter = write_letter(Drafter(contract, _contract_replay(viewpoint), entry, differences))
    more_warnings = differences.warnings if differences else ()
    return _as_document(letter, viewpoint, widest_view, entry, now, more_warnings)


def draft_for_each_supplier(
    journal: Journal, contract: str, name: str, options: ViewOptions, now: datetime
) -> list[SupplierDocument]:
    """Return the invoice called `name`, as one document for each company that supplied its period.

    If its amount can't be divided exactly, there is one document, with a caution that says so.
    """
    viewpoint, widest_view, entry = _locate(journal, contract, name, options, now)
    replay = _contract_replay(viewpoint)
    invoice = cast("InvoiceFigure", entry)
    documents = []
    for part in invoice_parts(replay, *settlement.bill_of(replay, invoice), invoice):
        letter = settlement.invoice(Drafter(contract, replay, invoice, None), part)
        document = _as_document(letter, viewpoint, widest_view, entry, now)
        documents.append(SupplierDocument(part.bill.provider, sum(part.figure, NO_MONEY), document))
    return documents


def _locate(
    journal: Journal, contract: str, name: str, options: ViewOptions, now: datetime
) -> tuple[Viewpoint, Viewpoint, Entry[Event]]:
    """Return the viewpoint for a document's figures, the widest viewpoint, and its event."""
    # First find the event. Unless the user gave an as-at, look at all events, even future ones.
    # LAST_DAY_ASKED is the latest as-at that is allowed, in the year 2999.
    widest_options = options._replace(as_at=options.as_at or LAST_DAY_ASKED)
    widest_view = load_viewpoint(journal, contract, widest_options, now)
    entry = _event_with_a_document(widest_view, name)
    received_on = widest_view.aggregate.received(entry).date()
    viewpoint = load_viewpoint(
        journal, contract, options._replace(as_at=options.as_at or received_on), now
    )
    return viewpoint, widest_view, entry


def _as_document(
    letter: Letter,
    viewpoint: Viewpoint,
    widest_view: Viewpoint,
    entry: Entry[Event],
    now: datetime,
    more_warnings: Sequence[str] = (),
) -> Document:
    """Finish a letter, by adding its cautions and the source of its figures."""
    latest = _latest_replay(viewpoint, widest_view, now)
    cautions = [*_cautions(viewpoint, latest, entry), *letter.cautions]
    letter.cautions[:] = sorted(cautions, key=lambda caution: not caution.startswith(_NO_GROUND))
    letter.witness = _source_of_figures(viewpoint, entry)  # printed in the footer
    cited = [
        correction
        for correction in viewpoint.corrections
        if entry.name in correction.names or letter.mentions(correction.row["event"])
    ]
    letter.witness += _corrections_for_the_reader(cited)
    # The drafter is also told of corrected terms, and of who made each correction.
    for_drafter = [
        correction.row
        for correction in viewpoint.corrections
        if correction.is_of_terms or correction in cited
    ]
    corrected = correction_sentences(for_drafter, name_contracts=False)
    letter.drafted_at = now
    return Document(
        title=letter.title,
        cautions=letter.cautions,
        blanks=letter.blanks,  # what a person has still to fill in
        warnings=[*_what_if_warnings(viewpoint, entry), *more_warnings, *corrected],
        _letter=letter,
    )


def _corrections_for_the_reader(corrections: Sequence[Correction]) -> str:
    """Return words for the footer, on when the sender last corrected each event that is cited.

    The letter goes to the other party, so it has no user's name and no reason.
    """
    stored = [correction.row for correction in corrections if not correction.row["supposed"]]
    last_corrected = {row["event"]: long_date(row["corrected_at"]) for row in stored}
    if not last_corrected:
        return ""
    events = (f"{name} on {day}" for name, day in last_corrected.items())
    return f" We corrected our record of {name_a_few(events, _MOST_CORRECTIONS_NAMED)}."


def _event_with_a_document(viewpoint: Viewpoint, name: str) -> Entry[Event]:
    """Return the event called `name`. Refuse if there is none, or its type has no document."""
    entry = viewpoint.view.find(name)
    if entry is None:
        candidates = names_of(*viewpoint.view.of(*DOCUMENTS)[-_MOST_NAMES_SEARCHED:])
        log_command = spell_command("log", viewpoint.history.id)
        otherwise = f"`{log_command}` lists the names. Give a new one by --what-if."
        problem = f"No event in view is named {name}."
        raise NotFound(Fault(problem, suggest(name, candidates, otherwise)))
    if type(entry.event) not in DOCUMENTS:
        form_events = viewpoint.aggregate.form.events
        types = [event_type.__name__ for event_type in DOCUMENTS if event_type in form_events]
        remedy = f"These have one: {', '.join(types)}." if types else "Nor has any of this form."
        problem = f"{name}, of type {type(entry.event).__name__}, has no document."
        raise NotFound(Fault(problem, remedy))
    return entry


def _contract_replay(viewpoint: Viewpoint) -> Replay:
    """Return the viewpoint's replay. It is a contract's, as no facility's event has a document."""
    assert isinstance(viewpoint.replay, Replay)
    return viewpoint.replay


def _latest_replay(viewpoint: Viewpoint, widest_view: Viewpoint, now: datetime) -> Replay:
    """Replay the contract as far as the present, to see what has happened since the document.

    `viewpoint` is at the document's as-at. `widest_view` is at the user's as-at or, with none, has
    every event. `narrowed(keep, as_at)` replays only the events that pass `keep`, up to `as_at`.
    """
    present = widest_view.market.local(now)
    if present <= viewpoint.view.as_at:
        # The document's as-at isn't past, so nothing has happened since. Keep all of its events.
        return _contract_replay(viewpoint).narrowed(lambda _: True, viewpoint.view.as_at)
    # Leave out the events that are dated in the future, and stop at the user's as-at if earlier.
    stop_at = min(present, widest_view.view.as_at)
    return _contract_replay(widest_view).narrowed(lambda entry: entry.at <= present, stop_at)


def _differences(
    journal: Journal,
    viewpoint: Viewpoint,
    entry: Entry[Event],
    comparison: DifferencesFrom,
    now: datetime,
) -> Report | None:
    """Return the table of differences for the document, or None if none was asked for."""
    against, their_name, since, layout, dates = comparison
    if against is None and (layout or dates):
        problem = "--layout and --dates say how to read the statement that --against names."
        raise Refusal(Fault(problem, "Give --against, or leave them out."))
    if against is None and since is None:
        return None
    if against is not None and since is not None:
        problem = "A document has one table of differences."
        raise Refusal(Fault(problem, "Give --against or --since."))
    if not isinstance(entry.event, InvoiceIssued | InvoiceEvent):
        problem = "Only an invoice, a disagreement or its answer has a table of differences."
        raise Refusal(Fault(problem, "Leave out --against and --since."))
    if against is None:
        return diff_report(journal, viewpoint.history.id, since, viewpoint.options, now)
    # Compare only the days that the invoice covers. The letter calls their record "yours".
    bill, _account = settlement.bill_of(_contract_replay(viewpoint), entry)
    billed_days = Scope(first=bill.earned.first, last=bill.earned.last)
    return reconcile(viewpoint, against, their_name, billed_days, now, "yours", layout, dates)


def _cautions(viewpoint: Viewpoint, latest: Replay, entry: Entry[Event]) -> Iterator[str]:
    """Yield each reason not to send the document as it is."""
    replay = _contract_replay(viewpoint)
    # A decision is judged twice: on what was known when it was made, and on today's data.
    own_decisions = [decision for decision in decisions(latest) if decision.ref == entry.name]
    for decision in own_decisions:
        if decision.held_then is False:  # None means that it can't be judged
            yield f"{_NO_GROUND}. {decision.detail}"
        elif decision.holds_with_hindsight is False:
            yield f"{_NO_GROUND} on today's data. {decision.detail}"
    yield from _caution_if_overtaken(latest, entry)
    yield from _caution_if_demand_has_fallen(replay, latest, entry)
    # A finding is a warning that an event broke a rule. Skip any that ends with a decision's
    # detail, since that decision was judged above.
    decision_details = tuple(decision.detail for decision in own_decisions)
    for finding in findings_of(replay):
        if finding.ref == entry.name and not finding.message.endswith(decision_details):
            yield f"Check before sending [{finding.clause}]. {finding.message}"
    yield from _caution_if_supposing(viewpoint, entry)


def _caution_if_overtaken(latest: Replay, entry: Entry[Event]) -> Iterator[str]:
    """Yield a caution if an Activation Notice has since been cancelled, or an invoice replaced."""
    # Each cancellation's field `activation` names the notice that it cancels.
    by_notice = latest.view.grouped_by_reference(ActivationNoticeCancelled, "activation")
    if cancellations := by_notice.get(entry.name):
        first = cancellations[0]
        yield f"It was cancelled by {first.name}, from {format_time(first.at)}."
    for account in latest.accounts.values():  # there is an account for each invoiced period
        *superseded, current = account.figures  # a period's invoice and its revisions, oldest first
        if entry.name in names_of(*superseded):
            yield f"It was replaced by {current.name}, on {long_date(current.at)}."


def _caution_if_demand_has_fallen(
    then: Replay, latest: Replay, entry: Entry[Event]
) -> Iterator[str]:
    """Yield a caution if later events have reduced the Security that this notice forfeits."""
    # A forfeiture is the amount of the Security that one notice demands.
    for demanded in then.security.forfeitures:
        if demanded.notice.name != entry.name:
            continue
        latest_amounts = {lost.notice.name: lost.amount for lost in latest.security.forfeitures}
        latest_amount = latest_amounts.get(entry.name, NO_MONEY)
        if latest_amount < demanded.amount:
            yield (
                f"It demands {format_dollars(demanded.amount)}, but later events have limited that "
                f"to {format_dollars(latest_amount)}."
            )


def _caution_if_supposing(viewpoint: Viewpoint, entry: Entry[Event]) -> Iterator[str]:
    """Yield a caution if the figures rest on other hypothetical events, or on `--assume`.

    `--assume` tries out a different interpretation of an ambiguous clause.
    """
    contract = viewpoint.aggregate
    if contract.assume:
        choices = " ".join(contract.choices[name].sentence for name in contract.assume)
        yield f"Its figures rest on an assumption. {choices}"
    # `supposed` has the hypothetical events. The document's own event gets a separate warning.
    unrecorded = [record.name for record in viewpoint.supposed if record.version != entry.version]
    if unrecorded:
        yield f"Its figures suppose events that aren't recorded: {', '.join(unrecorded)}."


def _what_if_warnings(viewpoint: Viewpoint, entry: Entry[Event]) -> Iterator[str]:
    """Yield warnings for the drafter about any what-if. They aren't printed in the document."""
    if viewpoint.options.what_if:
        yield from viewpoint.options.what_if.warnings
    if entry.version > viewpoint.stored.version:
        yield f"{entry.name} is a what-if. Append it once the document is sent."
    # An event with no ref (a name that the user chose) is named for its version, such as v12, which
    # another event may take first. `place` is the version at which an event first appeared, so a
    # hypothetical correction of a stored event isn't new.
    is_new_event = entry.place > viewpoint.stored.version
    if is_new_event and VERSION_NAME.fullmatch(entry.name):
        yield (
            f"{entry.name} has no ref, so the printed reference may be another once it is "
            "recorded. Give it a ref, and draft it again."
        )


def _source_of_figures(viewpoint: Viewpoint, entry: Entry[Event]) -> str:
    """Return the sentences that tie the document to one version and hash of the record."""
    text = f"Figures as at {long_date(viewpoint.view.as_at)}"
    if viewpoint.version:  # None if the whole contract is hypothetical
        text += (
            f", from the record of {viewpoint.history.id} at version {viewpoint.version}, whose "
            f"head hash is {viewpoint.head}"
        )
    if entry.version > viewpoint.stored.version:
        return f"{text}. The event itself is a what-if, and is not yet recorded."
    return f"{text}."
