"""Checks that a new form of contract needs only data: one `ContractForm` value, and no new code.

A form holds a standard contract's thresholds, events and clauses. This file makes one up, with the
clauses W1 to W9, and checks that the reports use its figures and cite its clauses.

The `deal` fixture is a 5 MW contract in a fresh store, with 8 half-hour intervals a day from 17:30.
It takes events as YAML, and gives the chosen columns of each report row as "a | b | c". A ground is
a reason for which the contract may be terminated, and the MSQ is the MW that are promised.
"""

from dataclasses import replace
from decimal import Decimal

import pytest
from rules.kit import Deal, activation, outage
from support import CONTRACT_REPORTS

from ncess_domain import forms
from ncess_domain.calendar import NEM
from ncess_domain.codes import Cause, Clock, Ground, Reduction, Rule, Topic
from ncess_domain.events import activation as activation_events
from ncess_domain.events import availability, metering, quantity, settlement, termination
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.forms.form import ContractForm
from ncess_domain.forms.interpretations import EarlyWindow, LateOutageNotice, RrmseDenominator
from ncess_domain.forms.numbers import USUAL_SETTINGS

WINTER = ContractForm(
    name="winter-peak",
    title="A made-up Winter Peak Service",
    market=NEM,
    required_terms=("earliest_start", "end_date", "service_window", "availability_price"),
    optional_terms={"activation_price": None, "final_cp_date": None, "conditions": {}},
    settings=USUAL_SETTINGS.changed(
        {
            "tolerance_pct": Decimal(75),
            "unavailable_limit_pct": Decimal(25),
            "availability_window_days": 20,
            "baseline.days_wanted": 3,
            "baseline.days_needed": 2,
            "allows.invoice_pay_days": 10,
        }
    ),
    reductions={"W9": Reduction.POOR_PERFORMANCE},
    grounds=(Ground.AVAILABILITY,),
    rules=frozenset({Clock.INVOICE_PAY}),
    interpretations=(EarlyWindow.WAIT, LateOutageNotice.STATED_START, RrmseDenominator.MEAN),
    clauses={
        **dict.fromkeys(Topic, "W1"),
        **dict.fromkeys((Clock.INVOICE_PAY, Clock.DISAGREEMENT_LODGE), "W6"),
        Clock.DISAGREEMENT_ANSWER: "W7",
        Topic.SHARED_POINT: "W2",
        Cause.NOTIFIED: "W3",
        Cause.UNDER_DELIVERY: "W4",
        Ground.AVAILABILITY: "W8",
    },
    events={
        ContractExecuted: "W1",
        availability.UnavailabilityNotified: "W3",
        activation_events.ActivationNoticeIssued: "W4",
        metering.MeterDataReceived: "W5",
        settlement.InvoiceIssued: "W6",
        quantity.MSQReduced: "W9",
        termination.TerminationNoticeIssued: "W8",
    },
)


@pytest.fixture
def winter(deal):
    """Yield a contract that is signed on the made-up form, which exists for this test only."""
    forms.CONTRACT_FORMS.append(WINTER)
    yield deal.sign(form="winter-peak")
    forms.CONTRACT_FORMS.remove(WINTER)


@pytest.mark.parametrize("until", ["21:00", "21:30"])
def test_a_quarter_of_its_own_window_may_be_lost(winter, until):
    """Lose 39 or 40 of the 160 intervals in 20 days, which is no more than the form's 25%."""
    winter.add(outage("2025-11-01", f"2025-11-05 {until}"))
    assert winter.grounds("2025-12-31") == []


def test_one_interval_more_opens_its_ground_under_its_own_clause(winter):
    """Lose 41 of those 160 intervals."""
    winter.add(outage("2025-11-01", "2025-11-06 18:00"))
    assert winter.grounds("2025-12-31", "opened closed clause") == ["2025-11-07 | 2025-11-22 | W8"]
    assert winter.rows("availability", "clause", from_="2025-11-06", to="2025-11-06")[0] == "W3"


def test_it_names_its_own_reduction_clause(winter):
    """Cut the MSQ under another form's clause, which is refused, and then under this form's."""
    winter.add(outage("2025-11-01", "2025-11-10"))
    assert "Use W9" in winter.refusal("- {type: MSQReduced, at: 2025-11-12, mw: 3, clause: 3.7}")
    winter.add("- {type: MSQReduced, ref: CUT, at: 2025-11-12, mw: 3, clause: W9}")
    assert winter.grounds("2025-11-12", "answered_by") == ["CUT"]
    assert winter.rows("decisions", "held_then clause") == ["True | W9"]


def test_it_has_its_own_baseline_tolerance_and_clocks(winter):
    """Ask for 4 MW off a 10 MW load: 3 MW meets the form's 75%, and 2.999 MW doesn't.

    Three days of readings make a baseline, and an invoice is due in 10 Business Days.
    """
    winter.add(activation("AN", "2025-10-10 17:30", intervals=2, mw=4))
    winter.add("- {type: InvoiceIssued, at: 2025-11-03, month: 2025-10, amount: 1}")
    winter.meter("2025-10-07", "2025-10-11", mw=10, runs={"2025-10-10 17:30": [7, 7.001]})
    assert winter.rows("delivery", "outcome") == ["delivered", "under-delivery"]
    assert winter.due("invoice-pay", "2025-11-03", "due clause") == ["2025-11-17 | W6"]


def test_every_report_and_the_pack_work_and_a_shared_point_cites_it(winter, tmp_path):
    """Render everything, and then sign a second contract on the same connection point."""
    assert all(winter.report(name).render() for name in CONTRACT_REPORTS)
    assert winter.store.pack(winter.name, tmp_path / "pack").exists()
    Deal(winter.store, tmp_path, "C-2").sign(form="winter-peak")
    (shared,) = winter.store.status(as_at="2025-11-01").summary["shared_points"]
    assert shared["clause"] == "W2"


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"rules": frozenset({Rule.DEEMED_RECEIPT})}, "no clause for Rule.DEEMED_RECEIPT"),
        ({"grounds": (Ground.BREACH,)}, "no clause for Ground.BREACH"),
        ({"events": {**WINTER.events, availability.CommunicationLost: ""}}, "NO_VISIBILITY"),
        ({"clauses": {**WINTER.clauses, "usage-regardles": "W4"}}, "no use for 'usage-regardles'"),
        ({"required_terms": ("msq",)}, "a term, msq,"),
        ({"reductions": {}}, "both reductions and MSQReduced"),
    ],
)
def test_an_unsound_form_fails_as_it_is_made(change, fault):
    """Spoil one field of the form, and expect an error that says what is wrong."""
    with pytest.raises(ValueError, match=fault):
        replace(WINTER, **change)
