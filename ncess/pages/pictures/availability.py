"""Every service interval by day, and unavailability against the line that opens a ground."""

from collections.abc import Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ncess.pages.pictures.drawing import Chart, Key, Picture, boxes
from ncess.render.blocks import Place
from ncess_domain.calendar import DAY
from ncess_domain.forms.codes import Cause, Ground, Topic
from ncess_domain.forms.interpretations import EarlyWindow
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence

HIGHEST_PCT = 25  # so that a long outage doesn't flatten what happens near the line
MONTH_HEIGHT = 22
DAY_WIDTH = 0.9  # of its column, which leaves a gap

_STATES = {
    "available": "Available",
    "provisional": "Provisional: awaits meter data",
    **{str(cause): cause.words[0].upper() + cause.words[1:] for cause in reversed(Cause)},
}


class Count(NamedTuple):
    day: date
    unavailable: int
    intervals: int

    @property
    def pct(self) -> float:
        return 100 * self.unavailable / self.intervals if self.intervals else 0


def unit(replay: Replay) -> str:
    return "day" if replay.ledger.intervals.length == DAY else "interval"


def by_day(replay: Replay) -> Picture:
    ledger, intervals = replay.ledger, replay.ledger.intervals
    title = f"Every service {unit(replay)}, by cause"
    if not (days := intervals.trading_days):
        return Picture(title, f"The ledger has no {unit(replay)}s.")
    months = {first: row for row, first in enumerate(dict.fromkeys(d.replace(day=1) for d in days))}
    chart = Chart(title, (0.5, 31.5), len(months) * MONTH_HEIGHT + 2, top=4)
    for first, row in months.items():
        chart.row_label(chart.top + (row + 0.4) * MONTH_HEIGHT, f"{first:%b %Y}")
    eventful = (ledger.unavailable | ledger.provisional).tolist()
    for day, positions in days.items():
        top = chart.top + months[day.replace(day=1)] * MONTH_HEIGHT
        left, each = day.day - DAY_WIDTH / 2, DAY_WIDTH / len(positions)
        working = Place("explain", str(day))
        if not any(eventful[positions.start : positions.stop]):
            box = left, left + DAY_WIDTH, top, top + MONTH_HEIGHT - 4
            chart.box(*box, "available", f"{day}: available", working, listed=False)
            continue
        # What was lost is drawn last, so that the thinnest sliver still shows.
        for run in sorted(ledger.runs(positions), key=lambda run: run.state != "available"):
            start, end = intervals.span(run.positions)
            hours = "" if intervals.length == DAY else f" {start:%H:%M}–{end:%H:%M}"
            why = ", ".join(cause.words for cause in run.causes) or run.state
            events = f" ({', '.join(run.events)})" if run.events else ""
            chart.box(
                left + (run.positions.start - positions.start) * each,
                left + (run.positions.stop - positions.start) * each,
                top,
                top + MONTH_HEIGHT - 4,
                str(run.causes[-1]) if run.causes else run.state,
                f"{day}{hours}: {why}{events}",
                working,
                listed=run.state != "available",
            )
    chart.axis("Day of the month", [(day, str(day)) for day in range(1, 32, 2)])
    note = "Each cell is a day."
    if intervals.length < DAY:
        minutes = replay.contract.form.ledger_minutes
        note = f"Each cell is a day's Service Period, with its {minutes}-minute intervals in order."
    note += " Where there are several causes, one is drawn, and the figures name them all."
    return Picture(title, note, [chart], boxes(_STATES))


def rolling(replay: Replay) -> Picture:
    form, line = replay.contract.form, replay.contract.form.unavailable_limit_pct
    limited = Ground.AVAILABILITY in form.grounds
    title = f"Rolling unavailability against the {line}% line" if limited else "Days lost so far"
    if not len(replay.ledger.intervals):
        return Picture(title, f"The ledger has no {unit(replay)}s.")
    counts = [*(_windows(replay) if limited else _so_far(replay))]
    first, until = counts[0].day, counts[-1].day + DAY
    chart = Chart(title, (first, until), 220)
    period = f"in the {form.availability_window} before" if limited else "so far"
    peak = max(each.pct for each in counts)
    highest = min(max(line * 1.2, peak), HIGHEST_PCT if limited else 100)
    chart.value_axis(f"Unavailable {period}", [0, highest], "{:g}%".format)

    ground = Ground.AVAILABILITY if limited else Ground.NON_DELIVERY
    grounds = [g for g in replay.termination.occurrences if (g.closed or until) > first]
    for each in sorted(grounds, key=lambda each: each.ground is not ground):
        look = "ground" if each.ground is ground else "other-ground"
        chart.box(
            each.opened,
            each.closed or until,
            chart.top,
            chart.bottom,
            look,
            held(each),
            Place("explain", str(each.ground)),
        )
    levels, before = [], 0
    for _, group in groupby(counts, lambda each: (each.unavailable, each.intervals)):
        run = [*group]
        count, end = run[0], run[-1].day + DAY
        levels.append((count.day, end, count.pct))
        days = f"{count.day} to {run[-1].day}" if run[1:] else str(count.day)
        text = f"{days}: {count.unavailable:,} of {count.intervals:,} ({count.pct:.2f}%)"
        holding = (each for each in grounds if each.opened <= count.day < (each.closed or end))
        text = "\n".join([text, *map(held, holding)])
        moved, before = count.unavailable != before, count.unavailable
        chart.box(count.day, end, chart.top, chart.bottom, "probe", text, listed=moved)
    if peak > highest:
        chart.steps([(start, end, min(pct, highest)) for start, end, pct in levels], "off-scale")
    chart.steps([(s, e, pct if pct <= highest else None) for s, e, pct in levels], "measured")
    if limited:
        chart.rule(chart.y(line), "limit")
    chart.date_axis("Day judged")
    keys = [
        Key("line", "measured", "Unavailable"),
        Key("line", "off-scale", f"Off the scale, up to {peak:.1f}%"),
        Key("line", "limit", f"The {line}% line"),
        *boxes(
            {"ground": f"The ground of {ground.words} held", "other-ground": "Another ground held"}
        ),
    ]
    clause = form.clauses.get(ground, form.clauses[Topic.AVAILABLE])
    if limited:
        early = replay.contract.choices[EarlyWindow.interpretation]
        note = f"Above the line, AEMO may terminate [{clause}]. {early.sentence}"
    else:
        note = f"This form has no rolling limit [{clause}]."
    return Picture(title, note, [chart], keys)


def held(each: Occurrence) -> str:
    standing = each.worded_standing.words
    end = f"until {each.closed} ({standing})" if each.closed else f"({standing})"
    return f"The ground of {each.title.words} held from {each.opened} {end}"


def _windows(replay: Replay) -> Iterator[Count]:
    windows = replay.termination.rolling
    assert windows
    for each in (windows[number] for number in range(len(windows))):
        yield Count(each.day, each.unavailable, each.intervals)


def _so_far(replay: Replay) -> Iterator[Count]:
    lost = replay.ledger.unavailable.cumsum()
    for day, positions in replay.ledger.intervals.trading_days.items():
        yield Count(day, int(lost[positions[-1]]), positions.stop)
