"""Measures the groups that are named, or else all of them. `scripts/dev/benchmark.py` runs it."""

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
    known = [each.name for each in iter_modules(benchmarks.__path__) if each.name[0] != "_"]
    if not {*known} >= {*names}:
        sys.exit(f"Name any of: {', '.join(known)}.")
    groups = [import_module(f"benchmarks.{name}") for name in names or known]
    print(f"Python {sys.version.split()[0]}, {os.cpu_count()} cores\n\n{HEADING}")
    start = time.monotonic()
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        met = [measure(target) for group in groups for target in group.targets()]
    print(f"\n{sum(met)} of {len(met)} met, in {(time.monotonic() - start) / 60:.1f} minutes.")
    sys.exit(0 if all(met) else "A target was missed.")


if __name__ == "__main__":
    main(sys.argv[1:])
