"""Appending: decide against the histories as they stand, store all or nothing, say what changed."""

import getpass
import random
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from ncess.commands.receipts import Effect
from ncess.intake.events import Draft, event_type, propose
from ncess.intake.spelling import Unreadable
from ncess.logs import log
from ncess.queries.viewpoint import market_of
from ncess.results import Receipt
from ncess.store.journal import Conflict, Journal, WallClock
from ncess_domain.admission import Admission
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, Opening
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks
from ncess_domain.openings import AGGREGATES

PATIENCE_SECONDS = 300  # for other writers to let this one in


@dataclass
class Plan:
    """What is to be stored, decided against the histories as they were loaded."""

    admissions: Sequence[Admission]
    blocks: Mapping[str, bytes] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    readings: Mapping[str, int] = field(default_factory=dict)


def carry_out(
    journal: Journal, clock: WallClock, decide: Callable[[], Plan], dry_run: bool
) -> Receipt:
    """Decide and store. If another writer gets in first, decide again on what it stored."""
    give_up, pause = time.monotonic() + PATIENCE_SECONDS, 0.01
    while True:
        plan = decide()
        grown = [each for each in plan.admissions if each.admitted]
        results = [each.result for each in grown]
        try:
            if grown and not dry_run:
                results = journal.append(results, plan.blocks, clock)
            break
        except Conflict:
            log("another writer came first", pause=pause)
            if time.monotonic() > give_up:
                problem = "Other writers kept changing the contract. Nothing was stored."
                raise Refusal(Fault(problem, "Try again.")) from None
            time.sleep(random.uniform(0, pause))
            pause = min(2 * pause, 1)

    blocks = Blocks(lambda digest: plan.blocks.get(digest) or journal.block(digest))
    effects = [
        Effect(each.history, result, blocks, clock())
        for each, result in zip(grown, results, strict=True)
    ]
    return Receipt(
        dry_run=dry_run,
        recorded=[row for effect in effects for row in effect.recorded()],
        skipped=sum(each.skipped for each in plan.admissions),
        warnings=[*plan.warnings, *(str(w) for each in plan.admissions for w in each.warnings)],
        flags=[row for effect in effects for row in effect.flags()],
        status_changes=[row for effect in effects for row in effect.status_changes()],
        heads={} if dry_run else {result.id: result.records[-1].hash for result in results},
        readings=plan.readings,
    )


def plan_events(
    journal: Journal, now: datetime, files: Sequence[Sequence[Draft]], unread: Iterable[Fault] = ()
) -> Plan:
    """Admit each file's events to their contracts, or refuse with every fault."""
    faults = [*unread]
    by_contract: dict[str, dict[int, list[Draft]]] = defaultdict(lambda: defaultdict(list))
    for number, drafts in enumerate(files):
        for draft in drafts:
            if draft.contract:
                by_contract[draft.contract][number].append(draft)
            else:
                fault = Fault("The event names no contract.", "Add one.", field="contract")
                faults.append(draft.source.locate(fault))
    admissions = []
    names = _Names(journal)
    for contract, drafts_by_file in by_contract.items():
        admission = Admission(journal.find(contract), now, login_name())
        faults += _admit(names, admission, [*drafts_by_file.values()])
        admissions.append(admission)
    if faults:
        given = dict.fromkeys(draft.source.file for drafts in files for draft in drafts)
        order = {file: number for number, file in enumerate(given)}
        raise Refusal(*sorted(faults, key=lambda f: (order.get(f.file, -1), f.line or 0)))
    return Plan(admissions)


def plan_proposals(history: History, now: datetime, proposals: Iterable[Proposal]) -> Admission:
    admission = Admission(history, now, login_name())
    admission.consider(proposals)
    admission.check()
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission


def login_name() -> str | None:
    try:
        return getpass.getuser()[:100] or None
    except (KeyError, OSError):  # a container's user may have no name
        return None


class _Names:
    """The store's contracts, so that a slip of the name doesn't open a second one."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._taken: dict[str, str] | None = None

    def fault(self, contract: str, opens: bool) -> Fault | None:
        if not opens:
            return self._journal.unknown(contract)
        if self._taken is None:
            self._taken = {name.casefold(): name for name in self._journal.contracts()}
        if (other := self._taken.setdefault(contract.casefold(), contract)) != contract:
            return Fault(f"{contract} differs from {other} only in case.", f"Write {other}.")
        return None


def _admit(names: _Names, admission: Admission, files: list[list[Draft]]) -> list[Fault]:
    history, faults = admission.history, list[Fault]()
    opening = None if history.records else next(filter(_opens, (d for f in files for d in f)), None)
    if not history.records and (fault := names.fault(history.id, opening is not None)):
        faults.append(files[0][0].source.locate(replace(fault, field="contract")))
    if opening:
        # It has to be version 1, wherever it was written.
        files = sorted(files, key=lambda drafts: not any(draft is opening for draft in drafts))
        files[0] = sorted(files[0], key=lambda draft: draft is not opening)

    market = market_of(history) if history.records else _market_named(opening)
    unread, proposed = set[str](), list[list[Proposal]]()
    for drafts in files:
        proposed.append([])
        for draft in drafts:
            its_market = _market_named(draft) if _opens(draft) else market
            try:
                proposed[-1].append(propose(draft, its_market))
            except Refusal as refusal:
                faults += refusal.faults
                unread.add(str(draft.fields.get("ref")))
                opening = None if draft is opening else opening
    if history.records or opening:
        for proposals in proposed:
            admission.consider(proposals, unread)
        admission.check()
    return faults + admission.faults


def _kind(draft: Draft) -> type[Event]:
    try:
        return event_type(draft.fields.get("type"))
    except Unreadable:
        return Event


def _opens(draft: Draft) -> bool:
    return issubclass(_kind(draft), Opening)


def _market_named(opening: Draft | None) -> Market:
    return AGGREGATES[_kind(opening)].market_of(opening.fields) if opening else WEM
