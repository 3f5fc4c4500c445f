"""Places where an instrument can be read in more than one way, and the choices at each."""

from typing import ClassVar

from ncess_domain.forms.codes import Cause, Cited, Clock, Ground, Topic
from ncess_domain.vocabulary import Code, Worded


class Choice(Code):
    """A subclass is one interpretation, and its docstring says in words what it decides."""

    interpretation: ClassVar[Worded]
    bears_on: ClassVar[Cited]

    def __init_subclass__(cls, *, code: str, bears_on: Cited) -> None:
        cls.interpretation = Worded(code, str(cls.__doc__).removesuffix("."))
        cls.bears_on = bears_on

    @property
    def sentence(self) -> str:
        return f"{self.interpretation.words} {self.words} ({self.interpretation}={self})."


class EarlyWindow(Choice, code="early-window", bears_on=Ground.AVAILABILITY):
    """While the rolling window reaches back before the start,"""

    ELAPSED = "elapsed", "only the intervals since the start are counted"
    FULL = "full", "the share is still of a whole window"
    WAIT = "wait", "the ground can't hold"


class PriceDivisor(Choice, code="price-divisor", bears_on=Topic.PAYMENT):
    """The annual price is spread over."""

    SERVICE_INTERVALS = "service-intervals", "the intervals of the Service Period"
    ALL_INTERVALS = "all-intervals", "every interval of the year"


class ForfeitureBase(Choice, code="forfeiture-base", bears_on=Clock.FORFEITURE_PAY):
    """A reduction forfeits its share of."""

    ORIGINAL = "original", "the original MSQ"
    CURRENT = "current", "the MSQ just before it"


class LateOutageNotice(Choice, code="late-outage-notice", bears_on=Cause.NOTIFIED):
    """An outage counts from."""

    STATED_START = "stated-start", "the start that was stated"
    NOTICE_TIME = "notice-time", "its notice, if that came after the start"


class ShortNotice(Choice, code="short-notice", bears_on=Cause.UNDER_DELIVERY):
    """An activation at short notice."""

    EXCUSES = "excuses", "excuses under-delivery"
    BINDS = "binds", "binds like any other"
    VOIDS = "voids", "excuses under-delivery, and earns no activation payment"


class DeliveryTolerance(Choice, code="delivery-tolerance", bears_on=Cause.UNDER_DELIVERY):
    """Enough delivery is."""

    NONE = "none", "all that is required"
    NINETY_PERCENT = "ninety-percent", "90% of what is required"


class RrmseDenominator(Choice, code="rrmse-denominator", bears_on=Topic.BASELINE):
    """A baseline's error is divided by."""

    MEAN = "mean", "its mean"
    LITERAL = "literal", "its sum ÷ N, as the schedule prints it"


class PassedGround(Choice, code="passed-ground", bears_on=Topic.DELAY):
    """A ground that has stopped holding."""

    LAPSES = "lapses", "no longer makes the contract eligible for termination"
    SURVIVES = "survives", "may be relied on until it is waived or answered"


class ConditionAfterCut(Choice, code="condition-after-cut", bears_on=Topic.REDUCTION):
    """After a reduction for a missed condition, that condition."""

    FINAL_DATE = "final-date", "is due on the final date"
    STILL_OVERDUE = "still-overdue", "is still overdue"


class FirstDay(Choice, code="first-day", bears_on=Cause.CONDITION_UNMET):
    """The day on which the last condition is met counts."""

    WHOLE = "whole", "in whole"
    FROM_THE_TIME = "from-the-time", "only from that time"


class CapPeriod(Choice, code="cap-period", bears_on=Topic.LIABILITY):
    """The maximum contract amount runs."""

    TO_END_DATE = "to-end-date", "to the End Date"
    TO_TERMINATION = "to-termination", "to termination, if that is earlier"


class ActivatedDayRank(Choice, code="activated-day-rank", bears_on=Topic.BASELINE):
    """Activated days make up a baseline in order of their demand."""

    THIS_ACTIVATION = "this-activation", "at this activation's times of day"
    OWN_ACTIVATION = "own-activation", "in their own activations"


class OffsetDays(Choice, code="offset-days", bears_on=Topic.PAYMENT):
    """Capacity Credit payments are set against the availability payments of."""

    WHOLE_YEAR = "whole-year", "the whole Capacity Year"
    TERM = "term", "that year's days within the term"


class Capability(Choice, code="capability", bears_on=Topic.REDUCTION):
    """A test's capability is."""

    BEST_INTERVAL = "best-interval", "its best interval"
    TWICE_REACHED = "twice-reached", "its second-best interval"


class Above45(Choice, code="above-45", bears_on=Topic.OBSERVATION):
    """Above 45 °C the Required Level is."""

    HIGHEST_MW = "highest-mw", "the curve's highest MW"
    SCALED = "scaled", "the curve's highest MW, scaled to the credits"
    CURVE = "curve", "on the curve as far as that runs, and then its highest MW"


class OutOfRange(Choice, code="out-of-range", bears_on=Topic.INVALID):
    """A temperature outside 0 to 45 °C invalidates."""

    FAILED_ONLY = "failed-only", "only a test that wasn't passed"
    ANY_TEST = "any-test", "any test that no single interval above 45 °C passes"


class LateSecondTest(Choice, code="late-second-test", bears_on=Topic.FIRST_AGAIN):
    """A test more than 28 days after a failure is a first test again."""

    ALWAYS = "always", "whatever the cause"
    AFTER_OUTAGE = "after-outage", "only if an outage or commissioning fell in days 14 to 28"


class LateDispatch(Choice, code="late-dispatch", bears_on=Topic.DISPATCH):
    """A dispatch more than 28 days after a failure."""

    NO_TEST = "no-test", "stands as no test"
    SECOND_TEST = "second-test", "still stands as the second test"
