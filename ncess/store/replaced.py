"""What is lost when a backup takes the place of an earlier one."""

from collections.abc import Iterable

Link = tuple[str, int, str]  # an event's contract, version and hash

_CONTRACTS_NAMED = 5


class EarlierBackup:
    """The head of each contract in a backup that is about to be replaced."""

    def __init__(self, links: Iterable[Link]) -> None:
        self._heads = {contract: (version, link) for contract, version, link in links}

    def warnings(self, name: str, replacement: Iterable[Link]) -> list[str]:
        """A head vouches for all before it, so nothing is lost if each is still there."""
        lost = dict(self._heads)
        for contract, version, link in replacement if lost else ():
            if lost.get(contract) == (version, link):
                del lost[contract]
        if not lost:
            return []
        named = [f"{contract} up to v{version}" for contract, (version, _) in sorted(lost.items())]
        if rest := named[_CONTRACTS_NAMED:]:
            named[_CONTRACTS_NAMED:] = [f"and {len(rest):,} more"]
        return [
            f"{name} replaced a backup with history that this one lacks: {', '.join(named)}. "
            "If that wasn't meant, check --store and --contract, and back up again."
        ]
