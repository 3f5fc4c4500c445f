"""A tender: its submissions, and the shape of the criteria that they are judged by."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Gt, Le
from pydantic import BaseModel, ConfigDict

from ncess_domain.events.base import about
from ncess_domain.values import Day, Megawatts, Name, Number, PositiveMegawatts, Price, Year

Answer = Literal["pass", "fail", "n/a"]
Region = Literal["NSW", "VIC"]
Score = Annotated[Number, Ge(0), Le(100)]
_STRICT = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Submission(BaseModel):
    """One offer, and what the evaluator has found. Whatever is absent is unanswered."""

    model_config = _STRICT

    name: Name = about("What the results call it")
    mw: PositiveMegawatts | None = about("The quantity offered", None)
    cost: Annotated[Price, Gt(0)] | None = about("The estimated total cost", None)
    eligibility: dict[str, Answer] = about("The answer to each question", {})
    gates: dict[str, Answer] = about("The result at each pass-or-fail gate", {})
    scores: dict[str, Score] = about("The evaluator's marks out of 100", {})
    supply_contingency_mw: Megawatts | None = about("The Injection that one failure loses", None)
    load_contingency_mw: Megawatts | None = about("The Withdrawal that one failure loses", None)
    hours: Annotated[Number, Gt(0)] | None = about("How long it can be sustained", None)
    block: Name | None = about("What it shares with its alternatives, of which one is taken", None)
    region: Region | None = about("Where it improves reserves", None)
    market_mw: Megawatts | None = about("The Market Capacity, which is netted off mw", None)
    term_years: Annotated[Number, Gt(0)] | None = about("The term offered", None)
    first_day: Day | None = about("The first day of the Reserve Period", None)
    last_day: Day | None = about("The last day of the Reserve Period", None)
    mwh: Annotated[Number, Gt(0)] | None = about("The use that its cost supposes", None)
    received: Day | None = about("When AEMO received it", None)
    evidence_months: Annotated[Number, Ge(0)] | None = about("The age of its evidence", None)

    @property
    def net_mw(self) -> Decimal | None:
        return None if self.mw is None else self.mw - (self.market_mw or 0)


class Tender(BaseModel):
    model_config = _STRICT

    form: Name = about("The instrument that called for submissions")
    sought_mw: PositiveMegawatts | None = about("Default: the instrument's maximum", None)
    submissions: tuple[Submission, ...] = about("A list, with a name for each")
    sought_by_region: dict[Region, PositiveMegawatts] = about("The most to award in each", {})
    year: Year | None = about("The year in which the first summer starts (default: 2024)", None)
    closing_date: Day | None = about("The last day for tenders", None)
    customer_value: dict[Region, Price] = about("Each value of customer reliability, per MWh", {})


class Threshold(NamedTuple):
    """A figure of a submission, and its limits. A figure on a limit passes."""

    figure: str
    least: int | None = None
    most: int | None = None

    def admits(self, value: Decimal) -> bool:
        too_little = self.least is not None and value < self.least
        return not (too_little or (self.most is not None and value > self.most))


class Criterion(NamedTuple):
    name: str
    paragraph: str
    requirement: str  # what holds if it passes
    conditional: bool = False  # it concerns only some submissions, so n/a is an answer
    threshold: Threshold | None = None  # a figure that settles it, where one is given
    advisory: bool = False  # failing it is flagged, and doesn't exclude
    optional: bool = False  # left unanswered, it is noted, and doesn't hold up a rank


class Criteria(NamedTuple):
    """How one form screens and ranks. Without weights, the lowest cost per MW comes first."""

    form: str
    quantity: Criterion  # settled by the MW offered alone
    eligibility: tuple[Criterion, ...]
    gates: tuple[Criterion, ...]
    weights: Mapping[str, int]  # size and cost are calculated; the evaluator scores the rest
    paragraph: str  # of the ranking
    maximum_mw: int | None = None  # from all providers together
    size_cap_mw: int | None = None
    cost_basis: Literal["cost per MW", "total cost"] = "cost per MW"
    facts: tuple[str, ...] = ()  # the fields of a tender or submission that only this form uses
    gaps: Mapping[int, Mapping[Region, int]] = {}  # the least MW wanted, by year and region
    core_months: Mapping[Region, tuple[int, ...]] = {}  # which a Reserve Period should include

    @property
    def judged(self) -> tuple[str, ...]:
        return tuple(name for name in self.weights if name not in ("size", "cost"))
