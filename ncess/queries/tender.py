"""Screening a tender file. It is a pure calculation, and needs no store."""

import os
from decimal import Decimal
from fractions import Fraction

from ncess.intake.tenders import read_tender
from ncess.render.content import Display
from ncess.reports.sheet import exact_report, presented
from ncess.results import Report, keeping_sources
from ncess_domain.exact import NO_MONEY
from projections.tender import evaluate, scales

_COLUMNS = (
    "submission eligible reasons score rank awarded_mw mw cost cost_per_mw marks notes region "
    "block cost_per_mwh"
)


@keeping_sources
def screen_tender(path: str | os.PathLike[str]) -> Report:
    """Each submission's eligibility, score, rank and award, with the scales that were used."""
    criteria, sought, outcomes, by_region, uncovered = evaluate(read_tender(path))
    awarded = [outcome for outcome in outcomes if outcome.awarded_mw]
    summary = {
        "form": criteria.form,
        "submissions": len(outcomes),
        "eligible": sum(outcome.eligible is True for outcome in outcomes),
        "ineligible": sum(outcome.eligible is False for outcome in outcomes),
        # Their answers could change the others' scores and awards too.
        "awaiting_answers": sum(o.eligible is not False and o.rank is None for o in outcomes),
        "sought_mw": sought,
        "awarded_mw": sum((outcome.awarded_mw for outcome in awarded), Fraction(0)),
        "awarded_cost": sum((outcome.cost or Decimal(0) for outcome in awarded), NO_MONEY),
        **({"awarded_by_region": by_region, "uncovered_by_region": uncovered} if by_region else {}),
        "clause": criteria.paragraph,
        "weights": dict(criteria.weights) or None,
        **{f"{name}_scale": words for name, words in scales(criteria).items()},
    }
    columns = _COLUMNS.split()
    rows = ([getattr(outcome, column) for column in columns] for outcome in outcomes)
    display = Display(brief="submission eligible score rank mw awarded_mw reasons")
    return presented(exact_report(summary, columns, rows, display=display), "tender")
