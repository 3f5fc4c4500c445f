"""Who may read a copy: on POSIX, only those who can read all that it was made from.

On Windows nothing is changed, so a copy inherits its folder's access list.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ncess.gate.sources import Sources


class Readers(NamedTuple):
    """Those who are sure to have access, besides the user who is making the copy."""

    everyone: bool = False
    groups: frozenset[int] = frozenset()

    def shared_with(self, other: "Readers") -> "Readers":
        if self.everyone:
            return other
        if other.everyone:
            return self
        return Readers(groups=self.groups & other.groups)


EVERYONE, OWNER_ALONE = Readers(everyone=True), Readers()


def readers_of(sources: Sources) -> Readers:
    """Return those who can reach and read every source."""
    if os.name == "nt":
        return EVERYONE
    if sources.has_server:
        return OWNER_ALONE
    readers = EVERYONE
    for file in sources.files:
        readers = readers.shared_with(_granted(file, stat.S_IRGRP, stat.S_IROTH))
    for folder in {folder for file in sources.files for folder in file.parents}:
        readers = readers.shared_with(_granted(folder, stat.S_IXGRP, stat.S_IXOTH))
    return readers


def restrict(path: Path, readers: Readers, replacing: Path | None = None) -> None:
    """Close a file or folder to all but these readers, and keep the mode of one it replaces."""
    if sys.platform == "win32":
        return
    mode = present_mode = stat.S_IMODE(path.stat().st_mode)
    if replacing and replacing.exists():
        earlier = replacing.stat()
        mode = stat.S_IMODE(earlier.st_mode) | stat.S_IRUSR | stat.S_IWUSR
        with suppress(OSError):  # only a member of the group may give it a file
            os.chown(path, -1, earlier.st_gid)
        if _has_access_list(replacing):  # which may have shut out someone whom the mode admits
            mode &= ~(stat.S_IRWXG | stat.S_IRWXO)
        elif path.stat().st_gid != earlier.st_gid and not mode & stat.S_IROTH:
            mode &= ~stat.S_IRWXG
    if not readers.everyone:
        mode &= ~stat.S_IRWXO
        # With an access list, the group's bits also admit each user and group that it names.
        if path.stat().st_gid not in readers.groups or _has_access_list(path):
            mode &= ~stat.S_IRWXG
    if mode != present_mode:
        with suppress(PermissionError):  # a disk such as a USB stick has one mode for all
            path.chmod(mode)


def _granted(path: Path, to_group: int, to_others: int) -> Readers:
    """Return who has one permission. The bit for others doesn't count for the file's group."""
    try:
        status = path.stat()
    except OSError:
        return OWNER_ALONE
    if not status.st_mode & to_group or _has_access_list(path):
        return OWNER_ALONE
    if status.st_mode & to_others:
        return EVERYONE
    return Readers(groups=frozenset({status.st_gid}))


def _has_access_list(path: Path) -> bool:
    if sys.platform == "linux":
        with suppress(OSError):
            return bool(os.getxattr(path, "system.posix_acl_access"))
    return False
