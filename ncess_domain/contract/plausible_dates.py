"""Checks a contract's events for a date that can't be right, such as 2062 typed for 2026.

A new event with such a date is refused. One that is already stored stays in the history, and the
payments that it affects aren't final until it is corrected.

An event has two kinds of date. Its `at` is when it was given (issued), and its days of service are
the days that it is about: a notice given on 1 May may report an outage from 3 to 5 May. A view is
the history as it stood at some time, the as-at. Its `entries` are the events given by then, and
`later` has the others. A `Fault` is one reason for a refusal. A contract's `opening` is its first
event, the signed terms. Its End Date may be changed by agreement ("varied"), so `contract.dates`
holds each set of dates that it has had.
"""

from collections.abc import Callable, Iterable, Iterator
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
from ncess_domain.history.view import Entry, View

# The margins are wide enough for any real event, and narrow enough to catch most wrong years.
DAYS_AFTER_THE_END = 90  # for a day of service
MONTHS_BEFORE_SIGNING = 12  # for either kind of date
# Disputes and payments outlast a contract, so `at` may be this long after its end, or after today.
MONTHS_AHEAD = 12


class Misdated(NamedTuple):
    """Holds a stored event, with a fault for each of its dates that would be refused if new."""

    entry: Entry[Event]
    faults: tuple[Fault, ...]


class PlausibleDates:
    """Judges the dates of a contract's events, taking the contract to end on a given date."""

    def __init__(self, contract: ContractState, end_date: date) -> None:
        self._view = contract.view
        self._end_date = end_date
        # Terms may be dated on the day that they were typed in, after the service had begun. In
        # that case, take the contract to have been signed on its earliest start.
        earliest_start, _ = contract.terms.period
        self._signed = min(contract.opening.at.date(), earliest_start)
        # An event's days of service have to lie between these two.
        self.first_day = add_months(self._signed, -MONTHS_BEFORE_SIGNING)
        self.last_day = end_date + timedelta(days=DAYS_AFTER_THE_END)
        self._a_year_after_the_end = add_months(end_date, MONTHS_AHEAD)

    def suspects(self, entries: Iterable[Entry[Event]]) -> Iterator[Entry[Event]]:
        """Yield the entries that could have a fault, so that `faults` needn't look at the rest.

        Every report runs this over every event, so it only compares day numbers.
        """
        # Start from the signing, and not from `first_day`, because an event that alters the
        # contract is refused on any day before the signing.
        first = self._signed.toordinal()
        last = self.last_day.toordinal()
        for entry in entries:
            fields = vars(entry.event)
            start = fields.get("from_") or entry.at
            end = fields.get("until") or entry.at
            if (
                _has_other_dates(type(entry.event))
                or not first <= entry.at.toordinal() <= last
                or not first <= start.toordinal() <= last
                or not first <= end.toordinal() <= last
            ):
                yield entry

    def faults(self, event: Event, today: date) -> Iterator[Fault]:
        """Yield a fault for each date of an event that is too early or too late.

        Types with `may_predate_signing`, such as a note or an insolvency, are never too early.
        Neither are imported meter readings.
        """
        yield from self.faults_in_at(event, today)
        if isinstance(event, ReadingsImport):
            # An import of meter readings ends at `until`. Step back a minute, in case that is the
            # midnight after its last day.
            last_day_read = (event.until - timedelta(minutes=1)).date()
            yield from self.reading_faults(last_day_read, today)
            return
        for field, first, last in event.days_of_service():  # each range of days, by its field
            # A range of days is refused only if all of it lies outside the bounds.
            if first > self.last_day:
                yield self._too_late_fault(field, first)
            elif last < self.first_day and not event.may_predate_signing:
                yield self._too_early_fault(field, last)

    def reading_faults(self, day: date, today: date) -> Iterator[Fault]:
        """Yield a fault if a meter reading is dated too far in the future."""
        if self._is_too_far_ahead(day, today):
            problem = f"A reading is dated {day}, {self._too_far_ahead_words}"
            yield Fault(problem, "Check the years in the file.")

    def faults_in_at(self, event: Event, today: date) -> Iterator[Fault]:
        """Yield a fault if the event can't have been given on the day of its `at`."""
        day = start_of(event.at).date()
        if self._is_too_far_ahead(day, today):
            yield Fault(f"{day} is {self._too_far_ahead_words}", "Check the year.", field="at")
        elif day < self.first_day and not event.may_predate_signing:
            yield self._too_early_fault("at", day)
        elif day < self._signed and event.alters_the_contract:
            problem = f"{day} is before the contract was signed ({self._signed})."
            remedy = f"Check this date, and that of {self._view.opening.name}."
            yield Fault(problem, remedy, field="at")
        elif isinstance(event, ActivationNoticeCancelled):
            yield from self._early_cancellation_faults(event, day)

    def _early_cancellation_faults(
        self, cancellation: ActivationNoticeCancelled, day: date
    ) -> Iterator[Fault]:
        """Yield a fault if an activation (a call on the service) is cancelled before it exists."""
        notice = self._view.find(cancellation.activation)
        if notice is None or not isinstance(notice.event, Period):
            return  # there is no activation to compare dates with
        # An activation may be written down after it ran, so its `at` can be later than a genuine
        # cancellation. So take it to exist from its `at` or from its start, whichever is earlier.
        called_by = min(notice.at, notice.event.start)
        if day < called_by.date():
            problem = f"{day} is before {notice.name} was given ({notice.at.date()})."
            yield Fault(problem, "Check both dates.", field="at")

    def _is_too_far_ahead(self, day: date, today: date) -> bool:
        """Say whether a day is over a year after both the contract's end and today."""
        return day > self._a_year_after_the_end and day > add_months(today, MONTHS_AHEAD)

    @property
    def _too_far_ahead_words(self) -> str:
        """Return the end of a sentence about a day that is too far ahead."""
        return f"over a year after both today and the contract's end ({self._end_date})."

    def _too_late_fault(self, field: str, day: date) -> Fault:
        """Return the fault for a day of service that is long after the contract's end."""
        problem = (
            f"{day} is over {DAYS_AFTER_THE_END} days after the contract's end ({self._end_date})."
        )
        # The service stops as the End Date begins, so its last day is the day before.
        remedy = (
            "Check the year. If the period really outlasts the contract, give the contract's "
            f"last day ({self._end_date - DAY})."
        )
        return Fault(problem, remedy, field=field)

    def _too_early_fault(self, field: str, day: date) -> Fault:
        """Return the fault for a day that is long before the contract was signed."""
        problem = f"{day} is over a year before the contract was signed ({self._signed})."
        return Fault(problem, "Check the year.", field=field)


@cache
def _has_other_dates(event_type: type[Event]) -> bool:
    """Say whether checking this type of event takes more than its `at`, `from` and `until`.

    It does if the type names other days, or is a cancellation, which is checked against its notice.
    """
    overrides_days_of_service = event_type.days_of_service is not Event.days_of_service
    return overrides_days_of_service or event_type is ActivationNoticeCancelled


def plausible_dates(contract: ContractState) -> PlausibleDates:
    """Return the checker for a new event's dates, which uses the End Date as last varied."""
    return PlausibleDates(contract, contract.dates.last.end_date)


def service_days_allowed(contract: ContractState) -> tuple[date, date]:
    """Return the first and last days of service that a new event may name."""
    allowed = plausible_dates(contract)
    return allowed.first_day, allowed.last_day


def misdated_events(contract: ContractState) -> Iterator[Misdated]:
    """Yield each stored event whose dates would be refused if it were new.

    The latest End Date ever agreed is used, so that shortening a contract makes no event misdated.

    Events after the as-at count too, because a mistyped `at` is what hides an event from a view.
    Only their `at` is checked. Published service windows and bookkeeping are never reported.
    """
    view = contract.view
    allowed = PlausibleDates(contract, _latest_end_date(contract))
    suspects_by_as_at = allowed.suspects(view.entries[1:])  # entry 0 is the terms themselves
    far_ahead = [entry for entry in view.later if entry.at.date() > allowed.last_day]
    yield from _failing(allowed.faults, suspects_by_as_at, view)
    yield from _failing(allowed.faults_in_at, far_ahead, view)


def _latest_end_date(contract: ContractState) -> date:
    """Return the latest End Date that was ever agreed, even by a variation after the as-at."""
    end_dates = [revision.value.end_date for revision in contract.dates]
    for entry in contract.view.later:
        if isinstance(entry.event, DatesVaried) and entry.event.end_date:
            end_dates.append(entry.event.end_date)
    return max(end_dates)


def _failing(
    check: Callable[[Event, date], Iterator[Fault]], entries: Iterable[Entry[Event]], view: View
) -> Iterator[Misdated]:
    """Yield each of these stored entries in which `check` finds a fault."""
    for entry in entries:
        if isinstance(entry.event, ServiceWindowsPublished):
            continue  # hours of service for a day outside the contract change no figure
        if entry.event.is_bookkeeping:
            continue  # the team keeps its books whatever the contract's dates turn out to be
        # The day of recording stands for today, so that the answer doesn't change with time.
        today = view.recorded_at.get(entry.version, entry.at).date()
        if faults := tuple(check(entry.event, today)):
            yield Misdated(entry, faults)
