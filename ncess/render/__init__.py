"""A report as a table, JSON, CSV, XLSX, HTML or iCalendar. Private."""

from importlib import import_module

from ncess.render.content import Content
from ncess_domain.faults import Fault, NotFound, suggest

# Each format's module has `render(report) -> bytes`, and is imported only when it is asked for.
FORMATS = {
    "json": "document",
    "table": "table",
    "csv": "delimited",
    "xlsx": "workbook",
    "html": "page",
    "ics": "calendar",
}


def render(report: Content, format: str) -> bytes:
    if format not in FORMATS:
        raise NotFound(Fault(f"There is no format named {format}.", suggest(format, FORMATS)))
    data: bytes = import_module(f"{__name__}.{FORMATS[format]}").render(report)
    return data
