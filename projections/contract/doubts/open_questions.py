"""Finds the deliveries, tests and dates of a contract that aren't proven, and their best outcome.

A subclass, `Doubts`, goes on to decide which days' payments each unproven thing could change.

An activation is a call on the provider to deliver, and a `Delivery` is what the meter shows of it.
A shortfall is an interval in which too little was delivered. The ledger lists every interval in
which the service was owed, and marks those that were unavailable, which earn nothing. A shortfall
makes its interval unavailable. A failed test makes every interval unavailable until a retest is
passed, but only AEMO, the buyer, can determine a test: the meter merely indicates the result.

A `Doubt` is one unproven thing about one event: its `caveat` says what is unproven, and its `event`
names the activation or test. A `Span` is a stretch of time. A `SupposedDelivery` is a hypothetical
delivery, whose doubtful intervals are taken to be either "all delivered" or "none delivered".
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import datetime
from functools import cached_property

from ncess_domain.codes import Cause, Caveat
from ncess_domain.contract.activations import Activation
from ncess_domain.contract.aggregate import Contract
from ncess_domain.contract.plausible_dates import Misdated, misdated_events
from ncess_domain.events.activation import EvidenceAccepted
from ncess_domain.events.base import Event
from ncess_domain.history.spans import Span, merged
from ncess_domain.history.view import Entry
from projections.contract.availability.causes import span_lost_to_failure
from projections.contract.availability.ledger import Ledger
from projections.contract.availability.service_tests import ServiceTests
from projections.contract.delivery.evidence import Weakness
from projections.contract.delivery.measurement import Delivery
from projections.contract.doubts.caveats import Doubt
from projections.contract.doubts.deliveries import Extreme, SupposedDelivery, supposed
from projections.contract.term.dates import Term


class OpenQuestions:
    """This holds all that is unproven about one contract, as at the time of a report."""

    def __init__(
        self,
        contract: Contract,
        term: Term,
        ledger: Ledger,
        deliveries: Mapping[str, Delivery],
        tests: ServiceTests,
    ) -> None:
        """`deliveries` has each activation that has begun, by name."""
        self._contract = contract
        self._term = term
        self._ledger = ledger
        self._deliveries = deliveries
        self._tests = tests

    # Deliveries that aren't proven.

    @cached_property
    def intervals(self) -> Mapping[Doubt, Sequence[Span]]:
        """Return each doubt about an activation, with the intervals that it leaves unproven."""
        # AEMO's agreements to settle on weak readings, keyed by the name of the activation.
        acceptances = self._contract.view.grouped_by_reference(EvidenceAccepted, "activation")
        spans_by_doubt: dict[Doubt, list[Span]] = defaultdict(list)
        for name, delivery in self._deliveries.items():
            # A trial run at the provider's own cost neither earns money nor changes the ledger.
            if delivery.at_own_cost:
                continue
            # This is the time that lacks meter data, and the time that isn't over yet.
            unmeasured = [*delivery.unmeasured(), *delivery.unfinished()]
            if unmeasured:
                spans_by_doubt[Doubt(Caveat.UNMEASURED, name)] = unmeasured
            # A weakness is some readings that can't be relied on, such as estimates.
            for weakness in delivery.weaknesses:
                if not self._is_accepted(delivery, weakness, acceptances.get(name, ())):
                    affected_from, affected_until = weakness.measures  # within the activation
                    span = Span(affected_from, affected_until, events=(name,))
                    spans_by_doubt[Doubt(weakness.caveat, name)].append(span)
        return {doubt: merged(spans) for doubt, spans in spans_by_doubt.items()}

    def _is_accepted(
        self, delivery: Delivery, weakness: Weakness, acceptances: Sequence[Entry[EvidenceAccepted]]
    ) -> bool:
        """Say whether AEMO has agreed to settle on these weak readings.

        An acceptance covers only the meter files that AEMO had when it gave it. Those are the
        files that were stored before it, and so have a lower `version` (position in the history).

        The exception is a past record that was loaded in bulk, with all its events before its meter
        files. The order of storing then means nothing, so the files' dates are compared instead.
        """
        if not acceptances:
            return False
        activation = delivery.activation
        weak_readings_from, weak_readings_until = weakness.read
        weak_files = self._meter_files(delivery, weak_readings_from, weak_readings_until)
        activations_files = self._meter_files(delivery, activation.start, activation.end)
        for acceptance in acceptances:
            stored_later = [file for file in weak_files if file.version >= acceptance.version]
            if not stored_later:
                return True
            # A bulk load is assumed if the acceptance was stored before all the activation's files.
            events_came_first = all(file.version > acceptance.version for file in activations_files)
            if events_came_first and all(file.at <= acceptance.at for file in stored_later):
                return True
        return False

    def _meter_files(
        self, delivery: Delivery, start: datetime, end: datetime
    ) -> list[Entry[Event]]:
        """Return the import events that supply a delivery's readings between two times."""
        files = map(self._contract.view.find, delivery.sources(start, end))
        return [file for file in files if file is not None]

    def _possible_shortfalls(self, doubt: Doubt) -> list[Span]:
        """Return a doubt's intervals that have begun, and in which a shortfall would count.

        Suppose that nothing was delivered in them, and see which become shortfalls: some may be
        excused, or require nothing. Real shortfalls outside the doubt's intervals are left out.
        """
        if doubt not in self.intervals:
            return []
        doubtful = self.intervals[doubt]
        at_worst = SupposedDelivery(
            self._deliveries[doubt.event], doubtful, "none delivered", self._contract.view.as_at
        )
        return [
            shortfall
            for shortfall in at_worst.shortfalls()
            if any(span.start <= shortfall.start < span.end for span in doubtful)
        ]

    @cached_property
    def _has_doubtful_shortfall(self) -> bool:
        """Say whether any interval that counts as a shortfall could turn out not to be one."""
        for doubt, doubtful in self.intervals.items():
            if doubt.caveat is Caveat.UNMEASURED:  # an unmeasured interval is never a shortfall
                continue
            for shortfall in self._deliveries[doubt.event].shortfalls():
                if any(
                    span.start < shortfall.end and shortfall.start < span.end for span in doubtful
                ):
                    return True
        return False

    # Tests that AEMO hasn't determined.

    @cached_property
    def _undetermined_tests(self) -> Sequence[Activation]:
        """Return the tests that have begun, and that wait for AEMO's determination."""
        return [test for test in self._tests.undetermined if test.name in self._deliveries]

    @cached_property
    def passes(self) -> Sequence[tuple[Doubt, Span]]:
        """Return each retest that AEMO may yet find passed, with the time that a pass regains.

        That time runs from the retest to the end of the earlier failure, whose events it cites.
        """
        possible_passes = []
        for test in self._undetermined_tests:
            # The meter indicates "passed", "failed", or "provisional" if it can't tell yet.
            indication, _why = self._tests.indicated(test.name)
            if indication == "failed" and not self._has_doubtful_intervals(test):
                continue  # it failed on sound readings, so no pass is expected
            # The doubt names what is awaited: the meter data, or else AEMO's determination.
            caveat = Caveat.UNMEASURED if indication == "provisional" else Caveat.TEST_UNDETERMINED
            for failure in self._ledger.spans(Cause.FAILED_TEST):
                if failure.start < test.start < failure.end:
                    regained = failure._replace(start=test.start)
                    possible_passes.append((Doubt(caveat, test.name), regained))
        return possible_passes

    def _has_doubtful_intervals(self, test: Activation) -> bool:
        return any(doubt.event == test.name for doubt in self.intervals)

    @cached_property
    def failures(self) -> Sequence[tuple[Doubt, Span]]:
        """Return each test that AEMO may yet find failed, with the time that a failure loses."""
        possible_failures = []
        for test in self._undetermined_tests:
            indication, _why = self._tests.indicated(test.name)
            if indication == "failed":  # on the meter, so only AEMO's determination is awaited
                doubts = [Doubt(Caveat.TEST_UNDETERMINED, test.name)]
            else:
                # It could still fail through any doubt that may be hiding a shortfall.
                candidates = (Doubt(caveat, test.name) for caveat in Caveat)
                doubts = [doubt for doubt in candidates if self._possible_shortfalls(doubt)]
            lost = span_lost_to_failure(self._contract, test.start, test.name)
            possible_failures += [(doubt, lost) for doubt in doubts]
        return possible_failures

    # Dates that can't be right.

    @cached_property
    def misdated(self) -> Sequence[Misdated]:
        """Return the stored events that have a date far outside the contract."""
        return list(misdated_events(self._contract))

    # How the questions could turn out.

    def supposing(self, extreme: Extreme, until: datetime) -> Mapping[str, Delivery]:
        """Return every delivery, with a supposed outcome in its doubtful intervals.

        `extreme` is "all delivered" or "none delivered". It is applied only to the intervals that
        start by `until`. A delivery that has no doubts is returned as it is.
        """
        spans_by_activation: dict[str, list[Span]] = defaultdict(list)
        for doubt, doubtful in self.intervals.items():
            spans_by_activation[doubt.event] += doubtful
        replacements = {
            name: supposed(self._deliveries[name], doubtful, extreme, until)
            for name, doubtful in spans_by_activation.items()
        }
        return {**self._deliveries, **replacements}

    @cached_property
    def all_delivered(self) -> Mapping[str, Delivery]:
        """Return the deliveries as they would be if every doubtful interval so far was met."""
        return self.supposing("all delivered", self._contract.view.as_at)

    @property
    def _without_doubtful_shortfalls(self) -> Mapping[str, Delivery]:
        """Return the deliveries with doubtful shortfalls removed, or unchanged if there is none."""
        return self.all_delivered if self._has_doubtful_shortfall else self._deliveries

    @property
    def may_regain_intervals(self) -> bool:
        """Say whether any interval that counts as unavailable could turn out not to be."""
        return self._has_doubtful_shortfall or bool(self.passes)

    @cached_property
    def ledger_at_best(self) -> Ledger:
        """Return the ledger as it would be if every doubt turned out the provider's way."""
        if not self.may_regain_intervals:
            return self._ledger
        passed_at = [regained.start for _, regained in self.passes]
        deliveries = self._without_doubtful_shortfalls.values()
        return self._ledger.supposing(self._contract, self._term, deliveries, passes=passed_at)
