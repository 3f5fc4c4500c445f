"""The pages, in Chromium: from a pack's folder, and from the command's own server."""

import csv
import re
import shutil
import webbrowser
from queue import Queue
from urllib.parse import quote

import pytest
from handover.kit import HOSTILE, HOSTILE_REF
from handover.reader import serving

from ncess.cli.browser import opened_in_browser

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium isn't installed")

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"
UNFOLD = "document.querySelectorAll('details').forEach(each => each.open = true)"
# Anything that sticks out of the page, unless it is in a table that scrolls by itself.
STICKING_OUT = """() => [...document.body.querySelectorAll('*:not(.scroll *, defs *)')]
    .filter(each => { const box = each.getBoundingClientRect();
                      return box.left < -0.5 || box.right > innerWidth + 0.5 })
    .map(each => each.outerHTML.slice(0, 120))"""
OVERFLOWING = """selector => [...document.querySelectorAll(selector)]
    .filter(each => each.scrollWidth > each.clientWidth + 1)
    .map(each => each.innerText.slice(0, 80))"""
BROKEN_FIGURES = """() => [...document.querySelectorAll('data, .whole, .figure a')]
    .filter(each => each.getClientRects().length > 1).map(each => each.innerText)"""
WIDER_THAN_ARIAL = """() => {
    const pen = document.createElement('canvas').getContext('2d');
    pen.font = '1000px Arial, sans-serif';
    return pen.measureText('0').width > 560 }"""  # Arial's is 556
SERVED = (
    "?as_at=2025-11-17",
    "reports/deadlines?as_at=2025-11-17",
    *(f"contracts/{name}" for name in ("PEAK", "MIN", "BESS", "IRR", "PENDING", "GEN", "DSP")),
    *(
        f"contracts/PEAK/{page}"
        for page in (
            *("reports/payments?by=month", "reports/invoices", "reports/delivery", "history"),
            *("explain/2025-10", "explain/availability", "events/CAPPED", "terms", "record"),
            *("compare?since=v5", "what-if?type=ActivationNoticeIssued"),
            "reports/termination?assume=early-window=full",
        )
    ),
    "contracts/GEN/events/T-1",
)


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture(scope="module")
def server(stocked, place):
    with serving(place / "stocked.db") as address:
        yield address


@pytest.fixture
def tab(browser, server):
    """A test fails if its pages log anything, or ask for anything from elsewhere."""
    page, noises = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: noises.append(message.text))
    page.on("pageerror", noises.append)
    page.on(
        "request", lambda asked: asked.url.startswith((server, "file:")) or noises.append(asked.url)
    )
    yield page
    page.close()
    assert not noises


@pytest.fixture(scope="module")
def pages(stocked, packs, place, server):
    """One of every kind."""
    stocked.status(as_at="2025-11-17").save(place / "portfolio.html")
    stocked.explain("PEAK", HOSTILE_REF).save(place / "explain.html")
    files = [place / "portfolio.html", place / "explain.html", packs["SIGNED"] / "index.html"]
    files += [packs["ASSUMED"] / "index.html", packs["IRR"] / "pages/payments-by-month.html"]
    return [*(path.as_uri() for path in files), *(server + each for each in SERVED)]


def test_every_page_fits_a_desk_a_phone_and_paper(tab, pages):
    if tab.evaluate(WIDER_THAN_ARIAL):
        pytest.skip("the pages are laid out for Arial's width: install Liberation Sans")
    for address in pages:
        tab.goto(address)
        tab.evaluate(UNFOLD)
        # A4 is 703 pixels within its margins.
        for media, width in ("screen", 375), ("screen", 1280), ("print", 703):
            tab.emulate_media(media=media)
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate(STICKING_OUT) == [], (address, width)
            assert tab.evaluate(OVERFLOWING, "html, .scroll, .tile") == [], (address, width)
            assert tab.evaluate(BROKEN_FIGURES) == [], (address, width)


def test_axe_finds_no_serious_violation(tab, pages):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    # Pages are made of the same few blocks, and these have each of them.
    kinds = "portfolio|ASSUMED|DSP$|invoices|CAPPED|terms|record|what-if"
    for number, address in enumerate(each for each in pages if re.search(kinds, each)):
        tab.set_viewport_size({"width": 375 if number % 3 == 0 else 1280, "height": 800})
        tab.goto(address)
        found = axe.run(tab, options={"resultTypes": ["violations"], "preload": False})
        grave = [v for v in found.response["violations"] if v["impact"] in ("serious", "critical")]
        assert [(v["id"], v["nodes"][0]["html"]) for v in grave] == [], address


def test_hostile_text_stays_text(tab, packs, server):
    event = f"{server}contracts/PEAK/events/{quote(HOSTILE_REF)}"
    for address in (
        server,
        f"{server}contracts/GEN",
        event,
        (packs["PEAK"] / "index.html").as_uri(),
    ):
        tab.goto(address)
        assert HOSTILE in tab.locator("body").text_content()
        assert HOSTILE_REF in tab.locator("main").text_content()
        assert tab.evaluate("window.ran") is None
        assert tab.locator("img, iframe, [onerror], body script").count() == 0


def test_the_first_screen_has_the_answers_and_their_times(tab, packs, stocked):
    tab.goto((packs["PENDING"] / "index.html").as_uri())
    tiles = tab.locator(".tiles")
    assert "May AEMO terminate?\nNo" in tiles.inner_text()
    assert "Security at risk\n$100,000.00" in tiles.inner_text()
    assert tiles.bounding_box()["y"] < 200
    assert "Known at" in tab.locator(".view").inner_text()
    assert stocked.status("PENDING").head in tab.locator("footer").inner_text()


def test_a_packs_inner_pages_find_their_styles(tab, packs):
    tab.goto((packs["PEAK"] / "index.html").as_uri())
    colour = "getComputedStyle(document.querySelector('header')).backgroundColor"
    navy = tab.evaluate(colour)
    tab.get_by_role("link", name="Invoices").click()
    tab.wait_for_load_state()
    assert tab.evaluate(colour) == navy != "rgba(0, 0, 0, 0)"


def test_the_slider_replays_the_contract_and_the_address_follows(tab, server, stocked):
    tab.goto(f"{server}contracts/PEAK?as_at=2025-11-20")
    tiles, slider = tab.locator(".tiles"), tab.get_by_role("slider", name="As at")
    assert "terminate?\nYes" in tiles.inner_text()
    for _ in range(15):
        slider.press("ArrowLeft")
    tab.wait_for_url("**?as_at=2025-11-05")
    total = stocked.report("payments", "PEAK", as_at="2025-11-05").summary["total"]
    assert "terminate?\nYes" not in tiles.inner_text()
    assert f"${total:,}" in tiles.inner_text()

    tab.get_by_role("slider", name="Known at").press("Home")
    tab.wait_for_url("**known_at=v1")
    assert "100%" in tiles.inner_text()
    tab.get_by_role("link", name="History").click()
    tab.wait_for_url("**/history?as_at=2025-11-05&known_at=v1")


def test_the_file_that_a_browser_is_started_on_leads_to_the_pages(tab, server, monkeypatch):
    started, referrers = Queue(), []
    monkeypatch.setattr(webbrowser, "open", started.put)
    tab.on("request", lambda asked: referrers.append(asked.headers.get("referer")))
    with opened_in_browser(server):
        tab.goto(started.get(timeout=60), wait_until="commit")
        tab.wait_for_url(server)
    tab.get_by_role("link", name="PEAK", exact=True).first.click()
    tab.wait_for_url(f"{server}contracts/PEAK")
    assert not any(referrers)


def test_the_date_fields_work_without_a_script(browser, server):
    tab = browser.new_page(java_script_enabled=False)
    tab.goto(f"{server}contracts/PEAK/reports/payments?by=month")
    tab.get_by_role("textbox", name="As at").fill("31/10/2025")
    tab.get_by_role("textbox", name="As at").press("Enter")
    tab.wait_for_url("**by=month&as_at=31*")
    assert "the end of 2025-10-31" in tab.locator(".view").inner_text()
    tab.close()


def test_a_what_if_and_a_download(tab, server, stocked):
    outage = {"at": "2025-10-05", "from": "2025-10-06", "until": "2025-10-07"}
    tab.goto(f"{server}contracts/MIN/what-if")
    tab.get_by_label("Its type").select_option(label="Unavailability notified")
    tab.get_by_role("button", name="Choose").click()
    for name, value in outage.items():
        tab.locator(f"[name='event.{name}']").fill(value)
    tab.get_by_role("button", name="Price it").click()
    priced = stocked.diff("MIN", what_if=[{"type": "UnavailabilityNotified", **outage}])
    assert f"-${-priced.summary['total_change']:,}" in tab.locator(".tiles").inner_text()
    with tab.expect_download() as download:
        tab.get_by_role("link", name="CSV").first.click()
    with download.value.path().open(encoding="utf-8") as file:
        assert len([*csv.DictReader(file)]) == len(priced.rows)


def test_details_are_reached_by_keyboard_and_on_paper(tab, server):
    tab.goto(f"{server}contracts/PEAK")
    outage = tab.locator(".figures a", has_text="2025-11-10 19:00–21:30: notified outage (=1+1)")
    folded, cited = tab.locator(".rest a").first, tab.locator(".on-paper")
    assert not (outage.is_visible() or folded.is_visible() or cited.is_visible())
    tab.emulate_media(media="print")
    assert all(each.evaluate("e => e.checkVisibility()") for each in (outage, folded))
    assert f"\t{folded.text_content()}\t" in cited.inner_text()
    tab.emulate_media(media="screen")
    tab.locator(".rest summary").first.press("Enter")
    tab.locator(".figures summary").first.press("Enter")
    assert outage.is_visible() and folded.is_visible()


def test_the_pictures_say_what_the_reports_say(tab, server, stocked):
    def hovers():
        return "\n".join(tab.locator("svg title").all_text_contents())

    tab.goto(f"{server}contracts/PEAK")
    window = stocked.report("termination", "PEAK", to="2025-11-15").summary
    assert "2025-11-15: {window_unavailable} of {window_intervals} ".format_map(window) in hovers()
    for ground in stocked.report("termination", "PEAK").rows:
        assert f"{ground['ground'].words} held from {ground['opened']}" in hovers()
    october = stocked.report("payments", "PEAK", by="month").rows[0]
    assert f"Oct 2025: $50,000.00 invoiced, ${october['total']:,} earned" in hovers()
    for picture in tab.locator(".picture").all():
        assert all(
            picture.locator(part).count() for part in (".legend li", "text.title", ".figures li")
        )
    tab.locator("svg a rect.availability").first.click()
    tab.wait_for_url("**/explain/2025-10")

    tab.goto(f"{server}contracts/PEAK/reports/delivery")
    assert tab.locator(".panels figure").count() == len(stocked.report("baselines", "PEAK").rows)
    tab.goto(f"{server}contracts/IRR")
    assert "10% line" not in tab.locator("main").inner_text()
    assert "2025-12-17: under-delivery" in hovers()
