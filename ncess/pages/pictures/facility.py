"""Draws a facility's pictures: its Capacity Credits, its best interval each day, and its tests.

A facility is a generator or a load that holds Capacity Credits, in MW, for a Capacity Year. It
must show that it can reach its Required Level: a generator's output must rise to that level, and
a load's consumption must fall to it. A test's result is "indicated" by the meter and "determined"
by AEMO, the market operator, and the two may differ. A test's capability is the MW of credits that
its readings would justify.

A "look" is a shape's CSS class. These classes are shared with the pictures of contracts, so a name
such as "in-service" or "delivered" only picks a colour here. A `Place` is a page to link to.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction
from itertools import groupby
from typing import Any

from ncess.pages.pictures.drawing import Chart, LegendKey, LineStep, Picture, box_keys, step_values
from ncess.pages.pictures.ticks import clock_ticks
from ncess.pages.pictures.timeline import AS_AT, FAILED, MET, UNDECIDED
from ncess.render.blocks import Place, Tone
from ncess.render.cells import readable
from ncess.render.markup import page_text
from ncess.reports.explain.explanation import during
from ncess_domain.calendar import DAY, format_time
from ncess_domain.exact import format_quantity
from ncess_domain.facility.terms import year_start
from projections.facility.credits import Holding
from projections.facility.levels import INTERVAL, Interval
from projections.facility.replay import FacilityReplay
from projections.facility.results import Test, reduction_needed

_LevelRow = Mapping[str, Any]  # a row of the report required-levels, which is one interval

# These are in pixels.
_CREDITS_HEIGHT = 200
_DAILY_HEIGHT = 220
_TEST_HEIGHT = 120
_LABEL_RISE = 6  # above the line of credits

_NARROWEST_PCT_TO_LABEL = 5  # of the chart's width
_MOST_TESTS_DRAWN = 60  # so that the page stays quick to load
_TEST_MARGIN = timedelta(minutes=30)  # left empty on each side of a test

_KEY_BY_RESULT: dict[str | None, LegendKey] = {
    "passed": MET._replace(text="A passed test's capability"),
    "failed": FAILED._replace(text="A failed test's"),
}
_OTHER_RESULT_KEY = UNDECIDED._replace(text="An invalid or undetermined test's")
_TONE_BY_RESULT: dict[str, Tone] = {"failed": "bad", "passed": ""}


def draw_credits(replay: FacilityReplay) -> Picture:
    """Return a picture of the credits held over time, with the capability that each test showed."""
    title = "Capacity Credits over time"
    as_at = replay.view.as_at  # the time that the page describes
    changes = replay.credits.changes  # each has the MW that is held from its `from_` on
    capabilities = [
        (test, float(test.capability_mw))
        for test in replay.tests.values()
        if test.capability_mw is not None
    ]
    # Draw to the end of the Capacity Year of the as-at, or of the last change if that is later.
    last_year = replay.facility.year_of(max(as_at, changes[-1].from_))
    chart_end = year_start(last_year + 1)
    chart = Chart(title, left=changes[0].from_, right=chart_end, height=_CREDITS_HEIGHT)
    all_mw = [float(change.mw) for change in changes] + [mw for _, mw in capabilities]
    chart.draw_value_axis("MW", _with_room_to_spare(all_mw))

    ends = [change.from_ for change in changes[1:]] + [chart_end]
    steps = []
    for change, end in zip(changes, ends, strict=True):
        _label_credits(chart, change, end)
        steps.append(LineStep(change.from_, end, float(change.mw)))
    chart.draw_steps(steps, "measured")
    for test, mw in capabilities:
        key = _KEY_BY_RESULT.get(test.determined, _OTHER_RESULT_KEY)
        hover = f"{test.name}, {format_time(test.start)}: {mw:g} MW, {_describe_result(test)}"
        chart.draw_marker(test.start, chart.y_pixels(mw), key, hover, Place("events", test.name))
    chart.draw_vertical_line(as_at, AS_AT.look, f"As at {format_time(as_at)}")
    chart.draw_date_axis("Date")

    credits_key = LegendKey("line", "measured", "Credits held")
    keys = [credits_key, *_KEY_BY_RESULT.values(), _OTHER_RESULT_KEY, AS_AT]
    return Picture(title, "From registration to the end of the Capacity Year.", [chart], keys)


def _label_credits(chart: Chart, holding: Holding, end: datetime) -> None:
    """Give one level of credits a tooltip, and write its MW above the line if there is room."""
    start = holding.from_
    event_name = holding.events[0]  # the test or assignment that set these credits
    kind_of_change = holding.change
    hover = (
        f"{format_quantity(holding.mw)} MW {during(start, end)}: {kind_of_change} ({event_name})"
    )
    # A "probe" is a band that is there only to carry the tooltip and the link.
    chart.draw_band(start, end, look="probe", hover=hover, link=Place("events", event_name))
    if chart.x_percent(end) - chart.x_percent(start) > _NARROWEST_PCT_TO_LABEL:
        middle = start + (end - start) / 2
        y = chart.y_pixels(float(holding.mw)) - _LABEL_RISE
        chart.draw_text(middle, y, format_quantity(holding.mw, 2), "middle strong")  # centred, bold


def draw_daily_best(replay: FacilityReplay, rows: Sequence[_LevelRow]) -> Picture:
    """Return a picture with a bar for each day's best interval, against the Required Level."""
    quantity = _metered_quantity(replay)
    title = f"{quantity} against Required Level, by day"
    best_by_day = _best_row_by_day(replay, rows)
    if not best_by_day:
        return Picture(title, "There are no readings yet.")
    first_day, last_day = min(best_by_day), max(best_by_day)
    end = last_day + DAY
    # Leave a day empty on each side of the bars.
    chart = Chart(title, left=first_day - DAY, right=end + DAY, height=_DAILY_HEIGHT)

    levels = []
    for offset in range((end - first_day).days):
        day = first_day + offset * DAY
        required_mw = best_by_day[day]["required_mw"] if day in best_by_day else None
        levels.append(LineStep(day, day + DAY, _float_or_none(required_mw)))
    metered_mw = [float(row["metered_mw"]) for row in best_by_day.values()]
    chart.draw_value_axis("MW", [0, *metered_mw, *step_values(levels)])
    for day, row in best_by_day.items():
        _draw_day(chart, day, row)
    chart.draw_steps(levels, "level")
    chart.draw_date_axis("Trading Day")

    side = "at or above" if replay.facility.is_generator else "at or below"
    note = f"The best interval of each day that has readings. {quantity} must be {side} the level."
    keys = [
        LegendKey("line", "level", "Required Level"),
        *box_keys({"in-service": "Reached it", "quantity": "Didn't, or it isn't known"}),
    ]
    return Picture(title, note, [chart], keys)


def _best_row_by_day(replay: FacilityReplay, rows: Sequence[_LevelRow]) -> dict[date, _LevelRow]:
    """Return the interval that did best against its level, for each day that has readings."""
    sign = _better_direction(replay)

    def merit(row: _LevelRow) -> tuple[bool, float]:
        """Rank intervals with a known level first, and then by how far they went beyond it.

        An interval with no known level is ranked by its reading alone.
        """
        required_mw = row["required_mw"]
        return required_mw is not None, sign * (row["metered_mw"] - (required_mw or 0))

    trading_day = replay.facility.market.trading_day
    metered_rows = (row for row in rows if row["metered_mw"] is not None)
    days = groupby(metered_rows, lambda row: trading_day(row["start"]))
    return {day: max(rows_of_day, key=merit) for day, rows_of_day in days}


def _draw_day(chart: Chart, day: date, best: _LevelRow) -> None:
    """Draw a day's best reading as a bar, coloured by whether it reached the level."""
    level = "no known level" if best["required_mw"] is None else page_text(best["required_mw"])
    chart.draw_box(
        day,
        day + DAY,
        top=chart.y_pixels(float(best["metered_mw"])),
        bottom=chart.y_pixels(0),
        look="in-service" if best["reached"] else "quantity",
        hover=f"{readable(best['start'])}: {page_text(best['metered_mw'])} MW, against {level}",
        link=Place("explain", format_time(best["start"])),
    )


def draw_tests(replay: FacilityReplay, tests: Sequence[Test]) -> Picture:
    """Return a picture with a small chart for each of the latest tests that has any intervals."""
    quantity = _metered_quantity(replay)
    title = f"{quantity} under test"
    if not tests:
        return Picture(title, "No test has been held.")
    note = "Each Trading Interval, against the level that it had to reach."
    if len(tests) > _MOST_TESTS_DRAWN:
        note += f" The latest {_MOST_TESTS_DRAWN} of {len(tests)} are drawn."
    keys = [
        LegendKey("line", "measured", quantity),
        LegendKey("line", "limit", "The level to reach"),
        *box_keys({"delivered": "Reached", "short": "Not reached", "provisional": "Not known"}),
    ]
    charts = [_draw_test(replay, test) for test in tests[-_MOST_TESTS_DRAWN:] if test.intervals]
    return Picture(title, note, charts, keys, panels=True)  # small charts, side by side


def _draw_test(replay: FacilityReplay, test: Test) -> Chart:
    """Return one test's chart: the meter and the level to reach, over a band for each interval."""
    start = test.intervals[0].start - _TEST_MARGIN
    end = test.intervals[-1].start + INTERVAL + _TEST_MARGIN
    chart = Chart(
        f"{test.name} ({test.kind})",
        left=start,
        right=end,
        height=_TEST_HEIGHT,
        caption=_describe_result(test),
        # AEMO's result comes before the meter's. Anything but a pass or a failure is a warning.
        tone=_TONE_BY_RESULT.get(test.determined or test.indicated, "warn"),
        place=Place("events", test.name),
    )
    target_line = []
    meter_line = []
    for interval in test.intervals:
        span = interval.start, interval.start + INTERVAL
        target_line.append(LineStep(*span, _float_or_none(_level_to_reach(replay, test, interval))))
        meter_line.append(LineStep(*span, _float_or_none(interval.metered_mw)))
    chart.draw_value_axis("MW", _with_room_to_spare(step_values(target_line + meter_line)))
    for interval in test.intervals:
        _shade_test_interval(chart, replay, test, interval)
    chart.draw_steps(target_line, "limit")
    chart.draw_steps(meter_line, "measured")
    chart.draw_x_axis(f"Time on {test.start.date()}", clock_ticks(start, end))
    return chart


def _shade_test_interval(
    chart: Chart, replay: FacilityReplay, test: Test, interval: Interval
) -> None:
    """Shade an interval by whether it reached its level, with the known figures as a tooltip."""
    metered_mw = interval.metered_mw
    target_mw = _level_to_reach(replay, test, interval)
    if metered_mw is None or target_mw is None:
        look = "provisional"
    elif _better_direction(replay) * (metered_mw - target_mw) >= 0:
        look = "delivered"
    else:
        look = "short"
    value_by_unit = {"MW": metered_mw, "MW to reach": target_mw, "°C": interval.temperature}
    figures = [
        f"{format_quantity(value, 3)} {unit}"
        for unit, value in value_by_unit.items()
        if value is not None
    ]
    hover = f"{interval.start:%H:%M}: {', '.join(figures) or 'nothing is known'}"
    chart.draw_band(interval.start, interval.start + INTERVAL, look=look, hover=hover)


def _level_to_reach(replay: FacilityReplay, test: Test, interval: Interval) -> Fraction | None:
    """Return the MW that an interval of a test had to reach, or None if that isn't known.

    A load's verification test asks for a reduction from its usual demand, the Relevant Demand.
    For any other test, or if the Relevant Demand isn't known, return the Required Level.
    """
    if test.kind == "verification" and interval.relevant_demand_mw is not None:
        reduction_mw = reduction_needed(replay.credits, interval)  # a share of the credits
        return interval.relevant_demand_mw - reduction_mw
    return interval.required_mw


def _describe_result(test: Test) -> str:
    """Return AEMO's determination, and what the meter indicates if AEMO is silent or differs."""
    if test.determined is None:
        return f"indicates {test.indicated}"
    if test.determined == test.indicated:
        return test.determined
    return f"{test.determined}, but indicates {test.indicated}"


def _metered_quantity(replay: FacilityReplay) -> str:
    """Return the word for what the facility's meter measures."""
    return "Output" if replay.facility.is_generator else "Consumption"


def _better_direction(replay: FacilityReplay) -> int:
    """Return 1 if a higher reading is better, as for a generator, or -1 if a lower one is."""
    return 1 if replay.facility.is_generator else -1


def _with_room_to_spare(values: Iterable[float]) -> list[float]:
    """Return each value less 1% and plus 1%, for a scale that keeps lines off its edges."""
    bounds = []
    for value in values:
        bounds += [value * 0.99, value * 1.01]
    return bounds


def _float_or_none(value: Fraction | None) -> float | None:
    return None if value is None else float(value)
