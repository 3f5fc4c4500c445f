"""Reads the form file that was uploaded with a contract's terms.

A form file sets numbers and words on a built-in form. Only an upload is ever opened, and the terms
are then given the form itself, and never a path.
"""

from dataclasses import replace

from ncess.intake.form_files import ANY_CONTRACT, FormUse, read_form_file
from ncess.pages.set_up.own_forms import FORM_FILE_INPUT
from ncess.web.editing.job import JobEntry
from ncess_domain.faults import Fault, Refusal
from ncess_domain.form_file import FormFile


def uploaded_form(entry: JobEntry, use: FormUse = ANY_CONTRACT) -> FormFile | None:
    """Return the form in the upload, or None if there is none. Refuse it with all its faults.

    A file's remedy is to upload it again, so the latest upload takes the place of earlier ones.
    """
    uploads = [upload for upload in entry.uploads if upload.field == FORM_FILE_INPUT]
    if not uploads:
        return None
    latest = uploads[-1]
    if others := [upload.name for upload in uploads if upload.name != latest.name]:
        problem = f"Both {others[0]} and {latest.name} are chosen, and a contract has one form."
        raise Refusal(Fault(problem, "Untick one.", field=FORM_FILE_INPUT))
    try:
        return read_form_file(latest.path, use)
    except Refusal as refusal:
        raise Refusal(*(replace(fault, file=latest.name) for fault in refusal.faults)) from None


def is_of_the_upload(fault: Fault, entry: JobEntry) -> bool:
    """Say whether a fault is about the form file, and not about something that was typed."""
    names = [upload.name for upload in entry.uploads if upload.field == FORM_FILE_INPUT]
    return fault.field == FORM_FILE_INPUT or fault.file in names
