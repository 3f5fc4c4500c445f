"""AEMO's Market Procedure for Reserve Capacity Testing. Its clauses are the procedure's steps."""

from dataclasses import replace

from ncess_domain.calendar import WEM
from ncess_domain.events import administration as admin
from ncess_domain.events import availability as avail
from ncess_domain.events import facility as said
from ncess_domain.events import metering
from ncess_domain.events.activation import DispatchInstructionIssued
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.settlement import CapacityCreditsAssigned
from ncess_domain.forms.form import Form

_EITHER = Form(
    name="capacity-testing",
    title="Market Procedure: Reserve Capacity Testing",
    market=WEM,
    interpretations={"capability": ("best-interval", "twice-reached")},
    clauses={
        "credits": "2.1.1",
        "verification": "2.1.1",
        "observation-cut-off": "2.1.2",
        "observation-ends": "4.1.1",
        "outage": "5.1.2",
        "second-test": "5.1.4",
        "first-again": "5.1.5",
        "test-result": "5.2.1",
        "invalid": "5.2.5",
        "retest": "5.4.1",
        "reset": "5.4.3",
        "publication": "5.5.2",
        "review": "7.1.3",
    },
    events={
        said.FacilityRegistered: "2.1.1",
        CapacityCreditsAssigned: "2.1.1",
        said.CapacityCreditsReduced: "2.1.1",
        said.ObservationCutOffNotified: "2.1.2",
        metering.MeterDataReceived: "4.1.2",
        metering.MeterDataRevised: "4.1.2",
        metering.TemperaturesReceived: "3.2.1",
        metering.TemperaturesRevised: "3.2.1",
        avail.UnavailabilityNotified: "5.1.2",
        avail.AvailabilityRestored: "5.1.2",
        avail.CommissioningTestHeld: "5.1.2",
        said.CapacityTestConducted: "5.1",
        said.CapacityTestPassed: "5.2.4",
        said.CapacityTestFailed: "5.2.3",
        said.CapacityTestInvalidated: "5.2.5",
        said.RetestRequested: "5.4.1",
        said.CapacityTestsPublished: "5.5.2",
        said.ReviewRequested: "7.1.1",
        said.ReviewConcluded: "7.1.3",
        admin.HolidaysAmended: "",
        admin.InterpretationAdopted: "",
        admin.NoteAdded: "",
        EventRetracted: "",
    },
)

GENERATOR = replace(
    _EITHER,
    variant="for a generator",
    interpretations={**_EITHER.interpretations, "above-45": ("highest-mw", "scaled")},
    clauses={
        **_EITHER.clauses,
        "curve-submit": "3.1.1",
        "curve-update": "3.1.2",
        "calibration-answer": "3.2.4",
        "calibration-results": "3.2.6",
        "required-level": "3.3.1",
        "observation": "4.2.2",
        "test": "5.2.1(a)",
        "reduction": "5.3.1(a)",
    },
    events={
        **_EITHER.events,
        said.FuelUsed: "2.1.1",
        said.TemperatureCurveSubmitted: "3.1.1, 3.1.2",
        said.TemperatureCurveAccepted: "3.1.6",
        said.TemperatureCurveRejected: "3.1.4",
        said.CalibrationProposed: "3.2.3",
        said.CalibrationAnswered: "3.2.4",
        said.CalibrationResultsReceived: "3.2.6",
        said.CalibrationResultsProvided: "3.2.6",
    },
)

PROGRAMME = replace(
    _EITHER,
    variant="for a Demand Side Programme",
    clauses={
        **_EITHER.clauses,
        "required-level": "3.3.2",
        "observation-notice": "4.3.1",
        "observation": "4.3.3",
        "dispatch": "5.1.6",
        "test": "5.2.1(b)",
        "reduction": "5.3.1(b)",
        "verification-test": "6.1.1",
        "verification-notice": "6.1.2",
        "verification-result": "6.1.4",
        "zeroing": "6.1.5",
        "restoration": "6.1.6",
    },
    events={
        **_EITHER.events,
        said.RelevantDemandDetermined: "3.3.2",
        said.ObservationNotified: "4.3.1",
        DispatchInstructionIssued: "5.1.6",
        said.VerificationTestNotified: "6.1.2",
        said.VerificationTestPassed: "6.1.4",
        said.VerificationTestFailed: "6.1.5",
    },
)

FACILITY_FORMS = {"generator": GENERATOR, "demand-side": PROGRAMME}
