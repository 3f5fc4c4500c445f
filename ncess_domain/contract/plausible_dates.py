"""The one check for a date that can't be right, such as 2062 typed for 2026.

A new event that fails it is refused. A stored one stays in the history, and money waits on it.
"""

from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.contract.state import ContractState
from ncess_domain.events.activation import ActivationNoticeCancelled
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.events.base import Event, Period
from ncess_domain.events.metering import ReadingsImport
from ncess_domain.faults import Fault
from ncess_domain.history.view import Entry

DAYS_AFTER_THE_END = 90
MONTHS_BEFORE_SIGNING = 12
MONTHS_AHEAD = 12  # of both the end and today, since disputes and payments outlast a contract


class Misdated(NamedTuple):
    """A stored event, with each date of it that would now be refused."""

    entry: Entry[Event]
    faults: tuple[Fault, ...]


class PlausibleDates:
    """The dates that a contract's events may have, given one End Date."""

    def __init__(self, contract: ContractState, end_date: date) -> None:
        self._view, self._end_date = contract.view, end_date
        # Terms that are entered with the day of their entry can still take the earlier service.
        self._signed = min(contract.opening.at.date(), contract.terms.period[0])
        self.first_day = add_months(self._signed, -MONTHS_BEFORE_SIGNING)
        self.last_day = end_date + timedelta(days=DAYS_AFTER_THE_END)
        self._a_year_after_the_end = add_months(end_date, MONTHS_AHEAD)

    def suspects(self, entries: Iterable[Entry[Event]]) -> Iterator[Entry[Event]]:
        """Yield the entries that could have a fault. Every replay asks, so this has to be quick."""
        first, last = self._signed.toordinal(), self.last_day.toordinal()
        for entry in entries:
            fields = vars(entry.event)
            start, end = fields.get("from_") or entry.at, fields.get("until") or entry.at
            if (
                _has_other_dates(type(entry.event))
                or not first <= entry.at.toordinal() <= last
                or not first <= start.toordinal() <= last
                or not first <= end.toordinal() <= last
            ):
                yield entry

    def faults(self, event: Event, today: date) -> Iterator[Fault]:
        """Yield a fault for each date of an event that is too early or too late."""
        yield from self.at_faults(event, today)
        if isinstance(event, ReadingsImport):
            yield from self.reading_faults((event.until - timedelta(minutes=1)).date(), today)
            return
        for field, first, last in event.days_of_service():
            if first > self.last_day:
                yield self._after_the_end(field, first)
            elif last < self.first_day and not event.looks_back:
                yield self._before_signing(field, last)

    def reading_faults(self, day: date, today: date) -> Iterator[Fault]:
        """Yield a fault if no meter can have been read on a day."""
        if self._is_too_far_ahead(day, today):
            problem = f"A reading is dated {day}, {self._too_far_ahead}"
            yield Fault(problem, "Check the years in the file.")

    def at_faults(self, event: Event, today: date) -> Iterator[Fault]:
        """Yield a fault if the event can't have been given on the day of its `at`."""
        day = start_of(event.at).date()
        if self._is_too_far_ahead(day, today):
            yield Fault(f"{day} is {self._too_far_ahead}", "Check the year.", field="at")
        elif day < self.first_day and not event.looks_back:
            yield self._before_signing("at", day)
        elif day < self._signed and event.alters_the_contract:
            problem = f"{day} is before the contract was signed ({self._signed})."
            remedy = f"Check this date, and that of {self._view.opening.name}."
            yield Fault(problem, remedy, field="at")
        elif isinstance(event, ActivationNoticeCancelled):
            notice = self._view.find(event.activation)
            # A dispatch may be written down afterwards, and still be cancelled as it ran.
            call = notice.event if notice and isinstance(notice.event, Period) else None
            if notice and call and day < min(notice.at, call.start).date():
                problem = f"{day} is before {notice.name} was given ({notice.at.date()})."
                yield Fault(problem, "Check both dates.", field="at")

    def _is_too_far_ahead(self, day: date, today: date) -> bool:
        return day > self._a_year_after_the_end and day > add_months(today, MONTHS_AHEAD)

    @property
    def _too_far_ahead(self) -> str:
        return f"over a year after both today and the contract's end ({self._end_date})."

    def _after_the_end(self, field: str, day: date) -> Fault:
        problem = (
            f"{day} is over {DAYS_AFTER_THE_END} days after the contract's end ({self._end_date})."
        )
        remedy = (
            "Check the year. If the period really outlasts the contract, give the contract's "
            f"last day ({self._end_date - DAY})."
        )
        return Fault(problem, remedy, field=field)

    def _before_signing(self, field: str, day: date) -> Fault:
        problem = f"{day} is over a year before the contract was signed ({self._signed})."
        return Fault(problem, "Check the year.", field=field)


@cache
def _has_other_dates(kind: type[Event]) -> bool:
    """Say whether more than its own `at`, `from` and `until` decide if an event is misdated."""
    return kind.days_of_service is not Event.days_of_service or kind is ActivationNoticeCancelled


def plausible_dates(contract: ContractState) -> PlausibleDates:
    """Return the dates that a new event may have, by the End Date as it has been varied."""
    return PlausibleDates(contract, contract.dates.last.end_date)


def service_days_allowed(contract: ContractState) -> tuple[date, date]:
    """Return the first and last days of service that a new event may name."""
    allowed = plausible_dates(contract)
    return allowed.first_day, allowed.last_day


def misdated_events(contract: ContractState) -> Iterator[Misdated]:
    """Yield each stored event that would be refused even on the latest End Date that there was.

    Events after the as-at count too, because a mistyped `at` is what hides an event from a view.
    """
    view = contract.view
    end_dates = [step.value.end_date for step in contract.dates]
    for entry in view.later:
        if isinstance(entry.event, DatesVaried) and entry.event.end_date:
            end_dates.append(entry.event.end_date)
    allowed = PlausibleDates(contract, max(end_dates))

    later = [entry for entry in view.later if entry.at.date() > allowed.last_day]
    in_view = allowed.suspects(view.entries[1:])
    for entries, check in (in_view, allowed.faults), (later, allowed.at_faults):
        for entry in entries:
            if isinstance(entry.event, ServiceWindowsPublished):
                continue  # a window for a day outside the term moves nothing
            # The day of recording stands for today, so that a replay is the same whenever it runs.
            today = view.recorded_at.get(entry.version, entry.at).date()
            if faults := tuple(check(entry.event, today)):
                yield Misdated(entry, faults)
