"""Describes, as data, the contracts that are made on AEMO's two NCESS Service Specifications.

AEMO, the market operator, buys more supply at the evening peak under one (Reliability), and more
demand at midday under the other (Minimum Demand). Each has a variant for unregistered equipment and
one for a Registered Facility. A specification only outlines a contract. Where it is silent, the
Reliability contract applies, and is cited as "Contract 10.5(b)". That is AEMO's full standard
contract for Reliability, `RELIABILITY_CONTRACT`. NCESS are the services that AEMO buys by contract.

`events` lists the event types that a history may hold, each with the clause that calls for it, or
"" if none does. `clauses` gives the clause that reports cite for each code: a `Cause` of
unavailability, a `Ground` for termination, a `Clock` (a deadline), a `Duty` with no fixed day, a
`Rule` or a general `Topic`. `rules` switches on the rules and deadlines that only some contracts
have. `interpretations` gives the default choice wherever the text can be read in several ways. The
MSQ is the MW contracted for, and the Security is the provider's guarantee. A condition (CP) must be
met before the service starts, and `final_cp_date` is the final date for meeting them all. An
activation is a call to deliver the service, and delivery is measured against a baseline: what the
meter would otherwise have shown. A Registered Facility is one that takes part in the wholesale
market (WEM). `form.py` explains every field.
"""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from typing import TypeVar

from ncess_domain.calendar import WEM
from ncess_domain.codes import Cause, Cited, Clock, Duty, Ground, Rule, Topic
from ncess_domain.events import (
    activation,
    administration,
    availability,
    conditions,
    metering,
    quantity,
    security,
    settlement,
    termination,
)
from ncess_domain.events.base import Event
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import Communication, ContractForm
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
from ncess_domain.forms.numbers import USUAL_SETTINGS
from ncess_domain.forms.reliability_contract import RELIABILITY_CONTRACT

_Key = TypeVar("_Key")  # an event type or a code


def _without(clauses: Mapping[_Key, str], *dropped: _Key) -> dict[_Key, str]:
    """Return a copy of a table of clauses that lacks the `dropped` keys."""
    return {key: clause for key, clause in clauses.items() if key not in dropped}


def _borrowed(clauses: Mapping[_Key, str], *dropped: _Key) -> dict[_Key, str]:
    """Copy a table from the Reliability contract, less `dropped`, citing "5" as "Contract 5"."""
    remaining = _without(clauses, *dropped)
    return {key: f"Contract {clause}" if clause else "" for key, clause in remaining.items()}


# The tables from here to `_registered_variant` hold what the two specifications have in common.
_SHARED_EVENTS: dict[type[Event], str] = {
    **_borrowed(
        RELIABILITY_CONTRACT.events,
        # These are left out, so the MSQ can't be changed under a specification.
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
    availability.ServiceWindowsPublished: "2.2.4",
    availability.UnavailabilityNotified: "5.4.1(b)",
    availability.AvailabilityRestored: "5.4.1(b)",
    availability.CommunicationLost: "5.4.1(d)",
    availability.CommunicationRestored: "5.4.1(d)",
    availability.MaintenanceApproved: "4.2.3",
    activation.ActivationNoticeIssued: "4.1.3",
    activation.ActivationNoticeCancelled: "4.1.3",
    activation.ActivationNonComplianceDetermined: "5.4.1(c)",
    activation.DemonstrationHeld: "6.2.1",
    activation.ConnectionPointsChanged: "4.1.6",
    administration.EquipmentChanged: "4.2.4",
    activation.ConnectionPointsSetAside: "Appendix A",
    activation.BaselineDayExcluded: "Appendix A",
    activation.BaselineRedetermined: "5.2.2",
    activation.EvidenceAccepted: "5.1.1",
    metering.MeterDataReceived: "5.1.1",
    metering.MeterDataRevised: "5.1.1",
}
_SHARED_CLAUSES: dict[Cited, str] = {
    **_borrowed(
        RELIABILITY_CONTRACT.clauses,
        # These are left out: cuts in the MSQ, a test's length, and two rules that aren't turned on.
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
# The terms that a contract may leave out, each with its default, or None if it has no default.
_SHARED_TERMS: dict[str, object] = {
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
_SHARED_INTERPRETATIONS = (
    # Availability is judged over a rolling window of about three months. AEMO can't terminate for
    # poor availability until the service has run for one whole window.
    EarlyWindow.WAIT,
    PriceDivisor.SERVICE_INTERVALS,  # the annual price is spread over only the intervals of service
    LateOutageNotice.STATED_START,  # an outage that is notified late counts from its stated start
    ShortNotice.BINDS,  # short notice doesn't excuse under-delivery
    RrmseDenominator.MEAN,  # a baseline's root mean square error is divided by the mean
    PassedGround.LAPSES,  # AEMO can no longer terminate once the reason for it has ceased
    FirstDay.WHOLE,  # all of the day on which the last condition is met counts
    CapPeriod.TO_END_DATE,  # termination doesn't lower the cap on liability
)
_SHARED_RULES: frozenset[Rule | Clock] = frozenset(
    {
        Rule.DEEMED_RECEIPT,  # a formal notice counts from its receipt, not from its sending
        Rule.DEFAULTS_BEFORE_START,  # breach and insolvency are grounds from signing
        Rule.FIXED_END_DATE,  # no variation may put off the end date
        Rule.EQUIPMENT_REGISTERS,  # large equipment must be registered as a Facility
        Clock.INVOICE_PAY,  # AEMO has a deadline for paying each invoice
    }
)
# The messages that may be logged under each clause. `served=None` lets one be sent in any way,
# and not only in writing. A request stays pending until the other party answers it.
_SHARED_COMMUNICATIONS = {
    "3.1.3": Communication("a requirement for aggregated visibility", served=None),
    "4.1.5": Communication("a request for meter data", served=None, is_request=True),
    "4.2.1(b)": Communication("a notice of unplanned maintenance", served=None),
    "4.2.2": Communication("a maintenance plan", served=None, is_request=True),
    "5.2.2": Communication("a proposed baseline method", served=None, is_request=True),
    "Appendix A": Communication(
        "a request to exclude a baseline day", served=None, is_request=True
    ),
}


def _registered_variant(
    form: ContractForm,
    events: Mapping[type[Event], str],
    terms: Mapping[str, object],
    payment_clause: str,
    interpretations: tuple[Choice, ...] = (),
) -> ContractForm:
    """Return a form's variant for a Registered Facility, adding events, terms and defaults.

    Such a facility is dispatched through the market, without notice. It is measured on 5-minute
    telemetry against a fixed baseline, and the contract pays nothing for its activations.
    So the variant drops activation notices, the terms that limit them, and declarations of the
    quantity on offer. It adds dispatch instructions, and the telemetry ("end values": the MW at
    each interval's end). It is registered already and is always billed by week, so two rules are
    dropped too. `payment_clause` is cited for its weekly invoices.
    """
    limitations = ("notice_minutes", "min_activation_intervals", "max_activation_intervals")
    remaining_terms = {
        name: value for name, value in form.optional_terms.items() if name not in limitations
    }
    return replace(
        form,
        variant="for a Registered Facility",
        registered=True,
        interpretations=(*form.interpretations, *interpretations),
        rules=form.rules - {Rule.EQUIPMENT_REGISTERS, Rule.MONTHLY_BILLING},
        optional_terms={**remaining_terms, "baseline_mw": Decimal(0), **terms},
        ledger_minutes=5,  # the length of the intervals in which availability is judged
        metered_minutes=5,  # the length of those in which delivery is measured
        activations_are_paid=False,
        clauses={
            **_without(form.clauses, Topic.SERVICE_LIMITATIONS),
            Topic.BASELINE: "5.2.2",
            Topic.DELIVERY: "5.1.1",
            Topic.WEEKLY_INVOICE: payment_clause,
        },
        events={
            **_without(
                form.events, activation.ActivationNoticeIssued, quantity.ServiceQuantityDeclared
            ),
            activation.DispatchInstructionIssued: "2.2.5(a)",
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
        **_SHARED_TERMS,
        "security": None,
        "new_equipment": False,
        "reserve_capacity_security": None,  # already lodged for the same capacity, so deducted
    },
    settings=USUAL_SETTINGS.changed(  # `form_file.py` describes each key
        {
            "least_msq_mw": Decimal(1),
            "most_msq_mw": Decimal(354),
            "demonstrations_from": date(2025, 6, 1),
            "security_pct": Decimal(20),
            "liability_ceiling": Decimal(5_000_000),
            "allows.security_return_days": None,  # no day is fixed for returning the Security
        }
    ),
    described_conditions="AEMO's tests, a demonstration, and a Registered Facility's registration",
    communications=_SHARED_COMMUNICATIONS,
    liability_basis="contract-value",  # the cap on liability is worked out from this
    # AEMO may terminate for a missed condition only after the final date for conditions, and only
    # if the contract has a Security.
    missed_only_after_final_date=True,
    missed_only_with_security=True,
    # There is no tolerance: all that is required must be delivered.
    interpretations=(*_SHARED_INTERPRETATIONS, DeliveryTolerance.NONE),
    grounds=RELIABILITY_CONTRACT.grounds,
    rules=_SHARED_RULES
    | {
        Rule.MONTHLY_BILLING,  # an unregistered provider is billed by month, and not by week
        Rule.FIXED_FINAL_DATE,  # no variation may put off the final date for conditions
        Rule.SECURITY_BEFORE_START,  # the Security must be in effect before the earliest start
        Rule.TEST_FOR_IDLENESS,  # AEMO may require a test after months without an activation
        Clock.PROGRESS_REPORT,
        Clock.SECURITY_RETURN,
        Clock.FORFEITURE_PAY,  # the provider has a deadline for paying forfeited Security
    },
    clauses={
        **_SHARED_CLAUSES,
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
        **_SHARED_EVENTS,
        conditions.ProgressReportProvided: "3.4.2",
        availability.UnavailabilityDetermined: "5.4.1(g)",
        availability.AvailabilityDetermined: "5.4.3",
        activation.ServiceTestRequired: "5.4.2",
        activation.ServiceTestFailed: "5.4.3",
        activation.ServiceTestPassed: "5.4.3",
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
RELIABILITY_SPEC_REGISTERED = _registered_variant(
    RELIABILITY_SPEC,
    events={
        availability.CommissioningTestHeld: "5.4.1(e)",
        conditions.ForceMajeureAccepted: "6.3",
        settlement.CapacityCreditsAssigned: "Appendix B",
    },
    terms={"force_majeure": False},
    payment_clause="5.5.5(a)",
    # What the market pays for the facility's capacity (its Capacity Credits) is deducted from the
    # contract's availability payments. The whole year counts, and not just its days in the term.
    interpretations=(OffsetDays.WHOLE_YEAR,),
)

# This service has no Security (the provider's guarantee), so its events and clauses are dropped.
MINIMUM_DEMAND = ContractForm(
    name="minimum-demand",
    title="NCESS Service Specification (Minimum Demand Service)",
    variant="for Unregistered Equipment",
    market=WEM,
    required_terms=("earliest_start", "end_date", "final_cp_date"),
    optional_terms={**_SHARED_TERMS, "service_window": "10:00-14:00"},
    settings=USUAL_SETTINGS.changed(
        {
            "least_msq_mw": Decimal(1),
            "most_msq_mw": Decimal(114),
            "window_bounds": "09:00-15:00",
            "window_minutes": 240,
            "availability_window_days": None,
            "availability_window_months": 3,
            "longest_outage_days": None,
            "longest_outage_months": 1,
            "allows.remedy_days": None,  # no time is allowed to remedy a breach or an insolvency
        }
    ),
    described_conditions="AEMO's tests, and a Registered Facility's registration and operation",
    communications=_SHARED_COMMUNICATIONS,
    direction=-1,  # the service is more load, or less generation
    ledger_minutes=5,  # availability is judged in intervals of this length
    missed_only_after_final_date=True,
    interpretations=_SHARED_INTERPRETATIONS,
    grounds=RELIABILITY_CONTRACT.grounds,
    # EXTENDS_FREELY lets a condition's due date be put off past the final date. WINDOW_NOTICE
    # requires notice by the evening before, if a day's window of service is to be moved.
    rules=_SHARED_RULES | {Rule.EXTENDS_FREELY, Rule.WINDOW_NOTICE},
    clauses={
        **_without(
            _SHARED_CLAUSES,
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
        Topic.SECURITY: "6.3.1",  # the clause that says that there is no Security
        Topic.LIABILITY: "6.5.3",
    },
    events={
        **_without(
            _SHARED_EVENTS,
            security.SecurityProvided,
            security.SecurityForfeitureNotified,
            security.SecurityCompensationPaid,
            security.SecurityDrawn,
            security.SecurityReturned,
            termination.RemedyPeriodExtended,
        ),
        quantity.ServiceQuantityDeclared: "3.5.1",
        availability.CommissioningTestHeld: "5.4.1(e)",
        availability.UnavailabilityDetermined: "5.4.1(f)",
        availability.AvailabilityDetermined: "5.4.2",
        activation.ServiceTestRequired: "5.4.2",
        activation.ServiceTestFailed: "5.4.2",
        activation.ServiceTestPassed: "5.4.2",
        termination.BreachNotified: "6.6.1(c)",
        termination.BreachRemedied: "6.6.1(c)",
        termination.InsolvencyEventOccurred: "6.6.1(d)",
        termination.InsolvencyRemedied: "6.6.1(d)",
        termination.TerminationNoticeIssued: "6.6.1",
    },
)
# A registered load's baseline is fixed by default, but its contract may choose "ten-day" instead.
MINIMUM_DEMAND_REGISTERED = _registered_variant(
    MINIMUM_DEMAND, events={}, terms={"baseline_method": "fixed"}, payment_clause="5.5.4(a)"
)
