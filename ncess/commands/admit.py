"""The first half of the write path: from files to a decision on each event. It stores nothing.

A file is read into drafts, which are events as they were written. The drafts are sorted by
contract, and parsed into proposals, whose fields have their proper types. Then one `Admission` for
each contract checks its proposals against its history in the journal (the store). New events, meter
imports and hypothetical events all come through `run_admission`. Faults are gathered, so that one
refusal can list them all, but the work stops early if there are too many to list.

A contract's first event is its "opening", which holds its terms. A facility (a power station or
the like) has a history too, and is treated here as a contract. An `Amendment` is a correction that
gives only the fields that change. A layout says how to read a user's own spreadsheet, and may leave
out some rows, such as cancelled ones.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property, partial
from itertools import chain

from ncess.commands.advice import COMMAND_LINE_ADVICE
from ncess.commands.copies import StoredCopies
from ncess.intake.attachments import AttachedFiles
from ncess.intake.draft_event import NO_CONTRACT, Draft
from ncess.intake.event_types import type_if_known
from ncess.intake.events import propose_or_amend, read_drafts
from ncess.intake.model_fields import read_fields
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.text import FilePath
from ncess.queries.stored_forms import form_files_in_force
from ncess.queries.viewpoint import market_of
from ncess.store.journal import Journal
from ncess.store.user import recording_user
from ncess_domain.admission import Admission
from ncess_domain.admission.known_forms import KnownForms
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, Opening
from ncess_domain.events.terms import ContractExecuted, form_file_in
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal, has_too_many_faults
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import History
from ncess_domain.openings import AGGREGATES


def read_files(
    paths: Iterable[FilePath], layout: RegisterLayout | None = None
) -> tuple[list[list[Draft]], list[Fault]]:
    """Return the drafts of each file that can be read, and the faults of the other files."""
    files = []
    faults: list[Fault] = []
    for path in paths:
        try:
            files.append(read_drafts(path, layout))
        except Refusal as refusal:
            faults += refusal.faults
            if has_too_many_faults(faults):
                break
    return files, faults


def admit(
    journal: Journal,
    now: datetime,
    files: Sequence[Sequence[Draft]],
    reading_faults: Iterable[Fault] = (),
    find_history: Callable[[str], History] | None = None,
    attached_files: AttachedFiles | None = None,
) -> list[Admission]:
    """Return an Admission for each contract in the files, or refuse with all the faults.

    `reading_faults` are the faults from `read_files`. `find_history` gives the history to which a
    contract's new events are added; by default that is all its stored events. `attached_files`
    gathers the events' attachments; without it they are left out, and no attachment is opened.
    """
    find_history = find_history or journal.find
    faults = list(reading_faults)
    contract_names = _ContractNames(journal)
    known_forms = KnownForms(partial(form_files_in_force, journal))
    admissions = []
    for contract, drafts in _drafts_by_contract(files, faults).items():
        if has_too_many_faults(faults):
            break
        history = find_history(contract)
        admission = start_admission(history, now, known_forms)
        admissions.append(admission)
        # A left-out row may have been stored earlier. If so, the admission warns that it counts.
        for draft in drafts.left_out:
            admission.note_left_out(_event_type(draft), draft.source)
            admission.warnings += draft.warnings
        if drafts.by_file:
            contract_files = list(drafts.by_file.values())
            faults += _admit_drafts(admission, contract_files, contract_names, attached_files)
        else:  # every row was left out, but those warnings are still wanted
            run_admission(admission, files=[])
    if faults:
        raise _refusal_in_file_order(faults, files)
    return admissions


def start_admission(
    history: History, now: datetime, known_forms: KnownForms | None = None
) -> Admission:
    """Begin an append to a history, in the name of the user who is recording.

    The remedies in its faults will suggest commands to type, which `COMMAND_LINE_ADVICE` words.
    """
    return Admission(history, now, recording_user(), COMMAND_LINE_ADVICE, known_forms)


def run_admission(
    admission: Admission,
    files: Iterable[Iterable[Proposal | Amendment]],
    unreadable_refs: Collection[str] = (),
) -> None:
    """Have an Admission consider each file's proposals, and then check the whole history.

    `unreadable_refs` names the events that couldn't be parsed. An event that refers to one of them
    isn't blamed for that, so that one mistake is reported only once.
    """
    for proposals in files:
        admission.consider(proposals, unreadable_refs)
    admission.check()


@dataclass
class _ContractDrafts:
    """This holds the drafts that name one contract."""

    by_file: dict[int, list[Draft]] = field(default_factory=lambda: defaultdict(list))
    left_out: list[Draft] = field(default_factory=list)  # rows that a layout says don't count


def _drafts_by_contract(
    files: Sequence[Sequence[Draft]], faults: list[Fault]
) -> dict[str, _ContractDrafts]:
    """Group the drafts by contract, and add to `faults` for each event that names none."""
    by_contract: dict[str, _ContractDrafts] = defaultdict(_ContractDrafts)
    left_out = []
    for file_number, drafts in enumerate(files):
        for draft in drafts:
            if draft.is_left_out:
                left_out.append(draft)
            elif draft.contract:
                by_contract[draft.contract].by_file[file_number].append(draft)
            elif not has_too_many_faults(faults):
                faults.append(draft.source.locate(NO_CONTRACT))
    for draft in left_out:  # added last, so that these rows don't affect the contracts' order
        if draft.contract:
            by_contract[draft.contract].left_out.append(draft)
    return by_contract


def _refusal_in_file_order(faults: Sequence[Fault], files: Sequence[Sequence[Draft]]) -> Refusal:
    """Return a refusal that lists each fault once, by file and then by line."""
    file_names = dict.fromkeys(draft.source.file for draft in chain.from_iterable(files))
    position_of_file = {name: position for position, name in enumerate(file_names)}

    def file_and_line(fault: Fault) -> tuple[int, int]:
        # A file that couldn't be read has no drafts, and so no position. Its faults come first.
        return position_of_file.get(fault.file, -1), fault.line or 0

    # A fault in a whole file, such as an unclear order of day and month, recurs for each contract.
    distinct_faults = dict.fromkeys(faults)
    if has_too_many_faults(faults):  # so some events weren't looked at
        distinct_faults[MORE_FAULTS] = None  # a note that says so
    return Refusal(*sorted(distinct_faults, key=file_and_line))


class _ContractNames:
    """This checks names that the store lacks, so that a typing slip doesn't open a new contract."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal

    @cached_property
    def _by_casefold(self) -> dict[str, str]:
        return {name.casefold(): name for name in self._journal.contracts()}

    def fault_in_new_name(self, contract: str, *, has_opening: bool) -> Fault | None:
        """Return why a new contract can't have this name. If it can, reserve it and return None."""
        if not has_opening:
            return self._journal.unknown(contract)  # "The store has no contract named ..."
        existing = self._by_casefold.setdefault(contract.casefold(), contract)
        if existing != contract:
            return Fault(f"{contract} differs from {existing} only in case.", f"Write {existing}.")
        return None


def _admit_drafts(
    admission: Admission,
    files: list[list[Draft]],
    contract_names: _ContractNames,
    attached_files: AttachedFiles | None,
) -> list[Fault]:
    """Parse one contract's drafts, put them to its Admission, and return all their faults."""
    history = admission.history
    faults = []
    opening = None  # the draft with a new contract's terms
    if history.records:
        market = market_of(history)
        copies = StoredCopies(admission)
        files = [copies.skip_among(drafts) for drafts in files]
    else:
        opening = next((draft for draft in chain.from_iterable(files) if _is_opening(draft)), None)
        if fault := contract_names.fault_in_new_name(history.id, has_opening=opening is not None):
            first_draft = files[0][0]
            faults.append(first_draft.source.locate(replace(fault, field="contract")))
        # The market gives the time zone. Without terms the contract is refused anyway, so any
        # market will do for finding its other faults. WEM is Western Australia's.
        market = WEM
        if opening:
            files = _with_opening_first(files, opening)
            market = _market_in_terms(opening, admission)

    proposer = _Proposer(admission, market, attached_files, faults)
    proposals_by_file = [proposer.proposals(drafts) for drafts in files]
    if has_too_many_faults(faults):
        return faults
    opening_is_readable = opening is not None and not proposer.has_refused(opening)
    if history.records or opening_is_readable:  # the events can't be checked without the terms
        run_admission(admission, proposals_by_file, proposer.unreadable_refs)
    if attached_files:
        faults += attached_files.faults(admission)  # for files that may not be attached
    return faults + admission.faults


def _with_opening_first(files: list[list[Draft]], opening: Draft) -> list[list[Draft]]:
    """Move the opening event and its file to the front, because that event has to be version 1."""
    # False sorts before True, and the sorts keep all else in order.
    files = sorted(files, key=lambda drafts: all(draft is not opening for draft in drafts))
    files[0] = sorted(files[0], key=lambda draft: draft is not opening)
    return files


class _Proposer:
    """A _Proposer parses one contract's drafts, and adds to `faults` for those that it can't."""

    def __init__(
        self,
        admission: Admission,
        market: Market,
        attached_files: AttachedFiles | None,
        faults: list[Fault],
    ) -> None:
        self._admission = admission
        self._market = market  # in whose time zone the drafts' times are read
        self._attached_files = attached_files
        self._faults = faults
        self._stored_attachments = set(
            chain.from_iterable(record.event.attached for record in admission.history.records)
        )
        self._refused_drafts: list[Draft] = []
        # A doubt is a sign that a row may have been misread. Many rows may share the same doubt.
        self._reported_doubts: set[Fault] = set()

    @property
    def unreadable_refs(self) -> set[str]:
        """Return the refs (users' names for events) of the drafts that couldn't be parsed."""
        return {str(draft.fields.get("ref")) for draft in self._refused_drafts}

    def has_refused(self, draft: Draft) -> bool:
        """Say whether this draft couldn't be parsed."""
        return any(refused is draft for refused in self._refused_drafts)

    def proposals(self, drafts: Iterable[Draft]) -> list[Proposal | Amendment]:
        """Return the proposals of one file's sound drafts. Stop early at too many faults."""
        proposals = []
        for draft in drafts:
            if has_too_many_faults(self._faults):
                break
            try:
                proposals.append(self._propose(draft))
            except Refusal as refusal:
                self._faults += refusal.faults
                # The admission never sees this draft, so its doubts have to be reported here.
                self._faults += [
                    doubt for doubt in draft.doubts if doubt not in self._reported_doubts
                ]
                self._reported_doubts.update(draft.doubts)
                self._refused_drafts.append(draft)
        return proposals

    def _propose(self, draft: Draft) -> Proposal | Amendment:
        """Parse one draft and read its attachments, or raise a Refusal."""
        # Terms are read in the market that they name, since they may correct the stored market.
        market = _market_in_terms(draft, self._admission) if _is_opening(draft) else self._market
        proposal = propose_or_amend(draft, market)
        if isinstance(proposal, Amendment):
            # An amendment is parsed only once the admission has found the event that it changes.
            # `then` registers a callback, which reads the attachments at that point.
            return proposal.then(partial(self._with_attachments, draft))
        return self._with_attachments(draft, proposal)

    def _with_attachments(self, draft: Draft, proposal: Proposal) -> Proposal:
        """Read the files that a proposal attaches, or drop them if no files are being gathered."""
        if self._attached_files is None:
            return proposal.attaching(())
        return self._attached_files.attach(proposal, draft.folder, self._stored_attachments)


def _event_type(draft: Draft) -> type[Event]:
    """Return the type that a draft names, or the base class if it names none that exists."""
    return type_if_known(draft.fields.get("type")) or Event


def _is_opening(draft: Draft) -> bool:
    """Say whether a draft gives the terms with which a contract or a facility opens."""
    return issubclass(_event_type(draft), Opening)


def _market_in_terms(opening: Draft, admission: Admission) -> Market:
    """Return the electricity market that an opening event's terms put its contract in."""
    aggregate_class = AGGREGATES[_event_type(opening)]  # Contract or Facility
    # The form is read first, since a form file is in the market of its base.
    form = read_fields(ContractExecuted, {"form": opening.fields.get("form")}).given.get("form")
    if isinstance(form, str):
        history = admission.history
        own_file = form_file_in(history.opening) if history.records else None
        with suppress(Refusal):  # an ambiguous name is refused when the terms are admitted
            is_own = own_file and own_file.name == form
            form = own_file if is_own else admission.known_forms.named(form) or form
    return aggregate_class.market_of({"form": form})
