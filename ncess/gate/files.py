"""Writes one output file atomically, after checking that it won't overwrite anything precious.

Every report, letter, draft and backup goes through here. The sources of an output are the databases
and files that it was made from. A user may read the output only if they can read all its sources.
`current()` holds the files that the running command has read and written. No output ever replaces a
source, or another output of the same command. Only a backup replaces a backup, and only an export
replaces a database. Beyond that, the caller's `WritingRule` decides whether an existing file may be
replaced. To "refuse" is to raise a `Refusal`, whose `Fault` tells the user the problem and remedy.
"""

import errno
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from ncess.atomic import CANNOT_WRITE_REMEDY, drafted, may_write
from ncess.gate.access import readers_of, restrict
from ncess.gate.rules import WritingRule
from ncess.gate.sources import Sources, current, untracked
from ncess_domain.faults import Fault, Refusal

_DATABASE_START = b"SQLite format 3\0"  # the bytes with which every SQLite file starts
_BACKUP_START = b"ncess backup "  # the bytes with which every backup starts
_BESIDE_A_DATABASE = ("wal", "shm", "journal")  # endings of SQLite's side files: ncess.db-wal
_CHOOSE_ANOTHER = "Choose another file."


def write_file(
    path: Path, data: bytes | Iterable[bytes], rule: WritingRule, sources: Sources | None = None
) -> None:
    """Write all of the data, or else leave any earlier file as it was."""
    with writing(path, rule, sources) as file:
        file.writelines([data] if isinstance(data, bytes) else data)


@contextmanager
def writing(path: Path, rule: WritingRule, sources: Sources | None = None) -> Iterator[BinaryIO]:
    """Yield a file to fill, which becomes `path` if the `with` block ends without an error.

    If the data was computed before the current command or API call, pass the `sources` that were
    read then. They are added to the sources that the current command has read.

    A pipe or a device, such as /dev/stdout, is written to directly, so that write isn't atomic.
    A backup is refused such a path, because it must be an ordinary file.
    """
    with _refusing_on_error(path):
        if path.exists() and not path.is_file() and not rule.is_for_backups:
            with path.open("wb") as stream:  # a pipe or a device can't be replaced
                yield stream
        else:
            with writing_by_name(path, rule, sources) as draft, draft.open("wb") as file:
                yield file


@contextmanager
def writing_by_name(
    path: Path, rule: WritingRule, sources: Sources | None = None
) -> Iterator[Path]:
    """Do as `writing` does, but yield the empty file's path, for a writer such as SQLite.

    The file is in a private folder, which is deleted afterwards. `path` can't be a pipe.
    """
    sources = current() | (sources or Sources())  # the union of the two
    with _refusing_on_error(path):
        target = Path(os.path.realpath(path))  # replace a symlink's target, and keep the link
        stamp_when_checked = _file_stamp(target)
        check_may_write(path, rule, sources)
        # `draft` is a temporary file, which is moved over the target when this block ends.
        with drafted(target, replace=True) as draft:
            # Keep any existing target's permissions, less those that the sources don't allow.
            restrict(draft, readers_of(sources), replacing=target)
            yield draft
            # Check again if someone has saved a file at the target meanwhile.
            if _file_stamp(target) != stamp_when_checked:
                check_may_write(path, rule, sources)
    current().written.add(target)


def check_may_write(path: Path, rule: WritingRule, sources: Sources | None = None) -> None:
    """Refuse if a file may not be written at this path.

    A command that writes several files calls this for all of them before it writes any. Then a
    refusal can't leave it with only some of them written. `sources` defaults to `current()`.
    """
    with _refusing_on_error(path):
        target = Path(os.path.realpath(path))
        if fault := _objection(target, rule, sources or current()):
            raise Refusal(replace(fault, file=str(path)))
        # Renaming a draft over a read-only file could succeed, so check the permission here.
        if target.exists() and not may_write(target):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _objection(target: Path, rule: WritingRule, sources: Sources) -> Fault | None:
    """Return the reason why the target must not be written, or None if it may be."""
    holds_history = Fault(
        "This is a database or a backup, which the output would destroy.", _CHOOSE_ANOTHER
    )
    if belongs_to_a_database(target):  # checked first, as a "-wal" name is unsafe even if unused
        return holds_history
    if not target.exists():
        return None
    if not target.is_file():
        return Fault(
            "This isn't an ordinary file, which the output would destroy.", _CHOOSE_ANOTHER
        )
    if _is_among(target, sources.files) or (sources.has_standard_input and _is_piped_in(target)):
        return Fault(
            "This file was given to be read, and the output would destroy it.", _CHOOSE_ANOTHER
        )
    if _is_among(target, sources.written):
        return Fault("This name is given for two different outputs.", "Give each its own.")
    with target.open("rb") as file:
        first_bytes = file.read(len(_DATABASE_START))  # the longer of the two signatures
    is_database = first_bytes == _DATABASE_START
    is_backup = first_bytes.startswith(_BACKUP_START)
    if (is_database and not rule.is_for_databases) or (is_backup and not rule.is_for_backups):
        return holds_history
    with untracked():  # a rule may read the file, which doesn't make it a source
        return rule.objection(target) if first_bytes else None  # an empty file loses nothing


def belongs_to_a_database(path: Path) -> bool:
    """Say whether a path is a SQLite database in use, or one of SQLite's files beside one.

    A database that is in use has a "-wal" file beside it. This goes by names alone, since opening
    and closing the database here would release any locks that this process's SQLite holds on it.
    """
    stem, _, ending = path.name.rpartition("-")
    if ending.lower() in _BESIDE_A_DATABASE and (path.parent / stem).is_file():
        return True
    return (path.parent / f"{path.name}-wal").exists()


def _is_among(target: Path, files: Iterable[Path]) -> bool:
    """Say whether the target is one of these files, under any name or link."""
    for file in files:
        with suppress(OSError):  # such as for a file that has since been deleted
            if target.samefile(file):
                return True
    return False


def _is_piped_in(target: Path) -> bool:
    """Say whether standard input is redirected from the target, as by `< target` in a shell."""
    try:
        return os.path.samestat(os.fstat(0), target.stat())  # descriptor 0 is standard input
    except OSError:
        return False


def _file_stamp(path: Path) -> tuple[int, int, int] | None:
    """Return a value that changes when a file is replaced or edited, or None if it is absent."""
    if not path.exists():
        return None
    status = path.stat()
    return status.st_ino, status.st_mtime_ns, status.st_size


@contextmanager
def _refusing_on_error(path: Path) -> Iterator[None]:
    """Turn the system's errors within the `with` block into a refusal that names the file."""
    try:
        yield
    except OSError as error:
        problem = f"It can't be written: {why_it_failed(error)}."
        raise Refusal(Fault(problem, CANNOT_WRITE_REMEDY, str(path))) from error


def why_it_failed(error: OSError) -> str:
    """Return the system's reason, with a full disk in plain words."""
    if error.errno == errno.ENOSPC:
        return f"the disk is full ({error.strerror})"
    return error.strerror or str(error)
