"""Yields the targets for `ncess serve`, on the aggregator's contract.

A contract's page has a slider that replays it to any past day, so each move must answer at once.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import date
from itertools import cycle
from urllib.request import ProxyHandler, build_opener

from synthetic_aggregator import CONTRACT, TODAY, Aggregator

import ncess
from benchmarks._stores import aggregator_store
from benchmarks._timing import IMPORTS, Job, Target, command
from ncess_domain.calendar import DAY

READERS = 8

Fetch = Callable[[str], str]  # returns the text at an address, given from the server's root


def targets() -> Iterator[Target]:
    """Yield each target while the server that it asks is running."""
    store = aggregator_store(Aggregator())
    with _serving(store) as fetch:
        yield _moving_the_slider(fetch)
        yield _reading_together(fetch, store)


@contextmanager
def _serving(store: str) -> Iterator[Fetch]:
    """Run a server on a free port, and yield the function that asks it for a page."""
    serve = [str(argument) for argument in command(store, "serve", "--port", 0)]
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        root = server.stdout.readline().split()[2]  # its first line gives its address third
        without_a_proxy = build_opener(ProxyHandler({}))

        def fetch(address: str) -> str:
            with without_a_proxy.open(root + address) as answer:
                text: str = answer.read().decode()
                return text

        try:
            yield fetch
        finally:
            server.terminate()


def _moving_the_slider(fetch: Fetch) -> Target:
    """Time moves to days that haven't been asked for, in the fullest part of the history."""
    days = cycle(TODAY - number * DAY for number in range(60))
    job = Job(
        "`serve`, a move of the slider, the aggregator",
        lambda: fetch(f"contracts/{CONTRACT}?as_at={next(days)}"),
    )
    return Target(job, IMPORTS, ratio=0.5, runs=21)


def _reading_together(fetch: Fetch, store_name: str) -> Target:
    """Time readers who each ask about another day, all at once against one after another."""
    days = [TODAY - number * 11 * DAY for number in range(READERS)]
    with ncess.Store.open(store_name) as store:
        right_answers = [store.report("payments", CONTRACT, as_at=day).to_json() for day in days]

    def read(day: date) -> str:
        fetch(f"contracts/{CONTRACT}?as_at={day}")
        return fetch(f"contracts/{CONTRACT}/reports/payments.json?as_at={day}")

    def read_together() -> None:
        with ThreadPoolExecutor(READERS) as readers:
            if list(readers.map(read, days)) != right_answers:
                sys.exit("A reader got a wrong answer.")

    together = Job(f"`serve`, {READERS} readers at once, each answer checked", read_together)
    in_turn = Job("the same in turn", lambda: [read(day) for day in days])
    return Target(together, in_turn, ratio=1.5, runs=3, megabytes=500)
