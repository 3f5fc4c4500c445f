"""Tells what a file holds from its content, for the inbox and for files loaded in the browser.

Both ask first whether it holds events. If not, they try it as meter data. If that is refused, it
may be published windows or temperatures. A draft is an event as it was written, and the journal is
the open store.
"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from ncess.commands.append import Plan
from ncess.intake.draft_event import Draft
from ncess.intake.event_types import type_if_known
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.temperatures import TEMPERATURE
from ncess.intake.windows import holds_only_windows
from ncess.queries.inspection import inspect_file
from ncess.store.damage import RESTORE
from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.store.withheld import Withheld
from ncess_domain.events.bookkeeping import RecordsApproved
from ncess_domain.faults import Damaged, Fault, Refusal


def are_events(drafts: Sequence[Draft], faults: Sequence[Fault]) -> bool:
    """Say whether a file is meant as events, given what came of reading it as such."""
    return any(map(_is_plainly_an_event, drafts)) if drafts else not faults  # as "[]" is


def kind_if_not_meter_data(
    path: Path, layout: MeterLayout
) -> Literal["windows", "temperatures"] | None:
    """Return what else a file plainly holds, once it has been refused as meter data."""
    if holds_only_windows(path):
        return "windows"
    with suppress(Refusal):
        if any(row.get("channel") == TEMPERATURE for row in inspect_file(path, layout).rows):
            return "temperatures"
    return None


def is_fault_of_the_store(journal: Journal, refusal: Refusal) -> bool:
    """Say whether the store, and not the file, is why a plan couldn't be made."""
    if isinstance(refusal, Unavailable | Damaged | Withheld):
        return True
    # A reader may have gathered the store's fault with the file's own, in a plain refusal.
    # Such a fault either names the store, or says to restore it.
    store_name = journal.database.label
    return any(fault.file == store_name or fault.remedy == RESTORE for fault in refusal.faults)


def has_an_approval(plan: Plan) -> bool:
    """Say whether a plan would approve records, in the name of whoever happens to carry it out."""
    new_records = (record for admission in plan.admissions for record in admission.admitted)
    return any(isinstance(record.event, RecordsApproved) for record in new_records)


def _is_plainly_an_event(draft: Draft) -> bool:
    """Say whether a row or an item is meant as an event, even if its type is misspelt.

    A table of readings may have a column "Type" too, so that heading alone shows nothing.
    """
    if type_if_known(draft.fields.get("type")) or "amends" in draft.fields:
        return True
    return bool(draft.contract) and "at" in draft.fields
