"""Planning the imports of files: published Service Windows, meter readings and temperatures.

The API calls these for `ncess import`. Each loads the histories of the contracts concerned from the
journal (the event store), reads the files, and returns a `Plan` of the events to append. Nothing is
stored until the plan is carried out, so a dry run takes the same path.

A proposal is an event that is yet to be checked, and an admission is one contract's checked
proposals. A contract's form is its standard terms, which decide what events it can have. Readings
are stored in blocks, beside the events that name them by digest.

`build_aggregate` works out a contract's present state from its events. A "contract" here may also
be a facility, which is a plant whose capacity is tested. A point is a metered site.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import partial

from ncess.commands.append import Plan, admit_proposals
from ncess.commands.contract_import import Destination
from ncess.commands.readings import ImportRequest, plan_import
from ncess.commands.windows import WindowsFile, propose_windows
from ncess.intake.spelling import Unreadable
from ncess.intake.text import FilePath, file_name
from ncess.intake.times import DateOrder, parse_moment
from ncess.intake.windows import WindowsLayout, read_windows
from ncess.queries.options import When
from ncess.queries.viewpoint import market_of
from ncess.store.journal import Journal
from ncess.store.memory import Workings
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
from ncess_domain.openings import build_aggregate
from projections.contract.delivery.departures import absences_of


def plan_windows(
    journal: Journal,
    now: datetime,
    contract: str,
    path: FilePath,
    layout: WindowsLayout,
    at: When | None,
) -> Plan:
    """Plan the import of a file of Service Windows: the hours when the service is required."""
    history = journal.load(contract)
    state = build_aggregate(history.view())
    _require_event_type(state, ServiceWindowsPublished, "published windows")
    assert isinstance(state, Contract)  # a facility has no windows, so was refused just above
    event_date = _parse_event_date(at, market_of(history))

    def propose(date_order: DateOrder | None) -> Proposal:
        warnings: list[Fault] = []
        days = read_windows(path, layout.component, date_order, warnings)
        windows = WindowsFile(file_name(path), days, warnings)
        return propose_windows(history, state, windows, event_date)

    proposal = propose(layout.dates)
    can_read_again = path != "-"  # which means standard input
    if layout.dates and can_read_again:
        # An earlier import may have read this file with day and month exchanged. Parsing it in the
        # other order too lets the earlier event be found and corrected.
        other_order: DateOrder = "day-first" if layout.dates == "month-first" else "month-first"
        with suppress(Refusal):  # if it can't be read in that order, no import did so
            proposal = proposal._replace(exchanged=propose(other_order), order_stated=True)
    return Plan([admit_proposals(history, now, [proposal])])


def plan_readings(
    journal: Journal,
    now: datetime,
    contract: str | None,
    request: ImportRequest,
    at: When | None,
) -> Plan:
    """Plan an import of readings for one contract or, given None, for all that the files cover."""
    if contract is None:
        return ImportsForAll(journal, at).plan(now, request)
    history = journal.load(contract)
    workings = journal.workings(history)  # a cache of decoded readings
    destination = _destination(contract, history, request, at, workings.blocks)
    return _plan_for(journal, now, request, {contract: history}, [destination], workings)


class ImportsForAll:
    """Plans imports of meter data for all contracts, one after another.

    Each contract is loaded and described once, and again only after it has gained an event. So an
    inbox of many small files doesn't pay for the whole store with each file.
    """

    def __init__(self, journal: Journal, at: When | None = None) -> None:
        self._journal = journal
        self._at = at
        self._histories: dict[str, History] = {}
        self._destinations: dict[str, Destination] = {}
        self._position = 0  # of the store's last event, when the contracts were last loaded
        self._outside_changes: int | None = None  # how often others had changed the store by then

    def plan(self, now: datetime, request: ImportRequest) -> Plan:
        """Plan to give every contract the readings of its own points."""
        # The workings are a cache of decoded readings. All contracts in one import must number
        # their meter channels alike, so they share one cache. An empty history gets a fresh cache.
        workings = self._journal.workings(History(""))
        self._load_changed_contracts(request, workings.blocks)
        if not self._histories:
            problem = "The store has no contracts."
            raise Refusal(Fault(problem, "Append their opening events first."))
        destinations = [self._destinations[name] for name in sorted(self._destinations)]
        return _plan_for(self._journal, now, request, self._histories, destinations, workings)

    def _load_changed_contracts(self, request: ImportRequest, blocks: Blocks) -> None:
        """Bring the histories and their descriptions up to date with the store."""
        journal = self._journal
        # The position is read first, so an event that is appended meanwhile is seen next time.
        with journal.database.explained():
            position = journal.database.max_notification_id() or 0
        changed: Collection[str]
        if journal.memory.outside_changes == self._outside_changes:
            changed = {str(event.originator_id) for event in journal.in_order(self._position)}
        else:  # this is the first import, or someone else may have replaced the whole store
            self._histories, self._destinations = {}, {}
            changed = journal.contracts()
        for name in changed:
            history = self._histories[name] = journal.load(name)
            self._destinations[name] = _destination(name, history, request, self._at, blocks)
        self._position = position
        self._outside_changes = journal.memory.outside_changes


def _plan_for(
    journal: Journal,
    now: datetime,
    request: ImportRequest,
    histories: Mapping[str, History],
    destinations: Sequence[Destination],
    workings: Workings,
) -> Plan:
    """Plan an import of readings for these contracts. `workings` is their cache of readings."""
    # The import uses this to find the files that also hold readings of other contracts.
    named_elsewhere = partial(_is_named_by_another_contract, journal, histories.keys())
    planned = plan_import(request, destinations, workings.blocks, now, named_elsewhere)
    # Readings are skipped once their point has left a contract. Check the last day skipped.
    for name, last_skipped in planned.last_departed:
        _refuse_mistyped_year(histories[name], last_skipped, now)
    # Checking the proposed events reads their blocks, so make those readable before they are
    # stored.
    workings.reader.unstored = planned.blocks
    admissions = [
        admit_proposals(histories[name], now, proposals)
        for name, proposals in planned.proposals.items()
    ]
    counts = {
        "new": planned.new,
        "held": planned.held,  # readings that are the same as those already stored
        "changed": planned.changed,
        "skipped": planned.skipped,
    }
    return Plan(admissions, planned.blocks, planned.warnings, counts, workings, planned.layouts)


def _destination(
    name: str, history: History, request: ImportRequest, at: When | None, blocks: Blocks
) -> Destination:
    """Describe a contract to the import: whose readings it takes, and for what times."""
    state = build_aggregate(history.view())
    # Each kind of import has one event type for new readings, and one for revised readings.
    received_type, _ = request.event_types
    # Every form takes meter data, so only an import of temperatures can be refused here.
    _require_event_type(state, received_type, "temperatures")
    return Destination(
        name=name,
        view=state.view,
        market=state.market,
        # Meter data is for any point that the contract ever had. Temperatures have one dummy point.
        points=state.points_ever if request.event_types is METER_DATA else frozenset({SITE}),
        at=_parse_event_date(at, state.market),
        # End values are the MW at the end of each interval, which only some forms use.
        takes_end_values=EndValuesReceived in state.form.events,
        absences=absences_of(state, blocks),  # the times when a point wasn't in the contract
    )


def _refuse_mistyped_year(history: History, last_skipped: date, now: datetime) -> None:
    """Refuse the import if a skipped reading is dated so far ahead that its year must be a typo.

    Readings after a contract's end are skipped, which would otherwise hide 2062 typed for 2026.
    """
    if last_skipped <= now.date():
        return
    contract = build_aggregate(history.view())
    if isinstance(contract, Contract):  # rather than a facility
        today = contract.market.local(now).date()
        if faults := list(plausible_dates(contract).reading_faults(last_skipped, today)):
            raise Refusal(*faults)


def _is_named_by_another_contract(
    journal: Journal, contracts: Collection[str], points: Collection[str]
) -> bool:
    """Say whether a contract outside `contracts` has ever named any of the points.

    If a damaged history makes it impossible to tell, say that one has.
    """
    event_types = ContractExecuted, FacilityRegistered, ConnectionPointsChanged
    try:
        return bool(journal.mentioning(points, *event_types).difference(contracts))
    except Damaged:  # another contract's damage is no reason to refuse this import
        return True


def _require_event_type(state: Aggregate, event_type: type[Event], subject: str) -> None:
    """Refuse the import if the contract's form has no such event, which records `subject`."""
    if event_type not in state.form.events:
        raise Refusal(Fault(f"The form {state.form.name} has no {subject}.", "Check the name."))


def _parse_event_date(at: When | None, market: Market) -> date | None:
    """Return the date or market time that --at gives the events, or None if it isn't given."""
    if at is None:
        return None
    try:
        moment = parse_moment(at)
    except Unreadable as error:
        raise Refusal(error.fault(field="--at")) from None
    return market.to_the_second(moment) if isinstance(moment, datetime) else moment
