"""The faults and warnings of one import, gathered so that all are told at once."""

from collections.abc import Iterable
from dataclasses import replace

from ncess_domain.faults import Fault, Refusal, are_too_many


class Notes:
    """The faults and warnings so far."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._told: set[tuple[str, str | None]] = set()
        self._warnings: dict[str, tuple[Fault, int]] = {}

    def fault(self, *faults: Fault) -> None:
        """Note what will refuse the import. Reading goes on, until there are too many to tell."""
        self._faults += faults
        if are_too_many(self._faults):
            raise TooManyFaults(*self._in_order())

    def fault_once(self, fault: Fault) -> None:
        """Note a fault unless its file has had the same one, as each row of a bad point would."""
        if (fault.problem, fault.file) not in self._told:
            self._told.add((fault.problem, fault.file))
            self.fault(fault)

    def include(self, other: "Notes", subject: str) -> None:
        """Add the notes from reading other columns of the same rows, under their subject.

        A note that both have, such as one about a row's time, is told once.
        """
        self.fault(*(fault for fault in other._faults if fault not in self._faults))
        for text, (first, others) in other._warnings.items():
            if self._warnings.get(text) != (first, others):
                labelled = f"{subject}: {text}"
                self._warnings[labelled] = replace(first, problem=labelled), others

    def refuse_if_faulty(self) -> None:
        if self._faults:
            raise Refusal(*self._in_order())

    @property
    def faulty(self) -> bool:
        return bool(self._faults)

    def _in_order(self) -> list[Fault]:
        return sorted(self._faults, key=lambda fault: (fault.file or "", fault.line or 0))

    def warn(
        self, text: str, file: str | None = None, line: int | None = None, count: int = 1
    ) -> None:
        """Give a warning once, where it first arose, with a count of the other places."""
        first, others = self._warnings.get(text) or (Fault(text, file=file, line=line), -1)
        self._warnings[text] = first, others + count

    @property
    def warnings(self) -> list[str]:
        return [
            str(replace(first, remedy=f"({others:,} more like it.)" if others else ""))
            for first, others in self._warnings.values()
        ]


class TooManyFaults(Refusal):
    """Ends the reading of every file, where another refusal ends only that of one."""


def listed(names: Iterable[str], most: int = 10) -> str:
    ordered = sorted(names)
    rest = len(ordered) - most
    return ", ".join(ordered[:most]) + (f" and {rest:,} more" if rest > 0 else "")
