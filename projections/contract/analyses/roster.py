"""Whether a contract can be called in its next Service Period: for how much, and by when."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from ncess_domain.calendar import DAY, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.forms.codes import Cause, Rule, Topic
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.values import window_minutes
from ncess_domain.vocabulary import Code
from projections.contract.replay import Replay

# These follow a call that failed. They cost the provider money, but don't stop another call.
_PENALTIES = (Cause.NOT_ACTIVATED, Cause.UNDER_DELIVERY)


class WhyNot(Code):
    """Why a contract can't be called, where it isn't for a cause of unavailability."""

    MAINTENANCE = "maintenance", "approved maintenance"
    NO_SERVICE_PERIOD = "no-service-period", "no Service Period"
    NO_QUANTITY = "no-quantity", "no MW declared"
    HOLIDAY = "holiday", "a public holiday"
    USED_UP = "used-up", "the agreed activations are used up"
    CALLED = "called", "already called"
    TOO_LATE = "too-late", "too late for notice"
    TOO_SHORT = "too-short", "less than the shortest activation is left"


class Call(NamedTuple):
    """The longest part of one Service Period that can still be called."""

    callable: bool
    why_not: Cause | WhyNot | None
    mw: Fraction | None
    from_: datetime | None
    until: datetime | None
    notice_by: datetime | None  # None where no notice is needed
    activation_price: Decimal | None
    last_delivered_pct: Fraction | None  # of what the last measured activation required
    day: date | None
    called: Sequence[str]  # the activations that the period already has
    absorbs: bool  # whether its MW are more demand, where most contracts' are more supply
    clause: str
    events: Sequence[str]


class _Slot(NamedTuple):
    """One metered interval of the Service Period."""

    start: datetime
    why_not: Cause | WhyNot | None
    events: tuple[str, ...] = ()


def call(replay: Replay, day: date | None = None) -> Call | None:
    """For `day`, else the first Service Period that hasn't ended. None if it isn't then active."""
    contract, term = replay.ahead.contract, replay.ahead.term  # with any notice that is on its way
    if term.starts_at is None:
        return None
    if day is None:
        if replay.term.ended or term.starts_at.date() > replay.view.today:
            return None
        day = _next_day(replay)
    elif not term.starts_at < contract.market.opening(day + DAY) or (
        contract.market.opening(day) >= term.ends_at
    ):
        return None

    step = timedelta(minutes=contract.metered_minutes)
    slots = _slots(replay, day, step) if day else []
    runs = [[*run] for blocked, run in groupby(slots, lambda s: bool(s.why_not)) if not blocked]
    free = max(runs, key=len, default=[])
    why_not = _why_not(slots, free, contract.terms.min_activation_intervals or 1)
    quantities = [contract.service_quantity.step_at(slot.start) for slot in free]
    priced_at = next((slot.start for slot in free or slots), replay.view.as_at)
    price = contract.prices.activation.step_at(priced_at)
    last, delivered = _last_delivered(replay)
    called = [
        name
        for name, each in contract.activations.items()
        if slots and each.start < slots[-1].start + step and slots[0].start < each.end
    ]
    clauses, notice = contract.form.clauses, contract.terms.notice_minutes
    cited = why_not if isinstance(why_not, Cause) else Topic.SERVICE_LIMITATIONS
    events = [
        *(name for slot in slots for name in slot.events),
        *(each.entry.name for each in quantities),
        price.entry.name,
        *called,
        *last,
    ]
    return Call(
        callable=why_not is None,
        why_not=why_not,
        mw=None if why_not else min(each.value for each in quantities),
        from_=None if why_not else free[0].start,
        until=None if why_not else free[-1].start + step,
        notice_by=None if why_not or notice is None else free[0].start - timedelta(minutes=notice),
        activation_price=price.value if contract.form.activations_are_paid else None,
        last_delivered_pct=delivered,
        day=day,
        called=called,
        absorbs=contract.form.direction < 0,
        clause=clauses.get(cited) or clauses[Topic.AVAILABLE],
        events=distinct(events),
    )


def _next_day(replay: Replay) -> date | None:
    days = (
        day for day in replay.ahead.ledger.intervals.trading_days if day + DAY >= replay.view.today
    )
    return next((day for day in days if _hours(replay, day)[1] > replay.view.ended_by), None)


def _hours(replay: Replay, day: date) -> tuple[datetime, datetime]:
    """When a service day's period opens and closes, within any hours that were agreed."""
    contract, intervals = replay.contract, replay.ahead.ledger.intervals
    opens, closes = intervals.span(intervals.trading_days[day])
    if contract.form.has(Rule.AGREED_LIMITS) and (agreed := contract.terms.service_window):
        first, last = (start_of(day) + timedelta(minutes=each) for each in window_minutes(agreed))
        return max(opens, first), min(closes, last)
    return opens, closes


def _barred(contract: Contract, day: date) -> WhyNot | None:
    """Why an agreement's limits leave nothing to call on a day."""
    terms = contract.terms
    used = sum(each.purpose == "service" for each in contract.activations.values())
    if terms.max_activations is not None and used >= terms.max_activations:
        return WhyNot.USED_UP
    if terms.works_holidays is False and day in contract.business_days.holidays:
        return WhyNot.HOLIDAY
    return None


def _slots(replay: Replay, day: date, step: timedelta) -> list[_Slot]:
    contract, ledger = replay.ahead.contract, replay.ahead.ledger
    if not (positions := ledger.intervals.between(day, day)):
        return []
    obstacles: list[tuple[Cause | WhyNot, Span]] = [
        *((c, s) for c in Cause if c not in _PENALTIES for s in ledger.spans_over(c, positions)),
        *((WhyNot.MAINTENANCE, span) for span in ledger.spans_over("maintenance", positions)),
    ]
    earliest = replay.view.as_at + timedelta(minutes=contract.terms.notice_minutes or 0)

    barred = _barred(contract, day)
    opens, closes = _hours(replay, day)
    calls = [a for a in contract.activations.values() if a.start < closes and opens < a.end]

    def slot(start: datetime) -> _Slot:
        if barred:
            return _Slot(start, barred)
        if any(call.start < start + step and start < call.end for call in calls):
            return _Slot(start, WhyNot.CALLED)
        if start < earliest:
            return _Slot(start, WhyNot.TOO_LATE)
        for why, span in obstacles:
            if span.start < start + step and start < span.end:
                return _Slot(start, why, span.events)
        quantity = contract.service_quantity.step_at(start)
        if not quantity.value:
            return _Slot(start, WhyNot.NO_QUANTITY, (quantity.entry.name,))
        return _Slot(start, None)

    count = (closes - opens) // step
    return [slot(opens + number * step) for number in range(count)]


def _why_not(slots: Sequence[_Slot], free: Sequence[_Slot], least: int) -> Cause | WhyNot | None:
    if free:
        return WhyNot.TOO_SHORT if len(free) < least else None
    return slots[-1].why_not if slots else WhyNot.NO_SERVICE_PERIOD


def _last_delivered(replay: Replay) -> tuple[tuple[str, ...], Fraction | None]:
    """The last activation that is measured throughout, and the share of it that was delivered."""
    for each in reversed([*replay.deliveries.values()] if replay.has_readings else []):
        if each.activation.is_demonstration or any(each.unfinished()) or any(each.unmeasured()):
            continue
        if required := sum(interval.required_mw for interval in each.intervals):
            delivered = sum(interval.delivered_mw or 0 for interval in each.intervals)
            return (each.activation.name,), 100 * Fraction(delivered) / required
    return (), None
