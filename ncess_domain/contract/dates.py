"""Works out when a contract's service starts and ends.

A contract's state is a chain of subclasses, and `DatesState` builds on `NoticeState`. From that it
has `received(notice)`, the time from which a notice counts, and `in_effect(entries)`, which keeps
the entries received so far and dates each at its receipt.

The service starts once every Condition Precedent (a prerequisite, such as a demonstration) is met.
It ends on the End Date, unless a termination notice ends it sooner. Force majeure is a delay beyond
the provider's control.

`self.view` holds the events that count as at some time (its `as_at`). `self.form` is the contract's
standard text, and `self.terms` has the values agreed. `Steps` is a value over time, with the event
that set each step; `last` is its latest value. A Trading Day starts at the market's opening time,
which needn't be midnight. Numbers such as [2.1] are clauses of the Reliability contract, the main
form.
"""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import DAY, NEVER, add_months
from ncess_domain.codes import Rule
from ncess_domain.contract.notices import NoticeState
from ncess_domain.events.administration import DatesVaried
from ncess_domain.events.conditions import (
    ConditionEvent,
    ConditionPrecedentSatisfied,
    ConditionPrecedentWaived,
    ForceMajeureAccepted,
)
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry


class Dates(NamedTuple):
    """Holds the three dates that frame a contract."""

    earliest_start: date  # the service can't start sooner, even if its conditions are met
    final_cp_date: date  # the last date for meeting any Condition Precedent
    end_date: date  # the day after the last Trading Day


class Ending(NamedTuple):
    """Says when and why a contract ends."""

    at: datetime
    # When the provider stops earning. Under some forms this is earlier than `at`, if a termination
    # notice was received after the last day of service that it states [13.2(b)].
    paid_until: datetime
    notice: Entry[TerminationNoticeIssued] | None  # None if the contract runs to its End Date


class DatesState(NoticeState):
    """Adds a contract's conditions, dates and ending to its state."""

    @cached_property
    def conditions_met(self) -> Mapping[str, Entry[ConditionEvent]]:
        """Return each condition that is met, with the first event that satisfied or waived it."""
        entries = self.in_effect(
            self.view.of(ConditionPrecedentSatisfied, ConditionPrecedentWaived)
        )
        # Going backwards lets a condition's first entry overwrite its later ones.
        return {entry.event.condition: entry for entry in reversed(entries)}

    def commencement(self, earliest_start: date) -> datetime | None:
        """Return when the service would start [2.1], or None while a condition is unmet.

        It starts on the later of `earliest_start` and the day on which the last condition was met.
        """
        if any(name not in self.conditions_met for name in self.terms.conditions or ()):
            return None
        days_met = (entry.at.date() for entry in self.conditions_met.values())
        return self.market.start_of_trading_day(max([earliest_start, *days_met]))

    @cached_property
    def dates(self) -> Steps[Dates]:
        """Return the contract's dates over time, as variations and force majeure moved them.

        A variation is an agreed change to some of the dates. Each step is the dates as last agreed,
        plus all the force majeure delay so far, so a variation doesn't cancel an earlier delay.
        """
        first_day, end_date = self.terms.period  # as signed
        final_cp_date = self.terms.final_cp_date or first_day  # some forms don't require this term
        agreed = Dates(first_day, final_cp_date, end_date)
        signing = self.opening  # the contract's first event
        original = Step(signing.at, agreed, signing)
        delays: list[Span] = []
        changes = []
        for entry in self.view.of(DatesVaried, ForceMajeureAccepted):
            event = entry.event
            if isinstance(event, DatesVaried):
                agreed = Dates(
                    event.earliest_start or agreed.earliest_start,
                    event.final_cp_date or agreed.final_cp_date,
                    event.end_date or agreed.end_date,
                )
            elif event.start < (self.commencement(agreed.earliest_start) or NEVER):
                # Force majeure counts only if it begins before the service does, or while the
                # service has no start yet. Merging the periods stops an overlap counting twice.
                delay = Span(event.start, event.end, events=())  # it needn't cite any events
                delays = merged([*delays, delay])
            changes.append(Step(entry.at, self._delayed_by_force_majeure(agreed, delays), entry))
        return Steps(original, changes)

    def _delayed_by_force_majeure(self, agreed: Dates, delays: Iterable[Span]) -> Dates:
        """Postpone the conditions' deadline and the End Date by the whole days of delay.

        Neither moves by more than the number of months that the form allows.
        """
        total_delay = sum((span.end - span.start for span in delays), timedelta())
        whole_days = timedelta(days=total_delay.days)

        def delayed(day: date) -> date:
            return min(day + whole_days, add_months(day, self.form.allows.force_majeure_months))

        return Dates(agreed.earliest_start, delayed(agreed.final_cp_date), delayed(agreed.end_date))

    @cached_property
    def ending(self) -> Ending:
        """Return the end that is foreseen, counting every termination notice sent [13.1(b)].

        This is a forecast, because a notice has no effect until it is received. Calculations must
        use `ending_in_effect` instead.
        """
        return self._earliest_ending(self.view.of(TerminationNoticeIssued))

    @cached_property
    def ending_in_effect(self) -> Ending:
        """Return the end, counting only the termination notices received so far [16.1(d)]."""
        notices = self.view.of(TerminationNoticeIssued)
        return self._earliest_ending(
            notice for notice in notices if self.received(notice) <= self.view.as_at
        )

    def _earliest_ending(self, notices: Iterable[Entry[TerminationNoticeIssued]]) -> Ending:
        """Return the earliest of the End Date and the ends that these notices set."""
        full_term_end = self.market.start_of_trading_day(self.dates.last.end_date)
        earliest = Ending(at=full_term_end, paid_until=full_term_end, notice=None)
        for notice in notices:
            ending = self._ending_set_by(notice)
            if ending.at < earliest.at:
                earliest = ending
        return earliest

    def _ending_set_by(self, notice: Entry[TerminationNoticeIssued]) -> Ending:
        """Return the end that one termination notice sets.

        A notice may state the last day of service, and the contract then ends when that Trading Day
        does. A notice that states no day ends the contract on receipt.
        """
        received = self.received(notice)
        last_day = notice.event.date
        stated = self.market.start_of_trading_day(last_day + DAY) if last_day else received
        # If the notice is received after the end that it states, the contract normally runs until
        # receipt. Some forms end it on the stated date anyway, and some stop paying from that date.
        ends_at = stated if self.form.has(Rule.ENDS_ON_STATED_DATE) else max(received, stated)
        paid_until = stated if self.form.has(Rule.UNPAID_AFTER_DATE) else ends_at
        return Ending(ends_at, paid_until, notice)
