"""The test that a reserve has to pass, or be cut to [C, Availability Charge (i)]."""

from collections.abc import Iterator

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import ReserveTested
from ncess_domain.forms.codes import Clock, Reduction
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline
from projections.contract.term import Term


def short_best_test(contract: Contract) -> Entry[ReserveTested] | None:
    """The best test so far, if it is below the reserve as that now stands."""
    best = max(contract.view.of(ReserveTested), key=lambda test: test.event.mw, default=None)
    return best if best and best.event.mw < contract.msq.last else None


class ReserveTestClock(Clocks):
    def deadlines(self, contract: Contract, term: Term) -> Iterator[Deadline]:
        if not (due := contract.terms.test_by):
            return
        reserve = contract.terms.msq_mw
        passes = [test for test in self._view.of(ReserveTested) if test.event.mw >= reserve]
        answers: list[Entry[Event]] = [*passes, *contract.reductions(Reduction.RESERVE_TEST)]
        done = min(answers, default=None)
        clock = self._clock(Clock.RESERVE_TEST, None, due, done, contract.opening.name)
        yield clock._replace(state="lapsed") if term.ended and not done else clock
