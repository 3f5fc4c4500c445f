"""This private package writes a report in each of six formats. Start at `stream`, below.

What is written:  `content` holds a report's values, `streamed` holds rows that are too many
                  for memory, and `cells` spells one value as text. `corrected` words
                  the corrections of the events that a report cites.
The formats:      `FORMATS` names the module for each. `workbook` saves through `xlsx_writer`.
HTML pages:       `blocks` lists the parts of a page and `links` finds their addresses. `page`
                  fills the templates, with `markup`, `cell_writer`, `table_plan` and `portfolio`.
                  `forms` lists the parts of a form for entering something.
Other files:      `letter` and `word` write drafted letters, and `event_files` drafted events.
"""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module

from ncess.render.content import Content
from ncess.render.streamed import Streamed
from ncess_domain.faults import Fault, NotFound, Refusal, suggest

# The module that writes each format, which is imported only when it is needed. The CSV and JSON
# modules have `stream(report)`, and the others have `render(report)`.
FORMATS = {
    "json": "document",
    "table": "table",
    "csv": "delimited",
    "xlsx": "workbook",
    "html": "page",
    "ics": "calendar",
}


# These limits apply only to `Streamed` rows, which are produced on demand because there are very
# many of them, as in a report of meter readings.
ROWS_SHOWN = 1_000  # a terminal or a page shows the first rows, since nobody would read more
MOST_ROWS_IN_A_WORKBOOK = 250_000  # more would be slow to write, and to open


def render(report: Content, format: str) -> bytes:
    """Return the whole report as the bytes of a file in one of `FORMATS`."""
    return b"".join(stream(report, format))


def stream(report: Content, format: str) -> Iterable[bytes]:
    """Return the file's bytes in pieces.

    CSV and JSON come a few rows at a time. Any other format comes as one piece, so its
    `Streamed` rows are limited first.
    """
    if format not in FORMATS:
        raise NotFound(Fault(f"There is no format named {format}.", suggest(format, FORMATS)))
    module = import_module(f"{__name__}.{FORMATS[format]}")
    if format in ("csv", "json"):
        pieces: Iterable[bytes] = module.stream(report)
        return pieces
    if isinstance(report.rows, Streamed):
        report = _within_the_limit(report, format)
    return [module.render(report)]


def _within_the_limit(report: Content, format: str) -> Content:
    """Limit a report's streamed rows, for a format that can't take any number of them.

    A workbook gets every row, or is refused. Other formats get the first rows and a notice.
    """
    count = len(report.rows)
    remedy = "Narrow it with --point, --from and --to, or use CSV or JSON."
    if format != "xlsx":
        notice = f"CUT SHORT: these are the first {ROWS_SHOWN:,} rows of {count:,}. {remedy}"
        return replace(report, rows=report.rows[:ROWS_SHOWN], _notices=[*report._notices, notice])
    if count > MOST_ROWS_IN_A_WORKBOOK:
        problem = f"It has {count:,} rows, and a workbook's limit is {MOST_ROWS_IN_A_WORKBOOK:,}."
        raise Refusal(Fault(problem, remedy))
    return report
