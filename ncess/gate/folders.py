"""Writes an output folder, such as a set of reports for an auditor, whole or not at all.

The folder is built in a workspace: a hidden folder that a later run tidies away if this one is
killed. If the destination is an empty folder, the files are then moved into it. Otherwise the new
folder takes its place, provided that the caller has no objection to losing what is there.

The output's permissions admit only its "readers": the users who can read every file that it was
made from. `current()` gives the files that the running command has read, and `restrict` removes any
permission that would admit someone else. `move_together` makes several renames, all or none.
"""

import errno
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ncess.atomic import PRIVATE_FOLDER, move_together, tidy, workspace, workspace_name
from ncess.gate.access import Readers, readers_of, restrict
from ncess.gate.files import why_it_failed
from ncess.gate.sources import current
from ncess_domain.faults import Fault, Refusal

Objections = Callable[[Path], Sequence[Fault]]  # gives the reasons to keep an existing folder

# Linux's constants for its renameat2 call.
_AT_FDCWD = -100  # take a relative path from the current folder
_RENAME_EXCHANGE = 2  # swap the two paths


class NewFolder:
    """Lets the caller add files to the output folder, while it is still in the workspace."""

    def __init__(self, path: Path, readers: Readers) -> None:
        self.path = path
        self._readers = readers

    def add(self, files: Mapping[str, bytes], within: str = "") -> None:
        """Write files, given as bytes by relative name, into the subfolder `within`."""
        for name, data in files.items():
            self.create(name, within).write_bytes(data)

    def create(self, name: str, within: str = "") -> Path:
        """Make an empty file in the subfolder `within`, for the caller to fill."""
        path = self.path / within / name
        self._make_folder(path.parent)
        path.touch(exist_ok=False)
        restrict(path, self._readers)  # while it is still empty
        return path

    def _make_folder(self, path: Path) -> None:
        """Make a subfolder and any missing parents, each closed to all but the readers."""
        if not path.exists():
            self._make_folder(path.parent)
            path.mkdir()
            restrict(path, self._readers)


@contextmanager
def writing_folder(folder: Path, objections: Objections, last: str) -> Iterator[NewFolder]:
    """Yield a folder to fill, which then takes the place of `folder` and of all that it holds.

    If the files have to be moved in one by one, the file named `last` is moved last. Name one that
    shows the folder to be complete, such as a manifest.
    """
    try:
        target = Path(os.path.realpath(folder))
        readers = readers_of(current())
        # Clear away any workspaces that killed runs left, beside the target or within it.
        tidy(target.parent)
        tidy(target)
        _check_replaceable(folder, target, objections)
        if target.exists() and not any(target.iterdir()):
            building = _filling_in_place(target, readers, last)
        else:
            building = _replacing(target, readers)
        with building as new_folder:
            yield NewFolder(new_folder, readers)
            # Check again, since someone may have saved a file in the target meanwhile.
            # `_filling_in_place`, which builds in target/WORKSPACE/new, makes its own check.
            is_filled_in_place = new_folder.parent.parent == target
            if not is_filled_in_place:
                _check_replaceable(folder, target, objections)
    except OSError as error:
        problem = f"The folder can't be written: {why_it_failed(error)}."
        remedy = (
            "Close its files, and check that there is room, and that it and the folder above it "
            "may be written to. Or choose a new folder."
        )
        raise Refusal(Fault(problem, remedy, str(folder))) from error


def _check_replaceable(folder: Path, target: Path, objections: Objections) -> None:
    """Refuse if what is at the destination must be kept.

    That is so of a file, and of a folder that holds one of the command's inputs, that the caller
    objects to losing, or that isn't empty and contains the working directory.

    `folder` is the destination as the user named it, and `target` is that with its links followed.
    """
    if not target.exists():
        return
    if not target.is_dir():
        problem = "This is a file, where a folder is needed."
        raise Refusal(Fault(problem, "Move it, or choose another folder.", str(folder)))
    if inputs := sorted(file for file in current().files if file.is_relative_to(target)):
        problem = f"The folder holds {inputs[0].name}, which was given to be read."
        raise Refusal(Fault(problem, "Choose a new or empty folder.", str(folder)))
    if faults := objections(folder):
        raise Refusal(*faults)
    if any(target.iterdir()) and _holds_current_folder(target):
        problem = "A folder can't be replaced while you are in it."
        raise Refusal(Fault(problem, "Run the command from the folder above it.", str(folder)))


def _holds_current_folder(folder: Path) -> bool:
    """Say whether the process's current folder is this one, or is within it."""
    try:
        return Path.cwd().resolve().is_relative_to(folder)
    except FileNotFoundError:  # the current folder has been deleted
        return False


@contextmanager
def _filling_in_place(target: Path, readers: Readers, last: str) -> Iterator[Path]:
    """Yield a folder to build in, and then move its contents into the empty `target`.

    The target itself stays where it is, since it may be a drive's root, or the current folder.
    """
    with workspace(target) as work_folder:
        new_folder = work_folder / "new"
        new_folder.mkdir(mode=PRIVATE_FOLDER)  # open only to its owner
        yield new_folder
        if list(target.iterdir()) != [work_folder]:
            raise OSError(errno.ENOTEMPTY, "something else has been put in it meanwhile")
        restrict(target, readers)
        # False sorts before True, so this puts the file named `last` at the end.
        entries = sorted(new_folder.iterdir(), key=lambda path: path.name == last)
        move_together(work_folder, [(path, target / path.name) for path in entries])


@contextmanager
def _replacing(target: Path, readers: Readers) -> Iterator[Path]:
    """Yield a folder to build in, and then put it in the place of `target`, which may not exist."""
    with ExitStack() as undo:
        # Make any missing parents, outermost first. `undo` removes them if a later step fails.
        for parent in reversed(target.parents):
            if not parent.exists():
                parent.mkdir()
                undo.callback(_remove_if_empty, parent)
        with workspace(target.parent) as work_folder:
            new_folder = work_folder / "new"
            if target.exists():
                # Make the new folder inside the old one, so that it inherits the old one's access
                # control list, and then move it out to the workspace.
                seed = target / workspace_name()
                seed.mkdir(mode=PRIVATE_FOLDER)
                undo.callback(_remove_if_empty, seed)
                seed.rename(new_folder)
            else:
                new_folder.mkdir()
            # Start from the old folder's mode and group, if there is an old folder.
            restrict(new_folder, readers, replacing=target)
            yield new_folder
            if not target.exists():
                new_folder.rename(target)
            elif not _exchange(new_folder, target):
                # Use two moves, which are undone unless both succeed. The old folder is then
                # deleted with the workspace.
                move_together(work_folder, [(target, work_folder / "old"), (new_folder, target)])
        undo.pop_all()  # all went well, so the parents that were made stay


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. Return False if the system or the disk can't."""
    if sys.platform == "linux":
        import ctypes  # only this rare step needs it

        c_library = ctypes.CDLL(None)
        if rename := getattr(c_library, "renameat2", None):
            status = rename(_AT_FDCWD, bytes(first), _AT_FDCWD, bytes(second), _RENAME_EXCHANGE)
            return bool(status == 0)
    return False


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
