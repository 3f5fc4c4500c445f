"""Our record of a contract against the team's own register or event file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from ncess.commands.admit import login_name
from ncess.intake.attachments import rebased
from ncess.intake.event_types import type_if_known
from ncess.intake.events import Draft, propose_or_amend, read_drafts
from ncess.intake.folders import leads_outside
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.text import FilePath, file_name
from ncess.queries.next_step import command
from ncess.queries.viewpoint import Viewpoint
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.workflows.adoption import check_adoption_path
from ncess.workflows.drafted import DraftFile
from ncess.workflows.reconcile import Difference, Reconciliation
from ncess_domain.admission import Admission
from ncess_domain.events.base import Event, Import
from ncess_domain.exact import counted
from ncess_domain.faults import Fault, NotFound, Refusal, are_too_many, suggest
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import Amendments, History
from ncess_domain.repeats import changed_fields
from projections.reconciliation.pairing import Pair
from projections.reconciliation.readings import ComparedSeries
from projections.reconciliation.register_rows import Mend, mends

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
    """List and price the rows that were edited, deleted or added, and draft them if asked to."""
    if adopt:
        check_adoption_path(adopt.path)
    drafts = _drafts_for(their_name or ours.history.id, read_drafts(path, layout), file_name(path))
    rows = _typed(drafts, ours)
    kinds = {row.type for row in rows if isinstance(row, Proposal) and not row.target}
    left_out = (type_if_known(draft.fields["type"]) for draft in drafts if draft.is_left_out)
    kinds.update(filter(None, left_out))

    every_mend = mends(ours.history, rows, kinds, Path(file_name(path)).name)
    in_view = [mend for mend in every_mend if mend.first_at <= ours.view.as_at]
    changes = _changes(in_view, rows)
    admission = _admitted(ours.history, changes, now)
    report = _AgainstRegister(ours, admission.result, in_view, kinds, scope, now).report("the file")

    warnings = [str(warning) for draft in drafts for warning in draft.warnings]
    if later := len(every_mend) - len(in_view):
        warnings.append(
            f"{counted(later, 'difference')} dated after the as-at can't be listed or drafted. "
            "Give a later --as-at."
        )
    if adopt:
        warnings.append(_write_changes(changes, admission, ours, Path(path).parent, adopt))
    return replace(report, warnings=[*report.warnings, *warnings])


def _drafts_for(contract: str, drafts: Sequence[Draft], file: str) -> list[Draft]:
    unnamed = [draft for draft in drafts if not (draft.contract or draft.is_left_out)]
    if unnamed:
        fault = Fault("The event names no contract.", "Add one.", field="contract")
        raise Refusal(*(draft.source.locate(fault) for draft in unnamed))
    if own := [draft for draft in drafts if draft.contract == contract]:
        return own
    names = sorted({draft.contract for draft in drafts if draft.contract})
    remedy = f"If it has another name there, give --their-name. {suggest(contract, names)}"
    raise NotFound(Fault(f"It has no event of {contract} to compare.", remedy, file))


def _typed(drafts: Sequence[Draft], ours: Viewpoint) -> list[Change]:
    """Type the rows. Even a stored row's doubts refuse it, since the differences depend on them."""
    rows = []
    faults: dict[Fault, None] = {}  # each once, since many rows may share a doubt
    for draft in drafts:
        if are_too_many(faults):
            break
        faults |= dict.fromkeys(draft.doubts)
        try:
            if not draft.is_left_out:
                rows.append(propose_or_amend(draft, ours.market))
        except Refusal as refusal:
            faults |= dict.fromkeys(refusal.faults)
    if faults:
        raise Refusal(*faults)
    return rows


def _changes(mends: Sequence[Mend], rows: Sequence[Change]) -> list[Change]:
    """List what is to be appended: the mends, and then the register's own corrections."""
    beside = {row.fingerprint(): row for mend in mends for row in mend.beside}
    amending = [row for row in rows if row.target]
    return [*(mend.proposal for mend in mends), *beside.values(), *amending]


def _admitted(history: History, changes: Sequence[Change], now: datetime) -> Admission:
    """Check the changes as an append would, without opening the files that they attach."""

    def unattached(proposal: Proposal) -> Proposal:
        return proposal.attaching(())

    admission = Admission(history, now, login_name())
    admission.consider(
        change.then(unattached) if isinstance(change, Amendment) else unattached(change)
        for change in changes
    )
    admission.check()
    if admission.faults:
        raise Refusal(*admission.faults)
    return admission


class _AgainstRegister(Reconciliation):
    """Their record is ours with the register's changes, so its events pair by name."""

    def __init__(
        self,
        ours: Viewpoint,
        mended: History,
        mends: Sequence[Mend],
        kinds: set[type[Event]],
        scope: Scope,
        now: datetime,
    ) -> None:
        super().__init__(ours, mended, ours.blocks, scope, now)
        self._fields = {mend.stored.name: mend.fields for mend in mends if mend.stored}
        self._kinds = kinds

    @cached_property
    def pairs(self) -> Sequence[Pair]:
        theirs = {entry.name: entry for entry in self.theirs.view.entries}
        pairs = []
        for entry in self.ours.view.entries:
            other = theirs.pop(entry.name, None)
            fields: Sequence[str] = ()
            if other and other.version != entry.version:
                fields = self._fields.get(entry.name) or changed_fields(other.event, entry.event)
            if not isinstance(entry.event, Import) or not other:
                pairs.append(Pair(entry, other, other, tuple(fields)))
        pairs += [Pair(None, entry, entry) for entry in theirs.values()]
        return sorted(pairs, key=lambda pair: pair.either[:2])

    @cached_property
    def series(self) -> Sequence[ComparedSeries]:
        return ()  # a register has no readings

    def _agreed(self) -> int:
        return sum(pair.agreed and type(pair.either.event) in self._kinds for pair in self.pairs)

    def _their_chain(self) -> Mapping[str, object]:
        return dict.fromkeys(("same_chain", "their_version", "their_head"))

    def _of_events(self, pair: Pair, other: str) -> Difference:
        """Describe a difference, naming their side only by a ref, as a file has no versions."""
        row = super()._of_events(pair, other)
        return row._replace(theirs=pair.theirs.event.ref if pair.theirs else None)


def _write_changes(
    changes: Sequence[Change], admission: Admission, ours: Viewpoint, folder: Path, draft: DraftFile
) -> str:
    """Write the draft, even if it is empty, so that an earlier one can't be appended by mistake."""
    events, path = [], draft.path
    for fields in _written(changes, admission.result, ours) if admission.admitted else ():
        if paths := fields.get("attachments"):
            fields["attachments"] = [_as_drafted(text, folder, path) for text in paths]
        events.append({"contract": ours.history.id, **fields})
    draft.write(events)
    if not events:
        return f"There is nothing to adopt, so {path} is empty."
    step = command("append", path)
    return f"To make the store agree with the file, check what was written, and run: {step}"


def _as_drafted(attachment: str, folder: Path, draft: Path) -> str:
    """Return an attachment's path from the draft's folder, which `append` won't let it leave."""
    text = rebased(attachment, folder, draft.parent)
    if leads_outside(draft.parent / text, draft.parent):
        problem = (
            f"The register attaches {file_name(attachment)}, and a draft can attach only files in "
            "its own folder. No draft was written."
        )
        remedy = f"Save the draft beside the register, as {folder / draft.name}."
        raise Refusal(Fault(problem, remedy, field="--adopt"))
    return text


def _written(
    changes: Sequence[Change], mended: History, ours: Viewpoint
) -> Iterator[dict[str, Any]]:
    """Yield each change as an event file has it, so that its fingerprint is that of its row."""
    amendments = Amendments(mended.records)
    stored = {record.fingerprint for record in ours.history.records}
    for change in changes:
        if isinstance(change, Amendment):
            target = amendments.latest[amendments.aliases[change.target]]
            proposal = change.changes(type(target.event), ours.market)
            if proposal.fingerprint_amending(target.name, change.clears) in stored:
                continue
            clears = {"clears": [*change.clears]} if change.clears else {}
            yield {"amends": change.target, **clears, **to_jsonable_python(proposal.given)}
        elif not (change.target and change.fingerprint() in stored):
            yield {"type": change.type.__name__, **to_jsonable_python(change.given)}
