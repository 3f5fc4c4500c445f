"""A report as one HTML file, which needs no other file, no network and no script."""

from pathlib import Path

from ncess.render import layouts
from ncess.render.markup import page
from ncess.results import Report

_TEMPLATES = Path(__file__).with_name("templates")


def render(report: Report) -> bytes:
    if report.name == "status" and report.contract is None:
        return page(_TEMPLATES / "portfolio.html", report=report)
    return page(
        _TEMPLATES / "report.html",
        report=report,
        # Unlike a terminal, a page has room for every column.
        rows=layouts.shown(report) if layouts.is_reshaped(report) else report.rows,
        workings={name: layouts.shown_table(rows) for name, rows in report.tables.items() if rows},
    )
