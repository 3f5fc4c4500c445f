"""Wherever a corrected event is cited or explained, ncess says when and by whom."""

import io
import json
import shutil
from datetime import date
from pathlib import Path

import openpyxl
import pytest
from rules.kit import Deal
from support import run_ncess
from two_users import ALICE, BOB, as_user

import ncess
from ncess.render.corrected import MOST_SENTENCES

AS_AT = "2026-03-31"
FIRST_RELEASE = Path(__file__).parents[1] / "release" / "format-1" / "store.db"


def outage(ref, day, until=None):
    span = f"from: {day} 17:30, until: {until or day} 21:30"
    return f"- {{type: UnavailabilityNotified, ref: {ref}, at: {day}, {span}, cause: Trip}}"


def correct(deal, name, fields="cause: Fire"):
    with as_user(BOB):
        deal.add(f"- {{amends: {name}, {fields}, reason: Private reason}}")


def corrected(report):
    return [(row["event"], row["version"]) for row in report.corrected]


def text_of(report):
    return " ".join(report.render().split())


@pytest.fixture
def deal(store, tmp_path, clock):
    with as_user(ALICE):
        deal = Deal(store, tmp_path, "C").sign(ref="TERMS")
        deal.add(outage("OUT-1", "2026-01-05"), outage("OUT-2", "2026-02-05"))
    clock.advance(days=1)
    return deal


def test_without_corrections_nothing_is_added(deal):
    report = deal.report("availability", AS_AT)
    assert "corrected" not in json.loads(report.to_json())
    assert "corrected" not in report.render() + report.render("html")


def test_a_report_lists_only_the_corrected_events_that_it_cites(deal):
    correct(deal, "OUT-1", "cause: Fire, actor: the.ceo")
    january = deal.report("availability", AS_AT, to="2026-01-31")
    (row,) = json.loads(january.to_json())["corrected"]
    assert row.pop("corrected_at").startswith("2028-01-04T09:00")
    assert row.pop("recorded_by").startswith(BOB)
    assert row == {
        "contract": "C",
        "event": "OUT-1",
        "version": 4,
        "on_behalf_of": "the.ceo",
        "reason": "Private reason",
        "supposed": False,
    }
    assert f"4 January 2028 by {BOB} on behalf of the.ceo" in text_of(january)
    assert not deal.report("availability", AS_AT, from_="2026-02-01").corrected


def test_a_chain_that_renames_its_event_respects_known_at_and_what_ifs(deal):
    correct(deal, "OUT-1", "cause: Fire, ref: OUT-1B")
    correct(deal, "OUT-1B", "cause: Flood")
    chain = [("OUT-1", 4), ("OUT-1", 5)]
    for known in (3, 4, 5):
        assert corrected(deal.report("availability", AS_AT, known_at=known)) == chain[: known - 3]
    assert corrected(deal.store.explain("C", "OUT-1B")) == chain
    assert corrected(deal.store.diff("C", since=3)) == chain
    what_if = [{"amends": "OUT-2", "cause": "Storm", "reason": "Suppose"}]
    supposed = deal.report("availability", AS_AT, what_if=what_if)
    last = supposed.corrected[-1]
    assert (last["event"], last["supposed"], last["recorded_by"]) == ("OUT-2", True, None)
    assert "OUT-2 was corrected only in the what-if" in text_of(supposed)


def test_all_contracts_keep_their_own_corrections_and_terms_are_always_cited(deal):
    other = Deal(deal.store, deal.folder, "D").sign(ref="TERMS", connection_points=["8001000002"])
    other.add(outage("OUT-1", "2026-02-05"))
    correct(deal, "OUT-1")
    correct(other, "TERMS", "availability_price: 164250")
    february = deal.store.report("availability", as_at=AS_AT, from_="2026-02-01")
    assert [(row["contract"], row["event"]) for row in february.corrected] == [("D", "TERMS")]
    assert "TERMS of D was corrected" in text_of(deal.store.status(as_at=AS_AT))
    assert corrected(other.report("payments", AS_AT, by="month")) == [("TERMS", 3)]


@pytest.mark.parametrize("days", [MOST_SENTENCES - 1, MOST_SENTENCES, MOST_SENTENCES + 1])
def test_many_corrections_take_few_sentences(deal, clock, days):
    names = [f"X-{day}" for day in range(1, 26)]
    deal.add(*(outage(name, date(2026, 3, day)) for day, name in enumerate(names, 1)))
    for day in range(days):
        clock.advance(days=1)
        deal.add(*(f"- {{amends: {name}, cause: Cause {day}, reason: R{day}}}" for name in names))
    report = deal.report("availability", AS_AT)
    assert len(report.corrected) == 25 * days
    assert text_of(report).count("and 21 more were corrected") == min(days, MOST_SENTENCES)
    assert ("earlier corrections" in text_of(report)) == (days > MOST_SENTENCES)


def test_an_explanation_says_who_recorded_it_and_which_dates_moved(deal):
    deal.add("- {type: TerminationNoticeIssued, ref: END, at: 2026-03-02, date: 2026-03-20}")
    correct(deal, "END", "date: 2026-03-25")
    correct(deal, "OUT-1", "until: 2026-01-25 21:30")
    tables = deal.store.explain("C", "OUT-1", as_at=AS_AT).tables
    steps = [(row["step"], row["recorded_by"].split()[0]) for row in tables["Who recorded it"]]
    assert steps == [("recorded", ALICE), ("corrected", BOB)]
    assert "gave AEMO a right to terminate" in text_of(deal.store.explain("C", "OUT-1"))
    move, *_grounds = deal.store.explain("C", "END").tables[
        "What its corrections did to termination"
    ]
    assert move["effect"].index("2026-03-21") < move["effect"].index("2026-03-26")


def test_a_correction_answers_for_a_right_that_arose_only_with_later_events(deal):
    correct(deal, "OUT-1", "until: 2026-01-09 21:30")
    assert "right to terminate" not in text_of(deal.store.explain("C", "OUT-1"))
    deal.add(outage("OUT-3", "2026-02-10", "2026-02-14"))
    assert "gave AEMO a right to terminate" in text_of(deal.store.explain("C", "OUT-1"))


def test_terms_that_later_events_need_are_explained_without_a_guess(deal):
    correct(deal, "TERMS", "msq_mw: 9")
    deal.add("- {type: MSQReduced, at: 2026-03-02, mw: 7, clause: 13.4}")
    assert "can't be worked out" in text_of(deal.store.explain("C", "TERMS"))


def test_an_old_record_is_only_in_the_name_of_its_actor(tmp_path, clock):
    with ncess.Store.open(shutil.copy(FIRST_RELEASE, tmp_path), clock=clock) as store:
        row = next(row for row in store.log().rows if row["replaces"])
        explanation = store.explain(row["contract"], row["name"])
    assert {row["recorded_by"] for row in explanation.corrected} == {None}
    assert f"in the name of {row['actor']}" in text_of(explanation)


def test_workbooks_and_pages_of_a_pack_say_so(deal, tmp_path):
    correct(deal, "OUT-1", "until: 2026-01-25 21:30, actor: <b>ceo")
    deal.report("availability", AS_AT).save(tmp_path / "report.xlsx")
    deal.store.pack("C", tmp_path / "pack", as_at=AS_AT)
    for path in (tmp_path / "report.xlsx", tmp_path / "pack" / "workbook.xlsx"):
        _headings, row = openpyxl.load_workbook(io.BytesIO(path.read_bytes()))[
            "Corrected events"
        ].values
        assert (row[1], row[5]) == ("OUT-1", "<b>ceo")
    pages = {path.stem: path.read_text("utf-8") for path in (tmp_path / "pack").rglob("*.html")}
    assert "(corrected)" in pages["availability"]
    for page in (pages["availability"], deal.report("availability", AS_AT).render("html")):
        assert BOB in page.partition("Corrected events")[2]
    (event_page,) = (page for page in pages.values() if "Last corrected" in page)
    for words in (f"by {ALICE}", "on behalf of &lt;b&gt;ceo", "gave AEMO a right to terminate"):
        assert words in event_page


def test_csv_keeps_its_columns_and_says_so_on_standard_error(deal, tmp_path):
    columns = deal.report("availability", AS_AT).columns
    correct(deal, "OUT-1")
    arguments = ("report", "availability", "C", "--as-at", AS_AT, "--format", "csv")
    result = run_ncess(*arguments, store=tmp_path / "store.db")
    assert result.stdout.splitlines()[0] == ",".join(columns)
    assert "OUT-1 was corrected" in result.stderr


def test_a_letter_gives_the_date_but_only_its_drafter_is_told_who(deal):
    deal.add("- {type: InvoiceIssued, ref: OCT, at: 2025-12-08, month: 2025-10, amount: 6200}")
    correct(deal, "OCT", "amount: 62000")
    correct(deal, "OUT-1")
    document = deal.store.draft("C", "OCT")
    letter = document.render().decode()
    assert "corrected our record of OCT on 4 January 2028" in letter
    assert not any(secret in letter for secret in (BOB, "Private reason", "OUT-1"))
    assert any(BOB in warning for warning in document.warnings)
