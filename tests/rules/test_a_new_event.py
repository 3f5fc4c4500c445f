"""Checks that a new event type needs only a class, a line in a form, and a projection to read it.

This file makes up `CurtailmentNotified`, by which the network operator says that it cut a site off.
No report knows the type. Each has to learn from the class alone how to treat it.

The `deal` fixture is a 5 MW contract in a fresh store, with 8 half-hour intervals a day from 17:30.
It takes events as YAML, and gives the chosen columns of each report row as "a | b | c". AEMO, the
market operator, may cut those MW once over 10% of the intervals in 90 days are unavailable.
"""

from dataclasses import replace

import pytest
from support import CONTRACT_REPORTS

from ncess_domain import forms
from ncess_domain.codes import Cause, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.availability import UnavailabilityDetermined
from ncess_domain.events.base import Event, Period, ReachesBack, about
from ncess_domain.forms.reliability_contract import RELIABILITY_CONTRACT
from ncess_domain.history.view import View
from ncess_domain.values import Text


class CurtailmentNotified(Period):
    """The network operator said that it had cut the site off."""

    example = "from: 2026-11-20, until: 2026-11-21, feeder: F12"
    reaches_back = ReachesBack.TO_ITS_START
    moves_payment = True
    cites = (Cause.DETERMINED,)

    feeder: Text = about("The feeder that was switched off")


# AEMO cuts the MSQ on 12 January. Only on 20 January is it told of the outage that justifies that.
CUT = "- {type: MSQReduced, ref: CUT, at: 2026-01-12, mw: 3, clause: 13.4}"
LATE_NOTICE = (
    "- {type: CurtailmentNotified, ref: OFF, at: 2026-01-20, "
    "from: 2025-12-20, until: 2026-01-05, feeder: F12}"
)
AS_AT = "2026-02-01"


def form_with(event_type):
    """Return the Reliability contract's form, with one more event type."""
    return replace(RELIABILITY_CONTRACT, events={**RELIABILITY_CONTRACT.events, event_type: "5.9"})


@pytest.fixture
def contract(deal, monkeypatch):
    """Yield a signed contract whose form has the new event, and whose ledger reads it."""
    # This stands for the change to the projection. Where it asks for AEMO's determinations of
    # unavailability, it asks for curtailments as well.
    entries_of = View.of

    def entries_with_curtailments(view, *types):
        if types == (UnavailabilityDetermined,):
            return entries_of(view, UnavailabilityDetermined, CurtailmentNotified)
        return entries_of(view, *types)

    monkeypatch.setattr(View, "of", entries_with_curtailments)

    # This stands for the line in the form's own file. The first form of a name is the one in use.
    form = form_with(CurtailmentNotified)
    monkeypatch.setitem(forms.EVENT_TYPES, "CurtailmentNotified", CurtailmentNotified)
    forms.CONTRACT_FORMS.insert(0, form)
    yield deal.sign()
    forms.CONTRACT_FORMS.remove(form)


def test_every_report_and_explanation_works(contract):
    """Append the event, and then ask for everything that could meet it."""
    contract.add(CUT)
    version_before = contract.version
    contract.add(LATE_NOTICE)
    store, name = contract.store, contract.name

    for report in CONTRACT_REPORTS:
        assert contract.report(report, AS_AT).render()
    for subject in ("OFF", "CUT", "2025-12-22 18:00", "2025-12-22", "2025-12"):
        assert "OFF" in store.explain(name, subject, as_at=AS_AT).render()
    assert "CurtailmentNotified" in store.log(name).render()
    assert "OFF" in store.diff(name, version_before, as_at=AS_AT).render()
    assert contract.day("2025-12-22", AS_AT) == "xxxxxxxx"  # an x is an unavailable interval


@pytest.mark.parametrize(
    ("reaches_back", "holds_with_hindsight"),
    [(ReachesBack.TO_ITS_START, True), (ReachesBack.TO_ANY_TIME, True), (ReachesBack.NEVER, False)],
)
def test_hindsight_follows_what_the_class_says(
    contract, monkeypatch, reaches_back, holds_with_hindsight
):
    """The cut had no ground when it was made. It gains one only if the late notice reaches back."""
    monkeypatch.setattr(CurtailmentNotified, "reaches_back", reaches_back)
    contract.add(CUT, LATE_NOTICE)
    verdicts = contract.rows("decisions", "held_then holds_with_hindsight", AS_AT)
    assert verdicts == [f"False | {holds_with_hindsight}"]


def test_a_form_refuses_a_type_that_does_not_say_what_it_means():
    """The error names the class, and each fact that it has to set."""

    class SiteVisited(Event):
        """AEMO visited the site."""

    with pytest.raises(ValueError, match=r"SiteVisited.* set cites, moves_payment, reaches_back"):
        form_with(SiteVisited)


def test_a_form_needs_a_clause_for_each_code_that_the_type_cites():
    """The Reliability contract has no clause on maintenance, so no report could cite one."""

    class RepairApproved(CurtailmentNotified):
        """AEMO approved a repair."""

        cites = (Topic.MAINTENANCE,)

    with pytest.raises(ValueError, match=r"no clause for Topic\.MAINTENANCE"):
        form_with(RepairApproved)


def test_the_facts_about_a_type_are_not_fields():
    """A field would be stored, and would change the fingerprint of every event."""
    for event_type in forms.EVENT_TYPES.values():
        assert not {"reaches_back", "moves_payment", "cites"} & event_type.model_fields.keys()


def test_each_stage_of_a_contracts_life_names_events_that_a_form_has():
    """A stage may name a base class, which stands for its subclasses."""
    listed_types = {event_type for form in forms.CONTRACT_FORMS for event_type in form.events}
    for stage in Contract.life:
        for stage_type in stage.events:
            assert any(issubclass(listed, stage_type) for listed in listed_types)
