"""The order of day and month in one file's, or one sheet's, events."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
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


def with_date_cells_exchanged(cells: Sequence[object]) -> Sequence[object]:
    """Exchange day and month in each of a spreadsheet's own dates where both could be either."""
    exchanged = copy(cells if isinstance(cells, list) else list(cells))
    for place, cell in enumerate(cells):
        if isinstance(cell, date) and cell.day <= 12:
            exchanged[place] = cell.replace(month=cell.day, day=cell.month)
    return exchanged


def could_be_month_first(events: Iterable[Mapping[str, object]]) -> bool:
    dated = (value for fields in events for name, value in fields.items() if holds_dates(name))
    return date_order.could_be_exchanged(dated)


def exchanged_cell_signs(values: Sequence[tuple[object, Source]]) -> Iterator[Fault]:
    """Yield a doubt if a sheet's dates look as Excel leaves them when it is set the other way.

    It exchanges day and month where it can, and leaves the other dates as text.
    """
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
            remedy = (
                f"If {value.day} {value:%B} is meant here, write `date-cells: as-shown` in a "
                "layout file, and if not, `date-cells: exchanged`. Give the file with --layout."
            )
            yield source.locate(Fault(problem, remedy))


def month_first_signs(events: Sequence[Written]) -> Iterator[Fault]:
    """Yield a doubt if the dates make better sense month first. Refuse if they make it only so."""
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
                f"Read day first, this period is {day_first.days} days long. "
                f"Month first, it would be {counted(month_first.days, 'day')}."
            )
            yield source.locate(Fault(problem, date_order.SETTLE, field="until"))
            return
    for fields, source in events:
        notice = date_order.lengths(fields.get("at"), fields.get("from"), to_its_start=True)
        if notice and notice[1] > timedelta(0) and date_order.is_far_shorter(*notice):
            problem = (
                f"Read day first, it starts {notice[0].days} days after its "
                f"`at`. Month first, it would be {counted(notice[1].days, 'day')}."
            )
            yield source.locate(Fault(problem, date_order.SETTLE, field="from"))
            return
    if date_order.in_order_only_if_exchanged([fields.get("at") for fields, _ in events]):
        problem = "The events are in order only if their dates are month first."
        first = next(source for fields, source in events if with_dates_exchanged(fields) != fields)
        yield first.locate(Fault(problem, date_order.SETTLE, field="at"))
