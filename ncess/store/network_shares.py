"""Recognises a share: a folder that other machines write to, such as a network drive.

SQLite's write-ahead log needs shared memory between all the processes that open a database, which
is impossible across machines. So `sqlite.py` turns that log off for a database on a share.
"""

import os
import re
from contextlib import suppress
from pathlib import Path, PurePath

# Linux lists each mount here, on a line such as "server:/data /mnt/my\040data nfs4 rw 0 0".
_MOUNTS = Path("/proc/self/mounts")
_NETWORK_DISKS = ("nfs", "nfs4", "cifs", "smb3", "ceph", "fuse.sshfs", "fuse.glusterfs")
# On Windows, these environment variables name the folders that OneDrive copies between machines.
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")


def is_on_a_share(path: PurePath) -> bool:
    """Say whether a resolved path is on a network drive, or in a folder that OneDrive copies."""
    # Windows' long form of a local drive, \\?\C:, also starts with two backslashes.
    if path.drive.startswith("\\\\") and not path.drive.endswith(":"):
        return True  # a UNC path (\\server\share), which is also what a mapped drive resolves to
    for variable in _ONEDRIVE_VARIABLES:
        folder = os.environ.get(variable)
        if folder and path.is_relative_to(folder):
            return True
    return _file_system_type(path) in _NETWORK_DISKS


def _file_system_type(path: PurePath) -> str | None:
    """Return the type of the innermost mount that holds a path, such as "nfs4"; None off Linux."""
    types_by_mount_point = {}
    with suppress(OSError, ValueError):
        for line in _MOUNTS.read_bytes().splitlines():
            _device, mount_point, file_system, *_ = line.split(b" ")
            types_by_mount_point[_unescaped_path(mount_point)] = file_system.decode()
    for folder in path.parents:
        if folder in types_by_mount_point:
            return types_by_mount_point[folder]
    return None


def _unescaped_path(escaped: bytes) -> PurePath:
    r"""Return a mount point's path, in which an octal code such as \040 stands for a byte."""
    raw = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), escaped)
    return PurePath(os.fsdecode(raw))
