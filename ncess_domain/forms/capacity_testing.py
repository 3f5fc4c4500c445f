"""AEMO's Market Procedure for Reserve Capacity Testing. Its clauses are the procedure's steps."""

from dataclasses import replace

from ncess_domain.calendar import WEM
from ncess_domain.events import administration as admin
from ncess_domain.events import availability as avail
from ncess_domain.events import facility as events
from ncess_domain.events import metering
from ncess_domain.events.activation import ConnectionPointsChanged, DispatchInstructionIssued
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.communications import CommunicationLogged, ContactsNotified
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.forms.codes import Clock, Duty, Topic
from ncess_domain.forms.form import Communication, Form
from ncess_domain.forms.interpretations import (
    Above45,
    Capability,
    LateDispatch,
    LateSecondTest,
    OutOfRange,
)

_EITHER = Form(
    name="capacity-testing",
    title="Market Procedure: Reserve Capacity Testing",
    market=WEM,
    interpretations=(Capability.BEST_INTERVAL, OutOfRange.FAILED_ONLY, LateSecondTest.ALWAYS),
    communications={"3.1.3": Communication("a request for more on a curve", is_request=True)},
    clauses={
        Topic.CREDITS: "2.1.1",
        Clock.VERIFICATION: "2.1.1",
        Clock.OBSERVATION_CUT_OFF: "2.1.2",
        Topic.OUTAGE: "5.1.2",
        Clock.SECOND_TEST: "5.1.4",
        Topic.FIRST_AGAIN: "5.1.5",
        Clock.TEST_RESULT: "5.2.1",
        Topic.INVALID: "5.2.5",
        Topic.REDUCTION: "5.3.1",
        Clock.RETEST: "5.4.1",
        Topic.RESET: "5.4.3",
        Clock.PUBLICATION: "5.5.2",
        Clock.REVIEW: "7.1.3",
        Topic.TEST_REQUEST: "4.1.4",
        Duty.SUMMARY_PROVIDE: "4.1.5",
        Duty.TEST_CARRIED: "5.1.5(a)",
        Duty.TEST_REPEAT: "5.2.6",
        Duty.REDUCTION_NOTIFY: "5.3.2",
        Duty.REVIEW_ANSWER: "7.1.3",
        Duty.TEST_REDETERMINE: "7.1.3(a)",
    },
    events={
        events.FacilityRegistered: "2.1.1",
        CapacityCreditsAssigned: "2.1.1",
        events.CapacityCreditsReduced: "2.1.1",
        events.ObservationCutOffNotified: "2.1.2",
        ConnectionPointsChanged: "4.1.2",
        metering.MeterDataReceived: "4.1.2",
        metering.MeterDataRevised: "4.1.2",
        metering.TemperaturesReceived: "3.2.1",
        metering.TemperaturesRevised: "3.2.1",
        avail.UnavailabilityNotified: "5.1.2",
        avail.AvailabilityRestored: "5.1.2",
        avail.CommissioningTestHeld: "5.1.2",
        events.CapacityTestConducted: "5.1",
        events.CapacityTestPassed: "5.2.4",
        events.CapacityTestFailed: "5.2.3",
        events.CapacityTestInvalidated: "5.2.5",
        events.RetestRequested: "5.4.1",
        events.CapacityTestsPublished: "5.5.2",
        events.ReviewRequested: "7.1.1",
        events.ReviewConcluded: "7.1.3",
        admin.HolidaysAmended: "",
        admin.InterpretationAdopted: "",
        ContactsNotified: "",
        CommunicationLogged: "",
        admin.NoteAdded: "",
        EventRetracted: "",
    },
)

GENERATOR = replace(
    _EITHER,
    variant="for a generator",
    interpretations=(*_EITHER.interpretations, Above45.HIGHEST_MW),
    clauses={
        **_EITHER.clauses,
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
        **_EITHER.events,
        events.FuelUsed: "2.1.1",
        events.TemperatureCurveSubmitted: "3.1.1, 3.1.2",
        events.TemperatureCurveAccepted: "3.1.6",
        events.TemperatureCurveRejected: "3.1.4",
        events.CalibrationProposed: "3.2.3",
        events.CalibrationAnswered: "3.2.4",
        events.CalibrationResultsReceived: "3.2.6",
        events.CalibrationResultsProvided: "3.2.6",
    },
)

PROGRAMME = replace(
    _EITHER,
    variant="for a Demand Side Programme",
    interpretations=(*_EITHER.interpretations, LateDispatch.NO_TEST),
    clauses={
        **_EITHER.clauses,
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
        **_EITHER.events,
        events.RelevantDemandDetermined: "3.3.2",
        events.ObservationNotified: "4.3.1",
        DispatchInstructionIssued: "5.1.6",
        events.VerificationTestNotified: "6.1.2",
        events.VerificationTestPassed: "6.1.4",
        events.VerificationTestFailed: "6.1.5",
    },
)

FACILITY_FORMS = {"generator": GENERATOR, "demand-side": PROGRAMME}
