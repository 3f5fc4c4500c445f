"""Lists the duties that are overdue, due soon or pending, for a contract or a facility.

A deadline has a due date, and its `what` is a `Clock`: a duty that a party must perform, or a right
that it may use. A pending duty has no fixed day. A remedy period is the time that the provider has
to put a breach or an insolvency right. A replay holds all that is worked out from one history's
events. A facility's Capacity Year starts on 1 October, and has two testing periods of six months.
"""

from datetime import timedelta
from functools import partial

from ncess_domain.calendar import DAY, add_months
from ncess_domain.codes import Act, Clock, Duty
from ncess_domain.exact import counted
from ncess_domain.facility.terms import running_year, year_start
from ncess_domain.wording import long_date
from projections.act_words import act_in_words
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.stakes import next_step_for, stake_in
from projections.clocks import Deadline
from projections.contract.replay import Replay
from projections.duties import PendingDuty
from projections.replays import AnyReplay, pending_of

SOON = timedelta(days=14)
_REMEDY_PERIODS = (Clock.BREACH_REMEDY, Clock.INSOLVENCY_REMEDY, Clock.INSOLVENCY_APPLICATION)
_TESTS_OF_ONE_YEAR = (Clock.VERIFICATION, Clock.VERIFICATION_TEST, Clock.SECOND_TEST, Clock.RETEST)
_MONTHS_IN_A_TESTING_PERIOD = 6


def deadline_items(replay: AnyReplay) -> AttentionItems:
    """Yield each duty that is late, or is due within 14 days, and each running remedy period."""
    view = replay.view
    for deadline in replay.deadlines:
        if deadline.state not in ("open", "overdue") or deadline.what.is_right:
            continue
        if deadline.state == "overdue":
            if _is_too_late_to_matter(replay, deadline):
                continue
            kind, since = AttentionKind.OVERDUE, deadline.due + DAY
        elif deadline.what in _REMEDY_PERIODS or deadline.due - view.today <= SOON:
            kind = AttentionKind.DUE_SOON
            started_by = view.find(deadline.events[0]) if deadline.events else None
            since = (started_by or view.opening).at.date()
            if deadline.what not in _REMEDY_PERIODS:
                since = min(max(since, deadline.due - SOON), view.today)
        else:
            continue
        yield AttentionItem(
            kind=kind,
            subject=deadline.subject,
            since=since,
            party=deadline.party,
            due=deadline.due,
            duty=deadline.what,
            clause=deadline.clause,
            events=deadline.events,
            describe=partial(_describe_deadline, replay, deadline),
        )


def pending_items(replay: AnyReplay) -> AttentionItems:
    """Yield each duty that has no fixed day, and is still to be done."""
    for duty in pending_of(replay):
        yield AttentionItem(
            kind=AttentionKind.PENDING,
            subject=duty.subject,
            since=duty.since,
            party=duty.party,
            duty=duty.what,
            clause=duty.clause,
            events=duty.events,
            describe=partial(_describe_pending, replay, duty),
        )


def _is_too_late_to_matter(replay: AnyReplay, deadline: Deadline) -> bool:
    """Say whether nobody can act on an overdue duty any longer."""
    if isinstance(replay, Replay):
        # A progress report is about getting ready for the service.
        return deadline.what is Clock.PROGRESS_REPORT and replay.term.state != "pending"
    # Each Capacity Year starts with fresh credits. A test that was missed may still be carried into
    # the next testing period, so it is dropped only once that period is over too.
    a_period_ago = add_months(replay.view.as_at, -_MONTHS_IN_A_TESTING_PERIOD)
    oldest_live_day = year_start(running_year(a_period_ago)).date()
    return deadline.what in _TESTS_OF_ONE_YEAR and deadline.due < oldest_live_day


def _describe_deadline(replay: AnyReplay, deadline: Deadline) -> Briefing:
    party, act = _party_and_act(deadline.what, deadline.subject)
    days_left = (deadline.due - replay.view.today).days
    day = long_date(deadline.due)
    if days_left < 0:
        happened = f"{party} had {act} by {day} ({counted(-days_left, 'day')} ago)"
    elif days_left == 0:
        happened = f"{party} has {act} today, {day}"
    else:
        happened = f"{party} has {act} by {day} (in {counted(days_left, 'day')})"
    return Briefing(happened, stake_in(replay, deadline), next_step_for(deadline.what))


def _describe_pending(replay: AnyReplay, duty: PendingDuty) -> Briefing:
    day = long_date(duty.since)
    if duty.what is Duty.DISPUTE:
        happened = f"The dispute {duty.subject} has been open since {day}"
    else:
        party, act = _party_and_act(duty.what, duty.subject)
        happened = f"Since {day}, {party.replace('The', 'the')} has had {act}"
    return Briefing(happened, stake_in(replay, duty), next_step_for(duty.what))


def _party_and_act(duty: Act, subject: str | None) -> tuple[str, str]:
    """Split a duty's words into, say, "The provider" and "to meet CP5"."""
    _party, act = act_in_words(duty, subject).split(" ", 1)
    return duty.party if duty.party == "AEMO" else f"The {duty.party}", act
