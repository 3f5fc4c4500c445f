"""The money that a stored event with an impossible date bears on, and what it may have meant."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime

from dateutil.relativedelta import relativedelta

from ncess_domain.calendar import NEVER, start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events import administration, communications, conditions, security, termination
from ncess_domain.events.activation import ActivationEvent, ServiceTestRequired
from ncess_domain.events.base import Event, Period
from ncess_domain.events.quantity import MSQIncreaseRequested
from ncess_domain.history.view import Entry, View, is_one_of, replay_order

# No payment or invoice follows from these. Any other event holds money when its date is wrong.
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
    security.SecurityProvided,
    security.SecurityReturned,
    ServiceTestRequired,
    termination.BreachNotified,
    termination.BreachRemedied,
    termination.InsolvencyApplicationMade,
    termination.InsolvencyEventOccurred,
    termination.InsolvencyRemedied,
    termination.RemedyPeriodExtended,
    termination.RightWaived,
)


def time_at_stake(misdated: Misdated) -> tuple[datetime, datetime] | None:
    """Return the time whose money the event could bear on once it is corrected, if there is any."""
    event = misdated.entry.event
    if is_one_of(type(event), _MOVE_NO_PAYMENT):
        return None
    if not isinstance(event, Period) or isinstance(event, ActivationEvent):
        return datetime.min, NEVER  # an activation also moves later baselines
    wrong = {fault.field for fault in misdated.faults}
    start = datetime.min if "from" in wrong else event.start
    return start, NEVER if "until" in wrong else event.end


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
    years = range(contract.terms.period[0].year - 1, contract.dates.last.end_date.year + 1)
    for group in groups:
        yield _view_with(contract.view, group, [])
        for year in years:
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
            changes[name] = value + relativedelta(year=year)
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
