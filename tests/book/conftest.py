import pytest
from support import TERMS

from ncess.cli import run


@pytest.fixture
def signed(store):
    """The store, with the contract C: 2 MW, which earns $800 a day for a year."""
    store.append(
        [{**TERMS, "msq_mw": "2", "end_date": "2026-10-01", "final_cp_date": "2026-04-01"}],
        contract="C",
    )
    return store


@pytest.fixture
def command(store, tmp_path, monkeypatch, capsys):
    """Runs a command on the store, in its folder, and gives what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NCESS_STORE", "store.db")

    def running(line, status=0):
        capsys.readouterr()
        found, printed = run(line.split()), capsys.readouterr()
        assert found == status, printed.err
        assert "fault in ncess" not in printed.err
        return printed

    return running
