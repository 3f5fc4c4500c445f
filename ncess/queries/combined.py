"""One report over every contract that has it: the rows of each, and the totals of all."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ncess.queries import labels
from ncess.queries.book import Among, Answered, each_contract
from ncess.queries.catalogue import CATALOGUE, ReportKind
from ncess.queries.portfolio import portfolio
from ncess.queries.viewpoint import ViewOptions, Viewpoint
from ncess.queries.workers import Workers
from ncess.render import streamed
from ncess.render.content import EACH_CONTRACT, CalendarEntry, Display, OnDemand, Reshape, Row
from ncess.render.streamed import Streamed
from ncess.reports.readings import point_named
from ncess.reports.sheet import Scope, Sheet
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.calendar import Market
from ncess_domain.faults import Damaged, Fault, NotFound, suggest

_TIMES = ("at", "day", "due", "from", "opened", "since", "start")


class _Part(NamedTuple):
    summary: Row  # unrounded, so that totals are exact
    columns: Sequence[str]
    rows: Sequence[Row]
    notices: Sequence[str]
    warnings: Sequence[str]


def combined(
    journal: Journal,
    name: str,
    scope: Scope,
    options: ViewOptions,
    now: datetime,
    workers: Workers,
    among: Among,
) -> Report:
    if not (kinds := [kind for kind in CATALOGUE if kind.name == name]):
        remedy = suggest(name, (kind.name for kind in CATALOGUE), "`ncess report` lists them.")
        raise NotFound(Fault(f"There is no report named {name}.", remedy))
    kinds[0].check(scope)
    if name == "status":
        return portfolio(journal, options, now, workers, among)
    if kinds[0].bulky:  # its rows are made as they are read, so they can't come from a worker
        workers = Workers(1)
    found = each_contract(journal, partial(_part, name, scope), options, now, workers, among)
    parts = [each.value for each in found.answers]
    given = dict.fromkeys(column for part in parts for column in part.columns)
    declared = dict.fromkeys(column for kind in kinds for column in kind.columns)
    columns = ["contract", *(c for c in declared | given if c in given or not parts)]
    summary: dict[str, object] = {"contracts": len(parts)}
    for kind in kinds:
        summary |= kind.totals.of({each.contract: each.value.summary for each in found.answers})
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
    if scope.point is not None and not parts:
        sheet = sheet.noting((), [f"No contract that has this report designates {scope.point}."])
    if not kinds[0].looks_ahead:
        sheet = labels.cut_short(sheet, scope, found.as_at)
    return found.headed(name, sheet, _rows(found.answers, columns, kinds[0]))


def _part(name: str, scope: Scope, seen: Viewpoint) -> _Part | None:
    if not any(k.name == name and k.is_for(seen.aggregate) for k in CATALOGUE):
        return None
    if scope.point is not None and not point_named(seen.aggregate, scope.point):
        return None
    sheet = seen.sheet(name, scope)
    if isinstance(sheet.rows, Streamed):
        rows: Sequence[Row] = sheet.rows.map(sheet.presenter(seen.market.zone))
    else:
        rows = [*map(sheet.presenter(seen.market.zone), sheet.rows)]
    return _Part(sheet.summary, sheet.names, rows, sheet.display.notices, sheet.warnings)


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
