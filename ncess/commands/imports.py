"""Imports: published windows, meter readings and temperatures, planned as appends."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import partial
from typing import NamedTuple

from ncess.commands.append import Plan, plan_proposals
from ncess.commands.readings import (
    ImportPlan,
    MeterLayout,
    plan_meter_import,
    plan_temperature_import,
)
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
from ncess_domain.events.metering import TemperaturesReceived
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal, Source
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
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


class ReadingsImport(NamedTuple):
    journal: Journal
    contract: str
    paths: Sequence[FilePath]
    layout: MeterLayout | None
    at: When | None
    force: bool
    progress: Callable[[int, int], None] | None

    def plan_meter(self, now: datetime) -> Plan:
        history = self.journal.load(self.contract)
        held = aggregate(history.view())
        return self._plan(history, held, now, partial(plan_meter_import, points=held.points_ever))

    def plan_temperature(self, now: datetime) -> Plan:
        history = self.journal.load(self.contract)
        held = aggregate(history.view())
        _require(held, TemperaturesReceived, "temperatures")
        return self._plan(history, held, now, plan_temperature_import)

    def _plan(
        self, history: History, held: Aggregate, now: datetime, planner: Callable[..., ImportPlan]
    ) -> Plan:
        market = held.form.market
        found = planner(
            self.paths,
            self.layout or MeterLayout(),
            view=held.view,
            blocks=Blocks(self.journal.block),
            market=market,
            at=_dated(self.at, market),
            now=market.to_the_second(now),
            force=self.force,
            progress=self.progress,
        )
        counts = {name: getattr(found, name) for name in ("new", "held", "changed", "skipped")}
        admission = plan_proposals(history, now, found.proposals)
        return Plan([admission], found.blocks, found.warnings, counts)


def _require(held: Aggregate, kind: type[Event], what: str) -> None:
    if kind not in held.form.events:
        raise Refusal(Fault(f"The form {held.form.name} has no {what}.", "Check the name."))


def _dated(at: When | None, market: Market) -> date | None:
    try:
        moment = None if at is None else parse_moment(at)
    except Unreadable as error:
        raise Refusal(error.fault(field="--at")) from None
    return market.to_the_second(moment) if isinstance(moment, datetime) else moment
