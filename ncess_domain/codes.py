"""Defines the fixed sets of codes that forms, events and reports share.

A form is the data that describes one standard contract, or AEMO's capacity testing procedure.
(AEMO is the market operator, which buys the service.) A form switches on some `Rule`s and `Clock`s,
and gives a clause for each code that its reports cite. The MSQ is the Maximum Service Quantity, the
MW that the provider has promised, and the Security is the provider's guarantee.

A member of a `Code` is written as a tuple: first the code that JSON and CSV give, then the words
that people read. Each class's `__init__` names the parts, and a new member has to give them all.

An activation is a call on the provider to deliver, and a baseline is what its equipment would have
used without the call. Conditions (Conditions Precedent) must be met before the service starts. A
facility is a plant that is paid for Capacity Credits, in MW, and its owner is the participant. To
"determine" something is for AEMO to rule on it.

A facility must reach its Required Level of MW in each testing period. AEMO verifies that by
observing its ordinary running or, after a cut-off day, by a test. A generator's level follows its
curve of output against temperature, and a calibration checks the site's temperature measurement. A
facility made up of loads also has a yearly Verification Test.
"""

from enum import Enum, auto

from ncess_domain.vocabulary import Code


class Rule(Enum):
    """A rule is behaviour that only some forms have. Code asks for it with `form.has(rule)`."""

    # A formal notice counts from when it is taken to be received, and not from when it was sent.
    DEEMED_RECEIPT = auto()
    # The provider must deliver all the MW that AEMO instructed, even above the MSQ.
    INSTRUCTION_BINDS = auto()
    # Delivered energy is paid for even while the service is unavailable.
    USAGE_REGARDLESS = auto()
    # A shortfall in delivery also makes the service unavailable on the days around it.
    NON_DELIVERY_PERIOD = auto()
    # A shortfall is excused if the call exceeded the agreed hours, days or number of activations.
    AGREED_LIMITS = auto()
    # AEMO may rule the service unavailable with no end date. That lasts until it is restored.
    OPEN_DETERMINATIONS = auto()
    # A test earns nothing, and causes neither unavailability nor a ground for termination.
    TESTS_AT_OWN_COST = auto()
    # The Security is drawn for what the provider has to repay, and is never forfeited.
    SECURES_REPAYMENT = auto()
    # A provider that isn't registered in the market is billed by month, and any other by week.
    MONTHLY_BILLING = auto()
    # AEMO pays the provider for getting ready before an activation.
    PRE_ACTIVATION = auto()
    # AEMO may terminate without a ground, for a charge.
    CONVENIENCE = auto()
    # The contract ends on the date in a termination notice, even if the notice came later.
    ENDS_ON_STATED_DATE = auto()
    # Nothing is earned after the date in a termination notice.
    UNPAID_AFTER_DATE = auto()
    # The Security must stay in effect well past the last date allowed for meeting conditions.
    SECURITY_OUTLASTS = auto()
    # AEMO may require a test if the service hasn't been activated for some months.
    TEST_FOR_IDLENESS = auto()
    # AEMO may require a test after an activation that fell well short.
    TEST_FOR_SHORTFALL = auto()
    # If AEMO changes a day's hours of service, it must say so by the evening before.
    WINDOW_NOTICE = auto()
    # Breach and insolvency are grounds for termination from signing, before the service starts.
    DEFAULTS_BEFORE_START = auto()
    # A condition's due date may be put off past the final date for conditions.
    EXTENDS_FREELY = auto()
    # No variation (an agreed change to the terms) may postpone the contract's last day.
    FIXED_END_DATE = auto()
    # No variation may put off the final date for conditions.
    FIXED_FINAL_DATE = auto()
    # The Security must be in effect before the earliest start.
    SECURITY_BEFORE_START = auto()
    # The Security must be in effect by the due date of the condition that calls for it.
    SECURITY_BY_CONDITION = auto()
    # A provider with a large MSQ must register as a Market Participant.
    PROVIDER_REGISTERS = auto()
    # Large equipment must be registered as a Facility.
    EQUIPMENT_REGISTERS = auto()


class Topic(Enum):
    """A topic is a key for looking up a clause number. Unlike a rule, it changes no behaviour."""

    GENERAL = auto()  # cited for an event that no clause calls for
    TEST = auto()

    # Topics of a contract.
    TERM = auto()  # when the service starts and ends
    AVAILABLE = auto()  # when the service counts as available
    MAINTENANCE = auto()
    SERVICE_LIMITATIONS = auto()  # limits on an activation's notice, size and length
    BASELINE = auto()
    DELIVERY = auto()
    DEMONSTRATION = auto()  # the provider's proof of its capability, before the service starts
    PAYMENT = auto()
    INVOICE = auto()
    WEEKLY_INVOICE = auto()
    SECURITY = auto()
    LIABILITY = auto()
    SHARED_POINT = auto()  # a connection point that two contracts both use
    LONGEST_TERM = auto()
    QUANTITY = auto()  # the range in which the MSQ has to lie
    TEST_LENGTH = auto()
    DELAY = auto()  # a delay in using a right doesn't waive the right
    SERVICE_OF_NOTICES = auto()  # how a notice has to be sent
    RECEIPT_BY_POST = auto()  # when a posted notice is taken to be received

    # Topics of a facility, whose capacity is tested against its Capacity Credits.
    CREDITS = auto()
    REQUIRED_LEVEL = auto()
    OBSERVATION = auto()
    TEST_REQUEST = auto()
    OUTAGE = auto()
    FIRST_AGAIN = auto()  # a late second test counts as a first test
    DISPATCH = auto()  # a real call to run, which may stand as a second test
    INVALID = auto()  # an invalid test is disregarded
    REDUCTION = auto()  # a contract cites this too, for a cut in its MSQ
    RESET = auto()  # a re-test sets the credits anew
    VERIFICATION_RESULT = auto()
    ZEROING = auto()  # failed verification takes the credits to zero
    RESTORATION = auto()  # a later pass gives the credits back


class Cause(Code):
    """A cause says why an interval is unavailable. A report lists causes in this order."""

    def __init__(self, code: str, words: str, explanation: str) -> None:
        self._explanation = explanation
        super().__init__(code, words)

    def explanation(self, period: str) -> str:
        """Return a sentence about the cause. `period` is a phrase for when, which fills its {}."""
        return self._explanation.format(period)

    COMMISSIONING = "commissioning", "commissioning", "A commissioning test ran {}."
    CONDITION_UNMET = (
        "condition-unmet",
        "condition unmet",
        "A Condition Precedent was still unmet {}.",
    )
    DETERMINED = (
        "determined",
        "determined by AEMO",
        "AEMO determined that the service was unavailable {}.",
    )
    FAILED_TEST = "failed-test", "failed test", "A failed test makes the service unavailable {}."
    NO_VISIBILITY = "no-visibility", "no visibility", "AEMO had no communication or visibility {}."
    NOT_ACTIVATED = (
        "not-activated",
        "not activated",
        "AEMO determined that the provider didn't activate as required {}.",
    )
    NOTIFIED = (
        "notified",
        "notified outage",
        "The provider notified that the service was unavailable {}.",
    )
    UNDER_DELIVERY = (
        "under-delivery",
        "under-delivery",
        "Too little was delivered, which makes the service unavailable {}.",
    )


class Ground(Code):
    """A ground is a reason for which AEMO may terminate a contract."""

    def __init__(self, code: str, *wording: str) -> None:
        # `wording` is always two strings. It is starred so that mypy accepts a look-up by code
        # alone, such as Ground("breach"). `holds_if` is a template that ends the sentence "It holds
        # on a day if". A report fills in its braces from the contract's form:
        #   {due}      "its due date", or "the final date for conditions"
        #   {secured}  ", and there is Security", or nothing
        #   {remedy}   the time allowed, such as " within 20 Business Days…", or nothing
        words, self.holds_if = wording
        super().__init__(code, words)

    CONDITION_MISSED = (
        "condition-missed",
        "missed condition",
        "a condition is unmet after {due}{secured}.",
    )
    AVAILABILITY = (
        "availability",
        "poor availability",
        "more than {form.unavailable_limit_pct}% of the intervals in the "
        "{form.availability_window} before were unavailable.",
    )
    CONTINUOUS_OUTAGE = (
        "continuous-outage",
        "continuous outage",
        "an outage has lasted more than {form.longest_outage}.",
    )
    BREACH = "breach", "unremedied breach", "a notified breach hasn't been remedied{remedy}."
    INSOLVENCY = "insolvency", "insolvency", "an Insolvency Event hasn't been remedied{remedy}."
    NON_DELIVERY = (
        "non-delivery",
        "non-delivery",
        "less than was instructed has been delivered on any service day.",
    )


class Caveat(Code):
    """A caveat says why an amount may yet change: what is in doubt, and what would settle it."""

    def __init__(self, code: str, words: str, doubt: str, remedy: str) -> None:
        self._doubt = doubt
        self.remedy = remedy
        super().__init__(code, words)

    def doubt(self, events: str) -> str:
        """Return a sentence that says what is in doubt, given the names of the events concerned."""
        return self._doubt.format(events)

    # SCADA is the telemetry by which AEMO sees a plant's MW.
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
    """A reduction is a reason for which AEMO may cut the MSQ."""

    MISSED_CONDITION = auto()  # the cut forfeits a share of the Security
    POOR_PERFORMANCE = auto()
    RESERVE_TEST = auto()  # a test reached too few MW; the cut applies from the first day


class Act(Code):
    """An act is something that a party must do ("to pay {}") or may do ("may disagree with {}")."""

    def __init__(self, code: str, party: str, act: str) -> None:
        self.party = party
        self.is_right = act.startswith("may ")
        capitalised_party = party[0].upper() + party[1:]  # str.capitalize would spoil "AEMO"
        self._sentence = f"{capitalised_party} {act}"
        super().__init__(code, self.about("…"))  # its general words, as in "AEMO to pay …"

    def about(self, subject: str | None) -> str:
        """Return the act in words, with its subject filled in: "AEMO to pay INV-OCT"."""
        return self._sentence.format(subject)


class Clock(Act):
    """A clock is an act that has a deadline."""

    # Under a contract.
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
    # Under the capacity testing procedure, for a facility.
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
    """A duty is an act that is owed, but by no fixed day."""

    AEMO_ANSWER = "aemo-answer", "AEMO", "to answer {}"

    # Under a contract.
    PROVIDER_ANSWER = "provider-answer", "provider", "to answer {}"
    CONDITION_NOTIFY = "condition-notify", "AEMO", "to give notice that {} was missed"
    SECURITY_RETURN = "security-return", "AEMO", "to return the Security promptly"
    TEST_HOLD = "test-hold", "AEMO", "to call the test that {} required"
    TEST_DETERMINE = "test-determine", "AEMO", "to determine the test {}"
    MSQ_REQUEST_ANSWER = "msq-request-answer", "AEMO", "to answer the request {} for more MW"
    INFORMATION_PROVIDE = "information-provide", "provider", "to answer the request {}"
    # The party and the act join up as "Both parties to resolve the dispute".
    DISPUTE = "dispute", "both", "parties to resolve the dispute {}"

    # Under the capacity testing procedure, for a facility.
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


# Any code for which a form can give a clause.
Cited = Rule | Topic | Cause | Ground | Clock | Duty
