"""The worked cases that come with the rulebooks, played through the command."""

import os
import shlex
import subprocess
import sys

import pytest
from support import SHARED, needs_shared


@needs_shared
@pytest.mark.parametrize("file", sorted(SHARED.glob("scenarios/*.yaml")), ids=lambda f: f.stem)
def test_a_scenario_gives_its_right_answers(file):
    environment = {**os.environ, "NCESS": shlex.join([sys.executable, "-m", "ncess"])}
    command = [sys.executable, SHARED / "run-scenarios", file]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert "1 passed, 0 failed" in done.stdout, done.stdout + done.stderr
