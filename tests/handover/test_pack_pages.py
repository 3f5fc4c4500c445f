"""A pack's linked pages, and the portfolio's."""

from urllib.parse import unquote

import openpyxl
import pytest
from handover import kit
from handover.reader import Read
from store.kit import edit
from support import TERMS, Clock, run_ncess

import ncess
from ncess.pack import pages


def read(path):
    return Read(path.read_text(encoding="utf-8"))


def reached(front):
    """Every file that links lead to from a page. Each must be there."""
    found, waiting = {front}, [front]
    while waiting:
        for address in read(page := waiting.pop()).addresses:
            target = (page.parent / unquote(address)).resolve()
            assert target.is_file(), (page, address)
            if target not in found and target.suffix == ".html":
                waiting.append(target)
            found.add(target)
    return found


@pytest.mark.parametrize("name", ["PEAK", "IRR", "BESS", "SIGNED", "RUNNING", "GEN", "DSP"])
def test_every_link_leads_to_a_file_and_every_page_is_reached(packs, name):
    assert reached(packs[name] / "index.html") >= {*(packs[name] / "pages").iterdir()}


def test_no_page_has_a_script_or_a_form(packs):
    for path in packs["PEAK"].rglob("*.html"):
        assert not read(path).tags.keys() & {"script", "form", "img"}, path


def test_every_month_and_activation_has_its_working(packs, stocked):
    folder = packs["PEAK"] / "pages"
    for row in stocked.report("invoices", "PEAK").rows:
        assert f"earns ${row['entitled']:,}" in read(folder / f"why-{row['month']}.html").text
    for row in stocked.log("PEAK").rows:
        if row["type"] == "ActivationNoticeIssued":
            assert "is paid for, which earns" in read(folder / f"event-{row['version']}.html").text


def test_an_assumed_pack_says_so_on_every_page(packs):
    assert all(read(p).text.startswith("WHAT-IF") for p in packs["ASSUMED"].rglob("*.html"))
    assert "price-divisor=all-intervals" in (packs["ASSUMED"] / "what-if.txt").read_text()
    about = openpyxl.load_workbook(packs["ASSUMED"] / "workbook.xlsx")["About"]
    assert "price-divisor=all-intervals" in dict(about.values)["notice"]
    assert "WHAT-IF" not in read(packs["PEAK"] / "index.html").text
    assert not (packs["PEAK"] / "what-if.txt").exists()


def test_a_pack_as_at_a_past_day_keeps_later_events_apart(packs):
    history, later = (read(packs["RUNNING"] / "pages" / f"{n}.html") for n in ("history", "later"))
    assert ("CAPPED" in history.text, "NO-DATA" in history.text) == (True, False)
    assert ("CAPPED" in later.text, "NO-DATA" in later.text) == (False, True)


def test_the_reasons_for_a_termination_and_an_offset_are_there(packs):
    front = read(packs["PEAK"] / "index.html")
    assert "poor availability" in read(packs["PEAK"] / front.link("Why it was terminated")).text
    assert "taken off the availability price" in read(packs["BESS"] / "pages/event-3.html").text


def test_past_the_limits_a_name_is_plain_text_and_no_link_breaks(stocked, tmp_path, monkeypatch):
    for limit in ("EVENTS_WITH_A_PAGE", "DAYS_WITH_A_PAGE", "EVENTS_EXPLAINED"):
        monkeypatch.setattr(pages, limit, 2)
    names = [path.name for path in reached(stocked.pack("PEAK", tmp_path))]
    assert sum(name.startswith("event-") for name in names) == 3  # with the opening event
    assert sum(name.startswith("why-2025") and name.count("-") == 3 for name in names) == 2


def test_a_pack_carries_attachments_and_none_that_a_browser_would_run(store, tmp_path):
    for name in ("a notice #1.pdf", "page.html"):
        (tmp_path / name).write_text(name)
    files = [str(tmp_path / "a notice #1.pdf"), str(tmp_path / "page.html")]
    store.append([TERMS | {"attachments": files}], contract="C")
    found = reached(store.pack("C", tmp_path / "pack", as_at="2025-07-01"))
    carried = {path.read_text(): path.suffix for path in found if path.parent.name == "attachments"}
    assert carried == {"a notice #1.pdf": ".pdf", "page.html": ".bin"}


def test_the_portfolio_leads_to_a_pack_for_each_contract(store, tmp_path):
    for name in ("C", "../CON", "BROKEN"):
        store.append([TERMS, kit.notice("A", "2025-10-01 17:30", 1, "1")], contract=name)
    edit(tmp_path / "store.db", "BROKEN", 1)
    folder = tmp_path / "packs"
    for _ in range(2):  # the second takes the place of the first
        done = run_ncess(
            "pack", "-o", folder, "--as-at", "2025-10-03", store=tmp_path / "store.db", status=1
        )
        assert "There is no pack of BROKEN" in done.stderr
    fronts = [path for path in reached(folder / "index.html") if path.name == "index.html"]
    assert sorted(path.parent.parent == folder for path in fronts) == [False, True, True]
    assert read(folder / "pack-C" / "index.html").link("Portfolio") == "../index.html"
    assert "can't speak for BROKEN" in read(folder / "index.html").text


def test_the_front_page_leads_to_a_forfeitures_sum(store, tmp_path):
    terms = TERMS | {"msq_mw": "8", "security": "420480", "conditions": {"CP5": "2025-09-30"}}
    cut = {"type": "MSQReduced", "at": "2025-10-03 11:00", "mw": "6", "clause": "3.7"}
    store.append([terms, cut], contract="C")
    front = store.pack("C", tmp_path / "pack", as_at="2025-10-31")
    working = read(front.parent / read(front).link("Why Security was forfeited")).text
    assert "$420,480.00 × 2 ÷ 8 = $105,120.00" in working


def test_the_front_page_leads_to_the_dates_that_force_majeure_moved(store, tmp_path):
    registered = {"form": "reliability-spec", "equipment": "registered", "force_majeure": "true"}
    terms = kit.terms("activation_price", **registered)
    delay = {"at": "2025-08-20", "from": "2025-08-01", "until": "2025-08-10"}
    store.append([terms, {"type": "ForceMajeureAccepted", **delay}], contract="C")
    front = store.pack("C", tmp_path / "pack", as_at="2025-10-31")
    working = read(front.parent / read(front).link("The dates that force majeure moved")).text
    assert "The End Date moves from 2027-10-01 to 2027-10-11." in working


def test_each_site_has_a_page_of_its_own_whatever_its_name(store, tmp_path):
    points = ["abc", "ABC", "A B", "A-B", "2025-10-20:x", "a/b"]
    store.append([TERMS | {"connection_points": points}], contract="C")
    found = reached(store.pack("C", tmp_path / "pack", as_at="2025-10-02"))
    assert len({str(path).lower() for path in found}) == len(found)  # as Windows has them
    linked = {text: to for page in found if page.suffix == ".html" for to, text in read(page).links}
    for point in points:
        page = tmp_path / "pack/pages" / linked[point].rpartition("/")[2]
        assert f"The site {point}" in read(page).text


def test_a_pack_made_by_a_clock_behind_the_store_says_so_unless_its_time_was_given(store, tmp_path):
    store.append([TERMS], contract="C")
    behind = Clock()
    behind.advance(days=-820)
    with ncess.Store.open(tmp_path / "store.db", clock=behind) as ahead:
        ahead.pack(None, tmp_path / "doubtful")
        fronts = [
            each.pack("C", tmp_path / str(number), as_at="2025-10-03").read_bytes()
            for number, each in enumerate((store, ahead))
        ]
    for path in (tmp_path / "doubtful").rglob("*.html"):
        assert "two clocks is wrong" in read(path).text, path
    assert fronts[0] == fronts[1]


def test_the_portfolio_keeps_its_notices_in_a_pack_and_as_a_file(store, tmp_path):
    store.append([TERMS], contract="C")
    kit.generation(store, tmp_path)
    store.status(as_at="2025-12-02").save(alone := tmp_path / "portfolio.html")
    front = store.pack(None, tmp_path / "packs", as_at="2025-12-02")
    for path in (alone, front):
        assert "totalled for each market and direction" in read(path).text
        assert ("run “ncess serve”" in read(path).text) == (path == alone)


def test_the_page_on_checking_names_both_digests(packs):
    texts = (page.read_text(encoding="utf-8") for page in packs["DSP"].rglob("*.html"))
    checking = [text for text in texts if "python check_events.py" in text]
    assert checking and all("SHA-256. If it is the one" in text for text in checking)
