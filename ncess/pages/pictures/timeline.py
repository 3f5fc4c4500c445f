"""Draws the whole life of a contract on one time line, from its signing to its end.

The picture has a horizontal lane for each subject. Each lane is drawn by a function that is given
`y`, the lane's middle in pixels from the top. The MSQ (Maximum Service Quantity) is the MW that the
provider has contracted to supply. A Condition Precedent must be met before the service starts. A
ground is a reason for which AEMO, the market operator, may terminate. The as-at is the moment that
the page describes, and a "look" is a shape's CSS class. The `Replay` holds all that is worked out
from the contract's events. A `Place` is the page that a shape links to.
"""

from collections.abc import Callable
from datetime import date, datetime
from functools import partial
from math import inf

from ncess.pages.event_words import type_in_words
from ncess.pages.pictures.availability import describe_occurrence
from ncess.pages.pictures.drawing import (
    TOP_MARGIN_WITHOUT_TITLE,
    Chart,
    LegendKey,
    Picture,
    box_keys,
)
from ncess.render.blocks import Place
from ncess.reports.explain.explanation import during
from ncess_domain.calendar import DAY, format_time, start_of
from ncess_domain.events.base import FormalNotice
from ncess_domain.events.termination import InsolvencyEventOccurred, RightWaived
from ncess_domain.exact import format_quantity
from ncess_domain.forms.in_words import in_own_names
from projections.contract.replay import Replay
from projections.contract.term.conditions import Condition

# These are in pixels.
_LANE_HEIGHT = 28
_BAR_HEIGHT = 14
_THIN_BAR_HEIGHT = 6
_HIGHEST_MSQ_BAR = 22
_MSQ_LABEL_RISE = 3  # above the foot of its bar
_GAP_ABOVE_AXIS = 4

_LEAST_PCT_BETWEEN_LABELS = 7  # of the chart's width; any closer, and they would overlap

# Each key is a marker's shape, its look, and its label in the legend. These four are public because
# the pictures of a facility's capacity tests use them too.
MET = LegendKey("dot", "met", "Met or passed")
FAILED = LegendKey("cross", "failed", "Failed")
UNDECIDED = LegendKey("dot", "undecided", "Not determined")
AS_AT = LegendKey("line", "as-at", "As at")

_DUE = LegendKey("tick", "due", "Due")
_ACTIVATION = LegendKey("tick", "called", "Activation")
_NOTICE = LegendKey("diamond", "notice", "Notice")
_KEY_BY_TEST_RESULT: dict[str | None, LegendKey] = {"passed": MET, "failed": FAILED}
_BAR_LABEL_BY_LOOK = {
    "waiting": "Pending",
    "in-service": "In service",
    "to-come": "Still to come",
    "quantity": "MSQ",  # the legend has the form's own name for it
    "overdue": "Overdue",
    "ground-bar": "A ground held",
}

_DrawLane = Callable[[Replay, Chart, float], None]


def draw_timeline(replay: Replay) -> Picture:
    """Return a picture of the term, MSQ, conditions, activations, tests, notices and grounds."""
    title = "The life of the contract"
    names = replay.contract.form.names
    condition_lanes = [
        (condition.name, partial(_draw_condition, condition)) for condition in replay.conditions
    ]
    lanes: list[tuple[str, _DrawLane]] = [
        ("Term", _draw_term),
        (in_own_names("MSQ, MW", names), _draw_msq),
        *condition_lanes,
        ("Activations", _draw_activations),
        ("Tests", _draw_tests),
        ("Notices", _draw_notices),
        ("Grounds", _draw_grounds),
    ]
    start, end = _span_to_draw(replay)
    chart = Chart(
        title,
        left=start,
        right=end,
        height=len(lanes) * _LANE_HEIGHT + _GAP_ABOVE_AXIS,
        top_margin=TOP_MARGIN_WITHOUT_TITLE,
    )
    for index, (lane_label, draw_lane) in enumerate(lanes):
        y = chart.top + (index + 0.5) * _LANE_HEIGHT
        chart.draw_row_label(y, lane_label)
        chart.draw_horizontal_line(y, "grid")
        draw_lane(replay, chart, y)
    as_at = replay.view.as_at
    if as_at <= end:
        chart.draw_vertical_line(as_at, AS_AT.look, f"As at {format_time(as_at)}")
    chart.draw_date_axis("Date")

    note = "From signing to the end"
    note += ", with a line for each Condition Precedent." if replay.conditions else "."
    marker_keys = [_DUE, MET, FAILED, UNDECIDED, _ACTIVATION, _NOTICE, AS_AT]
    bar_labels = {look: in_own_names(text, names) for look, text in _BAR_LABEL_BY_LOOK.items()}
    return Picture(title, note, [chart], box_keys(bar_labels) + marker_keys)


def _span_to_draw(replay: Replay) -> tuple[datetime, datetime]:
    """Return a start and an end that take in the signing, the term, notices and due dates."""
    signed_at = replay.view.opening.at  # the first event is the signing
    moments = [signed_at, replay.term.ends_at]
    if replay.term.starts_at:  # when the service starts, if that is known
        moments.append(replay.term.starts_at)
    moments.extend(notice.at for notice in replay.view.of(FormalNotice))
    moments.extend(start_of(condition.due) for condition in replay.conditions)
    return min(moments), max(moments)


def _draw_term(replay: Replay, chart: Chart, y: float) -> None:
    """Draw the wait for the service to start, the service so far, and the service still to come."""
    term = replay.term
    signed_at = replay.view.opening.at
    served_until = min(replay.view.as_at, term.ends_at)
    # If the service hasn't started, all the time so far has been spent waiting.
    waited_until = min(term.starts_at or served_until, served_until)
    span_by_look = {
        "waiting": (signed_at, waited_until),
        "in-service": (waited_until, served_until),
        "to-come": (served_until, term.ends_at),
    }
    for look, (start, end) in span_by_look.items():
        if start < end:
            hover = f"{_BAR_LABEL_BY_LOOK[look]} {during(start, end)}"
            _draw_bar(chart, start, end, y, look=look, hover=hover)


def _draw_msq(replay: Replay, chart: Chart, y: float) -> None:
    """Draw a bar for each value that the MSQ has had, with a height in proportion to it."""
    msq = replay.contract.msq
    term_end = replay.term.ends_at
    highest_mw = max(step.value for step in msq)
    foot = y + _HIGHEST_MSQ_BAR / 2
    last_label_pct = -inf
    # `msq` is a series of steps: when each starts, its MW, and the event that set it. Each lasts
    # until the next one starts.
    step_ends = [*msq.changes_at, term_end]
    for (start, mw, set_by), replaced_at in zip(msq, step_ends, strict=True):
        end = min(replaced_at, term_end)
        if start >= end:  # replaced at once, or set after the term had ended
            continue
        chart.draw_box(
            start,
            end,
            top=foot - _HIGHEST_MSQ_BAR * float(mw / highest_mw),
            bottom=foot,
            look="quantity",
            hover=f"{format_quantity(mw)} MW {during(start, end)} ({set_by.name})",
            link=Place("events", set_by.name),
        )
        middle = start + (end - start) / 2
        # Label the bar in its middle, unless that would overlap the previous label.
        if chart.x_percent(middle) - last_label_pct > _LEAST_PCT_BETWEEN_LABELS:
            chart.draw_text(middle, foot - _MSQ_LABEL_RISE, format_quantity(mw, 2), "middle strong")
            last_label_pct = chart.x_percent(middle)


def _draw_condition(condition: Condition, replay: Replay, chart: Chart, y: float) -> None:
    """Draw the wait for a condition, each due date that it has had, and any time overdue."""
    if condition.met:  # this is the event that satisfied or waived it, if there is one
        waited_until = condition.met.at
    else:
        waited_until = min(replay.view.as_at, replay.term.ends_at)
    signed_at = replay.view.opening.at
    waited_from = min(signed_at, waited_until)  # so that the bar never runs backwards
    state = f"{condition.name} is {condition.state}"
    _draw_bar(
        chart, waited_from, waited_until, y, look="waiting", hover=state, height=_THIN_BAR_HEIGHT
    )

    # `dues` has each due date that the condition has had, with when and by which event it was set.
    # A due date stands from when it is set until it is moved, or until the wait is over.
    stood_until = [*condition.dues.changes_at, waited_until]
    for (set_at, due, set_by), moved_at in zip(condition.dues, stood_until, strict=True):
        # It is overdue once the due day has ended, but not before that due date was set.
        overdue_from = max(set_at, start_of(due) + DAY)
        overdue_until = min(moved_at, waited_until)
        if overdue_from < overdue_until:
            hover = f"Overdue {during(overdue_from, overdue_until)}"
            _draw_bar(chart, overdue_from, overdue_until, y, look="overdue", hover=hover)
        hover = f"{condition.name} due on {due} ({set_by.name})"
        chart.draw_marker(due, y, _DUE, hover, Place("events", set_by.name))

    if condition.met:
        hover = f"{condition.name} {condition.state} on {condition.met_on} ({condition.met.name})"
        chart.draw_marker(waited_until, y, MET, hover, Place("events", condition.met.name))


def _draw_activations(replay: Replay, chart: Chart, y: float) -> None:
    """Mark each time that AEMO called on the service. Tests have a lane of their own."""
    for name, activation in replay.contract.activations.items():
        if activation.purpose == "service":
            hover = f"{name} {during(activation.start, activation.end)}"
            chart.draw_marker(activation.start, y, _ACTIVATION, hover, Place("events", name))


def _draw_tests(replay: Replay, chart: Chart, y: float) -> None:
    """Mark each test that was held, as passed, failed or not yet determined by AEMO."""
    for row in replay.tests.rows():
        # `row.test` is the test's name. A row with no name only says that AEMO may require a test.
        if row.test:
            key = _KEY_BY_TEST_RESULT.get(row.determined, UNDECIDED)
            result = row.determined or "not determined"
            hover = f"{row.test}, {format_time(row.start)}: {result}. {row.detail}"
            chart.draw_marker(row.start, y, key, hover, Place("events", row.test))


def _draw_notices(replay: Replay, chart: Chart, y: float) -> None:
    """Mark each formal notice, each insolvency, and each waiver of a right to terminate."""
    for entry in replay.view.of(FormalNotice, InsolvencyEventOccurred, RightWaived):
        what = type_in_words(type(entry.event), replay.contract.form.names)
        hover = f"{what}, {format_time(entry.at)} ({entry.name})"
        chart.draw_marker(entry.at, y, _NOTICE, hover, Place("events", entry.name))


def _draw_grounds(replay: Replay, chart: Chart, y: float) -> None:
    """Draw a bar for each spell in which a ground held. One that still holds ends at the as-at."""
    for occurrence in replay.termination.occurrences:
        _draw_bar(
            chart,
            occurrence.opened,
            occurrence.closed or replay.view.as_at,
            y,
            look="ground-bar",
            hover=describe_occurrence(occurrence),
            link=Place("explain", str(occurrence.ground)),
        )


def _draw_bar(
    chart: Chart,
    start: date,
    end: date,
    y: float,
    *,
    look: str,
    hover: str,
    link: Place | None = None,
    height: int = _BAR_HEIGHT,
) -> None:
    """Draw a horizontal bar that is centred on a lane."""
    top, bottom = y - height / 2, y + height / 2
    chart.draw_box(start, end, top=top, bottom=bottom, look=look, hover=hover, link=link)
