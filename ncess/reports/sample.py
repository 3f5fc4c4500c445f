"""The report `sample`: intervals for an auditor to re-perform."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ncess.reports.scope import Scope
from ncess.reports.service import ledger_rows
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Topic
from projections.contract.analyses.sample import Earned, draw, earnings
from projections.contract.availability.ledger import IntervalState
from projections.contract.replay import Replay

USUAL_SIZE = 25
LARGEST_SIZE = 10_000


class SampleRow(NamedTuple):
    start: datetime
    state: IntervalState
    availability: Decimal
    activation: Decimal
    total: Decimal
    clause: str
    events: Sequence[str]


def sample(replay: Replay, scope: Scope) -> Report:
    size, seed = size_and_seed(scope)
    earners = population(replay, scope)
    return sample_report(replay, scope, earners, draw(weights(earners), size, seed))


def size_and_seed(scope: Scope) -> tuple[int, int]:
    """Return the size and the seed that were asked for, or refuse a size past the limits."""
    size = USUAL_SIZE if scope.size is None else scope.size
    if not (isinstance(size, int) and 1 <= size <= LARGEST_SIZE):
        remedy = f"Give 1 to {LARGEST_SIZE:,}."
        raise Refusal(Fault(f"A sample can't have {size} intervals.", remedy, field="--size"))
    return size, scope.seed or 0


def population(replay: Replay, scope: Scope) -> list[Earned]:
    """List the period's intervals that earned anything."""
    return [*earnings(replay, replay.ledger.intervals.between(scope.first, scope.last))]


def weights(earners: Sequence[Earned]) -> list[int]:
    """Return what each interval earned in whole cents, rounded up so that each can be drawn."""
    return [ceil(100 * earner.total) for earner in earners]


def sample_report(
    replay: Replay, scope: Scope, earners: Sequence[Earned], places: Sequence[int]
) -> Report:
    """Lay out the intervals that were drawn, given their places among `earners`."""
    clause = replay.contract.form.clauses[Topic.PAYMENT]
    rows = []
    for earner in (earners[place] for place in places):
        (line,) = ledger_rows(replay, range(earner.position, earner.position + 1))
        money = cents(earner.availability), cents(earner.activation), cents(earner.total)
        rows.append(SampleRow(line.start, line.state, *money, clause, line.events))
    summary = {
        "size": len(rows),
        "seed": scope.seed or 0,
        "drawn_from": len(earners),
        "drawn_from_total": cents(sum((earner.total for earner in earners), Fraction(0))),
        "sampled_total": sum((row.total for row in rows), NO_MONEY),
        "final": all(day.final for day in replay.payments if scope.covers(day.first)),
    }
    return exact_report(summary, SampleRow._fields, rows)
