"""The parts of a pack that differ between a contract and a facility."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ncess.pack.live.grid import Grid
from ncess.pack.pictures.drawing import Picture
from ncess.results import Report
from ncess_domain.exact import counted


class Tile(NamedTuple):
    """One of the answers that lead the front page."""

    name: str
    value: str
    note: str = ""
    tone: str = ""  # good, warn or bad


class Listing(NamedTuple):
    """A table of the front page."""

    title: str
    report: str  # the one whose CSV holds all of it
    rows: Sequence[Mapping[str, Any]] | None = None  # by default, the report's own
    folded: bool = False


class Contents(NamedTuple):
    subtitle: str
    tiles: Sequence[Tile]
    pictures: Sequence[Picture]
    explained: Mapping[str, str]  # a heading for each subject whose reasons are given
    listings: Sequence[Listing]
    readings: Report
    live: Sequence[Grid]
    left_to_csv: Sequence[str]  # reports of every interval, which a live sheet stands in for


def findings_tile(reports: Mapping[str, Report]) -> Tile:
    count, overdue = len(reports["findings"].rows), reports["deadlines"].summary["overdue"]
    deadlines = counted(overdue, "deadline")
    if overdue and not count:
        return Tile("Overdue", deadlines, "No findings", "warn")
    note = f"And {deadlines} overdue" if overdue else "No deadline is overdue"
    return Tile("Findings", f"{count:,}", note, "warn" if count else "good")
