"""What a page is made of. Each kind of block is drawn by the macro of its name in blocks.html."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Self

from ncess.render.content import Content, Row

Tone = Literal["", "good", "warn", "bad"]
PlaceKind = Literal[
    "portfolio", "overview", "reports", "explain", "events", "history", "terms", "record",
    "compare", "what-if", "documents", "attachments", "pack", "file",
]  # fmt: skip


class Place(NamedTuple):
    """A page or a download, wherever it is kept. A server and a pack each give it an address."""

    kind: PlaceKind
    name: str = ""
    query: tuple[tuple[str, str], ...] = ()
    format: str = ""  # of a download
    contract: str | None = None  # by default, that of the page which links to it

    def asking(self, **options: object) -> "Place":
        """With these options in place of its own. One that is None is left out."""
        merged = sorted({**dict(self.query), **options}.items())
        return self._replace(query=tuple((k, str(v)) for k, v in merged if v is not None))

    def option(self, name: str) -> str | None:
        return dict(self.query).get(name)


class Linked(str):
    """Text that leads to a place, if there is an address for it."""

    place: Place

    def __new__(cls, text: str, place: Place) -> Self:
        linked = super().__new__(cls, text)
        linked.place = place
        return linked


class PageBlock:
    @property
    def macro(self) -> str:
        return type(self).__name__.lower()


class Tile(NamedTuple):
    """One of the answers that lead a page."""

    name: str
    value: str
    note: str = ""
    tone: Tone = ""
    place: Place | None = None


@dataclass
class Tiles(PageBlock):
    tiles: Sequence[Tile]


@dataclass
class Remark(PageBlock):
    """A sentence that stands apart. With a tone, it is a warning."""

    text: str
    tone: Tone = ""
    lead: str = ""
    links: Sequence[Linked] = ()


@dataclass
class Facts(PageBlock):
    """Labels and values: side by side, or `listed` one under another."""

    values: Mapping[str, object]
    title: str = ""
    listed: bool = False


@dataclass
class Sentences(PageBlock):
    """Rows of topic, sentence, clause and events."""

    rows: Sequence[Row]
    key: str  # the column that holds the sentence
    title: str = ""


@dataclass
class Listing(PageBlock):
    """A table."""

    title: str
    rows: Sequence[Row]
    note: str = ""
    source: Place | None = None  # the report that it shows, whose downloads it offers
    turns: Sequence[Linked] = ()  # to its other pages
    all_rows: Sequence[Row] = ()  # if `rows` are only one page of them


@dataclass
class Onward(PageBlock):
    """Links to related pages. Those with no address are left out."""

    links: Sequence[Linked]
    title: str = ""


@dataclass
class Verbatim(PageBlock):
    """Text to copy."""

    text: str
    title: str = ""


class Input(NamedTuple):
    name: str
    label: str
    value: str = ""
    hint: str = ""
    type: Literal["text", "date", "hidden"] = "text"
    choices: Mapping[str, str] | None = None  # each value, with its words
    required: bool = False


@dataclass
class Question(PageBlock):
    """A form that asks for another page. It is left out where no server can answer it."""

    place: Place
    inputs: Sequence[Input]
    button: str
    title: str = ""


class Card(NamedTuple):
    """One contract of the portfolio."""

    name: Linked
    about: str
    tone: Tone
    attention: Sequence[str]
    figures: Sequence[Tile]
    overdue: Sequence[Row]
    more_overdue: int
    head: str


@dataclass
class Cards(PageBlock):
    title: str
    cards: Sequence[Card]


@dataclass
class Page:
    title: str
    blocks: Sequence[PageBlock]
    about: str = ""  # a line under the title
    report: Content | None = None  # what its JSON, CSV and XLSX hold


class Menu(NamedTuple):
    title: str
    links: Sequence[Linked]


@dataclass
class Frame:
    """What surrounds a page: whose it is, the view that it was made from, and where else to go."""

    view: Content | None = None
    owner: Linked | None = None
    subtitle: str = ""
    banners: Sequence[Remark] = ()
    menus: Sequence[Menu] = field(default_factory=list)
