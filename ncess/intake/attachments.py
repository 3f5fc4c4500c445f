"""Reading the files that events attach."""

import os
import re
from collections.abc import Collection, Iterator
from hashlib import sha256
from pathlib import Path

from ncess.intake.kinds import read_name
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.text import MEGABYTE, file_name, open_binary
from ncess_domain.attachments import Attachment
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal

ATTACHMENT_BYTES = 50 * MEGABYTE
BYTES_IN_AN_APPEND = 500 * MEGABYTE
_FIELD = "attachments"


class AttachedFiles:
    """The files of one append."""

    def __init__(self) -> None:
        self.contents: dict[str, bytes] = {}  # by digest
        self.warnings: list[Fault] = []
        self._read: dict[Path, Attachment] = {}
        self._size = 0

    def attach(self, proposal: Proposal, folder: Path | None, held: Collection[str]) -> Proposal:
        """The proposal, with each path replaced by its file's name and digest.

        Paths start from `folder`, the event file's. `held` has the digests that the contract has
        already, which may be given as `log` prints them.
        """
        paths = proposal.given.get(_FIELD)
        if not isinstance(paths, tuple):
            return proposal
        found, faults = list[Attachment](), list[Fault]()
        for text in paths:
            try:
                if attached := _held(text, held):
                    found.append(attached)
                    continue
                found.append(self._file((folder or Path()) / text))
                self.warnings += map(proposal.source.locate, _strayed(text, folder))
            except Unreadable as error:
                faults.append(proposal.source.locate(error.fault(field=_FIELD)))
        if faults:
            raise Refusal(*faults)
        return proposal.attaching(dict.fromkeys(found))

    def _file(self, path: Path) -> Attachment:
        if path not in self._read:
            name, data = read_name(file_name(path.name or path)), _content(path)
            if (digest := sha256(data).hexdigest()) not in self.contents:
                self._size += len(data)
                if self._size > BYTES_IN_AN_APPEND:
                    problem = f"One append may attach {BYTES_IN_AN_APPEND / MEGABYTE:g} MB in all."
                    raise Unreadable(problem, "Append the events in several goes.")
                self.contents[digest] = data
            self._read[path] = Attachment(name, digest)
        return self._read[path]


def rebased(text: str, folder: Path, new_folder: Path) -> str:
    """Return an attachment's path as an event file in another folder has to give it."""
    if re.fullmatch("[0-9a-f]{64}", Attachment.parse(text).digest):
        return text  # it names a stored file
    path, start = (folder / text).resolve(), new_folder.resolve()
    return str(path.relative_to(start) if path.is_relative_to(start) else path)


def _held(text: str, held: Collection[str]) -> Attachment | None:
    name, digest = Attachment.parse(text)
    if not (name and re.fullmatch("[0-9a-f]{64}", digest)):
        return None
    if digest not in held:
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


def _strayed(text: str, folder: Path | None) -> Iterator[Fault]:
    """An event file may be someone else's, and what it attaches is later handed over."""
    if folder and not (folder / text).resolve().is_relative_to(folder.resolve()):
        problem = f"It attaches {text}, from outside its own folder."
        yield Fault(problem, "Packs and backups will carry that file.", field=_FIELD)
