"""A document's content, which is written as Word or HTML."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ncess.render.cells import printable_lines


class Blank(NamedTuple):
    """Something that the record doesn't say, for the signer to fill in."""

    what: str

    def __str__(self) -> str:
        return f"[{self.what}]"


Line = Sequence[str | Blank]


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    parts: Line


class Schedule(NamedTuple):
    """A table. Its `figures` columns are aligned right, and its last `totals` rows are bold."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()
    totals: int = 0


@dataclass
class Letter:
    title: str = ""
    cautions: list[str] = field(default_factory=list)  # printed before anything else
    parties: dict[str, list[Line]] = field(default_factory=dict)  # From and To
    particulars: list[tuple[str, str | Blank]] = field(default_factory=list)
    body: list[Heading | Paragraph | Schedule] = field(default_factory=list)
    signature: list[Line] = field(default_factory=list)
    witness: str = ""  # the version and head that it was drawn from
    drafted_at: datetime | None = None  # for the file's properties

    def heading(self, text: str) -> None:
        self.body.append(Heading(text))

    def say(self, *parts: str | Blank) -> None:
        self.body.append(Paragraph(parts))

    @property
    def blanks(self) -> list[str]:
        parts = (part for line in self._lines() for part in line)
        return [*dict.fromkeys(part.what for part in parts if isinstance(part, Blank))]

    def _lines(self) -> Iterator[Line]:
        yield from (line for lines in self.parties.values() for line in lines)
        yield from self.particulars
        yield from (block.parts for block in self.body if isinstance(block, Paragraph))
        yield from self.signature


def as_html(letter: Letter) -> bytes:
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
    )
    for kind in (Blank, Heading, Paragraph):
        environment.tests[kind.__name__.lower()] = kind.__instancecheck__
    template = (Path(__file__).with_name("templates") / "letter.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(letter=letter).encode()
