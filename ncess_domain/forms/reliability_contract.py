"""Describes, as data, the NCESS Contract (Reliability 2025-27) for unregistered equipment.

NCESS is Non-Co-optimised Essential System Services. Under this contract AEMO, the market operator
in Western Australia, pays a provider to keep some MW (the MSQ) available each evening, and to
deliver them when called. CP1 to CP5 are the Conditions Precedent, which the provider must meet
before the service starts. A "cut" is a reduction of the MSQ by AEMO. A baseline is what a site
would have used without a call, and delivery is measured against it.

`events` lists the event types that a history may hold, each with the clause that calls for it, or
"" if none does. `clauses` gives the clause that reports cite for each code: a `Ground` is a reason
to terminate, a `Cause` a reason for unavailability, a `Clock` a deadline, a `Duty` an obligation
with no due date, a `Rule` an optional behaviour, and a `Topic` any other subject. The Security is
the provider's bank guarantee, and an activation is a call to deliver.
"""

from datetime import date
from decimal import Decimal

from ncess_domain.calendar import WEM
from ncess_domain.codes import Cause, Clock, Duty, Ground, Reduction, Rule, Topic
from ncess_domain.events import (
    activation,
    administration,
    availability,
    bookkeeping,
    conditions,
    metering,
    quantity,
    security,
    settlement,
    termination,
)
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.communications import CommunicationLogged, ContactsNotified
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import Communication, ContractForm
from ncess_domain.forms.interpretations import (
    CapPeriod,
    ConditionAfterCut,
    EarlyWindow,
    FirstDay,
    ForfeitureBase,
    LateOutageNotice,
    PassedGround,
    PriceDivisor,
    RrmseDenominator,
    ShortNotice,
)
from ncess_domain.forms.numbers import USUAL_SETTINGS

RELIABILITY_CONTRACT = ContractForm(
    name="reliability-contract",
    title="NCESS Contract (Reliability 2025-27)",
    market=WEM,
    required_terms=(  # fields of `ContractExecuted`, the event that records the signing
        "earliest_start",
        "end_date",
        "final_cp_date",
        "service_window",
        "availability_price",
        "activation_price",
    ),
    optional_terms={  # each with its default, or None
        "provider_status": "unregistered",
        "conditions": {},
        "security": None,
        "service_equipment": None,
        "notice_minutes": 120,
        "min_activation_mw": Decimal(1),
        "min_activation_intervals": 1,
        "max_activation_intervals": 8,
    },
    settings=USUAL_SETTINGS.changed(  # `form_file.py` describes each key
        {
            "tolerance_pct": Decimal(90),
            "test_intervals": 2,
            "demonstrations_from": date(2025, 6, 1),
            "liability_ceiling": Decimal(5_000_000),
        }
    ),
    numbered_conditions={  # from Schedule 1
        "CP1": "the Security",
        "CP2": "registration as a Market Participant",
        "CP3": "the connection points",
        "CP4": "control and communication",
        "CP5": "the demonstration",
    },
    registration_condition="CP2",  # applies only if the MSQ is large enough to need registration
    # What has to be on record before each of these conditions can be satisfied.
    # These are the guarantee, a connection point, and a trial delivery of the service.
    proofs={"CP1": "security", "CP3": "point", "CP5": "demonstration"},
    # The clauses under which AEMO may cut the MSQ, each with its reason.
    reductions={"3.7": Reduction.MISSED_CONDITION, "13.4": Reduction.POOR_PERFORMANCE},
    interpretations=(  # the default meaning of each ambiguous clause
        # Availability is judged over a rolling window. Until a whole window has passed, only the
        # intervals since the start are counted.
        EarlyWindow.ELAPSED,
        PriceDivisor.SERVICE_INTERVALS,  # the annual price is spread over the hours of service
        ForfeitureBase.ORIGINAL,  # a cut forfeits Security in proportion to the original MSQ
        LateOutageNotice.STATED_START,  # an outage that is reported late counts from its start
        ShortNotice.EXCUSES,  # a call at short notice excuses delivering too little
        # A baseline's relative root mean square error (RRMSE) is divided by the baseline's mean.
        RrmseDenominator.MEAN,
        PassedGround.LAPSES,  # once the provider has recovered, AEMO can no longer terminate
        # If the MSQ is cut for a missed condition, that condition is then due on `final_cp_date`.
        ConditionAfterCut.FINAL_DATE,
        FirstDay.WHOLE,  # the day on which the last condition is met is paid as a whole day
        # Liability is capped by the most that the contract could pay. That amount is calculated to
        # the end date, even if the contract is terminated early.
        CapPeriod.TO_END_DATE,
    ),
    # Here a shortfall in delivery isn't itself a ground. It counts as unavailability [5.3(b)(ii)].
    grounds=tuple(ground for ground in Ground if ground is not Ground.NON_DELIVERY),
    rules=frozenset(
        {
            Rule.MONTHLY_BILLING,  # a provider that isn't a market participant invoices monthly
            Rule.DEEMED_RECEIPT,  # a formal notice counts from its receipt, not its sending
            Rule.UNPAID_AFTER_DATE,  # nothing is earned after a termination notice's date
            Rule.SECURITY_OUTLASTS,  # the Security must stay in effect well past `final_cp_date`
            Rule.SECURITY_BY_CONDITION,  # the Security must be in effect by CP1's due date
            Rule.PROVIDER_REGISTERS,  # a provider with a large MSQ must register in the market
            Rule.TEST_FOR_IDLENESS,  # AEMO may require a test after months with no activation
            Rule.TEST_FOR_SHORTFALL,  # or after an activation that fell well short
            # These are the optional deadlines that this contract has.
            Clock.PROGRESS_REPORT,
            Clock.INVOICE_ISSUE,
            Clock.INVOICE_PAY,
            Clock.SECURITY_RETURN,
            Clock.FORFEITURE_PAY,
        }
    ),
    clauses={
        Ground.CONDITION_MISSED: "3.5",
        Ground.AVAILABILITY: "13.1(a)(i)",
        Ground.CONTINUOUS_OUTAGE: "13.1(a)(ii)",
        Ground.BREACH: "13.1(a)(iii)",
        Ground.INSOLVENCY: "13.1(a)(iv)",
        Topic.TERM: "2",
        Rule.DEEMED_RECEIPT: "16.1(f)",
        Topic.RECEIPT_BY_POST: "16.1(e)(i)",
        Clock.CONDITION: "3.2",
        Clock.CONDITION_DETERMINE: "3.3",
        Clock.PROGRESS_REPORT: "Schedule 2",
        Topic.AVAILABLE: "5.1",
        Cause.NOTIFIED: "5.3(c)",
        Cause.NO_VISIBILITY: "5.3(d)",
        Cause.DETERMINED: "5.3(e)",
        Cause.NOT_ACTIVATED: "5.3(b)(i)",
        Cause.UNDER_DELIVERY: "5.3(b)(ii)",
        Cause.FAILED_TEST: "9.4",
        Topic.SERVICE_LIMITATIONS: "Schedule 3",
        Topic.BASELINE: "Schedule 4",
        Topic.DELIVERY: "Schedule 4",
        Topic.DEMONSTRATION: "Schedule 1, CP5",
        Topic.TEST: "9.3",
        Rule.TEST_FOR_IDLENESS: "9.1(a)",
        Rule.TEST_FOR_SHORTFALL: "9.1(b)",
        Topic.PAYMENT: "10.2, 10.3",
        Topic.INVOICE: "10.5",
        Topic.WEEKLY_INVOICE: "10.4",
        Rule.MONTHLY_BILLING: "10.5(b)",
        Clock.INVOICE_ISSUE: "10.5(b)",
        Clock.INVOICE_PAY: "10.5(b)",
        Clock.DISAGREEMENT_LODGE: "10.5(d)",
        Clock.DISAGREEMENT_ANSWER: "10.5(e)",
        Topic.SECURITY: "11.2",
        Rule.SECURITY_OUTLASTS: "11.2(g)",
        Clock.SECURITY_RETURN: "11.3",
        Clock.FORFEITURE_PAY: "11.4",
        Duty.CONDITION_NOTIFY: "11.4(a)(i)",
        Topic.LIABILITY: "12.2",
        Rule.UNPAID_AFTER_DATE: "13.2(b)",
        Clock.INSOLVENCY_APPLICATION: "1.2",
        Topic.SHARED_POINT: "4.2(c)",
        Topic.REDUCTION: "3.7(a)",
        Topic.DELAY: "16.2, 16.3",
        Topic.TEST_LENGTH: "9.2",
        Topic.SERVICE_OF_NOTICES: "16.1(a)",
        Cause.CONDITION_UNMET: "5.3(a)",
        Clock.SECURITY_EXPIRY: "11.2(g)",
        Rule.SECURITY_BY_CONDITION: "11.2(f)",
        Rule.PROVIDER_REGISTERS: "Schedule 1, CP2",
    },
    # The messages that may be logged under each clause. `served` is how one has to be sent: in
    # writing by default, or in any way if None. A request is pending until it is answered.
    communications={
        "3.2(b)": Communication("a request for a condition's status", is_request=True),
        "3.2(c)": Communication("a warning that a condition will probably be missed"),
        "3.3(b)": Communication("a request for more on a condition", is_request=True),
        "4.2(a)": Communication("a proposed change", served="by phone and email", is_request=True),
        "4.2(b)": Communication("the answer to a proposed change"),
        "4.5(b)": Communication("a notice of an Insolvency Event", served=None),
        "5.2": Communication("a notice about availability", served="by phone and email"),
        "6": Communication("an Activation Notice", served="by phone and email"),
        "9.2(d)": Communication("a notice of a test's intervals"),
        "10.5(c)": Communication("payment details"),
        "16.1(b)": Communication("a day-to-day communication", served=None),
        "16.3": Communication("a waiver"),
        "16.4(a)": Communication("a request for consent to a dealing", is_request=True),
        "16.5(a)": Communication("a variation"),
        "16.5(b)": Communication("a Change in Law notice", is_request=True),
        "16.7": Communication("a request for further assurance", is_request=True),
        "Schedule 3(d)": Communication("an approval of protocols or visibility"),
        "Schedule 4": Communication("a request to exclude a baseline day", is_request=True),
    },
    events={
        ContractExecuted: "Contract Details",
        conditions.ConditionPrecedentEvidenceProvided: "3.3(a)",
        conditions.ConditionPrecedentSatisfied: "3.3(c)",
        conditions.ConditionPrecedentRejected: "3.3(a)",
        conditions.ConditionPrecedentWaived: "3.4",
        conditions.ConditionPrecedentDateExtended: "3.4",
        conditions.ProgressReportProvided: "Schedule 2",
        quantity.MSQReduced: "3.7, 13.4",
        quantity.MSQIncreaseRequested: "3.7(b), 13.4(b)",
        quantity.MSQIncreased: "3.7(b), 13.4(b)",
        quantity.MSQVaried: "16.5",
        security.SecurityProvided: "11.2",
        security.SecurityForfeitureNotified: "11.4(a)",
        security.SecurityCompensationPaid: "11.4(b)(i)",
        security.SecurityDrawn: "11.4(b)(ii)",
        security.SecurityReturned: "11.3",
        availability.ServiceWindowsPublished: "4.4",
        availability.UnavailabilityNotified: "5.2",
        availability.AvailabilityRestored: "5.2(c)",
        availability.CommunicationLost: "5.3(d)",
        availability.CommunicationRestored: "5.3(d)",
        availability.UnavailabilityDetermined: "5.3(e)",
        availability.AvailabilityDetermined: "9.4",
        activation.ActivationNoticeIssued: "6",
        activation.ActivationNoticeCancelled: "6",
        activation.ActivationNonComplianceDetermined: "5.3(b)(i)",
        activation.DemonstrationHeld: "Schedule 1, CP5",
        activation.ConnectionPointsChanged: "4.2",
        activation.ConnectionPointsSetAside: "Schedule 4",
        activation.BaselineDayExcluded: "Schedule 4",
        activation.BaselineRedetermined: "Schedule 4",
        activation.EvidenceAccepted: "7",
        activation.ServiceTestRequired: "9.1",
        activation.ServiceTestFailed: "9.4",
        activation.ServiceTestPassed: "9.3",
        metering.MeterDataReceived: "7",
        metering.MeterDataRevised: "7",
        settlement.InvoiceIssued: "10.5(b)",
        settlement.InvoiceRevised: "10.5(e)",
        settlement.PaymentMade: "10.5(b)",
        settlement.DisagreementLodged: "10.5(d)",
        settlement.DisagreementRejected: "10.5(e)",
        termination.BreachNotified: "13.1(a)(iii)",
        termination.BreachRemedied: "13.1(a)(iii)",
        termination.InsolvencyEventOccurred: "13.1(a)(iv)",
        termination.InsolvencyApplicationMade: "1.2",
        termination.InsolvencyRemedied: "13.1(a)(iv)",
        termination.RemedyPeriodExtended: "13.1(a)",
        termination.RightWaived: "16.3",
        termination.TerminationNoticeIssued: "13.1",
        administration.HolidaysAmended: "1.1(b)",
        administration.InterpretationAdopted: "1.3",
        administration.PricesVaried: "16.5",
        administration.DatesVaried: "16.5",
        administration.ProviderStatusChanged: "10.4",
        administration.ContractNovated: "16.4",
        administration.EquipmentChanged: "4.5, 8.1",
        administration.InformationRequested: "4.3",
        administration.InformationProvided: "4.3",
        administration.DisputeRaised: "14",
        administration.DisputeResolved: "14",
        ContactsNotified: "16.1(g), Schedule 5",
        CommunicationLogged: "16.1",
        administration.NoteAdded: "",
        bookkeeping.PeriodClosed: "",
        bookkeeping.RecordsApproved: "",
        EventRetracted: "",
    },
)
