"""Reading the files that events attach, such as a notice or an invoice, for one append.

An event gives paths in `attachments`. Each is replaced by an Attachment, which is the file's name
and its digest (SHA-256 hash), and the store keeps the bytes under that digest.

An *append* adds a batch of events to a store, which is the database of contracts. A `Proposal` is
an event that has yet to be accepted, and an `Admission` holds those accepted for one contract.

Attachments are later sent to the other party (the provider) in "packs" of evidence. An event file,
which is a file of events to append, may have been written by someone else. So, to prevent leaks, a
new event may not attach:

- a file from outside its event file's folder;
- a copy of a store, which would reveal other contracts;
- a *withheld* file, by its digest alone. A file is withheld from the other party if all the events
  that attached it were retracted or corrected, since it may have been attached by mistake.

These faults are reported by `faults`, after admission, and not by `attach`. That is because an
event that *repeats* a stored one is skipped, and so attaches nothing.
"""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from hashlib import sha256
from itertools import chain
from pathlib import Path

from ncess.intake.field_readers import read_name
from ncess.intake.folders import leads_outside
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.store_files import holds_a_store
from ncess.intake.text import MEGABYTE, file_name, open_binary
from ncess_domain.admission import Admission
from ncess_domain.attachments import Attachment
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import Record
from ncess_domain.history.withheld import withheld_digests

# All of an append's attachments are held in memory until it is stored.
ATTACHMENT_BYTES = 50 * MEGABYTE
BYTES_IN_AN_APPEND = 500 * MEGABYTE

_FIELD = "attachments"
_DIGEST = re.compile("[0-9a-f]{64}")  # a SHA-256 hash in hexadecimal
_SQLITE_SUFFIXES = ("", "-wal", "-shm", "-journal")  # a database, and the files kept beside it


class AttachedFiles:
    """AttachedFiles gathers the files that the events of one append attach."""

    def __init__(self, store_path: Path | None, is_stored: Callable[[str], bool]) -> None:
        """Take the store's SQLite file (None for a server), and a test for a stored digest."""
        self._store_path = store_path
        self._is_stored = is_stored
        self._contents: dict[str, bytes] = {}  # by digest
        self._total_bytes = 0
        self._by_path: dict[Path, Attachment] = {}
        self._copies_of_stores: set[Attachment] = set()
        self._barred: dict[Attachment, Fault] = {}  # files that no new event may attach, and why
        self._has_event_files = False  # as opposed to events given by a program or a command

    def attach(
        self, proposal: Proposal, folder: Path | None, stored_files: Collection[Attachment]
    ) -> Proposal:
        """Return the proposal with each path replaced by its file's name and digest, or refuse.

        Paths start from `folder`, which is the event file's, or None if there is no event file.
        `stored_files` are the contract's existing attachments. In place of a path, an event may
        give one of those as "NAME sha256:DIGEST".
        """
        if folder is not None:
            self._has_event_files = True
        paths = proposal.given.get(_FIELD)  # `given` holds the fields that the user wrote
        if not isinstance(paths, tuple):  # the event gives no list of attachments
            return proposal
        attachments = []
        faults = []
        for text in paths:
            try:
                attachment = _named_by_digest(text, stored_files)
                if attachment is None:
                    attachment, objection = self._named_by_path(text, folder, stored_files)
                    if objection:  # `locate` adds the event's file and line to a fault
                        self._barred[attachment] = proposal.source.locate(objection)
                attachments.append(attachment)
            except Unreadable as error:
                faults.append(proposal.source.locate(error.fault(field=_FIELD)))
        if faults:
            raise Refusal(*faults)
        return proposal.attaching(dict.fromkeys(attachments))  # without repeats

    def faults(self, admission: Admission) -> Iterator[Fault]:
        """Yield a fault for each file that one contract's new events may not attach."""
        records = [record for record in admission.admitted if record.event.attached]
        if not records:
            return
        withheld = withheld_digests(admission.history)
        for record in records:
            for attachment in record.event.attached:
                if attachment in self._barred:
                    yield self._barred[attachment]
                elif attachment.digest in withheld and attachment.digest not in self._contents:
                    # This append read no such file, so the event gave only the digest.
                    yield from self._faults_in_attaching_again(attachment, record)

    def contents_to_store(self, admissions: Iterable[Admission]) -> dict[str, bytes]:
        """Return the bytes, by digest, of the files that the admitted events attach."""
        contents = {}
        for record in chain.from_iterable(admission.admitted for admission in admissions):
            for attachment in record.event.attached:
                # A file that was named by its digest wasn't read, since it is stored already.
                if data := self._contents.get(attachment.digest):
                    contents[attachment.digest] = data
        return contents

    def _faults_in_attaching_again(self, attachment: Attachment, record: Record) -> Iterator[Fault]:
        """Yield a fault if a withheld file can't be attached again by its digest alone.

        That is refused if the store lacks the file's bytes. It is also refused if this append has
        any event file, whose author could otherwise obtain the file just by knowing its digest.
        Events that come straight from a command or a program are trusted, and may attach it.
        """
        # A correction is reported under the name of the event that it corrects.
        event_name = record.event.corrects or record.name
        subject = f"{record.contract} {event_name} would attach {attachment.name} again"
        if not self._is_stored(attachment.digest):
            problem = f"{subject}, which was withheld from the backup that this store came from."
            remedy = "Give the file's path, or leave it out with `clears: attachments`."
            yield Fault(problem, remedy, field=_FIELD)
        elif self._has_event_files:
            problem = f"{subject}, which is withheld since its event was retracted or corrected."
            remedy = (
                "If it does belong here, save it with `ncess attachment`, and give its path. "
                "Otherwise leave it out, with `clears: attachments` in an amendment."
            )
            yield Fault(problem, remedy, field=_FIELD)

    def _named_by_path(
        self, text: str, folder: Path | None, stored_files: Collection[Attachment]
    ) -> tuple[Attachment, Fault | None]:
        """Return the file at a path, and the reason why a new event may not attach it, if any."""
        path = folder / text if folder else Path(text)
        # Make the name printable, and validate it. A path such as "." has no last part to use.
        name = read_name(file_name(path.name or path))
        # This stands in for a barred file that isn't opened, so that `faults` can find it in the
        # admitted event. Its digest is a hash of the path, and not of any contents.
        placeholder = Attachment(name, sha256(file_name(path).encode()).hexdigest())

        if folder and leads_outside(path, folder):
            # The file is barred, so normally it isn't read. But if a stored file has the same name,
            # the event may be a harmless repeat, and recognising that takes the real digest.
            may_be_stored = any(file.name == name for file in stored_files)
            if may_be_stored and not self._is_own_store(path):
                with suppress(Unreadable):
                    return self._read_once(path, name), _outside_folder_fault(text)
            return placeholder, _outside_folder_fault(text)

        # Opening and closing the store's own file would give up this process's locks on it.
        if self._is_own_store(path):
            return placeholder, _holds_a_store_fault(text)
        attachment = self._read_once(path, name)
        if attachment in self._copies_of_stores:
            return attachment, _holds_a_store_fault(text)
        return attachment, None

    def _is_own_store(self, path: Path) -> bool:
        """Say whether a path leads to one of the files of the store that is being appended to."""
        if self._store_path is None:
            return False
        for suffix in _SQLITE_SUFFIXES:
            with suppress(OSError, ValueError):  # either file may not exist
                if path.samefile(f"{self._store_path}{suffix}"):
                    return True
        return False

    def _read_once(self, path: Path, name: str) -> Attachment:
        """Read a file and keep its bytes, unless that has been done, or raise Unreadable."""
        if path in self._by_path:
            return self._by_path[path]
        data = _read_bytes(path)
        digest = sha256(data).hexdigest()
        if digest not in self._contents:
            self._total_bytes += len(data)
            if self._total_bytes > BYTES_IN_AN_APPEND:
                problem = f"One append may attach {BYTES_IN_AN_APPEND / MEGABYTE:g} MB in all."
                raise Unreadable(problem, "Append the events in several goes.")
            self._contents[digest] = data
        attachment = Attachment(name, digest)
        self._by_path[path] = attachment
        if holds_a_store(data):
            self._copies_of_stores.add(attachment)
        return attachment


def path_from_new_folder(text: str, old_folder: Path, new_folder: Path) -> str:
    """Return an attachment's path as an event file in another folder has to give it."""
    if names_a_stored_file(text):
        return text
    if leads_outside(old_folder / text, old_folder):  # a move mustn't unbar an outside file
        raise Refusal(_outside_folder_fault(text))
    path = (old_folder / text).resolve()
    start = new_folder.resolve()
    return str(path.relative_to(start) if path.is_relative_to(start) else path)


def names_a_stored_file(text: str) -> bool:
    """Say whether an attachment is given as "NAME sha256:DIGEST", and so isn't a path."""
    name, digest = Attachment.parse(text)
    return bool(name and _DIGEST.fullmatch(digest))


def _named_by_digest(text: str, stored_files: Collection[Attachment]) -> Attachment | None:
    """Return the stored file that "NAME sha256:DIGEST" names, or None if the text is a path."""
    if not names_a_stored_file(text):
        return None
    name, digest = Attachment.parse(text)
    if all(file.digest != digest for file in stored_files):
        raise Unreadable(f"This contract doesn't hold {quoted(name)}.", "Give the file's path.")
    return Attachment(read_name(name), digest)


def _read_bytes(path: Path) -> bytes:
    """Return the bytes of an ordinary file that is within the size limit, or raise Unreadable."""
    try:
        # A missing file or a folder is left for `open_binary`, which has a message for each.
        # os.path answers False for a path that can't be looked at, where pathlib may raise.
        if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110
            raise Refusal(Fault("It isn't an ordinary file.", "Save it as one."))
        if os.path.isfile(path) and path.stat().st_size > ATTACHMENT_BYTES:  # noqa: PTH113
            problem = f"It is larger than the limit of {ATTACHMENT_BYTES / MEGABYTE:g} MB."
            raise Refusal(Fault(problem, "Compress it, or name it under evidence."))
        with open_binary(path, ATTACHMENT_BYTES) as file:
            return file.read()
    except Refusal as refusal:
        [fault] = refusal.faults
        problem = f"{file_name(path)} can't be attached. {fault.problem}"
        raise Unreadable(problem, fault.remedy) from None


def _outside_folder_fault(text: str) -> Fault:
    problem = (
        f"{file_name(text)} can't be attached. It is outside the event file's folder, and what is "
        "attached goes to the provider in packs and backups."
    )
    remedy = "If it belongs to this contract, copy it into that folder, or use `record --attach`."
    return Fault(problem, remedy, field=_FIELD)


def _holds_a_store_fault(text: str) -> Fault:
    problem = (
        f"{file_name(text)} can't be attached. It holds a store, part of one or a backup, whose "
        "contracts would all go out in this contract's packs."
    )
    return Fault(problem, "Keep it elsewhere, and name it under evidence.", field=_FIELD)
