"""Draws the meter against the baseline, with a small chart for each activation.

An activation is a spell for which AEMO, the market operator, calls on the service. The baseline
is what the meter would have shown otherwise, so the service delivered is the gap between the two.
A `Delivery` is an activation with the measurement of each of its intervals that has ended.
A `Replay` holds all that is worked out from a contract's events, and the contract's form is its
standard text. Energy is calculated with injection into the grid as positive. `form.direction` is 1
if delivering raises that figure, and -1 if it lowers it. `form.shown_sign` is 1 if readers are
shown injection as positive, and -1 if withdrawal.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from fractions import Fraction

from ncess.pages.pictures.drawing import Chart, LegendKey, LineStep, Picture, box_keys, step_values
from ncess.pages.pictures.ticks import clock_ticks
from ncess.render.blocks import Place, Tone
from ncess.render.markup import with_short_quantities
from ncess.reports.explain.activation import delivery_statement
from ncess_domain.exact import format_quantity
from projections.contract.delivery.measurement import Delivery, DeliveryOutcome, MeasuredInterval
from projections.contract.replay import Replay

# These limit one picture, so that its page stays quick to load.
ACTIVATIONS_DRAWN = 120
INTERVALS_DRAWN = 2_500

# The meter is also drawn before and after the activation, for the shorter of these.
_MARGIN_TIME = timedelta(hours=1)
_MARGIN_INTERVALS = 3

_CHART_HEIGHT = 120  # pixels
_LEGEND = [
    # Each key has a shape, a look (CSS class) and a label.
    LegendKey("line", "measured", "Meter"),
    LegendKey("line", "baseline", "Baseline"),
    LegendKey("line", "limit", "The least that is enough"),  # to count as delivered
    *box_keys(
        {
            "delivered": "Delivered",
            "short": "Under-delivery",
            "excused": "Too little, but excused",
            "provisional": "Unmeasured",
        }
    ),
]
# A look is a CSS class. The outcomes that aren't listed here use their own name as their look.
_LOOK_BY_OUTCOME = {"under-delivery": "short", "unmeasured": "provisional"}
_WORD_BY_PROBLEM: dict[DeliveryOutcome, str] = {
    "under-delivery": "short",
    "excused": "excused",
    "unmeasured": "unmeasured",
}


def draw_against_baseline(
    replay: Replay, deliveries: Sequence[Delivery], chart_cache: dict[str, Chart]
) -> Picture:
    """Return a picture with a chart for each delivery, or for as many as the limits allow.

    `chart_cache` holds charts by their activation's name, and gains those drawn here. It saves
    drawing the same chart for the pages of the activation, its day and its month.
    """
    title = "Baseline against meter"
    if not deliveries:
        return Picture(title, "No activation has begun.")
    charts = []
    for delivery in sorted(_choose_to_draw(deliveries), key=lambda chosen: chosen.activation.start):
        name = delivery.activation.name
        if name not in chart_cache:
            chart_cache[name] = _draw_chart(replay, delivery)
        charts.append(chart_cache[name])

    form = replay.contract.form
    positive = "Injection" if form.shown_sign > 0 else "Withdrawal"
    side = "above" if form.direction * form.shown_sign > 0 else "below"
    note = f"{positive} is positive, so delivery takes the meter {side} the baseline."
    if len(charts) < len(deliveries):
        note += (
            f" {len(charts)} of the {len(deliveries):,} activations are drawn: first those that "
            "fell short or can't be measured, then the latest. Each has its own page."
        )
    return Picture(title, note, charts, _LEGEND, panels=True)  # as a set of small charts


def _choose_to_draw(deliveries: Sequence[Delivery]) -> Iterator[Delivery]:
    """Yield the deliveries that fit the limits: first those with a problem, then the latest."""
    latest_first = list(reversed(deliveries))
    by_priority = sorted(latest_first, key=_has_problem, reverse=True)  # ties keep their order
    intervals_left = INTERVALS_DRAWN
    for delivery in by_priority[:ACTIVATIONS_DRAWN]:
        interval_count = delivery.activation.length
        if interval_count <= intervals_left:  # if not, a shorter activation may still fit
            intervals_left -= interval_count
            yield delivery


def _has_problem(delivery: Delivery) -> bool:
    """Say whether any interval fell short, even with an excuse, or couldn't be measured."""
    return any(interval.outcome != "delivered" for interval in delivery.intervals)


def _draw_chart(replay: Replay, delivery: Delivery) -> Chart:
    """Return one activation's chart: the meter, the baseline and the least that is enough.

    Each interval is shaded by its outcome. A `LineStep` is a flat piece of a line, from one time to
    another.
    """
    activation = delivery.activation
    interval_duration = activation.step
    margin = min(_MARGIN_TIME, _MARGIN_INTERVALS * interval_duration)
    start, end = activation.start - margin, activation.end + margin
    title = activation.name
    if activation.purpose != "service":  # say so if it was for something else, such as a test
        title += f" ({activation.purpose})"
    chart = Chart(
        title,
        left=start,
        right=end,
        height=_CHART_HEIGHT,
        caption=_caption(delivery),
        tone=_caption_tone(delivery),
        place=Place("events", activation.name),  # the page that the chart links to
    )
    least_enough = list(_least_enough_line(replay, delivery))
    baseline = [
        LineStep(interval.start, interval.end, _as_shown(replay, interval.baseline_mwh))
        for interval in delivery.intervals
    ]
    meter = list(_meter_line(replay, delivery, start, end))
    axis_title = f"MWh in {replay.contract.metered_minutes} minutes"
    chart.draw_value_axis(axis_title, step_values(least_enough + baseline + meter))
    for interval in delivery.intervals:
        _shade_interval(chart, replay, delivery, interval)
    chart.draw_steps(least_enough, "limit")
    chart.draw_steps(baseline, "baseline")
    chart.draw_steps(meter, "measured")
    chart.draw_x_axis(f"Time on {delivery.baseline.day}", clock_ticks(start, end))
    return chart


def _least_enough_line(replay: Replay, delivery: Delivery) -> Iterator[LineStep]:
    """Yield the meter reading at which each interval would only just count as delivered."""
    direction = replay.contract.form.direction
    hours = Fraction(replay.contract.metered_minutes, 60)
    for interval in delivery.intervals:
        least_mwh = None
        if interval.baseline_mwh is not None:
            # `tolerance` is the share of the required MW that counts as enough, such as 9/10.
            needed_mwh = direction * delivery.tolerance * interval.required_mw * hours
            least_mwh = interval.baseline_mwh + needed_mwh
        yield LineStep(interval.start, interval.end, _as_shown(replay, least_mwh))


def _meter_line(
    replay: Replay, delivery: Delivery, start: datetime, end: datetime
) -> Iterator[LineStep]:
    """Yield the meter's reading for each interval from `start` to `end`."""
    length = delivery.activation.step
    # These are the actual readings on the activation's day, fetched through its baseline.
    readings = delivery.baseline.readings(delivery.baseline.day, (start, end))
    for index, mwh in enumerate(readings):
        interval_start = start + index * length
        yield LineStep(interval_start, interval_start + length, _as_shown(replay, mwh))


def _shade_interval(
    chart: Chart, replay: Replay, delivery: Delivery, interval: MeasuredInterval
) -> None:
    """Shade the energy delivered or, to make a problem stand out, the chart's whole height."""
    metered = _as_shown(replay, interval.metered_mwh)
    baseline = _as_shown(replay, interval.baseline_mwh)
    look = _LOOK_BY_OUTCOME.get(interval.outcome, interval.outcome)
    hover = _describe_interval(replay, delivery, interval)
    if interval.outcome == "delivered" and metered is not None and baseline is not None:
        top, bottom = chart.y_pixels(metered), chart.y_pixels(baseline)
        chart.draw_box(interval.start, interval.end, top=top, bottom=bottom, look=look, hover=hover)
    else:
        chart.draw_band(interval.start, interval.end, look=look, hover=hover)


def _as_shown(replay: Replay, mwh: Fraction | None) -> float | None:
    """Return energy with the sign that the contract shows it with, or None if it is unknown."""
    return None if mwh is None else float(replay.contract.form.shown_sign * mwh)


def _caption(delivery: Delivery) -> str:
    """Return how an activation went, such as "delivered" or "2 of 8 short, 1 of 8 excused"."""
    if not delivery.intervals:
        return "running"  # its first interval has not ended yet
    counts = Counter(interval.outcome for interval in delivery.intervals)
    problems = [
        f"{counts[outcome]} of {len(delivery.intervals)} {word}"
        for outcome, word in _WORD_BY_PROBLEM.items()
        if counts[outcome]
    ]
    return ", ".join(problems) if problems else "delivered"


def _caption_tone(delivery: Delivery) -> Tone:
    """Return the caption's colour: bad for under-delivery, and a warning for other problems."""
    if any(interval.outcome == "under-delivery" for interval in delivery.intervals):
        return "bad"
    return "warn" if _has_problem(delivery) else ""


def _describe_interval(replay: Replay, delivery: Delivery, interval: MeasuredInterval) -> str:
    """Return an interval's tooltip: its figures if delivered, or else a full explanation."""
    if interval.outcome != "delivered" or interval.delivered_mw is None:
        return with_short_quantities(delivery_statement(replay, delivery, interval))
    sign = replay.contract.form.shown_sign
    places = 3
    # A delivered interval has both energies, so `or 0` only satisfies the type checker.
    delivered = format_quantity(interval.delivered_mw, places)
    required = format_quantity(interval.required_mw, places)
    metered = format_quantity(sign * (interval.metered_mwh or 0), places)
    baseline = format_quantity(sign * (interval.baseline_mwh or 0), places)
    return (
        f"{interval.start:%H:%M}: {delivered} of {required} MW. "
        f"Meter {metered}, baseline {baseline} MWh."
    )
