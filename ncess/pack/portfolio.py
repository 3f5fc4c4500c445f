"""The portfolio page, with a pack for each contract beneath it."""

import re
from collections.abc import Collection, Mapping
from datetime import datetime
from hashlib import sha256
from pathlib import Path

from ncess.pack import folder as folders
from ncess.pack.check_events import MANIFEST
from ncess.pack.contract import pack_files
from ncess.pack.manifest import with_manifest
from ncess.pack.pages import FRONT
from ncess.pack.slow_clock import clock_doubts
from ncess.queries.answer import answer_report
from ncess.queries.gathered import UNREADABLE
from ncess.queries.options import ViewOptions
from ncess.queries.viewpoint import look_as_one_of_all
from ncess.render.blocks import Frame, Page, Place
from ncess.render.links import Addresses, Subjects
from ncess.render.page import banners, notices, written
from ncess.render.portfolio import portfolio_blocks
from ncess.reports.scope import Scope
from ncess.store.journal import Journal
from ncess_domain.faults import Damaged, Fault


class _Packs(Addresses):
    label = "Audit packs"

    def __init__(self, files: Mapping[str, Collection[str]]) -> None:
        super().__init__()
        self._files = files

    def of(self, place: Place) -> str | None:
        paths = {
            "overview": FRONT,
            "reports": f"pages/{place.name}.html",
            "explain": f"pages/why-{place.name}.html",
        }
        if place.contract and (path := paths.get(place.kind)) in self._files.get(
            place.contract, ()
        ):
            return f"{_folder_name(place.contract)}/{path}"
        return None


def write_packs(journal: Journal, options: ViewOptions, now: datetime, folder: Path) -> Path:
    """Write every pack and the portfolio page, all together. Return the page's path."""
    report = answer_report(journal, "status", None, Scope(), options, now)
    _keep_last_copies(report.summary[UNREADABLE], folder)
    held: dict[str, Collection[str]] = {}
    manifests = {}
    with folders.writing(folder) as new:
        for row in report.rows:
            if row["state"] != UNREADABLE:
                name = row["contract"]
                size = row["version"] or 0  # as the page has it
                seen = look_as_one_of_all(journal, name, size, options, now)
                files = with_manifest(pack_files(seen, journal, in_portfolio=True))
                new.add(files, within=_folder_name(name))
                held[name] = {*files}
                manifests[f"{_folder_name(name)}/{MANIFEST}"] = files[MANIFEST]
        page = Page("Portfolio", [*portfolio_blocks(report, notices(report))])
        frame = Frame(report, banners=[*banners(report), *clock_doubts(report, options)])
        front = written(page, frame, _Packs(held), Subjects())
        # It lists the packs' manifests, so that its own digest vouches for every file.
        manifest = with_manifest({FRONT: front, **manifests})[MANIFEST]
        new.add({FRONT: front, MANIFEST: manifest})
    if unreadable := report.summary[UNREADABLE]:
        problem = (
            f"There is no pack of {', '.join(unreadable)}, which can't be read from the store."
        )
        raise Damaged(Fault(problem, "The others were written. Run `ncess verify`."))
    return folder / FRONT


def _keep_last_copies(unreadable: Collection[str], folder: Path) -> None:
    """Refuse to remove a damaged contract's earlier pack, which may be its last good record."""
    for name in unreadable:
        if (earlier := folder / _folder_name(name)).exists():
            problem = f"{name} can't be read from the store, and this earlier pack would be lost."
            raise Damaged(
                Fault(problem, "Choose another folder. Run `ncess verify`.", str(earlier))
            )


def _folder_name(contract: str) -> str:
    """One that any file system takes, and that no other contract has."""
    safe = re.sub("[^A-Za-z0-9_-]", "_", contract)[:40]
    mark = "" if safe == contract else f"-{sha256(contract.encode()).hexdigest()[:8]}"
    return f"pack-{safe}{mark}"
