#!/usr/bin/env python3
"""Set up .venv if need be, and run `ncess` with these arguments: python3 scripts/run.py demo"""

import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "dev"))

from environment import PYTHON, prepare

if __name__ == "__main__":
    prepare()
    try:
        sys.exit(subprocess.run([PYTHON, "-m", "ncess", *sys.argv[1:]]).returncode)
    except KeyboardInterrupt:
        sys.exit(130)
