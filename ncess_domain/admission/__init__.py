"""Deciding whether each proposed event is added to a history, skipped as a repeat, or refused.

A history is the stored events of one contract or facility. A proposal is an event that a user asks
to append, and its fingerprint is a hash of its facts. A ref is a name that a user gives an event.
`ncess.commands` makes an `Admission` for every write. It stores nothing itself. It uses these
submodules to ask in turn:

    amendments       Does the proposal give only some changes? Then fill in the rest.
    repeats, skips   Is it stored already? Then skip it, and warn if the store has changed it since.
    exchanged_dates  Is it stored with day and month exchanged? Then correct the stored event.
    corrections      Which event does it correct or retract, and may it?
    known_forms      If it is terms that name a stored form file, which form is that?
    approvals        If it is an approval, is it a repeat, and is its head in the chain?
    edits            Could it be an edited copy of a stored event, which would then count twice?
    invariants       Does the contract accept the history with all the new events in it?

A `Fault` is a message with a remedy. One in `faults` refuses the whole append, and one in
`warnings` doesn't. A proposal's `target` is the event that it corrects or retracts, and its
`doubts` are faults which say that its row may have been misread. The opening is a history's first
event. `Advice` supplies the wording of the remedies.

`_pending` is the stored history together with the events admitted so far. A Record is one version
of an event, as it is stored. An Entry is a version together with the event's name, which stays the
same through corrections. `_pending.amendments.latest` maps each name to its latest Entry.
"""

from collections.abc import Collection, Iterable, Sequence
from datetime import datetime

from ncess_domain.admission import approvals, corrections
from ncess_domain.admission.advice import Advice
from ncess_domain.admission.amendments import complete_amendment
from ncess_domain.admission.edits import EditDetector
from ncess_domain.admission.exchanged_dates import ExchangedDates, Misreading
from ncess_domain.admission.invariants import InvariantCheck
from ncess_domain.admission.known_forms import KnownForms
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.admission.repeats import FileContents, RepeatFinder, Row, duplicate_row_fault
from ncess_domain.admission.skips import DeletedRows, skip_warnings
from ncess_domain.events.base import Event, Import, Opening
from ncess_domain.events.bookkeeping import RecordsApproved
from ncess_domain.faults import Fault, Refusal, has_too_many_faults
from ncess_domain.history.proposal import Amendment, Proposal, Source
from ncess_domain.history.recorder import Recorder
from ncess_domain.history.records import History, Record
from ncess_domain.history.view import Entry
from ncess_domain.openings import AGGREGATES

# Finding a "did you mean" for a misspelt name is slow, so only the first faults get a suggestion.
_FAULTS_WITH_SUGGESTIONS = 20


class Admission:
    """An Admission decides one append to one history.

    Call `consider` with each file's proposals, and then `check` once. If `faults` is then empty,
    the records in `admitted` may be stored.
    """

    def __init__(
        self,
        history: History,
        now: datetime,
        user: str,
        advice: Advice,
        known_forms: KnownForms | None = None,
    ) -> None:
        """Start an append by `user`, who is also the actor of each event that names no other."""
        self.history = history  # as it is stored, without the new events
        self.skipped = 0  # how many proposals were repeats
        self.warnings: list[Fault] = []
        self.faults: list[Fault] = []
        self._now = now
        self._user = user
        self._advice = advice
        self.known_forms = known_forms or KnownForms()  # shared by the contracts of one append
        self._pending = PendingHistory(history)
        self._repeats = RepeatFinder(self._pending.amendments, self._pending.by_fingerprint)
        self._edits = EditDetector(self._pending, advice)
        # This warns of stored events whose rows seem to have been deleted from a file.
        self._deleted_rows = DeletedRows(self._pending, advice)
        self._invariants = InvariantCheck(self._pending, now)
        self._refused_refs: set[str] = set()
        self._reported_doubts: set[Fault] = set()  # many rows may share one, which is listed once

    @property
    def admitted(self) -> list[Record]:
        """Return the new records, in the order in which they are to be stored."""
        return self._pending.admitted

    @property
    def result(self) -> History:
        """Return the history as it would be once the new records were stored."""
        return self._pending.result

    def consider(
        self, proposals: Iterable[Proposal | Amendment], unread: Collection[str] = ()
    ) -> None:
        """Admit, skip or refuse each proposal of one file.

        `unread` has the refs of events that couldn't be read. A fault that merely follows from one
        of those, or from a refused event, is left out.
        """
        self._refused_refs.update(unread)
        rows = [Row.of(proposal) for proposal in proposals]
        equal_entries = self._repeats.match(rows)  # by row position: the event with the same facts
        # `file` has the fingerprints of the file's rows, and the names of the events that it lists.
        file = self._repeats.contents_of(rows, equal_entries.values())
        self._deleted_rows.note_present(file.names)
        exchanged_dates = ExchangedDates(self._pending, rows, file, self._advice)
        first_sources: dict[str, Source] = {}  # the file and line that first had each fingerprint

        for position, (proposal, fingerprint) in enumerate(rows):
            # Without the opening's terms, no other event can be checked.
            opening_was_refused = bool(self.faults) and self._pending.opening is None
            if opening_was_refused or has_too_many_faults(self.faults):
                return
            if proposal.target in self._refused_refs:
                continue  # its target's fault has been reported, and that is the one to mend
            try:
                if isinstance(proposal, Amendment):
                    proposal, fingerprint = complete_amendment(
                        proposal, self._find_target(proposal.target, "amends"), self._pending
                    )
                self.warnings += proposal.warnings
                if fingerprint in first_sources:
                    raise Refusal(duplicate_row_fault(first_sources[fingerprint]))
                first_sources[fingerprint] = proposal.source

                if proposal.type is RecordsApproved and not proposal.target:
                    self._consider_approval(proposal, fingerprint, file)
                    continue
                equal_entry = equal_entries.get(position)
                if repeated := self._repeated_record(proposal, fingerprint, equal_entry):
                    self._skip(proposal, repeated, file)
                    continue
                # Doubts refuse only a new event. The row is still checked for other faults.
                self._refuse_doubts(proposal.doubts)
                if misreading := exchanged_dates.misreading_of(proposal):
                    self._correct_misreading(proposal, fingerprint, misreading, file)
                else:
                    self._admit(proposal, fingerprint, file)
            except Refusal as refusal:
                self._note_refusal(proposal, refusal)

    def skip_copy(self, record: Record, source: Source) -> None:
        """Count a program's copy of a stored record as a repeat. Warn if it is out of date."""
        proposal = Proposal(type(record.event), record.event.model_dump(exclude_none=True), source)
        self._skip(proposal, record, FileContents({record.fingerprint}, names=set()))

    def note_left_out(self, event_type: type[Event], source: Source) -> None:
        """Note that a file has a row of this type which doesn't count, such as a cancelled one.

        The row's event may be stored already, in which case `check` warns that it still counts.
        """
        self._deleted_rows.watch(event_type, source.file)

    def check(self) -> None:
        """Check the history as a whole, and add a fault for each rule that the new events break."""
        self.warnings = list(dict.fromkeys([*self.warnings, *self._deleted_rows.warnings()]))
        if self.admitted and not has_too_many_faults(self.faults):
            self.faults += self._invariants.faults(self._refused_refs)

    def _consider_approval(self, proposal: Proposal, fingerprint: str, file: FileContents) -> None:
        """Admit or skip an approval. Whether it is a repeat depends on who is appending it."""
        if repeated := approvals.repeated_approval(proposal, self._user, self._pending):
            self.skipped += 1
            warnings = approvals.repeat_warnings(repeated, self._user)
        else:
            self._refuse_doubts(proposal.doubts)
            self._admit(proposal, fingerprint, file)
            warnings = approvals.approver_warnings(self.admitted[-1], proposal.source)
        self.warnings += map(proposal.source.locate, warnings)

    def _repeated_record(
        self, proposal: Proposal, fingerprint: str, equal_entry: Entry[Event] | None
    ) -> Record | None:
        """Return the record that a proposal repeats, or None if the proposal is new.

        `equal_entry` is the event whose latest version had the same facts before this file began.
        """
        if issubclass(proposal.type, Import):
            return None  # an import of meter readings was checked for duplicates beforehand
        # Use the match only if no earlier row of this file has corrected that event since.
        if equal_entry and self._pending.amendments.latest[equal_entry.name] is equal_entry:
            is_retracted = self._pending.is_retracted(equal_entry.name)
            is_standing_correction = bool(equal_entry.event.corrects) and not is_retracted
            # A file may be edited and appended again, so its row repeats any event with equal
            # facts, even a retracted event. A proposal that isn't from a file is a repeat only if
            # it equals a correction that is in force, or if its exact fingerprint is stored.
            if proposal.source.is_in_a_file or is_standing_correction:
                return self._pending.record_of(equal_entry)
        return self._pending.by_fingerprint.get(fingerprint)

    def _skip(self, proposal: Proposal, repeated: Record, file: FileContents) -> None:
        """Count a repeat, and warn if the store doesn't have the event as the file does."""
        self.skipped += 1
        # An ordinary row (not a correction) that is stored already shows that this file was
        # appended before. So look out for stored events of this type that the file no longer has.
        if proposal.is_plain_row and self._pending.is_stored(repeated.version):
            self._deleted_rows.watch(proposal.type, proposal.source.file)
        self.warnings += skip_warnings(proposal, repeated, file, self._pending, self._advice)

    def _refuse_doubts(self, doubts: Sequence[Fault]) -> None:
        """Add a new event's doubts to `faults`, except any that another row has reported."""
        for doubt in doubts:
            if doubt not in self._reported_doubts:
                self.faults.append(doubt)
        self._reported_doubts.update(doubts)

    def _correct_misreading(
        self, proposal: Proposal, fingerprint: str, misreading: Misreading, file: FileContents
    ) -> None:
        """Correct the event that was stored from this row with day and month exchanged.

        If that event has been corrected or retracted since, skip the row instead.
        """
        if misreading.is_current:
            self._admit(misreading.correction(proposal), fingerprint, file)
            self.warnings.append(proposal.source.locate(misreading.warning()))
        else:
            # Someone has corrected or retracted the event since, and that decision stands.
            self._deleted_rows.note_present({misreading.name})
            self._skip(proposal, misreading.record, file)

    def _admit(self, proposal: Proposal, fingerprint: str, file: FileContents) -> None:
        """Add a proposal to the pending history as its next record, or raise a Refusal."""
        target = None
        if field := corrections.field_naming_target(proposal):
            target = self._find_target(str(proposal.given[field]), field)
        approvals.check_not_a_correction(proposal, target)
        corrections.check_proposal(proposal, target, self._pending, self._advice)
        event = self._build_event(proposal, target)
        version = self._pending.next_version
        recorder = Recorder(self._user)  # the store adds any role
        record = Record(self.history.id, version, self._now, event, fingerprint, recorder=recorder)

        if isinstance(event, RecordsApproved):
            approvals.check_head(event, self._pending)
        elif target is None:
            self.warnings += self._edits.check(record, proposal.source, file)
        else:
            if not event.reason:
                problem = f"It amends {target.name} without a reason."
                warning = Fault(problem, "Auditors will want one.")
                self.warnings.append(proposal.source.locate(warning))
            # `check` sees only each event's latest version. So if the target is new in this same
            # append, it has to be validated now, before this correction replaces it.
            self.faults += self._invariants.faults_in_superseded(target)

        if isinstance(event, Opening):
            old_terms = target.event if target else None
            warnings = self.known_forms.note_admitted(self.history.id, event, old_terms)
            self.warnings += map(proposal.source.locate, warnings)

        name = target.name if target else record.name
        self._pending.add(record, name, proposal.source)
        self._repeats.note_admitted(self._pending.amendments.latest[name])
        self._invariants.note_admitted(record, target)

    def _find_target(self, name: str, field: str) -> Entry[Event]:
        """Return the event that a `corrects`, `amends` or `target` field names, or refuse."""
        may_suggest = len(self.faults) < _FAULTS_WITH_SUGGESTIONS
        return corrections.find_target(
            name, field, self._pending, self._advice, may_suggest=may_suggest
        )

    def _build_event(self, proposal: Proposal, target: Entry[Event] | None) -> Event:
        """Return the proposal's event with its defaults filled in, or refuse an unsound event."""
        defaults: dict[str, object] = {"actor": self._user}
        if target:
            defaults["at"] = target.event.at  # keep the target's date, unless another is given
        event = proposal.type.model_validate({**defaults, **proposal.given})
        if faults := list(event.faults()):
            raise Refusal(*faults)
        if isinstance(event, Opening):
            event = self.known_forms.with_named_form(event, target.event if target else None)
            # The contract or facility class validates the terms, and fills in their defaults.
            event = AGGREGATES[type(event)].accept_opening(event)
            if target:
                corrections.check_same_market(target, event, self._pending)
                corrections.check_not_put_into_the_future(target, event, self._now)
        return event

    def _note_refusal(self, proposal: Proposal | Amendment, refusal: Refusal) -> None:
        """Keep a refused proposal's faults, with its file and line.

        Its ref is noted too, so that later events which refer to it don't each report it as
        unknown.
        """
        for fault in refusal.faults:
            self.faults.append(fault if fault.line else proposal.source.locate(fault))
        if isinstance(proposal, Proposal):
            self._refused_refs.add(str(proposal.given.get("ref")))
