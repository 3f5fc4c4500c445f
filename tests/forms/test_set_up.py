"""Setting up a contract in the browser stores what the prompt would, and so does correcting it."""

import shutil
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest
from handover.editor import Editor

import ncess
from ncess.demo import STORE_NAME, store_story
from ncess.pages.forms.shapes import shapes_of
from ncess.pages.set_up.page import set_up_page
from ncess.pages.set_up.papers import all_papers, paper_named
from ncess.pages.set_up.written import written_events
from ncess.reports.receipt_words import consequences
from ncess_domain.events.base import about
from ncess_domain.events.facility import FacilityRegistered
from ncess_domain.forms import all_forms
from ncess_domain.openings import AGGREGATES
from ncess_domain.values import Megawatts

RELEASED = sorted((Path(__file__).parents[1] / "release").glob("*/store.db"))
SIGNED = {"at": "2025-06-02", "provider": "Example & Sons <Pty> Ltd"}
WEM = SIGNED | {
    "type": "ContractExecuted",
    "earliest_start": "2090-10-01",
    "end_date": "2092-10-01",
    "final_cp_date": "2091-04-01",
    "at": "2090-06-02",
    "provider_status": "market-participant",
    "msq_mw": "8",
    "service_window": "17:30-21:30",
    "availability_price": "146,000",
    "activation_price": "$800",
    "connection_points": ["8001000001", "8001000002"],
    "conditions": {"CP1": "2090-07-01", "Site works: stage 2": "2090-09-01"},
    "interpretations": {"price-divisor": "service-intervals"},
}
SPEC = WEM | {"form": "reliability-spec", "new_equipment": "true"}
MINIMUM = WEM | {"form": "minimum-demand", "service_window": "10:30-14:30"}
FACILITY = SIGNED | {"type": "FacilityRegistered", "capacity_credits": "100", "year": "2025"}
TERMS = {
    "reliability-contract": WEM
    | {"form": "reliability-contract", "security": "233600", "notice_minutes": "90"}
    | {"interpretations": {"short-notice": "binds"}, "week_start": "monday"},
    "reliability-spec": SPEC | {"equipment": "unregistered"},
    "reliability-spec-registered": SPEC | {"equipment": "registered", "force_majeure": "true"},
    "minimum-demand": MINIMUM | {"equipment": "unregistered"},
    "minimum-demand-registered": MINIMUM | {"equipment": "registered", "baseline_mw": "-2"},
    "interim-reserve": SIGNED
    | {"type": "ContractExecuted", "form": "interim-reserve", "region": "VIC", "msq_mw": "20"}
    | {"first_day": "2025-12-01", "last_day": "2026-03-31", "service_days": "weekdays"}
    | {"availability_charge": "870000", "activation_price": "9000", "interval_minutes": "5"}
    | {"non_delivery_days_before": "2", "non_delivery_days_after": "0", "works_holidays": "false"}
    | {"termination_schedule": {"2025-12-01": "50000", "2026-02-01": "20000"}},
    "generator": FACILITY | {"kind": "generator", "fuels": ["gas", "distillate"]},
    "demand-side": FACILITY
    | {"kind": "demand-side", "available_hours": "08:00-20:00", "available_days": ["weekdays"]},
}


def fill_in(editor, paper, more=None, files=None, status=200):
    """Type a paper's terms, but only into boxes that its page has, and press Check it."""
    editor.open("/set-up")
    editor.open(f"/set-up/{paper}")
    typed = {"event.contract": "C"}
    for name, value in TERMS[paper].items():
        if name == "conditions":
            for row, (condition, due) in enumerate(value.items(), start=1):
                if f'name="event.conditions.{condition}"' in editor.html:
                    typed[f"event.conditions.{condition}"] = due
                else:
                    typed[f"event.conditions.{row}.name"] = condition
                    typed[f"event.conditions.{row}.due"] = due
        elif name == "interpretations":
            typed |= {f"event.{name}.{question}": choice for question, choice in value.items()}
        elif isinstance(value, dict):
            typed[f"event.{name}"] = "".join(f"{key}\t{cell}\r\n" for key, cell in value.items())
        elif name == "connection_points":
            typed[f"event.{name}"] = "\r\n".join(["NMI", *value, ""])
        elif isinstance(value, list):
            typed |= {f"event.{name}.{place}": text for place, text in enumerate(value, start=1)}
        elif name not in ("type", "form", "equipment", "kind"):
            typed[f"event.{name}"] = value
    typed |= more or {}
    assert [name for name in typed if f'name="{name}"' not in editor.html] == []
    return editor.press("Check it", typed, files, status)


def events_of(store, contract):
    return [record.event for record in store._journal.load(contract).records]


def test_every_form_and_facility_can_be_chosen(store):
    assert {id(paper.form) for paper in all_papers()} == set(map(id, all_forms()))
    editor = Editor(store)
    for paper in all_papers():
        editor.open("/set-up")
        editor.follow(paper.title)
        assert editor.address == f"/set-up/{paper.name}"
    editor.open("/set-up/no-such-form", status=404)


@pytest.mark.parametrize("paper", [paper.name for paper in all_papers()])
def test_the_stored_event_is_the_prompts(store, paper):
    editor = Editor(store)
    fill_in(editor, paper)
    assert store._journal.contracts() == []
    editor.press("Record")
    store.append([TERMS[paper]], contract="PROMPT")
    assert events_of(store, "C") == events_of(store, "PROMPT")
    assert store.append([TERMS[paper]], contract="C").skipped == 1


def inputs_on(paper):
    [form] = set_up_page(paper, {}).blocks
    names = [field.name for field in form.fields]
    assert len(names) == len(set(names))
    return {name.split(".")[1] for name in names if name.startswith("event.")}


@pytest.mark.parametrize("opening_type", AGGREGATES)
def test_each_field_of_an_opening_is_asked_for_on_some_paper(opening_type):
    papers = [paper for paper in all_papers() if paper.opening_type is opening_type]
    asked = {name for paper in papers for name in (*inputs_on(paper), *paper.settled)}
    assert asked - {"contract"} == set(shapes_of(opening_type)) - {"corrects"}


def test_a_paper_shows_only_its_own_terms():
    assert not {"region", "baseline_mw"} & inputs_on(paper_named("reliability-contract"))
    assert not {"conditions", "end_date"} & inputs_on(paper_named("interim-reserve"))
    assert not {"security", "notice_minutes"} & inputs_on(paper_named("minimum-demand-registered"))
    assert not {"fuels", "temperature_source"} & inputs_on(paper_named("demand-side"))


def test_a_new_term_appears_with_no_change_to_the_pages():
    class WithStorage(FacilityRegistered):
        storage_mw: Megawatts | None = about("What its battery can give", None)

    facility = replace(paper_named("generator"), opening_type=WithStorage)
    contract = paper_named("reliability-contract")
    form = replace(contract.form, optional_terms={"max_activations": None})
    for paper, term in (facility, "storage_mw"), (replace(contract, form=form), "max_activations"):
        assert term in inputs_on(paper)
        [opening] = written_events(paper, {"event.at": "2025-06-02", f"event.{term}": "7"})
        assert opening[term] == "7"


def test_contacts_price_steps_windows_and_the_signed_paper_are_recorded_with_it(store, tmp_path):
    editor = Editor(store)
    more = {
        "provider-notices.abn": "80 000 000 001",
        "provider-notices.cc.1": "legal@example.com",
        "windows.days": "3/10/2090\t16:30-20:30\r\n",
        "prices-2.from": "2091-10-01",
        "prices-2.availability_price": "150000",
        "provider-backup.phone": "08 5550 0000",
    }
    page = fill_in(editor, "reliability-contract", more, {"event.attachments": [("s.pdf", b"%P")]})
    for term in "8001000002", "$146,000 per MW per year", "90 minutes", "binds like any other":
        assert term in page.text  # the terms are shown in full, though there are five events
    editor.press("Change it")
    assert 'name="prices-4.from"' in editor.html
    editor.press("Check it")
    editor.press("Record")
    (tmp_path / "s.pdf").write_bytes(b"%P")
    contact = {"type": "ContactsNotified", "party": "provider"}
    others = [
        contact | {"abn": "80 000 000 001", "cc": ["legal@example.com"]},
        {"type": "ServiceWindowsPublished", "days": {"2090-10-03": "16:30-20:30"}},
        {"type": "PricesVaried", "from": "2091-10-01", "availability_price": 150000},
        contact | {"role": "backup", "phone": "08 5550 0000"},
    ]
    opening = TERMS["reliability-contract"] | {"attachments": [str(tmp_path / "s.pdf")]}
    store.append([opening, *(event | {"at": WEM["at"]} for event in others)], contract="PROMPT")
    assert events_of(store, "C") == events_of(store, "PROMPT")


def test_a_curve_is_pasted_from_excel(store):
    editor = Editor(store)
    fill_in(editor, "generator", {"curve.points": "0\t130\r\n41\t110.5\r\n45\t104\r\n"})
    editor.press("Record")
    assert events_of(store, "C")[1].points == {0: 130, 41: Decimal("110.5"), 45: 104}


@pytest.mark.parametrize(
    ("paper", "typed", "field"),
    [
        ("reliability-contract", {"event.contract": " "}, "event.contract"),
        ("reliability-contract", {"event.at": ""}, "event.at"),
        ("reliability-contract", {"event.end_date": ""}, "event.end_date"),
        ("reliability-contract", {"event.msq_mw": "x", "aemo-notices.name": "A"}, "event.msq_mw"),
        ("reliability-contract", {"event.conditions.CP4": "2091-04-02"}, "event.conditions.CP4"),
        ("reliability-contract", {"event.conditions.2.name": "CP1"}, "event.conditions.2.name"),
        ("reliability-contract", {"event.conditions.2.name": ""}, "event.conditions.2.name"),
        ("reliability-contract", {"event.conditions.2.due": ""}, "event.conditions.2.due"),
        ("reliability-contract", {"event.conditions.2.due": "soon"}, "event.conditions.2.due"),
        (
            "reliability-contract",
            {"event.connection_points": "A1\tMill"},
            "event.connection_points",
        ),
        ("reliability-contract", {"provider-notices.abn": "80000000002"}, "provider-notices.abn"),
        ("reliability-contract", {"prices-1.activation_price": "900"}, "prices-1.from"),
        ("reliability-contract", {"prices-1.from": "2091-10-01"}, "prices-1.availability_price"),
        ("minimum-demand", {"event.availability_price": ""}, "event.availability_price"),
        ("interim-reserve", {"event.baseline_mw": "3"}, "event.baseline_mw"),
        ("generator", {"curve.points": "0\t130\n40\t110"}, "curve.points"),
        ("generator", {"curve.points": "curve.csv"}, "curve.points"),
    ],
)
def test_a_refusal_stands_beside_its_field_and_loses_nothing(store, paper, typed, field):
    editor = Editor(store)
    fill_in(editor, paper, typed, status=400)
    assert f'id="{field}-fault"' in editor.html
    assert editor.html.count('class="fault"') == 1
    _, inputs = editor.form("Check it")
    assert inputs.items() >= {**typed, "event.provider": SIGNED["provider"]}.items()
    assert store._journal.contracts() == []


@pytest.mark.parametrize("name", ["C", "c", " C "])
@pytest.mark.parametrize("change", [{}, {"event.msq_mw": "9"}, {"aemo-notices.name": "AEMO"}])
def test_a_name_in_use_is_neither_a_repeat_nor_a_correction(store, name, change):
    store.append([TERMS["reliability-contract"]], contract="C")
    editor = Editor(store)
    fill_in(editor, "reliability-contract", {"event.contract": name, **change}, status=400)
    assert 'id="event.contract-fault"' in editor.html
    assert len(events_of(store, "C")) == 1


def test_a_name_that_is_taken_after_the_preview_is_refused(store):
    editor = Editor(store)
    fill_in(editor, "generator", {"aemo-notices.name": "AEMO"})
    store.append([TERMS["generator"]], contract="C")
    editor.press("Record", status=400)
    assert 'id="event.contract-fault"' in editor.html
    assert len(events_of(store, "C")) == 1


@pytest.mark.parametrize(
    ("paper", "figures"),
    [
        ("reliability-contract", ["1 October 2090", "1 October 2092", "$1,168,000.00", "$233,600"]),
        ("reliability-spec", ["$1,168,000.00", "$467,200.00"]),  # a fifth of two years' value
        ("interim-reserve", ["1 December 2025", "31 March 2026", "$870,000.00", "no Security"]),
    ],
)
def test_the_preview_ends_with_what_to_check_and_so_does_the_prompt(store, paper, figures):
    page = fill_in(Editor(store), paper)
    _, ending = page.text.split("against the paper")
    assert "What follows" not in ending
    assert [figure for figure in figures if figure not in ending] == []
    receipt = store.append([TERMS[paper]], contract="C")
    at_the_prompt = " ".join(map(str, consequences(receipt, "C")))
    assert all(figure in at_the_prompt for figure in figures if "$" in figure)


def test_a_price_by_the_interval_is_valued_over_a_year(store):
    terms = TERMS["minimum-demand"] | {"availability_price": None}
    [start] = store.append([terms | {"availability_price_per_interval": 10}], contract="C").starts
    assert start["value"] == 10 * 8 * 8 * 365


def as_stored(event):
    """Its facts as text, in which 5 and 5.0 differ, without what belongs to one record of it."""
    return event.model_dump(mode="json", exclude={"note", "reason", "corrects", "actor", "ref"})


def test_every_opening_of_the_demo_and_the_releases_survives_its_form(tmp_path):
    list(store_story(tmp_path))
    copies = [shutil.copy(path, tmp_path / f"{path.parent.name}.db") for path in RELEASED]
    corrected = 0
    for path in (tmp_path / STORE_NAME, *copies):
        with ncess.Store.open(path) as store:
            editor = Editor(store)
            for contract in store._journal.contracts():
                before = store._journal.load(contract).view().opening
                editor.open(f"/contracts/{contract}/terms")
                editor.follow("Correct the terms")
                editor.press("Check it", {"event.reason": "Nothing"}, status=400)
                editor.press("Check it", {"event.note": "Checked"})
                editor.press("Record")
                after = events_of(store, contract)[-1]
                assert after.note == "Checked"
                # Any correction gains the usual reading of a clause that its release didn't list.
                expected = AGGREGATES[type(before.event)].accept_opening(before.event)
                assert as_stored(after) == as_stored(expected)
                corrected += 1
    assert corrected > len(copies)


def correct(editor, typed, status=200):
    editor.press("Check it", {"event.reason": "Copied wrongly", **typed}, status=status)


def test_a_correction_changes_just_what_was_changed(store):
    store.append([TERMS["reliability-contract"]], contract="C")
    editor = Editor(store)
    editor.open("/contracts/C/correct/v1")
    changes = {"event.conditions.CP1": "", "event.conditions.CP3": "2090-08-01"}
    correct(editor, changes | {"event.security": "", "event.interpretations.short-notice": ""})
    assert "(it was $233,600" in editor.page.text
    assert "End Date" not in editor.page.text  # only what changes is shown
    editor.press("Record")
    before, after = events_of(store, "C")
    assert list(after.conditions) == ["CP3", "Site works: stage 2"]
    assert (after.security, after.interpretations["short-notice"]) == (None, "excuses")
    changed = {name for name, value in after if value != getattr(before, name)}
    assert changed == {"conditions", "security", "interpretations", "corrects", "reason"}


def test_terms_can_be_moved_to_the_right_form(store):
    store.append([TERMS["reliability-spec"]], contract="C")
    editor = Editor(store)
    editor.open("/contracts/C/correct/v1")
    editor.follow(paper_named("reliability-spec-registered").title)
    correct(editor, {"event.force_majeure": "true"})
    editor.press("Record")
    store.append([TERMS["reliability-spec-registered"]], contract="PROMPT")
    assert as_stored(events_of(store, "C")[-1]) == as_stored(events_of(store, "PROMPT")[0])


def test_a_correction_does_not_undo_a_colleagues(store):
    store.append([TERMS["reliability-contract"]], contract="C")
    ours = Editor(store, "jo")
    theirs = ours.colleague("sam")
    for editor in ours, theirs:
        editor.open("/contracts/C/correct/v1")
    correct(theirs, {"event.conditions.CP3": "2090-08-01"})
    theirs.press("Record")
    correct(ours, {"event.msq_mw": "7"}, status=409)
    ours.press("Check it")
    ours.press("Record")
    terms = events_of(store, "C")[-1]
    assert (terms.msq_mw, "CP3" in terms.conditions) == (7, True)
