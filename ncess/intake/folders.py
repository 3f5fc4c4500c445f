"""Keeping an event file, which may be someone else's, to the files in its own folder."""

import os
from pathlib import Path


def leads_outside(path: Path, folder: Path) -> bool:
    """Say whether a path leaves a folder, as it is written or by way of a link."""
    real_folder = os.path.realpath(folder)
    # The text is judged first, because Windows signs in to a server just to resolve its path.
    written = Path(os.path.abspath(path))  # noqa: PTH100
    spellings = (os.path.abspath(folder), real_folder)  # noqa: PTH100
    if not any(map(written.is_relative_to, spellings)):
        return True
    try:
        return not Path(os.path.realpath(path)).is_relative_to(real_folder)
    except (OSError, ValueError):
        return True
