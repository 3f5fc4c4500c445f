"""AEMO's decisions, and whether each had its ground: as things then stood, and with hindsight."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple, cast

from ncess_domain.calendar import last_moment
from ncess_domain.events import activation as act
from ncess_domain.events import availability as avail
from ncess_domain.events.administration import HolidaysAmended, InterpretationAdopted
from ncess_domain.events.base import Event, FormalNotice, Import
from ncess_domain.events.quantity import MSQReduced, ReserveTested, ServiceQuantityDeclared
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import plain
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.forms.codes import Ground, Reduction
from ncess_domain.history.view import Entry, distinct
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven
from projections.contract.availability.service_tests import Indication, outcome_of
from projections.contract.delivery.baselines import LookBack
from projections.contract.delivery.reuse import measured_alike_until
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import recent_cut
from projections.contract.term.conditions import ground_of
from projections.contract.termination.grounds import Occurrence, Standing

DecisionKind = Literal["reduction", "forfeiture", "test-determination", "termination"]

# Events that bear on the time that they are about, however late they are notified.
_RETROSPECTIVE = (
    *(Import, HolidaysAmended, InterpretationAdopted, ServiceQuantityDeclared, ReserveTested),
    *(act.ActivationEvent, act.ActivationNoticeCancelled, act.ActivationNonComplianceDetermined),
    *(act.PreActivationIssued, act.ConnectionPointsChanged, act.BaselineDayExcluded),
    *(act.BaselineRedetermined, act.ServiceTestRequired, act.ServiceTestFailed),
    *(act.ServiceTestPassed, avail.ServiceWindowsPublished, avail.UnavailabilityNotified),
    *(avail.AvailabilityRestored, avail.CommunicationLost, avail.CommunicationRestored),
    *(avail.UnavailabilityDetermined, avail.AvailabilityDetermined, avail.MaintenanceApproved),
    *(avail.CommissioningTestHeld, avail.ReserveAvailabilityAdvised, act.ConnectionPointsSetAside),
    act.EvidenceAccepted,
)

# Of those, the everyday ones that can't bear on any time before their own start.
_FROM_THEIR_START = (
    *(act.ActivationEvent, avail.UnavailabilityNotified, avail.AvailabilityRestored),
    *(avail.CommunicationLost, avail.CommunicationRestored),
)
_RETROSPECTIVE_TYPES = {kind for kind in EVENT_TYPES.values() if issubclass(kind, _RETROSPECTIVE)}


class Decision(NamedTuple):
    at: datetime
    ref: str
    decision: DecisionKind
    ground: Ground | str  # or test, convenience, any; or the result that was determined
    held_then: bool | None  # None: the meter can't say
    holds_with_hindsight: bool | None
    detail: str
    clause: str
    events: tuple[str, ...]
    answered_by: str | None = None  # a reduction that AEMO had already made in place of this


class Verdict(NamedTuple):
    holds: bool | None
    why: str
    events: tuple[str, ...] = ()
    occurrence: Occurrence | None = None  # of the ground that it rests on


def decisions(replay: Replay, since: datetime = datetime.min) -> list[Decision]:
    """Without the notices that are judged on nothing later than `since`."""
    found = [*_notices(replay, since), *_determinations(replay)]
    return sorted(found, key=lambda each: each.at)


def judged_alike_until(one: Replay, other: Replay) -> datetime:
    """A `since` that leaves out only what two replays, as at one time, judge alike."""
    ours, theirs = ({entry.version: entry for entry in each.view.entries} for each in (one, other))
    changed = [ours.get(version) or theirs[version] for version in ours.keys() ^ theirs.keys()]
    look_backs = (LookBack(each.contract, each.meter) for each in (one, other))
    return min([measured_alike_until(*look_backs), *map(_bears_from, changed)])


def _bears_from(entry: Entry[Event]) -> datetime:
    """The earliest decision that an event could bear on, but for an import's readings."""
    if isinstance(entry.event, _FROM_THEIR_START):
        return min(entry.at, entry.event.start)
    return datetime.min if _looks_back(entry) and not isinstance(entry.event, Import) else entry.at


def _decision(
    entry: Entry[Event],
    kind: DecisionKind,
    ground: Ground | str,
    clause: str,
    then: Verdict,
    now: Verdict,
) -> Decision:
    detail = then.why if then.why == now.why else f"Then: {then.why} With hindsight: {now.why}"
    events = distinct([entry.name, *then.events, *now.events])
    return Decision(
        entry.at, entry.name, kind, ground, then.holds, now.holds, detail, clause, events
    )


def _as_it_stood(replay: Replay, decision: Entry[Event]) -> Replay:
    """The view as at the decision, but for the decision itself and the acts that followed it."""

    def known(entry: Entry[Event]) -> bool:
        return entry < decision or (entry.at == decision.at and _looks_back(entry))

    return replay.narrowed(known, _judged_at(replay, decision))


def _judged_at(replay: Replay, decision: Entry[Event]) -> datetime:
    """When it was made; or later, once the earlier notices that arrive no later than it have."""
    received = replay.contract.received
    earlier = (received(notice) for notice in replay.view.of(FormalNotice) if notice < decision)
    arrives = received(decision)
    return max([decision.at, *(moment for moment in earlier if moment <= arrives)])


def with_hindsight(replay: Replay, decision: Entry[Event]) -> Replay:
    """The decision's day, with all that has since come to light, but none of the later acts."""
    day_end = min(last_moment(decision.at.date()), replay.view.as_at)
    as_at = max(day_end, _judged_at(replay, decision))
    return replay.narrowed(lambda entry: entry < decision or _looks_back(entry), as_at)


def _looks_back(entry: Entry[Event]) -> bool:
    return type(entry.event) in _RETROSPECTIVE_TYPES


def _notices(replay: Replay, since: datetime) -> Iterator[Decision]:
    contract, form = replay.contract, replay.contract.form
    given = replay.view.of(MSQReduced, SecurityForfeitureNotified, TerminationNoticeIssued)
    notices = [entry for entry in given if last_moment(contract.received(entry).date()) >= since]
    replay.meter.expect_views_as_at(entry.at for entry in notices)
    for entry in notices:
        judge: Callable[[Replay], Verdict]
        ground: Ground | str
        kind: DecisionKind = "reduction"
        clause = contract.clause_of(entry)
        match entry.event, form.reduction_for(entry.event):
            case MSQReduced() as cut, Reduction.RESERVE_TEST:
                ground, judge = "test", partial(_best_test, cut)
            case _, Reduction.MISSED_CONDITION:
                ground, judge = (
                    Ground.CONDITION_MISSED,
                    partial(_any_ground, [Ground.CONDITION_MISSED]),
                )
            case MSQReduced(), _:
                others = [each for each in form.grounds if each is not Ground.CONDITION_MISSED]
                ground, judge = "any", partial(_any_ground, others)
            case TerminationNoticeIssued(ground="convenience"), _:
                kind, ground, judge = "termination", "convenience", _no_ground_needed
            case TerminationNoticeIssued(), _:
                notice = cast(Entry[TerminationNoticeIssued], entry)
                named = ground_of(contract, replay.conditions, notice)
                kind, ground = "termination", named or "any"
                clause = form.clauses[named] if named else clause
                judge = partial(_any_ground, [named] if named else form.grounds)
            case _:
                kind, ground, judge = "forfeiture", Ground.CONDITION_MISSED, _late_condition
        hindsight = with_hindsight(replay, entry)
        then, now = judge(_as_it_stood(replay, entry)), judge(hindsight)
        decision = _decision(entry, kind, ground, clause, then, now)
        answered_by = then.occurrence.answered_by if then.occurrence else None
        if kind == "termination" and answered_by:
            detail = (
                f"{decision.detail} AEMO had already answered it by reducing the MSQ "
                f"({answered_by}), which the contract gives as an alternative to termination."
            )
            decision = decision._replace(detail=detail, answered_by=answered_by)
        has_doubts = replay.doubts.may_regain_intervals or replay.doubts.misdated
        if has_doubts and now.occurrence and (doubts := GroundDoubts(hindsight).of(now.occurrence)):
            decision = decision._replace(detail=f"{decision.detail} {unproven(doubts)}")
        yield decision


def _any_ground(grounds: Sequence[Ground], replay: Replay) -> Verdict:
    relevant = [each for each in replay.termination.occurrences if each.ground in grounds]
    if holding := [each for each in relevant if each.standing is Standing.OPEN]:
        first = next((each for each in holding if not each.answered_by), holding[0])
        why = f"The ground of {first.ground.words} had held since {first.opened}."
        return Verdict(True, why, first.events, first)
    if surviving := [each for each in replay.termination.usable if each.ground in grounds]:
        last = surviving[-1]
        why = (
            f"The ground of {last.ground.words} held from {last.opened} until {last.closed}, "
            "and was neither waived nor answered."
        )
        return Verdict(True, why, last.events, last)
    if replay.term.ended:
        return Verdict(False, "The contract had already ended.", replay.term.events)
    named = (
        f"The ground of {grounds[0].words} didn't hold" if len(grounds) == 1 else "No ground held"
    )
    if passed := [each for each in replay.termination.surviving if each.ground in grounds]:
        last = passed[-1]
        earlier = (
            f"{last.ground.words} held from {last.opened} until {last.closed} and wasn't waived"
        )
        why = f"{named} that day, but {earlier}, so it may be relied on."
        return Verdict(False, why, last.events)
    waived = any(each.standing is Standing.WAIVED and not each.closed for each in relevant)
    return Verdict(False, "The right had been waived." if waived else f"{named}.")


def _no_ground_needed(_: Replay) -> Verdict:
    return Verdict(True, "Termination for convenience needs no ground.")


def _late_condition(replay: Replay) -> Verdict:
    if late := [condition for condition in replay.conditions if condition.late]:
        return Verdict(True, f"{late[0].name} had missed {late[0].due}.", late[0].events)
    if cut := recent_cut(replay.contract, replay.conditions, replay.view.today):
        return Verdict(True, f"It follows {cut.name}, a cut for a missed condition.", (cut.name,))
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


def _agrees(replay: Replay, test: str | None, determined: Indication) -> Verdict:
    indicated, why = replay.tests.indicated(test)
    if not test or indicated == "provisional":
        return Verdict(None, why)
    why = f"The meter indicates that {test} {indicated}."
    return Verdict(indicated == determined, why, (test,))
