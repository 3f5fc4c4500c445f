"""A password is never shown, wherever it is and however the URL is mistyped."""

import traceback
from urllib.parse import quote

import pytest
from store.kit import fill, refusal, sql
from store.servers import PASSWORD
from support import run_ncess

import ncess
from ncess.cli import run

HEAD, TAIL = PASSWORD[:5], PASSWORD[5:]
SHAPES = [
    *("postgresql://owner:{head}" + mark + "{tail}@{server}/db" for mark in "@/?#%: &=[\n\udcff"),
    "postgresql://owner:{head}%ff{tail}@{server}/db",
    "postgresql://owner:{head}%00{tail}@{server}/db",
    "postgresql://owner:{secret}@{server}/missing",
    "postgresql://{secret}:{secret}@{server}/{secret}",
    "postgresql://owner:{secret}@{server}x/db",
    "postgresql://owner:{secret}@[{server}/db",
    "postgresql://owner:{secret}@{server}/db?nonsense=1",
    "postgresql://owner:{secret}@{server}/db?sslmode=nonsense",
    "postgresql://owner:{secret}@{server}/db?connect_timeout=soon",
    "postgresql://owner:{secret}/db",
    "postgresql://owner:{secret}{server}/db",
    "postgresql://owner%3A{secret}@{server}/db",
    "postgresql:///owner:{secret}@{server}/db",
    "postgresql://postgresql://owner:{secret}@{server}/db",
    "postgresql://{server}/db?password={secret}",
    "postgresql://{server}/db?sslpassword={secret}",
    "postgresql://{server}/db?password={head}&{tail}",
    "postgresql://{server}/db?password={head}={tail}",
    "postgresql://{server}?password={head}@{tail}",
    "postgresql://{server}/db?PASSWORD={secret}",
    "postgresql://{server}/db&password={secret}",
    "postgresql://{server}/db?sslmode=disable?password%3D{secret}",
    " POSTGRES://owner:{secret}@{server}/db\n",
    "postgresql:/owner:{secret}@{server}/db",
    "postgresql//owner:{secret}@{server}/db",
    "postgresql:owner:{secret}@{server}/db",
    "postgersql://owner:{secret}@{server}/db",
    "postgresql+psycopg://owner:{secret}@{server}/db",
    "jdbc:postgresql://{server}/db?password={secret}",
    "'postgresql://owner:{secret}@{server}/db'",
    "owner:{secret}@{server}/db",
    "host=127.0.0.1 password={secret}",
]


@pytest.fixture
def only_our_server(postgres, monkeypatch):
    """Should a mistyped URL be misread, it must fail the test and not be dialled."""
    from ncess.store.postgres import _Connection

    connect = _Connection.connect

    def guarded(**settings):
        if (settings.get("host"), settings.get("port")) != ("127.0.0.1", str(postgres.port)):
            pytest.fail(f"It was read as {settings}")
        return connect(**settings)

    monkeypatch.setattr(_Connection, "connect", guarded)
    return f"127.0.0.1:{postgres.port}"


@pytest.mark.parametrize("shape", SHAPES, ids=ascii)
def test_no_failure_shows_the_password(shape, only_our_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = shape.format(secret=PASSWORD, head=HEAD, tail=TAIL, server=only_our_server)
    for action in (ncess.Store.open, ncess.Store.create):
        with pytest.raises(ncess.Refusal) as raised:
            action(url)
        said = "".join(traceback.format_exception(raised.value))
        assert HEAD not in said
        assert TAIL not in said
    assert not [*tmp_path.iterdir()]


def test_a_url_in_the_wrong_place_is_not_repeated(postgres, tmp_path):
    url = postgres.url("db")
    with ncess.Store.create(tmp_path / "store.db") as store:
        for action in (store.backup, store.status, store.verify, ncess.Store.restore):
            arguments = [url, tmp_path / "new.db"] if action == ncess.Store.restore else [url]
            assert "--store" in (message := refusal(action, *arguments))
            assert PASSWORD not in message


def test_an_escaped_password_or_one_in_the_environment_works(postgres, monkeypatch):
    url, awkward = postgres.new_database(), "p@ss/w?rd &=%é"
    ncess.Store.create(url).close()
    sql(url, f"CREATE ROLE awkward LOGIN SUPERUSER PASSWORD '{awkward}'")
    bare, escaped = url.replace(f"owner:{PASSWORD}", "awkward"), quote(awkward, safe="")
    assert "no password supplied" in refusal(ncess.Store.open, bare)
    for given in (bare.replace("@", f":{escaped}@"), f"{bare}?password={escaped}"):
        ncess.Store.open(given).close()
    monkeypatch.setenv("PGPASSWORD", awkward)
    ncess.Store.open(bare).close()


def test_neither_a_confirmation_nor_a_log_shows_it(postgres):
    url = postgres.new_database()
    created = run_ncess("init", "-v", "--store", url)
    assert f"Created postgresql://127.0.0.1:{postgres.port}/store" in created.stdout
    with ncess.Store.open(url) as store:
        fill(store, "A")
    logged = run_ncess("status", "--log-json", store=url)
    assert "history loaded" in logged.stderr
    assert PASSWORD not in created.stdout + created.stderr + logged.stdout + logged.stderr


def test_a_fault_in_ncess_does_not_show_it(postgres, monkeypatch, capsys):
    from ncess.store.postgres import _Postgres

    def faulty(self):
        raise RuntimeError(self, vars(self))

    monkeypatch.setattr(_Postgres, "check", faulty)
    assert run(["status", "-v", "--store", postgres.url("db")]) == 1
    said = capsys.readouterr().err
    assert "fault in ncess" in said
    assert "in faulty" in said
    assert PASSWORD not in said
