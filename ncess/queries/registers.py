"""Answers `inspect` for a register: a user's own spreadsheet of events, with their own headings.

A "layout" is a YAML file that says which event type each sheet holds, and which field each
heading means. `inspection` calls this module to guess one, which the user then checks and edits.
"""

from ncess.intake.register.guess import guess_sheets, layout_text
from ncess.intake.register.layout import SKIP
from ncess.intake.text import FilePath, file_name
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Report
from ncess_domain.faults import Refusal

_COLUMNS = ("sheet", "type", "heading", "holds", "field")


def inspect_register(path: FilePath) -> Report | None:
    """Return a report with a row for each heading, and the guessed layout's YAML in its summary.

    Return None if the file can't be read as tables, or if no sheet plainly holds events.
    """
    try:
        sheets = guess_sheets(path)
    except Refusal:
        return None
    if not any(sheet.is_surely_events for sheet in sheets):
        return None
    rows = []
    for sheet in sheets:
        # `sheet.type` is the guessed event type, or SKIP if the sheet seems to hold no events.
        # `column.content` says whether a column has dates, times, numbers or text.
        for column, event_field in sheet.columns:
            rows.append((sheet.title, sheet.type, column.heading, column.content, event_field))
    summary = {
        "file": file_name(path),
        "passed_over": [sheet.title for sheet in sheets if sheet.type == SKIP],
        "layout": layout_text(sheets),
    }
    report = exact_report(summary, _COLUMNS, rows)
    return presented(report, name="layout")  # names it, and converts its values to printed form
