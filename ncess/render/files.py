"""Writing a result to a file."""

from pathlib import Path

from ncess_domain.faults import Fault, Refusal

_SQLITE = b"SQLite format 3\0"


def write_file(path: Path, data: bytes) -> None:
    try:
        if path.is_file():
            with path.open("rb") as existing:
                if existing.read(len(_SQLITE)) == _SQLITE:
                    problem = "This is a database, which a report would destroy."
                    raise Refusal(Fault(problem, "Choose another file.", str(path)))
        path.write_bytes(data)
    except OSError as error:
        remedy = "Check that its folder exists, may be written to, and has room."
        raise Refusal(
            Fault(f"It can't be written: {error.strerror}.", remedy, str(path))
        ) from error
