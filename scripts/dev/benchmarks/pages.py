"""Yields the targets for `ncess serve`, on the aggregator's contract and on a portfolio.

A contract's page has a slider that replays it to any past day, so each move must answer at once.
"""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from datetime import date
from itertools import cycle
from urllib.request import ProxyHandler, build_opener

from synthetic_aggregator import CONTRACT, TODAY, Aggregator
from synthetic_events import AFTER_THE_END

import ncess
from benchmarks._stores import aggregator_store, portfolio_store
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
    yield from _reloading_the_portfolio(f"?as_at={AFTER_THE_END}", "at the same as-at", ratio=0.1)
    yield from _reloading_the_portfolio("", "at the present time", ratio=0.5)


def _reloading_the_portfolio(address: str, when: str, ratio: float) -> Iterator[Target]:
    """Time a further load of the portfolio's page, against a new server's first load of it."""
    store = portfolio_store(50)
    with _serving(store) as fetch, ExitStack() as new_server:
        fetch(address)
        fetchers: list[Fetch] = []

        def start_a_server() -> None:
            new_server.close()
            fetchers.append(new_server.enter_context(_serving(store)))

        # The pause lets the present move on, since ncess reads the clock to the second.
        name = f"`serve`, a portfolio of 50 loaded again, {when}"
        again = Job(name, lambda: fetch(address), before=lambda: time.sleep(1))
        first = Job("the first load", lambda: fetchers[-1](address), before=start_a_server)
        yield Target(again, first, ratio, runs=3)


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
