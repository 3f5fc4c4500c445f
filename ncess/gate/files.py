"""Writing one file, whole or not at all, if it may take the place of what is there."""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ncess.atomic import NO_ROOM, drafted, may_write
from ncess.gate.access import readers_of, restrict
from ncess.gate.rules import WritingRule
from ncess.gate.sources import Sources, current, untracked
from ncess_domain.faults import Fault, Refusal

_DATABASE, _BACKUP = b"SQLite format 3\0", b"ncess backup "
_BESIDE_A_DATABASE = ("wal", "shm", "journal")
_ANOTHER = "Choose another file."


def write_file(
    path: Path, data: bytes | Iterable[bytes], rule: WritingRule, sources: Sources | None = None
) -> None:
    """Write all of the data, or else leave any earlier file as it was."""
    with writing(path, rule, sources) as file:
        file.writelines([data] if isinstance(data, bytes) else data)


@contextmanager
def writing(path: Path, rule: WritingRule, sources: Sources | None = None) -> Iterator[BinaryIO]:
    """Yield a file to fill, which then becomes `path`.

    `sources` are those of a result that was made earlier. What is being tracked now counts too.
    """
    sources = current() | (sources or Sources())
    with _explained(path):
        if path.exists() and not path.is_file() and not rule.is_for_backups:
            with path.open("wb") as stream:  # a pipe or a device can't be replaced
                yield stream
            return
        target = Path(os.path.realpath(path))
        judged = _appearance(target)
        check(path, rule, sources)
        with drafted(target, replace=True) as draft:
            restrict(draft, readers_of(sources), replacing=target)
            with draft.open("wb") as file:
                yield file
            if _appearance(target) != judged:  # someone has saved a file there meanwhile
                check(path, rule, sources)
    current().written.add(target)


def check(path: Path, rule: WritingRule, sources: Sources | None = None) -> None:
    """Refuse if a file may not be written here. Call it first for each of several files."""
    with _explained(path):
        target = Path(os.path.realpath(path))
        if fault := _objection(target, rule, sources or current()):
            raise Refusal(replace(fault, file=str(path)))
        if target.exists() and not may_write(target):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _objection(target: Path, rule: WritingRule, sources: Sources) -> Fault | None:
    history = Fault("This is a database or a backup, which the output would destroy.", _ANOTHER)
    if belongs_to_a_database(target):
        return history
    if not target.exists():
        return None
    if not target.is_file():
        return Fault("This isn't an ordinary file, which the output would destroy.", _ANOTHER)
    if _is_among(target, sources.files) or (sources.has_standard_input and _is_piped_in(target)):
        return Fault("This file was given to be read, and the output would destroy it.", _ANOTHER)
    if _is_among(target, sources.written):
        return Fault("This name is given for two different outputs.", "Give each its own.")
    with target.open("rb") as file:
        start = file.read(len(_DATABASE))
    if start == _DATABASE or (start.startswith(_BACKUP) and not rule.is_for_backups):
        return history
    with untracked():  # a rule may read the file, which doesn't make it a source
        return rule.objection(target) if start else None


def belongs_to_a_database(path: Path) -> bool:
    """Tell a store in use by its log, since opening it here would drop SQLite's locks on it."""
    stem, _, ending = path.name.rpartition("-")
    if ending.lower() in _BESIDE_A_DATABASE and (path.parent / stem).is_file():
        return True
    return (path.parent / f"{path.name}-wal").exists()


def _is_among(target: Path, files: Iterable[Path]) -> bool:
    for file in files:
        with suppress(OSError):
            if target.samefile(file):
                return True
    return False


def _is_piped_in(target: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(0), target.stat())
    except OSError:
        return False


def _appearance(path: Path) -> tuple[int, int, int] | None:
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        problem = f"It can't be written: {why_it_failed(error)}."
        raise Refusal(Fault(problem, NO_ROOM, str(path))) from error


def why_it_failed(error: OSError) -> str:
    """Return the system's reason, with a full disk in plain words."""
    if error.errno == errno.ENOSPC:
        return f"the disk is full ({error.strerror})"
    return error.strerror or str(error)
