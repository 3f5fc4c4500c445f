"""This module defines the parts that an HTML page is made of. They hold data and no markup.

`ncess.pages` builds a `Page` from blocks, such as a table or a row of tiles, and `render.page`
draws it inside a `Frame`. A link points at a `Place` and not at a URL, so that the same page can be
served to a browser, saved in an audit pack (a folder of files), or saved alone with no links.

A `Row` maps column names to values. A `Content` is a finished report: its rows and its summary.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from ncess.render.content import Content, Row

Tone = Literal["", "good", "warn", "bad"]  # a class in the stylesheet; "" is neutral
PlaceKind = Literal[
    "portfolio", "overview", "reports", "explain", "events", "history", "terms", "record",
    "compare", "what-if", "documents", "attachments", "pack", "file",
    "new", "correct", "retract", "set-up", "load", "month-end", "approve", "recorded",
]  # fmt: skip
# These are the places of editing. Only a server that records has them, and only for the present.
EDITING_KINDS: frozenset[PlaceKind] = frozenset(
    {"new", "correct", "retract", "set-up", "load", "month-end", "approve", "recorded"}
)


class Place(NamedTuple):
    """A place identifies a page or a download. A server or a pack turns it into a URL."""

    kind: PlaceKind  # the sort of page; "explain" shows how a figure was calculated
    name: str = ""  # which report, event or file, where the kind has several
    query: tuple[tuple[str, str], ...] = ()  # options, as (name, value)
    format: str = ""  # a download's format, such as "csv"; empty for a page
    contract: str | None = None  # None means the contract of the page that has the link

    def with_options(self, **options: object) -> "Place":
        """Return this place with some options added or replaced. None removes an option."""
        merged = {**dict(self.query), **options}
        in_name_order = sorted(merged.items())
        query = tuple((name, str(value)) for name, value in in_name_order if value is not None)
        return self._replace(query=query)

    def option(self, name: str) -> str | None:
        """Return the value of one option of the query, or None if it isn't set."""
        return dict(self.query).get(name)


class Linked(str):
    """This string becomes a link to `place`, or stays plain text if that page isn't available."""

    place: Place

    def __new__(cls, text: str, place: Place) -> Self:
        linked = super().__new__(cls, text)
        linked.place = place
        return linked


class PageBlock:
    """This is the base class of everything that can be listed in `Page.blocks`."""

    @property
    def macro(self) -> str:
        """Return the name of the macro in blocks.html that draws this block."""
        return type(self).__name__.lower()


class Tile(NamedTuple):
    """A tile shows one headline figure, with a note beneath and a link to its source."""

    name: str
    value: str
    note: str = ""
    tone: Tone = ""
    place: Place | None = None


@dataclass
class Tiles(PageBlock):
    """This block is a row of headline figures."""

    tiles: Sequence[Tile]


@dataclass
class Remark(PageBlock):
    """This block is a sentence that stands apart. With a tone, it is a warning."""

    text: str
    tone: Tone = ""
    lead: str = ""  # bold words that go before the text
    links: Sequence[Linked] = ()


@dataclass
class Facts(PageBlock):
    """This block shows labelled values side by side, or one under another if `listed`."""

    values: Mapping[str, object]
    title: str = ""
    listed: bool = False


@dataclass
class Sentences(PageBlock):
    """This block explains in words. Each row has a topic and a sentence.

    A row also cites the contract's clause, and the recorded events, that the sentence rests on.
    """

    rows: Sequence[Row]
    key: str  # the column that holds the sentence
    title: str = ""


@dataclass
class Listing(PageBlock):
    """This block is a table, with links to download its rows."""

    title: str
    rows: Sequence[Row]
    note: str = ""
    source: Place | None = None  # the report that is shown, whose downloads are offered
    turns: Sequence[Linked] = ()  # links to the other pages of a long table
    all_rows: Sequence[Row] = ()  # every row, if `rows` are only one page of the table


@dataclass
class RelatedLinks(PageBlock):
    """This block links to related pages. Links to unavailable pages are left out."""

    links: Sequence[Linked]
    title: str = ""


@dataclass
class Verbatim(PageBlock):
    """This block shows text exactly as it is, for the reader to copy."""

    text: str
    title: str = ""


class Input(NamedTuple):
    """An input is one field of a `Question`."""

    name: str
    label: str
    value: str = ""
    hint: str = ""
    type: Literal["text", "date", "hidden"] = "text"
    choices: Mapping[str, str] | None = None  # for a drop-down list: each value's caption
    required: bool = False


@dataclass
class Question(PageBlock):
    """This block is a form that leads to `place`. Saved pages omit it, as it needs a server."""

    place: Place
    inputs: Sequence[Input]
    button: str
    title: str = ""


class Card(NamedTuple):
    """A card sums up one contract on the portfolio page, which shows all contracts."""

    name: Linked
    about: str  # a line under the name, such as the provider and the kind of contract
    tone: Tone
    attention: Sequence[str]  # the reasons why the contract needs attention
    figures: Sequence[Tile]
    most_urgent: Sequence[Row]  # its first few items of attention, each with its sentence
    head: str  # the sequence number and the hash of the contract's latest event


@dataclass
class Cards(PageBlock):
    """This block is a group of contracts' cards under a title."""

    title: str
    cards: Sequence[Card]


@dataclass
class Page:
    """A page is a title and the blocks that are drawn beneath it, in order."""

    title: str
    blocks: Sequence[PageBlock]
    about: str = ""  # a line under the title
    report: Content | None = None  # what the page's JSON, CSV and XLSX downloads hold


class Menu(NamedTuple):
    """A menu is a titled group of links to other pages."""

    title: str
    links: Sequence[Linked]


@dataclass
class Frame:
    """A frame holds what surrounds a page: its contract, its times, banners and menus."""

    # A report, used only to say which moment the page describes and how much of the contract's
    # recorded history it draws on.
    view: Content | None = None
    owner: Linked | None = None  # a link to the contract that the page belongs to
    subtitle: str = ""
    banners: Sequence[Remark] = ()
    menus: Sequence[Menu] = field(default_factory=list)
