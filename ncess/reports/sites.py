"""The report of each site's part in each activation."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ncess.render.content import Dollars, Row
from ncess.reports.readings import points_asked
from ncess.reports.scope import Scope
from ncess.reports.sheet import exact_report
from ncess.results import Report
from ncess_domain.exact import NO_MONEY
from ncess_domain.forms.codes import Topic
from projections.contract.analyses.sites import Basis, is_measured, splits
from projections.contract.replay import Replay

INDICATIVE = "The contract has no baseline for one site, so this split is indicative."


class SiteRow(NamedTuple):
    activation: str
    point: str
    baseline_mwh: Fraction
    metered_mwh: Fraction
    response_mwh: Fraction
    payment: Decimal
    start: datetime
    basis: Basis
    clause: str
    events: Sequence[str]


def sites(replay: Replay, scope: Scope) -> Report:
    contract, asked = replay.contract, points_asked(replay.contract, scope)
    clause, flipped = contract.form.clauses[Topic.BASELINE], contract.form.shown_sign < 0
    begun = [
        each
        for each in replay.deliveries.values()
        if scope.covers(contract.market.trading_day(each.activation.start))
        and (scope.point is None or asked & each.baseline.points)
    ]
    rows, response = list[SiteRow](), Fraction(0)
    for delivery, basis, parts in splits(replay, begun):
        called, mine = delivery.activation, [each for each in parts if each.point in asked]
        response += sum(each.response_mwh for each in mine)
        for point, baseline, metered, *share in mine:
            flows = (-baseline, -metered) if flipped else (baseline, metered)
            cited = called.start, basis, clause, called.events
            rows.append(SiteRow._make((called.name, point, *flows, *share, *cited)))
    summary = {
        "activations": len({row.activation for row in rows}),
        "sites": len({row.point for row in rows}),
        "response_mwh": response if rows else None,
        "payment": sum((row.payment for row in rows), NO_MONEY),
        "unmeasured": [each.activation.name for each in begun if not is_measured(each)],
        "indicative": True,
    }
    return exact_report(summary, SiteRow._fields, rows, warnings=[INDICATIVE] if rows else [])


def weakest_first(rows: Sequence[Row]) -> Iterator[Row]:
    """A line for each site, by how far it moved from its baseline."""
    by_site = defaultdict(list)
    for row in rows:
        by_site[row["point"]].append(row)
    paid = sum(row["payment"] for row in rows)
    lines = []
    for point, calls in by_site.items():
        payment, worst = sum(row["payment"] for row in calls), min(calls, key=_strength)
        least = _of_baseline([worst])
        line = {
            "site": point,
            "calls": len(calls),
            "no_response": sum(row["response_mwh"] <= 0 for row in calls),
            "response_mwh": round(sum(row["response_mwh"] for row in calls), 3),
            "of_baseline_pct": _of_baseline(calls),
            "weakest_call": worst["activation"] + ("" if least is None else f" ({least}%)"),
            "payment": Dollars(payment),
            "share_pct": round(100 * payment / paid, 1) if paid else None,
        }
        lines.append((_strength(*calls), line))
    return (line for _, line in sorted(lines, key=lambda each: each[0]))


def _of_baseline(calls: Sequence[Row]) -> Decimal | None:
    usual = sum(abs(row["baseline_mwh"]) for row in calls)
    return round(100 * sum(row["response_mwh"] for row in calls) / usual, 1) if usual else None


def _strength(*calls: Row) -> tuple[Decimal | int, Decimal | int]:
    """A site with no baseline to compare with, such as a battery, goes by its response alone."""
    response, share = sum(row["response_mwh"] for row in calls), _of_baseline(calls)
    return (100 * (response > 0) if share is None else share), response
