"""Describes, as data, AEMO's Market Procedure for Reserve Capacity Testing.

A facility, such as a power station, is paid for Capacity Credits, the MW that it promises, and
AEMO, the market operator, tests that it can reach them. A `Form` is a rulebook held as data. This
one has a variant for a generator, and another for a Demand Side Programme (a group of loads that
can cut their demand). A clause, such as "5.1.4", is a numbered step of the procedure.

AEMO must regularly verify that a facility can reach its Required Level, which is its credits
adjusted for the conditions. It may see this in ordinary running (an observation), or else it
schedules a test. Failing two tests reduces the credits. The facility's owner may then request a
re-test, whose result sets the credits afresh.

`events` lists the event types that a history may hold, each with the clause that calls for it, or
"" if none does. `clauses` gives the clause that reports cite for each subject (`Topic`), deadline
(`Clock`) and obligation with no fixed day (`Duty`). `interpretations` gives the default choice
wherever the text is ambiguous. `form.py` explains every field.
"""

from dataclasses import replace

from ncess_domain.calendar import WEM
from ncess_domain.codes import Clock, Duty, Topic
from ncess_domain.events import administration, availability, bookkeeping, facility, metering
from ncess_domain.events.activation import ConnectionPointsChanged, DispatchInstructionIssued
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.communications import CommunicationLogged, ContactsNotified
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.forms.form import Communication, Form
from ncess_domain.forms.interpretations import (
    Above45,
    Capability,
    LateDispatch,
    LateSecondTest,
    OutOfRange,
)

# No facility uses this form itself. It holds what the two variants have in common.
_SHARED = Form(
    name="capacity-testing",
    title="Market Procedure: Reserve Capacity Testing",
    market=WEM,  # Western Australia's Wholesale Electricity Market
    interpretations=(
        Capability.BEST_INTERVAL,  # a test's best interval shows what the facility can do
        OutOfRange.FAILED_ONLY,  # a temperature outside 0 to 45 °C voids a test unless it passed
        # A test more than 28 days after a failure counts as a new first test, whatever delayed it.
        LateSecondTest.ALWAYS,
    ),
    # Under this clause AEMO may ask for more information on a generator's temperature curve.
    # `is_request` means that a message logged under the clause awaits an answer.
    communications={"3.1.3": Communication("a request for more on a curve", is_request=True)},
    clauses={
        Topic.CREDITS: "2.1.1",
        Clock.VERIFICATION: "2.1.1",  # for AEMO to verify the facility, by observation or test
        Clock.OBSERVATION_CUT_OFF: "2.1.2",  # when AEMO stops observing, and schedules tests
        Topic.OUTAGE: "5.1.2",  # no test is held during an outage or commissioning
        Clock.SECOND_TEST: "5.1.4",
        Topic.FIRST_AGAIN: "5.1.5",  # a late second test counts as a first test
        Clock.TEST_RESULT: "5.2.1",
        Topic.INVALID: "5.2.5",  # an invalid test is disregarded
        Topic.REDUCTION: "5.3.1",
        Clock.RETEST: "5.4.1",
        Topic.RESET: "5.4.3",  # a re-test sets the credits anew
        Clock.PUBLICATION: "5.5.2",
        Clock.REVIEW: "7.1.3",  # for AEMO to investigate a result that the owner has questioned
        Topic.TEST_REQUEST: "4.1.4",  # AEMO asks for a test if observation isn't enough
        Duty.SUMMARY_PROVIDE: "4.1.5",  # AEMO gives a summary of results with that request
        Duty.TEST_CARRIED: "5.1.5(a)",  # AEMO holds a test that was missed in an earlier period
        Duty.TEST_REPEAT: "5.2.6",  # AEMO repeats an invalid test
        Duty.REDUCTION_NOTIFY: "5.3.2",
        Duty.REVIEW_ANSWER: "7.1.3",
        Duty.TEST_REDETERMINE: "7.1.3(a)",  # after a review, AEMO decides the result again
    },
    events={
        facility.FacilityRegistered: "2.1.1",
        CapacityCreditsAssigned: "2.1.1",
        facility.CapacityCreditsReduced: "2.1.1",
        facility.ObservationCutOffNotified: "2.1.2",
        ConnectionPointsChanged: "4.1.2",
        metering.MeterDataReceived: "4.1.2",
        metering.MeterDataRevised: "4.1.2",
        metering.TemperaturesReceived: "3.2.1",
        metering.TemperaturesRevised: "3.2.1",
        availability.UnavailabilityNotified: "5.1.2",
        availability.AvailabilityRestored: "5.1.2",
        availability.CommissioningTestHeld: "5.1.2",
        facility.CapacityTestConducted: "5.1",
        facility.CapacityTestPassed: "5.2.4",
        facility.CapacityTestFailed: "5.2.3",
        facility.CapacityTestInvalidated: "5.2.5",
        facility.RetestRequested: "5.4.1",
        facility.CapacityTestsPublished: "5.5.2",
        facility.ReviewRequested: "7.1.1",
        facility.ReviewConcluded: "7.1.3",
        administration.HolidaysAmended: "",
        administration.InterpretationAdopted: "",
        ContactsNotified: "",
        CommunicationLogged: "",
        administration.NoteAdded: "",
        bookkeeping.RecordsApproved: "",
        EventRetracted: "",
    },
)

# A generator also has fuels, and a curve that gives its output at each temperature. A calibration
# is a check of how the temperature at its site is measured.
GENERATOR = replace(
    _SHARED,
    variant="for a generator",
    # Above 45 °C, the Required Level is the highest MW on the curve.
    interpretations=(*_SHARED.interpretations, Above45.HIGHEST_MW),
    clauses={
        **_SHARED.clauses,
        Clock.CURVE_SUBMIT: "3.1.1",
        Clock.CURVE_UPDATE: "3.1.2",
        Duty.CURVE_REPORT: "3.1.1",
        Duty.CURVE_REVIEW: "3.1.3",
        Duty.CURVE_CONSULT: "3.1.7",
        Clock.CALIBRATION_ANSWER: "3.2.4",
        Duty.CALIBRATION_PAY: "3.2.5",
        Clock.CALIBRATION_RESULTS: "3.2.6",
        Topic.REQUIRED_LEVEL: "3.3.1",
        Topic.OBSERVATION: "4.2.2",
        Topic.TEST: "5.2.1(a)",
        Topic.REDUCTION: "5.3.1(a)",
    },
    events={
        **_SHARED.events,
        facility.FuelUsed: "2.1.1",
        facility.TemperatureCurveSubmitted: "3.1.1, 3.1.2",
        facility.TemperatureCurveAccepted: "3.1.6",
        facility.TemperatureCurveRejected: "3.1.4",
        facility.CalibrationProposed: "3.2.3",
        facility.CalibrationAnswered: "3.2.4",
        facility.CalibrationResultsReceived: "3.2.6",
        facility.CalibrationResultsProvided: "3.2.6",
    },
)

# A programme also has a Relevant Demand, the level from which its cuts are measured. Apart from
# AEMO's tests, it holds its own yearly Verification Test: a failure zeroes its credits, and a later
# pass restores them.
PROGRAMME = replace(
    _SHARED,
    variant="for a Demand Side Programme",
    # A dispatch (a real call to cut demand) can stand in for a second test, but not if it comes
    # more than 28 days after the failed first test.
    interpretations=(*_SHARED.interpretations, LateDispatch.NO_TEST),
    clauses={
        **_SHARED.clauses,
        Topic.REQUIRED_LEVEL: "3.3.2",
        Clock.OBSERVATION_NOTICE: "4.3.1",
        Topic.OBSERVATION: "4.3.3",
        Topic.DISPATCH: "5.1.6",
        Topic.TEST: "5.2.1(b)",
        Topic.REDUCTION: "5.3.1(b)",
        Clock.VERIFICATION_TEST: "6.1.1",
        Clock.VERIFICATION_NOTICE: "6.1.2",
        Duty.EVIDENCE_PROVIDE: "6.1.3",
        Topic.VERIFICATION_RESULT: "6.1.4",
        Topic.ZEROING: "6.1.5",
        Topic.RESTORATION: "6.1.6",
    },
    events={
        **_SHARED.events,
        facility.RelevantDemandDetermined: "3.3.2",
        facility.ObservationNotified: "4.3.1",
        DispatchInstructionIssued: "5.1.6",
        facility.VerificationTestNotified: "6.1.2",
        facility.VerificationTestPassed: "6.1.4",
        facility.VerificationTestFailed: "6.1.5",
    },
)

# Each variant, by the `kind` that a facility is registered with.
FACILITY_FORMS = {"generator": GENERATOR, "demand-side": PROGRAMME}
