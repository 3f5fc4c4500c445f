"""Pair each pre-activation instruction with the activations that followed it.

Under a reserve agreement, AEMO may tell the provider to stand ready (a pre-activation) before it
calls for the service (an activation). The provider is paid for standing ready, but loses that
payment if an activation that follows falls short. So the payments need to know which activations
followed. An `Entry` is a recorded event, with its `name` and the time `at` which it happened.
"""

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

# An activation that starts this soon after an instruction follows it, even without naming it.
FOLLOWED_WITHIN = timedelta(hours=24)


class PreActivation(NamedTuple):
    """This is one instruction to stand ready, with its revisions and what followed it."""

    chain: Sequence[Entry[PreActivationIssued]]  # the instruction, and then its revisions
    mw: Fraction  # the latest figure, or the MW contracted for if that is less
    followers: tuple[str, ...]  # the names of the activations

    @property
    def day(self) -> date:
        """Return the day of the first instruction, which is the day that earns the payment."""
        return self.chain[0].at.date()


def pre_activations_with_followers(contract: Contract) -> Iterator[PreActivation]:
    """Yield each instruction that was given before the contract's end, with its followers.

    The followers are the activations whose notices name the instruction or a revision of it. They
    are also the calls for real service (not tests) that start after the instruction, no more than
    24 hours after its latest revision, and before the next instruction.
    """
    # From an instruction's name to the notices whose `pre_activation` field gives that name.
    notices_naming = contract.view.grouped_by_reference(ActivationNoticeIssued, "pre_activation")
    calls = [call for call in contract.activations.values() if call.purpose == "service"]
    call_starts = [call.start for call in calls]  # in time order
    chains = list(pre_activations(contract.view))  # each an instruction and its revisions
    issue_times = [chain[0].at for chain in chains]
    for chain, issued_at in zip(chains, issue_times, strict=True):
        if issued_at >= contract.ending_in_effect.at:
            continue
        next_chain = bisect_right(issue_times, issued_at)
        next_issued_at = issue_times[next_chain] if next_chain < len(chains) else NEVER
        lapses_at = max(instruction.at for instruction in chain) + FOLLOWED_WITHIN
        first = bisect_left(call_starts, issued_at)
        stop = min(bisect_right(call_starts, lapses_at), bisect_left(call_starts, next_issued_at))

        followers = []
        for instruction in chain:
            followers += [notice.name for notice in notices_naming.get(instruction.name, ())]
        followers += [call.name for call in calls[first:stop]]
        latest_contracted_mw = contract.msq.last
        mw = min(Fraction(chain[-1].event.mw), latest_contracted_mw)
        yield PreActivation(chain, mw, distinct(followers))
