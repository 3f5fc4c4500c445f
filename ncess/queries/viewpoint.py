"""From `--known-at`, `--what-if`, `--as-at` and `--assume` to a view of one history."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, get_args

from ncess.intake.spelling import Unreadable
from ncess.intake.times import parse_moment
from ncess.queries import labels
from ncess.queries.catalogue import reports_for
from ncess.render.content import CalendarEntry, OnDemand
from ncess.reports.scope import Scope
from ncess.reports.sheet import Sheet
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.calendar import Market, last_moment, start_of, when
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.history.records import VERSION_NAME, Amendments, History, Record
from ncess_domain.history.view import View
from ncess_domain.meter import Blocks
from ncess_domain.openings import AGGREGATES, aggregate
from projections.contract.delivery.reuse import Measurements
from projections.contract.payments.earnings import PeriodLength
from projections.contract.replay import Replay
from projections.replays import AnyReplay, replay_of

LAST_DAY_ASKED = date(2999, 12, 31)

When = str | date | datetime
_FileOrEvent = str | os.PathLike[str] | Event | Mapping[str, object]
WhatIf = _FileOrEvent | Iterable[_FileOrEvent]


class Supposed(NamedTuple):
    """The events of a what-if, as an append would record them. `what_if.supposing` makes one."""

    files: Sequence[str]
    records: Mapping[str, tuple[Record, ...]]  # by contract; they have no hash
    warnings: Sequence[str]
    subjects: Mapping[str, Collection[str | None]]  # the contracts of each file and each warning

    def about(self, contract: str) -> "Supposed":
        """Leave out the files and warnings of other contracts, which a provider mustn't see."""

        def is_shown(text: str) -> bool:
            return not self.subjects.get(text) or contract in self.subjects[text]

        files, warnings = filter(is_shown, self.files), filter(is_shown, self.warnings)
        return self._replace(files=list(files), warnings=list(warnings))


class ViewOptions(NamedTuple):
    """`--as-at`, `--known-at` and `--assume` as the user gave them, and `--what-if` as admitted."""

    as_at: When | None = None
    known_at: When | int | None = None
    assume: Mapping[str, str] | None = None
    what_if: Supposed | None = None

    def supposed(self, contract: str) -> tuple[Record, ...]:
        return self.what_if.records.get(contract, ()) if self.what_if else ()


class NotYet(Refusal):
    """The history hadn't begun, on one time axis or the other."""


class Viewpoint:
    """One history, as it was known at one time and stood at another.

    `stored` is what the store held. `history` is that, and then any what-if events.
    """

    def __init__(
        self,
        history: History,
        blocks: Blocks,
        options: ViewOptions,
        now: datetime,
        like: "Viewpoint | None" = None,
        *,
        among: Journal | None = None,
    ) -> None:
        """It reuses what it can of the work done for `like`, another view over the same blocks.

        Its findings look across the other contracts of the store that it is `among`.
        """
        self._measurements: Measurements = like._measurements if like else Measurements()
        self.options, self.supposed = options, options.supposed(history.id)
        self.stored, known_at = _beneath(history, options)
        self.history = History(history.id, (*self.stored.records, *self.supposed))
        self.version = self.stored.version or None
        self.head = self.stored.records[-1].hash if self.stored.records else None
        amendments = Amendments(self.history.records)
        opening = next(iter(amendments.latest.values()))
        self.market = market_of(self.history)
        present = self.market.to_the_second(now)
        if options.as_at is not None:
            as_at = read_cutoff(options.as_at, self.market, "--as-at")
        else:
            as_at = self.market.local(known_at) if known_at else present
        if as_at < opening.at:
            problem = f"{history.id} opens at {opening.at}, after {when(as_at)}."
            raise NotYet(Fault(problem, "Give a later --as-at."))
        self.view = amendments.view(as_at)
        self.aggregate = aggregate(self.view, options.assume)
        self._among, self._known_by = among, known_at
        known_at = known_at or (self.stored.records or self.supposed)[-1].recorded_at
        self.known_at = known_at.astimezone(self.market.zone)
        self.future = as_at > self.market.local(now)
        self.blocks = blocks

    @cached_property
    def replay(self) -> AnyReplay:
        return replay_of(self.aggregate, self.blocks, self._measurements)

    def sheet(self, name: str, scope: Scope | None = None) -> Sheet:
        if name not in (known := reports_for(self.replay)):
            problem = f"The form {self.aggregate.form.name} has no report named {name}."
            raise NotFound(Fault(problem, suggest(name, known, f"It has {', '.join(known)}.")))
        sheet = known[name].sheet(self.replay, scope or Scope())
        return self._across_the_store(sheet, scope or Scope()) if name == "findings" else sheet

    def _across_the_store(self, own: Sheet, scope: Scope) -> Sheet:
        from ncess.queries.added_points import findings_across

        if not (self._among and isinstance(self.aggregate, Contract)):
            return own
        found = findings_across(self._among, self.history, self.aggregate, self._known_by)
        more = (each for each in found if scope.covers(each.at))
        rows = sorted([*own.rows, *more], key=itemgetter(0))
        return own._replace(summary={"findings": len(rows)}, rows=rows)

    def explain(self, subject: str) -> Report:
        from ncess.reports.explain import contract, facility, out_of_view

        try:
            if isinstance(self.replay, Replay):
                sheet = contract.explain(self.replay, subject)
            else:
                sheet = facility.explain(self.replay, subject)
        except NotFound:
            if self.view.find(subject) or not self.view.has_used(subject):
                raise
            sheet = out_of_view.explain(self.history, self.aggregate, subject).sheet()
        return self.headed("explain", sheet)

    def report(self, name: str, scope: Scope | None = None) -> Report:
        sheet = self.sheet(name, scope)
        sheet = reports_for(self.replay)[name].remarked(sheet)
        if scope and self.stops_at_as_at(name):
            sheet = labels.cut_short(sheet, scope, self.view.as_at)
        if name == "deadlines":
            entries = OnDemand(lambda: self.calendar(scope or Scope()))
            sheet = sheet._replace(display=replace(sheet.display, calendar=entries))
        return self.headed(name, sheet)

    def stops_at_as_at(self, name: str) -> bool:
        """Say whether a later as-at could give a report more to show of the days to come."""
        kind = reports_for(self.replay)[name]
        if kind.within_term and isinstance(self.replay, Replay) and self.replay.term.ended:
            dates = (start_of(record.event.at) for record in self.history.records)
            return max(dates) > self.view.as_at
        return not kind.looks_ahead

    def calendar(self, scope: Scope) -> list[CalendarEntry]:
        from ncess.reports.calendar import calendar_entries

        def earlier(view: View) -> AnyReplay:
            known = aggregate(view).form.choices  # its form may have been corrected since
            assume = {k: v for k, v in (self.options.assume or {}).items() if k in known}
            return replay_of(aggregate(view, assume), self.blocks, self._measurements)

        return calendar_entries(self.history, self.replay, scope, self.market.local, earlier)

    def headed(self, name: str, sheet: Sheet) -> Report:
        choices, usual = self.aggregate.choices.values(), self.aggregate.form.interpretations
        unusual = [choice.sentence for choice in choices if choice not in usual]
        given = self.options.what_if and self.options.what_if.about(self.history.id)
        what_if = labels.what_if_of(given and given.files, self.supposed, self.options.assume)
        warnings = [*labels.not_yet_counted(self.supposed, self.view.as_at)]
        sheet = sheet.noting(
            labels.what_if_notices(what_if), [*(given.warnings if given else ()), *warnings]
        )
        return sheet._replace(display=replace(sheet.display, unusual=unusual)).report(
            name,
            self.market.zone,
            contract=self.history.id,
            as_at=self.view.as_at.replace(tzinfo=self.market.zone),
            known_at=self.known_at,
            future=self.future,
            version=self.version,
            head=self.head,
            what_if=what_if,
            assumptions={choice.interpretation: choice.worded for choice in choices},
        )


def look(journal: Journal, contract: str, options: ViewOptions, now: datetime) -> Viewpoint:
    """A contract in the store, or one that the what-if opens."""
    history = journal.find(contract) if options.supposed(contract) else journal.load(contract)
    return Viewpoint(history, Blocks(journal.block), options, now, among=journal)


def _beneath(history: History, options: ViewOptions) -> tuple[History, datetime | None]:
    """The stored records in view: those that were known, and that any what-if was checked on."""
    if not (supposed := options.supposed(history.id)):
        return as_known(history, options.known_at)
    if supposed[0].version == 1:
        return History(history.id), None
    return as_known(history.through(supposed[0].version - 1), options.known_at)


def market_of(history: History) -> Market:
    opening = history.opening
    return AGGREGATES[type(opening)].market_of(vars(opening))


def read_moment(value: object, flag: str) -> date | datetime:
    try:
        return parse_moment(value, last_year=LAST_DAY_ASKED.year)
    except Unreadable as error:
        raise Refusal(error.fault(field=flag)) from None


def read_cutoff(value: When, market: Market, flag: str) -> datetime:
    """The last moment that counts, in market time."""
    return market.local(last_moment(read_moment(value, flag)))


def read_scope(
    first: When | None, last: When | None, by: str | None, on: When | None = None
) -> Scope:
    def day(value: When | None, flag: str) -> date | None:
        moment = None if value is None else read_moment(value, flag)
        if isinstance(moment, datetime):
            raise Refusal(Fault(f"{value} has a time of day.", "Give a date.", field=flag))
        return moment

    period = next((each for each in get_args(PeriodLength) if each == by), None)
    scope = Scope(day(first, "--from"), day(last, "--to"), period, day=day(on, "--day"))
    if scope.first and scope.last and scope.last < scope.first:
        raise Refusal(Fault(f"--to ({scope.last}) is before --from ({scope.first}).", "Swap them."))
    if by != period:
        raise Refusal(Fault(f"There is no period {by}.", "Use day, week or month.", field="--by"))
    return scope


def version_named(known_at: When | int | None) -> int | None:
    if isinstance(known_at, int):
        return known_at
    match = VERSION_NAME.fullmatch(known_at.strip()) if isinstance(known_at, str) else None
    return int(match[1][:18]) if match else None


def as_known(
    history: History, known_at: When | int | None, flag: str = "--known-at"
) -> tuple[History, datetime | None]:
    if known_at is None:
        return history, None
    if (version := version_named(known_at)) is not None:
        if not 1 <= version <= history.version:
            problem = f"{history.id} has no version {version}."
            raise NotFound(Fault(problem, f"Give one from v1 to v{history.version}."))
        return history.through(version), history.records[version - 1].recorded_at
    assert not isinstance(known_at, int)
    market = market_of(history)
    moment = read_cutoff(known_at, market, flag).replace(tzinfo=market.zone)
    if not (version := history.version_at(moment)):
        first = market.local(history.records[0].recorded_at)
        problem = f"The store knew nothing of {history.id} until {first:%Y-%m-%d %H:%M:%S}."
        remedy = f"Give a later {flag}, or a version such as v1. To see a past day, use --as-at."
        raise NotYet(Fault(problem, remedy))
    return history.through(version), moment
