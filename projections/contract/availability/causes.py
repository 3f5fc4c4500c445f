"""The stretches of time in which something made the service unavailable."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import TypeVar

from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.activations import Activation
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
from projections.contract.delivery.measurement import Delivery
from projections.contract.term.dates import Term

Stretch = TypeVar("Stretch", bound=Period | Change)  # a change lasts until it is undone


def causes(
    contract: Contract, term: Term, deliveries: Iterable[Delivery]
) -> Mapping[Cause, Sequence[Span]]:
    view = contract.view
    return {
        Cause.COMMISSIONING: periods(view.of(events.CommissioningTestHeld)),
        Cause.CONDITION_UNMET: [*_unmet_on_the_first_day(contract, term)],
        Cause.DETERMINED: _determined(contract),
        Cause.FAILED_TEST: [*_failed_tests(contract)],
        Cause.NO_VISIBILITY: merged(lost_communication(contract)),
        Cause.NOT_ACTIVATED: [*_not_activated(contract)],
        Cause.NOTIFIED: [span for _, span in _outages(contract)],
        Cause.UNDER_DELIVERY: lost_to_shortfalls(contract, term, deliveries),
    }


def lost_to_shortfalls(
    contract: Contract, term: Term, deliveries: Iterable[Delivery]
) -> list[Span]:
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        shortfalls = ((each.activation, [*each.shortfalls()]) for each in deliveries)
        return [*non_delivery_periods(contract, term, shortfalls)]
    return [span for delivery in deliveries for span in delivery.shortfalls()]


def lost_communication(contract: Contract) -> list[Span]:
    view = contract.view
    lost = until_restored(view.of(events.CommunicationLost), view.of(events.CommunicationRestored))
    return [span for _, span in lost if span.start < span.end]


def periods(entries: Iterable[Entry[Period]]) -> list[Span]:
    return [Span(entry.event.start, entry.event.end, (entry.name,)) for entry in entries]


def until_restored(
    entries: Iterable[Entry[Stretch]], restorations: Iterable[Entry[Change]]
) -> Iterator[tuple[Entry[Stretch], Span]]:
    """Each period, cut short by the first restoration that falls while it is running.

    A restoration at the very moment that a period starts ends it only if it was notified later:
    otherwise it belongs to the period before.
    """
    ordered = sorted((entry.event.start, entry) for entry in restorations)
    for entry in entries:
        event: Period | Change = entry.event
        start, end = event.start, event.end if isinstance(event, Period) else NEVER
        position = bisect_right(ordered, (start, entry))
        if position < len(ordered) and ordered[position][0] < end:
            end, restoration = ordered[position]
            yield entry, Span(start, end, (entry.name, restoration.name))
        else:
            yield entry, Span(start, end, (entry.name,))


def _counted_from(contract: Contract, stated: datetime, notified: datetime) -> datetime:
    return max(stated, notified) if contract.reads(LateOutageNotice.NOTICE_TIME) else stated


def _restorations(contract: Contract) -> list[Entry[Change]]:
    """Advice that the full reserve is available is one too."""
    advices = contract.view.of(events.ReserveAvailabilityAdvised)
    full = (each for each in advices if each.event.mw >= contract.msq.last)
    return [*contract.view.of(events.AvailabilityRestored), *full]


def _outages(contract: Contract) -> Iterator[tuple[datetime, Span]]:
    """Each outage that the provider notified or advised, with when it did."""
    advices = contract.view.of(events.ReserveAvailabilityAdvised)
    notices: list[Entry[Period | Change]] = [
        *contract.view.of(events.UnavailabilityNotified),
        *(each for each in reversed(advices) if each.event.mw < contract.msq.last),
    ]
    for entry, (start, end, names) in until_restored(notices, _restorations(contract)):
        if (start := _counted_from(contract, start, entry.at)) < end:
            yield entry.at, Span(start, end, names)


def _determined(contract: Contract) -> list[Span]:
    """One with no end of its own lasts until a restoration."""
    entries = contract.view.of(events.UnavailabilityDetermined)
    unending = until_restored((e for e in entries if not e.event.until), _restorations(contract))
    ended = (span for _, span in unending if span.start < span.end)
    return [*periods(entry for entry in entries if entry.event.until), *ended]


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
    for failure in contract.view.of(ServiceTestFailed):
        yield failed_from(contract, start_of(failure.event.from_), failure.name)


def failed_from(contract: Contract, start: datetime, name: str) -> Span:
    """Return the time that a test's failure costs: until a pass, or AEMO's determination [9.4]."""
    entries = contract.view.of(ServiceTestPassed, events.AvailabilityDetermined)
    clearances = ((cleared_from(contract, entry), entry.name) for entry in entries)
    if later := [clearance for clearance in clearances if clearance[0] > start]:
        end, cleared_by = min(later)
        return Span(start, end, (name, cleared_by))
    return Span(start, NEVER, (name,))


def _not_activated(contract: Contract) -> Iterator[Span]:
    for entry in contract.view.of(ActivationNonComplianceDetermined):
        if notice := contract.activations.get(contract.view.canonical(entry.event.activation)):
            yield Span(notice.start, notice.end, (*notice.events, entry.name))


def non_delivery_periods(
    contract: Contract, term: Term, shortfalls: Iterable[tuple[Activation, Sequence[Span]]]
) -> Iterator[Span]:
    """A shortfall on a weekday costs that day and the days around it, unless its interval lay in
    an outage that was notified before the activation began."""
    before = (contract.terms.non_delivery_days_before or 0) * DAY
    after = (contract.terms.non_delivery_days_after or 0) * DAY
    outages = [*_outages(contract)]
    for activation, spans in shortfalls:
        if not spans:
            continue
        known = merged(
            outage
            for notified, outage in outages
            if notified < activation.start < outage.end and outage.start < activation.end
        )
        days = (
            (start_of(start.date()), names)
            for start, end, names in spans
            if term.covers(start) and not any(o.start <= start and end <= o.end for o in known)
        )
        for day, names in dict.fromkeys(days):
            if day.weekday() < 5:
                yield Span(day - before, day + DAY + after, names)
