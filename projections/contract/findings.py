"""What happened under a contract but shouldn't have."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from ncess_domain.calendar import DAY, add_months
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import ServiceWindowsPublished, UnavailabilityNotified
from ncess_domain.events.quantity import MSQIncreaseRequested
from ncess_domain.events.security import SecurityProvided
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import dollars, plain
from ncess_domain.forms.codes import Clock, Rule, Topic
from projections.contract.decisions import decisions
from projections.contract.intervals import Intervals, service_period
from projections.contract.money_findings import money_findings
from projections.contract.replay import Replay
from projections.flagging import Finding, flag, lateness, misdated

Findings = Iterator[Finding]


def findings(replay: Replay) -> list[Finding]:
    contract = replay.contract
    found = [
        *_decisions(replay),
        *_activations(replay),
        *_baselines(replay),
        *_security(replay),
        *_recoveries(replay),
        *money_findings(replay),
        *_notices(contract),
        *_moved_windows(contract),
        *lateness(contract, replay.deadlines),
        *misdated(contract),
    ]
    return sorted(found, key=lambda finding: finding.at)


def _decisions(replay: Replay) -> Findings:
    for each in decisions(replay):
        kind = each.decision.replace("-", " ")
        if each.held_then is False:
            message = f"This {kind} lacked its ground when it was made. {each.detail}"
        elif each.holds_with_hindsight is False:
            message = f"This {kind} lacks its ground on today's data. {each.detail}"
        else:
            continue
        yield Finding(each.at, each.ref, each.clause, message, each.events)


def _activations(replay: Replay) -> Findings:
    contract, term = replay.contract, replay.term
    called = [each for each in contract.activations.values() if not each.is_demonstration]
    if not called:
        return
    period = service_period(contract, term.starts_at or term.ends_at, term.ends_at)
    for each in called:
        clause = contract.form.clauses.get(Topic.SERVICE_LIMITATIONS) or contract.clause_of(
            each.entry
        )
        for message in _beyond_the_limitations(contract, each):
            yield flag(each.entry, clause, message)
        if not _lies_within(period, each):
            message = "Not all of it lies in the Service Period of the contract's term."
            yield flag(each.entry, clause, message)


def _lies_within(period: Intervals, activation: Activation) -> bool:
    start, end = activation.start, activation.end
    owed = period.touching(start, end)
    long_enough = len(owed) * period.length >= end - start
    return long_enough and period.start(owed[0]) <= start and end <= period.end(owed[-1])


def _beyond_the_limitations(contract: Contract, activation: Activation) -> Iterator[str]:
    terms, event = contract.terms, activation.entry.event
    notice = (activation.start - activation.entry.at) / timedelta(minutes=1)
    if notice < 0 and terms.notice_minutes is not None:
        yield "Short notice: it was given after the activation started."
    elif terms.notice_minutes and notice < terms.notice_minutes:
        yield f"Short notice: {int(notice)} minutes, where the period is {terms.notice_minutes}."
    length = (event.end - event.start) // activation.step
    if terms.min_activation_intervals and length < terms.min_activation_intervals:
        yield f"It runs for {length} intervals; the least is {terms.min_activation_intervals}."
    if terms.max_activation_intervals and length > terms.max_activation_intervals:
        yield f"It runs for {length} intervals; the most is {terms.max_activation_intervals}."
    figures = activation.instructed() or ()
    if (least := terms.min_activation_mw) and min(figures) < least:
        yield f"It asks for {plain(min(figures))} MW; the least is {plain(least)} MW."
    if terms.baseline_mw is None:  # a dispatch target may lie beyond the service
        for start, mw in zip(activation.starts(), figures, strict=True):
            if mw > (msq := contract.service_quantity.at(start)):
                yield f"It asks for {plain(mw)} MW, which is more than the MSQ ({plain(msq)} MW)."
                break


def _baselines(replay: Replay) -> Findings:
    if not replay.has_readings:
        return
    clause = replay.contract.form.clauses[Topic.BASELINE]
    for delivery in replay.deliveries.values():
        baseline, entry = delivery.baseline, delivery.activation.entry
        if baseline.values and baseline.accuracy and baseline.accuracy.flagged:
            error, limit = plain(baseline.accuracy.rrmse_pct, 2), baseline.accuracy.limit_pct
            yield flag(
                entry, clause, f"The baseline's RRMSE is {error}%, which is {limit}% or more."
            )
        if baseline.values and (own := baseline.channels(baseline.day)):
            others = (baseline.channels(day) for day in baseline.selected_days)
            if differing := sorted({channel for other in others for channel in own ^ other}):
                listed = ", ".join(" ".join(channel) for channel in differing[:5])
                message = f"The meter channels in service differ from its selected days': {listed}."
                yield flag(entry, clause, message)


def _security(replay: Replay) -> Findings:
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


def _recoveries(replay: Replay) -> Findings:
    if not replay.contract.form.has(Clock.FORFEITURE_PAY):
        return
    for row in replay.security.ledger:
        if row.movement in ("paid", "drawn") and row.outstanding < 0:
            message = f"{dollars(-row.outstanding)} more has been recovered than was forfeited."
        elif row.movement == "returned" and row.outstanding > 0:
            message = f"It was returned while {dollars(row.outstanding)} was still outstanding."
        else:
            continue
        yield Finding(row.at, row.events[0], row.clause, message, row.events)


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
        if request.event.mw > contract.terms.msq_mw:
            message = "It asks for more than the original MSQ."
            yield flag(request, contract.clause_of(request), message)
    if contract.form.has(Rule.ENDS_ON_STATED_DATE):
        clause = contract.form.clauses[Rule.ENDS_ON_STATED_DATE]
        for notice in view.of(TerminationNoticeIssued):
            if (last_day := notice.event.date) and last_day < notice.at.date():
                yield flag(notice, clause, f"It ends the agreement on {last_day}, already past.")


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
