"""Says which months are closed, and which record closed each.

A close is a `PeriodClosed` event, which covers its month and all before it. A record is one stored
version of an event, and records are numbered from 1 by their "version". A view is the events that
count as at some time. A month is given by its first day.

A month is closed by the record that took it from open to closed, in the order of recording. It
stays with that record for as long as any close covers it. So a second close of the month, a
back-dated one, and a corrected note or date all leave it alone. It reopens only when every close
that covers it has been retracted, or corrected to an earlier month.
"""

from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import TICK, last_moment
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.bookkeeping import PeriodClosed
from ncess_domain.history.view import View
from projections.contract.replay import Replay


class Closing(NamedTuple):
    """A closing is a record that closed some months: those after the closing before it."""

    first_open_day: date  # the first day of the month after the last that it closed
    name: str  # the close's name
    version: int  # the months are worked out from the records up to this one
    at: date  # and as at this date or time, which is the one that this record gave


def closings(view: View) -> list[Closing]:
    """Return the closings of the months that are closed as at the view's time, earliest first.

    The as-at decides whether a month is closed yet, but never which record closed it. Otherwise a
    closed month could show different figures on different days.
    """
    closes_in_view = view.of(PeriodClosed)
    if not closes_in_view:
        return []
    first_open_day = max(close.event.first_open_day for close in closes_in_view)
    return _reopened_from(first_open_day, _closings_on_record(view))


def leaves_service_out(replay: Replay, first_open_day: date, closed_at: date) -> bool:
    """Say whether a close comes before the last of its month's hours of service has ended.

    A close at 17:00 on the 31st misses that evening's service, which the next month then carries.
    The month ends with its last Trading Day, at 08:00 on the 1st in Western Australia.
    """
    seen_until = last_moment(closed_at) + TICK
    month_ends = replay.contract.market.start_of_trading_day(first_open_day)
    if seen_until >= month_ends:
        return False
    return bool(replay.ahead.ledger.intervals.touching(seen_until, month_ends))


def _closings_on_record(view: View) -> list[Closing]:
    """Follow the records in order, and return the closings that stand after the last."""
    first_open_day_by_close: dict[str, date] = {}  # for each close that stands, by its name
    standing: list[Closing] = []
    for record in view.records:
        event = record.event
        if type(event) is EventRetracted:
            name = view.name_for_alias(event.target)
        else:
            name = view.name_for_alias(f"v{record.version}")

        if type(event) is PeriodClosed:
            first_open_day_by_close[name] = event.first_open_day
            if not standing or event.first_open_day > standing[-1].first_open_day:
                standing.append(Closing(event.first_open_day, name, record.version, event.at))
        elif name in first_open_day_by_close:  # the close is retracted, or is no longer a close
            del first_open_day_by_close[name]
        else:
            continue

        if first_open_day_by_close:
            standing = _reopened_from(max(first_open_day_by_close.values()), standing)
        else:
            standing = []
    return standing


def _reopened_from(first_open_day: date, all_closings: list[Closing]) -> list[Closing]:
    """Return the closings of only the months before a day."""
    kept: list[Closing] = []
    for closing in all_closings:
        if closing.first_open_day >= first_open_day:
            return [*kept, closing._replace(first_open_day=first_open_day)]
        kept.append(closing)
    return kept
