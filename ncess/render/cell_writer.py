"""This module writes a page's cells and links as HTML, escaping all their text.

The templates are given one `CellWriter` for each page, under the name `pen`. To link a value, it
asks `Subjects` which `Place` (a page or a download) the value is about, and asks `Addresses` for
that place's URL. A value with no place or no URL stays plain text. A figure cites the recorded
events that it rests on, by their names, in a column called "events".

An export may have hundreds of pages that share one `Addresses`. Its dictionary `drawn` is a cache
of the HTML that those pages have in common.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import lru_cache

from markupsafe import Markup, escape

from ncess.render.blocks import Linked, Menu, Place
from ncess.render.cells import is_blank, is_listing, printable_lines
from ncess.render.content import Dollars, Row
from ncess.render.links import Addresses, Subjects
from ncess.render.markup import PROSE, page_text, unbroken, with_short_quantities
from ncess.render.table_plan import NUMBERS, TablePlan

ITEMS_SHOWN = 4  # a longer list shows its first items, and the rest unfold on a click
EVENTS_LISTED = 60  # in one cell; past this the rest are counted, and the downloads name them
# States that a reader should notice. Each is also spelt out, so colour is never the only sign.
_TONES = {
    **dict.fromkeys(("overdue", "failed", "under-delivery", "missed", "unavailable"), "bad"),
    **dict.fromkeys(("late", "provisional", "unmeasured", "excused", "invalid"), "warn"),
}
# The columns that may hold such a state. The last two are a test's result, as the meter shows it
# and as the market operator decided it.
_STATE_COLUMNS = frozenset({"state", "outcome", "indicated", "determined"})
_SENTENCE_COLUMNS = frozenset({"detail", "message"})  # sentences by ncess, not typed by a user


class CellWriter:
    """A writer draws the cells and links of one page, and notes the events that they cite."""

    def __init__(self, addresses: Addresses, subjects: Subjects, msq_name: str) -> None:
        self.addresses, self.subjects = addresses, subjects
        self.msq_name = msq_name  # what headings call the MW that the provider has promised
        self.cited: dict[str, None] = {}  # an ordered set of events' names, for the page's foot

    def href(self, place: Place | None) -> str | None:
        """Return a place's URL, or None if there is no place or it can't be reached."""
        return self.addresses.of(place) if place else None

    def link(self, text: str, place: Place | None = None) -> Markup:
        """Return text as a link if its place has a URL. `Linked` text has its own place."""
        address = self.href(text.place if isinstance(text, Linked) else place)
        escaped = text if isinstance(text, Markup) else escape(printable_lines(text))
        return Markup(f'<a href="{escape(address)}">{escaped}</a>') if address else escaped

    def reachable(self, links: Sequence[Linked]) -> list[Linked]:
        """Return the links that have a URL from this page."""
        return [link for link in links if self.href(link.place)]

    def menus(
        self,
        menus: Sequence[Menu],
        here: Place | None,
        draw: Callable[[Sequence[Menu], Linked | None, "CellWriter"], str],
    ) -> Markup:
        """Return the menus' HTML, with the link to the current page, `here`, marked.

        `draw` is the template macro that writes them. The result is cached for each marked link.
        """
        links = (link for menu in menus for link in menu.links)
        current = next((link for link in links if here and _is_same_page(link.place, here)), None)
        key = (Menu, current)  # `Menu` is a tag, so that this can't clash with other cache keys
        if key not in self.addresses.drawn:
            self.addresses.drawn[key] = Markup(draw(menus, current, self))
        return self.addresses.drawn[key]

    def event(self, name: str) -> str:
        """Return a link to an event, from the cache if possible, and note it as cited."""
        if name not in self.addresses.drawn:
            self.addresses.drawn[name] = self.cell(name, "events")
        # `cell` notes the citation too, but isn't called if another page has cached the link.
        place = self.subjects.place_of("events", name, row={})
        if place is not None:
            self.cited[place.name] = None
        return self.addresses.drawn[name]

    def cell(
        self, value: object, column: str = "", row: Row | None = None, places: int = 0
    ) -> Markup:
        """Return any value as HTML: a figure, a list, a coloured tag, a link or plain text.

        `places` pads a quantity with zeros, so that a column's decimal points line up.
        """
        row = row or {}
        if isinstance(value, Decimal):
            return _figure_cell(str(value), isinstance(value, Dollars), column, places)
        if isinstance(value, list) and value:
            if is_listing(value) or isinstance(value[0], Linked):  # these get a line each
                return Markup("<br>").join(self.cell(item) for item in value)
            return self._list_cell(value, column, row)
        if isinstance(value, Linked):
            return self.link(value)
        if column == "final" and value is False:  # the row's money may still change
            return Markup('<span class="tag warn">not final</span>')
        escaped = self._escaped(
            page_text(value, column, self.msq_name), column in _SENTENCE_COLUMNS
        )
        if column in _STATE_COLUMNS and isinstance(value, str) and value in _TONES:
            return Markup(f'<span class="tag {_TONES[value]}">{escaped}</span>')
        place = None if value is None else self.subjects.place_of(column, value, row)
        if place is None:
            return escaped
        html = self.link(escaped, place)
        # A place that names no contract belongs to this page's own contract.
        if place.kind == "events" and place.contract is None:
            self.cited[place.name] = None
            if caveat := self.subjects.caveat(place.name):  # such as "superseded"
                html += Markup(" <i>({})</i>").format(caveat)
        return html

    def table_body(self, rows: Sequence[Row], plan: TablePlan) -> Markup:
        """Write a table's rows, each followed by a line of notes if it has any.

        `plan.columns` are drawn as cells. `plan.beneath` maps each column that goes in the notes to
        the words that introduce it. In the stylesheet, "n" is for numbers and "e" for events. This
        is Python because a loop in a template would make a long page two thirds slower.
        """
        html = []
        for row in rows:
            html.append("<tr>")
            for key, heading, css_class, places in plan.columns:
                if not is_blank(row[key]):
                    cell = self.cell(row[key], key, row, places)
                    html.append(f'<td class="{css_class}" data-label="{heading}">{cell}</td>')
                elif css_class == NUMBERS:
                    # A phone stacks the cells, each under its `data-label`, and hides those of
                    # class "none". A missing figure keeps its label, so that it is noticed.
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

    def _escaped(self, spelt: str, is_our_sentence: bool) -> Markup:
        """Escape a cell's text, or take it from the cache. Empty text becomes "-".

        In a sentence that ncess wrote, long numbers are shortened. A user's text is left as typed.
        """
        key = (spelt, is_our_sentence)
        if key not in self.addresses.drawn:
            text = printable_lines(spelt) or "-"
            if is_our_sentence:
                text = with_short_quantities(text)
            # Long text will wrap, so its amounts and dates are marked to stay on one line.
            self.addresses.drawn[key] = unbroken(text) if len(text) > PROSE else escape(text)
        return self.addresses.drawn[key]

    def _list_cell(self, values: Sequence[object], column: str, row: Row) -> Markup:
        """Write a list with commas. The end of a long list is folded away until it is clicked.

        A list of events loses its duplicates, and those past `EVENTS_LISTED` are only counted.
        """
        listed = values
        if column == "events":
            values = list(dict.fromkeys(values))
            listed = values[:EVENTS_LISTED]
        # `self.event` caches links by name alone, so it can't serve a row that names its contract.
        if column == "events" and "contract" not in row:
            items = [self.event(str(name)) for name in listed]
        else:
            items = [self.cell(value, column, row) for value in listed]
        if unlisted := len(values) - len(listed):
            items.append(f"and {unlisted:,} more")
        if len(values) <= ITEMS_SHOWN:
            return Markup(", ".join(items))
        # Show one item fewer, to make room for the label (such as "3 more") that unfolds the rest.
        shown, folded = items[: ITEMS_SHOWN - 1], items[ITEMS_SHOWN - 1 :]
        return Markup(
            f'{", ".join(shown)}, <details class="rest">'
            f"<summary>{len(values) - len(shown):,} more</summary>{', '.join(folded)}</details>"
        )


def _is_same_page(first: Place, second: Place) -> bool:
    """Say whether two places are the same page, whatever their options."""
    return first.kind == second.kind and first.name == second.name


@lru_cache(4_096)
def _figure_cell(exact: str, is_money: bool, column: str, places: int) -> Markup:
    """Write a number briefly, with its exact value in an attribute.

    The cache's key is the number's text, since 5 and 5.0 are equal but are shown differently.
    """
    value = Dollars(exact) if is_money else Decimal(exact)
    shown = page_text(value, column)
    if places and not is_money:
        whole, _, decimals = shown.partition(".")
        shown = f"{whole}.{decimals:0<{places}}"
    return Markup(f'<data value="{value:f}">{shown}</data>')
