"""Findings about activations, their baselines and the points that they are measured on."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import islice, pairwise

import numpy as np

from ncess_domain.calendar import NEVER
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged, EvidenceAccepted
from ncess_domain.events.availability import ReserveAvailabilityAdvised
from ncess_domain.events.base import Event, Period
from ncess_domain.exact import counted, plain
from ncess_domain.forms.codes import Cause, Rule, Topic
from ncess_domain.history.spans import Span
from ncess_domain.history.view import Entry
from projections.contract.availability.causes import lost_communication
from projections.contract.delivery.baselines import LookBack
from projections.contract.replay import Replay
from projections.contract.term.intervals import Intervals, all_seconds, seconds, service_period
from projections.flagging import Findings, flag

_POINTS_NAMED = 5


def activation_findings(replay: Replay) -> Findings:
    yield from _activations(replay)
    yield from _called_while_out(replay)
    yield from _baselines(replay)
    yield from _acceptances(replay)
    yield from _unread_points(replay)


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
        own_test = each.purpose == "test" and contract.form.has(Rule.TESTS_AT_OWN_COST)
        if not (own_test or _lies_within(period, each)):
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
    if not contract.form.registered:  # a dispatch target may lie beyond the service
        for start, mw in zip(activation.starts(), figures, strict=True):
            if mw > (msq := contract.quantity_owed(activation, start)):
                yield f"It asks for {plain(mw)} MW, which is more than the MSQ ({plain(msq)} MW)."
                break


def _baselines(replay: Replay) -> Findings:
    clause = replay.contract.form.clauses[Topic.BASELINE]
    for delivery in replay.deliveries.values() if replay.has_readings else ():
        baseline, entry = delivery.baseline, delivery.activation.entry
        if baseline.values and baseline.accuracy and baseline.accuracy.flagged:
            error, limit = plain(baseline.accuracy.rrmse_pct, 2), baseline.accuracy.limit_pct
            yield flag(
                entry, clause, f"The baseline's RRMSE is {error}%, which is {limit}% or more."
            )
        if changed := delivery.changed_channels:
            listed = ", ".join(" ".join(channel) for channel in changed[:_POINTS_NAMED])
            message = f"The meter channels in service differ from its selected days': {listed}."
            yield flag(entry, clause, message)


def _acceptances(replay: Replay) -> Findings:
    for accepted in replay.view.of(EvidenceAccepted):
        called = replay.deliveries.get(replay.view.canonical(accepted.event.activation))
        if called and any(called.unmeasured()):
            message = (
                f"Some readings for {called.activation.name} are missing, and only readings that "
                "are held can be accepted. The money still waits for the missing ones."
            )
            yield flag(accepted, replay.contract.clause_of(accepted), message)


def _called_while_out(replay: Replay) -> Findings:
    """Calls for intervals that were known, when the call was made, to be unavailable."""
    contract, view = replay.contract, replay.view
    called = [each for each in contract.activations.values() if not each.is_demonstration]
    for cause, spans in _stated_outages(replay) if called else ():
        outages, times = [], []
        for start, end, events in spans:
            if (first := view.find(events[0])) and (last := view.find(events[-1])):
                stated_end = first.event.end if isinstance(first.event, Period) else NEVER
                outages.append(first)
                times += [start, stated_end, end, first.at, last.at]
        if not outages:
            continue
        starts, stated_ends, ends, notified, end_notified = all_seconds(times).reshape(-1, 5).T
        for each in called:
            if cause is Cause.FAILED_TEST and each.purpose == "test":
                continue  # only a retest can end it
            at = seconds(each.entry.at)
            known_ends = np.where(end_notified <= at, ends, stated_ends)
            overlaps = (starts < seconds(each.end)) & (known_ends > seconds(each.start))
            found = (outages[n] for n in np.flatnonzero(overlaps & (notified <= at)).tolist())
            if known := [outage.name for outage in found if _rules_out(outage, each)]:
                message = (
                    "It calls for intervals that were already known to be unavailable "
                    f"({cause.words}, {known[0]})."
                )
                yield flag(each.entry, contract.form.clauses[cause], message, *known)


def _stated_outages(replay: Replay) -> Iterator[tuple[Cause, Iterable[Span]]]:
    """The causes that can be known ahead. A span names its event, and then any that ended it."""
    for cause in (Cause.NOTIFIED, Cause.DETERMINED, Cause.FAILED_TEST, Cause.COMMISSIONING):
        yield cause, replay.ledger.spans(cause)
    yield Cause.NO_VISIBILITY, lost_communication(replay.contract)


def _rules_out(outage: Entry[Event], call: Activation) -> bool:
    """Advice of part of a reserve leaves that part to be called."""
    if isinstance(outage.event, ReserveAvailabilityAdvised):
        return any(mw > outage.event.mw for mw in call.instructed() or ())
    return True


def _unread_points(replay: Replay) -> Findings:
    """Added points without readings for the days that the next baseline would select."""
    contract, starts_at = replay.contract, replay.term.starts_at
    if not (starts_at and replay.view.of(ConnectionPointsChanged)):
        return
    look_back = LookBack(contract, replay.meter)
    if look_back.is_fixed:
        return
    for before, (joins, points, entry) in pairwise(contract.points):
        added, first_day = points - before.value, max(joins, starts_at).date()
        if not added or joins >= replay.term.ends_at:
            continue
        earlier = islice(look_back.before(first_day), look_back.method.look_back_days)
        days = [*islice((e.day for e in earlier if e.selected), look_back.method.days_wanted)]
        days = [day for day in days if day < replay.view.today]
        missing = [
            replay.meter.shortfall(added, day, contract.metered_minutes).missing for day in days
        ]
        counts = np.sum(missing, axis=0).tolist() if days else [0] * len(added)
        if lacking := [point for point, count in zip(sorted(added), counts, strict=True) if count]:
            more = len(lacking) - _POINTS_NAMED
            named = ", ".join(lacking[:_POINTS_NAMED]) + f" and {counted(more, 'other')}" * (
                more > 0
            )
            message = (
                f"A baseline looks back to {days[-1]} to {days[0]}, and readings are missing then "
                f"for {named}. Import them, or an activation may be left unmeasured."
            )
            yield flag(entry, contract.form.clauses[Topic.BASELINE], message)
