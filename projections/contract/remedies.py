"""Breaches and Insolvency Events, and the time allowed to remedy each."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import NamedTuple

from ncess_domain.calendar import DAY
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events import termination as said
from ncess_domain.events.base import Event
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, names_of

DAYS_TO_DISMISS = 30  # calendar days, after which an application is an Insolvency Event


class Matter(NamedTuple):
    ground: str  # breach or insolvency
    entry: Entry[Event]
    arises: date  # the day of receipt, or of the Insolvency Event
    dues: Steps[date] | None  # the last day for a remedy, if there is time for one
    remedy: Entry[Event] | None

    @property
    def events(self) -> tuple[str, ...]:
        return names_of(self.entry, *(step.entry for step in self.dues or ()), self.remedy)


def matters(contract: Contract) -> Sequence[Matter]:
    view = contract.view
    extensions = view.naming(said.RemedyPeriodExtended, "matter")
    remedies = {
        **view.naming(said.BreachRemedied, "breach"),
        **view.naming(said.InsolvencyRemedied, "insolvency"),
    }
    found = []
    for ground, entry, arises in _arisen(contract):
        dues = None
        if (days := contract.form.remedy_days) and said.is_remediable(entry.event):
            dues = Steps(
                Step(entry.at, contract.business_days.after(arises, days), entry),
                (Step(e.at, e.event.due, e) for e in extensions.get(entry.name, ())),
            )
        remedy = remedies[entry.name][0] if entry.name in remedies else None
        found.append(Matter(ground, entry, arises, dues, remedy))
    return found


def _arisen(contract: Contract) -> Iterator[tuple[str, Entry[Event], date]]:
    for notice in contract.view.of(said.BreachNotified):
        yield "breach", notice, contract.received(notice).date()
    for event in contract.view.of(said.InsolvencyEventOccurred):
        yield "insolvency", event, event.at.date()
    for application in contract.view.of(said.InsolvencyApplicationMade):
        yield "insolvency", application, application.at.date() + (DAYS_TO_DISMISS + 1) * DAY
