"""Defines `Job`, which is one thing that a person does in the browser, and `JobEntry`, its input.

A `Plan` is what a command would store, and a draft is an event whose values are still text. The
journal is the connection to the store.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from ncess.commands.append import Plan, plan_events
from ncess.intake.attachments import ATTACHMENT_BYTES
from ncess.intake.draft_event import Draft
from ncess.intake.drafts import drafts_from, files_named_by
from ncess.pages.contract_pages import ContractPages
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import market_of, viewpoint_of
from ncess.render.blocks import Page, PageBlock, Place
from ncess.results import Receipt
from ncess.store.journal import Journal
from ncess.web.editing.uploads import Upload
from ncess_domain.calendar import start_of
from ncess_domain.faults import Fault, NotFound, Refusal
from ncess_domain.history.proposal import Source
from ncess_domain.history.records import History

_STORED_FILE = re.compile(r".+ sha256:[0-9a-f]{64}")  # how an event names a file that it keeps


@dataclass
class JobEntry:
    """An entry is what one person has put into a job's form, and the store that it is for."""

    journal: Journal
    now: datetime
    place: Place  # the job's own, to which its form is sent
    contract_id: str | None  # None if the address names no contract
    user: str  # who will be the recorder
    typed: Mapping[str, str]  # each input's text; until the form is sent, the address's options
    uploads: Sequence[Upload] = ()
    is_posted: bool = False  # false while the form is first shown

    @cached_property
    def history(self) -> History:
        """Return the contract's history as it is now, or raise NotFound."""
        if self.contract_id is None:
            raise NotFound(Fault("This page belongs to a contract.", "Choose the contract first."))
        return self.journal.load(self.contract_id)

    @cached_property
    def pages(self) -> ContractPages:
        """Return the contract as it stands now, or at its signing if that is still to come."""
        opens_at = start_of(self.history.opening.at)
        has_opened = opens_at <= market_of(self.history).to_the_second(self.now)
        options = ViewOptions(as_at=None if has_opened else opens_at)
        return ContractPages(viewpoint_of(self.journal, self.history, options, self.now))

    def paths(self, field: str) -> list[str]:
        """Return where the server keeps the files that were uploaded through one input."""
        return [str(upload.path) for upload in self.uploads if upload.field == field]

    def with_attachments(
        self, fields: Mapping[str, object], field: str = f"{INPUT_PREFIX}attachments"
    ) -> dict[str, object]:
        """Return an event's fields, with the files of one input added to its attachments."""
        stored_files = fields.get("attachments", [])
        assert isinstance(stored_files, list)  # as `written_fields` gives them
        attachments = [*stored_files, *self.paths(field)]
        return {**fields, "attachments": attachments} if attachments else dict(fields)

    def plan_events(
        self, events: Sequence[Mapping[str, object]], contract_id: str | None = None
    ) -> Plan:
        """Plan to append events as `Store.append` would, except that only uploads can be read."""
        self.refuse_other_files(Draft(None, event, Source()) for event in events)
        return plan_events(self.journal, self.now, [drafts_from(events, contract_id)])

    def refuse_other_files(self, drafts: Iterable[Draft]) -> None:
        """Refuse any draft that names a file other than an upload, or one that is stored.

        Otherwise whoever can reach the server could have it read any of its own files.
        """
        uploaded_paths = {str(upload.path) for upload in self.uploads}
        for draft in drafts:
            for field, value in draft.fields.items():
                for name in files_named_by(draft._replace(fields={field: value})):
                    is_stored = field == "attachments" and _STORED_FILE.fullmatch(name)
                    if not (is_stored or name in uploaded_paths):
                        problem = "A file can't be given by its name."
                        fault = Fault(problem, "Attach the file itself.", field=field)
                        raise Refusal(draft.source.locate(fault))


@dataclass(frozen=True)
class Job:
    """A job says how to show one form, and what to store for it. It holds no rule of its own."""

    # This builds the form's page, with `entry.typed` filled in and each fault beside its field.
    form: Callable[[JobEntry, Sequence[Fault]], Page]
    # This makes the plan that the prompt's command would make, or raises a Refusal.
    plan: Callable[[JobEntry], Plan]
    # These blocks go at the top of the preview, if the job has more to show than the receipt.
    to_check: Callable[[JobEntry, Plan, Receipt], Sequence[PageBlock]] | None = None
    # These go on the page that follows recording, such as links to download what was recorded.
    # They are built along with the preview, before anything is stored.
    onward: Callable[[JobEntry, Plan, Receipt], Sequence[PageBlock]] | None = None
    upload_bytes: int = ATTACHMENT_BYTES  # the limit on each file
