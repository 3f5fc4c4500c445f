"""This module sets aside the rows of a meter table that aren't readings.

Those are rows of units, repeated headers, totals and remarks. Their text is added to the table's
`titles` (the lines above its header) or its columns' `subheading` (the text under each heading),
where later steps look for units, time zones and NMIs. An *NMI* is the ten-character identifier of a
metered connection, or *point*. A *channel* is one of a point's streams of readings, such as usage.

`draft` holds the table and what has been worked out about its columns. `draft.column_with(role)`
returns the first column that has that role, or None. `draft.flags` are the user's command-line
options. `draft.ask` notes a question for the user, and the import is refused until it is answered.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ncess.intake import questions
from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import is_number, is_time_of_day, unit_in
from ncess.intake.meter.resolve.draft_layout import DraftLayout
from ncess.intake.meter.table import MeterTable
from ncess.intake.meter.times import has_date
from ncess.intake.spelling import quoted, snake_case

# Examples: "Grand total", "Average:", "End of report", "1,440 rows", "March total".
_SUMMARY_ROW = re.compile(
    r"((grand|sub|daily) ?)?totals?\b|(sum|average|mean|count|(max|min)(imum)?)\W*$|end of "
    r"|[0-9,]+ (rows|records)\b|.* total$",
    re.IGNORECASE,
)
# Examples, in lower case with underscores: nmi_8001000001, nmis_8001000001_8001000002.
_LABELLED_NMIS = re.compile(r"(?:^|_)nmis?_(?:(?:no|number|id)_)?((?:[0-9a-z]{10,11}(?:_|$))+)")
_IF_HARMLESS = "If it is only a remark, give --accept remarks."


def nmis_in(texts: Iterable[str]) -> set[str]:
    """Return the NMIs that follow the word "NMI" in these texts.

    The word is required because an account's number can look just like an NMI.
    """
    nmis = set()
    for text in texts:
        for nmi_list in _LABELLED_NMIS.findall(snake_case(text)):
            for nmi in filter(vocabulary.looks_like_nmi, nmi_list.split("_")):
                nmis.add(nmi[:10].upper())  # an eleventh character is only a checksum
    return nmis


def set_aside(draft: DraftLayout) -> None:
    """Take the rows that have no time out of the draft's table, and keep what they say.

    A row of units, or a further row of the header, joins the columns' subheadings. A total or a
    remark joins the table's titles. Blank rows and repeated headers are dropped. Any other row that
    has figures stays, so that its missing time is reported. Without a column of times, do nothing.

    A remark that comes after the first reading might start the readings of another point or
    channel. If it seems to, the user is asked about it.
    """
    table = draft.table
    # Prefer the date column. An "interval-number" column gives times as 1 to 48, for example.
    time_column = draft.column_with("date") or draft.column_with("time", "interval-number")
    if time_column is None or not len(table.lines):
        return
    is_reading = time_column.rows_where(_could_be_a_time)
    first_reading = int(is_reading.argmax())  # the index of the first True, or 0 if there is none
    snake_case_headings = [column.name for column in table.columns]
    remarks = []
    for row in np.flatnonzero(~is_reading).tolist():
        cells = [column.cell(row) for column in table.columns]
        texts = [str(cell) for cell in cells if cell is not None]
        repeats_header = [snake_case(str(cell or "")) for cell in cells] == snake_case_headings
        if not texts or repeats_header:
            continue
        # An NMI may be all digits, but it identifies a point and isn't a figure.
        has_figures = any(
            is_number(cell) and not vocabulary.looks_like_nmi(str(cell)) for cell in cells
        )
        # Above the readings, a row of several cells continues the header. A lone cell is a remark.
        extends_header = row < first_reading and len(texts) > 1
        if has_figures and not any(map(_SUMMARY_ROW.match, texts)):
            is_reading[row] = True  # a reading with no time, which a later step refuses
        elif not has_figures and (extends_header or any(map(unit_in, cells))):
            _add_to_subheadings(table, cells)
        else:
            remark = " ".join(texts)
            remarks.append(remark)
            line = int(table.lines[row])
            if not remark.startswith("# "):  # a row that is marked as a comment needs no warning
                warning = "The row has no time, and is passed over as a total or a remark."
                draft.incoming.notes.warn(warning, table.file, line)
            remarks_are_harmless = draft.flags.accepts("remarks")  # the user gave --accept remarks
            if row > first_reading and not remarks_are_harmless:
                _ask_if_new_section(draft, remark, line)
    draft.table = replace(table.keep_rows(is_reading), titles=[*table.titles, *remarks])


def _could_be_a_time(cell: object) -> bool:
    """Say whether a cell may be a date or time.

    Text that starts with a digit is assumed to be, unless it is a summary such as "1,440 rows".
    """
    if not isinstance(cell, str):
        return cell is not None
    if cell[0].isdigit():
        return not _SUMMARY_ROW.match(cell)
    return has_date(cell) or is_time_of_day(cell)


def _add_to_subheadings(table: MeterTable, cells: list[object]) -> None:
    """Add each of a row's cells to its column's subheading, as a new line, unless it is there."""
    for column, cell in zip(table.columns, cells, strict=True):
        if cell is not None and str(cell) not in column.subheading.split("\n"):
            column.subheading = f"{column.subheading}\n{cell}".strip()


def _ask_if_new_section(draft: DraftLayout, remark: str, line: int) -> None:
    """Ask about a remark that seems to start the readings of another point or channel."""
    # The table is about the NMIs in its titles. If they name none, it is about the contract's
    # point, provided that the contract has only one. The "" matches no NMI, so any NMI is then
    # "another".
    own_nmis = nmis_in(draft.table.titles) or {draft.context.only_point or ""}
    other_nmis = nmis_in([remark]) - own_nmis
    # If a column gives each row's point, a remark that names another NMI can't mislead.
    # A column's `word` is its heading in lower case with no separators, as in "nminumber".
    has_point_column = (
        draft.flags.point_column
        or draft.column_with("point")
        or any(column.word in vocabulary.POINT_HEADINGS for column in draft.table.columns)
    )
    words = snake_case(remark)
    if other_nmis and not has_point_column:
        problem = f"The row names another NMI, {min(other_nmis)}, and no column gives the point."
        remedy = "Put each NMI's rows in a file of their own, or add a column called nmi."
        draft.ask(problem, f"{remedy} {_IF_HARMLESS}", line, question=questions.REMARKS)
    elif vocabulary.names_a_channel_or_nmi(words) or words in ("import", "export"):
        # The whole remark is a section's heading, such as "E1 (kWh)", "Generation" or "Export".
        problem = f"The row {quoted(remark)} seems to start another channel's readings."
        remedy = "Give each row's channel in a column called channel."
        draft.ask(problem, f"{remedy} {_IF_HARMLESS}", line, question=questions.REMARKS)
