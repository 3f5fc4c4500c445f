"""The events' forms in Chromium: by keyboard, without JavaScript, and at a phone's width."""

import shutil
from datetime import date, datetime

import pytest
from handover.reader import serving
from support import TERMS

import ncess

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium isn't installed")

QUIET = "--disable-gpu --disable-quic --disable-background-networking --disable-component-update"


@pytest.fixture
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=QUIET.split()
        )


@pytest.fixture
def path(tmp_path):
    with ncess.Store.create(tmp_path / "store.db") as store:
        store.append([TERMS], contract="C")
    return tmp_path / "store.db"


def tab_to(tab, target):
    for _ in range(80):
        tab.keyboard.press("Tab")
        if tab.locator(target).and_(tab.locator(":focus")).count():
            return
    pytest.fail(f"The Tab key doesn't reach {target}.")


def enter(tab):
    with tab.expect_navigation():
        tab.keyboard.press("Enter")


def test_an_outage_is_recorded_by_keyboard_without_javascript(browser, path):
    tab = browser.new_page(java_script_enabled=False)
    with serving(path, "--edit") as server:
        tab.goto(f"{server}contracts/C")
        tab_to(tab, "a:text-is('An outage')")
        enter(tab)
        # Each date has its day equal to its month, so the browser's language doesn't matter.
        for name, keys in {"at": "10102025", "from": "11112025", "until": "10102025"}.items():
            tab_to(tab, f"[name='event.{name}']")
            tab.keyboard.type(keys)
        enter(tab)
        tab.locator(".faults:focus").wait_for()
        tab_to(tab, ".faults a")
        tab.keyboard.press("Enter")
        tab.locator("[name='event.until']:focus").wait_for()
        tab.keyboard.type("11112025")
        enter(tab)
        tab_to(tab, "button:text-is('Record')")
        enter(tab)
    with ncess.Store.open(path) as store:
        outage = store._journal.load("C").records[-1].event
        assert (outage.at, outage.start) == (date(2025, 10, 10), datetime(2025, 11, 11))
        assert store.diff("C", "v1").summary["total_change"] == -2000


def test_the_forms_fit_a_phone_and_pass_axe(browser, path):
    from axe_playwright_python.sync_playwright import Axe

    tab = browser.new_page(viewport={"width": 340, "height": 700}, bypass_csp=True)
    with serving(path, "--edit") as server:
        for page in ("new", "new/CommunicationLogged?event.note=Hi", "correct/v1"):
            tab.goto(f"{server}contracts/C/{page}")
            if page == "correct/v1":
                tab.evaluate("document.querySelector('.entry').noValidate = true")
                tab.get_by_role("button", name="Check it").click()
                tab.locator(".faults").wait_for()
            assert tab.evaluate("document.documentElement.scrollWidth") <= 340, page
            violations = Axe().run(tab).response["violations"]
            assert [violation["id"] for violation in violations] == [], page
