import sys

import pytest
from hypothesis import HealthCheck, settings
from support import Clock

import ncess

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _no_ambient_store(monkeypatch):
    monkeypatch.delenv("NCESS_STORE", raising=False)
    monkeypatch.delenv("NCESS_SERVE_SECRET", raising=False)
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(autouse=True)
def _logging_ends_with_the_test():
    yield
    if structlog := sys.modules.get("structlog"):
        structlog.reset_defaults()


@pytest.fixture
def clock():
    return Clock()


@pytest.fixture
def store(tmp_path, clock):
    with ncess.Store.create(tmp_path / "store.db", clock=clock) as created:
        yield created
