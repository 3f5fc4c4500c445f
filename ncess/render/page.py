"""A report as one HTML file, which needs no other file, no network and no script."""

from pathlib import Path

from ncess.render.content import Content
from ncess.render.markup import page

_TEMPLATES = Path(__file__).with_name("templates")


def render(report: Content) -> bytes:
    display = report._display
    return page(
        _TEMPLATES / display.template,
        report=report,
        # Unlike a terminal, a page has room for every column.
        rows=display.rows(report.rows) if display.reshape else report.rows,
        workings={name: display.workings(rows) for name, rows in report.tables.items() if rows},
    )
