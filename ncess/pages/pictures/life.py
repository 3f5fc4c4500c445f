"""The life of a contract on one time line: conditions, MSQ steps, tests and notices."""

from collections.abc import Callable
from datetime import datetime
from functools import partial

from ncess.pages.fields import type_words
from ncess.pages.pictures.availability import held
from ncess.pages.pictures.drawing import Chart, Key, Picture, boxes
from ncess.render.blocks import Place
from ncess.reports.explain.story import during
from ncess_domain.calendar import DAY, start_of, when
from ncess_domain.events.base import FormalNotice
from ncess_domain.events.termination import InsolvencyEventOccurred, RightWaived
from ncess_domain.exact import plain
from projections.contract.replay import Replay
from projections.contract.term.conditions import Condition

LANE = 28
BAR = 7  # half its height

DUE = Key("tick", "due", "Due")
MET = Key("dot", "met", "Met or passed")
FAILED = Key("cross", "failed", "Failed")
UNDECIDED = Key("dot", "undecided", "Not determined")
_CALLED = Key("tick", "called", "Activation")
_NOTICE = Key("diamond", "notice", "Notice")
AS_AT = Key("line", "as-at", "As at")
_BARS = {
    "waiting": "Pending",
    "in-service": "In service",
    "to-come": "Still to come",
    "quantity": "MSQ",
    "overdue": "Overdue",
    "ground-bar": "A ground held",
}

Lane = Callable[[Chart, float], None]


def of_contract(replay: Replay) -> Picture:
    view, title = replay.view, "The life of the contract"
    lanes: list[tuple[str, Lane]] = [
        ("Term", partial(_term, replay)),
        ("MSQ, MW", partial(_msq, replay)),
        *((each.name, partial(_condition, replay, each)) for each in replay.conditions),
        ("Activations", partial(_activations, replay)),
        ("Tests", partial(_tests, replay)),
        ("Notices", partial(_notices, replay)),
        ("Grounds", partial(_grounds, replay)),
    ]
    moments = [
        view.opening.at,
        replay.term.starts_at or view.opening.at,
        replay.term.ends_at,
        *(entry.at for entry in view.of(FormalNotice)),
        *(start_of(each.due) for each in replay.conditions),
    ]
    first, last = min(moments), max(moments)
    chart = Chart(title, (first, last), len(lanes) * LANE + 4, top=4)
    for number, (name, draw) in enumerate(lanes):
        middle = chart.top + (number + 0.5) * LANE
        chart.row_label(middle, name)
        chart.rule(middle, "grid")
        draw(chart, middle)
    if view.as_at <= last:
        chart.post(view.as_at, chart.top, chart.bottom, AS_AT.look, f"As at {when(view.as_at)}")
    chart.date_axis("Date")
    note = "From signing to the end"
    note += ", with a line for each Condition Precedent." if replay.conditions else "."
    keys = [*boxes(_BARS), DUE, MET, FAILED, UNDECIDED, _CALLED, _NOTICE, AS_AT]
    return Picture(title, note, [chart], keys)


def _term(replay: Replay, chart: Chart, y: float) -> None:
    term, signed = replay.term, replay.view.opening.at
    now = min(replay.view.as_at, term.ends_at)
    begun = min(term.starts_at or now, now)
    parts = {"waiting": (signed, begun), "in-service": (begun, now), "to-come": (now, term.ends_at)}
    for look, (start, end) in parts.items():
        if start < end:
            chart.box(start, end, y - BAR, y + BAR, look, f"{_BARS[look]} {during(start, end)}")


def _msq(replay: Replay, chart: Chart, y: float) -> None:
    steps, ends_at = [*replay.contract.msq], replay.term.ends_at
    ends = [*replay.contract.msq.changes_at, ends_at]
    highest, labelled = max(step.value for step in steps), -100.0
    for (start, mw, entry), end in zip(steps, ends, strict=True):
        if start >= (end := min(end, ends_at)):
            continue
        text = f"{plain(mw)} MW {during(start, end)} ({entry.name})"
        chart.box(
            start,
            end,
            y + 11 - 22 * float(mw / highest),
            y + 11,
            "quantity",
            text,
            Place("events", entry.name),
        )
        if (middle := chart.x(start + (end - start) / 2)) - labelled > 7:
            chart.text(start + (end - start) / 2, y + 8, plain(mw, 2), "middle strong")
            labelled = middle


def _condition(replay: Replay, each: Condition, chart: Chart, y: float) -> None:
    signed = replay.view.opening.at
    until: datetime = each.met.at if each.met else min(replay.view.as_at, replay.term.ends_at)
    chart.box(min(signed, until), until, y - 3, y + 3, "waiting", f"{each.name} is {each.state}")
    for (set_at, due, entry), moved in zip(each.dues, [*each.dues.changes_at, until], strict=True):
        if (start := max(set_at, start_of(due) + DAY)) < (end := min(moved, until)):
            chart.box(start, end, y - BAR, y + BAR, "overdue", f"Overdue {during(start, end)}")
        chart.mark(
            due, y, DUE, f"{each.name} due on {due} ({entry.name})", Place("events", entry.name)
        )
    if each.met:
        chart.mark(
            until,
            y,
            MET,
            f"{each.name} {each.state} on {each.met_on} ({each.met.name})",
            Place("events", each.met.name),
        )


def _activations(replay: Replay, chart: Chart, y: float) -> None:
    for name, each in replay.contract.activations.items():
        if each.purpose == "service":
            chart.mark(
                each.start,
                y,
                _CALLED,
                f"{name} {during(each.start, each.end)}",
                Place("events", name),
            )


def _tests(replay: Replay, chart: Chart, y: float) -> None:
    for each in replay.tests.rows():
        if each.test:
            key = {"passed": MET, "failed": FAILED}.get(each.determined or "", UNDECIDED)
            text = f"{each.test}, {when(each.start)}: {each.determined or 'not determined'}."
            chart.mark(each.start, y, key, f"{text} {each.detail}", Place("events", each.test))


def _notices(replay: Replay, chart: Chart, y: float) -> None:
    for entry in replay.view.of(FormalNotice, InsolvencyEventOccurred, RightWaived):
        what = type_words(type(entry.event))
        chart.mark(
            entry.at,
            y,
            _NOTICE,
            f"{what}, {when(entry.at)} ({entry.name})",
            Place("events", entry.name),
        )


def _grounds(replay: Replay, chart: Chart, y: float) -> None:
    for each in replay.termination.occurrences:
        end = each.closed or replay.view.as_at
        chart.box(
            each.opened,
            end,
            y - BAR,
            y + BAR,
            "ground-bar",
            held(each),
            Place("explain", str(each.ground)),
        )
