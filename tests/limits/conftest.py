import shutil

import pytest
from limits.capped import Prompt
from support import TERMS

import ncess


@pytest.fixture
def prompt(tmp_path):
    folder = tmp_path / "desk"
    folder.mkdir()
    with ncess.Store.create(folder / "ncess.db") as store:
        store.append([TERMS], contract="C")
    yield Prompt(folder)
    shutil.rmtree(folder)  # pytest would keep the large files of its last three runs


@pytest.fixture
def opened(store):
    """Give a store that has the contract C."""
    store.append([TERMS], contract="C")
    return store
