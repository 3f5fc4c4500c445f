"""Describe one occurrence of a ground for termination, and what AEMO may still do about it.

A ground is a reason for which the contract lets AEMO, the market operator, terminate. An example is
poor availability. A ground *holds* on each calendar day on which it is true, and an unbroken run of
such days is an occurrence. To *rely on* a ground is to terminate because of it. AEMO may instead
*waive* that right, or *answer* the ground by reducing the MSQ (the MW contracted for). The other
modules of this package find the occurrences; the reports show them.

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
    REDUCTION = "reduction", "reduction of the quantity"
    SATISFACTION = "satisfaction"  # an overdue condition was met
    REMEDY = "remedy"  # a breach or an insolvency was put right
    CONTRACT_END = "contract-end", "the contract's end"


class Standing(Code):
    """This says what AEMO may now do about an occurrence of a ground."""

    OPEN = "open", "holds"  # the ground is still true, so AEMO may terminate
    WAIVED = "waived"  # AEMO gave the right up in writing
    # The ground was undone, as when a due date is extended or a breach is remedied in time.
    GONE = "gone", "can't be relied on"
    # The ground no longer holds, but AEMO doesn't lose a right merely by delay in using it [16.3].
    PASSED = "passed", "may still be relied on"
    ENDED = "ended", "ended with the contract"


class Occurrence(NamedTuple):
    """An occurrence is one unbroken run of days on which a ground held."""

    ground: Ground
    subject: str | None  # the name of the condition, breach or insolvency, if it is about one
    opened: date  # the first day on which it held
    closed: date | None  # the first day on which it no longer held; None while it holds
    closed_by: ClosedBy | None = None
    standing: Standing = Standing.OPEN
    answered_by: str | None = None  # the name of AEMO's reduction of the MSQ, if it made one
    # Poor availability is judged over a rolling window of days. This says whether the ground opened
    # before the service had run for a whole window. It is None for other grounds.
    short_window: bool | None = None
    clause: str = ""  # the clause that gives the ground
    events: tuple[str, ...] = ()  # the names of the events that it rests on
    # If AEMO waived this ground earlier and it has since arisen afresh, the name of that waiver.
    after_waiver: str | None = None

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
        """Return the standing for a report.

        A spent ground keeps the value "passed", but its words become, say, "answered by CUT-1".
        """
        words = f"answered by {self.answered_by}" if self.is_spent else self.standing.words
        return Worded(self.standing.value, words)


def grounds_of(occurrences: Iterable[Occurrence]) -> list[Ground]:
    """Return the grounds of these occurrences, without duplicates, in order of appearance."""
    return list(dict.fromkeys(occurrence.ground for occurrence in occurrences))
