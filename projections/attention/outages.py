"""Lists the outages that have run past their expected end, for a contract or a facility.

An outage is open if its notice gave no end, and no restoration has been recorded since. Its notice
may give `expected_until`, an estimate that ends nothing. A replay holds all that is worked out from
one history's events, as at the time of a report. A `Span` is a stretch of time.
"""

from datetime import date
from functools import partial

from ncess_domain.calendar import NEVER, end_of
from ncess_domain.codes import Cause
from ncess_domain.events.availability import AvailabilityRestored, UnavailabilityNotified
from ncess_domain.history.spans import Span
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.lost_earnings import describe_loss
from projections.contract.availability.causes import until_restored
from projections.contract.replay import Replay
from projections.replays import AnyReplay, has_ended


def overrun_outages(replay: AnyReplay) -> AttentionItems:
    """Yield each open outage that has passed its expected end. A bare date takes in all its day."""
    if has_ended(replay):
        return
    for outage in _open_outages(replay):
        notice = replay.view.find(outage.events[0])
        if notice is None or not isinstance(notice.event, UnavailabilityNotified):
            continue  # a reserve's advice of its available MW is an outage too, but expects no end
        expected_until = notice.event.expected_until
        if expected_until and end_of(expected_until) < replay.view.as_at:
            yield AttentionItem(
                kind=AttentionKind.OUTAGE_OVERRUN,
                subject=notice.name,
                since=end_of(expected_until).date(),
                party="provider" if isinstance(replay, Replay) else "participant",
                clause=replay.aggregate.clause_of(notice),
                events=outage.events,
                describe=partial(_describe, replay, outage, expected_until),
            )


def _open_outages(replay: AnyReplay) -> list[Span]:
    """Return the notified outages that have no end. Each one's first event is its notice."""
    if isinstance(replay, Replay):
        outages = replay.ledger.spans(Cause.NOTIFIED)
    else:
        notices = replay.view.of(UnavailabilityNotified)
        restorations = replay.view.of(AvailabilityRestored)
        outages = [outage for _notice, outage in until_restored(notices, restorations)]
    return [outage for outage in outages if outage.end >= NEVER]


def _describe(replay: AnyReplay, outage: Span, expected_until: date) -> Briefing:
    if isinstance(replay, Replay):
        loss = describe_loss(replay, [outage], only_unavailable=True)
        cost, party = f"it has so far cost the provider {loss}", "provider"
    else:
        cost, party = "the facility can't be tested while it lasts", "participant"
    return Briefing(
        f"The outage {outage.events[0]} was expected to end on {long_date(expected_until)}, and is "
        "still open",
        cost,
        f"ask the {party} whether it is over, and record the restoration or a new estimate",
    )
