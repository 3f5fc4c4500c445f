import pytest
from rules.kit import Deal

import ncess


@pytest.fixture
def ours(store, tmp_path):
    """5 MW from 1 October 2025, with 8 intervals a day from 17:30 that earn $250 each."""
    return Deal(store, tmp_path).sign()


@pytest.fixture
def theirs(tmp_path, clock):
    (folder := tmp_path / "theirs").mkdir()
    with ncess.Store.create(folder / "store.db", clock=clock) as created:
        yield Deal(created, folder).sign()
