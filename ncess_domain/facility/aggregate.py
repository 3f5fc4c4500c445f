"""Defines `Facility`, which accepts or refuses events, and sets out the stages of its life.

A facility is a generator, or a programme of sites that can cut their demand. It holds Capacity
Credits, which are the MW that it is paid for. The holder is the company that runs it, and must show
AEMO (the market operator) that the facility can deliver those MW.
Everything that happens is an event. An invariant is a check on the whole history, which yields a
violation for each event that breaks it. To append events, the caller builds the facility as it
would then be, and refuses them if it has a violation that it didn't have before.

The stages group the invariants by topic, and the facility doesn't move through them as states: all
are always checked. In each stage's comment, "See `levels`" or the like names the module of
`projections.facility` that calculates from its events. A connection point is a metered site, and is
"designated" while the facility includes it. A dispatch is an instruction from AEMO to run.
"""

from collections.abc import Iterator, Mapping
from typing import ClassVar, NamedTuple

from ncess_domain.aggregate import Violation
from ncess_domain.calendar import WEM, Market
from ncess_domain.events import activation, availability, metering, settlement
from ncess_domain.events import facility as events
from ncess_domain.events.base import Event, Opening
from ncess_domain.facility import invariants
from ncess_domain.facility.state import FacilityState
from ncess_domain.facility.terms import with_defaults


class FacilityStage(NamedTuple):
    """Holds one part of a facility's life: what can happen in it, and what guards it."""

    events: tuple[type[Event], ...]  # the main event types, listed as a guide; no check reads them
    guarded_by: tuple[invariants.Invariant, ...]


# Once it is registered, the facility is metered at its connection points. See `levels`.
METERING = FacilityStage(
    events=(activation.ConnectionPointsChanged, metering.ReadingsImport),
    guarded_by=(invariants.removed_points_were_designated,),
)

# Credits are assigned for a year from 1 October, and the holder may give some up. They can't be for
# a year that ended before the facility was registered. See `credits`.
CREDITS = FacilityStage(
    events=(settlement.CapacityCreditsAssigned, events.CapacityCreditsReduced),
    guarded_by=(invariants.credits_are_for_a_current_year, invariants.reductions_lower_the_credits),
)

# The Required Level is the MW that the meter must show to prove the credits. A generator's level
# depends on its curve of output against temperature (a calibration checks the site's thermometer),
# and it must reach the level on each of its fuels. A programme's level depends on its usual demand,
# which is called its Relevant Demand. See `levels`.
REQUIRED_LEVEL = FacilityStage(
    events=(
        events.TemperatureCurveSubmitted,
        events.TemperatureCurveAccepted,
        events.TemperatureCurveRejected,
        events.CalibrationProposed,
        events.FuelUsed,
        events.RelevantDemandDetermined,
    ),
    guarded_by=(invariants.fuels_are_registered,),
)

# The facility must prove its credits in each testing period: twice a year for a generator, and each
# summer for a programme. It needs no test if AEMO observes it reach the Required Level in ordinary
# running, before a cut-off day. See `verification`.
OBSERVATION = FacilityStage(
    events=(events.ObservationCutOffNotified, events.ObservationNotified),
    guarded_by=(),
)

# Otherwise AEMO tests it. A failure brings a second test, and a second failure cuts the credits.
# No test should be held during an outage, which is why notices of unavailability are listed. A
# programme is tested by a dispatch, which must ask for a single figure of MW rather than a figure
# for each interval. See `results` and `sequence`.
TEST = FacilityStage(
    events=(
        events.CapacityTestConducted,
        activation.DispatchInstructionIssued,
        events.CapacityTestPassed,
        events.CapacityTestFailed,
        events.CapacityTestInvalidated,
        events.CapacityTestsPublished,
        availability.UnavailabilityNotified,
    ),
    guarded_by=(invariants.tests_do_not_overlap, invariants.dispatches_have_one_figure),
)

# After a cut, the holder may ask for a re-test, which sets the credits afresh. See `sequence`.
RETEST = FacilityStage(
    events=(events.RetestRequested,),
    guarded_by=(invariants.one_retest_is_requested_a_year,),
)

# A programme must also pass a small test each year, or its credits fall to zero. See `sequence`.
VERIFICATION_TEST = FacilityStage(
    events=(
        events.VerificationTestNotified,
        events.VerificationTestPassed,
        events.VerificationTestFailed,
    ),
    guarded_by=(),
)

# The holder may ask AEMO to review a test or an observation. See `pending` and `verification`.
REVIEW = FacilityStage(events=(events.ReviewRequested, events.ReviewConcluded), guarded_by=())


class Facility(FacilityState):
    """Adds to `FacilityState`, which is derived from the events, the checks on those events."""

    life: ClassVar[tuple[FacilityStage, ...]] = (
        METERING,
        CREDITS,
        REQUIRED_LEVEL,
        OBSERVATION,
        TEST,
        RETEST,
        VERIFICATION_TEST,
        REVIEW,
    )

    @staticmethod
    def market_of(opening: Mapping[str, object]) -> Market:
        """Return Western Australia's market (WEM), which is the only one that has facilities.

        `opening` has the fields of the first event, and is unused here. Contracts share this
        method's signature, and their market does depend on their first event.
        """
        return WEM

    @staticmethod
    def accept_opening(opening: Opening) -> Opening:
        """Return the first event, the registration, with its defaults filled in.

        `with_defaults` raises a refusal if the registration's details are invalid.
        """
        assert isinstance(opening, events.FacilityRegistered)
        return with_defaults(opening)

    def violations(self) -> Iterator[Violation]:
        """Yield a violation for each event that breaks an invariant of any stage."""
        yield from self.common_violations()  # such as a reference to an event that doesn't exist
        for stage in self.life:
            for invariant in stage.guarded_by:
                yield from invariant(self)
