"""Answers `tender`: screens, scores and ranks the submissions in a tender file. It needs no store.

In a tender, AEMO (the market operator) seeks some MW of a service, and providers submit offers.
`projections.tender` judges them, and this module lays its outcomes out as a report.
"""

import os
from decimal import Decimal
from fractions import Fraction

from ncess.intake.tenders import read_tender
from ncess.render.content import Display
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Report, keeping_sources
from ncess_domain.exact import NO_MONEY
from projections.tender import describe_scales, evaluate

# Each is an attribute of a submission's outcome.
_COLUMNS = (
    "submission eligible reasons score rank awarded_mw mw cost cost_per_mw marks notes region "
    "block cost_per_mwh"
)


@keeping_sources
def screen_tender(path: str | os.PathLike[str]) -> Report:
    """Report each submission's eligibility, score, rank and award, with the scales used.

    A submission's `eligible` is None while it leaves a question unanswered.
    """
    criteria, sought_mw, outcomes, awarded_by_region, uncovered = evaluate(read_tender(path))
    awarded = [outcome for outcome in outcomes if outcome.awarded_mw]
    # These aren't ruled out, but can't be ranked yet. Their answers could change the others' too.
    awaiting_answers = [
        outcome for outcome in outcomes if outcome.eligible is not False and outcome.rank is None
    ]
    summary: dict[str, object] = {
        "form": criteria.form,
        "submissions": len(outcomes),
        "eligible": sum(outcome.eligible is True for outcome in outcomes),
        "ineligible": sum(outcome.eligible is False for outcome in outcomes),
        "awaiting_answers": len(awaiting_answers),
        "sought_mw": sought_mw,
        "awarded_mw": sum((outcome.awarded_mw for outcome in awarded), Fraction(0)),
        "awarded_cost": sum((outcome.cost or Decimal(0) for outcome in awarded), NO_MONEY),
    }
    if awarded_by_region:
        summary["awarded_by_region"] = awarded_by_region
        summary["uncovered_by_region"] = uncovered
    summary["clause"] = criteria.paragraph
    summary["weights"] = dict(criteria.weights) or None
    for criterion, scale_in_words in describe_scales(criteria).items():
        summary[f"{criterion}_scale"] = scale_in_words

    columns = _COLUMNS.split()
    rows = ([getattr(outcome, column) for column in columns] for outcome in outcomes)
    display = Display(brief="submission eligible score rank mw awarded_mw reasons")
    return presented(exact_report(summary, columns, rows, display=display), "tender")
