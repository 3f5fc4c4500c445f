"""Yields the targets for an inbox of small files, against one command that imports them all.

An inbox stores each file in a transaction of its own, moves it, and ends with the news. A point is
a metered site, and NEM12 is the file format for its readings.
"""

import shutil
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path

from synthetic_events import FIRST_DAY, history
from synthetic_meter import nmis, write_nem12

import ncess
from benchmarks._timing import Job, Target, command
from ncess_domain.exact import counted

FILES = 100


def targets() -> Iterator[Target]:
    """Yield targets for meter files and for event files, of one contract and of one each."""
    for contracts in (1, FILES):
        points = nmis(contracts)
        store = f"inbox-{contracts}.db"
        with ncess.Store.create(store) as new_store:
            for point in points:
                new_store.append(history(50, [point], activations=5), contract=f"C-{point}")
        yield _target(store, _meter_files(points), ["import", "meter", "--all"])
        yield _target(store, _event_files(points), ["append"])


def _meter_files(points: Sequence[str]) -> Path:
    """Write a folder of NEM12 files that each have one day of one point, and return it."""
    folder = Path(f"meter files for {counted(len(points), 'contract')}")
    folder.mkdir()
    for number in range(FILES):
        point = points[number % len(points)]
        write_nem12(folder / f"{number:03}.csv", [point], FIRST_DAY + timedelta(number), 1)
    return folder


def _event_files(points: Sequence[str]) -> Path:
    """Write a folder of files that each have one event, and return it."""
    folder = Path(f"event files for {counted(len(points), 'contract')}")
    folder.mkdir()
    for number in range(FILES):
        contract = f"C-{points[number % len(points)]}"
        day = FIRST_DAY + timedelta(number)
        note = f"- {{contract: {contract}, type: NoteAdded, at: {day}, description: Made up}}\n"
        (folder / f"{number:03}.yaml").write_text(note)
    return folder


def _target(store: str, files: Path, one_command: Sequence[str]) -> Target:
    """Time an inbox of these files, and the one command that would record them together."""
    prepare = partial(_start_afresh, store, files)
    inbox = command("night.db", "import", "inbox", "inbox", "--min-age", 0)
    together = command("night.db", *one_command, *sorted(files.iterdir()))
    return Target(
        Job(f"`import inbox`, {FILES} {files.name}", inbox, prepare),
        Job(f"one `{' '.join(one_command)}`", together, prepare),
        ratio=5,
        runs=3,
        compares="CPU",
    )


def _start_afresh(store: str, files: Path) -> None:
    """Put back the store and the inbox as they were before any run."""
    shutil.copyfile(store, "night.db")
    shutil.rmtree("inbox", ignore_errors=True)
    shutil.copytree(files, "inbox")
