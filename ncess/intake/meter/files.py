"""This module opens the files of an import, tells their formats apart, and has each one read.

`ncess import` and `ncess inspect` call `read_files`. A file may be text, a workbook, XML, JSON, or
a zip of any of those. Inside is either NEM12, which is AEMO's standard format for meter data, or
tables, whose *layout* (what each column holds) comes from the user's flags and the headings.
Readings, faults and warnings all gather in one `IncomingReadings`. The readers of XML and workbooks
are imported only when needed, because they are slow to load.

AEMO is the market operator. A *channel* is one series of readings at a metered *point*, and only
channels of *active energy* (kWh, as opposed to reactive power) are imported. A `Refusal` is an
exception that lists faults for the user. A table's header row is found by one of two tests: the
strict `is_sure` or, if no row passes that, the looser `is_likely`. An import's `context.role` says
whether it wants energy or temperatures. Text is read in *chunks*, which are runs of whole lines.
"""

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

from ncess.intake import questions, tables
from ncess.intake.cells import SheetRow
from ncess.intake.meter import embedded_tables
from ncess.intake.meter.batches import (
    UNNAMED,
    Batch,
    Chunker,
    batched,
    fill_blank_headings,
    ignoring_placeholders,
    lines_of,
    text_batches,
)
from ncess.intake.meter.context import ImportContext
from ncess.intake.meter.headers import HeaderTests, day_columns, day_row_header
from ncess.intake.meter.incoming import IncomingReadings
from ncess.intake.meter.layout import IGNORE, ChannelUse, Layout, stated_fields
from ncess.intake.meter.layout_records import LayoutRecord
from ncess.intake.meter.market_time import fixed_shift
from ncess.intake.meter.nem12 import read_nem12
from ncess.intake.meter.nem12_dialects import join_cells, nem12_delimiter, plain_lines
from ncess.intake.meter.notes import TooManyFaults
from ncess.intake.meter.table import load_table
from ncess.intake.meter.table_import import import_table
from ncess.intake.spelling import quoted, snake_case, tidy
from ncess.intake.tables import MOST_TITLE_ROWS, IsHeader, Row, find_header, sheet_tables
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

METER_FILE_BYTES = 2000 * MEGABYTE  # the limit on a file's size, before and after unpacking
# A zip may unpack to this many times its size. Real readings that are all zero compress about 200
# to 1, and zip bombs about 1,000 to 1.
PACKING_RATIO = 500
ZIP_MEMBERS = 20_000  # files in one archive, counting those of the archives inside it
ZIP_DEPTH = 3  # archives within archives
_ENCRYPTED_FLAG = 1  # the bit that marks a zip member with a password

_DOCUMENT_SUFFIXES = {
    ".doc",
    ".docx",
    ".gif",
    ".htm",
    ".html",
    ".jpg",
    ".md",
    ".pdf",
    ".png",
    ".rtf",
}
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

# This is called with the bytes that have been read, and the bytes of all the files.
Progress = Callable[[int, int], None]


class NotReadings(Refusal):
    """Nothing in the files was NEM12, or had the header of a table of readings."""


class GivenFile(NamedTuple):
    """This records one file that a command was given, and how it was read."""

    name: str
    digest: str  # SHA-256, in hexadecimal
    layouts: Sequence[LayoutRecord]  # one for each table or NEM12 text in the file


def read_files(
    paths: Iterable[FilePath],
    layout: Layout,
    context: ImportContext,
    incoming: IncomingReadings,
    progress: Progress | None = None,
    own_layouts: Mapping[FilePath, Layout] | None = None,
) -> list[GivenFile]:
    """Read every file into `incoming`, or refuse with the faults of all the files together.

    A file that has one of `own_layouts` is read by that, in place of `layout`.
    """
    sized_paths = [(path, _size_or_zero(path)) for path in paths]
    total_bytes = sum(size for _, size in sized_paths)
    bytes_done = 0
    report = progress or (lambda done, total: None)
    files = []
    for number, (path, size) in enumerate(sized_paths):
        incoming.file = number  # so that what is read next is attributed to this file
        # `end_values` is a second collector, for readings of the MW at the end of each interval.
        if incoming.end_values:
            incoming.end_values.file = number
        try:
            with open_binary(path, METER_FILE_BYTES) as stream:
                digest = hashlib.file_digest(stream, "sha256").hexdigest()  # type: ignore[call-overload]
                incoming.on_progress = _progress_callback(
                    report, stream, bytes_done, size, total_bytes
                )
                bytes_hashed = stream.tell()  # hashing read to the end, so this is the true size
                own_layout = (own_layouts or {}).get(path, layout)
                reader = _FileReader(own_layout, context, incoming, size=bytes_hashed)
                reader.read_file(stream, file_name(path))
                files.append(GivenFile(file_name(path), digest, reader.layouts))
        except TooManyFaults:  # this refusal stops the import, and any other stops only one file
            raise
        except Refusal as refusal:
            # `recognised` becomes true once NEM12, or a header that passes `is_sure`, has been
            # seen. A lone file with neither may not be meter data at all. `ncess inspect` catches
            # NotReadings, and then tries the file as a list of events.
            if len(sized_paths) == 1 and not incoming.recognised:
                raise NotReadings(*refusal.faults) from None
            incoming.notes.fault(*refusal.faults)
        bytes_done += size
        report(bytes_done, total_bytes)
    incoming.notes.refuse_if_faulty()
    incoming.warn_of_absent_channels()
    return files


def _size_or_zero(path: FilePath) -> int:
    """Return a file's size in bytes, or 0 if it can't be had. Opening it will say what is wrong."""
    with suppress(OSError, ValueError):
        return Path(path).stat().st_size
    return 0


def _progress_callback(
    report: Progress, stream: IO[bytes], bytes_before: int, size: int, total_bytes: int
) -> Callable[[], None]:
    """Return a function that reports the position in this file as progress through all files."""
    return lambda: report(bytes_before + min(size, stream.tell()), total_bytes)


class _FileReader:
    """This reads one file, and whatever is packed in it, within the limits on unpacking.

    The `name` that its methods take is what messages call the file, sheet or zip member.
    """

    def __init__(
        self, layout: Layout, context: ImportContext, incoming: IncomingReadings, size: int
    ):
        self.layout = layout
        self.context = context
        self.incoming = incoming
        self.notes = incoming.notes
        self.headers = HeaderTests(layout, context.role)
        self.layouts: list[LayoutRecord] = []
        # This is how many bytes it may still unpack. A 1 MB zip starts with 20 + 500 = 520 MB, and
        # no file starts with more than 2,000 MB.
        self.unpacking_room = min(METER_FILE_BYTES, 20 * MEGABYTE + PACKING_RATIO * size)
        self.members = 0  # of zip archives, so far
        self.chunker = Chunker()

    def read_file(self, stream: IO[bytes], name: str) -> None:
        """Read the whole file, and refuse it if it has nothing that the command can use.

        There are two refusals: one for a file with no rows of readings, and one for a file whose
        rows are all of the wrong kind, such as reactive energy (kvarh). Energy at a point that no
        contract has still counts as usable here.
        """
        incoming = self.incoming
        rows_before = incoming.all_rows_read
        incoming.usable = False  # until a reader meets active energy
        try:
            self.read(stream, name, depth=0)
        finally:
            incoming.gather_notes()  # merges in the faults and warnings of `end_values`
        if self.notes.faulty:  # the import will be refused anyway, for a more specific reason
            return
        if incoming.all_rows_read == rows_before:
            remedy = "Check that it is the right file, and that the right dates were asked for."
            raise Refusal(Fault("It is empty of readings.", remedy, name))
        # `designated` holds the points that are wanted, and is None for `ncess inspect`. That
        # command lists channels of any kind, so it is enough that `spans` records some channel.
        has_channels_to_show = incoming.designated is None and incoming.spans
        if not (incoming.usable or has_channels_to_show):
            problem = "None of its channels is withdrawal (E) or injection (B) of active energy."
            raise Refusal(Fault(problem, "Ask for a file with those channels.", name))

    def read(self, stream: IO[bytes], name: str, depth: int) -> None:
        """Read a stream as text, a workbook or a zip archive. It lies inside `depth` archives."""
        self.chunker.comments.clear()  # forget the "#" lines of the previous zip member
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
        """Read each member of a zip archive, passing over hidden files and documents."""
        members = archive.infolist()
        self.members += len(members)
        # The stated sizes can be trusted, since zipfile never unpacks more than them.
        self.unpacking_room -= sum(member.file_size for member in members)
        if self.unpacking_room < 0 or self.members > ZIP_MEMBERS or depth > ZIP_DEPTH:
            problem = (
                f"It is past the limit for a zip archive: {ZIP_MEMBERS:,} files, {ZIP_DEPTH} deep, "
                f"that unpack to {METER_FILE_BYTES // MEGABYTE:,} MB or {PACKING_RATIO} times "
                "its size."
            )
            raise Refusal(Fault(problem, "Unpack it, and import its files.", name))
        for member in members:
            path = PurePosixPath(member.filename)
            safe_filename = quoted(member.filename)[1:-1]  # escaped and shortened, without quotes
            label = f"{name} [{safe_filename}]"
            hidden = path.name.startswith(".") or "__MACOSX" in path.parts
            if hidden or member.filename.endswith("/"):
                continue
            if path.suffix.lower() in _DOCUMENT_SUFFIXES or not member.file_size:
                self.notes.warn(_NOT_READINGS, label)
            elif member.flag_bits & _ENCRYPTED_FLAG:
                raise Refusal(Fault("It has a password.", "Unpack it first.", label))
            else:
                with archive.open(member) as stream:
                    self.read(_rewindable(stream, member.file_size), label, depth)

    def read_text(self, text: IO[str], name: str, zipped: bool) -> None:
        """Tell a text's format from how it starts, and read it.

        The formats are aseXML (NEM12 inside XML), JSON, AEMO's reports (whose rows start with C for
        a comment, I for a header or D for data), the Bureau of Meteorology's AXF (tables in
        [sections], each ended by "[$]"), NEM12, and a plain delimited table.
        """
        opening = text.read(1000)
        text.seek(0)
        if opening.lstrip().startswith("<"):
            from ncess.intake.meter.asexml import interval_data

            for line, data in interval_data(text, name):
                chunks = self.chunker.chunks(data, name, line)
                self.read_nem12(plain_lines(chunks, ",", line), name)
            return
        if embedded_tables.JSON.match(opening):
            document = whole_text(text, name, "JSON", "Split it into smaller files.")
            self.read_embedded_tables(embedded_tables.json_tables(document, name), name)
            return
        chunks = self.chunker.chunks(text, name)
        first_chunk = next(chunks, "\n")  # an empty file is read as one blank line
        lines = lines_of(chain([first_chunk], chunks))
        if report := embedded_tables.REPORT.match(first_chunk):
            delimiter = report[1] or report[2]  # captured from a C row, or else from an I row
            sections = embedded_tables.report_tables(
                lines, delimiter, name, if_unclosed=lambda: self.report_missing_end(name)
            )
            self.read_embedded_tables(sections, name)
        elif embedded_tables.SECTIONS.match(first_chunk) and "[$]" in first_chunk:
            self.read_embedded_tables(embedded_tables.section_tables(lines, name), name)
        elif delimiter := nem12_delimiter(_top_lines(first_chunk)):
            self.read_nem12(plain_lines(chain([first_chunk], chunks), delimiter), name)
        elif is_header := self.choose_header_test(first_chunk, name, zipped):
            header, batches = text_batches(first_chunk, chunks, name, is_header, self.headers)
            self.read_table(header, batches)

    def choose_header_test(self, first_chunk: str, name: str, zipped: bool) -> IsHeader | None:
        """Return the strictest test that finds a header in a text, and refuse if none does.

        `is_sure` looks for headings that are known or that a flag names, such as "interval_start"
        and "withdrawal_kwh". `is_likely` also accepts headings that only suggest times and values,
        such as "Read time" and "Usage". The strict test goes first, so that a title above the real
        header isn't mistaken for it.

        Return None for a .txt file in a zip if no row passes `is_sure`. It is taken for a readme,
        and skipped with a warning.
        """
        lines = [f"{line}\n" for line in lines_of([first_chunk])]
        try:
            # This call is only a trial, and refuses if no row passes the test. `wanted` describes
            # the expected header, for that refusal's message.
            tables.text_table(lines, name, self.headers.is_sure, self.headers.wanted)
        except Refusal:
            if zipped and name.lower().endswith(".txt]"):  # as in "data.zip [readme.txt]"
                self.notes.warn(_NOT_READINGS, name)
                return None
            with suppress(Refusal):
                tables.text_table(lines, name, self.headers.is_likely, self.headers.wanted)
                return self.headers.is_likely
            raise
        return self.headers.is_sure

    def report_missing_end(self, name: str) -> None:
        """Warn that one of AEMO's reports lacks its last row, or refuse if a value may be cut."""
        text = "No END OF REPORT row ends the file, so it may have been cut short."
        # If the file stops in the middle of a line, its last value may have lost digits, as when
        # 125.5 is cut to 12. That is refused, unless the user gave --accept cut-short.
        if self.chunker.ends_mid_line and not self.layout.accepts("cut-short"):
            remedy = "Get the file again. If its last row is whole, give --accept cut-short."
            raise Refusal(
                Fault(
                    text,
                    remedy,
                    name,
                    question=questions.accepting(
                        "cut-short", "Is its last row whole?", "Yes: no digit is lost"
                    ),
                )
            )
        self.notes.warn(text, name)

    def read_embedded_tables(self, sections: Iterable[tables.Table], name: str) -> None:
        """Read those of a document's tables that hold readings."""
        for section in embedded_tables.tables_of_readings(sections, self.headers, name):
            self.read_table(section, batched(section.rows))

    def read_workbook(self, stream: IO[bytes], name: str) -> None:
        """Read a workbook in two passes: first its NEM12 sheets, and then its tables."""
        from ncess.intake.workbooks import read_sheets

        top_rows = {}  # of each sheet that isn't NEM12, by its name
        has_nem12 = False
        for sheet in read_sheets(stream, name):
            top = list(islice(sheet.rows, MOST_TITLE_ROWS + 1))
            if nem12_delimiter(text for _, text in _as_lines(top)):
                has_nem12 = True
                rows = tables.refusing_struck_rows(chain(top, sheet.rows), sheet.name)
                self.read_nem12(_as_lines(rows), sheet.name)
                if sheet.hidden:
                    self.notes.warn("The sheet is hidden, but is read.", sheet.name)
                self.warn_of(sheet.warnings)
            elif top:
                top_rows[sheet.name] = top

        # If the workbook has NEM12, its other sheets are read only if they have a sure header. If
        # it has neither NEM12 nor any sure header, fall back to the looser test.
        is_header = self.headers.is_sure
        headed_sheets = {sheet for sheet, top in top_rows.items() if find_header(top, is_header)}
        if has_nem12:
            for passed_over in top_rows.keys() - headed_sheets:
                self.notes.warn("The sheet isn't NEM12, and is passed over.", passed_over)
            if not headed_sheets:
                return
        elif not headed_sheets:
            is_header = self.headers.is_likely
        last_number = self.headers.last_number  # the highest column that a flag names by number
        # Blank headings get placeholders, but the header test must still see them as blank.
        sheets = (
            sheet._replace(
                rows=_with_headings(
                    sheet.rows, top_rows.get(sheet.name, []), is_header, last_number
                )
            )
            for sheet in read_sheets(stream, name)
            if sheet.name in headed_sheets or not has_nem12
        )
        for table in sheet_tables(
            sheets, name, ignoring_placeholders(is_header), self.headers.wanted
        ):
            merges: dict[int, int] = {}
            self.read_table(table, batched(_noting_merges(table.rows, merges)), merges)

    def read_nem12(self, lines: Iterable[tuple[int, str]], name: str) -> None:
        """Read numbered lines of NEM12.

        Only two flags apply: --zone, and --channel to ignore a channel. Any other draws a warning.
        """
        self.incoming.recognised = True
        if self.context.role == "temperature":
            problem = "It is a NEM12 meter file, not a table of temperatures."
            raise Refusal(Fault(problem, "Import it with ncess import meter.", name))
        flags = self.layout
        if self.context.is_layout_shared and _flags_only_for_tables(flags):
            flags = Layout()  # its zone is that of the tables beside this file
        channels = flags.channels or {}
        ignored = sorted(suffix.upper() for suffix, use in channels.items() if use == IGNORE)
        gives_a_direction = len(ignored) < len(channels)  # as in --channel E1=withdrawal
        if _flags_only_for_tables(flags) or gives_a_direction:
            text = (
                "NEM12 says its own layout, so no flag applies but --zone and an ignored channel."
            )
            self.notes.warn(text, name)
        # The minutes from the file's zone to the market's, or None if that varies with the season.
        shift = fixed_shift(flags, self.context.zone)
        if shift is None:
            problem = "NEM12 has the same intervals every day, so it can't follow daylight saving."
            remedy = "Give its offset, as in --zone +10:00, or no --zone if it is in market time."
            raise Refusal(Fault(problem, remedy, name, question=questions.FIXED_ZONE))
        # Times with a stated zone must be read again for any contract in another market's zone.
        self.incoming.zoned |= flags.zone is not None
        # Without --zone, market time is assumed, and the reader refuses a title that disagrees.
        assumed_zone = None if flags.zone else self.context.zone
        read_nem12(lines, name, self.incoming, shift, set(ignored), assumed_zone)
        # Record the flags that had an effect. Only a name of two characters, such as E1, can have
        # matched a NEM12 channel.
        suffixes: dict[str, ChannelUse] = {suffix: IGNORE for suffix in ignored if len(suffix) == 2}
        layout = Layout(shape="nem12", zone=flags.zone, channels=suffixes)
        self.layouts.append(LayoutRecord(layout))

    def read_table(
        self,
        header: tables.Table,
        batches: Iterator[Batch],
        merges: Mapping[int, int] | None = None,
    ) -> None:
        """Load a table into memory and import it.

        `merges` maps a column's index to the first line at which it has a number from a merged
        cell. It starts empty, and `_noting_merges` fills it while `load_table` reads the batches.
        """
        # UNNAMED is the placeholder for a blank heading.
        names = ["" if name == snake_case(UNNAMED) else name for name in header.columns]
        self.incoming.recognised |= self.headers.is_sure(tuple(names))
        # A row for each day and a column for each interval, or the reverse, tells `ncess inspect`
        # that the file is meter data.
        self.incoming.has_day_rows |= bool(day_row_header(names) or day_columns(names))
        table = load_table(header, batches, self.incoming.on_progress)
        # Rows that start with # never reach the table, but one may name its time zone, as a title
        # can.
        table.titles = [*table.titles, *sorted(self.chunker.comments)]
        for place, line in (merges or {}).items():
            table.columns[place].merged_at = line
        self.warn_of(header.warnings)
        self.layouts.append(import_table(table, self.layout, self.context, self.incoming))

    def warn_of(self, warnings: Iterable[Fault]) -> None:
        """Add the warnings that arose in opening a sheet or table to the import's own."""
        for warning in warnings:
            self.notes.warn(f"{warning.problem} {warning.remedy}", warning.file, warning.line)


def _flags_only_for_tables(layout: Layout) -> set[str]:
    """Return the names of a layout's settings that mean nothing for NEM12."""
    # `shape` is the kind of file, which a layout saved from an earlier import gives as "nem12".
    return stated_fields(layout).keys() - {"shape", "zone", "channels"}


def _top_lines(chunk: str) -> list[str]:
    """Return a chunk's first few lines: enough to get past any titles above the data."""
    return chunk.split("\n", MOST_TITLE_ROWS)[:MOST_TITLE_ROWS]


def _with_headings(
    rows: Iterator[Row], top: Sequence[Row], is_header: IsHeader, last_number: int
) -> Iterator[Row]:
    """Yield a sheet's rows, with a placeholder for each blank heading in its header.

    Without one, the cells under a blank heading would be refused. Blanks after the last heading are
    filled only as far as column `last_number`.
    """
    header = find_header(top, is_header)
    header_line = header[0] if header else None  # a row is a line number and its cells
    for line, cells in rows:
        if line == header_line:
            yield line, fill_blank_headings(cells, last_number)
        else:
            yield line, cells


def _noting_merges(rows: Iterator[Row], merges: dict[int, int]) -> Iterator[Row]:
    """Yield rows unchanged, and note in `merges` each column's first line with a merged number.

    If a cell holding 10 kWh is merged across two rows, both rows read as 10, so the energy may be
    counted twice. The import later refuses such readings, unless the user gave --accept
    merged-cells.
    """
    for line, cells in rows:
        if isinstance(cells, SheetRow):
            for place in cells.covered:  # the columns that were filled from a merged cell
                if place < len(cells) and isinstance(cells[place], int | float):
                    merges.setdefault(place, line)
        yield line, cells


def _rewindable(member: IO[bytes], size: int) -> IO[bytes]:
    """Return a zip inside a zip as a copy in memory, if it fits. Return any other member as it is.

    Reading a zip seeks backwards, and each such seek would unpack the member again from its start.
    """
    if size <= FILE_BYTES and is_zip(member):
        return io.BytesIO(member.read())
    return member


def _as_lines(rows: Iterable[Row]) -> Iterator[tuple[int, str]]:
    """Turn a sheet's rows into numbered lines of comma-separated text, for the NEM12 reader."""
    return ((line, join_cells(_as_texts(cells))) for line, cells in rows)


def _as_texts(cells: Sequence[object]) -> list[str]:
    """Write cells as text, without the ".0" that a spreadsheet gives a whole number."""
    return ["" if cell is None else tidy(str(cell)).removesuffix(".0") for cell in cells]
