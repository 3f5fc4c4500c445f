"""Screening, scoring and ranking a tender's submissions, and fitting them to what is sought."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Literal, NamedTuple, get_args

from ncess_domain.exact import cents, plain
from ncess_domain.tender.criteria import TENDER_CRITERIA
from ncess_domain.tender.figures import figures, first_year
from ncess_domain.tender.submissions import Answer, Criteria, Criterion, Region, Submission, Tender


class Outcome(NamedTuple):
    submission: str
    eligible: bool | None  # None while nothing has failed and something is unanswered
    reasons: tuple[str, ...]
    mw: Fraction | None
    cost: Decimal | None
    cost_per_mw: Decimal | None
    marks: Mapping[str, Fraction] | None = None  # out of 100, for each weighted criterion
    score: Fraction | None = None
    rank: int | None = None
    awarded_mw: Fraction = Fraction(0)
    notes: tuple[str, ...] = ()
    region: Region | None = None
    block: str | None = None
    cost_per_mwh: Decimal | None = None


class Evaluation(NamedTuple):
    criteria: Criteria
    sought_mw: Fraction | None
    outcomes: Sequence[Outcome]  # in rank order, and then the unranked as they were given
    awarded_by_region: Mapping[Region, Fraction]  # empty unless a submission names its region
    uncovered_by_region: Mapping[Region, Fraction]  # of the year's gap


class _Reason(NamedTuple):
    verdict: Literal["Fails", "Flagged", "Unanswered", "Unchecked"]
    paragraph: str
    text: str
    bears_on_eligibility: bool = True

    def __str__(self) -> str:
        return f"{self.verdict} [{self.paragraph}] {self.text}"


def evaluate(tender: Tender) -> Evaluation:
    criteria = TENDER_CRITERIA[tender.form]
    known = zip(tender.submissions, figures(tender, criteria), strict=True)
    screened = [_screen(tender, submission, its, criteria) for submission, its in known]
    eligible = [outcome for outcome in screened if outcome.eligible]
    scores = {submission.name: submission.scores for submission in tender.submissions}
    limit = tender.sought_mw or criteria.maximum_mw
    sought = None if limit is None else Fraction(limit)
    ranked = list(_awarded(_in_order(eligible, scores, criteria), sought, tender))
    placed = {outcome.submission for outcome in ranked}
    unranked = [outcome for outcome in screened if outcome.submission not in placed]
    awarded: dict[Region, Fraction] = {}
    uncovered: dict[Region, Fraction] = {}
    if any(outcome.region for outcome in screened):
        for region in criteria.core_months:
            awarded[region] = sum((o.awarded_mw for o in ranked if o.region == region), Fraction(0))
        for region, gap in criteria.gaps.get(first_year(tender, criteria), {}).items():
            uncovered[region] = max(Fraction(0), gap - awarded[region])
    return Evaluation(criteria, sought, ranked + unranked, awarded, uncovered)


def scales(criteria: Criteria) -> dict[str, str]:
    """The scales in words. They are ours: the instruments give only weights."""
    if not criteria.weights:
        return {"cost": f"No score. The lowest {criteria.cost_basis} ranks first."}
    capped = f", both capped at {criteria.size_cap_mw} MW" if criteria.size_cap_mw else ""
    return dict.fromkeys(criteria.judged, "The evaluator's own mark out of 100.") | {
        "size": f"100 × its MW ÷ the largest eligible MW{capped}.",
        "cost": f"100 × the lowest eligible {criteria.cost_basis} ÷ its own.",
    }


def _screen(
    tender: Tender, submission: Submission, known: Mapping[str, Decimal], criteria: Criteria
) -> Outcome:
    reasons = [
        *_reasons(known, [criteria.quantity], {}),
        *_reasons(known, criteria.eligibility, submission.eligibility),
        *_reasons(known, criteria.gates, submission.gates),
    ]
    if tender.sought_by_region and not submission.region:
        reasons.append(_Reason("Unanswered", criteria.paragraph, "the field region"))
    unchecked = ", ".join(reason.text for reason in reasons if reason.verdict == "Unchecked")
    reasons = [reason for reason in reasons if reason.verdict != "Unchecked"]
    verdicts = {reason.verdict for reason in reasons if reason.bears_on_eligibility}
    undecided = verdicts == {"Unanswered"}
    eligible = None if undecided else not verdicts
    lacking = [f"scores: {name}" for name in criteria.judged if name not in submission.scores]
    lacking += ["cost"] if submission.cost is None else []
    if eligible is not False:
        reasons += [_Reason("Unanswered", criteria.paragraph, name) for name in lacking]
    cost, mwh = submission.cost, submission.mwh
    mw = None if submission.net_mw is None else Fraction(submission.net_mw)
    return Outcome(
        submission.name,
        eligible,
        tuple(map(str, reasons)),
        mw,
        cost,
        cents(Fraction(cost) / mw) if cost and mw else None,
        notes=(f"Not answered, and so not checked: {unchecked}.",) if unchecked else (),
        region=submission.region,
        block=submission.block,
        cost_per_mwh=cents(Fraction(cost) / Fraction(mwh)) if cost and mwh else None,
    )


def _reasons(
    known: Mapping[str, Decimal], questions: Sequence[Criterion], answers: Mapping[str, Answer]
) -> Iterator[_Reason]:
    for question in questions:
        answer, threshold, found = answers.get(question.name), question.threshold, ""
        if threshold and (figure := known.get(threshold.figure)) is not None:
            if threshold.admits(figure):
                answer = answer or "pass"
            else:
                answer, found = "fail", f", and {threshold.figure} is {figure:f}"
        if answer == "fail":
            verdict: Literal["Fails", "Flagged"] = "Flagged" if question.advisory else "Fails"
            text = f"{question.name}: the test is that {question.requirement}{found}"
            yield _Reason(verdict, question.paragraph, text, not question.advisory)
        elif answer is None and question.optional:
            yield _Reason("Unchecked", question.paragraph, question.name)
        elif answer is None:
            yield _Reason("Unanswered", question.paragraph, question.name, not question.advisory)


def _in_order(
    eligible: Sequence[Outcome], scores: Mapping[str, Mapping[str, Decimal]], criteria: Criteria
) -> Iterator[Outcome]:
    """Those that lack no fact, scored and ranked. A tie keeps the order that they were given in."""
    cap, per_mw = criteria.size_cap_mw, criteria.cost_basis == "cost per MW"
    sizes = {o.submission: min(o.mw, Fraction(cap or o.mw)) for o in eligible if o.mw}
    costs = {
        o.submission: Fraction(o.cost) / (o.mw if per_mw else 1)
        for o in eligible
        if o.cost and o.mw
    }
    largest, lowest = max(sizes.values(), default=1), min(costs.values(), default=1)
    standings = []
    for outcome in eligible:
        name = outcome.submission
        if name not in costs or not scores[name].keys() >= set(criteria.judged):
            continue
        if not criteria.weights:
            standings.append((costs[name], outcome))
            continue
        marks = {criterion: Fraction(scores[name][criterion]) for criterion in criteria.judged}
        marks |= {"size": 100 * sizes[name] / largest, "cost": 100 * lowest / costs[name]}
        weighted = sum(marks[each] * weight for each, weight in criteria.weights.items())
        score = Fraction(weighted, 100)
        standings.append((-score, outcome._replace(marks=marks, score=score)))
    sharing = Counter(standing for standing, _ in standings)
    for rank, (standing, outcome) in enumerate(sorted(standings, key=lambda pair: pair[0]), 1):
        notes = ("Tied: the order of the file decides its rank.",) if sharing[standing] > 1 else ()
        yield outcome._replace(rank=rank, notes=(*notes, *outcome.notes))


def _awarded(
    ranked: Iterator[Outcome], sought: Fraction | None, tender: Tender
) -> Iterator[Outcome]:
    """Each is taken whole or not at all, and one that doesn't fit leaves room for the next."""
    left: dict[str, Fraction] = {} if sought is None else {"": sought}
    if tender.sought_by_region:
        left |= {f" in {r}": Fraction(tender.sought_by_region.get(r, 0)) for r in get_args(Region)}
    chosen: dict[str | None, str] = {}  # the option taken of each block
    for outcome in ranked:
        assert outcome.mw  # or it wouldn't be ranked
        limits = [where for where in ("", f" in {outcome.region}") if where in left]
        whys = [f"{plain(left[w])} MW was left{w}" for w in limits if outcome.mw > left[w]]
        if outcome.block and outcome.block in chosen:
            whys = [f"its alternative {chosen[outcome.block]} was taken"]
        if whys:
            yield outcome._replace(notes=(*outcome.notes, f"Passed over: {whys[0]}."))
            continue
        left |= {where: left[where] - outcome.mw for where in limits}
        chosen[outcome.block] = outcome.submission
        yield outcome._replace(awarded_mw=outcome.mw)
