"""Defines `Aggregate`, the base class that a contract and a facility share.

A facility is a generator or a load whose capacity is tested. Like a contract, it has a history of
events. An aggregate turns a view of one history into state, and says which events break its rules.
A view is the events that are in force at some time, each in an `Entry` with its name. The first is
the opening event, which holds the terms and names the form: the standard contract or procedure that
applies.

An interpretation is a place where the form's text can be read in several ways, and a choice is one
of those ways. A `Fault` is one thing that is wrong, with its remedy.
"""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime
from functools import cache, cached_property
from typing import Annotated, NamedTuple, Protocol, get_args, get_origin

from ncess_domain.calendar import BusinessDays
from ncess_domain.codes import Topic
from ncess_domain.events.administration import HolidaysAmended, InterpretationAdopted
from ncess_domain.events.base import Event
from ncess_domain.events.communications import CommunicationLogged
from ncess_domain.faults import Fault, Refusal, suggest
from ncess_domain.forms.form import Form
from ncess_domain.forms.interpretations import Choice
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry, View
from ncess_domain.values import RefersTo


class Violation(NamedTuple):
    """Holds an event that breaks a rule, and so can't be accepted, with what is wrong."""

    entry: Entry[Event]
    fault: Fault
    involves: tuple[str, ...] = ()  # the names of the other events that make it wrong


class Reference(NamedTuple):
    """Holds one place where an event names another, as a payment names its invoice."""

    entry: Entry[Event]  # the event that does the naming
    field: str
    name: str  # the name that it gives
    types: tuple[str, ...]  # the types that the named event may have; empty allows any


class Terms(Protocol):
    """Describes the fields that every opening event has."""

    @property
    def holidays(self) -> Iterable[date] | None:
        """Return the public holidays, as they were known at the outset."""

    @property
    def interpretations(self) -> Mapping[str, str] | None:
        """Return the choice that was made at the outset for each interpretation, by name."""


class Aggregate(ABC):
    """Holds the state that one view of a history gives. It never changes once it is made."""

    # A subclass sets these before it calls `__init__`.
    form: Form
    terms: Terms

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        """Take a view, and any choices to try out, such as {"first-day": "whole"}.

        Raise Refusal if the form lacks such a choice.
        """
        self.view = view
        self.assume = assume or {}
        if faults := list(choice_faults(self.form, self.assume.items())):
            raise Refusal(*faults)

    @cached_property
    @abstractmethod
    def points(self) -> Steps[frozenset[str]]:
        """Return the connection points (metered sites) whose readings count, over time.

        `Steps` is a value that changes over time, such as when a site is added.
        """

    @property
    @abstractmethod
    def points_ever(self) -> frozenset[str]:
        """Return every connection point whose meter counts at some time."""

    @cached_property
    def business_days(self) -> BusinessDays:
        """Return the calendar of Business Days, by the terms' holidays and any amendments."""
        holidays = set(self.terms.holidays or ())
        for entry in self.view.of(HolidaysAmended):
            holidays.update(entry.event.add)
            holidays.difference_update(entry.event.remove)
        return BusinessDays(holidays)

    @cached_property
    def choices(self) -> Mapping[str, Choice]:
        """Return the choice in use for each of the form's interpretations.

        In order of priority, it comes from `assume`, from the latest `InterpretationAdopted` event,
        or from the terms. If none of those gives a valid choice, it is the form's first option.
        """
        chosen_codes = dict(self.terms.interpretations or {})
        for adoption in self.view.of(InterpretationAdopted):
            chosen_codes[adoption.event.name] = adoption.event.choice
        chosen_codes.update(self.assume)

        in_use = {}
        for interpretation, options in self.form.choices.items():
            default = next(iter(options.values()))
            in_use[interpretation] = options.get(chosen_codes.get(interpretation, ""), default)
        return in_use

    def reads(self, choice: Choice) -> bool:
        """Say whether the form's text is being read in this way: that is, this choice is in use.

        The answer is False if the choice is for an interpretation that this form doesn't have.
        """
        return self.choices.get(choice.interpretation) is choice

    def settled_by(self, interpretation: str) -> str:
        """Name the event that made the choice on record for an interpretation, ignoring `assume`.

        That is the latest `InterpretationAdopted` for it, or else the opening event.
        """
        for adoption in reversed(self.view.of(InterpretationAdopted)):
            if adoption.event.name == interpretation:
                return adoption.name
        return self.view.opening.name

    def received(self, notice: Entry[Event]) -> datetime:
        """Return when a notice is taken to be received. By default that is when it was given."""
        return notice.at

    def clause_of(self, entry: Entry[Event]) -> str:
        """Return the clause that reports cite for an event.

        A logged communication may state its own clause. Otherwise the form gives a clause for each
        type of event. If that is blank, use the form's general clause, or else the opening event's.
        """
        if isinstance(entry.event, CommunicationLogged) and entry.event.clause:
            return self.form.cite_message(entry.event.clause)
        return (
            self.form.events.get(type(entry.event))
            or self.form.clauses.get(Topic.GENERAL)
            or self.form.events[type(self.view.opening.event)]
        )

    def foreign_events(self) -> Iterator[Violation]:
        """Yield a violation for each event of a type that the form doesn't have.

        The other checks make sense only on a view that leaves these events out.
        """
        for entry in self.view.entries:
            if type(entry.event) not in self.form.events:
                problem = f"The form {self.form} has no {type(entry.event).__name__}."
                remedy = f"`ncess events --form {self.form.name}` lists its events."
                yield Violation(entry, Fault(problem, remedy, field="type"))

    def date_violations(self, new: Iterable[Entry[Event]], today: date) -> Iterator[Violation]:
        """Yield a violation for each new event whose dates can't be right.

        This default yields none. A contract overrides it, because it has an end to compare with.
        """
        return iter(())

    def repeat_violations(self, last_stored_version: int) -> Iterator[Violation]:
        """Yield a violation for each event after a version that would count some money twice.

        This default yields none. A contract overrides it, because it has payments.
        """
        return iter(())

    def common_violations(self) -> Iterator[Violation]:
        """Yield a violation for each bad reference to an event, and each unknown choice adopted."""
        for reference in self.references():
            if fault := self._reference_fault(reference):
                # The reference may use an alias, such as the name of a correction to the event.
                target_name = self.view.name_for_alias(reference.name)
                yield Violation(reference.entry, fault, involves=(target_name,))
        for adoption in self.view.of(InterpretationAdopted):
            for fault in choice_faults(self.form, [(adoption.event.name, adoption.event.choice)]):
                yield Violation(adoption, fault)

    def references(self) -> Iterator[Reference]:
        """Yield each place where one of the view's events names another event."""
        for entry in self.view.entries:
            for field, types in reference_fields(type(entry.event)):
                if name := getattr(entry.event, field):
                    yield Reference(entry, field, name, types)

    def _reference_fault(self, reference: Reference) -> Fault | None:
        """Return what is wrong with a reference, or None if it names a suitable event."""
        entry, field, name, types = reference
        target = self.view.find(name)
        if target is None:
            problem = f"No event in force is named {name}."
        elif target is entry:
            problem = "It names itself."
        elif types and type(target.event).__name__ not in types:
            problem = f"The type of {name} is {type(target.event).__name__}."
        else:
            return None
        # A ref is a name that a user gave an event, and a version is its number, as in v12.
        wanted = f"an event of type {' or '.join(types)}" if types else "another event"
        return Fault(problem, f"Give the ref or version of {wanted}.", field=field)


def choice_faults(form: Form, choices: Iterable[tuple[str, str]]) -> Iterator[Fault]:
    """Yield a fault for each pair of an interpretation and a choice that the form doesn't have."""
    for name, choice in choices:
        if name not in form.choices:
            problem = f"The form {form.name} has no interpretation named {name}."
            yield Fault(problem, suggest(name, form.choices))
        elif choice not in form.choices[name]:
            remedy = f"Use {' or '.join(form.choices[name])}."
            yield Fault(f"{name} has no choice named {choice}.", remedy)


def repeat_faults(names: Iterable[str], field: str) -> Iterator[Fault]:
    """Yield a fault, against `field`, for each name that is listed more than once."""
    for name, count in Counter(names).items():
        if count > 1:
            yield Fault(f"{name} is listed twice.", "Keep one.", field=field)


@cache
def reference_fields(event_type: type[Event]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Return each field that names another event, paired with the types that it may name.

    Such a field is declared as `Annotated[Name, RefersTo(types)]`.
    """
    fields = []
    for name, field in event_type.model_fields.items():
        marks = list(field.metadata)
        # In an optional field, `Annotated[...] | None`, pydantic leaves the marks inside the union.
        for alternative in get_args(field.annotation):
            if get_origin(alternative) is Annotated:
                marks.extend(get_args(alternative))
        fields += [(name, mark.types) for mark in marks if isinstance(mark, RefersTo)]
    return tuple(fields)
