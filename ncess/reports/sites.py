"""Lays out the report `sites`: each site's part in each activation, and its share of the payment.

A site is one connection point. An activation, or call, tells the provider to deliver. A site's
response is how far its meter moved, in the direction that the contract buys, from its baseline:
what it would have shown without the call. The contract measures all the sites together, so the
split is only an estimate. It helps a provider with many sites to find those that don't respond.

A `Replay` holds everything worked out from a contract's events, and a `Delivery` is one activation
with its measurement. A `Scope` is the user's filters, such as dates or one point.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ncess.render.content import Dollars, Row
from ncess.reports.exact_values import exact_report
from ncess.reports.readings import points_asked
from ncess.reports.scope import Scope
from ncess.reports.service import deliveries_in_scope
from ncess.results import Report
from ncess_domain.codes import Topic
from ncess_domain.exact import NO_MONEY
from projections.contract.analyses.sites import Basis, is_measured, splits
from projections.contract.delivery.measurement import Delivery
from projections.contract.replay import Replay

INDICATIVE = "The contract has no baseline for one site, so this split is indicative."


class SiteRow(NamedTuple):
    """Holds one site's part in one activation."""

    activation: str
    point: str
    baseline_mwh: Fraction
    metered_mwh: Fraction
    response_mwh: Fraction  # negative if the site moved the wrong way
    payment: Decimal  # its share of the activation's payment
    start: datetime  # of the activation
    basis: Basis  # how the baseline was split among the sites
    clause: str
    events: Sequence[str]


def sites(replay: Replay, scope: Scope) -> Report:
    """Report each site's response to each measured activation, or only that of `scope.point`.

    Activations that can't be measured yet have no rows, and the summary lists their names.
    """
    points = points_asked(replay.contract, scope)  # the one in the scope, or else all of them
    deliveries = deliveries_in_scope(replay, scope)
    if scope.point is not None:
        # Keep only the activations whose baseline included that site.
        deliveries = [delivery for delivery in deliveries if points & delivery.baseline.points]
    rows = list(_site_rows(replay, deliveries, points))
    summary = {
        "activations": len({row.activation for row in rows}),
        "sites": len({row.point for row in rows}),
        "response_mwh": sum(row.response_mwh for row in rows) if rows else None,
        "payment": sum((row.payment for row in rows), NO_MONEY),
        "unmeasured": [
            delivery.activation.name for delivery in deliveries if not is_measured(delivery)
        ],
        "indicative": True,  # tells programs that the split is only an estimate
    }
    # `exact_report` keeps the values as exact fractions. They are rounded later, for display.
    return exact_report(summary, SiteRow._fields, rows, warnings=[INDICATIVE] if rows else [])


def _site_rows(
    replay: Replay, deliveries: Sequence[Delivery], points: frozenset[str]
) -> Iterator[SiteRow]:
    """Yield a row for each of `points` in each of the deliveries that has been measured."""
    form = replay.contract.form
    clause = form.clauses[Topic.BASELINE]
    # The calculations count exported energy as positive. Some forms (standard contracts) show
    # consumption, or "withdrawal", as positive, so the signs are flipped for those.
    shows_withdrawal = form.shown_sign < 0
    for split in splits(replay, deliveries):  # each divides one measured delivery among its sites
        activation = split.delivery.activation
        for site in split.sites:
            if site.point in points:
                yield SiteRow(
                    activation=activation.name,
                    point=site.point,
                    baseline_mwh=-site.baseline_mwh if shows_withdrawal else site.baseline_mwh,
                    metered_mwh=-site.metered_mwh if shows_withdrawal else site.metered_mwh,
                    response_mwh=site.response_mwh,
                    payment=site.payment,
                    start=activation.start,
                    basis=split.basis,
                    clause=clause,
                    events=activation.events,
                )


def weakest_first(rows: Sequence[Row]) -> Iterator[Row]:
    """Condense the report's rows for display: a line for each site, the weakest responder first."""
    calls_by_site = defaultdict(list)
    for row in rows:
        calls_by_site[row["point"]].append(row)
    total_payment = sum(row["payment"] for row in rows)
    for calls in sorted(calls_by_site.values(), key=_strength):
        payment = sum(call["payment"] for call in calls)
        yield {
            "site": calls[0]["point"],
            "calls": len(calls),
            "no_response": sum(call["response_mwh"] <= 0 for call in calls),
            "response_mwh": round(sum(call["response_mwh"] for call in calls), 3),
            "of_baseline_pct": _response_pct(calls),
            "weakest_call": _name_weakest_call(calls),
            "payment": Dollars(payment),
            "share_pct": round(100 * payment / total_payment, 1) if total_payment else None,
        }


def _name_weakest_call(calls: Sequence[Row]) -> str:
    """Name the call that a site responded to least, such as "ACT-3 (12.5%)"."""
    weakest = min(calls, key=lambda call: _strength([call]))
    name: str = weakest["activation"]
    pct = _response_pct([weakest])
    return name if pct is None else f"{name} ({pct}%)"


def _response_pct(calls: Sequence[Row]) -> Decimal | None:
    """Return the response as a percentage of the baseline, or None if the baseline is zero.

    A baseline is negative for some sites, depending on whether they export, so its size is used.
    """
    baseline_mwh = sum(abs(call["baseline_mwh"]) for call in calls)
    response_mwh = sum(call["response_mwh"] for call in calls)
    return round(100 * response_mwh / baseline_mwh, 1) if baseline_mwh else None


def _strength(calls: Sequence[Row]) -> tuple[Decimal | int, Decimal | int]:
    """Return a key that sorts by the response as a percentage of the baseline, and then in MWh."""
    response_mwh = sum(call["response_mwh"] for call in calls)
    pct = _response_pct(calls)
    if pct is not None:
        return pct, response_mwh
    # A site whose baseline is zero, such as an idle battery, ranks as 100% if it responded at all.
    return (100 if response_mwh > 0 else 0), response_mwh
