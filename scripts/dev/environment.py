"""The checkout's own virtual environment, made on first use. Standard library only."""

import os
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def prepare(extra: str = "") -> None:
    """Install the project, with one of its extras, unless pyproject.toml is as it was last time."""
    if sys.version_info < (3, 11):  # noqa: UP036 (this runs before pip has had its say)
        sys.exit(f"ncess needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    stamp = VENV / f"installed-{extra or 'ncess'}"
    wanted = sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing into {VENV}, which takes a minute the first time.", file=sys.stderr)
    if not (PYTHON.exists() and any(PYTHON.parent.glob("pip*"))):
        _step("Check that Python has its venv module.", sys.executable, "-m", "venv", VENV)
    target = f".[{extra}]" if extra else "."
    pip = ("-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--editable", target)
    _step("Check that pip can reach its packages.", PYTHON, *pip)
    compile_source()
    for installed in (stamp, VENV / "installed-ncess"):
        installed.write_text(wanted)


def compile_source() -> None:
    """As pip does for a wheel. Where PYTHONDONTWRITEBYTECODE is set, nothing else would."""
    packages = [ROOT / name for name in ("ncess", "ncess_domain", "projections")]
    subprocess.run([PYTHON, "-m", "compileall", "-qq", *packages])


def _step(remedy: str, *command: str | Path) -> None:
    # Standard output is kept for results, so that `run.py ... --format json` can be piped.
    if subprocess.run(command, cwd=ROOT, stdin=subprocess.DEVNULL, stdout=sys.stderr).returncode:
        sys.exit(f"The set-up failed. {remedy}")
