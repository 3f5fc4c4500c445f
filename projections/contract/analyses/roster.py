"""Says whether a contract can be called on a day, for how much and by when: the `roster` report.

A call, or activation, tells the provider to deliver. It must lie in the Service Period, which is
the hours of a day in which the service is owed, and be given with enough notice. This module cuts
a day's period into slots of one metered interval, finds what blocks each, and offers the longest
run of slots that are free.

A `Replay` holds all that is worked out from one contract's events. `replay.view.as_at` is the
moment that the report is for. `replay.ahead` is a replay of the same events with the clock moved on
to the contract's end, so that it covers the days to come, and notices that are in the post have
arrived.

The ledger lists the intervals in which the service is owed, and a "position" is an index in it. A
contract's `form` is its kind, with its rules and clauses. A Trading Day is the market's day, which
need not start at midnight.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from ncess_domain.calendar import DAY, start_of
from ncess_domain.codes import Cause, Rule, Topic
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.values import window_minutes
from ncess_domain.vocabulary import Code
from projections.contract.availability.ledger import Ledger
from projections.contract.replay import Replay

# These causes of unavailability follow a call that failed. They cost the provider money, but don't
# stop another call.
_PENALTIES = (Cause.NOT_ACTIVATED, Cause.UNDER_DELIVERY)


class WhyNot(Code):
    """This is a reason why a contract can't be called, other than a `Cause` of unavailability."""

    MAINTENANCE = "maintenance", "approved maintenance"
    NO_SERVICE_PERIOD = "no-service-period", "no Service Period"
    NO_QUANTITY = "no-quantity", "no MW declared"
    HOLIDAY = "holiday", "a public holiday"
    USED_UP = "used-up", "the agreed activations are used up"
    CALLED = "called", "already called"
    TOO_LATE = "too-late", "too late for notice"
    TOO_SHORT = "too-short", "less than the shortest activation is left"


class RosterRow(NamedTuple):
    """This is the longest call that can still be made in one Service Period: a row of `roster`.

    If no call can be made, `why_not` says why, and the next four fields are None.
    """

    callable: bool
    why_not: Cause | WhyNot | None
    mw: Fraction | None  # the MW on offer throughout the call
    from_: datetime | None
    until: datetime | None
    notice_by: datetime | None  # the last moment to give notice; None also if none is needed
    activation_price: Decimal | None  # dollars per MWh, or None if calls are unpaid or unpriced
    last_delivered_pct: Fraction | None  # the last measured call's MW, as a % of those required
    day: date | None  # None if the contract has no Service Period left
    called: Sequence[str]  # the activations that the period already has
    absorbs: bool  # true if a call raises demand; most contracts add supply instead
    clause: str
    events: Sequence[str]  # the names of the events behind these figures


class _Slot(NamedTuple):
    """A slot is one metered interval of the Service Period."""

    start: datetime
    end: datetime
    why_not: Cause | WhyNot | None  # None if it is free to be called
    events: tuple[str, ...] = ()  # the names of the events that block it


def roster_row(replay: Replay, day: date | None = None) -> RosterRow | None:
    """Return what can be called on a day, or by default in the first Service Period yet to end.

    Suppose that the period is 16:30 to 20:30 in half-hour slots, a call needs 60 minutes' notice,
    and it is now 16:10. It is too late to call the 16:30 and 17:00 slots. An outage from 18:00 to
    18:30 then leaves two free runs, 17:30 to 18:00 and 18:30 to 20:30. The row offers the longer
    one, with notice due by 17:30. If the MW owed fall from 10 to 8 during that run, it offers 8 MW.

    Return None if the contract isn't active on `day` or, when no day is given, isn't active today.
    """
    if not _is_active(replay, day):
        return None
    day = day or _next_service_day(replay)
    contract = replay.ahead.contract
    slots = _slots(replay, day) if day else []
    free_run = _longest_free_run(slots)
    shortest_call = contract.terms.min_activation_intervals or 1  # in slots
    why_not = _why_not(slots, free_run, shortest_call)

    # `service_quantity` is the MW owed over time. A step has the `value` that is in force at a
    # time, and the event (`entry`) that set it.
    quantity_steps = [contract.service_quantity.step_at(slot.start) for slot in free_run]
    # Quote the price at the start of the free run, or else of the period, or else as of now.
    priced_slots = free_run or slots
    priced_at = priced_slots[0].start if priced_slots else replay.view.as_at
    price_step = contract.prices.activation.step_at(priced_at)

    mw = start = end = notice_by = None
    if why_not is None:
        mw = min(step.value for step in quantity_steps)
        start = free_run[0].start
        end = free_run[-1].end
        if contract.terms.notice_minutes is not None:
            notice_by = start - timedelta(minutes=contract.terms.notice_minutes)

    calls_made = _calls_between(contract, slots[0].start, slots[-1].end) if slots else []
    called = [activation.name for activation in calls_made]
    last_measured, last_delivered_pct = _last_measured_call(replay)

    events = [name for slot in slots for name in slot.events]
    events += [step.entry.name for step in quantity_steps]
    events += [price_step.entry.name, *called]
    if last_measured:
        events.append(last_measured)
    clauses = contract.form.clauses
    # If an outage prevents a call, cite the clause on its cause. In every other case, even when a
    # call can be made, cite the clause that limits calls. If the form lacks the chosen clause, cite
    # its general clause on availability.
    clause_topic = why_not if isinstance(why_not, Cause) else Topic.SERVICE_LIMITATIONS
    return RosterRow(
        callable=why_not is None,
        why_not=why_not,
        mw=mw,
        from_=start,
        until=end,
        notice_by=notice_by,
        activation_price=price_step.value if contract.form.activations_are_paid else None,
        last_delivered_pct=last_delivered_pct,
        day=day,
        called=called,
        absorbs=contract.form.direction < 0,
        clause=clauses.get(clause_topic) or clauses[Topic.AVAILABLE],
        events=distinct(events),
    )


def _is_active(replay: Replay, day: date | None) -> bool:
    """Say whether the contract belongs in the roster for a day, or for now if no day is given.

    With a day, the term must overlap that Trading Day. With none, the term must start today or
    earlier, and not have ended. So a contract that starts at 08:00 today is already listed at
    07:00. An active contract may still have nothing that can be called.
    """
    term = replay.ahead.term
    if term.starts_at is None:  # on the events so far, the service never starts
        return False
    if day is None:
        # `replay.ahead` is already at the contract's end, so ask the present replay if it is over.
        return not replay.term.ended and term.starts_at.date() <= replay.view.today
    market = replay.contract.market
    return (
        term.starts_at < market.start_of_trading_day(day + DAY)
        and market.start_of_trading_day(day) < term.ends_at
    )


def _next_service_day(replay: Replay) -> date | None:
    """Return the first day whose Service Period hasn't ended, or None if none is left.

    If each day's period closes at 20:30, this is today at 19:00, and tomorrow at 21:00. The search
    begins with yesterday, because a period that runs past midnight may still be open.
    """
    yesterday = replay.view.today - DAY
    for day in replay.ahead.ledger.intervals.trading_days:
        if day >= yesterday:
            _opens, closes = _callable_hours(replay, day)
            if closes > replay.view.ended_by:  # it hasn't ended by the time being reported
                return day
    return None


def _callable_hours(replay: Replay, day: date) -> tuple[datetime, datetime]:
    """Return when a day's Service Period opens and closes, within any hours that were agreed."""
    contract, intervals = replay.contract, replay.ahead.ledger.intervals
    # `trading_days` maps a day to its positions, and `span` gives their start and end times.
    opens, closes = intervals.span(intervals.trading_days[day])
    agreed_window = contract.terms.service_window
    # Some forms let the parties agree the hours, such as "08:00-20:00", in which calls may fall.
    if contract.form.has(Rule.AGREED_LIMITS) and agreed_window:
        first_minute, last_minute = window_minutes(agreed_window)
        opens = max(opens, start_of(day) + timedelta(minutes=first_minute))
        closes = min(closes, start_of(day) + timedelta(minutes=last_minute))
    return opens, closes


def _slots(replay: Replay, day: date) -> list[_Slot]:
    """Cut a day's Service Period into slots, each with the first reason, if any, that blocks it.

    The list is empty if no service is owed on that day.
    """
    contract, ledger = replay.ahead.contract, replay.ahead.ledger
    positions = ledger.intervals.between(day, day)
    if not positions:
        return []
    opens, closes = _callable_hours(replay, day)
    whole_day_reason = _barred_by_agreed_limits(contract, day)
    calls_made = _calls_between(contract, opens, closes)
    earliest_start = replay.view.as_at + timedelta(minutes=contract.terms.notice_minutes or 0)
    outages = _outages(ledger, positions)

    def slot(start: datetime, end: datetime) -> _Slot:
        if whole_day_reason:
            return _Slot(start, end, whole_day_reason)
        if any(activation.start < end and start < activation.end for activation in calls_made):
            return _Slot(start, end, WhyNot.CALLED)
        if start < earliest_start:
            return _Slot(start, end, WhyNot.TOO_LATE)
        for reason, outage in outages:
            if outage.start < end and start < outage.end:
                return _Slot(start, end, reason, outage.events)
        quantity_step = contract.service_quantity.step_at(start)
        if not quantity_step.value:
            return _Slot(start, end, WhyNot.NO_QUANTITY, (quantity_step.entry.name,))
        return _Slot(start, end, why_not=None)

    length = timedelta(minutes=contract.metered_minutes)
    slot_count = (closes - opens) // length
    starts = (opens + number * length for number in range(slot_count))
    return [slot(start, start + length) for start in starts]


def _barred_by_agreed_limits(contract: Contract, day: date) -> WhyNot | None:
    """Return the agreed limit that leaves nothing to call on a day, or None if none does.

    The terms may limit the number of calls over the whole contract, and may rule out public
    holidays. Every call on record counts towards that number, even one for a later day.
    """
    terms = contract.terms
    calls_used = sum(
        # Tests and demonstrations don't use up the agreed number of activations.
        activation.purpose == "service"
        for activation in contract.activations.values()
    )
    if terms.max_activations is not None and calls_used >= terms.max_activations:
        return WhyNot.USED_UP
    # None means that the terms don't say, and then a holiday is no bar.
    if terms.works_holidays is False and day in contract.business_days.holidays:
        return WhyNot.HOLIDAY
    return None


def _calls_between(contract: Contract, start: datetime, end: datetime) -> list[Activation]:
    """Return the activations that overlap the time from `start` to `end`."""
    return [
        activation
        for activation in contract.activations.values()
        if activation.start < end and start < activation.end
    ]


def _outages(ledger: Ledger, positions: range) -> list[tuple[Cause | WhyNot, Span]]:
    """Return each outage or maintenance that touches these intervals, with its reason."""
    outages: list[tuple[Cause | WhyNot, Span]] = []
    for cause in Cause:
        if cause not in _PENALTIES:
            outages += [(cause, span) for span in ledger.spans_over(cause, positions)]
    outages += [(WhyNot.MAINTENANCE, span) for span in ledger.spans_over("maintenance", positions)]
    return outages


def _longest_free_run(slots: Sequence[_Slot]) -> list[_Slot]:
    """Return the most slots in a row that can be called. Of equal runs, return the earliest."""
    runs = groupby(slots, key=lambda slot: slot.why_not is None)
    free_runs = [list(run) for is_free, run in runs if is_free]
    return max(free_runs, key=len, default=[])


def _why_not(
    slots: Sequence[_Slot], free_run: Sequence[_Slot], shortest_call: int
) -> Cause | WhyNot | None:
    """Return why no call of `shortest_call` slots can be made in a period, or None if one can.

    If every slot is blocked, the last slot's reason is given. At 18:00, during an outage that lasts
    all evening, the earlier slots are marked as too late, but it is the outage that prevents a
    call.
    """
    if not slots:
        return WhyNot.NO_SERVICE_PERIOD
    if not free_run:
        return slots[-1].why_not
    if len(free_run) < shortest_call:
        return WhyNot.TOO_SHORT
    return None


def _last_measured_call(replay: Replay) -> tuple[str | None, Fraction | None]:
    """Return the name of the last call that is wholly measured, and the percentage it delivered.

    The roster shows this as the contract's most recent performance. A call that required 10 MW in
    each of two intervals, and got 10 MW and 8 MW, delivered 18 / 20 = 90%. Both results are None if
    there is no such call.
    """
    if not replay.has_readings:
        return None, None
    for delivery in reversed(list(replay.deliveries.values())):
        if delivery.activation.is_demonstration:  # a trial, held before the service starts
            continue
        # Skip a call that has intervals still to come, or intervals that lack meter data.
        if any(delivery.unfinished()) or any(delivery.unmeasured()):
            continue
        required = sum(interval.required_mw for interval in delivery.intervals)
        if required:  # a call that required no MW has no percentage, so it is skipped too
            delivered = sum(interval.delivered_mw or 0 for interval in delivery.intervals)
            return delivery.activation.name, 100 * Fraction(delivered) / required
    return None, None
