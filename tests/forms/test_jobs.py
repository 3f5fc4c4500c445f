"""Recording, correcting and retracting an event through the pages of `serve --edit`."""

import re
from datetime import date, datetime
from decimal import Decimal
from urllib.parse import urlencode

import pytest
from handover import kit
from handover.editor import Editor
from handover.reader import Reader
from support import TERMS

import ncess
from ncess.demo import STORE_NAME, store_story
from ncess.pages.forms.menu import enterable_types
from ncess.pages.forms.new_event import offers_to_record
from ncess_domain.events.facility import CapacityTestFailed
from ncess_domain.forms import INTERIM_RESERVE, RELIABILITY_CONTRACT

OUTAGE = {"at": "2025-10-05 09:10:07", "from": "2025-10-06", "until": "2025-10-07", "cause": "Trip"}
TYPED_OUTAGE = {f"event.{name}": text for name, text in OUTAGE.items()}
EMAIL = {"event.attachments": [("notice.eml", b"The chiller tripped.")]}
WHY = {"event.reason": "Misread the e-mail"}


@pytest.fixture
def editor(store):
    store.append([TERMS], contract="C")
    return Editor(store)


def latest(editor, name):
    return editor.store._journal.load("C").amendments.latest[name].event


def record_outage(editor):
    editor.open("/contracts/C")
    editor.follow("An outage")
    editor.press("Check it", TYPED_OUTAGE | {"event.ref": "OUT"}, EMAIL)
    editor.press("Record")


def mend(editor, link, typed, files=None, name="OUT"):
    editor.open(f"/contracts/C/events/{name}")
    editor.follow(link)
    editor.press("Check it", typed, files)
    editor.press("Record")


def change_since_signing(editor):
    return editor.store.diff("C", "v1").summary["total_change"]


def test_an_outage_is_recorded_as_the_prompt_would_record_it(editor):
    record_outage(editor)
    assert change_since_signing(editor) == -4000
    outage = latest(editor, "OUT")
    assert (outage.at, outage.until) == (datetime(2025, 10, 5, 9, 10, 7), date(2025, 10, 7))
    assert [file.name for file in outage.attached] == ["notice.eml"]


def test_a_server_that_does_not_record_offers_nothing(editor):
    record_outage(editor)
    for page in ("", "/events/OUT"):
        addresses = Reader(editor.store).open(f"/contracts/C{page}").addresses
        assert not [link for link in addresses if re.search("/(new|correct|retract)", link)]


def test_a_refusal_keeps_all_that_was_typed_and_attached(editor):
    editor.open("/contracts/C/new/UnavailabilityNotified")
    typed = TYPED_OUTAGE | {"event.until": "2025-10-01", "event.note": "<b>\nTwo lines"}
    editor.press("Check it", typed, EMAIL, status=400)
    assert 'id="event.until-fault"' in editor.html
    assert editor.store.log("C").version == 1
    editor.press("Check it", {"event.until": "2025-10-07"})
    editor.press("Record")
    outage = latest(editor, "v2")
    assert (outage.note, outage.at.second, len(outage.attached)) == ("<b>\nTwo lines", 7, 1)


def test_every_type_has_a_form_whose_refusal_is_not_in_the_prompts_words(editor):
    editor.open("/contracts/C/new")
    offered = {address.rpartition("/")[2] for address in editor.page.addresses}
    for event_type in enterable_types(RELIABILITY_CONTRACT):
        assert event_type.__name__ in offered
        editor.open(f"/contracts/C/new/{event_type.__name__}")
        page = editor.press("Check it", status=400)
        assert 'id="event.at-fault"' in editor.html
        assert not re.search(f"`|[a-z]_[a-z]|{event_type.__name__}", page.text)


@pytest.mark.parametrize(
    "address", ["new/FuelUsed", "new/MeterDataReceived", "retract/v1", "correct/v9"]
)
def test_what_cannot_be_done_has_no_form(editor, address):
    editor.open(f"/contracts/C/{address}", 404)


def test_a_correction_changes_only_what_was_changed(editor):
    record_outage(editor)
    before = latest(editor, "OUT")
    mend(editor, "Correct", WHY | {"event.until": "2025-10-06", "event.cause": ""})
    after = latest(editor, "OUT")
    assert (after.until, after.cause, after.reason) == (date(2025, 10, 6), None, *WHY.values())
    assert (after.at, after.attachments) == (before.at, before.attachments)
    assert change_since_signing(editor) == -2000


def test_a_correction_can_add_a_file_and_drop_one(editor):
    record_outage(editor)
    mend(editor, "Correct", WHY, {"event.attachments": [("second.eml", b"Again")]})
    assert [file.name for file in latest(editor, "OUT").attached] == ["notice.eml", "second.eml"]
    mend(editor, "Correct", WHY | {"event.attachments.1": None})
    assert [file.name for file in latest(editor, "OUT").attached] == ["second.eml"]
    mend(editor, "Correct", WHY | {"event.attachments.1": None})
    assert not latest(editor, "OUT").attached


@pytest.mark.parametrize(
    ("job", "typed", "marked"),
    [
        ("correct", {"event.cause": "Fire"}, 'id="event.reason-fault"'),
        ("correct", WHY | {"event.from": ""}, 'id="event.from-fault"'),
        ("correct", WHY, "changes nothing"),
        ("retract", {}, 'id="event.reason-fault"'),
    ],
)
def test_mending_needs_a_reason_and_a_change(editor, job, typed, marked):
    record_outage(editor)
    editor.open(f"/contracts/C/{job}/OUT")
    editor.press("Check it", typed, status=400)
    assert marked in editor.html


def test_a_correction_that_was_undone_is_a_repeat_until_it_has_a_new_reason(editor):
    record_outage(editor)
    for until, change in (("06", -2000), ("07", -4000)):
        mend(editor, "Correct", WHY | {"event.until": f"2025-10-{until}"})
        assert change_since_signing(editor) == change
    editor.open("/contracts/C/correct/OUT")
    editor.press("Check it", WHY | {"event.until": "2025-10-06"}, status=400)
    assert 'id="event.reason-fault"' in editor.html
    editor.press("Check it", {"event.reason": "Right the first time"})
    editor.press("Record")
    assert change_since_signing(editor) == -2000


def test_two_corrections_at_once_both_count(editor):
    record_outage(editor)
    colleague = editor.colleague(None)
    editor.open("/contracts/C/correct/OUT")
    mend(colleague, "Correct", WHY | {"event.cause": "Fire"})
    editor.press("Check it", WHY | {"event.until": "2025-10-06"}, status=409)
    editor.press("Check it")
    editor.press("Record")
    outage = latest(editor, "OUT")
    assert (outage.cause, outage.until) == ("Fire", date(2025, 10, 6))


def test_an_event_is_retracted_and_reinstated(editor):
    record_outage(editor)
    mend(editor, "Retract", WHY)
    assert change_since_signing(editor) == 0
    mend(editor, "Reinstate", WHY)
    assert change_since_signing(editor) == -4000


def test_an_import_can_be_retracted_but_not_corrected(editor, tmp_path):
    kit.meter(editor.store, tmp_path, "C", "8001000001", "2025-10-01", 2, 5)
    editor.open("/contracts/C/correct/v2", 404)
    mend(editor, "Retract", WHY, name="v2")
    assert "v2" in editor.store._journal.load("C").amendments.retracted


def test_the_terms_can_be_corrected(editor):
    before = latest(editor, "v1")
    mend(editor, "Correct", WHY | {"event.activation_price": "812.345"}, name="v1")
    changed = {
        "activation_price": Decimal("812.345"),
        "corrects": "v1",
        "reason": WHY["event.reason"],
    }
    assert latest(editor, "v1") == before.model_copy(update=changed)


def test_a_what_if_offers_to_record_what_it_priced(editor):
    typed = {"type": "UnavailabilityNotified", **TYPED_OUTAGE}
    assert "-$4,000.00" in editor.open(f"/contracts/C/what-if?{urlencode(typed)}").text
    editor.follow("Record it")
    editor.press("Check it")
    editor.press("Record")
    assert change_since_signing(editor) == -4000


def test_a_second_retraction_needs_a_reason_of_its_own(editor):
    record_outage(editor)
    mend(editor, "Retract", WHY)
    assert "retracted already" in editor.open("/contracts/C/retract/OUT", 404).text
    mend(editor, "Reinstate", WHY)
    editor.open("/contracts/C/retract/OUT")
    editor.press("Check it", WHY, status=400)
    assert 'id="event.reason-fault"' in editor.html


def test_entering_a_retracted_event_again_leads_to_reinstating_it(editor):
    record_outage(editor)
    mend(editor, "Retract", WHY)
    editor.open("/contracts/C/new/UnavailabilityNotified")
    text = editor.press("Check it", TYPED_OUTAGE | {"event.ref": "OUT"}, EMAIL).text
    assert "reinstate" in text and not re.search("Skipped|held", text)


def test_the_preview_shows_the_note_and_what_a_correction_drops(editor):
    editor.open("/contracts/C/new/UnavailabilityNotified")
    remarks = {"event.note": "<b>Rang Sam", "event.evidence.1": "Folder 7"}
    assert "<b>Rang Sam" in editor.press("Check it", TYPED_OUTAGE | remarks).text
    editor.press("Record")
    editor.open("/contracts/C/correct/v2")
    text = editor.press("Check it", WHY | dict.fromkeys(remarks, "")).text
    assert "it was <b>Rang Sam" in text and "Folder 7" in text


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    list(store_story(folder))
    with ncess.Store.open(folder / STORE_NAME) as store:
        yield Editor(store)


@pytest.mark.parametrize(("has_ended", "first"), [(False, "An outage"), (True, "A payment")])
def test_an_ended_contract_offers_a_payment_first(has_ended, first):
    assert offers_to_record(RELIABILITY_CONTRACT, has_ended).actions[0].link == first


def test_a_refusal_and_a_preview_use_the_forms_name_for_the_quantity(demo):
    demo.open("/contracts/IRR-01/new/MSQReduced")
    [clause] = INTERIM_RESERVE.reductions
    typed = {"event.at": "2026-02-02", "event.mw": "99", "event.clause": clause}
    text = demo.press("Check it", typed, status=400).text
    assert "the reserve then in force" in text and "MSQ" not in text
    assert "Reserve reduced, in IRR-01" in demo.press("Check it", {"event.mw": "6"}).text


def test_a_corrections_reason_is_not_quoted_as_aemos(demo):
    history = demo.store._journal.load("GEN-01")
    failure = history.view().of(CapacityTestFailed)[0]
    demo.open(f"/contracts/GEN-01/correct/{failure.name}")
    demo.press("Check it", WHY | {"event.note": "Seen"})
    demo.press("Record")
    explanation = demo.store.explain("GEN-01", failure.event.test)
    [determined] = [row for row in explanation.rows if "Determined" in row.values()]
    assert "Misread" not in str(determined)
