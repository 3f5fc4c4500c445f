"""Answer the question: how many MW are owed, and what changed that quantity?

The MSQ (Maximum Service Quantity) is the MW that the provider has to keep available. AEMO, the
buyer, may reduce it (MSQReduced) in place of terminating, for a missed condition [3.7] or for poor
performance [13.4], and may restore it later (MSQIncreased). The parties may also agree to vary it
(MSQVaried) [16.5]. Numbers in brackets are clauses. `contract.msq` already holds each value as a
step, with its start and the event (`entry`) that set it. This module lists those steps for reports.

A reserve agreement, which is another kind of contract, calls the MSQ its "reserve". The provider
has to prove in a test that it can deliver that many MW. Otherwise AEMO may cut the reserve to the
MW that the best test reached.
"""

from datetime import datetime
from fractions import Fraction
from typing import NamedTuple

from ncess_domain.calendar import NEVER
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQChange, MSQVaried, ReserveTested
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.history.view import Entry


class MSQStep(NamedTuple):
    """One value that the MSQ has had or is going to have, with the event that set it."""

    start: datetime
    end: datetime  # when the next step starts; NEVER for the last step
    mw: Fraction
    cause: str  # "original", "reduction", "increase" or "variation"
    clause: str  # the clause under which the quantity was set
    in_effect: bool  # False if it starts after the time that is being reported on
    set_by: Entry[Event]


def msq_history(contract: Contract) -> list[MSQStep]:
    """Return every value of the MSQ in time order, starting with the one that was signed."""
    # `changes_at` has the start of every step but the first, so each is the previous step's end.
    ends = [*contract.msq.changes_at, NEVER]
    return [
        MSQStep(
            start=step.start,
            end=end,
            mw=step.value,
            cause=_cause(step.entry.event),
            clause=contract.clause_of(step.entry),
            in_effect=step.start <= contract.view.as_at,
            set_by=step.entry,
        )
        for step, end in zip(contract.msq, ends, strict=True)
    ]


def _cause(event: Event) -> str:
    """Return `MSQStep.cause` for an event: signing, a reduction or increase, or a variation."""
    # Only these events set the MSQ. `MSQChange` is the base of MSQReduced and MSQIncreased. Each
    # class gives its word for the cause, such as "reduction", in the constant `msq_change`.
    assert isinstance(event, ContractExecuted | MSQChange | MSQVaried)
    return event.msq_change


def best_test_if_short(contract: Contract) -> Entry[ReserveTested] | None:
    """Return the best reserve test if even that fell short, which lets AEMO cut the reserve.

    Return None if no test has been held, or if a test reached the latest reserve. So once AEMO has
    cut the reserve to the best test's MW, that test no longer counts as short.
    """
    tests = contract.view.of(ReserveTested)  # an `Entry` for each event of that type
    best_test = max(tests, key=lambda test: test.event.mw, default=None)
    latest_reserve_mw = contract.msq.last  # the value after every recorded change
    if best_test and best_test.event.mw < latest_reserve_mw:
        return best_test
    return None
