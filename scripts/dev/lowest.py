#!/usr/bin/env python3
"""Check that ncess works with the oldest release of each dependency that pyproject.toml allows.

  Usage: python3 scripts/dev/lowest.py [PYTEST ARGUMENTS...]

It installs those releases into an environment of its own, .venv-lowest, and runs the tests that
lean most on libraries. Any arguments go to pytest in place of that list of tests.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

from environment import PYTHON, ROOT, VENV

LOWEST_VENV = ROOT / ".venv-lowest"
TEST_TOOLS = ("hypothesis", "pytest", "pytest-xdist")
TESTS = (
    "tests/test_libraries.py",
    "tests/intake",
    "tests/release",
    "tests/handover/test_formats.py",
    "tests/meter/test_storage.py",
    "tests/shell/test_commands.py",
    "tests/store/test_library.py",
)


def oldest_requirements() -> list[str]:
    """Return each dependency pinned to its floor: "numpy>=1.26" becomes "numpy==1.26".

    The optional PostgreSQL dependencies are included. Exit if any dependency has no floor.
    """
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    requirements = [*project["dependencies"], *project["optional-dependencies"]["postgres"]]
    unbounded = [requirement for requirement in requirements if ">=" not in requirement]
    if unbounded:
        sys.exit(f"These have no floor: {', '.join(unbounded)}")
    return [requirement.replace(">=", "==", 1) for requirement in requirements]


def run_or_exit(*command: str | Path) -> None:
    """Run a command in the checkout's root. If it fails, exit with its status."""
    if status := subprocess.run(command, cwd=ROOT).returncode:
        sys.exit(status)


if __name__ == "__main__":
    # PYTHON is the interpreter in the usual environment, VENV. Use the same path inside this one.
    python = LOWEST_VENV / PYTHON.relative_to(VENV)
    if not python.exists():
        run_or_exit(sys.executable, "-m", "venv", LOWEST_VENV)
    install = ("install", "--quiet", "--disable-pip-version-check", "--editable", ".")
    run_or_exit(python, "-m", "pip", *install, *oldest_requirements(), *TEST_TOOLS)
    pytest_arguments = sys.argv[1:] or ["-n", "auto", *TESTS]
    run_or_exit(python, "-m", "pytest", "-q", *pytest_arguments)
