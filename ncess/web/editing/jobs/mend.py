"""Defines the jobs of "Mend a mistake": correcting an event, and retracting one.

The protocol sees to it that neither undoes what someone else has done since the form was opened.
"""

from collections.abc import Sequence

from ncess.commands.append import Plan
from ncess.pages.forms import mending
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.render.blocks import Page
from ncess.web.editing.job import Job, JobEntry
from ncess_domain.faults import Fault


def _correction_form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form that corrects the event. At first it has the event's present values."""
    target = mending.entry_to_mend(entry.history, entry.place)
    typed = entry.typed if entry.is_posted else mending.first_typed(target.event, entry.typed)
    return mending.correction_page(entry.history, target, typed, faults)


def _plan_correction(entry: JobEntry) -> Plan:
    """Plan to append an amendment that has the fields which were changed."""
    target = mending.entry_to_mend(entry.history, entry.place)
    new_files = entry.paths(f"{INPUT_PREFIX}attachments")
    amendment = mending.written_correction(entry.history, target, entry.typed, new_files)
    return entry.plan_events([amendment], entry.contract_id)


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
