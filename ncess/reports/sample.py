"""The report `sample`: intervals for an auditor to re-perform."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil
from typing import NamedTuple

from ncess.reports.service import ledger_rows
from ncess.reports.sheet import Scope, Sheet
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Topic
from projections.contract.availability import IntervalState
from projections.contract.replay import Replay
from projections.contract.sample import draw, earnings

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


def sample(replay: Replay, scope: Scope) -> Sheet:
    size, seed = USUAL_SIZE if scope.size is None else scope.size, scope.seed or 0
    if not (isinstance(size, int) and 1 <= size <= LARGEST_SIZE):
        remedy = f"Give 1 to {LARGEST_SIZE:,}."
        raise Refusal(Fault(f"A sample can't have {size} intervals.", remedy, field="--size"))
    intervals, clause = replay.ledger.intervals, replay.contract.form.clauses[Topic.PAYMENT]
    population = [*earnings(replay, intervals.between(scope.first, scope.last))]
    totals = [e.availability + e.activation if e.activation else e.availability for e in population]
    rows = []
    for place in draw([ceil(100 * each) for each in totals], size, seed):
        position, available, activated = population[place]
        (line,) = ledger_rows(replay, range(position, position + 1))
        money = cents(available), cents(activated), cents(totals[place])
        rows.append(SampleRow(line.start, line.state, *money, clause, line.events))
    summary = {
        "size": len(rows),
        "seed": seed,
        "drawn_from": len(population),
        "drawn_from_total": cents(sum(totals, Fraction(0))),
        "sampled_total": sum((row.total for row in rows), NO_MONEY),
        "final": all(day.final for day in replay.payments if scope.covers(day.first)),
    }
    return Sheet(summary, SampleRow._fields, rows)
