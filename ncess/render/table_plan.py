"""This module decides how a table is fitted on an HTML page. The templates call `plan_table`.

A report may have more columns than a screen has room for. So empty columns are dropped, a column
that is the same in every row is stated once in the caption, and columns of notes go on a line
beneath each row. A row may cite what it rests on, in the columns `clause` (of the contract) and
`events`. In a row of money, `final` is true once the amount can't change any more. Until then,
`waiting` names the events in doubt, and `caveats` gives the reasons.
"""

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from markupsafe import escape

from ncess.render.cells import is_blank, is_number, label, printable_lines, readable
from ncess.render.content import Row
from ncess.render.markup import PROSE, page_text, places_shown

NAME = 16  # a column whose cells have at most this many characters is never wrapped
COLUMNS_AT_A_DESK = 8  # a wider table has its constant columns stated once, above it
COLUMNS_ON_A_PHONE = 3  # a wider table shows each row's cells one under another on a phone

# The stylesheet's classes for columns. They are short because every cell repeats one.
NUMBERS = "n"
ONE_LINE = "d"  # dates and short names
WRAPPING = "w"  # text of up to PROSE characters
SENTENCES = "p"  # longer text
CLAUSES = "c"
EVENTS = "e"

# The columns that say how far money may still move, and why. Final money has no use for them.
_IF_NOT_FINAL = ("may_rise_by", "may_fall_by", "may_also_fall_by", "waiting", "caveats")
# The columns that a wide table puts beneath each row, with the words that introduce them there.
_INTRODUCTIONS = {
    "invoice": "Invoice ",
    "pay_due": "Payment due ",
    "unpaid_with_gst": "Unpaid with GST: ",
    "caveats": "Rests on ",
    "waiting": "In doubt: ",
    "events": "",
}


class TableColumn(NamedTuple):
    """This describes one column that a page's table draws."""

    key: str
    heading: str  # escaped already
    css_class: str
    places: int  # decimal places that its quantities are padded to


class TablePlan(NamedTuple):
    """A plan says where the macro `table` in blocks.html puts each column of some rows."""

    columns: Sequence[TableColumn]
    in_caption: Sequence[str]  # columns in which every row agrees, so that they are stated once
    beneath: Mapping[str, str]  # columns for a line under each row, each with its introduction
    stacks: bool  # whether a phone shows each row as a stack of cells


def plan_table(rows: Sequence[Row], msq_name: str) -> TablePlan:
    """Decide how to fit some rows on a page. There must be at least one row.

    `msq_name` is what the headings call the MW that the provider has promised.
    """
    classes = _classes_by_column(rows)
    in_caption = _columns_to_state_once(list(classes), rows)
    for key in in_caption:
        del classes[key]
    beneath = {}
    # If it is still more than one column too wide, move the notes down to leave room for figures.
    if len(classes) > COLUMNS_AT_A_DESK + 1:
        beneath = {key: lead for key, lead in _INTRODUCTIONS.items() if key in classes}
    columns = []
    for key, css_class in classes.items():
        if key not in beneath:
            heading = str(escape(printable_lines(label(key, msq_name))))
            columns.append(TableColumn(key, heading, css_class, _places_to_pad_to(key, rows)))
    has_prose = any(column.css_class == SENTENCES for column in columns)
    stacks = has_prose or len(columns) > COLUMNS_ON_A_PHONE
    return TablePlan(columns, in_caption, beneath, stacks)


def without_idle_figures(values: Row) -> Row:
    """If a row's money is final, drop the values that say how far it may move, and why."""
    idle = _IF_NOT_FINAL if values.get("final") is True else ()
    return {key: value for key, value in values.items() if key not in idle}


def _classes_by_column(rows: Sequence[Row]) -> dict[str, str]:
    """Return the CSS class of each column worth showing, with the citations moved to the end.

    Empty columns are left out. So are those in `_IF_NOT_FINAL`, if every row is final.
    """
    all_final = all(row.get("final") is True for row in rows)
    first_row = without_idle_figures(rows[0]) if all_final else rows[0]
    classes = {}
    citations_last = sorted(first_row, key=lambda column: column in ("clause", "events"))
    for column in citations_last:
        if css_class := _css_class(column, [row[column] for row in rows]):
            classes[column] = css_class
    return classes


def _columns_to_state_once(columns: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """Choose constant columns for the caption, from the right, until the table is narrow enough.

    If there are several rows and all cite one clause, `clause` goes in the caption even if the
    table has room. `events` never goes in the caption.
    """
    chosen: list[str] = []
    for column in reversed(columns[2:]):  # the first two columns identify the row
        is_crowded = len(columns) - len(chosen) > COLUMNS_AT_A_DESK
        may_move = (is_crowded and column != "events") or (column == "clause" and len(rows) > 1)
        if may_move and all(row[column] == rows[0][column] for row in rows):
            chosen.insert(0, column)
    return chosen


def _places_to_pad_to(column: str, rows: Sequence[Row]) -> int:
    """Return how many decimal places to pad a column to, so that its decimal points line up.

    That is the most that any cell shows, up to the column's limit. Money isn't padded, so `Dollars`
    (a subclass of Decimal) don't count.
    """
    quantities = {row[column] for row in rows if type(row[column]) is Decimal}
    decimals = (page_text(quantity, column).partition(".")[2] for quantity in quantities)
    return min(max(map(len, decimals), default=0), places_shown(column))


def _css_class(column: str, values: Sequence[object]) -> str | None:
    """Return a column's class in the stylesheet, or None to drop a column with nothing in it."""
    filled = [value for value in values if not is_blank(value)]
    if not filled:
        # Keep an empty column of measurements, so that the reader sees that they are missing. Its
        # name ends in a unit, or is a time of day such as 17:30.
        is_measurement = column.endswith(("_mw", "_mwh")) or ":" in column
        return NUMBERS if is_measurement else None
    if all(map(is_number, filled)):
        return NUMBERS
    if all(isinstance(value, date) for value in filled):
        return ONE_LINE
    if column in ("clause", "events"):
        return CLAUSES if column == "clause" else EVENTS
    longest = max(len(readable(value)) for value in filled)
    if longest <= NAME:
        return ONE_LINE
    return SENTENCES if longest > PROSE else WRAPPING
