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
from functools import cached_property
from typing import Literal, NamedTuple

from ncess_domain.calendar import Market
from ncess_domain.codes import Cause, Cited, Clock, Ground, Reduction, Rule, Topic
from ncess_domain.events.base import Event
from ncess_domain.events.quantity import MSQReduced
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.interpretations import Choice
from ncess_domain.forms.numbers import BaselineMethod, FormNumbers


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
    based_on: str | None = None  # the built-in form's name, if this one came from a form file

    def __post_init__(self) -> None:
        faults = list(self._faults())
        if faults:
            raise ValueError(f"The form {self} {'; '.join(faults)}.")

    def __str__(self) -> str:
        return f"{self.name} {self.variant}".strip()

    def has_the_rules_of(self, other: "Form") -> bool:
        """Say whether two forms are, or are based on, the same variant of one built-in form."""
        is_same_base = (self.based_on or self.name) == (other.based_on or other.name)
        return is_same_base and self.variant == other.variant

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

    def cite_message(self, clause: str) -> str:
        """Return how to cite a logged message's clause, which a form file may have inherited."""
        if self.based_on and (provision := self.communication(clause)):
            with_base = f"{self.based_on} {clause}"
            if self.communication(with_base) is provision:
                return with_base
        return clause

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
class ContractForm(Form, FormNumbers):
    """A contract form describes one standard contract.

    Its numbers are in `settings`, and are read through the properties of `FormNumbers`. Most of
    the defaults below are the values in AEMO's standard contract for the Reliability service.
    """

    # Terms, which are fields of ContractExecuted, beyond those that every contract has.
    required_terms: tuple[str, ...]
    optional_terms: Mapping[str, object]  # each with its default, or None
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
    demonstrated_condition: str = "CP5"  # what a demonstration is for, unless it says otherwise

    # Quantity and money.
    reductions: Mapping[str, Reduction] = field(default_factory=dict)  # by the clause in the notice
    # How a form file cites each of those clauses, since it may have inherited them from its base.
    reduction_citations: Mapping[str, str] = field(default_factory=dict)
    activations_are_paid: bool = True
    # What liability is capped at: the maximum contract amount, or the contract value, which is what
    # full availability would earn. None means that the form has no cap.
    liability_basis: Literal["maximum-amount", "contract-value"] | None = "maximum-amount"

    # Termination.
    grounds: tuple[Ground, ...]  # the reasons for which AEMO may terminate
    # If True, a missed condition is a ground only after the final date for all conditions, rather
    # than after its own due date.
    missed_only_after_final_date: bool = False
    # If True, a missed condition is a ground only if the contract has a Security.
    missed_only_with_security: bool = False

    @property
    def baseline(self) -> BaselineMethod | None:
        """Return how a baseline is worked out, or None if it is a fixed figure in the terms."""
        return None if self.registered else self.baseline_from_days

    def reduction_for(self, event: Event) -> Reduction | None:
        """Return why an event cuts the MSQ, going by the clause that its notice cites.

        Return None if it isn't a cut, or if this form allows no cut under that clause.
        """
        if isinstance(event, MSQReduced):
            return self.reductions.get(event.clause)
        return None

    def cite_reduction(self, clause: str) -> str:
        """Return how to cite a clause under which the MSQ is cut, given as a notice gives it."""
        return self.reduction_citations.get(clause, clause)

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
