#!/usr/bin/env python3
"""Set up .venv if need be, and run every check. Any arguments go to pytest."""

import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "dev"))

from environment import PYTHON, ROOT, prepare

CHECKS: dict[str, list[str | Path]] = {
    "ruff check": [PYTHON, "-m", "ruff", "check", "."],
    "ruff format": [PYTHON, "-m", "ruff", "format", "--check", "."],
    "mypy": [PYTHON, "-m", "mypy"],
    "import-linter": [PYTHON.with_name("lint-imports")],
    "pytest": [PYTHON, "-m", "pytest", "-n", "auto", "--maxprocesses", "4", *sys.argv[1:]],
}


def passes(name: str) -> bool:
    """Run one of the checks, and say whether it passed."""
    print(f"== {name}", flush=True)
    return subprocess.run(CHECKS[name], cwd=ROOT).returncode == 0


if __name__ == "__main__":
    prepare("dev")  # installs the project and its "dev" extra into .venv, whose Python is PYTHON
    failed = [name for name in CHECKS if not passes(name)]
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")
