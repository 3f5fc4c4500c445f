"""Checking that a path stays within a folder.

An event file can name other files for ncess to read, such as attachments, and it may have come
from someone else. The code that reads event files uses this check, so that a path such as
"../../secret" can't reach private files elsewhere.
"""

import os
from pathlib import Path


def leads_outside(path: Path, folder: Path) -> bool:
    """Say whether a path leaves a folder, either as it is written or through a symbolic link.

    A path that can't be resolved counts as leaving.
    """
    # Check the path as text first, without following links. Merely resolving a network path such as
    # \\server\file makes Windows send the user's credentials to that server. That is why this uses
    # `abspath`, and not `Path.resolve`.
    path_as_written = Path(os.path.abspath(path))  # noqa: PTH100
    folder_as_written = os.path.abspath(folder)  # noqa: PTH100
    real_folder = os.path.realpath(folder)
    # The folder may itself be a link, so the path may start with either of the folder's names.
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
