"""Takes each job through "check, then record". The package's docstring lists the steps.

A `Posted` is what a person has entered, and an `JobEntry` is that together with the open store (the
journal). A plan is what a command would store, and its receipt says what would follow from that.
Nothing is locked between a preview and its recording: the plan is made again, and compared.
"""

import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from threading import Lock

from flask import Request, Response

from ncess.commands.append import Plan, carry_out
from ncess.logs import log
from ncess.pages import preview as preview_pages
from ncess.pages.forms.refusals import with_quantity_named
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.pages.frame import frame_of, store_menus
from ncess.render.blocks import Frame, Linked, Place, Remark
from ncess.render.links import Subjects
from ncess.results import Receipt
from ncess.store.clock import StoreClock, WallClock
from ncess.store.database import Unavailable, waiting_at_most
from ncess.store.location import Location
from ncess.store.user import recording_as
from ncess.web.editing.clashes import clash_with_others, undone_repeat
from ncess.web.editing.guards import Editing, Forbidden
from ncess.web.editing.job import Job, JobEntry
from ncess.web.editing.jobs import all_jobs
from ncess.web.editing.posted import PREVIEW, FormTooLarge, Posted, carrying, read_typed, with_files
from ncess.web.editing.previews import Outline, Preview, Previews
from ncess.web.editing.uploads import Uploads, without_folders
from ncess.web.journals import Journals, RequestJournal
from ncess.web.page_request import PageRequest, fault_remark
from ncess_domain.faults import Damaged, Fault, NotFound, Refusal

LOCK_WAIT_SECONDS = 10  # for another writer; a person would take a longer wait for a hang
_ALREADY = "already"  # an option of the page that follows recording, if it is asked for twice
_FORGOTTEN = "Nothing has been recorded yet. The preview was out of date, so here it is afresh."


class Desk:
    """Answers the requests for places of editing, and holds what the server's threads share."""

    def __init__(
        self, editing: Editing, location: Location, journals: Journals, clock: WallClock | None
    ) -> None:
        self.editing = editing
        self.clock = clock
        self.uploads = Uploads()
        self.previews = Previews()
        self._journals = journals
        # A contract's cache is for one thread at a time, and a thread may lock only one contract.
        # So the jobs that may touch several contracts take turns, with a cache of their own.
        self._journals_for_many = Journals(location)
        self._lock_for_many = Lock()

    def answer(self, page_request: PageRequest, request: Request) -> Response:
        """Return a form, a preview or a redirect, or raise a Refusal."""
        page_request.urls.controls = None  # these pages have no other time than the present
        if page_request.contract_id:
            page_request.frame = Frame(owner=Linked(page_request.contract_id, Place("overview")))
        self.uploads.remove_old()
        try:
            if page_request.view:
                problem = "A past view or a what-if can't be recorded into."
                raise Forbidden(Fault(problem, "Go back to the present first."))
            if page_request.place.kind == "recorded" and request.method != "POST":
                return self._show_recorded(page_request, request)
            job = all_jobs().get(page_request.place.kind)
            if job is None or page_request.place.format:
                raise NotFound(Fault("There is no page at this address.", "Check its spelling."))
            visit = _Visit(self, job, page_request, request)
            return visit.post() if request.method == "POST" else visit.get()
        except (Forbidden, FormTooLarge) as refusal:
            status = 403 if isinstance(refusal, Forbidden) else 413
            return page_request.send_refusal(refusal, ("Nothing was recorded", status))

    @contextmanager
    def opened(self, place: Place) -> Iterator[RequestJournal]:
        """Open the store for the job at a place, and hold the lock of the cache that it uses."""
        if place.contract is None or place.kind == "load":  # a file may name any contracts
            with self._lock_for_many, self._journals_for_many.opened() as journal:
                yield journal
        else:
            with self._journals.opened() as journal, journal.memory.lock_for(place.contract):
                yield journal

    def _show_recorded(self, page_request: PageRequest, request: Request) -> Response:
        """Show what was recorded. That needs no store, so it can't fail once the commit is made."""
        preview = self.previews.find(page_request.place.name, self.editing.user_of(request))
        if preview is None or not preview.is_recorded:
            problem = "The server no longer has this receipt."
            raise NotFound(Fault(problem, "A contract's History lists all that was recorded."))
        page = preview.recorded_page
        if page_request.place.option(_ALREADY):
            remark = Remark("This was recorded already, and hasn't been recorded again.")
            page = replace(page, blocks=[remark, *page.blocks])
        return page_request.send_page(page, Subjects())


class _Outdated(Exception):
    """Reports that a contract changed in the instant before the commit. Nothing was stored."""


class _Visit:
    """Answers one request for one job."""

    def __init__(self, desk: Desk, job: Job, page_request: PageRequest, request: Request) -> None:
        self._desk = desk
        self._job = job
        self._page_request = page_request
        self._request = request
        self._place = page_request.place.with_options(**{PREVIEW: None})
        self._full_place = self._place._replace(contract=page_request.contract_id)
        self._user = ""

    def get(self) -> Response:
        """Show the job's form, or the preview that the address names."""
        self._user = self._desk.editing.user_of(self._request)
        notices = []
        if token := self._page_request.place.option(PREVIEW):
            if preview := self._desk.previews.find(token, self._user):
                return self._show_preview(preview)
            text = "The server no longer has that preview. History shows whether it was recorded."
            notices.append(Remark(text, "warn"))
        with self._entry(Posted(dict(self._place.query))) as entry:
            opened = entry.history.version if entry.contract_id else 0
            return self._show_form(entry, Posted(entry.typed, opened), notices=notices)

    def post(self) -> Response:
        """Take the step that was asked for. If it fails, keep all that was entered on the page."""
        posted = read_typed(self._request)
        try:
            self._user = self._desk.editing.user_of(self._request)
        except Forbidden as refusal:
            return self._show_setback(posted, refusal.faults, 403)
        preview = self._desk.previews.find(posted.preview, self._user)
        if preview and preview.place != self._full_place:
            problem = "That preview belongs to another form."
            raise Forbidden(Fault(problem, "Go back, and check this one first."))
        limit = self._job.upload_bytes
        posted = with_files(posted, self._request, self._desk.uploads, self._user, limit)
        try:
            with recording_as(self._user), waiting_at_most(LOCK_WAIT_SECONDS):
                return self._take_step(posted, preview)
        except (Damaged, Unavailable) as refusal:
            status = 500 if isinstance(refusal, Damaged) else 503
            return self._show_setback(posted, refusal.faults, status)
        except Refusal as refusal:  # even the form can't be shown, as when its contract has gone
            status = 404 if isinstance(refusal, NotFound) else 400
            return self._show_setback(posted, refusal.faults, status)
        except Exception as error:  # the traceback goes to the log, and never to a reader
            log("unexpected error", trace=traceback.format_exc())
            problem = f"This failed, through a fault in ncess: {type(error).__name__}."
            return self._show_setback(posted, [Fault(problem, "Please report it.")], 500)

    def _take_step(self, posted: Posted, preview: Preview | None) -> Response:
        """Record a preview, go back to the form, or make a preview."""
        if preview is None:
            with self._entry(posted) as entry:
                if posted.step == "change":
                    return self._show_form(entry, posted)
                was_forgotten = posted.step == "record"
                return self._check(entry, posted, [_FORGOTTEN] if was_forgotten else [])
        with preview.lock:
            if preview.is_recorded:
                return self._go_to_recorded(preview, is_repeat=True)
            if posted.step == "record":
                return self._record(preview, posted)
        return self._take_step(posted, None)

    def _check(self, entry: JobEntry, posted: Posted, notices: Sequence[str]) -> Response:
        """Make a dry run and go to its preview, or else show the form with what is wrong."""
        if posted.faults:
            return self._show_form(entry, posted)
        try:
            plan = self._job.plan(entry)
        except (Damaged, Unavailable):  # the store is at fault, so mending the form wouldn't help
            raise
        except Refusal as refusal:
            return self._show_form(entry, replace(posted, faults=refusal.faults))
        if to_look_at := clash_with_others(plan, entry.contract_id, posted):
            return self._show_form(replace(entry, typed=to_look_at.typed), to_look_at, status=409)
        if self._place.kind in ("correct", "retract") and (fault := undone_repeat(plan)):
            return self._show_form(entry, replace(posted, faults=[fault]))
        clock = StoreClock(entry.journal, self._desk.clock)
        receipt = _for_page(carry_out(entry.journal, clock, lambda: plan, dry_run=True))
        job = self._job
        to_check = job.to_check(entry, plan, receipt) if job.to_check else ()
        onward = job.onward(entry, plan, receipt) if job.onward else ()
        preview = Preview(
            user=self._user,
            place=self._full_place,
            posted=posted,
            made_at=entry.now,
            outline=Outline.of(plan),
            page=preview_pages.preview_page(plan.admissions, receipt, notices, to_check),
            recorded_page=preview_pages.recorded_page(plan.admissions, receipt, self._user, onward),
        )
        self._desk.previews.add(preview)
        return self._go_to(self._place.with_options(**{PREVIEW: preview.token}))

    def _record(self, preview: Preview, posted: Posted) -> Response:
        """Store just what was previewed, or else preview it again and say what has changed."""
        # What the server remembers counts, and not what came back. But an upload may have gone.
        posted = replace(preview.posted, faults=posted.faults)
        with self._entry(posted) as entry:
            plan = None if posted.faults else self._plan_as_previewed(entry, preview)
        if plan and self._commit(entry, plan, preview):
            preview.is_recorded = True
            self._desk.uploads.remove(posted.uploads)
            return self._go_to_recorded(preview, is_repeat=False)
        with self._entry(posted) as entry:
            versions = preview.outline.versions
            histories = [entry.journal.find(contract) for contract in versions]
            changes = preview_pages.changes_since(histories, versions)
            return self._check(entry, posted, changes or [_FORGOTTEN])

    def _plan_as_previewed(self, entry: JobEntry, preview: Preview) -> Plan | None:
        """Make the previewed plan again, or return None if that would now come out differently."""
        if preview.has_expired(entry.now):
            return None
        try:
            # An event may be dated by the present, so the time has to be the preview's.
            plan = self._job.plan(replace(entry, now=preview.made_at))
        except (Damaged, Unavailable):
            raise
        except Refusal:
            return None
        has_additions = any(admission.admitted for admission in plan.admissions)
        return plan if has_additions and Outline.of(plan) == preview.outline else None

    def _commit(self, entry: JobEntry, plan: Plan, preview: Preview) -> bool:
        """Store a plan, unless any of its contracts changes first. Say whether it was stored.

        No cache is locked here, so pages still load while this waits for another writer.
        """
        journal = entry.journal
        assert isinstance(journal, RequestJournal)
        journal.required_heads = preview.outline.heads
        plans = [plan]

        def only_once() -> Plan:
            """Give the plan. It is asked for again only if another writer has come first."""
            if not plans:
                raise _Outdated
            return plans.pop()

        try:
            with journal.session():
                clock = StoreClock(journal, self._desk.clock)
                carry_out(journal, clock, only_once, dry_run=False, with_effects=False)
        except _Outdated:
            return False
        return True

    @contextmanager
    def _entry(self, posted: Posted) -> Iterator[JobEntry]:
        """Open the store, and yield the job's input."""
        with self._desk.opened(self._full_place) as journal:
            self._page_request.read_clock(StoreClock(journal, self._desk.clock))
            yield JobEntry(
                journal=journal,
                now=self._page_request.now,
                place=self._place,
                contract_id=self._page_request.contract_id,
                user=self._user,
                typed=posted.typed,
                uploads=posted.uploads,
                is_posted=self._request.method == "POST",
            )

    def _show_form(
        self, entry: JobEntry, posted: Posted, notices: Sequence[Remark] = (), status: int = 400
    ) -> Response:
        """Show the job's form as it was filled in. `status` is used only if it has faults."""
        frame = frame_of(entry.pages) if entry.contract_id else Frame(menus=store_menus())
        self._page_request.frame = replace(frame, view=None, banners=[*notices])
        faults = [_for_form(fault) for fault in posted.faults]
        if entry.contract_id:
            faults = with_quantity_named(faults, entry.pages.viewpoint.aggregate.form)
        page = carrying(self._job.form(entry, faults), posted)
        subjects = entry.pages if entry.contract_id else Subjects()
        return self._page_request.send_page(page, subjects, status if posted.faults else 200)

    def _show_preview(self, preview: Preview) -> Response:
        """Show a preview with its buttons or, if it has been recorded, say so."""
        if preview.is_recorded:
            return self._go_to_recorded(preview, is_repeat=True)
        page = preview_pages.with_buttons(
            preview.page,
            self._place,
            record=preview.posted.as_hidden_inputs("record", preview.token),
            change=preview.posted.as_hidden_inputs("change", preview.token),
            user=preview.user,
        )
        return self._page_request.send_page(page, Subjects())

    def _show_setback(self, posted: Posted, faults: Sequence[Fault], status: int) -> Response:
        """Say why a step can't be taken just now, on a page that needs no store."""
        page = preview_pages.setback_page(
            [fault_remark(replace(fault, file=None)) for fault in [*faults, *posted.faults]],
            self._place,
            again=posted.as_hidden_inputs(posted.step, posted.preview),
            change=posted.as_hidden_inputs("change"),
            typed=posted.typed,
        )
        return self._page_request.send_page(page, Subjects(), status)

    def _go_to_recorded(self, preview: Preview, *, is_repeat: bool) -> Response:
        """Redirect to the page that says what was recorded."""
        place = Place("recorded", preview.token)
        return self._go_to(place.with_options(**{_ALREADY: "yes"}) if is_repeat else place)

    def _go_to(self, place: Place) -> Response:
        """Redirect, so that a reload or the back button never sends a form again."""
        return Response(status=303, headers={"Location": str(self._page_request.urls.of(place))})


def _for_form(fault: Fault) -> Fault:
    """Return a fault that names a field as an event does, and an upload by its name alone."""
    return replace(
        fault,
        problem=without_folders(fault.problem),
        remedy=without_folders(fault.remedy),
        file=fault.file and without_folders(fault.file),
        field=fault.field and fault.field.removeprefix(INPUT_PREFIX),
    )


def _for_page(receipt: Receipt) -> Receipt:
    """Return a receipt that names each upload by its name alone."""
    return replace(
        receipt,
        warnings=[without_folders(warning) for warning in receipt.warnings],
        layouts=[{**layout, "file": without_folders(layout["file"])} for layout in receipt.layouts],
    )
