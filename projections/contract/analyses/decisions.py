"""Judges whether each of AEMO's decisions had its ground, both at the time and with hindsight.

AEMO, the market operator, may cut the MSQ (the MW that the provider has promised), forfeit the
provider's Security (a guarantee), rule that a test passed or failed, or terminate. A ground is a
reason that entitles AEMO to act, such as poor availability or a missed condition (a task due before
the service starts). An occurrence is one spell in which a ground held. AEMO "answers" an occurrence
by cutting the MSQ for it, in place of terminating. The form is the standard contract that was used.

A `Replay` works out everything about a contract from a view: the events that count as at some time.
Each decision is judged twice. The first replay has only what was known then. The second adds the
later events that "reach back", meaning that they are facts about an earlier time, such as revised
meter readings. It leaves out the parties' later acts, such as a waiver. For a ruling on a test,
though, the second is the whole replay, with nothing left out. Entries compare by time, so `entry <
decision` means that the entry came first.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple, cast

from ncess_domain.calendar import last_moment
from ncess_domain.codes import Ground, Reduction
from ncess_domain.events.base import Change, Event, FormalNotice, Import, Period, ReachesBack
from ncess_domain.events.quantity import MSQReduced, ReserveTested
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import format_quantity
from ncess_domain.history.view import Entry, distinct
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven_in_words
from projections.contract.availability.service_tests import Indication, outcome_of
from projections.contract.delivery.look_back import LookBack
from projections.contract.delivery.reuse import measured_alike_until
from projections.contract.replay import Replay
from projections.contract.security.forfeitures import recent_cut
from projections.contract.term.conditions import ground_of
from projections.contract.termination.grounds import Occurrence, Standing

DecisionKind = Literal["reduction", "forfeiture", "test-determination", "termination"]


class Decision(NamedTuple):
    """Holds one of AEMO's decisions, with the two verdicts on it."""

    at: datetime
    ref: str  # the name of the event that records it
    decision: DecisionKind
    # A string stands in where there is no single ground: "test" for a cut that follows tests,
    # "convenience", "any" if any ground would do, or the result that AEMO gave in a test ruling.
    ground: Ground | str
    held_then: bool | None  # None means that the meter readings can't say
    holds_with_hindsight: bool | None
    detail: str  # the reasons for both verdicts, in words
    clause: str
    events: tuple[str, ...]  # the names of the events that the verdicts rest on
    answered_by: str | None = None  # for a termination, an earlier cut for the same occurrence


class Verdict(NamedTuple):
    """Says whether a decision had its ground in one replay, and why."""

    holds: bool | None  # None means that the meter readings can't say
    why: str
    events: tuple[str, ...] = ()  # the names of the events that it rests on
    occurrence: Occurrence | None = None  # the spell of the ground that it rests on


class _Basis(NamedTuple):
    """Says what kind of decision an event records, and what that decision relies on."""

    kind: DecisionKind
    ground: Ground | str
    clause: str


# A judge gives the verdict on one decision, in whichever replay it is handed.
_Judge = Callable[[Replay], Verdict]


def decisions(
    replay: Replay, since: datetime = datetime.min, only: Container[str] | None = None
) -> list[Decision]:
    """Judge each decision, in order of time.

    A notice is skipped if it was received on a day before `since`, or if `only` is given and lacks
    its name. Rulings on tests are always included.
    """
    judged = [*_judge_notices(replay, since, only), *_judge_test_determinations(replay)]
    return sorted(judged, key=lambda decision: decision.at)


def judged_alike_until(one: Replay, other: Replay) -> datetime:
    """Return a time before which two replays, as at the same moment, judge every notice alike.

    When events are appended, the replays from before and after are compared, to warn of decisions
    that have just lost their ground. Passing this time to `decisions` as `since` skips the notices
    that can't have changed.

    It is the earliest time that is affected by an event that only one replay has, or by different
    meter readings. For example, a waiver given on 20 March gives 20 March. An outage reported that
    day, but which began on 5 March, gives 5 March.
    """
    # A version is a record's serial number. A corrected event takes its correction's version, so
    # it counts as differing if only one replay has the correction.
    entries = {entry.version: entry for entry in one.view.entries}
    other_entries = {entry.version: entry for entry in other.view.entries}
    versions_in_only_one = entries.keys() ^ other_entries.keys()
    differing = [entries.get(version) or other_entries[version] for version in versions_in_only_one]
    # The time before which both replays measure the same deliveries from their meter readings. A
    # LookBack gives the earlier days' readings against which a delivery is measured.
    readings_alike_until = measured_alike_until(
        LookBack(one.contract, one.meter), LookBack(other.contract, other.meter)
    )
    return min([readings_alike_until, *map(_earliest_time_affected, differing)])


def _earliest_time_affected(entry: Entry[Event]) -> datetime:
    """Return the time of the earliest decision that an event could bear on."""
    event = entry.event
    if isinstance(event, Import):
        return entry.at  # `judged_alike_until` compares the imported readings separately
    if event.reaches_back is ReachesBack.NEVER:
        return entry.at  # it is a party's act, which bears only on what follows
    if event.reaches_back is ReachesBack.TO_ITS_START and isinstance(event, Period | Change):
        return min(entry.at, event.start)  # it may be backdated, but only as far as its start
    return datetime.min  # it could bear on any earlier time


# The two replays on which a decision is judged


def _as_it_stood(replay: Replay, decision: Entry[Event]) -> Replay:
    """Return the replay of what was known at a decision, without the decision itself."""

    def was_known(entry: Entry[Event]) -> bool:
        # Events dated without a time of day all sort at 00:00, in the order recorded. If a cut and
        # an outage are both dated 10 March, the outage counts as known even if it was recorded
        # second, because it reaches back. A waiver of that date counts only if recorded first.
        return entry < decision or (entry.at == decision.at and _reaches_back(entry))

    # `narrowed` keeps only the events that pass the filter, and replays them as at the given time.
    return replay.narrowed(was_known, _judged_at(replay, decision))


def with_hindsight(replay: Replay, decision: Entry[Event]) -> Replay:
    """Return the replay of a decision's day, with the facts that came later but not the acts.

    Suppose that AEMO terminates at 10:00 on 10 March. Readings for 8 March that are revised in
    April are included, since they say what had really happened. A waiver given on 12 March is left
    out, since it is a later act.

    The replay is as at the end of 10 March, or the time of the report if that day isn't over. If
    `_judged_at` gives a later moment, that is used instead.
    """
    day_end = min(last_moment(decision.at.date()), replay.view.as_at)
    as_at = max(day_end, _judged_at(replay, decision))
    return replay.narrowed(lambda entry: entry < decision or _reaches_back(entry), as_at)


def _reaches_back(entry: Entry[Event]) -> bool:
    """Say whether an event can bear on a time before it was given."""
    return entry.event.reaches_back is not ReachesBack.NEVER


def _judged_at(replay: Replay, decision: Entry[Event]) -> datetime:
    """Return the moment as at which a decision is judged, which is usually when it was made.

    A notice takes effect on receipt, which may be days after it is sent. So the moment moves
    forward to take in any earlier notice that arrives no later than the decision does.

    Suppose that a notice is posted on Monday and arrives on Thursday, and that AEMO posts its
    decision on Tuesday. If the decision arrives on Friday, it is judged on how things stood on
    Thursday, with that notice in effect. If it arrives on Wednesday, ahead of the notice, it is
    judged on how things stood on Tuesday.
    """
    received = replay.contract.received  # gives the time at which a notice counts as received
    decision_arrives = received(decision)
    arrivals = (received(notice) for notice in replay.view.of(FormalNotice) if notice < decision)
    return max([decision.at, *(arrival for arrival in arrivals if arrival <= decision_arrives)])


def _decision(entry: Entry[Event], basis: _Basis, then: Verdict, now: Verdict) -> Decision:
    """Combine the verdict at the time with the verdict in hindsight."""
    detail = then.why if then.why == now.why else f"Then: {then.why} With hindsight: {now.why}"
    return Decision(
        at=entry.at,
        ref=entry.name,
        decision=basis.kind,
        ground=basis.ground,
        held_then=then.holds,
        holds_with_hindsight=now.holds,
        detail=detail,
        clause=basis.clause,
        events=distinct([entry.name, *then.events, *now.events]),
    )


# Reductions, forfeitures and terminations


def _judge_notices(
    replay: Replay, since: datetime, only: Container[str] | None
) -> Iterator[Decision]:
    """Judge each reduction, forfeiture and termination received on the day of `since` or later.

    If `only` is given, judge just those whose names are in it.
    """
    received = replay.contract.received
    all_notices = replay.view.of(MSQReduced, SecurityForfeitureNotified, TerminationNoticeIssued)
    notices = [notice for notice in all_notices if last_moment(received(notice).date()) >= since]
    if only is not None:
        notices = [notice for notice in notices if notice.name in only]
    replay.meter.prepare_views_as_at(notice.at for notice in notices)  # only for speed
    for notice in notices:
        yield _judge_notice(replay, notice)


def _judge_notice(replay: Replay, notice: Entry[Event]) -> Decision:
    """Judge one notice, and add a warning if its ground was already used or is in doubt."""
    basis, judge = _basis_and_judge(replay, notice)
    hindsight = with_hindsight(replay, notice)
    then = judge(_as_it_stood(replay, notice))
    now = judge(hindsight)
    decision = _decision(notice, basis, then, now)

    answered_by = then.occurrence.answered_by if then.occurrence else None
    if basis.kind == "termination" and answered_by:
        msq = replay.contract.form.names.msq_short
        detail = (
            f"{decision.detail} AEMO had already answered it by reducing the {msq} "
            f"({answered_by}), which the contract gives as an alternative to termination."
        )
        decision = decision._replace(detail=detail, answered_by=answered_by)

    # The ground may be unproven if an interval that now counts as unavailable could yet turn out to
    # have been available (`may_regain_intervals`), or if an event's date looks mistyped
    # (`misdated`). See first whether the contract has any such doubt, and only then whether a doubt
    # touches the occurrence that the decision rests on.
    contract_has_doubts = replay.doubts.may_regain_intervals or replay.doubts.misdated
    if contract_has_doubts and now.occurrence:
        doubts = GroundDoubts(hindsight).of(now.occurrence)
        if doubts:
            decision = decision._replace(detail=f"{decision.detail} {unproven_in_words(doubts)}")
    return decision


def _basis_and_judge(replay: Replay, notice: Entry[Event]) -> tuple[_Basis, _Judge]:
    """Return what a notice relies on, and the function that checks for that basis in a replay.

    The notice is a cut, a termination, or else a forfeiture.
    """
    form = replay.contract.form
    clause = replay.contract.clause_of(notice)
    event = notice.event

    if isinstance(event, MSQReduced):
        reason = form.reduction_for(event)
        if reason is Reduction.RESERVE_TEST:
            return _Basis("reduction", "test", clause), partial(_cut_matches_best_test, event)
        if reason is Reduction.MISSED_CONDITION:
            basis = _Basis("reduction", Ground.CONDITION_MISSED, clause)
            return basis, partial(_any_ground_holds, [Ground.CONDITION_MISSED])
        # A missed condition has its own kind of cut, above. Any other ground justifies this one.
        grounds = [ground for ground in form.grounds if ground is not Ground.CONDITION_MISSED]
        return _Basis("reduction", "any", clause), partial(_any_ground_holds, grounds)

    if isinstance(event, TerminationNoticeIssued):
        if event.ground == "convenience":  # AEMO's right to terminate without any fault
            return _Basis("termination", "convenience", clause), _no_ground_needed
        termination = cast(Entry[TerminationNoticeIssued], notice)
        ground = ground_of(replay.contract, replay.conditions, termination)  # stated or inferred
        if ground:
            basis = _Basis("termination", ground, form.clauses[ground])
            return basis, partial(_any_ground_holds, [ground])
        # The notice doesn't show which ground it relies on, so any of them will do.
        return _Basis("termination", "any", clause), partial(_any_ground_holds, form.grounds)

    return _Basis("forfeiture", Ground.CONDITION_MISSED, clause), _a_condition_was_late


def _any_ground_holds(grounds: Sequence[Ground], replay: Replay) -> Verdict:
    """Judge whether one of these grounds holds, or held earlier and may still be used.

    Suppose that availability was too low in March, had recovered by April, and AEMO terminates in
    May. By default the ground has lapsed, and the verdict is False. Under the interpretation
    `passed-ground=survives` it is True, unless AEMO had waived that occurrence or cut the MSQ for
    it.
    """
    open_now = [
        occurrence
        for occurrence in _of_grounds(grounds, replay.termination.occurrences)
        if occurrence.standing is Standing.OPEN
    ]
    if open_now:
        # Prefer an occurrence that AEMO hasn't already answered with a reduction.
        unanswered = [occurrence for occurrence in open_now if not occurrence.answered_by]
        first = unanswered[0] if unanswered else open_now[0]
        why = f"The ground of {first.ground.words} had held since {first.opened}."
        return Verdict(holds=True, why=why, events=first.events, occurrence=first)

    # No ground holds on the replay's day. `usable` has the occurrences that have ended but on which
    # AEMO may still rely, under `passed-ground=survives`.
    if usable := _of_grounds(grounds, replay.termination.usable):
        last = usable[-1]
        why = (
            f"The ground of {last.ground.words} held from {last.opened} until {last.closed}, "
            "and was neither waived nor answered."
        )
        return Verdict(holds=True, why=why, events=last.events, occurrence=last)
    return _why_no_ground_holds(grounds, replay)


def _why_no_ground_holds(grounds: Sequence[Ground], replay: Replay) -> Verdict:
    """Return the verdict against a decision, with the most telling reason for it."""
    if replay.term.ended:
        why = "The contract had already ended."
        return Verdict(holds=False, why=why, events=replay.term.events)

    if len(grounds) == 1:
        none_held = f"The ground of {grounds[0].words} didn't hold"
    else:
        none_held = "No ground held"
    # A `surviving` occurrence has ended, and was neither waived nor answered. Under the
    # interpretation `passed-ground=survives`, the caller would already have upheld the decision on
    # it. So here the interpretation is `lapses`, and the verdict is False. The reason still
    # mentions the occurrence, because AEMO could argue for the other interpretation.
    if ended := _of_grounds(grounds, replay.termination.surviving):
        last = ended[-1]
        why = (
            f"{none_held} that day, but {last.ground.words} held from {last.opened} until "
            f"{last.closed} and wasn't waived, so it may be relied on."
        )
        return Verdict(holds=False, why=why, events=last.events)

    for occurrence in _of_grounds(grounds, replay.termination.occurrences):
        would_hold_but_for_waiver = occurrence.standing is Standing.WAIVED and not occurrence.closed
        if would_hold_but_for_waiver:
            return Verdict(holds=False, why="The right had been waived.")
    return Verdict(holds=False, why=f"{none_held}.")


def _of_grounds(grounds: Sequence[Ground], occurrences: Iterable[Occurrence]) -> list[Occurrence]:
    """Return the occurrences that are of one of these grounds."""
    return [occurrence for occurrence in occurrences if occurrence.ground in grounds]


def _no_ground_needed(_: Replay) -> Verdict:
    """Uphold a termination for convenience, whatever the replay shows."""
    return Verdict(holds=True, why="Termination for convenience needs no ground.")


def _a_condition_was_late(replay: Replay) -> Verdict:
    """Judge a forfeiture, which needs a late condition or a recent cut for a missed one.

    A cut for a missed condition forfeits a share of the Security. The cut is recent from the day it
    is sent until the last day for paying that share. AEMO must also notify the provider that the
    condition's date was missed, and may send that forfeiture notice just after the cut. So a notice
    in those days is taken to be about the same missed date, and is upheld even if no condition is
    late any more.
    """
    for condition in replay.conditions:
        if condition.late:
            why = f"{condition.name} had missed {condition.due}."
            return Verdict(holds=True, why=why, events=condition.events)
    if cut := recent_cut(replay.contract, replay.conditions, replay.view.today):
        why = f"It follows {cut.name}, a cut for a missed condition."
        return Verdict(holds=True, why=why, events=(cut.name,))
    return Verdict(holds=False, why="No condition was late.")


def _cut_matches_best_test(cut: MSQReduced, replay: Replay) -> Verdict:
    """Judge a cut that follows reserve tests. The new MSQ must equal the best test's MW.

    A reserve test (`ReserveTested`) records the MW that was reached. After tests of 8 MW and 9 MW,
    only a cut to 9 MW is upheld. These aren't the service tests below, which pass or fail.
    """
    best = max(replay.view.of(ReserveTested), key=lambda test: test.event.mw, default=None)
    if best is None:
        return Verdict(holds=False, why="No test had been held.")
    why = (
        f"The best test reached {format_quantity(best.event.mw)} MW, and the cut is to "
        f"{format_quantity(cut.mw)} MW."
    )
    return Verdict(holds=best.event.mw == cut.mw, why=why, events=(best.name,))


# Determinations that a service test passed or failed


def _judge_test_determinations(replay: Replay) -> Iterator[Decision]:
    """Judge each of AEMO's rulings that a service test passed or failed, against the readings."""
    # `test` is the name of the service test that was ruled on, or None if the ruling points to
    # none. Then there are no readings to check, and both verdicts are the same. The verdict with
    # hindsight uses the whole replay, with the latest readings.
    for entry, test in replay.tests.determinations:
        outcome = outcome_of(entry)  # AEMO's ruling: "passed" or "failed"
        now = _meter_agrees(replay, test, outcome)
        then = _meter_agrees(_as_it_stood(replay, entry), test, outcome) if test else now
        basis = _Basis("test-determination", outcome, replay.contract.clause_of(entry))
        yield _decision(entry, basis, then, now)


def _meter_agrees(replay: Replay, test: str | None, determined: Indication) -> Verdict:
    """Judge whether the readings of the named test give the result that AEMO determined."""
    # This is the result that the readings give, or "provisional" if they don't settle it yet.
    indicated, why = replay.tests.indicated(test)
    if not test or indicated == "provisional":
        return Verdict(holds=None, why=why)
    why = f"The meter indicates that {test} {indicated}."
    return Verdict(holds=indicated == determined, why=why, events=(test,))
