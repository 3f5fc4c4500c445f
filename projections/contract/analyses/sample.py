"""Draws intervals for an audit, each with a chance in proportion to what it earned."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from hashlib import sha256
from itertools import accumulate, count
from typing import NamedTuple

from projections.contract.payments.earnings import earning
from projections.contract.replay import Replay


class Earned(NamedTuple):
    """One interval of the ledger, in exact dollars."""

    position: int
    availability: Fraction
    activation: Fraction

    @property
    def total(self) -> Fraction:
        # Adding fractions is slow, and few intervals are activated.
        return self.availability + self.activation if self.activation else self.availability


def earnings(replay: Replay, positions: range) -> Iterator[Earned]:
    """Each of these intervals that earned anything. A longer activated one is shared equally."""
    contract, intervals = replay.contract, replay.ledger.intervals
    paid, usage = earning(replay.ledger, replay.term), dict[int, Fraction]()
    for charge in replay.charges:
        if charge.span and (touched := intervals.touching(*charge.span)):
            earners = [position for position in touched if paid[position]] or touched
            for position in earners:
                usage[position] = usage.get(position, 0) + charge.amount / len(earners)
    cuts = [*contract.service_quantity.changes_at, *contract.prices.quotes.changes_at]
    nothing = Fraction(0)
    for _, piece in intervals.pieces(cuts):
        start = intervals.start(piece.start)
        price = contract.prices.availability(start) * contract.service_quantity.at(start)
        for position in range(max(piece.start, positions.start), min(piece.stop, positions.stop)):
            each = Earned(
                position, price if paid[position] else nothing, usage.get(position, nothing)
            )
            if each.availability or each.activation:
                yield each


def draw(weights: Sequence[int], size: int, seed: int) -> list[int]:
    """The places of `size` different items, in order.

    Draw n takes SHA-256 of "seed:n", as a number, modulo the total weight, so that an auditor can
    repeat it anywhere. An item that is drawn again is passed over. Once the items drawn hold half
    of the weight they are taken out, so that the rest are reached quickly.
    """
    if size >= len(weights):
        return [*range(len(weights))]
    chosen, numbers = set[int](), count(1)
    while len(chosen) < size:
        totals = [*accumulate(0 if place in chosen else w for place, w in enumerate(weights))]
        taken = 0
        while len(chosen) < size and 2 * taken < totals[-1]:
            digest = sha256(f"{seed}:{next(numbers)}".encode()).digest()
            if (place := bisect_right(totals, int.from_bytes(digest) % totals[-1])) not in chosen:
                chosen.add(place)
                taken += weights[place]
    return sorted(chosen)
