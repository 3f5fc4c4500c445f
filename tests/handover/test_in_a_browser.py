"""The pages, in Chromium."""

import shutil

import pytest
from handover.kit import HOSTILE, HOSTILE_REF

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


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        path = shutil.which("chromium")
        yield playwright.chromium.launch(executable_path=path, args=QUIET.split())


@pytest.fixture
def tab(browser):
    """A test fails if its pages log anything, or ask for anything but themselves."""
    page, noises = browser.new_page(viewport={"width": 1280, "height": 800}), []
    page.on("console", lambda message: noises.append(message.text))
    page.on("pageerror", noises.append)
    page.on("request", lambda asked: asked.is_navigation_request() or noises.append(asked.url))
    yield page
    page.close()
    assert not noises


@pytest.fixture(scope="module")
def pages(stocked, packs, place):
    reports = {
        "portfolio": stocked.status(as_at="2025-11-17"),
        "log": stocked.log("PEAK"),
        "explain": stocked.explain("PEAK", HOSTILE_REF),
        "diff": stocked.diff("PEAK", "v5"),
        "status": stocked.status("PEAK"),
    }
    for name, report in reports.items():
        report.save(place / f"{name}.html")
    found = {name: place / f"{name}.html" for name in reports}
    unalike = "PEAK", "MIN", "BESS", "IRR", "PENDING", "SIGNED", "GEN", "DSP"
    found |= {name: packs[name] / "index.html" for name in unalike}
    return {name: path.as_uri() for name, path in found.items()}


def hovers(tab):
    return "\n".join(tab.locator("svg title").all_text_contents())


def test_every_page_fits_a_desk_and_a_phone_and_runs_nothing(tab, pages):
    for name, address in pages.items():
        tab.goto(address)
        tab.evaluate(UNFOLD)
        for width, unscrolled in (400, "html"), (1280, "html, .scroll"):
            tab.set_viewport_size({"width": width, "height": 800})
            assert tab.evaluate(STICKING_OUT) == [], name
            assert tab.evaluate(OVERFLOWING, unscrolled) == [], name
        assert tab.locator("script, img, iframe, [onerror]").count() == 0, name


def test_hostile_text_stays_text(tab, pages):
    for name in ("PEAK", "GEN", "portfolio", "log", "status"):
        tab.goto(pages[name])
        assert HOSTILE in tab.locator("body").text_content()
        assert tab.evaluate("window.ran") is None
    for name in ("PEAK", "PENDING"):
        tab.goto(pages[name])
        assert HOSTILE_REF in hovers(tab)


def test_the_first_screen_has_the_answers_and_where_they_came_from(tab, pages, stocked):
    tab.goto(pages["PENDING"])
    heading, tiles = tab.locator("header").inner_text(), tab.locator(".tiles")
    status = stocked.status("PENDING")
    for text in ("As at", "Known at", status.head, status.engine):
        assert text in heading
    assert "May AEMO terminate?\nNo" in tiles.inner_text()
    assert "Security at risk\n$100,000.00" in tiles.inner_text()
    assert tiles.bounding_box()["y"] < 400


def test_each_picture_has_axes_a_legend_and_details(tab, pages):
    for name, drawn in {"PEAK": 6, "MIN": 5, "BESS": 6, "IRR": 5, "SIGNED": 2, "GEN": 3}.items():
        tab.goto(pages[name])
        pictures = tab.locator(".picture:has(.chart)").all()
        assert len(pictures) == drawn, name
        for part in (".legend li", "text.title", "rect > title"):
            assert all(picture.locator(part).count() for picture in pictures), (name, part)


def test_the_pictures_say_what_the_reports_say(tab, pages, stocked):
    tab.goto(pages["PEAK"])
    assert "2025-11-10 19:00–21:30: notified outage (=1+1)" in hovers(tab)
    assert "2025-10-09 18:00–20:00: no-visibility" in hovers(tab)
    window = stocked.report("termination", "PEAK", to="2025-11-15").summary
    assert "2025-11-15: {window_unavailable} of {window_intervals} ".format_map(window) in hovers(
        tab
    )
    for ground in stocked.report("termination", "PEAK").rows:
        assert f"{ground['ground']} held from {ground['opened']}" in hovers(tab)
    october = stocked.report("payments", "PEAK", by="month").rows[0]
    assert f"Oct 2025: $50,000.00 invoiced, ${october['total']:,} earned" in hovers(tab)
    assert tab.locator(".panels figure").count() == len(stocked.report("baselines", "PEAK").rows)
    tab.goto(pages["IRR"])
    assert "10% line" not in tab.locator("#pictures").inner_text()
    assert "2025-12-17: under-delivery" in hovers(tab)


def test_every_link_leads_somewhere(tab, pages, packs):
    for name in ("PEAK", "GEN"):
        tab.goto(pages[name])
        links = set(
            tab.eval_on_selector_all(
                "[href]:not(link)", "all => all.map(e => e.getAttribute('href'))"
            )
        )
        places = tab.eval_on_selector_all("[id]", "all => all.map(e => '#' + e.id)")
        assert len(places) == len(set(places))
        assert {"#v1", "workbook.xlsx"} <= links
        assert not [link for link in links - {*places} if not (packs[name] / link).is_file()]


def test_nothing_is_cut_off_in_print(tab, pages):
    tab.emulate_media(media="print")
    tab.set_viewport_size({"width": 703, "height": 1000})  # A4, less its margins
    for name in ("PEAK", "IRR", "GEN", "portfolio"):
        tab.goto(pages[name])
        tab.evaluate(UNFOLD)
        assert tab.evaluate(OVERFLOWING, "html, .scroll") == [], name
