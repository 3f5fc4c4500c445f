"""Each pre-activation instruction, with the activations that followed it."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from ncess_domain.contract.activations import pre_activations
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ActivationNoticeIssued, PreActivationIssued
from ncess_domain.history.view import Entry

FOLLOWED_WITHIN = timedelta(hours=24)


class PreActivation(NamedTuple):
    chain: Sequence[Entry[PreActivationIssued]]  # the instruction, and its revisions
    mw: Fraction  # the latest figure, which the reserve caps
    followers: tuple[str, ...]

    @property
    def day(self) -> date:
        return self.chain[0].at.date()


def pre_activated(contract: Contract) -> Iterator[PreActivation]:
    """One that no activation names belongs to the first that starts within 24 hours after it."""
    naming = contract.view.naming(ActivationNoticeIssued, "pre_activation")
    called = [each for each in contract.activations.values() if each.purpose == "service"]
    for chain in pre_activations(contract.view):
        followers = tuple(notice.name for entry in chain for notice in naming.get(entry.name, ()))
        if not followers:
            position = bisect_left(called, chain[0].at, key=attrgetter("start"))
            closes = max(entry.at for entry in chain) + FOLLOWED_WITHIN
            followers = tuple(a.name for a in called[position : position + 1] if a.start <= closes)
        yield PreActivation(chain, min(Fraction(chain[-1].event.mw), contract.msq.last), followers)
