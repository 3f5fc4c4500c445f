"""An audit pack: a folder from which every figure can be checked without the store. Private."""

from collections.abc import Iterable
from pathlib import Path

from ncess.pack import contract, facility, record
from ncess.pack import folder as folders
from ncess.pack.front_page import front_page
from ncess.pack.workbook import workbook
from ncess.queries.catalogue import reports_for
from ncess.queries.viewpoint import Viewpoint
from ncess.render import render
from ncess.reports.log import log_sheet
from projections.contract.replay import Replay

__all__ = ["write_pack"]


def write_pack(seen: Viewpoint, stored: Iterable[tuple[str, bytes]], folder: Path) -> Path:
    """`stored` is each event's topic and bytes. Returns the front page's path.

    The same view always gives the same pack.
    """
    replay = seen.replay
    scopes = {} if isinstance(replay, Replay) else facility.scopes(replay)
    reports = {name: seen.report(name, scopes.get(name)) for name in reports_for(replay)}
    reports["log"] = seen.headed("log", log_sheet(seen.history, seen.aggregate))
    if isinstance(replay, Replay):
        contents = contract.contents(seen, replay, reports)
    else:
        contents = facility.contents(seen, replay, reports)
    files = {
        "workbook.xlsx": workbook(seen, reports, contents),
        "events.jsonl": record.events(seen.history.id, stored),
        "check_events.py": Path(__file__).with_name("check_events.py").read_bytes(),
        "terms.json": record.terms(seen),
        "readings.csv": render(contents.readings, "csv"),
        **{f"reports/{name}.csv": render(report, "csv") for name, report in reports.items()},
    }
    files["index.html"] = front_page(seen, reports, contents)
    folders.write(folder, files)
    return folder / "index.html"
