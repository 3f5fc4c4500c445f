"""Checking a history, with an append's new events in it, against the rules of its contract.

An append adds a batch of events to a history, and this is the last step of its `Admission`, the
process that accepts or refuses them. `pending` is the stored history plus the events admitted so
far, and `pending.sources` maps each new event's name to the file and line that it came from.

A Record is an event as stored, numbered by its version. A View is the events that count, after
corrections and retractions, and an Entry is one of them. An entry's `version` is that of its latest
correction, and its `place` is the version at which it was first recorded. The aggregate is the
Contract or Facility (a plant whose capacity is tested) that is built from a view. It reports each
Violation of its invariants, and a violation's `involves` names the other events that cause it.

Only a violation that the stored history doesn't already have refuses the append. So a history that
an earlier release accepted stays open to further events, while a rule that is broken indirectly, by
back-dating or by a retraction, is caught like any other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice

from ncess_domain import limits
from ncess_domain.admission.pending import PendingHistory
from ncess_domain.aggregate import Violation
from ncess_domain.calendar import NEVER, start_of
from ncess_domain.designation import DesignatedPoints, excess_points
from ncess_domain.events.activation import ConnectionPointsChanged
from ncess_domain.events.base import Event, EventRetracted, Opening
from ncess_domain.faults import Fault
from ncess_domain.history.records import Record
from ncess_domain.history.view import Entry, View
from ncess_domain.openings import build_aggregate


class InvariantCheck:
    """An InvariantCheck finds the rules that one append breaks, and the event to blame for each."""

    def __init__(self, pending: PendingHistory, now: datetime) -> None:
        self._pending = pending
        self._now = now
        # The opening event (the contract's terms) as it stood when each new version was admitted.
        self._opening_by_version: dict[int, Entry[Event] | None] = {}
        # A retraction normally has the date of the event that it retracts, which is validated
        # already. A retraction with a different date is kept here so that its date is validated
        # too, because views leave retractions out.
        self._dated_retractions: list[Entry[Event]] = []

    def note_admitted(self, record: Record, target: Entry[Event] | None) -> None:
        """Take note of a record just admitted, and of the event that it corrects or retracts."""
        self._opening_by_version[record.version] = self._pending.opening
        event = record.event
        if target and isinstance(event, EventRetracted) and event.at != target.event.at:
            entry = Entry(
                at=start_of(event.at),
                place=record.version,
                name=target.name,
                version=record.version,
                event=event,
            )
            self._dated_retractions.append(entry)

    def faults_in_superseded(self, target: Entry[Event]) -> list[Fault]:
        """Return the faults of a new event that the same append goes on to correct or retract.

        The method `faults` never sees such an event, but a report on an earlier version of the
        history would. So the event is validated in a view that has only it and the terms.
        Violations that involve other events are ignored, since that view lacks those events.
        """
        opening = self._opening_by_version.pop(target.version, None)
        if opening is None:
            return []  # an earlier append stored the target, and validated it then
        if opening is target:
            return []  # the target is the terms themselves, which aren't validated here
        # NEVER means that the view has no cutoff time, and {} is an empty table of name aliases.
        two_event_view = View([opening, target], NEVER, {})
        violations = _violations(two_event_view)
        source = self._pending.sources[target.name]
        return [
            source.locate(violation.fault) for violation in violations if not violation.involves
        ]

    def faults(self, refused_refs: set[str]) -> list[Fault]:
        """Return a fault for each new violation, except those that involve a refused event.

        `refused_refs` names the events of this append that were refused already. Their absence
        would only cause follow-on errors. Three checks come first, and the first that fails is all
        that is reported: too many events, implausible dates, and too many connection points.
        """
        last_version = self._pending.next_version - 1
        if last_version > limits.EVENTS_IN_A_HISTORY:
            problem = (
                f"{self._pending.contract} would hold more than the limit of "
                f"{limits.EVENTS_IN_A_HISTORY:,} events."
            )
            return [Fault(problem, "Check that these events aren't stored already.")]

        view = self._pending.result.view()  # of the history as it would be after the append
        if date_faults := self._faults_for(self._implausible_dates(view)):
            return date_faults  # the other checks would only report what follows from these
        if excess := self._excess_points(view):
            return self._faults_for([excess])
        repeats = build_aggregate(view).repeat_violations(self._pending.stored.version)
        return self._faults_for(
            violation
            for violation in (*self._new_violations(view), *repeats)
            if refused_refs.isdisjoint(violation.involves)
        )

    def _implausible_dates(self, view: View) -> Iterable[Violation]:
        """Find new events whose dates look mistyped. Stored events aren't checked again."""
        stored_version = self._pending.stored.version
        new_entries = [entry for entry in view.entries if entry.version > stored_version]
        aggregate = build_aggregate(view)
        today = aggregate.form.market.local(self._now).date()  # in the market's time zone
        return aggregate.date_violations([*new_entries, *self._dated_retractions], today)

    def _excess_points(self, view: View) -> Violation | None:
        """Find where this append takes the number of connection points (sites) past a limit.

        This isn't an invariant, because a stored history that is past the limit must stay valid.
        """
        # Skip the count unless the append could raise it. A retraction or a correction could, by
        # undoing an event that removed points.
        may_add_points = Opening | ConnectionPointsChanged | EventRetracted
        events = (record.event for record in self._pending.admitted)
        if not any(isinstance(event, may_add_points) or event.corrects for event in events):
            return None

        def stored_points() -> DesignatedPoints | None:
            """Return the points from before the append. This is called only if over a limit."""
            stored = self._pending.stored
            return build_aggregate(stored.view()).points if stored.records else None

        return excess_points(build_aggregate(view).points, stored_points)

    def _new_violations(self, view: View) -> list[Violation]:
        """Return the view's violations that the stored history doesn't have."""
        violations = _violations(view)
        stored = self._pending.stored
        if not violations or not stored.records:
            return violations
        tolerated = {(old.entry.version, old.fault) for old in _violations(stored.view())}
        return [new for new in violations if (new.entry.version, new.fault) not in tolerated]

    def _faults_for(self, violations: Iterable[Violation]) -> list[Fault]:
        """Return the faults of as many violations as a refusal can list, and of one more.

        The extra fault lets the refusal say that its list is incomplete.
        """
        listed = islice(violations, limits.FAULTS_LISTED + 1)
        return [self._located_fault(violation) for violation in listed]

    def _located_fault(self, violation: Violation) -> Fault:
        """Return a violation's fault, placed at the line of the new event that is most to blame."""
        entry, fault, involved_names = violation
        sources = self._pending.sources
        if entry.name in sources:
            return sources[entry.name].locate(fault)
        # The event that breaks the rule was stored earlier, so blame a new event for causing that.
        problem = f"It would break {entry.name} ({type(entry.event).__name__}): {fault.problem}"
        remedy = f"Check this event, or correct or retract {entry.name} in the same append."
        source = sources[self._name_to_blame(involved_names)]
        return source.locate(replace(fault, problem=problem, remedy=remedy, field=None))

    def _name_to_blame(self, involved_names: Sequence[str]) -> str:
        """Choose the event of this append that most probably made a stored event break a rule.

        That is the last new event that the violation involves. Failing that, it is the first that
        corrects or retracts a stored event, or else simply the first of the append.
        """
        names_in_append = self._pending.sources
        for name in reversed(involved_names):
            if name in names_in_append:
                return name
        for name in names_in_append:
            first_version = self._pending.amendments.latest[name].place
            if self._pending.is_stored(first_version):
                return name
        return next(iter(names_in_append))


def _violations(view: View) -> list[Violation]:
    """List every violation in a view.

    An event is foreign if its type doesn't apply to this kind of contract. It is reported once for
    that, and then set aside, so that it causes no further violations.
    """
    foreign = list(build_aggregate(view).foreign_events())
    foreign_names = {violation.entry.name for violation in foreign}
    if foreign_names:
        # Filter the view, and keep its cutoff time.
        view = view.narrowed(lambda entry: entry.name not in foreign_names, view.as_at)
    violations = build_aggregate(view).violations()
    return foreign + [
        violation for violation in violations if foreign_names.isdisjoint(violation.involves)
    ]
