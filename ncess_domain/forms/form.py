"""What a form is: data about an instrument, which one set of projections reads."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.calendar import Market
from ncess_domain.events import activation, availability, conditions, security, termination
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import counted
from ncess_domain.forms.codes import Cause, Cited, Clock, Duty, Ground, Reduction, Rule, Topic
from ncess_domain.forms.interpretations import Choice
from ncess_domain.values import Window


class Communication(NamedTuple):
    """What a clause asks of a communication that is logged under it."""

    what: str
    served: Literal["in writing", "by phone and email"] | None = "in writing"
    is_request: bool = False  # it is pending until the other party answers


@dataclass(frozen=True, kw_only=True)
class Form:
    """An instrument that a history is kept under. An unsound one raises ValueError when made."""

    name: str
    title: str
    market: Market
    events: Mapping[type[Event], str]  # each event that it has, with its clause
    rules: frozenset[Rule | Clock] = frozenset()  # the optional ones that it switches on
    clauses: Mapping[Cited, str]  # citations, which switch nothing on
    interpretations: tuple[Choice, ...]  # the default of each that it has
    communications: Mapping[str, Communication] = field(default_factory=dict)  # by clause
    variant: str = ""  # "for a Registered Facility"

    def __post_init__(self) -> None:
        if faults := [*self._faults()]:
            raise ValueError(f"The form {self} {'; '.join(faults)}.")

    def __str__(self) -> str:
        return f"{self.name} {self.variant}".strip()

    def has(self, rule: Rule | Clock) -> bool:
        return rule in self.rules

    def communication(self, clause: str | None) -> Communication | None:
        """What is asked of one under this clause, or under the clause that it is part of."""
        parts = (clause or "").split("(")
        within = ("(".join(parts[:count]).strip() for count in range(len(parts), 0, -1))
        return next(filter(None, map(self.communications.get, within)), None)

    @cached_property
    def choices(self) -> Mapping[str, Mapping[str, Choice]]:
        """Each interpretation's choices by their codes, the default first."""
        return {
            usual.interpretation: {str(each): each for each in (usual, *type(usual))}
            for usual in self.interpretations
        }

    @property
    def default_choices(self) -> dict[str, str]:
        return {str(usual.interpretation): str(usual) for usual in self.interpretations}

    def _citations_needed(self) -> Iterator[Cited]:
        yield from self.rules
        yield from (usual.bears_on for usual in self.interpretations)

    def _faults(self) -> Iterator[str]:
        for key in dict.fromkeys(self._citations_needed()):
            if key not in self.clauses:
                yield f"cites no clause for {type(key).__name__}.{key.name}"
        yield from (f"has no use for {key!r}" for key in self.clauses if not isinstance(key, Cited))


class Length(NamedTuple):
    """A length of time in the calendar's own units."""

    days: int = 0
    months: int = 0

    def __str__(self) -> str:
        return counted(self.months, "month") if self.months else counted(self.days, "day")


class BaselineMethod(NamedTuple):
    """The variables of the ten-day baseline."""

    look_back_days: int = 60
    business_days_only: bool = False
    exclusions_in_advance: bool = False
    days_wanted: int = 10
    days_needed: int = 5
    days_compared: int = 60
    rrmse_limit_pct: int = 20
    adjustment_cap: Fraction = Fraction(1, 5)  # of the MSQ


class Allowances(NamedTuple):
    """The time that each clock allows. Days are Business Days, unless a comment says otherwise."""

    post_days: int = 5
    business_closes: time = time(16)
    determine_days: int = 3
    progress_report_months: int = 3
    forfeiture_days: int = 10
    security_return_days: int | None = 10  # None is no fixed day
    security_outlasts: Length = Length(months=2, days=20)  # the final date, by both
    force_majeure_months: int = 2
    window_notice_closes: time = time(18)  # on the day before
    invoice_issue_day: int = 6  # of the second month after
    invoice_pay_days: int = 4
    disagreement_days: int = 40
    disagreements_close: time = time(17)
    remedy_days: int | None = 20  # None is no time to remedy
    expiry_warning_days: int = 30  # calendar days, within which a guarantee is near its expiry
    dismissal_days: int = 30  # calendar days, after which an application is an Insolvency Event


Proof = Literal["security", "point", "demonstration"]  # what a condition needs on record

_ALWAYS_CITED = (
    *(Topic.TERM, Topic.AVAILABLE, Topic.BASELINE, Topic.DELIVERY, Topic.TEST, Topic.PAYMENT),
    *(Topic.INVOICE, Topic.SECURITY, Topic.LIABILITY, Topic.SHARED_POINT, Cause.UNDER_DELIVERY),
    Topic.WEEKLY_INVOICE,
)
_CITED_WITH: Mapping[object, tuple[Cited, ...]] = {
    conditions.ConditionPrecedentSatisfied: (Clock.CONDITION, Clock.CONDITION_DETERMINE),
    availability.UnavailabilityNotified: (Cause.NOTIFIED,),
    availability.UnavailabilityDetermined: (Cause.DETERMINED,),
    availability.CommunicationLost: (Cause.NO_VISIBILITY,),
    availability.CommissioningTestHeld: (Cause.COMMISSIONING,),
    availability.MaintenanceApproved: (Topic.MAINTENANCE,),
    activation.ActivationNonComplianceDetermined: (Cause.NOT_ACTIVATED,),
    activation.ServiceTestFailed: (Cause.FAILED_TEST,),
    activation.DemonstrationHeld: (Topic.DEMONSTRATION,),
    security.SecurityForfeitureNotified: (Clock.FORFEITURE_PAY, Duty.CONDITION_NOTIFY),
    termination.InsolvencyApplicationMade: (Clock.INSOLVENCY_APPLICATION,),
    Rule.DEEMED_RECEIPT: (Topic.RECEIPT_BY_POST,),
    Clock.INVOICE_PAY: (Clock.DISAGREEMENT_LODGE, Clock.DISAGREEMENT_ANSWER),
}


@dataclass(frozen=True, kw_only=True)
class ContractForm(Form):
    """The defaults are the Reliability contract's, on which the other forms fall back."""

    # Terms, beyond those that every contract has.
    required_terms: tuple[str, ...]
    optional_terms: Mapping[str, object]  # each with its default, or None
    msq_range: tuple[int, int] | None = None  # less is refused, and more is flagged
    registration_mw: int = 10
    registered: bool = False  # whether this variant is for a Registered Facility

    # The service.
    direction: Literal[1, -1] = 1  # 1: more Injection or less Withdrawal
    shown_sign: Literal[1, -1] = 1  # -1 shows quantities as demand
    ledger_minutes: int = 30
    metered_minutes: int = 30
    window_bounds: Window = "08:00-24:00"
    window_length: int | None = None  # in minutes, where a moved window can't change it
    baseline: BaselineMethod | None = field(default_factory=BaselineMethod)  # None: fixed
    tolerance: Fraction = Fraction(1)  # the share of what is required that is enough

    # Tests.
    demonstrations_from: date = date.min
    demonstration_length: timedelta = timedelta(hours=4)
    demonstrated_condition: str = "CP5"
    proofs: Mapping[str, Proof] = field(default_factory=dict)  # by condition
    test_intervals: int | None = None
    shortfall_for_a_test: Fraction = Fraction(4, 5)
    idle_months_for_a_test: int = 3

    # Quantity and money.
    reductions: Mapping[str, Reduction] = field(default_factory=dict)  # by the clause that is given
    activations_are_paid: bool = True
    security_share: Fraction | None = None  # of the contract value, for new equipment
    liability_basis: Literal["maximum-amount", "contract-value"] | None = "maximum-amount"
    liability_ceiling: Decimal | None = None

    # Clocks and termination.
    allows: Allowances = field(default_factory=Allowances)
    grounds: tuple[Ground, ...]
    unavailable_limit_pct: int = 10  # of the rolling window's intervals
    availability_window: Length = field(default=Length(days=90))
    longest_outage: Length = field(default=Length(days=30))
    longest_term: Length | None = None  # in months
    missed_only_after_final_date: bool = False
    missed_only_with_security: bool = False

    def reduction_for(self, event: Event) -> Reduction | None:
        """Why an event reduces the MSQ, if it does."""
        return self.reductions.get(event.clause) if isinstance(event, MSQReduced) else None

    def ground_named(self, code: str | None) -> Ground | None:
        return next((each for each in self.grounds if str(each) == code), None)

    def _citations_needed(self) -> Iterator[Cited]:
        yield from (*super()._citations_needed(), *_ALWAYS_CITED, *self.grounds)
        yield from [Topic.QUANTITY] * bool(self.msq_range)
        yield from [Topic.TEST_LENGTH] * bool(self.test_intervals)
        if self.longest_term:
            yield Topic.LONGEST_TERM
        if "test_by" in self.optional_terms:
            yield Clock.RESERVE_TEST
        for each in (*self.events, *self.rules):
            yield from _CITED_WITH.get(each, ())

    def _faults(self) -> Iterator[str]:
        yield from super()._faults()
        for term in (*self.required_terms, *self.optional_terms):
            if term not in ContractExecuted.model_fields:
                yield f"names a term, {term}, that ContractExecuted doesn't have"
        if self.has(Clock.INVOICE_ISSUE) and not self.has(Rule.MONTHLY_BILLING):
            yield "has a day for each month's invoice, but no monthly billing"
        if bool(self.reductions) != (MSQReduced in self.events):
            yield "needs both reductions and MSQReduced, or neither"
