"""The Python API: a store, and everything that the command line does with one."""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import wraps
from typing import TYPE_CHECKING, Concatenate, ParamSpec, Self, TypedDict, TypeVar, Unpack

from ncess.gate.sources import note_store
from ncess.intake.meter.layout import MeterLayout
from ncess.logs import logged
from ncess.queries.answer import answer_report
from ncess.queries.options import ContractFilter, ViewOptions, WhatIf, When, read_scope
from ncess.queries.viewpoint import Viewpoint, as_known, look
from ncess.reports.scope import Scope
from ncess.results import Document, Report, keeping_sources
from ncess.store.clock import StoreClock, WallClock
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess_domain.events.base import Event
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

if TYPE_CHECKING:
    from ncess.commands.append import Plan
    from ncess.results import Receipt
    from ncess.workflows.drafted import DraftFile

Path = str | os.PathLike[str]


P = ParamSpec("P")
T = TypeVar("T")


class ViewKeywords(TypedDict, total=False):
    """Lists the keywords that choose which view of a history a method reads."""

    as_at: When | None  # the moment to describe; by default, now
    known_at: When | int | None  # use only what was stored by this time, or up to this version
    assume: Mapping[str, str] | None  # another choice for each interpretation, by name
    what_if: WhatIf | None  # files or events to lay over the history without storing them


def _tracked(read: Callable[Concatenate[Store, P], T]) -> Callable[Concatenate[Store, P], T]:
    """Tell the gate that whatever a method writes or returns was made from this store."""

    @wraps(read)
    def from_the_store(self: Store, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        note_store(self._journal.location)
        return read(self, *arguments, **keywords)

    return keeping_sources(from_the_store)


def _warned(
    read: Callable[Concatenate[Store, P], Report],
) -> Callable[Concatenate[Store, P], Report]:
    """Adds to a report the warning that the store is dated ahead of the clock."""

    @wraps(read)
    def warning(self: Store, /, *arguments: P.args, **keywords: P.kwargs) -> Report:
        report = read(self, *arguments, **keywords)
        ahead = [*self._now.warnings()]
        return replace(report, warnings=[*report.warnings, *ahead]) if ahead else report

    return _tracked(warning)


# Each method imports what it alone needs: reading a status must not pay for the file readers.


class Store:
    """The histories of some contracts. Make one with `create` or `open`, and `close` it.

    Whatever can't be done raises `Refusal`, and stores nothing. Times may be given as text, as on
    the command line. `clock` returns the present, with its offset. A method's `**view` stands for
    `as_at`, `known_at`, `assume` and `what_if`. The last is files, or events as `append` takes
    them, to lay over the view without storing them.
    """

    def __init__(self, _journal: Journal, _clock: WallClock | None = None) -> None:
        self._journal = _journal
        self._clock = _clock
        self._now = StoreClock(_journal, _clock)

    @classmethod
    def create(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Make an empty store: at `location`, else at NCESS_STORE, else in ncess.db."""
        with locate(store_location(location)).creating():
            pass
        return cls.open(location, clock=clock)

    @classmethod
    def open(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Open a SQLite file, or a postgresql:// URL. It is never created by being opened."""
        return cls(Journal(locate(store_location(location))), clock)

    @classmethod
    def restore(
        cls, path: Path, location: Path | None = None, *, clock: WallClock | None = None
    ) -> Self:
        """Fill an empty store, or make a new one, from a backup; and open it."""
        from ncess.store.backup_file import restore_from

        restore_from(path, locate(store_location(location)))
        return cls.open(location, clock=clock)

    def close(self) -> None:
        self._journal.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def contracts(self) -> list[str]:
        """The names of the store's contracts and facilities."""
        return [*self._journal.contracts()]

    @logged("append")
    def append(
        self,
        events: Iterable[Event | Mapping[str, object]],
        *,
        contract: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record events, all or none. Each is one of `ncess.events`, or a mapping as in a file."""
        from ncess.commands.append import plan_events
        from ncess.intake.events import drafts_from

        drafts = drafts_from(events, contract)
        return self._write(lambda now: plan_events(self._journal, now, [drafts]), dry_run)

    @logged("append_files")
    def append_files(
        self,
        *paths: Path,
        layout: Path | None = None,
        dates: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record the events in some files, all or none.

        `layout` is a file that describes a register. `dates` is "day-first" or "month-first".
        """
        from ncess.commands.admit import read_files
        from ncess.commands.append import plan_events
        from ncess.intake.register.layout import register_layout

        files, faults = read_files(paths, register_layout(layout, dates))
        return self._write(lambda now: plan_events(self._journal, now, files, faults), dry_run)

    @logged("import_windows")
    def import_windows(
        self,
        contract: str,
        path: Path,
        *,
        component: str | None = None,
        layout: Path | None = None,
        dates: str | None = None,
        at: When | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record AEMO's published obligation intervals."""
        from ncess.commands.imports import plan_windows
        from ncess.intake.windows import windows_layout

        how = windows_layout(layout, component, dates)
        return self._write(
            lambda now: plan_windows(self._journal, now, contract, path, how, at), dry_run
        )

    @logged("import_meter")
    def import_meter(
        self,
        contract: str | None,
        *paths: Path,
        layout: MeterLayout | None = None,
        at: When | None = None,
        force: bool = False,
        dry_run: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Record meter or SCADA readings: for one contract or, given None, for each its own.

        `progress` is told the bytes read, and their total.
        """
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest

        request = ImportRequest(METER_DATA, paths, layout or MeterLayout(), force, progress)
        return self._write(
            lambda now: plan_readings(self._journal, now, contract, request, at),
            dry_run,
        )

    @logged("import_temperature")
    def import_temperature(
        self,
        facility: str,
        *paths: Path,
        layout: MeterLayout | None = None,
        at: When | None = None,
        force: bool = False,
        dry_run: bool = False,
        progress: Callable[[int, int], None] | None = None,
    ) -> Receipt:
        """Record site temperatures."""
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest

        request = ImportRequest(TEMPERATURES, paths, layout or MeterLayout(), force, progress)
        return self._write(
            lambda now: plan_readings(self._journal, now, facility, request, at),
            dry_run,
        )

    @logged("status")
    @_warned
    def status(
        self,
        contract: str | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        form: str | None = None,
        provider: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Where one contract stands; or, without one, a row for each of a `form` or `provider`.

        The rows are replayed in `jobs` processes (default: as many as would gain), or by the Dask
        cluster at `scheduler`. The summary's `unreadable` lists any whose history is damaged.
        """
        return answer_report(
            self._journal,
            "status",
            contract,
            Scope(),
            self._view_options(contract, **view),
            self._now(),
            contract_filter=ContractFilter(form, provider),
            jobs=jobs,
            scheduler=scheduler,
        )

    @logged("report")
    @_warned
    def report(
        self,
        name: str,
        contract: str | None = None,
        *,
        from_: When | None = None,
        to: When | None = None,
        by: str | None = None,
        size: int | None = None,
        seed: int | None = None,
        day: When | None = None,
        point: str | None = None,
        form: str | None = None,
        provider: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """One projection. `from_` and `to` are dates, both included. `day` is for `roster`.

        Without a contract, it covers each that has the report, as `status` does.
        """
        scope = read_scope(from_, to, by, day)._replace(size=size, seed=seed, point=point)
        return answer_report(
            self._journal,
            name,
            contract,
            scope,
            self._view_options(contract, **view),
            self._now(),
            contract_filter=ContractFilter(form, provider),
            jobs=jobs,
            scheduler=scheduler,
        )

    @logged("log")
    @_warned
    def log(
        self,
        contract: str | None = None,
        *,
        as_at: When | None = None,
        known_at: When | int | None = None,
        what_if: WhatIf | None = None,
        after: int | None = None,
    ) -> Report:
        """Every record, with what each correction changed. `as_at` leaves out later events.

        Without a contract, it is the whole store in order of recording, and each row has its
        `position`. `after` leaves out the rows up to a position.
        """
        from ncess.queries.log import log_report, store_log

        options = self._view_options(contract, as_at=as_at, known_at=known_at, what_if=what_if)
        if contract is None or after is not None:
            return store_log(self._journal, contract, after, options, self._now())
        return log_report(self._journal, contract, options, self._now())

    @logged("explain")
    @_warned
    def explain(
        self,
        contract: str,
        subject: When,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """The reasons for an interval (by its start), a day, month, ground, activation or test."""
        from ncess.queries.explain import explain

        viewpoint = self._look(contract, self._view_options(contract, **view))
        return explain(viewpoint, str(subject).strip())

    @logged("diff")
    @_warned
    def diff(
        self,
        contract: str,
        since: When | int | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """The figures that have moved `since` a known-at moment, and the events that moved them.

        With `what_if`, those that it would move: to the contract's end, unless `as_at` is given.
        """
        from ncess.queries.diff import diff_report

        options = self._view_options(contract, **view)
        return diff_report(self._journal, contract, since, options, self._now())

    @logged("reconcile")
    @_warned
    def reconcile(
        self,
        contract: str,
        other: Path,
        *,
        their_name: str | None = None,
        adopt: Path | None = None,
        force: bool = False,
        from_: When | None = None,
        to: When | None = None,
        layout: Path | None = None,
        dates: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """List how another record differs from ours, and what each difference is worth.

        `other` is the other party's store or backup, or a register or event file, which is read
        with `layout` and `dates` as `append_files` reads it. `adopt` is a file to write, with the
        events that would take their side. It replaces only events that are stored, unless `force`.
        """
        from ncess.workflows.other_record import compare

        seen = self._look(contract, self._view_options(contract, **view))
        scope = read_scope(from_, to, None)
        draft = self._draft_file(adopt, force)
        return compare(seen, other, their_name, scope, self._now(), draft, layout, dates)

    @logged("draft")
    @_tracked
    def draft(
        self,
        contract: str,
        event: str,
        *,
        against: Path | None = None,
        their_name: str | None = None,
        since: When | int | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Document:
        """The notice or invoice for an event, by its name, for a person to check and sign.

        An invoice, a disagreement or its answer may list differences: `against` the other party's
        record, or `since` a known-at moment.
        """
        from ncess.workflows.draft import DifferencesFrom, draft

        options = self._view_options(contract, **view)
        comparison = DifferencesFrom(against, their_name, since)
        return draft(self._journal, contract, event, options, self._now(), comparison)

    @logged("settle")
    @_warned
    def settle(
        self,
        contract: str | None = None,
        *,
        month: When | None = None,
        week: When | None = None,
        with_weeks: bool = False,
        revisions: bool = False,
        at: When | None = None,
        draft: Path | None = None,
        force: bool = False,
        provisional: bool = False,
        form: str | None = None,
        provider: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """The invoices to issue or revise: for a `month`, a `week`, or all that have `revisions`.

        `with_weeks` adds to a month each billing week that ends in it. `draft` is an event file to
        write them to, dated `at`; it replaces only events that are stored, unless `force`. Money
        that isn't final waits, unless `provisional`.
        """
        from ncess.queries.workers import Workers
        from ncess.workflows.settle import SettleRequest, settle

        contract_filter = ContractFilter(form, provider)
        contract_filter.refuse_beside(contract)
        request = SettleRequest(month, week, revisions, at, provisional, with_weeks)
        options = self._view_options(contract, **view)
        workers = Workers(jobs, scheduler)
        file = self._draft_file(draft, force)
        return settle(
            self._journal, contract, request, options, self._now(), workers, contract_filter, file
        )

    @logged("pack")
    @_tracked
    def pack(
        self,
        contract: str | None,
        folder: Path,
        **view: Unpack[ViewKeywords],
    ) -> pathlib.Path:
        """Write an audit pack into a folder. Returns the path of its front page.

        Given None, it writes a pack for each contract, and the portfolio page that leads to them.
        """
        from ncess.pack.contract import write_pack
        from ncess.pack.portfolio import write_packs

        options = self._view_options(contract, **view)
        if contract is None:
            return write_packs(self._journal, options, self._now(), pathlib.Path(folder))
        return write_pack(self._look(contract, options), self._journal, pathlib.Path(folder))

    def serve(
        self,
        *,
        port: int = 8642,
        hosts: Iterable[str] = (),
        ready: Callable[[str], object] | None = None,
    ) -> None:
        """Serve the store as pages, read-only and on loopback, until interrupted.

        `hosts` are further names to answer to, behind a proxy. `ready` is told the address, which
        ends in a secret and a slash. The store is closed, and each load opens it anew.
        """
        from ncess.web import serve

        serve(self._journal, self._clock, port, [hosts] if isinstance(hosts, str) else hosts, ready)

    @logged("verify")
    @_warned
    def verify(
        self,
        contract: str | None = None,
        *,
        expect_head: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """Rehash everything, and give each head. Refuses, naming each first bad event, if damaged.

        `expect_head` is a hash kept from earlier, which must still be a link of a chain.
        """
        from ncess.queries.verify import verify
        from ncess.queries.workers import Workers

        return verify(self._journal, contract, expect_head, Workers(jobs, scheduler))

    @logged("backup")
    @_warned
    def backup(self, path: Path, *, contracts: str | Iterable[str] | None = None) -> Report:
        """Copy the store, or only some contracts, into one file. Gives each one's head."""
        from ncess.queries.handover import check_handover
        from ncess.queries.verify import heads_report
        from ncess.store.backup_file import back_up

        named = [contracts] if isinstance(contracts, str) else contracts
        chosen = None if named is None else [*named]
        warnings = [] if chosen is None else check_handover(self._journal, chosen)
        last = back_up(self._journal, path, chosen)
        heads = [(each.contract, each.version, each.hash) for each in last]
        return heads_report("backup", heads, {}, warnings=warnings)

    @logged("attachments")
    @_tracked
    def attachments(self, contract: str, *, known_at: When | int | None = None) -> Report:
        """The files attached to a contract's events, corrected and retracted ones included."""
        from ncess.queries.attachments import attachments_report

        return attachments_report(as_known(self._journal.load(contract), known_at)[0])

    @logged("attachment")
    @_tracked
    def attachment(self, contract: str, name: str, *, known_at: When | int | None = None) -> bytes:
        """An attached file, by its name, its SHA-256, or the first eight digits or more of that."""
        from ncess.queries.attachments import find_attachment

        history, _ = as_known(self._journal.load(contract), known_at)
        return self._journal.attachment(find_attachment(history, name))

    def _look(self, contract: str, options: ViewOptions) -> Viewpoint:
        """Load one contract's history, and apply the options to it."""
        return look(self._journal, contract, options, self._now())

    def _view_options(self, contract: str | None, /, **view: Unpack[ViewKeywords]) -> ViewOptions:
        """Gather a method's view keywords, and check any what-if as an append would.

        Events of the what-if that name no contract are taken to be `contract`'s.
        """
        if unknown := view.keys() - ViewKeywords.__optional_keys__:
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        options = ViewOptions(view.get("as_at"), view.get("known_at"), view.get("assume"))
        what_if = view.get("what_if")
        if what_if is None:
            return options
        from ncess.commands.what_if import supposing

        return supposing(self._journal, options, what_if, self._now(), contract)

    def _draft_file(self, path: Path | None, force: bool) -> DraftFile | None:
        from ncess.workflows.drafted import DraftFile

        return DraftFile(pathlib.Path(path), self._journal, self._now(), force) if path else None

    def _write(self, plan: Callable[[datetime], Plan], dry_run: bool) -> Receipt:
        from ncess.commands.append import carry_out

        return carry_out(self._journal, self._now, lambda: plan(self._now()), dry_run)


def store_location(given: Path | None) -> Path:
    return given or os.environ.get("NCESS_STORE") or "ncess.db"
