"""The manual's nginx recipe, taken from its page and run on loopback."""

import http.client
import json
import os
import re
import shutil
import socket
import ssl
import subprocess
import tempfile
import time
from base64 import b64encode
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode, urljoin, urlsplit

import pytest
from handover.reader import Read, serving
from store.servers import free_port
from support import ROOT, TERMS, WINDOWS

import ncess
from ncess.web import what_if_text

NGINX = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
NAME, SECRET = "ncess.example.org", "a-made-up_Secret-0123"
LOGIN = {"Authorization": f"Basic {b64encode(b'auditor:made-up').decode()}"}
# Another site comes first, since nginx takes some settings from the first site on a port.
AROUND_THE_RECIPE = """
daemon off; master_process off; pid nginx.pid; error_log error.log info; events {{}}
http {{
    access_log access.log;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port} ssl default_server;
        ssl_certificate ncess.pem; ssl_certificate_key ncess.key;
        return 404;
    }}
    {recipe}
}}
"""

pytestmark = pytest.mark.skipif(
    WINDOWS or not (NGINX and shutil.which("openssl")), reason="nginx or openssl isn't installed"
)


class Proxy:
    """A reader of the pages through nginx."""

    def __init__(self, folder, port):
        self.folder, self.port = folder, port

    def get(self, path, login=LOGIN):
        """Return the status, headers and text, in none of which may the secret be."""
        trust = ssl.create_default_context(cafile=self.folder / "ncess.pem")
        with closing(http.client.HTTPConnection(NAME)) as connection:
            plain = socket.create_connection(("127.0.0.1", self.port), timeout=60)
            connection.sock = trust.wrap_socket(plain, server_hostname=NAME)
            connection.request("GET", path, headers=login)
            answer = connection.getresponse()
            text = answer.read().decode(errors="replace")
        assert SECRET not in f"{answer.headers}{text}"
        return answer.status, answer.headers, text


def recipe_for(folder, port, upstream, page):
    """Return the manual's recipe, with only its ports, folders and secret filled in."""
    [recipe] = re.findall(r"```nginx\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)
    for written, actual in {
        "listen 443": f"listen 127.0.0.1:{port}",
        "127.0.0.1:8642": upstream,
        "SECRET": SECRET,
        "/etc/ssl": str(folder),
        "/etc/nginx": str(folder),
    }.items():
        assert written in recipe
        recipe = recipe.replace(written, actual)
    return recipe


@contextmanager
def nginx_before(upstream, page="docs/pages.md"):
    with tempfile.TemporaryDirectory(prefix="ncess-nginx-") as name:
        folder, port = Path(name), free_port()
        certify = (
            "openssl req -x509 -newkey rsa:2048 -nodes -keyout ncess.key -out ncess.pem "
            f"-subj /CN={NAME} -addext subjectAltName=DNS:{NAME}"
        )
        subprocess.run(certify.split(), cwd=folder, check=True, capture_output=True)
        accounts = [f"{user}:{{PLAIN}}made-up\n" for user in ("auditor", "jo", "sam")]
        (folder / "ncess.htpasswd").write_text("".join(accounts))
        recipe = recipe_for(folder, port, upstream, page)
        (folder / "nginx.conf").write_text(AROUND_THE_RECIPE.format(port=port, recipe=recipe))
        command = [NGINX, "-p", folder, "-c", "nginx.conf", "-e", "error.log"]
        with subprocess.Popen(command) as nginx:
            try:
                wait_for(nginx, port)
                yield Proxy(folder, port)
            finally:
                nginx.terminate()


def wait_for(nginx, port):
    while nginx.poll() is None:
        with suppress(ConnectionError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.05)
    pytest.fail("nginx didn't start")


@pytest.fixture(scope="module")
def proxy(tmp_path_factory):
    location = tmp_path_factory.mktemp("proxied") / "store.db"
    with ncess.Store.create(location) as store:
        store.append([TERMS], contract="C")
    environment = os.environ | {"NCESS_SERVE_SECRET": SECRET}
    with (
        serving(location, "--no-browser", "--host", NAME, env=environment) as address,
        nginx_before(urlsplit(address).netloc) as proxy,
    ):
        yield proxy


def test_only_a_reader_with_an_account_is_let_in(proxy):
    assert proxy.get("/ncess/", login={})[0] == 401
    assert proxy.get("/ncess/")[0] == 200


@pytest.mark.parametrize("page", ["/ncess/", "/ncess/contracts/C/reports/deadlines"])
def test_links_downloads_and_scripts_work_under_the_prefix(proxy, page):
    page += "?as_at=2025-11-03"
    links = {urljoin(page, link) for link in Read(proxy.get(page)[2]).addresses}
    assert "/ncess/static/times.js" in links and any(".csv" in link for link in links)
    for link in links:
        assert link.startswith("/ncess/") and proxy.get(link)[0] == 200, link


@pytest.mark.parametrize("character", ["x", '"', "é", "😀"])
def test_a_what_if_works_up_to_its_limit_and_is_explained_past_it(proxy, character, monkeypatch):
    def note(length):
        return {"type": "NoteAdded", "at": "2025-10-05", "description": character * length}

    def form(length):
        fields = {"event.at": "2025-10-05", "event.description": character * length}
        return f"/ncess/contracts/C/what-if?{urlencode({'type': 'NoteAdded', **fields})}"

    monkeypatch.setattr(http.client, "_MAXLINE", 2**18)  # as much as a browser takes
    room = what_if_text.MOST_CHARACTERS - len(what_if_text.write_events([note(0)]))
    longest = room // (len(json.dumps(character, ensure_ascii=False)) - 2)
    status, headers, _ = proxy.get(form(longest))
    assert status == 303
    status, _, text = proxy.get(urljoin(form(longest), headers["Location"]))
    assert (status, "WHAT-IF" in text) == (200, True)
    status, _, text = proxy.get(form(longest + 1))
    assert (status, "6,000 characters" in text) == (400, True)


def test_the_proxys_logs_do_not_quote_the_secret_when_the_server_is_down():
    with nginx_before(f"127.0.0.1:{free_port()}") as proxy:
        assert proxy.get("/ncess/")[0] == 502
        for log in ("error.log", "access.log"):
            assert SECRET not in (proxy.folder / log).read_text()
