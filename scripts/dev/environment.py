"""This module makes the checkout's own virtual environment, the first time that a script needs it.

run.py, check.py and benchmark.py call `prepare`, and then run their work with `PYTHON`. This module
runs before anything is installed, so it may use only the standard library.
"""

import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extra: str = "") -> None:
    """Install the project, with one of its optional extras, unless that is already done."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip has checked the version)
        sys.exit(f"ncess needs Python 3.11 or later, and this is {sys.version.split()[0]}.")

    # A stamp file records what was installed. It goes stale if pyproject.toml changes, or if the
    # checkout is moved, since an editable install points at the checkout's path.
    stamp = VENV / f"installed-{extra or 'ncess'}"
    digest = sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == digest:
        return

    print(f"Installing into {VENV}, which takes a minute the first time.", file=sys.stderr)
    has_pip = PYTHON.exists() and any(PYTHON.parent.glob("pip*"))
    if not has_pip:
        remedy = "Check that Python has its venv module."
        _run_or_exit(sys.executable, "-m", "venv", VENV, remedy=remedy)
    target = f".[{extra}]" if extra else "."
    pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target)
    _run_or_exit(PYTHON, *pip, remedy="Check that pip can reach its packages.")
    compile_source()
    stamp.write_text(digest)
    # Installing an extra installs the plain project too, so stamp that as well.
    (VENV / "installed-ncess").write_text(digest)


def compile_source() -> None:
    """Compile the project to bytecode, so that commands start quickly.

    pip doesn't do this for an editable install, nor does Python if PYTHONDONTWRITEBYTECODE is set.
    """
    packages = [ROOT / name for name in ("ncess", "ncess_domain", "projections")]
    subprocess.run([PYTHON, "-m", "compileall", "-qq", *packages])


def _run_or_exit(*command: str | Path, remedy: str) -> None:
    """Run one step of the set-up. If it fails, exit and tell the user the remedy."""
    # Standard output is kept for results, so that `run.py ... --format json` can be piped.
    if subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
        sys.exit(f"The set-up failed. {remedy}")
