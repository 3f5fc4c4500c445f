"""Flags what may make an activation's measurement wrong, for a contract's `findings` report.

An activation is a call on the provider to deliver. What it delivered is the meter's reading at the
contract's connection points (its sites), less a baseline: an estimate of what the meter would have
read anyway, made from the same hours of some selected earlier days. The RRMSE (relative root mean
square error) says how badly the baseline would have predicted ordinary days. A channel is one
stream of a meter's readings. A `Replay` holds all that is worked out from one contract's events.
A finding is a warning about one event, which `flag` makes. A delivery is an activation's
measurement. `replay.view.of(T)` lists the events of type T, and a contract's form is its standard
text, which supplies the clause to cite.
"""

from collections.abc import Iterable, Sequence
from datetime import date
from functools import cache
from itertools import islice

import numpy as np

from ncess_domain.codes import Topic
from ncess_domain.events.activation import ConnectionPointsChanged, EvidenceAccepted
from ncess_domain.exact import counted, format_quantity
from projections.contract.delivery.look_back import LookBack
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay
from projections.flagging import Findings, flag

_MOST_NAMED = 5  # points or channels in one message, since a contract may have thousands


def missing_reading_findings(replay: Replay) -> Findings:
    """Flag meter readings that are needed but missing."""
    yield from _acceptances_of_missing_readings(replay)
    yield from _added_points_without_readings(replay)


def unreliable_baselines(replay: Replay, deliveries: Iterable[Delivery]) -> Findings:
    """Flag each delivery whose baseline is inaccurate, or isn't comparable with its readings.

    They aren't comparable if a meter channel was added or removed between the baseline's selected
    days and the activation.
    """
    if not replay.has_readings:
        return
    clause = replay.contract.form.clauses[Topic.BASELINE]
    for delivery in deliveries:
        baseline = delivery.baseline
        entry = delivery.activation.entry
        # `values` is None if the baseline couldn't be worked out. `flagged` means that the RRMSE
        # has reached the contract's limit.
        if baseline.values and baseline.accuracy and baseline.accuracy.flagged:
            error_pct = format_quantity(baseline.accuracy.rrmse_pct, 2)
            limit_pct = baseline.accuracy.limit_pct
            message = f"The baseline's RRMSE is {error_pct}%, which is {limit_pct}% or more."
            yield flag(entry, clause, message)
        if delivery.changed_channels:
            shown = delivery.changed_channels[:_MOST_NAMED]
            channels = ", ".join(f"{point} {channel}" for point, channel in shown)
            message = f"The meter channels in service differ from its selected days': {channels}."
            yield flag(entry, clause, message)


def _acceptances_of_missing_readings(replay: Replay) -> Findings:
    """Flag each acceptance of an activation's readings as final while some are still missing.

    An `EvidenceAccepted` event can make estimated readings final, but can't stand in for absent
    ones.
    """
    for acceptance in replay.view.of(EvidenceAccepted):
        delivery = replay.deliveries.get(replay.view.name_for_alias(acceptance.event.activation))
        if delivery and any(delivery.unmeasured()):  # the periods that lack readings
            message = (
                f"Some readings for {delivery.activation.name} are missing, and only readings that "
                "are held can be accepted. The money still waits for the missing ones."
            )
            yield flag(acceptance, replay.contract.clause_of(acceptance), message)


def _added_points_without_readings(replay: Replay) -> Findings:
    """Flag each addition of points that lack readings on the days that a baseline would select.

    The check supposes an activation on the first day that the new points are in service. Selected
    days that aren't over yet are ignored, since they can't have all their readings.
    """
    contract, term = replay.contract, replay.term
    if not (term.starts_at and replay.view.of(ConnectionPointsChanged)):
        return  # the service has no start yet, or no points were ever changed
    look_back = LookBack(contract, replay.meter)  # which selects the days for a baseline
    if look_back.is_fixed:  # the terms give the baseline, so it needs no earlier readings
        return

    @cache  # many points may join on one day
    def past_days_selected_for(day: date) -> list[date]:
        selected_days = _days_selected_for(look_back, day)
        return [selected for selected in selected_days if selected < replay.view.today]

    _as_signed, *changes = contract.points.changes  # the first item is the points in the terms
    for change in changes:
        if not change.added or change.start >= term.ends_at:
            continue
        first_day_of_service = max(change.start, term.starts_at).date()
        past_days = past_days_selected_for(first_day_of_service)
        unread_points = _points_lacking_readings(replay, change.added, past_days)
        if not unread_points:
            continue
        names = ", ".join(unread_points[:_MOST_NAMED])
        if len(unread_points) > _MOST_NAMED:
            names += f" and {counted(len(unread_points) - _MOST_NAMED, 'other')}"
        message = (
            f"A baseline looks back to {past_days[-1]} to {past_days[0]}, and readings are missing "
            f"then for {names}. Import them, or an activation may be left unmeasured."
        )
        yield flag(change.entry, contract.form.clauses[Topic.BASELINE], message)


def _days_selected_for(look_back: LookBack, day: date) -> list[date]:
    """Return the days that a baseline for an activation on `day` would use, latest first."""
    # Walk back from `day` as far as the contract's baseline method allows. A candidate isn't
    # `selected` if the day was unusual, as when it had an activation.
    candidates = islice(look_back.before(day), look_back.method.look_back_days)
    ordinary_days = (candidate.day for candidate in candidates if candidate.selected)
    return list(islice(ordinary_days, look_back.method.days_wanted))


def _points_lacking_readings(
    replay: Replay, points: frozenset[str], days: Sequence[date]
) -> list[str]:
    """Return the points that lack a reading on any of these days, in order of name."""
    if not days:
        return []
    if not replay.has_readings:  # so there is nothing to look through, for any point or day
        return sorted(points)
    interval_minutes = replay.contract.metered_minutes
    # This counts missing intervals, with a row for each day and a column for each point. The
    # columns are in sorted order of the points' names.
    missing = [replay.meter.shortfall(points, day, interval_minutes).missing for day in days]
    missing_by_point = np.sum(missing, axis=0).tolist()
    return [point for point, count in zip(sorted(points), missing_by_point, strict=True) if count]
