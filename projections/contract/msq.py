"""Answer the question: how many MW are owed, and what changed that quantity?

The MSQ (Maximum Service Quantity) is the MW that the provider has to keep available. AEMO may
reduce it (MSQReduced) in place of terminating, for a missed condition [3.7] or for poor performance
[13.4], and may restore it later (MSQIncreased). The parties may also agree to vary it (MSQVaried)
[16.5]. Numbers in brackets are clauses. The contract itself works out when each change holds from;
this module tells that history.

A reserve agreement calls the quantity its reserve. The provider has to show the reserve in a test,
or AEMO may cut it to what the best test reached [C, Availability Charge (i)].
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
    in_effect: bool  # False until its start, as while its notice is in the post
    set_by: Entry[Event]


def msq_history(contract: Contract) -> list[MSQStep]:
    """Return every value of the MSQ in time order, starting with the one that was signed."""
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
    """Return the word for what an event did to the MSQ."""
    assert isinstance(event, ContractExecuted | MSQChange | MSQVaried)
    return event.msq_change


def best_test_if_short(contract: Contract) -> Entry[ReserveTested] | None:
    """Return the best reserve test if even that fell short, which lets AEMO cut the reserve.

    Return None if no test has been held, or if a test reached the reserve as it now stands.
    """
    tests = contract.view.of(ReserveTested)
    best_test = max(tests, key=lambda test: test.event.mw, default=None)
    if best_test and best_test.event.mw < contract.msq.last:
        return best_test
    return None
