"""Files that are built aside and then moved into place, so that a crash can't leave half of one."""

import json
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

NO_ROOM = "Check that its folder exists, may be written to and has room, and that it isn't open."
WORKSPACES = f".ncess-{'[0-9a-f]' * 8}.part"

# On Windows, mode 0o700 would replace the access list that the folder should inherit.
PRIVATE_FOLDER = 0o777 if os.name == "nt" else 0o700
_LOCK, _MOVES = "lock", "moves"

Move = tuple[Path, Path]  # from, and to


@contextmanager
def drafted(path: Path, *, replace: bool) -> Iterator[Path]:
    """Yield a file to fill, which then becomes `path`.

    Unless `replace`, raises FileExistsError if there is something at that path by then.
    """
    with workspace(path.parent) as aside:
        draft = aside / "new"
        draft.touch(exist_ok=False)
        yield draft
        _flush(draft, os.O_RDWR)
        if replace:
            draft.replace(path)
        else:
            _claim(draft, path)
        with suppress(OSError):  # not every system can flush a folder
            _flush(path.parent, os.O_RDONLY)


@contextmanager
def workspace(folder: Path) -> Iterator[Path]:
    """Yield a hidden, private folder within `folder`. If we are killed, `tidy` removes it."""
    tidy(folder)
    while True:
        aside = folder / workspace_name()
        aside.mkdir(PRIVATE_FOLDER)
        try:
            lock = os.open(aside / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        except FileNotFoundError:  # another run has just taken it for abandoned
            continue
        except OSError:
            aside.rmdir()
            raise
        try:
            _take_lock(lock, wait=True)
            if (aside / _LOCK).exists():
                yield aside
                return
        finally:
            with suppress(OSError):  # what can't be cleared now is left for the next run
                _clear(aside)
            os.close(lock)
            with suppress(OSError):
                (aside / _LOCK).unlink()
                aside.rmdir()


def workspace_name() -> str:
    return f".ncess-{os.urandom(4).hex()}.part"


def move_together(aside: Path, moves: Sequence[Move]) -> None:
    """Make moves within a workspace's folder. Unless the last is made, all are undone later."""
    plan = [[str(path.relative_to(aside.parent)) for path in move] for move in moves]
    (aside / _MOVES).write_text(json.dumps(plan), encoding="utf-8")
    for source, target in moves:
        source.rename(target)


def tidy(folder: Path) -> None:
    """Undo and remove what killed runs left in a folder, and leave live runs alone."""
    with suppress(OSError):
        for aside in [*folder.glob(WORKSPACES)]:
            with suppress(OSError):
                _remove_if_abandoned(aside)


def may_write(file: Path) -> bool:
    """Tell whether we may write to a file, without opening it where that would drop its locks."""
    if not (allowed := os.access(file, os.W_OK)) or os.name != "nt":
        return allowed
    try:  # on Windows, `os.access` ignores access lists
        os.close(os.open(file, os.O_RDWR))
    except OSError:
        return False
    return True


def _remove_if_abandoned(aside: Path) -> None:
    status = aside.lstat()
    if not stat.S_ISDIR(status.st_mode):
        return
    if sys.platform != "win32" and status.st_uid != os.geteuid():
        return  # another user's list of moves isn't to be trusted
    names = [path.name for path in aside.iterdir()]
    with ExitStack() as stack:
        if _LOCK in names and os.name == "nt":
            (aside / _LOCK).unlink()  # Windows refuses this while its run has it open
        elif _LOCK in names:
            lock = os.open(aside / _LOCK, os.O_RDWR)
            stack.callback(os.close, lock)
            if not _take_lock(lock, wait=False):
                return
        if names:  # an empty one may be a live run's, which is about to make its lock
            _clear(aside)
            (aside / _LOCK).unlink(missing_ok=True)
        aside.rmdir()


def _take_lock(descriptor: int, *, wait: bool) -> bool:
    """Lock a file until it is closed. Return False if it is held, or the disk has no locks."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _clear(aside: Path) -> None:
    """Undo a workspace's unfinished moves, and then delete all that it holds but its lock."""
    moves = _planned_moves(aside)
    if moves and os.path.lexists(moves[-1][0]):
        for source, target in reversed(moves):
            if os.path.lexists(target) and not os.path.lexists(source):
                target.rename(source)
    (aside / _MOVES).unlink(missing_ok=True)
    for path in [*aside.iterdir()]:
        if path.is_dir() and not path.is_symlink():
            _remove_folder(path)
        elif path.name != _LOCK:
            path.unlink()


def _remove_folder(folder: Path) -> None:
    try:
        shutil.rmtree(folder)
    except PermissionError:  # someone had made parts of it read-only
        for path in (folder, *folder.rglob("*")):
            if not path.is_symlink() and (os.name == "nt" or path.is_dir()):
                path.chmod(stat.S_IRWXU)
        shutil.rmtree(folder)


def _planned_moves(aside: Path) -> list[Move]:
    try:
        plan = json.loads((aside / _MOVES).read_bytes())
        moves = [(Path(source), Path(target)) for source, target in plan]
    except (FileNotFoundError, ValueError, TypeError):  # no move precedes a whole plan
        return []
    if any(path.anchor or ".." in path.parts for move in moves for path in move):
        return []
    return [(aside.parent / source, aside.parent / target) for source, target in moves]


def _claim(draft: Path, path: Path) -> None:
    if os.name == "nt":
        draft.rename(path)  # which never replaces a file there
        return
    try:
        path.hardlink_to(draft)
    except OSError:  # the name is taken, which `touch` finds too, or the disk has no links
        path.touch(0o600, exist_ok=False)
        draft.replace(path)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
