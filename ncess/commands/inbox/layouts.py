"""Reads the layout.yaml of one folder of an inbox, which describes the tables in that folder.

At the prompt, the command says what a layout is for. Here only its keys can: it may describe a
register (a team's own spreadsheet of events), a table of readings, or AEMO's table of windows. A
layout that gives only `dates` fits all three.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from ncess.intake.documents import JSON_SUFFIXES, YAML_SUFFIXES
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.register.layout import NO_LAYOUT, RegisterLayout, register_layout
from ncess.intake.windows import WindowsLayout, windows_layout
from ncess_domain.faults import Fault, Refusal

LAYOUT_NAMES = ("layout.yaml", "layout.yml")

T = TypeVar("T")


class FolderLayout(NamedTuple):
    """Holds a folder's layout as each reader takes it, or None for a reader that it isn't for."""

    register: RegisterLayout | None = None
    meter: MeterLayout | None = None
    windows: WindowsLayout | None = None
    faults: Sequence[Fault] = ()  # what is wrong with it, if it is for no reader

    def for_events_in(self, path: Path) -> RegisterLayout:
        """Return the layout with which to read a file as events. YAML and JSON take none."""
        if self.register is None or is_named_as_a_document(path):
            return NO_LAYOUT
        return self.register


def is_named_as_a_document(path: Path) -> bool:
    """Say whether a file's name ends as that of a YAML or JSON file does."""
    return path.suffix.lower() in (*JSON_SUFFIXES, *YAML_SUFFIXES)


def read_folder_layout(paths: Sequence[Path]) -> FolderLayout:
    """Read a folder's layout, given its files that have a layout's name, of which one is right."""
    if not paths:
        return FolderLayout()
    path, *others = paths
    if others:
        problem = f"The folder has a second layout, {others[0].name}."
        return FolderLayout(faults=[Fault(problem, "Keep one.", str(path))])
    if not path.is_file():
        return FolderLayout(faults=[Fault("It isn't an ordinary file.", "Save it.", str(path))])
    refusals: list[Refusal] = []

    def attempt(read: Callable[[Path], T]) -> T | None:
        try:
            return read(path)
        except Refusal as refusal:
            refusals.append(refusal)
            return None

    register = attempt(register_layout)
    meter = attempt(MeterLayout.read)
    windows = attempt(lambda path: windows_layout(path, component=None, dates=None))
    if register or meter or windows:
        return FolderLayout(register, meter, windows)
    return FolderLayout(faults=_faults_for_the_intended_reader(path, *refusals[:2]))


def _faults_for_the_intended_reader(
    path: Path, as_register: Refusal, as_meter: Refusal
) -> Sequence[Fault]:
    """Return a faulty layout's faults as a register's if it lists sheets, and else as a meter's."""
    with suppress(OSError), path.open("rb") as file:
        if any(line.lower().startswith(b"sheets") for line in file):
            return as_register.faults
    return as_meter.faults
