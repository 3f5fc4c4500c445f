"""The figures that settle a tender's questions: those given, and those worked out from them."""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_CEILING, Decimal

from ncess_domain.calendar import DAY, add_months
from ncess_domain.tender.submissions import Criteria, Tender

_CENT = Decimal("0.01")


def first_year(tender: Tender, criteria: Criteria) -> int:
    return tender.year or min(criteria.gaps)


def figures(tender: Tender, criteria: Criteria) -> Iterator[dict[str, Decimal]]:
    """Each submission's, leaving out any that can't be known."""
    # An option whose term isn't given may be the one-year offer.
    covered = {each.block for each in tender.submissions if (each.term_years or 1) <= 1}
    for each in tender.submissions:
        found = {name: value for name, value in each if isinstance(value, Decimal)}
        if each.net_mw is not None:
            found["mw"] = each.net_mw
        if each.block and each.block not in covered:
            found["one_year_offers"] = Decimal(0)
        if each.received and tender.closing_date:
            found["days_late"] = Decimal((each.received - tender.closing_date).days)
        if each.cost and each.mwh and each.region in tender.customer_value:
            over = each.cost / each.mwh - tender.customer_value[each.region]
            found["dollars_over_customer_value"] = over.quantize(_CENT, ROUND_CEILING)
        if each.region and each.first_day and each.last_day:
            months, year = criteria.core_months[each.region], first_year(tender, criteria)
            first, last = (date(year + (month < 7), month, 1) for month in (months[0], months[-1]))
            until = add_months(last, 1)
            held = min(until, each.last_day + DAY) - max(first, each.first_day)
            found["core_days_missed"] = Decimal((until - first).days - max(0, held.days))
        yield found
