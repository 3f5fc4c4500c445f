"""List the provider's defaults, and the time allowed to remedy each [13.1(a)(iii), (iv)].

A default is a breach that AEMO (the market operator) has notified, or an Insolvency Event. If it
isn't remedied in time, AEMO may terminate. The grounds for termination and the deadlines are both
worked out from this list. AEMO can extend the time, so the due date is kept as `Steps`: each value,
from when it held, and the event that set it. Numbers in brackets are clauses of the contract. An
`Entry` is a recorded event with its name and its time, `at`.
"""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.codes import Ground
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import termination as events
from ncess_domain.events.base import Event
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, names_of
from projections.contract.term.conditions import Shortening


class DefaultToRemedy(NamedTuple):
    """This is one breach or insolvency, with its due date and its remedy."""

    ground: Ground  # breach or insolvency
    entry: Entry[Event]  # the event that records the default
    arises: date  # the day on which the notice was received, or of the Insolvency Event
    dues: Steps[date] | None  # the last day for a remedy; None if no time is allowed for one
    remedy: Entry[Event] | None  # the first event that records a remedy, whether in time or not
    shortenings: Sequence[Shortening]  # "extensions" to an earlier date, which have no effect

    @property
    def events(self) -> tuple[str, ...]:
        """Return the names of the default's event, its extensions and its remedy."""
        due_date_events = (step.entry for step in self.dues or ())
        return names_of(self.entry, *due_date_events, self.remedy)  # this drops repeats and None


def defaults(contract: Contract) -> Sequence[DefaultToRemedy]:
    """Return every breach and insolvency on record, whether or not it has been remedied."""
    # An extension or a remedy names its default in a field: "matter", "breach" or "insolvency".
    # Both of these mappings are keyed by that default's name.
    extensions = contract.view.grouped_by_reference(events.RemedyPeriodExtended, "matter")
    remedies = {
        **contract.view.grouped_by_reference(events.BreachRemedied, "breach"),
        **contract.view.grouped_by_reference(events.InsolvencyRemedied, "insolvency"),
    }
    # The form (the standard contract) allows this many Business Days, or None if it allows no time.
    days_allowed = contract.form.allows.remedy_days
    all_defaults = []
    for ground, entry, arises in _defaults_on_record(contract):
        dues = None
        shortenings: list[Shortening] = []
        # A breach notice may say that the breach can't be remedied, and then there is no due date.
        if days_allowed and events.is_remediable(entry.event):
            last_day_to_remedy = contract.business_days.after(arises, days_allowed)
            first_due = Step(entry.at, last_day_to_remedy, entry)
            # An extension takes effect on receipt, so any that is still in the post is left out.
            received_extensions = contract.in_effect(extensions.get(entry.name, ()))
            dues, shortenings = _apply_extensions(first_due, received_extensions)
        remedy = remedies[entry.name][0] if entry.name in remedies else None
        all_defaults.append(DefaultToRemedy(ground, entry, arises, dues, remedy, shortenings))
    return all_defaults


def _defaults_on_record(contract: Contract) -> Iterator[tuple[Ground, Entry[Event], date]]:
    """Yield each default's ground, its event, and the day from which its time to remedy runs."""
    for notice in contract.view.of(events.BreachNotified):
        yield Ground.BREACH, notice, contract.received(notice).date()
    for insolvency in contract.view.of(events.InsolvencyEventOccurred):
        yield Ground.INSOLVENCY, insolvency, insolvency.at.date()
    for application in contract.view.of(events.InsolvencyApplicationMade):
        # An application to have the provider declared insolvent becomes an Insolvency Event once
        # the time to have it dismissed is up [1.2]. That day may still be in the future.
        last_day_to_dismiss = application.at.date() + contract.form.allows.dismissal_days * DAY
        yield Ground.INSOLVENCY, application, last_day_to_dismiss + DAY


def _apply_extensions(
    first_due: Step[date], extensions: Iterable[Entry[events.RemedyPeriodExtended]]
) -> tuple[Steps[date], list[Shortening]]:
    """Return the history of the due date, and the extensions that would have shortened it."""
    due = first_due.value
    changes = []
    shortenings = []
    for extension in extensions:
        if extension.event.due < due:
            shortenings.append(Shortening(extension, due))
        else:
            due = extension.event.due
            changes.append(Step(extension.at, due, extension))
    return Steps(first_due, changes), shortenings
