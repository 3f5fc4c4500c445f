"""The demo: a made-up story, replayed into a store of its own."""

import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from ncess.api import Store
from ncess.results import Document
from ncess_domain.calendar import WEM
from ncess_domain.faults import Fault, Refusal

STORE_NAME, PROVIDERS_STORE, SENT_BACKUP = "ncess.db", "provider.db", "aemo.backup"
CONTRACT = "PEAK-01"
_AEMOS_LETTERS = {"CUT-1": "reduction", "INV-2026-01-R": "revised-invoice", "END": "termination"}


def examples() -> Path:
    """A wheel carries them inside the package; a checkout keeps them beside it."""
    package = Path(__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def tell(folder: Path) -> Iterator[tuple[datetime, str]]:
    """Store each step of the story, and say it. A second telling stores nothing new."""
    source = examples()
    _check_is_for_the_demo(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "examples").exists():
        shutil.copytree(source, folder / "examples")

    story: list[dict[str, Any]] = yaml.load((source / "story.yaml").read_bytes(), yaml.BaseLoader)
    for step in story:
        on = datetime.fromisoformat(step["on"]).replace(tzinfo=WEM.zone)
        _store(step, on, source, folder)
        yield on, step["says"]


def write_letters(folder: Path) -> Path:
    """The provider's reconciliation and its notice of disagreement, and some of AEMO's letters."""
    (letters := folder / "letters").mkdir(exist_ok=True)
    sent = folder / SENT_BACKUP
    with Store.open(folder / PROVIDERS_STORE) as store:
        store.reconcile(CONTRACT, sent, as_at="2026-04-20").save(letters / "reconciliation.html")
        _save_once(store.draft(CONTRACT, "DIS-1", against=sent), letters / "disagreement.docx")
    with Store.open(folder / STORE_NAME) as store:
        for event, name in _AEMOS_LETTERS.items():
            _save_once(store.draft(CONTRACT, event), letters / f"{name}.docx")
    return letters


def _check_is_for_the_demo(folder: Path) -> None:
    """Refuse a folder with someone's own store, from which no made-up event could be removed."""
    has_been_told = (folder / "examples" / "story.yaml").exists()
    for store in (folder / STORE_NAME, folder / PROVIDERS_STORE):
        if store.exists() and not has_been_told:
            problem = "This store isn't the demo's, and would gain made-up contracts for good."
            raise Refusal(Fault(problem, "Give the demo a new folder.", str(store)))


def _save_once(letter: Document, path: Path) -> None:
    if not path.exists():  # someone may have edited the one from an earlier telling
        letter.save(path)


def _store(step: dict[str, Any], on: datetime, source: Path, folder: Path) -> None:
    def paths(names: str | list[str]) -> list[Path]:
        return [source / name for name in ([names] if isinstance(names, str) else names)]

    location = folder / step.get("store", STORE_NAME)
    with (Store.open if location.exists() else Store.create)(location, clock=lambda: on) as store:
        if names := step.get("append"):
            store.append_files(*paths(names))
        for contract, names in step.get("meter", {}).items():
            store.import_meter(contract, *paths(names))
        for facility, names in step.get("temperature", {}).items():
            store.import_temperature(facility, *paths(names))
        for contract, name in step.get("backup", {}).items():
            if not (folder / name).exists():  # a second telling would back up what came later
                store.backup(folder / name, contracts=[contract])
