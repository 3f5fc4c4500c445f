"""Putting a backup in a file. `backup.py` says what it holds."""

import os
from collections.abc import Collection
from pathlib import Path

from ncess.atomic import NO_ROOM, drafted
from ncess.store.backup import backup_path, chosen_sizes, write_backup
from ncess.store.journal import Journal
from ncess.store.replaced import objection_to_replacing
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.records import Record


def back_up(
    journal: Journal, given: str | os.PathLike[str], contracts: Collection[str] | None = None
) -> list[Record]:
    """Write a backup, and return each contract's last record."""
    path, names = backup_path(given), chosen_sizes(journal, contracts)
    try:
        target = Path(os.path.realpath(path))
        _check_replaceable(journal, target, str(path))
        if target.exists() and (fault := objection_to_replacing(target, journal, names)):
            raise Refusal(Fault(fault.problem, fault.remedy, str(path)))
        with drafted(target, replace=True) as draft, draft.open("wb") as file:
            return write_backup(journal, file, contracts)
    except OSError as error:
        problem = f"The backup can't be written: {error.strerror}."
        raise Refusal(Fault(problem, NO_ROOM, str(path))) from None


def _check_replaceable(journal: Journal, path: Path, label: str) -> None:
    stem, _, suffix = path.name.rpartition("-")
    taken = suffix in ("wal", "shm", "journal") and (path.parent / stem).is_file()
    if not taken and path.exists():
        own = getattr(journal.location, "path", None)
        taken = not path.is_file() or bool(own and path.samefile(own))
    if taken:
        problem = "Something other than a backup has this name, and would be destroyed."
        raise Refusal(Fault(problem, "Choose another file.", label))
