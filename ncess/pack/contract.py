"""What a contract's pack holds, whatever its form."""

from collections.abc import Iterator, Mapping

from ncess.pack.contents import Contents, Listing, Tile, findings_tile
from ncess.pack.live.baselines import LiveBaselines
from ncess.pack.live.payments import LivePayments
from ncess.pack.pictures import activations, availability, life, money
from ncess.queries.viewpoint import Viewpoint
from ncess.render.cells import readable
from ncess.reports.shapes import availability_runs
from ncess.reports.sheet import Scope
from ncess.results import Report
from ncess_domain.exact import dollars
from projections.contract.replay import Replay
from projections.contract.termination import Standing

EXPLAINED = 5  # the latest of the activations in trouble, and of the months in dispute


def contents(seen: Viewpoint, replay: Replay, reports: Mapping[str, Report]) -> Contents:
    baselines = LiveBaselines(replay)
    payments = LivePayments(replay, baselines)
    months = seen.report("payments", Scope(by="month")).rows
    return Contents(
        subtitle=f"{reports['status'].summary['provider']} · {replay.contract.form.title}",
        tiles=[*_tiles(replay, reports)],
        pictures=[
            availability.by_day(replay),
            availability.rolling(replay),
            life.of_contract(replay),
            activations.against_baseline(replay),
            money.payments(replay),
            money.security(replay),
        ],
        explained=dict(_explained(replay)),
        listings=[
            Listing("Grounds for termination", "termination"),
            Listing("Decisions", "decisions"),
            Listing("Findings", "findings"),
            Listing("Conditions Precedent", "conditions"),
            Listing("Maximum Service Quantity", "msq"),
            Listing("Security", "security"),
            Listing("Intervals lost or provisional", "availability", [*_runs(reports)]),
            Listing("Tests", "tests"),
            Listing("Payments by month", "payments", [_without(row, "to") for row in months]),
            Listing("Invoices", "invoices"),
            Listing("What other interpretations would change", "sensitivity"),
            Listing("Baselines", "baselines", folded=True),
            Listing("Deadlines", "deadlines", folded=True),
            Listing("Gaps in the meter data", "coverage", folded=True),
            Listing("Liability", "liability", folded=True),
        ],
        readings=seen.headed("readings", baselines.readings.sheet()),
        live=[*baselines.grids, *payments.grids, baselines.readings.grid],
        left_to_csv=["availability"],
    )


def _runs(reports: Mapping[str, Report]) -> Iterator[Mapping[str, object]]:
    runs = availability_runs(reports["availability"].rows)
    return (run for run in runs if run["state"] != "available")


def _without(row: Mapping[str, object], column: str) -> Mapping[str, object]:
    return {name: value for name, value in row.items() if name != column}


def _tiles(replay: Replay, reports: Mapping[str, Report]) -> Iterator[Tile]:
    term, status, security = replay.term, reports["status"].summary, replay.security
    ends = f"{'Ended' if term.ended else 'Ends'} {term.ends_at.date()}"
    yield Tile("State", term.state.capitalize(), ends)

    if grounds := replay.termination.open:
        since = min(each.opened for each in grounds)
        why = f"Since {since}: {readable(status['open_grounds'])}"
        yield Tile("May AEMO terminate?", "Yes", why, "bad")
    elif term.ended:
        yield Tile("May AEMO terminate?", "No", "It has ended")
    elif any(each.standing is Standing.PASSED for each in replay.termination.occurrences):
        yield Tile("May AEMO terminate?", "Not today", "A past ground wasn't waived", "warn")
    else:
        yield Tile("May AEMO terminate?", "No", "No ground holds", "good")

    if (tally := replay.ledger.tally()).intervals:
        unit = availability.unit(replay)
        note = f"{tally.unavailable:,} of {tally.intervals:,} {unit}s lost"
        note += f", {tally.provisional:,} provisional" if tally.provisional else ""
        yield Tile("Available", f"{status['availability_pct']:.2f}%", note)
    else:
        yield Tile("Available", "-", "The ledger is empty")

    yield Tile("Earned", dollars(reports["payments"].summary["total"]), "Without GST")

    whole = f"Of {dollars(security.amount)}"
    if security.at_risk:
        yield Tile("Security at risk", dollars(security.at_risk), whole, "bad")
    elif security.amount:
        owed = f", with {dollars(security.outstanding)} to recover" * (security.outstanding > 0)
        tone = "warn" if owed else ""
        yield Tile("Security forfeited", dollars(security.forfeited), whole + owed, tone)

    yield findings_tile(reports)


def _explained(replay: Replay) -> Iterator[tuple[str, str]]:
    for ground in dict.fromkeys(each.ground for each in replay.termination.occurrences):
        yield str(ground), f"The ground of {ground.words}"
    disputed = [str(bill.period) for bill in replay.invoices if bill.difference]
    for month in disputed[-EXPLAINED:]:
        yield month, f"{month}, whose invoice differs"
    troubled = [name for name, each in replay.deliveries.items() if activations.in_trouble(each)]
    for name in troubled[-EXPLAINED:] or [*replay.deliveries][-1:]:
        yield name, f"Activation {name}: {activations.verdict(replay.deliveries[name])}"
