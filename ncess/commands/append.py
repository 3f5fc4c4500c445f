"""The second half of the write path: working out the receipt, and storing all or nothing.

Every append and import makes a `Plan`, and gives it to `carry_out`. A plan has one Admission for
each contract. It holds the contract's stored `history`, the new events that passed validation
(`admitted`), a count of duplicates (`skipped`), and the history with the new events (`result`).
The receipt tells the user what was recorded, and its effects on the contract's reports.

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
    # Workings are a cache of decoded meter readings and of results calculated from them. An import
    # passes on the cache that it filled while planning, so that its receipt can reuse it.
    workings: Workings | None = None
    layouts: Sequence[FileLayout] = ()  # how an import read each of its files


def plan_events(
    journal: Journal,
    now: datetime,
    files: Sequence[Sequence[Draft]],
    reading_faults: Iterable[Fault] = (),
) -> Plan:
    """Plan to append each file's events with their attachments, or refuse with all the faults.

    A draft is an event as parsed, not yet validated. `reading_faults` are the errors from any
    files that couldn't be read, which are reported together with the faults in the drafts.
    """
    # The path is used to notice an attachment that is the store's own file. A server has no path.
    store_path = getattr(journal.location, "path", None)
    attached_files = AttachedFiles(store_path, journal.has_block)
    admissions = admit(journal, now, files, reading_faults, attached_files=attached_files)
    # Two contracts shouldn't hold the same connection point (metered site) at the same time.
    overlap_warnings = shared_point_warnings(journal, admissions)
    return Plan(
        admissions,
        blocks=attached_files.contents_to_store(admissions),
        warnings=overlap_warnings,
    )


def admit_proposals(
    history: History, now: datetime, proposals: Iterable[Proposal | Amendment]
) -> Admission:
    """Validate events that need no parsing, such as an import's, or refuse with their faults.

    A Proposal is a new event. An Amendment corrects or voids an earlier event.
    """
    admission = start_admission(history, now)
    run_admission(admission, files=[proposals])
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission


def carry_out(
    journal: Journal,
    clock: StoreClock,
    make_plan: Callable[[], Plan],
    dry_run: bool,
    *,
    with_effects: bool = True,
) -> Receipt:
    """Make a plan, store it unless this is a dry run, and return its receipt.

    The receipt is worked out first, as for a dry run, and the commit comes last. So a command that
    fails or is interrupted has stored nothing. After a conflict with another writer, the plan is
    made again, and after PATIENCE_SECONDS of conflicts the command is refused.

    Without `with_effects`, the receipt has no flags, costs or dates, which saves two replays.
    """
    clock_warnings = clock.check_before_writing()
    deadline = time.monotonic() + PATIENCE_SECONDS
    pause = _FIRST_PAUSE_SECONDS
    while True:
        plan = make_plan()
        plan = replace(plan, warnings=[*clock_warnings, *plan.warnings])
        receipt = _dry_run_receipt(journal, plan, clock(), with_effects)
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
        # The cache was reading the import's new blocks from memory. They are in the store now, and
        # the journal won't reuse a cache that still lists unstored blocks.
        plan.workings.reader.unstored = {}
    return {history.id: history.records[-1].hash for history in stored_histories}


def _dry_run_receipt(journal: Journal, plan: Plan, now: datetime, with_effects: bool) -> Receipt:
    """Return the receipt that says what a plan would record, and what that would change.

    If a contract's effects can't be worked out, the receipt has a warning in their place.
    """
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
        if not with_effects:
            continue
        try:
            workings = plan.workings or journal.workings(before)
            effects.extend(effects_of(before, after, workings, now))
        except Damaged:  # the store itself is corrupt, which does stop the write
            raise
        except Exception as error:  # a bug in a report mustn't stop valid events being stored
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
        attention=effects.attention,
        effects_unknown=contracts_with_unknown_effects,
    )
