"""What every page shares: its templates, and rows as a table. All text is escaped."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup, escape

from ncess.render.cells import (
    is_listing,
    is_number,
    label,
    printable,
    printable_lines,
    readable,
    title,
)
from ncess.render.content import Row

EVENTS_NAMED = 4
PROSE = 40  # a column with a cell longer than this is given room to wrap

# States that a reader should notice. Each is also spelt out, so colour is never the only sign.
_TONES = {
    **dict.fromkeys(("overdue", "failed", "under-delivery", "missed", "unavailable"), "bad"),
    **dict.fromkeys(("late", "provisional", "unmeasured", "excused", "invalid"), "warn"),
}
_STATES = frozenset({"state", "outcome", "indicated", "determined"})


def page(template: Path, **context: object) -> bytes:
    return _environment(template.parent).get_template(template.name).render(context).encode()


@cache
def _environment(folder: Path) -> Environment:
    environment = Environment(
        loader=FileSystemLoader([folder, Path(__file__).with_name("templates")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "label": label,
        "readable": readable,
        "heading": title,
        "table": table,
        "cell": cell,
        "cited": cited,
    }
    return environment


def table(rows: Sequence[Row], anchors: Mapping[str, str] | None = None) -> Markup:
    """`anchors` gives the place in the page of each event that has one."""
    columns = {column: _kind(column, [row[column] for row in rows]) for column in rows[0]}

    def line(row: Row) -> str:
        cells = (f"<td{kind}>{_shown(row, column, anchors)}" for column, kind in columns.items())
        anchor = anchors and "recorded" in row and anchors.get(f"v{row['version']}")
        opening = f'<tr id="{escape(anchor)}">' if anchor else "<tr>"
        return f"{opening}{'</td>'.join(cells)}</td></tr>\n"

    head = "".join(f"<th{kind}>{cell(label(column))}</th>" for column, kind in columns.items())
    body = "".join(map(line, rows))
    return Markup(
        f'<div class="scroll" tabindex="0"><table><thead><tr>{head}</tr></thead>\n'
        f"<tbody>{body}</tbody></table></div>"
    )


def cell(value: object) -> Markup:
    if is_listing(value):
        return Markup("<br>").join(map(cell, value))
    return escape(printable_lines(readable(value)) or "-")


def cited(names: Sequence[str] | int | None, anchors: Mapping[str, str] | None = None) -> Markup:
    """The events behind a figure. Past the first few, they are shown on hovering."""
    if not names or isinstance(names, int):
        return cell(names)
    places = anchors or {}
    shown = names[: EVENTS_NAMED - 1] if names[EVENTS_NAMED:] else names
    parts = [
        f'<a href="#{escape(places[name])}">{cell(name)}</a>' if name in places else cell(name)
        for name in shown
    ]
    if rest := [*names[len(shown) :]]:
        parts.append(f'<abbr title="{cell(rest)}">+{len(rest)}</abbr>')
    return Markup(", ".join(parts))


def _shown(row: Row, column: str, anchors: Mapping[str, str] | None) -> str:
    value = row[column]
    if column == "events":
        return cited(value, anchors)
    tone = _TONES.get(value) if column in _STATES and isinstance(value, str) else None
    return f'<span class="tag {tone}">{cell(value)}</span>' if tone else cell(value)


def _kind(column: str, values: Sequence[object]) -> str:
    """A column's class, as an attribute."""
    known = [value for value in values if value is not None]
    if known and all(map(is_number, known)):
        return ' class="n"'
    if known and all(isinstance(value, date) for value in known):
        return ' class="d"'
    if column in ("clause", "events"):
        return ' class="c"'
    return ' class="p"' if any(len(readable(value)) > PROSE for value in known) else ""
