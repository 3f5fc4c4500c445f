"""Defines a doubt, which is one reason why money isn't final, and puts doubts into words.

A `Caveat` is a kind of reason, such as "estimated readings". It has a sentence that says what is
in doubt, and one that says what would settle it. A `Doubt` is a caveat about one event. Reports,
explanations and letters all word their doubts with `doubts_in_words`.
"""

from collections.abc import Iterable
from typing import NamedTuple

from ncess_domain.codes import Caveat
from ncess_domain.history.view import distinct
from ncess_domain.wording import name_a_few

_EVENTS_NAMED = 5  # the most events that a sentence names; it gives only a count of the rest


class Doubt(NamedTuple):
    """A doubt is a caveat about one event."""

    caveat: Caveat
    event: str  # the name of an activation, a test, a notice or an event with a wrong date


def caveats_of(doubts: Iterable[Doubt]) -> list[Caveat]:
    """Return each caveat of these doubts once, in the order of their codes."""
    return sorted({doubt.caveat for doubt in doubts})


def doubts_in_words(doubts: Iterable[Doubt], with_remedy: bool = True) -> str:
    """Say what is in doubt, with a sentence for each caveat. No doubts give an empty string.

    `with_remedy` adds what the user should do about each. A letter to the other party omits that.
    """
    all_doubts = list(doubts)
    sentences = []
    for caveat in caveats_of(all_doubts):
        events = distinct(doubt.event for doubt in all_doubts if doubt.caveat is caveat)
        event_names = name_a_few(events, _EVENTS_NAMED)
        sentences.append(caveat.doubt(event_names))  # the caveat's sentence, with the names put in
        if with_remedy:
            sentences.append(caveat.remedy)
    return " ".join(sentences)
