"""Defines what a form holds, and checks each form as it is made.

A form is the data that describes one instrument: a standard contract of AEMO, the market operator,
or its procedure for testing a facility's capacity. The same calculations serve every form, and
read their thresholds and clauses from it. An invalid form raises ValueError on import, so that no
report fails later because a clause is missing.

The MSQ is the MW that the provider has promised, and the Security is its guarantee. The ledger is
the list of intervals in which the service is owed. A baseline estimates what a meter would have
read without an activation. An interpretation is an ambiguous clause, and each of its possible
meanings is a `Choice`. An activation is a call to deliver. A Condition Precedent is a task due
before the service starts. A Business Day is a weekday that isn't a public holiday. A Registered
Facility is equipment that is registered in the market, and that AEMO dispatches.

A code (`Cited`) is an enum member that a report cites a clause for: a `Topic`, a `Rule` (optional
behaviour), a `Clock` (a kind of deadline), a `Cause` of unavailability or a `Ground` to terminate.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.calendar import Market
from ncess_domain.codes import Cause, Cited, Clock, Ground, Reduction, Rule, Topic
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.exact import counted
from ncess_domain.forms.interpretations import Choice
from ncess_domain.values import Window


class Communication(NamedTuple):
    """Holds what a clause asks of a message that is logged under it."""

    what: str  # what such a message is, in words: "a waiver"
    # How it has to be sent. None allows any way.
    served: Literal["in writing", "by phone and email"] | None = "in writing"
    is_request: bool = False  # a request is pending until the other party answers


@dataclass(frozen=True, kw_only=True)
class Form:
    """A form holds what standard contracts and the testing procedure have in common."""

    name: str
    title: str
    market: Market
    events: Mapping[type[Event], str]  # each event type that it allows, with its clause or ""
    rules: frozenset[Rule | Clock] = frozenset()  # the optional rules and clocks that it turns on
    clauses: Mapping[Cited, str]  # each code's clause number; used only for citations
    interpretations: tuple[Choice, ...]  # the default choice of each interpretation that it has
    communications: Mapping[str, Communication] = field(default_factory=dict)  # by clause
    variant: str = ""  # tells forms of one name apart: "for a Registered Facility"

    def __post_init__(self) -> None:
        faults = list(self._faults())
        if faults:
            raise ValueError(f"The form {self} {'; '.join(faults)}.")

    def __str__(self) -> str:
        return f"{self.name} {self.variant}".strip()

    def has(self, rule: Rule | Clock) -> bool:
        """Say whether the form turns on an optional rule or clock."""
        return rule in self.rules

    def communication(self, clause: str | None) -> Communication | None:
        """Return what is asked of a message under a clause, or None if the form asks nothing.

        A clause falls back on those that it is part of: "4.2(a)(i)", then "4.2(a)", then "4.2".
        """
        parts = (clause or "").split("(")
        while parts:
            enclosing_clause = "(".join(parts).strip()
            if enclosing_clause in self.communications:
                return self.communications[enclosing_clause]
            parts.pop()
        return None

    @cached_property
    def choices(self) -> Mapping[str, Mapping[str, Choice]]:
        """Return each interpretation's choices by their codes, with the default first."""
        choices: dict[str, Mapping[str, Choice]] = {}
        for default in self.interpretations:
            # The default's class is an enum of all the choices. So the default is listed twice
            # here, and the dict keeps it in its first position.
            default_first = (default, *type(default))
            name = default.interpretation  # of the question that this choice answers
            choices[name] = {str(choice): choice for choice in default_first}
        return choices

    @property
    def default_choices(self) -> dict[str, str]:
        """Return the code of each interpretation's default, as stored with the signed terms."""
        return {str(default.interpretation): str(default) for default in self.interpretations}

    def _citations_needed(self) -> Iterator[Cited]:
        """Yield each code that a report may cite under this form. Some may come twice."""
        yield from self.rules
        for default in self.interpretations:
            yield default.bears_on  # the topic whose clause is ambiguous

    def _faults(self) -> Iterator[str]:
        """Yield each thing that is wrong with the form, worded to follow "The form NAME"."""
        for code in dict.fromkeys(self._citations_needed()):
            if code not in self.clauses:
                yield f"cites no clause for {type(code).__name__}.{code.name}"
        for key in self.clauses:
            if not isinstance(key, Cited):
                yield f"has no use for {key!r}"


class Length(NamedTuple):
    """Holds a length of time in days or calendar months, which a timedelta can't do."""

    days: int = 0
    months: int = 0

    def __str__(self) -> str:
        return counted(self.months, "month") if self.months else counted(self.days, "day")


class BaselineMethod(NamedTuple):
    """Holds the settings of the ten-day baseline, which averages recent days with no activation."""

    look_back_days: int = 60  # how far before an activation its days may be taken from
    business_days_only: bool = False
    exclusions_in_advance: bool = False  # True if excluding a day counts only when done beforehand
    days_wanted: int = 10  # how many days are averaged, if there are that many
    days_needed: int = 5  # with fewer than this, days that had an activation make up the number
    days_compared: int = 60  # how many days the baseline's accuracy is tested on
    rrmse_limit_pct: int = 20  # the limit on its relative root mean square error
    adjustment_cap: Fraction = Fraction(1, 5)  # limits the same-day adjustment, as a share of MSQ


class Allowances(NamedTuple):
    """Holds the time that each deadline allows. Days are Business Days unless noted otherwise."""

    post_days: int = 5  # for a posted notice to be taken as received
    business_closes: time = time(16)  # a later notice is received on the next Business Day
    determine_days: int = 3  # for AEMO to determine a condition
    progress_report_months: int = 3  # between the provider's reports
    forfeiture_days: int = 10  # for the provider to pay forfeited Security
    security_return_days: int | None = 10  # for AEMO to return the Security; None fixes no day
    # How long the guarantee must last after the final date for conditions: months, and then days.
    security_outlasts: Length = Length(months=2, days=20)
    force_majeure_months: int = 2  # the most by which force majeure puts off a date
    window_notice_closes: time = time(18)  # on the day before, for moving a service window
    invoice_issue_day: int = 6  # which Business Day, in the second month after the one invoiced
    invoice_pay_days: int = 4  # for AEMO to pay an invoice
    disagreement_days: int = 40  # for the provider to disagree with an invoice
    disagreements_close: time = time(17)  # on the last of those days
    remedy_days: int | None = 20  # to remedy a breach or an insolvency; None allows no time
    expiry_warning_days: int = 30  # calendar days, within which a guarantee is near its expiry
    dismissal_days: int = 30  # calendar days, after which an application is an Insolvency Event


# What has to be on record for a Condition Precedent to be satisfied: the guarantee, a metered
# connection point, or a demonstration of the service.
Proof = Literal["security", "point", "demonstration"]

# Reports cite these under every contract form.
_ALWAYS_CITED: tuple[Cited, ...] = (
    Topic.TERM,
    Topic.AVAILABLE,
    Topic.BASELINE,
    Topic.DELIVERY,
    Topic.TEST,
    Topic.PAYMENT,
    Topic.INVOICE,
    Topic.SECURITY,
    Topic.LIABILITY,
    Topic.SHARED_POINT,
    Cause.UNDER_DELIVERY,
    Topic.WEEKLY_INVOICE,
)


@dataclass(frozen=True, kw_only=True)
class ContractForm(Form):
    """A contract form describes one standard contract.

    Most of the defaults below are the values in AEMO's standard contract for the Reliability
    service.
    """

    # Terms, which are fields of ContractExecuted, beyond those that every contract has.
    required_terms: tuple[str, ...]
    optional_terms: Mapping[str, object]  # each with its default, or None
    msq_range: tuple[int, int] | None = None  # in MW; less is refused, and more is flagged
    registration_mw: int = 10  # from this MSQ up, the provider or its equipment has to register
    registered: bool = False  # True if this variant is for a Registered Facility

    # Conditions Precedent. A form may number them, or describe them and let each contract do so.
    numbered_conditions: Mapping[str, str] = field(default_factory=dict)  # what each is about
    registration_condition: str | None = None  # the condition to register, from registration_mw up
    # A summary of unnumbered conditions, for the warning given if a contract's terms list none.
    described_conditions: str = ""
    proofs: Mapping[str, Proof] = field(default_factory=dict)  # by condition, such as "CP5"

    # The service.
    direction: Literal[1, -1] = 1  # 1 is more generation or less load, and -1 is the reverse
    shown_sign: Literal[1, -1] = 1  # 1 shows exports as positive, and -1 shows consumption
    ledger_minutes: int = 30  # the length of an interval in which availability is judged
    metered_minutes: int = 30  # the length of an interval in which delivery is measured
    window_bounds: Window = "08:00-24:00"  # a day's service window has to lie within these
    window_length: int | None = None  # in minutes, if every window has to be of one length
    # None means that the baseline is a fixed figure in the terms.
    baseline: BaselineMethod | None = field(default_factory=BaselineMethod)
    tolerance: Fraction = Fraction(1)  # delivering this share of what is required is enough

    # Tests, and the demonstration by which a provider shows its capability before the start.
    demonstrations_from: date = date.min  # an earlier demonstration doesn't count
    demonstration_length: timedelta = timedelta(hours=4)
    demonstrated_condition: str = "CP5"  # what a demonstration is for, unless it says otherwise
    test_intervals: int | None = None  # how long a test is, if the form says
    shortfall_for_a_test: Fraction = Fraction(4, 5)  # AEMO may test after delivery below this share
    idle_months_for_a_test: int = 3  # AEMO may test after this long without an activation

    # Quantity and money.
    reductions: Mapping[str, Reduction] = field(default_factory=dict)  # by the clause in the notice
    activations_are_paid: bool = True
    security_share: Fraction | None = None  # of the contract value; for new equipment
    # What liability is capped at: the maximum contract amount, or the contract value, which is what
    # full availability would earn. None means that the form has no cap.
    liability_basis: Literal["maximum-amount", "contract-value"] | None = "maximum-amount"
    liability_ceiling: Decimal | None = None  # in dollars; the cap is never more than this

    # Deadlines and termination.
    allows: Allowances = field(default_factory=Allowances)
    grounds: tuple[Ground, ...]  # the reasons for which AEMO may terminate
    unavailable_limit_pct: int = 10  # losing more of the rolling window's intervals is a ground
    availability_window: Length = field(default=Length(days=90))  # that rolling window
    longest_outage: Length = field(default=Length(days=30))  # a longer outage is a ground
    longest_term: Length | None = None  # in months
    # If True, a missed condition is a ground only after the final date for all conditions, rather
    # than after its own due date.
    missed_only_after_final_date: bool = False
    # If True, a missed condition is a ground only if the contract has a Security.
    missed_only_with_security: bool = False

    def reduction_for(self, event: Event) -> Reduction | None:
        """Return why an event cuts the MSQ, going by the clause that its notice cites.

        Return None if it isn't a cut, or if this form allows no cut under that clause.
        """
        if isinstance(event, MSQReduced):
            return self.reductions.get(event.clause)
        return None

    def ground_named(self, code: str | None) -> Ground | None:
        """Return the form's ground that has this code, or None if it has no such ground."""
        return next((ground for ground in self.grounds if str(ground) == code), None)

    def _citations_needed(self) -> Iterator[Cited]:
        """Yield each code that a report may cite, given the form's events, rules and limits."""
        yield from super()._citations_needed()
        yield from _ALWAYS_CITED
        yield from self.grounds
        if self.msq_range:
            yield Topic.QUANTITY
        if self.test_intervals:
            yield Topic.TEST_LENGTH
        if self.longest_term:
            yield Topic.LONGEST_TERM
        if "test_by" in self.optional_terms:  # the term that sets a deadline for testing
            yield Clock.RESERVE_TEST
        for event_type in self.events:
            # `cites` lists the codes that reports on such an event need. If the class forgot to
            # set it, `_faults` says so.
            yield from getattr(event_type, "cites", ())
        if self.has(Rule.DEEMED_RECEIPT):
            yield Topic.RECEIPT_BY_POST
        if self.has(Clock.INVOICE_PAY):  # the provider may disagree with an invoice
            yield Clock.DISAGREEMENT_LODGE
            yield Clock.DISAGREEMENT_ANSWER

    def _faults(self) -> Iterator[str]:
        """Yield each thing that is wrong with the form, worded to follow "The form NAME"."""
        yield from super()._faults()
        for event_type in self.events:
            if unstated := event_type.unstated_facts():  # required class variables that it omits
                yield (
                    f"lists {event_type.__name__}, whose class has to set {', '.join(unstated)} "
                    "(its base classes in ncess_domain/events/ say what each means)"
                )
        for term in (*self.required_terms, *self.optional_terms):
            if term not in ContractExecuted.model_fields:
                yield f"names a term, {term}, that ContractExecuted doesn't have"
        if self.has(Clock.INVOICE_ISSUE) and not self.has(Rule.MONTHLY_BILLING):
            yield "has a day for each month's invoice, but no monthly billing"
        if bool(self.reductions) != (MSQReduced in self.events):
            yield "needs both reductions and MSQReduced, or neither"
