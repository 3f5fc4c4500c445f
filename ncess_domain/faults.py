"""How ncess tells a user that their input or request is wrong.

A `Fault` describes one mistake: where it is, what is wrong, and how to mend it. Code that checks
input collects every fault that it can, and then raises one `Refusal` that lists them all, so that
the user can mend a whole file in one go.
"""

from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from dataclasses import field as dataclass_field
from typing import NamedTuple

from ncess_domain import limits

_NAMES_LISTED = 20  # A longer list of choices would bury the message.
# `suggest` compares only this much of the user's text. Matching a long text is slow, and no valid
# name is longer than this.
_CHARACTERS_COMPARED = 100
_LEAST_SIMILARITY = 0.7  # for a name to be suggested, on difflib's scale of 0 to 1 (identical)


class LayoutQuestion(NamedTuple):
    """This asks how a file is to be read, for a page that offers choices in place of flags."""

    asks: str
    # By each answer's caption, the keys of a layout (a description of the file) that it sets.
    answers: Mapping[str, Mapping[str, object]]
    sign: str | None = None  # why it is asked, if the fault's problem isn't worded for a page
    guess: str = ""  # the caption of an answer to offer for checking


DATE_ORDER = LayoutQuestion(
    "Which comes first in its dates?",
    {
        "The day: 02/03/2026 is 2 March": {"dates": "day-first"},
        "The month: 02/03/2026 is 3 February": {"dates": "month-first"},
    },
)


@dataclass(frozen=True)
class Fault:
    """A fault is one mistake in a user's input, with its place if that is known."""

    problem: str  # a sentence that says what is wrong
    remedy: str = ""  # a sentence that says what to do about it
    file: str | None = None
    line: int | None = None  # counted from 1
    field: str | None = None  # the field or column
    # The remedy as a choice, if the fault is a doubt about what a file means.
    question: LayoutQuestion | None = dataclass_field(default=None, compare=False, repr=False)

    def __str__(self) -> str:
        """Return the place, problem and remedy, leaving out any that are missing.

        For example: a.csv, line 3, mw: "x" is not a number. Write digits.
        """
        line = f"line {self.line}" if self.line else None
        place = ", ".join(part for part in (self.file, line, self.field) if part)
        message = f"{self.problem} {self.remedy}".strip()
        return f"{place}: {message}" if place else message


# This ends a refusal's list of faults when the list has been cut short.
MORE_FAULTS = Fault(
    "There are more faults than are listed here.", "Mend these, and try again to see the rest."
)


def has_too_many_faults(faults: Sized) -> bool:
    """Say whether these are more faults than a refusal lists. If so, a checker may stop looking."""
    return len(faults) > limits.FAULTS_LISTED


class Refusal(Exception):
    """The request can't be carried out, and nothing was stored.

    `faults` lists the reasons. If there are too many to list, the last one says so.
    """

    def __init__(self, *faults: Fault) -> None:
        # A caller may catch a refusal that was cut short, and raise its faults again after sorting
        # them or copying them with line numbers. MORE_FAULTS may then be anywhere, and be a copy.
        # So it is recognised by its text, removed, and put back once at the end.
        listed = tuple(fault for fault in faults if fault.problem != MORE_FAULTS.problem)
        was_cut_short = len(listed) < len(faults)
        if was_cut_short or has_too_many_faults(listed):
            listed = (*listed[: limits.FAULTS_LISTED], MORE_FAULTS)
        super().__init__(*listed)
        self.faults = listed

    def __str__(self) -> str:
        return "\n".join(map(str, self.faults))


class NotFound(Refusal):
    """Something that was asked for by name doesn't exist, such as a store, contract or report."""


class Damaged(Refusal):
    """A store (the database) or a backup can't be read as it was written."""


def suggest(unknown_name: str, valid_names: Iterable[str], otherwise: str = "") -> str:
    """Return a remedy for a name that isn't valid: "Did you mean X?", if some name is close.

    If none is close, return `otherwise`. If that is empty too, list the valid names, up to 20.
    If there are no valid names either, return an empty string.
    """
    from difflib import get_close_matches  # imported late, since only a refusal needs it

    by_lower_case = {name.casefold(): name for name in valid_names}
    misspelling = unknown_name.casefold()[:_CHARACTERS_COMPARED]
    close_matches = get_close_matches(misspelling, by_lower_case, n=1, cutoff=_LEAST_SIMILARITY)
    if close_matches:
        return f"Did you mean {by_lower_case[close_matches[0]]}?"
    if otherwise or not by_lower_case:
        return otherwise
    names = list(by_lower_case.values())
    ending = ", ..." if len(names) > _NAMES_LISTED else "."
    return f"Use one of: {', '.join(names[:_NAMES_LISTED])}{ending}"
