"""Setting aside the rows that aren't readings: units, repeated headers, totals and notes.

What they say is kept with the table's titles and headings, so it counts wherever it stands.
"""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ncess.intake.meter import words
from ncess.intake.meter.cells import is_number, is_time_of_day, unit_in
from ncess.intake.meter.resolve.draft import DraftLayout
from ncess.intake.meter.times import is_dated
from ncess.intake.spelling import key, quoted

_CLOSING = re.compile(
    r"((grand|sub|daily) ?)?totals?\b|(sum|average|mean|count|(max|min)(imum)?)\W*$|end of "
    r"|[0-9,]+ (rows|records)\b|.* total$",
    re.IGNORECASE,
)
_NMIS = re.compile(r"(?:^|_)nmis?_(?:(?:no|number|id)_)?((?:[0-9a-z]{10,11}(?:_|$))+)")
_IF_HARMLESS = "If it is only a remark, give --accept remarks."


def nmis_in(texts: Iterable[str]) -> set[str]:
    """Return the NMIs that are called so, since an account's number can have the same shape."""
    lists = (listed for text in texts for listed in _NMIS.findall(key(text)))
    nmis = (nmi for listed in lists for nmi in listed.split("_"))
    return {nmi[:10].upper() for nmi in nmis if words.looks_like_nmi(nmi)}


def set_aside(draft: DraftLayout) -> None:
    """Keep only the rows that have a time, or that have lost one and are to be refused."""
    table = draft.table
    clock = draft.has("date") or draft.has("time", "interval-number")
    if clock is None or not len(table.lines):
        return
    is_reading = clock.where(_could_be_a_time)
    first_reading = int(is_reading.argmax())
    headings = [column.name for column in table.columns]
    remarks = []
    for row in np.flatnonzero(~is_reading).tolist():
        cells, line = [column.cell(row) for column in table.columns], int(table.lines[row])
        texts = [str(cell) for cell in cells if cell is not None]
        if not texts or [key(str(cell or "")) for cell in cells] == headings:
            continue
        has_figures = any(is_number(c) and not words.looks_like_nmi(str(c)) for c in cells)
        if has_figures and not any(map(_CLOSING.match, texts)):
            is_reading[row] = True
        elif not has_figures and (any(map(unit_in, cells)) or (row < first_reading and texts[1:])):
            for column, cell in zip(table.columns, cells, strict=True):
                if cell is not None and str(cell) not in column.subheading.split("\n"):
                    column.subheading = f"{column.subheading}\n{cell}".strip()
        else:
            remarks.append(" ".join(texts))
            _judge(draft, remarks[-1], line, is_among_readings=row > first_reading)
    draft.table = replace(table.only(is_reading), titles=[*table.titles, *remarks])


def _could_be_a_time(cell: object) -> bool:
    if not isinstance(cell, str):
        return cell is not None
    if cell[0].isdigit():
        return not _CLOSING.match(cell)
    return is_dated(cell) or is_time_of_day(cell)


def _judge(draft: DraftLayout, remark: str, line: int, is_among_readings: bool) -> None:
    """Ask about a remark that seems to start the readings of another point or channel."""
    if not remark.startswith("# "):
        text = "The row has no time, and is passed over as a total or a remark."
        draft.arrivals.notes.warn(text, draft.table.file, line)
    if not is_among_readings or draft.flags.accepts("remarks"):
        return
    own = nmis_in(draft.table.titles) or {draft.setting.only_point or ""}
    has_points = draft.has("point") or any(c.word in words.POINTS for c in draft.table.columns)
    if (others := nmis_in([remark]) - own) and not (has_points or draft.flags.point_column):
        problem = f"The row names another NMI, {min(others)}, and no column gives the point."
        remedy = "Put each NMI's rows in a file of their own, or add a column called nmi."
        draft.ask(problem, f"{remedy} {_IF_HARMLESS}", line)
    elif words.explains_itself(key(remark)) or key(remark) in ("import", "export"):
        problem = f"The row {quoted(remark)} seems to start another channel's readings."
        remedy = "Give each row's channel in a column called channel."
        draft.ask(problem, f"{remedy} {_IF_HARMLESS}", line)
