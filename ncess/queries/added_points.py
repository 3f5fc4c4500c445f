"""Points that a contract is given while another holds them, which no one history can know."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from ncess.logs import log
from ncess.reports.scope import Scope
from ncess.reports.sheet import ExactRows
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Damaged
from ncess_domain.history.records import History
from projections.contract.replay import Replay
from projections.flagging import Findings, flag
from projections.portfolio.clashes import Claim, claims, clash_findings, clashes

if TYPE_CHECKING:  # a report shouldn't wait for the rules of an append to be imported
    from ncess_domain.admission import Admission

ADDITIONS_NAMED = 10
_UNCHECKED = (
    "The connection points weren't checked against other contracts, because one is damaged. "
    "Run `ncess verify`."
)


def with_shared_points(
    findings: Report,
    replay: Replay,
    history: History,
    journal: Journal,
    known_at: datetime | None,
    scope: Scope,
) -> Report:
    """Add to a contract's report of findings those about points that another contract holds."""
    shared = findings_across(journal, history, replay.contract, known_at)
    rows: list[Sequence[Any]] = [tuple(row.values()) for row in findings.rows]
    rows += [finding for finding in shared if scope.covers(finding.at)]
    rows.sort(key=itemgetter(findings.columns.index("at")))
    return replace(
        findings, summary={"findings": len(rows)}, rows=ExactRows(findings.columns, rows)
    )


def findings_across(
    journal: Journal, history: History, contract: Contract, known_at: datetime | None
) -> Findings:
    """Flag a contract's shared points, taking the others as known and as at the same times."""
    ours = claims(contract, history)
    try:
        histories = _mentioning(journal, ours, {history.id})
    except Damaged:
        # Only a contract that has added points says so: a damaged one mustn't flag all the rest.
        for claim in ours:
            if isinstance(claim.entry.event, ConnectionPointsChanged):
                yield flag(claim.entry, contract.clause_of(claim.entry), _UNCHECKED)
                break
        return
    others, as_at = {}, contract.view.as_at
    for other in histories:
        known = other.through(other.version_at(known_at)) if known_at else other
        if known.records and (view := known.view(as_at)).opening.at <= as_at:
            others[other.id] = claims(Contract(view), known)
    flagged = [clash for clash in clashes(ours, others) if clash.ours.gives_way_to(clash.theirs)]
    yield from clash_findings(contract, flagged)


def held_elsewhere(journal: Journal, admissions: Sequence["Admission"]) -> list[str]:
    """Warn the operator of each overlap with another contract that an append brings about."""
    try:
        return list(_overlap_warnings(journal, admissions))
    except Exception as error:  # the events are valid, so no projection may keep them out
        log("points not checked", exc_info=True)
        return [
            "The connection points couldn't be checked against other contracts "
            f"({type(error).__name__}). `ncess status` lists those that are shared."
        ]


def _overlap_warnings(journal: Journal, admissions: Sequence["Admission"]) -> Iterator[str]:
    contracts, all_claims, new_claims = {}, {}, {}
    for admission in admissions:
        before, after = admission.history, admission.result
        if admission.admitted and isinstance(after.opening, ContractExecuted):
            contracts[after.id] = Contract(after.view())
            all_claims[after.id] = claims(contracts[after.id], after)
            old_claims = claims(Contract(before.view()), before) if before.records else []
            new_claims[after.id] = [
                claim
                for claim in all_claims[after.id]
                if not any(old.covers(claim) for old in old_claims)
            ]
    try:
        stored = _mentioning(journal, [c for own in new_claims.values() for c in own], contracts)
    except Damaged:  # which is no reason to refuse this append
        yield _UNCHECKED
        return
    all_claims |= {history.id: claims(Contract(history.view()), history) for history in stored}
    warnings = []
    for name, ours in new_claims.items():
        others = {holder: theirs for holder, theirs in all_claims.items() if holder != name}
        flagged = [
            clash
            for clash in clashes(ours, others)
            # Where this append makes both claims, the warning is about the second.
            if clash.ours.gives_way_to(clash.theirs)
            or clash.theirs not in new_claims.get(clash.holder, ())
        ]
        for finding in clash_findings(contracts[name], flagged, name_holders=True):
            warnings.append(f"{name}: {finding.ref} [{finding.clause}]: {finding.message}")
    yield from warnings[:ADDITIONS_NAMED]
    if more := len(warnings[ADDITIONS_NAMED:]):
        yield f"{more:,} more events name points that are held. `ncess status` lists them."


def _mentioning(journal: Journal, wanted: Sequence[Claim], but: Collection[str]) -> list[History]:
    return contracts_mentioning(journal, {point for claim in wanted for point in claim.points}, but)


def contracts_mentioning(
    journal: Journal, points: Collection[str], but: Collection[str]
) -> list[History]:
    """Load the stored contracts that have ever named one of these points."""
    if not points:
        return []
    names = journal.mentioning(points, ContractExecuted, ConnectionPointsChanged) - {*but}
    histories = (journal.load(name) for name in sorted(names))
    return [history for history in histories if isinstance(history.opening, ContractExecuted)]
