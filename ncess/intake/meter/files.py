"""Opening a file of readings: NEM12 or tables, as text, a workbook, a zip, XML or JSON."""

import hashlib
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from ncess.intake import tables
from ncess.intake.cells import SheetRow
from ncess.intake.meter import exports
from ncess.intake.meter.batches import (
    UNNAMED,
    Batch,
    Chunker,
    batched,
    filled_in,
    lines_of,
    text_batches,
    with_unnamed,
)
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.dialects import joined, nem12_delimiter, plain_lines
from ncess.intake.meter.headers import Headers, days_in, times_in
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import IGNORE, Layout, Way, stated
from ncess.intake.meter.market_time import fixed_shift
from ncess.intake.meter.nem12 import read_nem12
from ncess.intake.meter.notes import TooManyFaults
from ncess.intake.meter.records import LayoutRecord
from ncess.intake.meter.stages import import_table
from ncess.intake.meter.table import load_table
from ncess.intake.spelling import key, quoted, tidy
from ncess.intake.tables import TITLE_ROWS, IsHeader, Row, find_header, sheet_tables
from ncess.intake.text import (
    FILE_BYTES,
    MEGABYTE,
    FilePath,
    as_text,
    file_name,
    is_zip,
    open_binary,
    whole_text,
)
from ncess_domain.faults import Fault, Refusal

METER_FILE_BYTES = 2000 * MEGABYTE  # as given, and unpacked
PACKING_RATIO = 500  # days of zeros pack about 200 to 1, and zip bombs about 1,000 to 1
ZIP_MEMBERS = 20_000
ZIP_DEPTH = 3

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


class NotReadings(Refusal):
    """Nothing in the files was NEM12, or had the header of a table of readings."""


class GivenFile(NamedTuple):
    """One file of a command, and how each table or NEM12 text in it was read."""

    name: str
    digest: str
    layouts: Sequence[LayoutRecord]


def read_files(
    paths: Iterable[FilePath],
    layout: Layout,
    setting: ImportContext,
    arrivals: IncomingReadings,
    progress: Progress | None = None,
) -> list[GivenFile]:
    """Read every file into `arrivals`, or refuse with the faults of them all."""
    sizes = [(path, _size(path)) for path in paths]
    total, done = sum(size for _, size in sizes), 0
    report = progress or (lambda done, total: None)
    files = []
    for number, (path, size) in enumerate(sizes):
        arrivals.file = number
        if arrivals.end_values:
            arrivals.end_values.file = number
        try:
            with open_binary(path, METER_FILE_BYTES) as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
                arrivals.on_progress = _reporter(report, stream, done, size, total)
                file = _File(layout, setting, arrivals, stream.tell())
                file.read_all(stream, file_name(path))
                files.append(GivenFile(file_name(path), digest, file.layouts))
        except TooManyFaults:
            raise
        except Refusal as refusal:
            if not (arrivals.recognised or len(sizes) > 1):
                raise NotReadings(*refusal.faults) from None
            arrivals.notes.fault(*refusal.faults)
        done += size
        report(done, total)
    arrivals.notes.refuse_if_faulty()
    arrivals.warn_of_absent_channels()
    return files


def _size(path: FilePath) -> int:
    with suppress(OSError, ValueError):  # opening it will say what is wrong
        return Path(path).stat().st_size
    return 0


def _reporter(
    report: Progress, stream: IO[bytes], before: int, size: int, total: int
) -> Callable[[], None]:
    return lambda: report(before + min(size, stream.tell()), total)


class _File:
    """One file of a command while it is being opened, with the room left for unpacking it."""

    def __init__(
        self, layout: Layout, setting: ImportContext, arrivals: IncomingReadings, size: int
    ):
        self.layout, self.setting, self.arrivals = layout, setting, arrivals
        self.notes = arrivals.notes
        self.headers = Headers(layout, setting.role)
        self.layouts: list[LayoutRecord] = []
        self.room = min(METER_FILE_BYTES, 20 * MEGABYTE + PACKING_RATIO * size)
        self.members = 0
        self.chunker = Chunker()

    def read_all(self, stream: IO[bytes], name: str) -> None:
        before, self.arrivals.usable = self.arrivals.all_rows_read, False
        try:
            self.read(stream, name, depth=0)
        finally:
            self.arrivals.gather_notes()
        if self.notes.faulty:
            return
        if self.arrivals.all_rows_read == before:
            remedy = "Check that it is the right file, and that the right dates were asked for."
            raise Refusal(Fault("It is empty of readings.", remedy, name))
        shown = self.arrivals.designated is None and self.arrivals.spans
        if not (self.arrivals.usable or shown):
            problem = "None of its channels is withdrawal (E) or injection (B) of active energy."
            raise Refusal(Fault(problem, "Ask for a file with those channels.", name))

    def read(self, stream: IO[bytes], name: str, depth: int) -> None:
        self.chunker.comments.clear()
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
                chunks = self.chunker.chunks(data, name, line)
                self.read_nem12(plain_lines(chunks, ",", line), name)
            return
        if exports.JSON.match(opening):
            document = whole_text(text, name, "JSON", "Split it into smaller files.")
            self.read_exported(exports.json_tables(document, name), name)
            return
        chunks = self.chunker.chunks(text, name)
        top = next(chunks, "\n")
        lines = lines_of(chain([top], chunks))
        if report := exports.REPORT.match(top):
            delimiter = report[1] or report[2]
            sections = exports.report_tables(lines, delimiter, name, lambda: self.unclosed(name))
            self.read_exported(sections, name)
        elif exports.SECTIONS.match(top) and "[$]" in top:
            self.read_exported(exports.section_tables(lines, name), name)
        elif delimiter := nem12_delimiter(top.split("\n", TITLE_ROWS)[:TITLE_ROWS]):
            self.read_nem12(plain_lines(chain([top], chunks), delimiter), name)
        elif is_header := self.header_test(top, name, zipped):
            self.read_table(*text_batches(top, chunks, name, is_header, self.headers))

    def header_test(self, top: str, name: str, zipped: bool) -> IsHeader | None:
        """Return the stricter test that finds a header in a text, or None for a zip's notes."""
        lines = [f"{line}\n" for line in lines_of([top])]
        try:
            tables.text_table(lines, name, self.headers.is_sure, self.headers.wanted)
        except Refusal:
            if zipped and name.lower().endswith(".txt]"):
                self.notes.warn(_NOT_READINGS, name)
                return None
            with suppress(Refusal):
                tables.text_table(lines, name, self.headers.is_likely, self.headers.wanted)
                return self.headers.is_likely
            raise
        return self.headers.is_sure

    def unclosed(self, name: str) -> None:
        """Refuse a C/I/D report whose last value may have lost digits, and warn of lost rows."""
        text = "No END OF REPORT row ends the file, so it may have been cut short."
        if self.chunker.ends_mid_line and not self.layout.accepts("cut-short"):
            remedy = "Get the file again. If its last row is whole, give --accept cut-short."
            raise Refusal(Fault(text, remedy, name))
        self.notes.warn(text, name)

    def read_exported(self, sections: Iterable[tables.Table], name: str) -> None:
        for section in exports.of_readings(sections, self.headers, name):
            self.read_table(section, batched(section.rows))

    def read_workbook(self, stream: IO[bytes], name: str) -> None:
        from ncess.intake.workbooks import read_sheets

        others = {}  # the top rows of each sheet that isn't NEM12
        has_nem12 = False
        for sheet in read_sheets(stream, name):
            top = list(islice(sheet.rows, TITLE_ROWS + 1))
            if nem12_delimiter(text for _, text in _as_lines(top)):
                has_nem12 = True
                rows = tables.refusing_struck(chain(top, sheet.rows), sheet.name)
                self.read_nem12(_as_lines(rows), sheet.name)
                if sheet.hidden:
                    self.notes.warn("The sheet is hidden, but is read.", sheet.name)
                self.warn_of(sheet.warnings)
            elif top:
                others[sheet.name] = top
        is_header = self.headers.is_sure
        headed = {sheet for sheet, top in others.items() if find_header(top, is_header)}
        if has_nem12:
            for passed_over in others.keys() - headed:
                self.notes.warn("The sheet isn't NEM12, and is passed over.", passed_over)
            if not headed:
                return
        elif not headed:
            is_header = self.headers.is_likely
        sheets = (
            sheet._replace(
                rows=_with_headings(
                    sheet.rows, others.get(sheet.name, []), is_header, self.headers.last_number
                )
            )
            for sheet in read_sheets(stream, name)
            if sheet.name in headed or not has_nem12
        )
        for table in sheet_tables(sheets, name, with_unnamed(is_header), self.headers.wanted):
            merges: dict[int, int] = {}
            self.read_table(table, batched(_noting_merges(table.rows, merges)), merges)

    def read_nem12(self, lines: Iterable[tuple[int, str]], name: str) -> None:
        self.arrivals.recognised = True
        if self.setting.role == "temperature":
            problem = "It is a NEM12 meter file, not a table of temperatures."
            raise Refusal(Fault(problem, "Import it with ncess import meter.", name))
        channels = self.layout.channels or {}
        ignored = sorted(suffix.upper() for suffix, way in channels.items() if way == IGNORE)
        if stated(self.layout).keys() - {"shape", "zone", "channels"} or len(ignored) < len(
            channels
        ):
            text = (
                "NEM12 says its own layout, so no flag applies but --zone and an ignored channel."
            )
            self.notes.warn(text, name)
        if (shift := fixed_shift(self.layout, self.setting.zone)) is None:
            problem = "NEM12 has the same intervals every day, so it can't follow daylight saving."
            remedy = "Give its offset, as in --zone +10:00, or no --zone if it is in market time."
            raise Refusal(Fault(problem, remedy, name))
        self.arrivals.zoned |= self.layout.zone is not None
        assumed_zone = None if self.layout.zone else self.setting.zone
        read_nem12(lines, name, self.arrivals, shift, set(ignored), assumed_zone)
        suffixes: dict[str, Way] = {suffix: IGNORE for suffix in ignored if len(suffix) == 2}
        layout = Layout(shape="nem12", zone=self.layout.zone, channels=suffixes)
        self.layouts.append(LayoutRecord(layout))

    def read_table(
        self,
        header: tables.Table,
        batches: Iterator[Batch],
        merges: Mapping[int, int] | None = None,
    ) -> None:
        """Read a table. `merges` gains the first line of each column that has a merged number."""
        names = ["" if name == key(UNNAMED) else name for name in header.columns]
        self.arrivals.recognised |= self.headers.is_sure(tuple(names))
        self.arrivals.has_day_rows |= bool(times_in(names) or days_in(names))
        table = load_table(header, batches, self.arrivals.on_progress)
        # Rows that start with # never reach the table, but one may name its zone.
        table.titles = [*table.titles, *sorted(self.chunker.comments)]
        for place, line in (merges or {}).items():
            table.columns[place].merged_at = line
        self.warn_of(header.warnings)
        self.layouts.append(import_table(table, self.layout, self.setting, self.arrivals))

    def warn_of(self, warnings: Iterable[Fault]) -> None:
        for warning in warnings:
            self.notes.warn(f"{warning.problem} {warning.remedy}", warning.file, warning.line)


def _with_headings(
    rows: Iterator[Row], top: Sequence[Row], is_header: IsHeader, last_number: int
) -> Iterator[Row]:
    """Yield a sheet's rows, with a heading for each column that its header leaves without one."""
    header = find_header(top, is_header)
    for line, cells in rows:
        is_the_header = header and line == header[0]
        yield line, filled_in(cells, last_number) if is_the_header else cells


def _noting_merges(rows: Iterator[Row], merges: dict[int, int]) -> Iterator[Row]:
    for line, cells in rows:
        for place in cells.covered if isinstance(cells, SheetRow) else ():
            if place < len(cells) and isinstance(cells[place], int | float):
                merges.setdefault(place, line)
        yield line, cells


def _rewindable(member: IO[bytes], size: int) -> IO[bytes]:
    """Hold a nested archive in memory, since each step back in a member unpacks it afresh."""
    return io.BytesIO(member.read()) if size <= FILE_BYTES and is_zip(member) else member


def _as_lines(rows: Iterable[Row]) -> Iterator[tuple[int, str]]:
    return ((line, joined(_as_texts(cells))) for line, cells in rows)


def _as_texts(cells: Sequence[object]) -> list[str]:
    return ["" if cell is None else tidy(str(cell)).removesuffix(".0") for cell in cells]
