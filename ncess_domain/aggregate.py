"""What a contract and a facility have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cache, cached_property
from typing import Annotated, NamedTuple, Protocol, get_args, get_origin

from ncess_domain.calendar import BusinessDays
from ncess_domain.events.administration import HolidaysAmended, InterpretationAdopted
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.forms.codes import Topic
from ncess_domain.forms.form import Form
from ncess_domain.forms.interpretations import Choice
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry, View
from ncess_domain.values import Names


class Violation(NamedTuple):
    """An event that breaks an invariant, and so can't be accepted."""

    entry: Entry[Event]
    fault: Fault
    involves: tuple[str, ...] = ()  # the other events that make it so


class Terms(Protocol):
    """What every opening event stores."""

    @property
    def holidays(self) -> Iterable[date] | None: ...

    @property
    def interpretations(self) -> Mapping[str, str] | None: ...


class Aggregate(ABC):
    """One view of a history, folded into its state. It never changes once made."""

    form: Form
    terms: Terms

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        self.view = view
        self.assume = assume or {}
        if faults := [*choice_faults(self.form, self.assume.items())]:
            raise Refusal(*faults)

    @cached_property
    @abstractmethod
    def points(self) -> Steps[frozenset[str]]:
        """Return the designated connection points, as they change."""

    @property
    @abstractmethod
    def points_ever(self) -> frozenset[str]:
        """Every connection point that is designated at some time."""

    @cached_property
    def business_days(self) -> BusinessDays:
        holidays = set(self.terms.holidays or ())
        for entry in self.view.of(HolidaysAmended):
            holidays.update(entry.event.add)
            holidays.difference_update(entry.event.remove)
        return BusinessDays(holidays)

    @cached_property
    def choices(self) -> Mapping[str, Choice]:
        """The choice in use for each of the form's interpretations."""
        adopted = {e.event.name: e.event.choice for e in self.view.of(InterpretationAdopted)}
        given = {**(self.terms.interpretations or {}), **adopted, **self.assume}
        return {
            name: known.get(given.get(name, ""), next(iter(known.values())))
            for name, known in self.form.choices.items()
        }

    def reads(self, choice: Choice) -> bool:
        """Whether this choice is the one in use."""
        return self.choices.get(choice.interpretation) is choice

    def settled_by(self, interpretation: str) -> str:
        """The event that made the choice: its latest adoption, else the opening event."""
        adopted = {e.event.name: e.name for e in self.view.of(InterpretationAdopted)}
        return adopted.get(interpretation, self.view.opening.name)

    def received(self, notice: Entry[Event]) -> datetime:
        """When a notice is taken to be received."""
        return notice.at

    def clause_of(self, entry: Entry[Event]) -> str:
        """Where no clause calls for an event, the form's general one, else the opening event's."""
        if isinstance(entry.event, CommunicationLogged) and entry.event.clause:
            return entry.event.clause
        events, general = self.form.events, self.form.clauses.get(Topic.GENERAL)
        return events.get(type(entry.event)) or general or events[type(self.view.opening.event)]

    def foreign_events(self) -> Iterator[Violation]:
        """Events that the form doesn't have. The other checks make sense only without them."""
        for entry in self.view.entries:
            if type(entry.event) not in self.form.events:
                problem = f"The form {self.form} has no {type(entry.event).__name__}."
                remedy = f"`ncess events --form {self.form.name}` lists its events."
                yield Violation(entry, Fault(problem, remedy, field="type"))

    def date_violations(self, new: Iterable[Entry[Event]], today: date) -> Iterator[Violation]:
        """Yield the new events whose dates can't be right. With no End Date, any date could be."""
        return iter(())

    def common_violations(self) -> Iterator[Violation]:
        """Names that lead to no suitable event, and choices that the form doesn't have."""
        for entry, field, name, types in self.references():
            if fault := self._reference_fault(entry, field, name, types):
                yield Violation(entry, fault, (self.view.canonical(name),))
        for adopted in self.view.of(InterpretationAdopted):
            for fault in choice_faults(self.form, [(adopted.event.name, adopted.event.choice)]):
                yield Violation(adopted, fault)

    def references(self) -> Iterator[tuple[Entry[Event], str, str, tuple[str, ...]]]:
        """Each place where one event names another: entry, field, name and the types allowed."""
        for entry in self.view.entries:
            for field, types in reference_fields(type(entry.event)):
                if name := getattr(entry.event, field):
                    yield entry, field, name, types

    def _reference_fault(
        self, entry: Entry[Event], field: str, name: str, types: tuple[str, ...]
    ) -> Fault | None:
        target = self.view.find(name)
        if target and target is not entry and (not types or type(target.event).__name__ in types):
            return None
        wanted = f"an event of type {' or '.join(types)}" if types else "another event"
        if target is None:
            problem = f"No event in force is named {name}."
        elif target is entry:
            problem = "It names itself."
        else:
            problem = f"The type of {name} is {type(target.event).__name__}."
        return Fault(problem, f"Give the ref or version of {wanted}.", field=field)


def choice_faults(form: Form, choices: Iterable[tuple[str, str]]) -> Iterator[Fault]:
    for name, choice in choices:
        if name not in form.choices:
            problem = f"The form {form.name} has no interpretation named {name}."
            yield Fault(problem, suggest(name, form.choices))
        elif choice not in (known := form.choices[name]):
            yield Fault(f"{name} has no choice named {choice}.", f"Use {' or '.join(known)}.")


def repeat_faults(names: Iterable[str], field: str) -> Iterator[Fault]:
    for name, count in Counter(names).items():
        if count > 1:
            yield Fault(f"{name} is listed twice.", "Keep one.", field=field)


@cache
def reference_fields(kind: type[Event]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """The fields of an event type that are marked as Names."""
    found = []
    for name, field in kind.model_fields.items():
        optional = (part for part in get_args(field.annotation) if get_origin(part) is Annotated)
        marks = [*field.metadata, *(mark for part in optional for mark in get_args(part))]
        found += [(name, mark.types) for mark in marks if isinstance(mark, Names)]
    return tuple(found)
