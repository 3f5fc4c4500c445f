"""Flags the activations that AEMO shouldn't have issued, for a contract's `findings` report.

An activation is a call by AEMO, the buyer, on the provider to deliver some MW for some intervals.
A demonstration is one that the provider holds by itself, so it isn't checked here. The Service
Limitations are the agreed bounds on a call's notice, length and size. The Service Period is the
hours of each day in which the service is owed. The MSQ is the contracted MW.

A `Replay` holds all that is worked out from one contract's events. An `Entry` is one of those
events, and its `at` is when it was issued or notified. The contract's `form` is its standard text,
and its `term` is its span of service. `flag` makes a finding from the event at fault, the clause
broken, a message, and the names of any related events.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from itertools import accumulate
from typing import NamedTuple

from ncess_domain.calendar import NEVER
from ncess_domain.codes import Cause, Rule, Topic
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import ReserveAvailabilityAdvised
from ncess_domain.events.base import Event, Period
from ncess_domain.exact import format_quantity
from ncess_domain.history.spans import Span
from ncess_domain.history.view import Entry, View
from projections.contract.availability.causes import lost_communication
from projections.contract.replay import Replay
from projections.contract.term.intervals import Intervals, seconds, service_period
from projections.flagging import Findings, flag


def activation_findings(replay: Replay) -> Findings:
    """Flag each call that broke the agreed limits, or asked for a service known to be out."""
    activations = replay.contract.activations.values()
    calls = [activation for activation in activations if not activation.is_demonstration]
    if calls:
        yield from _calls_outside_the_limits(replay, calls)
        yield from _calls_during_known_outages(replay, calls)


def _calls_outside_the_limits(replay: Replay, calls: Sequence[Activation]) -> Findings:
    """Flag each call that lies outside the Service Limitations or the Service Period."""
    contract, term = replay.contract, replay.term
    # If the service hasn't started, this span is empty, so every call lies outside it.
    service_intervals = service_period(contract, term.starts_at or term.ends_at, term.ends_at)
    # If the form has no clause for the limitations, cite the clause under which the call was made.
    limitations_clause = contract.form.clauses.get(Topic.SERVICE_LIMITATIONS)
    for call in calls:
        clause = limitations_clause or contract.clause_of(call.entry)
        for message in _broken_limitations(contract, call):
            yield flag(call.entry, clause, message)
        # Under some forms a test is unpaid, and may then be held outside the Service Period.
        is_providers_own_test = call.purpose == "test" and contract.form.has(Rule.TESTS_AT_OWN_COST)
        if not is_providers_own_test and not _lies_within(service_intervals, call):
            message = "Not all of it lies in the Service Period of the contract's term."
            yield flag(call.entry, clause, message)


def _lies_within(intervals: Intervals, call: Activation) -> bool:
    """Say whether these intervals cover all of a call, with no gap.

    With service from 16:00 to 20:00 each day, a call for 17:00 to 19:00 is covered, and one for
    19:00 to 21:00 isn't. Nor is one that runs from 19:00 to 17:00 the next day. Both of its ends
    are in service hours, so it is the test of total length that catches it.
    """
    positions = intervals.touching(call.start, call.end)  # of the intervals that overlap the call
    if len(positions) * intervals.length < call.end - call.start:
        return False  # together they are shorter than the call, so part of it is uncovered
    first_start, last_end = intervals.span(positions)
    return first_start <= call.start and call.end <= last_end


def _broken_limitations(contract: Contract, call: Activation) -> Iterator[str]:
    """Yield a sentence for each limit on notice, length or size that a call breaks.

    A limit that the terms leave as None doesn't apply. A notice period of 0 minutes still requires
    the call to be issued by the time that it starts.
    """
    terms = contract.terms
    minutes_ahead = (call.start - call.entry.at) / timedelta(minutes=1)
    if minutes_ahead < 0 and terms.notice_minutes is not None:
        yield "Short notice: it was given after the activation started."
    elif terms.notice_minutes and minutes_ahead < terms.notice_minutes:
        yield (
            f"Short notice: {int(minutes_ahead)} minutes, where the period is "
            f"{terms.notice_minutes}."
        )

    # Count the intervals as issued, before any cancellation. `call.step` is one interval's length.
    length = (call.entry.event.end - call.entry.event.start) // call.step
    if terms.min_activation_intervals and length < terms.min_activation_intervals:
        yield f"It runs for {length} intervals; the least is {terms.min_activation_intervals}."
    if terms.max_activation_intervals and length > terms.max_activation_intervals:
        yield f"It runs for {length} intervals; the most is {terms.max_activation_intervals}."

    # These are the MW asked for. They are None only for a demonstration, which never gets here.
    mw_by_interval = call.instructed() or ()
    least_mw = terms.min_activation_mw
    if least_mw and min(mw_by_interval) < least_mw:
        yield (
            f"It asks for {format_quantity(min(mw_by_interval))} MW; the least is "
            f"{format_quantity(least_mw)} MW."
        )
    # Some forms are for a plant that is registered in the electricity market. AEMO may rightly ask
    # such a plant for more than the MSQ, as part of running the market.
    if not contract.form.registered:
        for start, mw in zip(call.starts(), mw_by_interval, strict=True):
            msq = contract.quantity_owed(call, start)  # or the MW that the provider declared for it
            if mw > msq:
                yield (
                    f"It asks for {format_quantity(mw)} MW, which is more than the "
                    f"{contract.form.names.msq_short} ({format_quantity(msq)} MW)."
                )
                break  # one finding is enough for the call


def _calls_during_known_outages(replay: Replay, calls: Sequence[Activation]) -> Findings:
    """Flag each call for intervals that were known, when it was issued, to be unavailable."""
    for cause, spans in _foreseeable_unavailability(replay):
        names_by_call: dict[str, list[str]] = defaultdict(list)  # of the outages' notices
        for outage, call in _nearby_pairs(replay.view, spans, calls):
            # After a failed test, the service counts as out until it is tested again. So AEMO may
            # call a test in that time.
            is_retest = cause is Cause.FAILED_TEST and call.purpose == "test"
            if (
                not is_retest
                and outage.was_known_to_overlap(call)
                and _rules_out(outage.notice, call)
            ):
                names_by_call[call.name].append(outage.notice.name)
        for call in calls:
            if names := names_by_call.get(call.name):
                message = (
                    "It calls for intervals that were already known to be unavailable "
                    f"({cause.words}, {names[0]})."
                )
                yield flag(call.entry, replay.contract.form.clauses[cause], message, *names)


def _foreseeable_unavailability(replay: Replay) -> Iterator[tuple[Cause, Iterable[Span]]]:
    """Yield each cause of unavailability that can be known ahead, with the times that it covers.

    The service may be out because the provider notified an outage, AEMO determined that it was out,
    a test was failed, equipment was being commissioned, or its telemetry was lost (NO_VISIBILITY).
    `replay.ledger` is the record of when the service was unavailable, and for which cause.
    """
    for cause in (Cause.NOTIFIED, Cause.DETERMINED, Cause.FAILED_TEST, Cause.COMMISSIONING):
        yield cause, replay.ledger.spans(cause)
    yield Cause.NO_VISIBILITY, lost_communication(replay.contract)


class _KnownOutage(NamedTuple):
    """An outage is a time in which the service is unavailable, with when AEMO learnt of it."""

    notice: Entry[Event]  # the event that began it
    start: datetime
    stated_end: datetime  # as that event gave it, or NEVER if it gave none
    actual_end: datetime  # earlier, if a later event restored the service
    end_notified_at: datetime  # when the actual end became known

    def was_known_to_overlap(self, call: Activation) -> bool:
        """Say whether AEMO, when it issued a call, expected this outage to overlap it.

        Suppose that on Monday the provider notifies an outage until Friday, and on Wednesday says
        that it is over. Take a call for Thursday. If it was issued on Tuesday, AEMO expected an
        overlap, although none came about. If it was issued on Sunday, before the first notice, or
        after Wednesday's notice, AEMO expected none.
        """
        issued_at = seconds(call.entry.at)  # `seconds` drops any fraction of a second
        # Use the end that AEMO knew of when it called: the actual end only if it had been told.
        knew_the_end = seconds(self.end_notified_at) <= issued_at
        expected_end = self.actual_end if knew_the_end else self.stated_end
        overlaps = self.start < call.end and seconds(expected_end) > seconds(call.start)
        return overlaps and seconds(self.notice.at) <= issued_at


def _nearby_pairs(
    view: View, spans: Iterable[Span], calls: Sequence[Activation]
) -> Iterator[tuple[_KnownOutage, Activation]]:
    """Pair each span's outage with the calls that it could have been known to overlap.

    There may be thousands of outages and calls, so this skips pairs that can't matter, and leaves
    `was_known_to_overlap` to judge the rest. `calls` are in order of start. A span's `events` name
    the event that began it, and then any event that ended it.

    A call that starts after an outage ended is kept if it was issued before the event that ended
    the outage, because AEMO may then still have expected the outage to be running.
    """
    # For each position in `calls`, the first list has the latest end of any call up to and
    # including it. The last list has the earliest time of issue of any call from there on.
    latest_end_so_far = list(accumulate((call.end for call in calls), max))
    issue_times_backwards = (call.entry.at for call in reversed(calls))
    earliest_issue_from = list(accumulate(issue_times_backwards, min))[::-1]
    for span in spans:
        ending = view.find(span.events[-1]) if len(span.events) > 1 else None
        # Skip the calls that were over before the outage began.
        first_to_end_later = bisect_right(latest_end_so_far, span.start)
        for position in range(first_to_end_later, len(calls)):
            # Stop once every remaining call starts after the outage, and none of them was issued
            # before the event that ended the outage.
            any_issued_before_ending = ending and earliest_issue_from[position] < ending.at
            if calls[position].start >= span.end and not any_issued_before_ending:
                break
            if outage := _outage_of(view, span):
                yield outage, calls[position]


def _outage_of(view: View, span: Span) -> _KnownOutage | None:
    """Return a span's outage, or None if the view lacks the span's first or last event."""
    notice = view.find(span.events[0])
    last_event = view.find(span.events[-1])
    if not (notice and last_event):
        return None
    stated_end = notice.event.end if isinstance(notice.event, Period) else NEVER
    return _KnownOutage(notice, span.start, stated_end, span.end, last_event.at)


def _rules_out(notice: Entry[Event], call: Activation) -> bool:
    """Say whether the notice of an outage forbids a call that overlaps the outage.

    Most notices forbid any call. But a provider may advise that some MW are still available. If it
    advises 4 MW, a call for 4 MW is allowed, and one that asks for 5 MW in any of its intervals is
    forbidden.
    """
    if isinstance(notice.event, ReserveAvailabilityAdvised):
        return any(mw > notice.event.mw for mw in call.instructed() or ())
    return True
