"""Builds the "What changed" page, which shows the figures that later records have changed.

The page compares the contract with itself as the store knew it earlier. The reader names that
earlier point as a time, or as a version: v12 is the contract when it had 12 records. An append is
one write to the store, which may add several records. The "What if" page, which tries hypothetical
events, reuses `difference_blocks`.

A `Place` is a page's address, with its query options. `pages.viewpoint` is the contract as the
reader asked to see it. A page is a list of blocks, such as a form (`Question`), a table (`Listing`)
or headline figures (`Tiles`).
"""

from collections.abc import Iterator
from datetime import datetime

from ncess.pages.contract_pages import ContractPages
from ncess.pages.history import history_rows
from ncess.pages.reports import paged_table
from ncess.queries.diff import diff
from ncess.render.blocks import (
    Input,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    Question,
    RelatedLinks,
    Tile,
    Tiles,
)
from ncess.render.cells import label, readable
from ncess.render.page import notices
from ncess.results import Report
from ncess_domain.calendar import format_time

_MOST_APPENDS_OFFERED = 20  # an earlier one can be typed into the form
_REPORTS_LISTED_FIRST = ("status", "termination")  # their figures matter most


def compare_page(pages: ContractPages, place: Place, now: datetime) -> Page:
    """Build a form that asks "since when?", followed by the answer if `place` has that option."""
    title = "What changed"
    about = "Which figures have moved since the store knew less."
    since = place.option("since")
    since_input = Input("since", "Since", since or "", hint="A time, or a version such as v12")
    form = Question(Place("compare"), [since_input], button="Compare")
    if not since:
        shortcuts = RelatedLinks(list(_links_to_earlier_appends(pages)), "Or since an append")
        return Page(title, [form, shortcuts], about)
    difference = diff(pages.viewpoint, since, now)
    earlier_record_count = difference.summary["since_version"]
    records_since = pages.viewpoint.history.records[earlier_record_count:]
    blocks = [
        form,
        *difference_blocks(difference, place),
        Listing("Recorded since", history_rows(pages, records_since)),
    ]
    return Page(title, blocks, about, report=difference)  # the report supplies the downloads


def difference_blocks(difference: Report, place: Place) -> Iterator[PageBlock]:
    """Yield a diff report's warnings, tiles for its totals, and a table of any figures that moved.

    An interval is one of the market's trading intervals. `as_at` is the time that is reported on.
    """
    summary = difference.summary
    figures_moved = summary["figures_moved"]
    yield from notices(difference)
    yield Tiles(
        [
            _payments_tile(difference),
            Tile("Intervals moved", f"{summary['intervals_moved']:,}"),
            Tile("Figures moved", f"{figures_moved:,}", f"As at {readable(difference.as_at)}"),
        ]
    )
    if figures_moved:
        # The report's display merges the rows of consecutive intervals that changed alike.
        shown_rows = difference._display.rows(difference.rows)
        rows = [{**row, "figure": label(row["figure"], difference._msq_name)} for row in shown_rows]
        rows.sort(key=lambda row: row["report"] not in _REPORTS_LISTED_FIRST)  # False sorts first
        yield paged_table("What moved", rows, place)


def _payments_tile(difference: Report) -> Tile:
    """Return the change in total payments, with its sign, and a warning if it isn't final."""
    change = difference.summary["total_change"]
    signed_change = f"+{readable(change)}" if change > 0 else readable(change)
    # Money is final once no doubt, such as a missing reading, can move it. A facility (a tested
    # plant, and not a contract) has no payments, so its report lacks this key.
    if difference.summary.get("final", True):
        return Tile("Payments", signed_change, "Without GST")
    return Tile("Payments", signed_change, "Without GST, and not final", tone="warn")


def _links_to_earlier_appends(pages: ContractPages) -> Iterator[Linked]:
    """Yield a link that compares with each recent append, newest first."""
    viewpoint = pages.viewpoint
    # `stored` leaves out hypothetical records, which were never appended.
    # The records of one append share a time, so this keeps the last version of each.
    version_by_time = {record.recorded_at: record.version for record in viewpoint.stored.records}
    earlier_times = list(version_by_time)[:-1]  # nothing has changed since the last append
    for recorded_at in reversed(earlier_times[-_MOST_APPENDS_OFFERED:]):
        version = f"v{version_by_time[recorded_at]}"
        text = f"{version}, {format_time(viewpoint.market.local(recorded_at))}"
        yield Linked(text, Place("compare").with_options(since=version))
