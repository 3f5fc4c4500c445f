"""Refused means not stored, stored is said, and output that fails leaves things as they were."""

import io
import os
import signal
import subprocess
import sys

import pytest
from store.kit import fill, limit_files_to, meter_file, notice, refusal, tamper
from support import TERMS, needs_file_limits, run_ncess

from ncess.cli import run
from ncess.commands.receipts import _BeforeAndAfter
from ncess.store.database import Database

NOTE = ["record", "A", "NoteAdded", "--at", "2025-12-01", "--description", "Hello"]


@pytest.fixture
def location(tmp_path, monkeypatch):
    monkeypatch.setenv("NCESS_STORE", str(tmp_path / "store.db"))
    return tmp_path / "store.db"


@pytest.fixture
def clock():
    return None


@pytest.fixture(autouse=True)
def _signed(store):
    fill(store, "A", 0)


def test_an_append_whose_receipt_meets_damage_stores_nothing(store, location, tmp_path):
    store.import_meter("A", meter_file(tmp_path, 70))
    tamper(location, "UPDATE blocks SET data = x'00'")
    called = {"type": "ActivationNoticeIssued", "at": "2025-12-01 12:00", "mw": "5"}
    called |= {"from": "2025-12-01 18:00", "until": "2025-12-01 19:00"}
    assert "was edited" in refusal(store.append, [called], contract="A")
    assert len(store._journal.load("A").records) == 2


@pytest.mark.parametrize(
    ("step", "status", "said", "version"),
    [
        ((_BeforeAndAfter, "status_changes"), 130, "Interrupted. Nothing was stored.", 1),
        ((Database, "insert_events"), 130, "Interrupted. Nothing was stored.", 1),
        ((Database, "_commit"), 0, "Recorded 1 event", 2),
        ((Database, "close"), 0, "Recorded 1 event", 2),
    ],
)
def test_ctrl_c_stores_nothing_or_comes_too_late(store, capsys, step, status, said, version):
    real, handler = getattr(*step), signal.signal(signal.SIGINT, signal.default_int_handler)

    def interrupted(*arguments, **keywords):
        result = real(*arguments, **keywords)
        signal.raise_signal(signal.SIGINT)
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(*step, interrupted)
        assert run(NOTE) == status
    assert signal.signal(signal.SIGINT, handler) is signal.default_int_handler
    assert said in "".join(capsys.readouterr())
    assert store.verify("A").version == version


@pytest.mark.parametrize("format", ["table", "json"])
def test_a_receipt_that_cannot_be_printed_is_said_on_standard_error(store, format):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "ncess", *NOTE, "--format", format]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True)
    os.close(writing)
    assert (done.returncode, store.verify("A").version) == (1, 2)
    assert done.stderr.startswith("Recorded 1 event, but the receipt can't be printed")
    assert len(done.stderr.splitlines()) == 1


@needs_file_limits
@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("line", ["events --format json", "events --schema", "--help"])
def test_output_that_is_cut_short_fails(tmp_path, unbuffered, line):
    with (tmp_path / "out").open("wb") as out:
        done = subprocess.run(
            [sys.executable, "-B", "-m", "ncess", *line.split()],
            env={**os.environ, "PYTHONUNBUFFERED": unbuffered},
            stdout=out,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: limit_files_to(100),
        )
    assert (done.returncode, done.stderr.startswith("Failed:")) == (1, True)
    assert len(done.stderr.splitlines()) == 1


@needs_file_limits
def test_a_full_disk_leaves_the_earlier_output(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    (out := tmp_path / "out.csv").write_text("earlier")
    run_ncess("events", "-o", out, status=1, preexec_fn=lambda: limit_files_to(100))
    assert (out.read_text(), [*tmp_path.glob(".*")]) == ("earlier", [])


def test_output_may_go_to_a_device():
    assert run(["status", "-o", os.devnull]) == 0


FORGED = "x\nMay terminate: YES \x1b[2J\x9b\u202e"


class Terminal(io.TextIOWrapper):
    def isatty(self):
        return True


def on_a_terminal(*arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sys, "stdout", screen := Terminal(io.BytesIO(), "utf-8"))
        patch.setattr(sys, "stderr", screen)
        run([*arguments])
        screen.flush()
    return screen.buffer.getvalue().decode().replace("\r\n", "\n")


@pytest.mark.parametrize(
    "arguments",
    [
        ["status", "B"],
        ["status"],
        *(["log", "B", "--format", format] for format in ("table", "csv", "json", "html")),
        ["status", FORGED],
        ["append", FORGED, FORGED + "2"],
        ["record", "A", "ContractExecuted", "--corrects", "v1", "--dry-run"],
    ],
    ids=lambda arguments: ascii(" ".join(arguments)),
)
def test_users_text_forges_no_line_and_drives_no_terminal(store, arguments):
    terms = {**TERMS, "provider": FORGED}
    store.append([terms, notice(1, FORGED)], contract="B")
    if arguments[0] == "record":
        arguments += [
            f"--{k}={v}" for k, v in terms.items() if k not in ("type", "connection_points")
        ]
    shown = on_a_terminal(*arguments)
    assert {*shown}.isdisjoint("\x1b\x9b\u202e")
    assert "html" in arguments or "\nMay terminate: YES" not in shown
    assert "May terminate: YES" in " ".join(shown.split()) or arguments == ["status"]


def test_wildcards_are_expanded(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "[new]").mkdir()
    for name in ("2", "1", "~$1"):
        note = f"- {{contract: A, type: NoteAdded, at: 2025-12-01, description: N{name}}}"
        (tmp_path / "[new]" / f"{name}.yaml").write_text(note)
    meter_file(tmp_path)
    assert run(["append", "[new]/*.yaml"]) == run(["import", "meter", "A", "meter-?.csv"]) == 0
    assert [row["fields"].get("description") for row in store.log("A").rows[1:]] == [
        "N1",
        "N2",
        None,
    ]
    assert run(["append", "*.xlsx"]) == 1
