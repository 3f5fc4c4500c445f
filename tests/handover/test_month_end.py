"""Closing the month and approving in the browser, against the same steps at the prompt."""

from datetime import datetime
from io import BytesIO
from urllib.parse import urljoin
from zipfile import ZipFile

import pytest
from handover.editor import Editor
from rules.kit import Deal, activation, outage

import ncess
from ncess.store.user import recording_as
from ncess.web.editing.jobs import approve as approve_job

OCTOBER = "/month-end?month=2025-10"


def stock(store, folder):
    """A monthly contract, a weekly one, and one whose October waits for readings."""
    with recording_as("jo"):
        Deal(store, folder, "MONTHLY").sign()
        weekly = {"provider_status": "market-participant", "connection_points": ["8001000002"]}
        Deal(store, folder, "WEEKLY").sign(**weekly)
        waiting = Deal(store, folder, "WAITS").sign(connection_points=["8001000003"])
        waiting.add(activation("AN-1", "2025-10-20 18:00", notice=5))


@pytest.fixture
def jo(store, clock, tmp_path):
    clock.now = datetime.fromisoformat("2025-12-03 09:00+08:00")
    stock(store, tmp_path)
    return Editor(store, "jo")


def stored(store, type=None):
    journal = store._journal
    with journal.session():
        records = [r for name in sorted(journal.contracts()) for r in journal.load(name).records]
    return [r for r in records if type in (None, r.event.__class__.__name__)]


def take_step(editor, address, button, typed=None):
    editor.open(address)
    editor.press(button, typed)
    return editor.press("Record")


def words(docx):
    """A Word file's text, without the times that its zip format adds."""
    return ZipFile(BytesIO(docx)).read("word/document.xml")


def download(editor, text):
    address = urljoin(editor.address, editor.page.link(text))
    answer = editor.app.test_client().get(address)
    assert answer.status_code == 200
    return answer.data


@pytest.mark.parametrize("at", [None, "2025-12-02"])
def test_the_month_stores_the_same_events_and_invoices_as_the_prompt(
    jo, store, clock, tmp_path, at
):
    with ncess.Store.create(tmp_path / "prompt.db", clock=clock) as prompt, recording_as("jo"):
        stock(prompt, tmp_path)
        steps = [
            ("Check the invoices", "2025-10", {"month": "2025-10", "with_weeks": True}),
            ("Check the revisions", "2025-11", {"revisions": True}),
            ("Check the payments", "2025-10", {"pay": True}),
            ("Check the close", "2025-10", {"month": "2025-10", "close": True}),
        ]
        for button, month, options in steps:
            if "revisions" in options:
                for either in (store, prompt):
                    Deal(either, tmp_path, "MONTHLY").add(outage("2025-10-06", "2025-10-07"))
            take_step(jo, f"/month-end?month={month}&at={at or ''}", button)
            prompt.settle(at=at, draft=tmp_path / "draft.yaml", **options)
            prompt.append_files(tmp_path / "draft.yaml")
        assert [r.hash for r in stored(store)] == [r.hash for r in stored(prompt)]
        types = ("InvoiceIssued", "InvoiceRevised", "PaymentMade", "PeriodClosed")
        assert [len(stored(store, type)) for type in types] == [5, 1, 5, 3]

        prompt.draft_month("2025-10", tmp_path / "out")
        jo.follow("Go on with the month")
        archive = ZipFile(BytesIO(download(jo, "Download 5 invoices as a zip file")))
        written = {path.name: words(path.read_bytes()) for path in (tmp_path / "out").iterdir()}
        assert {name: words(archive.read(name)) for name in archive.namelist()} == written
        assert all(words(download(jo, name)) == content for name, content in written.items())


def test_a_row_can_be_left_out_and_stays_out_after_change_it(jo, store):
    jo.open(OCTOBER)
    assert jo.form("Check the invoices")[1]["invoices.1"].startswith("MONTHLY|")
    jo.press("Check the invoices", {"invoices.1": None})
    jo.press("Change it")
    jo.press("Check the invoices")
    jo.press("Record")
    assert {r.contract for r in stored(store, "InvoiceIssued")} == {"WEEKLY"}
    jo.follow("Go on with the month")
    assert (
        "tick at least one" in jo.press("Check the invoices", {"invoices.1": None}, status=400).text
    )
    assert "$62,000.00" in jo.page.text
    assert ZipFile(BytesIO(download(jo, "Download the payment run for Excel"))).namelist()


def test_what_waits_says_why_and_links_to_its_release(jo, store):
    page = jo.open(f"{OCTOBER}&contract=WAITS")
    assert "AN-1 can't be measured" in page.text and "MONTHLY," not in page.text
    assert "./contracts/WAITS/load" in page.addresses and "Check the invoices" not in page.text
    take_step(jo, f"{OCTOBER}&contract=WAITS&provisional=yes", "Check the invoices")
    assert [r.contract for r in stored(store, "InvoiceIssued")] == ["WAITS"]
    page = jo.open(f"{OCTOBER}&approved_only=yes")
    assert "./approve?contract=MONTHLY" in page.addresses and "Check the" not in page.text


def test_a_page_that_is_out_of_date_neither_repeats_nor_adds_a_row(jo, store, tmp_path):
    jo.open(OCTOBER)
    take_step(jo.colleague("sam"), f"{OCTOBER}&contract=MONTHLY", "Check the invoices")
    Deal(store, tmp_path, "NEW").sign(connection_points=["8001000004"])
    assert "Only 4 of the 5 rows" in jo.press("Check the invoices").text
    jo.press("Record")
    assert [r.contract for r in stored(store, "InvoiceIssued")] == ["MONTHLY", *["WEEKLY"] * 4]


@pytest.mark.parametrize(
    "query", ["", "month=2025-12", "month=soon", "at=never", "contract=NONE", "month=2020-01"]
)
def test_any_choice_gives_a_page_with_no_word_for_the_prompt(jo, query):
    text = jo.open(f"/month-end?{query}").text
    assert "--" not in text and "`" not in text
    assert ("Check the close" in text) is (query == "")


def test_a_contracts_menu_leads_to_its_own_month_and_approval(jo):
    for text in ("Close the month", "Approve"):
        jo.open("/contracts/WAITS")
        jo.follow(text)
        assert "contract=WAITS" in jo.address


def test_an_approval_is_the_prompts_and_covers_only_what_was_listed(jo, store, tmp_path):
    sam = jo.colleague("sam")
    with recording_as("jo"):
        Deal(store, tmp_path, "MONTHLY").add(outage("2025-10-06", "2025-10-07"))
    with recording_as("sam"):
        listed = store.approve(dry_run=True)
    text = sam.open("/approve").text
    cost = next(
        row["total_change"]
        for row in listed.rows
        if row["contract"] == "MONTHLY" and row["version"] == 2
    )
    assert cost < 0 and f"${-cost:,.2f}" in text
    assert store.report("findings", "WAITS").rows[0]["message"] in text
    for day, button in (("10", "Check the approval"), ("12", "Record")):
        with recording_as("jo"):
            Deal(store, tmp_path, "MONTHLY").add(outage(f"2025-11-{day}", f"2025-11-{day} 20:00"))
        sam.press(button)
    assert not stored(store, "RecordsApproved")
    sam.press("Record")
    approvals = [
        {"contract": r.contract, "through": r.event.through, "head": r.event.head}
        for r in stored(store, "RecordsApproved")
        if r.recorded_by == "sam"
    ]
    assert approvals == list(listed.tables["Approvals"])
    assert [row["version"] for row in store.approve(dry_run=True).rows] == [3, 4]


def test_the_preview_shows_the_listed_costs_without_pricing_again(jo, store, tmp_path, monkeypatch):
    with recording_as("jo"):
        Deal(store, tmp_path, "MONTHLY").add(outage("2025-10-06", "2025-10-07"))
    cost = store.approve("MONTHLY", dry_run=True).rows[1]["total_change"]
    sam = jo.colleague("sam")
    sam.open("/approve")
    monkeypatch.delattr("ncess.commands.approval_listing.record_effects")
    assert cost < 0 and f"${-cost:,.2f}" in sam.press("Check the approval").text


def test_ones_own_records_cant_be_approved_and_a_contract_can_be_left_out(jo, store):
    text = jo.open("/approve").text
    assert "You can't approve 2 records under WAITS" in text and "Check the approval" not in text
    take_step(jo.colleague("sam"), "/approve", "Check the approval", {"heads.2": None})
    assert [r.contract for r in stored(store, "RecordsApproved")] == ["MONTHLY", "WEEKLY"]
    assert "No record is waiting" in jo.open("/approve?contract=WEEKLY").text


@pytest.mark.parametrize(("most", "is_listed"), [(3, False), (4, True), (5, True)])
def test_too_many_records_are_approved_a_contract_at_a_time(jo, monkeypatch, most, is_listed):
    monkeypatch.setattr(approve_job, "MOST_LISTED_TOGETHER", most)
    page = jo.colleague("sam").open("/approve")
    assert ("Check the approval" in page.text) is is_listed
    assert ("./approve?contract=WAITS" in page.addresses) is not is_listed
