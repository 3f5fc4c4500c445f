"""Where a contract stands: may AEMO terminate, what Security is at stake, and what is due next."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ncess.reports.sheet import Scope, Sheet
from ncess_domain.calendar import when
from ncess_domain.exact import dollars, plain
from ncess_domain.forms.codes import Ground, Topic
from projections.clocks import Deadline
from projections.contract.availability import Tally
from projections.contract.replay import Replay
from projections.contract.rolling import Window
from projections.contract.termination import Standing

DEADLINES_SHOWN = 3


class Answer(NamedTuple):
    topic: str
    answer: str
    clause: str
    events: Sequence[str]


def status(replay: Replay, scope: Scope) -> Sheet:
    contract, as_at = replay.contract, replay.view.as_at
    term, security = replay.term, replay.security
    grounds, tally = replay.termination.open, replay.ledger.tally()
    window = None if term.ended else replay.termination.window_on(replay.view.today)
    # Within one day's outage of the line.
    close = window and window.unavailable and window.to_spare * window.days < window.intervals
    attention = {
        "may be terminated": grounds,
        f"close to the {contract.form.unavailable_limit_pct}% line": close and not grounds,
        "Security at risk": security.at_risk,
        "Security outstanding": security.outstanding > 0,
        "overdue": any(each.state == "overdue" for each in replay.deadlines),
        "awaits meter data": tally.provisional,
    }
    summary = {
        "form": contract.form.name,
        "provider": contract.provider.at(as_at),
        "state": term.state,
        "starts_at": term.starts_at,
        "ends_at": term.ends_at,
        "msq_mw": contract.msq.at(as_at),
        "availability_pct": tally.availability_pct,
        "eligible": bool(grounds),
        "open_grounds": [*dict.fromkeys(each.ground for each in grounds)],
        "intervals_to_spare": window.to_spare if window else None,
        "security_at_risk": security.at_risk,
        "security_outstanding": security.outstanding,
        **deadline_summary(replay.deadlines),
        "attention": [reason for reason, applies in attention.items() if applies],
    }
    answers = [
        _term(replay),
        *_termination(replay),
        _security(replay),
        *deadline_answers(replay.deadlines),
        *_service(replay),
    ]
    return Sheet(summary, Answer._fields, answers)


def deadline_summary(deadlines: Sequence[Deadline]) -> dict[str, object]:
    upcoming = next((each for each in deadlines if each.state == "open"), None)
    return {
        "next_deadline": upcoming.title if upcoming else None,
        "next_due": upcoming.due if upcoming else None,
        "overdue": sum(each.state == "overdue" for each in deadlines),
    }


def deadline_answers(deadlines: Sequence[Deadline]) -> Iterator[Answer]:
    for topic, state in ("Overdue", "overdue"), ("Due next", "open"):
        found = [each for each in deadlines if each.state == state]
        for number, each in enumerate(found[:DEADLINES_SHOWN], 1):
            rest = len(found) - number if number == DEADLINES_SHOWN else 0
            more = f", and {rest} more" if rest else ""
            text = f"{each.due}: {each.title.words}{more}."
            yield Answer(topic, text, each.clause, each.events)


def _term(replay: Replay) -> Answer:
    term, contract = replay.term, replay.contract
    end = when(term.ends_at)
    if term.ended:
        unstarted = "" if term.starts_at else ", without starting"
        text = f"{term.state.capitalize()} at {end}{unstarted}."
    else:
        text = f"{_beginning(replay)}, and ends at {end}{' by notice' if term.notice else ''}."
    clause = contract.clause_of(term.notice) if term.notice else contract.form.clauses[Topic.TERM]
    return Answer("State", text, clause, term.events)


def _beginning(replay: Replay) -> str:
    if start := replay.term.starts_at:
        verb = "Active since" if replay.term.state == "active" else "Pending. It starts at"
        return f"{verb} {when(start)}"
    unmet = ", ".join(each.name for each in replay.conditions if not each.met)
    return f"Pending. It waits on {unmet}" if unmet else "Pending. It won't start"


def _termination(replay: Replay) -> Iterator[Answer]:
    topic, contract = "May terminate", replay.contract
    for each in replay.termination.open:
        short = " (on a short window)" if each.short_window else ""
        text = f"YES: {each.title.words}, since {each.opened}{short}."
        yield Answer(topic, text, each.clause, each.events)
    if replay.termination.open:
        return
    clauses = ", ".join(contract.form.clauses[ground] for ground in contract.form.grounds)
    passed = [each for each in replay.termination.occurrences if each.standing is Standing.PASSED]
    if replay.term.ended:
        yield Answer(
            topic, "No: it has ended.", contract.form.clauses[Topic.TERM], replay.term.events
        )
    elif passed:
        last = max(passed, key=lambda each: each.closed or each.opened)
        past = f"{last.title.words} held until {last.closed}, and wasn't waived"
        text = f"No ground holds today. But {past}."
        yield Answer(topic, text, last.clause, last.events)
    else:
        yield Answer(topic, "No: no ground holds today.", clauses, (contract.opening.name,))


def _security(replay: Replay) -> Answer:
    security = replay.security
    parts = [
        f"{dollars(security.at_risk)} at risk, of {dollars(security.amount)}",
        security.forfeited and f"{dollars(security.forfeited)} forfeited",
        security.outstanding > 0 and f"{dollars(security.outstanding)} still to recover",
        security.return_state == "returned" and "the guarantee has been returned",
        security.return_state == "due-promptly" and "the guarantee is to be returned promptly",
    ]
    text = "; ".join(map(str, filter(None, parts))) if security.amount else "None"
    events = [name for row in security.ledger for name in row.events]
    return Answer("Security", f"{text}.", replay.contract.form.clauses[Topic.SECURITY], events)


def _service(replay: Replay) -> Iterator[Answer]:
    contract, ledger = replay.contract, replay.ledger
    _, mw, entry = contract.msq.step_at(replay.view.as_at)
    signed_mw = contract.terms.msq_mw
    original = "" if mw == signed_mw else f", from {plain(signed_mw)} at signing"
    yield Answer("MSQ", f"{plain(mw)} MW{original}.", contract.clause_of(entry), (entry.name,))

    tally = ledger.tally()
    if tally.availability_pct is None:
        return
    text = f"{plain(tally.availability_pct, 2)}%: {_lost(tally)}"
    text += f", {tally.provisional:,} provisional." if tally.provisional else "."
    events = ledger.events(range(tally.intervals)) or (contract.opening.name,)
    yield Answer("Availability", text, contract.form.clauses[Topic.AVAILABLE], events)
    if not replay.term.ended and (window := replay.termination.window_on(replay.view.today)):
        text = f"{_lost(window)}; {window.to_spare:,} to spare."
        events = ledger.events(window.positions) or (contract.opening.name,)
        topic = f"Last {contract.form.availability_window}"
        yield Answer(topic, text, contract.form.clauses[Ground.AVAILABILITY], events)


def _lost(count: Tally | Window) -> str:
    return f"{count.unavailable:,} of {count.intervals:,} intervals unavailable"
