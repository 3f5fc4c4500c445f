"""Writing a result to a file."""

from pathlib import Path

from ncess.atomic import NO_ROOM
from ncess_domain.faults import Fault, Refusal

_PRECIOUS = (b"SQLite format 3\0", b"ncess backup ")


def write_file(path: Path, data: bytes) -> None:
    try:
        if _holds_history(path.resolve()):
            problem = "This is a database or a backup, which a report would destroy."
            raise Refusal(Fault(problem, "Choose another file.", str(path)))
        path.write_bytes(data)
    except OSError as error:
        problem = f"It can't be written: {error.strerror}."
        raise Refusal(Fault(problem, NO_ROOM, str(path))) from error


def _holds_history(path: Path) -> bool:
    # A store in use is known by its log, since opening it here would drop SQLite's locks on it.
    if path.name.endswith(("-wal", "-shm")) or path.with_name(f"{path.name}-wal").exists():
        return True
    if not path.is_file():
        return False
    with path.open("rb") as existing:
        return existing.read(16).startswith(_PRECIOUS)
