"""Makes one report over every contract that has it: the rows of each, and the totals of all.

Each contract lays out its own report, which is its "part". The parts' rows are merged under a new
column, `contract`, and their summaries are totalled as the report's catalogue entry says. A report
such as `deadlines` has two entries, one for contracts and one for facilities (plants whose capacity
is tested). Both entries supply columns and totals, and the first decides everything else.

`contracts.ask(function)` calls the function with each contract's `Viewpoint`, which is the contract
as at the moment asked for (the "as-at"), perhaps in worker processes. It gathers the answers that
aren't None. Its optional `sizes` says how many events of each contract to read. `headed` adds a
report's name and times. The `Scope` holds the user's options, such as --from and --to.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ncess.queries.catalogue import entries_named, reports_for
from ncess.queries.catalogue_entry import CatalogueEntry, JointDraw
from ncess.queries.every_contract import EveryContract
from ncess.queries.gathered import ContractAnswer, Gathered
from ncess.queries.viewpoint import Viewpoint
from ncess.queries.workers import Workers
from ncess.render import streamed
from ncess.render.content import (
    EACH_CONTRACT,
    CalendarEntry,
    Display,
    LazyCalendarEntries,
    Reshape,
    Row,
)
from ncess.render.streamed import Streamed
from ncess.reports.exact_values import ExactRows, presented_rows
from ncess.reports.readings import point_named
from ncess.reports.scope import Scope
from ncess.reports.totals import megawatt_totals
from ncess.results import Report
from ncess_domain.faults import Damaged, Fault
from projections.contract.replay import Replay

# Rows are merged by the first of their columns that is one of these.
_TIME_COLUMNS = ("at", "day", "due", "from", "opened", "since", "start")


class _ContractPart(NamedTuple):
    """Holds one contract's share of a report."""

    summary: Row  # with exact values, so that totals are exact
    columns: Sequence[str]
    rows: Sequence[Row]  # ready to show, with times in the zone of the contract's own market
    notices: Sequence[str]
    warnings: Sequence[str]
    stops_at_as_at: bool  # a later as-at could give it more rows


_Parts = Sequence[ContractAnswer[_ContractPart]]
_Entries = Sequence[CatalogueEntry[Any]]


def combined_report(contracts: EveryContract, name: str, scope: Scope) -> Report:
    """Return one of the catalogue's reports over all these contracts, as a user gets it."""
    entries = entries_named(name)
    entry = entries[0]
    entry.check(scope)
    if entry.own_combination:  # the report has its own way to cover all contracts
        # `remember` caches each contract's answer until its events or the options change.
        answers = contracts.ask(entry.own_combination.ask, remember=True)
        return answers.headed(name, entry.own_combination.combine(answers))

    if entry.bulky:  # a huge report makes its rows on demand, so a worker can't send them back
        contracts = contracts._replace(workers=Workers(jobs=1))
    if entry.joint_draw:  # its rows are a random sample, drawn from all the contracts together
        draw_summary = entry.joint_draw.summarise(scope)  # describes the sample as a whole
        gathered = _drawn_parts(contracts, name, entry.joint_draw, scope)
    else:
        draw_summary = {}
        gathered = contracts.ask(partial(_own_part, name, scope))

    parts = gathered.answers
    stops_at_as_at = any(part.value.stops_at_as_at for part in parts)
    # `finish` adds the calendar, and notices such as that the as-at has cut the report short.
    report = entry.finish(
        _merged(entries, parts, scope, draw_summary),
        scope,
        stops_at=gathered.as_at if stops_at_as_at else None,
        calendar=LazyCalendarEntries(lambda: _calendar(contracts, name, scope, parts)),
    )
    return gathered.headed(name, report)


def _own_part(name: str, scope: Scope, viewpoint: Viewpoint) -> _ContractPart | None:
    """Lay out one contract's part, or return None to leave the contract out.

    It is left out if it has no such report, or lacks the metered site that --point asks for.
    """
    if name not in reports_for(viewpoint.aggregate):
        return None
    if scope.point is not None and not point_named(viewpoint.aggregate, scope.point):
        return None
    return _as_part(name, viewpoint.lay_out(name, scope), viewpoint)


def _as_part(name: str, report: Report, viewpoint: Viewpoint) -> _ContractPart:
    """Take from one contract's report what the merge needs, with its rows formatted."""
    return _ContractPart(
        summary=report.summary,
        columns=report.columns,
        rows=presented_rows(report.rows, viewpoint.market.zone),
        notices=report._notices,
        warnings=report.warnings,
        stops_at_as_at=viewpoint.stops_at_as_at(name),
    )


def _drawn_parts(
    contracts: EveryContract, name: str, joint_draw: JointDraw, scope: Scope
) -> Gathered[_ContractPart]:
    """Draw one weighted random sample over all contracts, and lay out each contract's share.

    The first pass gets the weights of every contract's candidate rows. The second lays out the rows
    that were drawn.
    """
    # Both passes must read the same events, whatever is appended meanwhile.
    sizes = contracts.journal.sizes()
    weighed = contracts.ask(partial(_weights, joint_draw, scope), sizes)
    drawn = joint_draw.draw({answer.contract: answer.value for answer in weighed.answers}, scope)
    return contracts.ask(partial(_drawn_part, name, joint_draw, scope, drawn), sizes)


def _weights(joint_draw: JointDraw, scope: Scope, viewpoint: Viewpoint) -> Sequence[int] | None:
    """Weigh one contract's candidate rows. Return None for a facility, which has none."""
    replay = viewpoint.replay
    return joint_draw.weigh(replay, scope) if isinstance(replay, Replay) else None


def _drawn_part(
    name: str,
    joint_draw: JointDraw,
    scope: Scope,
    drawn: Mapping[str, Sequence[int]],
    viewpoint: Viewpoint,
) -> _ContractPart | None:
    """Lay out the rows that were drawn from one contract. Return None for a facility."""
    replay = viewpoint.replay
    if not isinstance(replay, Replay):
        return None
    return _as_part(name, joint_draw.lay_out(replay, scope, drawn[viewpoint.history.id]), viewpoint)


def _calendar(
    contracts: EveryContract, name: str, scope: Scope, parts: _Parts
) -> Iterable[CalendarEntry]:
    """Return the contracts' calendar entries, from the same events that their parts came from.

    Raise Damaged if a contract that gave a part can't be read this second time.
    """
    # A part's `version` is the number of stored events that it was made from. That is None for a
    # hypothetical contract, which has no stored events.
    sizes = {part.contract: part.version or 0 for part in parts}
    calendars = contracts.ask(partial(Viewpoint.calendar, name=name, scope=scope), sizes)
    if calendars.unreadable:
        raise Damaged(*map(Fault, chain.from_iterable(calendars.unreadable.values())))
    return chain.from_iterable(answer.value for answer in calendars.answers)


def _merged(entries: _Entries, parts: _Parts, scope: Scope, draw_summary: Row) -> Report:
    """Merge the parts into one report, which has no heading yet."""
    entry = entries[0]
    notices = _said_once({part.contract: part.value.notices for part in parts})
    contracts_without_rows = [part.contract for part in parts if not part.value.rows]
    if entry.left_out and contracts_without_rows:  # `left_out` words a notice that names them
        notices.insert(0, entry.left_out(contracts_without_rows))
    warnings = _said_once({part.contract: part.value.warnings for part in parts})
    if scope.point is not None and not parts:
        warnings.append(f"No contract that has this report designates {scope.point}.")
    columns = _columns(entries, parts)
    return Report(
        name=entry.name,
        summary={**_totals(entries, parts), **draw_summary},
        columns=columns,
        rows=_merged_rows(entry, parts, columns),
        # An entry has an `order` (a sort key) if its report has a row for each contract already.
        # Any other report gets an extra table, with each contract's summary.
        tables={} if entry.order else {EACH_CONTRACT: _table_of_summaries(parts)},
        warnings=warnings,
        _notices=notices,
        _display=_display(entries),
    )


def _said_once(sentences_by_contract: Mapping[str, Sequence[str]]) -> list[str]:
    """List each distinct sentence once, prefixed with the names of the contracts that gave it.

    The prefix is left out if there are several contracts, and all of them gave the sentence.
    """
    contracts_by_sentence: dict[str, list[str]] = {}
    for contract, sentences in sentences_by_contract.items():
        for sentence in sentences:
            contracts_by_sentence.setdefault(sentence, []).append(contract)
    lines = []
    for sentence, contracts in contracts_by_sentence.items():
        is_true_of_all = len(contracts) > 1 and len(contracts) == len(sentences_by_contract)
        lines.append(sentence if is_true_of_all else f"{', '.join(contracts)}: {sentence}")
    return lines


def _columns(entries: _Entries, parts: _Parts) -> tuple[str, ...]:
    """Return the columns that any part has, with those that the catalogue declares first.

    If there are no parts, return all the declared columns.
    """
    declared = dict.fromkeys(chain.from_iterable(entry.columns for entry in entries))
    if not parts:
        return ("contract", *declared)
    used = dict.fromkeys(chain.from_iterable(part.value.columns for part in parts))
    declared_then_undeclared = declared | used
    return ("contract", *(column for column in declared_then_undeclared if column in used))


def _totals(entries: _Entries, parts: _Parts) -> dict[str, object]:
    """Count the contracts, and total their summaries."""
    # Count only the contracts that the reader will see. A report with an `order` has no table of
    # summaries, so it doesn't show a contract that has no rows.
    listed = [part for part in parts if part.value.rows or not entries[0].order]
    totals: dict[str, object] = {"contracts": len(listed)}
    for entry in entries:
        totals |= entry.totals.of({part.contract: part.value.summary for part in parts})
        # MW are added only among contracts with the same `service`: the same market, and the same
        # direction (supply or demand). A facility has no service, and is left out. A contract with
        # no rows, such as one that has ended, adds no MW.
        if megawatt_keys := entry.totals.megawatts.split():
            services_and_figures = [
                (part.service, part.value.summary if part.value.rows else {})
                for part in parts
                if part.service
            ]
            totals |= megawatt_totals(megawatt_keys, services_and_figures)
    return totals


def _merged_rows(
    entry: CatalogueEntry[Any], parts: _Parts, columns: Sequence[str]
) -> Sequence[Row]:
    """Merge the rows by the entry's sort key, or else by time, or else one contract after another.

    Each contract's rows keep their order. The result is a list, unless some parts are `Streamed`
    (they make their rows on demand) and there are too many rows in all to hold in memory.
    """
    blank_row = dict.fromkeys(columns)
    order = entry.order or _time_order(columns)

    def rows_of(part: ContractAnswer[_ContractPart]) -> Iterator[Row]:
        return ({**blank_row, **row, "contract": part.contract} for row in part.value.rows)

    def all_rows() -> Iterable[Row]:
        rows_by_part = map(rows_of, parts)
        return merge(*rows_by_part, key=order) if order else chain.from_iterable(rows_by_part)

    streams = [part.value.rows for part in parts if isinstance(part.value.rows, Streamed)]
    row_count = sum(len(part.value.rows) for part in parts)
    if not streams or row_count <= streamed.MOST_HELD:
        return list(all_rows())
    # The CSV writer has to know, before it reads any row, whether all the text is ASCII.
    are_names_ascii = all(part.contract.isascii() for part in parts)
    is_ascii = are_names_ascii and all(stream.ascii for stream in streams)
    # A `Streamed` takes a function that gives the rows from the nth piece on, and the size of each
    # piece. A merge can only be read from its start, so this stream has a single piece.
    return Streamed(lambda _first_piece: all_rows(), [row_count], ascii=is_ascii)


def _time_order(columns: Sequence[str]) -> Callable[[Row], tuple[object, ...]] | None:
    """Return a key that sorts rows by time, blank times last, or None if no column is a time."""
    column = next((column for column in columns if column in _TIME_COLUMNS), None)
    if column is None:
        return None
    return lambda row: (1,) if row[column] is None else (0, row[column])


def _table_of_summaries(parts: _Parts) -> ExactRows:
    """Lay out each contract's summary as a row, with its last event's number and hash (head)."""
    keys = list(dict.fromkeys(chain.from_iterable(part.value.summary for part in parts)))

    def figure(part: ContractAnswer[_ContractPart], key: str) -> object:
        value = part.value.summary.get(key)
        # A time is in its own contract's market, which may not be the heading's.
        return value.replace(tzinfo=part.market.zone) if isinstance(value, datetime) else value

    rows = [
        (part.contract, *(figure(part, key) for key in keys), part.version, part.head)
        for part in parts
    ]
    return ExactRows(("contract", *keys, "version", "head"), rows)


def _display(entries: _Entries) -> Display:
    """Show the merged rows as the entries show one contract's, with the contract's name first."""
    # `brief` names the columns that fit a terminal. `reshape` turns the rows into rows for people,
    # and `reshape_workings` does the same for the extra table of summaries.
    brief_columns = dict.fromkeys(chain.from_iterable(entry.brief.split() for entry in entries))
    entry = entries[0]
    reshape = None
    if entry.reshape:
        reshape = partial(_reshaped_by_contract, entry.reshape, keep_order=bool(entry.order))
    return Display(
        brief=" ".join(["contract", *brief_columns]) if brief_columns else "",
        reshape=reshape,
        reshape_workings=_without_blank_columns,
        captions=entry.captions,
    )


def _reshaped_by_contract(
    reshape: Reshape, rows: Sequence[Row], *, keep_order: bool
) -> Iterator[Row]:
    """Reshape each contract's rows separately, so that no new row mixes two contracts.

    The rows are first sorted by contract, unless `keep_order` says that the report has a sort key
    of its own, which must be kept.
    """
    contract_of = itemgetter("contract")
    if not keep_order:
        rows = sorted(rows, key=contract_of)
    for contract, own_rows in groupby(rows, contract_of):
        yield from ({"contract": contract, **row} for row in reshape(list(own_rows)))


def _without_blank_columns(rows: Sequence[Row]) -> Iterator[Row]:
    """Yield the summaries without the version and hash, or any figure that is blank in them all."""

    def is_an_answer(value: object) -> bool:
        return bool(value) or isinstance(value, int)  # a count of 0 and a "no" are answers

    keys = [key for key in rows[0] if key not in ("version", "head")]
    shown_keys = [key for key in keys if any(is_an_answer(row[key]) for row in rows)]
    return ({key: row[key] for key in shown_keys} for row in rows)
