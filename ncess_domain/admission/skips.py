"""Warnings for a file that is appended again, where the file and the store have drifted apart.

Users keep events in a file, and append the whole file again as it grows. An `Admission`, which
decides what to store, skips each row that repeats a stored event. It calls this module so that the
user isn't misled. The event may have been corrected or retracted since, so that the row no longer
counts. Or a row may have been deleted from the file, while its event goes on counting. Nothing here
refuses an append.

A `Proposal` is the row, and `given` has its fields. A `Record` is one stored version of an event,
and `repeated` is the record that the row matches. The `PendingHistory` is the stored history plus
the events accepted so far. Its `amendments.latest` has each event's latest version, and
`amendments.aliases` maps any ref or version to the event's name. A `Fault` holds the words of a
warning. `advice.how_to_reconcile` words the command that brings the store into line with a file.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ncess_domain.admission.advice import Advice
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.admission.repeats import FileContents
from ncess_domain.events.base import Event, EventRetracted
from ncess_domain.exact import counted
from ncess_domain.faults import Fault
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import Record
from ncess_domain.wording import name_a_few

_MOST_NAMES_LISTED = 10  # enough to find the rows by, in a warning of one sentence


def skip_warnings(
    proposal: Proposal,
    repeated: Record,
    file: FileContents,
    pending: PendingHistory,
    advice: Advice,
) -> Iterator[Fault]:
    """Yield a warning for each way in which a skipped proposal isn't what the store now says.

    A repeated retraction is warned of only if it has been undone. If the event has since been
    corrected or retracted, that is the only warning. Otherwise the row's doubts are reported, and
    then any difference in its note or evidence or, failing that, in its attachments.
    """
    if isinstance(repeated.event, EventRetracted):
        # Correcting a retracted event reinstates it, so the retraction may no longer be in force.
        name = pending.amendments.aliases[repeated.event.target]
        if not pending.is_retracted(name):
            remedy = "To retract it again, give a new `reason`."
            yield _skipped(proposal, repeated, f"{name} has since been reinstated", remedy)
        return

    name = pending.name_of(repeated)
    if change := _later_change(name, repeated, pending):
        remedy = f"To make it count, {_how_to_store_again(name, repeated)}."
        if proposal.is_plain_row:  # an ordinary row of a file, and not a correction
            remedy += f" Or {advice.how_to_reconcile(pending.contract)}."
        yield _skipped(proposal, repeated, change, remedy)
        return

    # A doubt is something suspicious in the row, such as the word "cancelled". It would refuse a
    # new event, but this event is already stored, so it only brings a warning.
    for doubt in proposal.doubts:
        problem = f"Skipped, but already stored and counting. {doubt.problem}"
        reconcile = advice.how_to_reconcile(pending.contract)
        remedy = f"{doubt.remedy} Then, to change what is stored, {reconcile}."
        yield replace(doubt, problem=problem, remedy=remedy)

    if _has_other_remarks(proposal, repeated, file):
        how = _how_to_store_again(name, repeated)
        remedy = f"The event counts all the same. To store the change, {how}."
        yield _skipped(proposal, repeated, "with another note or evidence", remedy)
    elif _has_other_attachments(proposal, repeated):
        remedy = f"To make it count, {_how_to_store_again(name, repeated)}."
        yield _skipped(proposal, repeated, "without these attachments", remedy)


def _later_change(name: str, repeated: Record, pending: PendingHistory) -> str | None:
    """Say what has become of the event since this record, or return None if nothing has."""
    if pending.is_retracted(name):
        return "it has since been retracted"
    latest_version = pending.amendments.latest[name].version
    if latest_version != repeated.version:
        return f"it has since been corrected, by v{latest_version}"
    return None


def _has_other_remarks(proposal: Proposal, repeated: Record, file: FileContents) -> bool:
    """Say whether the proposal's note or evidence differs from the stored record's.

    There is one exception. Suppose that a user corrects an outage's end, with a note, and then
    edits the old row to show the new end. The row now repeats the correction, but it can't be
    expected to have the correction's note. So such a row with no remarks isn't a difference.
    """
    note = proposal.given.get("note")
    evidence = proposal.given.get("evidence", ())
    if note is None and evidence == () and repeated.fingerprint not in file.fingerprints:
        # A fingerprint is a hash of the fields that an event was entered with. No row in the file
        # has the record's fingerprint, so the record wasn't entered from this row.
        return False
    return note != repeated.event.note or evidence != repeated.event.evidence


def _has_other_attachments(proposal: Proposal, repeated: Record) -> bool:
    """Say whether the proposal lists attachments, and they differ from the stored record's."""
    return proposal.given.get("attachments") not in (None, repeated.event.attachments)


def _how_to_store_again(name: str, repeated: Record) -> str:
    """Return the advice for turning a repeat into a new correction of the named event."""
    if repeated.event.corrects and repeated.event.reason:  # the record is itself a correction
        return f"give a new `reason`, with `corrects: {name}` or `amends`"
    return f"add `corrects: {name}` and a new `reason`"


def _skipped(proposal: Proposal, repeated: Record, difference: str, remedy: str) -> Fault:
    """Return the warning that a proposal was skipped despite a difference, placed at its line."""
    problem = f"Skipped: it is already held as {repeated.name}, but {difference}."
    return proposal.source.locate(Fault(problem, remedy))


class DeletedRows:
    """DeletedRows finds the stored events whose rows seem to have been deleted from the files.

    A file that repeats one stored event is taken to be the full list of events of that type.
    """

    def __init__(self, pending: PendingHistory, advice: Advice) -> None:
        self._pending = pending
        self._advice = advice
        self._file_by_type: dict[type[Event], str | None] = {}  # the first file with that type
        self._present_names: set[str] = set()  # the events that have a row in some file

    def watch(self, event_type: type[Event], file: str | None) -> None:
        """Expect every stored event of this type to have a row, because this file lists some."""
        self._file_by_type.setdefault(event_type, file)

    def note_present(self, names: Iterable[str]) -> None:
        """Note that some file of the append has a row for each of the named events."""
        self._present_names.update(names)

    def warnings(self) -> Iterator[Fault]:
        """Yield a warning for each watched type that has stored events with no row in any file.

        Retracted events are left out, and so are events that this append adds or corrects.
        """
        if not self._file_by_type:
            return
        missing_names: dict[type[Event], list[str]] = {
            event_type: [] for event_type in self._file_by_type
        }
        for name, entry in self._pending.amendments.latest.items():
            if name in self._present_names or self._pending.is_retracted(name):
                continue
            if type(entry.event) in missing_names and self._pending.is_stored(entry.version):
                missing_names[type(entry.event)].append(name)
        for event_type, names in missing_names.items():
            if names:
                yield self._warning(event_type, names)

    def _warning(self, event_type: type[Event], names: list[str]) -> Fault:
        contract = self._pending.contract
        events = counted(len(names), f"stored {event_type.__name__} event")
        problem = (
            f"The file lacks {events} of {contract}: {name_a_few(names, _MOST_NAMES_LISTED)}. "
            "Deleting a row doesn't stop its event from counting."
        )
        remedy = f"If rows were deleted, {self._advice.how_to_reconcile(contract)}."
        return Fault(problem, remedy, self._file_by_type[event_type])
