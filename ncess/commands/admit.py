"""Checking events against the store's histories, for an append or a what-if. It stores nothing."""

import getpass
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from ncess.intake.attachments import AttachedFiles
from ncess.intake.events import Draft, event_type, propose_or_amend, read_drafts
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.spelling import Unreadable
from ncess.intake.text import FilePath
from ncess.queries.viewpoint import market_of
from ncess.store.journal import Journal
from ncess_domain.admission import Admission
from ncess_domain.calendar import WEM, Market
from ncess_domain.events.base import Event, Opening
from ncess_domain.faults import MORE_FAULTS, Fault, Refusal, are_too_many
from ncess_domain.history.proposal import Amendment, Proposal
from ncess_domain.history.records import History
from ncess_domain.openings import AGGREGATES


def read_files(
    paths: Iterable[FilePath], layout: RegisterLayout | None = None
) -> tuple[list[list[Draft]], list[Fault]]:
    """The events of each file that can be read, and the faults of the others."""
    files, faults = [], list[Fault]()
    for path in paths:
        try:
            files.append(read_drafts(path, layout))
        except Refusal as refusal:
            faults += refusal.faults
            if are_too_many(faults):
                break
    return files, faults


def admit(
    journal: Journal,
    now: datetime,
    files: Sequence[Sequence[Draft]],
    unread: Iterable[Fault] = (),
    find: Callable[[str], History] | None = None,
    attached: AttachedFiles | None = None,
) -> list[Admission]:
    """Admit each file's events to their contracts, or refuse with the faults.

    `find` gives the history that a contract's events follow: by default, all that is stored.
    `attached` gathers the events' attachments. Without it they are left out, and no file is opened.
    """
    faults = [*unread]
    by_contract: dict[str, dict[int, list[Draft]]] = defaultdict(lambda: defaultdict(list))
    left_out: dict[str | None, list[Draft]] = defaultdict(list)
    for number, drafts in enumerate(files):
        for draft in drafts:
            if draft.is_left_out:
                left_out[draft.contract].append(draft)
            elif draft.contract:
                by_contract[draft.contract][number].append(draft)
            elif not are_too_many(faults):
                fault = Fault("The event names no contract.", "Add one.", field="contract")
                faults.append(draft.source.locate(fault))
    admissions, names = [], _Names(journal)
    for contract in filter(None, dict.fromkeys([*by_contract, *left_out])):
        if are_too_many(faults):
            break
        admission = Admission((find or journal.find)(contract), now, login_name())
        admissions.append(admission)
        for draft in left_out.get(contract, ()):
            admission.note_left_out(_kind(draft), draft.source)
            admission.warnings += draft.warnings
        if contract in by_contract:
            faults += _admit(names, admission, [*by_contract[contract].values()], attached)
        else:
            admission.check()
    if faults:
        given = dict.fromkeys(draft.source.file for drafts in files for draft in drafts)
        order = {file: number for number, file in enumerate(given)}
        distinct = dict.fromkeys(faults)  # contracts may share one doubt about their dates
        if are_too_many(faults):  # so some events weren't looked at
            distinct[MORE_FAULTS] = None
        raise Refusal(*sorted(distinct, key=lambda f: (order.get(f.file, -1), f.line or 0)))
    return admissions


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


def _admit(
    names: _Names, admission: Admission, files: list[list[Draft]], attached: AttachedFiles | None
) -> list[Fault]:
    history, faults = admission.history, list[Fault]()
    opening = None if history.records else next(filter(_opens, (d for f in files for d in f)), None)
    if not history.records and (fault := names.fault(history.id, opening is not None)):
        faults.append(files[0][0].source.locate(replace(fault, field="contract")))
    if opening:
        # It has to be version 1, wherever it was written.
        files = sorted(files, key=lambda drafts: not any(draft is opening for draft in drafts))
        files[0] = sorted(files[0], key=lambda draft: draft is not opening)

    market = market_of(history) if history.records else _market_named(opening)
    held = {file for record in history.records for file in record.event.attached}

    def attach(draft: Draft, proposal: Proposal) -> Proposal:
        return attached.attach(proposal, draft.folder, held) if attached else proposal.attaching(())

    doubts: set[Fault] = set()  # those among the faults, since many rows may share one
    unread, proposed = set[str](), list[list[Proposal | Amendment]]()
    for drafts in files:
        proposed.append([])
        for draft in drafts:
            its_market = _market_named(draft) if _opens(draft) else market
            try:
                proposal = propose_or_amend(draft, its_market)
                if isinstance(proposal, Amendment):
                    proposed[-1].append(proposal.then(partial(attach, draft)))
                else:
                    proposed[-1].append(attach(draft, proposal))
            except Refusal as refusal:
                faults += [*refusal.faults, *(new for new in draft.doubts if new not in doubts)]
                if are_too_many(faults):
                    return faults
                doubts.update(draft.doubts)
                unread.add(str(draft.fields.get("ref")))
                opening = None if draft is opening else opening
    if history.records or opening:
        for proposals in proposed:
            admission.consider(proposals, unread)
        admission.check()
    if attached:
        faults += attached.faults(admission)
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
