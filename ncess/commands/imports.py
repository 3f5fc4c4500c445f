"""Imports: published windows, meter readings and temperatures, planned as appends."""

from collections.abc import Collection
from contextlib import suppress
from datetime import date, datetime
from functools import partial

from ncess.commands.append import Plan, plan_proposals
from ncess.commands.readings import Destination, ImportRequest, plan_import
from ncess.commands.windows import WindowsFile, propose_windows
from ncess.intake.spelling import Unreadable
from ncess.intake.text import FilePath, file_name
from ncess.intake.times import DateOrder, parse_moment
from ncess.intake.windows import WindowsLayout, read_windows
from ncess.queries.viewpoint import When, market_of
from ncess.store.journal import Journal
from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import Market
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import plausible_dates
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.availability import ServiceWindowsPublished
from ncess_domain.events.base import Event
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.events.metering import EndValuesReceived
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from ncess_domain.meter.grid import SITE
from ncess_domain.meter.series import METER_DATA
from ncess_domain.openings import aggregate
from projections.contract.delivery.departures import absences_of


def plan_windows(
    journal: Journal,
    now: datetime,
    contract: str,
    path: FilePath,
    layout: WindowsLayout,
    at: When | None,
) -> Plan:
    history = journal.load(contract)
    state = aggregate(history.view())
    _require(state, ServiceWindowsPublished, "published windows")
    assert isinstance(state, Contract)  # no facility's form has that event
    dated = _dated(at, market_of(history))

    def read(dates: DateOrder | None) -> Proposal:
        warnings: list[Fault] = []
        days = read_windows(path, layout.component, dates, warnings)
        return propose_windows(history, state, WindowsFile(file_name(path), days, warnings), dated)

    proposal = read(layout.dates)
    if layout.dates and path != "-":
        with suppress(Refusal):  # in which case no import read it in the other order
            other = read("day-first" if layout.dates == "month-first" else "month-first")
            proposal = proposal._replace(exchanged=other, order_stated=True)
    return Plan([plan_proposals(history, now, [proposal])])


def plan_readings(
    journal: Journal,
    now: datetime,
    contract: str | None,
    request: ImportRequest,
    at: When | None,
) -> Plan:
    """For one contract or, given None, for each that designates a point in the files."""
    names = journal.contracts() if contract is None else [contract]
    if not names:
        raise Refusal(Fault("The store has no contracts.", "Append their opening events first."))
    histories = {name: journal.load(name) for name in names}
    made: dict[str, bytes] = {}
    blocks = Blocks(lambda digest: made.get(digest) or journal.block(digest))
    destinations = []
    for name, history in histories.items():
        held = aggregate(history.view())
        _require(held, request.kinds[0], "temperatures")
        points = held.points_ever if request.kinds is METER_DATA else frozenset({SITE})
        dated = _dated(at, held.market)
        registered = EndValuesReceived in held.form.events
        absences = absences_of(held, blocks)
        destinations.append(
            Destination(name, held.view, held.market, points, dated, registered, absences)
        )
    found = plan_import(request, destinations, blocks, now, partial(_named_beyond, journal, names))
    for name, day in found.last_departed:
        _refuse_mistyped_year(histories[name], day, now)
    made |= found.blocks
    admissions = [
        plan_proposals(histories[name], now, proposals)
        for name, proposals in found.proposals.items()
    ]
    counts = {name: getattr(found, name) for name in ("new", "held", "changed", "skipped")}
    return Plan(admissions, made, found.warnings, counts, blocks, found.layouts)


def _refuse_mistyped_year(history: History, last_skipped: date, now: datetime) -> None:
    """Refuse readings so far ahead that skipping them, as after the end, would hide a typo."""
    if last_skipped > now.date() and isinstance(contract := aggregate(history.view()), Contract):
        today = contract.market.local(now).date()
        if faults := list(plausible_dates(contract).reading_faults(last_skipped, today)):
            raise Refusal(*faults)


def _named_beyond(journal: Journal, contracts: Collection[str], points: Collection[str]) -> bool:
    """Say whether any contract but these has ever named one of the points, or may have."""
    kinds = ContractExecuted, FacilityRegistered, ConnectionPointsChanged
    try:
        return bool(journal.mentioning(points, *kinds).difference(contracts))
    except Damaged:  # another contract's damage is no reason to refuse this import
        return True


def _require(held: Aggregate, kind: type[Event], what: str) -> None:
    if kind not in held.form.events:
        raise Refusal(Fault(f"The form {held.form.name} has no {what}.", "Check the name."))


def _dated(at: When | None, market: Market) -> date | None:
    try:
        moment = None if at is None else parse_moment(at)
    except Unreadable as error:
        raise Refusal(error.fault(field="--at")) from None
    return market.to_the_second(moment) if isinstance(moment, datetime) else moment
