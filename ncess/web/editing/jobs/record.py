"""Defines the job "Record what happened": a new event of any type that the contract allows."""

from collections.abc import Sequence

from ncess.commands.append import Plan
from ncess.pages.forms.menu import enterable_type
from ncess.pages.forms.new_event import choice_page, new_event_page
from ncess.pages.forms.typed import written_fields
from ncess.render.blocks import Page
from ncess.web.editing.job import Job, JobEntry
from ncess_domain.faults import Fault
from ncess_domain.openings import build_aggregate


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the form for the type that the address names, or else the choice of types."""
    aggregate = build_aggregate(entry.history.view())
    if not entry.place.name:
        return choice_page(aggregate.form)
    event_type = enterable_type(aggregate.form, entry.place.name)
    return new_event_page(aggregate, event_type, entry.typed, faults)


def _plan(entry: JobEntry) -> Plan:
    """Plan to append the event, as `ncess record` would."""
    event_type = enterable_type(build_aggregate(entry.history.view()).form, entry.place.name)
    fields = entry.with_attachments(written_fields(event_type, entry.typed))
    return entry.plan_events([{"type": event_type.__name__, **fields}], entry.contract_id)


JOBS = {"new": Job(_form, _plan)}
