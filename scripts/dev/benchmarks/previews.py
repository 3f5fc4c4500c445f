"""Yields the speed target for a preview in `ncess serve --edit`.

A `Job` is a named function to time. `Target(job, baseline, ratio)` requires the job to take at most
`ratio` times as long as the baseline job. IMPORTS is the time that Python takes to start and to
import the libraries that every `ncess` command needs. The "aggregator" is one large made-up
contract, named CONTRACT, with a year of meter readings up to the fixed date TODAY.
"""

import subprocess
import sys
from collections.abc import Iterator
from itertools import count
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, Request, build_opener

from synthetic_aggregator import CONTRACT, TODAY, Aggregator

from benchmarks._stores import aggregator_store
from benchmarks._timing import IMPORTS, Job, Target, command
from ncess_domain.calendar import DAY


def targets() -> Iterator[Target]:
    """Yield the target while its server is running. A preview leaves the store as it is."""
    serve = command(aggregator_store(Aggregator()), "serve", "--edit", "--port", 0)
    with subprocess.Popen(list(map(str, serve)), stdout=subprocess.PIPE, text=True) as server:
        assert server.stdout
        root = server.stdout.readline().split()[2]  # the line is "Serving at ADDRESS until ..."
        without_a_proxy = build_opener(ProxyHandler({}))  # since the server is on this machine
        days = (TODAY - number * DAY for number in count(2))

        def preview() -> None:
            """Send the form for an outage on another day than before, and load its preview."""
            day = next(days)
            typed = {"event.at": day - DAY, "event.from": day, "event.until": day}
            form = Request(
                f"{root}contracts/{CONTRACT}/new/UnavailabilityNotified",
                data=urlencode({**typed, "event.cause": "Controller fault"}).encode(),
                headers={"Origin": f"http://{urlsplit(root).netloc}"},
            )
            with without_a_proxy.open(form) as answer:
                if b"Payments would" not in answer.read():
                    sys.exit("The preview didn't say what the outage costs.")

        try:
            preview()  # so that the server is warm
            job = Job("`serve --edit`, the preview of an outage, the aggregator", preview)
            yield Target(job, IMPORTS, ratio=1, runs=11)
        finally:
            server.terminate()
