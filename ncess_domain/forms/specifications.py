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
from ncess_domain.events import availability as avail
from ncess_domain.events import conditions, metering, quantity, security, settlement, termination
from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import ContractForm, Length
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
    act.BaselineDayExcluded: "Appendix A",
    act.BaselineRedetermined: "5.2.2",
    metering.MeterDataReceived: "5.1.1",
    metering.MeterDataRevised: "5.1.1",
}
_CLAUSES = {
    **_borrowed(
        RELIABILITY_CONTRACT.clauses,
        "invoice-issue",
        "unpaid-after-date",
        "security-expiry",
        "test-for-shortfall",
    ),
    "term": "2.2",
    "condition": "6.2.1",
    "available": "5.3.3",
    "notified": "5.4.1(b)",
    "not-activated": "5.4.1(c)",
    "under-delivery": "5.4.1(c)",
    "no-visibility": "5.4.1(d)",
    "commissioning": "5.4.1(e)",
    "maintenance": "4.2.3",
    "service-limitations": "2.2.5, 4.1.3",
    "baseline": "Appendix A",
    "delivery": "Appendix A",
    "demonstration": "6.2.1",
    "payment": "5.5",
    "shared-point": "4.1.6",
}
_TERMS: dict[str, object] = {
    "provider_status": "unregistered",
    "equipment": "unregistered",
    "conditions": {},
    "availability_price": None,
    "availability_price_per_interval": None,
    "activation_price": None,
    "notice_minutes": 60,
    "min_activation_intervals": 1,
    "max_activation_intervals": 8,
}
_INTERPRETATIONS = {
    "early-window": ("wait", "elapsed", "full"),
    "price-divisor": ("service-intervals", "all-intervals"),
    "late-outage-notice": ("stated-start", "notice-time"),
    "short-notice": ("binds", "excuses"),
    "rrmse-denominator": ("mean", "literal"),
}


def _registered(
    form: ContractForm, events: Mapping[type[Event], str], terms: Mapping[str, object]
) -> ContractForm:
    """A Registered Facility is dispatched, without notice, and measured on 5-minute SCADA."""
    limitations = ("notice_minutes", "min_activation_intervals", "max_activation_intervals")
    kept = {name: value for name, value in form.optional_terms.items() if name not in limitations}
    return replace(
        form,
        variant="for a Registered Facility",
        optional_terms={**kept, "baseline_mw": Decimal(0), **terms},
        ledger_minutes=5,
        metered_minutes=5,
        baseline=None,
        activations_are_paid=False,
        clauses={
            **_without(form.clauses, "service-limitations"),
            "baseline": "5.2.2",
            "delivery": "5.1.1",
        },
        events={
            **_without(form.events, act.ActivationNoticeIssued, quantity.ServiceQuantityDeclared),
            act.DispatchInstructionIssued: "2.2.5(a)",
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
    demonstrations_from=date(2025, 6, 1),
    security_share=Fraction(1, 5),
    liability_basis="contract-value",
    liability_ceiling=Decimal(5_000_000),
    missed_only_after_final_date=True,
    missed_only_with_security=True,
    interpretations={**_INTERPRETATIONS, "delivery-tolerance": ("none", "ninety-percent")},
    grounds={
        "condition-missed": "6.7.1(a)",
        "availability": "6.7.1(b)(ii)",
        "continuous-outage": "6.7.1(b)(i)",
        "breach": "6.7.1(c)",
        "insolvency": "6.7.1(d)",
    },
    clauses={
        **_CLAUSES,
        "progress-report": "3.4.2",
        "determined": "5.4.1(g)",
        "failed-test": "5.4.3",
        "test": "5.4.3",
        "test-for-idleness": "5.4.2",
        "invoice": "5.5.5",
        "security": "6.4",
        "security-return": "6.4.4",
        "forfeiture-pay": "6.4.5",
        "liability": "6.6.3",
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
)

MINIMUM_DEMAND = ContractForm(
    name="minimum-demand",
    title="NCESS Service Specification (Minimum Demand Service)",
    variant="for Unregistered Equipment",
    market=WEM,
    required_terms=("earliest_start", "end_date", "final_cp_date"),
    optional_terms={**_TERMS, "service_window": "10:00-14:00"},
    msq_range=(1, 114),
    direction=-1,
    ledger_minutes=5,
    window_bounds="09:00-15:00",
    window_length=240,
    availability_window=Length(months=3),
    longest_outage=Length(months=1),
    remedy_days=None,
    missed_only_after_final_date=True,
    interpretations=_INTERPRETATIONS,
    grounds={
        "condition-missed": "6.6.1(a)",
        "availability": "6.6.1(b)(ii)",
        "continuous-outage": "6.6.1(b)(i)",
        "breach": "6.6.1(c)",
        "insolvency": "6.6.1(d)",
    },
    clauses={
        **_without(
            _CLAUSES, "progress-report", "test-for-idleness", "security-return", "forfeiture-pay"
        ),
        "window-notice": "2.2.4",
        "determined": "5.4.1(f)",
        "failed-test": "5.4.2",
        "test": "5.4.2",
        "invoice": "5.5.4",
        "security": "6.3.1",
        "liability": "6.5.3",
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
    MINIMUM_DEMAND, events={}, terms={"baseline_method": "fixed"}
)
