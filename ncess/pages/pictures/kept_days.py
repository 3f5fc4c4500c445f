"""Draws the demand on each day that a baseline selected, to show which days it kept and why.

A baseline estimates what the meter would have read without an activation (a call for the service),
by averaging some selected earlier days. Some contracts keep only the days with the highest demand
over the activation's intervals. A "look" is the CSS class that colours a shape.
"""

from ncess.pages.pictures.drawing import Chart, Picture, box_keys
from ncess.pages.pictures.ticks import Tick
from ncess.reports.explain.baseline import describe_kept_days
from ncess_domain.exact import format_quantity
from projections.contract.delivery.baselines import Baseline

_CHART_HEIGHT = 120  # pixels
_HALF_A_BAR = 0.35  # of the distance from one day to the next
_MOST_LABELS = 10
# These are keyed by whether the day is kept. None means that this can't be decided yet.
_LOOKS = {True: "called", False: "waiting", None: "provisional"}
_WORDS = {True: "Kept", False: "Not kept", None: "Not decided"}


def draw_kept_days(baseline: Baseline) -> Picture:
    """Return a picture with a bar for each selected day, in order of date."""
    days = sorted(baseline.days_by_demand, key=lambda ranked: ranked.day)
    title = "Days kept for the baseline"
    chart = Chart(title, left=-0.5, right=len(days) - 0.5, height=_CHART_HEIGHT)
    demands = [float(ranked.demand_mwh or 0) for ranked in days]
    chart.draw_value_axis("Demand over the activation's intervals, MWh", [0, *demands])
    for position, (day, demand_mwh, kept) in enumerate(days):
        left, right = position - _HALF_A_BAR, position + _HALF_A_BAR
        if demand_mwh is None:
            chart.draw_band(left, right, look=_LOOKS[None], hover=f"{day}: readings are missing.")
            continue
        chart.draw_box(
            left,
            right,
            top=chart.y_pixels(float(demand_mwh)),
            bottom=chart.y_pixels(0),
            look=_LOOKS[kept],
            hover=f"{day}: {format_quantity(demand_mwh, 3)} MWh. {_WORDS[kept]}.",
        )
    ticks = [Tick(position, f"{day.day} {day:%b}") for position, (day, _, _) in enumerate(days)]
    days_per_label = 1 + (len(days) - 1) // _MOST_LABELS
    chart.draw_x_axis("Selected day", ticks[::days_per_label])
    legend = box_keys({look: _WORDS[kept] for kept, look in _LOOKS.items()})
    return Picture(title, describe_kept_days(baseline), [chart], legend)
