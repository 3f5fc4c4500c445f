"""Breaches and Insolvency Events, and the time allowed to remedy each."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import termination as events
from ncess_domain.events.base import Event
from ncess_domain.forms.codes import Ground
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, names_of


class DefaultToRemedy(NamedTuple):
    ground: Ground  # breach or insolvency
    entry: Entry[Event]
    arises: date  # the day of receipt, or of the Insolvency Event
    dues: Steps[date] | None  # the last day for a remedy, if there is time for one
    remedy: Entry[Event] | None
    shortenings: Sequence[tuple[Entry[Event], date]]  # each with the date that it left alone

    @property
    def events(self) -> tuple[str, ...]:
        return names_of(self.entry, *(step.entry for step in self.dues or ()), self.remedy)


def defaults(contract: Contract) -> Sequence[DefaultToRemedy]:
    view = contract.view
    extensions = view.naming(events.RemedyPeriodExtended, "matter")
    remedies = {
        **view.naming(events.BreachRemedied, "breach"),
        **view.naming(events.InsolvencyRemedied, "insolvency"),
    }
    found = []
    for ground, entry, arises in _arisen(contract):
        steps: list[Step[date]] = []
        shortenings: list[tuple[Entry[Event], date]] = []
        if (days := contract.form.allows.remedy_days) and events.is_remediable(entry.event):
            steps.append(Step(entry.at, contract.business_days.after(arises, days), entry))
            for extension in contract.in_effect(extensions.get(entry.name, ())):
                if extension.event.due < steps[-1].value:
                    shortenings.append((extension, steps[-1].value))
                else:
                    steps.append(Step(extension.at, extension.event.due, extension))
        dues = Steps(steps[0], steps[1:]) if steps else None
        remedy = remedies[entry.name][0] if entry.name in remedies else None
        found.append(DefaultToRemedy(ground, entry, arises, dues, remedy, shortenings))
    return found


def _arisen(contract: Contract) -> Iterator[tuple[Ground, Entry[Event], date]]:
    for notice in contract.view.of(events.BreachNotified):
        yield Ground.BREACH, notice, contract.received(notice).date()
    for event in contract.view.of(events.InsolvencyEventOccurred):
        yield Ground.INSOLVENCY, event, event.at.date()
    for application in contract.view.of(events.InsolvencyApplicationMade):
        yield (
            Ground.INSOLVENCY,
            application,
            application.at.date() + (contract.form.allows.dismissal_days + 1) * DAY,
        )
