"""`ncess reconcile` against the team's own register: a spreadsheet or other file of its events.

People edit, delete and add rows after a register has been appended. This module reads the register
into `Draft`s (unparsed rows) and parses them, and `register_rows` proposes the Mends that would
make the store agree: corrections, retractions and new events. The mends are checked as an append
would check them, but aren't stored. The report then compares "ours", the stored history, with
"theirs", the same history with the mends, and prices each difference. With `--adopt`, the mends are
also written to a "draft file" for the user to append. The as-at is the time that the report looks
from.

A layout says how to read the register, and may leave out some rows, such as cancelled ones. A row's
`target` is the stored event that it corrects or retracts, and is None for an ordinary row. A ref is
a name that a user gave an event. A `Viewpoint` is one stored history, as seen at the as-at.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ncess.commands.advice import COMMAND_LINE_ADVICE
from ncess.commands.append import admit_proposals
from ncess.intake.attachments import path_from_new_folder
from ncess.intake.draft_event import NO_CONTRACT, Draft
from ncess.intake.event_types import type_if_known
from ncess.intake.events import propose_or_amend, read_drafts
from ncess.intake.folders import leads_outside
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.text import FilePath, file_name
from ncess.queries.next_step import spell_command
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.workflows.adoption import check_adoption_path
from ncess.workflows.drafted import DraftFile
from ncess.workflows.reconcile import Difference, Reconciliation
from ncess_domain.admission import Admission
from ncess_domain.admission.repeats import changed_fields
from ncess_domain.events.base import Event, Import
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, NotFound, Refusal, has_too_many_faults, suggest
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import History, LatestVersions
from ncess_domain.history.view import replay_order
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import ComparedSeries
from projections.reconciliation.register_rows import Mend, find_mends

# Something to append: a Proposal is a whole event, and an Amendment only a stored event's changes.
Change = Proposal | Amendment


def reconcile_register(
    ours: Viewpoint,
    path: FilePath,
    layout: RegisterLayout,
    their_name: str | None,
    scope: Scope,
    now: datetime,
    adopt: DraftFile | None = None,
) -> Report:
    """List and price the rows that were edited, deleted or added, and draft them if asked to.

    `their_name` is the contract's name in the register, if that isn't its name in the store.
    """
    if adopt:
        check_adoption_path(adopt.path)
    contract = their_name or ours.history.id
    drafts = _drafts_of_contract(contract, read_drafts(path, layout), file_name(path))
    rows = _without_bookkeeping(_typed_rows(drafts, ours), ours.history)
    listed_types = _listed_types(drafts, rows)

    register_name = Path(file_name(path)).name
    # COMMAND_LINE_ADVICE supplies the commands that a refusal suggests.
    all_mends = find_mends(ours.history, rows, listed_types, register_name, COMMAND_LINE_ADVICE)
    # `first_at` is the earliest date of the stored event or of its replacement.
    mends = [mend for mend in all_mends if mend.first_at <= ours.view.as_at]
    changes = _changes_to_append(mends, rows)
    # Validate the changes as an append would. `result` is the history with them added.
    admission = admit_proposals(ours.history, now, map(_without_attachments, changes))
    mended_history = admission.result
    comparison = _RegisterReconciliation(ours, mended_history, mends, listed_types, scope, now)
    report = comparison.report("the file")

    warnings = list(report.warnings)
    for draft in drafts:
        warnings += map(str, draft.warnings)
    if later_count := len(all_mends) - len(mends):
        warnings.append(
            f"{counted(later_count, 'difference')} dated after the as-at can't be listed or "
            "drafted. Give a later --as-at."
        )
    if adopt:
        warnings.append(_write_changes(changes, admission, ours, Path(path).parent, adopt))
    return replace(report, warnings=warnings)


def _drafts_of_contract(contract: str, drafts: Sequence[Draft], file: str) -> list[Draft]:
    """Return one contract's drafts. Refuse if it has none, or if any event names no contract."""
    unnamed = [draft for draft in drafts if not draft.contract and not draft.is_left_out]
    if unnamed:
        raise Refusal(*(draft.source.locate(NO_CONTRACT) for draft in unnamed))
    if own_drafts := [draft for draft in drafts if draft.contract == contract]:
        return own_drafts
    names = sorted({draft.contract for draft in drafts if draft.contract})
    remedy = f"If it has another name there, give --their-name. {suggest(contract, names)}"
    raise NotFound(Fault(f"It has no event of {contract} to compare.", remedy, file))


def _typed_rows(drafts: Sequence[Draft], ours: Viewpoint) -> list[Change]:
    """Parse the rows that the layout doesn't leave out, or refuse with their faults.

    A doubt is an open question about what a row means. An append lets a doubt pass if the row is
    stored already. Here every doubt is a fault, because the differences depend on the answer.
    """
    rows = []
    faults: dict[Fault, None] = {}  # an ordered set, since many rows may share a doubt
    for draft in drafts:
        if has_too_many_faults(faults):
            break
        faults |= dict.fromkeys(draft.doubts)
        if draft.is_left_out:
            continue
        try:
            rows.append(propose_or_amend(draft, ours.market))
        except Refusal as refusal:
            faults |= dict.fromkeys(refusal.faults)
    if faults:
        raise Refusal(*faults)
    return rows


def _without_bookkeeping(rows: Sequence[Change], history: History) -> list[Change]:
    """Drop each row of the team's own bookkeeping, and each row that corrects or retracts any."""
    versions = history.amendments
    bookkeeping_names: set[object] = {
        alias
        for alias, name in versions.aliases.items()
        if name in versions.latest and versions.latest[name].event.is_bookkeeping
    }
    kept_rows = []
    for row in rows:
        is_bookkeeping = isinstance(row, Proposal) and row.type.is_bookkeeping
        if not is_bookkeeping and row.target not in bookkeeping_names:
            kept_rows.append(row)
        elif isinstance(row, Proposal) and row.given.get("ref"):
            bookkeeping_names.add(row.given["ref"])  # a later row may name it
    return kept_rows


def _listed_types(drafts: Sequence[Draft], rows: Sequence[Change]) -> set[type[Event]]:
    """Return the event types that the register lists, even in rows that its layout leaves out.

    Only a stored event of one of these types can be taken to have been deleted from the register.
    """
    types = {row.type for row in rows if isinstance(row, Proposal) and not row.target}
    for draft in drafts:
        event_type = type_if_known(draft.fields["type"]) if draft.is_left_out else None
        if event_type and not event_type.is_bookkeeping:
            types.add(event_type)
    return types


def _changes_to_append(mends: Sequence[Mend], rows: Sequence[Change]) -> list[Change]:
    """List the mends, their lookalike rows, and the corrections written in the register itself.

    A lookalike is an unchanged row that resembles a new event. Appending the two together shows
    that the new event is a second one, and not an edited copy.
    """
    lookalikes = {}  # by fingerprint, so that each is listed once
    for mend in mends:
        for row in mend.lookalike_rows:
            lookalikes[row.fingerprint()] = row
    own_corrections = [row for row in rows if row.target]
    return [*(mend.proposal for mend in mends), *lookalikes.values(), *own_corrections]


def _without_attachments(change: Change) -> Change:
    """Drop a change's attachments, so that it can be checked without opening those files."""
    if isinstance(change, Amendment):
        # An amendment's fields are parsed later, so `then` queues this step to follow that.
        return change.then(lambda proposal: proposal.attaching(()))
    return change.attaching(())


class _RegisterReconciliation(Reconciliation):
    """This compares our history with the same history as the register would have it.

    An event has the same name on both sides, so pairing them needs no guesswork.
    """

    def __init__(
        self,
        ours: Viewpoint,
        mended: History,
        mends: Sequence[Mend],
        listed_types: set[type[Event]],
        scope: Scope,
        now: datetime,
    ) -> None:
        # A register has no meter readings, so both sides use ours, which are `ours.blocks`.
        super().__init__(ours, mended, ours.blocks, scope, now)
        self._mended_fields = {mend.stored.name: mend.fields for mend in mends if mend.stored}
        self._listed_types = listed_types

    @cached_property
    def pairs(self) -> Sequence[Pair]:
        """Pair our version of each event with theirs, in time order. A missing side is None."""
        unpaired = {entry.name: entry for entry in self.theirs.view.entries}
        pairs = []
        for ours in self.ours.view.entries:
            theirs = unpaired.pop(ours.name, None)
            if theirs and isinstance(ours.event, Import):
                continue  # a register can retract an import of readings, but can't differ from one
            fields: Sequence[str] = ()
            if theirs and theirs.version != ours.version:  # the mended history has corrected it
                # A mend lists the fields that it changes. A correction written in the register
                # itself has no mend, so find its fields by comparing the two events.
                mended_fields = self._mended_fields.get(ours.name)
                fields = mended_fields or changed_fields(theirs.event, ours.event)
            # `adopted` is their event under our names. Here the two sides' names are the same.
            pairs.append(Pair(ours, theirs, adopted=theirs, fields=tuple(fields)))
        pairs += [Pair(None, theirs, adopted=theirs) for theirs in unpaired.values()]
        return sorted(pairs, key=lambda pair: replay_order(pair.either))

    @cached_property
    def series(self) -> Sequence[ComparedSeries]:
        """Return no readings to compare, because a register has none."""
        return ()

    def _agreed(self) -> int:
        """Count the events on which the sides agree, of the types that the register lists."""
        listed = (pair for pair in self.pairs if type(pair.either.event) in self._listed_types)
        return sum(pair.agreed for pair in listed)

    def _their_chain_summary(self) -> Mapping[str, object]:
        """Leave blank the summary's figures about their hash chain, because a file has none."""
        return dict.fromkeys(("same_chain", "their_version", "their_head"))

    def _describe_event(self, pair: Pair, their_label: str) -> Difference:
        """Describe a difference, naming their event only by its ref, as a file has no versions."""
        row = super()._describe_event(pair, their_label)
        return row._replace(theirs=pair.theirs.event.ref if pair.theirs else None)


def _write_changes(
    changes: Sequence[Change],
    admission: Admission,
    ours: Viewpoint,
    register_folder: Path,
    draft_file: DraftFile,
) -> str:
    """Write the changes to the draft file, and return a sentence that says what to do next.

    The file is written even if it is empty, so that an earlier draft can't be appended by mistake.
    """
    path = draft_file.path
    events = []
    if admission.admitted:  # at least one change is new to the store
        for fields in _as_written_events(changes, admission.result, ours):
            if attachments := fields.get("attachments"):
                fields["attachments"] = [
                    _path_from_draft(attachment, register_folder, path)
                    for attachment in attachments
                ]
            events.append({"contract": ours.history.id, **fields})
    draft_file.write(events)
    if not events:
        return f"There is nothing to adopt, so {path} is empty."
    next_step = spell_command("append", path)
    return f"To make the store agree with the file, check what was written, and run: {next_step}"


def _path_from_draft(attachment: str, register_folder: Path, draft_path: Path) -> str:
    """Return an attachment's path from the draft file's folder. Refuse one outside it."""
    path = path_from_new_folder(attachment, register_folder, draft_path.parent)
    if leads_outside(draft_path.parent / path, draft_path.parent):
        problem = (
            f"The register attaches {file_name(attachment)}, and a draft can attach only files in "
            "its own folder. No draft was written."
        )
        remedy = f"Save the draft beside the register, as {register_folder / draft_path.name}."
        raise Refusal(Fault(problem, remedy, field="--adopt"))
    return path


def _as_written_events(
    changes: Sequence[Change], mended: History, ours: Viewpoint
) -> Iterator[dict[str, Any]]:
    """Yield each change as an event file has it, except corrections that are stored already.

    Only the fields that the row gave (`given`) are written. The stored event then has the row's
    fingerprint (the hash of its facts), so that appending the register later recognises the row as
    a duplicate, and skips it.
    """
    versions = LatestVersions(mended.records)
    stored_fingerprints = {record.fingerprint for record in ours.history.records}
    for change in changes:
        if isinstance(change, Amendment):
            # The row may name its target by any ref or version. Find that event's latest record.
            target_name = versions.aliases[change.target]
            target = versions.latest[target_name]
            # Parse the changed fields, now that the event's type is known.
            proposal = change.changes(type(target.event), ours.market)
            if proposal.fingerprint_amending(target.name, change.clears) in stored_fingerprints:
                continue
            # `clears` names the fields that the amendment empties.
            clears = {"clears": list(change.clears)} if change.clears else {}
            yield {"amends": change.target, **clears, **to_jsonable_python(proposal.given)}
        elif not change.target or change.fingerprint() not in stored_fingerprints:
            yield {"type": change.type.__name__, **to_jsonable_python(change.given)}
