"""The criteria of each form of tender, as data for `projections.tender` to apply.

The market operator, AEMO, publishes a document for each tender, which says what a submission must
meet. Each `Criterion` here restates one requirement in our words. Its arguments are the name by
which the evaluator's input file answers it, the paragraph of that document, and a sentence that is
true of a passing submission. The sentences are only printed, and never parsed.

A "form" is a kind of tender. Its `eligibility` and then its `gates` are two rounds of pass-or-fail
questions, so the same requirement may be asked in both. Submissions that pass are given marks, and
`weights` has each mark's percentage of the score. A `conditional` criterion may be answered "n/a".
An `advisory` criterion flags a failure, but doesn't exclude the submission.

A `Threshold` settles a criterion from a figure, without an evaluator's answer. The figure is either
a field of the submission, such as "mw", or is derived in `figures.py`, such as "days_late".

Capitalised terms are the documents' own. The SWIS is Western Australia's main grid. Capacity
Credits pay a facility to be available there, so a tender mustn't pay again for the same MW.
Injection is power sent to the grid, and Withdrawal is power taken from it. A Dispatch Interval is
five minutes. An NMI identifies a metered site. Unregistered Equipment isn't registered in the
market. A Demand Side Programme is a group of loads that are paid to cut their demand. A baseline is
the level from which a service's MW are measured.
"""

from ncess_domain.tender.submissions import Criteria, Criterion, Threshold


def _quantity_up_to(most_mw: int) -> Criterion:
    """Return the criterion that a submission offers from 1 MW to `most_mw`."""
    threshold = Threshold("mw", least=1, most=most_mw)
    return Criterion("quantity", "2.1.3", f"it offers from 1 to {most_mw} MW", threshold=threshold)


def _if_relevant(name: str, paragraph: str, requirement: str) -> Criterion:
    """Return a criterion that concerns only some submissions, so that "n/a" is an answer."""
    return Criterion(name, paragraph, requirement, conditional=True)


def _if_known(
    name: str,
    paragraph: str,
    requirement: str,
    threshold: Threshold | None = None,
    *,
    excludes: bool = False,
) -> Criterion:
    """Return a criterion that is optional: a submission is ranked even if it has no answer.

    By default a failure is only flagged, since AEMO may accept a submission that doesn't conform.
    With `excludes`, a failure excludes the submission.
    """
    return Criterion(
        name,
        paragraph,
        requirement,
        conditional=True,  # "n/a" is an answer
        threshold=threshold,
        advisory=not excludes,
        optional=True,  # it may be left unanswered
    )


# The two Western Australian forms share what follows. Where they give one requirement different
# paragraph numbers, only its text is shared.
_CAPABILITY = (  # what the equipment is, what it can do, and where it is
    Criterion("equipment", "3.1.1(a)", "it is scheduled, semi-scheduled or Unregistered Equipment"),
    Criterion("duration", "3.1.1(b)", "it can deliver for 48 Dispatch Intervals on end"),
    _if_relevant("control", "3.1.2", "Unregistered Equipment can be activated and seen"),
    _if_relevant("node_visibility", "3.1.3", "any visibility required at a node is given"),
    Criterion("location", "3.2.1", "it is in the SWIS, where constraints won't be frequent"),
)
_NO_CAPACITY_CREDITS = _if_relevant(
    "no_capacity_credits", "3.3.1(a)(i)", "the quantity had no Capacity Credits in the stated years"
)
_NOT_REDUCED_TEXT = "the facility's Capacity Credits weren't reduced in the stated year"
_NO_PROGRAMME_TEXT = "the load was in no Demand Side Programme in the stated years"
_METERED_TEXT = "a non-contestable customer's load has an Interval Meter"
_APPROVALS_TEXT = "it has enough Environmental Approvals"
_READY_ON_TIME = Criterion("on_time", "3.3.1(d)", "it will be ready by the commencement date")
_NO_CONFLICT = Criterion("no_conflict", "3.3.1(f)", "no other arrangement could hinder delivery")
_REGISTRATION = _if_relevant("registration", "3.4.1", "a system above 10 MW will be registered")
_COMPLIANCE = Criterion("compliance", "7.1.1", "it complies with the specification")
_VALUE_FOR_MONEY = Criterion("value_for_money", "7.1.1", "it is value for money")

# Western Australia: raising demand, or cutting generation, when the load on the grid is too low.
MINIMUM_DEMAND = Criteria(
    form="minimum-demand",
    quantity=_quantity_up_to(114),
    eligibility=(
        *_CAPABILITY,
        Criterion("not_east_of_merredin", "3.2.2", "it isn't connected east of Merredin Terminal"),
        _NO_CAPACITY_CREDITS,
        _if_relevant("credits_not_reduced", "3.3.1(a)(ii)", _NOT_REDUCED_TEXT),
        _if_relevant("no_demand_side_programme", "3.3.1(b)(i)", _NO_PROGRAMME_TEXT),
        _if_relevant("interval_meter", "3.3.1(b)(ii)", _METERED_TEXT),
        Criterion("additional", "3.3.1(c)", "the quantity adds to what the site does already"),
        _READY_ON_TIME,
        Criterion("environmental_approvals", "3.3.1(e)", _APPROVALS_TEXT),
        _NO_CONFLICT,
        _REGISTRATION,
        Criterion("measurement", "3.5.1", "the quantity is measured from its baseline"),
    ),
    gates=(
        _COMPLIANCE,
        Criterion("environmental_approvals", "7.1.1", _APPROVALS_TEXT),
        _VALUE_FOR_MONEY,
        Criterion("progression", "7.1.1", "the project is likely to meet its key dates"),
        Criterion("provision", "7.1.1", "it is of net benefit at minimum demand"),
    ),
    weights={"size": 40, "cost": 60},
    paragraph="7.1.1",  # where the document says how submissions are ranked
    maximum_mw=114,  # the most to be bought from all providers together
)

# Western Australia: extra capacity for times of peak demand.
RELIABILITY_SPEC = Criteria(
    form="reliability-spec",
    quantity=_quantity_up_to(354),
    eligibility=(
        Criterion(
            "supply_contingency",
            "2.1.4",
            "no single failure loses more than 330 MW of Injection",
            conditional=True,
            threshold=Threshold("supply_contingency_mw", most=330),
        ),
        Criterion(
            "load_contingency",
            "2.1.4",
            "no single failure loses more than 200 MW of Withdrawal",
            conditional=True,
            threshold=Threshold("load_contingency_mw", most=200),
        ),
        *_CAPABILITY,
        _NO_CAPACITY_CREDITS,
        _if_relevant(
            "no_certified_capacity", "3.3.1(a)(ii)", "the quantity isn't certified for 2025/26"
        ),
        _if_relevant("credits_not_reduced", "3.3.1(a)(iii)", _NOT_REDUCED_TEXT),
        _if_relevant(
            "credits_expected", "3.3.1(b)", "a facility yet to register can earn 2026/27 credits"
        ),
        _if_relevant("no_demand_side_programme", "3.3.1(c)(i)", _NO_PROGRAMME_TEXT),
        _if_relevant("interval_meter", "3.3.1(c)(ii)", _METERED_TEXT),
        _READY_ON_TIME,
        _if_relevant("environmental_approvals", "3.3.1(e)", _APPROVALS_TEXT),
        _NO_CONFLICT,
        _REGISTRATION,
        _if_relevant("certification", "3.4.3", "capacity that can be certified will apply to be"),
        Criterion(
            "measurement", "3.5", "the quantity is from its baseline, at 41 °C if registered"
        ),
    ),
    gates=(
        _COMPLIANCE,
        _if_relevant("environmental_approvals", "7.1.1", _APPROVALS_TEXT),
        _VALUE_FOR_MONEY,
    ),
    weights={"progression": 10, "participation": 10, "location": 20, "size": 30, "cost": 30},
    paragraph="7.1.1",
    maximum_mw=354,
    size_cap_mw=200,  # an offer of more than 200 MW gets the same mark for size as one of 200
    cost_basis="total cost",  # the other forms compare the cost per MW
    facts=("supply_contingency_mw", "load_contingency_mw"),  # input fields that only this form has
)

# New South Wales and Victoria: emergency reserve for summer, held outside the market. Its document
# has headings in place of paragraph numbers. It seeks at least the forecast shortfall (`gaps`),
# sets no maximum, and has no weights, so the cheapest submission ranks first. The Short Notice
# panel is another of AEMO's schemes for emergency reserve (RERT).
INTERIM_RESERVE = Criteria(
    form="interim-reserve",
    quantity=Criterion(
        "quantity",
        "A.2 Minimum reserves",
        "it offers at least 10 MW",
        threshold=Threshold("mw", least=10),
        advisory=True,  # a smaller offer is flagged, but still ranked
    ),
    eligibility=(
        Criterion(
            "duration",
            "A.2 Minimum reserves",
            "it can be provided for at least an hour",
            threshold=Threshold("hours", least=1),
        ),
        Criterion("reserve_type", "A.2 Reserve Type", "it reduces load or increases generation"),
        Criterion("region", "A.2 Reserve Type", "it improves reserves in NSW or Victoria"),
        _if_relevant("own_nmis", "A.2 Reserve Type", "each aggregated site has its own NMI"),
        _if_relevant(
            "leaves_short_notice_rert", "A.2 Reserve Type", "it will leave any Short Notice panel"
        ),
        Criterion(
            "out_of_market",
            "A.2 Out of Market",
            "it has been out of the market for 12 months, and stays out",
        ),
        Criterion(
            "registration", "A.2 Market Registration", "the tenderer is or will be registered"
        ),
        Criterion("no_dispatch_offers", "A.2 Ineligible reserves", "it isn't offered for dispatch"),
        Criterion(
            "no_market_obligation",
            "A.2 Ineligible reserves",
            "no other arrangement requires it to be offered in the market",
        ),
        Criterion(
            "not_wholesale_demand_response",
            "A.2 Ineligible reserves",
            "it isn't a wholesale demand response unit",
        ),
        Criterion(
            "one_year_offer",
            "A.2",
            "a longer offer has a one-year offer beside it",
            conditional=True,
            threshold=Threshold("one_year_offers", least=1),
        ),
        _if_known(
            "term",
            "A.2",
            "its term is at most three years",
            Threshold("term_years", most=3),
            excludes=True,
        ),
        _if_known("not_withdrawn", "B Withdrawal", "it hasn't been withdrawn", excludes=True),
        _if_known(
            "not_disqualified", "B Disqualification", "AEMO hasn't disqualified it", excludes=True
        ),
        _if_known(
            "conduct", "B Conflict of interest", "there is no conflict of interest or misconduct"
        ),
        _if_known(
            "on_time", "B Submitting", "it came by the Closing Date", Threshold("days_late", most=0)
        ),
        _if_known(
            "tender_form", "B Submitting", "it is complete, signed and still open for acceptance"
        ),
        _if_known("third_parties", "B.19", "arrangements with third parties cover the term"),
        _if_known(
            "customer_value",
            "B Tender evaluation",
            "it costs no more for each MWh than the value of customer reliability",
            Threshold("dollars_over_customer_value", most=0),
        ),
        _if_known(
            "availability", "Schedule 2, items 2 and 7", "its hours, lead times and limits suit"
        ),
        # Types 1 to 4, and Victoria's smart meters (AMI), are remotely read interval meters.
        _if_known("meter_type", "Schedule 2, item 8", "its meters are of type 1 to 4, or Vic AMI"),
        _if_known(
            "reserve_period",
            "Schedule 3",
            "its Reserve Period includes the region's core months",
            Threshold("core_days_missed", most=0),
        ),
        _if_known(
            "evidence",
            "Schedule 4",
            "its evidence of reliability is at most 12 months old",
            Threshold("evidence_months", most=12),
        ),
    ),
    gates=(),
    weights={},
    paragraph="Section B, Tender evaluation",
    facts=(  # the input fields that only this form has
        "hours",
        "region",
        "market_mw",  # capacity that is in the market, which is subtracted from the MW offered
        "term_years",
        "first_day",
        "last_day",
        "mwh",
        "received",
        "evidence_months",
        "sought_by_region",
        "year",
        "closing_date",
        "customer_value",  # what customers would pay to avoid losing a MWh of supply
    ),
    gaps={  # the forecast shortfall in MW, by the year in which a summer starts
        2024: {"NSW": 270, "VIC": 245},
        2025: {"NSW": 1040, "VIC": 335},
        2026: {"NSW": 1230, "VIC": 400},
    },
    core_months={"NSW": (12, 1, 2), "VIC": (1, 2)},  # the peak months, which an offer should cover
)

TENDER_CRITERIA = {
    criteria.form: criteria for criteria in (MINIMUM_DEMAND, RELIABILITY_SPEC, INTERIM_RESERVE)
}
