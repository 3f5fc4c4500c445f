"""Where every contract in a store stands, a row for each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

from ncess.queries.viewpoint import Lens, NotYet, Viewpoint, read_cutoff, read_moment, version_named
from ncess.queries.workers import Workers
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.aggregate import choice_faults
from ncess_domain.calendar import WEM
from ncess_domain.contract.aggregate import Contract
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.forms import FORMS
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from ncess_domain.openings import aggregate

UNREADABLE = "unreadable"  # the state of a contract whose history is damaged


class Designation(NamedTuple):
    """Points that a contract holds for a time that hasn't yet passed."""

    contract: str
    points: frozenset[str]
    start: datetime
    end: datetime


class Standing(NamedTuple):
    row: Mapping[str, Any]
    known_at: datetime | None = None
    designations: Sequence[Designation] = ()


def standing(
    journal: Journal, contract: str, size: int, lens: Lens, now: datetime
) -> Standing | None:
    """One contract's row; None if it hadn't begun."""
    try:
        return _replayed(journal, journal.load_first(contract, size), lens, now)
    except Damaged as refusal:
        unknown = dict.fromkeys(("next_deadline", "next_due", "overdue"))
        row = {"contract": contract, "form": "unknown", "state": UNREADABLE, **unknown}
        return Standing({**row, "attention": [fault.problem for fault in refusal.faults]})


def _replayed(journal: Journal, history: History, lens: Lens, now: datetime) -> Standing | None:
    if lens.assume:  # a choice applies to the contracts whose form has it
        known = aggregate(history.view()).form.interpretations
        lens = lens._replace(assume={k: v for k, v in lens.assume.items() if k in known})
    try:
        seen = Viewpoint(history, Blocks(journal.block), lens, now)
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
    return Standing(row, seen.known_at, [*_designations(seen)])


def portfolio(journal: Journal, lens: Lens, now: datetime, workers: Workers) -> Report:
    _check(lens)
    lens = lens._replace(assume=dict(lens.assume or {}))  # not every mapping can be pickled
    found = workers.map(partial(standing, lens=lens, now=now), journal, journal.sizes())
    standings = [each for each in found if each]
    fullest_first = sorted(standings, key=lambda each: each.known_at is None)
    columns = [*dict.fromkeys(["contract", *(name for each in fullest_first for name in each.row)])]
    rows = [{name: each.row.get(name) for name in columns} for each in standings]
    shared = _shared_points([each for one in standings for each in one.designations])
    given = lens.as_at if lens.as_at is not None else lens.known_at
    as_at = WEM.to_the_second(now)
    if given is not None and not isinstance(given, int):
        as_at = read_cutoff(given, WEM, "--as-at")
    return Report(
        name="status",
        as_at=as_at.replace(tzinfo=WEM.zone),
        known_at=max((each.known_at for each in standings if each.known_at), default=None),
        future=as_at > WEM.local(now),
        assumptions=dict(lens.assume or {}),
        summary={
            "contracts": len(rows),
            "need_attention": sum(bool(row["attention"]) for row in rows),
            "shared_points": shared,
            UNREADABLE: [row["contract"] for row in rows if row["state"] == UNREADABLE],
        },
        columns=columns,
        rows=rows,
    )


def _check(lens: Lens) -> None:
    if version_named(lens.known_at) is not None:
        problem = "A version belongs to one contract."
        raise Refusal(Fault(problem, "Name the contract, or give a time.", field="--known-at"))
    for flag, given in (("--as-at", lens.as_at), ("--known-at", lens.known_at)):
        if given is not None:
            read_moment(given, flag)
    for choice in (lens.assume or {}).items():
        having = [form for form in FORMS if choice[0] in form.interpretations]
        if faults := [*choice_faults((having or FORMS)[0], [choice])]:
            raise Refusal(*faults)


def _designations(seen: Viewpoint) -> Iterator[Designation]:
    if not isinstance(contract := seen.aggregate, Contract):
        return
    term, zone = seen.replay.term, seen.market.zone
    begins = term.starts_at or seen.market.opening(contract.dates.last.earliest_start)
    ends = [*contract.points.changes_at, term.ends_at]
    starts = [begins, *contract.points.changes_at]
    for step, start, end in zip(contract.points, starts, ends, strict=True):
        start, end = max(start, begins, seen.view.as_at), min(end, term.ends_at)
        if start < end:
            span = start.replace(tzinfo=zone), end.replace(tzinfo=zone)
            yield Designation(seen.history.id, step.value, *span)


def _shared_points(designations: Sequence[Designation]) -> list[dict[str, Any]]:
    """Each point that is, or will be, in two contracts at once [4.2(c)]."""
    holders: dict[str, list[Designation]] = defaultdict(list)
    for each in designations:
        for point in each.points:
            holders[point].append(each)
    shared = []
    for point, held in sorted(holders.items()):
        clashing, furthest = set(), None
        for each in sorted(held, key=lambda designation: designation.start):
            if furthest and each.start < furthest.end:
                clashing |= {each.contract, furthest.contract}
            if not furthest or each.end > furthest.end:
                furthest = each
        if clashing:
            shared.append({"point": point, "contracts": sorted(clashing), "clause": "4.2(c)"})
    return shared
