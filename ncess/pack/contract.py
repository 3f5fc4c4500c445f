"""This module gathers the files of one contract's audit pack, or one facility's.

A pack is a folder from which someone without ncess can check every figure. It is made from a
`Viewpoint`, which is the contract as at one time, given the events recorded by another. The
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
    """Write a pack and return its front page's path. The same view gives the same bytes."""
    folders.write(folder, pack_files(viewpoint, journal))
    return folder / FRONT


def pack_files(
    viewpoint: Viewpoint, journal: Journal, in_portfolio: bool = False
) -> dict[str, bytes]:
    """Return every file but the manifest, by its path within the pack.

    With `in_portfolio`, the pages link up to the page of all contracts, in the folder above.
    """
    pages = PackedPages(viewpoint, _withheld_attachments(viewpoint, journal))
    contents = contents_of(viewpoint)
    reports = {name: pages.report(name) for name in pages.report_names}
    reports["log"] = viewpoint.headed(
        "log", lay_out_marked_log(viewpoint.history, viewpoint.aggregate)
    )
    files = {
        "workbook.xlsx": build_workbook(viewpoint, reports, contents),
        "events.jsonl": record.events_jsonl(
            viewpoint.history.id, journal.as_stored(viewpoint.stored)
        ),
        "check_events.py": Path(__file__).with_name("check_events.py").read_bytes(),
        "terms.json": record.terms_json(viewpoint),
        "readings.csv": render(contents.readings, "csv"),
        **{f"reports/{name}.csv": render(report, "csv") for name, report in reports.items()},
    }
    for path, attachment in pages.attachments.values():
        files[path] = journal.attachment(attachment)
    if viewpoint.options.assume or viewpoint.supposed:  # since a CSV file has nowhere to say so
        notices = "\n".join(notices_to_read_first(pages.heading))
        files["what-if.txt"] = f"{notices}\nThis pack's figures are not the record's.\n".encode()
    return files | dict(page_files(pages, {*files, MANIFEST}, in_portfolio))


def _withheld_attachments(viewpoint: Viewpoint, journal: Journal) -> set[str]:
    """Return the digests of the attached files that must not be handed over.

    The latest history counts too, so that a pack of an earlier time can't reveal a file that has
    been retracted since.
    """
    latest = journal.find(viewpoint.history.id)
    return withheld_digests(viewpoint.stored) | withheld_digests(latest)
