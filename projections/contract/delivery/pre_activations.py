"""Each pre-activation instruction, with the activations that followed it."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.calendar import NEVER
from ncess_domain.contract.activations import pre_activations
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ActivationNoticeIssued, PreActivationIssued
from ncess_domain.history.view import Entry, distinct

FOLLOWED_WITHIN = timedelta(hours=24)


class PreActivation(NamedTuple):
    chain: Sequence[Entry[PreActivationIssued]]  # the instruction, and its revisions
    mw: Fraction  # the latest figure, which the reserve caps
    followers: tuple[str, ...]

    @property
    def day(self) -> date:
        return self.chain[0].at.date()


def pre_activated(contract: Contract) -> Iterator[PreActivation]:
    """Yield each instruction that was given before the end, with the calls that could forfeit it.

    Those are the calls that name it, and those that start within 24 hours of it or of its latest
    revision, before the next instruction.
    """
    naming = contract.view.naming(ActivationNoticeIssued, "pre_activation")
    called = [each for each in contract.activations.values() if each.purpose == "service"]
    starts = [activation.start for activation in called]
    chains = [*pre_activations(contract.view)]
    issued = [chain[0].at for chain in chains]
    for chain in chains:
        if chain[0].at >= contract.ending_in_effect.at:
            continue
        later = bisect_right(issued, chain[0].at)
        next_issued = issued[later] if later < len(issued) else NEVER
        closes = max(entry.at for entry in chain) + FOLLOWED_WITHIN
        stop = min(bisect_right(starts, closes), bisect_left(starts, next_issued))
        named = (notice.name for entry in chain for notice in naming.get(entry.name, ()))
        soon_after = (each.name for each in called[bisect_left(starts, chain[0].at) : stop])
        mw = min(Fraction(chain[-1].event.mw), contract.msq.last)
        yield PreActivation(chain, mw, distinct([*named, *soon_after]))
