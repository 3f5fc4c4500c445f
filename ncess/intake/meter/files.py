"""Finding the readings in a file: NEM12 or a table, as text, a workbook, a zip or aseXML."""

import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from ncess.intake.meter.arrivals import Arrivals
from ncess.intake.meter.columns import Headers
from ncess.intake.meter.dialects import joined, nem12_delimiter, plain_lines
from ncess.intake.meter.layout import MeterLayout
from ncess.intake.meter.nem12 import read_nem12
from ncess.intake.meter.notes import TooManyFaults
from ncess.intake.meter.table import Setting, TableReader
from ncess.intake.spelling import quoted
from ncess.intake.tables import TITLE_ROWS, Row, Table, tables_in, text_table
from ncess.intake.text import (
    FILE_BYTES,
    MEGABYTE,
    FilePath,
    as_text,
    file_name,
    is_zip,
    open_binary,
)
from ncess_domain.faults import Fault, Refusal

METER_FILE_BYTES = 2000 * MEGABYTE  # as given, and unpacked
PACKING_RATIO = 500  # days of zeros pack about 200 to 1, and zip bombs about 1,000 to 1
ZIP_MEMBERS = 20_000
ZIP_DEPTH = 3
LINE_CHARACTERS = 100_000

_DOCUMENTS = {".doc", ".docx", ".gif", ".htm", ".html", ".jpg", ".md", ".pdf", ".png", ".rtf"}
_NOT_READINGS = "It doesn't hold readings, and is passed over."
_ZIP_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    NotImplementedError,
    OSError,
    ValueError,
)

Progress = Callable[[int, int], None]


class GivenFile(NamedTuple):
    name: str
    digest: str


def read_files(
    paths: Iterable[FilePath],
    layout: MeterLayout,
    setting: Setting,
    arrivals: Arrivals,
    progress: Progress | None = None,
) -> list[GivenFile]:
    """Read every file into `arrivals`, or refuse with the faults of them all."""
    sizes = [(path, _size(path)) for path in paths]
    total, done = sum(size for _, size in sizes), 0
    report = progress or (lambda done, total: None)
    given = []
    for number, (path, size) in enumerate(sizes):
        arrivals.file = number
        try:
            with open_binary(path, METER_FILE_BYTES) as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
                given.append(GivenFile(file_name(path), digest))
                arrivals.on_progress = _reporter(report, stream, done, size, total)
                _File(layout, setting, arrivals, stream.tell()).read_all(stream, file_name(path))
        except TooManyFaults:
            raise
        except Refusal as refusal:
            arrivals.notes.fault(*refusal.faults)
        done += size
        report(done, total)
    arrivals.notes.refuse_if_faulty()
    return given


def _size(path: FilePath) -> int:
    with suppress(OSError, ValueError):  # opening it will say what is wrong
        return Path(path).stat().st_size
    return 0


def _reporter(
    report: Progress, stream: IO[bytes], before: int, size: int, total: int
) -> Callable[[], None]:
    return lambda: report(before + min(size, stream.tell()), total)


class _File:
    def __init__(self, layout: MeterLayout, setting: Setting, arrivals: Arrivals, size: int):
        self.layout, self.setting, self.arrivals = layout, setting, arrivals
        self.notes = arrivals.notes
        self.headers = Headers(layout, setting.temperatures)
        self.room = min(METER_FILE_BYTES, 20 * MEGABYTE + PACKING_RATIO * size)
        self.members = 0

    def read_all(self, stream: IO[bytes], name: str) -> None:
        before = self.arrivals.rows_read
        self.read(stream, name, depth=0)
        if self.arrivals.rows_read == before and not self.notes.faulty:
            remedy = "Check that it is the right file, and that the right dates were asked for."
            raise Refusal(Fault("It is empty of readings.", remedy, name))

    def read(self, stream: IO[bytes], name: str, depth: int) -> None:
        if not is_zip(stream):
            with as_text(stream, name) as text:
                self.read_text(text, name, zipped=depth > 0)
            return
        try:
            with zipfile.ZipFile(stream) as archive:
                if "xl/workbook.xml" in archive.namelist():
                    self.read_workbook(stream, name)
                else:
                    self.read_archive(archive, name, depth + 1)
        except _ZIP_ERRORS as error:
            problem = "It is a damaged zip archive, or one packed in a way that can't be read."
            raise Refusal(Fault(problem, "Unpack it, or ask for it again.", name)) from error

    def read_archive(self, archive: zipfile.ZipFile, name: str, depth: int) -> None:
        members = archive.infolist()
        self.members += len(members)
        self.room -= sum(member.file_size for member in members)  # no more than this is yielded
        if self.room < 0 or self.members > ZIP_MEMBERS or depth > ZIP_DEPTH:
            problem = (
                f"It is past the limit for a zip archive: {ZIP_MEMBERS:,} files, {ZIP_DEPTH} deep, "
                f"that unpack to {METER_FILE_BYTES // MEGABYTE:,} MB or {PACKING_RATIO} times "
                "its size."
            )
            raise Refusal(Fault(problem, "Unpack it, and import its files.", name))
        for member in members:
            path = PurePosixPath(member.filename)
            label = f"{name} [{quoted(member.filename)[1:-1]}]"
            hidden = path.name.startswith(".") or "__MACOSX" in path.parts
            if hidden or member.filename.endswith("/"):
                continue
            if path.suffix.lower() in _DOCUMENTS or not member.file_size:
                self.notes.warn(_NOT_READINGS, label)
            elif member.flag_bits & 1:
                raise Refusal(Fault("It has a password.", "Unpack it first.", label))
            else:
                with archive.open(member) as stream:
                    self.read(_rewindable(stream, member.file_size), label, depth)

    def read_text(self, text: IO[str], name: str, zipped: bool) -> None:
        opening = text.read(1000)
        text.seek(0)
        if opening.lstrip().startswith("<"):
            from ncess.intake.meter.asexml import interval_data

            for line, data in interval_data(text, name):
                self.read_nem12(plain_lines(_lines(data, name, line), ",", line), name)
            return
        lines = _lines(text, name)
        top = list(islice(lines, TITLE_ROWS))
        if delimiter := nem12_delimiter(top):
            self.read_nem12(plain_lines(chain(top, lines), delimiter), name)
            return
        try:
            table = text_table(chain(top, lines), name, self.headers.is_header, self.headers.wanted)
        except Refusal:
            if not (zipped and name.lower().endswith(".txt]")):
                raise
            self.notes.warn(_NOT_READINGS, name)
        else:
            self.read_table(table)

    def read_workbook(self, stream: IO[bytes], name: str) -> None:
        from ncess.intake.workbooks import read_sheets

        is_nem12 = False
        for sheet in read_sheets(stream, name):
            top = list(islice(sheet.rows, TITLE_ROWS))
            if nem12_delimiter(text for _, text in _as_lines(top)):
                is_nem12 = True
                self.read_nem12(_as_lines(chain(top, sheet.rows)), sheet.name)
            elif is_nem12 and top:
                self.notes.warn("The sheet isn't NEM12, and is passed over.", sheet.name)
        if not is_nem12:
            for table in tables_in(stream, name, self.headers.is_header, self.headers.wanted):
                self.read_table(table)

    def read_nem12(self, lines: Iterable[tuple[int, str]], name: str) -> None:
        if self.setting.temperatures:
            problem = "It is a NEM12 meter file, not a table of temperatures."
            raise Refusal(Fault(problem, "Import it with ncess import meter.", name))
        if any(flag for field, flag in vars(self.layout).items() if field != "zone"):
            self.notes.warn("NEM12 says its own layout, so no flag but --zone applies.", name)
        read_nem12(lines, name, self.arrivals, self.setting.shift)

    def read_table(self, table: Table) -> None:
        columns = self.headers.read(table, self.notes)
        if not self.layout.zone and {"utc", "gmt"} & set(table.columns[columns.time].split("_")):
            text = "The header says UTC, but a time without an offset is read as market time."
            self.notes.warn(f"{text} Give --zone UTC.", table.file, table.line)
        TableReader(table, columns, self.setting, self.arrivals).read()


def _rewindable(member: IO[bytes], size: int) -> IO[bytes]:
    """An archive is read out of order, and each step back in a member unpacks it afresh."""
    return io.BytesIO(member.read()) if size <= FILE_BYTES and is_zip(member) else member


def _lines(text: IO[str], name: str, first: int = 1) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(LINE_CHARACTERS + 1), ""), first):
        if len(line) > LINE_CHARACTERS:
            problem = f"The line is longer than the limit of {LINE_CHARACTERS:,} characters."
            raise Refusal(Fault(problem, "Check that it is a meter file.", name, number))
        yield line


def _as_lines(rows: Iterable[Row]) -> Iterator[tuple[int, str]]:
    return ((line, joined(_as_texts(cells))) for line, cells in rows)


def _as_texts(cells: Sequence[object]) -> list[str]:
    return ["" if cell is None else str(cell).removesuffix(".0") for cell in cells]
