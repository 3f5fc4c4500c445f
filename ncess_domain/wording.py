"""Turns of phrase that messages and reports share."""

from collections.abc import Iterable


def name_a_few(names: Iterable[object], most: int, total: int | None = None) -> str:
    """Join the first `most` names with commas, and count the rest: "A, B and 3 more".

    Give `total` if `names` holds only the first few of them.
    """
    spelt = [str(name) for name in names]
    shown = spelt[:most]
    unnamed = (len(spelt) if total is None else total) - len(shown)
    if unnamed > 0:
        return f"{', '.join(shown)} and {unnamed:,} more"
    return ", ".join(shown)
