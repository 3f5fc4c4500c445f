"""The test that a reserve has to pass, or be cut to [C, Availability Charge (i)]."""

from collections.abc import Iterator

from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.quantity import ReserveTested
from ncess_domain.forms.codes import Clock, Reduction
from ncess_domain.history.view import Entry
from projections.clocks import Clocks, Deadline
from projections.contract.term.dates import Term


def short_best_test(contract: Contract) -> Entry[ReserveTested] | None:
    """The best test so far, if it is below the reserve as that now stands."""
    best = max(contract.view.of(ReserveTested), key=lambda test: test.event.mw, default=None)
    return best if best and best.event.mw < contract.msq.last else None


class ReserveTestClock(Clocks):
    def deadlines(self, contract: Contract, term: Term) -> Iterator[Deadline]:
        if not (due := contract.terms.test_by):
            return
        # Any test meets it. One that falls short lets AEMO cut the reserve, and is no default.
        first_test = next(iter(self._view.of(ReserveTested)), None)
        clock = self._clock(Clock.RESERVE_TEST, None, due, first_test, contract.opening.name)
        is_moot = term.ended or contract.reductions(Reduction.RESERVE_TEST)
        yield clock._replace(state="lapsed") if is_moot and not first_test else clock
