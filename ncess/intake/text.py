"""Opening the files that people give us, and decoding them however they were saved."""

import io
import os
import sys
from codecs import BOM_UTF32_BE, BOM_UTF32_LE
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from ncess.gate.sources import note_file
from ncess.intake.decoding import CODEC, has_wide_characters
from ncess_domain.faults import Fault, Refusal

FilePath = str | os.PathLike[str]

MEGABYTE = 1_000_000
FILE_BYTES = 100 * MEGABYTE
FENCE = "```"  # what Markdown puts round code, and people copy with it
_HEAD = 4096
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_TEXT_BYTES = b"\t\n\r" + bytes(range(32, 256))
_SAVE_AS = "Save it as CSV or XLSX."
_NOT_TEXT = (
    (_ZIP, "It is a zip archive or a workbook, not text.", "Give the text that it holds."),
    (b"\xd0\xcf\x11\xe0", "It is an old .xls workbook, or one with a password.", _SAVE_AS),
    ((BOM_UTF32_LE, BOM_UTF32_BE), "It is text in UTF-32.", "Save it again as UTF-8."),
    (b"\x1f\x8b", "It is compressed with gzip.", "Unpack it first."),
    (b"%PDF-", "It is a PDF document.", "Give the data that it was made from."),
    (b"{\\rtf", "It is a rich text (RTF) document.", "Save it as plain text."),
)


def file_name(path: FilePath) -> str:
    """What a message calls this file. Bytes of its name that aren't text become `?`."""
    name = "standard input" if path == "-" else os.fspath(path)
    return name.encode(errors="replace").decode()


@contextmanager
def open_binary(path: FilePath, limit: int = FILE_BYTES) -> Iterator[IO[bytes]]:
    """A file, or standard input for "-", as a stream that can seek and isn't empty."""
    name = file_name(path)
    with ExitStack() as stack:
        try:
            note_file(path)
            stream = _standard_input() if path == "-" else stack.enter_context(_open(path))
            if path == "-" or not stream.seekable() or not stream.seek(0, os.SEEK_END):
                stream = _spool(stream, limit, stack)
            size = stream.seek(0, os.SEEK_END)
            stream.seek(0)
        except (OSError, ValueError) as error:
            raise Refusal(Fault(*_cannot_open(error), file=name)) from None
        if size > limit:
            problem = f"It is larger than the limit of {limit / MEGABYTE:,g} MB."
            raise Refusal(Fault(problem, "Split it into smaller files.", file=name))
        if not size:
            raise Refusal(Fault("It is empty.", "Check that it was saved.", file=name))
        yield stream


def _open(path: FilePath) -> IO[bytes]:
    if Path(path).is_dir():  # Windows would call this a lack of permission
        raise IsADirectoryError
    return Path(path).open("rb")


def _standard_input() -> IO[bytes]:
    if sys.stdin is None:
        raise OSError("it is closed")
    return sys.stdin.buffer


def _spool(pipe: IO[bytes], limit: int, stack: ExitStack) -> IO[bytes]:
    """A copy of what can be read only once, cut off just past the limit."""
    from tempfile import SpooledTemporaryFile

    copy = stack.enter_context(SpooledTemporaryFile(64 * MEGABYTE))  # noqa: SIM115
    while copy.tell() <= limit and (chunk := pipe.read(MEGABYTE)):
        copy.write(chunk)
    return copy


def _cannot_open(error: Exception) -> tuple[str, str]:
    match error:
        case FileNotFoundError() | NotADirectoryError():
            return "There is no such file.", "Check its name and folder."
        case IsADirectoryError():
            return "It is a folder, not a file.", "Name the files in it."
        case PermissionError():
            return "You may not read it.", "Check its permissions, and that no program locks it."
    return f"It can't be read: {getattr(error, 'strerror', None) or error}.", "Check the file."


def markdown_fence(file: str, line: int) -> Fault:
    problem = f"This line is a Markdown fence ({FENCE}), which was copied with the data."
    return Fault(problem, f"Delete each line that starts with {FENCE}.", file, line)


def peek(stream: IO[bytes], size: int = _HEAD) -> bytes:
    """The first bytes of a stream, which is left at its start."""
    stream.seek(0)
    head = stream.read(size)
    stream.seek(0)
    return head


def is_zip(stream: IO[bytes]) -> bool:
    """Whether it is a zip archive, as an XLSX workbook is."""
    return peek(stream, 4) in _ZIP


@contextmanager
def as_text(stream: IO[bytes], name: str) -> Iterator[IO[str]]:
    """Decode a seekable stream as it is read, with every line end made "\\n"."""
    _check_is_text(peek(stream), name)
    text = io.TextIOWrapper(stream, CODEC)
    try:
        yield text
    except UnicodeDecodeError:
        raise undecodable(name) from None
    finally:
        if not stream.closed:
            text.detach()  # the stream stays its owner's to close


@contextmanager
def open_text(path: FilePath, limit: int = FILE_BYTES) -> Iterator[IO[str]]:
    """A file's lines, without holding them all."""
    with open_binary(path, limit) as stream, as_text(stream, file_name(path)) as text:
        yield text


def whole_text(text: IO[str], name: str, language: str, remedy: str) -> str:
    """Read a document that has to be held whole, from a file that may be larger than one can be."""
    parts, length = [], 0
    while part := text.read(MEGABYTE):
        length += len(part)
        if length > FILE_BYTES:
            problem = (
                f"It is larger than the limit of {FILE_BYTES / MEGABYTE:,g} MB for {language}."
            )
            raise Refusal(Fault(problem, remedy, name))
        parts.append(part)
    return "".join(parts)


def _check_is_text(head: bytes, name: str) -> None:
    for signature, problem, remedy in _NOT_TEXT:
        if head.startswith(signature):
            raise Refusal(Fault(problem, remedy, file=name))
    if b"\0" not in head or has_wide_characters(head):
        return
    if not head.translate(None, _TEXT_BYTES).strip(b"\0") and head.strip(b"\0"):
        line = head.count(b"\n", 0, head.index(0)) + 1
        raise Refusal(Fault("It holds a NUL, which text can't.", "Delete it.", name, line))
    raise Refusal(Fault("It holds binary data, not text.", _SAVE_AS, file=name))


def undecodable(name: str) -> Refusal:
    """Return the refusal of a file in which some bytes aren't text."""
    problem = "It is damaged, or isn't all in one of UTF-8, UTF-16 and Windows-1252."
    return Refusal(Fault(problem, "Save it again as UTF-8.", file=name))
