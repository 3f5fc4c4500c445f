"""Yields the targets for reports over many contracts at once.

The peer is Beancount's `bean-check`, which also reads, checks and adds up a long log in Python.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import BIN, Job, Target, command


def targets() -> Iterator[Target]:
    """Yield 100 contracts against the peer, and then larger jobs against those 100."""
    hundred = _status(contracts=100)
    yield Target(hundred, _bean_check(), ratio=0.12, aim=0.06, runs=2, lighter=True)
    yield Target(_status(contracts=1_000), hundred.named("100 contracts"), ratio=12, runs=1)
    payments = command(portfolio_store(100), "report", "payments", *AS_AT_THE_END)
    job = Job("`report payments`, 100 contracts", payments)
    yield Target(job, hundred.named("`status`"), ratio=2, runs=3)


def _status(contracts: int) -> Job:
    run = command(portfolio_store(contracts), "status", *AS_AT_THE_END)
    return Job(f"`status`, {contracts:,} contracts × 1,000 events", run)


def _bean_check() -> Job:
    """Write a ledger of 100,000 transactions, and return the job of checking it with no cache."""
    lines = ["2019-01-01 open Expenses:Service", "2019-01-01 open Assets:Bank"]
    for number in range(100_000):
        day = date(2020, 1, 1) + timedelta(number // 100)
        lines.append(f'{day} * "Entry {number}"')
        lines.append(f"  Expenses:Service  {number % 997}.50 AUD")
        lines.append("  Assets:Bank")
    Path("ledger.beancount").write_text("\n".join(lines) + "\n")
    return Job("`bean-check -C`, 100,000 entries", [BIN / "bean-check", "-C", "ledger.beancount"])
