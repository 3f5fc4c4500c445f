"""Defines the jobs of "Mend a mistake": correcting an event, and retracting one.

The protocol sees to it that neither undoes what someone else has done since the form was opened.
The opening event, which holds the terms, is corrected on the form with which a contract is set up.
"""

from collections.abc import Sequence

from ncess.commands.append import Plan
from ncess.pages.forms import mending
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.pages.set_up.page import PAPER_OPTION, terms_correction_page
from ncess.pages.set_up.papers import Paper, paper_named, paper_of
from ncess.pages.set_up.written import written_terms_correction
from ncess.render.blocks import Page
from ncess.web.editing.form_upload import is_of_the_upload, uploaded_form
from ncess.web.editing.job import Job, JobEntry
from ncess_domain.events.base import Opening
from ncess_domain.faults import Fault


def _correction_form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form that corrects the event. At first it has the event's present values."""
    target = mending.entry_to_mend(entry.history, entry.place)
    typed = entry.typed if entry.is_posted else mending.first_typed(target.event, entry.typed)
    if isinstance(target.event, Opening):
        file_faults = [fault for fault in faults if is_of_the_upload(fault, entry)]
        faults = [fault for fault in faults if fault not in file_faults]
        return terms_correction_page(_paper(entry), target, entry.place, typed, faults, file_faults)
    return mending.correction_page(entry.history, target, typed, faults)


def _plan_correction(entry: JobEntry) -> Plan:
    """Plan to append an amendment that has the fields which were changed."""
    target = mending.entry_to_mend(entry.history, entry.place)
    new_files = entry.paths(f"{INPUT_PREFIX}attachments")
    history, typed = entry.history, entry.typed
    if isinstance(target.event, Opening):
        amendment = written_terms_correction(_paper(entry), history, target, typed, new_files)
        if form_file := uploaded_form(entry):
            return entry.plan_events([{**amendment, "form": form_file}], entry.contract_id)
    else:
        amendment = mending.written_correction(history, target, typed, new_files)
    return entry.plan_events([amendment], entry.contract_id)


def _paper(entry: JobEntry) -> Paper:
    """Return the standard form on which to correct the terms: the address's, or else their own."""
    name = entry.place.option(PAPER_OPTION)
    return paper_named(name) if name else paper_of(entry.history.view().opening.event)


def _retraction_form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form that asks why the event is being retracted."""
    target = mending.entry_to_mend(entry.history, entry.place)
    return mending.retraction_page(entry.history, target, entry.typed, faults)


def _plan_retraction(entry: JobEntry) -> Plan:
    """Plan to append the event's retraction."""
    target = mending.entry_to_mend(entry.history, entry.place)
    return entry.plan_events([mending.written_retraction(target, entry.typed)], entry.contract_id)


JOBS = {
    "correct": Job(_correction_form, _plan_correction),
    "retract": Job(_retraction_form, _plan_retraction),
}
