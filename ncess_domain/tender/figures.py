"""Works out the numbers that decide a tender's criteria without a person's (evaluator's) answer.

A tender invites offers ("submissions") of reserve electricity for a summer, which in Australia
spans New Year. A criterion may have a threshold on a named figure, such as "days_late is at most
0". Some figures are fields of a submission, and this module derives the others.
`projections.tender` tests them. A figure is left out if the facts for it weren't given, and the
evaluator's answer then decides.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import ROUND_CEILING, Decimal

from ncess_domain.calendar import DAY, add_months
from ncess_domain.tender.submissions import Criteria, Submission, Tender

_CENT = Decimal("0.01")
_JULY = 7  # a month from July on is in a summer's first calendar year; an earlier one, its second


def first_summer_year(tender: Tender, criteria: Criteria) -> int:
    """Return the year in which the tender's first summer starts.

    If the tender doesn't say, this is the first year in `criteria.gaps`, which holds the forecast
    shortfalls of supply by year.
    """
    return tender.year or min(criteria.gaps)


def submission_figures(tender: Tender, criteria: Criteria) -> Iterator[dict[str, Decimal]]:
    """Yield the figures of each submission by name, in the order of the submissions."""
    # Submissions with the same `block` are alternative offers of the same capacity, such as for one
    # year or for three. The rules require each block to include a one-year offer. A submission
    # that doesn't state its term is counted as a one-year offer.
    blocks_with_a_one_year_offer = {
        submission.block
        for submission in tender.submissions
        if submission.term_years is None or submission.term_years <= 1
    }
    for submission in tender.submissions:
        by_name = _stated_figures(submission) | _derived_figures(submission, tender, criteria)
        # That rule's threshold is "one_year_offers is at least 1", so 0 fails the submission. In
        # every other case the figure is left out, and the evaluator decides.
        if submission.block and submission.block not in blocks_with_a_one_year_offer:
            by_name["one_year_offers"] = Decimal(0)
        yield by_name


def _stated_figures(submission: Submission) -> dict[str, Decimal]:
    """Return the submission's numeric fields by name.

    "mw" is the MW offered, less any of them that are already available to the market.
    """
    # Iterating over a submission, which is a pydantic model, gives (field name, value) pairs.
    by_name = {name: value for name, value in submission if isinstance(value, Decimal)}
    if submission.net_mw is not None:
        by_name["mw"] = submission.net_mw
    return by_name


def _derived_figures(
    submission: Submission, tender: Tender, criteria: Criteria
) -> dict[str, Decimal]:
    """Return the figures that compare a submission with what the tender asked for."""
    by_name = {}
    if submission.received and tender.closing_date:
        by_name["days_late"] = Decimal((submission.received - tender.closing_date).days)
    if submission.cost and submission.mwh and submission.region in tender.customer_value:
        # The customer value is what one MWh of avoided blackout is worth in the region. The excess
        # is rounded up, so that a fraction of a cent too much still fails.
        excess = submission.cost / submission.mwh - tender.customer_value[submission.region]
        by_name["dollars_over_customer_value"] = excess.quantize(_CENT, ROUND_CEILING)
    if submission.region and submission.first_day and submission.last_day:
        by_name["core_days_missed"] = _core_days_missed(
            submission.first_day,
            submission.last_day,
            core_months=criteria.core_months[submission.region],
            summer_year=first_summer_year(tender, criteria),
        )
    return by_name


def _core_days_missed(
    first_day: date, last_day: date, core_months: Sequence[int], summer_year: int
) -> Decimal:
    """Count the days of the summer's core (peak) months that fall outside the period offered.

    `core_months` are consecutive and in the summer's order, such as (12, 1, 2).
    """
    # Both periods are treated as ending on the day after their last day.
    core_start = _start_of_summer_month(core_months[0], summer_year)
    core_end = add_months(_start_of_summer_month(core_months[-1], summer_year), 1)
    overlap = min(core_end, last_day + DAY) - max(core_start, first_day)
    days_covered = max(0, overlap.days)
    return Decimal((core_end - core_start).days - days_covered)


def _start_of_summer_month(month: int, summer_year: int) -> date:
    """Return the first day of a month in the southern summer that starts in `summer_year`."""
    year = summer_year if month >= _JULY else summer_year + 1
    return date(year, month, 1)
