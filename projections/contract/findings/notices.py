"""Findings about notices: what they lack, what they can't do, and how they were served."""

from collections import defaultdict
from datetime import date, datetime
from fractions import Fraction
from itertools import chain

from ncess_domain.calendar import DAY, when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import ServiceWindowsPublished, UnavailabilityNotified
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.events.quantity import MSQIncreaseRequested, ServiceQuantityDeclared
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import counted, plain
from ncess_domain.forms.codes import Rule, Topic
from ncess_domain.history.view import Entry
from ncess_domain.values import Window, window_minutes
from projections.contract.replay import Replay
from projections.contract.term.intervals import published_windows
from projections.flagging import Findings, flag


def notice_findings(replay: Replay) -> Findings:
    contract = replay.contract
    yield from _notices(contract)
    yield from _late_declarations(contract)
    yield from _moved_windows(contract)
    yield from _windows_of_another_length(contract)
    yield from _without_effect(replay)
    yield from _wrongly_served(contract)


def _notices(contract: Contract) -> Findings:
    view = contract.view
    for outage in view.of(UnavailabilityNotified):
        clause, began = contract.clause_of(outage), outage.event.start.date()
        if began < outage.at.date():
            message = f"The outage began on {began}, but was notified only on {outage.at.date()}."
            yield flag(outage, clause, message)
        if not outage.event.cause:
            yield flag(outage, clause, "The notice gives no cause.")
    for request in view.of(MSQIncreaseRequested):
        if request.event.mw > contract.agreed_msq(request):
            message = "It asks for more than the original MSQ."
            yield flag(request, contract.clause_of(request), message)
    if contract.form.has(Rule.ENDS_ON_STATED_DATE):
        clause = contract.form.clauses[Rule.ENDS_ON_STATED_DATE]
        for notice in view.of(TerminationNoticeIssued):
            if (last_day := notice.event.date) and last_day < notice.at.date():
                yield flag(notice, clause, f"It ends the agreement on {last_day}, already past.")


def _late_declarations(contract: Contract) -> Findings:
    for declared in contract.view.of(ServiceQuantityDeclared):
        if declared.at > declared.event.start:
            message = (
                f"It was declared at {when(declared.at)}, after its intervals began "
                f"({when(declared.event.start)}). "
                "It sets their availability payment, but doesn't lower what an earlier notice "
                "required. Retract it if AEMO didn't accept it."
            )
            yield flag(declared, contract.clause_of(declared), message)


def _windows_of_another_length(contract: Contract) -> Findings:
    """Flag the published windows that make a day of the term earn more or less than usual."""
    first, until = contract.dates.last.earliest_start, contract.ending.at.date()
    odd_days: dict[str, list[date]] = defaultdict(list)
    published = published_windows(contract)
    for day, entry in sorted(published.items()):
        if first <= day < until and _minutes(entry.event.days[day]) != contract.window_length:
            odd_days[entry.name].append(day)
    for day, *others in odd_days.values():
        entry = published[day]
        window = entry.event.days[day]
        share = plain(Fraction(100 * _minutes(window), contract.window_length), 1)
        message = (
            f"The window for {day} ({window}) isn't the length of the standing one "
            f"({contract.service_window}), so that day earns {share}% of a usual day's "
            "availability payment."
        )
        if others:
            message += f" The length also differs on {counted(len(others), 'other day')}."
        yield flag(entry, contract.clause_of(entry), f"{message} Check the times.")


def _minutes(window: Window) -> int:
    opens, closes = window_minutes(window)
    return closes - opens


def _moved_windows(contract: Contract) -> Findings:
    if not contract.form.has(Rule.WINDOW_NOTICE):
        return
    closes = contract.form.allows.window_notice_closes
    in_force: dict[date, str] = {}
    for moved in contract.view.of(ServiceWindowsPublished):
        for day, window in moved.event.days.items():
            late = moved.at > datetime.combine(day - DAY, closes)
            if late and window != in_force.get(day, contract.service_window):
                message = f"The window of {day} was moved after {closes:%H:%M} on the day before."
                yield flag(moved, contract.form.clauses[Rule.WINDOW_NOTICE], message)
            in_force[day] = window


def _without_effect(replay: Replay) -> Findings:
    contract, ends_at = replay.contract, replay.term.ends_at
    for start, _, change in [*contract.msq_notified][1:]:
        if start >= ends_at:
            message = (
                f"It has no effect: it would hold from {when(start)}, "
                f"and the contract's end is {when(ends_at)}."
            )
            yield flag(change, contract.clause_of(change), message)
    shortenings = chain(
        *(each.shortenings for each in replay.conditions),
        *(each.shortenings for each in replay.defaults),
    )
    for received, due in shortenings:
        extension = replay.view.find(received.name) or received
        message = f"It has no effect: an extension can't bring the date forward from {due}."
        yield flag(extension, contract.clause_of(extension), message)


def _wrongly_served(contract: Contract) -> Findings:
    """A call and its email may be logged apart, so those about one thing are taken together."""
    groups: dict[object, list[Entry[CommunicationLogged]]] = {}
    for entry in contract.view.of(CommunicationLogged):
        event = entry.event
        if event.channel:
            subject = contract.view.canonical(event.concerns) if event.concerns else entry.at.date()
            groups.setdefault((event.party, event.clause, subject), []).append(entry)
    for first, *others in groups.values():
        if not (asked := contract.form.communication(first.event.clause)):
            continue
        used = {channel for entry in (first, *others) for channel in entry.event.channel}
        clause = contract.clause_of(first)
        if asked.served == "in writing" and used == {"phone"}:
            clause = contract.form.clauses.get(Topic.SERVICE_OF_NOTICES, clause)
        elif not (asked.served == "by phone and email" and {"phone", "email"} - used):
            continue
        what, sent = asked.what[0].upper() + asked.what[1:], " and ".join(sorted(used))
        yield flag(
            first, clause, f"{what} has to be given {asked.served}; the log has only {sent}."
        )
