"""index.html: the answers, the pictures, the reasons, the tables and the record."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ncess.pack import record
from ncess.pack.contents import Contents, Listing
from ncess.queries.viewpoint import Viewpoint
from ncess.render.markup import page
from ncess.reports.shapes import log_lines
from ncess.results import Report

ROWS_SHOWN = 200  # the latest of each table; its CSV has them all
EVENTS_SHOWN = 1_000
ROWS_UNFOLDED = 40

Rows = Sequence[Mapping[str, Any]]


class ShownTable(NamedTuple):
    title: str
    report: Report
    rows: Rows
    in_all: int
    folded: bool


def front_page(seen: Viewpoint, reports: Mapping[str, Report], contents: Contents) -> bytes:
    log = reports["log"]
    shown = log.rows[-EVENTS_SHOWN:]
    # A name leads to the record that last spoke for it.
    anchors = {
        name: f"v{row['version']}" for row in shown for name in (f"v{row['version']}", row["name"])
    }
    explanations = {
        heading: seen.explain(subject) for subject, heading in contents.explained.items()
    }
    return page(
        Path(__file__).with_name("templates") / "index.html",
        report=reports["status"],
        contents=contents,
        explanations=explanations,
        tables=[_table(each, reports[each.report]) for each in contents.listings],
        terms=record.opening_terms(seen),
        interpretations=[each._asdict() for each in record.interpretations(seen)],
        history=ShownTable("History", log, [*log_lines(shown)], len(log.rows), True),
        anchors=anchors,
        names=[*reports],
    )


def _table(listing: Listing, report: Report) -> ShownTable:
    rows = report._display.rows(report.rows) if listing.rows is None else listing.rows
    folded = listing.folded or len(rows) > ROWS_UNFOLDED
    return ShownTable(listing.title, report, rows[-ROWS_SHOWN:], len(rows), folded)
