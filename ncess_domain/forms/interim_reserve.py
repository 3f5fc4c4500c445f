"""Describes, as data, an Interim Reliability Reserve agreement in the National Electricity Market.

AEMO, the market operator, pays a lump sum for MW that are held in reserve over a period, and pays
again when it calls on them. Such a call is an *activation*, and delivering less than was called for
is a *shortfall*. The provider's *security* is a guarantee that AEMO can draw on.

A *form* is ncess's model of a standard contract. This one follows section C and Schedule 6 of
AEMO's invitation to tender. The agreement itself isn't public, so any detail that the invitation
leaves open is a *term*: a value that each signed contract states for itself.

`events` lists the event types that a history may hold, each with the clause that calls for it, or
"" if none does. `rules` turns on optional behaviour in the calculations that all forms share.
`clauses` gives the clause number that a report cites for each topic, rule, deadline (`Clock`),
cause of unavailability and ground (permitted reason) for termination. `interpretations` gives the
default choice wherever the text is ambiguous.
"""

from ncess_domain.calendar import NEM
from ncess_domain.codes import Cause, Clock, Ground, Reduction, Rule, Topic
from ncess_domain.events import (
    activation,
    administration,
    availability,
    bookkeeping,
    metering,
    quantity,
    security,
    settlement,
    termination,
)
from ncess_domain.events.base import EventRetracted
from ncess_domain.events.communications import CommunicationLogged, ContactsNotified
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.interpretations import ActivatedDayRank, LateOutageNotice, RrmseDenominator
from ncess_domain.forms.numbers import USUAL_SETTINGS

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
        "availability_charge",  # the lump sum
        "activation_price",  # for each MWh that is delivered when AEMO calls
        "non_delivery_days_before",  # a shortfall loses the pay of this many days before it
        "non_delivery_days_after",
    ),
    optional_terms={  # each with its default, or None
        "service_days": "all",  # the reserve is held on "all" days, or only on "weekdays"
        "interval_minutes": 30,  # the length of a meter interval
        "pre_activation_price": None,  # for being told to stand ready
        "termination_charge": None,  # what AEMO pays to end the contract early; it falls day by day
        "termination_schedule": None,  # or else a table of that charge from each date
        "security": None,
        "reserve_type": "load",  # the reserve comes from cutting "load", or from "generation"
        "baseline_mw": None,  # a generator's usual output, above which delivery is measured
        "test_by": None,  # the last day for testing the reserve
        "service_window": None,  # the hours of the day in which AEMO may call
        "notice_minutes": None,  # the warning that AEMO must give of a call
        "max_activation_intervals": None,
        "max_activations": None,
        "works_holidays": None,  # whether AEMO may call on a public holiday
    },
    shown_sign=-1,  # reports show consumption as positive, and generation as negative
    ledger_minutes=24 * 60,  # availability is judged a whole day at a time
    settings=USUAL_SETTINGS.changed(  # `form_file.py` describes each key
        {
            "window_bounds": "00:00-24:00",  # the service may be required at any hour
            "longest_term_months": 36,
            "baseline.look_back_days": 45,
            "baseline.business_days_only": True,
            "baseline.exclusions_in_advance": True,
            "names.msq": "reserve",
            "names.msq_short": "reserve",
        }
    ),
    # Only a test can reduce the contracted MW (the MSQ). The key is what the notice of the
    # reduction, an MSQReduced event, gives as its clause.
    reductions={"test": Reduction.RESERVE_TEST},
    liability_basis=None,  # the provider's liability has no cap
    interpretations=(
        LateOutageNotice.STATED_START,  # an outage that is notified late counts from its start
        RrmseDenominator.MEAN,  # a baseline's error is taken as a share of its mean
        # A baseline with too few ordinary days also uses past days that had a call. Those days are
        # ranked by their demand at the times of day of the call being measured.
        ActivatedDayRank.THIS_ACTIVATION,
    ),
    grounds=(Ground.NON_DELIVERY,),
    rules=frozenset(
        {
            Rule.NON_DELIVERY_PERIOD,  # a shortfall also costs the days around it
            Rule.INSTRUCTION_BINDS,  # all that AEMO calls for is due, even above the contracted MW
            Rule.USAGE_REGARDLESS,  # delivered energy is paid for even on an unavailable day
            Rule.PRE_ACTIVATION,  # AEMO pays the provider to stand ready
            Rule.CONVENIENCE,  # AEMO may terminate without a ground, for a charge
            Rule.ENDS_ON_STATED_DATE,  # it ends on a notice's date, even if the notice is late
            Rule.TESTS_AT_OWN_COST,  # a test earns nothing, and loses nothing
            Rule.SECURES_REPAYMENT,  # the provider's guarantee covers only what it has to repay
            Rule.AGREED_LIMITS,  # a shortfall outside the agreed hours, days or counts is excused
            Rule.OPEN_DETERMINATIONS,  # AEMO may declare the reserve unavailable with no end date
        }
    ),
    clauses={
        Ground.NON_DELIVERY: _NON_DELIVERY,
        Topic.TERM: _PAYMENT,
        Topic.GENERAL: "Agreement",  # for matters that only the unpublished agreement covers
        Topic.AVAILABLE: _CHARGE,
        Cause.NOTIFIED: _ADVICE,  # the provider said that the reserve was unavailable
        Cause.DETERMINED: _ADVICE,  # AEMO ruled that the reserve was unavailable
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
        Topic.SHARED_POINT: "C, Description of the Reserve",  # two contracts use the same meter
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
        bookkeeping.PeriodClosed: "",
        bookkeeping.RecordsApproved: "",
        EventRetracted: "",  # withdraws an event that was recorded by mistake
    },
)
