"""The second half of the write path: working out the receipt, and storing all or nothing.

Every append and import makes a `Plan`, and gives it to `carry_out`. A plan has one Admission for
each contract, which is the checked decision on the events to be added to that contract's history.
The journal is the store. A block is the bytes of an attachment or of some meter readings, which
the journal keeps under their digest (hash).

Nothing is locked while a plan is made. If another writer changes one of its contracts meanwhile,
the journal raises Conflict, and the plan is made again.
"""

import random
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from ncess.commands.admit import admit, run_admission, start_admission
from ncess.commands.receipts import Effects, effects_of, recorded_events, unknown_effects_warning
from ncess.intake.attachments import AttachedFiles
from ncess.intake.draft_event import Draft
from ncess.logs import log
from ncess.queries.shared_points import shared_point_warnings
from ncess.results import FileLayout, Receipt, RecordedEvent
from ncess.store.clock import StoreClock
from ncess.store.journal import Conflict, Journal
from ncess.store.memory import Workings
from ncess_domain.admission import Admission
from ncess_domain.faults import Damaged, Fault, Refusal
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import History

PATIENCE_SECONDS = 300  # how long to keep trying while other writers get in first
# The wait between tries is random, so that writers fall out of step. Its limit doubles each time.
_FIRST_PAUSE_SECONDS = 0.01
_LONGEST_PAUSE_SECONDS = 1


@dataclass
class Plan:
    """A Plan holds what is to be stored, as decided against the histories when they were loaded."""

    admissions: Sequence[Admission]
    blocks: Mapping[str, bytes] = field(default_factory=dict)  # the new blocks, by digest
    warnings: Sequence[str] = ()  # besides those of the admissions
    readings: Mapping[str, int] = field(default_factory=dict)  # an import's counts, such as "new"
    # An import has decoded some readings already, old and new, and its receipt uses them again.
    workings: Workings | None = None
    layouts: Sequence[FileLayout] = ()  # how an import read each of its files


def plan_events(
    journal: Journal,
    now: datetime,
    files: Sequence[Sequence[Draft]],
    reading_faults: Iterable[Fault] = (),
) -> Plan:
    """Plan to append each file's events with their attachments, or refuse with all the faults."""
    store_path = getattr(journal.location, "path", None)  # a database server has none
    attached_files = AttachedFiles(store_path, journal.has_block)
    admissions = admit(journal, now, files, reading_faults, attached_files=attached_files)
    return Plan(
        admissions,
        blocks=attached_files.contents_to_store(admissions),
        warnings=shared_point_warnings(journal, admissions),  # of sites in two contracts
    )


def admit_proposals(
    history: History, now: datetime, proposals: Iterable[Proposal | Amendment]
) -> Admission:
    """Admit events that are typed already, such as an import's, or refuse with their faults."""
    admission = start_admission(history, now)
    run_admission(admission, files=[proposals])
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission


def carry_out(
    journal: Journal, clock: StoreClock, make_plan: Callable[[], Plan], dry_run: bool
) -> Receipt:
    """Make a plan, store it unless this is a dry run, and return its receipt.

    The commit comes last, so that whatever fails or is interrupted has stored nothing.
    """
    clock_warnings = clock.check_before_writing()
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = _FIRST_PAUSE_SECONDS
    while True:
        plan = make_plan()
        plan = replace(plan, warnings=[*clock_warnings, *plan.warnings])
        receipt = _dry_run_receipt(journal, plan, clock())
        try:
            heads = {} if dry_run else _store(journal, plan, clock)
            return replace(receipt, dry_run=dry_run, heads=heads)
        except Conflict:
            log("another writer came first", pause=pause)
            if time.monotonic() > deadline:
                problem = "Other writers kept changing the contract. Nothing was stored."
                raise Refusal(Fault(problem, "Try again.")) from None
            time.sleep(random.uniform(0, pause))
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)


def _store(journal: Journal, plan: Plan, clock: StoreClock) -> dict[str, str]:
    """Commit a plan, and return the hash of the last record of each contract that it adds to."""
    histories = [admission.result for admission in plan.admissions if admission.admitted]
    if not histories:
        return {}
    stored_histories = journal.append(histories, plan.blocks, clock)
    if plan.workings:
        plan.workings.reader.unstored = {}
    return {history.id: history.records[-1].hash for history in stored_histories}


def _dry_run_receipt(journal: Journal, plan: Plan, now: datetime) -> Receipt:
    """Return the receipt that says what a plan would record, and what that would change."""
    warnings = list(plan.warnings)
    for admission in plan.admissions:
        warnings += map(str, admission.warnings)

    recorded: list[RecordedEvent] = []
    effects = Effects()
    contracts_with_unknown_effects = []
    for admission in plan.admissions:
        if not admission.admitted:
            continue
        before = admission.history
        after = admission.result
        recorded += recorded_events(before, after, now)
        try:
            workings = plan.workings or journal.workings(before)
            effects.extend(effects_of(before, after, workings, now))
        except Damaged:
            raise
        except Exception as error:  # the events are valid, so no failing report may keep them out
            log("effects not worked out", contract=after.id, exc_info=True)
            contracts_with_unknown_effects.append(after.id)
            warnings.append(unknown_effects_warning(after.id, error))

    return Receipt(
        dry_run=True,
        recorded=recorded,
        skipped=sum(admission.skipped for admission in plan.admissions),
        warnings=warnings,
        flags=effects.flags,
        status_changes=effects.status_changes,
        readings=plan.readings,
        layouts=plan.layouts,
        costs=effects.costs,
        dates_moved=effects.dates_moved,
        starts=effects.starts,
        call_costs=effects.call_costs,
        unstarted=effects.unstarted,
        effects_unknown=contracts_with_unknown_effects,
    )
