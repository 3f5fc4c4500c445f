"""The demo: a made-up story, replayed into a store of its own."""

import shutil
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any

import yaml

from ncess.api import Store
from ncess_domain.calendar import WEM

STORE_NAME = "ncess.db"


def examples() -> Path:
    """A wheel carries them inside the package; a checkout keeps them beside it."""
    package = Path(__file__).parent
    return package / "examples" if (package / "examples").is_dir() else package.parent / "examples"


def tell(folder: Path) -> Iterator[tuple[datetime, str]]:
    """Store each step of the story, and say it. A second telling stores nothing new."""
    source, location = examples(), folder / STORE_NAME
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / "examples").exists():
        shutil.copytree(source, folder / "examples")
    if not location.exists():
        Store.create(location).close()

    story: list[dict[str, Any]] = yaml.load((source / "story.yaml").read_bytes(), yaml.BaseLoader)
    for step in story:
        on = datetime.fromisoformat(step["on"]).replace(tzinfo=WEM.zone)
        _store(step, on, source, location)
        yield on, step["says"]


def _store(step: dict[str, Any], on: datetime, source: Path, location: Path) -> None:
    with Store.open(location, clock=lambda: on) as store:
        if files := step.get("append"):
            names = files if isinstance(files, list) else [files]
            store.append_files(*(source / name for name in names))
        for contract, name in step.get("meter", {}).items():
            store.import_meter(contract, source / name)
        for facility, name in step.get("temperature", {}).items():
            store.import_temperature(facility, source / name)
