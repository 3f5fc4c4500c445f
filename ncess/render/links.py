"""How a page finds the addresses of other pages."""

from collections.abc import Collection, Sequence
from datetime import date
from typing import NamedTuple

from ncess.render.blocks import Place
from ncess.render.content import Row


class Slider(NamedTuple):
    first: str  # the label at each end
    last: str
    steps: int
    position: int


class TimeControls(NamedTuple):
    """The as-at and known-at fields of a served page."""

    as_at: str
    known_at: str
    days: Slider | None
    versions: Slider | None
    kept: Sequence[tuple[str, str]]  # the rest of the page's query
    present: str | None  # the address of this page with neither time


class Addresses:
    """Where pages are kept. A page that stands alone, as here, has nowhere to lead to."""

    label = ""  # such as "Audit pack"
    stylesheet: str | None = None  # without one, the styles are in the page
    script: str | None = None
    controls: TimeControls | None = None
    answers_questions = False

    def __init__(self) -> None:
        self.drawn: dict[object, str] = {}  # markup that many pages with these addresses repeat

    def of(self, place: Place) -> str | None:
        return None

    def form(self, place: Place) -> tuple[str, Sequence[tuple[str, str]]]:
        """A form's action, and the fields that it must carry unseen."""
        raise NotImplementedError


def period_working(by: str, first: date, contract: str | None = None) -> Place:
    names = {"day": str(first), "week": f"week {first}", "month": f"{first:%Y-%m}"}
    return Place("explain", names[by], contract=contract)


class Subjects:
    """What the values in a page's cells are about. Here, only a contract is known by its name."""

    def place_of(self, column: str, value: object, row: Row) -> Place | None:
        if column in ("contract", "contracts") and isinstance(value, str):
            return Place("overview", contract=value)
        if not isinstance(contract := row.get("contract"), str):
            return None
        if column in ("events", "ref", "activation", "met_by") and isinstance(value, str):
            return Place("events", value, contract=contract)
        if column == "name" and isinstance(value, str) and "version" in row:
            return Place("events", value, contract=contract)
        if column == "ground" and isinstance(value, str):
            return Place("explain", value, contract=contract)
        if column == "month" and isinstance(value, str) and row.get("entitled"):
            return Place("explain", value, contract=contract)
        if column == "week" and isinstance(value, date) and row.get("entitled"):
            return period_working("week", value, contract)
        return None

    def earnings(self, by: str, first: date, row: Row) -> Place | None:
        """The working of the day, week or month that a row of money starts in."""
        # A row that earned nothing may be only a recovery of Security, which has no such working.
        return period_working(by, first, row.get("contract")) if row["total"] else None

    def caveat(self, event: str) -> str:
        """What a reader must know wherever this event is cited, such as "superseded"."""
        return ""

    def described(self, events: Collection[str]) -> Sequence[Row]:
        """A row for each of these events, so that a printed page holds what it cites."""
        return []
