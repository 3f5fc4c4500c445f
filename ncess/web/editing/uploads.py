"""Keeps uploaded files until they are recorded, so that nobody has to attach one twice.

Each file has a temporary folder to itself, which only the server's user can read. It is removed
when the file is recorded or abandoned, or the server stops. A form refers to the file by a random
token. A file's name comes from the browser, so it is made safe before it is used.
"""

import os
import re
import secrets
import shutil
import time
import weakref
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir, mkdtemp
from threading import Lock
from typing import IO, NamedTuple

from ncess.intake.meter.files import METER_FILE_BYTES
from ncess.intake.text import MEGABYTE
from ncess_domain.faults import Fault, Refusal

KEPT_SECONDS = 12 * 60 * 60  # since a file was last used
MOST_BYTES_KEPT = 3 * METER_FILE_BYTES  # of all users' files; the oldest make room

_FOLDER_PREFIX = "ncess-upload-"
_FORBIDDEN_IN_A_NAME = re.compile(r'[:*?"<>|]')  # by Windows
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)\w) *(\.|$)", re.I)
_LONGEST_NAME_BYTES = 100  # which is also within the limit on an attachment's name
_LONGEST_EXTENSION = 10


class Upload(NamedTuple):
    """An upload is a file that a user sent through one field of a form."""

    token: str
    field: str  # the name of the form's input
    path: Path  # where the server keeps it; its last part is the file's name
    user: str
    size: int  # in bytes

    @property
    def name(self) -> str:
        """Return the file's name, as it is shown and recorded."""
        return self.path.name


class Uploads:
    """Holds the files that users have uploaded and not yet recorded. Threads may share it."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._last_used: dict[Upload, float] = {}  # the least recently used first
        self._remove_all = weakref.finalize(self, _remove_folders, self._last_used)
        for folder in Path(gettempdir()).glob(f"{_FOLDER_PREFIX}*"):
            with suppress(OSError):  # it may be another user's, or have just gone
                if time.time() - folder.stat().st_mtime > KEPT_SECONDS:
                    shutil.rmtree(folder)  # which a server left behind when it was killed

    def close(self) -> None:
        """Remove every file."""
        self._remove_all()

    def keep(self, field: str, sent_name: str, content: IO[bytes], user: str, limit: int) -> Upload:
        """Keep a file, or refuse one that is over `limit` bytes or that there is no room for."""
        name = safe_name(sent_name)
        size = content.seek(0, os.SEEK_END)
        if size > limit:
            problem = f"{name} is larger than the limit of {limit / MEGABYTE:,g} MB."
            raise Refusal(Fault(problem, "Compress it, or split it.", field=field))
        self.remove_old(room_for=size)
        content.seek(0)
        try:
            with ExitStack() as on_failure:
                folder = mkdtemp(prefix=_FOLDER_PREFIX)
                on_failure.callback(shutil.rmtree, folder, ignore_errors=True)
                upload = Upload(secrets.token_hex(16), field, Path(folder, name), user, size)
                with upload.path.open("xb") as file:
                    shutil.copyfileobj(content, file)
                on_failure.pop_all()
        except OSError as error:
            problem = f"The server couldn't keep {name}: {error.strerror}."
            remedy = "Ask whoever looks after it to make room, and then attach the file again."
            raise Refusal(Fault(problem, remedy, field=field)) from None
        with self._lock:
            self._last_used[upload] = time.monotonic()
        return upload

    def find(self, token: str, user: str) -> Upload | None:
        """Return a user's own upload, or None if it is no longer kept."""
        with self._lock:
            for upload in self._last_used:
                if (upload.token, upload.user) == (token, user) and upload.path.is_file():
                    del self._last_used[upload]
                    self._last_used[upload] = time.monotonic()
                    os.utime(upload.path.parent)  # so that a server that starts now leaves it alone
                    return upload
        return None

    def remove(self, uploads: Iterable[Upload]) -> None:
        """Remove some files."""
        for upload in uploads:
            with self._lock:
                self._last_used.pop(upload, None)
            _remove_folders([upload])

    def remove_old(self, room_for: int = 0) -> None:
        """Remove the files that were abandoned, and the oldest others if room is needed."""
        with self._lock:
            last_used = dict(self._last_used)
        total_bytes = room_for + sum(upload.size for upload in last_used)
        for upload, used_at in last_used.items():
            if time.monotonic() - used_at > KEPT_SECONDS or total_bytes > MOST_BYTES_KEPT:
                self.remove([upload])
                total_bytes -= upload.size


def scratch_folder() -> TemporaryDirectory[str]:
    """Return a private folder for copies of uploads, which messages leave out as they do theirs."""
    return TemporaryDirectory(prefix=_FOLDER_PREFIX, ignore_cleanup_errors=True)


def without_folders(message: str) -> str:
    """Return a message in which each upload's path is cut down to the file's name."""
    start = re.escape(str(Path(gettempdir(), _FOLDER_PREFIX)))
    return re.sub(rf"{start}\w+{re.escape(os.sep)}", "", message)


def _remove_folders(uploads: Iterable[Upload]) -> None:
    for upload in list(uploads):
        shutil.rmtree(upload.path.parent, ignore_errors=True)


def safe_name(sent_name: str) -> str:
    """Return the last part of a name that a browser sent, as a name that any system can create."""
    name = re.split(r"[/\\]", sent_name)[-1]
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    name = " ".join(_FORBIDDEN_IN_A_NAME.sub("-", name).split()).rstrip(". ") or "file"
    if _WINDOWS_DEVICE.match(name):
        name = f"_{name}"
    extension = name[name.rfind(".") :] if "." in name[-_LONGEST_EXTENSION:] else ""
    room = _LONGEST_NAME_BYTES - len(extension.encode())
    stem = name.removesuffix(extension).encode()[:room].decode(errors="ignore")
    return (stem + extension).rstrip(". ") or "file"
