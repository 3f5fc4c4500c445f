"""The worked cases in scenarios/ and its subfolders, played through the command."""

from pathlib import Path

import pytest
import yaml
from scenarios.player import Mismatch, Player
from support import TERMS, events, needs_shared

FOLDER = Path(__file__).with_name("scenarios")
NOTE = "{type: NoteAdded, at: 2025-07-01, description: Hello}"
DAY = "report availability C --as-at 2025-10-05 --from 2025-10-01 --to 2025-10-01"


def case(file):
    scenario = yaml.load(file.read_text(encoding="utf-8"), yaml.BaseLoader)
    marks = [needs_shared] if "{data}" in str(scenario["steps"]) else []
    return pytest.param(scenario, id=file.relative_to(FOLDER).as_posix(), marks=marks)


@pytest.fixture
def play(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("NCESS_STORE", "store.db")  # a scenario may name the store's file
    return lambda contract, steps: Player(contract, capsys).play(steps)


@pytest.mark.parametrize("scenario", [case(file) for file in sorted(FOLDER.rglob("*.yaml"))])
def test_a_scenario_gives_its_right_answers(play, scenario):
    play(scenario["contract"], scenario["steps"])


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("append: [{type: Unheard}]", "exited with 1"),
        (f"refuse: [{NOTE}]", "exited with 0"),
        ("refuse: [{type: Unheard}], mentions: elephant", "'elephant' isn't in"),
        ("run: status NOBODY", "exited with 1"),
        ("run: status C, mentions: elephant", "'elephant' isn't in"),
        (f"ask: {DAY}, summary: {{intervals: 8.000002}}", "intervals is 8, not"),
        (f"ask: {DAY}, summary: {{unavailable: false}}", "unavailable is 0, not"),
        (f"ask: {DAY}, summary: {{elephants: null}}", "has no elephants"),
        (f"ask: {DAY}, rows: [{{state: available}}]", "has 8 items, not 1"),
        (f"ask: {DAY}, rows: [{'{}, ' * 7}{{state: unavailable}}]", r"rows\[7\].state is"),
        (f"ask: {DAY}, has: [{{causes: [notified]}}]", "no row has"),
        (f"ask: {DAY}, has: [{{start: '2025-10-01T17:30:00+10:00'}}]", "no row has"),
        (f"ask: {DAY}, lacks: [{{state: available}}]", "a row has"),
        ("run: status C, exits: 1", "exited with 0"),
        ("read: events.json, lacks: ContractExecuted", "is in events.json"),
        (f"ask: {DAY}, sumary: {{intervals: 8}}", "No kind of step"),
    ],
)
def test_the_player_fails_at_a_step_that_is_wrong(play, step, message):
    with pytest.raises(Mismatch, match=f"(?s)Step 2: .*{message}"):
        play("C", [{"append": [TERMS]}, events(f"{{{step}}}")])
