"""What many tests need: made-up terms, events in the user's own syntax, a clock, the command."""

import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
import yaml

import ncess

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared isn't there")

WINDOWS = os.name == "nt"
needs_file_limits = pytest.mark.skipif(WINDOWS, reason="Windows can't limit a process's files")
CONTRACT_REPORTS = [row["report"] for row in ncess.list_reports().rows if row["for"] == "contract"]

# $146,000 a year over 8 intervals on 365 days is $50 per MW for each interval.
TERMS = {
    "type": "ContractExecuted",
    "at": "2025-06-02",
    "form": "reliability-contract",
    "provider": "Example Flex Pty Ltd",
    "earliest_start": "2025-10-01",
    "end_date": "2027-10-01",
    "final_cp_date": "2026-10-01",
    "msq_mw": "5",
    "availability_price": "146000",
    "activation_price": "800",
    "service_window": "17:30-21:30",
    "connection_points": ["8001000001"],
    "conditions": {},
}


def events(text):
    """A YAML list of events, with every scalar a string, as the file readers see them."""
    return yaml.load(text, yaml.BaseLoader)


class Clock:
    """Stands still until it is moved."""

    def __init__(self, now=datetime(2028, 1, 3, 1, tzinfo=UTC)):
        self.now = now

    def __call__(self):
        return self.now

    def advance(self, **length):
        self.now += timedelta(**length)


def run_ncess(*arguments, store=None, status=0, **options):
    """Run the command in a process of its own, and check its exit status."""
    environment = {**os.environ, **({"NCESS_STORE": str(store)} if store else {})}
    command = [sys.executable, "-m", "ncess", *map(str, arguments)]
    done = subprocess.run(
        command, env=environment, capture_output=True, encoding="utf-8", **options
    )
    assert "Traceback" not in done.stderr
    assert done.returncode == status, done.stderr
    return done
