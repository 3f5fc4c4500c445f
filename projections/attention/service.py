"""Lists what stands in the way of a contract's service: an outage, no windows, or a weak test.

The window is the hours of each day in which the service is owed. AEMO, the market operator, may
publish one for each day, and the contract's standing window applies to any other day. The ledger
has the state of each interval. A reserve agreement's "reserve" is the MW contracted for, which a
test has to prove. A `Replay` holds all that is worked out from one contract's events.
"""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import partial

from ncess_domain.calendar import DAY, NEVER, TICK, add_months, days_between
from ncess_domain.codes import Cause
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import format_quantity
from ncess_domain.history.spans import Span
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.lost_earnings import describe_loss
from projections.contract.availability.ledger import Ledger, next_interval
from projections.contract.msq import best_test_if_short
from projections.contract.replay import Replay
from projections.contract.term.intervals import published_windows

WINDOWS_WARNING = timedelta(days=7)
FIRST_INTERVAL = range(1)  # ledger methods take a range of positions; this is position 0 alone


def upcoming_interval(replay: Replay) -> Ledger | None:
    """Return a ledger that opens with the running or next interval, or None if none is owed."""
    return None if replay.term.ended else next_interval(replay.contract, replay.term, replay.ledger)


def outages_over(upcoming: Ledger) -> tuple[Sequence[Cause], list[Span]]:
    """Return why a ledger's first interval is unavailable, and the outages that cover it."""
    causes = next(upcoming.runs(FIRST_INTERVAL)).causes
    return causes, [span for cause in causes for span in upcoming.spans_over(cause, FIRST_INTERVAL)]


def present_outage(replay: Replay) -> AttentionItems:
    """Yield an item if the service is unavailable in the interval that is running, or is next."""
    upcoming = replay.once(upcoming_interval)
    if upcoming is None or replay.term.state != "active":
        return
    causes, outages = outages_over(upcoming)
    if causes:
        earliest = min(outages)  # spans compare by their start
        clauses = replay.contract.form.clauses
        yield AttentionItem(
            kind=AttentionKind.OUT_NOW,
            subject=earliest.events[0],
            since=min(earliest.start.date(), replay.view.today),
            party="provider",
            clause=", ".join(distinct(clauses[cause] for cause in causes)),
            events=distinct(name for outage in outages for name in outage.events),
            describe=partial(_describe_outage, replay, causes, outages),
        )


def _describe_outage(replay: Replay, causes: Sequence[Cause], outages: Sequence[Span]) -> Briefing:
    start, end = min(outages).start, max(outage.end for outage in outages)
    why = ", ".join(cause.words for cause in causes)
    happened = f"The service is out from {long_date(start)} ({why})"
    if end < NEVER:
        happened += f" until {end:%H:%M} on {long_date(end)}"
        next_step = "don't count on it until then"
    elif Cause.FAILED_TEST in causes:
        next_step = "call a further test, or record that AEMO considers it available again"
    else:
        next_step = "ask the provider when it will be back, and record the restoration"
    loss = describe_loss(replay, outages, only_unavailable=True)
    return Briefing(happened, f"that has so far cost the provider {loss}", next_step)


def windows_running_out(replay: Replay) -> AttentionItems:
    """Yield an item if windows were published for a month in a row, and end within 7 days.

    It stays once they have ended, until more are published or the contract ends. A day or two that
    is published on its own, after a gap, doesn't hide the gap.
    """
    contract, today = replay.contract, replay.view.today
    publications = published_windows(contract)
    if not publications or replay.term.ended:
        return
    runs = _runs_of_days(contract, publications)
    # A run counts as a month if it has 30 days, or covers a shorter calendar month.
    ends_of_long_runs = [
        last for first, last in runs if last + DAY >= min(add_months(first, 1), first + 30 * DAY)
    ]
    if not ends_of_long_runs:
        return
    # Publishing may have resumed after a gap, for less than a month so far.
    ends_of_begun_runs = [last for first, last in runs if first <= today]
    last_published = max([*ends_of_long_runs, *ends_of_begun_runs])
    last_day_of_term = contract.market.trading_day(replay.term.ends_at - TICK)
    days_left_over = days_between(last_published + DAY, last_day_of_term + DAY)
    if last_published - today > WINDOWS_WARNING:
        return
    if not any(map(contract.terms.is_service_day, days_left_over)):
        return
    publication = publications[last_published]
    yield AttentionItem(
        kind=AttentionKind.WINDOWS_RUN_OUT,
        since=max(last_published - WINDOWS_WARNING, publication.at.date()),
        party="AEMO",
        due=last_published,
        clause=contract.clause_of(publication),
        events=(publication.name,),
        describe=partial(
            Briefing,
            f"The published windows {'ended' if last_published < today else 'end'} on "
            f"{long_date(last_published)}",
            f"later days are paid and judged on the standing window, {contract.service_window}, "
            "which may be the wrong hours",
            "import the next windows",
        ),
    )


def _runs_of_days(contract: Contract, days: Collection[date]) -> list[tuple[date, date]]:
    """Return the first and last day of each run of days that skips no day of service, in order."""
    runs: list[tuple[date, date]] = []
    for day in sorted(days):
        if runs and not any(
            map(contract.terms.is_service_day, days_between(runs[-1][1] + DAY, day))
        ):
            runs[-1] = runs[-1][0], day
        else:
            runs.append((day, day))
    return runs


def short_reserve_test(replay: Replay) -> AttentionItems:
    """Yield the best reserve test if even that fell short, while AEMO may still cut the reserve."""
    contract = replay.contract
    best_test = None if replay.term.ended else best_test_if_short(contract)
    if best_test:
        reached_mw, reserve_mw = best_test.event.mw, contract.msq.last
        yield AttentionItem(
            kind=AttentionKind.RESERVE_TEST_SHORT,
            subject=best_test.name,
            since=best_test.at.date(),
            party="AEMO",
            clause=contract.clause_of(best_test),
            events=(best_test.name,),
            describe=partial(
                Briefing,
                f"The best test reached {format_quantity(reached_mw)} MW of "
                f"{format_quantity(reserve_mw)} MW",
                "AEMO is paying for reserve that no test has proven",
                "record a further test, or reduce the reserve to what was reached",
            ),
        )
