"""What a form is: data about an instrument, which one set of projections reads."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple

from ncess_domain.calendar import Market
from ncess_domain.events.base import Event
from ncess_domain.exact import counted
from ncess_domain.values import Window


@dataclass(frozen=True, kw_only=True)
class Form:
    """An instrument that a history is kept under."""

    name: str
    title: str
    market: Market
    events: Mapping[type[Event], str]  # each event that it has, with its clause
    clauses: Mapping[str, str]  # each rule that it has, with its clause
    interpretations: Mapping[str, tuple[str, ...]]  # the first choice is the default
    variant: str = ""  # "for a Registered Facility"

    def __str__(self) -> str:
        return f"{self.name} {self.variant}".strip()

    @property
    def default_choices(self) -> dict[str, str]:
        return {name: choices[0] for name, choices in self.interpretations.items()}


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


@dataclass(frozen=True, kw_only=True)
class ContractForm(Form):
    # Terms, beyond those that every contract has.
    required_terms: tuple[str, ...]
    optional_terms: Mapping[str, object]  # each with its default, or None
    msq_range: tuple[int, int] | None = None

    # The service.
    direction: Literal[1, -1] = 1  # 1: more Injection or less Withdrawal
    shown_sign: Literal[1, -1] = 1  # -1 shows quantities as demand
    ledger_minutes: int = 30
    metered_minutes: int = 30
    window_bounds: Window = "08:00-24:00"
    window_length: int | None = None  # in minutes, where a moved window can't change it
    baseline: BaselineMethod | None = field(default_factory=BaselineMethod)  # None: fixed
    tolerance: Fraction = Fraction(1)  # the share of what is required that is enough
    demonstrations_from: date = date.min

    # Quantity and money.
    reduction_clauses: tuple[str, ...] = ()
    activations_are_paid: bool = True
    security_share: Fraction | None = None  # of the contract value, for new equipment
    security_return_days: int | None = None  # Business Days; None is no fixed day
    liability_basis: Literal["maximum-amount", "contract-value"] | None = "maximum-amount"
    liability_ceiling: Decimal | None = None

    # Termination. A ground that the form has is a key of `grounds`, with its clause.
    grounds: Mapping[str, str]
    availability_window: Length = field(default=Length(days=90))
    longest_outage: Length = field(default=Length(days=30))
    remedy_days: int | None = 20  # Business Days; None is no time to remedy
    missed_only_after_final_date: bool = False
    missed_only_with_security: bool = False

    def has(self, rule: str) -> bool:
        return rule in self.clauses
