"""Contracts made on AEMO's two NCESS Service Specifications.

A specification outlines a contract. Where it is silent, the Reliability contract's machinery
applies, and is cited as "Contract 10.5(b)".
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import TypeVar

from ncess_domain.calendar import WEM
from ncess_domain.events import activation as act
from ncess_domain.events import administration as admin
from ncess_domain.events import availability as avail
from ncess_domain.events import conditions, metering, quantity, security, settlement, termination
from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.codes import Cause, Cited, Clock, Duty, Ground, Rule, Topic
from ncess_domain.forms.form import Allowances, Communication, ContractForm, Length
from ncess_domain.forms.interpretations import (
    CapPeriod,
    Choice,
    DeliveryTolerance,
    EarlyWindow,
    FirstDay,
    LateOutageNotice,
    OffsetDays,
    PassedGround,
    PriceDivisor,
    RrmseDenominator,
    ShortNotice,
)
from ncess_domain.forms.reliability_contract import RELIABILITY_CONTRACT

_Key = TypeVar("_Key")


def _without(table: Mapping[_Key, str], *dropped: _Key) -> dict[_Key, str]:
    return {key: clause for key, clause in table.items() if key not in dropped}


def _borrowed(table: Mapping[_Key, str], *dropped: _Key) -> dict[_Key, str]:
    return {
        key: clause and f"Contract {clause}" for key, clause in _without(table, *dropped).items()
    }


_EVENTS: dict[type[Event], str] = {
    **_borrowed(
        RELIABILITY_CONTRACT.events,
        quantity.MSQReduced,
        quantity.MSQIncreaseRequested,
        quantity.MSQIncreased,
        quantity.MSQVaried,
    ),
    ContractExecuted: "2",
    conditions.ConditionPrecedentEvidenceProvided: "6.2.1",
    conditions.ConditionPrecedentSatisfied: "6.2.1",
    conditions.ConditionPrecedentRejected: "6.2.1",
    conditions.ConditionPrecedentWaived: "6.2.1",
    conditions.ConditionPrecedentDateExtended: "6.2.1",
    avail.ServiceWindowsPublished: "2.2.4",
    avail.UnavailabilityNotified: "5.4.1(b)",
    avail.AvailabilityRestored: "5.4.1(b)",
    avail.CommunicationLost: "5.4.1(d)",
    avail.CommunicationRestored: "5.4.1(d)",
    avail.MaintenanceApproved: "4.2.3",
    act.ActivationNoticeIssued: "4.1.3",
    act.ActivationNoticeCancelled: "4.1.3",
    act.ActivationNonComplianceDetermined: "5.4.1(c)",
    act.DemonstrationHeld: "6.2.1",
    act.ConnectionPointsChanged: "4.1.6",
    admin.EquipmentChanged: "4.2.4",
    act.ConnectionPointsSetAside: "Appendix A",
    act.BaselineDayExcluded: "Appendix A",
    act.BaselineRedetermined: "5.2.2",
    act.EvidenceAccepted: "5.1.1",
    metering.MeterDataReceived: "5.1.1",
    metering.MeterDataRevised: "5.1.1",
}
_CLAUSES: dict[Cited, str] = {
    **_borrowed(
        RELIABILITY_CONTRACT.clauses,
        Topic.REDUCTION,
        Topic.TEST_LENGTH,
        Rule.SECURITY_BY_CONDITION,
        Rule.PROVIDER_REGISTERS,
    ),
    Topic.QUANTITY: "2.1.3",
    Topic.DELAY: "Contract 16.2",
    Cause.CONDITION_UNMET: "5.4.1(a)",
    Rule.EQUIPMENT_REGISTERS: "3.4.1",
    Topic.TERM: "2.2",
    Clock.CONDITION: "6.2.1",
    Topic.AVAILABLE: "5.3.3",
    Cause.NOTIFIED: "5.4.1(b)",
    Cause.NOT_ACTIVATED: "5.4.1(c)",
    Cause.UNDER_DELIVERY: "5.4.1(c)",
    Cause.NO_VISIBILITY: "5.4.1(d)",
    Cause.COMMISSIONING: "5.4.1(e)",
    Topic.MAINTENANCE: "4.2.3",
    Topic.SERVICE_LIMITATIONS: "2.2.5, 4.1.3",
    Topic.BASELINE: "Appendix A",
    Topic.DELIVERY: "Appendix A",
    Topic.DEMONSTRATION: "6.2.1",
    Topic.PAYMENT: "5.5",
    Topic.SHARED_POINT: "4.1.6",
}
_TERMS: dict[str, object] = {
    "provider_status": "unregistered",
    "equipment": "unregistered",
    "service_equipment": None,
    "conditions": {},
    "availability_price": None,
    "availability_price_per_interval": None,
    "activation_price": None,
    "notice_minutes": 60,
    "min_activation_intervals": 1,
    "max_activation_intervals": 8,
}
_INTERPRETATIONS = (
    EarlyWindow.WAIT,
    PriceDivisor.SERVICE_INTERVALS,
    LateOutageNotice.STATED_START,
    ShortNotice.BINDS,
    RrmseDenominator.MEAN,
    PassedGround.LAPSES,
    FirstDay.WHOLE,
    CapPeriod.TO_END_DATE,
)
_RULES: frozenset[Rule | Clock] = frozenset({Rule.DEEMED_RECEIPT, Clock.INVOICE_PAY})


_RULES |= {Rule.DEFAULTS_BEFORE_START, Rule.FIXED_END_DATE, Rule.EQUIPMENT_REGISTERS}

_COMMUNICATIONS = {
    "3.1.3": Communication("a requirement for aggregated visibility", None),
    "4.1.5": Communication("a request for meter data", None, is_request=True),
    "4.2.1(b)": Communication("a notice of unplanned maintenance", None),
    "4.2.2": Communication("a maintenance plan", None, is_request=True),
    "5.2.2": Communication("a proposed baseline method", None, is_request=True),
    "Appendix A": Communication("a request to exclude a baseline day", None, is_request=True),
}


def _registered(
    form: ContractForm,
    events: Mapping[type[Event], str],
    terms: Mapping[str, object],
    payment_clause: str,
    interpretations: tuple[Choice, ...] = (),
) -> ContractForm:
    """A Registered Facility is dispatched, without notice, and measured on 5-minute SCADA."""
    limitations = ("notice_minutes", "min_activation_intervals", "max_activation_intervals")
    kept = {name: value for name, value in form.optional_terms.items() if name not in limitations}
    return replace(
        form,
        variant="for a Registered Facility",
        registered=True,
        interpretations=(*form.interpretations, *interpretations),
        rules=form.rules - {Rule.EQUIPMENT_REGISTERS, Rule.MONTHLY_BILLING},
        optional_terms={**kept, "baseline_mw": Decimal(0), **terms},
        ledger_minutes=5,
        metered_minutes=5,
        baseline=None,
        activations_are_paid=False,
        clauses={
            **_without(form.clauses, Topic.SERVICE_LIMITATIONS),
            Topic.BASELINE: "5.2.2",
            Topic.DELIVERY: "5.1.1",
            Topic.WEEKLY_INVOICE: payment_clause,
        },
        events={
            **_without(form.events, act.ActivationNoticeIssued, quantity.ServiceQuantityDeclared),
            act.DispatchInstructionIssued: "2.2.5(a)",
            metering.EndValuesReceived: "5.1.1",
            metering.EndValuesRevised: "5.1.1",
            **events,
        },
    )


RELIABILITY_SPEC = ContractForm(
    name="reliability-spec",
    title="NCESS Service Specification (Reliability 2025-27)",
    variant="for Unregistered Equipment",
    market=WEM,
    required_terms=("earliest_start", "end_date", "final_cp_date", "service_window"),
    optional_terms={
        **_TERMS,
        "security": None,
        "new_equipment": False,
        "reserve_capacity_security": None,
    },
    msq_range=(1, 354),
    communications=_COMMUNICATIONS,
    demonstrations_from=date(2025, 6, 1),
    security_share=Fraction(1, 5),
    liability_basis="contract-value",
    liability_ceiling=Decimal(5_000_000),
    missed_only_after_final_date=True,
    missed_only_with_security=True,
    interpretations=(*_INTERPRETATIONS, DeliveryTolerance.NONE),
    allows=Allowances(security_return_days=None),
    grounds=RELIABILITY_CONTRACT.grounds,
    rules=_RULES
    | {Rule.MONTHLY_BILLING}
    | {Rule.FIXED_FINAL_DATE, Rule.SECURITY_BEFORE_START}
    | {Rule.TEST_FOR_IDLENESS, Clock.PROGRESS_REPORT, Clock.SECURITY_RETURN, Clock.FORFEITURE_PAY},
    clauses={
        **_CLAUSES,
        Ground.CONDITION_MISSED: "6.7.1(a)",
        Ground.AVAILABILITY: "6.7.1(b)(ii)",
        Ground.CONTINUOUS_OUTAGE: "6.7.1(b)(i)",
        Ground.BREACH: "6.7.1(c)",
        Ground.INSOLVENCY: "6.7.1(d)",
        Clock.PROGRESS_REPORT: "3.4.2",
        Cause.DETERMINED: "5.4.1(g)",
        Cause.FAILED_TEST: "5.4.3",
        Topic.TEST: "5.4.3",
        Rule.TEST_FOR_IDLENESS: "5.4.2",
        Topic.INVOICE: "5.5.5",
        Topic.WEEKLY_INVOICE: "5.5.5(b)",
        Rule.MONTHLY_BILLING: "5.5.5(c)",
        Rule.DEFAULTS_BEFORE_START: "6.7.1",
        Rule.FIXED_FINAL_DATE: "2.2.2",
        Rule.FIXED_END_DATE: "2.2.3",
        Topic.SECURITY: "6.4",
        Rule.SECURITY_BEFORE_START: "6.4.2(f)",
        Clock.SECURITY_EXPIRY: "6.4.2(g)",
        Clock.SECURITY_RETURN: "6.4.4",
        Clock.FORFEITURE_PAY: "6.4.5",
        Duty.CONDITION_NOTIFY: "6.4.5",
        Topic.LIABILITY: "6.6.3",
    },
    events={
        **_EVENTS,
        conditions.ProgressReportProvided: "3.4.2",
        avail.UnavailabilityDetermined: "5.4.1(g)",
        avail.AvailabilityDetermined: "5.4.3",
        act.ServiceTestRequired: "5.4.2",
        act.ServiceTestFailed: "5.4.3",
        act.ServiceTestPassed: "5.4.3",
        security.SecurityProvided: "6.4.2",
        security.SecurityForfeitureNotified: "6.4.5",
        security.SecurityCompensationPaid: "6.4.5",
        security.SecurityDrawn: "6.4.5",
        security.SecurityReturned: "6.4.4",
        termination.BreachNotified: "6.7.1(c)",
        termination.BreachRemedied: "6.7.1(c)",
        termination.InsolvencyEventOccurred: "6.7.1(d)",
        termination.InsolvencyRemedied: "6.7.1(d)",
        termination.RemedyPeriodExtended: "6.7.1",
        termination.TerminationNoticeIssued: "6.7.1",
    },
)
RELIABILITY_SPEC_REGISTERED = _registered(
    RELIABILITY_SPEC,
    events={
        avail.CommissioningTestHeld: "5.4.1(e)",
        conditions.ForceMajeureAccepted: "6.3",
        settlement.CapacityCreditsAssigned: "Appendix B",
    },
    terms={"force_majeure": False},
    payment_clause="5.5.5(a)",
    interpretations=(OffsetDays.WHOLE_YEAR,),
)

MINIMUM_DEMAND = ContractForm(
    name="minimum-demand",
    title="NCESS Service Specification (Minimum Demand Service)",
    variant="for Unregistered Equipment",
    market=WEM,
    required_terms=("earliest_start", "end_date", "final_cp_date"),
    optional_terms={**_TERMS, "service_window": "10:00-14:00"},
    msq_range=(1, 114),
    communications=_COMMUNICATIONS,
    direction=-1,
    ledger_minutes=5,
    window_bounds="09:00-15:00",
    window_length=240,
    availability_window=Length(months=3),
    longest_outage=Length(months=1),
    allows=Allowances(remedy_days=None),
    missed_only_after_final_date=True,
    interpretations=_INTERPRETATIONS,
    grounds=RELIABILITY_CONTRACT.grounds,
    rules=_RULES | {Rule.EXTENDS_FREELY, Rule.WINDOW_NOTICE},
    clauses={
        **_without(
            _CLAUSES,
            Clock.SECURITY_EXPIRY,
            Clock.SECURITY_RETURN,
            Clock.FORFEITURE_PAY,
            Duty.CONDITION_NOTIFY,
        ),
        Ground.CONDITION_MISSED: "6.6.1(a)",
        Ground.AVAILABILITY: "6.6.1(b)(ii)",
        Ground.CONTINUOUS_OUTAGE: "6.6.1(b)(i)",
        Ground.BREACH: "6.6.1(c)",
        Ground.INSOLVENCY: "6.6.1(d)",
        Rule.WINDOW_NOTICE: "2.2.4",
        Rule.DEFAULTS_BEFORE_START: "6.6.1",
        Rule.EXTENDS_FREELY: "6.2.1",
        Rule.FIXED_END_DATE: "2.2.2",
        Cause.DETERMINED: "5.4.1(f)",
        Cause.FAILED_TEST: "5.4.2",
        Topic.TEST: "5.4.2",
        Topic.INVOICE: "5.5.4",
        Topic.WEEKLY_INVOICE: "5.5.4(b)",
        Topic.SECURITY: "6.3.1",
        Topic.LIABILITY: "6.5.3",
    },
    events={
        **_without(
            _EVENTS,
            security.SecurityProvided,
            security.SecurityForfeitureNotified,
            security.SecurityCompensationPaid,
            security.SecurityDrawn,
            security.SecurityReturned,
            termination.RemedyPeriodExtended,
        ),
        quantity.ServiceQuantityDeclared: "3.5.1",
        avail.CommissioningTestHeld: "5.4.1(e)",
        avail.UnavailabilityDetermined: "5.4.1(f)",
        avail.AvailabilityDetermined: "5.4.2",
        act.ServiceTestRequired: "5.4.2",
        act.ServiceTestFailed: "5.4.2",
        act.ServiceTestPassed: "5.4.2",
        termination.BreachNotified: "6.6.1(c)",
        termination.BreachRemedied: "6.6.1(c)",
        termination.InsolvencyEventOccurred: "6.6.1(d)",
        termination.InsolvencyRemedied: "6.6.1(d)",
        termination.TerminationNoticeIssued: "6.6.1",
    },
)
MINIMUM_DEMAND_REGISTERED = _registered(
    MINIMUM_DEMAND, events={}, terms={"baseline_method": "fixed"}, payment_clause="5.5.4(a)"
)
