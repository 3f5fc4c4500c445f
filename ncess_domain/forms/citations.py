"""Gives each of a form's clause numbers a key, by which a form file can replace it.

A form file is based on a built-in form, its base. A clause that the file doesn't number is
*inherited*, and is cited with the base's name in front, as in "reliability-contract 13.1(a)(i)".
It is stored and written out in just that way, so a complete file shows which numbers are its own.

The keys are stored for good, so the names of codes and event types that they are made from can't
change. Two kinds of clause are also typed into events: the one under which AEMO reduces the MW,
and the one under which a message is logged. An event gives the file's own number if it has one,
and otherwise the base's number, without the base's name.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from ncess_domain.codes import Cause, Cited, Clock, Duty, Ground, Reduction, Rule, Topic
from ncess_domain.faults import Fault
from ncess_domain.forms import CONTRACT_FORMS
from ncess_domain.forms.form import Communication, ContractForm

_PREFIXES = {
    Topic: "",
    Ground: "ground_",
    Cause: "cause_",
    Clock: "deadline_",
    Duty: "duty_",
    Rule: "rule_",
    Reduction: "reduction_for_",
}
_MESSAGE_PREFIX = "message_under_"


def _key_of(code: Cited | Reduction) -> str:
    """Return a code's key, such as "payment" or "ground_availability"."""
    return _PREFIXES[type(code)] + code.name.lower()


def _message_key(clause: str) -> str:
    """Return the key for the messages that a built-in form logs under one of its clauses."""
    return _MESSAGE_PREFIX + clause.replace(" ", "_").lower()


def inherited_clauses(base: ContractForm) -> dict[str, str]:
    """Return each clause of a built-in form by its key, cited with the form's name."""
    clauses = {_key_of(code): clause for code, clause in base.clauses.items()}
    for clause, reason in base.reductions.items():
        if reason is not Reduction.RESERVE_TEST:  # its "clause" is the word test, and no number
            clauses[_key_of(reason)] = clause
    clauses |= {_message_key(clause): clause for clause in base.communications}
    clauses |= {event_type.__name__: clause for event_type, clause in base.events.items()}
    return {key: f"{base.name} {clause}" for key, clause in clauses.items() if clause}


def split_citation(citation: str) -> tuple[str | None, str]:
    """Return the built-in form that a citation names, or None if it names none, and its clause."""
    name, _, clause = citation.partition(" ")
    if clause and any(form.name == name for form in CONTRACT_FORMS):
        return name, clause
    return None, citation


def renumbered(base: ContractForm, clauses: Mapping[str, str]) -> dict[str, Any]:
    """Return the fields of a form that hold clauses, with a form file's numbers for the base's."""
    citations = inherited_clauses(base) | dict(clauses)
    reductions, reduction_citations = {}, {}
    for clause, reason in base.reductions.items():
        citation = citations.get(_key_of(reason), clause)
        _, number = split_citation(citation)
        reductions[number] = reason
        reduction_citations[number] = citation

    inherited_messages: dict[str, Communication] = {}
    own_messages = {}
    for clause, communication in base.communications.items():
        citation = citations[_message_key(clause)]
        base_name, number = split_citation(citation)
        if base_name:
            inherited_messages |= {number: communication, citation: communication}
        else:
            own_messages[number] = communication
    return {
        "clauses": {code: citations[_key_of(code)] for code in base.clauses},
        "events": {event: citations.get(event.__name__, "") for event in base.events},
        "reductions": reductions,
        "reduction_citations": reduction_citations,
        "communications": inherited_messages | own_messages,  # a file's own number comes first
    }


def foreign_citation_faults(written: Mapping[str, Any], base: ContractForm) -> Iterator[Fault]:
    """Yield a fault for each clause that a file cites from a built-in form other than its base.

    `written` has the file's values by whole keys. Such clauses are left behind when a form is
    written out, and its `based_on` is then changed.
    """
    for key, citation in written.items():
        if key.startswith("clauses.") and split_citation(citation)[0] not in (None, base.name):
            problem = f"{citation} is a clause of another form than {base.name}."
            remedy = "Give your contract's own number, or delete the line."
            yield Fault(problem, remedy, field=key)


def shared_number_faults(clauses: Mapping[str, str]) -> Iterator[Fault]:
    """Yield a fault for each number that would leave an event's `clause` with two meanings."""
    reductions = {
        key: split_citation(citation)[1]
        for key, citation in clauses.items()
        if key.startswith(_PREFIXES[Reduction])
    }
    messages = {key: clause for key, clause in clauses.items() if key.startswith(_MESSAGE_PREFIX)}
    for numbers in (reductions, messages):
        first_keys: dict[str, str] = {}
        # Inherited numbers go first, so that the fault is laid on a key that the file gives.
        for key in sorted(numbers, key=lambda key: split_citation(clauses[key])[0] is None):
            first_key = first_keys.setdefault(numbers[key], key)
            if first_key != key:
                problem = f"{numbers[key]} is also the clause for {first_key}."
                remedy = "Events are told apart by this number, so give each its own subclause."
                yield Fault(problem, remedy, field=f"clauses.{key}")
