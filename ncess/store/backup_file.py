"""Makes a backup file and restores from one, for the `backup` and `restore` commands and the API.

`backup.py` knows the format. This adds the care that any written file gets from `ncess.gate`: what
was read is noted as a source, so that the copy is closed to users who can't read the original. A
backup of chosen contracts withholds the attachments and readings of retracted events.
"""

import os
from collections.abc import Collection
from functools import partial

from ncess.atomic import tidy
from ncess.gate import sources
from ncess.gate.files import writing
from ncess.gate.rules import WritingRule
from ncess.store.backup import (
    backup_path,
    count_events_to_copy,
    restore,
    withheld_from_backup,
    write_backup,
)
from ncess.store.backup_replacement import objection_to_replacing
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.store.sqlite import SQLiteLocation
from ncess_domain.history.records import Record


def back_up(
    journal: Journal, destination: str | os.PathLike[str], contracts: Collection[str] | None = None
) -> list[Record]:
    """Write a backup of these contracts, or of all for None, and return each one's last record.

    Refuses to replace any file but an earlier backup whose whole history the new one has.
    """
    path = backup_path(destination)
    sizes = count_events_to_copy(journal, contracts)
    withheld = () if contracts is None else withheld_from_backup(journal, sizes)
    objection = partial(objection_to_replacing, journal=journal, contracts=sizes, withheld=withheld)
    with sources.tracking():
        sources.note_store(journal.location)
        with writing(path, WritingRule(objection, is_for_backups=True)) as file:
            return write_backup(journal, file, contracts)


def restore_from(source: str | os.PathLike[str], location: Location) -> list[str]:
    """Fill a store from a backup, and return a sentence for each thing that the backup withheld.

    If the store is a SQLite file, it is open only to those who can read the backup.
    """
    if isinstance(location, SQLiteLocation):
        # Creating a store clears up after a killed run, but that run may have created it already.
        tidy(location.path.parent)
    with sources.tracking():
        sources.note_file(backup_path(source))
        return restore(source, location)
