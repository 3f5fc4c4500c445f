"""Writing a result to a file."""

import errno
import os
from collections.abc import Iterable
from pathlib import Path

from ncess.atomic import NO_ROOM, drafted, may_write
from ncess_domain.faults import Fault, Refusal

_PRECIOUS = (b"SQLite format 3\0", b"ncess backup ")


def write_file(path: Path, data: bytes | Iterable[bytes]) -> None:
    """All of it, or else any earlier file is left as it was."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device can't be replaced
            _fill(path, data)
            return
        if _holds_history(target := Path(os.path.realpath(path))):
            problem = "This is a database or a backup, which the output would destroy."
            raise Refusal(Fault(problem, "Choose another file.", str(path)))
        if target.exists() and not may_write(target):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        with drafted(target, replace=True) as draft:
            _fill(draft, data)
    except OSError as error:
        problem = f"It can't be written: {error.strerror}."
        raise Refusal(Fault(problem, NO_ROOM, str(path))) from error


def _fill(path: Path, data: bytes | Iterable[bytes]) -> None:
    with path.open("wb") as file:
        file.writelines([data] if isinstance(data, bytes) else data)


def _holds_history(path: Path) -> bool:
    # A store in use is known by its log, since opening it here would drop SQLite's locks on it.
    if path.name.endswith(("-wal", "-shm")) or path.with_name(f"{path.name}-wal").exists():
        return True
    if not path.is_file():
        return False
    with path.open("rb") as existing:
        return existing.read(16).startswith(_PRECIOUS)
