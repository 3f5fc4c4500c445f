"""Draws a contract's availability: a calendar of its intervals, and the share of them lost.

The ledger lists every interval in which the service is owed, as available, unavailable (with its
causes) or provisional (awaiting meter data). A position is an interval's index in the ledger.
A ground is a reason for which AEMO, the market operator, may terminate, and an occurrence is a
spell in which a ground held. The ground of availability holds while the share lost in a rolling
window is over a limit, "the line". A "look" is a shape's CSS class. `in_details` also lists a
shape's tooltip in the chart's text version. The form is the standard contract that was used.
The Service Period is the part of each day in which the service is owed. A `Place` is the page that
a shape links to, and the `Replay` holds all that is worked out from the contract's events.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from typing import NamedTuple

from ncess.pages.pictures.drawing import (
    TOP_MARGIN_WITHOUT_TITLE,
    Chart,
    LegendKey,
    LineStep,
    Picture,
    box_keys,
)
from ncess.pages.pictures.ticks import Tick
from ncess.render.blocks import Place
from ncess_domain.calendar import DAY
from ncess_domain.codes import Cause, Ground, Topic
from ncess_domain.forms.interpretations import EarlyWindow
from projections.contract.availability.ledger import Run
from projections.contract.replay import Replay
from projections.contract.termination.grounds import Occurrence

# The calendar has a row for each month, and columns one unit wide that are centred on 1 to 31.
_ROW_HEIGHT = 22  # pixels
_CELL_HEIGHT = 18  # pixels
_GAP_ABOVE_AXIS = 2  # pixels
_CELL_WIDTH = 0.9  # of a column, which leaves a gap
_CELL_MIDDLE = 0.4  # of the way down a row

_SHARE_LOST_HEIGHT = 220  # pixels
_ROOM_ABOVE_THE_LINE = 1.2  # the scale reaches at least this multiple of the limit
# The scale stops at this multiple, so that a long outage doesn't flatten detail near the line.
_MOST_ROOM_ABOVE_THE_LINE = 2.5

# The legend's entries. A cause's `words` are its name in plain English.
_LABEL_BY_LOOK = {
    "available": "Available",
    "provisional": "Provisional: awaits meter data",
    **{str(cause): cause.words[0].upper() + cause.words[1:] for cause in reversed(Cause)},
}


class _Count(NamedTuple):
    """A count says how many intervals were judged on a day, and how many of them were lost."""

    day: date
    unavailable: int
    intervals: int

    @property
    def pct(self) -> float:
        """Return the percentage lost, which is 0 if there were no intervals to judge."""
        return 100 * self.unavailable / self.intervals if self.intervals else 0


def ledger_unit(replay: Replay) -> str:
    """Return the word for one entry of the ledger, since some contracts judge whole days."""
    return "day" if replay.ledger.intervals.length == DAY else "interval"


def describe_occurrence(occurrence: Occurrence) -> str:
    """Return a sentence that says when a ground held, and whether AEMO can still rely on it."""
    text = f"The ground of {occurrence.title.words} held from {occurrence.opened}"
    if occurrence.closed:
        text += f" until {occurrence.closed}"
    whether_still_usable = occurrence.worded_standing.words
    return f"{text} ({whether_still_usable})"


def draw_calendar(replay: Replay) -> Picture:
    """Return a picture with a cell for each day, coloured by why its intervals were lost."""
    ledger = replay.ledger
    title = f"Every service {ledger_unit(replay)}, by cause"
    positions_by_day = ledger.intervals.trading_days
    if not positions_by_day:
        return Picture(title, f"The ledger has no {ledger_unit(replay)}s.")
    months = dict.fromkeys(day.replace(day=1) for day in positions_by_day)
    row_by_month = {month: row for row, month in enumerate(months)}
    chart = Chart(
        title,
        left=0.5,
        right=31.5,
        height=len(months) * _ROW_HEIGHT + _GAP_ABOVE_AXIS,
        top_margin=TOP_MARGIN_WITHOUT_TITLE,
    )
    for month, row in row_by_month.items():
        chart.draw_row_label(chart.top + (row + _CELL_MIDDLE) * _ROW_HEIGHT, f"{month:%b %Y}")
    lost_or_provisional = (ledger.unavailable | ledger.provisional).tolist()
    for day, positions in positions_by_day.items():
        top = chart.top + row_by_month[day.replace(day=1)] * _ROW_HEIGHT
        if any(lost_or_provisional[positions.start : positions.stop]):
            _draw_divided_cell(chart, replay, day, positions, top)
        else:
            _draw_available_cell(chart, day, top)
    chart.draw_x_axis("Day of the month", [Tick(odd, str(odd)) for odd in range(1, 32, 2)])

    note = "Each cell is a day."
    if ledger.intervals.length < DAY:
        minutes = replay.contract.form.ledger_minutes
        note = f"Each cell is a day's Service Period, with its {minutes}-minute intervals in order."
    note += " Where there are several causes, one is drawn, and the figures name them all."
    return Picture(title, note, [chart], box_keys(_LABEL_BY_LOOK))


def _draw_available_cell(chart: Chart, day: date, top: int) -> None:
    """Draw a day on which every interval was available, as one box."""
    left = day.day - _CELL_WIDTH / 2
    chart.draw_box(
        left,
        left + _CELL_WIDTH,
        top=top,
        bottom=top + _CELL_HEIGHT,
        look="available",
        hover=f"{day}: available",
        link=Place("explain", str(day)),
        in_details=False,
    )


def _draw_divided_cell(chart: Chart, replay: Replay, day: date, positions: range, top: int) -> None:
    """Draw a day as a box for each run of intervals that are alike, in order of time."""
    left = day.day - _CELL_WIDTH / 2
    interval_width = _CELL_WIDTH / len(positions)
    link = Place("explain", str(day))
    # What was lost is drawn last, so that the thinnest sliver still shows.
    for run in sorted(replay.ledger.runs(positions), key=lambda run: run.state != "available"):
        chart.draw_box(
            left + (run.positions.start - positions.start) * interval_width,
            left + (run.positions.stop - positions.start) * interval_width,
            top=top,
            bottom=top + _CELL_HEIGHT,
            # A box has only one colour, so use the last of the causes, which come in a fixed order.
            look=str(run.causes[-1]) if run.causes else run.state,
            hover=_describe_run(replay, day, run),
            link=link,
            in_details=run.state != "available",
        )


def _describe_run(replay: Replay, day: date, run: Run) -> str:
    """Return a run's tooltip: when it was, its causes or else its state, and its events."""
    intervals = replay.ledger.intervals
    start, end = intervals.span(run.positions)
    hours = "" if intervals.length == DAY else f" {start:%H:%M}–{end:%H:%M}"
    reasons = ", ".join(cause.words for cause in run.causes) if run.causes else run.state
    events = f" ({', '.join(run.events)})" if run.events else ""
    return f"{day}{hours}: {reasons}{events}"


def draw_share_lost(replay: Replay) -> Picture:
    """Return a line chart of the share of intervals lost, shaded on days when a ground held.

    If the contract has a rolling limit, the share is that of each day's window. If it hasn't, the
    share is that of all the days so far. With an empty ledger, the picture has only a note.
    """
    form = replay.contract.form
    limit_pct = form.unavailable_limit_pct
    has_limit = Ground.AVAILABILITY in form.grounds
    title = "Days lost so far"
    if has_limit:
        title = f"Rolling unavailability against the {limit_pct}% line"
    if len(replay.ledger.intervals) == 0:
        return Picture(title, f"The ledger has no {ledger_unit(replay)}s.")

    if has_limit:
        counts = list(_counts_in_windows(replay))
        axis_title = f"Unavailable in the {form.availability_window} before"
        main_ground = Ground.AVAILABILITY
        highest_pct = min(limit_pct * _MOST_ROOM_ABOVE_THE_LINE, 100)
    else:
        counts = list(_counts_so_far(replay))
        axis_title = "Unavailable so far"
        main_ground = Ground.NON_DELIVERY  # with no rolling limit, highlight this ground instead
        highest_pct = 100
    start, end = counts[0].day, counts[-1].day + DAY
    peak_pct = max(count.pct for count in counts)
    scale_pct = min(max(limit_pct * _ROOM_ABOVE_THE_LINE, peak_pct), highest_pct)
    # Keep the occurrences that overlap the chart. `closed` is None while a ground still holds.
    occurrences = [
        occurrence
        for occurrence in replay.termination.occurrences
        if (occurrence.closed or end) > start
    ]
    plateaus = _group_equal_counts(counts)

    chart = Chart(title, left=start, right=end, height=_SHARE_LOST_HEIGHT)
    # The unit goes in the title, so that no mark on the scale reads like a limit.
    chart.draw_value_axis(f"{axis_title}, %", [0, scale_pct], "{:g}".format)
    _shade_grounds(chart, occurrences, main_ground, end)
    _add_tooltips(chart, plateaus, occurrences)
    _draw_share_line(chart, plateaus, scale_pct)
    if has_limit:
        chart.draw_horizontal_line(chart.y_pixels(limit_pct), "limit")
    chart.draw_date_axis("Day judged")

    keys = [
        LegendKey("line", "measured", "Unavailable"),
        LegendKey("line", "off-scale", f"Off the scale, up to {peak_pct:.1f}%"),
        LegendKey("line", "limit", f"The {limit_pct}% line"),
        LegendKey("box", "ground", f"The ground of {main_ground.words} held"),
        LegendKey("box", "other-ground", "Another ground held"),
    ]
    return Picture(title, _note_on_the_limit(replay, main_ground), [chart], keys)


def _counts_in_windows(replay: Replay) -> Iterator[_Count]:
    """Yield the count in the rolling window of each day that has been judged."""
    windows = replay.termination.rolling
    assert windows  # the ledger has intervals, so the service has started
    for index in range(len(windows)):
        window = windows[index]
        yield _Count(window.day, window.unavailable, window.intervals)


def _counts_so_far(replay: Replay) -> Iterator[_Count]:
    """Yield the count from the start of the service to the end of each day."""
    lost_so_far = replay.ledger.unavailable.cumsum()
    for day, positions in replay.ledger.intervals.trading_days.items():
        # Positions count from 0, so `positions.stop` is the number of intervals to the day's end.
        yield _Count(day, unavailable=int(lost_so_far[positions[-1]]), intervals=positions.stop)


def _group_equal_counts(counts: Sequence[_Count]) -> list[list[_Count]]:
    """Return the counts in plateaus: stretches of consecutive days with the same figures."""
    groups = groupby(counts, lambda count: (count.unavailable, count.intervals))
    return [list(plateau) for _, plateau in groups]


def _shade_grounds(
    chart: Chart, occurrences: Sequence[Occurrence], main_ground: Ground, chart_end: date
) -> None:
    """Shade the days on which a ground held. Other grounds are drawn over the main one."""
    for occurrence in sorted(occurrences, key=lambda spell: spell.ground is not main_ground):
        chart.draw_band(
            occurrence.opened,
            occurrence.closed or chart_end,
            look="ground" if occurrence.ground is main_ground else "other-ground",
            hover=describe_occurrence(occurrence),
            link=Place("explain", str(occurrence.ground)),
        )


def _add_tooltips(
    chart: Chart, plateaus: Sequence[Sequence[_Count]], occurrences: Sequence[Occurrence]
) -> None:
    """Cover each plateau with a clear band whose tooltip has its figures, and any grounds."""
    previously_lost = 0  # the text version lists a plateau only if the number lost has changed
    for plateau in plateaus:
        count, last_day = plateau[0], plateau[-1].day
        end = last_day + DAY
        days = f"{count.day} to {last_day}" if len(plateau) > 1 else str(count.day)
        lines = [f"{days}: {count.unavailable:,} of {count.intervals:,} ({count.pct:.2f}%)"]
        # The band hides the tooltips of the grounds beneath it, so it repeats them.
        for occurrence in occurrences:
            if occurrence.opened <= count.day < (occurrence.closed or end):
                lines.append(describe_occurrence(occurrence))
        has_moved = count.unavailable != previously_lost
        chart.draw_band(count.day, end, look="probe", hover="\n".join(lines), in_details=has_moved)
        previously_lost = count.unavailable


def _draw_share_line(chart: Chart, plateaus: Sequence[Sequence[_Count]], scale_pct: float) -> None:
    """Draw the share lost. Where it passes `scale_pct`, it runs along the top in another look."""
    capped_steps = []
    steps_on_scale = []
    for plateau in plateaus:
        start, end = plateau[0].day, plateau[-1].day + DAY
        pct = plateau[0].pct
        capped_steps.append(LineStep(start, end, min(pct, scale_pct)))
        steps_on_scale.append(LineStep(start, end, pct if pct <= scale_pct else None))
    # Draw the whole capped line first. The second line covers it, except where that has gaps (None)
    # for the values that are off the scale.
    if capped_steps != steps_on_scale:
        chart.draw_steps(capped_steps, "off-scale")
    chart.draw_steps(steps_on_scale, "measured")


def _note_on_the_limit(replay: Replay, main_ground: Ground) -> str:
    """Return what passing the line means, with its clause, or say that there is no line."""
    form = replay.contract.form
    # Cite the ground's clause, or the general clause on availability if the form has none for it.
    clause = form.clauses.get(main_ground, form.clauses[Topic.AVAILABLE])
    if main_ground is not Ground.AVAILABILITY:
        return f"This form has no rolling limit [{clause}]."
    # This is how the contract is interpreted before a full window of service has passed.
    rule_for_early_days = replay.contract.choices[EarlyWindow.interpretation]
    return f"Above the line, AEMO may terminate [{clause}]. {rule_for_early_days.sentence}"
