"""Putting a backup in a file, and making a store from one. `backup.py` says what it holds."""

import os
from collections.abc import Collection
from functools import partial

from ncess.atomic import tidy
from ncess.gate import sources
from ncess.gate.files import writing
from ncess.gate.rules import WritingRule
from ncess.store.backup import (
    backup_path,
    chosen_sizes,
    restore,
    withheld_from_backup,
    write_backup,
)
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.store.replaced import objection_to_replacing
from ncess.store.sqlite import File
from ncess_domain.history.records import Record


def back_up(
    journal: Journal, given: str | os.PathLike[str], contracts: Collection[str] | None = None
) -> list[Record]:
    """Write a backup, and return each contract's last record."""
    path, names = backup_path(given), chosen_sizes(journal, contracts)
    withheld = () if contracts is None else withheld_from_backup(journal, names)
    objection = partial(objection_to_replacing, journal=journal, contracts=names, withheld=withheld)
    with sources.tracking():
        sources.note_store(journal.location)
        with writing(path, WritingRule(objection, is_for_backups=True)) as file:
            return write_backup(journal, file, contracts)


def restore_from(given: str | os.PathLike[str], location: Location) -> list[str]:
    """Fill a store from a backup, and return a sentence for each thing that it withheld.

    A SQLite file is open only to those who can read the backup.
    """
    if isinstance(location, File):
        tidy(location.path.parent)  # even if a killed run had got as far as making the store
    with sources.tracking():
        sources.note_file(backup_path(given))
        return restore(given, location)
