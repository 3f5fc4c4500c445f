"""Recording in Chromium, at the command's own server and behind the manual's nginx recipe."""

import os
import shutil
from urllib.parse import urlsplit

import pytest
from handover import test_behind_nginx as nginx
from handover.reader import serving
from handover.test_in_a_browser import QUIET, STICKING_OUT
from support import TERMS

import ncess
from ncess.web.editing.posted import BODY_BYTES

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium isn't installed")

FORM = "contracts/C/new/NoteAdded?event.at=2025-10-05"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    to_loopback = f"--host-resolver-rules=MAP {nginx.NAME} 127.0.0.1"
    with sync_playwright() as playwright:
        flags = [*QUIET.split(), "--no-proxy-server", to_loopback]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture
def location(tmp_path):
    with ncess.Store.create(tmp_path / "store.db") as store:
        store.append([TERMS], contract="C")
    return tmp_path / "store.db"


def preview_a_note(tab, root, text, content=b"Once"):
    tab.goto(root + FORM)
    tab.fill("[name='event.description']", text)
    upload = {"name": "story.txt", "mimeType": "text/plain", "buffer": content}
    tab.set_input_files("[name='event.attachments']", upload)
    tab.click("form.entry button")
    tab.wait_for_url("**write.preview=*")


def record(tab):
    tab.get_by_role("button", name="Record", exact=True).click()
    tab.wait_for_url("**/recorded/*")


def notes(location):
    with ncess.Store.open(location) as store:
        return store._journal.load("C").records[1:]


def test_a_note_is_recorded_once_without_javascript(browser, location, tmp_path):
    with serving(location, "--edit", env=os.environ | {"TMPDIR": str(tmp_path)}) as root:
        tab = browser.new_page(java_script_enabled=False)
        preview_a_note(tab, root, "First")
        assert list(tmp_path.glob("ncess-upload-*"))
        record(tab)
        tab.reload()
        tab.go_back()
        assert "recorded already" in tab.inner_text("main")
        preview_a_note(tab, root, "Abandoned")
        address = root.replace(urlsplit(root).path, "/not-the-secret/") + FORM
        headers = {"Origin": f"http://{urlsplit(root).netloc}"}
        assert tab.request.post(address, headers=headers).status == 403
    assert [note.event.description for note in notes(location)] == ["First"]
    assert not list(tmp_path.glob("ncess-upload-*"))


def test_the_back_button_never_undoes_a_colleagues_correction(browser, location):
    note = {"type": "NoteAdded", "ref": "N", "at": "2025-10-05", "description": "First"}
    with ncess.Store.open(location) as store, serving(location, "--edit") as root:
        store.append([note], contract="C")
        tab = browser.new_page()
        tab.goto(f"{root}contracts/C/correct/N")
        tab.fill("[name='event.description']", "Second")
        tab.fill("[name='event.reason']", "A slip")
        tab.click("form.entry button")
        tab.wait_for_url("**write.preview=*")
        store.append([{"amends": "N", "at": "2025-10-06", "reason": "A slip"}], contract="C")
        tab.go_back()
        assert tab.input_value("[name='event.at']") == "2025-10-06"


def test_the_preview_and_the_receipt_suit_a_phone_and_axe(browser, location):
    axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()

    def faults(tab):
        violations = axe.run(tab, options={"preload": False}).response["violations"]
        grave = [rule["id"] for rule in violations if rule["impact"] in ("serious", "critical")]
        return grave + tab.evaluate(STICKING_OUT)

    with serving(location, "--edit") as root:
        tab = browser.new_page(viewport={"width": 375, "height": 800})
        preview_a_note(tab, root, "x" * 300)
        assert faults(tab) == []
        record(tab)
        assert faults(tab) == []


@nginx.pytestmark
def test_two_people_record_under_their_own_names_behind_nginx(browser, location):
    flags = "--edit", "--host", nginx.NAME, "--user-header", "X-Remote-User"
    environment = os.environ | {"NCESS_SERVE_SECRET": nginx.SECRET}
    with (
        serving(location, *flags, env=environment) as address,
        nginx.nginx_before(urlsplit(address).netloc, "docs/recording.md") as proxy,
    ):
        for user in ("jo", "sam"):
            tab = browser.new_page(
                http_credentials={"username": user, "password": "made-up"},
                extra_http_headers={"X-Remote-User": "the.ceo"},
                ignore_https_errors=True,  # the test's certificate is its own
            )
            # The file is larger than nginx takes by default.
            preview_a_note(tab, f"https://{nginx.NAME}:{proxy.port}/ncess/", user, b"x" * 2_000_000)
            record(tab)
            assert nginx.SECRET not in tab.url + tab.content()
    assert [note.recorded_by for note in notes(location)] == ["jo", "sam"]


def test_a_form_that_is_too_large_to_read_is_told_the_limits(browser, location, tmp_path):
    with (tmp_path / "huge.bin").open("wb") as huge:
        huge.truncate(BODY_BYTES)  # which takes no room on the disk
    with serving(location, "--edit") as root:
        tab = browser.new_page()
        tab.goto(root + FORM)
        tab.fill("[name='event.description']", "Huge")
        tab.set_input_files("[name='event.attachments']", huge.name)
        with tab.expect_navigation():
            tab.click("form.entry button")
        assert "2,000 MB" in tab.inner_text("body")
