"""Flags faults in a contract's Service Tests and demonstrations, for its `findings` report.

A Service Test is an activation (a call to deliver) by which AEMO, the buyer, checks the service.
AEMO needs a reason to require one. If it determines that a test failed, the service counts as
unavailable until a retest is passed. A demonstration is the provider's own trial before the start.

A `Replay` holds all that is worked out from one contract's events, and its ledger lists the
intervals in which the service was owed. A contract's form is its standard text, with its rules. The
term is the time from the start of the service to the end of the contract. `flag` makes a finding
from the event at fault, the clause to cite, a message, and the names of any other events concerned.
`view.of(T)` lists the events of type T. A determination is AEMO's formal ruling on a test.
"""

from datetime import datetime

from ncess_domain.calendar import format_time, last_moment, start_of
from ncess_domain.codes import Cause, Rule, Topic
from ncess_domain.events.activation import (
    ConnectionPointsChanged,
    ServiceTestFailed,
    ServiceTestRequired,
)
from ncess_domain.events.administration import EquipmentChanged
from ncess_domain.exact import counted
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def service_test_findings(replay: Replay) -> Findings:
    """Yield every finding about a contract's tests and demonstrations."""
    yield from _tests_required_without_a_right(replay)
    yield from _wrong_lengths_and_late_demonstrations(replay)
    yield from _failures_dated_before_their_test(replay)


def _tests_required_without_a_right(replay: Replay) -> Findings:
    """Flag each demand for a test during the term for which the record shows no reason.

    Before the service starts, a test shows that a condition of starting is met, so it needs no
    other reason.
    """
    form = replay.contract.form
    if not (form.has(Rule.TEST_FOR_IDLENESS) or form.has(Rule.TEST_FOR_SHORTFALL)):
        return  # this kind of contract lists no reasons to check against
    for demand in replay.view.of(ServiceTestRequired):
        # A demand that has only a date may rest on anything that happened that day.
        demanded_at = last_moment(demand.event.at)
        if replay.term.covers(demanded_at) and not _may_require_a_test(replay, demanded_at):
            message = (
                "The record shows no right to require a test: none from the meter, no change of "
                "equipment or point, and no failed test to repeat."
            )
            yield flag(demand, replay.contract.clause_of(demand), message)


def _may_require_a_test(replay: Replay, at: datetime) -> bool:
    """Say whether AEMO had any of the three reasons to require a test at this time."""
    # The equipment or the sites were changed during the term. A change counts from when it was
    # notified (`at`) or took effect (`start`), whichever is later.
    for change in replay.view.of(EquipmentChanged, ConnectionPointsChanged):
        if change.at <= at and replay.term.covers(max(change.at, change.event.start)):
            return True

    # An earlier test had failed, and no retest had yet been passed. Each `failure` is the period
    # lost to one failed test, and the first of its events is AEMO's determination.
    determinations = {entry.name for entry in replay.view.of(ServiceTestFailed) if entry.at <= at}
    for failure in replay.ledger.spans(Cause.FAILED_TEST):
        if failure.events[0] in determinations and at < failure.end:
            return True

    # The meter had shown a bad shortfall, or no full delivery for too long ("idleness"). Each of
    # those gave AEMO a right to require a test, from the right's `start`.
    return any(right.start <= at for right in replay.tests.rights)


def _wrong_lengths_and_late_demonstrations(replay: Replay) -> Findings:
    """Flag each test that isn't of the set length, and each demonstration after the start.

    Lengths are counted in intervals. An "Activated Day" is the contract's term for a day on which
    the service was called. A demonstration after the start is flagged because it doesn't make one.
    """
    form = replay.contract.form
    starts_at = replay.term.starts_at
    for activation in replay.contract.activations.values():
        has_a_set_length = activation.purpose == "test" and form.test_intervals is not None
        if has_a_set_length and activation.length != form.test_intervals:
            length = counted(activation.length, "interval")
            message = f"It runs for {length}, and a test is {form.test_intervals}."
            yield flag(activation.entry, form.clauses[Topic.TEST_LENGTH], message)
        if activation.is_demonstration and starts_at and activation.start >= starts_at:
            message = (
                f"It was held after the start ({format_time(starts_at)}), when only an Activation "
                "Notice makes an Activated Day."
            )
            yield flag(activation.entry, form.clauses[Topic.DEMONSTRATION], message)


def _failures_dated_before_their_test(replay: Replay) -> Findings:
    """Flag each determination that makes the service unavailable from before the failed test."""
    if not replay.view.of(ServiceTestFailed):
        return  # a shortcut, because `replay.tests` takes work to build
    for determination, test in replay.tests.results:  # each ruling, with the test's activation
        if not isinstance(determination.event, ServiceTestFailed):
            continue
        stated_from = determination.event.from_
        counts_from = start_of(stated_from)
        # `stated_from` is a time or a bare date. An earlier time or day is always flagged.
        is_plainly_earlier = last_moment(stated_from) < test.start
        # The bare date of the test itself counts from midnight. Flag that only if the service was
        # owed in some interval between midnight and the test's start (`touching` finds those).
        if is_plainly_earlier or replay.ledger.intervals.touching(counts_from, test.start):
            message = (
                f"It counts from {format_time(counts_from)}, before {test.name} "
                f"({format_time(test.start)})."
            )
            yield flag(determination, replay.contract.clause_of(determination), message, test.name)
