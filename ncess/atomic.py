"""Builds files aside and then moves them into place, so that a crash can't leave half of one.

The work is done in a workspace: a hidden folder beside the destination, named like
`.ncess-1a2b3c4d.part`. A run (one process) holds a lock on a file in its workspace while it lives,
so a later run can tell that a workspace was abandoned, and remove it. Where several renames must
happen together, they are first listed in a journal file in the workspace. If the run dies partway,
whoever removes the workspace uses that list to roll the renames back.

The SQLite store, and `ncess.gate` for output files, write through this module.
"""

import json
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

# The remedy that a message offers when a file can't be written.
CANNOT_WRITE_REMEDY = (
    "Check that its folder exists, may be written to and has room, and that it isn't open."
)
WORKSPACES = f".ncess-{'[0-9a-f]' * 8}.part"  # a glob that matches any workspace's name

# The mode of a folder for its owner alone. On Windows, 0o700 would replace the access list that the
# folder should inherit, so the default mode is used there.
PRIVATE_FOLDER = 0o777 if os.name == "nt" else 0o700
_LOCK = "lock"  # in a workspace, the file that its run keeps locked
_MOVES = "moves"  # in a workspace, the file that lists its planned moves as JSON

Move = tuple[Path, Path]  # a source, and the target that it is renamed to


@contextmanager
def drafted(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yield an empty file to fill, which becomes `path` if the `with` block ends without an error.

    Unless `replace` is true, raises FileExistsError if there is something at that path by then.
    """
    with workspace(path.parent) as work_folder:
        draft = work_folder / "new"
        draft.touch(exist_ok=False)
        yield draft
        _flush_to_disk(draft, os.O_RDWR)  # Windows flushes only a file that is open for writing
        if replace:
            draft.replace(path)
        else:
            _move_without_replacing(draft, path)
        # Flushing the folder makes the new name survive a power cut. Not every system can do it.
        with suppress(OSError):
            _flush_to_disk(path.parent, os.O_RDONLY)


@contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """Yield a new workspace within `folder`, and remove it afterwards.

    If this process is killed, the next `tidy` of that folder removes it.
    """
    tidy(folder)
    while True:  # until its lock is taken, another run's `tidy` may remove a new workspace
        work_folder = folder / workspace_name()
        work_folder.mkdir(PRIVATE_FOLDER)
        try:
            lock = os.open(work_folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        except FileNotFoundError:  # another run's `tidy` has just removed the empty folder
            continue
        except OSError:
            work_folder.rmdir()
            raise
        try:
            # On a disk with no locks this fails, which is safe: `tidy` can't take the lock either,
            # and so leaves the workspace alone.
            _take_lock(lock, wait=True)
            if (work_folder / _LOCK).exists():  # if not, it was removed while we waited: try again
                yield work_folder
                return
        finally:
            with suppress(OSError):  # what can't be cleared now is left for the next run
                _clear_workspace(work_folder)
            os.close(lock)  # before deleting it, since Windows can't delete an open file
            with suppress(OSError):
                (work_folder / _LOCK).unlink()
                work_folder.rmdir()


def workspace_name() -> str:
    """Return a random name for a workspace."""
    return f".ncess-{os.urandom(4).hex()}.part"


def move_together(work_folder: Path, moves: Sequence[Move]) -> None:
    """Make some moves, all or none, within the folder that holds a workspace.

    The moves are listed in the workspace first. The last move is the commit: if it hasn't happened
    when the workspace is cleared, the earlier moves are reversed.
    """
    folder = work_folder.parent
    plan = [
        (str(source.relative_to(folder)), str(target.relative_to(folder)))
        for source, target in moves
    ]
    (work_folder / _MOVES).write_text(json.dumps(plan), encoding="utf-8")
    for source, target in moves:
        source.rename(target)


def tidy(folder: Path) -> None:
    """Undo and remove what killed runs left in a folder, and leave live runs alone."""
    with suppress(OSError):
        for work_folder in list(folder.glob(WORKSPACES)):
            with suppress(OSError):
                _remove_if_abandoned(work_folder)


def may_write(file: Path) -> bool:
    """Say whether we may write to a file.

    The file is opened only on Windows. On POSIX, closing any descriptor of a file releases the
    record locks that this process holds on it, such as SQLite's.
    """
    if not os.access(file, os.W_OK):
        return False
    if os.name != "nt":
        return True
    try:  # on Windows, `os.access` ignores access lists
        os.close(os.open(file, os.O_RDWR))
    except OSError:
        return False
    return True


def _remove_if_abandoned(work_folder: Path) -> None:
    """Clear and remove a workspace, unless it is another user's or its run is still alive."""
    status = work_folder.lstat()
    if not stat.S_ISDIR(status.st_mode):  # a file or a link that only has a workspace's name
        return
    if sys.platform != "win32" and status.st_uid != os.geteuid():
        return  # another user's list of moves isn't to be trusted
    names = [path.name for path in work_folder.iterdir()]
    with ExitStack() as stack:
        if _LOCK in names and os.name == "nt":
            (work_folder / _LOCK).unlink()  # raises on Windows if its run lives, so `tidy` moves on
        elif _LOCK in names:
            lock = os.open(work_folder / _LOCK, os.O_RDWR)
            stack.callback(os.close, lock)
            if not _take_lock(lock, wait=False):
                return
        # An empty workspace may belong to a live run that is about to make its lock. So it only
        # gets `rmdir`, which fails if the lock has appeared. If `rmdir` wins, that run starts
        # again.
        if names:
            _clear_workspace(work_folder)
            (work_folder / _LOCK).unlink(missing_ok=True)
        work_folder.rmdir()


def _take_lock(descriptor: int, *, wait: bool) -> bool:
    """Lock a file until it is closed. Return False if it is held, or the disk has no locks.

    On Windows this does nothing and returns True, since an open file can't be deleted there. Merely
    keeping the file open therefore serves as the lock.
    """
    if sys.platform != "win32":
        import fcntl  # Windows has no such module

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _clear_workspace(work_folder: Path) -> None:
    """Undo a workspace's unfinished moves, and then delete all that it holds but its lock."""
    moves = _planned_moves(work_folder)
    _undo_if_unfinished(moves)
    (work_folder / _MOVES).unlink(missing_ok=True)
    for path in list(work_folder.iterdir()):
        if path.is_dir() and not path.is_symlink():
            _remove_folder(path)
        elif path.name != _LOCK:
            path.unlink()


def _undo_if_unfinished(moves: Sequence[Move]) -> None:
    """Reverse the moves that were made, unless the last was made too."""
    if not moves:
        return
    last_source, _ = moves[-1]
    if os.path.lexists(last_source):  # still in its old place, so the last move wasn't made
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)


def _remove_folder(folder: Path) -> None:
    """Delete a folder and all that it holds, even if some of that is read-only."""
    try:
        shutil.rmtree(folder)
    except PermissionError:  # someone had made parts of it read-only
        for path in (folder, *folder.rglob("*")):
            # POSIX needs only the folders to be writable. Windows needs the files to be too.
            if not path.is_symlink() and (os.name == "nt" or path.is_dir()):
                path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder)


def _planned_moves(work_folder: Path) -> list[Move]:
    """Return the moves that a workspace lists, which may be none.

    The list is ignored if it is absent or only partly written, or if a path in it could lead out of
    the folder. This module never writes such a path, and undoing its move could harm other files.
    """
    try:
        plan = json.loads((work_folder / _MOVES).read_bytes())
        moves = [(Path(source), Path(target)) for source, target in plan]
    except (FileNotFoundError, ValueError, TypeError):
        return []  # no move is made until the whole plan has been written
    if any(_could_lead_outside(source) or _could_lead_outside(target) for source, target in moves):
        return []
    return [(work_folder.parent / source, work_folder.parent / target) for source, target in moves]


def _could_lead_outside(path: Path) -> bool:
    """Say whether a path that should be relative to a folder could lead out of that folder."""
    return bool(path.anchor) or ".." in path.parts


def _move_without_replacing(draft: Path, path: Path) -> None:
    """Put a draft at a path, or raise FileExistsError if something has that path already."""
    if os.name == "nt":
        draft.rename(path)  # which never replaces a file there
        return
    try:
        path.hardlink_to(draft)  # unlike a rename, this fails if the path exists
    except OSError:
        # Either the path exists, and `touch` raises FileExistsError, or the disk has no hard links.
        # Then `touch` reserves the name, and the draft replaces that empty file.
        path.touch(0o600, exist_ok=False)
        draft.replace(path)


def _flush_to_disk(path: Path, open_flags: int) -> None:
    """Wait until a file's or a folder's contents have reached the disk."""
    descriptor = os.open(path, open_flags)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
