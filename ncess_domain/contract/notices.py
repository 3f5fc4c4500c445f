"""Works out when a contract's notices are received, and so the order in which they take effect.

`NoticeState` is the base class of a contract's state. Its subclasses add key dates and quantities.
It is built from a view: the events that had happened by some time, the view's `as_at`. Each event
is wrapped in an `Entry`, which gives its name and its time (`at`). `view.of(T)` lists those of type
T.

A form is the standard contract that was signed. Under most forms, a formal notice (of breach or
termination, say) counts from when the contract deems it received, which may be days after it was
sent. Any other event counts from its own time. Numbers such as [16.1] are clauses of one
form, the Reliability contract.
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

    `narrowed` shares this cache between states that hold different events. So the result may
    depend only on the event, the terms and the holidays, and never on any other event.
    """

    @wraps(method)
    def cached(state: State, entry: Entry[E]) -> Result:
        results = state._results_by_method[method]
        key = id(entry.event)  # much quicker than hashing the event's fields
        if key not in results:
            # Keeping the event alive stops another object from taking its id.
            results[key] = (method(state, entry), entry.event)
        result: Result = results[key][0]  # each value is (result, event)
        return result

    return cached


class NoticeState(Aggregate):
    """Holds a contract's signed terms and its form, and says when each event takes effect."""

    form: ContractForm
    terms: ContractExecuted

    def __init__(self, view: View, assume: Mapping[str, str] | None = None) -> None:
        """Read the terms from the first event. `assume` picks meanings for unclear clauses."""
        self.opening = cast(Entry[ContractExecuted], view.opening)
        self.terms = self.opening.event
        self.form = form_of(self.terms)
        self.market = self.form.market  # the electricity market, which gives the time zone
        self._results_by_method: dict[object, dict[int, Any]] = defaultdict(dict)
        super().__init__(view, assume)

    def narrowed(self, keep: Callable[[Entry[Event]], bool], as_at: datetime) -> Self:
        """Return the contract's state at another time, from only the events that pass `keep`.

        Callers use this to see how things stood when a notice was given, and may do so many times.
        So the new state shares this state's calendar of Business Days and its cache. It can't if
        `keep` drops a change to the holidays, since that could move the dates of receipt.
        """
        narrower = type(self)(self.view.narrowed(keep, as_at), self.assume)
        if narrower.view.of(HolidaysAmended) == self.view.of(HolidaysAmended):
            narrower.business_days = self.business_days
            narrower._results_by_method = self._results_by_method
        return narrower

    def received(self, notice: Entry[Event]) -> datetime:
        """Return a formal notice's deemed time of receipt [16.1], or else the event's own time."""
        return self._deemed_receipt(notice) or notice.at

    @cached_per_event
    def _deemed_receipt(self, notice: Entry[Event]) -> datetime | None:
        """Return when a formal notice arrives, or None if no rule of deemed receipt applies."""
        if isinstance(notice.event, FormalNotice) and self.form.has(Rule.DEEMED_RECEIPT):
            sent = start_of(notice.event.at)  # a bare date becomes midnight; a time is unchanged
            return self.arrival(sent, posted=notice.event.posted)
        return None

    def arrival(self, sent: datetime, posted: bool = False) -> datetime:
        """Return when something in writing is deemed to be received.

        Post takes the form's `post_days` Business Days. Anything else arrives at once if it is sent
        on a Business Day by closing time, and otherwise at the start of the next Business Day. The
        caller must check that the form has `Rule.DEEMED_RECEIPT`.
        """
        time_limits = self.form.allows
        day = sent.date()
        if posted:
            return start_of(self.business_days.after(day, time_limits.post_days))
        if sent.time() > time_limits.business_closes or day not in self.business_days:
            return start_of(self.business_days.after(day, 1))
        return sent

    def effect_order(self, entry: Entry[Event]) -> EffectOrder:
        """Return a sort key that puts events in the order in which they take effect."""
        # Use the event's own time, because `in_effect` overwrites `entry.at` with the receipt time.
        sent = start_of(entry.event.at)
        return self.received(entry), sent, entry.place  # `place` is the order of recording

    def in_effect(self, entries: Iterable[Entry[E]]) -> list[Entry[E]]:
        """Return the entries received by the view's `as_at`, in the order that they take effect.

        Each is a copy whose `at` is the time of receipt, when a notice takes effect [16.1(d)].
        """
        redated = (entry._replace(at=self.received(entry)) for entry in entries)
        received = (entry for entry in redated if entry.at <= self.view.as_at)
        return sorted(received, key=self.effect_order)

    @property
    def in_transit(self) -> Sequence[Entry[FormalNotice]]:
        """Return the formal notices that have been sent, but aren't yet taken to be received."""
        notices = self.view.of(FormalNotice)
        return [notice for notice in notices if self.received(notice) > self.view.as_at]
