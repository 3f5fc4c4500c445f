"""Where a contract stands: may AEMO terminate, what Security is at stake, and what is due next."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ncess.reports import money_status
from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.calendar import NEVER, when
from ncess_domain.exact import counted, dollars, plain
from ncess_domain.forms.codes import Ground, Rule, Topic
from ncess_domain.forms.interpretations import EarlyWindow
from ncess_domain.history.view import distinct
from projections.clocks import Deadline
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven
from projections.contract.analyses.outlook import Outlook
from projections.contract.analyses.pending import pending
from projections.contract.availability.ledger import Ledger, Tally, next_interval
from projections.contract.doubts.caveats import Doubt
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence, Standing, kinds_of
from projections.contract.termination.rolling import Window
from projections.duties import Pending

ROWS_SHOWN = 3  # of each list, such as what is due next
_FIRST = range(1)


class Answer(NamedTuple):
    topic: str
    answer: str
    clause: str
    events: Sequence[str]


def status(replay: Replay, scope: Scope) -> Report:
    contract, as_at = replay.contract, replay.view.as_at
    term, security, grounds = replay.term, replay.security, replay.termination
    ground_doubts = GroundDoubts(replay)
    usable = {occurrence: ground_doubts.of(occurrence) for occurrence in grounds.usable}
    window, duties = grounds.window_on(grounds.last_day), pending(replay)
    ahead = None if term.ended else next_interval(contract, term, replay.ledger)
    causes = next(ahead.runs(_FIRST)).causes if ahead else ()
    coming = None if term.ended else Outlook(replay).opened_by_an_outage
    money = [*money_status.concerns(replay)]
    summary = {
        "form": contract.form.name,
        "provider": contract.provider.at(as_at),
        "state": term.state,
        "starts_at": term.starts_at,
        "ends_at": term.ends_at,
        "msq_mw": contract.msq.at(as_at),
        "availability_pct": replay.ledger.tally().availability_pct,
        "eligible": bool(grounds.usable),
        "open_grounds": kinds_of(grounds.open),
        "intervals_to_spare": window.to_spare if window and not term.ended else None,
        "security_at_risk": security.at_risk,
        "security_outstanding": security.outstanding,
        **deadline_summary(replay.deadlines),
        "attention": [
            *_attention(replay, window, bool(causes), duties),
            *(["the ground isn't proven"] if usable and all(usable.values()) else ()),
            *(each.attention for each in money),
            *([f"a ground will open on {coming.opened}"] if coming else ()),
        ],
        "window_availability_pct": window.availability_pct if window else None,
        "intervals_over": window.over if window else None,
        "surviving_grounds": kinds_of(grounds.surviving),
        "unavailable_now": causes,
        **duty_summary(replay.deadlines, duties),
        "ground_ahead": coming and coming.opened,
    }
    answers = [
        _term(replay),
        *_window(replay, window),
        *_termination(replay, usable),
        *([_ground_ahead(coming)] if coming else ()),
        *_now(replay, ahead),
        *_in_transit(replay),
        _security(replay),
        *deadline_answers(replay.deadlines),
        *pending_answers(duties),
        *(Answer(*each[1:]) for each in money),
        *_service(replay, has_window=bool(window)),
    ]
    return exact_report(summary, Answer._fields, answers)


def _attention(
    replay: Replay, window: Window | None, is_out: bool, duties: Sequence[Pending]
) -> Iterator[str]:
    form, security, grounds = replay.contract.form, replay.security, replay.termination.usable
    # Within one day's outage of the line.
    close = window and window.unavailable and window.to_spare * window.days < window.intervals
    days_left = _days_to_expiry(replay)
    reasons = {
        "may be terminated": grounds,
        f"close to the {form.unavailable_limit_pct}% line": close
        and not (grounds or replay.term.ended),
        "out now": is_out and replay.term.state == "active",
        "Security at risk": security.at_risk,
        "Security outstanding": security.outstanding > 0,
        "guarantee near expiry": days_left in range(form.allows.expiry_warning_days + 1),
        "guarantee expired": days_left is not None and days_left < 0,
        "overdue": any(each.state == "overdue" for each in replay.deadlines),
        "duty pending": duties,
        "awaits meter data": replay.ledger.tally().provisional,
    }
    return (reason for reason, applies in reasons.items() if applies)


def _days_to_expiry(replay: Replay) -> int | None:
    """Of a guarantee that AEMO may yet need to draw on."""
    security, guarantee = replay.security, replay.security.guarantee
    held = security.return_state == "held" and not replay.term.ended
    if guarantee and guarantee.event.expires and (held or security.is_claimable):
        return (guarantee.event.expires - replay.view.today).days
    return None


def deadline_summary(deadlines: Sequence[Deadline]) -> dict[str, object]:
    upcoming = next((each for each in deadlines if each.state == "open"), None)
    return {
        "next_deadline": upcoming.title if upcoming else None,
        "next_due": upcoming.due if upcoming else None,
        "overdue": sum(each.state == "overdue" for each in deadlines),
    }


def duty_summary(deadlines: Sequence[Deadline], duties: Sequence[Pending]) -> dict[str, object]:
    duty = next((e for e in deadlines if e.state == "open" and not e.what.is_right), None)
    return {
        "next_duty": duty.title if duty else None,
        "next_duty_due": duty.due if duty else None,
        "pending": len(duties),
    }


def deadline_answers(deadlines: Sequence[Deadline]) -> Iterator[Answer]:
    for topic, state, is_right, shown in (
        ("Overdue", "overdue", False, ROWS_SHOWN),
        ("Due next", "open", False, ROWS_SHOWN),
        ("Right ends", "open", True, 1),
    ):
        found = [e for e in deadlines if e.state == state and e.what.is_right == is_right]
        yield from _listed(topic, [(f"{e.due}: {e.title.words}", e) for e in found], shown)


def pending_answers(duties: Sequence[Pending]) -> Iterator[Answer]:
    items = []
    for duty in duties:
        text = f"Since {duty.since}: {duty.title.words}"
        if duty.detail:
            text += f". {duty.detail.removesuffix('.')}"
        items.append((text, duty))
    return _listed("Pending", items)


def _listed(
    topic: str, items: Sequence[tuple[str, Deadline | Pending]], shown: int = ROWS_SHOWN
) -> Iterator[Answer]:
    for number, (text, each) in enumerate(items[:shown], 1):
        more = f", and {len(items) - shown} more" if number == shown < len(items) else ""
        yield Answer(topic, f"{text}{more}.", each.clause, each.events)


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


def _window(replay: Replay, window: Window | None) -> Iterator[Answer]:
    """The figure that the ground of poor availability tests."""
    contract, ledger = replay.contract, replay.ledger
    if window is None or window.availability_pct is None:
        return
    allowed = f"the {window.tolerated:,} allowed"
    margin = f"{window.over:,} over {allowed}" if window.over else f"{window.to_spare:,} to spare"
    text = f"{plain(window.availability_pct, 2)}% available: {_lost(window)}, {margin}."
    if provisional := ledger.tally(window.positions).provisional:
        text += f" {counted(provisional, 'provisional interval')} may yet be lost."
    if window.short:
        waits = ", so the ground can't hold yet" if contract.reads(EarlyWindow.WAIT) else ""
        text += f" The window reaches back before the start{waits}."
    events = ledger.events(window.positions) or (contract.opening.name,)
    topic = f"Last {contract.form.availability_window}"
    yield Answer(topic, text, contract.form.clauses[Ground.AVAILABILITY], events)


def _termination(replay: Replay, usable: Mapping[Occurrence, Sequence[Doubt]]) -> Iterator[Answer]:
    topic, contract, grounds = "May terminate", replay.contract, replay.termination
    for each, doubts in usable.items():
        text = f"YES: {_held(each)}"
        if doubts:
            text = f"Yes, but only on a doubtful record: {_held(each)} {unproven(doubts)}"
        yield Answer(topic, text, each.clause, each.events)
    if grounds.usable:
        return
    passed = [each for each in grounds.occurrences if each.standing is Standing.PASSED]
    if replay.term.ended:
        clause = contract.form.clauses[Topic.TERM]
        yield Answer(topic, "No: it has ended.", clause, replay.term.events)
    elif waived := [
        e for e in grounds.occurrences if e.standing is Standing.WAIVED and not e.closed
    ]:
        text = f"No: AEMO has waived the ground of {waived[-1].title.words}."
        if waived[-1].ground in (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE):
            text += " It arises again if what is lost after the waiver is enough by itself."
        yield Answer(topic, text, waived[-1].clause, waived[-1].events)
    elif passed:
        last = max(grounds.surviving or passed, key=lambda each: each.closed or each.opened)
        text = f"No ground holds today. Earlier, {_held(last)}"
        yield Answer(topic, text, last.clause, last.events)
    else:
        clauses = ", ".join(contract.form.clauses[ground] for ground in contract.form.grounds)
        yield Answer(topic, "No: no ground holds today.", clauses, (contract.opening.name,))


def _held(ground: Occurrence) -> str:
    answer = f" The reduction {ground.answered_by} answered it." if ground.answered_by else ""
    if ground.closed:
        unwaived = "" if answer else ", and wasn't waived"
        return f"{ground.title.words} held until {ground.closed}{unwaived}.{answer}"
    short = " (on a short window)" if ground.short_window else ""
    again = ""
    if ground.after_waiver:
        again = f" It has arisen again from what was lost after the waiver {ground.after_waiver}."
    return f"{ground.title.words}, since {ground.opened}{short}.{again}{answer}"


def _now(replay: Replay, ahead: Ledger | None) -> Iterator[Answer]:
    if ahead is None or replay.term.state != "active":
        return
    clauses, run = replay.contract.form.clauses, next(ahead.runs(_FIRST))
    text = f"Nothing is recorded against the service from {when(ahead.intervals.start(0))}."
    if run.causes:
        spans = [span for cause in run.causes for span in ahead.spans_over(cause, _FIRST)]
        start, end = min(span.start for span in spans), max(span.end for span in spans)
        begun = "since" if start <= replay.view.as_at else "from"
        until = "with no end yet" if end >= NEVER else f"until {when(end)}"
        why = ", ".join(cause.words for cause in run.causes)
        text = f"OUT: {why}, {begun} {when(start)}, {until}."
    clause = ", ".join(distinct(clauses[key] for key in run.cites))
    yield Answer("Now", text, clause, run.events or (replay.contract.opening.name,))


def _in_transit(replay: Replay) -> Iterator[Answer]:
    contract = replay.contract
    for notice in contract.in_transit:
        kind, received = type(notice.event).__name__, contract.received(notice).date()
        text = f"{notice.name} ({kind}) counts from its receipt on {received}."
        clause = contract.form.clauses[Rule.DEEMED_RECEIPT]
        yield Answer("On its way", text, clause, (notice.name,))


def _ground_ahead(coming: Occurrence) -> Answer:
    text = (
        f"If outages run their course, AEMO may terminate from {coming.opened}, for "
        f"{coming.title.words}. `ncess report outlook` has the days."
    )
    return Answer("WARNING", text, coming.clause, coming.events)


def _security(replay: Replay) -> Answer:
    security, days_left = replay.security, _days_to_expiry(replay)
    expires = security.guarantee and security.guarantee.event.expires
    parts = [
        f"{dollars(security.at_risk)} at risk, of {dollars(security.amount)}",
        security.forfeited and f"{dollars(security.forfeited)} forfeited",
        security.outstanding > 0 and f"{dollars(security.outstanding)} still to recover",
        security.outstanding < 0
        and f"AEMO is to repay {dollars(-security.outstanding)} that it recovered beyond that",
        security.outstanding > 0
        and security.return_state == "held"
        and security.return_due
        and "recover that first, and then return the guarantee promptly",
        security.return_state == "returned" and "the guarantee has been returned",
        security.return_state == "due-promptly" and "the guarantee is to be returned promptly",
        days_left is not None
        and f"the guarantee {'EXPIRED' if days_left < 0 else 'expires'} on {expires}",
    ]
    text = "; ".join(map(str, filter(None, parts))) if security.amount else "None"
    events = [name for row in security.ledger for name in row.events]
    return Answer("Security", f"{text}.", replay.contract.form.clauses[Topic.SECURITY], events)


def _service(replay: Replay, has_window: bool) -> Iterator[Answer]:
    contract, ledger = replay.contract, replay.ledger
    _, mw, entry = contract.msq.step_at(replay.view.as_at)
    signed_mw = contract.terms.msq_mw
    original = "" if mw == signed_mw else f", from {plain(signed_mw)} at signing"
    yield Answer("MSQ", f"{plain(mw)} MW{original}.", contract.clause_of(entry), (entry.name,))

    tally = ledger.tally()
    if tally.availability_pct is None:
        return
    untested = " over the whole term, which no ground tests" if has_window else ""
    text = f"{plain(tally.availability_pct, 2)}%{untested}: {_lost(tally)}"
    text += f", {tally.provisional:,} provisional." if tally.provisional else "."
    events = ledger.events(range(tally.intervals)) or (contract.opening.name,)
    yield Answer("Availability", text, contract.form.clauses[Topic.AVAILABLE], events)


def _lost(count: Tally | Window) -> str:
    return f"{count.unavailable:,} of {count.intervals:,} intervals unavailable"
