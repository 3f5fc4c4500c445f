"""Assembles an audit pack's Excel workbook: the sheet "About", the live sheets, then the reports.

An audit pack is a folder from which someone without ncess can check a contract's figures. The
`Viewpoint` is the contract as it stood at the pack's time.

A live sheet (a `Grid`) has formulas that work the contract's figures out again from readings and
prices, beside the figures that ncess found, so an auditor can see that they agree. `Evaluator`
works out each formula's result, which is stored in the file for previews to show.
"""

from collections.abc import Mapping, Sequence

from ncess.pack import record
from ncess.pack.contents import Contents
from ncess.pack.live.evaluator import Evaluator
from ncess.pack.live.grid import DIFFERS, Grid, count_checks
from ncess.queries.viewpoint import Viewpoint
from ncess.render.content import notices_to_read_first
from ncess.render.workbook import add_corrections, add_rows, flattened, made_from
from ncess.render.xlsx_writer import Book
from ncess.results import Report

_HOW_TO_READ = {
    "shaded cells": "Formulas. A preview shows their stored results. Excel works them out again "
    "once editing is enabled; in LibreOffice, press Ctrl+Shift+F9.",
    "ncess_ columns": "What ncess found, in exact arithmetic. They are plain numbers.",
    "check": f"ok where each formula in the row agrees with its ncess_ column, else {DIFFERS}.",
    "missing": "There is no reading, or the figure needs one. It is never taken as zero.",
}


def build_workbook(
    viewpoint: Viewpoint, reports: Mapping[str, Report], contents: Contents
) -> bytes:
    """Return the bytes of workbook.xlsx. Live sheets that have no rows are left out."""
    status = reports["status"]  # every pack has this report, so its heading serves for the book
    title = f"{viewpoint.history.id}: audit pack"
    if status.what_if:  # the figures suppose something that isn't recorded
        title = f"WHAT-IF {title}"
    # `as_at` is the moment described, and `known_at` is the cutoff for the events recorded.
    book = Book(title, status.known_at, status.as_at)
    live_sheets = [grid for grid in contents.live if grid.rows]
    evaluator = Evaluator(live_sheets)
    # `pairs` adds a sheet of labels and values. `table` adds one of rows, and highlights any cell
    # that equals `alarm`.
    book.pairs("About", title, _about_sections(viewpoint, reports, live_sheets, evaluator))
    for grid in live_sheets:
        book.table(grid.name, grid.columns, evaluator.rows_with_results(grid), alarm=DIFFERS)
    # `flattened` turns nested figures into labelled lines, such as ("total: mw", 5).
    summaries = {name: flattened(report.summary) for name, report in reports.items()}
    book.pairs("Summaries", "Each report's summary", summaries)
    for name, report in reports.items():
        if name not in contents.left_to_csv:  # those are long, and a live sheet covers them
            add_rows(book, name, report.columns, report.rows)
    add_corrections(book, [correction.row for correction in viewpoint.corrections])
    return book.close()


def _about_sections(
    viewpoint: Viewpoint,
    reports: Mapping[str, Report],
    live_sheets: Sequence[Grid],
    evaluator: Evaluator,
) -> dict[str, list[tuple[str, object]]]:
    """Return the labels and values of the first sheet, under the heading of each section."""
    status = reports["status"]
    # These formulas count the rows that were checked, and the rows that disagree with ncess.
    checks = [(name, evaluator.with_result(count)) for name, count in count_checks(live_sheets)]
    if "payments" in reports:  # a facility has no payments
        checks.append(("the money is final", reports["payments"].summary["final"]))
    return {
        "Read this first": [("notice", text) for text in notices_to_read_first(status)],
        "Made from": list(made_from(status)),  # which history, and at what times
        "Checks": checks,
        "How to read it": list(_HOW_TO_READ.items()),
        "Live sheets": [(grid.name, grid.about) for grid in live_sheets],
        # The meaning chosen for each ambiguous clause, and then the contract's terms as signed.
        "Interpretations": list(status.assumptions.items()),
        "Terms": list(flattened(record.opening_terms(viewpoint))),
    }
