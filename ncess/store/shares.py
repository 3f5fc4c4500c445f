"""Recognising folders that other machines write to, where SQLite's log can't be trusted."""

import os
import re
from contextlib import suppress
from pathlib import Path, PurePath

_MOUNTS = Path("/proc/self/mounts")
_NETWORK_DISKS = ("nfs", "nfs4", "cifs", "smb3", "ceph", "fuse.sshfs", "fuse.glusterfs")
_ONEDRIVE_VARIABLES = ("OneDrive", "OneDriveCommercial", "OneDriveConsumer")


def is_on_a_share(path: PurePath) -> bool:
    """Tell whether a resolved path is on a network drive, or in a folder that OneDrive copies."""
    if path.drive.startswith("\\\\") and not path.drive.endswith(":"):
        return True  # a UNC path, which is also what a mapped drive resolves to
    folders = filter(None, map(os.environ.get, _ONEDRIVE_VARIABLES))
    return any(map(path.is_relative_to, folders)) or _kind_of_disk(path) in _NETWORK_DISKS


def _kind_of_disk(path: PurePath) -> str | None:
    """Return the type of the innermost mount that holds a path, on Linux."""
    kinds = {}
    with suppress(OSError, ValueError):
        for line in _MOUNTS.read_bytes().splitlines():
            _, escaped, kind, *_ = line.split(b" ")
            place = re.sub(rb"\\([0-7]{3})", lambda code: bytes([int(code[1], 8)]), escaped)
            kinds[PurePath(os.fsdecode(place))] = kind.decode()
    return next((kinds[folder] for folder in path.parents if folder in kinds), None)
