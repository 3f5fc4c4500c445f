"""AEMO's decisions, and whether each had its ground: as things then stood, and with hindsight."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from ncess_domain.calendar import last_moment
from ncess_domain.events import activation, availability
from ncess_domain.events.administration import HolidaysAmended, InterpretationAdopted
from ncess_domain.events.base import Event, Import
from ncess_domain.events.quantity import MSQReduced, ReserveTested, ServiceQuantityDeclared
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import plain
from ncess_domain.history.view import Entry, distinct
from projections.contract.service_tests import outcome_of

if TYPE_CHECKING:
    from projections.contract.replay import Replay


class Decision(NamedTuple):
    at: datetime
    ref: str
    decision: str  # reduction, forfeiture, test-determination or termination
    ground: str | None
    held_then: bool | None  # None: the meter can't say
    holds_with_hindsight: bool | None
    detail: str
    clause: str
    events: tuple[str, ...]


class Verdict(NamedTuple):
    holds: bool | None
    why: str
    events: tuple[str, ...] = ()


def decisions(replay: Replay) -> list[Decision]:
    found = [*_notices(replay), *_determinations(replay)]
    return sorted(found, key=lambda each: each.at)


def _decision(
    entry: Entry[Event], kind: str, ground: str | None, clause: str, then: Verdict, now: Verdict
) -> Decision:
    detail = then.why if then.why == now.why else f"Then: {then.why} With hindsight: {now.why}"
    events = distinct([entry.name, *then.events, *now.events])
    return Decision(
        entry.at, entry.name, kind, ground, then.holds, now.holds, detail, clause, events
    )


def _as_it_stood(replay: Replay, decision: Entry[Event]) -> Replay:
    """The view as at the decision, but for the decision itself and the acts that followed it."""

    def known(entry: Entry[Event]) -> bool:
        return entry < decision or (entry.at == decision.at and _looks_back(entry.event))

    return replay.narrowed(known, decision.at)


def _with_hindsight(replay: Replay, decision: Entry[Event]) -> Replay:
    """The decision's day, with all that has since come to light, but none of the later acts."""
    day_end = min(last_moment(decision.at.date()), replay.view.as_at)
    return replay.narrowed(lambda entry: entry < decision or _looks_back(entry.event), day_end)


def _looks_back(event: Event) -> bool:
    """Whether an event bears on the time that it is about, however late it comes."""
    general = (
        Import,
        HolidaysAmended,
        InterpretationAdopted,
        ServiceQuantityDeclared,
        ReserveTested,
    )
    ledger = (activation.__name__, availability.__name__)
    return isinstance(event, general) or type(event).__module__ in ledger


def _notices(replay: Replay) -> Iterator[Decision]:
    contract, grounds = replay.contract, replay.contract.form.grounds
    for entry in replay.view.of(MSQReduced, SecurityForfeitureNotified, TerminationNoticeIssued):
        judge: Callable[[Replay], Verdict]
        kind, clause = "reduction", contract.clause_of(entry)
        match entry.event:
            case MSQReduced(clause="test") as cut:
                ground, judge = "test", partial(_best_test, cut)
            case MSQReduced(clause="3.7"):
                ground = "condition-missed"
                judge = partial(_any_ground, [ground])
            case MSQReduced():
                ground = "any"
                of_performance = [each for each in grounds if each != "condition-missed"]
                judge = partial(_any_ground, of_performance)
            case TerminationNoticeIssued(ground="convenience"):
                kind, ground = "termination", "convenience"
                judge = _no_ground_needed
            case TerminationNoticeIssued(ground=named):
                kind, ground = "termination", named or "any"
                clause = grounds.get(ground, clause)
                judge = partial(_any_ground, [named] if named else [*grounds])
            case _:
                kind, ground, judge = "forfeiture", "condition-missed", _late_condition
        then, now = judge(_as_it_stood(replay, entry)), judge(_with_hindsight(replay, entry))
        yield _decision(entry, kind, ground, clause, then, now)


def _any_ground(grounds: Sequence[str], replay: Replay) -> Verdict:
    relevant = [each for each in replay.termination.occurrences if each.ground in grounds]
    if holding := [each for each in relevant if each.standing == "open"]:
        first = holding[0]
        why = f"The ground {first.ground} had held since {first.opened}."
        return Verdict(True, why, first.events)
    if replay.term.ended:
        return Verdict(False, "The contract had already ended.", replay.term.events)
    named = f"The ground {grounds[0]} didn't hold" if len(grounds) == 1 else "No ground held"
    if passed := [each for each in relevant if each.standing == "passed"]:
        last = passed[-1]
        earlier = f"{last.ground} held from {last.opened} until {last.closed} and wasn't waived"
        why = f"{named} that day, but {earlier}, so it may be relied on."
        return Verdict(False, why, last.events)
    waived = any(each.standing == "waived" and not each.closed for each in relevant)
    return Verdict(False, "The right had been waived." if waived else f"{named}.")


def _no_ground_needed(_: Replay) -> Verdict:
    return Verdict(True, "Termination for convenience needs no ground.")


def _late_condition(replay: Replay) -> Verdict:
    if late := [condition for condition in replay.conditions if condition.late]:
        return Verdict(True, f"{late[0].name} had missed {late[0].due}.", late[0].events)
    return Verdict(False, "No condition was late.")


def _best_test(cut: MSQReduced, replay: Replay) -> Verdict:
    best = max(replay.view.of(ReserveTested), key=lambda test: test.event.mw, default=None)
    if best is None:
        return Verdict(False, "No test had been held.")
    why = f"The best test reached {plain(best.event.mw)} MW, and the cut is to {plain(cut.mw)} MW."
    return Verdict(best.event.mw == cut.mw, why, (best.name,))


def _determinations(replay: Replay) -> Iterator[Decision]:
    for entry, test in replay.tests.determinations:
        outcome = outcome_of(entry)
        now = _agrees(replay, test, outcome)
        then = _agrees(_as_it_stood(replay, entry), test, outcome) if test else now
        clause = replay.contract.clause_of(entry)
        yield _decision(entry, "test-determination", outcome, clause, then, now)


def _agrees(replay: Replay, test: str | None, determined: str) -> Verdict:
    indicated, why = replay.tests.indicated(test)
    if not test or indicated == "provisional":
        return Verdict(None, why)
    why = f"The meter indicates that {test} {indicated}."
    return Verdict(indicated == determined, why, (test,))
