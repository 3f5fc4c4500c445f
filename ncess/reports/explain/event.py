"""Any event, by its name: what it says, the clocks that it runs, and what it moved."""

from collections.abc import Iterator
from datetime import date
from inspect import getdoc
from itertools import pairwise
from typing import Any, cast

from ncess.render.cells import readable, spelt
from ncess.reports.differing_readings import differing_readings
from ncess.reports.explain.end_values import explain_end_values
from ncess.reports.explain.security import state_forfeiture
from ncess.reports.explain.story import Explanation, during
from ncess.reports.log import own_fields
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.state import Dates
from ncess_domain.events.activation import ServiceTestFailed, ServiceTestPassed
from ncess_domain.events.base import Event, FormalNotice, Import
from ncess_domain.events.conditions import ForceMajeureAccepted
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.events.settlement import (
    CapacityCreditsAssigned,
    InvoiceEvent,
    InvoiceIssued,
    InvoiceRevised,
)
from ncess_domain.exact import NO_MONEY, counted, dollars, plain
from ncess_domain.facility.aggregate import Facility
from ncess_domain.facility.terms import year_name
from ncess_domain.forms.codes import Rule, Topic
from ncess_domain.history.view import Entry, names_of
from ncess_domain.meter.blocks import Blocks
from ncess_domain.meter.series import END_VALUES, METER_DATA, TEMPERATURES
from projections.contract.analyses.decisions import decisions
from projections.contract.analyses.moved_grounds import moved_grounds
from projections.contract.replay import Replay
from projections.reconciliation.readings import compared
from projections.replays import AnyReplay, aggregate_of, findings_of

_DATES = {
    "earliest_start": "The earliest start",
    "final_cp_date": "The final date for conditions",
    "end_date": "The End Date",
}


def explain(replay: AnyReplay, entry: Entry[Event]) -> Explanation:
    aggregate = aggregate_of(replay)
    kind, clause = type(entry.event), aggregate.clause_of(entry)
    story = Explanation(subject="event", event=entry.name, type=kind.__name__, at=entry.event.at)
    meaning = " ".join((getdoc(kind) or "").split()).partition(". ")[0].removesuffix(".")
    story.say("Event", f"{readable(entry.event.at)}: {meaning}.", clause, [entry.name])
    for file in entry.event.attached:
        story.say("Attached", f"{file.name}, whose SHA-256 is {file.digest}.", clause, [entry.name])
    if isinstance(replay, Replay):
        _under_a_contract(story, replay, entry)
    for each in replay.deadlines:
        if entry.name in each.events and entry is not replay.view.opening:
            text = f"{each.title.words} by {each.due}: {each.state}."
            story.say("Clock", text, each.clause, each.events)
    for finding in findings_of(replay):
        if finding.ref == entry.name:
            story.say("Flagged", finding.message, finding.clause, finding.events)
    if isinstance(entry.event, END_VALUES):
        explain_end_values(story, aggregate, replay.blocks, cast(Entry[ReadingsImport], entry))
    elif isinstance(entry.event, ReadingsImport):
        _imported(story, aggregate, replay.blocks, cast(Entry[ReadingsImport], entry))
    else:
        fields = own_fields(entry.event).items()
        story.table("It says", ("field", "value"), ((name, spelt(value)) for name, value in fields))
    return story


def _imported(
    story: Explanation, aggregate: Contract | Facility, blocks: Blocks, entry: Entry[ReadingsImport]
) -> None:
    event, view = entry.event, aggregate.view
    held = f"{counted(event.readings, 'reading')} at {counted(event.point_count, 'point')}"
    text = f"{held}, {during(event.from_, event.until)}, from {', '.join(event.files)}."
    story.say("Readings", text, aggregate.clause_of(entry), [entry.name])
    kinds = METER_DATA if isinstance(event, METER_DATA) else TEMPERATURES
    if not isinstance(event, kinds[1]):
        return

    def through(version: int) -> tuple[Aggregate, Blocks]:
        kept = view.narrowed(
            lambda e: e.version <= version or not isinstance(e.event, Import), view.as_at
        )
        return type(aggregate)(kept, aggregate.assume), blocks

    days = blocks.index(event.index).days.tolist()
    series = compared(through(entry.version - 1), through(entry.version), kinds, {*days})
    for title, table in differing_readings(series, "earlier", "revised"):
        story.table(title, table.columns, table.tuples)


def _under_a_contract(story: Explanation, replay: Replay, entry: Entry[Event]) -> None:
    contract, event, name = replay.contract, entry.event, entry.name
    clause = contract.clause_of(entry)
    if isinstance(event, FormalNotice) and contract.form.has(Rule.DEEMED_RECEIPT):
        text = f"It is taken to be received at {when(contract.received(cast(Any, entry)))}."
        story.say("Received", text, contract.form.clauses[Rule.DEEMED_RECEIPT], [name])
    for topic, text in (*_terms_moved(contract, entry), *_invoice(replay, entry)):
        story.say(topic, text, clause, [name])
    if isinstance(event, FormalNotice | ServiceTestFailed | ServiceTestPassed):
        for decision in (each for each in decisions(replay) if each.ref == name):
            story.say("Ground", decision.detail, decision.clause, decision.events)
    if replay.term.notice and replay.term.notice.name == name:
        story.say("Term", f"It ends the contract at {when(replay.term.ends_at)}.", clause, [name])
    for forfeiture in replay.security.forfeitures:
        if name in names_of(forfeiture.notice, forfeiture.reduction):
            state_forfeiture(story, replay, forfeiture)
    if entry is not replay.view.opening:
        _effect(story, replay, entry)


def _terms_moved(contract: Contract, entry: Entry[Event]) -> Iterator[tuple[str, str]]:
    for before, step in pairwise(contract.msq):
        if step.entry.name == entry.name:
            change = f"from {plain(before.value)} MW to {plain(step.value)} MW"
            yield "MSQ", f"It moves {change}, at {when(step.start)}."
    for earlier, later in pairwise(contract.dates):
        if later.entry.name == entry.name:
            yield from _dates_moved(contract, entry, earlier.value, later.value)
    if isinstance(entry.event, CapacityCreditsAssigned):
        yield "Offset", _offset(contract, entry.event)


def _dates_moved(
    contract: Contract, entry: Entry[Event], before: Dates, after: Dates
) -> Iterator[tuple[str, str]]:
    if isinstance(entry.event, ForceMajeureAccepted):
        months = counted(contract.form.allows.force_majeure_months, "month")
        rule = "Its whole days, if it began before the start, put off the dates, by at most"
        yield (
            "Rule",
            f"Force majeure ran {during(entry.event.start, entry.event.end)}. {rule} {months}.",
        )
    for field, words in _DATES.items():
        if (old := getattr(before, field)) != (new := getattr(after, field)):
            yield "Dates", f"{words} moves from {old} to {new}."


def _offset(contract: Contract, assigned: CapacityCreditsAssigned) -> str:
    start = contract.market.opening(max(date(assigned.year, 10, 1), contract.terms.period[0]))
    price = contract.prices.availability(start)
    without = contract.view.narrowed(lambda each: each.event is not assigned, contract.view.as_at)
    full = Contract(without, contract.assume).prices.availability(start)
    share = f", {plain(100 * price / full, 2)}% of" if full else " against"
    return (
        f"{plain(assigned.mw)} MW of Capacity Credits earn {dollars(assigned.price or NO_MONEY)} "
        f"each in {year_name(assigned.year)}. What they pay for the contracted capacity is taken "
        f"off the availability price, which leaves ${plain(price)} for each MW and interval{share} "
        f"the agreed ${plain(full)}."
    )


def _invoice(replay: Replay, entry: Entry[Event]) -> Iterator[tuple[str, str]]:
    if not isinstance(entry.event, InvoiceIssued | InvoiceEvent):
        return
    for period, account in replay.accounts.items():
        events = (*account.figures, *account.payments, *account.disagreements, *account.answers)
        if entry.name not in (each.name for each in events):
            continue
        latest = account.figures[-1]
        if isinstance(entry.event, InvoiceIssued | InvoiceRevised) and latest.name != entry.name:
            yield "Superseded", f"{latest.name} replaced it, on {latest.at.date()}."
        invoiced, paid = dollars(account.invoiced), dollars(account.paid)
        yield "Account", f"For {period}, {invoiced} is invoiced, and {paid} is paid."


def _effect(story: Explanation, replay: Replay, entry: Entry[Event]) -> None:
    """How the contract differs from the same contract without this event."""
    without = replay.narrowed(lambda each: each.name != entry.name, replay.view.as_at)
    money = replay.earned - without.earned
    lost = replay.ledger.tally().unavailable - without.ledger.tally().unavailable
    story.summary |= {
        "total_change": money,
        "unavailable_change": lost,
        "final": not replay.waiting,
    }
    parts = [
        money and f"payments are {dollars(abs(money))} {'higher' if money > 0 else 'lower'}",
        lost and f"the unavailable intervals are {abs(lost):,} {'more' if lost > 0 else 'fewer'}",
    ]
    if changes := [part for part in parts if isinstance(part, str)]:
        clause = replay.contract.form.clauses[Topic.PAYMENT]
        story.say("Effect", f"Because of it, {', and '.join(changes)}.", clause, [entry.name])
    for moved in moved_grounds(without, replay):
        story.say("Effect", f"Because of it, {moved.words}.", moved.either.clause, [entry.name])
