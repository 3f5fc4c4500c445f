"""Lays out the report `sample`: intervals drawn at random, whose sums an auditor can redo by hand.

An interval is a few minutes of service that the contract pays for. Its chance of being drawn is in
proportion to what it earned, and the same seed gives the same draw. The steps are public because
`ncess.queries.sampling` uses them to make one draw across several contracts.

A `Replay` holds all that is worked out from one contract's events. Its ledger has a row for each
interval, and its `payments` a row for each day. A `Scope` holds the options that the user gave: the
first and last days, the size and the seed.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from math import ceil
from typing import NamedTuple

from ncess.reports.exact_values import exact_report
from ncess.reports.scope import Scope
from ncess.reports.service import ledger_rows
from ncess.results import Report
from ncess_domain.codes import Topic
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.faults import Fault, Refusal
from projections.contract.analyses.sample import Earned, draw, earnings
from projections.contract.availability.ledger import IntervalState
from projections.contract.replay import Replay

USUAL_SIZE = 25  # intervals, if --size isn't given
LARGEST_SIZE = 10_000  # far more than anyone would check by hand


class SampleRow(NamedTuple):
    """Holds one interval that was drawn, with what it earned in dollars."""

    start: datetime
    state: IntervalState  # "available", "provisional" (not yet measured) or "unavailable"
    availability: Decimal  # earned by being available
    activation: Decimal  # earned by delivering when called
    total: Decimal
    clause: str  # the contract's clause on payment
    events: Sequence[str]  # the names of the events that decided its state


def sample(replay: Replay, scope: Scope) -> Report:
    """Draw a sample from one contract's intervals, and lay it out."""
    size, seed = size_and_seed(scope)
    earners = population(replay, scope)
    # No interval is drawn twice. If there are no more than `size` intervals, all are taken.
    drawn_indexes = draw(weights(earners), size, seed)
    return sample_report(replay, scope, earners, drawn_indexes)


def size_and_seed(scope: Scope) -> tuple[int, int]:
    """Return the size and the seed asked for, or their defaults. Refuse a size out of range."""
    size = USUAL_SIZE if scope.size is None else scope.size
    if not (isinstance(size, int) and 1 <= size <= LARGEST_SIZE):
        remedy = f"Give 1 to {LARGEST_SIZE:,}."
        raise Refusal(Fault(f"A sample can't have {size} intervals.", remedy, field="--size"))
    return size, scope.seed or 0


def population(replay: Replay, scope: Scope) -> list[Earned]:
    """List the intervals that can be drawn: those in the scope that earned anything."""
    ledger_indexes = replay.ledger.intervals.between(scope.first, scope.last)
    return list(earnings(replay, ledger_indexes))


def weights(earners: Sequence[Earned]) -> list[int]:
    """Return what each interval earned in whole cents, rounded up so that no weight is zero."""
    cents_earned: list[int] = []
    for total, count in _runs_of_equal_totals(earners):
        cents_earned += [ceil(100 * total)] * count
    return cents_earned


def sample_report(
    replay: Replay, scope: Scope, earners: Sequence[Earned], places: Sequence[int]
) -> Report:
    """Lay out the intervals that were drawn. `places` are their indexes in `earners`."""
    rows = [_sample_row(replay, earners[place]) for place in places]
    # A payment covers the days from `first` to `last`, which here are the same day.
    daily_payments = (payment for payment in replay.payments if scope.covers(payment.first))
    earned_by_run = (total * count for total, count in _runs_of_equal_totals(earners))
    summary = {
        "size": len(rows),
        "seed": scope.seed or 0,
        "drawn_from": len(earners),
        "drawn_from_total": cents(sum(earned_by_run, Fraction(0))),
        "sampled_total": sum((row.total for row in rows), NO_MONEY),
        # Money is final once nothing, such as an estimated reading, is left that could change it.
        "final": all(payment.final for payment in daily_payments),
    }
    return exact_report(summary, SampleRow._fields, rows)


def _runs_of_equal_totals(earners: Sequence[Earned]) -> Iterator[tuple[Fraction, int]]:
    """Yield each amount that some consecutive intervals all earned, and how many they are.

    Arithmetic on fractions is slow, so it is done once for a run, and not for each interval.
    """
    for total, run in groupby(earner.total for earner in earners):
        yield total, len(list(run))


def _sample_row(replay: Replay, earner: Earned) -> SampleRow:
    """Join an interval's earnings to its state and events in the availability ledger."""
    ledger_index = earner.position
    (ledger_row,) = ledger_rows(replay, range(ledger_index, ledger_index + 1))
    clause_numbers = replay.contract.form.clauses  # by topic, for this kind ("form") of contract
    return SampleRow(
        start=ledger_row.start,
        state=ledger_row.state,
        availability=cents(earner.availability),
        activation=cents(earner.activation),
        total=cents(earner.total),
        clause=clause_numbers[Topic.PAYMENT],
        events=ledger_row.events,
    )
