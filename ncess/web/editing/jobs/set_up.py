"""Defines the job "Set up a contract": a choice of paper, and then a form for its terms.

A paper is one variant of a standard form, or a kind of facility. Its name is in the address. A
form file sets numbers and words on a standard form. It is uploaded at the first step and carried
from page to page, or else the address names a contract that stores it.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ncess.commands.append import Plan
from ncess.intake.draft_event import read_contract_name
from ncess.intake.form_files import FormUse
from ncess.pages.forms.refusals import MISSING
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.pages.set_up.own_forms import (
    EQUIPMENT_INPUT,
    FORM_FILE_INPUT,
    stored_form_choices,
    upload_form,
)
from ncess.pages.set_up.page import set_up_page, standard_inputs
from ncess.pages.set_up.papers import (
    FORM_OF_OPTION,
    UPLOADED_OPTION,
    Paper,
    choice_page,
    paper_named,
    paper_of,
    paper_on_file,
)
from ncess.pages.set_up.written import NAME_FIELD, written_events
from ncess.queries.forms import stored_forms
from ncess.render.blocks import Page, PageBlock
from ncess.store.database import Unavailable
from ncess.web.editing.form_upload import uploaded_form
from ncess.web.editing.job import Job, JobEntry
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal
from ncess_domain.forms.form_files import completed
from ncess_domain.history.proposal import Source


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form for the paper that the address names, or else the choice of papers."""
    is_first_step = not entry.place.name
    if is_first_step and (faults or not entry.is_posted):
        return _first_step(entry, faults)
    try:
        paper = _paper(entry)
    except (NotFound, Damaged, Unavailable):
        raise
    except Refusal as refusal:  # the form file has gone, or has faults
        return _first_step(entry, [*faults] or refusal.faults)
    is_filled_in = entry.is_posted and not is_first_step
    typed = entry.typed if is_filled_in else {**standard_inputs(paper), **entry.typed}
    return set_up_page(paper, typed, faults)


def _first_step(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the choice of papers, with the faults of any form file that was uploaded."""
    blocks: list[PageBlock] = [upload_form(entry.typed, faults)]
    with suppress(Damaged):  # one contract's damage mustn't stop another from being set up
        blocks.insert(0, stored_form_choices(stored_forms(entry.journal)))
    return choice_page(blocks)


def _paper(entry: JobEntry) -> Paper:
    """Return the paper that was chosen: a stored form's, an uploaded one's, or a built-in one."""
    if contract := entry.place.option(FORM_OF_OPTION):
        terms = entry.journal.load(contract).opening
        return replace(paper_of(terms), held_by=contract)
    if entry.place.name and not entry.place.option(UPLOADED_OPTION):
        return paper_named(entry.place.name)
    equipment = entry.typed.get(EQUIPMENT_INPUT)
    if entry.place.name:
        equipment = paper_named(entry.place.name).settled.get("equipment")
    # Whether a Registered Facility's baseline is from earlier days is a term, which comes later.
    use = FormUse(equipment, "ten-day")
    form_file = uploaded_form(entry, use)
    if form_file is None:
        raise Refusal(Fault("No form file is chosen.", "Choose one.", field=FORM_FILE_INPUT))
    return paper_on_file(completed(form_file, *use), equipment)


def _plan(entry: JobEntry) -> Plan:
    """Plan to append the opening event and its companions, under a name that is new."""
    paper = _paper(entry)
    if not entry.place.name:
        raise Refusal  # with no fault, since the form file is sound but the terms are still to come
    name = _new_name(entry)
    opening, *companions = written_events(paper, entry.typed)
    if form_file := uploaded_form(entry):
        # As it was written, so that the same terms with the same file are a repeat at the prompt.
        opening = {**opening, "form": form_file}
    plan = entry.plan_events([entry.with_attachments(opening), *companions], name)
    if any(admission.history.records for admission in plan.admissions):
        raise _name_in_use(name)  # someone took it in the instant since it was checked
    return plan


def _new_name(entry: JobEntry) -> str:
    """Return the name that was typed, or refuse one that the store has, in any case of letters.

    The prompt would take the same terms under that name as a repeat, and add the companions to it.
    """
    faults: list[Fault] = []
    name = read_contract_name(entry.typed.get(INPUT_PREFIX + NAME_FIELD), Source(), faults)
    if name is None:
        raise Refusal(*faults or [replace(MISSING, field=NAME_FIELD)])
    for name_in_use in entry.journal.contracts():
        if name_in_use.casefold() == name.casefold():
            raise _name_in_use(name_in_use)
    return name


def _name_in_use(name: str) -> Refusal:
    """Return the refusal of a name that a contract or a facility already has."""
    problem = f"The name “{name}” is already in use."
    remedy = "Choose another. If that one's terms are wrong, correct them from its Terms page."
    return Refusal(Fault(problem, remedy, field=NAME_FIELD))


JOBS = {"set-up": Job(_form, _plan)}
