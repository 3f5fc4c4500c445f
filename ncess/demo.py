"""Builds the demo's stores from a made-up story, and drafts its letters, for `ncess demo`.

A store is a database of contracts' events. There are two, because AEMO (the market operator) and
the provider each keep a record of the contract.

The story is `examples/story.yaml`, a list of steps. Each step has the time at which the store
learnt of it (`on`), a sentence for the user (`says`), and the example files to load. The store's
clock is set to each step's time, so that the option `--known-at` can show what had been recorded by
a past date. A store skips what it already holds, so running the demo again stores nothing new.
"""

import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from ncess.api import Store
from ncess.results import Document
from ncess.store.user import recording_as
from ncess_domain.calendar import WEM
from ncess_domain.faults import Fault, Refusal

STORE_NAME = "ncess.db"  # AEMO's store
PROVIDERS_STORE = "provider.db"
SENT_BACKUP = "aemo.backup"  # AEMO's record of the contract, as it was sent to the provider
CONTRACT = "PEAK-01"  # the contract that the story is mostly about
_USUAL_RECORDER = "contracts.desk"  # made up, like the user whom a step names with `by`
_DAY_OF_DISPUTE = "2026-04-20"  # when, in the story, the provider disputes January's invoice
# Maps the name of each event in the story that AEMO writes a letter for to the letter's file name.
_AEMOS_LETTERS = {"CUT-1": "reduction", "INV-2026-01-R": "revised-invoice", "END": "termination"}


def _examples_folder() -> Path:
    """Return the examples' folder. A wheel has it inside the package, and a checkout beside it."""
    package = Path(__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def store_story(folder: Path) -> Iterator[tuple[datetime, str]]:
    """Store each step of the story in `folder`, and yield its time and sentence once it is done."""
    examples = _examples_folder()
    _refuse_a_real_store(folder)
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "examples").exists():
        shutil.copytree(examples, folder / "examples")

    # BaseLoader leaves every value as text. YAML's usual loaders read the key `on` as True.
    story: list[dict[str, Any]] = yaml.load((examples / "story.yaml").read_bytes(), yaml.BaseLoader)
    for step in story:
        # The story's times are local to the WEM, which is Western Australia's electricity market.
        recorded_at = datetime.fromisoformat(step["on"]).replace(tzinfo=WEM.zone)
        with recording_as(step.get("by", _USUAL_RECORDER)):
            _store_step(step, recorded_at, examples, folder)
        yield recorded_at, step["says"]


def write_letters(folder: Path) -> Path:
    """Write both sides' letters and the provider's reconciliation, and return their folder.

    The reconciliation lists where the provider's record differs from the backup that AEMO sent.
    """
    letters = folder / "letters"
    letters.mkdir(exist_ok=True)
    sent = folder / SENT_BACKUP
    with Store.open(folder / PROVIDERS_STORE) as store:
        store.reconcile(CONTRACT, sent, as_at=_DAY_OF_DISPUTE).save(letters / "reconciliation.html")
        # DIS-1 is the event that records the dispute. With `against`, its letter gets a table of
        # the differences from AEMO's record.
        _save_once(store.draft(CONTRACT, "DIS-1", against=sent), letters / "disagreement.docx")
    with Store.open(folder / STORE_NAME) as store:
        for event, name in _AEMOS_LETTERS.items():
            _save_once(store.draft(CONTRACT, event), letters / f"{name}.docx")
    return letters


def _refuse_a_real_store(folder: Path) -> None:
    """Refuse a folder that has a real store, since the demo's events could never be deleted.

    A store counts as real unless an earlier run of the demo left its copy of the story beside it.
    """
    is_demo_folder = (folder / "examples" / "story.yaml").exists()
    for store in (folder / STORE_NAME, folder / PROVIDERS_STORE):
        if store.exists() and not is_demo_folder:
            problem = "This store isn't the demo's, and would gain made-up contracts for good."
            raise Refusal(Fault(problem, "Give the demo a new folder.", str(store)))


def _save_once(letter: Document, path: Path) -> None:
    """Save a letter unless an earlier run did, since someone may have edited that file."""
    if not path.exists():
        letter.save(path)


def _store_step(step: dict[str, Any], recorded_at: datetime, examples: Path, folder: Path) -> None:
    """Carry out one step of the story, with the store's clock stopped at `recorded_at`.

    A step may have any of these keys:
    - `store`: the store to use, which is AEMO's by default;
    - `append`: a file of events to store, or a list of such files;
    - `meter` and `temperature`: the files of readings to import, by contract or by facility;
    - `backup`: by contract, the name of a backup file to write.
    """

    def paths(names: str | list[str]) -> list[Path]:
        if isinstance(names, str):
            return [examples / names]
        return [examples / name for name in names]

    location = folder / step.get("store", STORE_NAME)
    open_store = Store.open if location.exists() else Store.create
    with open_store(location, clock=lambda: recorded_at) as store:
        if names := step.get("append"):
            store.append_files(*paths(names))
        for contract, names in step.get("meter", {}).items():
            store.import_meter(contract, *paths(names))
        # A facility is a generator whose tested capacity depends on the air temperature.
        for facility, names in step.get("temperature", {}).items():
            store.import_temperature(facility, *paths(names))
        for contract, name in step.get("backup", {}).items():
            # Keep the first run's backup. A new backup would include the story's later steps.
            if not (folder / name).exists():
                store.backup(folder / name, contracts=[contract])
