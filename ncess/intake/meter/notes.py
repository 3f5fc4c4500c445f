"""Gathering the faults and warnings of one import of meter files, to report them together.

A fault refuses the import, but reading goes on so that the user can mend everything in one go. A
warning doesn't refuse it. A warning that arises on many lines is reported once, with a count.

A `Fault` is a problem, a remedy, and the file and line where it arose. Warnings are held as `Fault`
objects too, so that they print in the same way. A `Refusal` is the exception that carries faults.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ncess_domain.faults import Fault, Refusal, has_too_many_faults
from ncess_domain.wording import name_a_few


class TooManyFaults(Refusal):
    """This refusal stops the whole import at once.

    After any other refusal, the importer notes its faults and goes on to the next file.
    """


class _Warning(NamedTuple):
    """This holds a warning's first occurrence, and the number of later occurrences."""

    first: Fault
    repeats: int


class ImportNotes:
    """This holds the faults and warnings that an import has met so far."""

    def __init__(self) -> None:
        self._faults: list[Fault] = []
        self._noted_once: set[tuple[str, str | None]] = set()  # each problem, with its file
        self._warnings_by_text: dict[str, _Warning] = {}

    def fault(self, *faults: Fault) -> None:
        """Note faults. Stop the import at once if there are now more than a refusal can list."""
        self._faults += faults
        if has_too_many_faults(self._faults):
            raise TooManyFaults(*self._faults_by_file_and_line())

    def fault_once(self, fault: Fault) -> None:
        """Note a fault, unless the same problem has been noted for its file.

        For example, a mistyped meter identifier would otherwise be reported on every row.
        """
        if (fault.problem, fault.file) not in self._noted_once:
            self._noted_once.add((fault.problem, fault.file))
            self.fault(fault)

    @property
    def faulty(self) -> bool:
        """Say whether any fault has been noted, so that the import will be refused."""
        return bool(self._faults)

    def refuse_if_faulty(self) -> None:
        """Refuse the import with all of its faults, if it has any."""
        if self._faults:
            raise Refusal(*self._faults_by_file_and_line())

    def _faults_by_file_and_line(self) -> list[Fault]:
        return sorted(self._faults, key=lambda fault: (fault.file or "", fault.line or 0))

    def warn(
        self, text: str, file: str | None = None, line: int | None = None, count: int = 1
    ) -> None:
        """Note a warning that applies in `count` places, of which this line is the first.

        If the same text was noted before, keep that earlier place and only add to its count.
        """
        if earlier := self._warnings_by_text.get(text):
            warning = _Warning(earlier.first, earlier.repeats + count)
        else:
            warning = _Warning(Fault(text, file=file, line=line), count - 1)
        self._warnings_by_text[text] = warning

    @property
    def warnings(self) -> list[str]:
        """Return each warning as the user will read it, in the order first met."""
        sentences = []
        for first, repeats in self._warnings_by_text.values():
            more = f"({repeats:,} more like it.)" if repeats else ""
            # A Fault prints its place, its problem and then its remedy, so the count goes there.
            sentences.append(str(replace(first, remedy=more)))
        return sentences

    def include(self, other: "ImportNotes", subject: str) -> None:
        """Merge in the notes from a second pass over the same rows, which read other columns.

        Its warnings are prefixed with `subject`, such as "End-of-interval values". A fault or a
        warning that both passes found, such as a bad time on a row, is kept only once.
        """
        self.fault(*(fault for fault in other._faults if fault not in self._faults))
        for text, warning in other._warnings_by_text.items():
            # A warning is a duplicate only if its first place and its count match as well.
            is_duplicate = self._warnings_by_text.get(text) == warning
            if not is_duplicate:
                labelled = f"{subject}: {text}"
                first = replace(warning.first, problem=labelled)
                self._warnings_by_text[labelled] = _Warning(first, warning.repeats)


def name_sorted(names: Iterable[str], most: int = 10) -> str:
    """Join the first few names in sorted order, and count the rest: "A, B and 3 more"."""
    return name_a_few(sorted(names), most)
