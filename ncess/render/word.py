"""A document as DOCX. It uses Word's own styles, so that a team can restyle it."""

import io
import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import docx
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_COLOR_INDEX
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from ncess.render.cells import printable_lines
from ncess.render.letter import Blank, Heading, Letter, Line, Paragraph, Schedule

TEXT_WIDTH_MM = 170
_NAVY, _GREY, _RUST = (
    RGBColor(0x17, 0x32, 0x4D),
    RGBColor(0x56, 0x65, 0x73),
    RGBColor(0x7D, 0x2A, 5),
)
_WORD_2013_AND_LATER = "15"  # any lower, and Word opens the file in Compatibility Mode
_NOT_XML = re.compile("[\ud800-\udfff\ufffe\uffff]")


def as_docx(letter: Letter) -> bytes:
    document = _styled(letter)
    _describe(document, letter)
    for caution in letter.cautions:
        _write(document.add_paragraph(style="Caution"), [caution])
    _write(document.add_paragraph(style="Title"), [letter.title])
    parties = _table(document, [TEXT_WIDTH_MM / 2] * 2).add_row()
    for cell, (role, lines) in zip(parties.cells, letter.parties.items(), strict=True):
        _write(cell.paragraphs[0], [role], "Address", bold=True)
        for line in lines:
            _write(cell.add_paragraph(), line, "Address")
    particulars = _table(document, [26, TEXT_WIDTH_MM - 26])
    for name, value in letter.particulars:
        left, right = (cell.paragraphs[0] for cell in particulars.add_row().cells)
        _write(left, [name], "Address", bold=True)
        _write(right, [value], "Address")
    after_a_table = True
    for block in letter.body:
        if isinstance(block, Heading):
            _write(document.add_paragraph(style="Heading 1"), [block.text])
        elif isinstance(block, Paragraph):
            _write(paragraph := document.add_paragraph(), block.parts)
            paragraph.paragraph_format.space_before = Pt(10) if after_a_table else None
        else:
            _schedule(document, block)
        after_a_table = isinstance(block, Schedule)
    _sign(document, letter.signature)
    document.save(data := io.BytesIO())
    return data.getvalue()


def _describe(document: Any, letter: Letter) -> None:
    """Replace what python-docx's template says about itself: its dates, picture and version."""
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


def _styled(letter: Letter) -> Any:
    document = docx.Document()
    section = document.sections[0]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = Mm((210 - TEXT_WIDTH_MM) / 2)
    section.top_margin, section.bottom_margin, section.footer_distance = Mm(18), Mm(24), Mm(10)
    styles: Any = document.styles
    for name in ("Address", "Cell", "Caution"):
        styles.add_style(name, styles["Normal"].type).base_style = styles["Normal"]
    for name, size, colour, before, after in (
        ("Normal", 10.5, None, 0, 7),
        ("Title", 18, _NAVY, 0, 12),
        ("Heading 1", 11.5, _NAVY, 12, 3),
        ("Address", 10.5, None, 0, 0),
        ("Cell", 9.5, None, 2, 2),
        ("Caution", 10.5, _RUST, 0, 9),
        ("Footer", 7.5, _GREY, 0, 0),
    ):
        font, spacing = styles[name].font, styles[name].paragraph_format
        font.name, font.size, font.color.rgb = "Calibri", Pt(size), colour
        font.bold = name in ("Title", "Heading 1", "Caution")
        spacing.space_before, spacing.space_after, spacing.line_spacing = (
            Pt(before),
            Pt(after),
            1.05,
        )
    styles["Normal"].element.rPr.append(_element("w:lang", val="en-AU"))
    _write(footer := section.footer.paragraphs[0], [f"{letter.witness} Page "])
    footer._p.append(_element("w:fldSimple", instr="PAGE"))
    return document


def _table(document: Any, widths_mm: Sequence[float]) -> Any:
    *_, last_block, _section = document.element.body
    if last_block.tag == qn("w:tbl"):
        # Word joins two tables into one unless a paragraph stands between them.
        document.add_paragraph(style="Address")
    table = document.add_table(0, len(widths_mm))
    table.autofit = False
    for column, width in zip(table.columns, widths_mm, strict=True):
        column.width = Mm(width)
    return table


def _schedule(document: Any, schedule: Schedule) -> None:
    rows = [schedule.columns, *schedule.rows]
    table = _table(document, _widths(rows))
    for number, texts in enumerate(rows):
        row = table.add_row()
        properties = row._tr.get_or_add_trPr()
        properties.extend(map(_element, ["w:cantSplit", *["w:tblHeader"] * (number == 0)]))
        for column, (cell, text) in enumerate(zip(row.cells, texts, strict=True)):
            bold = number == 0 or number >= len(rows) - schedule.totals
            _write(paragraph := cell.paragraphs[0], [text], "Cell", bold)
            paragraph.paragraph_format.keep_with_next = number < min(len(rows) - 1, 8) or None
            if column in schedule.figures:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            borders = _element("w:tcBorders")
            borders.append(_element("w:bottom", val="single", sz="4", color="C9D2DA"))
            shading = [_element("w:shd", val="clear", fill="E9EEF3")] if number == 0 else []
            cell._tc.get_or_add_tcPr().extend([borders, *shading])


def _widths(rows: Sequence[Sequence[str]]) -> list[float]:
    """Each column has room for its longest word, and the rest is shared by length of text."""
    columns = [*zip(*rows, strict=True)]
    least = [
        5 + 2.15 * min(24, max(map(len, " ".join(each).split()), default=0)) for each in columns
    ]
    wanted = [
        max(1, 1.9 * min(70, max(map(len, each))) + 5 - mm)
        for each, mm in zip(columns, least, strict=True)
    ]
    spare = (TEXT_WIDTH_MM - sum(least)) / sum(wanted)
    return [max(10, mm + spare * more) for mm, more in zip(least, wanted, strict=True)]


def _sign(document: Any, lines: Sequence[Line]) -> None:
    for number, line in enumerate(lines):
        _write(paragraph := document.add_paragraph(), line, "Address")
        spacing = paragraph.paragraph_format
        spacing.keep_with_next = number < len(lines) - 1
        if number == 0:
            spacing.space_before, spacing.space_after = Pt(14), Pt(26)


def _write(paragraph: Any, parts: Line, style: str | None = None, bold: bool = False) -> None:
    if style:
        paragraph.style = style
    for part in parts:
        run = paragraph.add_run(_NOT_XML.sub("\ufffd", printable_lines(str(part))))
        run.bold = bold or None
        if isinstance(part, Blank):
            run.font.highlight_color = WD_COLOR_INDEX.YELLOW


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(tag, {qn(f"w:{name}"): value for name, value in attributes.items()})
