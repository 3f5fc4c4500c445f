"""Reading the files that events attach."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from ncess.intake.folders import leads_outside
from ncess.intake.kinds import read_name
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.store_files import holds_a_store
from ncess.intake.text import MEGABYTE, file_name, open_binary
from ncess_domain.admission import Admission
from ncess_domain.attachments import Attachment
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.history.withheld import withheld_digests

ATTACHMENT_BYTES = 50 * MEGABYTE
BYTES_IN_AN_APPEND = 500 * MEGABYTE
_FIELD = "attachments"


class AttachedFiles:
    """The files of one append. An event file may be someone else's, and they are handed over."""

    def __init__(self, store_path: Path | None, is_stored: Callable[[str], bool]) -> None:
        """Take the store's own file, if it is one, and a test of whether it holds a digest."""
        self.contents: dict[str, bytes] = {}  # by digest
        self._store_path, self._is_stored = store_path, is_stored
        self._read: dict[Path, Attachment] = {}
        self._stores: set[Attachment] = set()
        self._barred: dict[Attachment, Fault] = {}  # which only a repeat may name
        self._from_event_files = False
        self._size = 0

    def attach(
        self, proposal: Proposal, folder: Path | None, held: Collection[Attachment]
    ) -> Proposal:
        """Return the proposal with each path replaced by its file's name and digest.

        Paths start from `folder`, the event file's. `held` has the files that the contract has
        already, which may be given as `log` prints them.
        """
        self._from_event_files |= folder is not None
        paths = proposal.given.get(_FIELD)
        if not isinstance(paths, tuple):
            return proposal
        attachments, faults = list[Attachment](), list[Fault]()
        for text in paths:
            try:
                if attachment := _held(text, held):
                    attachments.append(attachment)
                    continue
                attachment, bar = self._at_path(text, folder, held)
                attachments.append(attachment)
                if bar:
                    self._barred[attachment] = proposal.source.locate(bar)
            except Unreadable as error:
                faults.append(proposal.source.locate(error.fault(field=_FIELD)))
        if faults:
            raise Refusal(*faults)
        return proposal.attaching(dict.fromkeys(attachments))

    def faults(self, admission: Admission) -> Iterator[Fault]:
        """Refuse what the new events may not attach. An event that is skipped attaches nothing."""
        named = [
            (record, attachment)
            for record in admission.admitted
            for attachment in record.event.attached
        ]
        withheld = withheld_digests(admission.history) if named else set()
        for record, attachment in named:
            if attachment in self._barred:
                yield self._barred[attachment]
            elif attachment.digest in withheld and attachment.digest not in self.contents:
                event = record.event.corrects or record.name
                yield from self._faults_in_reviving(attachment, admission.history, event)

    def _faults_in_reviving(
        self, attachment: Attachment, history: History, event: str
    ) -> Iterator[Fault]:
        """Keep a withheld file from being handed over to someone who knows only its digest."""
        subject = f"{history.id} {event} would attach {attachment.name} again"
        if not self._is_stored(attachment.digest):
            problem = f"{subject}, which was withheld from the backup that this store came from."
            remedy = "Give the file's path, or leave it out with `clears: attachments`."
            yield Fault(problem, remedy, field=_FIELD)
        elif self._from_event_files:
            problem = f"{subject}, which is withheld since its event was retracted or corrected."
            remedy = (
                "If it does belong here, save it with `ncess attachment`, and give its path. "
                "Otherwise leave it out, with `clears: attachments` in an amendment."
            )
            yield Fault(problem, remedy, field=_FIELD)

    def _at_path(
        self, text: str, folder: Path | None, held: Collection[Attachment]
    ) -> tuple[Attachment, Fault | None]:
        """Return the file, and the reason why a new event may not attach it if there is one."""
        path = (folder or Path()) / text
        name = read_name(file_name(path.name or path))
        unopened = Attachment(name, sha256(file_name(path).encode()).hexdigest())
        if folder and leads_outside(path, folder):
            # It is opened only if its event may be a repeat, which has to be told by its digest.
            if any(file.name == name for file in held) and not self._is_own_store(path):
                with suppress(Unreadable):
                    return self._file(path, name), _outside(text)
            return unopened, _outside(text)
        # Closing a file would give up the locks that this process holds on it.
        if self._is_own_store(path):
            return unopened, _a_store(text)
        attachment = self._file(path, name)
        return attachment, _a_store(text) if attachment in self._stores else None

    def _is_own_store(self, path: Path) -> bool:
        for suffix in ("", "-wal", "-shm", "-journal") if self._store_path else ():
            with suppress(OSError, ValueError):
                if path.samefile(f"{self._store_path}{suffix}"):
                    return True
        return False

    def _file(self, path: Path, name: str) -> Attachment:
        if path not in self._read:
            data = _content(path)
            if (digest := sha256(data).hexdigest()) not in self.contents:
                self._size += len(data)
                if self._size > BYTES_IN_AN_APPEND:
                    problem = f"One append may attach {BYTES_IN_AN_APPEND / MEGABYTE:g} MB in all."
                    raise Unreadable(problem, "Append the events in several goes.")
                self.contents[digest] = data
            self._read[path] = Attachment(name, digest)
            if holds_a_store(data):
                self._stores.add(self._read[path])
        return self._read[path]


def rebased(text: str, folder: Path, new_folder: Path) -> str:
    """Return an attachment's path as an event file in another folder has to give it."""
    if re.fullmatch("[0-9a-f]{64}", Attachment.parse(text).digest):
        return text  # it names a stored file
    if leads_outside(folder / text, folder):  # from the new folder, it might no longer seem to
        raise Refusal(_outside(text))
    path, start = (folder / text).resolve(), new_folder.resolve()
    return str(path.relative_to(start) if path.is_relative_to(start) else path)


def _held(text: str, held: Collection[Attachment]) -> Attachment | None:
    name, digest = Attachment.parse(text)
    if not (name and re.fullmatch("[0-9a-f]{64}", digest)):
        return None
    if all(file.digest != digest for file in held):
        raise Unreadable(f"This contract doesn't hold {quoted(name)}.", "Give the file's path.")
    return Attachment(read_name(name), digest)


def _content(path: Path) -> bytes:
    try:
        if os.path.exists(path) and not (path.is_file() or path.is_dir()):  # noqa: PTH110
            raise Refusal(Fault("It isn't an ordinary file.", "Save it as one."))
        if os.path.isfile(path) and path.stat().st_size > ATTACHMENT_BYTES:  # noqa: PTH113
            problem = f"It is larger than the limit of {ATTACHMENT_BYTES / MEGABYTE:g} MB."
            raise Refusal(Fault(problem, "Compress it, or name it under evidence."))
        with open_binary(path, ATTACHMENT_BYTES) as file:
            return file.read()
    except Refusal as refusal:
        [fault] = refusal.faults
        raise Unreadable(
            f"{file_name(path)} can't be attached. {fault.problem}", fault.remedy
        ) from None


def _outside(text: str) -> Fault:
    problem = (
        f"{file_name(text)} can't be attached. It is outside the event file's folder, and what is "
        "attached goes to the provider in packs and backups."
    )
    remedy = "If it belongs to this contract, copy it into that folder, or use `record --attach`."
    return Fault(problem, remedy, field=_FIELD)


def _a_store(text: str) -> Fault:
    problem = (
        f"{file_name(text)} can't be attached. It holds a store, part of one or a backup, whose "
        "contracts would all go out in this contract's packs."
    )
    return Fault(problem, "Keep it elsewhere, and name it under evidence.", field=_FIELD)
