"""A tender: its submissions, and the shape of the criteria that they are judged by."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Gt, Le
from pydantic import BaseModel, ConfigDict

from ncess_domain.events.base import about
from ncess_domain.values import Megawatts, Name, Number, PositiveMegawatts, Price

Answer = Literal["pass", "fail", "n/a"]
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


class Tender(BaseModel):
    model_config = _STRICT

    form: Name = about("The instrument that called for submissions")
    sought_mw: PositiveMegawatts | None = about("Default: the instrument's maximum", None)
    submissions: tuple[Submission, ...] = about("A list, with a name for each")


class Threshold(NamedTuple):
    """A figure of a submission, and its limits. A figure on a limit passes."""

    figure: str
    least: int | None = None
    most: int | None = None

    def admits(self, value: Decimal) -> bool:
        too_little = self.least is not None and value < self.least
        return not (too_little or (self.most is not None and value > self.most))


class Question(NamedTuple):
    name: str
    paragraph: str
    requirement: str  # what holds if it passes
    conditional: bool = False  # it concerns only some submissions, so n/a is an answer
    threshold: Threshold | None = None  # a figure that settles it, where one is given
    advisory: bool = False  # failing it is flagged, and doesn't exclude


class Criteria(NamedTuple):
    """How one form screens and ranks. Without weights, the lowest cost per MW comes first."""

    form: str
    quantity: Question  # settled by the MW offered alone
    eligibility: tuple[Question, ...]
    gates: tuple[Question, ...]
    weights: Mapping[str, int]  # size and cost are calculated; the evaluator scores the rest
    paragraph: str  # of the ranking
    maximum_mw: int | None = None  # from all providers together
    size_cap_mw: int | None = None
    cost_basis: Literal["cost per MW", "total cost"] = "cost per MW"

    @property
    def judged(self) -> tuple[str, ...]:
        return tuple(name for name in self.weights if name not in ("size", "cost"))
