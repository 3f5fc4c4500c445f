"""Sets the permissions of a file that ncess writes, so that it can't leak its sources' data.

An output's sources are the stores and files that it was made from. `readers_of` works out who can
read them all, and `restrict` closes the output to everyone else. An access list (a POSIX ACL) can
admit or shut out users whom the mode bits don't show. So if a source has an access list, nobody but
the owner is assumed to be able to read it.

On Windows nothing is changed, so an output inherits its folder's access list.
"""

import os
import stat
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ncess.gate.sources import Sources


class Readers(NamedTuple):
    """Holds the users who are sure to have access, besides the one who is running ncess."""

    everyone: bool = False
    groups: frozenset[int] = frozenset()  # the ids of groups with access, if not everyone has it

    def shared_with(self, other: "Readers") -> "Readers":
        """Return the intersection of these readers and `other`."""
        if self.everyone:
            return other
        if other.everyone:
            return self
        return Readers(groups=self.groups & other.groups)


EVERYONE = Readers(everyone=True)
OWNER_ALONE = Readers()


def readers_of(sources: Sources) -> Readers:
    """Return the users who can read every source, and enter every folder on the way to it.

    On Windows this is EVERYONE, which means that nothing will be restricted.
    """
    if os.name == "nt":
        return EVERYONE
    if sources.has_server:  # a PostgreSQL store's readers aren't this machine's users
        return OWNER_ALONE
    readers = EVERYONE
    folders: set[Path] = set()
    for file in sources.files:
        may_read = _users_with_permission(file, group_bit=stat.S_IRGRP, others_bit=stat.S_IROTH)
        readers = readers.shared_with(may_read)
        folders.update(file.parents)
    for folder in folders:
        may_enter = _users_with_permission(folder, group_bit=stat.S_IXGRP, others_bit=stat.S_IXOTH)
        readers = readers.shared_with(may_enter)
    return readers


def restrict(path: Path, readers: Readers, replacing: Path | None = None) -> None:
    """Remove the permissions on a file or folder that would admit anyone but these readers.

    `replacing` is an existing file that `path` is about to overwrite. `path` first takes that
    file's mode and group, so that the user's earlier choice of permissions is kept.
    """
    if sys.platform == "win32":
        return
    mode = present_mode = stat.S_IMODE(path.stat().st_mode)
    if replacing and replacing.exists():
        earlier = replacing.stat()
        # The owner can always read and write the new file, whatever the old one allowed.
        mode = stat.S_IMODE(earlier.st_mode) | stat.S_IRUSR | stat.S_IWUSR
        with suppress(OSError):  # this fails unless the user belongs to that group
            os.chown(path, uid=-1, gid=earlier.st_gid)  # -1 leaves the owner as it is
        if _has_access_list(replacing):
            # The list isn't copied, and it may have shut out someone whom the mode admits. So drop
            # all permissions for the group (S_IRWXG) and for others (S_IRWXO).
            mode &= ~(stat.S_IRWXG | stat.S_IRWXO)
        elif path.stat().st_gid != earlier.st_gid and not mode & stat.S_IROTH:
            # The group couldn't be kept, so its permissions would go to a different group. That is
            # harmless only if everyone could read the old file.
            mode &= ~stat.S_IRWXG
    if not readers.everyone:
        mode &= ~stat.S_IRWXO
        # With an access list, the group's bits also admit each user and group that it names.
        if path.stat().st_gid not in readers.groups or _has_access_list(path):
            mode &= ~stat.S_IRWXG
    if mode != present_mode:
        # Some file systems, as on a USB stick, have no per-file permissions and refuse chmod.
        with suppress(PermissionError):
            path.chmod(mode)


def _users_with_permission(path: Path, group_bit: int, others_bit: int) -> Readers:
    """Return the users who have one permission on a path, given its two bits in a mode.

    The bit for others doesn't apply to the file's own group, so "everyone" needs both bits. If the
    path can't be examined, or has an access list, only the owner is assumed to have the permission.
    """
    try:
        status = path.stat()
    except OSError:
        return OWNER_ALONE
    if not status.st_mode & group_bit or _has_access_list(path):
        return OWNER_ALONE
    if status.st_mode & others_bit:
        return EVERYONE
    return Readers(groups=frozenset({status.st_gid}))


def _has_access_list(path: Path) -> bool:
    """Say whether a path has an access list. Only Linux's can be seen."""
    if sys.platform == "linux":
        with suppress(OSError):
            return bool(os.getxattr(path, "system.posix_acl_access"))
    return False
