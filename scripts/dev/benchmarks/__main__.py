"""Measures the groups of targets that are named, or else all of them, and prints a table.

`scripts/dev/benchmark.py` runs this once it has installed the programs that are compared.
"""

import os
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import chdir
from importlib import import_module
from pkgutil import iter_modules

import benchmarks
from benchmarks._timing import HEADING, measure


def main(names: Sequence[str]) -> None:
    """Measure every target of the named groups in a temporary folder. Exit 1 if one is missed."""
    modules = iter_modules(benchmarks.__path__)
    all_names = [module.name for module in modules if not module.name.startswith("_")]
    if any(name not in all_names for name in names):
        sys.exit(f"Name any of: {', '.join(all_names)}.")
    groups = [import_module(f"benchmarks.{name}") for name in names or all_names]

    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores\n\n{HEADING}")
    start = time.monotonic()
    were_met = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for group in groups:
            were_met += [measure(target) for target in group.targets()]
    minutes = (time.monotonic() - start) / 60
    print(f"\n{sum(were_met)} of {len(were_met)} met, in {minutes:.1f} minutes.")
    if not all(were_met):
        sys.exit("A target was missed.")


if __name__ == "__main__":
    main(sys.argv[1:])
