"""Findings about the Security: the guarantee, and what was recovered under it."""

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.events.security import SecurityDrawn, SecurityProvided
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.codes import Clock, Rule, Topic
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag


def security_findings(replay: Replay) -> Findings:
    yield from _guarantees(replay)
    yield from _provided_late(replay)
    yield from _drawn_after_expiry(replay)
    if replay.contract.form.has(Clock.FORFEITURE_PAY):
        yield from _recoveries(replay)


def _guarantees(replay: Replay) -> Findings:
    contract, clauses = replay.contract, replay.contract.form.clauses
    rows = {row.events[0]: row for row in replay.security.ledger}
    for entry in replay.view.of(SecurityProvided):
        amount, expires = entry.event.amount, entry.event.expires
        needed = rows[entry.name].unforfeited
        if amount < needed:
            message = f"{dollars(amount)} is short of the Security ({dollars(needed)})."
            yield flag(entry, clauses[Topic.SECURITY], message)
        final = contract.dates.at(entry.at).final_cp_date
        earliest, clause = final + DAY, clauses[Topic.SECURITY]
        if contract.form.has(Rule.SECURITY_OUTLASTS):
            days, months = contract.form.allows.security_outlasts
            earliest = contract.business_days.after(add_months(final, months), days)
            clause = clauses[Rule.SECURITY_OUTLASTS]
        if expires and expires < earliest:
            yield flag(entry, clause, f"It expires on {expires}, but has to last until {earliest}.")


def _provided_late(replay: Replay) -> Findings:
    """Only the first guarantee is judged: a later one renews or replaces it."""
    contract, form = replay.contract, replay.contract.form
    for entry in replay.view.of(SecurityProvided)[:1]:
        effective = entry.event.effective or entry.at.date()
        earliest_start = contract.dates.last.earliest_start
        if form.has(Rule.SECURITY_BEFORE_START) and effective >= earliest_start:
            message = f"It took effect on {effective}, but had to before {earliest_start}."
            yield flag(entry, form.clauses[Rule.SECURITY_BEFORE_START], message)
        for each in replay.conditions if form.has(Rule.SECURITY_BY_CONDITION) else ():
            if form.proofs.get(each.name) == "security" and effective > each.due:
                message = f"It took effect on {effective}, after {each.name}'s date ({each.due})."
                yield flag(entry, form.clauses[Rule.SECURITY_BY_CONDITION], message)


def _drawn_after_expiry(replay: Replay) -> Findings:
    expires, guarantee = None, ""
    for entry in replay.view.of(SecurityProvided, SecurityDrawn):
        if isinstance(entry.event, SecurityProvided):
            expires, guarantee = entry.event.expires, entry.name
        elif expires and entry.at.date() > expires:
            message = f"It was drawn after the guarantee expired on {expires}."
            yield flag(entry, replay.contract.clause_of(entry), message, guarantee)


def _recoveries(replay: Replay) -> Findings:
    forfeitures = replay.security.forfeitures
    for row in replay.security.ledger:
        # A notice that is on its way may be paid before it is taken to be received.
        sent = [each for each in forfeitures if start_of(each.notice.event.at) <= row.at]
        excess = row.recovered - sum((each.amount for each in sent), NO_MONEY)
        running = [each for each in sent if row.at.date() <= each.due]
        events = row.events
        if row.movement in ("paid", "drawn") and excess > 0:
            message = f"{dollars(excess)} more has been recovered than was forfeited."
        elif row.movement == "drawn" and excess + sum(each.amount for each in running) > 0:
            notice, _, due = running[0]
            message = f"It was drawn early: the provider had until {due} to pay on {notice.name}."
            events = (*events, notice.name)
        elif row.movement == "returned" and row.outstanding > 0:
            message = f"It was returned while {dollars(row.outstanding)} was still outstanding."
        else:
            continue
        yield Finding(row.at, row.events[0], row.clause, message, events)
