"""Describe one occurrence of a ground for termination, and what AEMO may still do about it.

A ground is a reason for which the contract lets AEMO terminate, such as poor availability. Each is
judged once for each calendar day, and an unbroken run of days on which it held is an occurrence.
AEMO may instead *waive* the right, or *answer* the ground by reducing the MSQ (the MW contracted
for). The other modules of this package find the occurrences; the reports show them.

A `Code` is an enum. Each member is declared with a value for JSON and CSV, optionally followed by
different `words` for people to read. `Worded(value, words)` is such a pair outside an enum. A
condition is something that the provider must do by a due date, before the service can start.
Numbers in brackets are clauses of the contract.
"""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ncess_domain.codes import Ground
from ncess_domain.vocabulary import Code, Worded


class ClosedBy(Code):
    """This names what made a ground stop holding."""

    RECOVERY = "recovery"  # availability got better
    EXTENSION = "extension"  # a due date was put off
    WAIVER = "waiver"
    REDUCTION = "reduction", "reduction of the MSQ"
    SATISFACTION = "satisfaction"  # an overdue condition was met
    REMEDY = "remedy"  # a breach or an insolvency was put right
    CONTRACT_END = "contract-end", "the contract's end"


class Standing(Code):
    """This says what AEMO may now do about an occurrence of a ground."""

    OPEN = "open", "holds"
    WAIVED = "waived"  # AEMO gave the right up in writing
    GONE = "gone", "can't be relied on"  # it was undone, as by an extension of the date
    # The ground no longer holds, but AEMO doesn't lose a right merely by delay in using it [16.3].
    PASSED = "passed", "may still be relied on"
    ENDED = "ended", "ended with the contract"


class Occurrence(NamedTuple):
    """An occurrence is one unbroken run of days on which a ground held."""

    ground: Ground
    subject: str | None  # the name of the condition, breach or insolvency, if it is about one
    opened: date
    closed: date | None  # the first day on which it no longer held; None while it holds
    closed_by: ClosedBy | None = None
    standing: Standing = Standing.OPEN
    answered_by: str | None = None  # the name of the event that reduced the MSQ instead
    # Poor availability is judged over a rolling window of days. This says whether the ground opened
    # before the service had run for a whole window. It is None for other grounds.
    short_window: bool | None = None
    clause: str = ""
    events: tuple[str, ...] = ()  # the names of the events that it rests on
    after_waiver: str | None = None  # the name of an earlier waiver, if the ground has recurred

    @property
    def title(self) -> Worded:
        """Return the ground's name, followed by the subject's if there is one."""
        subject = f" {self.subject}" if self.subject else ""
        return Worded(f"{self.ground}{subject}", f"{self.ground.words}{subject}")

    @property
    def is_spent(self) -> bool:
        """Say whether the ground no longer holds, and AEMO has used it to reduce the MSQ."""
        return self.standing is Standing.PASSED and bool(self.answered_by)

    @property
    def worded_standing(self) -> Worded:
        """Return the standing for a report. The words for a spent ground name its answer."""
        words = f"answered by {self.answered_by}" if self.is_spent else self.standing.words
        return Worded(self.standing.value, words)


def grounds_of(occurrences: Iterable[Occurrence]) -> list[Ground]:
    """Return the grounds of these occurrences, each once, in the order in which they first come."""
    return list(dict.fromkeys(occurrence.ground for occurrence in occurrences))
