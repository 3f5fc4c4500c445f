"""Lists what threatens to end a contract: a notice given, or a ground that is open, coming or near.

A ground is a reason for which AEMO, the market operator, may terminate, and an `Occurrence` is one
run of days on which it holds. The ground of poor availability opens when too many intervals in a
rolling `Window` of days are unavailable. AEMO may answer a ground by reducing the MSQ, the MW
contracted for. A `Doubt` is something unproven, such as an estimated reading. A `Replay` holds all
that is worked out from one contract's events.
"""

from collections.abc import Mapping, Sequence
from functools import partial

from ncess_domain.calendar import TICK
from ncess_domain.codes import Ground, Reduction
from ncess_domain.exact import counted, format_dollars
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.lost_earnings import noun_for
from projections.attention.money import remedies_for
from projections.contract.analyses.ground_doubts import GroundDoubts
from projections.contract.analyses.outlook import Outlook
from projections.contract.doubts.caveats import Doubt, caveats_of
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence
from projections.contract.termination.rolling import Window


def doubts_by_usable_ground(replay: Replay) -> Mapping[Occurrence, Sequence[Doubt]]:
    """Return each ground that AEMO may use today, with any doubts about the record behind it."""
    ground_doubts = GroundDoubts(replay)
    return {ground: ground_doubts.of(ground) for ground in replay.termination.usable}


def ground_ahead(replay: Replay) -> Occurrence | None:
    """Return the first ground that will open if the outages on record run their course."""
    return None if replay.term.ended else Outlook(replay).opened_by_an_outage


def pending_termination(replay: Replay) -> AttentionItems:
    """Yield the termination notice that has been given, until it takes effect."""
    term = replay.term
    if term.notice and not term.ended:
        yield AttentionItem(
            kind=AttentionKind.TERMINATION_PENDING,
            subject=term.notice.name,
            since=term.notice.at.date(),
            party="AEMO",
            due=replay.contract.market.trading_day(term.ends_at - TICK),  # its last day
            clause=replay.contract.clause_of(term.notice),
            events=(term.notice.name,),
            describe=partial(_describe_termination, replay, term.notice.name),
        )


def open_grounds(replay: Replay) -> AttentionItems:
    """Yield each ground on which AEMO may terminate, and a warning if none of them is proven."""
    doubts_by_ground = replay.once(doubts_by_usable_ground)
    is_any_proven = not all(doubts_by_ground.values())
    for ground, doubts in doubts_by_ground.items():
        describers = {AttentionKind.GROUND_OPEN: partial(_describe_open, replay, ground, doubts)}
        if not is_any_proven:
            describers[AttentionKind.GROUND_UNPROVEN] = partial(_describe_unproven, ground, doubts)
        for kind, describe in describers.items():
            yield AttentionItem(
                kind=kind,
                subject=ground.ground.worded,
                since=ground.opened,
                party="AEMO",
                clause=ground.clause,
                events=ground.events,
                describe=describe,
            )


def coming_ground(replay: Replay) -> AttentionItems:
    """Yield the ground that the outages on record are going to open."""
    if ground := replay.once(ground_ahead):
        causes = filter(None, map(replay.view.find, ground.events))
        latest_cause = max(causes, default=replay.view.opening)  # entries compare by date
        yield AttentionItem(
            kind=AttentionKind.GROUND_AHEAD,
            subject=ground.ground.worded,
            since=latest_cause.at.date(),
            party="provider",
            due=ground.opened,
            clause=ground.clause,
            events=ground.events,
            describe=partial(_describe_coming, replay, ground),
        )


def narrow_margin(replay: Replay) -> AttentionItems:
    """Yield a warning if intervals have been lost, and under an average day's worth is to spare."""
    grounds = replay.termination
    window = grounds.window_on(grounds.last_day)
    if window is None or grounds.usable or replay.term.ended:
        return
    # `to_spare` is how many more intervals may be lost before the ground opens. The test is
    # to_spare < intervals ÷ days, without the division.
    if window.unavailable > 0 and window.to_spare * window.days < window.intervals:
        latest_loss = (
            window.positions.start
            + replay.ledger.unavailable[window.positions.start : window.positions.stop].nonzero()[
                0
            ][-1]
        )
        yield AttentionItem(
            kind=AttentionKind.NEAR_THE_LIMIT,
            subject=Ground.AVAILABILITY.worded,
            since=replay.ledger.intervals.start(latest_loss).date(),
            party="provider",
            clause=replay.contract.form.clauses[Ground.AVAILABILITY],
            events=replay.ledger.events(window.positions),
            describe=partial(_describe_margin, replay, window),
        )


def _still_to_pay(replay: Replay) -> str:
    """Say what the contract has yet to pay if nothing more is recorded, to end a sentence."""
    remaining = replay.ahead.earned - replay.earned
    if remaining:
        return f"pay a further {format_dollars(remaining)}"
    return "pay nothing more as things stand"


def _describe_termination(replay: Replay, notice: str) -> Briefing:
    ends_at = replay.term.ends_at
    return Briefing(
        f"The notice {notice} ends the contract at {ends_at:%H:%M} on {long_date(ends_at)}",
        f"AEMO will {_still_to_pay(replay)}",
        "arrange other cover, and prepare the last invoice",
    )


def _describe_open(replay: Replay, ground: Occurrence, doubts: Sequence[Doubt]) -> Briefing:
    form = replay.contract.form
    happened = f"AEMO may terminate for {ground.title.words}, which "
    if ground.closed:
        happened += f"held until {long_date(ground.closed)} and wasn't waived"
    else:
        happened += f"has held since {long_date(ground.opened)}"
    if replay.term.starts_at:
        last_day = long_date(replay.term.ends_at)
        cost = f"the contract would otherwise run until {last_day} and {_still_to_pay(replay)}"
    else:
        cost = "the service hasn't started"
    if replay.security.at_risk:
        cost += f", with {format_dollars(replay.security.at_risk)} of Security at risk"

    reason_to_reduce = {
        Ground.CONDITION_MISSED: Reduction.MISSED_CONDITION,
        Ground.AVAILABILITY: Reduction.POOR_PERFORMANCE,
        Ground.CONTINUOUS_OUTAGE: Reduction.POOR_PERFORMANCE,
    }.get(ground.ground)
    if replay.term.notice:
        next_step = f"just let the notice {replay.term.notice.name} take effect"
    elif doubts:
        next_step = "don't rely on the ground until the record behind it is proven"
    elif ground.answered_by:
        next_step = (
            "take advice before terminating, since AEMO has already reduced the "
            f"{form.names.msq_short} on the same facts ({ground.answered_by})"
        )
    elif reason_to_reduce in form.reductions.values():
        next_step = (
            f"decide whether to terminate, reduce the {form.names.msq_short} or waive the right"
        )
    else:
        next_step = "decide whether to terminate or waive the right"
    return Briefing(happened, cost, next_step)


def _describe_unproven(ground: Occurrence, doubts: Sequence[Doubt]) -> Briefing:
    reasons = " and ".join(caveat.words for caveat in caveats_of(doubts))
    return Briefing(
        f"The ground of {ground.title.words} rests on {reasons}",
        "it may fall away, which would leave a termination without its ground",
        remedies_for(doubts),
    )


def _describe_coming(replay: Replay, ground: Occurrence) -> Briefing:
    days_left = (ground.opened - replay.view.today).days
    return Briefing(
        f"The outages on record are going to open the ground of {ground.title.words}",
        f"AEMO may then terminate from {long_date(ground.opened)}, in {counted(days_left, 'day')}",
        "warn the provider, and record the restoration if the service comes back sooner",
    )


def _describe_margin(replay: Replay, window: Window) -> Briefing:
    form, noun = replay.contract.form, noun_for(replay.ledger.intervals.length)
    return Briefing(
        f"The service was unavailable for {counted(window.unavailable, noun)} in the last "
        f"{form.availability_window}, against a limit of {form.unavailable_limit_pct}%",
        f"that leaves {counted(window.to_spare, noun)} to spare",
        "warn the provider that a further outage may let AEMO terminate",
    )
