"""Writes an export as a folder with a CSV file for each table, replacing only an earlier export.

The folder also has a manifest, which lists each file with its SHA-256. That is how the next export
knows that the folder is its own, and that nobody has added or edited a file.
"""

import errno
import os
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from ncess.atomic import may_write
from ncess.gate.folders import NewFolder, writing_folder
from ncess.pack.check_events import LOCK_FILES
from ncess.pack.manifest import digest_of, listed_digests, manifest_of, unexpected_files
from ncess.render.cells import exact
from ncess.render.content import Row
from ncess.render.delimited import text_field
from ncess.workflows.export.columns import ExportTable, cell_text
from ncess.workflows.export.spool import ExportTarget, Spool
from ncess_domain.faults import Fault

EXPORT_MANIFEST = ".ncess-export"
_MOST_FILES_NAMED = 10  # keeps a refusal short when the folder is full of other files


@contextmanager
def writing_csv_folder(folder: Path) -> Iterator[ExportTarget]:
    """Yield a new folder to fill, which takes the place of `folder` if the block succeeds."""
    with writing_folder(folder, _reasons_not_to_replace, last=EXPORT_MANIFEST) as new_folder:
        yield ExportTarget(new_folder.path, _encode, partial(_fill, new_folder))


def _reasons_not_to_replace(folder: Path) -> list[Fault]:
    """Return a fault for each of the first few files that would be lost. It may be empty.

    Raise PermissionError if a file of the earlier export is read-only, or Excel has locked it.
    """
    digests = listed_digests(folder / EXPORT_MANIFEST)
    # Otherwise a locked file would be noticed only at the swap, after all the work.
    if any(path.exists() and not may_write(path) for path in digests):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    subfolders = sorted(path for path in folder.iterdir() if path.is_dir())  # an export has none
    foreign_paths = subfolders or list(islice(unexpected_files(folder, digests), _MOST_FILES_NAMED))
    if foreign_paths and not digests:
        problem = (
            f"This folder isn't an earlier export. It holds {foreign_paths[0].name}, which an "
            "export would destroy."
        )
        return [Fault(problem, "Choose a new or empty folder.", str(folder))]
    faults = []
    for path in foreign_paths[:_MOST_FILES_NAMED]:
        if path.name.startswith(LOCK_FILES):
            problem = "This shows that a file of the folder is open in Excel or LibreOffice."
            remedy = "Close that file, and export again. If nothing is open, delete this one."
        elif path in digests:
            problem = (
                "This was changed after the last export, perhaps by being saved in Excel. "
                "No export to this folder can run while it is there, as the change would be lost."
            )
            remedy = "Delete it, or move it elsewhere to keep the change. Then export again."
        else:
            problem = "This was added after the last export, and would be destroyed."
            remedy = "Move it out of the folder, or export to another folder."
        faults.append(Fault(problem, remedy, str(path)))
    return faults


def _encode(table: ExportTable, rows: Sequence[Row]) -> bytes:
    """Convert rows to lines of CSV."""
    fields_by_column = []
    for column in table.columns:
        spell = _text_field if column.type == "text" else exact
        values = [row.get(column.name) for row in rows]
        fields_by_column.append(["" if value is None else spell(value) for value in values])
    lines = [",".join(fields) + "\r\n" for fields in zip(*fields_by_column, strict=True)]
    return "".join(lines).encode()


def _text_field(value: object) -> str:
    return text_field(cell_text(value))


def _fill(folder: NewFolder, tables: Sequence[ExportTable], spools: Sequence[Spool]) -> None:
    """Write a file for each table from the spools' lines, and then the manifest."""
    tables_beyond_ascii = {
        table_name
        for spool in spools
        for table_name, lines in spool.batches()
        if not lines.isascii()
    }
    file_names = {table.name: f"{table.name}.csv" for table in tables}
    with ExitStack() as open_files:
        files = {}
        for table in tables:
            file = open_files.enter_context(folder.create(file_names[table.name]).open("wb"))
            if table.name in tables_beyond_ascii:
                file.write(BOM_UTF8)  # without it, Excel takes the file for Windows-1252
            file.write((",".join(column.name for column in table.columns) + "\r\n").encode())
            files[table.name] = file
        for spool in spools:
            for table_name, lines in spool.batches():
                files[table_name].write(lines)
        for file in files.values():  # so that a power cut can't leave the folder with empty files
            file.flush()
            os.fsync(file.fileno())
    digests = {name: digest_of(folder.path / name) for name in file_names.values()}
    folder.add({EXPORT_MANIFEST: manifest_of(digests)})
