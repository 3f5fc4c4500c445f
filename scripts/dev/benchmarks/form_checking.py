"""Yields the speed target for checking a form file.

A `Job` is a named function to time. `Target(job, baseline, ratio, runs)` requires the job to take
at most `ratio` times as long as the baseline job. IMPORTS is the time that Python takes to start
and to import what every command needs.
"""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import ncess
from benchmarks._timing import IMPORTS, Job, Target


def targets() -> Iterator[Target]:
    """Time the check of a complete form file, which has every key that its base allows."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "complete.yaml")
        ncess.write_form("reliability-contract", path)
        path.write_bytes(path.read_bytes().replace(b"\nname: reliability-", b"\nname: new-"))
        job = Job("Checking a complete form file", lambda: ncess.describe_forms(path))
        yield Target(job, IMPORTS, ratio=0.25, runs=7)
