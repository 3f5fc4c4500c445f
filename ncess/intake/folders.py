"""Checking that a path stays within a folder.

An event file can name other files for ncess to read, such as attachments, and it may have come
from someone else. Its readers use this check to keep it from reaching private files elsewhere.
"""

import os
from pathlib import Path


def leads_outside(path: Path, folder: Path) -> bool:
    """Say whether a path leaves a folder, either as it is written or through a symbolic link.

    A path that can't be resolved counts as leaving.
    """
    # Judge the text first, without following links, because Windows signs in to a server just to
    # resolve a path on it. That is why this uses `abspath`, and not `Path.resolve`.
    path_as_written = Path(os.path.abspath(path))  # noqa: PTH100
    folder_as_written = os.path.abspath(folder)  # noqa: PTH100
    real_folder = os.path.realpath(folder)
    if not (
        path_as_written.is_relative_to(folder_as_written)
        or path_as_written.is_relative_to(real_folder)
    ):
        return True

    try:
        real_path = Path(os.path.realpath(path))
    except (OSError, ValueError):
        return True
    return not real_path.is_relative_to(real_folder)
