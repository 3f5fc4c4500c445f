"""Decides where the links of a page lead, and holds the controls for its times.

`Subjects` says which `Place` (a page or a download) a table's cell should link to, and `Addresses`
gives that place's URL. A place is a kind of page and the name of one item, as in
`Place("events", "OUT-1")` for the page of the event OUT-1. The classes here are the defaults, which
suit a page saved as a single file. The web server and the audit pack (a folder of static pages)
subclass them.

A served page also has controls for its two times: the time that it describes (as-at), and the time
by which its events had been recorded (known-at). A *working* is the page that shows how a figure
was calculated.
"""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from markupsafe import Markup

from ncess.render.blocks import Place
from ncess.render.content import Row

# These columns hold events' names: those that a row cites, the event that it is about ("ref"), a
# call on the service, and the event that met a deadline.
_EVENT_COLUMNS = ("events", "ref", "activation", "met_by")


class Slider(NamedTuple):
    """A slider lets the reader move one of a served page's times."""

    first: str  # the label at the left end
    last: str  # the label at the right end
    steps: int
    position: int  # from 0 to `steps`


class TimeControls(NamedTuple):
    """These are the contents of the form that sets a served page's as-at and known-at."""

    as_at: str
    known_at: str
    days: Slider | None  # moves the as-at
    versions: Slider | None  # moves the known-at, by one stored event (a version) at a time
    kept: Sequence[tuple[str, str]]  # the rest of the page's query, sent as hidden fields
    present: str | None  # the address of this page with neither time set


class Addresses:
    """This class gives places their URLs. By default none has one, so a page has no links."""

    label = ""  # such as "Audit pack"
    stylesheet: str | None = None  # its URL; without one, the styles are put in the page
    script: str | None = None  # its URL; only served pages have a script
    controls: TimeControls | None = None
    answers_questions = False  # true if pages may have HTML forms, which need a server

    def __init__(self) -> None:
        # `CellWriter` caches here the HTML that many pages repeat, such as menus and links to
        # events. The cache is kept with the addresses because its links depend on them.
        self.drawn: dict[object, Markup] = {}

    def of(self, place: Place) -> str | None:
        """Return a place's URL, or None if it can't be reached from this page."""
        return None

    def form(self, place: Place) -> tuple[str, Sequence[tuple[str, str]]]:
        """Return the URL and the hidden fields of an HTML form that leads to a place.

        Only a subclass that sets `answers_questions` needs to implement this.
        """
        raise NotImplementedError


def period_working(by: str, first: date, contract: str | None = None) -> Place:
    """Return the page that explains the payments of one period.

    `by` is "day", "week" or "month", and `first` is the period's first day.
    """
    names = {"day": str(first), "week": f"week {first}", "month": f"{first:%Y-%m}"}
    return Place("explain", names[by], contract=contract)


class Subjects:
    """This class chooses each cell's link. By default a cell links within its row's contract."""

    def place_of(self, column: str, value: object, row: Row) -> Place | None:
        """Return the place that a cell links to, or None if the cell is plain text."""
        # A cell that holds a list, such as "contracts", is asked about one item at a time.
        if column in ("contract", "contracts") and isinstance(value, str):
            return Place("overview", contract=value)
        contract = row.get("contract")
        if not isinstance(contract, str):  # each page below belongs to one contract
            return None
        # In the report of invoices, "entitled" is the dollars that the row's week or month earned.
        # A period that earned nothing has no working to link to.
        has_earnings = row.get("entitled")
        if isinstance(value, str):
            is_logged_event = column == "name" and "version" in row  # a row of the event log
            is_corrected_event = column == "event" and "corrected_at" in row
            if is_logged_event or is_corrected_event or column in _EVENT_COLUMNS:
                return Place("events", value, contract=contract)
            # A ground is a reason for which the contract may be terminated. Its name, or a
            # month such as "2026-03", is also the name of its working.
            if column == "ground" or (column == "month" and has_earnings):
                return Place("explain", value, contract=contract)
        if column == "week" and isinstance(value, date) and has_earnings:
            return period_working("week", value, contract)
        return None

    def earnings(self, by: str, first: date, row: Row) -> Place | None:
        """Return the page that explains a row of payments, or None if it earned nothing.

        `by` and `first` name the row's period, as for `period_working`.
        """
        # In the report of payments, "total" is what the period earned. A period that earned
        # nothing may still have a row, to show money recovered from the provider in another column.
        return period_working(by, first, row.get("contract")) if row["total"] else None

    def caveat(self, event: str) -> str:
        """Return a label to show wherever an event is cited, such as "superseded". Here, none."""
        return ""

    def corrections(self, events: Collection[str]) -> Sequence[Row]:
        """Return a row for each correction of the cited events. By default there are none."""
        return []

    def described(self, events: Collection[str]) -> Sequence[Row]:
        """Return a row about each cited event. By default there are none.

        Paper has no links, so a printed page lists these rows at its foot.
        """
        return []
