"""Defines `FacilityReplay`, from which every report on a facility takes its figures.

A facility is a generator, or a programme of sites that can cut their demand. It is paid for
Capacity Credits, in MW, and is tested on whether it can deliver them. A replay works out all that
follows from the facility's events up to one time (its `view`), and from its meter readings, which
are stored in `blocks`. The testing procedure is the market operator's rules for these tests. An
`Entry` is an event with its name and date.

A test must reach a required level, which depends on the credits held, and a failed test can reduce
the credits. So the credits, levels and tests are worked out together, in `__init__`. Everything
else is worked out when it is first asked for.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ncess_domain.events.base import Event
from ncess_domain.events.facility import ReviewConcluded, ReviewRequested
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks
from projections.clocks import Deadline
from projections.facility.credits import CreditsLedger
from projections.facility.deadlines import deadlines
from projections.facility.findings import findings
from projections.facility.levels import RequiredLevels
from projections.facility.publication import ListedTest, listings
from projections.facility.results import Test
from projections.facility.sequence import CapacityTesting
from projections.facility.verification import Verification, verifications
from projections.flagging import Finding


class FacilityReplay:
    """Holds a facility's credits, tests, deadlines and findings, each worked out once."""

    def __init__(self, facility: Facility, blocks: Blocks) -> None:
        self.facility = facility
        self.view = facility.view
        self.credits = CreditsLedger(facility)
        self.levels = RequiredLevels(facility, blocks, self.credits)
        self.meter = self.levels.meter  # looks up the facility's readings
        # This judges each test in turn, and writes the resulting changes into `self.credits`.
        self.testing = CapacityTesting(facility, self.levels, self.credits)
        self.tests: Mapping[str, Test] = self.testing.tests  # by name, in the order held
        self.blocks = blocks

    @property
    def aggregate(self) -> Facility:
        """Return the facility. A contract's replay has this too, so code can take either."""
        return self.facility

    @cached_property
    def verifications(self) -> Sequence[Verification]:
        """Return whether the facility proved its capacity, for each testing period and fuel.

        A period is a six-month season. A generator is checked separately on each of its fuels.
        """
        return verifications(self.facility, self.levels, self.tests.values())

    @cached_property
    def listings(self) -> Sequence[ListedTest]:
        """Return each test that the market operator must publish, and when that is due."""
        return list(listings(self.facility, self.testing))

    @cached_property
    def open_reviews(self) -> Sequence[Entry[Event]]:
        """Return the requests for a review of a result that haven't been concluded."""
        # A conclusion names its request in the field `review`, so this is keyed by request name.
        concluded = self.view.grouped_by_reference(ReviewConcluded, "review")
        return [
            request for request in self.view.of(ReviewRequested) if request.name not in concluded
        ]

    @cached_property
    def deadlines(self) -> Sequence[Deadline]:
        """Return every deadline of the testing procedure, met or not, in order of its day."""
        return deadlines(
            self.facility, self.blocks, self.testing, self.verifications, self.listings
        )

    @cached_property
    def findings(self) -> Sequence[Finding]:
        """Return every breach of the testing procedure, oldest first."""
        return findings(self.facility, self.testing, self.credits, self.deadlines)
