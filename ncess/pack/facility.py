"""What a facility's pack holds."""

from collections.abc import Iterator, Mapping
from datetime import datetime

from ncess.pack.contents import Contents, Listing, Tile, findings_tile
from ncess.pack.live.levels import LiveLevels
from ncess.pack.pictures import facility as pictures
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import readable
from ncess.reports.facility import MOST_DAYS_OF_LEVELS
from ncess.reports.sheet import Scope
from ncess.results import Report
from ncess_domain.calendar import DAY, NEVER
from projections.facility.replay import FacilityReplay

TESTS_EXPLAINED = 10  # the latest

_LEVELS = "required-levels"
_VERIFIED = {"verified": ("Yes", "good"), "open": ("Not yet", ""), "missed": ("Missed", "bad")}


def scopes(replay: FacilityReplay) -> Mapping[str, Scope]:
    """The report of every interval has a limit. Past it, a pack holds the latest days."""
    first, last = replay.levels.metered(datetime.min, NEVER)
    if first >= last or (last - first).days <= MOST_DAYS_OF_LEVELS:
        return {}
    return {_LEVELS: Scope(last.date() - (MOST_DAYS_OF_LEVELS - 1) * DAY)}


def contents(seen: Viewpoint, replay: FacilityReplay, reports: Mapping[str, Report]) -> Contents:
    facility, live = replay.facility, LiveLevels(replay)
    kind = "Generator" if facility.is_generator else "Demand-side programme"
    return Contents(
        subtitle=" · ".join(filter(None, [facility.terms.provider, kind, facility.form.title])),
        tiles=[*_tiles(reports)],
        pictures=[
            pictures.credits(replay),
            pictures.each_test(replay),
            pictures.each_day(replay, reports[_LEVELS].rows, cut=bool(scopes(replay))),
        ],
        explained={
            test.name: f"{test.name}: {pictures.verdict(test)}"
            for test in [*replay.tests.values()][-TESTS_EXPLAINED:]
        },
        listings=[
            Listing("Capacity Credits", "credits"),
            Listing("Verification", "verification"),
            Listing("Tests", "tests"),
            Listing("Findings", "findings"),
            Listing("Deadlines", "deadlines"),
            Listing("Publication", "publication", folded=True),
        ],
        readings=seen.headed("readings", live.readings),
        live=live.grids,
        left_to_csv=[_LEVELS],
    )


def _tiles(reports: Mapping[str, Report]) -> Iterator[Tile]:
    status, tests = reports["status"].summary, reports["tests"].summary
    held, original = status["credits_mw"], status["original_credits_mw"]
    note = f"For {status['capacity_year']}"
    note += f", from {readable(original)} MW" if held != original else ""
    yield Tile("Capacity Credits", f"{readable(held)} MW", note, "bad" if held < original else "")
    answer, tone = _VERIFIED.get(status["verification"], ("-", ""))
    note = "In the latest period" if status["verification"] else "No period has begun"
    yield Tile("Verified?", answer, note, tone)
    results = [f"{count} {name}" for name, count in tests.items() if count and name != "tests"]
    yield Tile("Tests", str(tests["tests"]), ", ".join(results))
    yield findings_tile(reports)
