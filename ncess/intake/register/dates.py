"""The order of day and month in one file's, or one sheet's, events."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta

from ncess.intake import date_order
from ncess.intake.event_types import holds_dates
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source

Written = tuple[Mapping[str, object], Source]

_NUMBERS = re.compile(r"([0-9]{1,2})[-/.]([0-9]{1,2})[-/.][0-9]{2}")


def with_dates_exchanged(fields: Mapping[str, object]) -> dict[str, object]:
    return {
        name: date_order.exchanged(value) if holds_dates(name) else value
        for name, value in fields.items()
    }


def could_be_month_first(events: Iterable[Mapping[str, object]]) -> bool:
    dated = (value for fields in events for name, value in fields.items() if holds_dates(name))
    return date_order.could_be_exchanged(dated)


def exchanged_cell_signs(events: Sequence[Written]) -> Iterator[Fault]:
    """Excel, set the other way, exchanges the dates that it can and leaves the rest as text."""
    values = [
        (value, source)
        for fields, source in events
        for name, value in fields.items()
        if holds_dates(name)
    ]
    cells = [(value, source) for value, source in values if isinstance(value, date)]
    if not cells or any(value.day > 12 for value, _ in cells):
        return
    texts = [m for value, _ in values if isinstance(value, str) and (m := _NUMBERS.match(value))]
    if texts and all(max(map(int, match.groups())) > 12 for match in texts):
        problem = (
            "Its dates are text where the day is over 12, and date cells where it isn't. A "
            "spreadsheet does that when it exchanges day and month."
        )
        for value, source in [each for each in cells if each[0].day != each[0].month][:1]:
            yield source.locate(Fault(problem, f"Check that {value.day} {value:%B} is meant here."))


def month_first_signs(events: Sequence[Written]) -> Iterator[Fault]:
    """A warning if the dates make better sense month first; a refusal if they make it only so."""
    periods = [
        (source, found)
        for fields, source in events
        if (found := date_order.lengths(fields.get("from"), fields.get("until")))
    ]
    if any(month_first <= timedelta(0) for _, (_, month_first) in periods):
        return
    for source, (day_first, _) in periods:
        if day_first <= timedelta(0):
            problem = "The period ends no later than it starts, unless its dates are month first."
            raise Refusal(source.locate(Fault(problem, date_order.SETTLE, field="until")))
    for source, (day_first, month_first) in periods:
        if date_order.is_far_shorter(day_first, month_first):
            problem = (
                f"Dates were read day first, which makes this period {day_first.days} days long. "
                f"Month first, it would be {counted(month_first.days, 'day')}."
            )
            yield source.locate(Fault(problem, date_order.SETTLE, field="until"))
            return
    for fields, source in events:
        notice = date_order.lengths(fields.get("at"), fields.get("from"), to_its_start=True)
        if notice and notice[1] > timedelta(0) and date_order.is_far_shorter(*notice):
            problem = (
                f"Dates were read day first, which makes it start {notice[0].days} days after its "
                f"`at`. Month first, it would be {counted(notice[1].days, 'day')}."
            )
            yield source.locate(Fault(problem, date_order.SETTLE, field="from"))
            return
    if date_order.in_order_only_if_exchanged([fields.get("at") for fields, _ in events]):
        problem = "Dates were read day first, but the events are in order only if month first."
        yield Fault(problem, date_order.SETTLE, events[0][1].file)
