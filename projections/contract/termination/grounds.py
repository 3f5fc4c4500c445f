"""Whether AEMO may terminate: each ground, judged for each calendar day."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ncess_domain.calendar import DAY, last_moment
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import ConditionPrecedentWaived
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.termination import RightWaived
from ncess_domain.forms.codes import Ground, Reduction, Rule
from ncess_domain.forms.interpretations import PassedGround
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry, distinct
from ncess_domain.vocabulary import Code, Worded
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivery
from projections.contract.term.conditions import Condition
from projections.contract.term.dates import Term
from projections.contract.term.intervals import Flags
from projections.contract.termination.remedies import DefaultToRemedy
from projections.contract.termination.rolling import Outages, Rolling, Window, stretches


class ClosedBy(Code):
    RECOVERY = "recovery"
    EXTENSION = "extension"
    WAIVER = "waiver"
    REDUCTION = "reduction", "reduction of the MSQ"
    SATISFACTION = "satisfaction"
    REMEDY = "remedy"
    CONTRACT_END = "contract-end", "the contract's end"


class Standing(Code):
    """What AEMO may now do about an occurrence of a ground."""

    OPEN = "open", "holds"
    WAIVED = "waived"
    GONE = "gone", "can't be relied on"
    PASSED = "passed", "may still be relied on"
    ENDED = "ended", "ended with the contract"


class Occurrence(NamedTuple):
    """One unbroken run of days on which a ground held."""

    ground: Ground
    subject: str | None
    opened: date
    closed: date | None
    closed_by: ClosedBy | None = None
    standing: Standing = Standing.OPEN
    answered_by: str | None = None  # a reduction of the MSQ, in place of termination
    short_window: bool | None = None
    clause: str = ""
    events: tuple[str, ...] = ()
    after_waiver: str | None = None  # the waiver since which it has arisen again

    @property
    def title(self) -> Worded:
        subject = f" {self.subject}" if self.subject else ""
        return Worded(f"{self.ground}{subject}", f"{self.ground.words}{subject}")

    @property
    def is_spent(self) -> bool:
        """Whether it has passed, and a reduction has answered it."""
        return self.standing is Standing.PASSED and bool(self.answered_by)

    @property
    def worded_standing(self) -> Worded:
        words = f"answered by {self.answered_by}" if self.is_spent else self.standing.words
        return Worded(self.standing.value, words)


def kinds_of(occurrences: Iterable[Occurrence]) -> list[Ground]:
    return [*dict.fromkeys(each.ground for each in occurrences)]


class Termination:
    def __init__(
        self,
        contract: Contract,
        term: Term,
        conditions: Sequence[Condition],
        defaults: Sequence[DefaultToRemedy],
        ledger: Ledger,
        deliveries: Iterable[Delivery],
    ) -> None:
        self._contract, self._term, self._ledger = contract, term, ledger
        self._conditions, self._defaults, self._deliveries = conditions, defaults, deliveries
        self._horizon = min(contract.view.as_at, term.ends_at)
        self.last_day = self._horizon.date()  # today, or the day on which the contract ended
        begun = term.starts_at and term.starts_at <= self._horizon
        self.started: date | None = term.starts_at.date() if term.starts_at and begun else None

    @cached_property
    def occurrences(self) -> Sequence[Occurrence]:
        judges = {
            Ground.CONDITION_MISSED: self._missed_conditions,
            Ground.AVAILABILITY: self._poor_availability,
            Ground.CONTINUOUS_OUTAGE: self._continuous_outages,
            Ground.BREACH: lambda: self._unremedied(Ground.BREACH),
            Ground.INSOLVENCY: lambda: self._unremedied(Ground.INSOLVENCY),
            Ground.NON_DELIVERY: self._non_delivery,
        }
        found = [
            self._concluded(each._replace(clause=self._contract.form.clauses[ground]))
            for ground in self._contract.form.grounds
            for each in judges[ground]()
        ]
        return sorted(found, key=lambda each: (each.opened, each.ground, each.subject or ""))

    @property
    def open(self) -> Sequence[Occurrence]:
        """The grounds that hold today and haven't been waived."""
        return [each for each in self.occurrences if each.standing is Standing.OPEN]

    @property
    def surviving(self) -> Sequence[Occurrence]:
        """The grounds that have passed, and were neither waived nor answered [16.2, 16.3]."""
        passed = (each for each in self.occurrences if each.standing is Standing.PASSED)
        return [each for each in passed if not each.answered_by]

    @property
    def usable(self) -> Sequence[Occurrence]:
        """The grounds on which AEMO may terminate today."""
        return [*self.open, *(self.surviving if self._survive_on(self.last_day) else ())]

    def surviving_on(self, day: date) -> Sequence[Occurrence]:
        """The grounds that had passed by an earlier day, and haven't since been waived."""
        cuts = (cut for cuts in self._reductions.values() for cut in cuts)
        answers = {cut.name for cut in cuts if cut.at.date() <= day}
        passed = (each for each in self.occurrences if each.standing is Standing.PASSED)
        return [e for e in passed if e.closed and e.closed <= day and e.answered_by not in answers]

    def usable_on(self, day: date) -> Sequence[Occurrence]:
        """The grounds on which AEMO could have terminated on an earlier day, with hindsight."""
        return [*self.holding_on(day), *(self.surviving_on(day) if self._survive_on(day) else ())]

    def _survive_on(self, day: date) -> bool:
        running = not self._term.ended or day < self.last_day
        return running and self._contract.reads(PassedGround.SURVIVES)

    def holding_on(self, day: date) -> Sequence[Occurrence]:
        """The grounds that held on an earlier day and haven't since been waived."""
        held = (each for each in self.occurrences if each.opened <= day < (each.closed or date.max))
        return [each for each in held if each.standing is not Standing.WAIVED]

    @cached_property
    def rolling(self) -> Rolling | None:
        """The window of each day from the start to the last one judged."""
        return self._rolling(self.started, self._days_judged) if self.started else None

    @cached_property
    def outages(self) -> Outages | None:
        if not self.started:
            return None
        return Outages(self._contract, self._ledger, self.started, self._days_judged)

    def window_on(self, day: date) -> Window | None:
        rolling = self._rolling(day, 1)
        return rolling[0] if rolling else None

    def _rolling(self, first: date, count: int) -> Rolling | None:
        if not self.started or Ground.AVAILABILITY not in self._contract.form.grounds:
            return None
        return Rolling(self._contract, self._ledger, self.started, first, count)

    @property
    def _days_judged(self) -> int:
        return (self.last_day - self.started).days + 1 if self.started else 0

    def _cutoff(self, day: date) -> datetime:
        """When a day is judged: at its end, or at as-at, or at the contract's end."""
        return min(last_moment(day), self._horizon)

    def _by(self, entry: Entry[Event] | None, day: date) -> bool:
        return entry is not None and entry.at <= self._cutoff(day)

    def _spells(
        self, first: date, turning: Iterable[date], holds: Callable[[date], bool]
    ) -> Iterator[tuple[date, date | None]]:
        """When a ground opens and closes, given the only days on which it can turn."""
        opened = None
        for day in sorted({max(day, first) for day in (first, *turning)}):
            if day > self.last_day:
                break
            if opened is None and holds(day):
                opened = day
            elif opened and not holds(day):
                yield opened, day
                opened = None
        if opened:
            yield opened, None

    def _missed_conditions(self) -> Iterator[Occurrence]:
        for condition in self._conditions:
            if condition.last_days:
                yield from self._missed(condition, condition.last_days)

    def _missed(self, condition: Condition, dues: Steps[date]) -> Iterator[Occurrence]:
        met = condition.met

        def holds(day: date) -> bool:
            return not self._by(met, day) and dues.at(self._cutoff(day)) < day

        first = self._contract.opening.at.date()
        for opened, closed in self._spells(first, _turning_days(dues, met), holds):
            why, standing = None, Standing.GONE
            if closed and met and self._by(met, closed):
                waived = isinstance(met.event, ConditionPrecedentWaived)
                why = ClosedBy.WAIVER if waived else ClosedBy.SATISFACTION
                standing = Standing.PASSED if condition.late else Standing.GONE
            elif closed:
                moved_by = dues.step_at(self._cutoff(closed)).entry.event
                why = ClosedBy.REDUCTION if isinstance(moved_by, MSQReduced) else ClosedBy.EXTENSION
            events = distinct([*condition.events, *(step.entry.name for step in dues)])
            name = condition.name
            yield Occurrence(
                Ground.CONDITION_MISSED, name, opened, closed, why, standing, events=events
            )

    def _unremedied(self, ground: Ground) -> Iterator[Occurrence]:
        early = self._contract.form.has(Rule.DEFAULTS_BEFORE_START)
        judged_from = self._contract.opening.at.date() if early else self.started
        for default in self._defaults:
            if default.ground == ground and judged_from:
                yield from self._unremedied_default(default, judged_from)

    def _unremedied_default(self, default: DefaultToRemedy, since: date) -> Iterator[Occurrence]:
        ground, entry, arises, dues, remedy, _ = default

        def holds(day: date) -> bool:
            pending = dues is not None and day <= dues.at(self._cutoff(day))
            return self._by(entry, day) and not self._by(remedy, day) and not pending

        first = max(since, arises)
        for opened, closed in self._spells(first, _turning_days(dues, remedy), holds):
            why, standing = ClosedBy.EXTENSION, Standing.GONE
            if closed and remedy and self._by(remedy, closed):
                in_time = dues is not None and remedy.at.date() <= dues.last
                why, standing = ClosedBy.REMEDY, Standing.GONE if in_time else Standing.PASSED
            name, events = entry.name, default.events
            yield Occurrence(ground, name, opened, closed, why, standing, events=events)

    def _poor_availability(self) -> Iterator[Occurrence]:
        if not (rolling := self.rolling):
            return
        for days, waiver, closed_by in self._spells_of_outage(Ground.AVAILABILITY, rolling.holds):
            first, last = rolling[days[0]], rolling[days[-1]]
            positions = range(first.positions.start, last.positions.stop)
            occurrence = self._passing(Ground.AVAILABILITY, days, positions, waiver, closed_by)
            yield occurrence._replace(short_window=first.short)

    def _continuous_outages(self) -> Iterator[Occurrence]:
        if outages := self.outages:
            ground = Ground.CONTINUOUS_OUTAGE
            for days, waiver, closed_by in self._spells_of_outage(ground, outages.holds):
                yield self._passing(ground, days, outages[days[-1]], waiver, closed_by)

    def _spells_of_outage(
        self, ground: Ground, holds: Flags
    ) -> Iterator[tuple[range, Entry[RightWaived] | None, ClosedBy]]:
        """Yield each run of days on which a ground held, with any waiver that it arose after.

        A waived ground arises again once the intervals that are lost after the waiver's receipt
        would open it by themselves [16.3(b)].
        """
        waivers = [waiver for waiver in self._waivers if waiver.event.ground == str(ground)]
        for days in stretches(holds):
            start, arose_after = days.start, None
            for waiver, following in pairwise([*waivers, None]):
                assert waiver
                if self._day_number(waiver) < start:
                    continue
                # A further waiver covers all that had been lost by then.
                stop = min(days.stop, self._day_number(following) + 1) if following else days.stop
                again = np.flatnonzero(self._holds_since(ground, waiver.at)[start + 1 : stop])
                if len(again):
                    arises = start + 1 + int(again[0])
                    yield range(start, arises), arose_after, ClosedBy.WAIVER
                    start, arose_after = arises, waiver
            yield range(start, days.stop), arose_after, ClosedBy.RECOVERY

    def _day_number(self, entry: Entry[Event]) -> int:
        return (entry.at.date() - (self.started or self.last_day)).days

    def _holds_since(self, ground: Ground, since: datetime) -> Flags:
        """Return the days on which a ground would hold if only what was lost since then counted."""
        assert self.started
        contract, ledger, first = self._contract, self._ledger, self.started
        if ground is Ground.AVAILABILITY:
            return Rolling(contract, ledger, first, first, self._days_judged, since).holds
        return Outages(contract, ledger, first, self._days_judged, since).holds

    def _passing(
        self,
        ground: Ground,
        days: range,
        positions: range,
        waiver: Entry[RightWaived] | None,
        closed_by: ClosedBy,
    ) -> Occurrence:
        first = self.last_day - (self._days_judged - 1) * DAY
        closed = first + days.stop * DAY if days.stop < self._days_judged else None
        return Occurrence(
            ground,
            None,
            first + days.start * DAY,
            closed,
            closed_by,
            Standing.PASSED,
            events=self._ledger.events(positions),
            after_waiver=waiver.name if waiver else None,
        )

    @cached_property
    def shortfall_days(self) -> dict[date, tuple[str, ...]]:
        """Each service day of the term on which less was delivered than instructed."""
        found: dict[date, tuple[str, ...]] = {}
        for span in sorted(span for each in self._deliveries for span in each.shortfalls()):
            day = span.start.date()
            if self._term.covers(span.start) and self._contract.terms.is_service_day(day):
                found[day] = distinct([*found.get(day, ()), *span.events])
        return found

    def _non_delivery(self) -> Iterator[Occurrence]:
        if days := self.shortfall_days:
            events = distinct(name for names in days.values() for name in names)
            yield Occurrence(Ground.NON_DELIVERY, None, min(days), None, events=events)

    def _concluded(self, each: Occurrence) -> Occurrence:
        """An occurrence, with what the contract's end, a waiver or a reduction did to it."""
        if each.closed is None and self._term.ended:
            each = each._replace(
                closed=self.last_day, closed_by=ClosedBy.CONTRACT_END, standing=Standing.ENDED
            )
            if notice := self._term.notice:
                each = each._replace(events=(*each.events, notice.name))
        elif each.closed is None:
            each = each._replace(closed_by=None, standing=Standing.OPEN)
        if each.standing is Standing.GONE:
            return each
        # Non-delivery never closes, so a shortfall after a waiver has to revive it [16.3(b)].
        arose = max(self.shortfall_days) if each.ground is Ground.NON_DELIVERY else each.opened
        if waiver := self._waiver(each, arose):
            each = each._replace(standing=Standing.WAIVED, events=(*each.events, waiver.name))
        missed = each.ground is Ground.CONDITION_MISSED
        cuts = self._reductions[
            Reduction.MISSED_CONDITION if missed else Reduction.POOR_PERFORMANCE
        ]
        later = bisect_left(cuts, each.opened, key=lambda entry: entry.at.date())
        if later < len(cuts):
            answer = cuts[later].name
            each = each._replace(answered_by=answer, events=distinct([*each.events, answer]))
        return each

    def _waiver(self, each: Occurrence, arose: date) -> Entry[RightWaived] | None:
        view = self._contract.view
        for entry in self._waivers:
            subject = entry.event.subject
            named = subject is None or each.subject in (subject, view.canonical(subject))
            if entry.event.ground == str(each.ground) and named and entry.at.date() >= arose:
                return entry
        return None

    @cached_property
    def _waivers(self) -> Sequence[Entry[RightWaived]]:
        return self._contract.in_effect(self._contract.view.of(RightWaived))

    @cached_property
    def _reductions(self) -> Mapping[Reduction, Sequence[Entry[MSQReduced]]]:
        return {reason: self._contract.reductions(reason) for reason in Reduction}


def _turning_days(dues: Steps[date] | None, done: Entry[Event] | None) -> Iterator[date]:
    for start, due, _ in dues or ():
        yield from (start.date(), due + DAY)
    if done:
        yield done.at.date()
