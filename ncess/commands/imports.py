"""Imports: published windows, meter readings and temperatures, planned as appends."""

from datetime import date, datetime

from ncess.commands.append import Plan, plan_proposals
from ncess.commands.readings import Destination, ImportRequest, plan_import
from ncess.intake.spelling import Unreadable
from ncess.intake.text import FilePath, file_name
from ncess.intake.times import parse_moment
from ncess.intake.windows import read_windows
from ncess.queries.viewpoint import When, market_of
from ncess.store.journal import Journal
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import Market
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.meter import Blocks
from ncess_domain.meter.grid import SITE
from ncess_domain.meter.series import METER_DATA, Kinds
from ncess_domain.openings import aggregate


def plan_windows(
    journal: Journal,
    now: datetime,
    contract: str,
    path: FilePath,
    component: str | None,
    at: When | None,
) -> Plan:
    history = journal.load(contract)
    _require(aggregate(history.view()), ServiceWindowsPublished, "published windows")
    days = read_windows(path, component)
    dated = _dated(at, market_of(history)) or min(days)
    source = Source(file_name(path))
    proposal = Proposal(ServiceWindowsPublished, {"at": dated, "days": days}, source)
    return Plan([plan_proposals(history, now, [proposal])])


def plan_readings(
    journal: Journal,
    now: datetime,
    contract: str,
    kinds: Kinds,
    request: ImportRequest,
    at: When | None,
) -> Plan:
    history = journal.load(contract)
    held = aggregate(history.view())
    _require(held, kinds[0], "temperatures")
    market, points = held.market, held.points_ever if kinds is METER_DATA else frozenset({SITE})
    destination = Destination(kinds, held.view, Blocks(journal.block), market, points)
    found = plan_import(
        request._replace(at=_dated(at, market)), destination, market.to_the_second(now)
    )
    counts = {name: getattr(found, name) for name in ("new", "held", "changed", "skipped")}
    return Plan(
        [plan_proposals(history, now, found.proposals)], found.blocks, found.warnings, counts
    )


def _require(held: Aggregate, kind: type[Event], what: str) -> None:
    if kind not in held.form.events:
        raise Refusal(Fault(f"The form {held.form.name} has no {what}.", "Check the name."))


def _dated(at: When | None, market: Market) -> date | None:
    try:
        moment = None if at is None else parse_moment(at)
    except Unreadable as error:
        raise Refusal(error.fault(field="--at")) from None
    return market.to_the_second(moment) if isinstance(moment, datetime) else moment
