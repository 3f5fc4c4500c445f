"""One eventful, made-up history, of which each form takes the events that it has.

ACTIVE is in service, and meets every ground but a missed condition. STALLED misses a condition and
never starts. The readings make one call fall short, one be delivered, and one stay unmeasured.
"""

from datetime import datetime, timedelta

from support import events

from ncess_domain.codes import Reduction
from ncess_domain.forms import EVENT_TYPES

POINT = "8001000001"
_COMMON_TERMS = """
type: ContractExecuted
at: 2025-03-03
provider: Example Flex Pty Ltd
msq_mw: 8
activation_price: 810
"""
_WEM_TERMS = """
earliest_start: 2025-10-01
end_date: 2026-04-01
final_cp_date: 2025-12-01
availability_price: 410
service_window: 10:30-13:30
conditions: {CP5: 2025-09-29}
"""
_TERMS_BY_BASE = {
    "reliability-contract": _WEM_TERMS + "security: 51000",
    "reliability-spec": _WEM_TERMS + "new_equipment: true",
    "minimum-demand": _WEM_TERMS,
    "interim-reserve": """
        {region: VIC, first_day: 2025-10-01, last_day: 2026-03-31, availability_charge: 484000,
         pre_activation_price: 41, termination_charge: 48400, security: 51000, test_by: 2025-09-29,
         non_delivery_days_before: 7, non_delivery_days_after: 0, notice_minutes: 90,
         max_activations: 2}""",
}
_CALLS = """
- {ref: CALL-1, at: 2025-10-22 10:55, from: 2025-10-22 11:00, until: 2025-10-22 12:00, mw: 9}
- {ref: CALL-2, at: 2025-10-29 07:00, from: 2025-10-29 11:00, until: 2025-10-29 12:00, mw: 8}
- {ref: CALL-3, at: 2025-11-04 07:00, from: 2025-11-04 11:00, until: 2025-11-04 12:00, mw: 7.25}
- {ref: CALL-4, at: 2026-02-10 07:00, from: 2026-02-10 11:00, until: 2026-02-10 12:00, mw: 6.25}
"""
_ACTIVE = """
- {type: SecurityProvided, at: 2025-04-01, amount: 51000, expires: 2026-01-30}
- {type: DemonstrationHeld, at: 2025-07-10, from: 2025-07-10 10:30, until: 2025-07-10 13:30}
- {type: ProgressReportProvided, at: 2025-08-11}
- {type: DemonstrationHeld, at: 2025-09-15, from: 2025-09-15 10:30, until: 2025-09-15 12:30}
- {type: ConditionPrecedentEvidenceProvided, at: 2025-09-16, condition: CP5}
- {type: ConditionPrecedentSatisfied, at: 2025-09-26, condition: CP5}
- {type: ReserveTested, at: 2025-09-26, mw: 6.5}
- {type: BaselineDayExcluded, at: 2025-10-20, day: 2025-10-17, reason: Shutdown}
- {type: PreActivationIssued, at: 2025-10-29 06:00, mw: 8}
- {type: ServiceWindowsPublished, at: 2025-11-01 19:00, days: {2025-11-02: 11:00-14:00}}
- {type: ServiceTestRequired, ref: TEST, at: 2025-11-03, due: 2025-11-21, reason: Shortfall}
- {type: CommunicationLost, at: 2025-11-06, from: 2025-11-06 11:10, until: 2025-11-06 12:10}
- {type: MaintenanceApproved, at: 2025-11-03, from: 2025-11-08, until: 2025-11-08}
- {type: ServiceQuantityDeclared, at: 2025-11-03, from: 2025-11-09, until: 2025-11-09, mw: 6}
- {type: UnavailabilityNotified, ref: OUT, at: 2025-11-12, from: 2025-11-11, until: 2025-11-21}
- {type: InvoiceIssued, ref: INV, at: 2025-12-17, month: 2025-10, amount: 91000}
- {type: MSQReduced, ref: CUT, at: 2025-11-24 15:00, mw: 6.5, clause: POOR_PERFORMANCE}
- {type: MSQIncreaseRequested, at: 2025-12-02, mw: 9}
- {type: RightWaived, at: 2025-12-03, ground: GROUND}
- {type: BreachNotified, ref: BREACH, at: 2025-12-04, description: Telemetry not kept}
- {type: RemedyPeriodExtended, at: 2025-12-10, matter: BREACH, due: 2026-01-09}
- {type: InsolvencyApplicationMade, at: 2025-12-05, description: A creditor applied}
- {type: InformationRequested, at: 2025-12-08, description: Logs, due: 2025-12-19}
- {type: DisputeRaised, at: 2025-12-09, description: October's payment}
- {type: DisagreementLodged, at: 2025-12-18, invoice: INV, reason: Meter data}
- {type: DisagreementRejected, at: 2025-12-23, invoice: INV}
- {type: PaymentMade, at: 2026-01-19, invoice: INV, amount: 91000}
- {type: InvoiceRevised, at: 2026-01-21, invoice: INV, amount: 90500}
- {type: DisagreementLodged, ref: LATE, at: 2026-02-11, invoice: INV, reason: The price}
- {type: MSQIncreased, at: 2026-01-05, mw: 7.25, from: 2026-01-12}
- {type: ServiceTestFailed, at: 2026-01-27, from: 2026-01-26 11:00}
- {type: ServiceTestPassed, at: 2026-01-29, from: 2026-01-28 11:00}
- {type: UnavailabilityDetermined, at: 2026-02-03, from: 2026-02-02, until: 2026-02-02, reason: Off}
- {type: MSQVaried, at: 2026-02-04, from: 2026-02-06 08:00, mw: 7.75, reason: A deed}
- {type: CapacityCreditsAssigned, at: 2025-08-14, year: 2025, mw: 3, price: 21000}
- {type: PeriodClosed, at: 2026-02-05, month: 2025-12}
- {type: TerminationNoticeIssued, ref: END, at: 2026-02-12, ground: GROUND, date: 2026-03-16}
"""
_STALLED = """
- {type: SecurityProvided, at: 2025-04-01, amount: 51000, expires: 2026-03-09}
- {type: ForceMajeureAccepted, at: 2025-05-26, from: 2025-05-05, until: 2025-05-16, reason: Flood}
- {type: ConditionPrecedentDateExtended, at: 2025-09-22, condition: CP5, due: 2025-10-13}
- {type: ConditionPrecedentEvidenceProvided, at: 2025-10-01, condition: CP5}
- {type: MSQReduced, at: 2025-10-27, mw: 6.5, clause: MISSED_CONDITION}
- {type: SecurityForfeitureNotified, at: 2026-01-12, reason: It was missed}
- {type: SecurityDrawn, at: 2026-01-14, amount: 110}
- {type: ConditionPrecedentWaived, at: 2026-02-16, condition: CP5}
- {type: TerminationNoticeIssued, at: 2026-02-02, ground: condition-missed, date: 2026-02-13}
"""
# Each is refused under most forms, in words that state one of the form's rules.
_REFUSED = """
- {type: MSQReduced, at: 2026-01-20, mw: 11, clause: POOR_PERFORMANCE}
- {type: MSQReduced, at: 2026-01-20, mw: 3, clause: MISSED_CONDITION}
- {type: MSQReduced, at: 2026-01-20, mw: 3, clause: '99'}
- {type: MSQIncreased, at: 2026-01-20, mw: 11}
- {type: MSQIncreased, at: 2026-01-20, mw: 3}
- {type: ServiceQuantityDeclared, at: 2026-01-20, from: 2026-01-22, until: 2026-01-22, mw: 11}
- {type: ServiceWindowsPublished, at: 2026-01-20, days: {2026-01-22: 08:30-09:30}}
- {type: ServiceWindowsPublished, at: 2026-01-20, days: {2026-01-22: 10:30-11:30}}
- {type: RemedyPeriodExtended, at: 2025-12-08, matter: BREACH, due: 2025-12-09}
- {type: DatesVaried, at: 2026-01-20, end_date: 2026-09-01}
"""


def terms(base, form_file, point=POINT):
    signed = events(_COMMON_TERMS) | events(_TERMS_BY_BASE[base.name])
    if base.registered:
        del signed["activation_price"]
        signed["equipment"] = "registered"
    if "force_majeure" in base.optional_terms:
        signed["force_majeure"] = "true"
    if "baseline_method" in base.optional_terms:
        signed["baseline_method"] = "ten-day"
    return signed | {"form": form_file, "connection_points": [point]}


def active_events(form):
    call_type = "DispatchInstructionIssued" if form.registered else "ActivationNoticeIssued"
    return [*({"type": call_type, **call} for call in events(_CALLS)), *_suited(_ACTIVE, form)]


def stalled_events(form):
    return _suited(_STALLED, form)


def refused_events(form):
    return _suited(_REFUSED, form)


def _suited(text, form):
    """Return the events that the form has, with its own clauses and grounds filled in."""
    for clause, reason in form.reductions.items():
        name = "POOR_PERFORMANCE" if reason is Reduction.RESERVE_TEST else reason.name
        text = text.replace(name, clause)
    text = text.replace("GROUND", "availability" if len(form.grounds) > 1 else "non-delivery")
    return [event for event in events(text) if EVENT_TYPES[event["type"]] in form.events]


def write_readings(path, form):
    """Write a load that varies by the day, and that moves by some MW in three of the calls."""
    moved_mw = {(10, 22): 3.3, (10, 29): 4.4, (11, 4): 7.7}
    lines = ["point,interval_start,withdrawal_mw"]
    start = datetime(2025, 9, 14)
    while start < datetime(2025, 11, 6):
        mw = 12 + 3 * (start.day % 4)
        if start.hour == 11:
            mw -= form.direction * moved_mw.get((start.month, start.day), 0)
        lines.append(f"{POINT},{start},{mw:.1f}")
        start += timedelta(minutes=form.metered_minutes)
    path.write_text("\n".join(lines))
    return path
