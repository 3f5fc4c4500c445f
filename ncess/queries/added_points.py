"""Added points that another contract holds, which no one history can know [4.2(c)]."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime

from ncess.store.journal import Journal
from ncess_domain.admission import Admission
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Damaged
from ncess_domain.history.records import History
from ncess_domain.history.view import Entry
from projections.flagging import Findings, flag
from projections.portfolio.shared_points import held_by_others

ADDITIONS_NAMED = 10
_UNCHECKED = "The added points weren't checked against other contracts. Run `ncess verify`."


def findings_across(
    journal: Journal, name: str, contract: Contract, known_at: datetime | None
) -> Findings:
    """The other contracts are taken as they were known, and as they stood, at the same times."""
    additions = [each for each in contract.view.of(ConnectionPointsChanged) if each.event.add]
    try:
        histories = _mentioning(journal, additions, {name})
    except Damaged:
        yield flag(additions[0], contract.clause_of(additions[0]), _UNCHECKED)
        return
    others, as_at = {}, contract.view.as_at
    for history in histories.values():
        known = history.through(history.version_at(known_at)) if known_at else history
        if known.records and (view := known.view(as_at)).opening.at <= as_at:
            others[history.id] = Contract(view)
    yield from held_by_others(contract, additions, others)


def held_elsewhere(journal: Journal, admissions: Sequence[Admission]) -> Iterator[str]:
    """Warnings for the receipt of an append."""
    admitted = (record for each in admissions for record in each.admitted)
    new = {(r.contract, r.version) for r in admitted if type(r.event) is ConnectionPointsChanged}
    if not new:
        return
    results = (each.result for each in admissions)
    after = {h.id: Contract(h.view()) for h in results if isinstance(h.opening, ContractExecuted)}
    additions = {
        name: [e for e in contract.view.of(ConnectionPointsChanged) if (name, e.version) in new]
        for name, contract in after.items()
    }
    try:
        stored = _mentioning(journal, [e for each in additions.values() for e in each], after)
    except Damaged:  # which is no reason to refuse this append
        yield _UNCHECKED
        return
    every = {name: Contract(history.view()) for name, history in stored.items()} | after
    clashes = [
        f"{name}: {each.ref} [{each.clause}]: {each.message}"
        for name, entries in additions.items()
        if entries
        for each in held_by_others(after[name], entries, _without(every, name))
    ]
    yield from clashes[:ADDITIONS_NAMED]
    if more := len(clashes[ADDITIONS_NAMED:]):
        yield f"{more:,} more events add points that are held. `ncess status` lists them."


def _without(contracts: Mapping[str, Contract], name: str) -> dict[str, Contract]:
    return {other: each for other, each in contracts.items() if other != name}


def _mentioning(
    journal: Journal, additions: Sequence[Entry[ConnectionPointsChanged]], but: Collection[str]
) -> dict[str, History]:
    """The stored contracts that have ever named one of the added points."""
    if not (points := {point for each in additions for point in each.event.add}):
        return {}
    names = journal.mentioning(points, ContractExecuted, ConnectionPointsChanged) - {*but}
    histories = (journal.load(name) for name in sorted(names))
    return {each.id: each for each in histories if isinstance(each.opening, ContractExecuted)}
