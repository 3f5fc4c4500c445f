"""Answers `log`: every record of one history, or of the whole store in order of recording.

A record has two numbers. Its "version" counts from 1 within its own contract, and its "position"
counts across the store, so a program that polls the log can ask for all that came after the last
position it saw. A what-if is a set of hypothetical ("supposed") events that the user wants to try
out. They aren't stored, so their records have no hash and no position.

Other reports describe the present unless they are given another moment, the "as-at". A log that
is given no as-at lists everything, even events that are dated in the future.

A `Viewpoint` is one history as seen from an as-at, and its `aggregate` is the contract or facility
that the events describe. `headed(name, report)` adds the standard heading to a report.
"""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial

from ncess.intake.event_types import event_type
from ncess.intake.spelling import Unreadable
from ncess.queries.every_contract import EveryContract
from ncess.queries.gathered import ContractAnswer
from ncess.queries.options import LAST_DAY_ASKED, ViewOptions
from ncess.queries.viewpoint import Viewpoint, load_history, market_of
from ncess.queries.workers import Workers
from ncess.render.content import Display, Row
from ncess.reports.condensed import store_log_lines
from ncess.reports.exact_values import presented_rows
from ncess.reports.log import LogRow, lay_out_log, log_summary
from ncess.reports.log_filter import LogFilter
from ncess.results import Report
from ncess.store import chain
from ncess.store.journal import Journal
from ncess_domain.calendar import start_of
from ncess_domain.events.base import Event
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.records import History
from ncess_domain.meter.blocks import Blocks

LAST_POSITION = 2**63 - 1  # the largest integer that a database can hold

_Positions = dict[tuple[str, int], int]  # each record's position, by its contract and version


def read_log_filter(
    recorded_by: object, actor: object, types: object, *, corrections: bool
) -> LogFilter:
    """Return the filter that a user asked for. Refuse a blank name, or a type that isn't one."""
    if types is None:
        types = ()
    type_names = types if isinstance(types, Iterable) and not isinstance(types, str) else [types]
    return LogFilter(
        _read_name(recorded_by, "--recorded-by"),
        _read_name(actor, "--actor"),
        tuple(dict.fromkeys(map(_read_type, type_names))),
        corrections,
    )


def _read_name(name: object, option: str) -> str | None:
    """Return a user's name without spaces around it, or None if none was asked for."""
    if name is None:
        return None
    if not (isinstance(name, str) and name.strip() and name.strip().isprintable()):
        remedy = "Give one name as the log shows it, or leave this out."
        raise Refusal(Fault("That isn't a user's name.", remedy, field=option))
    return name.strip()


def _read_type(name: object) -> type[Event]:
    """Return the type of event that is given by its name, in any spelling, or by its class."""
    try:
        return event_type(name.__name__ if isinstance(name, type) else name)
    except Unreadable as error:
        raise Refusal(Fault(error.problem, error.remedy, field="--type")) from None


def log_report(
    journal: Journal, contract: str, options: ViewOptions, now: datetime, only: LogFilter
) -> Report:
    """Return the log of one contract or facility, in order of version."""
    history = load_history(journal, contract, options)
    lists_everything = options.as_at is None
    if lists_everything:
        options = _late_enough_to_view(history, options, now)
    meter_readings = Blocks(journal.block)
    viewpoint = Viewpoint(history, meter_readings, options, now)
    log = lay_out_log(viewpoint.history, viewpoint.aggregate, lists_everything, only)
    return viewpoint.headed("log", log)


def _late_enough_to_view(history: History, options: ViewOptions, now: datetime) -> ViewOptions:
    """Move the as-at ahead if the opening event, or an event of the what-if, is in the future.

    The opening event is a history's first, and a history can't be viewed from before it.
    """
    supposed = options.supposed(history.id)
    with_what_if = History(history.id, (*history.records, *supposed))
    events = [with_what_if.opening, *(record.event for record in supposed)]
    latest = max(start_of(event.at) for event in events)  # a bare date counts from midnight
    now_in_market = market_of(with_what_if).local(now)  # events are dated in market time
    if latest > now_in_market:
        return options._replace(as_at=latest)
    return options


def store_log(
    journal: Journal,
    contract: str | None,
    after: int | None,
    options: ViewOptions,
    now: datetime,
    only: LogFilter,
) -> Report:
    """Return the records past the position `after`: one contract's or, given None, everyone's."""
    if after is not None and not (isinstance(after, int) and 0 <= after <= LAST_POSITION):
        remedy = "Give the `last_position` of an earlier log, or 0."
        raise Refusal(Fault(f"{after} isn't a position.", remedy, field="--after"))
    if contract is not None:
        load_history(journal, contract, options)  # to refuse a name that isn't there
    positions, suspect_contracts = _read_positions(journal, contract, after)

    lists_everything = options.as_at is None
    # LAST_DAY_ASKED is the latest as-at allowed, in the year 2999, so every event comes before it.
    view_options = options._replace(as_at=LAST_DAY_ASKED) if lists_everything else options
    # This calls `_log_rows` for each contract that `_versions_to_read` names. A damaged contract
    # goes in `logs.unreadable`, and the others' rows go in `logs.answers`.
    logs = EveryContract(journal, view_options, now, Workers()).ask(
        partial(_log_rows, lists_everything, only), _versions_to_read(positions, options)
    )
    # A record with a bad hash normally makes its contract unreadable, which the report then says.
    # If it didn't, the damage may be to the contract's name, so there is no contract to blame.
    if suspect_contracts - logs.unreadable.keys():
        raise Damaged(Fault("An event of the store is damaged.", "Run `ncess verify`."))

    # A what-if may have brought in contracts other than the one that was asked for.
    wanted_logs = [log for log in logs.answers if contract in (None, log.contract)]
    rows = _in_order_of_recording(wanted_logs, positions)
    last_position = max((row["position"] or 0 for row in rows), default=0)
    # If nothing is new, `after` is given back, so that the next poll starts from the same place.
    report = Report(
        name="log",
        summary={**log_summary(rows), "last_position": max(last_position, after or 0)},
        columns=("position", "contract", *LogRow._fields),
        rows=rows,
        _display=Display(reshape=store_log_lines),  # condenses each row for a terminal
        _notices=only.notices,
    )
    # The heading shows the as-at that the user asked for, and not the far-off one that was used.
    return logs._replace(options=options).headed("log", report)


def _read_positions(
    journal: Journal, contract: str | None, after: int | None
) -> tuple[_Positions, set[str]]:
    """Scan the store's records after the position `after`, and return two things.

    The first is the position of each record of `contract`, or of every contract if that is None.
    The second is the contracts that are named on any records whose hash is wrong.
    """
    positions: _Positions = {}
    suspect_contracts = set()
    for stored in journal.in_order(after or None):
        name, version = str(stored.originator_id), stored.originator_version
        if not chain.is_intact(name, version, stored.topic, stored.state):
            suspect_contracts.add(name)  # even its name and version may be wrong
        # In a damaged record, the version may not be a number.
        if contract in (None, name) and isinstance(version, int):
            positions[name, version] = stored.id  # the database's id is the position
    return positions, suspect_contracts


def _versions_to_read(positions: _Positions, options: ViewOptions) -> dict[str, int]:
    """Return how many records of each contract to load, so that a later append is left out.

    Versions count from 1, so the number of records to load is also the last version to load.
    """
    last_versions: dict[str, int] = {}
    for name, version in sorted(positions):
        last_versions[name] = version  # so each contract ends up with its highest version
    if options.what_if:
        for name, supposed in options.what_if.records.items():
            # A what-if's versions continue from the stored ones, so read those before its first.
            last_versions[name] = supposed[0].version - 1
    return last_versions


def _log_rows(lists_everything: bool, only: LogFilter, viewpoint: Viewpoint) -> Sequence[Row]:
    """Return the rows of one contract's log, with times in its own market."""
    log = lay_out_log(viewpoint.history, viewpoint.aggregate, lists_everything, only)
    return presented_rows(log.rows, viewpoint.market.zone)


def _in_order_of_recording(
    logs: Sequence[ContractAnswer[Sequence[Row]]], positions: _Positions
) -> list[Row]:
    """Merge the rows that have a wanted position, and put the rows of any what-if last."""
    rows: list[Row] = []
    for log in logs:
        for row in log.value:
            is_supposed = not row["hash"]
            position = None if is_supposed else positions.get((log.contract, row["version"]))
            if is_supposed or position is not None:
                rows.append({"position": position, "contract": log.contract, **row})
    return sorted(rows, key=lambda row: row["position"] or LAST_POSITION)
