"""Lists what may be chosen for a field of an event, with each option in words.

Some options are fixed by the event's model, such as the parties. Others come from the contract or
facility (the aggregate): its conditions, its fuels, its grounds for termination, and the earlier
events that a field may name.
"""

from collections.abc import Iterator
from datetime import date, datetime

from ncess.pages.event_words import type_in_words, worded_fields
from ncess.pages.forms.labels import clause_in_words, in_forms_words
from ncess.pages.forms.shapes import Shape
from ncess_domain.aggregate import Aggregate
from ncess_domain.codes import Ground, Reduction
from ncess_domain.events import activation, administration, facility, settlement, termination
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.events.conditions import ConditionPrecedentSatisfied
from ncess_domain.forms.form import ContractForm
from ncess_domain.history.view import Entry
from ncess_domain.wording import long_date

_LONGEST_DETAIL = 50  # characters of an event's description, since an option has only one line
_DETAILS = ("month", "week", "amount", "mw", "description")  # the fields that tell events apart
_CAPTIONS = {
    "true": "Yes",
    "false": "No",
    "service": "The service was needed",
    "test": "It was a test",
    "provider": "The provider",
    "participant": "The participant",
    "notices": "Address for Service, for formal notices",
    "operational": "Operational Contact Person",
    "backup": "Backup Operational Contact Person",
    "email": "E-mail",
    "hand": "By hand",
    "automated": "By an automated system",
    "unregistered": "Not registered",
    "market-participant": "Market Participant",
    "convenience": "AEMO's own choice, with no fault by the provider",
} | {str(ground): ground.words[:1].upper() + ground.words[1:] for ground in Ground}
_REDUCTIONS = {
    Reduction.MISSED_CONDITION: "A Condition Precedent was missed",
    Reduction.POOR_PERFORMANCE: "The service performed poorly",
    Reduction.RESERVE_TEST: "A test reached less than the MSQ",
}
# An event of one of these types closes the matter that it names, which is then no longer offered.
_CLOSES_ITS_MATTER = (
    administration.DisputeResolved,
    facility.ReviewConcluded,
    termination.BreachRemedied,
    termination.InsolvencyRemedied,
)
_WHAT_IT_SAYS_OF_ITS_MATTER: dict[type[Event], str] = {
    activation.ActivationNoticeCancelled: "cancelled",
    activation.ServiceTestPassed: "passed",
    activation.ServiceTestFailed: "failed",
    administration.InformationProvided: "answered",
    facility.CapacityTestPassed: "passed",
    facility.CapacityTestFailed: "failed",
    facility.CapacityTestInvalidated: "invalid",
    facility.VerificationTestPassed: "passed",
    facility.VerificationTestFailed: "failed",
    settlement.InvoiceRevised: "since revised",
    settlement.PaymentMade: "has a payment",
}
_TEST_RESULTS = (activation.ServiceTestPassed, activation.ServiceTestFailed)


def choices_for(
    event_type: type[Event], name: str, shape: Shape, aggregate: Aggregate
) -> dict[str, str] | None:
    """Return the caption of each value that a field may have, or None if it takes any text."""
    form = aggregate.form
    type_names = {"corrects": (event_type.__name__,), "target": ()}.get(name, shape.refers_to)
    if type_names is not None:
        entries = _events_to_offer(event_type, name, type_names, aggregate)
        remarks = _remarks_by_event(name, aggregate)
        # Those with nothing recorded against them yet are the likeliest, so they come first.
        return {
            entry.name: describe_entry(entry, aggregate) + remarks.get(entry.name, "")
            for entry in sorted(entries, key=lambda entry: entry.name in remarks)
        }
    if event_type is administration.InterpretationAdopted and name == "choice":
        return {
            f"{question}={code}": f"{choice.interpretation.words} {choice.words}"
            for question, choices in form.choices.items()
            for code, choice in choices.items()
        }
    if name == "condition":
        return _conditions(aggregate)
    if name == "subject":
        matters = aggregate.view.of(
            termination.BreachNotified,
            termination.InsolvencyEventOccurred,
            termination.InsolvencyApplicationMade,
        )
        captions = {entry.name: describe_entry(entry, aggregate) for entry in matters}
        return _conditions(aggregate) | captions
    if name == "fuel":
        return {fuel: fuel for fuel in getattr(aggregate.terms, "fuels", ())}
    if name == "form":
        return {form.name: form.title}
    if shape.kind == "reduction clause" and isinstance(form, ContractForm):
        return {
            clause: in_forms_words(_REDUCTIONS[why], form)
            + (f" ({clause_in_words(form.cite_reduction(clause))})" if clause[0].isdigit() else "")
            for clause, why in form.reductions.items()
        }
    if not shape.options:
        return None
    unsuitable = {"provider" if not isinstance(form, ContractForm) else "participant"}
    if name == "ground" and isinstance(form, ContractForm):
        unsuitable = {str(ground) for ground in Ground if ground not in form.grounds}
    return {option: caption_of(option) for option in shape.options if option not in unsuitable}


def caption_of(option: str) -> str:
    """Return one of a model's fixed options in words."""
    return _CAPTIONS.get(option) or option[:1].upper() + option[1:].replace("-", " ")


def describe_entry(entry: Entry[Event], aggregate: Aggregate) -> str:
    """Say what an event is and when, as in "AN-1: Activation notice issued, 5 May 2026 …"."""
    event = entry.event
    what = in_forms_words(type_in_words(type(event)), aggregate.form)
    parts = [what, moment_in_words(getattr(event, "from_", None) or event.at)]
    parts += [
        field.text[:_LONGEST_DETAIL] for field in worded_fields(event) if field.name in _DETAILS
    ]
    return f"{entry.name}: {', '.join(parts)}"


def moment_in_words(moment: date) -> str:
    """Return a date or a time as prose has it: "9 February 2026 at 17:30"."""
    if isinstance(moment, datetime):
        return f"{long_date(moment)} at {moment:%H:%M}"
    return long_date(moment)


def _events_to_offer(
    event_type: type[Event], field: str, type_names: tuple[str, ...], aggregate: Aggregate
) -> Iterator[Entry[Event]]:
    """Yield the events that it makes sense for a field to name, the latest first."""
    view = aggregate.view
    is_closing = event_type in _CLOSES_ITS_MATTER and field != "corrects"
    closed = view.grouped_by_reference(event_type, field) if is_closing else {}
    for entry in reversed([*view.entries, *view.later]):
        event = entry.event
        if type_names and type(event).__name__ not in type_names:
            continue
        if isinstance(event, Opening) or event.is_bookkeeping or entry.name in closed:
            continue
        if isinstance(event, Import) and field != "target":
            continue
        if event_type in _TEST_RESULTS and getattr(event, "purpose", "test") != "test":
            continue
        if field == "invoice" and type(event) is event_type is settlement.InvoiceRevised:
            continue  # a revision is of the period, which its first invoice stands for
        yield entry


def _remarks_by_event(field: str, aggregate: Aggregate) -> dict[str, str]:
    """Return words such as " (revised, has a payment)", for the events that others name so."""
    words_by_event: dict[str, list[str]] = {}
    for event_type, words in _WHAT_IT_SAYS_OF_ITS_MATTER.items():
        if field in event_type.model_fields and field not in ("corrects", "target"):
            for name in aggregate.view.grouped_by_reference(event_type, field):
                words_by_event.setdefault(name, []).append(words)
    return {name: f" ({', '.join(words)})" for name, words in words_by_event.items()}


def _conditions(aggregate: Aggregate) -> dict[str, str]:
    """Return the contract's Conditions Precedent, each with what it is about and if it is met."""
    subjects = getattr(aggregate.form, "numbered_conditions", {})
    met = {entry.event.condition for entry in aggregate.view.of(ConditionPrecedentSatisfied)}
    captions = {}
    for condition in getattr(aggregate.terms, "conditions", None) or {}:
        caption = f"{condition}: {subjects[condition]}" if condition in subjects else condition
        captions[condition] = f"{caption} (already met)" if condition in met else caption
    return captions
