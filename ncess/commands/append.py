"""Appending: decide against the histories as they stand, store all or nothing, say what changed."""

import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from ncess.commands.admit import admit, login_name
from ncess.commands.receipts import Effects, effects_of, recorded_events, unknown_effects_warning
from ncess.intake.attachments import AttachedFiles
from ncess.intake.events import Draft
from ncess.logs import log
from ncess.queries.added_points import held_elsewhere
from ncess.results import FileLayout, Receipt, RecordedEvent
from ncess.store.clock import StoreClock
from ncess.store.journal import Conflict, Journal
from ncess_domain.admission import Admission
from ncess_domain.faults import Damaged, Fault, Refusal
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
    opened: Blocks | None = None  # the store's blocks and these, if deciding has read some
    layouts: Sequence[FileLayout] = ()


def carry_out(
    journal: Journal, clock: StoreClock, decide: Callable[[], Plan], dry_run: bool
) -> Receipt:
    """Decide and store. If another writer gets in first, decide again on what it stored.

    The commit comes last, so that whatever fails or is interrupted has stored nothing.
    """
    doubts = clock.check_before_writing()
    give_up, pause = time.monotonic() + PATIENCE_SECONDS, 0.01
    while True:
        plan = decide()
        receipt = _receipt(journal, replace(plan, warnings=[*doubts, *plan.warnings]), clock())
        grown = [each.result for each in plan.admissions if each.admitted]
        try:
            stored = journal.append(grown, plan.blocks, clock) if grown and not dry_run else []
            heads = {history.id: history.records[-1].hash for history in stored}
            return replace(receipt, dry_run=dry_run, heads=heads)
        except Conflict:
            log("another writer came first", pause=pause)
            if time.monotonic() > give_up:
                problem = "Other writers kept changing the contract. Nothing was stored."
                raise Refusal(Fault(problem, "Try again.")) from None
            time.sleep(random.uniform(0, pause))
            pause = min(2 * pause, 1)


def _receipt(journal: Journal, plan: Plan, now: datetime) -> Receipt:
    """Work out what the plan would do."""
    blocks = plan.opened or Blocks(lambda digest: plan.blocks.get(digest) or journal.block(digest))
    recorded, effects, effects_unknown = list[RecordedEvent](), list[Effects](), list[str]()
    warnings = [*plan.warnings, *(str(w) for each in plan.admissions for w in each.warnings)]
    for admission in plan.admissions:
        if not admission.admitted:
            continue
        before, after = admission.history, admission.result
        recorded += recorded_events(before, after, now)
        try:
            effects.append(effects_of(before, after, blocks, now))
        except Damaged:
            raise
        except Exception as error:  # the events are valid, so no projection may keep them out
            log("effects not worked out", contract=after.id, exc_info=True)
            effects_unknown.append(after.id)
            warnings.append(unknown_effects_warning(after.id, error))
    return Receipt(
        dry_run=True,
        recorded=recorded,
        skipped=sum(each.skipped for each in plan.admissions),
        warnings=warnings,
        flags=[row for effect in effects for row in effect.flags],
        status_changes=[row for effect in effects for row in effect.status_changes],
        readings=plan.readings,
        layouts=plan.layouts,
        costs=[row for effect in effects for row in effect.costs],
        dates_moved=[row for effect in effects for row in effect.dates_moved],
        starts=[row for effect in effects for row in effect.starts],
        call_costs=[row for effect in effects for row in effect.call_costs],
        unstarted=[row for effect in effects for row in effect.unstarted],
        effects_unknown=effects_unknown,
    )


def plan_events(
    journal: Journal, now: datetime, files: Sequence[Sequence[Draft]], unread: Iterable[Fault] = ()
) -> Plan:
    attached = AttachedFiles(getattr(journal.location, "path", None), journal.has_block)
    admissions = admit(journal, now, files, unread, attached=attached)
    # The files of an event that is skipped aren't kept.
    named = (file for each in admissions for new in each.admitted for file in new.event.attached)
    kept = {file.digest: data for file in named if (data := attached.contents.get(file.digest))}
    return Plan(admissions, kept, held_elsewhere(journal, admissions))


def plan_proposals(history: History, now: datetime, proposals: Iterable[Proposal]) -> Admission:
    admission = Admission(history, now, login_name())
    admission.consider(proposals)
    admission.check()
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission
