"""Explains an activation: its baseline, what was delivered in each interval, and what it earned.

An activation is a call from AEMO, the market operator, to deliver some MW. Delivery is the meter's
distance from a baseline, which estimates what the meter would have shown without the call. A
`Delivery` holds that measurement for a whole activation, and a `MeasuredInterval` for one interval.
Some contracts measure by an "end value": the MW that SCADA telemetry showed at the interval's end.

A `Replay` holds all that is worked out from one contract's events, and the contract's `form` is its
standard text. Each `_state_` function adds statements to an `Explanation`, by calling
`explanation.say(heading, text, clause cited, names of the events behind it)`.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction

from ncess.reports.explain.baseline import signed_text, state_baseline
from ncess.reports.explain.explanation import Explanation, during
from ncess.reports.explain.prices import format_number
from ncess.reports.service import with_shown_sign
from ncess_domain.calendar import format_time
from ncess_domain.codes import Topic
from ncess_domain.events.activation import ActivationNoticeCancelled, EvidenceAccepted
from ncess_domain.events.base import Event
from ncess_domain.exact import cents, counted, format_dollars, format_quantity
from ncess_domain.forms.interpretations import ShortNotice
from ncess_domain.history.view import Entry
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome, MeasuredInterval
from projections.contract.doubts.caveats import caveats_of, doubts_in_words
from projections.contract.replay import Replay

_OUTCOME_PHRASES: Mapping[DeliveryOutcome, str] = {
    "delivered": "which is enough",
    "under-delivery": "which is under-delivery",
    "excused": "which is too little, but excused because it {excuse}",
}


def explain(replay: Replay, name: str) -> Explanation:
    """Explain the named activation. One that hasn't begun has only its times."""
    activation = replay.contract.activations[name]
    clause = replay.contract.clause_of(activation.entry)
    explanation = Explanation(subject="activation", activation=name, purpose=activation.purpose)
    text = (
        f"Dated {format_time(activation.entry.at)}, it runs "
        f"{during(activation.start, activation.end)}."
    )
    explanation.say("Activation", text, clause, activation.events)

    delivery = replay.deliveries.get(name)
    if delivery is None:
        explanation.say("Baseline", "It hasn't begun, so it has no baseline yet.", clause, [name])
        return explanation
    state_baseline(explanation, replay, delivery.baseline)
    _state_outcomes(explanation, replay, delivery)
    _state_payment(explanation, replay, delivery)
    _state_finality(explanation, replay, delivery)
    _tabulate_intervals(explanation, replay, delivery)
    return explanation


def explain_cancelled(replay: Replay, entry: Entry[Event]) -> Explanation:
    """Explain an activation that was cancelled before it began, and so has nothing to measure."""
    explanation = Explanation(subject="activation", activation=entry.name)
    # Group the cancellations by the name in their field `activation`.
    by_activation = replay.view.grouped_by_reference(ActivationNoticeCancelled, "activation")
    cancellations = by_activation[entry.name]
    text = f"Dated {format_time(entry.at)}, it was cancelled before it began."
    events = [entry.name, cancellations[0].name]
    explanation.say("Activation", text, replay.contract.clause_of(entry), events)
    return explanation


def delivery_statement(replay: Replay, delivery: Delivery, interval: MeasuredInterval) -> str:
    """Say what one interval required and delivered, and whether that was enough.

    If a reading is missing, say instead that the interval can't be measured.
    """
    name, required_mw = delivery.activation.name, interval.required_mw
    requirement = f"{name} required {format_quantity(required_mw)} MW at {interval.start:%H:%M}."
    if interval.metered_mwh is None:
        return f"{requirement} It can't be measured without its own reading."
    if interval.delivered_mw is None:
        return f"{requirement} It can't be measured without a reading that the baseline needs."

    estimated = " (estimated)" if interval.estimated else ""
    if delivery.has_end_value(interval) and interval.baseline_mwh is not None:
        # An end value is held as the MWh that it would give over the interval, so convert it back.
        hours = delivery.look_back.hours  # the length of one interval
        comparison = (
            f"SCADA shows {signed_text(replay, interval.metered_mwh / hours)} MW{estimated} at the "
            "interval's end, against a baseline of "
            f"{signed_text(replay, interval.baseline_mwh / hours)} MW"
        )
    else:
        comparison = (
            f"The meter shows {signed_text(replay, interval.metered_mwh)} MWh{estimated} against a "
            f"baseline of {signed_text(replay, interval.baseline_mwh)} MWh"
        )
    # `tolerance` is the share of the required MW that counts as enough, such as 9/10.
    outcome = _OUTCOME_PHRASES[interval.outcome].format(excuse=delivery.excuse(interval.start))
    return (
        f"{requirement} {comparison}, so {format_quantity(interval.delivered_mw)} MW was "
        f"delivered, {outcome}: the least is {format_quantity(delivery.tolerance * required_mw)} "
        "MW."
    )


def _state_outcomes(explanation: Explanation, replay: Replay, delivery: Delivery) -> None:
    """State how delivery is measured, and how many intervals had each outcome."""
    outcomes = Counter(interval.outcome for interval in delivery.intervals)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in outcomes.items())
    text = (
        "Delivered is the meter's distance from the baseline, as MW, between 0 and what is "
        f"required; {format_quantity(delivery.tolerance * 100)}% of that is enough. "
        f"Intervals: {counts or 'none ended'}."
    )
    if end_values := sum(delivery.has_end_value(interval) for interval in delivery.intervals):
        text += (
            f" The SCADA value at the interval's end decides {counted(end_values, 'interval')}. "
            "The table shows it as the energy that those MW would give over the interval."
        )
    explanation.say("Delivery", text, replay.contract.form.clauses[Topic.DELIVERY], delivery.events)


def _state_payment(explanation: Explanation, replay: Replay, delivery: Delivery) -> None:
    """State what the activation earns, as MWh times each price, and put that in the summary."""
    form, activation = replay.contract.form, delivery.activation
    mwh_by_price: dict[Fraction, Fraction] = defaultdict(Fraction)
    for charge in replay.charges:
        # Only the charge for an activated interval has a span, which is its start and end.
        if charge.span and activation.start <= charge.span[0] < activation.end:
            mwh_by_price[charge.price] += charge.quantity
    amount = cents(sum(price * mwh for price, mwh in mwh_by_price.items()))
    explanation.summary["activation_payment"] = amount

    if delivery.at_own_cost:  # a demonstration or, under some forms, a test
        text = "It is at the provider's own cost, and earns nothing."
    else:
        total_mwh = sum(mwh_by_price.values(), Fraction(0))
        products = [
            f"{format_number(mwh)} MWh × ${format_number(price)}"
            for price, mwh in mwh_by_price.items()
        ]
        working = f": {' + '.join(products)}" if products else ""
        text = (
            f"{format_quantity(total_mwh)} MWh is paid for, which earns "
            f"{format_dollars(amount)}{working}."
        )
        # The form pays for activations, and this one isn't at the provider's cost. So if it earns
        # nothing, it was called at short notice, and the contract is interpreted as not paying for
        # such calls. Add the sentence that states that interpretation.
        if form.activations_are_paid and not delivery.earns_at(activation.start):
            text += f" {ShortNotice.VOIDS.sentence}"
    explanation.say("Money", text, form.clauses[Topic.PAYMENT], activation.events)


def _state_finality(explanation: Explanation, replay: Replay, delivery: Delivery) -> None:
    """State any reason why the figures may still change, and any decision to settle regardless."""
    contract, activation = replay.contract, delivery.activation
    # A doubt is a reason why a figure may change, such as an estimated reading. A caveat is a short
    # code for a doubt. Take the doubts about this activation, then any others that overlap it.
    doubts = [doubt for doubt in replay.doubts.all if doubt.event == activation.name]
    concurrent_doubts = replay.doubts.during(activation.start, activation.end)
    doubts += [doubt for doubt in concurrent_doubts if doubt not in doubts]
    explanation.summary |= {"final": not doubts, "caveats": caveats_of(doubts)}
    if doubts:
        clause = contract.form.clauses[Topic.DELIVERY]
        explanation.say(
            "Not final", doubts_in_words(doubts), clause, [doubt.event for doubt in doubts]
        )
    acceptances = replay.view.grouped_by_reference(EvidenceAccepted, "activation")
    for acceptance in acceptances.get(activation.name, ()):
        text = f"On {acceptance.at.date()}, AEMO decided to settle it on the readings then held."
        explanation.say("Accepted", text, contract.clause_of(acceptance), [acceptance.name])


def _tabulate_intervals(explanation: Explanation, replay: Replay, delivery: Delivery) -> None:
    """Add a table of each interval that has ended, from its baseline to its outcome.

    `with_shown_sign` gives energy the sign that the form uses: some forms show energy sent into the
    grid as positive, and others show energy drawn from it as positive.
    """
    baseline = delivery.baseline
    # A ten-day baseline is the mean of recent ordinary days (the preliminary figure), adjusted for
    # the hours before the call. Other methods have no preliminary figure.
    preliminary = baseline.preliminary if baseline.method == "ten-day" else None
    columns = "start preliminary_mwh baseline_mwh metered_mwh required_mw delivered_mw outcome"
    rows = (
        (
            interval.start,
            with_shown_sign(replay, preliminary[index]) if preliminary else None,
            with_shown_sign(replay, interval.baseline_mwh),
            with_shown_sign(replay, interval.metered_mwh),
            interval.required_mw,
            interval.delivered_mw,
            interval.outcome,
        )
        for index, interval in enumerate(delivery.intervals)
    )
    explanation.add_table("Delivery", columns.split(), rows)
