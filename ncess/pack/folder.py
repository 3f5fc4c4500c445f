"""This module puts an audit pack in a folder, which then holds that pack and nothing else.

An audit pack is a set of files from which an auditor can check a contract's figures.

A pack is handed to outsiders whole, so no other file may be mixed in. Writing one replaces the
folder's contents, so it is refused if that would destroy anything but an untouched earlier pack. A
pack's manifest lists each of its files with a digest, which is how an untouched pack is known.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path

from ncess.gate.folders import NewFolder, writing_folder
from ncess.pack.check_events import MANIFEST
from ncess.pack.manifest import foreign_files, is_a_pack, with_manifest
from ncess_domain.faults import Fault, Refusal

_MOST_FILES_NAMED = 10  # keeps a refusal short when the folder is full of other files


def write(folder: Path, files: Mapping[str, bytes]) -> None:
    """Replace the folder's contents with these files, keyed by their paths, and a manifest."""
    with writing(folder) as new_folder:
        new_folder.add(with_manifest(files))


@contextmanager
def writing(folder: Path) -> Iterator[NewFolder]:
    """Yield a new folder to fill, which takes the place of `folder` if the block succeeds.

    Refuse a folder that is inside another pack, or that holds anything but an untouched pack.
    """
    for parent in Path(os.path.realpath(folder)).parents:
        with suppress(OSError):  # a manifest that we may not read isn't one of our packs
            if is_a_pack(parent):
                problem = f"This is inside the pack in {parent}, and would be handed over with it."
                raise Refusal(Fault(problem, "Choose a folder outside that one.", str(folder)))
    # If files have to be moved into place one at a time, the manifest is moved last.
    with writing_folder(folder, _reasons_not_to_replace, last=MANIFEST) as new_folder:
        yield new_folder


def _reasons_not_to_replace(folder: Path) -> list[Fault]:
    """Return a fault for each of the first few files that would be lost. It may be empty."""
    if is_a_pack(folder):
        problem = "This was added or edited since the last pack, and a new pack would destroy it."
        remedy = "Move it out, or choose another folder."
    else:
        problem = "This isn't from an earlier pack, and a pack's folder holds that pack alone."
        remedy = "Choose a new or empty folder."
    # A file is foreign unless the folder's manifest lists it, with its present digest.
    paths = islice(foreign_files(folder), _MOST_FILES_NAMED)
    return [Fault(problem, remedy, str(path)) for path in paths]
