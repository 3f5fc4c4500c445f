"""The order of day and month in one file's, or one sheet's, events."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import timedelta

from ncess.intake import date_order
from ncess.intake.event_types import holds_dates
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source

Written = tuple[Mapping[str, object], Source]


def with_dates_exchanged(fields: Mapping[str, object]) -> dict[str, object]:
    return {
        name: date_order.exchanged(value) if holds_dates(name) else value
        for name, value in fields.items()
    }


def could_be_month_first(events: Iterable[Mapping[str, object]]) -> bool:
    dated = (value for fields in events for name, value in fields.items() if holds_dates(name))
    return date_order.could_be_exchanged(dated)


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
    if date_order.in_order_only_if_exchanged([fields.get("at") for fields, _ in events]):
        problem = "Dates were read day first, but the events are in order only if month first."
        yield Fault(problem, date_order.SETTLE, events[0][1].file)
