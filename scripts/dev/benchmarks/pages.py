"""`ncess serve`, on the aggregator's contract."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle
from urllib.request import ProxyHandler, build_opener

from synthetic_aggregator import CONTRACT, TODAY, Aggregator

import ncess
from benchmarks._stores import aggregator
from benchmarks._timing import IMPORTS, Job, Target, command
from ncess_domain.calendar import DAY

READERS = 8


def targets() -> Iterator[Target]:
    store = aggregator(Aggregator())
    days = [TODAY - number * 11 * DAY for number in range(READERS)]
    with ncess.Store.open(store) as opened:
        right = [opened.report("payments", CONTRACT, as_at=day).to_json() for day in days]

    serve = [*map(str, command(store, "serve", "--port", 0))]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        address = f"{server.stdout.readline().split()[2]}contracts/{CONTRACT}"

        def get(page: str, day: object) -> str:
            with build_opener(ProxyHandler({})).open(f"{address}{page}?as_at={day}") as answer:
                text: str = answer.read().decode()
                return text

        def read(day: object) -> str:
            get("", day)
            return get("/reports/payments.json", day)

        def read_together() -> None:
            with ThreadPoolExecutor(READERS) as readers:
                if [*readers.map(read, days)] != right:
                    sys.exit("A reader got a wrong answer.")

        try:
            # Each move is to a day that hasn't been asked for, in the fullest part of the history.
            stops = cycle(TODAY - number * DAY for number in range(60))
            slider = Job(
                "`serve`, a move of the slider, the aggregator", lambda: get("", next(stops))
            )
            yield Target(slider, IMPORTS, 0.5, runs=21)
            together = Job(
                f"`serve`, {READERS} readers at once, each answer checked", read_together
            )
            in_turn = Job("the same in turn", lambda: [*map(read, days)])
            yield Target(together, in_turn, 1.5, runs=3, megabytes=500)
        finally:
            server.terminate()
