"""The secret in the server's address, and the browser that is opened on it."""

import json
import logging
import os
import re
import shlex
import subprocess
import sys
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urljoin, urlsplit
from urllib.request import url2pathname

import pytest
from handover.reader import Read, serving
from support import TERMS, WINDOWS

import ncess
from ncess.web.secret import kept_out_of_logs

SECRET = "a-made-up_Secret-0123"
ROUTES = ["", "portfolio.json", "contracts/C", "contracts/C/pack", "static/page.css"]


class StopServing(Exception):
    pass


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secret")
    with ncess.Store.create(folder / "store.db") as store:
        store.append(
            [TERMS | {"end_date": "2025-10-12", "final_cp_date": "2025-10-01"}], contract="C"
        )
    return folder


@pytest.fixture(scope="module")
def address(folder):
    options = {"env": os.environ | {"NCESS_SERVE_SECRET": SECRET}}
    with (
        (folder / "log").open("w") as log,
        serving(folder / "store.db", "--log-json", "-v", stderr=log, **options) as address,
    ):
        yield address


def ask(address, method="GET"):
    """Return the status, headers and body, and follow no redirect."""
    origin = urlsplit(address).netloc
    connection = HTTPConnection(origin, timeout=60)
    try:
        connection.request(method, address.partition(origin)[2])
        answer = connection.getresponse()
        return answer.status, answer.headers, answer.read()
    finally:
        connection.close()


def address_given_to_ready(store):
    def ready(address):
        raise StopServing(address)

    with pytest.raises(StopServing) as stopped:
        store.serve(port=0, ready=ready)
    return str(stopped.value)


@pytest.mark.parametrize("route", ROUTES)
def test_a_route_answers_only_under_the_secret(address, route):
    assert address.endswith(f"/{SECRET}/")
    for joined in (address + route, f"{address}/{route}", urljoin(address, route)):
        status, headers, body = ask(joined)
        assert (status, headers["Referrer-Policy"]) == (200, "no-referrer")
        assert SECRET not in f"{headers}{body}"
    for wrong in ("", SECRET[:-1], f"{SECRET}4", SECRET.upper(), f"x/{SECRET}", "%C3%A9%FF"):
        for method in ("GET", "OPTIONS", "POST"):
            status, _, body = ask(address.replace(SECRET, wrong) + route, method)
            assert (status, b"whole address" in body) == (404, True)


def test_the_address_without_its_last_slash_leads_to_the_portfolio(address):
    status, headers, _ = ask(f"{address[:-1]}?as_at=2025-10-05")
    assert (status, urljoin(address[:-1], headers["Location"])) == (
        308,
        f"{address}?as_at=2025-10-05",
    )


@pytest.mark.parametrize("route", ["", "contracts/C/", "contracts/C/reports/payments", "a/b/c"])
def test_every_link_stays_under_the_secret(address, route):
    links = Read(ask(address + route)[2].decode()).addresses
    assert links and all(urljoin(address + route, link).startswith(address) for link in links)


def test_the_log_names_the_route_and_never_the_secret(address, folder):
    for asked in (f"{address}contracts/C/terms", f"{address}{SECRET}/", address[:-2]):
        ask(asked)
    log = (folder / "log").read_text()
    assert SECRET[:-1] not in log
    served = [(line.get("path"), line.get("status")) for line in map(json.loads, log.splitlines())]
    assert ("/contracts/C/terms", 200) in served


def test_the_web_servers_own_log_is_masked(caplog):
    with kept_out_of_logs(SECRET):
        logging.getLogger("waitress").error("Exception while serving %s", f"/{SECRET}/contracts/C")
    assert caplog.messages == ["Exception while serving /***/contracts/C"]


def test_the_secret_is_random_unless_it_is_set(store, monkeypatch):
    first = address_given_to_ready(store)
    monkeypatch.setenv("NCESS_SERVE_SECRET", "")
    paths = {urlsplit(address).path for address in (first, address_given_to_ready(store))}
    assert len(paths) == 2 and all(re.fullmatch("/[0-9a-f]{32}/", path) for path in paths)


@pytest.mark.parametrize("secret", ["x" * 15, "x" * 129, *(SECRET + end for end in "/.?% é\n")])
def test_a_secret_that_is_short_or_unfit_for_an_address_is_refused(store, monkeypatch, secret):
    monkeypatch.setenv("NCESS_SERVE_SECRET", secret)
    with pytest.raises(ncess.Refusal, match="NCESS_SERVE_SECRET: The secret must") as refused:
        store.serve(port=0, ready=pytest.fail)
    assert secret not in str(refused.value)


@pytest.mark.skipif(WINDOWS, reason="it needs a pseudo-terminal and a shell script")
def test_an_unknown_browser_is_not_waited_for_and_is_not_given_the_secret(folder, tmp_path):
    import pty
    import signal

    os.mkfifo(started := tmp_path / "started")
    os.mkfifo(closed := tmp_path / "closed")
    browser = tmp_path / "unknown-browser"
    browser.write_text(
        f'#!/bin/sh\necho "$@" > {shlex.quote(str(started))}\ncat {shlex.quote(str(closed))}\n'
    )
    browser.chmod(0o700)
    screen, terminal = pty.openpty()
    command = [
        sys.executable,
        "-m",
        "ncess",
        "serve",
        "--port",
        "0",
        "--store",
        folder / "store.db",
    ]
    with (
        os.fdopen(screen) as printed,
        subprocess.Popen(
            command,
            stdout=terminal,
            env=os.environ | {"BROWSER": str(browser), "DISPLAY": "none"},
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        ) as server,
    ):
        os.close(terminal)
        address = re.search(r"http://\S+", printed.readline())[0]
        arguments = started.read_text().strip()
        try:
            assert urlsplit(address).path not in arguments
            page = Path(url2pathname(urlsplit(arguments).path))
            assert address in page.read_text() and page.parent.stat().st_mode & 0o077 == 0
            assert ask(address)[0] == 200
            server.send_signal(signal.SIGINT)
            server.wait(60)
            assert not page.parent.exists()
        finally:
            server.kill()
            closed.write_text("")
