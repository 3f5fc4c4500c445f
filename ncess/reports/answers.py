"""Builds the parts of `ncess status` that are about deadlines, and about what needs attention.

They are used for the status of a contract, and of a facility (a plant whose capacity is tested).

An `Agenda` holds the items that need a person, the most urgent first. A deadline has a due date. It
is either a duty that a party must perform, or a right that lapses if it isn't used. It is "open"
until it is met or its date passes. Callers must pass deadlines in date order. A deadline's `title`
is a string code for programs, and `title.words` is the same in English: "AEMO to pay INV-1".

The `..._summary` functions return figures for programs, and the `..._answers` functions yield
sentences for people.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from ncess_domain.codes import Act
from ncess_domain.exact import counted
from ncess_domain.wording import name_a_few
from projections.attention.agenda import Agenda
from projections.attention.items import AttentionItem
from projections.attention.kinds import AttentionKind
from projections.clocks import Deadline

ROWS_SHOWN = 3  # of each kind, so that the status fits on a screen
# A row's topic is its kind's words, except for these shorter ones.
_TOPICS = {
    AttentionKind.TERMINATION_PENDING: "Termination",
    AttentionKind.NEAR_THE_LIMIT: "Near the limit",
    AttentionKind.GUARANTEE_EXPIRED: "Guarantee",
    AttentionKind.GUARANTEE_EXPIRING: "Guarantee",
    AttentionKind.RESERVE_TEST_SHORT: "Reserve test",
    AttentionKind.REPAYABLE: "Repayable",
    AttentionKind.INVOICE_DIFFERS: "Invoices",
    AttentionKind.DISAGREEMENT_OPEN: "Disagreement",
    AttentionKind.PENDING: "Pending",
    AttentionKind.UNDER_REVIEW: "Review",
    AttentionKind.AWAITS_METER: "Awaits data",
    AttentionKind.MONEY_NOT_FINAL: "Not final",
}


class Answer(NamedTuple):
    """Holds one row of `status`: a topic, such as "Due next", and a sentence about it."""

    topic: str
    answer: str
    clause: str  # the clause of the contract or procedure that the sentence is about
    events: Sequence[str]  # the names of the events that it rests on


def deadline_summary(deadlines: Sequence[Deadline], agenda: Agenda) -> dict[str, object]:
    """Return the next open deadline, whether a duty or a right, and what needs attention."""
    upcoming = next((deadline for deadline in deadlines if deadline.state == "open"), None)
    return {
        "next_deadline": upcoming.title if upcoming else None,
        "next_due": upcoming.due if upcoming else None,
        # Programs rely on this being the count that the report `deadlines` gives. So it includes
        # the duties that have dropped out of attention, because nobody can act on them now.
        "overdue": sum(deadline.state == "overdue" for deadline in deadlines),
        "attention": [kind.words for kind in agenda.kinds],
    }


def duty_summary(deadlines: Sequence[Deadline], agenda: Agenda) -> dict[str, object]:
    """Return the next open deadline that is a duty, and the number of duties with no fixed day."""
    open_duties = _open(deadlines, is_right=False)
    return {
        "next_duty": open_duties[0].title if open_duties else None,
        "next_duty_due": open_duties[0].due if open_duties else None,
        "pending": len(agenda.of_kind(AttentionKind.PENDING)),
    }


def attention_answers(
    agenda: Agenda, said_already: Collection[AttentionKind | Act]
) -> Iterator[Answer]:
    """Yield the first few items of each kind, and say how many are left out.

    `said_already` has the kinds, and the duties, that other rows of the status speak of.
    """
    for kind in agenda.kinds:
        if kind in said_already:
            continue
        topic = _TOPICS.get(kind) or kind.words[0].upper() + kind.words[1:]
        items = [item for item in agenda.of_kind(kind) if item.duty not in said_already]
        shown = first_few(items, ROWS_SHOWN)
        for item in shown:
            text = item.what
            if item is shown[-1] and len(items) > len(shown):
                left_out = counted(len(items) - len(shown), "other")
                text += f" The attention report lists {left_out} of this kind."
            yield Answer(topic, text, item.clause, item.events)


def first_few(items: Sequence[AttentionItem], most: int) -> list[AttentionItem]:
    """Return the first `most` items, and then the first about any duty that those leave out.

    So a run of late invoices, say, can't hide a duty of another sort.
    """
    shown = list(items[:most])
    for item in items[most:]:
        if all(item.duty is not other.duty for other in shown):
            shown.append(item)
    return shown


def deadline_answers(deadlines: Sequence[Deadline], agenda: Agenda) -> Iterator[Answer]:
    """Yield the next few duties that don't need attention yet, and the right that lapses next."""
    listed = {(item.duty, item.subject, item.due) for item in agenda.apart_from_findings}
    later_duties = [
        duty
        for duty in _open(deadlines, is_right=False)
        if (duty.what, duty.subject, duty.due) not in listed
    ]
    topic = "Due later" if agenda.of_kind(AttentionKind.DUE_SOON) else "Due next"
    yield from _first_deadlines(topic, later_duties, ROWS_SHOWN)
    yield from _first_deadlines("Right ends", _open(deadlines, is_right=True), most=1)


def _open(deadlines: Sequence[Deadline], *, is_right: bool) -> list[Deadline]:
    """List the rights, or the duties, that are open."""
    # A deadline's `what` is its type, such as paying an invoice.
    return [
        deadline
        for deadline in deadlines
        if deadline.state == "open" and deadline.what.is_right == is_right
    ]


def _first_deadlines(topic: str, deadlines: Sequence[Deadline], most: int) -> Iterator[Answer]:
    """Yield an answer for each of the first `most` deadlines. If there are more, say how many."""
    left_out = max(0, len(deadlines) - most)
    for number, deadline in enumerate(deadlines[:most], start=1):
        text = f"{deadline.due}: {deadline.title.words}"
        if number == most:
            # This adds " and 2 more" to the last text, or nothing if no deadline is left out.
            text = name_a_few([text], most=1, total=1 + left_out)
        yield Answer(topic, f"{text}.", deadline.clause, deadline.events)
