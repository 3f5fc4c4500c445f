"""Provides `Chart`, on which the other picture modules draw SVG, and `Picture`, which shows charts.

A horizontal position is given in the chart's own unit (a number, a date or a time), and is written
as a percentage of the width. So a chart fits any screen, while its text and patterns keep their
size. A vertical position is given in pixels from the top, and `Chart.y_pixels` turns a value into
one. A "look" is the name of a class in pictures.css, which gives a shape its colour and pattern.
A "hover" is a shape's tooltip, and a `Place` is the page to which a shape links.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from math import ceil, floor
from typing import NamedTuple

from markupsafe import Markup, escape

from ncess.pages.pictures.ticks import Tick, date_ticks, round_step
from ncess.render.blocks import PageBlock, Place, Tone
from ncess.render.cells import printable, printable_lines
from ncess_domain.calendar import DAY, start_of

XValue = float | date

# These are in pixels.
TOP_MARGIN = 24  # room for the title of the value axis
TOP_MARGIN_WITHOUT_TITLE = 4  # for a chart of labelled rows, which has no value axis
_BOTTOM_MARGIN = 40  # room for the horizontal axis's labels and title
_GRID_SPACING = 40  # grid lines should be at least about this far apart
_VALUE_TITLE_RISE = 12  # above the plot
_TICK_LENGTH = 4
_TICK_LABEL_DROP = 17  # below the plot
_AXIS_TITLE_DROP = 34  # below the plot
_ROW_LABEL_GAP = 8  # left of the plot
_HALF_TEXT_HEIGHT = 4  # SVG places text by its baseline, so this centres it

_MOST_LABELS_ON_A_PHONE = 4
_LONGEST_ROW_LABEL = 11  # characters, which is what the left margin holds
_PLACES_ABOVE_FLOAT_ERROR = 9  # rounding to this makes 3.0000000000000004 into 3


class LegendKey(NamedTuple):
    """A legend key shows a small shape, and says what shapes with that look mean."""

    shape: str  # "box", "line", or the id of a marker in pictures.html, such as "dot"
    look: str
    text: str


class LineStep(NamedTuple):
    """A step is a flat stretch of a stepped line. A value of None leaves a gap in the line."""

    start: XValue
    end: XValue
    value: float | None


class Chart:
    """A chart collects shapes, each drawn over those before it, and writes them as one SVG.

    `top` and `bottom` are the edges of the plot in pixels. `details` lists the hovers with their
    links, to be printed under the chart for readers who can't hover. `looks` has every look that
    has been drawn, for the legend.
    """

    def __init__(
        self,
        title: str,
        *,
        left: XValue,
        right: XValue,
        height: int,
        top_margin: int = TOP_MARGIN,
        caption: str = "",
        tone: Tone = "",
        place: Place | None = None,
    ) -> None:
        """Start an empty plot, `height` pixels high, that runs from `left` to `right`.

        The last three arguments are for a chart that is shown as one of many small panels. The
        panel's title links to `place`, and `caption` is shown with it. `tone` names the caption's
        colour, such as "warn".
        """
        self.title = title
        self.caption = caption
        self.tone = tone
        self.place = place
        self.top = top_margin
        self.bottom = top_margin + height
        self.details: list[tuple[str, Place | None]] = []
        self.looks: set[str] = set()
        self._left = left
        self._right = right
        self._left_number = _as_number(left)
        self._width = (_as_number(right) - self._left_number) or 1  # avoid dividing by zero
        self._value_at_bottom = 0.0
        self._value_at_top = 1.0
        self._elements: list[tuple[str, Place | None]] = []  # markup, and the page it links to

    def x_percent(self, x: XValue) -> float:
        """Return how far across the plot `x` lies, clamped to between 0 and 100."""
        share = (_as_number(x) - self._left_number) / self._width
        # Rounding here, before a box's width is worked out, leaves no gap between adjacent boxes.
        return round(100 * min(1, max(0, share)), 2)

    def y_pixels(self, value: float) -> float:
        """Return the vertical position of a value, on the scale that `draw_value_axis` set."""
        share = (value - self._value_at_bottom) / (self._value_at_top - self._value_at_bottom)
        return self.bottom - share * (self.bottom - self.top)

    def draw_value_axis(
        self,
        title: str,
        values: Iterable[float],
        format_label: Callable[[float], str] = "{:,g}".format,
    ) -> None:
        """Set a vertical scale that takes in all the values, with grid lines at round numbers."""
        all_values = list(values) or [0]
        lowest, highest = min(all_values), max(all_values)
        spaces_that_fit = max(2, (self.bottom - self.top) // _GRID_SPACING)
        # `round_step` rounds up to 1, 2 or 5 times a power of ten. Each grid line is at a multiple
        # of the step: values from 3 to 17, with a step of 5, have lines at 0, 5, 10, 15 and 20.
        step = round_step(_range_to_show(lowest, highest) / spaces_that_fit)
        first_multiple = floor(round(lowest / step, _PLACES_ABOVE_FLOAT_ERROR))
        last_multiple = ceil(round(highest / step, _PLACES_ABOVE_FLOAT_ERROR))
        last_multiple = max(last_multiple, first_multiple + 1)  # the scale must have some height
        self._value_at_bottom = first_multiple * step
        self._value_at_top = last_multiple * step
        for multiple in range(first_multiple, last_multiple + 1):
            value = multiple * step
            y = self.y_pixels(value)
            self.draw_horizontal_line(y, "grid")
            self.draw_row_label(y, format_label(round(value, _PLACES_ABOVE_FLOAT_ERROR)))
        title_y = self.top - _VALUE_TITLE_RISE
        self._add_element("text", f'class="title" x="0" y="{title_y}"', text=title)

    def draw_x_axis(self, title: str, ticks: Sequence[Tick]) -> None:
        """Draw the horizontal axis, with a label centred under each tick.

        The look "middle" centres text, and "minor" hides it on a narrow screen. All but a few
        evenly spaced labels are minor.
        """
        self.draw_horizontal_line(self.bottom, "axis")
        ticks_per_major_label = ceil(len(ticks) / _MOST_LABELS_ON_A_PHONE)
        for index, tick in enumerate(ticks):
            self._draw_vertical_line(tick.position, self.bottom, self.bottom + _TICK_LENGTH, "axis")
            look = "middle" if index % ticks_per_major_label == 0 else "middle minor"
            self.draw_text(tick.position, self.bottom + _TICK_LABEL_DROP, tick.label, look)
        title_y = self.bottom + _AXIS_TITLE_DROP
        self._add_element("text", f'class="title middle" x="50%" y="{title_y}"', text=title)

    def draw_date_axis(self, title: str) -> None:
        """Draw the horizontal axis of a chart that runs between two dates or times."""
        assert isinstance(self._left, date) and isinstance(self._right, date)
        self.draw_x_axis(title, date_ticks(start_of(self._left), start_of(self._right)))

    def draw_box(
        self,
        start: XValue,
        end: XValue,
        *,
        top: float,
        bottom: float,
        look: str,
        hover: str,
        link: Place | None = None,
        in_details: bool = True,
    ) -> None:
        """Draw a rectangle. `top` and `bottom` are in pixels, and may be either way round.

        With `in_details`, its hover is also listed under the chart.
        """
        left = self.x_percent(start)
        width = self.x_percent(end) - left
        y = min(top, bottom)
        height = abs(bottom - top)
        geometry = f'x="{left:.5g}%" y="{y:.5g}" width="{width:.4g}%" height="{height:.4g}"'
        self._add_shape("rect", look, geometry, hover, link)
        if hover and in_details:
            self.details.append((hover, link))

    def draw_band(
        self,
        start: XValue,
        end: XValue,
        *,
        look: str,
        hover: str,
        link: Place | None = None,
        in_details: bool = True,
    ) -> None:
        """Draw a rectangle that fills the whole height of the plot."""
        self.draw_box(
            start,
            end,
            top=self.top,
            bottom=self.bottom,
            look=look,
            hover=hover,
            link=link,
            in_details=in_details,
        )

    def draw_marker(self, x: XValue, y: float, key: LegendKey, hover: str, link: Place) -> None:
        """Mark a point with a legend key's shape, such as a dot or a cross."""
        geometry = f'href="#{key.shape}" x="{self.x_percent(x):.4g}%" y="{y:.5g}"'
        self._add_shape("use", key.look, geometry, hover, link)
        self.details.append((hover, link))

    def draw_horizontal_line(self, y: float, look: str) -> None:
        """Draw a line across the whole width of the plot."""
        self._add_shape("line", look, f'x2="100%" y1="{y:.5g}" y2="{y:.5g}"')

    def draw_vertical_line(self, x: XValue, look: str, hover: str) -> None:
        """Draw a line down the whole height of the plot."""
        self._draw_vertical_line(x, self.top, self.bottom, look, hover)

    def draw_steps(self, steps: Iterable[LineStep], look: str) -> None:
        """Draw a stepped line. Each step is joined to the one before, unless that has no value."""
        commands = []  # of an SVG path: M moves the pen, V draws vertically and H horizontally
        joins_previous = False
        for step in steps:
            if step.value is not None:
                y = self.y_pixels(step.value)
                if joins_previous:
                    commands.append(f"V{y:.4g}")
                else:
                    commands.append(f"M{self.x_percent(step.start):.4g} {y:.4g}")
                commands.append(f"H{self.x_percent(step.end):.4g}")
            joins_previous = step.value is not None
        if not commands:
            return
        self.looks.add(look)
        # A path can't use percentages, so it goes in an SVG 100 units wide that stretches to fit.
        size = f'viewBox="0 0 100 {self.bottom}" height="{self.bottom}"'
        path = f'<path class="{look}" d="{"".join(commands)}"/>'
        self._elements.append((f'<svg {size} preserveAspectRatio="none">{path}</svg>', None))

    def draw_text(self, x: XValue, y: float, text: str, look: str) -> None:
        """Write text with its baseline at `y`. It starts at `x`, unless its look centres it."""
        attributes = f'class="{look}" x="{self.x_percent(x):.4g}%" y="{y:.5g}"'
        self._add_element("text", attributes, text=text)

    def draw_row_label(self, y: float, text: str) -> None:
        """Write a label in the left margin. A long one is truncated, with a full tooltip."""
        # The class "end" aligns the text to the right, against the plot.
        attributes = f'class="end" x="-{_ROW_LABEL_GAP}" y="{y + _HALF_TEXT_HEIGHT:.5g}"'
        if len(text) > _LONGEST_ROW_LABEL:
            shortened = f"{text[: _LONGEST_ROW_LABEL - 1]}…"
            self._add_element("text", attributes, hover=text, text=shortened)
        else:
            self._add_element("text", attributes, text=text)

    def svg(self, address_of: Callable[[Place | None], str | None]) -> Markup:
        """Return the chart's markup. A shape is a link only if `address_of` gives it an address.

        The chart is hidden from the keyboard and from screen readers, whose users have `details`
        or a table instead.
        """
        parts = []
        for markup, link in self._elements:
            if address := address_of(link):
                parts.append(f'<a href="{escape(address)}" tabindex="-1">{markup}</a>')
            else:
                parts.append(markup)
        size = f'width="100%" height="{self.bottom + _BOTTOM_MARGIN}"'
        return Markup(f'<svg {size} aria-hidden="true">{"".join(parts)}</svg>')

    def _draw_vertical_line(
        self, x: XValue, top: float, bottom: float, look: str, hover: str = ""
    ) -> None:
        across = f"{self.x_percent(x):.4g}%"
        geometry = f'x1="{across}" x2="{across}" y1="{top:.5g}" y2="{bottom:.5g}"'
        self._add_shape("line", look, geometry, hover)

    def _add_shape(
        self, tag: str, look: str, geometry: str, hover: str = "", link: Place | None = None
    ) -> None:
        """Add an element that has a look, and note the look for the legend."""
        self.looks.add(look)
        self._add_element(tag, f'class="{look}" {geometry}', hover=hover, link=link)

    def _add_element(
        self,
        tag: str,
        attributes: str,
        *,
        hover: str = "",
        text: str = "",
        link: Place | None = None,
    ) -> None:
        """Add an SVG element. Its text is escaped, and its control characters are replaced."""
        content = ""
        if hover:
            content += f"<title>{escape(printable_lines(hover))}</title>"
        if text:
            content += str(escape(printable(text)))
        markup = f"<{tag} {attributes}>{content}</{tag}>" if content else f"<{tag} {attributes}/>"
        self._elements.append((markup, link))


@dataclass
class Picture(PageBlock):
    """A picture is a block of a page, with a title, a note, a legend and any number of charts."""

    title: str
    note: str  # how to read the charts; or, if there are none, why there is nothing to draw
    charts: Sequence[Chart] = ()
    keys: Iterable[LegendKey] = ()  # every possible key; `legend` drops the unused ones
    panels: bool = False  # whether the charts are small, and sit side by side

    @property
    def legend(self) -> list[LegendKey]:
        """Return the keys whose look is drawn on at least one of the charts."""
        return [key for key in self.keys if any(key.look in chart.looks for chart in self.charts)]


def box_keys(text_by_look: Mapping[str, str]) -> list[LegendKey]:
    """Return a legend key in the shape of a box for each look."""
    return [LegendKey("box", look, text) for look, text in text_by_look.items()]


def step_values(steps: Iterable[LineStep]) -> list[float]:
    """Return the values of a stepped line, without its gaps."""
    return [step.value for step in steps if step.value is not None]


def _range_to_show(lowest: float, highest: float) -> float:
    """Return the range for a scale to cover: at least a thousandth of the highest value.

    So nearly equal values, such as 100 and 100.00001, get a range of 0.1 and not a tiny one.
    If all values are equal, return their absolute value, or 1 if they are zero.
    """
    if highest > lowest:
        return max(highest - lowest, abs(highest) / 1000)
    return abs(highest) or 1


def _as_number(x: XValue) -> float:
    """Return a date or a time as a number of days, and a number as it is."""
    if isinstance(x, date):
        return (start_of(x) - datetime.min) / DAY
    return x
