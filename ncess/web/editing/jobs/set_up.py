"""Defines the job "Set up a contract": a choice of paper, and then a form for its terms.

A paper is one variant of a standard form, or a kind of facility. Its name is in the address.
"""

from collections.abc import Sequence
from dataclasses import replace

from ncess.commands.append import Plan
from ncess.intake.draft_event import read_contract_name
from ncess.pages.forms.refusals import MISSING
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.pages.set_up.page import set_up_page, standard_inputs
from ncess.pages.set_up.papers import choice_page, paper_named
from ncess.pages.set_up.written import NAME_FIELD, written_events
from ncess.render.blocks import Page
from ncess.web.editing.job import Job, JobEntry
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form for the paper that the address names, or else the choice of papers."""
    if not entry.place.name:
        return choice_page()
    paper = paper_named(entry.place.name)
    typed = entry.typed if entry.is_posted else {**standard_inputs(paper), **entry.typed}
    return set_up_page(paper, typed, faults)


def _plan(entry: JobEntry) -> Plan:
    """Plan to append the opening event and its companions, under a name that is new."""
    paper = paper_named(entry.place.name)
    name = _new_name(entry)
    opening, *companions = written_events(paper, entry.typed)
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
