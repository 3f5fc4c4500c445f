"""Offers the forms that aren't built in: those that the store holds, and one that is uploaded.

A form file sets numbers and words on a built-in form, which is its base. A paper is one variant of
a form, for registered or for unregistered equipment. `typed` is the text of each input.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ncess.intake.form_files import FORM_FILE_BYTES
from ncess.intake.text import MEGABYTE
from ncess.pages.forms.typed import Typed
from ncess.pages.set_up.papers import paper_on_file
from ncess.queries.forms import CompleteForm
from ncess.render.blocks import Linked, Place
from ncess.render.forms import Action, Actions, EntryForm, FieldGroup, FormField
from ncess_domain.faults import Fault
from ncess_domain.wording import name_a_few

FORM_FILE_INPUT = "form-file"
EQUIPMENT_INPUT = "equipment"

_CONTRACTS_NAMED = 3
_EQUIPMENT = {"unregistered": "No", "registered": "Yes"}
_ABOUT_THE_FILE = (
    "It is a short text file, of up to "
    f"{FORM_FILE_BYTES // MEGABYTE} MB, that says how a form differs from a built-in one. "
    "The manual's page on form files shows how to write it."
)


def stored_form_choices(stored: Iterable[CompleteForm]) -> Actions:
    """Return a link for each stored form, which sets up another contract on it."""
    actions = []
    for form in stored:
        paper = paper_on_file(form.form_file, form.equipment, held_by=form.contracts[0])
        contracts = name_a_few(list(form.contracts), _CONTRACTS_NAMED)
        about = f"This is the form {form.form_file.name}, as in {contracts}."
        actions.append(Action(Linked(paper.title, paper.place), about))
    return Actions(actions, "A contract on a form that you already use", as_buttons=False)


def upload_form(typed: Typed, faults: Sequence[Fault]) -> EntryForm:
    """Return the form that takes a form file, and leads on to the terms of a contract on it."""
    equipment = FormField(
        EQUIPMENT_INPUT,
        "Is the equipment a Registered Facility?",
        "radios",
        value=typed.get(EQUIPMENT_INPUT, "unregistered"),
        choices=_EQUIPMENT,
        hint="This matters only for a form that is based on a Service Specification.",
    )
    file_field = replace(_file_field("Form file", _ABOUT_THE_FILE, faults), required=True)
    group = FieldGroup([file_field, equipment], "A contract on a new form")
    note = "Nothing is stored yet. The contract's terms come next."
    return EntryForm(
        Place("set-up"), [group], "Use this form", faults=_faults_by_line(faults), note=note
    )


def with_replacement_field(correction: EntryForm, faults: Sequence[Fault]) -> EntryForm:
    """Return a form that corrects terms, with an input for a new form file before its reason."""
    hint = f"Choose one only if the form itself was wrong. {_ABOUT_THE_FILE}"
    field = _file_field("Corrected form file", hint, faults)
    *groups, reason = correction.groups
    groups += [FieldGroup([field], "The form itself"), reason]
    return replace(correction, groups=groups, faults=[*correction.faults, *_faults_by_line(faults)])


def _file_field(label: str, hint: str, faults: Sequence[Fault]) -> FormField:
    """Return the input for a form file. Faults within the file are listed above the form."""
    messages = [f"{fault.problem} {fault.remedy}" for fault in faults if not fault.line]
    if _faults_by_line(faults):
        messages.append("Mend the lines that are listed above, save the file, and choose it again.")
    return FormField(FORM_FILE_INPUT, label, "files", hint=hint, faults=messages)


def _faults_by_line(faults: Sequence[Fault]) -> list[str]:
    """Return the faults within a file, with the lines and keys by which to find them."""
    return [str(fault) for fault in faults if fault.line]
