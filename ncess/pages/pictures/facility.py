"""A facility's credits over time, and its meter against the Required Level."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from fractions import Fraction
from itertools import groupby
from typing import Any

from ncess.pages.pictures.drawing import Chart, Key, Picture, boxes, clock_ticks
from ncess.pages.pictures.life import AS_AT, FAILED, MET, UNDECIDED
from ncess.render.blocks import Place, Tone
from ncess.render.cells import readable
from ncess.render.markup import words
from ncess.reports.explain.story import during
from ncess_domain.calendar import DAY, when
from ncess_domain.exact import plain
from ncess_domain.facility.terms import year_start
from projections.facility.levels import INTERVAL, Interval
from projections.facility.replay import FacilityReplay
from projections.facility.results import Test, reduction_needed

Row = Mapping[str, Any]

TESTS_DRAWN = 60  # the latest
MARGIN = timedelta(minutes=30)

_RESULTS = {
    "passed": MET._replace(text="A passed test's capability"),
    "failed": FAILED._replace(text="A failed test's"),
    "other": UNDECIDED._replace(text="An invalid or undetermined test's"),
}


def credits(replay: FacilityReplay) -> Picture:
    title, as_at, changes = "Capacity Credits over time", replay.view.as_at, replay.credits.changes
    tested = [
        (t, float(t.capability_mw)) for t in replay.tests.values() if t.capability_mw is not None
    ]
    last = year_start(replay.facility.year_of(max(as_at, changes[-1].from_)) + 1)
    chart = Chart(title, (changes[0].from_, last), 200)
    figures = [*(float(each.mw) for each in changes), *(mw for _, mw in tested)]
    chart.value_axis("MW", [mw * room for mw in figures for room in (0.99, 1.01)])
    spans = [*zip(changes, [*(each.from_ for each in changes[1:]), last], strict=True)]
    for each, end in spans:
        text = f"{plain(each.mw)} MW {during(each.from_, end)}: {each.change} ({each.events[0]})"
        chart.box(
            each.from_, end, chart.top, chart.bottom, "probe", text, Place("events", each.events[0])
        )
        if chart.x(end) - chart.x(each.from_) > 5:
            middle = each.from_ + (end - each.from_) / 2
            chart.text(middle, chart.y(float(each.mw)) - 6, plain(each.mw, 2), "middle strong")
    chart.steps([(each.from_, end, float(each.mw)) for each, end in spans], "measured")
    for test, mw in tested:
        key = _RESULTS.get(test.determined or "", _RESULTS["other"])
        text = f"{test.name}, {when(test.start)}: {mw:g} MW, {verdict(test)}"
        chart.mark(test.start, chart.y(mw), key, text, Place("events", test.name))
    chart.post(as_at, chart.top, chart.bottom, AS_AT.look, f"As at {when(as_at)}")
    chart.date_axis("Date")
    keys = [Key("line", "measured", "Credits held"), *_RESULTS.values(), AS_AT]
    return Picture(title, "From registration to the end of the Capacity Year.", [chart], keys)


def each_day(replay: FacilityReplay, rows: Sequence[Row]) -> Picture:
    """`rows` are those of the report required-levels."""
    generator, trading_day = replay.facility.is_generator, replay.facility.market.trading_day
    title, sign = f"{_metered(replay)} against Required Level, by day", 1 if generator else -1
    if not (metered := [row for row in rows if row["metered_mw"] is not None]):
        return Picture(title, "There are no readings yet.")

    def nearness(row: Row) -> tuple[bool, float]:
        level = row["required_mw"]
        return level is not None, sign * (row["metered_mw"] - (level or 0))

    days = groupby(metered, lambda row: trading_day(row["start"]))
    best = {day: max(found, key=nearness) for day, found in days}
    chart = Chart(title, (min(best) - DAY, max(best) + 2 * DAY), 220)
    figures = (row[name] for row in best.values() for name in ("metered_mw", "required_mw"))
    chart.value_axis("MW", [0, *(float(mw) for mw in figures if mw is not None)])
    for day, row in best.items():
        text = (
            f"{readable(row['start'])}: {words(row['metered_mw'])} MW, against "
            f"{'no known level' if row['required_mw'] is None else words(row['required_mw'])}"
        )
        look, mw = "in-service" if row["reached"] else "quantity", float(row["metered_mw"])
        chart.box(
            day,
            day + DAY,
            chart.y(mw),
            chart.y(0),
            look,
            text,
            Place("explain", when(row["start"])),
        )
    every_day = (min(best) + n * DAY for n in range((max(best) - min(best)).days + 1))
    levels = ((day, _float(best[day]["required_mw"]) if day in best else None) for day in every_day)
    chart.steps([(day, day + DAY, mw) for day, mw in levels], "level")
    chart.date_axis("Trading Day")
    way = "at or above" if generator else "at or below"
    note = "The best interval of each day that has readings. "
    note += f"{_metered(replay)} must be {way} the level."
    keys = [
        Key("line", "level", "Required Level"),
        *boxes({"in-service": "Reached it", "quantity": "Didn't, or it isn't known"}),
    ]
    return Picture(title, note, [chart], keys)


def each_test(replay: FacilityReplay, tests: Sequence[Test]) -> Picture:
    title = f"{_metered(replay)} under test"
    if not tests:
        return Picture(title, "No test has been held.")
    note = "Each Trading Interval, against the level that it had to reach."
    if tests[TESTS_DRAWN:]:
        note += f" The latest {TESTS_DRAWN} of {len(tests)} are drawn."
    keys = [
        Key("line", "measured", _metered(replay)),
        Key("line", "limit", "The level to reach"),
        *boxes({"delivered": "Reached", "short": "Not reached", "provisional": "Not known"}),
    ]
    charts = [_test(replay, test) for test in tests[-TESTS_DRAWN:] if test.intervals]
    return Picture(title, note, charts, keys, panels=True)


def verdict(test: Test) -> str:
    if test.determined in (None, test.indicated):
        return test.determined or f"indicates {test.indicated}"
    return f"{test.determined}, but indicates {test.indicated}"


def _test(replay: FacilityReplay, test: Test) -> Chart:
    def level(each: Interval) -> Fraction | None:
        if test.kind == "verification" and each.relevant_demand_mw is not None:
            return each.relevant_demand_mw - reduction_needed(replay.credits, each)
        return each.required_mw

    start, end = test.intervals[0].start - MARGIN, test.intervals[-1].start + INTERVAL + MARGIN
    tones: dict[str, Tone] = {"failed": "bad", "passed": ""}
    tone = tones.get(test.determined or test.indicated, "warn")
    chart = Chart(
        f"{test.name} ({test.kind})",
        (start, end),
        120,
        caption=verdict(test),
        tone=tone,
        place=Place("events", test.name),
    )
    lines = {
        "limit": [(e.start, e.start + INTERVAL, _float(level(e))) for e in test.intervals],
        "measured": [(e.start, e.start + INTERVAL, _float(e.metered_mw)) for e in test.intervals],
    }
    values = [value for line in lines.values() for *_, value in line if value is not None]
    chart.value_axis("MW", [value * room for value in values for room in (0.99, 1.01)])
    sign = 1 if replay.facility.is_generator else -1
    for each in test.intervals:
        mw, needed = each.metered_mw, level(each)
        look = "provisional"
        if mw is not None and needed is not None:
            look = "delivered" if sign * (mw - needed) >= 0 else "short"
        facts = {"MW": mw, "MW to reach": needed, "°C": each.temperature}
        text = ", ".join(f"{plain(v, 3)} {unit}" for unit, v in facts.items() if v is not None)
        hover = f"{each.start:%H:%M}: {text or 'nothing is known'}"
        chart.box(each.start, each.start + INTERVAL, chart.top, chart.bottom, look, hover)
    for look, levels in lines.items():
        chart.steps(levels, look)
    chart.axis(f"Time on {test.start.date()}", clock_ticks(start, end))
    return chart


def _metered(replay: FacilityReplay) -> str:
    return "Output" if replay.facility.is_generator else "Consumption"


def _float(value: Fraction | None) -> float | None:
    return None if value is None else float(value)
