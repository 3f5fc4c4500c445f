"""Opening the files that users give ncess, and decoding them however they were saved.

Every reader opens its input here, as bytes (`open_binary`) or as text (`open_text`). The path "-"
means standard input. A file that is missing, empty, too large or not text raises a `Refusal`,
which says in plain words what is wrong and what to do.
"""

import io
import os
import sys
from codecs import BOM_UTF32_BE, BOM_UTF32_LE
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import SpooledTemporaryFile
from typing import IO

from ncess.gate.sources import note_file
from ncess.intake.decoding import CODEC, has_wide_characters
from ncess_domain.faults import Fault, Refusal

FilePath = str | os.PathLike[str]

MEGABYTE = 1_000_000
FILE_BYTES = 100 * MEGABYTE  # the default limit on a file's size
# Markdown puts this line around code, and people copy it with their data. Readers look for it.
MARKDOWN_FENCE = "```"

_STANDARD_INPUT = "-"
_PIPE_BYTES_IN_MEMORY = 64 * MEGABYTE  # The copy of a longer pipe goes to a temporary file.
_BYTES_EXAMINED = 4096  # how much of a file's start is used to judge whether it is text
_TEXT_BYTES = b"\t\n\r" + bytes(range(32, 256))  # bytes below 32 are control characters
_ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")  # The second starts an empty archive.
_SAVE_AS_A_TABLE = "Save it as CSV or XLSX."
# For each sort of file that people give by mistake: its first bytes (or a tuple of alternatives),
# the problem and the remedy.
_WRONG_FORMATS = (
    (
        _ZIP_SIGNATURES,
        "It is a zip archive or a workbook, not text.",
        "Give the text that it holds.",
    ),
    (b"\xd0\xcf\x11\xe0", "It is an old .xls workbook, or one with a password.", _SAVE_AS_A_TABLE),
    ((BOM_UTF32_LE, BOM_UTF32_BE), "It is text in UTF-32.", "Save it again as UTF-8."),
    (b"\x1f\x8b", "It is compressed with gzip.", "Unpack it first."),
    (b"%PDF-", "It is a PDF document.", "Give the data that it was made from."),
    (b"{\\rtf", "It is a rich text (RTF) document.", "Save it as plain text."),
)


def file_name(path: FilePath) -> str:
    """Return what a message calls this file. Bytes of its name that aren't text become "?"."""
    name = "standard input" if path == _STANDARD_INPUT else os.fspath(path)
    return name.encode(errors="replace").decode()


@contextmanager
def open_binary(path: FilePath, limit: int = FILE_BYTES) -> Iterator[IO[bytes]]:
    """Open a file as a stream that can seek. Refuse it if it is empty, or over `limit` bytes."""
    name = file_name(path)
    with ExitStack() as open_files:
        try:
            note_file(path)  # so that no output of this command can overwrite its input
            stream = _open_seekable(path, limit, open_files)
            size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
        except (OSError, ValueError) as error:  # a path with a NUL in it raises ValueError
            problem, remedy = _explain_open_error(error)
            raise Refusal(Fault(problem, remedy, file=name)) from None
        if size > limit:
            problem = f"It is larger than the limit of {limit / MEGABYTE:,g} MB."
            raise Refusal(Fault(problem, "Split it into smaller files.", file=name))
        if size == 0:
            raise Refusal(Fault("It is empty.", "Check that it was saved.", file=name))
        yield stream


def _open_seekable(path: FilePath, limit: int, open_files: ExitStack) -> IO[bytes]:
    """Open a file, or a copy of it if it is a pipe. `open_files` closes whatever is opened."""
    if path == _STANDARD_INPUT:
        if sys.stdin is None:
            raise OSError("it is closed")  # the message becomes "It can't be read: it is closed."
        return _copy_of_pipe(sys.stdin.buffer, limit, open_files)
    if Path(path).is_dir():  # Windows would call this a lack of permission.
        raise IsADirectoryError
    stream = open_files.enter_context(Path(path).open("rb"))  # noqa: SIM115
    # A device may claim to be seekable and empty, and still have bytes to give.
    if not stream.seekable() or stream.seek(0, os.SEEK_END) == 0:
        return _copy_of_pipe(stream, limit, open_files)
    return stream


def _copy_of_pipe(pipe: IO[bytes], limit: int, open_files: ExitStack) -> IO[bytes]:
    """Copy a stream that can be read only once, stopping as soon as the copy exceeds the limit.

    The caller sees the excess in the copy's size, and refuses the file.
    """
    copy = open_files.enter_context(SpooledTemporaryFile(_PIPE_BYTES_IN_MEMORY))  # noqa: SIM115
    while copy.tell() <= limit:
        chunk = pipe.read(MEGABYTE)
        if not chunk:
            break
        copy.write(chunk)
    return copy


def _explain_open_error(error: Exception) -> tuple[str, str]:
    """Return the problem and the remedy for an error in opening a file."""
    match error:
        case FileNotFoundError() | NotADirectoryError():
            return "There is no such file.", "Check its name and folder."
        case IsADirectoryError():
            return "It is a folder, not a file.", "Name the files in it."
        case PermissionError():
            return "You may not read it.", "Check its permissions, and that no program locks it."
    reason = getattr(error, "strerror", None) or error
    return f"It can't be read: {reason}.", "Check the file."


def is_zip(stream: IO[bytes]) -> bool:
    """Say whether a stream holds a zip archive, as an XLSX workbook does, and rewind it."""
    return _first_bytes(stream, count=4) in _ZIP_SIGNATURES


def _first_bytes(stream: IO[bytes], count: int) -> bytes:
    """Return the first bytes of a stream, and leave the stream at its start."""
    stream.seek(0)
    start = stream.read(count)
    stream.seek(0)
    return start


@contextmanager
def open_text(path: FilePath, limit: int = FILE_BYTES) -> Iterator[IO[str]]:
    """Open a file as a stream of text, in whichever encoding it was saved."""
    with open_binary(path, limit) as stream, as_text(stream, file_name(path)) as text:
        yield text


@contextmanager
def as_text(stream: IO[bytes], name: str) -> Iterator[IO[str]]:
    """Decode a seekable stream as it is read, with every line ending made a line feed.

    Refuse it at once if it doesn't start as text, or later if the caller reads undecodable bytes.
    """
    _refuse_unless_text(_first_bytes(stream, _BYTES_EXAMINED), name)
    # CODEC names ncess's own codec, which tells UTF-8, UTF-16 and Windows-1252 apart as it reads.
    text = io.TextIOWrapper(stream, CODEC)
    try:
        yield text
    except UnicodeDecodeError:
        raise undecodable_refusal(name) from None
    finally:
        if not stream.closed:
            text.detach()  # or the wrapper would close the stream, which belongs to the caller


def _refuse_unless_text(start: bytes, name: str) -> None:
    """Refuse a file whose first bytes show that it isn't text in an encoding that ncess reads."""
    for signature, problem, remedy in _WRONG_FORMATS:
        if start.startswith(signature):
            raise Refusal(Fault(problem, remedy, file=name))
    if b"\0" not in start or has_wide_characters(start):  # UTF-16 is full of zero bytes.
        return
    # It has a zero byte (NUL), and is refused. Work out which message fits.
    without_nuls = start.replace(b"\0", b"")
    other_control_bytes = without_nuls.translate(None, delete=_TEXT_BYTES)  # all that isn't text
    if without_nuls and not other_control_bytes:  # It is text, with a stray NUL.
        line = start.count(b"\n", 0, start.index(b"\0")) + 1
        raise Refusal(Fault("It holds a NUL, which text can't.", "Delete it.", name, line))
    raise Refusal(Fault("It holds binary data, not text.", _SAVE_AS_A_TABLE, file=name))


def whole_text(text: IO[str], name: str, language: str, remedy: str) -> str:
    """Read a whole document into memory, and refuse it if it has over FILE_BYTES characters.

    A caller may have opened the file with a higher limit, expecting a format that is read a line at
    a time. `language` names the format in the message, such as "XML".
    """
    chunks = []
    length = 0
    while chunk := text.read(MEGABYTE):
        length += len(chunk)
        if length > FILE_BYTES:
            megabytes = FILE_BYTES / MEGABYTE
            problem = f"It is larger than the limit of {megabytes:,g} MB for {language}."
            raise Refusal(Fault(problem, remedy, name))
        chunks.append(chunk)
    return "".join(chunks)


def markdown_fence_fault(file: str, line: int) -> Fault:
    """Return the fault for a line of backticks that was pasted in with the data."""
    problem = f"This line is a Markdown fence ({MARKDOWN_FENCE}), which was copied with the data."
    return Fault(problem, f"Delete each line that starts with {MARKDOWN_FENCE}.", file, line)


def undecodable_refusal(name: str) -> Refusal:
    """Return the refusal of a file in which some bytes aren't valid in its encoding."""
    problem = "It is damaged, or isn't all in one of UTF-8, UTF-16 and Windows-1252."
    return Refusal(Fault(problem, "Save it again as UTF-8.", file=name))
