"""Putting a pack in a folder, which then holds that pack alone."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from ncess.gate.folders import NewFolder, writing_folder
from ncess.pack.check_events import MANIFEST as MANIFEST
from ncess.pack.manifest import is_a_pack, strangers, with_manifest
from ncess_domain.faults import Fault, Refusal

_STRANGERS_NAMED = 10


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    with writing(folder) as new:
        new.add(with_manifest(files))


@contextmanager
def writing(folder: Path) -> Iterator[NewFolder]:
    """Yield a folder to fill. It replaces nothing but a pack that is as it was written."""
    for parent in Path(os.path.realpath(folder)).parents:
        with suppress(OSError):  # a manifest that we may not read isn't one of our packs
            if is_a_pack(parent):
                problem = f"This is inside the pack in {parent}, and would be handed over with it."
                raise Refusal(Fault(problem, "Choose a folder outside that one.", str(folder)))
    with writing_folder(folder, _objections, last=MANIFEST) as new:
        yield new


def _objections(folder: Path) -> list[Fault]:
    if is_a_pack(folder):
        problem = "This was added or edited since the last pack, and a new pack would destroy it."
        remedy = "Move it out, or choose another folder."
    else:
        problem = "This isn't from an earlier pack, and a pack's folder holds that pack alone."
        remedy = "Choose a new or empty folder."
    paths = islice(strangers(folder), _STRANGERS_NAMED)
    return [Fault(problem, remedy, str(path)) for path in paths]
