"""What is lost when a backup takes the place of an earlier one."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ncess.store.backup import links_in

_CONTRACTS_NAMED = 5


class EarlierBackup:
    """Make it before the file is replaced, and ask for its `warnings` afterwards.

    Make it before the store is opened, too: were this the store's own file, reading it would drop
    SQLite's locks.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path = Path(path)
        self._heads = {contract: (version, link) for contract, version, link in self._links()}

    def warnings(self) -> list[str]:
        """A head vouches for all before it, so nothing is lost if each is still there."""
        lost = dict(self._heads)
        for contract, version, link in self._links() if lost else ():
            if lost.get(contract) == (version, link):
                del lost[contract]
        if not lost:
            return []
        named = [f"{contract} up to v{version}" for contract, (version, _) in sorted(lost.items())]
        if rest := named[_CONTRACTS_NAMED:]:
            named[_CONTRACTS_NAMED:] = [f"and {len(rest):,} more"]
        return [
            f"{self._path} replaced a backup with history that this one lacks: {', '.join(named)}. "
            "If that wasn't meant, check --store and --contract, and back up again."
        ]

    def _links(self) -> Iterator[tuple[str, int, str]]:
        # A name that can't be a backup's is for the backup itself to refuse.
        with suppress(OSError, ValueError, OverflowError):
            if self._path.is_file():
                with self._path.open("rb") as file:
                    yield from links_in(file)
