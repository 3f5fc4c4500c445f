"""Works out a contract's Maximum Service Quantity (MSQ) over time.

The MSQ is the MW that the provider has promised. AEMO, the market operator, may cut or restore it
by notice (an `MSQChange`), and the parties may vary it by agreement (an `MSQVaried`). Under one
form (kind of standard contract), the provider may also declare a different quantity for some hours.

`self.view` holds the events dated up to the time that a report is for (`as_at`), each in an
`Entry`. `Steps` is a value over time: each `Step` has a start, a value in MW, and the entry that
set it. From the base class, `received(entry)` is when the contract deems a notice to be received,
which may be days after it was sent, and `effect_order(entry)` is a key that sorts by that time.
"""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ncess_domain.calendar import start_of
from ncess_domain.codes import Reduction
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.dates import DatesState
from ncess_domain.contract.notices import EffectOrder, cached_per_event
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQChange, MSQReduced, MSQVaried, ServiceQuantityDeclared
from ncess_domain.history.steps import Step, Steps
from ncess_domain.history.view import Entry, replay_order


class _TimedCut(NamedTuple):
    """Holds a cut in the MSQ with its timing. These sort in the order of taking effect."""

    order: EffectOrder
    holds_from: datetime
    reason: Reduction | None  # None if the form has no cut under the notice's clause
    entry: Entry[MSQReduced]  # dated at its receipt


class MSQState(DatesState):
    """Adds the MSQ, and the quantity that the provider owes, to a contract's state."""

    @cached_property
    def msq(self) -> Steps[Fraction]:
        """Return the MSQ over time, without any change that would start after the contract ends."""
        original, *changes = self.msq_notified  # iterating gives the steps, in order of time
        # `ending_in_effect` is the contract's end, given the termination notices received so far.
        return Steps(original, (step for step in changes if step.start < self.ending_in_effect.at))

    @cached_property
    def msq_notified(self) -> Steps[Fraction]:
        """Return the MSQ over time by every notice and variation, however late it would start."""
        changes = self.view.of(MSQChange, MSQVaried)
        return Steps(self._signed_msq(), map(self._msq_step, changes))

    def agreed_msq(self, notice: Entry[Event]) -> Fraction:
        """Return the agreed MSQ at the time that a notice starts to apply, ignoring any cuts.

        That is the signed MSQ, as changed by the variations that were agreed before the notice.
        A variation that is agreed afterwards doesn't count, even if it is backdated.
        """
        variations = self.view.of(MSQVaried)
        if not variations:
            return Fraction(self.terms.msq_mw)
        received = self.received(notice)
        # `from_` is the start that a notice asks for. Some types of notice have no such field.
        stated_start = vars(notice.event).get("from_") or received
        holds_from = max(received, start_of(stated_start))
        agreed_earlier = (
            entry for entry in variations if self.effect_order(entry) < self.effect_order(notice)
        )
        return Steps(self._signed_msq(), map(self._msq_step, agreed_earlier)).at(holds_from)

    def _signed_msq(self) -> Step[Fraction]:
        """Return the first step of the MSQ, which the terms set."""
        return Step(self.opening.at, Fraction(self.terms.msq_mw), self.opening)

    @cached_per_event
    def _msq_step(self, change: Entry[MSQChange | MSQVaried]) -> Step[Fraction]:
        """Return the step that a notice or a variation makes in the MSQ."""
        return Step(self._holds_from(change), Fraction(change.event.mw), change)

    def _holds_from(self, change: Entry[MSQChange | MSQVaried]) -> datetime:
        """Return when a new MSQ starts to apply."""
        if isinstance(change.event, MSQVaried):
            return change.event.start  # an agreement may be backdated, but a notice may not
        if self._is_cut_after_a_test(change.event):
            # The test showed what the reserve had always been, so the cut covers the whole term.
            # It starts at signing, or on the term's first day if that was earlier.
            first_day, _end_date = self.terms.period
            return min(self.opening.at, self.market.start_of_trading_day(first_day))
        # Any other notice applies from the start that it states, but never before its receipt.
        stated_start = change.event.from_ or change.at
        return max(self.received(change), start_of(stated_start))

    def _is_cut_after_a_test(self, event: Event) -> bool:
        """Say whether an event cuts the MSQ to the MW that the provider reached in a test.

        Only a reserve contract has such cuts, and it calls its MSQ "the reserve".
        """
        return self.form.reduction_for(event) is Reduction.RESERVE_TEST

    def reductions(self, reason: Reduction) -> list[Entry[MSQReduced]]:
        """Return the cuts for one reason that have been received, in order of receipt.

        A cut that would start after the contract ends is left out. Each entry's `at` is changed
        to the time of its receipt.
        """
        return self._cuts_by_reason.get(reason, [])

    @cached_property
    def _cuts_by_reason(self) -> Mapping[Reduction | None, list[Entry[MSQReduced]]]:
        """Return what `reductions` gives, for every reason at once."""
        ends_at = self.ending_in_effect.at
        cuts_by_reason = defaultdict(list)
        for cut in sorted(map(self._timed_cut, self.view.of(MSQReduced))):
            received_at = cut.entry.at
            if cut.holds_from < ends_at and received_at <= self.view.as_at:
                cuts_by_reason[cut.reason].append(cut.entry)
        return cuts_by_reason

    @cached_per_event
    def _timed_cut(self, cut: Entry[MSQReduced]) -> _TimedCut:
        """Work out when a cut is received, when it starts to apply, and why it was made."""
        return _TimedCut(
            order=self.effect_order(cut),
            holds_from=self._holds_from(cut),
            reason=self.form.reduction_for(cut.event),
            entry=cut._replace(at=self.received(cut)),
        )

    def clause_of(self, entry: Entry[Event]) -> str:
        """Return the clause to cite for an event.

        A cut's notice states the clause that it was made under, such as 3.7. But a cut after a test
        states only the word "test", so, like any other event, it gets the clause that the form
        lists for its type.
        """
        if isinstance(entry.event, MSQReduced) and not self._is_cut_after_a_test(entry.event):
            return self.form.cite_reduction(entry.event.clause)
        return super().clause_of(entry)

    @cached_property
    def service_quantity(self) -> Steps[Fraction]:
        """Return the MW owed over time: the MSQ, except where the provider declared a quantity."""
        # Each declaration is a (step, end) pair, which overrides the MSQ until that end.
        return self.msq.overlaid(
            (Step(entry.event.start, Fraction(entry.event.mw), entry), entry.event.end)
            for entry in self.view.of(ServiceQuantityDeclared)
        )

    def quantity_owed(self, activation: Activation, start: datetime) -> Fraction:
        """Return the most MW that an activation can require in the interval from `start`.

        An activation is AEMO's call on the provider to deliver. A declaration that the provider
        makes after it has been called can raise the quantity owed, but never lowers it.
        """
        step = self.service_quantity.step_at(start)
        latest_mw, set_by = step.value, step.entry
        called = replay_order(activation.entry)  # a key that sorts events by when they happened
        # Only a quantity that was declared after the call could have lowered what is owed.
        if not isinstance(set_by.event, ServiceQuantityDeclared) or replay_order(set_by) < called:
            return latest_mw

        # Find what was owed before the call: the last declaration by then, or else the MSQ.
        mw_when_called = self.msq.at(start)
        for declaration in self.view.of(ServiceQuantityDeclared):
            covers_the_interval = declaration.event.start <= start < declaration.event.end
            if covers_the_interval and replay_order(declaration) < called:
                mw_when_called = Fraction(declaration.event.mw)
        return max(latest_mw, mw_when_called)
