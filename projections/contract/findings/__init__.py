"""Lists what happened under a contract but shouldn't have, for the `findings` report and receipts.

ncess records what the parties really did, even where that broke the contract. A finding flags such
an event, and changes no figure. A `Replay` holds all that is worked out from one contract's events.
`replay.once(f)` returns `f(replay)`, and caches it. A call, or activation, tells the provider to
deliver, and is measured against a baseline: what the meter would have read anyway. A decision is an
act of the buyer that needs a justification, such as a termination.

Each module of this package checks one subject:

- `activations`: calls on the provider that broke the agreed limits.
- `measurement`: baselines and meter readings that may measure a call wrongly.
- `security`: the provider's guarantee, and what was recovered under it.
- `money`: invoices, payments and missing prices.
- `reserve`: the rules that only reserve agreements have.
- `notices`: notices that were late, incomplete, ineffective or wrongly served.
- `service_tests`: tests and demonstrations.
- `term`: conditions, registration, the quantity and the contract's dates.
"""

from collections.abc import Callable, Iterable, Sequence
from datetime import datetime
from itertools import chain

from ncess_domain.events.base import FormalNotice
from projections.contract.analyses.decisions import Decision, decisions, judged_alike_until
from projections.contract.delivery.measurement import Delivery
from projections.contract.findings.activations import activation_findings
from projections.contract.findings.measurement import missing_reading_findings, unreliable_baselines
from projections.contract.findings.money import money_findings
from projections.contract.findings.notices import notice_findings
from projections.contract.findings.reserve import reserve_findings
from projections.contract.findings.security import security_findings
from projections.contract.findings.service_tests import service_test_findings
from projections.contract.findings.term import term_findings
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag, flag_events_out_of_order, flag_late_events


def findings(replay: Replay) -> list[Finding]:
    """Return all of a contract's findings, in time order."""
    return _in_time_order(
        _unsupported_decisions(replay.once(decisions)),
        replay.once(_findings_on_calls),
        unreliable_baselines(replay, replay.deliveries.values()),
        replay.once(_other_findings),
    )


def findings_after(replay: Replay, moment: datetime) -> Findings:
    """Yield the `findings` that are dated after a moment, in no order, and the quickest first.

    The slow checks are made only on the calls and the decisions that are late enough. A
    finding on an invoice that isn't final doesn't say how far its amount may move.
    """

    def candidates() -> Findings:
        yield from money_findings(replay, after=moment, with_ranges=False)
        yield from replay.once(_findings_on_the_security_and_readings)
        yield from replay.once(_findings_on_notices_and_dates)
        calls = replay.contract.activations.values()
        if any(call.entry.at > moment for call in calls):
            yield from replay.once(_findings_on_calls)
        yield from _unsupported_decisions(decisions(replay, since=moment))
        deliveries = replay.deliveries.values()
        recent = [delivery for delivery in deliveries if delivery.activation.entry.at > moment]
        yield from unreliable_baselines(replay, recent)

    if not _has_anything_to_flag_after(replay, moment):
        return iter(())
    return (finding for finding in candidates() if finding.at > moment)


def _has_anything_to_flag_after(replay: Replay, moment: datetime) -> bool:
    """Say whether a finding could be dated after a moment.

    A finding is dated at an event or at its receipt, unless the event's own date can't be right.
    """
    contract, view = replay.contract, replay.view
    return (
        max(view.opening.at, view.entries[-1].at) > moment
        or any(contract.received(notice) > moment for notice in view.of(FormalNotice))
        or bool(replay.doubts.misdated)
    )


def findings_added(before: Replay, after: Replay) -> list[Finding]:
    """Return the `findings` that `after` has and `before` lacks. Both are as at the same moment.

    Decisions and baselines are slow to check, so skip those that are the same in both replays.
    """
    return _in_time_order(
        _newly_unsupported_decisions(before, after),
        without_old(after.once(_findings_on_calls), lambda: before.once(_findings_on_calls)),
        without_old(
            list(unreliable_baselines(after, _unshared_deliveries(after, before))),
            lambda: unreliable_baselines(before, _unshared_deliveries(before, after)),
        ),
        without_old(after.once(_other_findings), lambda: before.once(_other_findings)),
    )


def without_old(
    found: Sequence[Finding], find_old: Callable[[], Iterable[Finding]]
) -> list[Finding]:
    """Return the findings in `found` that aren't among those that `find_old` returns.

    `find_old` may be slow, so it isn't called if `found` is empty.
    """
    old_findings = set(find_old()) if found else set()
    return [finding for finding in found if finding not in old_findings]


def _newly_unsupported_decisions(before: Replay, after: Replay) -> list[Finding]:
    """Return the findings on the buyer's decisions that only the later replay has."""
    # The new events can't affect a decision made before this time, so those are skipped.
    since = judged_alike_until(before, after)
    flagged = list(_unsupported_decisions(decisions(after, since)))
    # It only matters how a decision was judged before if it is flagged now.
    names = {finding.ref for finding in flagged}  # of the flagged decisions' events
    return without_old(
        flagged, lambda: _unsupported_decisions(decisions(before, since, only=names))
    )


def _unshared_deliveries(replay: Replay, other: Replay) -> list[Delivery]:
    """Return a replay's measurements of its calls, except those that the other replay shares.

    Replays reuse the very same Delivery object for a call that is unchanged, hence the test of
    identity. A replay with no meter readings has no baseline findings, so it counts as sharing
    none.
    """
    theirs = other.deliveries if other.has_readings else {}
    return [ours for name, ours in replay.deliveries.items() if ours is not theirs.get(name)]


def _in_time_order(*groups: Iterable[Finding]) -> list[Finding]:
    """Merge groups of findings. Those that have the same time stay in the order given."""
    return sorted(chain(*groups), key=lambda finding: finding.at)


def _findings_on_calls(replay: Replay) -> list[Finding]:
    """Return the findings on activations as a list, since `once` can't cache a generator."""
    return list(activation_findings(replay))


def _other_findings(replay: Replay) -> list[Finding]:
    """Return the findings that aren't on decisions, calls or baselines."""
    return [
        *replay.once(_findings_on_the_security_and_readings),
        *money_findings(replay),
        *replay.once(_findings_on_notices_and_dates),
    ]


def _findings_on_the_security_and_readings(replay: Replay) -> list[Finding]:
    return [*missing_reading_findings(replay), *security_findings(replay)]


def _findings_on_notices_and_dates(replay: Replay) -> list[Finding]:
    """Return the findings on instructions, notices, tests and terms, and on events' dates."""
    contract = replay.contract
    return [
        *reserve_findings(replay),
        *notice_findings(replay),
        *service_test_findings(replay),
        *term_findings(replay),
        *flag_late_events(contract, replay.deadlines),
        *flag_events_out_of_order(contract),
        *_impossible_dates(replay),
    ]


def _unsupported_decisions(judged: Iterable[Decision]) -> Findings:
    """Flag each reduction, forfeiture, test result or termination that the facts don't support.

    A decision needs a "ground": a reason that the contract allows. It is judged twice: on what was
    known when it was made (`held_then`), and on today's data (`holds_with_hindsight`).
    A termination that has its ground is still flagged if the buyer had already used that ground.
    """
    for decision in judged:
        noun = decision.decision.replace("-", " ")  # the kind of decision, in words
        # A verdict of None means that the meter readings can't settle it, so nothing is flagged.
        if decision.held_then is False:
            message = f"This {noun} lacked its ground when it was made. {decision.detail}"
        elif decision.holds_with_hindsight is False:
            message = f"This {noun} lacks its ground on today's data. {decision.detail}"
        elif decision.answered_by:
            # The buyer had already responded to this ground by cutting the contracted MW.
            message = f"{decision.detail} Take advice before relying on this termination."
        else:
            continue
        yield Finding(decision.at, decision.ref, decision.clause, message, decision.events)


def _impossible_dates(replay: Replay) -> Findings:
    """Flag each stored event that has a date far outside the contract, such as a mistyped year.

    A new event with such a date is refused, but one that is already stored can only be flagged.
    """
    contract, view = replay.contract, replay.view
    for entry, faults in replay.doubts.misdated:
        problems = " ".join(fault.problem for fault in faults)
        message = (
            f"This event has a date that can't be right. {problems} Correct it with an event "
            f"that has `amends: {entry.name}`, or retract it."
        )
        finding = flag(entry, contract.clause_of(entry), message)
        # A finding normally has its event's date, but a date far in the future would hide it. So
        # date it no later than the event's recording, or than the time being reported (`as_at`).
        recorded_at = contract.market.local(view.recorded_at.get(entry.version, entry.at))
        yield finding._replace(at=min(entry.at, recorded_at, view.as_at))
