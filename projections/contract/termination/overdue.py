"""Find the grounds for termination that arise because a date passed with something undone.

They are a missed Condition Precedent [3.5], and a breach or an insolvency that isn't remedied in
time [13.1(a)]. Numbers in brackets are clauses. `Termination` gathers the occurrences from here.

A ground is judged at the end of each calendar day, on what had happened by then. A due date can be
extended, so it is kept as `Steps`: each value, with the time from which it held. The verdict can
change only on a few "turning" days, so only those days are judged. An occurrence that has closed is
GONE if it was undone, or PASSED if it merely stopped and AEMO may still rely on it.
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
    """This judges the grounds that turn on a due date, from one day until a last moment."""

    def __init__(self, first_day: date, judged_until: datetime) -> None:
        self._first_day = first_day
        self._judged_until = judged_until

    def missed_condition(self, condition: Condition) -> Iterator[Occurrence]:
        """Yield each run of days on which a condition was unmet after its last day."""
        last_days, met = condition.last_days, condition.met
        if last_days is None:  # this form of contract doesn't make missing it a ground
            return

        def holds(day: date) -> bool:
            return not self._had_happened(met, day) and last_days.at(self._judged_at(day)) < day

        events = distinct([*condition.events, *(step.entry.name for step in last_days)])
        turning_days = _turning_days(last_days, met)
        for opened, closed in self._runs_of_days(self._first_day, turning_days, holds):
            occurrence = Occurrence(
                Ground.CONDITION_MISSED, condition.name, opened, closed, events=events
            )
            if closed is None:
                yield occurrence
            elif met and self._had_happened(met, closed):
                was_waived = isinstance(met.event, ConditionPrecedentWaived)
                yield occurrence._replace(
                    closed_by=ClosedBy.WAIVER if was_waived else ClosedBy.SATISFACTION,
                    standing=Standing.PASSED if condition.late else Standing.GONE,
                )
            else:  # the date moved
                moved_by = last_days.step_at(self._judged_at(closed)).entry.event
                was_cut = isinstance(moved_by, MSQReduced)
                yield occurrence._replace(
                    closed_by=ClosedBy.REDUCTION if was_cut else ClosedBy.EXTENSION,
                    standing=Standing.GONE,
                )

    def unremedied_default(self, default: DefaultToRemedy) -> Iterator[Occurrence]:
        """Yield each run of days on which a breach or an insolvency was past its time to remedy."""
        dues, remedy = default.dues, default.remedy

        def holds(day: date) -> bool:
            has_time_left = dues is not None and day <= dues.at(self._judged_at(day))
            has_arisen = self._had_happened(default.entry, day)
            return has_arisen and not self._had_happened(remedy, day) and not has_time_left

        first_day = max(self._first_day, default.arises)
        for opened, closed in self._runs_of_days(first_day, _turning_days(dues, remedy), holds):
            occurrence = Occurrence(
                default.ground, default.entry.name, opened, closed, events=default.events
            )
            if closed is None:
                yield occurrence
            elif remedy and self._had_happened(remedy, closed):
                in_time = dues is not None and remedy.at.date() <= dues.last
                standing = Standing.GONE if in_time else Standing.PASSED
                yield occurrence._replace(closed_by=ClosedBy.REMEDY, standing=standing)
            else:
                yield occurrence._replace(closed_by=ClosedBy.EXTENSION, standing=Standing.GONE)

    def _runs_of_days(
        self, first_day: date, turning_days: Iterable[date], holds: Callable[[date], bool]
    ) -> Iterator[tuple[date, date | None]]:
        """Yield each day on which a ground opened, with the day it closed (None if it hasn't)."""
        last_day = self._judged_until.date()
        opened = None
        for day in sorted({max(day, first_day) for day in (first_day, *turning_days)}):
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
    """Yield the days on which a due date was set or had just passed, and when the duty was done."""
    for step in dues or ():
        yield step.start.date()
        yield step.value + DAY
    if done:
        yield done.at.date()
