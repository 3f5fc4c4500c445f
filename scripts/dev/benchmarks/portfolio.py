"""Many contracts at once."""

from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

from benchmarks._stores import LATE, portfolio
from benchmarks._timing import BIN, Job, Target, command


def targets() -> Iterator[Target]:
    def job(count: int) -> Job:
        name = portfolio(count)
        return Job(f"`status`, {count:,} contracts × 1,000 events", command(name, "status", *LATE))

    entries = (
        f'{date(2020, 1, 1) + timedelta(n // 100)} * "Entry {n}"\n'
        f"  Expenses:Service  {n % 997}.50 AUD\n  Assets:Bank\n"
        for n in range(100_000)
    )
    opened = "2019-01-01 open Expenses:Service\n2019-01-01 open Assets:Bank\n"
    Path("ledger.beancount").write_text(opened + "".join(entries))
    check = Job("`bean-check -C`, 100,000 entries", [BIN / "bean-check", "-C", "ledger.beancount"])
    hundred = job(100)
    yield Target(hundred, check, 0.33, aim=0.1, runs=2, lighter=True)
    yield Target(job(1_000), hundred._replace(name="100 contracts"), 12, runs=1)
    run = command(portfolio(100), "report", "payments", *LATE)
    yield Target(
        Job("`report payments`, 100 contracts", run), hundred._replace(name="`status`"), 2, runs=3
    )
