"""The files of one contract's pack, or one facility's."""

from pathlib import Path

from ncess.pack import folder as folders
from ncess.pack import record
from ncess.pack.contents import contents_of
from ncess.pack.pages import FRONT, PackedSite, page_files
from ncess.pack.workbook import workbook
from ncess.queries.viewpoint import Viewpoint
from ncess.render import render
from ncess.render.content import read_first
from ncess.reports.log import lay_out_marked_log
from ncess.store.journal import Journal
from ncess_domain.history.withheld import withheld_digests


def write_pack(seen: Viewpoint, journal: Journal, folder: Path) -> Path:
    """Returns the front page's path. The same view always gives the same pack."""
    folders.write(folder, pack_files(seen, journal))
    return folder / FRONT


def pack_files(seen: Viewpoint, journal: Journal, in_portfolio: bool = False) -> dict[str, bytes]:
    """Every file but the manifest."""
    site, contents = PackedSite(seen, _withheld(seen, journal)), contents_of(seen)
    reports = {name: site.report(name) for name in site.report_names}
    reports["log"] = seen.headed("log", lay_out_marked_log(seen.history, seen.aggregate))
    files = {
        "workbook.xlsx": workbook(seen, reports, contents),
        "events.jsonl": record.events(seen.history.id, journal.as_stored(seen.stored)),
        "check_events.py": Path(__file__).with_name("check_events.py").read_bytes(),
        "terms.json": record.terms(seen),
        "readings.csv": render(contents.readings, "csv"),
        **{f"reports/{name}.csv": render(report, "csv") for name, report in reports.items()},
    }
    files |= {path: journal.attachment(each) for path, each in site.attachments.values()}
    if seen.options.assume or seen.supposed:  # since a CSV file has nowhere to say so
        notices = "\n".join(read_first(site.heading))
        files["what-if.txt"] = f"{notices}\nThis pack's figures are not the record's.\n".encode()
    return files | dict(page_files(site, {*files, folders.MANIFEST}, in_portfolio))


def _withheld(seen: Viewpoint, journal: Journal) -> set[str]:
    """Return what the pack leaves out. An earlier --known-at doesn't undo a retraction."""
    latest = journal.find(seen.history.id)
    return withheld_digests(seen.stored) | withheld_digests(latest)
