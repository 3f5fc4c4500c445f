"""Where every contract in a store stands, a row for each."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from ncess.queries import labels
from ncess.queries.viewpoint import (
    NotYet,
    ViewOptions,
    Viewpoint,
    read_cutoff,
    read_moment,
    version_named,
)
from ncess.queries.workers import Workers
from ncess.render.content import Display
from ncess.reports.shapes import portfolio_lines
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.aggregate import choice_faults
from ncess_domain.calendar import WEM
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.forms import all_forms
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from ncess_domain.openings import aggregate
from projections.contract.replay import Replay
from projections.portfolio.shared_points import Designation, designations, shared_points

UNREADABLE = "unreadable"  # the state of a contract whose history is damaged


class _Position(NamedTuple):
    row: Mapping[str, Any]
    known_at: datetime | None = None
    designations: Sequence[Designation] = ()


def standing(
    journal: Journal, contract: str, size: int, options: ViewOptions, now: datetime
) -> _Position | None:
    """One contract's row; None if it hadn't begun."""
    try:
        history = journal.load_first(contract, size) if size else History(contract)
        return _replayed(journal, history, options, now)
    except Damaged as refusal:
        unknown = dict.fromkeys(("next_deadline", "next_due", "overdue"))
        row = {"contract": contract, "form": "unknown", "state": UNREADABLE, **unknown}
        return _Position({**row, "attention": [fault.problem for fault in refusal.faults]})


def _replayed(
    journal: Journal, history: History, options: ViewOptions, now: datetime
) -> _Position | None:
    if options.assume:  # a choice applies to the contracts whose form has it
        known = aggregate(
            History(history.id, history.records or options.supposed(history.id)).view()
        ).form.choices
        options = options._replace(assume={k: v for k, v in options.assume.items() if k in known})
    try:
        seen = Viewpoint(history, Blocks(journal.block), options, now)
    except NotYet:
        return None
    status = seen.report("status")
    cited = {"events": [seen.view.opening.name], "version": status.version, "head": status.head}
    row = {
        "contract": history.id,
        **status.summary,
        "clause": seen.aggregate.clause_of(seen.view.opening),
        **cited,
    }
    held = designations(history.id, seen.replay) if isinstance(seen.replay, Replay) else ()
    return _Position(row, seen.known_at, [*held])


def portfolio(journal: Journal, options: ViewOptions, now: datetime, workers: Workers) -> Report:
    _check(options)
    options = options._replace(
        assume=dict(options.assume or {})
    )  # not every mapping can be pickled
    supposed = options.what_if.records if options.what_if else {}
    sizes = dict(sorted({**dict.fromkeys(supposed, 0), **journal.sizes()}.items()))
    found = workers.map(partial(standing, options=options, now=now), journal, sizes)
    records = [record for each in supposed.values() for record in each]
    what_if = labels.what_if_of(options.what_if and options.what_if.files, records, options.assume)
    standings = [each for each in found if each]
    fullest_first = sorted(standings, key=lambda each: each.known_at is None)
    columns = [*dict.fromkeys(["contract", *(name for each in fullest_first for name in each.row)])]
    rows = [{name: each.row.get(name) for name in columns} for each in standings]
    shared = shared_points(each for one in standings for each in one.designations)
    given = options.as_at if options.as_at is not None else options.known_at
    as_at = WEM.to_the_second(now)
    if given is not None and not isinstance(given, int):
        as_at = read_cutoff(given, WEM, "--as-at")
    return Report(
        name="status",
        as_at=as_at.replace(tzinfo=WEM.zone),
        known_at=max((each.known_at for each in standings if each.known_at), default=None),
        future=as_at > WEM.local(now),
        assumptions=dict(options.assume or {}),
        summary={
            "contracts": len(rows),
            "need_attention": sum(bool(row["attention"]) for row in rows),
            "shared_points": [each._asdict() for each in shared],
            UNREADABLE: [row["contract"] for row in rows if row["state"] == UNREADABLE],
        },
        what_if=what_if,
        warnings=[
            *(options.what_if.warnings if options.what_if else ()),
            *labels.not_yet_counted(records, as_at),
        ],
        columns=columns,
        rows=rows,
        _display=Display(
            reshape=portfolio_lines,
            template="portfolio.html",
            notices=[*labels.what_if_notices(what_if)],
        ),
    )


def _check(options: ViewOptions) -> None:
    if version_named(options.known_at) is not None:
        problem = "A version belongs to one contract."
        raise Refusal(Fault(problem, "Name the contract, or give a time.", field="--known-at"))
    for flag, given in (("--as-at", options.as_at), ("--known-at", options.known_at)):
        if given is not None:
            read_moment(given, flag)
    for choice in (options.assume or {}).items():
        having = [form for form in all_forms() if choice[0] in form.choices]
        if faults := [*choice_faults((having or all_forms())[0], [choice])]:
            raise Refusal(*faults)
