"""Makes a backup file and restores from one, for the `backup` and `restore` commands and the API.

`backup.py` knows the format. This module protects the copy's privacy. Within `sources.tracking()`,
each store or file that is read is noted, and a file that is then written is made unreadable to any
user who can't read those originals.

The `Journal` is the store of every contract's events. A backup of chosen contracts "withholds", or
leaves out, the attachments and meter readings of retracted events. A backup of all keeps them.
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

    An existing file is replaced only if it is an earlier backup, and the new backup has all of its
    history.
    """
    path = backup_path(destination)
    event_counts = count_events_to_copy(journal, contracts)  # by contract
    withheld = () if contracts is None else withheld_from_backup(journal, event_counts)
    # Given an existing file, this returns a reason to keep it, or None.
    objection = partial(
        objection_to_replacing, journal=journal, contracts=event_counts, withheld=withheld
    )
    with sources.tracking():
        sources.note_store(journal.location)
        with writing(path, WritingRule(objection, is_for_backups=True)) as file:
            return write_backup(journal, file, contracts)


def restore_from(source: str | os.PathLike[str], location: Location) -> list[str]:
    """Fill a store from a backup, and return a sentence for each thing that the backup withheld.

    If the store is a SQLite file, it is open only to those who can read the backup.
    """
    if isinstance(location, SQLiteLocation):
        # Remove any temporary files of a run that was killed. Creating a store does that too, but
        # no store will be created now if the killed run had got as far as creating it.
        tidy(location.path.parent)
    with sources.tracking():
        sources.note_file(backup_path(source))
        return restore(source, location)
