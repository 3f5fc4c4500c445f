"""Works out which money a mistyped date puts in doubt, and what the date may have meant.

A stored event is misdated if one of its dates lies far outside the contract, such as 2062 for 2026.
Money that could change when the date is corrected isn't final. `times_at_stake` gives the spans of
time whose earnings could change. `corrected_views` offers likely corrections, so that a caller can
see which figures they would change.

A `Misdated` holds the event's entry, and a fault for each wrong field. A view is the events that
count as at some time (its `as_at`). An event's `at` is when it was given.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from dateutil.relativedelta import relativedelta

from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events.activation import ActivationEvent
from ncess_domain.events.base import Event, Period
from ncess_domain.events.settlement import InvoiceIssued
from ncess_domain.history.view import Entry, View, replay_order


def times_at_stake(contract: Contract, misdated: Misdated) -> Iterator[tuple[datetime, datetime]]:
    """Yield the start and end of each time whose money could change when the event is corrected."""
    event = misdated.entry.event
    if not event.moves_payment:  # this type of event never affects what is earned
        return
    wrong_fields = {fault.field for fault in misdated.faults}
    if isinstance(event, InvoiceIssued):
        if wrong_fields - {"at"}:
            # The invoiced month or week is wrong. The period that was meant now looks uninvoiced,
            # and mustn't be invoiced twice. A wrong date of issue (`at`) alone changes no money.
            yield from _invoiced_period_in_each_year(contract, event)
    elif isinstance(event, Period) and not isinstance(event, ActivationEvent):
        # A period, such as an outage, affects only the time that it covers, but a mistyped start or
        # end could have meant any time. An activation (a call to deliver) is excluded because it
        # also affects other days, by changing which days their usual demand is estimated from.
        start = datetime.min if "from" in wrong_fields else event.start
        end = NEVER if "until" in wrong_fields else event.end
        yield start, end
    else:
        yield datetime.min, NEVER


def _invoiced_period_in_each_year(
    contract: Contract, invoice: InvoiceIssued
) -> Iterator[tuple[datetime, datetime]]:
    """Yield the start and end of the invoice's period, moved to each year that may be meant."""
    for _field, first, last in invoice.days_of_service():  # the invoiced month or week
        for year in _candidate_years(contract):
            start = contract.market.start_of_trading_day(first + relativedelta(year=year))
            yield start, start + (last - first) + DAY


def _candidate_years(contract: Contract) -> range:
    """Return the years that a wrong date may have meant: the contract's, and the one before."""
    first_day, _ = contract.terms.period
    end_date = contract.dates.last.end_date  # after any extensions
    return range(first_day.year - 1, end_date.year + 1)


def corrected_views(contract: Contract) -> Iterator[View]:
    """Yield views in which misdated events are retracted, or moved to each candidate year."""
    for group in _groups_to_correct(contract):
        yield _view_with(contract.view, taken_out=group, put_in=[])
        for year in _candidate_years(contract):
            attempts = (_moved_to_year(misdated, year) for misdated in group)
            moved = [entry for entry in attempts if entry is not None]
            if moved:
                yield _view_with(contract.view, taken_out=group, put_in=moved)


def _groups_to_correct(contract: Contract) -> list[list[Misdated]]:
    """Group the misdated events by type. If there are several types, add a group of them all.

    Events are corrected in groups because one wrong date may hide the effect of correcting another.
    The opening event, which holds the contract's terms, is never corrected.
    """
    opening = contract.view.opening
    all_misdated = [event for event in misdated_events(contract) if event.entry is not opening]
    by_type: dict[type[Event], list[Misdated]] = defaultdict(list)
    for misdated in all_misdated:
        by_type[type(misdated.entry.event)].append(misdated)
    groups = list(by_type.values())
    if len(groups) > 1:
        groups.append(all_misdated)
    return groups


def _moved_to_year(misdated: Misdated, year: int) -> Entry[Event] | None:
    """Return the entry with its wrong dates in another year, or None if that makes no sense."""
    event = misdated.entry.event
    fields = vars(event)
    changes: dict[str, object] = {}
    for fault in misdated.faults:
        name = "from_" if fault.field == "from" else str(fault.field)
        value = fields.get(name)
        if isinstance(value, date):
            new_year = year
            if name == "until" and "from_" in changes:
                # A period that runs over New Year still does once it is moved.
                new_year += min(value.year - fields["from_"].year, 1)
            changes[name] = value + relativedelta(year=new_year)  # `year=` replaces the year
        elif isinstance(value, int):  # the field is itself a year
            changes[name] = year
    moved = event.model_copy(update=changes)
    if not changes or any(moved.faults()):  # such as a period that now ends before it starts
        return None
    return misdated.entry._replace(at=start_of(moved.at), event=moved)


def _view_with(view: View, taken_out: Sequence[Misdated], put_in: Sequence[Entry[Event]]) -> View:
    """Return the view less `taken_out`, plus any entries of `put_in` dated up to its as-at."""
    names_taken_out = {misdated.entry.name for misdated in taken_out}
    entries = [entry for entry in view.entries[1:] if entry.name not in names_taken_out]
    entries += [entry for entry in put_in if entry.at <= view.as_at]
    # The opening event stays first, whatever the others' dates.
    return view.of_entries([view.opening, *sorted(entries, key=replay_order)], view.as_at)
