"""Lists a contract's calls that fell short, and those that can't be measured or paid for yet.

A call, or activation, tells the provider to deliver. It may be for the service itself, or be a test
or a demonstration. Its `Delivery` is what the meter shows. AEMO, the market operator, may also rule
that a call wasn't complied with, or that a test failed. A `Doubt` is a reason why money isn't
final, and its caveat says which. A `Replay` holds all that is worked out from one contract's
events, as at the time of the report (the as-at).
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from functools import partial

from ncess_domain.calendar import NEVER, TICK, start_of
from ncess_domain.codes import Caveat, Ground, Topic
from ncess_domain.contract.activations import Activation
from ncess_domain.events.activation import ActivationNonComplianceDetermined, ServiceTestFailed
from ncess_domain.events.base import Import
from ncess_domain.exact import counted, format_quantity
from ncess_domain.history.spans import Span
from ncess_domain.history.view import View, distinct, names_of
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.attention.lost_earnings import describe_loss, noun_for
from projections.attention.money import remedies_for
from projections.contract.availability.causes import lost_to_shortfalls, span_lost_to_failure
from projections.contract.delivery.measurement import Delivery
from projections.contract.doubts.caveats import Doubt, caveats_of
from projections.contract.replay import Replay
from projections.replays import AnyReplay

LISTED_FOR = timedelta(days=30)
_NOUNS = {"service": "activation", "test": "test", "demonstration": "demonstration"}


def failure_listed_from(replay: AnyReplay, ended: datetime, sources: Iterable[str]) -> datetime:
    """Return when a failed call's 30 days start: at its end, or when its readings were stored.

    `sources` names the events that its measurement rests on. Readings that were stored after the
    as-at are passed over, so that a look at the past isn't filled with every call before it.
    """
    view, market = replay.view, replay.aggregate.market
    imports = (entry for entry in map(view.find, sources) if entry)
    # Times in a view are whole seconds, so an import has to count from the start of its second.
    stored_at = (
        market.to_the_second(view.recorded_at.get(entry.version, entry.at))
        for entry in imports
        if isinstance(entry.event, Import)
    )
    return max([ended, *(moment for moment in stored_at if moment <= view.as_at)])


def is_recent(view: View, listed_from: datetime) -> bool:
    """Say whether the 30 days for which a failure is listed are still running."""
    return view.as_at - listed_from < LISTED_FOR


def failed_calls(replay: Replay) -> AttentionItems:
    """Yield each activation, test or demonstration that fell short, for 30 days."""
    view = replay.view
    if not replay.deliveries:
        return
    # With no readings stored lately, only a call that ended lately can be listed.
    latest_import = failure_listed_from(replay, datetime.min, names_of(*view.of(Import)))
    has_recent_readings = is_recent(view, latest_import)
    rulings = _rulings_of_failure(replay)
    for name, delivery in replay.deliveries.items():
        call = delivery.activation
        if not (has_recent_readings or is_recent(view, call.end)):
            continue
        if not (name in rulings or _fell_short(replay, delivery)):
            continue
        sources = delivery.sources(call.start, call.end) if delivery.has_readings else ()
        measured_from = (*sources, *delivery.events) if delivery.has_readings else ()
        if is_recent(view, failure_listed_from(replay, call.end, measured_from)):
            yield AttentionItem(
                kind=AttentionKind.CALL_FAILED,
                subject=name,
                since=min((call.end - TICK).date(), view.today),
                party="AEMO",
                clause=replay.contract.clause_of(call.entry),
                events=distinct([*call.events, *sources, *rulings.get(name, ())]),
                describe=partial(_describe_failure, replay, delivery, rulings.get(name, ())),
            )


def failures_without_a_call(replay: Replay) -> AttentionItems:
    """Yield each test that AEMO ruled failed, but for which no activation is on record."""
    failures = replay.view.of(ServiceTestFailed)
    matched = {ruling.name for ruling, _test in replay.tests.results} if failures else ()
    for failure in failures:
        failed_at = start_of(failure.event.from_)
        if failure.name not in matched and is_recent(replay.view, failed_at):
            yield AttentionItem(
                kind=AttentionKind.CALL_FAILED,
                subject=failure.name,
                since=failed_at.date(),
                party="AEMO",
                clause=replay.contract.clause_of(failure),
                events=(failure.name,),
                describe=partial(_describe_ruling, replay, failure.name, failed_at),
            )


def calls_awaiting_readings(replay: Replay) -> AttentionItems:
    """Yield each call that has ended and can't be measured, or whose money waits on a caveat."""
    if not replay.deliveries:
        return
    doubts_by_call: dict[str, list[Doubt]] = defaultdict(list)
    for doubt in replay.doubts.all:
        doubts_by_call[doubt.event].append(doubt)
    clause = replay.contract.form.clauses[Topic.DELIVERY]
    for name, delivery in replay.deliveries.items():
        call = delivery.activation
        if call.end > replay.view.ended_by:
            continue
        doubts = doubts_by_call.get(name, [])
        if doubts or (any(delivery.unmeasured()) and not _is_settled_unmeasured(replay, delivery)):
            yield AttentionItem(
                kind=AttentionKind.AWAITS_METER,
                subject=name,
                since=(call.end - TICK).date(),
                party="AEMO",
                clause=clause,
                events=call.events,
                describe=partial(_describe_wait, replay, delivery, doubts),
            )


def _rulings_of_failure(replay: Replay) -> dict[str, list[str]]:
    """Return the names of AEMO's rulings that a call failed, by the call's name."""
    view = replay.view
    non_compliances = view.grouped_by_reference(ActivationNonComplianceDetermined, "activation")
    rulings = {call: [ruling.name for ruling in group] for call, group in non_compliances.items()}
    if view.of(ServiceTestFailed):
        for ruling, test in replay.tests.results:
            if isinstance(ruling.event, ServiceTestFailed):
                rulings.setdefault(test.name, []).append(ruling.name)
    return rulings


def _fell_short(replay: Replay, delivery: Delivery) -> bool:
    """Say whether the meter shows that a call failed. A trial is judged as a whole."""
    call = delivery.activation
    if call.purpose == "service":
        return delivery.fell_short
    indication, _why = replay.tests.indicated(call.name)
    return indication == "failed"


def _is_settled_unmeasured(replay: Replay, delivery: Delivery) -> bool:
    """Say whether a call needs no readings: it moves no money, and is ruled on or is past use."""
    if not delivery.at_own_cost:
        return False
    name = delivery.activation.name
    return replay.term.ended or any(test.name == name for _ruling, test in replay.tests.results)


def _title(call: Activation) -> str:
    return f"The {_NOUNS[call.purpose]} {call.name} on {long_date(call.start)}"


def _describe_failure(replay: Replay, delivery: Delivery, rulings: Sequence[str]) -> Briefing:
    contract, call = replay.contract, delivery.activation
    happened = f"{_title(call)} {_describe_shortfall(replay, delivery, rulings)}"
    if call.is_demonstration:
        cost = "it can't satisfy the condition that the service be demonstrated"
        if replay.term.starts_at or replay.term.ended:
            return Briefing(happened, cost, "check that no condition was accepted on its evidence")
        return Briefing(happened, cost, "ask the provider to hold another")
    if delivery.at_own_cost:
        cost = "it moves no money, but leaves the reserve unproven"
        return Briefing(happened, cost, "ask for a further test, or consider reducing the reserve")

    lost_spans = lost_to_shortfalls(contract, replay.term, [delivery])
    if rulings and call.purpose == "test":
        lost_spans.append(span_lost_to_failure(contract, call.start, call.name))
    elif rulings:
        lost_spans.append(Span(call.start, call.end, call.events))
    cost = f"it has cost the provider {describe_loss(replay, lost_spans, only_unavailable=True)}"
    if replay.term.ended:
        next_step = "check that the invoice allows for it"
    elif call.purpose == "test" and rulings:
        next_step = _step_after_a_failed_test(lost_spans[-1])
    elif call.purpose == "test":
        next_step = "check the readings, and see that AEMO's determination is recorded"
    elif Ground.NON_DELIVERY in contract.form.grounds:
        next_step = "ask the provider why, and decide whether to terminate for non-delivery"
    else:
        next_step = "ask the provider why, and consider requiring a test"
    return Briefing(happened, cost, next_step)


def _describe_shortfall(replay: Replay, delivery: Delivery, rulings: Sequence[str]) -> str:
    """Say how far a call fell short, as the meter shows it or else as AEMO ruled."""
    call = delivery.activation
    if delivery.fell_short:
        short = [
            interval for interval in delivery.intervals if interval.outcome == "under-delivery"
        ]
        worst = min(short, key=lambda interval: (interval.delivered_mw or 0) - interval.required_mw)
        return (
            f"fell short in {len(short):,} of {counted(call.length, noun_for(call.step))}, "
            f"at worst giving {format_quantity(worst.delivered_mw or 0, 3)} MW of "
            f"{format_quantity(worst.required_mw, 3)} MW"
        )
    if rulings:
        return f"failed, as AEMO determined in {', '.join(rulings)}"
    _indication, why = replay.tests.indicated(call.name)
    return f"failed ({why[0].lower()}{why[1:].removesuffix('.')})"


def _describe_ruling(replay: Replay, ruling: str, failed_at: datetime) -> Briefing:
    lost_span = span_lost_to_failure(replay.contract, failed_at, ruling)
    return Briefing(
        f"AEMO determined in {ruling} that a test failed on {long_date(failed_at)}",
        f"it has cost the provider {describe_loss(replay, [lost_span], only_unavailable=True)}",
        _step_after_a_failed_test(lost_span),
    )


def _step_after_a_failed_test(lost_span: Span) -> str:
    if lost_span.end < NEVER:
        return f"check that the invoice allows for the time lost up to {long_date(lost_span.end)}"
    return "see that a further test is passed, since the service is out until one is"


def _describe_wait(replay: Replay, delivery: Delivery, doubts: Sequence[Doubt]) -> Briefing:
    call = delivery.activation
    unmeasured = list(delivery.unmeasured())
    if unmeasured:
        happened = f"{_title(call)} can't be measured, because readings are missing"
    else:
        reasons = " and ".join(caveat.words for caveat in caveats_of(doubts))
        happened = f"{_title(call)} isn't settled, because of {reasons}"
    if not doubts:
        cost = "no money waits on it, but nobody can tell whether it was delivered"
    elif unmeasured:
        # Pricing each of what may be hundreds of calls would double the time that the list takes.
        length = sum((span.end - span.start for span in unmeasured), timedelta()) // call.step
        cost = f"the pay for {counted(length, noun_for(call.step))} may yet change or be lost"
    else:
        cost = "the money that depends on it can't safely be invoiced yet"
    return Briefing(happened, cost, remedies_for(doubts or [Doubt(Caveat.UNMEASURED, call.name)]))
