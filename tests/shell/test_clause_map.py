import runpy

import pytest
from support import ROOT

from ncess_domain.forms import all_forms

clause_map = runpy.run_path(str(ROOT / "scripts/dev/clause_map.py"))
INSTRUMENTS = sorted({form.name for form in all_forms()})


@pytest.fixture(params=INSTRUMENTS)
def variants(request):
    return [form for form in all_forms() if form.name == request.param]


def test_whatever_a_row_names_exists_under_its_form(variants):
    known = clause_map["known_names"](variants)
    rows = clause_map["provisions"](variants)
    assert [(row.clause, name) for row in rows for name in row.names if name not in known] == []


def test_a_row_says_what_covers_it_or_why_nothing_can(variants):
    rows = clause_map["provisions"](variants)
    assert [row.clause for row in rows if not (row.provides and (row.names or row.note))] == []


def test_every_event_that_cites_a_clause_is_in_a_row(variants):
    named = {name for row in clause_map["provisions"](variants) for name in row.names}
    assert {k.__name__ for form in variants for k, clause in form.events.items() if clause} <= named


@pytest.mark.parametrize("name", ["PaymentMade", "report:payments", "term:msq_mw", "clock:nothing"])
def test_a_name_from_another_form_is_unknown(name):
    facility = [form for form in all_forms() if form.name == "capacity-testing"]
    assert name not in clause_map["known_names"](facility)


def test_a_form_with_no_security_has_no_row_from_the_contracts_clause_on_it():
    forms = [form for form in all_forms() if form.name == "minimum-demand"]
    clauses = [row.clause for row in clause_map["provisions"](forms)]
    assert [clause for clause in clauses if clause.startswith("Contract 11")] == []
