"""One reason why a figure isn't final, and the words for it."""

from collections.abc import Iterable
from typing import NamedTuple

from ncess_domain.forms.codes import Caveat
from ncess_domain.history.view import distinct

EVENTS_NAMED = 5


class Doubt(NamedTuple):
    """A caveat on one event: an activation, a test, a notice or an event with a wrong date."""

    caveat: Caveat
    event: str


def caveats_of(doubts: Iterable[Doubt]) -> list[Caveat]:
    """Return each caveat once, in the order of their codes."""
    return sorted({doubt.caveat for doubt in doubts})


def in_words(doubts: Iterable[Doubt], with_remedy: bool = True) -> str:
    """Say what is in doubt, and what to do about it unless the words are for the other party."""
    listed = list(doubts)
    sentences = []
    for caveat in caveats_of(listed):
        names = distinct(doubt.event for doubt in listed if doubt.caveat is caveat)
        subject = ", ".join(names[:EVENTS_NAMED])
        if len(names) > EVENTS_NAMED:
            subject += f" and {len(names) - EVENTS_NAMED:,} more"
        sentences.append(caveat.doubt(subject))
        if with_remedy:
            sentences.append(caveat.remedy)
    return " ".join(sentences)
