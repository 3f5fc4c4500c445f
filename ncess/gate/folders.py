"""Writing a folder, whole or not at all, if it may take the place of what is there."""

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

Objections = Callable[[Path], Sequence[Fault]]  # why a folder that is there must be kept

_CURRENT_FOLDER, _EXCHANGE = -100, 2  # Linux's AT_FDCWD and RENAME_EXCHANGE


class NewFolder:
    """A folder that is being filled out of sight."""

    def __init__(self, path: Path, readers: Readers) -> None:
        self._path, self._readers = path, readers

    def add(self, files: Mapping[str, bytes], within: str = "") -> None:
        for name, data in files.items():
            path = self._path / within / name
            self._make_folder(path.parent)
            path.touch(exist_ok=False)
            restrict(path, self._readers)
            path.write_bytes(data)

    def _make_folder(self, path: Path) -> None:
        if not path.exists():
            self._make_folder(path.parent)
            path.mkdir()
            restrict(path, self._readers)


@contextmanager
def writing_folder(folder: Path, objections: Objections, last: str) -> Iterator[NewFolder]:
    """Yield a folder to fill, which then takes the place of `folder` and of all that it holds.

    Where its files have to be moved in one by one, the one named `last` comes last.
    """
    try:
        target, readers = Path(os.path.realpath(folder)), readers_of(current())
        tidy(target.parent)
        tidy(target)
        _check(folder, target, objections)
        if target.exists() and not any(target.iterdir()):
            building = _filling(target, readers, last)
        else:
            building = _replacing(target, readers)
        with building as new:
            yield NewFolder(new, readers)
            if new.parent.parent != target:  # someone may have saved a file there meanwhile
                _check(folder, target, objections)
    except OSError as error:
        problem = f"The folder can't be written: {why_it_failed(error)}."
        remedy = (
            "Close its files, and check that there is room, and that it and the folder above it "
            "may be written to. Or choose a new folder."
        )
        raise Refusal(Fault(problem, remedy, str(folder))) from error


def _check(folder: Path, target: Path, objections: Objections) -> None:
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
    if any(target.iterdir()) and _is_current(target):
        problem = "A folder can't be replaced while you are in it."
        raise Refusal(Fault(problem, "Run the command from the folder above it.", str(folder)))


def _is_current(folder: Path) -> bool:
    try:
        return Path.cwd().resolve().is_relative_to(folder)
    except FileNotFoundError:  # the current folder has been deleted
        return False


@contextmanager
def _filling(target: Path, readers: Readers, last: str) -> Iterator[Path]:
    """Fill an empty folder where it is, since it may be a drive's root, or the current one."""
    with workspace(target) as aside:
        (new := aside / "new").mkdir(PRIVATE_FOLDER)
        yield new
        if [*target.iterdir()] != [aside]:
            raise OSError(errno.ENOTEMPTY, "something else has been put in it meanwhile")
        restrict(target, readers)
        entries = sorted(new.iterdir(), key=lambda path: path.name == last)
        move_together(aside, [(path, target / path.name) for path in entries])


@contextmanager
def _replacing(target: Path, readers: Readers) -> Iterator[Path]:
    """Build a folder beside its place, and then put it there in one move."""
    with ExitStack() as undo:
        for parent in reversed(target.parents):
            if not parent.exists():
                parent.mkdir()
                undo.callback(_remove_if_empty, parent)
        with workspace(target.parent) as aside:
            new = aside / "new"
            if target.exists():  # it starts within the old one, to inherit its access list
                (seed := target / workspace_name()).mkdir(PRIVATE_FOLDER)
                undo.callback(_remove_if_empty, seed)
                seed.rename(new)
            else:
                new.mkdir()
            restrict(new, readers, replacing=target)
            yield new
            if not target.exists():
                new.rename(target)
            elif not _exchange(new, target):
                move_together(aside, [(target, aside / "old"), (new, target)])
        undo.pop_all()


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step. Return False if the system or the disk can't."""
    if sys.platform == "linux":
        import ctypes

        if rename := getattr(ctypes.CDLL(None), "renameat2", None):
            names = _CURRENT_FOLDER, bytes(first), _CURRENT_FOLDER, bytes(second)
            return bool(rename(*names, _EXCHANGE) == 0)
    return False


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
