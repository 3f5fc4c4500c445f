"""Yields the speed targets for the web pages of `ncess serve`.

A `Job` is a named function to time. Its `before` function prepares each run, and isn't timed.
`Target(job, baseline, ratio)` requires the job to take at most `ratio` times as long as the
baseline job, comparing the medians of `runs` runs.

Two made-up stores are served. The "aggregator" is one large contract, named CONTRACT, with a year
of meter readings up to the fixed date TODAY. The "portfolio" is 50 contracts, which the server's
root page lists. A page's "as-at" is the time that it describes, and is the present by default.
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

READERS = 8  # how many users ask for pages at the same time

Fetch = Callable[[str], str]  # takes an address relative to the server's root; returns the page


def targets() -> Iterator[Target]:
    """Yield each target while the server that it asks is running."""
    store = aggregator_store(Aggregator())
    with _serving(store) as fetch:
        yield _moving_the_slider(fetch)
        yield _reading_together(fetch, store)
    # A reload at a fixed as-at (here, after every contract has ended) asks the same question again.
    # A reload at the present time asks about a later moment, so it is allowed longer.
    yield from _reloading_the_portfolio(f"?as_at={AFTER_THE_END}", "at the same as-at", ratio=0.1)
    yield from _reloading_the_portfolio("", "at the present time", ratio=0.5)


def _reloading_the_portfolio(address: str, when: str, ratio: float) -> Iterator[Target]:
    """Time a further load of the portfolio's page, against a new server's first load of it.

    This yields its one target, so that the servers keep running while the target is measured.
    """
    store = portfolio_store(50)
    with _serving(store) as fetch, ExitStack() as new_server:
        fetch(address)  # so that every timed load from this server is a reload
        fetchers: list[Fetch] = []  # the last one asks the newest server

        def start_a_server() -> None:
            new_server.close()  # stops the previous run's server, if there is one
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
        root = server.stdout.readline().split()[2]  # the line is "Serving at ADDRESS until ..."
        without_a_proxy = build_opener(ProxyHandler({}))  # since the server is on this machine

        def fetch(address: str) -> str:
            with without_a_proxy.open(root + address) as answer:
                text: str = answer.read().decode()
                return text

        try:
            yield fetch
        finally:
            server.terminate()


def _moving_the_slider(fetch: Fetch) -> Target:
    """Time a move of the slider that sets the as-at of a contract's page.

    Each run asks for a new day, since there are more days here than runs. They are the last 60
    days, which have the most history behind them. The baseline, IMPORTS, is the time that Python
    takes to start and to import the libraries that every `ncess` command needs.
    """
    days = cycle(TODAY - number * DAY for number in range(60))
    job = Job(
        "`serve`, a move of the slider, the aggregator",
        lambda: fetch(f"contracts/{CONTRACT}?as_at={next(days)}"),
    )
    return Target(job, IMPORTS, ratio=0.5, runs=21)


def _reading_together(fetch: Fetch, store_name: str) -> Target:
    """Time several readers asking at once, against the same readers asking in turn.

    Each reader asks about a different day. When they ask at once, each answer must match what the
    Python API gives, and the server must hold less than 500 MB of memory.
    """
    days = [TODAY - number * 11 * DAY for number in range(READERS)]  # spread over 11 weeks
    with ncess.Store.open(store_name) as store:
        right_answers = [store.report("payments", CONTRACT, as_at=day).to_json() for day in days]

    def read(day: date) -> str:
        """Load the contract's page, and then return its report of payments as JSON."""
        fetch(f"contracts/{CONTRACT}?as_at={day}")
        return fetch(f"contracts/{CONTRACT}/reports/payments.json?as_at={day}")

    def read_together() -> None:
        with ThreadPoolExecutor(READERS) as readers:
            if list(readers.map(read, days)) != right_answers:
                sys.exit("A reader got a wrong answer.")

    together = Job(f"`serve`, {READERS} readers at once, each answer checked", read_together)
    in_turn = Job("the same in turn", lambda: [read(day) for day in days])
    return Target(together, in_turn, ratio=1.5, runs=3, megabytes=500)
