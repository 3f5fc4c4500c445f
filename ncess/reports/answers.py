"""Builds the parts of `ncess status` that are about deadlines and pending duties.

They are used for the status of a contract, and of a facility (a plant whose capacity is tested).

A deadline has a due date. It is either a duty that a party must perform, or a right that lapses if
it isn't used. A pending duty has no due date, such as one to be done "promptly". Callers must pass
both in date order. A deadline is "open" until it is met or its date passes. Once the date passes,
an unmet duty is "overdue", but an unused right never is.

The `..._summary` functions return figures for programs, and the `..._answers` functions yield
sentences for people. An item's `title` is a string code for programs, and `title.words` is the same
in English, such as "AEMO to pay INV-1".
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ncess_domain.wording import name_a_few
from projections.clocks import Deadline
from projections.duties import PendingDuty

ROWS_SHOWN = 3  # of each list, so that the status fits on a screen


class Answer(NamedTuple):
    """Holds one row of `status`: a topic, such as "Due next", and a sentence about it."""

    topic: str
    answer: str
    clause: str  # the clause of the contract or procedure that the sentence is about
    events: Sequence[str]  # the names of the events that it rests on


def deadline_summary(deadlines: Sequence[Deadline]) -> dict[str, object]:
    """Return the next open deadline, whether a duty or a right, and the number overdue."""
    upcoming = next((deadline for deadline in deadlines if deadline.state == "open"), None)
    return {
        "next_deadline": upcoming.title if upcoming else None,
        "next_due": upcoming.due if upcoming else None,
        "overdue": sum(deadline.state == "overdue" for deadline in deadlines),
    }


def duty_summary(deadlines: Sequence[Deadline], duties: Sequence[PendingDuty]) -> dict[str, object]:
    """Return the next open deadline that is a duty, and the number of pending duties."""
    open_duties = _select(deadlines, "open", is_right=False)
    return {
        "next_duty": open_duties[0].title if open_duties else None,
        "next_duty_due": open_duties[0].due if open_duties else None,
        "pending": len(duties),
    }


def deadline_answers(deadlines: Sequence[Deadline]) -> Iterator[Answer]:
    """Yield the first few overdue duties, the next few due, and the right that lapses next."""
    yield from _first_few("Overdue", _select(deadlines, "overdue", is_right=False))
    yield from _first_few("Due next", _select(deadlines, "open", is_right=False))
    yield from _first_few("Right ends", _select(deadlines, "open", is_right=True), most=1)


def pending_answers(duties: Sequence[PendingDuty]) -> Iterator[Answer]:
    """Yield the first few duties that have no due date and are still to be done."""
    return _first_few("Pending", duties)


def _select(deadlines: Sequence[Deadline], state: str, *, is_right: bool) -> list[Deadline]:
    """List the rights, or the duties, that are in this state."""
    # A deadline's `what` is its type, such as paying an invoice.
    return [
        deadline
        for deadline in deadlines
        if deadline.state == state and deadline.what.is_right == is_right
    ]


def _first_few(
    topic: str, items: Sequence[Deadline | PendingDuty], most: int = ROWS_SHOWN
) -> Iterator[Answer]:
    """Yield an answer for each of the first `most` items. If there are more, say how many."""
    left_out = max(0, len(items) - most)
    for number, item in enumerate(items[:most], start=1):
        text = _describe(item)
        if number == most:
            # This adds " and 2 more" to the last text, or nothing if no item is left out.
            text = name_a_few([text], most=1, total=1 + left_out)
        yield Answer(topic, f"{text}.", item.clause, item.events)


def _describe(item: Deadline | PendingDuty) -> str:
    """Say when a deadline is due, or since when a duty is pending, with no closing full stop."""
    if isinstance(item, Deadline):
        return f"{item.due}: {item.title.words}"
    text = f"Since {item.since}: {item.title.words}"
    if item.detail:
        # `detail` is a further sentence, such as how much money is at stake.
        text += f". {item.detail.removesuffix('.')}"
    return text
