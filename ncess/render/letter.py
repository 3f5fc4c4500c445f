"""This module holds the content of a drafted letter, such as a notice, and writes it as HTML.

`ncess.reports.documents` fills a `Letter` from a contract's recorded events, and `render.word`
writes the same content as a Word file. Whatever the events don't say is left as a `Blank`.
"The record" means the contract's whole history of events.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from ncess.render.cells import printable_lines


class Blank(NamedTuple):
    """A blank stands for something that the record doesn't say, which the signer must fill in."""

    what: str  # describes the missing text, such as "name of signer"

    def __str__(self) -> str:
        return f"[{self.what}]"


Line = Sequence[str | Blank]  # pieces that are joined to make one line


class SectionHeading(NamedTuple):
    """A heading starts a section of the letter's body."""

    text: str


class Paragraph(NamedTuple):
    """A paragraph is a run of text and blanks."""

    parts: Line


class Schedule(NamedTuple):
    """A schedule is a table in the letter's body."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    figures: Sequence[int] = ()  # the indexes of the columns to align right
    totals: int = 0  # how many of the last rows are totals, which are bold


@dataclass
class Letter:
    """A letter holds a document's parts, in the order in which they are printed."""

    title: str = ""
    cautions: list[str] = field(default_factory=list)  # warnings to the signer, printed first
    # The lines of each party's address, by its label, such as "From" or "To".
    parties: dict[str, list[Line]] = field(default_factory=dict)
    # Labelled details that go under the parties, such as the date.
    particulars: list[tuple[str, str | Blank]] = field(default_factory=list)
    body: list[SectionHeading | Paragraph | Schedule] = field(default_factory=list)
    signature: list[Line] = field(default_factory=list)
    # The footer. It gives the version and hash of the record from which the letter was drafted.
    witness: str = ""
    drafted_at: datetime | None = None  # goes in the file's metadata

    def heading(self, text: str) -> None:
        """Add a heading to the body."""
        self.body.append(SectionHeading(text))

    def say(self, *parts: str | Blank) -> None:
        """Add a paragraph to the body, made of these parts joined together."""
        self.body.append(Paragraph(parts))

    @property
    def blanks(self) -> list[str]:
        """Return the description of each blank that is left to fill in, without repeats."""
        parts = (part for line in self._lines() for part in line)
        return list(dict.fromkeys(part.what for part in parts if isinstance(part, Blank)))

    def mentions(self, name: str) -> bool:
        """Say whether the letter has a name in its text or tables, as a word of its own."""
        lines = list(self._lines())
        lines += [row for block in self.body if isinstance(block, Schedule) for row in block.rows]
        pattern = re.compile(rf"(?<![\w-]){re.escape(name)}(?![\w-])")
        return any(pattern.search(str(part)) for line in lines for part in line)

    def _lines(self) -> Iterator[Line]:
        """Yield every line that may hold a blank."""
        yield from (line for lines in self.parties.values() for line in lines)
        yield from self.particulars  # each (label, value) pair serves as a line of two parts
        yield from (block.parts for block in self.body if isinstance(block, Paragraph))
        yield from self.signature


def as_html(letter: Letter) -> bytes:
    """Return the letter as one printable HTML file, with its blanks highlighted."""
    # Imported late, so that commands which write no HTML needn't wait for Jinja.
    from jinja2 import Environment, StrictUndefined

    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        # Jinja passes each value through `finalize` before printing it. Clean control characters
        # from plain strings only, since cleaning would turn Jinja's `Markup` into a plain string.
        finalize=lambda value: printable_lines(value) if type(value) is str else value,
    )
    # Register an `isinstance` test for each type, so the template can ask `{% if part is blank %}`.
    for part_type in (Blank, SectionHeading, Paragraph):
        environment.tests[part_type.__name__.lower()] = part_type.__instancecheck__
    template = (Path(__file__).with_name("templates") / "letter.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(letter=letter).encode()
