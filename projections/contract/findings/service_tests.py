"""Findings about Service Tests and demonstrations."""

from datetime import datetime

from ncess_domain.calendar import last_moment, start_of, when
from ncess_domain.events.activation import (
    ConnectionPointsChanged,
    ServiceTestFailed,
    ServiceTestRequired,
)
from ncess_domain.events.administration import EquipmentChanged
from ncess_domain.exact import counted
from ncess_domain.forms.codes import Cause, Rule, Topic
from projections.contract.replay import Replay
from projections.flagging import Findings, flag


def service_test_findings(replay: Replay) -> Findings:
    yield from _required_without_a_right(replay)
    yield from _held(replay)
    yield from _failed_before_it_was_held(replay)


def _required_without_a_right(replay: Replay) -> Findings:
    """Before the start a test serves the conditions, and needs no right."""
    contract, has = replay.contract, replay.contract.form.has
    if not (has(Rule.TEST_FOR_IDLENESS) or has(Rule.TEST_FOR_SHORTFALL)):
        return
    for entry in replay.view.of(ServiceTestRequired):
        by = last_moment(entry.event.at)
        if replay.term.covers(by) and not _may_require(replay, by):
            message = (
                "The record shows no right to require a test: none from the meter, no change of "
                "equipment or point, and no failed test to repeat."
            )
            yield flag(entry, contract.clause_of(entry), message)


def _may_require(replay: Replay, by: datetime) -> bool:
    failed = {entry.name for entry in replay.view.of(ServiceTestFailed) if entry.at <= by}
    failures = (s for s in replay.ledger.spans(Cause.FAILED_TEST) if s.events[0] in failed)
    changes = replay.view.of(EquipmentChanged, ConnectionPointsChanged)
    return (
        any(e.at <= by and replay.term.covers(max(e.at, e.event.start)) for e in changes)
        or any(by < failure.end for failure in failures)
        or any(right.start <= by for right in replay.tests.rights)
    )


def _held(replay: Replay) -> Findings:
    form, starts_at = replay.contract.form, replay.term.starts_at
    for each in replay.contract.activations.values():
        if each.purpose == "test" and form.test_intervals not in (None, each.length):
            length = counted(each.length, "interval")
            message = f"It runs for {length}, and a test is {form.test_intervals}."
            yield flag(each.entry, form.clauses[Topic.TEST_LENGTH], message)
        if each.is_demonstration and starts_at and each.start >= starts_at:
            message = (
                f"It was held after the start ({when(starts_at)}), when only an Activation Notice "
                "makes an Activated Day."
            )
            yield flag(each.entry, form.clauses[Topic.DEMONSTRATION], message)


def _failed_before_it_was_held(replay: Replay) -> Findings:
    contract = replay.contract
    for entry, test in replay.tests.results if replay.view.of(ServiceTestFailed) else ():
        if not isinstance(entry.event, ServiceTestFailed):
            continue
        # A bare date is the start of its day, which is too early only if that costs an interval.
        start = start_of(entry.event.from_)
        too_early = last_moment(entry.event.from_) < test.start
        if too_early or replay.ledger.intervals.touching(start, test.start):
            message = f"It counts from {when(start)}, before {test.name} ({when(test.start)})."
            yield flag(entry, contract.clause_of(entry), message, test.name)
