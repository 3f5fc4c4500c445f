"""Values and rows as HTML. All text is escaped here, or by the templates."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from functools import lru_cache
from typing import NamedTuple

from markupsafe import Markup, escape

from ncess.render.blocks import Linked, Menu, Place
from ncess.render.cells import is_listing, is_number, label, printable_lines, readable
from ncess.render.content import Dollars, Row
from ncess.render.links import Addresses, Subjects

ITEMS_SHOWN = 4  # of a list of events; the rest unfold
EVENTS_LISTED = 60  # in one cell; past this the rest are counted, and the downloads name them
NAME = 16  # a column with no cell longer than this is kept on one line
PROSE = 40  # a column with a cell longer than this is given room to wrap
COLUMNS_AT_A_DESK = 8  # a wider table has its constant columns stated once, above it
COLUMNS_ON_A_PHONE = 3  # a wider table has each row stacked there
# States that a reader should notice. Each is also spelt out, so colour is never the only sign.
_TONES = {
    **dict.fromkeys(("overdue", "failed", "under-delivery", "missed", "unavailable"), "bad"),
    **dict.fromkeys(("late", "provisional", "unmeasured", "excused", "invalid"), "warn"),
}
_STATES = frozenset({"state", "outcome", "indicated", "determined"})
_SENTENCES = frozenset({"detail", "message"})  # columns that ncess writes, and not its users
_IF_NOT_FINAL = ("may_rise_by", "may_fall_by", "may_also_fall_by", "waiting", "caveats")
# The columns that a wide table puts beneath each row, with the words that introduce them there.
_INTRODUCTIONS = {"caveats": "Rests on ", "waiting": "In doubt: ", "events": ""}
_UNCOUNTED = frozenset({"version", "position", "year", "seed"})  # so, with no thousands mark
_EXACT = Context(prec=200, rounding=ROUND_HALF_UP)
_LONG_QUANTITY = re.compile(r"(?<![\d.,$])\d+\.\d{4,6}(?=(%)|(?: MWh?\b(?! ×|-)))")
_CHOICE_CODE = re.compile(r" \([a-z0-9-]+=[a-z0-9-]+\)(?=\.)")
_UNBROKEN = re.compile(r"-?\$[\d,]+(?:\.\d+)?|\b\d{4}-\d\d(?:-\d\d)?\b")


def shortened(value: Decimal, places: int = 3) -> Decimal:
    """Fewer decimals, unless that would pass it off as a round figure: 4.9996 isn't 5."""
    short = value.quantize(Decimal(10) ** -places, context=_EXACT)
    if short == value or short == short.quantize(Decimal("0.1"), context=_EXACT):
        return value
    return short


def without_idle_figures(values: Row) -> Row:
    """A summary without the figures that only repeat that the money is final."""
    idle = _IF_NOT_FINAL if values.get("final") is True else ()
    return {key: value for key, value in values.items() if key not in idle}


def words(value: object, column: str = "") -> str:
    """A value as a page spells it."""
    if type(value) is str:
        return value
    if isinstance(value, Decimal) and not isinstance(value, Dollars):
        places = 2 if column.endswith("pct") else 3
        return f"{value if 'price' in column else shortened(value, places):,f}"
    if is_number(value) and isinstance(value, int) and column not in _UNCOUNTED:
        return f"{value:,}"
    if isinstance(value, Mapping):
        return "; ".join(f"{label(str(key))}: {words(item, key)}" for key, item in value.items())
    return readable(value)


def prose(text: str) -> Markup:
    """A report's sentence, with quantities shortened, and no amount or date split over lines."""
    return unbroken(with_short_quantities(_CHOICE_CODE.sub("", printable_lines(text))))


def with_short_quantities(text: str) -> str:
    return _LONG_QUANTITY.sub(lambda m: f"{shortened(Decimal(m[0]), 2 if m[1] else 3):f}", text)


def unbroken(text: str) -> Markup:
    return Markup(_UNBROKEN.sub(r'<span class="whole">\g<0></span>', str(escape(text))))


class CellWriter:
    """Writes the cells and links of one page, and notes the events that it cites."""

    def __init__(self, addresses: Addresses, subjects: Subjects) -> None:
        self.addresses, self.subjects = addresses, subjects
        self.cited: dict[str, None] = {}

    def href(self, place: Place | None) -> str | None:
        return self.addresses.of(place) if place else None

    def link(self, text: str, place: Place | None = None) -> Markup:
        address = self.href(text.place if isinstance(text, Linked) else place)
        inside = text if isinstance(text, Markup) else escape(printable_lines(text))
        return Markup(f'<a href="{escape(address)}">{inside}</a>') if address else inside

    def reachable(self, links: Sequence[Linked]) -> list[Linked]:
        return [each for each in links if self.href(each.place)]

    def menus(
        self,
        menus: Sequence[Menu],
        here: Place | None,
        draw: Callable[[Sequence[Menu], Linked | None, "CellWriter"], str],
    ) -> Markup:
        """Return the menus as the macro `draw` draws them, with the link to `here` marked.

        A pack has hundreds of pages with the same menus, so each version is drawn only once.
        """
        links = (link for menu in menus for link in menu.links)
        current = next((link for link in links if here and link.place[:2] == here[:2]), None)
        key = (Menu, current)
        if key not in self.addresses.drawn:
            self.addresses.drawn[key] = draw(menus, current, self)
        return Markup(self.addresses.drawn[key])

    def event(self, name: str) -> str:
        """A citation."""
        if name not in self.addresses.drawn:
            self.addresses.drawn[name] = self.cell(name, "events")
        if (place := self.subjects.place_of("events", name, {})) is not None:
            self.cited[place.name] = None
        return self.addresses.drawn[name]

    def cell(
        self, value: object, column: str = "", row: Row | None = None, places: int = 0
    ) -> Markup:
        """`places` pads a quantity with zeros, so that a column's points line up."""
        row = row or {}
        if isinstance(value, Decimal):
            return _figure(str(value), isinstance(value, Dollars), column, places)
        if isinstance(value, list) and value:
            if is_listing(value):
                return Markup("<br>").join(self.cell(each) for each in value)
            return self._items(value, column, row)
        if isinstance(value, Linked):
            return self.link(value)
        text = printable_lines(words(value, column)) or "-"
        if column in _SENTENCES:
            text = with_short_quantities(text)
        if column == "final" and value is False:
            return Markup('<span class="tag warn">not final</span>')
        if column in _STATES and isinstance(value, str) and value in _TONES:
            return Markup(f'<span class="tag {_TONES[value]}">{escape(text)}</span>')
        inside = unbroken(text) if len(text) > PROSE else escape(text)
        place = None if value is None else self.subjects.place_of(column, value, row)
        written = self.link(inside, place)
        if place and place.kind == "events" and place.contract is None:
            self.cited[place.name] = None
            if caveat := self.subjects.caveat(place.name):
                written += Markup(" <i>({})</i>").format(caveat)
        return written

    def table_body(self, rows: Sequence[Row], plan: "TablePlan") -> Markup:
        """Write a table's rows. A template's loop would make a long page two thirds slower."""
        html = []
        for row in rows:
            html.append("<tr>")
            for key, heading, css_class, places in plan.columns:
                if row[key] not in (None, [], ""):
                    cell = self.cell(row[key], key, row, places)
                    html.append(f'<td class="{css_class}" data-label="{heading}">{cell}</td>')
                elif css_class == "n":  # a missing figure keeps its heading on a phone
                    html.append(f'<td class="n" data-label="{heading}">-</td>')
                else:
                    html.append('<td class="none">-</td>')
            html.append("</tr>\n")
            notes = " · ".join(
                f"{introduction}{self.cell(row[key], key, row)}"
                for key, introduction in plan.beneath.items()
                if row[key]
            )
            if notes:
                span = len(plan.columns)
                html.append(f'<tr class="cites"><td class="e" colspan="{span}">{notes}</td></tr>')
        return Markup("".join(html))

    def _items(self, values: Sequence[object], column: str, row: Row) -> Markup:
        listed = values
        if column == "events":
            values = [*dict.fromkeys(values)]
            listed = values[:EVENTS_LISTED]
        own = column == "events" and "contract" not in row
        items = [self.event(str(e)) if own else self.cell(e, column, row) for e in listed]
        if unlisted := len(values) - len(listed):
            items.append(f"and {unlisted:,} more")
        if len(values) <= ITEMS_SHOWN:
            return Markup(", ".join(items))
        shown, rest = items[: ITEMS_SHOWN - 1], items[ITEMS_SHOWN - 1 :]
        return Markup(
            f'{", ".join(shown)}, <details class="rest">'
            f"<summary>{len(values) - len(shown):,} more</summary>{', '.join(rest)}</details>"
        )


@lru_cache(4_096)
def _figure(exact: str, is_money: bool, column: str, places: int) -> Markup:
    value = Dollars(exact) if is_money else Decimal(exact)
    shown = words(value, column)
    if places and not is_money:
        whole, _, part = shown.partition(".")
        shown = f"{whole}.{part:0<{places}}"
    return Markup(f'<data value="{value:f}">{shown}</data>')


class TableColumn(NamedTuple):
    """Describes one column that a page's table draws."""

    key: str
    heading: str  # escaped already
    css_class: str  # n: number, d: on one line, w: wraps, p: prose, c: clause, e: events
    places: int  # decimal places that its quantities are padded to


class TablePlan(NamedTuple):
    """Says where the macro `table` in blocks.html puts each column of some rows."""

    columns: Sequence[TableColumn]
    in_caption: Sequence[str]  # columns in which every row agrees, so that they are stated once
    beneath: Mapping[str, str]  # columns for a line under each row, each with its introduction
    stacks: bool  # whether a phone shows each row as a stack of cells


def plan_table(rows: Sequence[Row]) -> TablePlan:
    """Decide how to fit some rows on a page. There must be at least one row."""
    classes, in_caption = _arranged(rows)
    beneath = {}
    if len(classes) > COLUMNS_AT_A_DESK + 1:  # leave the width to the figures
        beneath = {key: lead for key, lead in _INTRODUCTIONS.items() if key in classes}
    columns = [
        TableColumn(key, str(escape(printable_lines(label(key)))), css_class, _places(key, rows))
        for key, css_class in classes.items()
        if key not in beneath
    ]
    has_prose = any(column.css_class == "p" for column in columns)
    return TablePlan(columns, in_caption, beneath, has_prose or len(columns) > COLUMNS_ON_A_PHONE)


def _arranged(rows: Sequence[Row]) -> tuple[dict[str, str], list[str]]:
    """The columns to draw, each with its class; and those to state once, as every row agrees."""
    settled = all(row.get("final") is True for row in rows)
    order = sorted(
        without_idle_figures(rows[0]) if settled else rows[0],
        key=lambda column: column in ("clause", "events"),
    )
    kinds = {column: _kind(column, [row[column] for row in rows]) for column in order}
    columns = {column: kind for column, kind in kinds.items() if kind is not None}
    alike = []
    for column in [*columns][:1:-1]:
        crowded = len(columns) > COLUMNS_AT_A_DESK and column != "events"
        foldable = crowded or (column == "clause" and len(rows) > 1)
        if foldable and all(row[column] == rows[0][column] for row in rows):
            alike.append(column)
            del columns[column]
    return columns, alike[::-1]


def _places(column: str, rows: Sequence[Row]) -> int:
    quantities = {row[column] for row in rows if type(row[column]) is Decimal}
    most = max((len(words(each, column).partition(".")[2]) for each in quantities), default=0)
    return min(most, 2 if column.endswith("pct") else 3)


def _kind(column: str, values: Sequence[object]) -> str | None:
    """Return a column's class in the stylesheet, or None for a column with nothing in it."""
    known = [value for value in values if value not in (None, [], "")]
    if not known:
        # A missing measurement must be seen to be missing.
        return "n" if column.endswith(("_mw", "_mwh")) or ":" in column else None
    if all(map(is_number, known)):
        return "n"
    if all(isinstance(value, date) for value in known):
        return "d"
    if column in ("clause", "events"):
        return "c" if column == "clause" else "e"
    longest = max(len(readable(value)) for value in known)
    if longest <= NAME:
        return "d"
    return "p" if longest > PROSE else "w"
