"""A report as a table, JSON, CSV, XLSX, HTML or iCalendar. Private."""

import os
from importlib import import_module
from pathlib import Path

from ncess.render.files import write_file
from ncess.results import Report
from ncess_domain.faults import Fault, Refusal, suggest

# Each format's module has `render(report) -> bytes`, and is imported only when it is asked for.
_MODULES = {
    "table": "table",
    "csv": "delimited",
    "xlsx": "workbook",
    "html": "page",
    "ics": "calendar",
}
FORMATS = ("json", *_MODULES)


def render(report: Report, format: str) -> bytes:
    if format not in FORMATS:
        raise Refusal(Fault(f"There is no format named {format}.", suggest(format, FORMATS)))
    if format == "json":
        return report.to_json().encode()
    data: bytes = import_module(f"{__name__}.{_MODULES[format]}").render(report)
    return data


def save(report: Report, path: str | os.PathLike[str], format: str | None = None) -> None:
    suffix = Path(path).suffix.removeprefix(".").lower()
    write_file(Path(path), render(report, format or (suffix if suffix in FORMATS else "table")))
