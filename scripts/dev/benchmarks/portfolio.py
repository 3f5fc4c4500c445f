"""Yields the speed targets for reports over many contracts at once.

A `Job` is a command to time, and `named` relabels it for the table of results. `Target(job,
baseline, ratio, runs)` requires the job to take at most `ratio` times as long as the baseline job,
by the median of `runs` runs. `portfolio_store(n)` builds a database of n contracts, each with 1,000
events, and AS_AT_THE_END makes a report cover each contract's whole life.

The outside baseline is `bean-check`, from the accounting tool Beancount. Like `ncess`, it reads,
checks and adds up a long log in Python.
"""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks._stores import AS_AT_THE_END, portfolio_store
from benchmarks._timing import BIN, Job, Target, command


def targets() -> Iterator[Target]:
    """Compare `status` of 100 contracts with `bean-check`, and then other jobs with that status."""
    hundred = _status(contracts=100)
    # `aim` is a stricter ratio that is shown but not required. `lighter` requires the job to use
    # less memory than the baseline too.
    yield Target(hundred, _bean_check(), ratio=0.12, aim=0.06, runs=2, lighter=True)
    # Ten times the contracts may take little more than ten times as long.
    yield Target(_status(contracts=1_000), hundred.named("100 contracts"), ratio=12, runs=1)
    payments = command(portfolio_store(100), "report", "payments", *AS_AT_THE_END)
    job = Job("`report payments`, 100 contracts", payments)
    yield Target(job, hundred.named("`status`"), ratio=2, runs=3)


def _status(contracts: int) -> Job:
    run = command(portfolio_store(contracts), "status", *AS_AT_THE_END)
    return Job(f"`status`, {contracts:,} contracts × 1,000 events", run)


def _bean_check() -> Job:
    """Write a ledger of 100,000 transactions, and return the job of checking it with no cache.

    That is one transaction for each event of the 100 contracts. The option -C turns the cache off.
    """
    lines = ["2019-01-01 open Expenses:Service", "2019-01-01 open Assets:Bank"]
    for number in range(100_000):
        day = date(2020, 1, 1) + timedelta(days=number // 100)  # 100 transactions a day
        lines.append(f'{day} * "Entry {number}"')
        lines.append(f"  Expenses:Service  {number % 997}.50 AUD")  # arbitrary, varied amounts
        lines.append("  Assets:Bank")  # Beancount works out the balancing amount
    Path("ledger.beancount").write_text("\n".join(lines) + "\n")
    program = BIN / "bean-check"  # installed beside this Python
    return Job("`bean-check -C`, 100,000 entries", [program, "-C", "ledger.beancount"])
