"""Where every contract in a store stands, a row for each, and what they come to together."""

from collections.abc import Sequence
from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from ncess.queries.book import EVERY, UNREADABLE, ContractFilter, each_contract
from ncess.queries.viewpoint import ViewOptions, Viewpoint
from ncess.queries.workers import Workers
from ncess.render.content import Display, Row
from ncess.reports.shapes import portfolio_lines
from ncess.reports.sheet import Sheet, present
from ncess.reports.totals import BY_SERVICE, Totals, megawatt_totals
from ncess.results import Report
from ncess.store.journal import Journal
from projections.contract.analyses.roster import call
from projections.contract.replay import Replay
from projections.portfolio.headlines import Headlines, headlines
from projections.portfolio.shared_points import Designation, designations, shared_points

_TOTALS = Totals(
    add="spend_to_date spend_forecast delivered_mwh credits_mw",
    some="provisional",
    megawatts="contracted_mw callable_mw",
)
OVERDUE_NAMED = 5  # of each contract's deadlines, the oldest first
_OVERDUE = ("contract", "due", "what", "clause", "events")
# The columns of release 0.1.0. Any other comes after them, so that they keep their places in a CSV.
_FIRST = frozenset(
    {"contract", "form", "provider", "state", "starts_at", "ends_at", "msq_mw", "availability_pct"}
    | {"eligible", "open_grounds", "intervals_to_spare", "security_at_risk", "security_outstanding"}
    | {"next_deadline", "next_due", "overdue", "attention", "clause", "events", "version", "head"}
    | {"kind", "capacity_year", "credits_mw", "original_credits_mw", "verification"}
)


class _Position(NamedTuple):
    figures: Row  # unrounded
    overdue: Sequence[Sequence[object]]
    designations: Sequence[Designation] = ()
    megawatts: Sequence[tuple[str, Fraction]] = ()  # those whose totals it has a share in


def standing(seen: Viewpoint) -> _Position:
    figures = {
        "contract": seen.history.id,
        **seen.sheet("status").summary,
        "clause": seen.aggregate.clause_of(seen.view.opening),
        "events": [seen.view.opening.name],
        "version": seen.version,
        "head": seen.head,
    }
    late = [each for each in seen.replay.deadlines if each.state == "overdue"][:OVERDUE_NAMED]
    overdue = [(seen.history.id, each.due, each.title, each.clause, each.events) for each in late]
    if not isinstance(replay := seen.replay, Replay):
        return _Position(figures, overdue)
    held = [*designations(seen.history.id, replay)]
    next_call = call(replay)
    own = headlines(replay, next_call)
    megawatts = []
    if not replay.term.ended:
        megawatts.append(("contracted_mw", own.contracted_mw))
    if next_call:
        megawatts.append(("callable_mw", own.callable_mw))
    return _Position({**figures, **own._asdict()}, overdue, held, megawatts)


def portfolio(
    journal: Journal,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: ContractFilter = EVERY,
) -> Report:
    found = each_contract(journal, standing, options, now, workers, among)
    positions = [each.value for each in found.answers]
    rows = [present(each.value.figures, each.market.zone) for each in found.answers]
    unknown = dict.fromkeys(("next_deadline", "next_due", "overdue"))
    rows += [
        {"contract": name, "form": "unknown", "state": UNREADABLE, **unknown, "attention": problems}
        for name, problems in found.unreadable.items()
    ]
    names = dict.fromkeys(["contract", *(name for row in rows for name in row)])
    columns = sorted(names, key=lambda name: name not in _FIRST)
    rows = [{name: row.get(name) for name in columns} for row in rows]
    shared = shared_points(each for one in positions for each in one.designations)
    totals = _TOTALS.of({each.contract: each.value.figures for each in found.answers})
    shares = [
        (answer.service, dict(answer.value.megawatts)) for answer in found.answers if answer.service
    ]
    totals |= megawatt_totals(_TOTALS.megawatts.split(), shares)
    summary = {
        "contracts": len(rows),
        "need_attention": sum(bool(row["attention"]) for row in rows),
        **{key: totals.get(key) for key in (*Headlines._fields, "credits_mw", BY_SERVICE)},
        "shared_points": [each._asdict() for each in shared],
    }
    display = Display(reshape=portfolio_lines, template="portfolio.html")
    overdue = [row for each in positions for row in each.overdue]
    tables = [("Overdue", Sheet({}, _OVERDUE, overdue))] if overdue else []
    sheet = Sheet(summary, columns, (), tables, display)
    return found.headed("status", sheet, sorted(rows, key=lambda row: row["contract"]))
