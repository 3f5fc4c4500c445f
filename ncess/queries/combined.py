"""One report over every contract that has it: the rows of each, and the totals of all."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ncess.queries import labels, sampling
from ncess.queries.book import Answered, ContractFilter, Gathered, each_contract
from ncess.queries.catalogue import CATALOGUE, ReportKind
from ncess.queries.portfolio import portfolio
from ncess.queries.viewpoint import ViewOptions, Viewpoint
from ncess.queries.workers import Workers
from ncess.render import streamed
from ncess.render.content import EACH_CONTRACT, CalendarEntry, Display, OnDemand, Reshape, Row
from ncess.render.streamed import Streamed
from ncess.reports import sample
from ncess.reports.readings import point_named
from ncess.reports.scope import Scope
from ncess.reports.sheet import Sheet
from ncess.reports.totals import megawatt_totals
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.calendar import Market
from ncess_domain.faults import Damaged, Fault, NotFound, suggest
from projections.contract.replay import Replay

CONTRACTS_NAMED = 5
_TIMES = ("at", "day", "due", "from", "opened", "since", "start")


class _Part(NamedTuple):
    summary: Row  # unrounded, so that totals are exact
    columns: Sequence[str]
    rows: Sequence[Row]
    notices: Sequence[str]
    warnings: Sequence[str]
    stops_at_as_at: bool


def combined(
    journal: Journal,
    name: str,
    scope: Scope,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: ContractFilter,
) -> Report:
    if not (kinds := [kind for kind in CATALOGUE if kind.name == name]):
        remedy = suggest(name, (kind.name for kind in CATALOGUE), "`ncess report` lists them.")
        raise NotFound(Fault(f"There is no report named {name}.", remedy))
    kinds[0].check(scope)
    if name == "status":
        return portfolio(journal, options, now, workers, among)
    if kinds[0].bulky:  # its rows are made as they are read, so they can't come from a worker
        workers = Workers(1)
    if name == "sample":
        found = _sample_parts(journal, scope, options, now, workers, among)
    else:
        found = each_contract(journal, partial(_part, name, scope), options, now, workers, among)
    parts = [each.value for each in found.answers]
    given = dict.fromkeys(column for part in parts for column in part.columns)
    declared = dict.fromkeys(column for kind in kinds for column in kind.columns)
    columns = ["contract", *(c for c in declared | given if c in given or not parts)]
    summary = _summary(kinds, found.answers)
    if name == "sample":
        summary["seed"] = scope.seed or 0
    # A report with an order of its own has a row for each contract already.
    own = [] if kinds[0].order else [(EACH_CONTRACT, _summaries(found.answers))]
    display = _display(kinds)
    if name == "deadlines":

        def entries() -> Iterator[CalendarEntry]:
            job = partial(Viewpoint.calendar, scope=scope)
            sizes = {each.contract: each.version or 0 for each in found.answers}
            again = each_contract(journal, job, options, now, workers, among, sizes)
            if again.unreadable:
                raise Damaged(*(Fault(why) for each in again.unreadable.values() for why in each))
            return (entry for each in again.answers for entry in each.value)

        display = replace(display, calendar=OnDemand(entries))
    sheet = Sheet(summary, columns, (), own, display)
    sheet = sheet.noting(_said(found.answers, "notices"), _said(found.answers, "warnings"))
    sheet = kinds[0].remarked(sheet)
    if scope.point is not None and not parts:
        sheet = sheet.noting((), [f"No contract that has this report designates {scope.point}."])
    if name == "roster" and (idle := [a.contract for a in found.answers if not a.value.rows]):
        sheet = sheet.noting([_not_on_the_roster(idle)])
    if any(part.stops_at_as_at for part in parts):
        sheet = labels.cut_short(sheet, scope, found.as_at)
    return found.headed(name, sheet, _rows(found.answers, columns, kinds[0]))


def _summary(
    kinds: Sequence[ReportKind[Any]], answers: Sequence[Answered[_Part]]
) -> dict[str, object]:
    """Total the contracts' summaries."""
    # A report with an order of its own has no table of each contract, so it counts only its rows.
    listed = [answer for answer in answers if answer.value.rows or not kinds[0].order]
    summary: dict[str, object] = {"contracts": len(listed)}
    for kind in kinds:
        summary |= kind.totals.of({answer.contract: answer.value.summary for answer in answers})
        if keys := kind.totals.megawatts.split():
            shares = [
                (answer.service, answer.value.summary if answer.value.rows else {})
                for answer in answers
                if answer.service
            ]
            summary |= megawatt_totals(keys, shares)
    return summary


def _not_on_the_roster(contracts: Sequence[str]) -> str:
    named = ", ".join(contracts[:CONTRACTS_NAMED])
    if len(contracts) > CONTRACTS_NAMED:
        named += f" and {len(contracts) - CONTRACTS_NAMED:,} more"
    return f"The roster leaves out contracts that haven't started or have ended: {named}."


def _sample_parts(
    journal: Journal,
    scope: Scope,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: ContractFilter,
) -> Gathered[_Part]:
    """Weigh every contract's intervals, draw from them all, and lay out each contract's share."""
    sample.size_and_seed(scope)  # a wrong size is refused before any replay
    sizes = journal.sizes()  # both passes must read the same events, whatever is appended meanwhile
    weigh = partial(sampling.weigh, scope)
    weighed = each_contract(journal, weigh, options, now, workers, among, sizes)
    weights = {answer.contract: answer.value for answer in weighed.answers}
    lay_out = partial(_sample_part, scope, sampling.draw_across(weights, scope))
    return each_contract(journal, lay_out, options, now, workers, among, sizes)


def _sample_part(
    scope: Scope, places: Mapping[str, Sequence[int]], seen: Viewpoint
) -> _Part | None:
    if not isinstance(seen.replay, Replay):
        return None
    earners = sample.population(seen.replay, scope)
    sheet = sample.sample_sheet(seen.replay, scope, earners, places[seen.history.id])
    return _presented("sample", sheet, seen)


def _part(name: str, scope: Scope, seen: Viewpoint) -> _Part | None:
    if not any(k.name == name and k.is_for(seen.aggregate) for k in CATALOGUE):
        return None
    if scope.point is not None and not point_named(seen.aggregate, scope.point):
        return None
    return _presented(name, seen.sheet(name, scope), seen)


def _presented(name: str, sheet: Sheet, seen: Viewpoint) -> _Part:
    if isinstance(sheet.rows, Streamed):
        rows: Sequence[Row] = sheet.rows.map(sheet.presenter(seen.market.zone))
    else:
        rows = [*map(sheet.presenter(seen.market.zone), sheet.rows)]
    notices, stops = sheet.display.notices, seen.stops_at_as_at(name)
    return _Part(sheet.summary, sheet.names, rows, notices, sheet.warnings, stops)


def _said(answers: Sequence[Answered[_Part]], kind: str) -> Iterator[str]:
    """Each notice or warning once, with its contracts unless it is true of them all."""
    sources: dict[str, list[str]] = {}
    for each in answers:
        for text in getattr(each.value, kind):
            sources.setdefault(text, []).append(each.contract)
    for text, names in sources.items():
        yield text if len(names) == len(answers) > 1 else f"{', '.join(names)}: {text}"


def _rows(
    answers: Sequence[Answered[_Part]], columns: Sequence[str], kind: ReportKind[Any]
) -> Sequence[Row]:
    """In the report's own order, else in order of time. Each contract's keep their order."""
    blank = dict.fromkeys(columns)
    timed = next((column for column in columns if column in _TIMES), None)
    order = kind.order or (timed and partial(_time_in, timed))

    def own(answer: Answered[_Part]) -> Iterator[Row]:
        return ({**blank, **row, "contract": answer.contract} for row in answer.value.rows)

    def rows(_: int = 0) -> Iterable[Row]:
        return merge(*map(own, answers), key=order) if order else chain(*map(own, answers))

    parts = [each.value.rows for each in answers]
    lazy = [each for each in parts if isinstance(each, Streamed)]
    if lazy and (count := sum(map(len, parts))) > streamed.MOST_HELD:
        plain = all(each.ascii for each in lazy) and all(a.contract.isascii() for a in answers)
        return Streamed(rows, [count], ascii=plain)
    return [*rows()]


def _time_in(column: str, row: Row) -> tuple[object, ...]:
    return (1,) if row[column] is None else (0, row[column])


def _summaries(answers: Sequence[Answered[_Part]]) -> Sheet:
    def zoned(value: object, market: Market) -> object:
        return value.replace(tzinfo=market.zone) if isinstance(value, datetime) else value

    keys = [*dict.fromkeys(key for each in answers for key in each.value.summary)]
    rows = [
        (
            each.contract,
            *(zoned(each.value.summary.get(key), each.market) for key in keys),
            each.version,
            each.head,
        )
        for each in answers
    ]
    return Sheet({}, ("contract", *keys, "version", "head"), rows)


def _display(kinds: Sequence[ReportKind[Any]]) -> Display:
    kind = kinds[0]
    brief = " ".join(dict.fromkeys(" ".join(each.brief for each in kinds).split()))
    return Display(
        brief=brief and f"contract {brief}",
        reshape=kind.reshape and partial(_reshaped, kind.reshape, kind.order is None),
        reshape_workings=_without_blanks,
    )


def _reshaped(reshape: Reshape, regroup: bool, rows: Sequence[Row]) -> Iterator[Row]:
    name = itemgetter("contract")
    for contract, own in groupby(sorted(rows, key=name) if regroup else rows, name):
        yield from ({"contract": contract, **row} for row in reshape([*own]))


def _without_blanks(rows: Sequence[Row]) -> Iterator[Row]:
    """The summaries as people are shown them: without the figures that no contract has."""

    def telling(value: object) -> bool:
        return bool(value) or isinstance(value, int)  # a count of 0 and a "no" are answers

    keys = [key for key in rows[0] if key not in ("version", "head")]
    shown = [key for key in keys if any(telling(row[key]) for row in rows)]
    return ({key: row[key] for key in shown} for row in rows)
