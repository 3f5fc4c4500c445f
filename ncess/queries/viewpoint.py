"""Loads the history of one contract or facility, and applies a user's options to it.

A history has two time axes. "Known-at" chooses how many of the stored records to use, and "as-at"
chooses the moment in the contract's life to describe. A what-if adds records that aren't stored.
From what remains come the view (the events in force, once corrected), the aggregate (the terms
as they then stood) and the replay (the figures), which the catalogue lays out as reports.

A facility is a plant whose capacity is tested. A form is the standard contract or procedure that
applies. Its `choices` are the ways of interpreting its ambiguous clauses, and the option `assume`
overrides the choices on record.
"""

from collections.abc import Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Any

from ncess.queries.catalogue import reports_for
from ncess.queries.catalogue_entry import CatalogueEntry
from ncess.queries.corrections import Correction, corrections_in
from ncess.queries.heading import Heading
from ncess.queries.options import ViewOptions, When, read_cutoff, version_named
from ncess.queries.shared_points import RecentSharedPoints
from ncess.render.content import CalendarEntry, LazyCalendarEntries
from ncess.reports.scope import Scope
from ncess.results import Report
from ncess.store.journal import Journal
from ncess_domain.calendar import Market, format_time, start_of
from ncess_domain.faults import Fault, NotFound, Refusal, suggest
from ncess_domain.forms.form import ContractForm
from ncess_domain.history.records import History
from ncess_domain.history.view import View
from ncess_domain.meter import Blocks
from ncess_domain.openings import AGGREGATES, build_aggregate
from projections.attention.agenda import Agenda
from projections.attention.findings import recent_after
from projections.contract.delivery.reuse import Measurements
from projections.contract.replay import Replay
from projections.replays import AnyReplay, has_ended, replay_of


class NotYet(Refusal):
    """Says that the history hadn't begun by the as-at, or wasn't yet stored at the known-at."""


class Viewpoint:
    """Holds one history, as it was known at one time and stood at another.

    `stored` has the records that were stored by the known-at, `supposed` has the what-if's records,
    and `history` has both, in that order. `version` and `head` are the number and the hash of the
    last stored record, or None if the contract exists only in the what-if. `blocks` holds the meter
    readings.
    """

    def __init__(
        self,
        history: History,
        blocks: Blocks,
        options: ViewOptions,
        now: datetime,
        measurements: Measurements | None = None,
        *,
        among: Journal | None = None,
    ) -> None:
        """Apply the options to a history, or raise `NotYet` if it hadn't begun.

        `measurements` is a cache, shared between viewpoints of this history, of what was delivered
        in each call for the service. `among` is the store, for reports that look at other contracts
        too.
        """
        self.options = options
        self.blocks = blocks
        self._now = now
        self._store = among
        self._whole_history = history
        self._shared_points: RecentSharedPoints | None = None
        self.measurements = measurements or Measurements()

        self.supposed = options.supposed(history.id)
        self.stored, self._known_at_asked = _stored_in_view(history, options)
        self.history = self.stored.followed_by(self.supposed)
        self.version = self.stored.version or None
        self.head = self.stored.records[-1].hash if self.stored.records else None
        self.market = market_of(self.history)
        # If the user gave no known-at, report the time at which the last record was stored.
        last_record = (self.stored.records or self.supposed)[-1]
        known_at = self._known_at_asked or last_record.recorded_at
        self.known_at = known_at.astimezone(self.market.zone)

        opening = self.history.amendments.opening
        as_at = self._read_as_at()
        if as_at < opening.at:
            problem = f"{history.id} opens at {opening.at}, after {format_time(as_at)}."
            raise NotYet(Fault(problem, "Give a later --as-at."))
        self.view = self.history.view(as_at)
        self.aggregate = build_aggregate(self.view, options.assume)

    def _read_as_at(self) -> datetime:
        """Return the as-at in market time. It defaults to the known-at, and then to now."""
        if self.options.as_at is not None:
            return read_cutoff(self.options.as_at, self.market, "--as-at")
        if self._known_at_asked:
            return self.market.local(self._known_at_asked)
        return self.market.to_the_second(self._now)

    @cached_property
    def replay(self) -> AnyReplay:
        """Return the figures worked out from the view, which all its reports share."""
        return replay_of(self.aggregate, self.blocks, self.measurements)

    @cached_property
    def corrections(self) -> Sequence[Correction]:
        """Return the corrections that were stored by the known-at, and those of the what-if."""
        return corrections_in(self.history, self.market.zone)

    @cached_property
    def agenda(self) -> Agenda:
        """Return what needs a person, with any findings that depend on other contracts."""
        if not (self._store and isinstance(self.replay, Replay)):
            return Agenda(self.replay)
        self._shared_points = RecentSharedPoints(
            self._store,
            self.history,
            self.replay.contract,
            self._known_at_asked,
            after=recent_after(self.view),
        )
        return Agenda(self.replay, self._shared_points)

    @property
    def agenda_rests_on_others(self) -> bool:
        """Say whether the agenda has so far had to read other contracts."""
        return self._shared_points is not None and self._shared_points.has_searched_the_store

    def as_it_was_at(self, moment: date) -> "Viewpoint | None":
        """Return the history with both as-at and known-at set to a moment, and no what-if.

        Return None if the history hadn't been stored by then, or hadn't begun.
        """
        if not self._whole_history.records:  # only the what-if opens it
            return None
        try:
            known_then, _moment = as_known(self._whole_history, moment)
            # A correction may have changed the form since, and with it the choices on offer.
            choices_then = (
                build_aggregate(known_then.view()).form.choices if self.options.assume else ()
            )
            options = ViewOptions(moment, moment, self.options.assuming_only(choices_then).assume)
            return Viewpoint(
                known_then, self.blocks, options, self._now, self.measurements, among=self._store
            )
        except NotYet:
            return None

    def report(self, name: str, scope: Scope | None = None) -> Report:
        """Return one of the catalogue's reports, as a user gets it."""
        scope = scope or Scope()
        # `finish` adds the calendar, and notices such as that the as-at has cut the report short.
        report = self._entry(name).finish(
            self.lay_out(name, scope),
            scope,
            stops_at=self.view.as_at if self.stops_at_as_at(name) else None,
            calendar=LazyCalendarEntries(lambda: self.calendar(name, scope)),
        )
        return self.headed(name, report)

    def lay_out(self, name: str, scope: Scope) -> Report:
        """Return one of the catalogue's reports, with its exact values and no heading."""
        entry = self._entry(name)
        report = entry.lay_out(self.replay, scope, self)
        if entry.across_the_store and self._store:
            # Add what depends on other contracts, such as that a site is in two of them.
            return entry.across_the_store(
                report, self.replay, self.history, self._store, self._known_at_asked, scope
            )
        return report

    def stops_at_as_at(self, name: str) -> bool:
        """Say whether the as-at cuts a report short, so that a later as-at could show more.

        It does, unless the report covers future days anyway (`looks_ahead`). But a report that has
        nothing after the contract's end (`within_term`) is complete once the contract has ended,
        unless some event is dated after the as-at.
        """
        entry = self._entry(name)
        if entry.within_term and has_ended(self.replay):
            event_times = (start_of(record.event.at) for record in self.history.records)
            return max(event_times) > self.view.as_at
        return not entry.looks_ahead

    def calendar(self, name: str, scope: Scope) -> Sequence[CalendarEntry]:
        """Return a report's entries for a calendar. Most reports have none."""
        layout = self._entry(name).calendar
        return layout(self.history, self.replay, scope, self._replay_earlier) if layout else []

    def _replay_earlier(self, view: View) -> AnyReplay:
        """Replay the history as it stood earlier, so that a calendar can cancel old deadlines."""
        # A correction may have changed the form since, so drop any assumption about a choice that
        # the earlier form didn't offer.
        options = self.options.assuming_only(build_aggregate(view).form.choices)
        return replay_of(build_aggregate(view, options.assume), self.blocks, self.measurements)

    @property
    def msq_name(self) -> str | None:
        """Return the form's short name for the MW that are promised, or None for a facility."""
        form = self.aggregate.form
        return form.names.msq_short if isinstance(form, ContractForm) else None

    def headed(self, name: str, report: Report) -> Report:
        """Return a report of exact values as a user gets it, under this viewpoint's heading."""
        choices = self.aggregate.choices.values()
        default_choices = self.aggregate.form.interpretations
        what_if = self.options.what_if
        heading = Heading(
            market=self.market,
            now=self._now,
            as_at=self.view.as_at,
            known_at=self.known_at,
            assumptions={choice.interpretation: choice.worded for choice in choices},
            assume=self.options.assume,
            what_if=what_if.about(self.history.id) if what_if else None,
            corrections=self.corrections,
            msq_names={self.history.id: self.msq_name} if self.msq_name else {},
            contract=self.history.id,
            version=self.version,
            head=self.head,
            unusual=[choice.sentence for choice in choices if choice not in default_choices],
        )
        return heading.put_on(name, report)

    def _entry(self, name: str) -> CatalogueEntry[Any]:
        """Return a report's entry in the catalogue, or refuse a report that this form lacks."""
        entries = reports_for(self.aggregate)
        if name not in entries:
            problem = f"The form {self.aggregate.form.name} has no report named {name}."
            raise NotFound(Fault(problem, suggest(name, entries, f"It has {', '.join(entries)}.")))
        return entries[name]


def load_history(
    journal: Journal, contract: str, options: ViewOptions, size: int | None = None
) -> History:
    """Load the history that a viewpoint is made from: all of it, or its first `size` records.

    It is empty for a contract that only the what-if opens. Any other unknown name is refused.
    """
    if size is not None:
        return journal.load_first(contract, size) if size else History(contract)
    return journal.find(contract) if options.supposed(contract) else journal.load(contract)


def load_viewpoint(
    journal: Journal, contract: str, options: ViewOptions, now: datetime
) -> Viewpoint:
    """Return the viewpoint of a contract in the store, or of one that the what-if opens."""
    history = load_history(journal, contract, options)
    return viewpoint_of(journal, history, options, now)


def load_viewpoint_as_one_of_all(
    journal: Journal, contract: str, size: int, options: ViewOptions, now: datetime
) -> Viewpoint:
    """Return the viewpoint of a contract's first `size` records, with options meant for many.

    An assumption about a choice that this contract's form lacks is dropped, and not refused.
    """
    history = load_history(journal, contract, options, size)
    if options.assume:
        # The opening event names the form. If nothing is stored, that event is in the what-if.
        opened = history if history.records else history.followed_by(options.supposed(contract))
        form = build_aggregate(opened.view()).form
        options = options.assuming_only(form.choices)
    return viewpoint_of(journal, history, options, now)


def viewpoint_of(
    journal: Journal, history: History, options: ViewOptions, now: datetime
) -> Viewpoint:
    """Return a viewpoint of a loaded history, which reuses all that earlier ones worked out."""
    workings = journal.workings(history)  # the store's caches for this history
    return Viewpoint(history, workings.blocks, options, now, workings.measurements, among=journal)


def market_of(history: History) -> Market:
    """Return the market that a history's opening event puts it in."""
    opening = history.opening
    return AGGREGATES[type(opening)].market_of(vars(opening))


def _stored_in_view(history: History, options: ViewOptions) -> tuple[History, datetime | None]:
    """Do as `as_known` does, but leave out any records stored since the what-if was checked.

    A what-if's records are numbered on from the history that it was checked against. If its first
    record is v13, only v1 to v12 are used, even if a real v13 has been stored since.
    """
    supposed = options.supposed(history.id)
    if not supposed:
        return as_known(history, options.known_at)
    if supposed[0].version == 1:  # the what-if opens the contract, so no stored record is used
        return History(history.id), None
    return as_known(history.through(supposed[0].version - 1), options.known_at)


def as_known(
    history: History, known_at: When | int | None, flag: str = "--known-at"
) -> tuple[History, datetime | None]:
    """Return the records that were stored by a known-at, and the moment that it names.

    A known-at is a time, or a version such as v12, which names the moment when v12 was stored.
    Given None, return the whole history and None. Refuse a version that doesn't exist, or a time
    before the first record was stored. `flag` is the option to name in a refusal.
    """
    if known_at is None:
        return history, None
    version = version_named(known_at)
    if version is not None:
        if not 1 <= version <= history.version:
            problem = f"{history.id} has no version {version}."
            raise NotFound(Fault(problem, f"Give one from v1 to v{history.version}."))
        return history.through(version), history.records[version - 1].recorded_at
    assert not isinstance(known_at, int)  # an int is a version, which was dealt with above
    market = market_of(history)
    moment = read_cutoff(known_at, market, flag).replace(tzinfo=market.zone)
    version = history.version_at(moment)
    if not version:
        first = market.local(history.records[0].recorded_at)
        problem = f"The store knew nothing of {history.id} until {first:%Y-%m-%d %H:%M:%S}."
        remedy = f"Give a later {flag}, or a version such as v1. To see a past day, use --as-at."
        raise NotYet(Fault(problem, remedy))
    return history.through(version), moment
