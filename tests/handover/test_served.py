"""What `ncess serve` answers."""

import csv
import io
import json
import re
import socket
import zipfile
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from functools import partial
from urllib.parse import quote, urlencode
from urllib.request import urlopen

import pytest
from eventsourcing.persistence import OperationalError
from handover import kit
from handover.reader import Reader, serving
from store.kit import edit, tamper
from support import CONTRACT_REPORTS, TERMS, Clock, events, run_ncess

import ncess
from ncess.pages import reports
from ncess.render import render
from ncess.store.database import Database
from ncess.store.memory import ONE_CONTRACT, Memory
from ncess.web import journals
from ncess.web.app import _stream_under_lock

PEAK = "/contracts/PEAK"
OUTAGE = {
    "type": "UnavailabilityNotified",
    "at": "2025-10-05",
    "from": "2025-10-06",
    "until": "2025-10-07",
}


@pytest.fixture(scope="module")
def reader(stocked):
    return Reader(stocked)


@pytest.fixture
def own(store):
    """A reader of a store that the test may change."""
    store.append([TERMS], contract="C")
    return Reader(store)


def supposing(*supposed):
    return urlencode({"what_if": json.dumps(supposed)})


@pytest.mark.parametrize("name", ["PEAK", "MIN", "BESS", "IRR", "PENDING", "GEN", "DSP"])
def test_every_link_of_a_contract_leads_somewhere(reader, name):
    elsewhere = rf"^(?!/contracts/{name}\b|/static)|xlsx|assume|/pack|/reports/.*\.|table="
    found = [*reader.crawl(f"/contracts/{name}", elsewhere)]
    for part in ("/reports/deadlines", "/events/", "/history", "/terms", "/what-if"):
        assert any(part in each for each in found), part


def test_every_link_of_the_portfolio_leads_somewhere(store, own):
    store.append([OUTAGE | {"until": "2025-10-20"}], contract="C")
    found = {*own.crawl("/?as_at=2025-11-17", r"xlsx|csv|json|/C/(?!explain/a|events/)")}
    wanted = "/reports/roster", "/contracts/C", "/contracts/C/explain/availability"
    assert {f"{each}?as_at=2025-11-17" for each in wanted} <= found


@pytest.mark.parametrize("name", CONTRACT_REPORTS)
def test_each_figure_of_a_report_is_the_commands(reader, stocked, name):
    report = stocked.report(name, "PEAK", as_at="2025-11-20")
    address = f"{PEAK}/reports/{name}{{}}?as_at=2025-11-20"
    for format in ("json", "csv"):
        assert reader.get(address.format(f".{format}")).data == render(report, format)
    display = report._display
    rows = display.rows(report.rows) if display.reshape else report.rows
    shown = [*rows[: reports.ROWS_ON_A_PAGE], *([] if display.sentences else [report.summary])]
    figures = {f"{v:f}" for row in shown for v in row.values() if isinstance(v, Decimal) and v}
    page = reader.open(address.format(""))
    assert report.head in page.text
    assert figures <= {*page.figures}


def test_a_dollar_leads_to_its_meter_reading(reader, stocked):
    total = stocked.report("payments", "PEAK").summary["total"]
    reader.open("/")
    for step in ("PEAK", f"${total:,}", "2025-10-01", "INV", "What 2025-10 earned", "CAPPED"):
        reader.follow(step)
    assert "Step 2: readings" in reader.page.text
    assert "-4.75" in reader.page.figures  # 9.5 MW for half an hour
    reader.follow("Readings")
    assert "8001000001 2025-10-20 18:00 30 -4,750" in reader.page.text
    assert "The site 8001000001" in reader.follow("8001000001").text


def test_a_ground_lists_its_intervals(reader):
    reader.open(f"{PEAK}?as_at=2025-11-20")
    text = reader.follow("Yes").text
    assert "2025-11-10 19:00 2025-11-16 21:30 53 notified outage" in text.partition("behind it")[2]
    assert "It would have earned" in reader.follow("2025-11-10 19:00").text


def test_the_portfolio_says_what_is_overdue_when_and_whose(reader, stocked):
    late = [row for row in stocked.report("attention", "PEAK").rows if row["kind"] == "overdue"]
    assert late[0]["what"].startswith("AEMO had to return the Security by ")
    assert late[0]["what"] in reader.open("/").text
    assert "Attention" in reader.follow("The attention report has the whole list.").text


def test_terms_have_units_and_no_codes(reader):
    text = reader.open(f"{PEAK}/terms").text
    assert "Maximum Service Quantity 5 MW" in text
    assert "Availability price $131,477.77 Per MW per year" in text
    assert "A baseline's error is divided by its mean." in text
    assert not re.search("msq_mw|rrmse-denominator", text + reader.open(f"{PEAK}/history").text)


def test_an_assumption_is_said_on_every_page_and_can_be_left(reader):
    reader.open(f"{PEAK}/terms")
    assert reader.follow("every interval, day and night").text.startswith("WHAT-IF:")
    assert reader.follow("Invoices").text.startswith("WHAT-IF:")
    assert "what-if" in reader.download("CSV").headers["Content-Disposition"]
    assert "WHAT-IF" not in reader.follow("Back to the record").text


def test_what_no_longer_counts_is_marked(store, own):
    history = events("""
    - {type: InvoiceIssued, ref: INV, at: 2025-12-01, month: 2025-10, amount: 100}
    - {type: InvoiceRevised, ref: REV, at: 2025-12-20, invoice: INV, amount: 200}
    - {type: CommunicationLost, ref: COM, at: 2025-10-09, from: 2025-10-09, until: 2025-10-09}
    - {type: CommunicationLost, corrects: COM, reason: Typo, from: 2025-10-09, until: 2025-10-11}
    - {type: NoteAdded, ref: NOTE, at: 2025-10-10, description: Wrong contract}
    - {type: EventRetracted, target: NOTE, reason: Not ours}
    """)
    store.append(history, contract="C")
    assert "INV (superseded)" in own.open("/contracts/C/explain/2025-10").text
    assert "Superseded." in own.follow("INV").text
    assert "Until 2025-10-09 2025-10-11 Typo" in own.open("/contracts/C/events/COM").text
    assert (
        "Retracted. It counts for nothing. The reason given: Not ours"
        in own.open("/contracts/C/events/NOTE").text
    )

    earlier = own.open("/contracts/C/history?as_at=2025-12-10").text
    assert "REV" not in earlier and "superseded" not in earlier
    assert "1 event dated after the as-at" in earlier
    own.follow("See them.")
    assert "Still to come." in own.follow("REV").text


def test_a_revision_says_which_reading_changed_and_what_it_moved(store, own, tmp_path):
    store.append([kit.notice("AN", "2025-10-20 18:00", 0.5, "5")], contract="C")
    for mw in (7, 11):
        kit.meter(
            store,
            tmp_path,
            "C",
            "8001000001",
            "2025-10-01",
            21,
            12,
            {"2025-10-20 18:00": [mw]},
            noise=0,
        )
    page = own.open("/contracts/C/events/v4")
    assert {"-3500", "-5500"} <= {*page.figures}
    assert "The day, 2025-10-20" in page.text
    change = store.diff("C", "v3").summary["total_change"]
    assert (
        f"Payments -${-change:,}" in own.follow("Every figure that moved when it was recorded").text
    )


def test_money_keeps_two_places_beside_quantities(reader, stocked):
    text = reader.open(f"{PEAK}/compare?since=v5").text
    assert re.search(r"Metered MWh - -\d\.\d{3} ", text)
    assert not re.search(r"\$[\d,]+\.\d{3}", text.partition("Recorded since")[0])


def test_a_what_if_is_priced_as_the_command_prices_it_and_gives_its_file(store, own, tmp_path):
    typed = {"type": OUTAGE["type"]} | {f"event.{k}": v for k, v in OUTAGE.items() if k != "type"}
    assert "Payments -$4,000.00" in own.open(f"/contracts/C/what-if?{urlencode(typed)}").text
    assert own.download("JSON").data == render(store.diff("C", what_if=[OUTAGE]), "json")
    (tmp_path / "events.yaml").write_bytes(own.download("Download the event file").data)
    assert "WHAT-IF" in own.follow("See the contract with it").text
    assert store.log("C").version == 1
    store.append_files(tmp_path / "events.yaml")
    assert store.diff("C", "v1").summary["total_change"] == -4000


def test_a_what_if_that_an_append_would_refuse_comes_back_to_be_mended(own):
    typed = {"type": OUTAGE["type"], "event.at": "2025-10-05", "event.from": "the 6th"}
    answer = own.get(f"/contracts/C/what-if?{urlencode(typed)}", 400)
    assert 'value="the 6th"' in answer.text
    assert 'id="event.from-fault"' in answer.text


@pytest.mark.parametrize("field", ["points", "Points", "attachments"])
def test_a_what_if_opens_no_file(reader, tmp_path, field):
    (curve := tmp_path / "curve.csv").write_text("temperature_c,mw\n0,151\n41,110\n45,106\n")
    event = {
        "type": "TemperatureCurveAccepted",
        "at": "2026-01-01",
        "points": "{0: 151, 41: 110, 45: 106}",
    }
    reader.get(f"/contracts/GEN?{supposing(event)}")
    reader.get(f"/contracts/GEN?{supposing(event | {field: str(curve)})}", 400)


@pytest.mark.parametrize(
    ("address", "status", "said"),
    [
        ("/contracts/PEEK", 404, "Did you mean PEAK?"),
        ("/contracts/%00", 404, "no contract"),
        (f"{PEAK}?as_at=2025-02-30", 400, "As at"),
        (f"{PEAK}?as_at=2020-01-01", 400, "opens at 2025-06-02"),
        (f"{PEAK}?known_at=v999", 404, "Give one from v1"),
        ("/?known_at=v1", 400, "A version belongs to one contract"),
        (f"{PEAK}?assume=x", 400, "interpretation"),
        (f"{PEAK}?what_if=[[", 400, "can't be read"),
        (f"{PEAK}?what_if={'1' * 6001}", 400, "6,000 characters"),
        (f"{PEAK}/reports/paymnets", 404, "Did you mean payments?"),
        (f"{PEAK}/reports/payments?page=2", 404, "Its last is page 1"),
        (f"{PEAK}/reports/payments.pdf", 404, "Use csv"),
        (f"{PEAK}/reports/sample?size=many", 400, "Size"),
        (f"{PEAK}/events/CAPED", 404, "Did you mean CAPPED?"),
        (f"{PEAK}/explain/2025-11?as_at=2025-10-15", 400, "no day in 2025-11"),
        (f"{PEAK}/explain/0000-01", 400, "no month 0000-01"),
        (f"{PEAK}/explain/9999-12", 400, "9999-12"),
        (f"{PEAK}/terms.csv?table=99", 404, "nothing to download"),
        (f"{PEAK}/file/x", 404, "no such page"),
        ("/portfolio/sample", 404, "no such page"),
        ("/a/b/c", 404, "no page at this address"),
    ],
    ids=lambda value: str(value)[:50],
)
def test_a_wrong_address_gets_a_helpful_page(reader, address, status, said):
    text = reader.open(address, status).text
    assert said in text
    assert "--as-at" not in text and "`ncess" not in text
    assert "Portfolio" in reader.follow("Every contract, as it stands now").text


ODD_VALUES = [
    *("0000-01", "0001-01-01", "9999-12-31", "2999-12-31T23:59-12:00", "week 0001-01-01"),
    *("v0", "v²", "²", "-1", "9" * 5000, "1e999", "nan", "1/0", "\0", "😀", "a=b=c", "[{}]"),
]


@pytest.mark.parametrize("name", ["PEAK", "GEN"])
def test_no_odd_name_or_option_is_taken_for_a_fault_in_ncess(reader, name):
    options = {
        "reports/payments.csv": ("as_at", "known_at", "assume", "what_if", "from", "to", "by"),
        "reports/readings.json": ("point", "from"),
        "reports/sample": ("size", "seed", "page"),
        "history.csv": ("table",),
        "compare": ("since",),
        "what-if": ("type", "event.at"),
    }
    for value in map(partial(quote, safe=""), ODD_VALUES):
        routes = [f"{kind}/{value}" for kind in ("explain", "events", "documents", "attachments")]
        routes += [f"{page}?{key}={value}" for page, keys in options.items() for key in keys]
        for route in routes:
            answer = reader.client.get(f"/contracts/{name}/{route}", buffered=True)
            assert answer.status_code in (200, 400, 404), route[:100]


def test_a_program_is_refused_in_json(reader):
    (fault,) = reader.get("/contracts/PEEK/overview.json", 404).json["faults"]
    assert fault["remedy"] == "Did you mean PEAK?"


@pytest.mark.parametrize("name", ["A/B", "..", "x.json", "50% ~2f?#", "Ünï \\"])
def test_any_name_has_an_address(store, name):
    store.append([TERMS | {"ref": name}], contract=name)
    reader = Reader(store)
    reader.open("/")
    reader.follow(name)
    reader.follow("Terms")
    assert f"Contract executed: {name}" in reader.follow(f"See {name}.").text


def test_every_table_downloads(reader):
    reader.open(f"{PEAK}/explain/2025-10")
    tables = [each for each in reader.page.addresses if "table=" in each and ".csv" in each]
    assert len(tables) == reader.page.tags["table"] - 1  # but for the citations, on paper
    days = csv.DictReader(
        io.StringIO(reader.get(f"{PEAK}/explain/{tables[-1].rpartition('/')[2]}").text)
    )
    assert f"{sum(Decimal(row['total']) for row in days)}" in reader.page.figures


def test_a_long_table_is_in_pages(reader, stocked, monkeypatch):
    monkeypatch.setattr(reports, "ROWS_ON_A_PAGE", 4)
    count = stocked.log("PEAK").version
    assert f"Rows 1 to 4 of {count}" in reader.open(f"{PEAK}/history").text
    assert f"Rows 5 to 8 of {count}" in reader.follow("Next").text
    assert f" to {count} of {count}" in reader.follow("Last").text


def test_the_pack_that_downloads_is_the_commands(reader, stocked, tmp_path):
    folder = stocked.pack("DSP", tmp_path, as_at="2025-12-01").parent
    archive = zipfile.ZipFile(io.BytesIO(reader.get("/contracts/DSP/pack?as_at=2025-12-01").data))
    assert archive.read("manifest.sha256") == (folder / "manifest.sha256").read_bytes()


def test_an_event_leads_to_its_document(reader, stocked):
    reader.open(f"{PEAK}/events/CAPPED")
    assert reader.download("Its document").data == stocked.draft("PEAK", "CAPPED").render("html")
    assert reader.download("Its document, for Word").data.startswith(b"PK")


def test_an_attachment_is_only_ever_a_download(store, own, tmp_path):
    (page := tmp_path / "notice.html").write_text("<script>ran = 1</script>")
    store.append([OUTAGE | {"attachments": [str(page)]}], contract="C")
    own.open("/contracts/C/events/v2")
    answer = own.download("notice.html")
    assert (answer.data, answer.mimetype) == (page.read_bytes(), "application/octet-stream")
    assert answer.headers["Content-Disposition"].startswith("attachment")
    assert answer.headers["X-Content-Type-Options"] == "nosniff"
    own.get(f"/contracts/C/attachments/{quote('notice~2ehtml')}?known_at=v1", 404)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("127.0.0.1:8642", 200),
        ("LOCALHOST", 200),
        ("ncess.example", 200),
        ("other.example", 421),
        ("localhost.other.example:8642", 421),
    ],
)
def test_it_answers_only_to_its_own_names(stocked, host, status):
    client = Reader(stocked, ["ncess.example"]).client
    assert client.get("/contracts/DSP", headers={"Host": host}).status_code == status


def test_it_takes_nothing_but_questions_and_allows_no_inline_code(reader):
    assert reader.client.post(PEAK).status_code == 403
    policy = reader.get(PEAK).headers["Content-Security-Policy"]
    assert "default-src 'none'" in policy
    assert "unsafe" not in policy


def test_a_damaged_contract_leaves_the_others_standing(store, own, tmp_path):
    store.append([TERMS | {"connection_points": []}], contract="D")
    own.get("/contracts/C")
    edit(tmp_path / "store.db", "C", 1)
    assert "v1 was edited" in own.open("/contracts/C", 500).text
    assert "can't speak for C" in own.open("/").text
    assert "May AEMO terminate?" in own.follow("D").text


def test_readers_at_once_get_what_each_would_get_alone(stocked, monkeypatch):
    monkeypatch.setattr(journals, "Memory", lambda: Memory(ONE_CONTRACT))
    app = Reader(stocked).client.application
    asked = [(name, f"2025-10-{day}") for day in range(19, 27) for name in ("PEAK", "MIN")]

    def ask(question):
        return (
            app.test_client()
            .get("/contracts/{}/reports/payments.json?as_at={}".format(*question))
            .data
        )

    with ThreadPoolExecutor(8) as readers:
        answers = [*readers.map(ask, asked)]
    assert answers == [render(stocked.report("payments", c, as_at=day), "json") for c, day in asked]


def test_an_append_from_the_command_line_shows_on_the_next_load(store, own, tmp_path):
    (file := tmp_path / "outage.json").write_text(json.dumps([OUTAGE | {"contract": "C"}]))
    with serving(location := tmp_path / "store.db") as address:

        def version():
            with urlopen(f"{address}contracts/C/overview.json") as answer:
                return json.load(answer)["version"]

        assert address.startswith("http://127.0.0.1:")
        assert version() == 1
        run_ncess("append", file, store=location)
        assert version() == 2


def test_a_port_that_is_taken_is_refused(store):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(ncess.Refusal, match="Give another"),
    ):
        store.serve(port=taken.getsockname()[1], ready=pytest.fail)


@pytest.mark.parametrize("name", ["PEAK", "IRR"])
def test_an_assumption_is_not_answered_from_another_readers_work(reader, stocked, name):
    for row in stocked.report("sensitivity", name).rows:
        address = f"/contracts/{name}/reports/{{}}.json?as_at=2026-06-30"
        assume = {row["name"]: row["choice"]}
        for report in ("delivery", "baselines"):
            reader.get(address.format(report))
            found = reader.get(f"{address.format(report)}&assume={row['name']}={row['choice']}")
            assert (
                found.text
                == stocked.report(report, name, as_at="2026-06-30", assume=assume).to_json()
            )


@pytest.mark.parametrize(
    "damage",
    [
        "topic = NULL",
        "topic = 'ContractExecutad.v1'",
        "state = NULL",
        "state = replace(CAST(state AS text), '8001000077', '8001000076')",
    ],
)
def test_a_check_against_a_damaged_contract_says_that_it_was_not_made(store, own, tmp_path, damage):
    store.append([TERMS | {"connection_points": ["8001000077"]}], contract="D")
    added = {"type": "ConnectionPointsChanged", "at": "2025-10-05", "add": ["8001000077"]}
    store.append([added], contract="C")
    tamper(tmp_path / "store.db", f"UPDATE stored_events SET {damage} WHERE originator_id = 'D'")
    with ncess.Store.open(tmp_path / "store.db", clock=Clock()) as damaged:
        assert "weren't checked" in Reader(damaged).open("/contracts/C/reports/findings").text


def test_every_page_warns_while_the_store_is_ahead_of_the_clock(own, tmp_path):
    behind = Clock()
    behind.advance(days=-400)
    with ncess.Store.open(tmp_path / "store.db", clock=behind) as ahead:
        for address in ("/", "/contracts/C", "/contracts/C/terms"):
            assert "two clocks is wrong" in Reader(ahead).open(address).text
            assert "two clocks is wrong" not in own.open(address).text


def test_a_store_that_cannot_give_the_time_gets_a_helpful_page(store, tmp_path, monkeypatch):
    def unreachable(_):
        raise OperationalError("the server has gone")

    with ncess.Store.open(tmp_path / "store.db") as failing:
        monkeypatch.setattr(Database, "now", unreachable)
        assert "the server has gone" in Reader(failing).open("/", 503).text


def test_a_long_download_takes_its_turn_with_other_readers(store):
    journal = store._journal
    is_locked = journal.memory.lock_for("C")._is_owned
    made = (b"in turn" if is_locked() else b"out of turn" for _ in range(2))
    pieces = _stream_under_lock(made, "C", journal.workings(journal.find("C")), journal)
    sent = [(piece, is_locked()) for piece in pieces]
    assert sent == [(b"in turn", False)] * 2


@pytest.mark.parametrize("address", ["/", "/reports/payments", "/portfolio.json"])
def test_a_what_if_on_every_contract_is_refused_and_not_ignored(own, address):
    assert "belongs to one contract" in own.get(f"{address}?{supposing(OUTAGE)}", 400).text


def test_the_portfolio_narrows_to_a_form_and_its_totals_lead_to_the_same_contracts(reader, stocked):
    page = reader.open("/?as_at=2025-12-10")
    assert "totalled for each market and direction" in page.text and page.tags["select"]
    narrowed = stocked.status(form="interim-reserve", as_at="2025-12-10")
    spent = f"${narrowed.summary['spend_to_date']:,}"
    reader.open("/?as_at=2025-12-10&form=interim-reserve")
    assert f"Total {spent}" in reader.follow(spent).text


@pytest.mark.parametrize("start", ["/contracts/C", ""])
@pytest.mark.parametrize(
    ("by", "first", "title"),
    [
        ("month", "2025-11-01", "November 2025"),  # of only three days
        ("week", "2025-11-02", "The week of 2 November 2025"),
        ("day", "2025-11-03", "Monday 3 November 2025"),
    ],
)
def test_a_row_of_payments_leads_to_the_working_of_its_own_period(own, start, by, first, title):
    own.open(f"{start}/reports/payments?by={by}&as_at=2025-11-03")
    assert own.follow(first).text.startswith(title)


def test_an_invoice_among_every_contracts_leads_to_its_month(own):
    own.open("/reports/invoices?as_at=2025-11-03")
    assert own.follow("2025-10").text.startswith("October 2025 · C")


def test_a_termination_leads_to_the_intervals_behind_its_ground(reader):
    reader.open(PEAK)
    assert "Ground poor availability" in reader.follow("Why it was terminated").text
    assert "The intervals behind it" in reader.follow("The ground of poor availability").text


@pytest.mark.parametrize("page", ["", "/what-if"])
def test_a_supposed_event_that_does_not_count_yet_is_warned_of(own, page):
    text = own.open(f"/contracts/C{page}?as_at=2025-10-02&{supposing(OUTAGE)}").text
    assert "leaves out 1 event of the what-if, dated later. Give “As at”" in text


def test_a_change_that_awaits_meter_data_says_so(store, own):
    assert "not final" not in own.open(f"/contracts/C/what-if?{supposing(OUTAGE)}").text
    store.append([kit.notice("A", "2025-10-20 17:30", 1, "1")], contract="C")
    for page in ("compare?since=v1", f"what-if?{supposing(OUTAGE)}"):
        assert "Without GST, and not final" in own.open(f"/contracts/C/{page}").text


def test_a_right_that_ends_is_not_called_due(store):
    paid = events("""
    - {type: ProgressReportProvided, at: 2025-09-01}
    - {type: InvoiceIssued, ref: INV, at: 2025-11-03, month: 2025-10, amount: 100}
    - {type: PaymentMade, at: 2025-11-04, invoice: INV, amount: 100}
    """)
    short = TERMS | {"end_date": "2025-10-12", "final_cp_date": "2025-10-01"}
    store.append([short, *paid], contract="C")
    ends = store.status("C", as_at="2025-11-05").summary["next_due"]
    for address in ("/", "/contracts/C"):
        text = Reader(store).open(f"{address}?as_at=2025-11-05").text
        assert f"Right ends {ends}" in text and "Due next" not in text


@pytest.mark.parametrize(
    "page",
    [
        "PEAK/reports/tests",
        "PEAK/reports/delivery",
        "PEAK/reports/termination",
        "PEAK/reports/payments?as_at=2025-10-10&to=2025-10-31",
        "PEAK/explain/8001000001",
        "GEN/reports/required-levels?as_at=2026-03-04",
    ],
)
def test_a_page_has_no_flag_or_command_and_no_quantity_to_six_places(reader, page):
    assert not re.findall(r"--[a-z]+|`ncess|\d\.\d{6}", reader.open(f"/contracts/{page}").text)


def test_a_ground_that_a_reduction_answered_is_not_drawn_as_still_standing(store, own):
    store.append([OUTAGE], contract="C")
    address = "/contracts/C/explain/availability?as_at=2026-03-01"
    assert "(may still be relied on)" in own.open(address).text
    cut = "- {type: MSQReduced, ref: CUT, at: 2025-10-09, from: 2025-10-20, mw: 4, clause: 13.4}"
    store.append(events(cut), contract="C")
    text = own.open(address).text
    assert "(answered by CUT)" in text and "may still be relied on" not in text
    text = own.open("/contracts/C/reports/termination?as_at=2026-03-01").text
    assert "answered by CUT" in text and "may still be relied on" not in text
    assert store.report("termination", "C", as_at="2026-03-01").rows[0]["standing"] == "passed"
