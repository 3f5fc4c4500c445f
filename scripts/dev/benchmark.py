#!/usr/bin/env python3
"""Measure each of ncess's speed targets beside its baseline, in one run.

  Usage: python3 scripts/dev/benchmark.py [NAME...]

This script only sets up the checkout's virtual environment, and runs the package `benchmarks` in
it. Each NAME is a group of measurements; with none, all are run. It prints a Markdown table, and
exits with 1 if a target is missed.
"""

import subprocess
import sys

from environment import PYTHON, ROOT, compile_source, prepare

if __name__ == "__main__":
    prepare(extra="benchmark")
    compile_source()  # so that the timings don't include compiling
    run = subprocess.run([PYTHON, "-m", "benchmarks", *sys.argv[1:]], cwd=ROOT / "scripts/dev")
    sys.exit(run.returncode)
