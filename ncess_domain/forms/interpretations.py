"""Lists the places where a contract or procedure can be read in more than one way.

Each subclass of `Choice` is one such place, called an interpretation. It is an enum, whose members
are the possible choices. Each standard contract (a form) sets a default, a user may choose another,
and calculations ask `contract.reads(choice)`.

A subclass's docstring is printed. It is the first half of a sentence that each member's words
finish: "An outage counts from" + "the start that was stated". The comment above the class gives
the question. The full stop that ends such a docstring is dropped when it is printed.

A subclass's `bears_on` is only a key, with which a report looks up the number of the clause in
question. It may be a `Topic`, a `Ground`, a `Clock` (a kind of deadline) or a `Cause` (a reason for
counting the service as unavailable).

AEMO, the market operator, buys a service from a provider, and an activation is a call to deliver
it. The MSQ (Maximum Service Quantity) is the MW that the provider has promised, and a cut or a
reduction lowers it. A ground is a reason for which AEMO may terminate, and it "holds" while that
reason applies. A baseline
estimates what a meter would have read without an activation. A Condition Precedent has to be met
before the service starts.
"""

from typing import ClassVar

from ncess_domain.codes import Cause, Cited, Clock, Ground, Topic
from ncess_domain.vocabulary import Code, Worded


class Choice(Code):
    """A choice is one way to read a clause. It is declared as `NAME = "code", "plain words"`."""

    interpretation: ClassVar[Worded]  # the question's code as a string, with its text in `.words`
    bears_on: ClassVar[Cited]  # the topic in question, by which a form looks up the clause

    def __init_subclass__(cls, *, code: str, bears_on: Cited) -> None:
        """Take the interpretation's code from the class line, and its words from the docstring."""
        cls.interpretation = Worded(code, str(cls.__doc__).removesuffix("."))
        cls.bears_on = bears_on

    @property
    def sentence(self) -> str:
        """Return the choice as a sentence, with the setting that selects it in brackets.

        For example: "An outage counts from the start that was stated
        (late-outage-notice=stated-start)." A `Worded` and a `Choice` each print as their code.
        """
        return f"{self.interpretation.words} {self.words} ({self.interpretation}={self})."


# AEMO may terminate if the service was unavailable for too large a share of a rolling window, such
# as the last 90 days. How is that share found if the service started less than 90 days ago?
class EarlyWindow(Choice, code="early-window", bears_on=Ground.AVAILABILITY):
    """While the rolling window reaches back before the start,"""

    ELAPSED = "elapsed", "only the intervals since the start are counted"
    FULL = "full", "the share is still of a whole window"
    WAIT = "wait", "the ground can't hold"


# How does a price per year become a price per interval? The Service Period is the part of each day
# in which the service has to be available.
class PriceDivisor(Choice, code="price-divisor", bears_on=Topic.PAYMENT):
    """The availability price is spread over."""

    SERVICE_INTERVALS = "service-intervals", "the intervals of the Service Period"
    ALL_INTERVALS = "all-intervals", "every interval, day and night"


# A cut in the MSQ forfeits a share of the provider's guarantee. What is the cut compared with?
class ForfeitureBase(Choice, code="forfeiture-base", bears_on=Clock.FORFEITURE_PAY):
    """A reduction forfeits its share of."""

    ORIGINAL = "original", "the original quantity"
    CURRENT = "current", "the quantity just before it"


# If the provider gives notice of an outage after it began, when does the outage start?
class LateOutageNotice(Choice, code="late-outage-notice", bears_on=Cause.NOTIFIED):
    """An outage counts from."""

    STATED_START = "stated-start", "the start that was stated"
    NOTICE_TIME = "notice-time", "its notice, if that came after the start"


# What follows if AEMO calls on the service with less notice than was agreed?
class ShortNotice(Choice, code="short-notice", bears_on=Cause.UNDER_DELIVERY):
    """An activation at short notice."""

    EXCUSES = "excuses", "excuses under-delivery"
    BINDS = "binds", "binds like any other"
    VOIDS = "voids", "excuses under-delivery, and earns no activation payment"


# How much has to be delivered, where the form states no tolerance?
class DeliveryTolerance(Choice, code="delivery-tolerance", bears_on=Cause.UNDER_DELIVERY):
    """Enough delivery is."""

    NONE = "none", "all that is required"
    NINETY_PERCENT = "ninety-percent", "90% of what is required"


# What is a baseline's relative root mean square error (RRMSE) relative to? The formula as printed
# in the contract's schedule divides once more by N, the number of days compared. That makes the
# error about 60 times what it is when divided by the baseline's mean.
class RrmseDenominator(Choice, code="rrmse-denominator", bears_on=Topic.BASELINE):
    """A baseline's error is divided by."""

    MEAN = "mean", "its mean"
    LITERAL = "literal", "its sum ÷ N, as the schedule prints it"


# May AEMO still terminate once the provider has recovered? A ground is "answered" if AEMO cut the
# MSQ in place of terminating.
class PassedGround(Choice, code="passed-ground", bears_on=Topic.DELAY):
    """A ground that has stopped holding."""

    LAPSES = "lapses", "no longer makes the contract eligible for termination"
    SURVIVES = "survives", "may be relied on until it is waived or answered"


# Does cutting the MSQ for a missed Condition Precedent give the provider more time? The final date
# is the contract's last date for meeting any such condition.
class ConditionAfterCut(Choice, code="condition-after-cut", bears_on=Topic.REDUCTION):
    """After a reduction for a missed condition, that condition."""

    FINAL_DATE = "final-date", "is due on the final date"
    STILL_OVERDUE = "still-overdue", "is still overdue"


# The service starts on the day that the last condition is met. Is all of that day paid?
class FirstDay(Choice, code="first-day", bears_on=Cause.CONDITION_UNMET):
    """The day on which the last condition is met counts."""

    WHOLE = "whole", "in whole"
    FROM_THE_TIME = "from-the-time", "only from that time"


# Liability is capped by the maximum contract amount. Does early termination shrink that amount?
class CapPeriod(Choice, code="cap-period", bears_on=Topic.LIABILITY):
    """The maximum contract amount runs."""

    TO_END_DATE = "to-end-date", "to the End Date"
    TO_TERMINATION = "to-termination", "to termination, if that is earlier"


# A baseline is drawn from past days with no activation. If there are too few, it adds days that had
# one, starting with those of highest demand. In which hours is a past day's demand measured: the
# hours of the activation being assessed, or the hours in which that past day was itself activated?
class ActivatedDayRank(Choice, code="activated-day-rank", bears_on=Topic.BASELINE):
    """Activated days make up a baseline in order of their demand."""

    THIS_ACTIVATION = "this-activation", "at this activation's times of day"
    OWN_ACTIVATION = "own-activation", "in their own activations"


# The market may also pay the provider for the same MW, through Capacity Credits, and those payments
# lower the contract's price. They are for a Capacity Year, which runs from 1 October. What if the
# contract's term covers only part of that year?
class OffsetDays(Choice, code="offset-days", bears_on=Topic.PAYMENT):
    """Capacity Credit payments are set against the availability payments of."""

    WHOLE_YEAR = "whole-year", "the whole Capacity Year"
    TERM = "term", "that year's days within the term"


# The rest concern AEMO's procedure for testing a facility, such as a generator. A facility is paid
# for some MW of credits, and must reach a Required Level to keep them. A generator's level comes
# from its curve of MW against temperature.


# A test's capability is the MW of credits that it justifies. Which interval of the test gives it?
class Capability(Choice, code="capability", bears_on=Topic.REDUCTION):
    """A test's capability is."""

    BEST_INTERVAL = "best-interval", "its best interval"
    TWICE_REACHED = "twice-reached", "its second-best interval"


# What must a generator reach when it is hotter than its temperature curve has to cover?
class Above45(Choice, code="above-45", bears_on=Topic.OBSERVATION):
    """Above 45 °C the Required Level is."""

    HIGHEST_MW = "highest-mw", "the curve's highest MW"
    SCALED = "scaled", "the curve's highest MW, scaled to the credits"
    CURVE = "curve", "on the curve as far as that runs, and then its highest MW"


# Does an extreme temperature void a test that was passed anyway? Under either choice, a test passes
# outright if it reaches the Required Level in any one interval above 45 °C.
class OutOfRange(Choice, code="out-of-range", bears_on=Topic.INVALID):
    """A temperature outside 0 to 45 °C invalidates."""

    FAILED_ONLY = "failed-only", "only a test that wasn't passed"
    ANY_TEST = "any-test", "any test that no single interval above 45 °C passes"


# Two failures in a row cut a facility's credits. The second test is due 14 to 28 days after the
# first failure. If it is held later, does it still count as the second, or does the count restart?
class LateSecondTest(Choice, code="late-second-test", bears_on=Topic.FIRST_AGAIN):
    """A test more than 28 days after a failure is a first test again."""

    ALWAYS = "always", "whatever the cause"
    AFTER_OUTAGE = "after-outage", "only if an outage or commissioning fell in days 14 to 28"


# A real call to run (a dispatch) can stand in for a second test. What if it comes late?
class LateDispatch(Choice, code="late-dispatch", bears_on=Topic.DISPATCH):
    """A dispatch more than 28 days after a failure."""

    NO_TEST = "no-test", "stands as no test"
    SECOND_TEST = "second-test", "still stands as the second test"
