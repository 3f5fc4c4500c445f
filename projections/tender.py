"""Evaluates a tender for `ncess tender`, by screening, ranking and awarding its submissions.

A submission offers some MW at some cost. The `Criteria` come from the document that called for the
tender, and each cites its paragraph. The evaluator is the person who assesses submissions.
`evaluate` takes three steps:

1. Screen: each pass-or-fail question is settled by a figure, or by the evaluator's answer.
2. Rank: eligible submissions are put in order by a weighted score, or else by cost alone.
3. Award: in rank order, each is taken whole if it fits in the MW that is still sought.

A `block` is a label for a set of alternative offers. Submissions with the same label exclude each
other, so at most one of them is taken. A tender's `form` is its type, which selects the criteria.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from ncess_domain.exact import cents, format_quantity
from ncess_domain.tender.criteria import TENDER_CRITERIA
from ncess_domain.tender.figures import first_summer_year, submission_figures
from ncess_domain.tender.submissions import Answer, Criteria, Criterion, Region, Submission, Tender

_Verdict = Literal[
    "Fails",  # it failed a question that it had to pass
    "Flagged",  # it failed an advisory question
    "Unanswered",  # a question or a fact that is needed has no answer
    "Unchecked",  # an optional question has no answer
]


class Outcome(NamedTuple):
    """This is the result for one submission. A figure that can't be worked out is None."""

    submission: str  # its name
    eligible: bool | None  # None while nothing has failed and something is unanswered
    reasons: tuple[str, ...]  # what it failed or left unanswered
    mw: Fraction | None  # what it offers, less any capacity that it already gives the market
    cost: Decimal | None
    cost_per_mw: Decimal | None
    marks: Mapping[str, Fraction] | None = None  # out of 100, for each weighted criterion
    score: Fraction | None = None  # the weighted mean of the marks
    rank: int | None = None  # 1 is the best
    awarded_mw: Fraction = Fraction(0)
    notes: tuple[str, ...] = ()
    region: Region | None = None
    block: str | None = None
    cost_per_mwh: Decimal | None = None


class Evaluation(NamedTuple):
    """This is the result of a whole tender."""

    criteria: Criteria
    sought_mw: Fraction | None  # None if there is no limit
    outcomes: Sequence[Outcome]  # in rank order, and then the unranked as they were given
    awarded_by_region: Mapping[Region, Fraction]  # MW; empty unless a submission names its region
    uncovered_by_region: Mapping[Region, Fraction]  # MW of the year's shortfall left unmet


class _Reason(NamedTuple):
    """A reason is one thing that a submission failed or left unanswered."""

    verdict: _Verdict
    paragraph: str
    text: str
    bears_on_eligibility: bool = True

    def __str__(self) -> str:
        return f"{self.verdict} [{self.paragraph}] {self.text}"


def evaluate(tender: Tender) -> Evaluation:
    """Screen and rank a tender's submissions, and award the MW that it seeks.

    A tender that states no MW seeks the criteria's maximum, or has no limit if there is none. If
    any submission names a region, the awards are also totalled by region and compared with each
    region's forecast shortfall.
    """
    criteria = TENDER_CRITERIA[tender.form]
    # A submission's figures are its numbers by name, such as "mw" or "days_late".
    with_figures = zip(tender.submissions, submission_figures(tender, criteria), strict=True)
    screened = [
        _screen(tender, submission, its_figures, criteria)
        for submission, its_figures in with_figures
    ]
    eligible = [outcome for outcome in screened if outcome.eligible]

    limit_mw = tender.sought_mw or criteria.maximum_mw
    sought_mw = None if limit_mw is None else Fraction(limit_mw)
    ranked = list(_award(_rank(eligible, tender, criteria), sought_mw, tender))
    ranked_names = {outcome.submission for outcome in ranked}
    unranked = [outcome for outcome in screened if outcome.submission not in ranked_names]

    awarded: dict[Region, Fraction] = {}
    uncovered: dict[Region, Fraction] = {}
    if any(outcome.region for outcome in screened):
        # `core_months` gives each region's peak months. Only its keys, the regions, matter here.
        regions = criteria.core_months.keys()
        for region in regions:
            awards = (outcome.awarded_mw for outcome in ranked if outcome.region == region)
            awarded[region] = sum(awards, Fraction(0))
        # The gaps are the MW by which each region is forecast to fall short, for each summer.
        shortfalls_mw = criteria.gaps.get(first_summer_year(tender, criteria), {})
        for region, shortfall_mw in shortfalls_mw.items():
            uncovered[region] = max(Fraction(0), shortfall_mw - awarded[region])
    return Evaluation(criteria, sought_mw, ranked + unranked, awarded, uncovered)


def describe_scales(criteria: Criteria) -> dict[str, str]:
    """Say in words how each criterion is marked. Tender documents give weights, but no scales."""
    if not criteria.weights:
        return {"cost": f"No score. The lowest {criteria.cost_basis} ranks first."}
    capped = f", both capped at {criteria.size_cap_mw} MW" if criteria.size_cap_mw else ""
    # The evaluator marks every weighted criterion except size and cost, which are calculated.
    scales = dict.fromkeys(criteria.evaluator_mark_names, "The evaluator's own mark out of 100.")
    return scales | {
        "size": f"100 × its MW ÷ the largest eligible MW{capped}.",
        "cost": f"100 × the lowest eligible {criteria.cost_basis} ÷ its own.",
    }


# Step 1: screen.


def _screen(
    tender: Tender, submission: Submission, its_figures: Mapping[str, Decimal], criteria: Criteria
) -> Outcome:
    """Return a submission's outcome before ranking: its eligibility, and its unit costs."""
    reasons = [
        # The limits on the MW offered need no answer from the evaluator. Two rounds of pass-or-fail
        # questions follow, "eligibility" and then "gates", each with the evaluator's answers.
        *_reasons_against([criteria.quantity], its_figures, answers={}),
        *_reasons_against(criteria.eligibility, its_figures, submission.eligibility),
        *_reasons_against(criteria.gates, its_figures, submission.gates),
    ]
    # If awards are limited by region, a submission has to name its region. `criteria.paragraph` is
    # the paragraph on ranking, which is cited for any fact that is missing.
    if tender.sought_by_region and not submission.region:
        reasons.append(_Reason("Unanswered", criteria.paragraph, "the field region"))

    # An optional question that has no answer is only noted.
    unchecked = ", ".join(reason.text for reason in reasons if reason.verdict == "Unchecked")
    reasons = [reason for reason in reasons if reason.verdict != "Unchecked"]

    eligible = _is_eligible(reasons)
    if eligible is not False:  # there is no need to ask for marks once it has failed
        for fact in _lacking_for_a_rank(submission, criteria):
            reasons.append(_Reason("Unanswered", criteria.paragraph, fact))

    mw = None if submission.net_mw is None else Fraction(submission.net_mw)
    return Outcome(
        submission=submission.name,
        eligible=eligible,
        reasons=tuple(map(str, reasons)),
        mw=mw,
        cost=submission.cost,
        cost_per_mw=_unit_cost(submission.cost, mw),
        notes=(f"Not answered, and so not checked: {unchecked}.",) if unchecked else (),
        region=submission.region,
        block=submission.block,
        cost_per_mwh=_unit_cost(submission.cost, submission.mwh),
    )


def _reasons_against(
    questions: Sequence[Criterion],
    its_figures: Mapping[str, Decimal],
    answers: Mapping[str, Answer],
) -> Iterator[_Reason]:
    """Yield a reason for each question that a submission fails or leaves unanswered.

    For example, a question's threshold requires the figure "mw" to be at least 10. An offer of 8 MW
    fails, even if the evaluator answered "pass". An offer of 12 MW passes with no answer, but fails
    if the evaluator answered "fail". A question with no threshold, or whose figure the submission
    doesn't give, depends on the evaluator's answer alone.
    """
    for question in questions:
        answer = answers.get(question.name)
        evidence = ""
        threshold = question.threshold
        if threshold and threshold.figure in its_figures:
            figure = its_figures[threshold.figure]
            if not threshold.admits(figure):
                answer = "fail"
                evidence = f", and {threshold.figure} is {figure:f}"
            elif answer is None:
                answer = "pass"

        is_binding = not question.advisory  # an advisory question can't exclude a submission
        if answer == "fail":
            verdict: _Verdict = "Fails" if is_binding else "Flagged"
            text = f"{question.name}: the test is that {question.requirement}{evidence}"
            yield _Reason(verdict, question.paragraph, text, is_binding)
        elif answer is None and question.optional:
            yield _Reason("Unchecked", question.paragraph, question.name)
        elif answer is None:
            yield _Reason("Unanswered", question.paragraph, question.name, is_binding)


def _is_eligible(reasons: Iterable[_Reason]) -> bool | None:
    """Return False if a binding question was failed, None if one is unanswered, and else True.

    A question is binding unless it is advisory. The caller has removed the "Unchecked" reasons, so
    the only verdicts that count here are "Fails" and "Unanswered". Both together give False.
    """
    verdicts = {reason.verdict for reason in reasons if reason.bears_on_eligibility}
    if verdicts == {"Unanswered"}:
        return None
    return not verdicts


def _lacking_for_a_rank(submission: Submission, criteria: Criteria) -> list[str]:
    """Name the marks and the cost that must be given before a submission can be ranked."""
    lacking = [
        f"scores: {name}" for name in criteria.evaluator_mark_names if name not in submission.scores
    ]
    if submission.cost is None:
        lacking.append("cost")
    return lacking


def _unit_cost(cost: Decimal | None, quantity: Fraction | Decimal | None) -> Decimal | None:
    """Return the cost of one MW or MWh to the cent, or None if a figure is missing or 0."""
    if not (cost and quantity):
        return None
    return cents(Fraction(cost) / Fraction(quantity))


# Step 2: rank.


def _rank(eligible: Sequence[Outcome], tender: Tender, criteria: Criteria) -> Iterator[Outcome]:
    """Yield the outcomes that can be ranked, best first. A tie keeps the order of the file."""
    keyed_outcomes = list(_with_sort_keys(eligible, tender, criteria))
    keyed_outcomes.sort(key=lambda keyed: keyed[0])
    count_by_key = Counter(sort_key for sort_key, _ in keyed_outcomes)
    for rank, (sort_key, outcome) in enumerate(keyed_outcomes, start=1):
        notes = outcome.notes
        if count_by_key[sort_key] > 1:
            notes = ("Tied: the order of the file decides its rank.", *notes)
        yield outcome._replace(rank=rank, notes=notes)


def _with_sort_keys(
    eligible: Sequence[Outcome], tender: Tender, criteria: Criteria
) -> Iterator[tuple[Fraction, Outcome]]:
    """Score each outcome that can be ranked, and yield it with a key that is lowest for the best.

    The key is the negated score, or the cost if the criteria have no weights. Size and cost are
    marked here out of 100, against the largest and the cheapest eligible offers. The evaluator
    gives any other marks. An outcome that lacks its MW, its cost or a mark is left out.

    For example, size has a weight of 40% and cost per MW has 60%. A offers 50 MW at $200,000 per
    MW, and B offers 25 MW at $100,000 per MW. A's marks are 100 for size and 50 for cost, so it
    scores 70. B's are 50 and 100, so it scores 80, and its key of -80 sorts first.
    """
    sizes: dict[str, Fraction] = {}
    costs: dict[str, Fraction] = {}
    for outcome in eligible:
        if not outcome.mw:
            continue
        size_cap = Fraction(criteria.size_cap_mw or outcome.mw)
        sizes[outcome.submission] = min(outcome.mw, size_cap)
        if outcome.cost:  # `cost_basis` is either "cost per MW" or "total cost"
            divisor = outcome.mw if criteria.cost_basis == "cost per MW" else 1
            costs[outcome.submission] = Fraction(outcome.cost) / divisor
    # The defaults are never used in a mark: with no sizes or costs, nothing is scored below.
    largest_size = max(sizes.values(), default=1)
    lowest_cost = min(costs.values(), default=1)

    evaluators_marks = {submission.name: submission.scores for submission in tender.submissions}
    for outcome in eligible:
        name = outcome.submission
        is_fully_marked = all(
            criterion in evaluators_marks[name] for criterion in criteria.evaluator_mark_names
        )
        if name not in costs or not is_fully_marked:
            continue
        if not criteria.weights:
            yield costs[name], outcome
            continue
        marks = {
            criterion: Fraction(evaluators_marks[name][criterion])
            for criterion in criteria.evaluator_mark_names
        }
        marks["size"] = 100 * sizes[name] / largest_size
        marks["cost"] = 100 * lowest_cost / costs[name]
        weighted = sum(marks[criterion] * weight for criterion, weight in criteria.weights.items())
        score = Fraction(weighted, 100)  # the weights are percentages
        yield -score, outcome._replace(marks=marks, score=score)


# Step 3: award.


def _award(
    ranked: Iterable[Outcome], sought_mw: Fraction | None, tender: Tender
) -> Iterator[Outcome]:
    """Yield each ranked outcome with its award, or with a note of why it was passed over.

    An offer is taken whole or not at all. For example, 100 MW is sought, and the offers in rank
    order are 60, 50 and 30 MW. The first is taken, the second is passed over because only 40 MW is
    left, and the third is taken. The last 10 MW isn't awarded.

    If the tender seeks MW by region, an offer must also fit in what is left for its region.
    """
    # The MW still sought in each region, and under None the MW still sought in all.
    mw_left: dict[Region | None, Fraction] = {}
    if sought_mw is not None:
        mw_left[None] = sought_mw
    if tender.sought_by_region:
        for region in get_args(Region):  # a region that the tender doesn't list gets no award
            mw_left[region] = Fraction(tender.sought_by_region.get(region, 0))
    taken_by_block: dict[str, str] = {}  # the name of the submission taken for each block

    for outcome in ranked:
        assert outcome.mw  # or it wouldn't be ranked
        applicable_limits = [region for region in mw_left if region in (None, outcome.region)]
        exceeded = [region for region in applicable_limits if outcome.mw > mw_left[region]]
        if outcome.block in taken_by_block:
            yield _passed_over(
                outcome, f"its alternative {taken_by_block[outcome.block]} was taken"
            )
        elif exceeded:
            region = exceeded[0]  # the overall limit, None, comes first if both are exceeded
            where = f" in {region}" if region else ""
            yield _passed_over(outcome, f"{format_quantity(mw_left[region])} MW was left{where}")
        else:
            for region in applicable_limits:
                mw_left[region] -= outcome.mw
            if outcome.block:
                taken_by_block[outcome.block] = outcome.submission
            yield outcome._replace(awarded_mw=outcome.mw)


def _passed_over(outcome: Outcome, why: str) -> Outcome:
    """Return the outcome with a note of why it was awarded nothing."""
    return outcome._replace(notes=(*outcome.notes, f"Passed over: {why}."))
