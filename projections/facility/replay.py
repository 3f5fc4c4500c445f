"""The one place where a facility's projections are wired together."""

from collections.abc import Mapping, Sequence
from functools import cached_property

from ncess_domain.events.base import Event
from ncess_domain.events.facility import ReviewConcluded, ReviewRequested
from ncess_domain.facility.aggregate import Facility
from ncess_domain.history.view import Entry
from ncess_domain.meter import Blocks
from projections.clocks import Deadline
from projections.facility.credits import Credits
from projections.facility.deadlines import deadlines
from projections.facility.findings import findings
from projections.facility.levels import Levels
from projections.facility.publication import ListedTest, listings
from projections.facility.results import Test
from projections.facility.sequence import Testing
from projections.facility.verification import Verification, verifications
from projections.flagging import Finding


class FacilityReplay:
    """Credits, levels and tests rest on one another, so they are worked out together, at once."""

    def __init__(self, facility: Facility, blocks: Blocks) -> None:
        self.facility, self.view = facility, facility.view
        self.credits = Credits(facility)
        self.levels = Levels(facility, blocks, self.credits)
        self.testing = Testing(facility, self.levels, self.credits)
        self.tests: Mapping[str, Test] = self.testing.tests  # in the order held
        self.blocks = blocks

    @cached_property
    def verifications(self) -> Sequence[Verification]:
        return verifications(self.facility, self.levels, self.tests.values())

    @cached_property
    def listings(self) -> Sequence[ListedTest]:
        return [*listings(self.facility, self.testing)]

    @cached_property
    def open_reviews(self) -> Sequence[Entry[Event]]:
        concluded = self.view.naming(ReviewConcluded, "review")
        return [each for each in self.view.of(ReviewRequested) if each.name not in concluded]

    @cached_property
    def deadlines(self) -> Sequence[Deadline]:
        return deadlines(
            self.facility, self.blocks, self.testing, self.verifications, self.listings
        )

    @cached_property
    def findings(self) -> Sequence[Finding]:
        return findings(self.facility, self.testing, self.credits, self.deadlines)
