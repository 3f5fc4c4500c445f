"""Find the spans of time in which something made the service unavailable [5.3, 9.4].

There is one function here for each `Cause`, and `causes` gathers them for the availability ledger,
which marks the intervals of service that the spans cover. A `Span` is a start, an end (NEVER while
it is open) and the names of the events behind it. Spans may overlap.

An event that is a `Period` states a start and an end. One that is a `Change` states only a start,
and lasts until it is undone. An activation is a call by AEMO to deliver the service, and
`contract.reads(choice)` says whether that interpretation of an ambiguous clause is in use. AEMO is
the market operator, which buys the service. Numbers in brackets are clauses.

`contract.view.of(...)` lists the events of some types, each in an `Entry` that has its `name` and
the time `at` which it was notified. One event refers to another by an alias, which
`name_for_alias` turns into that event's name. A form is a kind of standard contract. A `Term` is
the time from the start of service to its end, and a `Delivery` is one activation as it was metered.
"""

from bisect import bisect_left, bisect_right
from calendar import SATURDAY
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from typing import TypeVar

from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.codes import Cause, Rule
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import availability as events
from ncess_domain.events.activation import (
    ActivationNonComplianceDetermined,
    ServiceTestFailed,
    ServiceTestPassed,
)
from ncess_domain.events.base import Change, Period
from ncess_domain.forms.interpretations import FirstDay, LateOutageNotice
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import Entry
from projections.contract.delivery.measurement import Delivery
from projections.contract.term.dates import Term

Interruption = TypeVar("Interruption", bound=Period | Change)


def causes(
    contract: Contract, term: Term, deliveries: Iterable[Delivery]
) -> Mapping[Cause, Sequence[Span]]:
    """Return the spans of unavailability under each cause."""
    return {
        Cause.COMMISSIONING: periods(contract.view.of(events.CommissioningTestHeld)),
        Cause.CONDITION_UNMET: list(_unmet_on_the_first_day(contract, term)),
        Cause.DETERMINED: _determined_by_aemo(contract),
        Cause.FAILED_TEST: _failed_tests(contract),
        Cause.NO_VISIBILITY: merged(lost_communication(contract)),
        Cause.NOT_ACTIVATED: list(_notices_not_complied_with(contract)),
        Cause.NOTIFIED: [span for _, span in _notified_outages(contract)],
        Cause.UNDER_DELIVERY: lost_to_shortfalls(contract, term, deliveries),
    }


def periods(entries: Iterable[Entry[Period]]) -> list[Span]:
    """Return the span that each of these events states."""
    return [Span(entry.event.start, entry.event.end, (entry.name,)) for entry in entries]


def until_restored(
    entries: Iterable[Entry[Interruption]], restorations: Iterable[Entry[Change]]
) -> Iterator[tuple[Entry[Interruption], Span]]:
    """Yield each interruption with its span, cut short by the first restoration during it.

    An interruption is an event such as an outage, and a restoration says that it is over. If one
    outage is restored at 10:00 and another starts at 10:00, the restoration could belong to either.
    It ends the second outage only if it was notified after the second outage was.
    """
    # Entries sort by when they were notified, which is what breaks the tie described above.
    by_time = sorted((restoration.event.start, restoration) for restoration in restorations)
    restoration_times = [restored_at for restored_at, _ in by_time]
    for entry in entries:
        event: Period | Change = entry.event
        start = event.start
        end: datetime = getattr(event, "end", NEVER)  # a `Change` has none
        names: tuple[str, ...] = (entry.name,)
        # Find the first restoration after the start. Bare times are much quicker to search, so
        # entries are compared only to break a tie.
        position = bisect_left(restoration_times, start)
        if position < len(by_time) and restoration_times[position] == start:
            position = bisect_right(by_time, (start, entry), lo=position)
        if position < len(by_time) and restoration_times[position] < end:
            end, restoration = by_time[position]
            names = (entry.name, restoration.name)
        yield entry, Span(start, end, names)


# Outages, lost communication and AEMO's determinations


def _notified_outages(contract: Contract) -> Iterator[tuple[datetime, Span]]:
    """Yield when each outage was notified, with its span up to its stated end or a restoration.

    Under a contract for standby capacity (a "reserve"), the provider advises how many MW are
    available, and less than the contracted MW counts as an outage. The contracted MW are taken at
    their final value, `msq.last`, because a cut in a reserve applies to the whole term. Ordinary
    outages are yielded first, and then the advised ones, newest first. Empty spans are left out.
    """
    advices = contract.view.of(events.ReserveAvailabilityAdvised)
    notices: list[Entry[Period | Change]] = [
        *contract.view.of(events.UnavailabilityNotified),
        *(advice for advice in reversed(advices) if advice.event.mw < contract.msq.last),
    ]
    # Under this interpretation, an outage that is reported late starts only when it is reported.
    counts_only_from_notice = contract.reads(LateOutageNotice.NOTICE_TIME)
    for notice, span in until_restored(notices, outage_restorations(contract)):
        starts_at_notice = counts_only_from_notice and span.start < notice.at
        outage = span._replace(start=notice.at) if starts_at_notice else span
        if outage.start < outage.end:
            yield notice.at, outage


def outage_restorations(contract: Contract) -> list[Entry[Change]]:
    """Return the events that end an outage. Advice that the full MW are available is one."""
    advices = contract.view.of(events.ReserveAvailabilityAdvised)
    in_full = (advice for advice in advices if advice.event.mw >= contract.msq.last)
    return [*contract.view.of(events.AvailabilityRestored), *in_full]


def lost_communication(contract: Contract) -> list[Span]:
    """Return the spans in which AEMO had no communication with the equipment [5.3(d)]."""
    losses = contract.view.of(events.CommunicationLost)
    restorations = contract.view.of(events.CommunicationRestored)
    return _spans_until_restored(losses, restorations)


def _determined_by_aemo(contract: Contract) -> list[Span]:
    """Return the spans that AEMO ruled unavailable. One with no end lasts until a restoration."""
    determinations = contract.view.of(events.UnavailabilityDetermined)
    with_an_end = (entry for entry in determinations if entry.event.until)
    open_ended = (entry for entry in determinations if not entry.event.until)
    return periods(with_an_end) + _spans_until_restored(open_ended, outage_restorations(contract))


def _spans_until_restored(
    entries: Iterable[Entry[Interruption]], restorations: Iterable[Entry[Change]]
) -> list[Span]:
    """Return the spans that `until_restored` gives, without those of no length."""
    return [span for _, span in until_restored(entries, restorations) if span.start < span.end]


def _unmet_on_the_first_day(contract: Contract, term: Term) -> Iterator[Span]:
    """Yield the time from the start of service until each Condition Precedent was met.

    Such a condition has to be met before service starts, but may be met during the first day.
    One interpretation counts the hours before then as unavailable. The other yields nothing.
    """
    if term.starts_at and contract.reads(FirstDay.FROM_THE_TIME):
        for met in contract.conditions_met.values():  # the event that met each condition
            if met.at > term.starts_at:
                yield Span(term.starts_at, met.at, (met.name,))


# Tests


def _failed_tests(contract: Contract) -> list[Span]:
    """Return the time lost to each test that AEMO determined had failed."""
    failures = contract.view.of(ServiceTestFailed)
    # `from_` is the time or date at which the test failed. `start_of` makes a date its midnight.
    return [
        span_lost_to_failure(contract, start_of(entry.event.from_), entry.name)
        for entry in failures
    ]


def span_lost_to_failure(contract: Contract, start: datetime, name: str) -> Span:
    """Return the time lost to the failure called `name`: from `start` until it is cleared [9.4].

    A failure is cleared by the next pass, or by AEMO's determination that the service is available.
    """
    entries = contract.view.of(ServiceTestPassed, events.AvailabilityDetermined)
    clearances = ((cleared_from(contract, entry), entry.name) for entry in entries)
    later_clearances = [(at, cleared_by) for at, cleared_by in clearances if at > start]
    if not later_clearances:
        return Span(start, NEVER, (name,))
    end, cleared_by = min(later_clearances)
    return Span(start, end, (name, cleared_by))


def cleared_from(contract: Contract, clearance: Entry[Change]) -> datetime:
    """Return the time from which a pass, or a determination of availability, clears a failure.

    A pass that states no start time (`from_`) counts from the start of the test activation that it
    names [9.4].
    Otherwise, or if there is no such activation, the event's own start is used.
    """
    event = clearance.event
    if isinstance(event, ServiceTestPassed) and event.activation and not event.from_:
        test = contract.activations.get(contract.view.name_for_alias(event.activation))
        if test:
            return test.start
    return event.start


# Activations


def _notices_not_complied_with(contract: Contract) -> Iterator[Span]:
    """Yield the whole of each activation that AEMO determined wasn't complied with [5.3(b)(i)]."""
    for ruling in contract.view.of(ActivationNonComplianceDetermined):
        activation = contract.activations.get(contract.view.name_for_alias(ruling.event.activation))
        if activation:  # `activations` omits any that was wholly cancelled
            yield Span(activation.start, activation.end, (*activation.events, ruling.name))


def lost_to_shortfalls(
    contract: Contract, term: Term, deliveries: Iterable[Delivery]
) -> list[Span]:
    """Return the time that counts as unavailable because too little was delivered in activations.

    That is usually just the intervals that fell short. Under some forms it is whole days.
    """
    if contract.form.has(Rule.NON_DELIVERY_PERIOD):
        shortfalls = ((delivery.activation, list(delivery.shortfalls())) for delivery in deliveries)
        return list(non_delivery_periods(contract, term, shortfalls))
    return [span for delivery in deliveries for span in delivery.shortfalls()]


def non_delivery_periods(
    contract: Contract, term: Term, shortfalls: Iterable[tuple[Activation, Sequence[Span]]]
) -> Iterator[Span]:
    """Yield the days lost to shortfalls, given each activation's intervals that fell short.

    A shortfall on a weekday costs that day, and the number of days before and after it that the
    terms give. It costs nothing at a weekend, outside the contract's term, or during an outage
    that was notified before the activation began.
    """
    days_before = (contract.terms.non_delivery_days_before or 0) * DAY
    days_after = (contract.terms.non_delivery_days_after or 0) * DAY
    outages = list(_notified_outages(contract))
    for activation, short_intervals in shortfalls:
        if not short_intervals:
            continue
        # These outages overlap the activation, and AEMO knew of them before it began.
        forewarned = merged(
            outage
            for notified_at, outage in outages
            if notified_at < activation.start < outage.end and outage.start < activation.end
        )
        short_days = (
            (start_of(interval.start.date()), interval.events)
            for interval in short_intervals
            if term.covers(interval.start) and not _lies_within(interval, forewarned)
        )
        for midnight, cited_events in dict.fromkeys(short_days):  # without repeats, in order
            if midnight.weekday() < SATURDAY:
                yield Span(midnight - days_before, midnight + DAY + days_after, cited_events)


def _lies_within(interval: Span, outages: Iterable[Span]) -> bool:
    """Say whether one of the outages covers the whole of an interval."""
    return any(outage.start <= interval.start and interval.end <= outage.end for outage in outages)
