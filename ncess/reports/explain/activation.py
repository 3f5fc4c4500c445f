"""An activation: the whole baseline worksheet, then what was delivered."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction

from ncess.reports.explain.prices import figure
from ncess.reports.explain.story import Explanation, during
from ncess.reports.service import signed
from ncess_domain.calendar import when
from ncess_domain.events.activation import ActivationNoticeCancelled, EvidenceAccepted
from ncess_domain.events.base import Event
from ncess_domain.exact import cents, counted, dollars, plain
from ncess_domain.forms.codes import Topic
from ncess_domain.forms.interpretations import RrmseDenominator, ShortNotice
from ncess_domain.history.view import Entry
from ncess_domain.wording import name_a_few
from projections.contract.delivery.baselines import Adjustment, Baseline, Considered
from projections.contract.delivery.measurement import Delivered, Delivery, DeliveryOutcome
from projections.contract.doubts.caveats import caveats_of, in_words
from projections.contract.replay import Replay

COLUMNS_A_TABLE = 8  # of intervals, so that a table of readings fits the page
POINTS_NAMED = 5

_OUTCOMES: Mapping[DeliveryOutcome, str] = {
    "delivered": "which is enough",
    "under-delivery": "which is under-delivery",
    "excused": "which is too little, but excused because it {}",
}


def explain(replay: Replay, name: str) -> Explanation:
    contract, activation = replay.contract, replay.contract.activations[name]
    story = Explanation(subject="activation", activation=name, purpose=activation.purpose)
    text = f"Dated {when(activation.entry.at)}, it runs {during(activation.start, activation.end)}."
    clause = contract.clause_of(activation.entry)
    story.say("Activation", text, clause, activation.events)
    if (delivery := replay.deliveries.get(name)) is None:
        story.say("Baseline", "It hasn't begun, so it has no baseline yet.", clause, [name])
        return story

    _baseline(story, replay, delivery.baseline)
    clause, outcomes = (
        contract.form.clauses[Topic.DELIVERY],
        [e.outcome for e in delivery.intervals],
    )
    counts = ", ".join(f"{outcomes.count(each)} {each}" for each in dict.fromkeys(outcomes))
    text = (
        f"Delivered is the meter's distance from the baseline, as MW, between 0 and what is "
        f"required; {plain(delivery.tolerance * 100)}% of that is enough. "
        f"Intervals: {counts or 'none ended'}."
    )
    if at_the_end := sum(map(delivery.has_end_value, delivery.intervals)):
        text += (
            f" The SCADA value at the interval's end decides {counted(at_the_end, 'interval')}. "
            "The table shows it as the energy that those MW would give over the interval."
        )
    story.say("Delivery", text, clause, delivery.events)
    start, end = activation.start, activation.end
    earned = [each for each in replay.charges if each.span and start <= each.span[0] < end]
    amount = cents(sum(charge.amount for charge in earned))
    mwh = plain(sum((charge.quantity for charge in earned), Fraction(0)))
    by_price: dict[Fraction, Fraction] = {}
    for charge in earned:
        by_price[charge.price] = by_price.get(charge.price, Fraction(0)) + charge.quantity
    sums = " + ".join(f"{figure(each)} MWh × ${figure(price)}" for price, each in by_price.items())
    text = f"{mwh} MWh is paid for, which earns {dollars(amount)}{sums and f': {sums}'}."
    if delivery.at_own_cost:
        text = "It is at the provider's own cost, and earns nothing."
    elif contract.form.activations_are_paid and not delivery.earns_at(start):
        text += f" {ShortNotice.VOIDS.sentence}"
    story.say("Money", text, contract.form.clauses[Topic.PAYMENT], activation.events)
    story.summary["activation_payment"] = amount
    doubts = [doubt for doubt in replay.doubts.all if doubt.event == name]
    doubts += [doubt for doubt in replay.doubts.during(start, end) if doubt not in doubts]
    story.summary |= {"final": not doubts, "caveats": caveats_of(doubts)}
    if doubts:
        story.say("Not final", in_words(doubts), clause, [doubt.event for doubt in doubts])
    for accepted in replay.view.naming(EvidenceAccepted, "activation").get(name, ()):
        text = f"On {accepted.at.date()}, AEMO decided to settle it on the readings then held."
        story.say("Accepted", text, contract.clause_of(accepted), [accepted.name])
    columns = "start preliminary_mwh baseline_mwh metered_mwh required_mw delivered_mw outcome"
    story.table("Delivery", columns.split(), _delivered(replay, delivery))
    return story


def called_off(replay: Replay, entry: Entry[Event]) -> Explanation:
    story = Explanation(subject="activation", activation=entry.name)
    cancellation = replay.view.naming(ActivationNoticeCancelled, "activation")[entry.name][0]
    text = f"Dated {when(entry.at)}, it was cancelled before it began."
    story.say("Activation", text, replay.contract.clause_of(entry), [entry.name, cancellation.name])
    return story


def delivery_statement(replay: Replay, delivery: Delivery, each: Delivered) -> str:
    name = delivery.activation.name
    called = f"{name} required {plain(each.required_mw)} MW at {each.start:%H:%M}."
    if each.metered_mwh is None:
        return f"{called} It can't be measured without its own reading."
    if each.delivered_mw is None:
        return f"{called} It can't be measured without a reading that the baseline needs."
    estimated = " (estimated)" if each.estimated else ""
    shows = (
        f"The meter shows {_shown(replay, each.metered_mwh)} MWh{estimated} against a "
        f"baseline of {_shown(replay, each.baseline_mwh)} MWh"
    )
    if delivery.has_end_value(each) and each.baseline_mwh is not None:
        hours = delivery.look_back.hours
        shows = (
            f"SCADA shows {_shown(replay, each.metered_mwh / hours)} MW{estimated} at the "
            f"interval's end, against a baseline of {_shown(replay, each.baseline_mwh / hours)} MW"
        )
    return (
        f"{called} {shows}, so {plain(each.delivered_mw)} MW "
        f"was delivered, {_OUTCOMES[each.outcome].format(delivery.excuse(each.start))}: "
        f"the least is {plain(delivery.tolerance * each.required_mw)} MW."
    )


def _shown(replay: Replay, mwh: Fraction | None) -> str:
    return plain(signed(replay, mwh) or 0)


def _baseline(story: Explanation, replay: Replay, baseline: Baseline) -> None:
    contract, clause = replay.contract, replay.contract.form.clauses[Topic.BASELINE]
    points = sorted(baseline.points)
    positive = "Injection" if contract.form.shown_sign > 0 else "Withdrawal"
    text = f"The sum of {name_a_few(points, POINTS_NAMED)}, in MWh, with {positive} positive."
    designated = [contract.points.step_at(baseline.activation.start).entry.name]
    story.say("Points", text if points else "No point is designated.", clause, designated)
    for decision in baseline.set_aside:
        text = f"AEMO set aside {', '.join(decision.event.points)} for this activation."
        story.say("Set aside", text, contract.clause_of(decision), [decision.name])
    if baseline.substitute:
        substitute = [baseline.substitute.name]
        story.say("Redetermined", "AEMO has substituted figures.", clause, substitute)
    if baseline.method == "fixed":
        text = f"It is fixed at {plain(contract.terms.baseline_mw or 0)} MW."
        story.say("Baseline", text, clause, [contract.opening.name])
    if baseline.method == "ten-day":
        _steps(story, replay, baseline)


def _steps(story: Explanation, replay: Replay, baseline: Baseline) -> None:
    clause, days = replay.contract.form.clauses[Topic.BASELINE], baseline.selected_days
    passed_over = len(baseline.considered) - len(days)
    text = f"{len(days)} days are selected, and {passed_over} passed over."
    own = [baseline.activation.name]
    story.say("Step 1", text, clause, [*own, *(n for d in baseline.considered for n in d.events)])
    story.table("Step 1: days considered", Considered._fields, baseline.considered)
    text = "The preliminary quantity is their mean for each time of day."
    story.say("Step 2", text, clause, baseline.events())
    window = baseline.activation.start, baseline.activation.end
    _readings(story, replay, "Step 2: readings", baseline, window, days)

    if accuracy := baseline.accuracy:
        verdict = "is flagged" if accuracy.flagged else f"is under {accuracy.limit_pct}%"
        text = f"Against {accuracy.days} ordinary days the RRMSE is {plain(accuracy.rrmse_pct)}%"
        name = RrmseDenominator.interpretation
        text += f", which {verdict}. {replay.contract.choices[name].sentence}"
        story.say("Step 3", text, clause, [*own, replay.contract.settled_by(name)])
    else:
        story.say("Step 3", "The RRMSE can't be worked out.", clause, own)

    if adjustment := baseline.adjustment:
        story.say("Step 4", _adjusted(replay, baseline, adjustment), clause, [adjustment.source])
    first = baseline.first_of_day
    days = [*first.selected_days, first.day]
    _readings(story, replay, "Step 4: readings", first, first.adjustment_window, days)

    if baseline.values:
        text = "The baseline is the preliminary quantity plus the adjustment."
    else:
        lacking = ", ".join(map(str, sorted(baseline.days_lacking()))) or "any selected day"
        text = f"There is no baseline: readings are missing on {lacking}."
    story.say("Step 5", text, clause, own)


def _adjusted(replay: Replay, baseline: Baseline, adjustment: Adjustment) -> str:
    raw, used = _shown(replay, adjustment.uncapped), _shown(replay, adjustment.mwh)
    if baseline.substitute and baseline.substitute.event.adjustment_mwh is not None:
        origin = "AEMO set it."
    else:
        hours = during(*baseline.first_of_day.adjustment_window)
        origin = f"On average the meter lay {raw} MWh from the selected days' mean {hours}."
    capped = (
        f", capped at {100 * baseline.variables.adjustment_cap}% of the MSQ" if raw != used else ""
    )
    own = adjustment.source == baseline.activation.name
    reused = "" if own else f", as for {adjustment.source}"
    return f"{origin} The adjustment is {used} MWh{capped}{reused}."


def _readings(
    story: Explanation,
    replay: Replay,
    title: str,
    baseline: Baseline,
    window: tuple[datetime, datetime],
    days: Iterable[date],
) -> None:
    rows: list[tuple[object, Sequence[Fraction | None]]]
    rows = [(day, baseline.readings(day, window)) for day in days]
    if means := baseline.means(window):
        rows.insert(len(baseline.selected_days), ("mean", means))
    step: timedelta = baseline.activation.step
    starts = [window[0] + number * step for number in range((window[1] - window[0]) // step)]
    for first in range(0, len(starts), COLUMNS_A_TABLE):
        part = slice(first, first + COLUMNS_A_TABLE)
        story.table(
            f"{title} from {when(starts[first])}" if starts[COLUMNS_A_TABLE:] else title,
            ("day", *(f"{start:%H:%M}" for start in starts[part])),
            ((label, *(signed(replay, mwh) for mwh in values[part])) for label, values in rows),
        )


def _delivered(replay: Replay, delivery: Delivery) -> Iterator[Sequence[object]]:
    preliminary = delivery.baseline.preliminary if delivery.baseline.method == "ten-day" else None
    for number, each in enumerate(delivery.intervals):
        energy = preliminary[number] if preliminary else None, each.baseline_mwh, each.metered_mwh
        shown = (signed(replay, mwh) for mwh in energy)
        yield each.start, *shown, each.required_mw, each.delivered_mw, each.outcome
