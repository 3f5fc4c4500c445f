"""Lists the files of an inbox, and says which of them may still be arriving.

An inbox is a folder of files to be recorded. Its subfolders are part of it, apart from hidden ones
and the two to which files are moved afterwards. A file's "name" here is its path from the inbox,
with forward slashes, such as "portal/march.csv". A store is ncess's database.
"""

import os
import stat
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ncess.gate.files import belongs_to_a_database, why_it_failed
from ncess.intake.text import file_name

DONE = "done"
REFUSED = "refused"
PARTIAL_SUFFIXES = (".part", ".tmp", ".crdownload")  # of a file that is being downloaded or saved

_HIDDEN_PREFIXES = (".", "~$")  # Office keeps a "~$" file beside each document that is open
_WINDOWS_OWN_FILES = ("thumbs.db", "desktop.ini")  # hidden there, but not on a Linux file server
# A file that is dated ahead of the clock may be arriving on a server whose clock or zone is wrong.
# Past this, its date is simply a mistake, and waiting for it would mean never taking the file.
_MOST_SECONDS_AHEAD = 15 * 60 * 60

Signature = tuple[int, int]  # a file's size, and when it was changed, in nanoseconds


class InboxFile(NamedTuple):
    """Holds one file of an inbox, as it was when the folder was listed."""

    name: str
    path: Path
    signature: Signature
    is_ordinary: bool  # as opposed to a link, a pipe or a device
    is_arriving: bool  # whether it may not be whole yet

    @property
    def changed_at(self) -> int:
        """Return when the file was last changed, in nanoseconds."""
        return self.signature[1]

    def is_unchanged(self) -> bool:
        """Say whether the file is still there, and is as it was when it was listed."""
        return signature_of(self.path) == self.signature


def signature_of(path: Path) -> Signature | None:
    """Return what shows that a file has been changed or replaced, or None if it is absent."""
    try:
        status = path.lstat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns


def list_files(
    folder: Path, min_age: float, own_files: Collection[Path], warnings: list[str]
) -> list[InboxFile]:
    """Return an inbox's files, and add to `warnings` for each subfolder that can't be looked into.

    `own_files` are left out: they are ncess's store and the reports that it has written. So are
    hidden files, databases that are in use, and any file to which this process's output is sent.
    """
    own_statuses = list(_statuses_of([*own_files, 1, 2]))  # 1 and 2 are standard output and error
    now = time.time()
    files = []
    for path, status in _walk(folder, folder, warnings):
        if _is_own_or_in_use(path, own_statuses):
            continue
        is_recent = min_age > 0 and -_MOST_SECONDS_AHEAD < now - status.st_mtime < min_age
        files.append(
            InboxFile(
                name=path.relative_to(folder).as_posix(),
                path=path,
                signature=(status.st_size, status.st_mtime_ns),
                is_ordinary=stat.S_ISREG(status.st_mode),
                is_arriving=is_recent or path.name.lower().endswith(PARTIAL_SUFFIXES),
            )
        )
    return files


def _is_own_or_in_use(path: Path, own_statuses: Collection[os.stat_result]) -> bool:
    """Say whether a path leads to one of ncess's own files, or is part of an open database."""
    for status in _statuses_of([path]):
        if any(os.path.samestat(status, own_status) for own_status in own_statuses):
            return True
    try:
        return belongs_to_a_database(path)
    except OSError:  # its name is too long to have a database's log beside it
        return False


def _statuses_of(files: Collection[Path | int]) -> Iterator[os.stat_result]:
    """Yield the status of each path or descriptor that has one by which it can be recognised."""
    for file in files:
        with suppress(OSError):
            status = os.stat(file)  # noqa: PTH116 (it may be a descriptor)
            if status.st_ino:  # some network drives give every file the number 0
                yield status


def _walk(inbox: Path, folder: Path, warnings: list[str]) -> Iterator[tuple[Path, os.stat_result]]:
    """Yield each visible file in a folder and its subfolders, with its status. Follow no link."""
    name = file_name(folder.relative_to(inbox).as_posix())
    try:
        paths = sorted(folder.iterdir())
    except OSError as error:
        if folder == inbox:
            raise
        warnings.append(
            f"The folder {name} can't be read, so its files wait: {why_it_failed(error)}."
        )
        return
    for path in paths:
        try:
            status = path.lstat()
        except OSError:  # it was moved away just now
            continue
        is_filed_away = folder == inbox and path.name.lower() in (DONE, REFUSED)
        if is_filed_away or _is_hidden(path, status):
            continue
        if not os.path.isdir(path):  # noqa: PTH112 (Path raises for a link that can't be followed)
            yield path, status
        elif _is_a_link(status):
            link = file_name(path.relative_to(inbox).as_posix())
            warnings.append(f"{link} is a link to another folder, whose files aren't taken.")
        else:
            yield from _walk(inbox, path, warnings)


def _is_hidden(path: Path, status: os.stat_result) -> bool:
    """Say whether a file or folder is hidden, by its name or by Windows' mark."""
    if sys.platform == "win32" and status.st_file_attributes & stat.FILE_ATTRIBUTE_HIDDEN:
        return True
    return path.name.startswith(_HIDDEN_PREFIXES) or path.name.lower() in _WINDOWS_OWN_FILES


def _is_a_link(status: os.stat_result) -> bool:
    """Say whether a status is that of a symbolic link, or of a junction, which is Windows' kind."""
    if sys.platform == "win32" and status.st_reparse_tag == stat.IO_REPARSE_TAG_MOUNT_POINT:
        return True
    return stat.S_ISLNK(status.st_mode)
