"""A report as a table, JSON, CSV, XLSX, HTML or iCalendar. Private."""

from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module

from ncess.render.content import Content
from ncess.render.streamed import Streamed
from ncess_domain.faults import Fault, NotFound, Refusal, suggest

# Each format's module has `render(report)` or `stream(report)`, and is imported when asked for.
FORMATS = {
    "json": "document",
    "table": "table",
    "csv": "delimited",
    "xlsx": "workbook",
    "html": "page",
    "ics": "calendar",
}


ROWS_SHOWN = 1_000  # by a table or a page, of a report that is too long to hold
MOST_ROWS_IN_A_WORKBOOK = 250_000  # of such a report, since a workbook is built in memory


def render(report: Content, format: str) -> bytes:
    return b"".join(stream(report, format))


def stream(report: Content, format: str) -> Iterable[bytes]:
    """The same bytes in pieces. CSV and JSON hold only a few rows at a time."""
    if format not in FORMATS:
        raise NotFound(Fault(f"There is no format named {format}.", suggest(format, FORMATS)))
    module = import_module(f"{__name__}.{FORMATS[format]}")
    if format in ("csv", "json"):
        pieces: Iterable[bytes] = module.stream(report)
        return pieces
    return [module.render(_held(report, format) if isinstance(report.rows, Streamed) else report)]


def _held(report: Content, format: str) -> Content:
    count, remedy = len(report.rows), "Narrow it with --point, --from and --to, or use CSV or JSON."
    if format != "xlsx":
        notice = f"CUT SHORT: these are the first {ROWS_SHOWN:,} rows of {count:,}. {remedy}"
        return replace(report, rows=report.rows[:ROWS_SHOWN], _notices=[*report._notices, notice])
    if count > MOST_ROWS_IN_A_WORKBOOK:
        problem = f"It has {count:,} rows, and a workbook's limit is {MOST_ROWS_IN_A_WORKBOOK:,}."
        raise Refusal(Fault(problem, remedy))
    return replace(report, rows=[*report.rows])
