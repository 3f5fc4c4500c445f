"""Warns of an added point that another contract holds, which no one history can know [4.2(c)]."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from ncess.store.journal import Journal
from ncess_domain.admission import Admission
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Damaged
from projections.portfolio.shared_points import designations_since, shared_points

POINTS_NAMED = 10


def held_elsewhere(journal: Journal, admissions: Sequence[Admission]) -> Iterator[str]:
    added = {
        (record.contract, point): record.name
        for each in admissions
        for record in each.admitted
        if isinstance(record.event, ConnectionPointsChanged)
        for point in record.event.add
    }
    if not added:
        return
    points = frozenset(point for _, point in added)
    histories = {each.history.id: each.result for each in admissions}
    try:
        others = journal.mentioning(points, ContractExecuted, ConnectionPointsChanged)
        histories |= {name: journal.load(name) for name in others - histories.keys()}
    except Damaged:  # which is no reason to refuse this append
        yield "The added points weren't checked against other contracts. Run `ncess verify`."
        return
    held = (
        each._replace(points=each.points & points)
        for name, history in histories.items()
        if isinstance(history.opening, ContractExecuted)
        for each in designations_since(name, Contract(history.view()), datetime.min)
    )
    clashes = [
        f"{name}: {added[name, point]} adds {point}, which is held at the same time by "
        f"{', '.join(other for other in contracts if other != name)} [{clause}]. "
        "Check which contract should have it."
        for point, contracts, clause in shared_points(held)
        for name in contracts
        if (name, point) in added
    ]
    yield from clashes[:POINTS_NAMED]
    if more := len(clashes[POINTS_NAMED:]):
        yield f"Other contracts hold {more:,} more of the added points. `ncess status` lists them."
