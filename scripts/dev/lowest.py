#!/usr/bin/env python3
"""Run the tests that lean most on libraries, with each dependency at the floor in pyproject.toml.

It keeps an environment of its own in .venv-lowest. Any arguments go to pytest in their place.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

from environment import PYTHON, ROOT, VENV

LOWEST = ROOT / ".venv-lowest"
TOOLS = ("hypothesis", "pytest", "pytest-xdist")
TESTS = (
    "tests/test_libraries.py",
    "tests/intake",
    "tests/release",
    "tests/handover/test_formats.py",
    "tests/meter/test_storage.py",
    "tests/shell/test_commands.py",
    "tests/store/test_library.py",
)


def floors() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = [*project["dependencies"], *project["optional-dependencies"]["postgres"]]
    if loose := [each for each in wanted if ">=" not in each]:
        sys.exit(f"These have no floor: {', '.join(loose)}")
    return [each.replace(">=", "==", 1) for each in wanted]


def run(*command: str | Path) -> None:
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)


if __name__ == "__main__":
    python = LOWEST / PYTHON.relative_to(VENV)
    if not python.exists():
        run(sys.executable, "-m", "venv", LOWEST)
    install = ("install", "--quiet", "--disable-pip-version-check", "--editable", ".")
    run(python, "-m", "pip", *install, *floors(), *TOOLS)
    run(python, "-m", "pytest", "-q", *(sys.argv[1:] or ("-n", "auto", *TESTS)))
