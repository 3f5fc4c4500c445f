"""What a form can switch on and cite: rules, clocks, causes, grounds and topics."""

from enum import Enum, auto

from ncess_domain.vocabulary import Code


class Rule(Enum):
    """A rule that only some forms have."""

    DEEMED_RECEIPT = auto()  # a formal notice counts from when it is taken to be received
    INSTRUCTION_BINDS = auto()  # all that was instructed is required, even above the MSQ
    USAGE_REGARDLESS = auto()  # delivery is paid for even while the service is unavailable
    NON_DELIVERY_PERIOD = auto()  # a shortfall also costs the days around it
    AGREED_LIMITS = auto()  # a shortfall outside the agreed hours, days or counts is excused
    OPEN_DETERMINATIONS = auto()  # one with no end lasts until the service is restored
    TESTS_AT_OWN_COST = auto()  # a test earns nothing, and gives no cause or ground
    SECURES_REPAYMENT = auto()  # the Security is drawn for what is repayable, and never forfeited
    MONTHLY_BILLING = auto()  # while the provider is unregistered. All else is billed by week
    PRE_ACTIVATION = auto()
    CONVENIENCE = auto()  # AEMO may terminate without a ground, for a charge
    ENDS_ON_STATED_DATE = auto()  # even if the notice came after that date
    UNPAID_AFTER_DATE = auto()  # nothing is earned after the date in a termination notice
    SECURITY_OUTLASTS = auto()  # the guarantee must last well past the final date
    TEST_FOR_IDLENESS = auto()
    TEST_FOR_SHORTFALL = auto()
    WINDOW_NOTICE = auto()  # a window must be moved by the evening before
    DEFAULTS_BEFORE_START = auto()  # breach and insolvency are grounds from execution
    EXTENDS_FREELY = auto()  # a condition's date may be put off past the final date
    FIXED_END_DATE = auto()  # no variation may put it off
    FIXED_FINAL_DATE = auto()
    SECURITY_BEFORE_START = auto()  # the guarantee must be in effect before the earliest start
    SECURITY_BY_CONDITION = auto()  # or by the date of the condition that calls for it
    PROVIDER_REGISTERS = auto()  # at a large MSQ, as a Market Participant
    EQUIPMENT_REGISTERS = auto()  # if it is large, as a Facility


class Topic(Enum):
    """Something that reports cite a clause for. Citing it switches nothing on."""

    GENERAL = auto()  # for an event that no clause calls for
    TEST = auto()
    # Of a contract.
    TERM = auto()
    AVAILABLE = auto()
    MAINTENANCE = auto()
    SERVICE_LIMITATIONS = auto()
    BASELINE = auto()
    DELIVERY = auto()
    DEMONSTRATION = auto()
    PAYMENT = auto()
    INVOICE = auto()
    WEEKLY_INVOICE = auto()
    SECURITY = auto()
    LIABILITY = auto()
    SHARED_POINT = auto()
    LONGEST_TERM = auto()
    QUANTITY = auto()
    TEST_LENGTH = auto()
    DELAY = auto()  # in using a right, which doesn't waive it
    SERVICE_OF_NOTICES = auto()
    RECEIPT_BY_POST = auto()
    # Of a facility.
    CREDITS = auto()
    REQUIRED_LEVEL = auto()
    OBSERVATION = auto()
    TEST_REQUEST = auto()
    OUTAGE = auto()
    FIRST_AGAIN = auto()
    DISPATCH = auto()
    INVALID = auto()
    REDUCTION = auto()
    RESET = auto()
    VERIFICATION_RESULT = auto()
    ZEROING = auto()
    RESTORATION = auto()


class Cause(Code):
    """Why an interval is unavailable, in the order in which a row lists them."""

    COMMISSIONING = "commissioning"
    CONDITION_UNMET = "condition-unmet"
    DETERMINED = "determined", "determined by AEMO"
    FAILED_TEST = "failed-test"
    NO_VISIBILITY = "no-visibility"
    NOT_ACTIVATED = "not-activated"
    NOTIFIED = "notified", "notified outage"
    UNDER_DELIVERY = "under-delivery", "under-delivery"


class Ground(Code):
    """Why AEMO may terminate."""

    CONDITION_MISSED = "condition-missed", "missed condition"
    AVAILABILITY = "availability", "poor availability"
    CONTINUOUS_OUTAGE = "continuous-outage"
    BREACH = "breach", "unremedied breach"
    INSOLVENCY = "insolvency"
    NON_DELIVERY = "non-delivery", "non-delivery"


class Caveat(Code):
    """Why money isn't final. Each says what is in doubt, and what would settle it."""

    def __init__(self, code: str, words: str, doubt: str, remedy: str) -> None:
        self._doubt, self.remedy = doubt, remedy
        super().__init__(code, words)

    def doubt(self, events: str) -> str:
        return self._doubt.format(events)

    AVERAGE_SCADA = (
        "average-scada",
        "a shortfall judged on averages",
        "The shortfall in {} was judged on average MW, but the contract goes by the MW at the end "
        "of each interval.",
        "Import the end-of-interval values, or record that AEMO accepts the averages "
        "(EvidenceAccepted).",
    )
    CHANNELS_CHANGED = (
        "channels-changed",
        "changed meter channels",
        "The meter channels that were read for {} differ from those on the baseline's days, so "
        "the delivery may be wrong.",
        "Import the missing channel, or record that AEMO accepts the readings (EvidenceAccepted).",
    )
    DOUBTFUL_DATE = (
        "doubtful-date",
        "a date that can't be right",
        "A date in the event {} lies far outside the contract, and is probably mistyped.",
        "Correct the event, or retract it.",
    )
    ESTIMATED_READINGS = (
        "estimated-readings",
        "estimated readings",
        "The delivery in {} was worked out from estimated meter readings.",
        "Import the actual readings, or record that AEMO accepts the estimates (EvidenceAccepted).",
    )
    PRICE_MISSING = (
        "price-missing",
        "a price that the terms leave out",
        "The contract's terms give no price for {}.",
        "Correct the terms to give that price, or 0 if the contract has none.",
    )
    TEST_UNDETERMINED = (
        "test-undetermined",
        "a test that AEMO hasn't determined",
        "AEMO hasn't determined the test {}, whose result decides whether later days are paid.",
        "Record AEMO's determination (ServiceTestFailed or ServiceTestPassed).",
    )
    UNMEASURED = (
        "unmeasured",
        "missing meter readings",
        "The delivery in {} can't be measured yet.",
        "Import the meter readings that it needs.",
    )


class Reduction(Enum):
    """Why AEMO may reduce the MSQ."""

    MISSED_CONDITION = auto()  # forfeits a share of the Security
    POOR_PERFORMANCE = auto()
    RESERVE_TEST = auto()  # applies from the first day


class Act(Code):
    """Something that a party must or may do."""

    def __init__(self, code: str, party: str, act: str) -> None:
        self.party, self.is_right = party, act.startswith("may ")
        self._sentence = f"{party[0].upper()}{party[1:]} {act}"
        super().__init__(code, self.about("…"))

    def about(self, subject: str | None) -> str:
        return self._sentence.format(subject)


class Clock(Act):
    """Something that is due by a day."""

    # Of a contract.
    CONDITION = "condition", "provider", "to meet {}"
    CONDITION_DETERMINE = "condition-determine", "AEMO", "to determine {}"
    PROGRESS_REPORT = "progress-report", "provider", "to report progress"
    FORFEITURE_PAY = "forfeiture-pay", "provider", "to pay what {} forfeited"
    SECURITY_RETURN = "security-return", "AEMO", "to return the Security"
    SECURITY_EXPIRY = "security-expiry", "AEMO", "to have the guarantee drawn or renewed"
    INSOLVENCY_APPLICATION = "insolvency-application", "provider", "to have {} dismissed"
    BREACH_REMEDY = "breach-remedy", "provider", "to remedy the breach {}"
    INSOLVENCY_REMEDY = "insolvency-remedy", "provider", "to remedy the insolvency {}"
    INFORMATION = "information", "provider", "to answer the request {}"
    SERVICE_TEST = "service-test", "provider", "to hold the test that {} required"
    RESERVE_TEST = "reserve-test", "provider", "to test the reserve"
    INVOICE_ISSUE = "invoice-issue", "AEMO", "to issue the invoice for {}"
    INVOICE_PAY = "invoice-pay", "AEMO", "to pay {}"
    DISAGREEMENT_LODGE = "disagreement-lodge", "provider", "may disagree with {}"
    DISAGREEMENT_ANSWER = "disagreement-answer", "AEMO", "to answer the disagreement ({})"
    # Of a facility.
    VERIFICATION = "verification", "AEMO", "to verify the period from {}"
    OBSERVATION_CUT_OFF = (
        "observation-cut-off",
        "AEMO",
        "to give the cut-off for the period from {}",
    )
    TEST_RESULT = "test-result", "AEMO", "to determine {}"
    SECOND_TEST = "second-test", "AEMO", "to hold a second test after {}"
    RETEST = "retest", "AEMO", "to hold the re-test that {} asked for"
    PUBLICATION = "publication", "AEMO", "to publish the tests of {}"
    REVIEW = "review", "AEMO", "to conclude the review {}"
    CURVE_SUBMIT = "curve-submit", "participant", "to submit a temperature curve"
    CURVE_UPDATE = "curve-update", "participant", "to submit the new curve {}"
    CALIBRATION_ANSWER = "calibration-answer", "participant", "to answer the calibration {}"
    CALIBRATION_RESULTS = "calibration-results", "AEMO", "to pass on the results of {}"
    OBSERVATION_NOTICE = "observation-notice", "participant", "to notify the observation {}"
    VERIFICATION_NOTICE = "verification-notice", "participant", "to notify the test {}"
    VERIFICATION_TEST = "verification-test", "participant", "to hold the Verification Test for {}"


class Duty(Act):
    """Something that is owed, but by no fixed day."""

    AEMO_ANSWER = "aemo-answer", "AEMO", "to answer {}"

    # Of a contract.
    PROVIDER_ANSWER = "provider-answer", "provider", "to answer {}"
    CONDITION_NOTIFY = "condition-notify", "AEMO", "to give notice that {} was missed"
    SECURITY_RETURN = "security-return", "AEMO", "to return the Security promptly"
    TEST_HOLD = "test-hold", "AEMO", "to call the test that {} required"
    TEST_DETERMINE = "test-determine", "AEMO", "to determine the test {}"
    MSQ_REQUEST_ANSWER = "msq-request-answer", "AEMO", "to answer the request {} to raise the MSQ"
    INFORMATION_PROVIDE = "information-provide", "provider", "to answer the request {}"
    DISPUTE = "dispute", "both", "parties to resolve the dispute {}"

    # Of a facility.
    PARTICIPANT_ANSWER = "participant-answer", "participant", "to answer {}"
    CURVE_REPORT = "curve-report", "participant", "to give the report that supports {}"
    CURVE_REVIEW = "curve-review", "AEMO", "to accept or reject the curve {}"
    CURVE_CONSULT = "curve-consult", "AEMO", "to consult on the curve, as the credits have changed"
    CALIBRATION_PAY = "calibration-pay", "participant", "to pay for the calibration {}"
    SUMMARY_PROVIDE = "summary-provide", "AEMO", "to give a summary of results with its request {}"
    TEST_CARRIED = "test-carried", "AEMO", "to hold the test missed in the period from {}"
    TEST_REPEAT = "test-repeat", "AEMO", "to repeat the invalid test {}"
    RESULT_NOTIFY = "result-notify", "AEMO", "to give notice of the result of {}"
    REDUCTION_NOTIFY = "reduction-notify", "AEMO", "to give notice of the cut after {}"
    EVIDENCE_PROVIDE = "evidence-provide", "participant", "to give evidence of the test {}"
    REVIEW_ANSWER = "review-answer", "AEMO", "to conclude the review {}"
    TEST_REDETERMINE = "test-redetermine", "AEMO", "to re-determine or invalidate {}"


Cited = Rule | Topic | Cause | Ground | Clock | Duty
