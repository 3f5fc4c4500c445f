"""Findings about the Security: the guarantee, and what was recovered under it."""

from datetime import date
from itertools import pairwise

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityDrawn, SecurityProvided, SecurityReturned
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.codes import Clock, Rule, Topic
from ncess_domain.history.view import Entry, names_of
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag


def security_findings(replay: Replay) -> Findings:
    yield from _guarantees(replay)
    yield from _provided_late(replay)
    yield from _drawn_after_expiry(replay)
    if replay.contract.form.has(Clock.FORFEITURE_PAY):
        yield from _recoveries(replay)
        yield from _demands_without_a_guarantee(replay)


def _guarantees(replay: Replay) -> Findings:
    contract, clauses = replay.contract, replay.contract.form.clauses
    rows = {row.events[0]: row for row in replay.security.ledger}
    for entry in replay.view.of(SecurityProvided):
        amount, expires = entry.event.amount, entry.event.expires
        needed = rows[entry.name].unforfeited
        if amount < needed:
            message = f"{dollars(amount)} is short of the Security ({dollars(needed)})."
            yield flag(entry, clauses[Topic.SECURITY], message)
        if not expires:
            continue
        earliest, clause = _must_last_until(contract, contract.dates.at(entry.at).final_cp_date)
        if expires < earliest:
            yield flag(entry, clause, f"It expires on {expires}, but has to last until {earliest}.")
        elif entry is replay.security.guarantee and contract.form.has(Clock.FORFEITURE_PAY):
            yield from _outlasted(contract, entry, expires)


def _outlasted(contract: Contract, guarantee: Entry[SecurityProvided], expires: date) -> Findings:
    """Flag a guarantee that was long enough until the final date for conditions was put off."""
    final = contract.dates.last.final_cp_date
    earliest, clause = _must_last_until(contract, final)
    if expires < earliest:
        moved = [
            after.entry
            for before, after in pairwise(contract.dates)
            if after.value.final_cp_date != before.value.final_cp_date
        ][-1]
        message = (
            f"The guarantee expires on {expires}. The final date for conditions has moved to "
            f"{final}, so it now has to last until {earliest}. Ask the provider to renew it."
        )
        yield flag(guarantee, clause, message, moved.name)._replace(at=moved.at)


def _must_last_until(contract: Contract, final_cp_date: date) -> tuple[date, str]:
    """Return the earliest day on which a guarantee may expire, and the clause that says so."""
    form = contract.form
    if not form.has(Rule.SECURITY_OUTLASTS):
        return final_cp_date + DAY, form.clauses[Topic.SECURITY]
    days, months = form.allows.security_outlasts
    earliest = contract.business_days.after(add_months(final_cp_date, months), days)
    return earliest, form.clauses[Rule.SECURITY_OUTLASTS]


def _demands_without_a_guarantee(replay: Replay) -> Findings:
    """Flag a forfeiture that AEMO couldn't draw if it went unpaid."""
    contract, view = replay.contract, replay.view
    for notice, amount, due, _ in replay.security.forfeitures:
        # A guarantee may be renewed at any time before AEMO could draw on it.
        provided = [entry for entry in view.of(SecurityProvided) if entry.at.date() <= due]
        if not provided:
            continue
        guarantee, expires = provided[-1], provided[-1].event.expires
        returns = (e for e in view.of(SecurityReturned) if guarantee.at <= e.at <= notice.at)
        if returned := next(returns, None):
            why = f"was returned on {returned.at.date()}"
        elif expires and expires < notice.at.date():
            why = f"expired on {expires}"
        else:
            continue
        message = (
            f"It demands {dollars(amount)}, but the guarantee {why}, so AEMO can't draw on it. "
            "The provider still owes the amount."
        )
        sent = view.find(notice.name) or notice
        clause = contract.form.clauses[Clock.FORFEITURE_PAY]
        yield flag(sent, clause, message, *names_of(guarantee, returned))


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
            notice, due = running[0].notice, running[0].due
            message = f"It was drawn early: the provider had until {due} to pay on {notice.name}."
            events = (*events, notice.name)
        elif row.movement == "returned" and row.outstanding > 0:
            message = f"It was returned while {dollars(row.outstanding)} was still outstanding."
        else:
            continue
        yield Finding(row.at, row.events[0], row.clause, message, events)
