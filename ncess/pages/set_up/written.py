"""Turns what was typed on a paper's form into events, and a refusal of those back into its inputs.

A paper is one standard contract, with its terms in the order in which they are printed. Choosing it
fixes some terms, which are its `settled` ones. The events are given as an event file would give
them, so the same readers and rules judge them as at the command line (the prompt).
A companion is an event that is recorded with the opening one, such as a party's contact details.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ncess.pages.forms.mending import field_of, written_correction
from ncess.pages.forms.refusals import MISSING
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.forms.typed import (
    INPUT_PREFIX,
    Typed,
    Written,
    as_text,
    typed_from_event,
    written_fields,
)
from ncess.pages.set_up.companions import Companion, filled_companions
from ncess.pages.set_up.listed_terms import field_of_condition_fault, gathered
from ncess.pages.set_up.papers import Paper, paper_of
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry

NAME_FIELD = "contract"  # the name under which the store will keep it

# The prompt's remedies, and what to say of a box in a form instead.
_REMEDIES = {
    "Leave it out, or give reserve_type: generation.": "Empty this, or change the reserve type.",
}


def written_events(paper: Paper, typed: Typed) -> list[Mapping[str, object]]:
    """Return the opening event and then its companions, or refuse what can't be made out."""
    standard = {name: as_text(value) for name, value in paper.defaults.items()}
    fields = written_fields(paper.opening_type, _on_paper(paper, typed))
    # Standard figures are left to their defaults, so that the same terms in a file are a repeat.
    terms = {name: value for name, value in fields.items() if value != standard.get(name)}
    if "at" not in terms:  # which every companion would lack too
        raise Refusal(replace(MISSING, field="at"))
    companions = [
        {**_written_companion(companion, typed), "at": terms["at"]}
        for companion in filled_companions(paper, typed)
    ]
    opening: dict[str, object] = {"type": paper.opening_type.__name__, **paper.settled, **terms}
    if paper.form_file:
        opening["form"] = paper.form_file
    return [opening, *companions]


def written_terms_correction(
    paper: Paper, history: History, opening: Entry[Event], typed: Typed, new_files: Sequence[str]
) -> dict[str, Written]:
    """Return the amendment that has just the terms which were changed."""
    inputs = _on_paper(paper, typed)
    own_paper = paper_of(opening.event)
    if (paper.name, paper.form_file) == (own_paper.name, own_paper.form_file):
        # A stored term that the form has no input for stays as it is.
        stored = typed_from_event(opening.event)
        unasked = shapes_of(paper.opening_type).keys() - {*paper.terms, *shapes_of(Event)}
        inputs |= {name: text for name, text in stored.items() if field_of(name) in unasked}
        for term, default in paper.defaults.items():
            name = INPUT_PREFIX + term
            # If an earlier release didn't store the term, the default that is shown is no change.
            if name not in stored and inputs.get(name) == as_text(default):
                del inputs[name]
        conditions = INPUT_PREFIX + "conditions"
        if getattr(opening.event, "conditions", None) == {} and not inputs[conditions]:
            inputs[conditions] = stored[conditions]  # there were none, so nothing is cleared
    else:  # the terms move to another paper; the caller adds a form file if one was uploaded
        inputs |= {INPUT_PREFIX + name: value for name, value in paper.settled.items()}
    return written_correction(history, opening, inputs, new_files)


def beside_their_inputs(faults: Iterable[Fault], paper: Paper, typed: Typed) -> Iterator[Fault]:
    """Yield each fault with the name of its input, in place of its event's field."""
    # Where several events are given together, a fault names its own by number, counting from 1.
    companions = {
        f"event {number}": companion
        for number, companion in enumerate(filled_companions(paper, typed), start=2)
    }
    for fault in faults:
        field = fault.field and fault.field.rstrip("_")
        if companion := companions.get(fault.file or ""):
            if field == "at":  # the opening event's own date, for which it has the same fault
                yield replace(fault, file=None)
                continue
            asked = field if field in companion.labels else next(iter(companion.labels))
            field = f"{companion.key}.{asked}"
        elif field == "conditions":
            field = field_of_condition_fault(fault, typed, paper.form)
        if fault.remedy == "Add it.":
            yield replace(MISSING, field=field)
        else:
            remedy = _REMEDIES.get(fault.remedy, fault.remedy)
            yield replace(fault, file=None, field=field, remedy=remedy)


def _written_companion(companion: Companion, typed: Typed) -> dict[str, Written]:
    """Return a companion's fields, apart from its date."""
    inputs = companion.inputs_in(typed)
    inputs |= {INPUT_PREFIX + name: value for name, value in companion.settled.items()}
    try:
        fields = written_fields(companion.event_type, inputs)
        if "from" in companion.labels and "from" not in fields:  # it would hold from the signing
            raise Refusal(replace(MISSING, field="from"))
    except Refusal as refusal:
        faults = [
            replace(fault, field=f"{companion.key}.{fault.field}") for fault in refusal.faults
        ]
        raise Refusal(*faults) from None
    return {"type": companion.event_type.__name__, **fields}


def _on_paper(paper: Paper, typed: Typed) -> dict[str, str]:
    """Return the opening event's inputs, as any event's form has them, for this paper's terms."""
    asked = {*paper.terms, *shapes_of(Event)} - {"corrects"}
    inputs = gathered(typed, paper.form)
    return {name: text for name, text in inputs.items() if field_of(name) in asked}
