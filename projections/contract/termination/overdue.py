"""Find the grounds for termination that arise because a date passed with something undone.

A ground is a reason for which AEMO, the buyer, may end a contract, and an occurrence is one run of
days on which a ground held. The grounds here are a missed Condition Precedent (something that the
provider must do before service starts) [3.5], and a breach or an insolvency that isn't remedied in
time [13.1(a)]. Numbers in brackets are clauses. `Termination` gathers the occurrences from here.

A ground is judged at the end of each calendar day, on what had happened by then. A due date can be
extended, so it is kept as `Steps`: each value, with the time from which it held. The verdict can
change only on a few "turning" days, so only those days are judged.

An occurrence's `standing` says whether AEMO may still terminate for it. It is OPEN, the default,
while the ground holds. It is GONE if the lateness was cancelled, as by an extension or a waiver. It
is PASSED if the duty was done but done late, in which case AEMO may still terminate.
"""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime

from ncess_domain.calendar import DAY, last_moment
from ncess_domain.codes import Ground
from ncess_domain.events.base import Event
from ncess_domain.events.conditions import ConditionPrecedentWaived
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.history.steps import Steps
from ncess_domain.history.view import Entry, distinct
from projections.contract.term.conditions import Condition
from projections.contract.termination.grounds import ClosedBy, Occurrence, Standing
from projections.contract.termination.remedies import DefaultToRemedy


class OverdueGrounds:
    """This judges the grounds that depend on a due date, from `first_day` to `judged_until`."""

    def __init__(self, first_day: date, judged_until: datetime) -> None:
        self._first_day = first_day
        self._judged_until = judged_until

    def missed_condition(self, condition: Condition) -> Iterator[Occurrence]:
        """Yield each run of days on which a condition was unmet after its last day."""
        # `last_days` is the deadline over time. `met` is the event that satisfied or waived the
        # condition, or None.
        last_days, met = condition.last_days, condition.met
        if last_days is None:  # this form of contract doesn't make missing it a ground
            return

        def holds(day: date) -> bool:
            return not self._had_happened(met, day) and last_days.at(self._judged_at(day)) < day

        # Cite the condition's own events, and each event that set its deadline.
        events = distinct([*condition.events, *(step.entry.name for step in last_days)])
        turning_days = _turning_days(last_days, met)
        for opened, closed in self._runs_of_days(self._first_day, turning_days, holds):
            occurrence = Occurrence(
                Ground.CONDITION_MISSED, condition.name, opened, closed, events=events
            )
            if closed is None:
                yield occurrence
            elif met and self._had_happened(met, closed):
                # `late` is false if it was waived, or if its latest due date makes it on time.
                was_waived = isinstance(met.event, ConditionPrecedentWaived)
                yield occurrence._replace(
                    closed_by=ClosedBy.WAIVER if was_waived else ClosedBy.SATISFACTION,
                    standing=Standing.PASSED if condition.late else Standing.GONE,
                )
            else:
                # The deadline moved, by an extension or because AEMO reduced the contracted MW (the
                # MSQ) in place of terminating, which also gives the provider more time.
                moved_by = last_days.step_at(self._judged_at(closed)).entry.event
                was_cut = isinstance(moved_by, MSQReduced)
                yield occurrence._replace(
                    closed_by=ClosedBy.REDUCTION if was_cut else ClosedBy.EXTENSION,
                    standing=Standing.GONE,
                )

    def unremedied_default(self, default: DefaultToRemedy) -> Iterator[Occurrence]:
        """Yield each run of days on which a breach or an insolvency was past its time to remedy."""
        # A "default" is a breach or an insolvency. `dues` is its deadline over time, or None if no
        # time is allowed to remedy it. `remedy` is the event that remedied it, or None.
        dues, remedy = default.dues, default.remedy

        def holds(day: date) -> bool:
            has_time_left = dues is not None and day <= dues.at(self._judged_at(day))
            has_arisen = self._had_happened(default.entry, day)
            return has_arisen and not self._had_happened(remedy, day) and not has_time_left

        # `arises` is the day on which the breach notice was received, or the insolvency happened.
        first_day = max(self._first_day, default.arises)
        for opened, closed in self._runs_of_days(first_day, _turning_days(dues, remedy), holds):
            occurrence = Occurrence(
                default.ground, default.entry.name, opened, closed, events=default.events
            )
            if closed is None:
                yield occurrence
            elif remedy and self._had_happened(remedy, closed):
                # `dues.last` is the deadline after every extension, even one granted afterwards.
                in_time = dues is not None and remedy.at.date() <= dues.last
                standing = Standing.GONE if in_time else Standing.PASSED
                yield occurrence._replace(closed_by=ClosedBy.REMEDY, standing=standing)
            else:  # it closed without a remedy, so the deadline must have been extended
                yield occurrence._replace(closed_by=ClosedBy.EXTENSION, standing=Standing.GONE)

    def _runs_of_days(
        self, first_day: date, turning_days: Iterable[date], holds: Callable[[date], bool]
    ) -> Iterator[tuple[date, date | None]]:
        """Yield each day on which a ground opened, with the day it closed (None if it hasn't)."""
        last_day = self._judged_until.date()
        opened = None
        later_turning_days = (day for day in turning_days if day > first_day)
        for day in sorted({first_day, *later_turning_days}):
            if day > last_day:
                break
            if opened is None and holds(day):
                opened = day
            elif opened and not holds(day):
                yield opened, day
                opened = None
        if opened:
            yield opened, None

    def _judged_at(self, day: date) -> datetime:
        """Return when a day is judged: at its end, unless the judging stops before that."""
        return min(last_moment(day), self._judged_until)

    def _had_happened(self, entry: Entry[Event] | None, day: date) -> bool:
        """Say whether there is such an event, and it had happened when a day was judged."""
        return entry is not None and entry.at <= self._judged_at(day)


def _turning_days(dues: Steps[date] | None, done: Entry[Event] | None) -> Iterator[date]:
    """Yield each day on which the verdict may change.

    For each due date, those are the day on which it was set and the first day overdue. The last is
    the day of `done`, the event that met the condition or remedied the default.
    """
    for step in dues or ():
        yield step.start.date()
        yield step.value + DAY
    if done:
        yield done.at.date()
