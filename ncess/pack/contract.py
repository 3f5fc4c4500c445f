"""This module gathers the files of one contract's audit pack, or one facility's.

A pack is a folder from which someone without ncess can check every figure. It is made from a
`Viewpoint`, which is the contract as it stood at one moment, using only the events that had been
recorded by some cutoff. A facility is a plant whose capacity is tested, and has its own events. The
`Journal` is the store, which supplies the events' stored bytes and the files attached to them. A
what-if pack supposes events or interpretations that aren't recorded, and must say so.
"""

from pathlib import Path

from ncess.pack import folder as folders
from ncess.pack import record
from ncess.pack.check_events import MANIFEST
from ncess.pack.contents import contents_of
from ncess.pack.page_files import FRONT, page_files
from ncess.pack.pages import PackedPages
from ncess.pack.workbook import build_workbook
from ncess.queries.viewpoint import Viewpoint
from ncess.render import render
from ncess.render.content import notices_to_read_first
from ncess.reports.log import lay_out_marked_log
from ncess.store.journal import Journal
from ncess_domain.history.withheld import withheld_digests


def write_pack(viewpoint: Viewpoint, journal: Journal, folder: Path) -> Path:
    """Write a pack and return its index page's path. A viewpoint always gives the same bytes."""
    folders.write(folder, pack_files(viewpoint, journal))
    return folder / FRONT


def pack_files(
    viewpoint: Viewpoint, journal: Journal, in_portfolio: bool = False
) -> dict[str, bytes]:
    """Return every file by its path in the pack, except the manifest, which lists their hashes.

    With `in_portfolio`, the pages link up to the page of all contracts, in the folder above.
    """
    pages = PackedPages(viewpoint, _withheld_attachments(viewpoint, journal))
    contents = contents_of(viewpoint)  # the readings used, and the workbook's sheets of formulas
    # The CSV files and the workbook hold the same reports as the HTML pages show.
    reports = {name: pages.report(name) for name in pages.report_names}
    # The log lists every event, and marks those that are dated after the pack's moment.
    log = lay_out_marked_log(viewpoint.history, viewpoint.aggregate)
    reports["log"] = viewpoint.headed("log", log)
    # `viewpoint.stored` is the history without any hypothetical events.
    stored_events = journal.as_stored(viewpoint.stored)
    files = {
        "workbook.xlsx": build_workbook(viewpoint, reports, contents),
        "events.jsonl": record.events_jsonl(viewpoint.history.id, stored_events),
        "check_events.py": Path(__file__).with_name("check_events.py").read_bytes(),
        "terms.json": record.terms_json(viewpoint),
        "readings.csv": render(contents.readings, "csv"),
        **{f"reports/{name}.csv": render(report, "csv") for name, report in reports.items()},
    }
    for path_in_pack, attachment in pages.attachments.values():
        files[path_in_pack] = journal.attachment(attachment)  # the attached file's bytes
    # `assume` holds the overridden interpretations, and `supposed` the hypothetical events.
    is_what_if = bool(viewpoint.options.assume or viewpoint.supposed)
    if is_what_if:  # say so in a file of its own, since the CSV files have no place for a warning
        notices = "\n".join(notices_to_read_first(pages.heading))
        files["what-if.txt"] = f"{notices}\nThis pack's figures are not the record's.\n".encode()
    linkable_paths = {*files, MANIFEST}
    html_files = dict(page_files(pages, linkable_paths, in_portfolio))
    return files | html_files


def _withheld_attachments(viewpoint: Viewpoint, journal: Journal) -> set[str]:
    """Return the digests of the attached files that must not be handed over.

    A file is withheld if every event that attached it has been retracted, or corrected to drop it.
    Today's history is checked as well as the history at the pack's cutoff, so that a pack of an
    earlier time can't reveal a file that has been retracted since.
    """
    latest = journal.find(viewpoint.history.id)
    return withheld_digests(viewpoint.stored) | withheld_digests(latest)
