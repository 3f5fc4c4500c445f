"""Finds connection points that two contracts hold at once, by searching the whole store.

The `findings` report calls `with_shared_points`, and an append calls `shared_point_warnings` for
its warnings. A connection point is a metered site. A "claim" is some points that one event gave a
contract for a time, and a "clash" is an overlap between the claims of two contracts.

A claim that "gives way" is blamed for the clash. Points added after signing always give way. Any
other claim gives way if its event is dated later than the other claim's, or was stored later, or
ties on both. So one or both claims of every clash are blamed.

A `History` is one contract's stored events, and the `Journal` holds every history. A history's
`opening` is its first event, which for a contract is the signing. A finding is a note that
something happened which shouldn't have.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from ncess.logs import log
from ncess.reports.exact_values import ExactRows
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Damaged
from ncess_domain.history.records import History
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag
from projections.portfolio.clashes import (
    Claim,
    Clash,
    change_times,
    claims,
    claims_beyond,
    clash_findings,
    clashes,
)

if TYPE_CHECKING:  # a report shouldn't wait for the rules of an append to be imported
    from ncess_domain.admission import Admission

MOST_WARNINGS = 10  # for one append, so that they don't bury the rest of its output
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
    """Return a contract's report of findings, with added rows for points that others hold too.

    `replay.contract` is the contract's state at the report's date. `scope` is the span of time
    that the report covers, and findings dated outside it are left out.
    """
    shared = _shared_point_findings(journal, history, replay.contract, known_at)
    rows: list[Sequence[Any]] = [tuple(row.values()) for row in findings.rows]
    # A finding is a named tuple, whose fields are the report's columns.
    rows += [finding for finding in shared if scope.covers(finding.at)]
    rows.sort(key=itemgetter(findings.columns.index("at")))
    return replace(
        findings, summary={"findings": len(rows)}, rows=ExactRows(findings.columns, rows)
    )


class RecentSharedPoints:
    """Finds one contract's findings about shared points, among its events after some moment."""

    def __init__(
        self,
        journal: Journal,
        history: History,
        contract: Contract,
        known_at: datetime | None,
        after: datetime,
    ) -> None:
        self._search = partial(_shared_point_findings, journal, history, contract, known_at)
        self._contract = contract
        self._after = after
        self.has_searched_the_store = False

    def __call__(self) -> Iterable[Finding]:
        """Return the findings, perhaps with older ones. Skip the search if there can be none."""
        # A finding is dated at the event behind a claim: the signing, or a change of the points or
        # of the dates. This quick test spares most contracts the search.
        contract = self._contract
        changes_of_dates = (step.entry for step in contract.dates)
        causes = (contract.opening, *contract.view.of(ConnectionPointsChanged), *changes_of_dates)
        if all(cause.at <= self._after for cause in causes):
            return ()
        self.has_searched_the_store = True
        return self._search()


def _shared_point_findings(
    journal: Journal, history: History, contract: Contract, known_at: datetime | None
) -> Findings:
    """Yield a finding for each claim of this contract that gives way to another contract's.

    The other contracts are seen at the same moment, and with only what was stored by `known_at`.
    If one of them is damaged, yield at most one finding, which says that the check wasn't made.
    """
    our_claims = claims(contract, history)
    try:
        other_histories = contracts_mentioning(journal, _points_of(our_claims), {history.id})
    except Damaged:
        # Report this only if our contract added points after signing. Otherwise one damaged
        # contract would put a finding on every contract in the store.
        for claim in our_claims:
            cause = claim.entry  # the recorded event that gave rise to the claim
            if isinstance(cause.event, ConnectionPointsChanged):
                yield flag(cause, contract.clause_of(cause), _UNCHECKED)
                break
        return
    their_claims = {
        other_history.id: _claims_as_at(other_history, contract.view.as_at, known_at)
        for other_history in other_histories
    }
    all_clashes = clashes(contract, our_claims, their_claims)
    flagged = [clash for clash in all_clashes if clash.ours.gives_way_to(clash.theirs)]
    yield from clash_findings(contract, flagged)


def _claims_as_at(history: History, as_at: datetime, known_at: datetime | None) -> list[Claim]:
    """Return a contract's claims at `as_at`. It has none if it wasn't yet stored, or signed."""
    if known_at:
        last_version_known = history.version_at(known_at)
        history = history.through(last_version_known)  # drops the events that were stored later
    if not history.records:
        return []
    view = history.view(as_at)
    return claims(Contract(view), history) if view.opening.at <= as_at else []


def shared_point_warnings(journal: Journal, admissions: Sequence["Admission"]) -> list[str]:
    """Return a warning for each overlap with another contract that an append brings about.

    An admission holds one contract's `history` from before the append, the events `admitted`, and
    the `result` with them added. If the check itself fails, return one warning that says so.
    """
    try:
        return list(_overlap_warnings(journal, admissions))
    except Exception as error:  # the events are valid, so a failed check mustn't block them
        log("points not checked", exc_info=True)
        return [
            "The connection points couldn't be checked against other contracts "
            f"({type(error).__name__}). `ncess status` lists those that are shared."
        ]


def _overlap_warnings(journal: Journal, admissions: Sequence["Admission"]) -> Iterator[str]:
    """Yield the first few warnings about the append's new claims, and then a count of the rest.

    If another contract is damaged, yield only a warning that the check wasn't made.
    """
    appended_to: dict[str, Contract] = {}
    all_claims: dict[str, list[Claim]] = {}
    new_claims: dict[str, list[Claim]] = {}
    for admission in admissions:
        history = admission.result
        # The store also has histories of facilities (plants whose capacity is tested).
        is_contract = isinstance(history.opening, ContractExecuted)
        if admission.admitted and is_contract:
            appended_to[history.id] = Contract(history.view())
            all_claims[history.id] = claims(appended_to[history.id], history)
            new_claims[history.id] = _not_held_before(
                appended_to[history.id], all_claims[history.id], admission.history
            )

    new_points = _points_of(chain.from_iterable(new_claims.values()))
    try:
        other_histories = contracts_mentioning(journal, new_points, appended_to)
    except Damaged:  # which is no reason to refuse this append
        yield _UNCHECKED
        return
    for history in other_histories:
        all_claims[history.id] = claims(Contract(history.view()), history)

    warnings = []
    for name, contract in appended_to.items():
        flagged = _new_clashes(name, contract, new_claims, all_claims)
        for finding in clash_findings(contract, flagged, name_holders=True):
            warnings.append(f"{name}: {finding.ref} [{finding.clause}]: {finding.message}")
    yield from warnings[:MOST_WARNINGS]
    if len(warnings) > MOST_WARNINGS:
        unlisted = len(warnings) - MOST_WARNINGS
        yield f"{unlisted:,} more events name points that are held. `ncess status` lists them."


def _not_held_before(after: Contract, claims_after: list[Claim], history: History) -> list[Claim]:
    """Return the parts of the claims that the contract didn't already hold before the append.

    `history` is from before the append. `claims_beyond` cuts each claim into parts, and keeps the
    parts that no old claim covers. It cuts at `change_times`, which are the times when points
    join or leave the contract.
    """
    if not history.records:
        return claims_after
    before = Contract(history.view())
    old_claims = claims(before, history)
    return list(claims_beyond(old_claims, change_times(before), claims_after, change_times(after)))


def _new_clashes(
    name: str,
    contract: Contract,
    new_claims: Mapping[str, list[Claim]],
    all_claims: Mapping[str, list[Claim]],
) -> list[Clash]:
    """Return the clashes of one contract's new claims that it should be warned about.

    Both mappings are keyed by contract name. A "new" claim is one that this append brings about.
    The other contract in a clash, its `holder`, has new claims only if it is in the append too.
    """
    their_claims = {holder: theirs for holder, theirs in all_claims.items() if holder != name}

    def has_old_claim(clash: Clash) -> bool:
        """Say whether the other contract's claim predates the append for any of the clash."""
        start = max(clash.ours.start, clash.theirs.start)
        end = min(clash.ours.end, clash.theirs.end)
        # Move `start` past each new part of their claim. Any time left over was held before. The
        # parts of one claim share a `grant` (the event that named the points), and are in order.
        for new in new_claims.get(clash.holder, ()):
            if new.grant is clash.theirs.grant and new.start <= start < new.end:
                start = new.end
        return start < end

    # A clash with an old claim always counts. If both claims are new, only the claim that gives
    # way gets the warning.
    return [
        clash
        for clash in clashes(contract, new_claims[name], their_claims)
        if clash.ours.gives_way_to(clash.theirs) or has_old_claim(clash)
    ]


def _points_of(some_claims: Iterable[Claim]) -> set[str]:
    return {point for claim in some_claims for point in claim.points}


def contracts_mentioning(
    journal: Journal, points: Collection[str], excluded: Collection[str]
) -> list[History]:
    """Load the stored contracts that have ever named one of these points, but not `excluded`."""
    if not points:
        return []
    names = journal.mentioning(points, ContractExecuted, ConnectionPointsChanged) - set(excluded)
    histories = (journal.load(name) for name in sorted(names))
    # Keep only the histories that are contracts, which are those that open with a signing.
    return [history for history in histories if isinstance(history.opening, ContractExecuted)]
