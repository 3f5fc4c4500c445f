"""Draws intervals for an audit, each with a chance in proportion to what it earned.

The `sample` report calls `earnings` for the population, and `draw` to choose from it.

A `Replay` holds all that is worked out from one contract's events. Its ledger lists every interval
in which the service was owed, and an interval is known by its position in that list. An interval
earns an availability payment for being ready, and an activation payment for any energy that was
called for and delivered.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from hashlib import sha256
from itertools import accumulate, count
from typing import NamedTuple

from projections.contract.payments.earnings import paid_interval_flags
from projections.contract.replay import Replay
from projections.contract.term.intervals import Flags

_NOTHING = Fraction(0)


class Earned(NamedTuple):
    """This is what one interval of the ledger earned, in exact dollars."""

    position: int
    availability: Fraction
    activation: Fraction

    @property
    def total(self) -> Fraction:
        """Return the two payments together."""
        # Adding fractions is slow, and few intervals are activated.
        return self.availability + self.activation if self.activation else self.availability


def earnings(replay: Replay, positions: range) -> Iterator[Earned]:
    """Yield what each of these intervals earned, leaving out those that earned nothing."""
    contract, intervals = replay.contract, replay.ledger.intervals
    is_paid = paid_interval_flags(replay.ledger, replay.term)
    activation_payments = _activation_payments(replay, is_paid)

    # Each piece is a run of intervals with one quantity and one price, which is worked out once.
    changes = [*contract.service_quantity.changes_at, *contract.prices.quotes.changes_at]
    for _day, piece in intervals.pieces(changes):  # ranges of positions, cut at days and changes
        start = intervals.start(piece.start)
        per_interval = contract.prices.availability(start) * contract.service_quantity.at(start)
        wanted_in_piece = range(max(piece.start, positions.start), min(piece.stop, positions.stop))
        for position in wanted_in_piece:
            availability = per_interval if is_paid[position] else _NOTHING
            activation = activation_payments.get(position, _NOTHING)
            if availability or activation:
                yield Earned(position, availability, activation)


def _activation_payments(replay: Replay, is_paid: Flags) -> dict[int, Fraction]:
    """Return the activation payment of each ledger interval that has one, by position.

    An activation is charged by the meter's interval, which may span several of the ledger's
    intervals. Its charge is then shared equally among those that are paid for availability, or
    among them all if none is.
    """
    payments: dict[int, Fraction] = {}
    for charge in replay.charges:
        if not charge.span:  # only an activation's charge has a span: its start and end
            continue
        spanned = replay.ledger.intervals.touching(*charge.span)
        sharers = [position for position in spanned if is_paid[position]] or spanned
        for position in sharers:
            payments[position] = payments.get(position, 0) + charge.amount / len(sharers)
    return payments


def draw(weights: Sequence[int], size: int, seed: int) -> list[int]:
    """Return the sorted indexes of `size` different items, each drawn by its weight.

    The weights are positive, and are laid end to end. Draw n takes SHA-256 of "seed:n", as a
    number, modulo the total weight, and picks the item at that point. An auditor can repeat that
    anywhere.

    An item that is drawn again is passed over. Once the items drawn hold half of the weight, most
    draws would be such repeats, so the weights are laid out afresh without those items. If there
    are no more than `size` items, all are returned.
    """
    if size >= len(weights):
        return list(range(len(weights)))
    chosen: set[int] = set()
    draw_numbers = count(1)
    while len(chosen) < size:
        weights_left = (0 if index in chosen else weight for index, weight in enumerate(weights))
        running_totals = list(accumulate(weights_left))
        total_weight = running_totals[-1]
        weight_drawn = 0
        while len(chosen) < size and 2 * weight_drawn < total_weight:
            digest = sha256(f"{seed}:{next(draw_numbers)}".encode()).digest()
            index = bisect_right(running_totals, int.from_bytes(digest) % total_weight)
            if index not in chosen:
                chosen.add(index)
                weight_drawn += weights[index]
    return sorted(chosen)
