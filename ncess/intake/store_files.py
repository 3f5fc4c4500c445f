"""Recognising a store, the files beside it and its backups by their content."""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

_HEAD_BYTES = 72
_MEMBERS_EXAMINED = 1_000
_SQLITE, _APPLICATION_ID = b"SQLite format 3\0", slice(68, 72)
# What is written beside a SQLite file holds its pages, and doesn't say whose they are.
_WRITE_AHEAD_LOGS = (b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")
_ROLLBACK_JOURNAL = b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"
_UNREADABLE_ARCHIVE = (BadZipFile, EOFError, OSError, RuntimeError, ValueError, zlib.error)


def holds_a_store(data: bytes) -> bool:
    """Say whether a file is a store, part of one or a backup, or a zip or gzip that holds one."""
    return any(map(_starts_a_store, _heads(data)))


def _starts_a_store(head: bytes) -> bool:
    if head.startswith(_SQLITE):
        return head[_APPLICATION_ID] == b"NCES"
    if head.startswith(b"ncess backup "):
        return head.removeprefix(b"ncess backup ")[:1].isdigit()
    return head.startswith((*_WRITE_AHEAD_LOGS, _ROLLBACK_JOURNAL))


def _heads(data: bytes) -> Iterator[bytes]:
    """Yield the first bytes of a file, and of each file within it that can be read."""
    yield data[:_HEAD_BYTES]
    with suppress(*_UNREADABLE_ARCHIVE):
        if data.startswith(b"\x1f\x8b"):
            with gzip.open(BytesIO(data)) as unpacked:
                yield unpacked.read(_HEAD_BYTES)
        elif data.startswith(b"PK\x03\x04"):
            yield from _heads_in_zip(data)


def _heads_in_zip(data: bytes) -> Iterator[bytes]:
    with ZipFile(BytesIO(data)) as archive:
        for member in archive.infolist()[:_MEMBERS_EXAMINED]:
            # Other methods inflate without a bound, however little is asked for.
            if member.compress_type in (ZIP_STORED, ZIP_DEFLATED):
                with suppress(*_UNREADABLE_ARCHIVE), archive.open(member) as unpacked:
                    yield unpacked.read(_HEAD_BYTES)
