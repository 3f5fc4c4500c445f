"""Reads what a form sends, and writes it into the next page, so that nothing typed is lost.

The preview, and a page that says that the store is down, carry everything that was typed in one
hidden input. So their buttons work even after the server has forgotten the preview. A file that was
uploaded is carried as a reference, "upload:TOKEN:NAME", in a numbered input of its own field.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from flask import Request
from werkzeug.exceptions import RequestEntityTooLarge

from ncess.intake.meter.files import METER_FILE_BYTES
from ncess.intake.text import MEGABYTE
from ncess.render.blocks import Page, PageBlock
from ncess.render.forms import EntryForm, FormField
from ncess.web.editing.uploads import Upload, Uploads
from ncess_domain.faults import Fault, Refusal

STEP = "write.step"  # "record" or "change"; anything else asks for a preview
PREVIEW = "write.preview"  # a preview's token
_OPENED = "write.opened"  # the contract's version when the form was opened
_TYPED = "write.typed"  # all that was typed, as JSON
_OWN_PREFIX = "write."

TYPED_BYTES = 20 * MEGABYTE  # the limit on all of a form's text
BODY_BYTES = METER_FILE_BYTES + TYPED_BYTES  # the limit on one request, with its files
MOST_INPUTS = 20_000
MOST_FILES = 200

_REFERENCE = re.compile(r"upload:(?P<token>[0-9a-f]{32}):(?P<name>.+)")
_VERSION = re.compile("[0-9]{1,9}")


class FormTooLarge(Refusal):
    """Reports that a request is over one of the limits, so that none of it was read."""


@dataclass(frozen=True)
class Posted:
    """This is what one person has entered for a job."""

    typed: Mapping[str, str]
    opened: int = 0  # the contract's version when the form was opened
    uploads: Sequence[Upload] = ()
    faults: Sequence[Fault] = ()  # of files that couldn't be kept, or are no longer kept
    step: str = ""
    preview: str = ""

    def as_hidden_inputs(self, step: str, preview: str = "") -> dict[str, str]:
        """Return the inputs of a button that sends all of this again."""
        # A browser would alter line breaks and control characters, which JSON escapes.
        typed = json.dumps({**self.typed, **_references(self.uploads)})
        return {STEP: step, PREVIEW: preview, _OPENED: str(self.opened), _TYPED: typed}


def read_typed(request: Request) -> Posted:
    """Return the text that a request sends. Its references to uploads are still in `typed`."""
    request.max_content_length = BODY_BYTES
    request.max_form_memory_size = TYPED_BYTES
    request.max_form_parts = MOST_INPUTS
    try:
        inputs = request.form.to_dict()
    except RequestEntityTooLarge:
        raise too_large() from None
    is_too_long = sum(map(len, inputs.values())) > TYPED_BYTES
    if is_too_long or len(list(request.files.items(multi=True))) > MOST_FILES:
        raise too_large()
    typed = _carried(inputs[_TYPED]) if _TYPED in inputs else inputs
    opened = inputs.get(_OPENED, "")
    return Posted(
        typed={name: text for name, text in typed.items() if not name.startswith(_OWN_PREFIX)},
        opened=int(opened) if _VERSION.fullmatch(opened) else 0,
        step=inputs.get(STEP, ""),
        preview=inputs.get(PREVIEW, ""),
    )


def with_files(posted: Posted, request: Request, uploads: Uploads, user: str, limit: int) -> Posted:
    """Add the files that were uploaded earlier, and then keep and add those of this request."""
    typed = {}
    files = []
    faults = []
    for name, text in posted.typed.items():
        reference = _REFERENCE.fullmatch(text)
        if reference is None:
            typed[name] = text
        elif upload := uploads.find(reference["token"], user):
            files.append(upload)
        else:
            problem = f"The server no longer has {reference['name']}."
            faults.append(Fault(problem, "Attach it again.", field=name.rpartition(".")[0]))
    for name, sent in request.files.items(multi=True):
        if sent.filename:  # a browser sends a nameless part for an input with no file chosen
            try:
                files.append(uploads.keep(name, sent.filename, sent.stream, user, limit))
            except Refusal as refusal:
                faults += refusal.faults
    return replace(posted, typed=typed, uploads=files, faults=faults)


def carrying(page: Page, posted: Posted) -> Page:
    """Return a job's page, with the protocol's own inputs and the uploads in each of its forms."""
    blocks: list[PageBlock] = []
    for block in page.blocks:
        if isinstance(block, EntryForm) and block.method == "post":
            blocks.append(_form_carrying(block, posted))
        else:
            blocks.append(block)
    return replace(page, blocks=blocks)


def _form_carrying(form: EntryForm, posted: Posted) -> EntryForm:
    """List each upload in its field, ticked, or else hide it in the form if it has no field."""
    file_fields = {field.name for field in form.fields if field.widget == "files"}
    unlisted = [upload for upload in posted.uploads if upload.field not in file_fields]
    groups = [
        replace(group, fields=[_listing(field, posted.uploads) for field in group.fields])
        for group in form.groups
    ]
    hidden = {_OPENED: str(posted.opened), **form.hidden, **_references(unlisted)}
    return replace(form, groups=groups, hidden=hidden)


def _listing(field: FormField, uploads: Sequence[Upload]) -> FormField:
    """Return a field with a ticked box for each file that was uploaded through it."""
    names = {_reference(upload): upload.name for upload in uploads if upload.field == field.name}
    if field.widget != "files" or not names:
        return field
    choices = {**field.choices, **names}
    return replace(field, choices=choices, items=[*field.items, *names], required=False)


def _references(uploads: Sequence[Upload]) -> dict[str, str]:
    """Return an input for each upload, whose name can't be that of a box that was ticked."""
    return {f"{upload.field}.{upload.token}": _reference(upload) for upload in uploads}


def _reference(upload: Upload) -> str:
    return f"upload:{upload.token}:{upload.name}"


def _carried(text: str) -> dict[str, str]:
    """Return the inputs that `as_hidden_inputs` wrote as JSON, or refuse anything else."""
    try:
        typed = json.loads(text)
        "".join([*typed.keys(), *typed.values()]).encode()  # which fails unless all are text
    except (ValueError, TypeError, AttributeError, RecursionError):
        problem = "The form arrived garbled, so nothing was recorded."
        raise Refusal(Fault(problem, "Go back, and send it again.")) from None
    return dict(typed)


def too_large() -> FormTooLarge:
    """Return the refusal of a form that is over a limit."""
    problem = (
        f"Nothing was recorded, because one form may send only {MOST_FILES} files, "
        f"{METER_FILE_BYTES // MEGABYTE:,} MB in all, and {TYPED_BYTES // MEGABYTE} MB of text."
    )
    return FormTooLarge(Fault(problem, "Go back, and send less at a time."))
