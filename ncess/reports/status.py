"""Lays out `ncess status` for a contract: any right to terminate, the Security, and what is due.

AEMO, the market operator, pays a provider to keep some MW, the Maximum Service Quantity (MSQ),
available in set intervals. The `Replay` holds the contract's state at one moment, the "as-at":

- `term` says when the service starts and ends. It starts once certain conditions are met.
- `ledger` has the state of each interval, and `tally()` counts them. A *provisional* interval
  counts as available until meter data shows what was delivered in it.
- `termination` has the *grounds*, which are AEMO's rights to terminate. An `Occurrence` is one run
  of days on which a ground held. The main ground opens when too many intervals in a rolling
  `Window` of days were unavailable. A ground has *passed* once it stops holding. It then
  *survives*, unless AEMO waived it or *answered* it by reducing the MSQ.
- `security` is the Security, a sum that the provider can forfeit. It is backed by a guarantee.
- `contract.form` is the contract's standard text, with its limits and its clause numbers.

An `Agenda` holds what needs a person, as the report `attention` lists it.

The summary is for programs. Each row is an `Answer`: a topic and a sentence for people. A function
that yields an answer yields nothing when it has nothing to say.
"""

from collections.abc import Iterator, Mapping, Sequence

from ncess.reports.answers import (
    Answer,
    attention_answers,
    deadline_answers,
    deadline_summary,
    duty_summary,
)
from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess_domain.calendar import NEVER, format_time
from ncess_domain.codes import Duty, Ground, Rule, Topic
from ncess_domain.exact import counted, format_dollars, format_quantity
from ncess_domain.forms.in_words import event_title, msq_topic
from ncess_domain.forms.interpretations import EarlyWindow
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date
from projections.attention.agenda import Agenda
from projections.attention.grounds import doubts_by_usable_ground, ground_ahead
from projections.attention.kinds import AttentionKind
from projections.attention.security import expiry_that_matters
from projections.attention.service import FIRST_INTERVAL, outages_over, upcoming_interval
from projections.contract.analyses.ground_doubts import unproven_in_words
from projections.contract.availability.ledger import Ledger, Tally
from projections.contract.doubts.caveats import Doubt
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence, Standing, grounds_of
from projections.contract.termination.rolling import Window
from projections.replays import pending_of

# The status always says whether AEMO may terminate, whether the service is out, how the
# Security stands, and what AEMO may do about a missed condition. So these get no second row.
_SAID_ALREADY = (
    AttentionKind.GROUND_OPEN,
    AttentionKind.GROUND_UNPROVEN,
    AttentionKind.GROUND_AHEAD,
    AttentionKind.OUT_NOW,
    AttentionKind.SECURITY_AT_RISK,
    AttentionKind.SECURITY_OUTSTANDING,
    Duty.CONDITION_NOTIFY,
)


def status(replay: Replay, scope: Scope, agenda: Agenda | None = None) -> Report:
    """Report where the contract stands at the as-at. `scope` (a range of days) is ignored.

    Without an `agenda`, what needs attention is worked out from this contract alone.
    """
    agenda = agenda or Agenda(replay)
    return exact_report(status_summary(replay, agenda), Answer._fields, _answers(replay, agenda))


def status_summary(replay: Replay, agenda: Agenda) -> dict[str, object]:
    """Return the figures that programs, receipts and the status of all contracts read."""
    contract, as_at = replay.contract, replay.view.as_at
    term, grounds = replay.term, replay.termination
    window = grounds.window_on(grounds.last_day)  # None before the start, or with no such rule
    upcoming, coming_ground = replay.once(upcoming_interval), replay.once(ground_ahead)
    outage_causes, _outages = outages_over(upcoming) if upcoming else ((), ())
    return {
        "form": contract.form.name,
        "provider": contract.provider.at(as_at),
        "state": term.state,
        "starts_at": term.starts_at,
        "ends_at": term.ends_at,
        "msq_mw": contract.msq.at(as_at),
        "availability_pct": replay.ledger.tally().availability_pct,
        "eligible": bool(grounds.usable),  # whether AEMO may terminate today
        "open_grounds": grounds_of(grounds.open),
        "intervals_to_spare": window.to_spare if window and not term.ended else None,
        "security_at_risk": replay.security.at_risk,
        "security_outstanding": replay.security.outstanding,
        **deadline_summary(replay.deadlines, agenda),
        "window_availability_pct": window.availability_pct if window else None,
        "intervals_over": window.over if window else None,  # unavailable intervals over the limit
        "surviving_grounds": grounds_of(grounds.surviving),
        "unavailable_now": outage_causes,
        **duty_summary(replay.deadlines, agenda),
        "ground_ahead": coming_ground.opened if coming_ground else None,
    }


def _answers(replay: Replay, agenda: Agenda) -> Iterator[Answer]:
    """Yield the rows of the report, in the order in which they are printed."""
    window = replay.termination.window_on(replay.termination.last_day)
    yield _state_answer(replay)
    yield from _window_answer(replay, window)
    yield from _may_terminate_answers(replay, replay.once(doubts_by_usable_ground))
    for item in agenda.of_kind(AttentionKind.GROUND_AHEAD):
        yield Answer("WARNING", item.what, item.clause, item.events)
    upcoming = replay.once(upcoming_interval)
    if upcoming is not None and replay.term.state == "active":
        yield _next_interval_answer(replay, upcoming)
    yield from _notices_in_transit(replay)
    yield _security_answer(replay)
    yield from _courses_after_a_missed_condition(replay)
    yield from attention_answers(agenda, _SAID_ALREADY)
    yield from deadline_answers(replay.deadlines, agenda)
    yield _msq_answer(replay)
    yield from _whole_term_answer(replay, has_window=window is not None)


def _state_answer(replay: Replay) -> Answer:
    """Say whether the contract is pending, active or ended, with its dates."""
    term, contract = replay.term, replay.contract
    end = format_time(term.ends_at)
    if term.ended:
        unstarted = "" if term.starts_at else ", without starting"
        text = f"{term.state.capitalize()} at {end}{unstarted}."
    else:
        by_notice = " by notice" if term.notice else ""  # a termination notice set the end
        text = f"{_describe_start(replay)}, and ends at {end}{by_notice}."
    clause = contract.clause_of(term.notice) if term.notice else contract.form.clauses[Topic.TERM]
    return Answer("State", text, clause, term.events)


def _describe_start(replay: Replay) -> str:
    """Say when service started or will start, or which conditions it is waiting on."""
    if start := replay.term.starts_at:
        lead = "Active since" if replay.term.state == "active" else "Pending. It starts at"
        return f"{lead} {format_time(start)}"
    unmet = ", ".join(condition.name for condition in replay.conditions if not condition.met)
    return f"Pending. It waits on {unmet}" if unmet else "Pending. It won't start"


def _window_answer(replay: Replay, window: Window | None) -> Iterator[Answer]:
    """Yield the availability in the rolling window, and how far that is from the limit."""
    contract, ledger = replay.contract, replay.ledger
    if window is None or window.availability_pct is None:  # no window, or no interval in it
        return
    if window.over:
        margin = f"{window.over:,} over the {window.tolerated:,} allowed"
    else:
        margin = f"{window.to_spare:,} to spare"
    text = (
        f"{format_quantity(window.availability_pct, 2)}% available: {_describe_losses(window)}, "
        f"{margin}."
    )
    if provisional := ledger.tally(window.positions).provisional:
        text += f" {counted(provisional, 'provisional interval')} may yet be lost."
    if window.short:
        # Under one interpretation (WAIT), AEMO can't terminate until a whole window has run.
        waits = ", so the ground can't hold yet" if contract.reads(EarlyWindow.WAIT) else ""
        text += f" The window reaches back before the start{waits}."
    # Every row cites some event. If nothing has happened, it cites the contract's signing.
    events = ledger.events(window.positions) or (contract.opening.name,)
    topic = f"Last {contract.form.availability_window}"
    yield Answer(topic, text, contract.form.clauses[Ground.AVAILABILITY], events)


def _may_terminate_answers(
    replay: Replay, doubts_by_ground: Mapping[Occurrence, Sequence[Doubt]]
) -> Iterator[Answer]:
    """Yield a yes for each ground that AEMO may use, or else one no with its reason."""
    for ground, doubts in doubts_by_ground.items():
        description = _describe_ground(ground)
        if doubts:
            text = f"Yes, but only on a doubtful record: {description} {unproven_in_words(doubts)}"
        else:
            text = f"YES: {description}"
        yield Answer("May terminate", text, ground.clause, ground.events)
    if not doubts_by_ground:
        yield _why_no_termination(replay)


def _why_no_termination(replay: Replay) -> Answer:
    """Say that the contract has ended, or that a ground is waived, has passed or never held."""
    topic = "May terminate"
    form, grounds = replay.contract.form, replay.termination
    if replay.term.ended:
        return Answer(topic, "No: it has ended.", form.clauses[Topic.TERM], replay.term.events)

    # These grounds still hold (they have no closing day), but AEMO has given up its right.
    waived = [
        ground
        for ground in grounds.occurrences
        if ground.standing is Standing.WAIVED and not ground.closed
    ]
    if waived:
        latest = waived[-1]
        text = f"No: AEMO has waived the ground of {latest.title.words}."
        # Only the two grounds that count lost intervals can arise again after a waiver.
        if latest.ground in (Ground.AVAILABILITY, Ground.CONTINUOUS_OUTAGE):
            text += " It arises again if what is lost after the waiver is enough by itself."
        return Answer(topic, text, latest.clause, latest.events)

    passed = [ground for ground in grounds.occurrences if ground.standing is Standing.PASSED]
    if passed:
        # Prefer a surviving ground, since AEMO may arguably still rely on it.
        latest = max(grounds.surviving or passed, key=lambda ground: ground.closed or ground.opened)
        text = f"No ground holds today. Earlier, {_describe_ground(latest)}"
        return Answer(topic, text, latest.clause, latest.events)

    clauses = ", ".join(form.clauses[ground] for ground in form.grounds)
    return Answer(topic, "No: no ground holds today.", clauses, (replay.contract.opening.name,))


def _describe_ground(ground: Occurrence) -> str:
    """Say when a ground held, whether it recurred after a waiver, and whether AEMO answered it."""
    if ground.closed:  # the day on which it ceased to hold, or None if it still holds
        unwaived = "" if ground.answered_by else ", and wasn't waived"
        text = f"{ground.title.words} held until {ground.closed}{unwaived}."
    else:
        # A short window is one that reached back before the start of the service.
        short = " (on a short window)" if ground.short_window else ""
        text = f"{ground.title.words}, since {ground.opened}{short}."
        if waiver := ground.after_waiver:
            text += f" It has arisen again from what was lost after the waiver {waiver}."
    if ground.answered_by:
        text += f" The reduction {ground.answered_by} answered it."
    return text


def _next_interval_answer(replay: Replay, upcoming: Ledger) -> Answer:
    """Say whether the service is out in the next interval; if so, why and for how long."""
    run = next(upcoming.runs(FIRST_INTERVAL))  # that interval's state, with its causes and events
    if run.causes:
        _causes, outages = outages_over(upcoming)
        start = min(outage.start for outage in outages)
        end = max(outage.end for outage in outages)
        since = "since" if start <= replay.view.as_at else "from"
        until = "with no end yet" if end >= NEVER else f"until {format_time(end)}"
        why = ", ".join(cause.words for cause in run.causes)
        text = f"OUT: {why}, {since} {format_time(start)}, {until}."
    else:
        text = (
            "Nothing is recorded against the service from "
            f"{format_time(upcoming.intervals.start(0))}."
        )
    # `cites` has the causes of an outage or, if there is none, a topic such as maintenance.
    clauses = [replay.contract.form.clauses[cause_or_topic] for cause_or_topic in run.cites]
    clause = ", ".join(distinct(clauses))
    return Answer("Now", text, clause, run.events or (replay.contract.opening.name,))


def _notices_in_transit(replay: Replay) -> Iterator[Answer]:
    """Yield each notice that has been sent, but has no effect until it counts as received."""
    contract = replay.contract
    for notice in contract.in_transit:
        event_type = event_title(type(notice.event).__name__, contract.form.names)
        received_on = contract.received(notice).date()
        text = f"{notice.name} ({event_type}) counts from its receipt on {received_on}."
        clause = contract.form.clauses[Rule.DEEMED_RECEIPT]
        yield Answer("On its way", text, clause, (notice.name,))


def _security_answer(replay: Replay) -> Answer:
    """Say how the Security stands, or "None." if the contract has none."""
    text = "; ".join(_security_phrases(replay)) if replay.security.amount else "None"
    events = [name for movement in replay.security.ledger for name in movement.events]
    return Answer("Security", f"{text}.", replay.contract.form.clauses[Topic.SECURITY], events)


def _security_phrases(replay: Replay) -> Iterator[str]:
    """Yield what is at risk, forfeited and owed, and what is to become of the guarantee."""
    security = replay.security
    yield f"{format_dollars(security.at_risk)} at risk, of {format_dollars(security.amount)}"
    if security.forfeited:
        yield f"{format_dollars(security.forfeited)} forfeited"
    if security.outstanding > 0:
        yield f"{format_dollars(security.outstanding)} still to recover"
        # `return_due` is a date once the contract's conditions for returning the guarantee are met.
        if security.return_state == "held" and security.return_due:
            yield "recover that first, and then return the guarantee promptly"
    elif security.outstanding < 0:  # AEMO has recovered more than was forfeited
        yield (
            f"AEMO is to repay {format_dollars(-security.outstanding)} that it recovered beyond "
            "that"
        )
    if security.return_state == "returned":
        yield "the guarantee has been returned"
    elif security.return_state == "due-promptly":
        yield "the guarantee is to be returned promptly"
    if expires := expiry_that_matters(replay):
        verb = "EXPIRED" if expires < replay.view.today else "expires"
        yield f"the guarantee {verb} on {expires}"


def _courses_after_a_missed_condition(replay: Replay) -> Iterator[Answer]:
    """Yield each choice that a missed condition leaves to AEMO, with the price of each course.

    It decides the Security, so it comes before all that is merely overdue, and is never left out.
    """
    for duty in pending_of(replay):
        if duty.what is Duty.CONDITION_NOTIFY:
            sentences = (
                f"Since {long_date(duty.since)}, AEMO has had to act on a missed condition.",
                duty.detail,
                "Decide which course to take, and record the notice.",
            )
            yield Answer("To decide", " ".join(filter(None, sentences)), duty.clause, duty.events)


def _msq_answer(replay: Replay) -> Answer:
    """Give the MSQ in force, and the MSQ at signing if that was different."""
    contract = replay.contract
    in_force = contract.msq.step_at(replay.view.as_at)
    mw, set_by = in_force.value, in_force.entry  # `set_by` is the event that set this MSQ
    text = f"{format_quantity(mw)} MW"
    if mw != contract.terms.msq_mw:
        text += f", from {format_quantity(contract.terms.msq_mw)} at signing"
    return Answer(msq_topic(contract.form), f"{text}.", contract.clause_of(set_by), (set_by.name,))


def _whole_term_answer(replay: Replay, has_window: bool) -> Iterator[Answer]:
    """Yield the availability since the start, once any interval has been owed."""
    contract, tally = replay.contract, replay.ledger.tally()
    if tally.availability_pct is None:
        return
    # If a rolling window is shown too, make clear that the limit applies only to the window.
    untested = " over the whole term, which no ground tests" if has_window else ""
    text = f"{format_quantity(tally.availability_pct, 2)}%{untested}: {_describe_losses(tally)}"
    if tally.provisional:
        text += f", {tally.provisional:,} provisional"
    events = replay.ledger.events(range(tally.intervals)) or (contract.opening.name,)
    yield Answer("Availability", f"{text}.", contract.form.clauses[Topic.AVAILABLE], events)


def _describe_losses(count: Tally | Window) -> str:
    return f"{count.unavailable:,} of {count.intervals:,} intervals unavailable"
