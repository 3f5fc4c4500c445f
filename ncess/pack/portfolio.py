"""This module writes an audit pack for every contract, beneath one page that sums them all up.

A pack is a folder from which a contract's figures can be checked without ncess, and its manifest
lists its files' digests. The journal is the store of all contracts' events. Each contract's pack
goes in a subfolder called pack-NAME. A contract that is damaged in the store gets no pack: the
others are written, and then the damage is reported.
"""

import re
from collections.abc import Collection, Mapping
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from ncess import progress
from ncess.pack import folder as folders
from ncess.pack.check_events import MANIFEST
from ncess.pack.contract import pack_files
from ncess.pack.manifest import with_manifest
from ncess.pack.page_files import FRONT
from ncess.pack.slow_clock import clock_doubts
from ncess.queries.answer import answer_report
from ncess.queries.gathered import UNREADABLE
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import load_viewpoint_as_one_of_all
from ncess.render.blocks import Frame, Page, Place
from ncess.render.content import Content
from ncess.render.links import Addresses, Subjects
from ncess.render.page import banners, notices, page_html
from ncess.render.portfolio import portfolio_blocks
from ncess.reports.scope import Scope
from ncess.store.journal import Journal
from ncess_domain.faults import Damaged, Fault


class _PortfolioAddresses(Addresses):
    """This class links the portfolio page to the pages in each contract's pack."""

    label = "Audit packs"

    def __init__(self, paths_by_contract: Mapping[str, Collection[str]]) -> None:
        super().__init__()
        self._paths_by_contract = paths_by_contract

    def of(self, place: Place) -> str | None:
        """Return a page's relative URL, or None if no pack holds that page."""
        # A place is a page's identity: its contract, its kind, and a name such as a report's.
        if not place.contract:
            return None
        path = {
            "overview": FRONT,
            "reports": f"pages/{place.name}.html",
            "explain": f"pages/why-{place.name}.html",
        }.get(place.kind)
        if path not in self._paths_by_contract.get(place.contract, ()):
            return None
        return f"{_folder_name(place.contract)}/{path}"


def write_packs(journal: Journal, options: ViewOptions, now: datetime, folder: Path) -> Path:
    """Write every pack and the portfolio page, and return the page's path.

    The new folder replaces `folder` only once it is complete. If any contract is damaged, raise
    `Damaged` after writing the others.
    """
    # With no contract named and no limit on dates, this report has a row for every contract.
    status = answer_report(journal, "status", None, Scope(), options, now)
    unreadable = status.summary[UNREADABLE]  # the names of the damaged contracts
    _refuse_to_lose_last_copies(unreadable, folder)
    paths_by_contract: dict[str, Collection[str]] = {}
    manifests = {}
    with folders.writing(folder) as new_folder:
        for row in progress.counted("Packing the contracts", status.rows, len(status.rows)):
            if row["state"] == UNREADABLE:
                continue
            contract = row["contract"]
            # A version is a count of stored events. Load just as many as the portfolio page shows,
            # even if more have been added since. A wholly hypothetical contract's version is None.
            version = row["version"] or 0
            # This loader ignores any --assume that doesn't apply to this kind of contract.
            viewpoint = load_viewpoint_as_one_of_all(journal, contract, version, options, now)
            files = with_manifest(pack_files(viewpoint, journal, in_portfolio=True))
            new_folder.add(files, within=_folder_name(contract))
            paths_by_contract[contract] = set(files)
            manifests[f"{_folder_name(contract)}/{MANIFEST}"] = files[MANIFEST]
        front = _portfolio_page(status, options, _PortfolioAddresses(paths_by_contract))
        # The top manifest lists the packs' manifests, so that its digest vouches for every file.
        # FRONT is the name of a folder's front page, index.html.
        manifest = with_manifest({FRONT: front, **manifests})[MANIFEST]
        new_folder.add({FRONT: front, MANIFEST: manifest})
    if unreadable:
        names = ", ".join(unreadable)
        problem = f"There is no pack of {names}, which can't be read from the store."
        raise Damaged(Fault(problem, "The others were written. Run `ncess verify`."))
    return folder / FRONT


def _portfolio_page(status: Content, options: ViewOptions, addresses: Addresses) -> bytes:
    """Return the HTML of the page that shows the status of every contract."""
    page = Page("Portfolio", list(portfolio_blocks(status, notices(status))))
    slow_clock_warning = clock_doubts(status, options)  # if the last record is dated after now
    frame = Frame(status, banners=[*banners(status), *slow_clock_warning])
    # The default `Subjects` links a table's cells to the contract that their row is about.
    return page_html(page, frame, addresses, Subjects())


def _refuse_to_lose_last_copies(unreadable: Collection[str], folder: Path) -> None:
    """Refuse if `folder` has an earlier pack of a damaged contract.

    Replacing the folder would remove that pack, which may be the contract's last good record.
    """
    for name in unreadable:
        earlier = folder / _folder_name(name)
        if earlier.exists():
            problem = f"{name} can't be read from the store, and this earlier pack would be lost."
            raise Damaged(
                Fault(problem, "Choose another folder. Run `ncess verify`.", str(earlier))
            )


def _folder_name(contract: str) -> str:
    """Return a name for a contract's folder that is unique, and that any file system takes."""
    safe = re.sub("[^A-Za-z0-9_-]", "_", contract)[:40]
    # "a.b" and "a/b" both become "a_b", so an altered or shortened name gains the original's hash.
    suffix = "" if safe == contract else f"-{sha256(contract.encode()).hexdigest()[:8]}"
    return f"pack-{safe}{suffix}"
