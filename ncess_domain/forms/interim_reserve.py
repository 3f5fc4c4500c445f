"""Describes, as data, an Interim Reliability Reserve agreement in the National Electricity Market.

AEMO, the market operator, pays a lump sum for MW that are held in reserve over a period, and pays
again when it calls on them. The form follows section C and Schedule 6 of AEMO's invitation to
tender. The agreement itself isn't public, so each contract's terms give what it would settle.

`events` lists the event types that a history may hold, each with the clause that calls for it, or
"" if none does. `clauses` gives the clause that reports cite for each code. `interpretations` gives
the default reading where the text has several. `form.py` explains every field.
"""

from ncess_domain.calendar import NEM
from ncess_domain.codes import Cause, Clock, Ground, Reduction, Rule, Topic
from ncess_domain.events import (
    activation,
    administration,
    availability,
    metering,
    quantity,
    security,
    settlement,
    termination,
)
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.communications import CommunicationLogged, ContactsNotified
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import BaselineMethod, ContractForm, Length
from ncess_domain.forms.interpretations import ActivatedDayRank, LateOutageNotice, RrmseDenominator

# Section C has no clause numbers, so its paragraphs are cited by their headings.
_CHARGE = "C, Availability Charge"
_TESTING = "C, Availability Charge (i)"
_ADVICE = "C, Availability Charge (ii)"
_NON_DELIVERY = "C, Availability Charge (iii)"
_PAYMENT = "C, Payment Structure"
_USAGE = "C, Usage Charge"
_SECURITY = "C, Security"
_TERMINATION = "C, Early Termination Charge"

INTERIM_RESERVE = ContractForm(
    name="interim-reserve",
    title="Interim Reliability Reserve agreement",
    market=NEM,
    required_terms=(
        "region",
        "first_day",
        "last_day",
        "availability_charge",
        "activation_price",
        "non_delivery_days_before",
        "non_delivery_days_after",
    ),
    optional_terms={  # each with its default, or None
        "service_days": "all",
        "interval_minutes": 30,
        "pre_activation_price": None,
        "termination_charge": None,
        "termination_schedule": None,
        "security": None,
        "reserve_type": "load",
        "baseline_mw": None,
        "test_by": None,
        "service_window": None,
        "notice_minutes": None,
        "max_activation_intervals": None,
        "max_activations": None,
        "works_holidays": None,
    },
    shown_sign=-1,  # quantities are shown as demand
    ledger_minutes=24 * 60,  # availability is judged a whole day at a time
    window_bounds="00:00-24:00",
    baseline=BaselineMethod(look_back_days=45, business_days_only=True, exclusions_in_advance=True),
    reductions={"test": Reduction.RESERVE_TEST},
    liability_basis=None,
    interpretations=(
        LateOutageNotice.STATED_START,
        RrmseDenominator.MEAN,
        ActivatedDayRank.THIS_ACTIVATION,
    ),
    longest_term=Length(months=36),
    grounds=(Ground.NON_DELIVERY,),
    rules=frozenset(
        {
            Rule.NON_DELIVERY_PERIOD,
            Rule.INSTRUCTION_BINDS,
            Rule.USAGE_REGARDLESS,
            Rule.PRE_ACTIVATION,
            Rule.CONVENIENCE,
            Rule.ENDS_ON_STATED_DATE,
            Rule.TESTS_AT_OWN_COST,
            Rule.SECURES_REPAYMENT,
            Rule.AGREED_LIMITS,
            Rule.OPEN_DETERMINATIONS,
        }
    ),
    clauses={
        Ground.NON_DELIVERY: _NON_DELIVERY,
        Topic.TERM: _PAYMENT,
        Topic.GENERAL: "Agreement",  # for what the tender leaves to it
        Topic.AVAILABLE: _CHARGE,
        Cause.NOTIFIED: _ADVICE,
        Cause.DETERMINED: _ADVICE,
        Cause.UNDER_DELIVERY: _NON_DELIVERY,
        Rule.NON_DELIVERY_PERIOD: _NON_DELIVERY,
        Rule.INSTRUCTION_BINDS: _USAGE,
        Rule.USAGE_REGARDLESS: _USAGE,
        Topic.BASELINE: "Schedule 6",
        Topic.DELIVERY: "Schedule 6",
        Topic.TEST: _TESTING,
        Clock.RESERVE_TEST: _TESTING,
        Rule.OPEN_DETERMINATIONS: _ADVICE,
        Rule.AGREED_LIMITS: "Schedule 2",
        Topic.SERVICE_LIMITATIONS: "Schedule 2",
        Topic.LONGEST_TERM: "A.2",
        Rule.TESTS_AT_OWN_COST: _TESTING,
        Rule.SECURES_REPAYMENT: _SECURITY,
        Topic.PAYMENT: _PAYMENT,
        Rule.PRE_ACTIVATION: "C, Pre-Activation Charge",
        Rule.CONVENIENCE: _TERMINATION,
        Rule.ENDS_ON_STATED_DATE: _TERMINATION,
        Topic.INVOICE: _PAYMENT,
        Topic.WEEKLY_INVOICE: _PAYMENT,
        Topic.SECURITY: _SECURITY,
        Topic.LIABILITY: _CHARGE,
        Topic.SHARED_POINT: "C, Description of the Reserve",
    },
    events={
        ContractExecuted: _PAYMENT,
        quantity.ReserveTested: _TESTING,
        quantity.MSQReduced: _TESTING,
        security.SecurityProvided: _SECURITY,
        security.SecurityDrawn: _SECURITY,
        security.SecurityReturned: _SECURITY,
        availability.UnavailabilityNotified: _ADVICE,
        availability.AvailabilityRestored: _ADVICE,
        availability.ReserveAvailabilityAdvised: _ADVICE,
        availability.UnavailabilityDetermined: _ADVICE,
        activation.PreActivationIssued: "C, Pre-Activation Charge",
        activation.ActivationNoticeIssued: _USAGE,
        activation.ActivationNoticeCancelled: _USAGE,
        activation.ConnectionPointsSetAside: "Schedule 6",
        activation.BaselineDayExcluded: "Schedule 6",
        activation.BaselineRedetermined: "Schedule 6",
        activation.EvidenceAccepted: "Schedule 6",
        metering.MeterDataReceived: "Schedule 6",
        metering.MeterDataRevised: "Schedule 6",
        settlement.InvoiceIssued: _PAYMENT,
        settlement.InvoiceRevised: _PAYMENT,
        settlement.PaymentMade: _PAYMENT,
        settlement.DisagreementLodged: _PAYMENT,
        settlement.DisagreementRejected: _PAYMENT,
        termination.RightWaived: _NON_DELIVERY,
        termination.TerminationNoticeIssued: _TERMINATION,
        administration.HolidaysAmended: "Schedule 6",
        administration.InterpretationAdopted: "",
        administration.ContractNovated: "",
        administration.EquipmentChanged: "",
        administration.InformationRequested: "",
        administration.InformationProvided: "",
        administration.DisputeRaised: "",
        administration.DisputeResolved: "",
        ContactsNotified: "",
        CommunicationLogged: "",
        administration.NoteAdded: "",
        EventRetracted: "",
    },
)
