"""The stretches of time in which something made the service unavailable."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime

from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import availability as events
from ncess_domain.events.activation import (
    ActivationNonComplianceDetermined,
    ServiceTestFailed,
    ServiceTestPassed,
)
from ncess_domain.events.base import Change, Period
from ncess_domain.forms.codes import Cause, Rule
from ncess_domain.forms.interpretations import FirstDay, LateOutageNotice
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import Entry
from projections.contract.delivery import Delivery
from projections.contract.term import Term


def causes(
    contract: Contract, term: Term, deliveries: Iterable[Delivery]
) -> Mapping[Cause, Sequence[Span]]:
    view = contract.view
    notified = [*_outages(contract), *_advised_short(contract)]
    lost = until_restored(view.of(events.CommunicationLost), view.of(events.CommunicationRestored))
    shortfalls = [span for delivery in deliveries for span in delivery.shortfalls()]
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        in_term = (span for span in shortfalls if term.covers(span.start))
        shortfalls = [*_non_delivery_periods(contract, in_term, notified)]
    return {
        Cause.COMMISSIONING: periods(view.of(events.CommissioningTestHeld)),
        Cause.CONDITION_UNMET: [*_unmet_on_the_first_day(contract, term)],
        Cause.DETERMINED: periods(view.of(events.UnavailabilityDetermined)),
        Cause.FAILED_TEST: [*_failed_tests(contract)],
        Cause.NO_VISIBILITY: merged(span for _, span in lost if span.start < span.end),
        Cause.NOT_ACTIVATED: [*_not_activated(contract)],
        Cause.NOTIFIED: notified,
        Cause.UNDER_DELIVERY: shortfalls,
    }


def periods(entries: Iterable[Entry[Period]]) -> list[Span]:
    return [Span(entry.event.start, entry.event.end, (entry.name,)) for entry in entries]


def until_restored(
    entries: Iterable[Entry[Period]], restorations: Iterable[Entry[Change]]
) -> Iterator[tuple[Entry[Period], Span]]:
    """Each period, cut short by the first restoration that falls while it is running.

    A restoration at the very moment that a period starts ends it only if it was notified later:
    otherwise it belongs to the period before.
    """
    ordered = sorted((entry.event.start, entry) for entry in restorations)
    for entry in entries:
        start, end = entry.event.start, entry.event.end
        position = bisect_right(ordered, (start, entry))
        if position < len(ordered) and ordered[position][0] < end:
            end, restoration = ordered[position]
            yield entry, Span(start, end, (entry.name, restoration.name))
        else:
            yield entry, Span(start, end, (entry.name,))


def _counted_from(contract: Contract, stated: datetime, notified: datetime) -> datetime:
    return max(stated, notified) if contract.reads(LateOutageNotice.NOTICE_TIME) else stated


def _outages(contract: Contract) -> Iterator[Span]:
    notices = contract.view.of(events.UnavailabilityNotified)
    restorations = contract.view.of(events.AvailabilityRestored)
    for entry, (start, end, names) in until_restored(notices, restorations):
        if (start := _counted_from(contract, start, entry.at)) < end:
            yield Span(start, end, names)


def _advised_short(contract: Contract) -> Iterator[Span]:
    advices = sorted(
        contract.view.of(events.ReserveAvailabilityAdvised), key=lambda e: e.event.start
    )
    end, ended_by = NEVER, tuple[str, ...]()
    for advice in reversed(advices):
        if advice.event.mw >= contract.msq.last:
            end, ended_by = advice.event.start, (advice.name,)
        elif (start := _counted_from(contract, advice.event.start, advice.at)) < end:
            yield Span(start, end, (advice.name, *ended_by))


def _unmet_on_the_first_day(contract: Contract, term: Term) -> Iterator[Span]:
    if term.starts_at and contract.reads(FirstDay.FROM_THE_TIME):
        for entry in contract.conditions_met.values():
            if entry.at > term.starts_at:
                yield Span(term.starts_at, entry.at, (entry.name,))


def cleared_from(contract: Contract, clearance: Entry[Change]) -> datetime:
    """A pass with no `from` counts from the start of the test that it names [9.4]."""
    event = clearance.event
    if isinstance(event, ServiceTestPassed) and event.activation and not event.from_:
        test = contract.activations.get(contract.view.canonical(event.activation))
        return test.start if test else event.start
    return event.start


def _failed_tests(contract: Contract) -> Iterator[Span]:
    entries = contract.view.of(ServiceTestPassed, events.AvailabilityDetermined)
    clearances = sorted((cleared_from(contract, entry), entry.name) for entry in entries)
    for failure in contract.view.of(ServiceTestFailed):
        start = start_of(failure.event.from_)
        position = bisect_right(clearances, start, key=lambda clearance: clearance[0])
        if position < len(clearances):
            end, cleared_by = clearances[position]
            yield Span(start, end, (failure.name, cleared_by))
        else:
            yield Span(start, NEVER, (failure.name,))


def _not_activated(contract: Contract) -> Iterator[Span]:
    for entry in contract.view.of(ActivationNonComplianceDetermined):
        if notice := contract.activations.get(contract.view.canonical(entry.event.activation)):
            yield Span(notice.start, notice.end, (*notice.events, entry.name))


def _non_delivery_periods(
    contract: Contract, shortfalls: Iterable[Span], notified: Iterable[Span]
) -> Iterator[Span]:
    """A shortfall on a weekday that no notice covers costs that day and the days around it."""
    before = (contract.terms.non_delivery_days_before or 0) * DAY
    after = (contract.terms.non_delivery_days_after or 0) * DAY
    outages = merged(notified)
    for day, names in dict.fromkeys((start_of(s.start.date()), s.events) for s in shortfalls):
        begun = bisect_left(outages, day + DAY, key=lambda outage: outage.start)
        if day.weekday() < 5 and not (begun and outages[begun - 1].end > day):
            yield Span(day - before, day + DAY + after, names)
