"""This module writes a drafted `Letter` as a Word file, using python-docx.

The file uses Word's own named styles, so that a team can restyle it. A `Blank` is something that
the signer must fill in, and is highlighted. A `Schedule` is a table in the letter's body. Where
python-docx has no call for a feature, the Word XML element (such as `w:shd`) is added directly.
`qn` expands such a name to its XML namespace. python-docx exposes the XML element behind a
paragraph as `_p`, behind a table's row as `_tr`, and behind a cell as `_tc`.
"""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ncess.render.cells import printable_lines
from ncess.render.letter import Blank, Letter, Line, Paragraph, Schedule, SectionHeading

A4_WIDTH_MM, A4_HEIGHT_MM = 210, 297

TEXT_WIDTH_MM = 170
LABEL_WIDTH_MM = 26  # for the labels of the particulars, such as the date
ROWS_KEPT_TOGETHER = 8  # a table's first rows stay on one page, so a short table isn't split
_NAVY = RGBColor(0x17, 0x32, 0x4D)
_GREY = RGBColor(0x56, 0x65, 0x73)
_RUST = RGBColor(0x7D, 0x2A, 0x05)
_WORD_2013_AND_LATER = "15"  # any lower, and Word opens the file in Compatibility Mode
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")  # characters that XML can't hold


class _Style(NamedTuple):
    """A paragraph style's font and spacing. All sizes are in points."""

    size: float
    space_before: int = 0
    space_after: int = 0
    colour: RGBColor | None = None
    bold: bool = False


_STYLES = {
    "Normal": _Style(10.5, space_after=7),
    "Title": _Style(18, space_after=12, colour=_NAVY, bold=True),
    "Heading 1": _Style(11.5, space_before=12, space_after=3, colour=_NAVY, bold=True),
    "Address": _Style(10.5),
    "Cell": _Style(9.5, space_before=2, space_after=2),
    "Caution": _Style(10.5, space_after=9, colour=_RUST, bold=True),
    "Footer": _Style(7.5, colour=_GREY),
}


def as_docx(letter: Letter) -> bytes:
    """Return the letter as the bytes of a .docx file."""
    document = _new_a4_document()
    _add_footer(document, letter)
    _set_file_properties(document, letter)
    for caution in letter.cautions:  # warnings to the signer
        _write(document.add_paragraph(style="Caution"), [caution])
    _write(document.add_paragraph(style="Title"), [letter.title])
    _add_parties_and_particulars(document, letter)
    _add_body(document, letter)
    _add_signature(document, letter.signature)
    file = io.BytesIO()
    document.save(file)
    return file.getvalue()


def _set_file_properties(document: Any, letter: Letter) -> None:
    """Replace the metadata that python-docx's blank template comes with.

    This sets the title, language and dates, removes the template's thumbnail and its statistics
    (the "extended properties"), and marks the file as one for a modern version of Word.
    """
    properties = document.core_properties
    properties.title, properties.author, properties.comments = letter.title, "", ""
    properties.language = "en-AU"
    drafted_at = letter.drafted_at or datetime.now(UTC)
    properties.created = properties.modified = drafted_at.astimezone(UTC)
    relationships = document.part.package.rels
    for key, relationship in list(relationships.items()):
        if relationship.reltype in (
            RELATIONSHIP_TYPE.THUMBNAIL,
            RELATIONSHIP_TYPE.EXTENDED_PROPERTIES,
        ):
            del relationships[key]
    for setting in document.settings.element.iter(qn("w:compatSetting")):
        if setting.get(qn("w:name")) == "compatibilityMode":
            setting.set(qn("w:val"), _WORD_2013_AND_LATER)


def _new_a4_document() -> Any:
    """Return an empty document with our margins and styles."""
    document = docx.Document()
    section = document.sections[0]
    section.page_width, section.page_height = Mm(A4_WIDTH_MM), Mm(A4_HEIGHT_MM)
    section.left_margin = section.right_margin = Mm((A4_WIDTH_MM - TEXT_WIDTH_MM) / 2)
    section.top_margin, section.bottom_margin = Mm(18), Mm(24)
    section.footer_distance = Mm(10)
    styles: Any = document.styles
    for name in ("Address", "Cell", "Caution"):  # Word already has the other styles
        styles.add_style(name, styles["Normal"].type).base_style = styles["Normal"]
    for name, style in _STYLES.items():
        font = styles[name].font
        font.name = "Calibri"
        font.size = Pt(style.size)
        font.color.rgb = style.colour
        font.bold = style.bold
        spacing = styles[name].paragraph_format
        spacing.space_before = Pt(style.space_before)
        spacing.space_after = Pt(style.space_after)
        spacing.line_spacing = 1.05
    # Set the language for spelling checks. `rPr` holds the style's text properties.
    styles["Normal"].element.rPr.append(_element("w:lang", val="en-AU"))
    return document


def _add_footer(document: Any, letter: Letter) -> None:
    """Say on every page which version of the stored history was used, and number the pages."""
    footer = document.sections[0].footer.paragraphs[0]
    record_version_and_hash = letter.witness
    _write(footer, [f"{record_version_and_hash} Page "])
    footer._p.append(_element("w:fldSimple", instr="PAGE"))  # Word fills in the page's number


def _add_parties_and_particulars(document: Any, letter: Letter) -> None:
    """Add the sender and recipient side by side, then labelled details such as the date."""
    parties = _add_table(document, [TEXT_WIDTH_MM / 2] * 2).add_row()
    for cell, (role, lines) in zip(parties.cells, letter.parties.items(), strict=True):
        _write(cell.paragraphs[0], [role], "Address", bold=True)
        for line in lines:
            _write(cell.add_paragraph(), line, "Address")
    particulars = _add_table(document, [LABEL_WIDTH_MM, TEXT_WIDTH_MM - LABEL_WIDTH_MM])
    for name, value in letter.particulars:
        left, right = (cell.paragraphs[0] for cell in particulars.add_row().cells)
        _write(left, [name], "Address", bold=True)
        _write(right, [value], "Address")


def _add_body(document: Any, letter: Letter) -> None:
    """Add the letter's headings, paragraphs and schedules, in order."""
    after_a_table = True  # the particulars come just before, and a table leaves no space below
    for block in letter.body:
        if isinstance(block, SectionHeading):
            _write(document.add_paragraph(style="Heading 1"), [block.text])
        elif isinstance(block, Paragraph):
            paragraph = document.add_paragraph()
            _write(paragraph, block.parts)
            paragraph.paragraph_format.space_before = Pt(10) if after_a_table else None
        else:
            _add_schedule(document, block)
        after_a_table = isinstance(block, Schedule)


def _add_table(document: Any, widths_mm: Sequence[float]) -> Any:
    """Add and return a table with no rows yet, whose columns have these fixed widths."""
    # The body's XML always ends with the page settings, so the last content comes just before.
    *_, last_block, _page_settings = document.element.body
    if last_block.tag == qn("w:tbl"):
        # Word joins two tables into one unless a paragraph stands between them.
        document.add_paragraph(style="Address")
    table = document.add_table(0, len(widths_mm))
    table.autofit = False
    for column, width in zip(table.columns, widths_mm, strict=True):
        column.width = Mm(width)
    return table


def _add_schedule(document: Any, schedule: Schedule) -> None:
    """Add a ruled table, whose header is shaded and is repeated on each page."""
    rows = [schedule.columns, *schedule.rows]
    table = _add_table(document, _column_widths_mm(rows))
    total_row_count = schedule.totals  # the last rows are totals
    numeric_columns = schedule.figures  # by index
    for number, texts in enumerate(rows):
        is_header = number == 0
        is_total = number >= len(rows) - total_row_count
        stays_with_next = number < min(len(rows) - 1, ROWS_KEPT_TOGETHER)
        row = table.add_row()
        row_properties = row._tr.get_or_add_trPr()
        row_properties.append(_element("w:cantSplit"))  # no page break within a row
        if is_header:
            row_properties.append(_element("w:tblHeader"))
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            paragraph = cell.paragraphs[0]
            _write(paragraph, [text], "Cell", bold=is_header or is_total)
            paragraph.paragraph_format.keep_with_next = (
                stays_with_next or None
            )  # None: use the style
            if column in numeric_columns:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            borders = _element("w:tcBorders")
            # A pale line under the cell. `sz` is its width in eighths of a point.
            borders.append(_element("w:bottom", val="single", sz="4", color="C9D2DA"))
            cell_properties = cell._tc.get_or_add_tcPr()
            cell_properties.append(borders)
            if is_header:
                # Shade the cell. "clear" means a plain fill with no pattern.
                cell_properties.append(_element("w:shd", val="clear", fill="E9EEF3"))


def _column_widths_mm(rows: Sequence[Sequence[str]]) -> list[float]:
    """Give each column room for its longest word, and share the rest by length of text.

    A column's `needed` width fits its longest word. Its `extra_wanted` is the further width that
    would fit its longest text on one line. Every column gets the same share of its extra width. If
    the longest words alone overfill the page, the share is negative and the columns shrink.
    """
    padding_mm, narrowest_mm = 5, 10
    wide_letter_mm, usual_letter_mm = 2.15, 1.9  # estimates of one character's width
    needed, extra_wanted = [], []
    for texts in zip(*rows, strict=True):
        # Both lengths are capped, so that one long cell can't squeeze the other columns.
        longest_word = min(24, max(map(len, " ".join(texts).split()), default=0))
        longest_text = min(70, max(map(len, texts)))
        needed_mm = padding_mm + wide_letter_mm * longest_word
        needed.append(needed_mm)
        # At least 1 mm is wanted, so that the sum to divide by below is never zero.
        extra_wanted.append(max(1, usual_letter_mm * longest_text + padding_mm - needed_mm))
    share = (TEXT_WIDTH_MM - sum(needed)) / sum(extra_wanted)
    return [
        max(narrowest_mm, needed_mm + share * extra_mm)
        for needed_mm, extra_mm in zip(needed, extra_wanted, strict=True)
    ]


def _add_signature(document: Any, lines: Sequence[Line]) -> None:
    """Add the closing lines, kept on one page, with room to sign after the first."""
    for number, line in enumerate(lines):
        paragraph = document.add_paragraph()
        _write(paragraph, line, "Address")
        spacing = paragraph.paragraph_format
        spacing.keep_with_next = number < len(lines) - 1
        if number == 0:
            spacing.space_before, spacing.space_after = Pt(14), Pt(26)


def _write(paragraph: Any, parts: Line, style: str | None = None, bold: bool = False) -> None:
    """Append text to a paragraph, highlighting each blank that the signer must fill in."""
    if style:
        # `paragraph.style` searches all of the document's styles, which is slow for every cell of a
        # table. So set the style's id, which for a name of one word is the name itself.
        paragraph._p.style = style
    for part in parts:
        run = paragraph.add_run(_NOT_XML.sub("\ufffd", printable_lines(str(part))))
        # None leaves it to the style, whereas False would override the style.
        run.bold = bold or None
        if isinstance(part, Blank):
            run.font.highlight_color = WD_COLOR_INDEX.YELLOW


def _element(tag: str, **attributes: str) -> Any:
    """Return a Word XML element, with its attributes in the `w:` namespace."""
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
