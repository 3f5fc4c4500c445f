"""A pack's one workbook: the live sheets, then every report."""

from collections.abc import Mapping

from ncess.pack import record
from ncess.pack.contents import Contents
from ncess.pack.live.grid import DIFFERS, tally
from ncess.pack.live.results import Results
from ncess.queries.viewpoint import Viewpoint
from ncess.render.content import read_first
from ncess.render.workbook import add_rows, flattened, made_from
from ncess.render.xlsx_writer import Book
from ncess.results import Report

_HOW_TO_READ = {
    "shaded cells": "Formulas. A preview shows their stored results. Excel works them out again "
    "once editing is enabled; in LibreOffice, press Ctrl+Shift+F9.",
    "ncess_ columns": "What ncess found, in exact arithmetic. They are plain numbers.",
    "check": f"ok where each formula in the row agrees with its ncess_ column, else {DIFFERS}.",
    "missing": "There is no reading, or the figure needs one. It is never taken as zero.",
}


def workbook(seen: Viewpoint, reports: Mapping[str, Report], contents: Contents) -> bytes:
    status, title = reports["status"], f"{seen.history.id}: audit pack"
    title = f"WHAT-IF {title}" if status.what_if else title
    book = Book(title, status.known_at, status.as_at)
    live = [grid for grid in contents.live if grid.rows]
    results = Results(live)
    about: dict[str, list[tuple[str, object]]] = {
        "Read this first": [("notice", text) for text in read_first(status)],
        "Made from": [*made_from(status)],
        "Checks": [(name, results.worked(count)) for name, count in tally(live)],
        "How to read it": [*_HOW_TO_READ.items()],
        "Live sheets": [(grid.name, grid.about) for grid in live],
        "Interpretations": [*status.assumptions.items()],
        "Terms": [*flattened(record.opening_terms(seen))],
    }
    if "payments" in reports:
        about["Checks"].append(("the money is final", reports["payments"].summary["final"]))
    book.pairs("About", title, about)
    for grid in live:
        book.table(grid.name, grid.columns, results.rows(grid), alarm=DIFFERS)
    summaries = {name: flattened(report.summary) for name, report in reports.items()}
    book.pairs("Summaries", "Each report's summary", summaries)
    for name, report in reports.items():
        if name not in contents.left_to_csv:
            add_rows(book, name, report.columns, report.rows)
    return book.close()
