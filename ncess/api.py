"""Defines `Store`, the Python API. It does all that the command line does, which is built on it.

A store keeps a history for each contract or facility: a list of events that is only ever added
to. The methods that write return a `Receipt`, and most that read return a `Report`. Each method
only gathers its arguments, and hands them to `ncess.commands` (to write), `ncess.queries` (to
read) or `ncess.workflows` (to draft). The "journal" is the open database beneath them.

A contract is between a provider and AEMO, the market operator. Its form is its standard terms. A
facility is a plant whose capacity is tested. A point is a metered site, identified by its NMI.
The Security is the money that AEMO holds against a default by the provider.

Most methods import their own dependencies when called, so that reading a status doesn't wait for
the file readers, the renderers or the server to load.
"""

from __future__ import annotations

import os
import pathlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import wraps
from threading import RLock
from typing import TYPE_CHECKING, Concatenate, ParamSpec, Self, TypedDict, TypeVar, Unpack

from ncess.gate.sources import note_store
from ncess.logs import logged
from ncess.queries.answer import answer_report
from ncess.queries.options import ContractFilter, ViewOptions, WhatIf, When, read_scope
from ncess.queries.viewpoint import Viewpoint, as_known, load_viewpoint
from ncess.reports.scope import Scope
from ncess.results import Document, Report, keeping_sources
from ncess.store.clock import StoreClock, WallClock
from ncess.store.journal import Journal
from ncess.store.location import locate
from ncess.store.memory import Memory
from ncess_domain.events.base import Event
from ncess_domain.meter.series import METER_DATA, TEMPERATURES

if TYPE_CHECKING:
    from ncess.commands.append import Plan
    from ncess.intake.meter.layout import MeterLayout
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


def _in_a_session(
    method: Callable[Concatenate[Store, P], T],
) -> Callable[Concatenate[Store, P], T]:
    """Decorate a method, so that it sees the store as it is now, and holds its lock."""

    @wraps(method)
    def in_a_session(self: Store, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        with self._lock, self._journal.session():
            return method(self, *arguments, **keywords)

    return in_a_session


def _tracking_sources(
    method: Callable[Concatenate[Store, P], T],
) -> Callable[Concatenate[Store, P], T]:
    """Decorate a method, so that nothing that it writes or returns can be saved over the store."""

    @wraps(method)
    def tracked(self: Store, /, *arguments: P.args, **keywords: P.kwargs) -> T:
        note_store(self._journal.location)
        return method(self, *arguments, **keywords)

    return keeping_sources(_in_a_session(tracked))


def _reporting(
    method: Callable[Concatenate[Store, P], Report],
) -> Callable[Concatenate[Store, P], Report]:
    """Decorate a method that returns a report.

    Its sources are tracked, and it gains a warning if the store is dated ahead of the clock.
    """

    @wraps(method)
    def with_clock_warnings(self: Store, /, *arguments: P.args, **keywords: P.kwargs) -> Report:
        report = method(self, *arguments, **keywords)
        if clock_warnings := list(self._now.warnings()):
            return replace(report, warnings=[*report.warnings, *clock_warnings])
        return report

    return _tracking_sources(with_clock_warnings)


class Store:
    """Holds the histories of some contracts and facilities. Make one with `create` or `open`.

        with Store.open("ncess.db") as store:
            store.append_files("november.yaml")
            report = store.report("payments", "PEAK-01", as_at="2025-11-30")

    Whatever can't be done raises `Refusal`, and stores nothing. A method that writes takes
    `dry_run`, which returns the same receipt but stores nothing. A time may be a date, a datetime,
    or text as on the command line. A method's `**view` stands for these keywords:

        as_at     the moment to describe; a date means its end, and the default is now
        known_at  use only what had been stored by this time, or up to this version
        assume    another choice for an interpretation, such as {"early-window": "full"}
        what_if   files, or events as `append` takes them, to suppose without storing them

    A method that covers all contracts replays them in `jobs` processes (by default, as many as
    would speed it up), or on the Dask cluster at `scheduler`. `form` and `provider` filter the
    contracts.

    A store remembers what it has lately worked out, so a further question costs only what is new.
    It still sees whatever others have done to the store. Threads may share it, and take turns.
    """

    def __init__(self, _journal: Journal, _clock: WallClock | None = None) -> None:
        """Wrap an open journal. This is private: use `create`, `open` or `restore`."""
        self._journal = _journal
        self._clock = _clock
        self._now = StoreClock(_journal, _clock)
        self._lock = RLock()
        _journal.rest()  # release the database file until a method needs it

    @classmethod
    def create(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Make an empty store, and open it. The arguments are those of `open`."""
        with locate(store_location(location)).creating():
            pass  # the tables are all that an empty store needs
        return cls.open(location, clock=clock)

    @classmethod
    def open(cls, location: Path | None = None, *, clock: WallClock | None = None) -> Self:
        """Open an existing store: a SQLite file, or a postgresql:// URL.

        `location` defaults to the variable NCESS_STORE, and then to ncess.db. `clock` stands in for
        the computer's clock: it returns the present, with its offset.
        """
        return cls(Journal(locate(store_location(location)), Memory()), clock)

    @classmethod
    def restore(
        cls, path: Path, location: Path | None = None, *, clock: WallClock | None = None
    ) -> Self:
        """Fill an empty store, or make a new one, from a backup; and open it."""
        from ncess.store.backup_file import restore_from

        restore_from(path, locate(store_location(location)))
        return cls.open(location, clock=clock)

    def close(self) -> None:
        """Disconnect, and free the memory. Leaving a `with` block does this too."""
        self._journal.close()
        self._journal.memory.forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @_in_a_session
    def contracts(self) -> list[str]:
        """Return the names of the store's contracts and facilities."""
        return list(self._journal.contracts())

    @logged("append")
    def append(
        self,
        events: Iterable[Event | Mapping[str, object]],
        *,
        contract: str | None = None,
        dry_run: bool = False,
    ) -> Receipt:
        """Record events, all or none. An event that is already stored is skipped.

        Each is an instance of a class in `ncess.events`, or a mapping as in a file. Those that name
        no contract are taken to be `contract`'s.
        """
        from ncess.commands.append import plan_events
        from ncess.intake.drafts import drafts_from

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
        """Record the events in YAML, JSON, JSON Lines, CSV or XLSX files, all or none.

        `layout` is a file that says what the sheets and headings of your own spreadsheet mean.
        `dates` is "day-first" or "month-first", and says how to read 01/02/2026.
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
        """Record AEMO's published obligation intervals as the Service Period of those days.

        `component` picks one of the file's components, and is needed if their intervals differ.
        `layout` is a file that gives `component` and `dates`. `at` is when the file was received.
        """
        from ncess.commands.imports import plan_windows
        from ncess.intake.windows import windows_layout

        how_to_read = windows_layout(layout, component, dates)
        return self._write(
            lambda now: plan_windows(self._journal, now, contract, path, how_to_read, at), dry_run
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
        """Record meter or SCADA readings for a contract.

        If `contract` is None, every contract gets the readings of its own points.
        `layout` says how to read a table, where that can't be worked out. `at` is when the files
        were received. `force` replaces readings from a file that is repeated or may be out of date.
        `progress` is called with the bytes read so far, and their total.
        """
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest
        from ncess.intake.meter.layout import MeterLayout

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
        """Record a facility's site temperatures. The keywords are those of `import_meter`."""
        from ncess.commands.imports import plan_readings
        from ncess.commands.readings import ImportRequest
        from ncess.intake.meter.layout import MeterLayout

        request = ImportRequest(TEMPERATURES, paths, layout or MeterLayout(), force, progress)
        return self._write(
            lambda now: plan_readings(self._journal, now, facility, request, at),
            dry_run,
        )

    @logged("status")
    @_reporting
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
        """Say whether AEMO may terminate, what Security is at stake, and what is due next.

        Without a contract, give a row for each. The summary's `unreadable` then lists any whose
        history is damaged.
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
    @_reporting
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
        """Return a report for one contract or, without one, for all that have it.

        `ncess.list_reports()` gives each report's name, and the options that it takes. `from_` and
        `to` are dates, both included. `by` is "day", "week" or "month". `size` and `seed` are for
        `sample`, `day` is for `roster`, and `point` (an NMI) is for `readings` and `sites`.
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
    @_reporting
    def log(
        self,
        contract: str | None = None,
        *,
        as_at: When | None = None,
        known_at: When | int | None = None,
        what_if: WhatIf | None = None,
        after: int | None = None,
    ) -> Report:
        """List every record, with what each correction changed. `as_at` leaves out later events.

        Without a contract, list the whole store in order of recording, and give each row its
        `position`. To get only what is new, pass an earlier log's `last_position` as `after`.
        """
        from ncess.queries.log import log_report, store_log

        options = self._view_options(contract, as_at=as_at, known_at=known_at, what_if=what_if)
        if contract is None or after is not None:
            return store_log(self._journal, contract, after, options, self._now())
        return log_report(self._journal, contract, options, self._now())

    @logged("explain")
    @_reporting
    def explain(
        self,
        contract: str,
        subject: When,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """Give the reasons for a figure: the clauses, events, readings and arithmetic behind it.

        `subject` is an interval's start, a day, "week DATE", a month, a ground for termination, an
        event's name, a connection point, or "security".
        """
        from ncess.queries.explain import explain

        viewpoint = self._viewpoint(contract, self._view_options(contract, **view))
        return explain(viewpoint, str(subject).strip())

    @logged("diff")
    @_reporting
    def diff(
        self,
        contract: str,
        since: When | int | None = None,
        **view: Unpack[ViewKeywords],
    ) -> Report:
        """List the figures that have moved `since` a time or version, and the events behind them.

        With `what_if`, list the figures that the what-if would move. That comparison runs to the
        contract's end, unless `as_at` is given.
        """
        from ncess.queries.diff import diff_report

        options = self._view_options(contract, **view)
        return diff_report(self._journal, contract, since, options, self._now())

    @logged("reconcile")
    @_reporting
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

        `other` is the other party's store or backup, or a file of events, which is read with
        `layout` and `dates` as `append_files` reads it. `their_name` is what the contract is called
        there. `from_` and `to` are the first and last days to price.

        `adopt` is a file to write, with the events that would make our record match theirs. Without
        `force`, an existing file is replaced only if all its events are stored.
        """
        from ncess.workflows.other_record import compare

        ours = self._viewpoint(contract, self._view_options(contract, **view))
        scope = read_scope(from_, to, by=None)
        adoption_file = self._draft_file(adopt, force)
        return compare(ours, other, their_name, scope, self._now(), adoption_file, layout, dates)

    @logged("draft")
    @_tracking_sources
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
        """Draft the notice or invoice for the event of this name, for a person to check and sign.

        An invoice, a disagreement or its answer may have a table of differences. Give `against`,
        the other party's store or backup, with any `their_name` for the contract; or give `since`,
        a time or version of our own record.
        """
        from ncess.workflows.draft import DifferencesFrom, draft

        options = self._view_options(contract, **view)
        comparison = DifferencesFrom(against, their_name, since)
        return draft(self._journal, contract, event, options, self._now(), comparison)

    @logged("settle")
    @_reporting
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
        """List the invoices to issue or revise, under one contract or all. Nothing is stored.

        Give one of `month`, `week` (any day of it) and `revisions`, which finds every invoice whose
        entitlement has moved. `with_weeks` adds to a month each billing week that ends in it. Money
        that isn't final waits, unless `provisional` is true.

        `draft` is a file to write the invoices to, as events dated `at`. Without `force`, an
        existing file is replaced only if all its events are stored.
        """
        from ncess.queries.workers import Workers
        from ncess.workflows.settle import SettleRequest, settle

        contract_filter = ContractFilter(form, provider)
        contract_filter.refuse_beside(contract)  # a filter is refused if one contract is named
        request = SettleRequest(month, week, revisions, at, provisional, with_weeks)
        options = self._view_options(contract, **view)
        workers = Workers(jobs, scheduler)
        file = self._draft_file(draft, force)
        return settle(
            self._journal, contract, request, options, self._now(), workers, contract_filter, file
        )

    @logged("pack")
    @_tracking_sources
    def pack(
        self,
        contract: str | None,
        folder: Path,
        **view: Unpack[ViewKeywords],
    ) -> pathlib.Path:
        """Write an audit pack into a folder, and return the path of its front page.

        A pack has a contract's events, readings and reports, a workbook and linked pages. Given
        None, write a pack for each contract, and the portfolio page that leads to them.
        """
        from ncess.pack.contract import write_pack
        from ncess.pack.portfolio import write_packs

        options = self._view_options(contract, **view)
        if contract is None:
            return write_packs(self._journal, options, self._now(), pathlib.Path(folder))
        return write_pack(self._viewpoint(contract, options), self._journal, pathlib.Path(folder))

    def serve(
        self,
        *,
        port: int = 8642,
        hosts: Iterable[str] = (),
        ready: Callable[[str], object] | None = None,
    ) -> None:
        """Serve the store as pages, read-only and on loopback, until interrupted.

        `hosts` are further names to answer to, behind a proxy. `ready` is told the address, which
        ends in a secret and a slash. The store is closed first, and each page request reopens it.
        """
        from ncess.web import serve

        if isinstance(hosts, str):
            hosts = [hosts]
        serve(self._journal, self._clock, port, hosts, ready)

    @logged("verify")
    @_reporting
    def verify(
        self,
        contract: str | None = None,
        *,
        expect_head: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Report:
        """Rehash one contract or all, and report each head: the hash of a history's last record.

        Raise `Damaged`, naming each history's first bad event, if anything was altered.
        `expect_head` is a head kept from earlier, which must still be there. Only that can show
        that the latest records were removed.
        """
        from ncess.queries.verify import verify
        from ncess.queries.workers import Workers

        self._journal.memory.forget()  # every byte is to be read and hashed afresh
        return verify(self._journal, contract, expect_head, Workers(jobs, scheduler))

    @logged("backup")
    @_reporting
    def backup(self, path: Path, *, contracts: str | Iterable[str] | None = None) -> Report:
        """Copy the store into one file, and report each contract's last version and hash.

        Name `contracts` to make a copy for the other party. It has only those contracts, without
        the readings and attachments of retracted events.
        """
        from ncess.queries.handover import check_handover
        from ncess.queries.verify import heads_report
        from ncess.store.backup_file import back_up

        chosen = None
        warnings = []
        if contracts is not None:
            chosen = [contracts] if isinstance(contracts, str) else list(contracts)
            warnings = check_handover(self._journal, chosen)
        last_records = back_up(self._journal, path, chosen)
        heads = [(record.contract, record.version, record.hash) for record in last_records]
        return heads_report("backup", heads, summary={}, warnings=warnings)

    @logged("attachments")
    @_tracking_sources
    def attachments(self, contract: str, *, known_at: When | int | None = None) -> Report:
        """List the files attached to a contract's events, corrected and retracted ones included."""
        from ncess.queries.attachments import attachments_report

        history, _ = as_known(self._journal.load(contract), known_at)
        return attachments_report(history)

    @logged("attachment")
    @_tracking_sources
    def attachment(self, contract: str, name: str, *, known_at: When | int | None = None) -> bytes:
        """Return an attached file, by its name, its SHA-256, or 8 or more digits of the hash."""
        from ncess.queries.attachments import find_attachment

        history, _ = as_known(self._journal.load(contract), known_at)
        return self._journal.attachment(find_attachment(history, name))

    def _viewpoint(self, contract: str, options: ViewOptions) -> Viewpoint:
        """Load one contract's history, and apply the options to it."""
        return load_viewpoint(self._journal, contract, options, self._now())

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
        from ncess.commands.what_if import with_what_if

        return with_what_if(self._journal, options, what_if, self._now(), contract)

    def _draft_file(self, path: Path | None, force: bool) -> DraftFile | None:
        """Return where to write drafted events, or None if no path was given."""
        from ncess.workflows.drafted import DraftFile

        return DraftFile(pathlib.Path(path), self._journal, self._now(), force) if path else None

    @_in_a_session
    def _write(self, plan: Callable[[datetime], Plan], dry_run: bool) -> Receipt:
        """Make a plan of what to record at the present time and, unless on a dry run, store it."""
        from ncess.commands.append import carry_out

        return carry_out(self._journal, self._now, lambda: plan(self._now()), dry_run)


def store_location(location: Path | None) -> Path:
    """Return where the store is: `location`, else the variable NCESS_STORE, else ncess.db."""
    return location or os.environ.get("NCESS_STORE") or "ncess.db"
