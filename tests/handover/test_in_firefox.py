"""The parts of the pages that rest on a browser, in Firefox."""

import shutil
from urllib.parse import urlencode

import pytest
from handover.reader import serving

DRIVER = shutil.which("geckodriver")
pytestmark = pytest.mark.skipif(not DRIVER, reason="geckodriver isn't installed")


@pytest.fixture(scope="module")
def firefox(place):
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.FirefoxOptions()
    options.add_argument("-headless")
    options.set_preference("browser.download.folderList", 2)
    options.set_preference("browser.download.dir", str(place / "downloads"))
    with webdriver.Firefox(options, webdriver.FirefoxService(DRIVER)) as browser:
        yield browser


def until(firefox, condition):
    from selenium.webdriver.support.wait import WebDriverWait

    WebDriverWait(firefox, 60, 0.1).until(lambda _: condition())


def test_the_slider_a_what_if_and_a_download(firefox, stocked, place):
    def find(selector):
        return firefox.find_element("css selector", selector)

    with serving(place / "stocked.db") as server:
        firefox.get(f"{server}contracts/MIN?as_at=2025-10-22")
        find("[data-sets=as_at]").send_keys("\ue012" * 3)  # the left arrow
        until(firefox, lambda: firefox.current_url.endswith("as_at=2025-10-19"))
        total = stocked.report("payments", "MIN", as_at="2025-10-19").summary["total"]
        assert f"${total:,}" in find(".tiles").text

        outage = {"at": "2025-10-05", "from": "2025-10-06", "until": "2025-10-07"}
        firefox.get(
            f"{server}contracts/MIN/what-if?{urlencode({'type': 'UnavailabilityNotified'})}"
        )
        for name, value in outage.items():
            picker = find(f"[name='event.{name}']")  # whose keys depend on the browser's language
            firefox.execute_script("arguments[0].value = arguments[1]", picker, value)
        find("form:has([name='event.at']) button").click()
        until(firefox, lambda: "what_if=" in firefox.current_url)
        priced = stocked.diff("MIN", what_if=[{"type": "UnavailabilityNotified", **outage}])
        assert f"-${-priced.summary['total_change']:,}" in find(".tiles").text

        firefox.find_element("link text", "Download the event file").click()
        saved = place / "downloads" / "MIN-events.yaml"
        until(firefox, lambda: saved.exists() and saved.stat().st_size)
        assert stocked.diff("MIN", what_if=saved).rows == priced.rows


def test_a_packs_pages_have_their_styles(firefox, stocked, tmp_path):
    front = stocked.pack("DSP", tmp_path)
    for page in (front, front.parent / "pages" / "tests.html"):
        firefox.get(page.as_uri())
        header = firefox.find_element("css selector", "header")
        assert header.value_of_css_property("background-color") == "rgb(23, 50, 77)"
