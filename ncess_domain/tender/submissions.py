"""The models of a tender and its submissions, and the types that describe its criteria.

The market operator, AEMO, calls a tender to buy a service, and providers answer with submissions.
A tender's "form" names the published document ("instrument") that called for it, which fixes its
`Criteria`. A submission must pass the eligibility questions, and then the pass-or-fail "gates" of
the evaluation. Those that pass are ranked, by a score that is a weighted sum of "marks" out of 100.
The evaluator is the person who assesses the submissions, and writes the answers and marks in the
tender file.

The file reader builds a `Tender`, and `projections.tender` evaluates it. In the models,
`about(description, default)` declares a field, which is required if it has no default.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Literal, NamedTuple

from annotated_types import Ge, Gt, Le
from pydantic import BaseModel, ConfigDict

from ncess_domain.events.base import about
from ncess_domain.values import Day, Megawatts, Name, Number, PositiveMegawatts, Price, Year

Answer = Literal["pass", "fail", "n/a"]
Region = Literal["NSW", "VIC"]  # New South Wales or Victoria
Score = Annotated[Number, Ge(0), Le(100)]

# The validators are built on first use, so that other commands don't wait for them.
_STRICT = ConfigDict(frozen=True, extra="forbid", strict=True, defer_build=True)


class Submission(BaseModel):
    """A submission is one offer, with the evaluator's findings. What is absent is unanswered."""

    model_config = _STRICT

    name: Name = about("What the results call it")
    mw: PositiveMegawatts | None = about("The quantity offered", None)
    cost: Annotated[Price, Gt(0)] | None = about("The estimated total cost", None)
    eligibility: dict[str, Answer] = about("The answer to each question", {})
    gates: dict[str, Answer] = about("The result at each pass-or-fail gate", {})
    scores: dict[str, Score] = about("The evaluator's marks out of 100", {})

    # The most generation (Injection) or load (Withdrawal) that a single failure could cut off.
    supply_contingency_mw: Megawatts | None = about("The Injection that one failure loses", None)
    load_contingency_mw: Megawatts | None = about("The Withdrawal that one failure loses", None)

    # Submissions that give the same block name are alternative offers, and at most one is accepted.
    block: Name | None = about("What it shares with its alternatives, of which one is taken", None)

    # The remaining fields describe an offer of emergency reserve, which is held outside the market.
    hours: Annotated[Number, Gt(0)] | None = about("How long it can be sustained", None)
    region: Region | None = about("Where it improves reserves", None)
    # The part of `mw` that is already available to the market, and so adds no reserve.
    market_mw: Megawatts | None = about("The Market Capacity, which is netted off mw", None)
    term_years: Annotated[Number, Gt(0)] | None = about("The term offered", None)
    # The Reserve Period is the span of days for which the reserve is offered.
    first_day: Day | None = about("The first day of the Reserve Period", None)
    last_day: Day | None = about("The last day of the Reserve Period", None)
    # The energy that `cost` assumes will be used, so that cost / mwh is the price of one MWh.
    mwh: Annotated[Number, Gt(0)] | None = about("The use that its cost supposes", None)
    received: Day | None = about("When AEMO received it", None)
    # How old, in months, the provider's evidence is that its reserve is reliable.
    evidence_months: Annotated[Number, Ge(0)] | None = about("The age of its evidence", None)

    @property
    def net_mw(self) -> Decimal | None:
        """Return the MW offered less what is already in the market, or None if `mw` is absent."""
        if self.mw is None:
            return None
        return self.mw - (self.market_mw or 0)


class Tender(BaseModel):
    """A tender is one call for offers: what is sought, and the submissions that came in."""

    model_config = _STRICT

    form: Name = about("The instrument that called for submissions")
    sought_mw: PositiveMegawatts | None = about("Default: the instrument's maximum", None)
    submissions: tuple[Submission, ...] = about("A list, with a name for each")

    # These apply only to a tender for emergency reserve.
    sought_by_region: dict[Region, PositiveMegawatts] = about("The most to award in each", {})
    # Reserve is bought for summers, which span New Year: 2024 means the summer of 2024-25.
    year: Year | None = about("The year in which the first summer starts (default: 2024)", None)
    closing_date: Day | None = about("The last day for tenders", None)
    # What one MWh of avoided blackout is worth in each region. An offer must cost no more per MWh.
    customer_value: dict[Region, Price] = about("Each value of customer reliability, per MWh", {})


class Threshold(NamedTuple):
    """A threshold is the range in which one of a submission's numbers must lie."""

    figure: str  # the number's name: a field of `Submission`, or one that `figures.py` derives
    least: int | None = None  # None if there is no lower limit
    most: int | None = None  # None if there is no upper limit

    def admits(self, value: Decimal) -> bool:
        """Say whether a value is within the range. A value exactly on a limit passes."""
        is_too_low = self.least is not None and value < self.least
        is_too_high = self.most is not None and value > self.most
        return not is_too_low and not is_too_high


class Criterion(NamedTuple):
    """A criterion is one pass-or-fail question that is asked of a submission."""

    name: str  # the key under which a tender file answers it
    paragraph: str  # where the instrument states it
    requirement: str  # what is true of a submission that passes
    conditional: bool = False  # True if it concerns only some submissions, so "n/a" is allowed
    # If the submission states the threshold's number, then pass or fail is calculated from that.
    threshold: Threshold | None = None
    advisory: bool = False  # True if a submission that fails is flagged, but not excluded
    optional: bool = False  # True if a submission that leaves it unanswered may still be ranked


class Criteria(NamedTuple):
    """The criteria say how one form of tender screens and ranks its submissions."""

    form: str
    quantity: Criterion  # the limits on the MW offered, which need no answer from the evaluator
    eligibility: tuple[Criterion, ...]
    gates: tuple[Criterion, ...]
    # Each mark's percentage of the score. If there are none, the lowest cost ranks first.
    weights: Mapping[str, int]
    paragraph: str  # where the instrument says how submissions are ranked
    maximum_mw: int | None = None  # the most to be bought from all providers together
    # A larger offer earns a higher "size" mark, but only up to this many MW.
    size_cap_mw: int | None = None
    cost_basis: Literal["cost per MW", "total cost"] = "cost per MW"  # how costs are compared
    # The Tender or Submission fields that this form uses but others may not, such as "region". A
    # tender file is refused if it gives such a field and its own form doesn't list it.
    facts: tuple[str, ...] = ()
    # The forecast shortfall in MW, by year and region, which is the least that AEMO wants to buy.
    gaps: Mapping[int, Mapping[Region, int]] = {}
    # The peak months of each region's summer, which an offer should cover, such as (12, 1, 2).
    core_months: Mapping[Region, tuple[int, ...]] = {}

    @property
    def evaluator_mark_names(self) -> tuple[str, ...]:
        """Return the names of the marks that the evaluator has to give.

        The marks for "size" and "cost" are left out, as they are calculated from the MW and the
        cost.
        """
        return tuple(name for name in self.weights if name not in ("size", "cost"))
