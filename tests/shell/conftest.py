import json
import shlex

import pytest
from support import TERMS, run_ncess

from ncess.cli import run


class Shell:
    """The command line, run in this process and in an empty folder."""

    def __init__(self, capsys):
        self._capsys = capsys

    def __call__(self, line, status=0):
        self._capsys.readouterr()
        found = run(shlex.split(line))
        printed = self._capsys.readouterr()
        assert found == status, printed.err
        assert "fault in ncess" not in printed.err
        return printed

    def json(self, line):
        return json.loads(self(f"{line} --format json").out)


@pytest.fixture
def ncess(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    return Shell(capsys)


@pytest.fixture
def signed(ncess, tmp_path):
    """A store in the working folder, with the contract C."""
    (tmp_path / "terms.json").write_text(json.dumps({"contract": "C", "events": [TERMS]}))
    ncess("init")
    ncess("append terms.json")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    run_ncess("demo", folder)
    return folder
