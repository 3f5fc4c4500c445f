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
    # By position: whether the service was available, and the contract's payments hadn't stopped.
    is_paid = paid_interval_flags(replay.ledger, replay.term)
    activation_payments = _activation_payments(replay, is_paid)

    # The MW owed and the agreed prices both change over time. The ledger is cut into pieces at each
    # change and each new day, so the availability payment is worked out only once for a piece.
    mw_owed, agreed_prices = contract.service_quantity, contract.prices.quotes
    change_times = [*mw_owed.changes_at, *agreed_prices.changes_at]
    for _day, piece in intervals.pieces(change_times):  # `piece` is a range of positions
        start_time = intervals.start(piece.start)
        dollars_per_mw = contract.prices.availability(start_time)  # for one interval
        per_interval = dollars_per_mw * mw_owed.at(start_time)
        wanted_in_piece = range(max(piece.start, positions.start), min(piece.stop, positions.stop))
        for position in wanted_in_piece:
            availability = per_interval if is_paid[position] else _NOTHING
            activation = activation_payments.get(position, _NOTHING)
            if availability or activation:
                yield Earned(position, availability, activation)


def _activation_payments(replay: Replay, is_paid: Flags) -> dict[int, Fraction]:
    """Return the activation payment of each ledger interval that has one, by position.

    A charge is an amount owed to the provider. An activation has a charge for each meter interval,
    which may span several ledger intervals: 30 minutes, say, against 5. The charge is shared
    equally among the spanned intervals that are paid for availability, or among all if none is.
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

    The weights are positive, and are laid end to end: with weights 2 and 3, the points 0 and 1 pick
    the first item, and 2 to 4 pick the second. Draw n's point is SHA-256 of "seed:n", as a number,
    modulo the total weight. Unlike Python's `random`, an auditor can repeat that in any language.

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
