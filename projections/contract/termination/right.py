"""Say whether AEMO may terminate the contract, today or on an earlier day, and on what grounds.

AEMO is the market operator, which buys the service. A *ground* is a reason for which the contract
lets it terminate, and an *occurrence* is an unbroken run of days on which a ground held.
`Termination` gathers the occurrences, and then applies what came after each: the contract's end,
AEMO's waiver, or AEMO's *answer*, which is a reduction (a *cut*) of the MW contracted for, in place
of terminating.

An occurrence is *open* while it holds. One that has *passed* has stopped holding; it *survives* if
it was neither waived nor answered, and whether AEMO may still use it is a matter of interpretation
[16.2, 16.3]. Numbers in brackets are clauses. An occurrence is *gone* if it was undone, as by
extending a missed date. It is *ended* if it was still open when the contract ended. Its `standing`
is one of open, passed, gone, waived or ended. Its `subject` names the condition or default that it
is about, if any, and its `events` are the names of the events to cite.

The as-at is the time at which all this is asked. The `form` is the contract's standard text. A
*default* is a breach or an insolvency. A *condition* is a task that the provider must do by a due
date, before the service starts. The ledger has each interval's availability, and a `Delivery`
measures one call on the service.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from functools import cached_property

from ncess_domain.codes import Ground, Reduction, Rule
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.termination import RightWaived
from ncess_domain.forms.interpretations import PassedGround
from ncess_domain.history.view import Entry, distinct
from projections.contract.availability.ledger import Ledger
from projections.contract.delivery.measurement import Delivery
from projections.contract.term.conditions import Condition
from projections.contract.term.dates import Term
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing
from projections.contract.termination.overdue import OverdueGrounds
from projections.contract.termination.remedies import DefaultToRemedy
from projections.contract.termination.rolling import Outages, Rolling, Window
from projections.contract.termination.unavailability import UnavailabilityGrounds


class Termination:
    """This holds every occurrence of a ground, up to the as-at or the end of the contract."""

    def __init__(
        self,
        contract: Contract,
        term: Term,
        conditions: Sequence[Condition],
        defaults: Sequence[DefaultToRemedy],
        ledger: Ledger,
        deliveries: Iterable[Delivery],
    ) -> None:
        self._contract = contract
        self._term = term
        self._conditions = conditions
        self._defaults = defaults
        self._deliveries = deliveries
        self._judged_until = min(contract.view.as_at, term.ends_at)
        self.last_day = self._judged_until.date()  # today, or the day on which the contract ended

        # These two stay None until the service has started.
        self.started: date | None = None
        self._unavailability: UnavailabilityGrounds | None = None
        if term.starts_at and term.starts_at <= self._judged_until:
            self.started = term.starts_at.date()
            self._unavailability = UnavailabilityGrounds(
                contract, ledger, self.started, self.last_day
            )

    @cached_property
    def occurrences(self) -> Sequence[Occurrence]:
        """Return every occurrence of every ground, in the order in which they opened."""
        form = self._contract.form
        occurrences = []
        for ground in form.grounds:
            for occurrence in self._occurrences_of(ground):
                with_clause = occurrence._replace(clause=form.clauses[ground])
                occurrences.append(self._with_later_events(with_clause))
        return sorted(occurrences, key=_in_order_of_opening)

    # May AEMO terminate today?

    @property
    def open(self) -> Sequence[Occurrence]:
        """Return the occurrences that hold today and haven't been waived."""
        return self._with_standing(Standing.OPEN)

    @property
    def surviving(self) -> Sequence[Occurrence]:
        """Return the occurrences that have passed, and were neither waived nor answered."""
        passed = self._with_standing(Standing.PASSED)
        return [occurrence for occurrence in passed if not occurrence.answered_by]

    @property
    def usable(self) -> Sequence[Occurrence]:
        """Return the occurrences on which AEMO may terminate today. With none, it may not."""
        if self._passed_grounds_count_on(self.last_day):
            return [*self.open, *self.surviving]
        return self.open

    # Could AEMO have terminated on an earlier day, judged with hindsight?

    def holding_on(self, day: date) -> Sequence[Occurrence]:
        """Return the occurrences that held on a day, and haven't since been waived.

        An occurrence that opened on 1 March and closed on 10 March held from the 1st to the 9th. If
        AEMO has waived it, even in April, it is left out for all of those days.
        """
        return [
            occurrence
            for occurrence in self.occurrences
            if occurrence.opened <= day < (occurrence.closed or date.max)
            and occurrence.standing is not Standing.WAIVED
        ]

    def surviving_on(self, day: date) -> Sequence[Occurrence]:
        """Return the occurrences that had passed unanswered by a day, and are still not waived.

        Suppose that an occurrence closed on 10 March, and a cut answered it on 1 April. It is
        returned for the days from 10 to 31 March, although `surviving`, which speaks only of today,
        leaves it out. A waiver differs from a cut: it removes the occurrence for every day, even
        those before the waiver.
        """
        cuts = (cut for reason in Reduction for cut in self._contract.reductions(reason))
        cuts_by_then = {cut.name for cut in cuts if cut.at.date() <= day}
        return [
            occurrence
            for occurrence in self._with_standing(Standing.PASSED)
            if occurrence.closed
            and occurrence.closed <= day
            and occurrence.answered_by not in cuts_by_then
        ]

    def usable_on(self, day: date) -> Sequence[Occurrence]:
        """Return the occurrences on which AEMO could have terminated on a day.

        Those are the ones that held on the day. The surviving ones count too if the contract was
        still running, and the interpretation `passed-ground` is `survives`. By default it is
        `lapses`, and a ground that has stopped holding can't be used.
        """
        if self._passed_grounds_count_on(day):
            return [*self.holding_on(day), *self.surviving_on(day)]
        return self.holding_on(day)

    def _with_standing(self, standing: Standing) -> list[Occurrence]:
        return [occurrence for occurrence in self.occurrences if occurrence.standing is standing]

    def _passed_grounds_count_on(self, day: date) -> bool:
        """Say whether AEMO could use a surviving ground on a day.

        The contract must still have been running, and be interpreted as letting such grounds
        survive.
        """
        # Once the contract has ended, `last_day` is the day of its end, which is too late.
        was_running = not self._term.ended or day < self.last_day
        return was_running and self._contract.reads(PassedGround.SURVIVES)

    # The figures behind the grounds

    @property
    def rolling(self) -> Rolling | None:
        """Return the availability over a window before each day, such as three months.

        Return None before the service starts, or if the form has no such test.
        """
        return self._unavailability.rolling if self._unavailability else None

    def window_on(self, day: date) -> Window | None:
        """Return one day's figures from `rolling`, or None if there are none."""
        return self._unavailability.window_on(day) if self._unavailability else None

    @property
    def outages(self) -> Outages | None:
        """Return the outage that was running at the end of each day; None before the start."""
        return self._unavailability.outages if self._unavailability else None

    @cached_property
    def shortfall_days(self) -> dict[date, tuple[str, ...]]:
        """Return each service day on which too little was delivered, with the events to cite.

        A shortfall is ignored if it is outside the term, or on a day when no service is owed.
        """
        shortfalls = (span for delivery in self._deliveries for span in delivery.shortfalls())
        events_by_day: dict[date, tuple[str, ...]] = {}
        for shortfall in sorted(shortfalls):
            day = shortfall.start.date()
            if self._term.covers(shortfall.start) and self._contract.terms.is_service_day(day):
                events_by_day[day] = distinct([*events_by_day.get(day, ()), *shortfall.events])
        return events_by_day

    # Finding the occurrences

    def _occurrences_of(self, ground: Ground) -> Iterator[Occurrence]:
        """Yield the runs of days on which one ground held, before any waiver or answer."""
        match ground:
            case Ground.CONDITION_MISSED:
                signed_on = self._contract.opening.at.date()
                # This finds the days between these two on which something was overdue.
                judge = OverdueGrounds(signed_on, self._judged_until)
                for condition in self._conditions:
                    yield from judge.missed_condition(condition)
            case Ground.BREACH | Ground.INSOLVENCY:
                yield from self._unremedied_defaults(ground)
            # The next two grounds are given the waivers, because more unavailability after a
            # waiver can open a new occurrence. Neither can hold before the service starts.
            case Ground.AVAILABILITY:
                if self._unavailability:
                    yield from self._unavailability.poor_availability(self._waivers)
            case Ground.CONTINUOUS_OUTAGE:
                if self._unavailability:
                    yield from self._unavailability.continuous_outages(self._waivers)
            case Ground.NON_DELIVERY:
                yield from self._non_delivery()
            case _:
                raise NotImplementedError(f"Nothing judges the ground {ground}.")

    def _unremedied_defaults(self, ground: Ground) -> Iterator[Occurrence]:
        """Yield the occurrences from breaches, or from insolvencies, that weren't remedied in time.

        Most forms count these only from the start of the service, and so yield none before it.
        """
        counts_from_signing = self._contract.form.has(Rule.DEFAULTS_BEFORE_START)
        first_day = self._contract.opening.at.date() if counts_from_signing else self.started
        if first_day:
            judge = OverdueGrounds(first_day, self._judged_until)
            for default in self._defaults:
                if default.ground == ground:
                    yield from judge.unremedied_default(default)

    def _non_delivery(self) -> Iterator[Occurrence]:
        """Yield one occurrence that opens with the first shortfall, if any, and never closes."""
        if days := self.shortfall_days:
            events = distinct(name for names in days.values() for name in names)
            yield Occurrence(
                Ground.NON_DELIVERY, subject=None, opened=min(days), closed=None, events=events
            )

    # What came after an occurrence

    def _with_later_events(self, occurrence: Occurrence) -> Occurrence:
        """Return an occurrence with what the contract's end, a waiver or an answer did to it."""
        if occurrence.closed is None and self._term.ended:
            occurrence = occurrence._replace(
                closed=self.last_day, closed_by=ClosedBy.CONTRACT_END, standing=Standing.ENDED
            )
            if notice := self._term.notice:  # a termination notice ended the contract early
                occurrence = occurrence._replace(events=(*occurrence.events, notice.name))
        if occurrence.standing is Standing.GONE:
            return occurrence  # nothing is left to waive or to answer
        if waiver := self._waiver_of(occurrence):
            events = (*occurrence.events, waiver.name)
            occurrence = occurrence._replace(standing=Standing.WAIVED, events=events)
        if answer := self._answer_to(occurrence):
            events = distinct([*occurrence.events, answer.name])
            occurrence = occurrence._replace(answered_by=answer.name, events=events)
        return occurrence

    def _waiver_of(self, occurrence: Occurrence) -> Entry[RightWaived] | None:
        """Return the first waiver of an occurrence since it arose, or None if there is none.

        A waiver doesn't cover a right that arises after it [16.3(b)]. Non-delivery needs care,
        because all of its shortfalls make up one occurrence. With shortfalls on 3 and 20 March, a
        waiver on 10 March leaves that occurrence open, and one on 20 March or later waives it.
        """
        arose = occurrence.opened
        if occurrence.ground is Ground.NON_DELIVERY:
            arose = max(self.shortfall_days)  # the day of the latest shortfall
        for waiver in self._waivers:
            if waiver.event.ground != str(occurrence.ground) or waiver.at.date() < arose:
                continue
            subject = waiver.event.subject  # one condition or default, by any of its names
            if subject is None:  # a waiver that names no subject covers them all
                return waiver
            if occurrence.subject in (subject, self._contract.view.name_for_alias(subject)):
                return waiver
        return None

    def _answer_to(self, occurrence: Occurrence) -> Entry[MSQReduced] | None:
        """Return the first cut of the matching kind since an occurrence opened, if any.

        A missed condition has its own kind of cut. Every other ground is answered by a cut for poor
        performance. So such a cut on 1 April answers an outage's occurrence that opened on or
        before that day, but not one that opens on 2 April.

        An answered occurrence that still holds stays open. The answer keeps it from surviving
        once it has passed.
        """
        if occurrence.ground is Ground.CONDITION_MISSED:
            cuts = self._contract.reductions(Reduction.MISSED_CONDITION)
        else:
            cuts = self._contract.reductions(Reduction.POOR_PERFORMANCE)
        position = bisect_left(cuts, occurrence.opened, key=lambda cut: cut.at.date())
        return cuts[position] if position < len(cuts) else None

    @cached_property
    def _waivers(self) -> Sequence[Entry[RightWaived]]:
        """Return the waivers that have been received, in order, each dated at its receipt."""
        return self._contract.in_effect(self._contract.view.of(RightWaived))


def _in_order_of_opening(occurrence: Occurrence) -> tuple[date, Ground, str]:
    return occurrence.opened, occurrence.ground, occurrence.subject or ""
