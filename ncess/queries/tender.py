"""Answers `tender`: screens, scores and ranks the submissions in a tender file. It needs no store.

In a tender, AEMO (the market operator) seeks some MW of a service, and providers submit offers.
`projections.tender` screens out the ineligible offers, gives the others marks on each criterion,
ranks them, and awards the MW sought. This module lays those outcomes out as a report.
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


@keeping_sources  # the report remembers which file it was made from
def screen_tender(path: str | os.PathLike[str]) -> Report:
    """Report each submission's eligibility, score, rank and award, with the scales used.

    A scale says how a criterion is turned into marks. A submission's `eligible` is None if it has
    failed no criterion, but the file doesn't yet say whether it meets them all.
    """
    evaluation = evaluate(read_tender(path))
    criteria, outcomes = evaluation.criteria, evaluation.outcomes
    awarded = [outcome for outcome in outcomes if outcome.awarded_mw]
    # These submissions aren't ruled out, but can't be ranked until more is known about them. That
    # could change the other submissions' results too.
    awaiting_answers = [
        outcome for outcome in outcomes if outcome.eligible is not False and outcome.rank is None
    ]
    summary: dict[str, object] = {
        "form": criteria.form,  # the kind of contract that is being tendered
        "submissions": len(outcomes),
        "eligible": sum(outcome.eligible is True for outcome in outcomes),
        "ineligible": sum(outcome.eligible is False for outcome in outcomes),
        "awaiting_answers": len(awaiting_answers),
        "sought_mw": evaluation.sought_mw,
        "awarded_mw": sum((outcome.awarded_mw for outcome in awarded), Fraction(0)),
        "awarded_cost": sum((outcome.cost or Decimal(0) for outcome in awarded), NO_MONEY),
    }
    if evaluation.awarded_by_region:  # empty unless some submission names its region
        summary["awarded_by_region"] = evaluation.awarded_by_region
        # The MW of each region's forecast shortfall that the awards leave unmet.
        summary["uncovered_by_region"] = evaluation.uncovered_by_region
    summary["clause"] = criteria.paragraph  # where the tender's rules say how to rank
    summary["weights"] = dict(criteria.weights) or None
    for criterion, scale_in_words in describe_scales(criteria).items():
        summary[f"{criterion}_scale"] = scale_in_words

    columns = _COLUMNS.split()
    rows = ([getattr(outcome, column) for column in columns] for outcome in outcomes)
    # A terminal shows only these columns.
    display = Display(brief="submission eligible score rank mw awarded_mw reasons")
    unrounded_report = exact_report(summary, columns, rows, display=display)
    return presented(unrounded_report, name="tender")  # with its figures as a user gets them
