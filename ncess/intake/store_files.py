"""Recognising one of ncess's own databases ("stores") by its content, whatever it is named.

A store holds every contract, and an attachment may be handed on to other people. So the reader of
attachments calls `holds_a_store`, and refuses to attach a store, a backup of one, or the files that
SQLite keeps beside one.
"""

import gzip
import zlib
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

# Each sort of file starts with a signature of its own.
_SQLITE_SIGNATURE = b"SQLite format 3\0"
_BACKUP_SIGNATURE = b"ncess backup "  # The number of the backup's format follows it.
_GZIP_SIGNATURE = b"\x1f\x8b"
_ZIP_SIGNATURE = b"PK\x03\x04"
# SQLite's logs don't say which program owns their database, so every such log is refused.
_WRITE_AHEAD_LOG_SIGNATURES = (b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83")
_ROLLBACK_JOURNAL_SIGNATURE = b"\xd9\xd5\x05\xf9\x20\xa1\x63\xd7"

_APPLICATION_ID_BYTES = slice(68, 72)  # where SQLite's header says which program owns the file
_OUR_APPLICATION_ID = b"NCES"
_HEADER_LENGTH = _APPLICATION_ID_BYTES.stop  # Every test needs at most this many bytes.
_MOST_ZIP_MEMBERS = 1_000  # so that a zip of countless files can't stall the check
_ARCHIVE_ERRORS = (BadZipFile, EOFError, OSError, RuntimeError, ValueError, zlib.error)


def holds_a_store(data: bytes) -> bool:
    """Say whether a file is a store, a log or backup of one, or a zip or gzip of any of those."""
    return any(_is_store_header(header) for header in _file_headers(data))


def _is_store_header(header: bytes) -> bool:
    """Say whether these are the first bytes of a store, a backup or one of SQLite's logs."""
    if header.startswith(_SQLITE_SIGNATURE):
        return header[_APPLICATION_ID_BYTES] == _OUR_APPLICATION_ID
    if header.startswith(_BACKUP_SIGNATURE):
        # Requiring a digit keeps a text that merely starts "ncess backup " from matching.
        return header.removeprefix(_BACKUP_SIGNATURE)[:1].isdigit()
    return header.startswith((*_WRITE_AHEAD_LOG_SIGNATURES, _ROLLBACK_JOURNAL_SIGNATURE))


def _file_headers(data: bytes) -> Iterator[bytes]:
    """Yield the first bytes of a file and, if it is an archive, of each readable file in it."""
    yield data[:_HEADER_LENGTH]
    with suppress(*_ARCHIVE_ERRORS):
        if data.startswith(_GZIP_SIGNATURE):
            with gzip.open(BytesIO(data)) as unpacked:
                yield unpacked.read(_HEADER_LENGTH)
        elif data.startswith(_ZIP_SIGNATURE):
            yield from _zip_member_headers(data)


def _zip_member_headers(data: bytes) -> Iterator[bytes]:
    """Yield the first bytes of each file in a zip, up to `_MOST_ZIP_MEMBERS`.

    Skip a file that is damaged, encrypted, or compressed by any method but deflate.
    """
    with ZipFile(BytesIO(data)) as archive:
        for member in archive.infolist()[:_MOST_ZIP_MEMBERS]:
            # Skip bzip2 and LZMA. Python unpacks them with no limit on size, even to read a few
            # bytes, so a zip bomb could exhaust memory.
            if member.compress_type in (ZIP_STORED, ZIP_DEFLATED):
                with suppress(*_ARCHIVE_ERRORS), archive.open(member) as unpacked:
                    yield unpacked.read(_HEADER_LENGTH)
