#!/usr/bin/env python3
"""Measure each speed target beside its baseline, in one run.

python3 scripts/dev/benchmark.py [NAME...]

It prints a Markdown table, and exits 1 if a target is missed.
"""

import subprocess
import sys

from environment import PYTHON, ROOT, compile_source, prepare

if __name__ == "__main__":
    prepare("benchmark")
    compile_source()
    run = subprocess.run([PYTHON, "-m", "benchmarks", *sys.argv[1:]], cwd=ROOT / "scripts/dev")
    sys.exit(run.returncode)
