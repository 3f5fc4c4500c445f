"""Works out which money a mistyped date puts in doubt, and what the date may have meant.

A stored event is misdated if one of its dates lies far outside the contract, such as 2062 for 2026.
Money that could change when the date is corrected isn't final. `times_at_stake` gives the spans of
time whose earnings could change. `corrected_views` offers likely corrections, so that a caller can
see which figures they would change.

A `Misdated` holds an `Entry` (a stored event with its name), and a fault that names each wrong
field. A view is the list of entries that count at some cutoff time (its `as_at`). An event's `at`
is when it was issued. A `Period` is an event that covers the time between its fields `from` and
`until`. NEVER is a time in the far future.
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
    """Yield the start and end of each span whose money could change when the event is corrected.

    For an invoice or a period the spans can be narrowed down. For any other event that affects
    payment, the span is all time.
    """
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
    # `first` and `last` bound the invoiced month. For a week, both are the one date that was typed.
    for _field, first, last in invoice.days_of_service():
        for year in _candidate_years(contract):
            start = contract.market.start_of_trading_day(first + relativedelta(year=year))
            length = (last - first) + DAY  # the last day is included
            yield start, start + length


def _candidate_years(contract: Contract) -> range:
    """Return the years that a wrong date may have meant: the contract's, and the one before.

    For service from October 2026 to September 2028, those are 2025 to 2028.
    """
    first_day, _ = contract.terms.period  # the first day of service, as signed
    end_date = contract.dates.last.end_date  # after any extensions
    return range(first_day.year - 1, end_date.year + 1)


def corrected_views(contract: Contract) -> Iterator[View]:
    """Yield views in which a group of misdated events is removed, or moved to a candidate year.

    An event that can't be moved to that year is removed. If none can be, the year is skipped.
    """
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
    """Return the entry with its wrong dates in another year, or None if it can't be moved.

    It can't be moved if no wrong field holds a date or a year, or if the result would be invalid.
    """
    event = misdated.entry.event
    fields = vars(event)
    changes: dict[str, object] = {}
    for fault in misdated.faults:
        # `from` is a Python keyword, so its attribute is called `from_`.
        name = "from_" if fault.field == "from" else str(fault.field)
        value = fields.get(name)
        if isinstance(value, date):
            new_year = year
            if name == "until" and "from_" in changes:
                # Both ends are being moved, so keep `until` in the year after `from` if it was in
                # a later year. December 2062 to January 2063 becomes December 2026 to January 2027.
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
    after_opening = view.entries[1:]
    entries = [entry for entry in after_opening if entry.name not in names_taken_out]
    entries += [entry for entry in put_in if entry.at <= view.as_at]
    # The opening event stays first. `replay_order` sorts the rest by `at`, then as recorded.
    return view.of_entries([view.opening, *sorted(entries, key=replay_order)], view.as_at)
