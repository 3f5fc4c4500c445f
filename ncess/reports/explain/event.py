"""Explains any event by its name: what it says, the deadlines that it starts, and what it changed.

An `Entry` is an event as it stands after corrections, with its name. A replay holds the figures
that all the events give, for a contract or for a facility. To find what an event changed in a
contract, the contract is replayed without it and the two are compared. The MSQ is the MW that the
contract buys, and a ground is a right of AEMO, the market operator, to terminate.

Each `_state_` function adds statements to the `Explanation`, or nothing if it doesn't apply. A
statement is `say(topic, sentence, clause, names of the events that it rests on)`. The opening event
is the first, which holds the terms.
"""

from collections.abc import Iterator
from datetime import date
from inspect import getdoc
from itertools import pairwise
from typing import cast

from ncess.render.cells import readable, stored_value_text
from ncess.reports.explain.explanation import Explanation, during
from ncess.reports.explain.imports import state_import
from ncess.reports.explain.security import state_forfeiture
from ncess.reports.log import own_fields
from ncess_domain.calendar import format_time
from ncess_domain.codes import Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestPassed
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.conditions import ForceMajeureAccepted
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.events.settlement import (
    CapacityCreditsAssigned,
    InvoiceEvent,
    InvoiceIssued,
    InvoiceRevised,
)
from ncess_domain.exact import NO_MONEY, counted, format_dollars, format_quantity
from ncess_domain.facility.terms import year_name
from ncess_domain.forms.in_words import in_own_names, msq_topic, quantity_names
from ncess_domain.history.view import Entry, names_of
from projections.contract.analyses.decisions import decisions
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay
from projections.replays import AnyReplay, findings_of

_DATE_NAMES = {
    "earliest_start": "The earliest start",
    "final_cp_date": "The final date for conditions",
    "end_date": "The End Date",
}


def explain(replay: AnyReplay, entry: Entry[Event]) -> Explanation:
    """Explain one event of a contract or a facility."""
    aggregate, event = replay.aggregate, entry.event  # the aggregate is the contract or facility
    clause = aggregate.clause_of(entry)
    explanation = Explanation(
        subject="event", event=entry.name, type=type(event).__name__, at=event.at
    )
    meaning = in_own_names(_meaning(event), quantity_names(aggregate.form))
    explanation.say("Event", f"{readable(event.at)}: {meaning}.", clause, [entry.name])
    for file in event.attached:
        text = f"{file.name}, whose SHA-256 is {file.digest}."
        explanation.say("Attached", text, clause, [entry.name])
    if isinstance(replay, Replay):  # a contract's replay, and not a facility's
        _state_consequences(explanation, replay, entry)
    _state_deadlines_and_findings(explanation, replay, entry)
    if isinstance(event, ReadingsImport):
        # `blocks` is the store of the readings themselves, which the event only refers to.
        state_import(explanation, aggregate, replay.blocks, cast(Entry[ReadingsImport], entry))
    else:
        # Tabulate the fields that are particular to this type of event.
        rows = [(field, stored_value_text(value)) for field, value in own_fields(event).items()]
        explanation.add_table("It says", ("field", "value"), rows)
    return explanation


def _meaning(event: Event) -> str:
    """Return the first sentence of the event class's docstring, without its full stop."""
    docstring = " ".join((getdoc(type(event)) or "").split())
    first_sentence, _, _ = docstring.partition(". ")
    return first_sentence.removesuffix(".")


def _state_deadlines_and_findings(
    explanation: Explanation, replay: AnyReplay, entry: Entry[Event]
) -> None:
    """State each deadline that the event started or met, and anything irregular about it."""
    if entry is not replay.view.opening:  # nearly every deadline goes back to the opening event
        for deadline in replay.deadlines:
            if entry.name in deadline.events:
                text = f"{deadline.title.words} by {deadline.due}: {deadline.state}."
                explanation.say("Clock", text, deadline.clause, deadline.events)
    for finding in findings_of(replay):  # a finding is something that shouldn't have happened
        if finding.ref == entry.name:  # `ref` names the event that the finding is about
            explanation.say("Flagged", finding.message, finding.clause, finding.events)


def _state_consequences(explanation: Explanation, replay: Replay, entry: Entry[Event]) -> None:
    """State what the event does under a contract, from its receipt to its effect on the money."""
    contract, event, name = replay.contract, entry.event, entry.name
    clause = contract.clause_of(entry)
    if isinstance(event, FormalNotice) and contract.form.has(Rule.DEEMED_RECEIPT):
        # Under this rule, a notice that is posted or sent after hours counts as arriving later.
        text = f"It is taken to be received at {format_time(contract.received(entry))}."
        explanation.say("Received", text, contract.form.clauses[Rule.DEEMED_RECEIPT], [name])
    for topic, text in (*_changes_to_terms(contract, entry), *_invoice_standing(replay, entry)):
        explanation.say(topic, text, clause, [name])
    # Only a formal notice or a test's result can be one of AEMO's decisions. Judging the decisions
    # is slow, so skip it for any other event.
    if isinstance(event, FormalNotice | ServiceTestFailed | ServiceTestPassed):
        # `once` caches the analysis, which judges whether AEMO had grounds for each decision.
        for decision in replay.once(decisions):
            if decision.ref == name:
                explanation.say("Ground", decision.detail, decision.clause, decision.events)
    termination_notice = replay.term.notice
    if termination_notice and termination_notice.name == name:
        text = f"It ends the contract at {format_time(replay.term.ends_at)}."
        explanation.say("Term", text, clause, [name])
    # The event may be a notice that forfeits the provider's guarantee, or the reduction of the
    # MSQ that led to such a notice.
    for forfeiture in replay.security.forfeitures:
        if name in names_of(forfeiture.notice, forfeiture.reduction):
            state_forfeiture(explanation, replay, forfeiture)
    if entry is not replay.view.opening:  # without that event there is no contract to compare with
        _state_difference_made(explanation, replay, entry)


def _changes_to_terms(contract: Contract, entry: Entry[Event]) -> Iterator[tuple[str, str]]:
    """Yield a topic and a sentence for each change the event made to the MSQ, dates or price."""
    # These are histories of steps, each with a `start`, a `value` and the `entry` that set it.
    for old_msq, new_msq in pairwise(contract.msq):
        if new_msq.entry.name == entry.name:
            change = (
                f"from {format_quantity(old_msq.value)} MW to {format_quantity(new_msq.value)} MW"
            )
            yield msq_topic(contract.form), f"It moves {change}, at {format_time(new_msq.start)}."
    for old_dates, new_dates in pairwise(contract.dates):
        if new_dates.entry.name == entry.name:
            if isinstance(entry.event, ForceMajeureAccepted):
                yield "Rule", _force_majeure_rule(contract, entry.event)
            for field, date_name in _DATE_NAMES.items():
                old, new = getattr(old_dates.value, field), getattr(new_dates.value, field)
                if old != new:
                    yield "Dates", f"{date_name} moves from {old} to {new}."
    if isinstance(entry.event, CapacityCreditsAssigned):
        yield "Offset", _describe_price_offset(contract, entry.event)


def _force_majeure_rule(contract: Contract, event: ForceMajeureAccepted) -> str:
    """Say how a period of force majeure (events beyond the provider's control) delays the dates."""
    limit = counted(contract.form.allows.force_majeure_months, "month")
    return (
        f"Force majeure ran {during(event.start, event.end)}. Its whole days, if it began before "
        f"the start, put off the dates, by at most {limit}."
    )


def _describe_price_offset(contract: Contract, assigned: CapacityCreditsAssigned) -> str:
    """Say how far an assignment of Capacity Credits lowers the contract's price.

    The market pays for those credits separately, so the contract doesn't pay for the same MW again.
    The price is compared with and without the assignment, on the first day that it applies.
    """
    capacity_year_starts = date(assigned.year, 10, 1)
    contract_starts, _contract_ends = contract.terms.period
    start = contract.market.start_of_trading_day(max(capacity_year_starts, contract_starts))
    price = contract.prices.availability(start)
    # A view is the contract's events as at some moment. Keep the moment, and drop this one event.
    view_without = contract.view.narrowed(
        lambda entry: entry.event is not assigned, contract.view.as_at
    )
    contract_without = Contract(view_without, contract.assume)  # with the same interpretations
    full_price = contract_without.prices.availability(start)
    # The sentence compares the prices as a percentage, unless that would divide by zero.
    share = f", {format_quantity(100 * price / full_price, 2)}% of" if full_price else " against"
    return (
        f"{format_quantity(assigned.mw)} MW of Capacity Credits earn "
        f"{format_dollars(assigned.price or NO_MONEY)} each in {year_name(assigned.year)}. What "
        "they pay for the contracted capacity is taken off the availability price, which leaves "
        f"${format_quantity(price)} for each MW and interval{share} the agreed "
        f"${format_quantity(full_price)}."
    )


def _invoice_standing(replay: Replay, entry: Entry[Event]) -> Iterator[tuple[str, str]]:
    """Yield topics and sentences on how an invoice now stands, if the event concerns one."""
    if not isinstance(entry.event, InvoiceIssued | InvoiceEvent):
        return
    for period, account in replay.accounts.items():
        entries = (*account.figures, *account.payments, *account.disagreements, *account.answers)
        if entry.name not in names_of(*entries):
            continue
        latest = account.figures[-1]  # the figures are the invoice and its revisions
        if isinstance(entry.event, InvoiceIssued | InvoiceRevised) and latest.name != entry.name:
            yield "Superseded", f"{latest.name} replaced it, on {latest.at.date()}."
        invoiced, paid = format_dollars(account.invoiced), format_dollars(account.paid)
        yield "Account", f"For {period}, {invoiced} is invoiced, and {paid} is paid."


def _state_difference_made(explanation: Explanation, replay: Replay, entry: Entry[Event]) -> None:
    """State how the payments, availability and grounds differ from those without this event."""
    # Replay every other event, as at the same moment. The ledger lists each interval of service.
    without = replay.narrowed(lambda other: other.name != entry.name, replay.view.as_at)
    payment_change = replay.earned - without.earned
    unavailable_change = replay.ledger.tally().unavailable - without.ledger.tally().unavailable
    explanation.summary |= {
        "total_change": payment_change,
        "unavailable_change": unavailable_change,
        "final": not replay.waiting,  # whether no money is waiting on doubtful data
    }
    changes = []
    if payment_change:
        direction = "higher" if payment_change > 0 else "lower"
        changes.append(f"payments are {format_dollars(abs(payment_change))} {direction}")
    if unavailable_change:
        direction = "more" if unavailable_change > 0 else "fewer"
        changes.append(f"the unavailable intervals are {abs(unavailable_change):,} {direction}")
    if changes:
        text = f"Because of it, {', and '.join(changes)}."
        explanation.say("Effect", text, replay.contract.form.clauses[Topic.PAYMENT], [entry.name])
    for moved in moved_grounds(without, replay):
        text = f"Because of it, {moved.words}."
        # Cite the ground as it stands without the event. If it exists only with the event, use
        # that.
        ground = moved.either
        explanation.say("Effect", text, ground.clause, [entry.name])
