"""Appending: decide against the histories as they stand, store all or nothing, say what changed."""

import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from ncess.commands.receipts import Effect
from ncess.intake.events import Draft
from ncess.logs import log
from ncess.queries.admit import admit, login_name
from ncess.results import Receipt
from ncess.store.journal import Conflict, Journal, WallClock
from ncess_domain.admission import Admission
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Proposal
from ncess_domain.history.records import History
from ncess_domain.meter import Blocks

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
    return Plan(admit(journal, now, files, unread))


def plan_proposals(history: History, now: datetime, proposals: Iterable[Proposal]) -> Admission:
    admission = Admission(history, now, login_name())
    admission.consider(proposals)
    admission.check()
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission
