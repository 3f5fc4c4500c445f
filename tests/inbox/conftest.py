import pytest
from inbox.kit import october_clock
from support import TERMS

import ncess


@pytest.fixture
def clock():
    return october_clock()


@pytest.fixture
def store(tmp_path, clock):
    with ncess.Store.create(tmp_path / "store.db", clock=clock) as created:
        created.append([TERMS], contract="C")
        yield created


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"
