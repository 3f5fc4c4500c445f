"""Works out when a contract's notices are received, and so the order in which they take effect.

This is the first layer of a contract's state, on which `dates`, `msq` and `state` build. A view is
the events that count as at some time (its `as_at`), each in an `Entry` with its name and time.

Under most forms of contract, a formal notice counts from its deemed receipt, which may be days
after it was sent. Any other event counts from its own time. Numbers such as [16.1] are clauses of
the Reliability contract.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import datetime
from functools import wraps
from typing import Any, Self, TypeVar, cast

from ncess_domain.aggregate import Aggregate
from ncess_domain.calendar import start_of
from ncess_domain.codes import Rule
from ncess_domain.contract.terms import form_of
from ncess_domain.events.administration import HolidaysAmended
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import ContractForm
from ncess_domain.history.view import E, Entry, View

State = TypeVar("State", bound="NoticeState")
Result = TypeVar("Result")

# Sorts events by when they were received, then when they were sent, then their place in the store.
EffectOrder = tuple[datetime, datetime, int]


def cached_per_event(
    method: Callable[[State, Entry[E]], Result],
) -> Callable[[State, Entry[E]], Result]:
    """Cache a method's result for each event.

    `narrowed` shares this cache between states. So the result may depend only on the event, the
    terms and the holidays, and never on which other events are in view.
    """

    @wraps(method)
    def cached(state: State, entry: Entry[E]) -> Result:
        results = state._results_by_method[method]
        key = id(entry.event)  # much quicker than hashing the event's fields
        if key not in results:
            # Keeping the event alive stops another object from taking its id.
            results[key] = (method(state, entry), entry.event)
        result: Result = results[key][0]
        return result

    return cached


class NoticeState(Aggregate):
    """Holds a contract's signed terms and its form, and says when each event takes effect."""

    form: ContractForm
    terms: ContractExecuted

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        """Read the terms from the view's first event. `assume` overrides interpretations."""
        self.opening = cast(Entry[ContractExecuted], view.opening)
        self.terms = self.opening.event
        self.form = form_of(self.terms)
        self.market = self.form.market
        self._results_by_method: dict[object, dict[int, Any]] = defaultdict(dict)
        super().__init__(view, assume)

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> Self:
        """Return the state that only the events which pass `keep` would give, as at another time.

        Judging many notices makes many such states, so they share what they can with this one.
        """
        narrower = type(self)(self.view.narrowed(keep, as_at), self.assume)
        if narrower.view.of(HolidaysAmended) == self.view.of(HolidaysAmended):
            narrower.business_days = self.business_days
            narrower._results_by_method = self._results_by_method
        return narrower

    def received(self, notice: Entry[Event]) -> datetime:
        """Return when an event is taken to be received [16.1]. Most are received at once."""
        return self._deemed_receipt(notice) or notice.at

    @cached_per_event
    def _deemed_receipt(self, notice: Entry[Event]) -> datetime | None:
        """Return when a formal notice arrives, or None if no rule of deemed receipt applies."""
        if isinstance(notice.event, FormalNotice) and self.form.has(Rule.DEEMED_RECEIPT):
            return self.arrival(start_of(notice.event.at), posted=notice.event.posted)
        return None

    def arrival(self, sent: datetime, posted: bool = False) -> datetime:
        """Return when something in writing is taken to be received, under a form that deems it.

        Post takes some Business Days. Anything else arrives at once in business hours, and
        otherwise on the next Business Day.
        """
        day = sent.date()
        if posted:
            return start_of(self.business_days.after(day, self.form.allows.post_days))
        if sent.time() > self.form.allows.business_closes or day not in self.business_days:
            return start_of(self.business_days.after(day, 1))
        return sent

    def effect_order(self, entry: Entry[Event]) -> EffectOrder:
        """Return a sort key that puts events in the order in which they take effect."""
        return self.received(entry), start_of(entry.event.at), entry.place

    def in_effect(self, entries: Iterable[Entry[E]]) -> list[Entry[E]]:
        """Return the entries received so far, in order of effect, dated at receipt [16.1(d)]."""
        redated = (entry._replace(at=self.received(entry)) for entry in entries)
        received = (entry for entry in redated if entry.at <= self.view.as_at)
        return sorted(received, key=self.effect_order)

    @property
    def in_transit(self) -> Sequence[Entry[FormalNotice]]:
        """Return the formal notices that have been sent, but aren't yet taken to be received."""
        notices = self.view.of(FormalNotice)
        return [notice for notice in notices if self.received(notice) > self.view.as_at]
