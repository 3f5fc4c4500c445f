"""Doing one job for each of many contracts: here, in local processes, or on a Dask cluster."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeVar

from ncess._version import __version__
from ncess.logs import log
from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess_domain.faults import Fault, Refusal

MOST_JOBS = 61  # Windows can wait on no more
EVENTS_WORTH_A_FORK = 4_000
EVENTS_WORTH_A_SPAWN = 20_000  # a fresh interpreter has to import everything again
EVENTS_LIKE_A_CONTRACT = 100  # what replaying one costs, however short its history
BATCHES_A_WORKER = 16  # enough that none is left long with the last one
CLUSTER_WAIT_SECONDS = 10

T = TypeVar("T")
Job = Callable[[Journal, str, int], T]  # given a contract and its number of events
Batch = Sequence[tuple[str, int]]


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise Refusal(Fault("A cluster has its own workers.", "Give --jobs or --scheduler."))
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs >= 1):
            raise Refusal(Fault(f"{self.jobs} isn't a count.", "Give 1 or more.", field="--jobs"))

    def map(self, job: Job[T], journal: Journal, sizes: Mapping[str, int]) -> list[T]:
        """Each contract's result, in order. The job and its results must survive pickling."""
        contracts = [*sizes.items()]
        if self.scheduler is not None:
            return _on_cluster(self.scheduler, job, journal.location, contracts)
        count = min(self.jobs or _worthwhile(sizes), len(contracts), MOST_JOBS)
        if count > 1 and (results := _in_processes(count, job, journal, contracts)):
            return results
        return [job(journal, *contract) for contract in contracts]


def _worthwhile(sizes: Mapping[str, int]) -> int:
    work = sum(sizes.values()) + EVENTS_LIKE_A_CONTRACT * len(sizes)
    return min(_cores(), work // (EVENTS_WORTH_A_FORK if _may_fork() else EVENTS_WORTH_A_SPAWN))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def _may_fork() -> bool:
    return sys.platform == "linux" and threading.active_count() == 1


def _run(release: str, job: Job[T], location: Location, batch: Batch) -> list[T] | Refusal:
    """In a worker. A refusal is returned, since Dask would log one that was raised as a crash."""
    if release != __version__:
        problem = f"A worker has ncess {__version__}, and this is {release}."
        return Refusal(Fault(problem, "Install the same release on every worker."))
    try:
        with closing(Journal(location)) as journal:
            return [job(journal, *contract) for contract in batch]
    except Refusal as refusal:
        return refusal


def _submit(
    executor: Executor, workers: int, job: Job[T], location: Location, contracts: Batch
) -> list[Future[list[T] | Refusal]]:
    log("replaying in parallel", workers=workers, contracts=len(contracts))
    step = max(1, len(contracts) // (workers * BATCHES_A_WORKER))
    batches = (contracts[start : start + step] for start in range(0, len(contracts), step))
    return [executor.submit(_run, __version__, job, location, batch) for batch in batches]


def _gather(futures: Sequence[Future[list[T] | Refusal]]) -> list[T]:
    results = []
    for future in futures:
        if isinstance(batch := future.result(), Refusal):
            raise batch
        results += batch
    return results


def _in_processes(count: int, job: Job[T], journal: Journal, contracts: Batch) -> list[T] | None:
    """None where processes can't be had."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if multiprocessing.current_process().daemon:
        return None
    journal.close()  # no connection may cross a fork; the journal connects again when it must
    context = multiprocessing.get_context("fork" if _may_fork() else "spawn")
    try:
        executor = ProcessPoolExecutor(count, context, initializer=_serve_parent)
    except (OSError, NotImplementedError):
        return None
    try:
        with _script_hidden():
            futures = _submit(executor, count, job, journal.location, contracts)
        return _gather(futures)
    except BrokenExecutor:
        problem = "A worker process died, perhaps for want of memory."
        raise Unavailable(Fault(problem, "Try again with --jobs 1.")) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """Leave Ctrl-C to the parent, and don't outlive it if it is killed."""
    import multiprocessing
    import signal

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


_HIDING = threading.Lock()


@contextmanager
def _script_hidden() -> Iterator[None]:
    """A spawned process would run the caller's script again, appends and all, if it knew of one."""
    with _HIDING:
        script = sys.modules["__main__"]
        blind = ModuleType("__main__")
        vars(blind).update(vars(script), __spec__=None, __file__=None)
        sys.modules["__main__"] = blind
        try:
            yield
        finally:
            sys.modules["__main__"] = script


def _on_cluster(scheduler: str, job: Job[T], location: Location, contracts: Batch) -> list[T]:
    if location.has_password:
        problem = "The store's URL has a password, which would be sent to the cluster."
        remedy = (
            "Take it out of the URL. Put it in ~/.pgpass (on Windows, "
            "%APPDATA%\\postgresql\\pgpass.conf) or in PGPASSWORD, here and on each worker."
        )
        raise Refusal(Fault(problem, remedy, field="--scheduler"))
    with _client(scheduler) as client:
        executor = client.get_executor(pure=False)
        futures = _submit(executor, _threads(client), job, location, contracts)
        while wait(futures, timeout=CLUSTER_WAIT_SECONDS).not_done:
            _threads(client)  # Dask would wait for ever for workers that have gone
        return _gather(futures)


def _threads(client: Any) -> int:
    client.wait_for_workers(1, timeout=CLUSTER_WAIT_SECONDS)
    return max(1, sum(client.nthreads().values()))


@contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    if not scheduler.strip():  # Dask might start a cluster of its own
        raise Refusal(Fault("It is empty.", "Give tcp://HOST:PORT.", field="--scheduler"))
    try:
        from distributed import Client
    except ImportError:
        problem = "--scheduler needs Dask, which isn't installed."
        remedy = "Install ncess with its dask extra: pip install '.[dask]' in its folder."
        raise Refusal(Fault(problem, remedy)) from None
    connect: Any = Client
    try:
        with connect(scheduler, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False) as client:
            yield client
    except Refusal:
        raise
    except Exception as error:  # Dask's have no common class, and include the workers' own
        words = " ".join(str(error).split()).removesuffix(".") or type(error).__name__
        problem = f"The cluster failed: {words}."
        remedy = "Check its address, and that it has workers, and ncess on every machine."
        raise Refusal(Fault(problem, remedy, field="--scheduler")) from error
