"""What a register of events seems to hold, and a draft of its layout."""

from ncess.intake.register.guess import guess_sheets, layout_text
from ncess.intake.register.layout import SKIP
from ncess.intake.text import FilePath, file_name
from ncess.reports.sheet import exact_report, presented
from ncess.results import Report
from ncess_domain.faults import Refusal

_COLUMNS = ("sheet", "type", "heading", "holds", "field")


def inspect_register(path: FilePath) -> Report | None:
    """A row for each heading, and the draft in its summary. None if the file is no register."""
    try:
        sheets = guess_sheets(path)
    except Refusal:
        return None
    if not any(sheet.is_surely_events for sheet in sheets):
        return None
    rows = [
        (sheet.title, sheet.type, column.heading, column.content, field)
        for sheet in sheets
        for column, field in sheet.columns
    ]
    summary = {
        "file": file_name(path),
        "passed_over": [sheet.title for sheet in sheets if sheet.type == SKIP],
        "layout": layout_text(sheets),
    }
    return presented(exact_report(summary, _COLUMNS, rows), "layout")
