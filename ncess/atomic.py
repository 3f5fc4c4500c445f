"""Files that are built aside and then moved into place, so that a crash can't leave half of one."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

NO_ROOM = "Check that its folder exists, may be written to and has room, and that it isn't open."


@contextmanager
def drafted(path: Path, *, replace: bool) -> Iterator[Path]:
    """A file to fill, which then becomes `path`. Unless `replace`, may raise FileExistsError."""
    draft = path.with_name(f".ncess-{os.urandom(8).hex()}.part")
    draft.touch(exist_ok=False)
    try:
        if replace and os.name != "nt" and path.exists():  # on Windows, access goes by the folder
            draft.chmod(stat.S_IMODE(path.stat().st_mode) | stat.S_IWUSR)
        yield draft
        _flush(draft, os.O_RDWR)
        if replace:
            draft.replace(path)
        else:
            _claim(draft, path)
        with suppress(OSError):  # not every system can flush a folder
            _flush(path.parent, os.O_RDONLY)
    finally:
        draft.unlink(missing_ok=True)


def may_write(file: Path) -> bool:
    """On Windows, `os.access` ignores access lists. Elsewhere, opening a file drops its locks."""
    if not (allowed := os.access(file, os.W_OK)) or os.name != "nt":
        return allowed
    try:
        os.close(os.open(file, os.O_RDWR))
    except OSError:
        return False
    return True


def _claim(draft: Path, path: Path) -> None:
    try:
        path.hardlink_to(draft)
    except OSError:  # the name is taken, which `touch` finds too, or the disk has no links
        path.touch(exist_ok=False)
        draft.replace(path)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
