"""Here `store` is each kind of database in turn."""

import os
from datetime import UTC, datetime, timedelta

import pytest
from store.servers import Postgres

import ncess
from ncess.store.database import Database


@pytest.fixture(autouse=True)
def _no_ambient_server(monkeypatch):
    for name in [name for name in os.environ if name.startswith("PG")]:
        monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def postgres():
    server = Postgres()
    yield server
    server.remove()


@pytest.fixture(params=["sqlite", "postgres"])
def location(request, tmp_path):
    """Where there is no store yet."""
    if request.param == "sqlite":
        return tmp_path / "store.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def store(location, clock):
    with ncess.Store.create(location, clock=clock) as created:
        yield created


@pytest.fixture
def machine_clock(monkeypatch):
    """Call it to set this machine's clock fast."""

    def set_fast(**length):
        monkeypatch.setattr(Database, "now", lambda _: datetime.now(UTC) + timedelta(**length))

    return set_fast
