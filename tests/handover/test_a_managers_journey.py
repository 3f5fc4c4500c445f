"""A new manager's whole job in Chromium, from an installed wheel and an empty store.

The only commands are `init` and `serve --edit`, and the only addresses typed are the front pages.
The journey is made twice: on SQLite with axe looking at every page, and on PostgreSQL without
JavaScript. The contract is made up. At 6 MW it earns $2,400 a day.
"""

import os
import shutil
import subprocess
import sys
import zipfile
from datetime import date, timedelta
from decimal import Decimal
from urllib.parse import urlsplit

import pytest
from handover import test_behind_nginx as nginx
from handover.reader import serving
from handover.test_in_a_browser import QUIET
from store.servers import Postgres
from support import ROOT

import ncess

pytestmark = [
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium isn't installed"),
    nginx.pytestmark,
]

PAPER = {
    "Short name for the contract": "PEAK",
    "Date of signing": "2025-06-02",
    "Service Provider": "Example Flex Pty Ltd",
    "Commencement Date": "2025-10-01",
    "End Date": "2030-10-01",
    "Final Condition Precedent Satisfaction Date": "2026-04-01",
    "Maximum Service Quantity (MW)": "9",
    "Security ($) optional": "$100,000",
    "Service Period": "17:30-21:30",
    "CP5: The demonstration optional": "2025-09-30",
    "Designated Connection Points optional": "8001000001",
    "Availability Price ($ per MW per year)": "146,000",
    "Activation Price ($ per MWh)": "800",
}
SAME_EVENTS = """
- {contract: PEAK, type: ContractExecuted, at: 2025-06-02, form: reliability-contract,
   provider: Example Flex Pty Ltd, provider_status: unregistered, earliest_start: 2025-10-01,
   end_date: 2030-10-01, final_cp_date: 2026-04-01, msq_mw: 9, security: 100000,
   service_window: 17:30-21:30, conditions: {CP5: 2025-09-30}, connection_points: ["8001000001"],
   availability_price: 146000, activation_price: 800}
- {contract: PEAK, type: MSQReduced, at: 2025-10-03, mw: 6, clause: 3.7}
- {contract: PEAK, type: ConditionPrecedentSatisfied, at: 2025-10-06, condition: CP5}
- {contract: PEAK, type: ActivationNoticeIssued, at: 2025-10-20 14:00, from: 2025-10-20 18:00,
   until: 2025-10-20 20:00, mw: 6}
- {contract: PEAK, type: UnavailabilityNotified, at: 2025-10-10, from: 2025-10-10,
   until: 2025-10-10, cause: A fault, attachments: [outage.eml]}
"""
SAME_CORRECTION = "- {contract: PEAK, amends: v5, until: 2025-10-11, reason: It says two days}"
EMAIL = b"From: duty@example.org\r\nSubject: Outage\r\n\r\nWe are out on 10 and 11 October.\r\n"
SETTLED_ON = "2025-11-05"
REPORTS = "payments invoices accounts security msq delivery availability termination deadlines"
INVOICED = (26 - 2) * 2_400 + 12 * 800  # from 6 October, less the outage, and 12 MWh delivered


class Visitor:
    """A person at a browser, who finds things only by the words on the page."""

    def __init__(self, browser, front_page, axe, **options):
        self.tab = browser.new_page(java_script_enabled=bool(axe), **options)
        self.axe, self.violations, self.failures = axe, [], []
        self.tab.set_default_timeout(120_000)  # the machine may be busy
        self.tab.on("response", lambda answer: answer.status < 400 or self.failures.append(answer))
        self.tab.goto(front_page)
        self.look()

    @property
    def text(self):
        return self.tab.inner_text("main")

    def look(self):
        if self.axe:
            options = {"resultTypes": ["violations"], "preload": False}
            self.violations += [
                (self.tab.url, rule["id"], rule["nodes"][0]["html"])
                for rule in self.axe.run(self.tab, options=options).response["violations"]
                if rule["impact"] in ("serious", "critical")
            ]

    def choose(self, *names, within="main"):
        """Follow links and press buttons, one after another."""
        for name in names:
            with self.tab.expect_navigation():
                self._control(name, within).click()
            self.look()

    def fill(self, values):
        """Fill in fields by their labels. A pair is a date, and the time that stands beside it."""
        for label, value in values.items():
            field = self.field(label)
            if isinstance(value, tuple):
                value, time = value
                self.tab.fill(f"[name='{field.get_attribute('name')}.time']", time)
            field.fill(value)

    def field(self, label):
        exact = self.tab.get_by_label(label, exact=True)
        return (exact if exact.count() else self.tab.get_by_label(label)).first

    def tab_to(self, target):
        element = target.element_handle()
        for _ in range(80):
            self.tab.keyboard.press("Tab")
            if element.evaluate("element => element.matches(':focus-within')"):
                return
        pytest.fail(f"The Tab key doesn't reach {target}.")

    def choose_by_keyboard(self, *names):
        for name in names:
            self.tab_to(self._control(name, "main"))
            with self.tab.expect_navigation():
                self.tab.keyboard.press("Enter")
            self.look()

    def _control(self, name, within):
        return self.tab.locator(f'{within} :is(a, button):text-is("{name}")').first


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    to_loopback = f"--host-resolver-rules=MAP {nginx.NAME} 127.0.0.1"
    with sync_playwright() as playwright:
        flags = [*QUIET.split(), "--no-proxy-server", to_loopback]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"), args=flags)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The folder in which the wheel is installed."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    """A folder with the provider's e-mail, and NEM12 that shows a drop of 6 MW during the call."""
    folder = tmp_path_factory.mktemp("desk")
    (folder / "outage.eml").write_bytes(EMAIL)
    rows = ["100,NEM12,202511020000,MADEUP,MADEUP", "200,8001000001,E1,1,E1,N1,M1,kWh,30,"]
    for day in (date(2025, 8, 1) + timedelta(days) for days in range(93)):
        kwh = ["4000"] * 48
        if day == date(2025, 10, 20):
            kwh[36:40] = ["1000"] * 4
        rows.append(f"300,{day:%Y%m%d},{','.join(kwh)},A,,,20251102000000,")
    (folder / "meter.csv").write_text("\n".join([*rows, "900", ""]))
    return folder


@pytest.fixture(scope="module")
def figures_at_the_prompt(desk):
    (desk / "events.yaml").write_text(SAME_EVENTS)
    (desk / "correction.yaml").write_text(SAME_CORRECTION)
    for command in (
        "init",
        "append events.yaml",
        "import meter PEAK meter.csv",
        "append correction.yaml",
        f"settle --month 2025-10 --at {SETTLED_ON} --draft invoices.yaml",
        "append invoices.yaml",
        f"settle --month 2025-10 --at {SETTLED_ON} --close --draft close.yaml",
        "append close.yaml",
    ):
        environment = os.environ | {"PYTHONPATH": str(ROOT)}
        run(*command.split(), "--store", "prompt.db", cwd=desk, env=environment)
    with ncess.Store.open(desk / "prompt.db") as store:
        return figures(store)


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    if request.param == "sqlite":
        yield str(tmp_path / "store.db")
    else:
        server = Postgres()
        yield server.new_database()
        server.remove()


def run(*arguments, **options):
    command = [sys.executable, "-m", "ncess", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def figures(store):
    reports = {name: store.report(name, "PEAK", as_at="2025-12-01") for name in REPORTS.split()}
    return {name: (report.summary, report.rows) for name, report in reports.items()}


def set_up(manager):
    manager.choose("Set up a contract", "NCESS Contract (Reliability 2025-27)")
    manager.fill(PAPER)
    manager.field("Unregistered Service Provider").check()
    manager.choose("Check it")
    assert "$1,314,000.00" in manager.text  # a year of 9 MW
    manager.choose("Record", "Go to PEAK")


def cut_the_quantity_and_start(manager):
    manager.choose("Decide what to do", "Record: Maximum Service Quantity reduced")
    manager.fill({"Notice given": "2025-10-03", "New Maximum Service Quantity": "6"})
    manager.choose("Check it")
    # The preview has the form's own words, and spells out what the date picker took.
    for words in ("Notice given\n3 October 2025", "Precedent was missed", "$33,333.33"):
        assert words in manager.text
    manager.choose("Record", "Go to PEAK", "A condition met")
    manager.fill({"Date of AEMO's determination": "2025-10-06"})
    manager.field("CP5").check()
    manager.choose("Check it", "Record", "Go to PEAK")


def record_the_call(manager):
    manager.choose("An activation")
    times = {"Notice given": "14:00", "Starts": "18:00", "Ends": "20:00"}
    manager.fill({label: ("2025-10-20", time) for label, time in times.items()})
    manager.fill({"Quantity called for": "6"})
    manager.choose("Check it", "Record", "Go to PEAK")


def record_the_outage_by_keyboard(manager, desk):
    manager.choose_by_keyboard("An outage")
    # The day equals the month, so the browser's language doesn't matter.
    days = dict.fromkeys(["Notice received", "Unavailable from", "Unavailable until"], "10102025")
    for label, keys in (days | {"Cause": "A fault"}).items():
        manager.tab_to(manager.field(label))
        manager.tab.keyboard.type(keys)
    with manager.tab.expect_file_chooser() as chooser:
        manager.tab_to(manager.field("Files to keep with it"))
        manager.tab.keyboard.press("Space")
    chooser.value.set_files(desk / "outage.eml")
    manager.choose_by_keyboard("Check it")
    assert "fall by $2,400.00" in manager.text
    manager.choose_by_keyboard("Record", "Go to PEAK")


def load_the_readings(manager, desk):
    manager.choose("Load a file")  # which attention offers, however many invoices are overdue
    manager.field("Files").set_input_files(desk / "meter.csv")
    manager.choose("Check")
    assert "rise by $9,600.00" in manager.text
    manager.choose("Record", "Go to PEAK")


def correct_the_outage(manager):
    manager.choose("History", within="body")
    assert "{" not in manager.text
    manager.choose(
        manager.tab.get_by_role("row").filter(has_text="A fault").locator("a").inner_text()
    )
    with manager.tab.expect_download() as download:
        manager.tab.get_by_role("link", name="outage.eml").click()
    assert download.value.path().read_bytes() == EMAIL
    manager.choose("Correct")
    manager.fill({"Unavailable until": "2025-10-11", "Why is it being": "It says two days"})
    manager.choose("Check it")
    assert "11 October 2025 (it was 10 October 2025)" in manager.text
    manager.choose("Record", "Go to PEAK")


def close_the_month(manager):
    manager.choose("Close the month")
    manager.fill({"Invoice, payment or closing date": SETTLED_ON})
    manager.choose("Show", "Check the invoices")
    assert "Payments wouldn't change" not in manager.text
    manager.choose("Record", "Go on with the month")
    with manager.tab.expect_download() as download:
        manager.tab.get_by_role("link", name=".docx").click()
    with zipfile.ZipFile(download.value.path()) as invoice:
        assert "73,920.00" in invoice.read("word/document.xml").decode()  # with GST
    manager.choose("Check the close")
    assert f"${INVOICED:,}.00" in manager.text
    manager.choose("Record", "Go on with the month")
    manager.choose("Approve", within="body")
    assert "can't approve 9 records" in manager.text


def approve(colleague):
    colleague.choose("Approve", within="body")
    colleague.choose("Check the approval", "Record", "See what is still waiting")
    assert "No record is waiting" in colleague.text


def test_the_wheel_has_every_template_stylesheet_and_data_file(site):
    def data_files(folder):
        paths = (path for path in folder.glob("ncess*/**/*") if path.is_file())
        return {path.relative_to(folder) for path in paths if path.suffix not in (".py", ".pyc")}

    wanted = {path for path in data_files(ROOT) if path.parts[0] in ("ncess", "ncess_domain")}
    assert {".html", ".css", ".toml"} <= {path.suffix for path in wanted}
    assert wanted <= data_files(site)


def test_the_whole_job_is_done_in_the_browser(browser, site, desk, location, figures_at_the_prompt):
    axe = None
    if not location.startswith("postgresql:"):
        axe = pytest.importorskip("axe_playwright_python.sync_playwright").Axe()
    environment = os.environ | {"PYTHONPATH": str(site), "NCESS_SERVE_SECRET": nginx.SECRET}
    installed = {"cwd": site, "env": environment}
    assert "serve --edit" in run("init", "--store", location, **installed)

    with serving(location, "--edit", "--no-browser", **installed) as front_page:
        manager = Visitor(browser, front_page, axe)
        set_up(manager)
        cut_the_quantity_and_start(manager)
        record_the_call(manager)
        record_the_outage_by_keyboard(manager, desk)
        load_the_readings(manager, desk)
        correct_the_outage(manager)
        close_the_month(manager)

    for_a_team = "--edit", "--no-browser", "--host", nginx.NAME, "--user-header", "X-Remote-User"
    with (
        serving(location, *for_a_team, **installed) as address,
        nginx.nginx_before(urlsplit(address).netloc, "docs/recording.md") as proxy,
    ):
        colleague = Visitor(
            browser,
            f"https://{nginx.NAME}:{proxy.port}/ncess/",
            axe,
            http_credentials={"username": "sam", "password": "made-up"},
            ignore_https_errors=True,  # the test's certificate is its own
        )
        approve(colleague)

    for visitor in (manager, colleague):
        assert (visitor.violations, visitor.failures) == ([], [])
    with ncess.Store.open(location) as store:
        assert figures(store) == figures_at_the_prompt
        october = next(row for row in store.report("accounts", "PEAK").rows if row["earned"])
        assert (october["closed"], october["earned"]) == (True, INVOICED)
        assert store.report("security", "PEAK").summary["forfeited"] == Decimal("33333.33")
        approval = store._journal.load("PEAK").records[-1]
        assert (approval.event.through, approval.recorder.user) == (9, "sam")
