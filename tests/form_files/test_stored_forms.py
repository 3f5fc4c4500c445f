"""A form file is checked against its base, and is stored whole with its contract."""

import csv
import json

import pytest
from form_files.later_release import later_release
from rules.kit import BATTERY, CONTRACT, MINIMUM, NMI, RESERVE, SPEC, Deal, activation, outage
from support import CONTRACT_REPORTS

import ncess
from ncess_domain import forms
from ncess_domain.contract.terms import form_of
from ncess_domain.form_file import FormFile, FormSettings
from ncess_domain.forms.form_files import written_out

PUMP = {**MINIMUM, "equipment": "registered", "baseline_method": "ten-day"}


def form(base=CONTRACT, **keys):
    return {"name": "summer", "title": "Summer (made up)", "based_on": base["form"], **keys}


@pytest.fixture
def deal(store, tmp_path):
    return Deal(store, tmp_path)


def sign(deal, base=CONTRACT, **keys):
    return deal.sign(base, form=form(base, **keys))


def stored_form(deal):
    terms = [row for row in deal.store.log(deal.name).rows if row["type"] == "ContractExecuted"]
    return terms[-1]["fields"]["form"]


def amend(deal, **changes):
    return deal.store.append([{"amends": "v1", "reason": "Misread", **changes}], contract=deal.name)


def short_delivery(deal):
    """Deliver 4.65 of 5 MW, which is 93%."""
    deal.add(activation("A", "2025-12-20 17:30"))
    deal.meter("2025-12-01", "2025-12-22", 6, {"2025-12-20 17:30": [1.35]})
    return deal


@pytest.mark.parametrize("base", forms.CONTRACT_FORMS, ids=str)
def test_the_built_in_numbers_are_valid_in_a_form_file(base):
    for model, values in ((FormSettings, base.settings), (FormFile, written_out(base))):
        assert model.model_validate_json(values.model_dump_json()) == values


@pytest.mark.parametrize(
    ("base", "keys", "blamed"),
    [
        (CONTRACT, {"tolerence_pct": 95}, "Did you mean tolerance_pct"),
        (CONTRACT, {"tolerance_pct": 0}, "tolerance_pct"),
        (CONTRACT, {"tolerance_pct": 100.01}, "tolerance_pct"),
        (CONTRACT, {"tolerance_pct": 0.95}, "write 95"),
        (CONTRACT, {"unavailable_limit_pct": 0.49}, "write 5"),
        (CONTRACT, {"baseline": {"adjustment_cap_pct": 0.1}}, "write 5"),
        (CONTRACT, {"tolerance_pct": "95.00001"}, "decimal places"),
        (CONTRACT, {"allows": {"remedy_days": 0}}, "remedy_days"),
        (CONTRACT, {"baseline": {"days_wanted": 5, "days_kept": 6}}, "baseline.days_kept"),
        (CONTRACT, {"baseline": {"days_wanted": 3, "days_needed": 4}}, "baseline.days_needed"),
        (CONTRACT, {"baseline": {"days_wanted": 61}}, "baseline.days_wanted"),
        (CONTRACT, {"baseline": {"look_back_days": 9}}, "baseline.look_back_days"),
        (CONTRACT, {"baseline": {"days_wanted": 121, "look_back_days": 200}}, "days_wanted"),
        (CONTRACT, {"baseline": {"adjustment_from_minutes": 60}}, "adjustment_until_minutes (60"),
        (CONTRACT, {"baseline": {"adjustment_until_minutes": 270}}, "adjustment_from_minutes (240"),
        (CONTRACT, {"baseline": {"adjustment_until_minutes": 45}}, "half hours"),
        (CONTRACT, {"baseline": {"adjustment_from_minutes": 750}}, "adjustment_from_minutes"),
        (CONTRACT, {"clauses": {"payment": "reliability-spec 5.5"}}, "another form"),
        (RESERVE, {"baseline": {"look_back_days": 11}}, "at most 9 Business Days"),
        (CONTRACT, {"longest_outage_days": 9, "longest_outage_months": 1}, "Keep one"),
        (CONTRACT, {"demonstration_minutes": 45}, "demonstration_minutes"),
        (CONTRACT, {"clauses": {"paymnt": "4"}}, "Did you mean payment"),
        (CONTRACT, {"clauses": {"reduction_for_poor_performance": "3.7"}}, "own subclause"),
        (CONTRACT, {"interpretations": {"early-window": "soon"}}, "elapsed or full or wait"),
        (CONTRACT, {"interpretations": {"offset-days": "term"}}, "no interpretation"),
        (CONTRACT, {"name": "Reliability_Contract"}, "built-in"),
        (CONTRACT, {"name": "capacity testing"}, "built-in"),
        (CONTRACT, {"name": "summer.yaml"}, "only letters"),
        (CONTRACT, {"based_on": "capacity-testing"}, "facilities"),
        (CONTRACT, {"based_on": "winter.yaml"}, "another form file"),
        (CONTRACT, {"security_pct": 5}, "security_pct"),
        (RESERVE, {"allows": {"remedy_days": 10}}, "allows.remedy_days"),
        (RESERVE, {"price_per": "day"}, "price_per"),
        (MINIMUM, {"allows": {"remedy_days": 10}}, "allows.remedy_days"),
        (MINIMUM, {"window_bounds": "10:00-13:00"}, "window_bounds"),
        (SPEC, {"least_msq_mw": 355}, "least_msq_mw"),
        (
            SPEC,
            {"tolerance_pct": 95, "interpretations": {"delivery-tolerance": "ninety-percent"}},
            "Keep one",
        ),
        (BATTERY, {"baseline": {"days_wanted": 3}}, "fixed baseline"),
        ({**PUMP, "baseline_method": None}, {"baseline": {"days_wanted": 3}}, "fixed baseline"),
    ],
)
def test_a_mistake_is_refused_by_its_key(deal, base, keys, blamed):
    with pytest.raises(ncess.Refusal) as caught:
        sign(deal, base, **keys)
    (fault,) = caught.value.faults
    assert blamed in str(fault)
    assert fault.remedy
    assert not deal.store.status().rows


@pytest.mark.parametrize(
    ("base", "keys", "stored"),
    [
        (CONTRACT, {"baseline": {"days_wanted": 3}}, {"baseline.days_needed": 3}),
        (CONTRACT, {"baseline": {"days_wanted": 60, "days_kept": 60}}, {"baseline.days_needed": 5}),
        (
            CONTRACT,
            {
                "baseline": {
                    "days_wanted": 120,
                    "look_back_days": 120,
                    "adjustment_from_minutes": 90,
                }
            },
            {"baseline.adjustment_until_minutes": 60},
        ),
        (RESERVE, {"baseline": {"look_back_days": 12}}, {"baseline.days_wanted": 10}),
        (CONTRACT, {"names": {"msq": "Capacity"}}, {"names.msq_short": "Capacity"}),
        (MINIMUM, {"availability_window_days": 30}, {"availability_window_months": None}),
        (SPEC, {"tolerance_pct": 95}, {"interpretations.delivery-tolerance": None}),
        (SPEC, {"allows": {"force_majeure_months": 3}}, {"allows.force_majeure_months": 3}),
        (BATTERY, {"registration_mw": 20}, {"baseline.days_wanted": None}),
        (PUMP, {"baseline": {"days_wanted": 3}}, {"baseline.look_back_days": 60}),
    ],
)
def test_a_default_gives_way_to_what_the_file_says(deal, base, keys, stored):
    sign(deal, base, **keys)
    values = FormFile.model_validate_json(json.dumps(stored_form(deal))).flattened()
    assert {key: values.get(key) for key in stored} == stored
    before = stored_form(deal)
    amend(deal, provider="Another Pty Ltd")
    assert stored_form(deal) == before


@pytest.mark.parametrize(("until", "opened"), [("20:30", []), ("21:00", ["2025-11-13"])])
def test_a_limit_may_have_a_fraction(deal, until, opened):
    """9.2% of the 240 intervals in 30 days is 22.08, so 22 may be lost and 23 may not."""
    sign(deal, unavailable_limit_pct="9.2", availability_window_days=30)
    deal.add(outage("2025-11-10", f"2025-11-12 {until}"))
    assert deal.grounds("2025-11-20", "opened") == opened


def test_a_later_release_with_other_numbers_changes_nothing(deal, tmp_path):
    events_file = tmp_path / "terms.json"
    events_file.write_text(json.dumps([{**CONTRACT, "form": form(), "contract": "C-1"}]))
    deal.store.append_files(events_file)
    short_delivery(deal).add(outage("2025-11-10", "2025-11-20"))
    on_the_base = short_delivery(Deal(deal.store, tmp_path, "BASE").sign(connection_points=[NMI]))
    deal.store.backup(tmp_path / "backup")

    def figures(store, name):
        return [store.report(kind, name, as_at="2026-03-01").rows for kind in CONTRACT_REPORTS]

    before, base_before = figures(deal.store, "C-1"), figures(deal.store, on_the_base.name)
    with later_release(), ncess.Store.restore(tmp_path / "backup", tmp_path / "later.db") as later:
        assert figures(later, "BASE") != base_before
        assert figures(later, "C-1") == before
        assert later.append_files(events_file).skipped == 1


@pytest.mark.parametrize("ref", [{}, {"ref": "TERMS"}])
def test_an_edited_form_file_is_refused_by_its_key_until_it_is_adopted(deal, tmp_path, ref):
    events_file, form_file = tmp_path / "terms.json", tmp_path / "summer.json"
    terms = {**CONTRACT, **ref, "form": form_file.name, "contract": deal.name}
    events_file.write_text(json.dumps([terms]))
    form_file.write_text(json.dumps(form(tolerance_pct=95)))
    deal.store.append_files(events_file)
    form_file.write_text(json.dumps(form(tolerance_pct=96)))
    with pytest.raises(ncess.Refusal, match="stored one in tolerance_pct"):
        deal.store.append_files(events_file)
    assert stored_form(deal)["tolerance_pct"] == "95"

    deal.store.reconcile(deal.name, events_file, adopt=tmp_path / "changes.yaml")
    deal.store.append_files(tmp_path / "changes.yaml")
    assert stored_form(deal)["tolerance_pct"] == "96"
    assert deal.store.append_files(events_file).skipped == 1


@pytest.mark.parametrize(("base", "months"), [(BATTERY, 3), (SPEC, 3), (SPEC, 2)])
def test_a_written_out_form_has_the_keys_of_both_variants(deal, tmp_path, base, months):
    path = tmp_path / "summer.yaml"
    ncess.write_form("reliability-spec", path)
    text = path.read_text("utf-8").replace("name: reliability-spec", "name: summer")
    assert "offset-days: whole-year" in text
    text = text.replace("force_majeure_months: 2", f"force_majeure_months: {months}")
    path.write_text(text, "utf-8")
    deal.sign(base, form=str(path))
    changed_keys = [row["key"] for row in deal.store.forms("summer").rows if row["in_base"]]
    assert changed_keys == (["allows.force_majeure_months"] if months == 3 else [])


def test_forms_of_one_name_are_kept_apart(deal, tmp_path):
    short_delivery(sign(deal, tolerance_pct=95))
    by_name = {**CONTRACT, "form": "summer", "connection_points": ["8001000002"]}
    assert not deal.store.append([by_name], contract="C-2").warnings
    assert stored_form(Deal(deal.store, tmp_path, "C-2")) == stored_form(deal)

    terms = {**CONTRACT, "form": form(tolerance_pct=93)}
    assert "tolerance_pct" in str(deal.store.append([terms], contract="C-3").warnings)
    short_delivery(Deal(deal.store, tmp_path, "C-3"))
    rows = deal.store.report("delivery", form="summer", as_at="2025-12-31").rows
    assert [(row["contract"], row["outcome"]) for row in rows] == [
        ("C-1", "under-delivery"),
        ("C-3", "delivered"),
    ]
    with pytest.raises(ncess.Refusal, match="differ in tolerance_pct"):
        deal.store.append([by_name], contract="C-4")
    assert deal.store.append([by_name], contract="C-2").skipped == 1
    amend(deal, form="summer", provider="Another Pty Ltd")  # its own form isn't ambiguous
    assert stored_form(deal)["tolerance_pct"] == "95"


def test_the_filter_knows_the_stored_names(deal):
    sign(deal)
    assert [row["form"] for row in deal.store.status(form="summer").rows] == ["summer"]
    assert not deal.store.status(form="summer", as_at="2020-01-01").rows
    assert not deal.store.status(form="reliability-contract").rows
    with pytest.raises(ncess.NotFound, match="Did you mean summer"):
        deal.store.status(form="sumer")


def test_one_file_serves_both_variants_under_its_name(deal, tmp_path):
    sign(deal, SPEC, unavailable_limit_pct=5)
    battery = {key: value for key, value in BATTERY.items() if value is not None}
    terms = {**battery, "form": form(SPEC, unavailable_limit_pct=5)}
    assert not deal.store.append([terms], contract="B").warnings
    again = Deal(deal.store, tmp_path, "B-2").sign(BATTERY, form="summer")
    assert stored_form(again) == stored_form(Deal(deal.store, tmp_path, "B"))


def test_terms_that_name_a_stored_form_are_read_in_its_market(deal, tmp_path):
    sign(deal, RESERVE)
    other = Deal(deal.store, tmp_path, "R").sign(RESERVE, form="summer", at="2025-11-03T00:00Z")
    assert other.store.log("R").rows[0]["at"].hour == 10


def test_a_correction_may_replace_the_form_with_its_defaults(deal):
    deal.sign(form=form(), interpretations={"first-day": "from-the-time"})
    amend(deal, form=form(tolerance_pct=95, interpretations={"early-window": "wait"}))
    chosen = deal.store.log(deal.name).rows[-1]["fields"]["interpretations"]
    assert (chosen["early-window"], chosen["first-day"]) == ("wait", "from-the-time")
    assert "form.tolerance_pct: 90 -> 95" in str(deal.store.log(deal.name).rows[-1])


def test_a_clause_is_the_files_own_or_is_cited_with_its_base(deal):
    clauses = {"payment": "4.10", "reduction_for_poor_performance": "8", "message_under_16.7": "6"}
    deal.sign(form=form(clauses=clauses), conditions={"CP1": "2025-09-01"})
    cut = "- {type: MSQReduced, at: 2025-%s, mw: %s, clause: %s}"
    assert "Use 3.7 or 8" in deal.refusal(cut % ("11-01", 3, "13.4"))
    deal.add(cut % ("09-10", 4, "3.7"), cut % ("11-01", 3, "8"))
    assert deal.rows("msq", "clause", "2025-12-01")[1:] == ["reliability-contract 3.7", "8"]
    terms = ncess.events.ContractExecuted(
        **{key: value for key, value in CONTRACT.items() if key not in ("type", "form")},
        form=stored_form(deal),
    )
    own_form = form_of(terms)
    assert own_form.communication("6(a)").is_request
    assert own_form.communication("16.7") is None
    assert own_form.communication("reliability-contract 6").served == "by phone and email"
    assert "4.10" in own_form.clauses.values()


def test_reconcile_names_and_prices_the_numbers_that_differ(deal, tmp_path):
    short_delivery(sign(deal, tolerance_pct=95, allows={"business_closes": "15:00"}))
    with ncess.Store.create(tmp_path / "theirs.db") as theirs:
        short_delivery(sign(Deal(theirs, tmp_path), allows={"business_closes": "15:00"}))
        theirs.backup(tmp_path / "theirs")
    options = {"as_at": "2025-12-31"}
    report = deal.store.reconcile("C-1", tmp_path / "theirs", adopt=tmp_path / "a.yaml", **options)
    (row,) = report.rows
    assert row["detail"] == "form.tolerance_pct: ours 95, theirs 90"
    assert row["total_change"] == report.summary["difference"] > 0
    deal.store.append_files(tmp_path / "a.yaml")
    assert not deal.store.reconcile("C-1", tmp_path / "theirs", **options).rows


def test_an_export_has_the_whole_form(deal, tmp_path):
    sign(deal, tolerance_pct=95)
    deal.store.export(tmp_path / "out")
    (file,) = (tmp_path / "out").rglob("ContractExecuted.csv")
    (row,) = csv.DictReader(file.read_text(encoding="utf-8-sig").splitlines())
    assert json.loads(row["form"]) == stored_form(deal)


@pytest.mark.parametrize("percent", ["0.5", "0.51"])
def test_half_of_one_percent_is_taken_as_a_percentage(deal, percent):
    sign(deal, unavailable_limit_pct=percent)
    [terms] = deal.store.replay(deal.name)
    assert str(terms.form.unavailable_limit_pct) == percent
