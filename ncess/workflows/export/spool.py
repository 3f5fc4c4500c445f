"""Keeps rows on disk until an export is ready to write them, so that memory doesn't limit it.

Each contract's rows go to a file of their own, its spool, a batch at a time. That may happen in
another process. A contract that turns out to be damaged halfway returns no spool, so none of its
rows reach the export. Spools are in a private folder, and only the run that wrote them reads them.
"""

import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

from ncess.render.content import Row
from ncess.render.streamed import batches
from ncess.workflows.export.columns import ExportTable

# Turns some rows of a table into what the target stores: lines of CSV, or values for SQLite.
BatchEncoder = Callable[[ExportTable, Sequence[Row]], Any]


class Spool(NamedTuple):
    """Names a file of encoded rows, and says what it holds."""

    path: Path
    row_counts: Counter[str]  # by table

    def batches(self) -> Iterator[tuple[str, Any]]:
        """Yield each encoded batch, after the name of its table."""
        with self.path.open("rb") as file:
            while file.peek(1):
                yield pickle.load(file)


class Spooler(NamedTuple):
    """Writes spools into a folder, in the encoding of one kind of target."""

    folder: Path
    encode: BatchEncoder

    def write(self, tables: Iterable[tuple[ExportTable, Iterable[Row]]]) -> Spool:
        """Write some rows of some tables to a new spool."""
        spool = Spool(self.folder / uuid4().hex, Counter())
        with spool.path.open("wb") as file:
            for table, rows in tables:
                for batch in batches(rows):
                    pickle.dump((table.name, self.encode(table, batch)), file)
                    spool.row_counts[table.name] += len(batch)
        return spool


class ExportTarget(NamedTuple):
    """Stands for a SQLite file or a folder that is being built, and is not yet in its place."""

    work_folder: Path  # where spools may be kept meanwhile
    encode: BatchEncoder
    fill: Callable[[Sequence[ExportTable], Sequence[Spool]], None]  # is called once, with all rows
