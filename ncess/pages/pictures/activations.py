"""Baseline against meter: a small chart for each activation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import timedelta
from fractions import Fraction

from ncess.pages.pictures.drawing import Chart, Key, Picture, boxes, clock_ticks
from ncess.render.blocks import Place, Tone
from ncess.render.markup import with_short_quantities
from ncess.reports.explain.activation import delivery_statement
from ncess_domain.exact import plain
from projections.contract.delivery.measurement import Delivered, Delivery, DeliveryOutcome
from projections.contract.replay import Replay

# Past either limit, those in trouble and then the latest are drawn.
ACTIVATIONS_DRAWN = 120
INTERVALS_DRAWN = 2_500
MARGIN = timedelta(hours=1)  # of the meter, before and after

_KEYS = [
    Key("line", "measured", "Meter"),
    Key("line", "baseline", "Baseline"),
    Key("line", "limit", "The least that is enough"),
    *boxes(
        {
            "delivered": "Delivered",
            "short": "Under-delivery",
            "excused": "Too little, but excused",
            "provisional": "Unmeasured",
        }
    ),
]
_LOOKS = {"under-delivery": "short", "unmeasured": "provisional"}
_VERDICTS: dict[DeliveryOutcome, str] = {
    "under-delivery": "short",
    "excused": "excused",
    "unmeasured": "unmeasured",
}


def against_baseline(
    replay: Replay, begun: Sequence[Delivery], charts: dict[str, Chart]
) -> Picture:
    """`charts` keeps each one that is drawn, since its day, month and event all show it."""
    title = "Baseline against meter"
    if not begun:
        return Picture(title, "No activation has begun.")
    drawn = sorted(_chosen(begun), key=lambda each: each.activation.start)
    form = replay.contract.form
    positive = "Injection" if form.shown_sign > 0 else "Withdrawal"
    way = "above" if form.direction * form.shown_sign > 0 else "below"
    note = f"{positive} is positive, so delivery takes the meter {way} the baseline."
    if len(drawn) < len(begun):
        note += (
            f" {len(drawn)} of the {len(begun):,} activations are drawn: first those that fell "
            "short or can't be measured, then the latest. Each has its own page."
        )
    names = [each.activation.name for each in drawn]
    charts |= {
        name: _chart(replay, replay.deliveries[name]) for name in names if name not in charts
    }
    return Picture(title, note, [charts[name] for name in names], _KEYS, panels=True)


def in_trouble(delivery: Delivery) -> bool:
    return any(each.outcome != "delivered" for each in delivery.intervals)


def verdict(delivery: Delivery) -> str:
    outcomes, ended = Counter(each.outcome for each in delivery.intervals), len(delivery.intervals)
    counts = [
        f"{outcomes[name]} of {ended} {word}" for name, word in _VERDICTS.items() if outcomes[name]
    ]
    return ", ".join(counts) or ("delivered" if ended else "running")


def _chosen(begun: Sequence[Delivery]) -> Iterator[Delivery]:
    room = INTERVALS_DRAWN
    for each in sorted(begun, key=in_trouble)[::-1][:ACTIVATIONS_DRAWN]:
        if each.activation.length <= room:
            room -= each.activation.length
            yield each


def _chart(replay: Replay, delivery: Delivery) -> Chart:
    activation, baseline, form = delivery.activation, delivery.baseline, replay.contract.form
    step, hours = activation.step, Fraction(replay.contract.metered_minutes, 60)
    margin = min(MARGIN, 3 * step)
    start, end = activation.start - margin, activation.end + margin

    def shown(mwh: Fraction | None) -> float | None:
        return None if mwh is None else float(form.shown_sign * mwh)

    def least(each: Delivered) -> float | None:
        needed = form.direction * delivery.tolerance * each.required_mw * hours
        return None if each.baseline_mwh is None else shown(each.baseline_mwh + needed)

    readings = enumerate(baseline.readings(baseline.day, (start, end)))
    lines = {
        "limit": [(each.start, each.end, least(each)) for each in delivery.intervals],
        "baseline": [(e.start, e.end, shown(e.baseline_mwh)) for e in delivery.intervals],
        "measured": [(start + n * step, start + (n + 1) * step, shown(mwh)) for n, mwh in readings],
    }
    purpose = "" if activation.purpose == "service" else f" ({activation.purpose})"
    title = f"{activation.name}{purpose}"
    chart = Chart(
        title,
        (start, end),
        120,
        caption=verdict(delivery),
        tone=_tone(delivery),
        place=Place("events", activation.name),
    )
    values = [value for line in lines.values() for *_, value in line if value is not None]
    chart.value_axis(f"MWh in {replay.contract.metered_minutes} minutes", values)
    for each in delivery.intervals:
        metered, usual = shown(each.metered_mwh), shown(each.baseline_mwh)
        top, bottom = chart.top + 0.0, chart.bottom + 0.0
        if each.outcome == "delivered" and metered is not None and usual is not None:
            top, bottom = chart.y(metered), chart.y(usual)
        look = _LOOKS.get(each.outcome, each.outcome)
        chart.box(each.start, each.end, top, bottom, look, _hover(replay, delivery, each))
    for look, levels in lines.items():
        chart.steps(levels, look)
    chart.axis(f"Time on {baseline.day}", clock_ticks(start, end))
    return chart


def _tone(delivery: Delivery) -> Tone:
    if any(each.outcome == "under-delivery" for each in delivery.intervals):
        return "bad"
    return "warn" if in_trouble(delivery) else ""


def _hover(replay: Replay, delivery: Delivery, each: Delivered) -> str:
    if each.outcome != "delivered" or each.delivered_mw is None:
        return with_short_quantities(delivery_statement(replay, delivery, each))
    sign = replay.contract.form.shown_sign
    metered, usual = (plain(sign * (mwh or 0), 3) for mwh in (each.metered_mwh, each.baseline_mwh))
    return (
        f"{each.start:%H:%M}: {plain(each.delivered_mw, 3)} of {plain(each.required_mw, 3)} MW. "
        f"Meter {metered}, baseline {usual} MWh."
    )
