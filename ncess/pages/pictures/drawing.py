"""Charts as SVG. Across is a percentage and down is pixels, so a chart fits any width while its
text and patterns keep their size. A `look` is a class in pictures.css."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from itertools import count, takewhile
from math import ceil, floor, log10
from typing import NamedTuple

from markupsafe import Markup, escape

from ncess.render.blocks import PageBlock, Place, Tone
from ncess.render.cells import printable, printable_lines
from ncess_domain.calendar import DAY, add_months, start_of

Across = float | date
TICKS_ACROSS = 12
TICKS_ON_A_PHONE = 4
LABEL_LENGTH = 11
_TOP, _BOTTOM = 24, 40  # room for the axes' titles


class Key(NamedTuple):
    """An entry of a legend."""

    shape: str  # box, line, or a marker's name
    look: str
    text: str


class Chart:
    def __init__(
        self,
        title: str,
        across: tuple[Across, Across],
        height: int,
        *,
        caption: str = "",
        tone: Tone = "",
        place: Place | None = None,
        top: int = _TOP,
    ) -> None:
        self.title, self.caption, self.tone, self.place = title, caption, tone, place
        self.details: list[tuple[str, Place | None]] = []  # the hovers, for those who can't hover
        self.top, self.bottom = top, top + height
        self.looks: set[str] = set()
        self._across = across
        self._left, right = map(_number, across)
        self._width = right - self._left or 1
        self._low, self._high = 0.0, 1.0
        self._parts: list[tuple[str, Place | None]] = []

    def x(self, value: Across) -> float:
        share = (_number(value) - self._left) / self._width
        return round(100 * min(1, max(0, share)), 2)  # once, so that boxes that meet leave no seam

    def y(self, value: float) -> float:
        share = (value - self._low) / (self._high - self._low)
        return self.bottom - share * (self.bottom - self.top)

    def value_axis(
        self, title: str, values: Iterable[float], spell: Callable[[float], str] = "{:,g}".format
    ) -> None:
        """A scale that takes in these values, with a rule at each round number."""
        listed = [*values] or [0]
        low, high = min(listed), max(listed)
        spread = max(high - low, abs(high) / 1000) if high > low else abs(high) or 1
        rough = spread / max(2, (self.bottom - self.top) // 40)
        step = next(s for m in (1, 2, 5, 10) if (s := m * 10 ** floor(log10(rough))) >= rough)
        first = floor(round(low / step, 9))
        last = max(ceil(round(high / step, 9)), first + 1)
        self._low, self._high = first * step, last * step
        for value in (number * step for number in range(first, last + 1)):
            self.rule(self.y(value), "grid")
            self.row_label(self.y(value), spell(round(value, 9)))
        self._add("text", f'class="title" x="0" y="{self.top - 12}"', text=title)

    def axis(self, title: str, ticks: Sequence[tuple[Across, str]]) -> None:
        self.rule(self.bottom, "axis")
        thinning = ceil(len(ticks) / TICKS_ON_A_PHONE)
        for number, (at, text) in enumerate(ticks):
            self.post(at, self.bottom, self.bottom + 4, "axis")
            self.text(at, self.bottom + 17, text, "middle minor" if number % thinning else "middle")
        self._add("text", f'class="title middle" x="50%" y="{self.bottom + 34}"', text=title)

    def date_axis(self, title: str) -> None:
        first, last = self._across
        assert isinstance(first, date) and isinstance(last, date)
        self.axis(title, _date_ticks(start_of(first), start_of(last)))

    def box(
        self,
        start: Across,
        end: Across,
        top: float,
        bottom: float,
        look: str,
        hover: str = "",
        to: Place | None = None,
        *,
        listed: bool = True,
    ) -> None:
        left, (top, bottom) = self.x(start), sorted((top, bottom))
        at = f'x="{left:.5g}%" y="{top:.5g}" width="{self.x(end) - left:.4g}%"'
        self._draw("rect", look, f'{at} height="{bottom - top:.4g}"', hover, to)
        if hover and listed:
            self.details.append((hover, to))

    def mark(self, at: Across, y: float, key: Key, hover: str, to: Place | None = None) -> None:
        where = f'href="#{key.shape}" x="{self.x(at):.4g}%" y="{y:.5g}"'
        self._draw("use", key.look, where, hover, to)
        self.details.append((hover, to))

    def rule(self, y: float, look: str) -> None:
        self._draw("line", look, f'x2="100%" y1="{y:.5g}" y2="{y:.5g}"')

    def post(self, at: Across, top: float, bottom: float, look: str, hover: str = "") -> None:
        x = f"{self.x(at):.4g}%"
        self._draw("line", look, f'x1="{x}" x2="{x}" y1="{top:.5g}" y2="{bottom:.5g}"', hover)

    def steps(self, levels: Iterable[tuple[Across, Across, float | None]], look: str) -> None:
        """A line that holds each value from a start to an end, and breaks where there is none."""
        path, joined = [], False
        for start, end, value in levels:
            if value is not None:
                move = "V" if joined else f"M{self.x(start):.4g} "
                path.append(f"{move}{self.y(value):.4g}H{self.x(end):.4g}")
            joined = value is not None
        if path:
            self.looks.add(look)
            frame = f'viewBox="0 0 100 {self.bottom}" height="{self.bottom}"'
            line = f'<path class="{look}" d="{"".join(path)}"/>'
            self._parts.append((f'<svg {frame} preserveAspectRatio="none">{line}</svg>', None))

    def text(self, at: Across, y: float, text: str, look: str = "") -> None:
        self._add("text", f'class="{look}" x="{self.x(at):.4g}%" y="{y:.5g}"', text=text)

    def row_label(self, y: float, text: str) -> None:
        """In the margin on the left."""
        cut = len(text) > LABEL_LENGTH
        shown = f"{text[: LABEL_LENGTH - 1]}…" if cut else text
        self._add("text", f'class="end" x="-8" y="{y + 4:.5g}"', text if cut else "", shown)

    def svg(self, href: Callable[[Place | None], str | None]) -> Markup:
        """Hidden from the keyboard and screen readers, which have `details` or a table instead."""
        parts = (
            f'<a href="{escape(address)}" tabindex="-1">{part}</a>'
            if (address := href(to))
            else part
            for part, to in self._parts
        )
        size = f'width="100%" height="{self.bottom + _BOTTOM}"'
        return Markup(f'<svg {size} aria-hidden="true">{"".join(parts)}</svg>')

    def _draw(self, tag: str, look: str, at: str, hover: str = "", to: Place | None = None) -> None:
        self.looks.add(look)
        self._add(tag, f'class="{look}" {at}', hover, to=to)

    def _add(
        self, tag: str, attributes: str, hover: str = "", text: str = "", to: Place | None = None
    ) -> None:
        """The only way in for text, and so the one place where it is escaped."""
        title = f"<title>{escape(printable_lines(hover))}</title>" if hover else ""
        inside = f"{title}{escape(printable(text))}" if text else title
        self._parts.append(
            (f"<{tag} {attributes}" + (f">{inside}</{tag}>" if inside else "/>"), to)
        )


@dataclass
class Picture(PageBlock):
    title: str
    note: str  # how to read it; or, without a chart, why there is nothing to draw
    charts: Sequence[Chart] = ()
    keys: Iterable[Key] = ()
    panels: bool = False  # many small charts, side by side

    @property
    def legend(self) -> list[Key]:
        """Only what is drawn."""
        return [key for key in self.keys if any(key.look in each.looks for each in self.charts)]


def boxes(texts: Mapping[str, str]) -> list[Key]:
    return [Key("box", look, text) for look, text in texts.items()]


def short_dollars(amount: float) -> str:
    for size, letter in (1e9, "b"), (1e6, "m"), (1e3, "k"):
        if amount >= size:
            return f"${amount / size:,g}{letter}"
    return f"${amount:g}"


def clock_ticks(start: datetime, end: datetime) -> list[tuple[Across, str]]:
    """At most five round times."""
    minutes = (end - start).total_seconds() / 60
    step = next((m for m in (5, 10, 15, 30, 60, 120, 240, 360, 720) if minutes / m < 5), None)
    if step is None:
        return _date_ticks(start, end)[::2]
    times = (start_of(start.date()) + DAY * number * step / 1440 for number in count())
    until_the_end = takewhile(lambda time: time <= end, times)
    return [(time, f"{time:%H:%M}") for time in until_the_end if time >= start]


def _date_ticks(start: datetime, end: datetime) -> list[tuple[Across, str]]:
    days = (end - start).days
    if days < 70:
        found = (start_of(start.date()) + n * DAY for n in range(0, days + 2, days // 10 + 1))
        return [(day, f"{day.day} {day:%b}") for day in found if start <= day <= end]
    step = next((m for m in (1, 2, 3, 6, 12, 24) if days / 30.4 / m < TICKS_ACROSS), 120)
    months = range(0, days // 28 + 13, step)
    firsts = (add_months(datetime(start.year, 1, 1), number) for number in months)
    return [(day, f"{day:%b %Y}") for day in firsts if start <= day <= end]


def _number(value: Across) -> float:
    return (start_of(value) - datetime.min) / DAY if isinstance(value, date) else value
