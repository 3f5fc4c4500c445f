"""The money that a stored event with an impossible date bears on, and what it may have meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from dateutil.relativedelta import relativedelta

from ncess_domain.calendar import DAY, NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events import (
    administration,
    communications,
    conditions,
    security,
    settlement,
    termination,
)
from ncess_domain.events.activation import ActivationEvent, ServiceTestRequired
from ncess_domain.events.base import Event, Period
from ncess_domain.events.quantity import MSQIncreaseRequested
from ncess_domain.history.view import Entry, View, is_one_of, replay_order

# No entitlement follows from these. Any other event holds money when its date is wrong.
_MOVE_NO_PAYMENT: tuple[type[Event], ...] = (
    administration.DisputeRaised,
    administration.DisputeResolved,
    administration.EquipmentChanged,
    administration.InformationProvided,
    administration.InformationRequested,
    administration.NoteAdded,
    communications.CommunicationLogged,
    communications.ContactsNotified,
    conditions.ConditionPrecedentEvidenceProvided,
    conditions.ProgressReportProvided,
    MSQIncreaseRequested,
    security.SecurityForfeitureNotified,
    security.SecurityProvided,
    security.SecurityRecovery,
    security.SecurityReturned,
    ServiceTestRequired,
    settlement.InvoiceEvent,
    termination.BreachNotified,
    termination.BreachRemedied,
    termination.InsolvencyApplicationMade,
    termination.InsolvencyEventOccurred,
    termination.InsolvencyRemedied,
    termination.RemedyPeriodExtended,
    termination.RightWaived,
)


def times_at_stake(contract: Contract, misdated: Misdated) -> Iterator[tuple[datetime, datetime]]:
    """Yield each time whose money the event could bear on, once it is corrected."""
    event, wrong = misdated.entry.event, {fault.field for fault in misdated.faults}
    if is_one_of(type(event), _MOVE_NO_PAYMENT):
        return
    if isinstance(event, settlement.InvoiceIssued):
        # The period that was meant looks as if it had no invoice, and mustn't get a second.
        for _, first, last in event.days_of_service() if wrong - {"at"} else ():
            for year in _years(contract):
                start = contract.market.opening(first + relativedelta(year=year))
                yield start, start + (last - first) + DAY
    elif isinstance(event, Period) and not isinstance(event, ActivationEvent):
        start = datetime.min if "from" in wrong else event.start
        yield start, NEVER if "until" in wrong else event.end
    else:
        yield datetime.min, NEVER


def _years(contract: Contract) -> range:
    return range(contract.terms.period[0].year - 1, contract.dates.last.end_date.year + 1)


def corrected_views(contract: Contract) -> Iterator[View]:
    """Yield views in which the misdated events are retracted, or moved to each year of the term.

    Those of one type go together, because one of them may hide the effect of another.
    """
    misdated = [e for e in misdated_events(contract) if e.entry is not contract.view.opening]
    by_type: dict[type[Event], list[Misdated]] = defaultdict(list)
    for each in misdated:
        by_type[type(each.entry.event)].append(each)
    groups = list(by_type.values())
    if len(groups) > 1:
        groups.append(misdated)
    for group in groups:
        yield _view_with(contract.view, group, [])
        for year in _years(contract):
            moved = [entry for each in group if (entry := _in_year(each, year))]
            if moved:
                yield _view_with(contract.view, group, moved)


def _in_year(misdated: Misdated, year: int) -> Entry[Event] | None:
    """Return the event with its wrong dates in another year, unless that makes no sense."""
    event, changes = misdated.entry.event, dict[str, object]()
    for fault in misdated.faults:
        name = "from_" if fault.field == "from" else fault.field or ""
        value = vars(event).get(name)
        if isinstance(value, date):
            # A period that runs over New Year still does once it is moved.
            is_end = name == "until" and "from_" in changes
            spanned = value.year - vars(event)["from_"].year if is_end else 0
            changes[name] = value + relativedelta(year=year + min(spanned, 1))
        elif isinstance(value, int):
            changes[name] = year
    moved = event.model_copy(update=changes)
    if not changes or any(moved.faults()):
        return None
    return misdated.entry._replace(at=start_of(moved.at), event=moved)


def _view_with(view: View, taken_out: Sequence[Misdated], put_in: Sequence[Entry[Event]]) -> View:
    names = {each.entry.name for each in taken_out}
    entries = [entry for entry in view.entries[1:] if entry.name not in names]
    entries += [entry for entry in put_in if entry.at <= view.as_at]
    return view.of_entries([view.opening, *sorted(entries, key=replay_order)], view.as_at)
