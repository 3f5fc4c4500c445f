"""Runs one job for each of many contracts: in this process, in local processes, or on Dask.

Reports over all contracts, `settle` and `verify` call `Workers.map`. A job is a function of the
journal (the open store), a contract's name and its number of events. A worker is sent the store's
location and a batch of contracts, and opens the store for itself, so no history is ever pickled.

multiprocessing and Dask are imported inside functions, because most runs need neither.
"""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, wait
from contextlib import closing, contextmanager
from dataclasses import dataclass
from types import ModuleType
from typing import Any, TypeVar

from ncess import progress
from ncess._version import __version__
from ncess.logs import log
from ncess.store.database import Unavailable
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.store.memory import Memory
from ncess_domain.faults import Fault, Refusal

MOST_JOBS = 61  # the most processes that a pool may have on Windows
EVENTS_WORTH_A_FORK = 4_000  # a process pays for its start only if it replays about this many
EVENTS_WORTH_A_SPAWN = 20_000  # a fresh interpreter has to import everything again
EVENTS_LIKE_A_CONTRACT = 100  # each contract's fixed overhead, as a number of events replayed
BATCHES_A_WORKER = 16  # small batches, so that no worker is left long alone with the last one
CLUSTER_WAIT_SECONDS = 10  # to connect, or for a worker to appear, before giving up

_DOING = "Going through the contracts"  # what a user who is waiting is told
_NEW_OBJECTS_BEFORE_COLLECTING = 200_000  # high, as reference counting frees most of a replay

T = TypeVar("T")
Job = Callable[[Journal, str, int], T]  # given a contract and its number of events
Batch = Sequence[tuple[str, int]]  # each contract's name, and its number of events


@dataclass(frozen=True)
class Workers:
    """Holds the user's choice of where to run: `--jobs`, `--scheduler`, or neither."""

    jobs: int | None = None  # how many local processes; by default, as many as save time
    scheduler: str | None = None  # the address of a Dask cluster

    def __post_init__(self) -> None:
        if self.jobs is not None and self.scheduler is not None:
            raise Refusal(Fault("A cluster has its own workers.", "Give --jobs or --scheduler."))
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs >= 1):
            raise Refusal(Fault(f"{self.jobs} isn't a count.", "Give 1 or more.", field="--jobs"))

    def map(self, job: Job[T], journal: Journal, sizes: Mapping[str, int]) -> list[T]:
        """Run a job for each contract in `sizes`, and return the results in the same order.

        The job and its results must survive pickling. The work is done in this process if one
        process is enough, or if no others can be started.
        """
        contracts = list(sizes.items())
        if self.scheduler is not None:
            return _run_on_cluster(self.scheduler, job, journal.location, contracts)
        wanted = self.jobs or _processes_worthwhile(sizes, journal.memory)
        # Set after the choice above, so it affects only later calls: a program that calls `map` a
        # second time will probably go on calling it, and so gains from this process's cache.
        journal.memory.expects_repeats = True
        process_count = min(wanted, len(contracts), MOST_JOBS)
        if process_count > 1:
            results = _run_in_processes(process_count, job, journal, contracts)
            if results is not None:
                return results
        in_turn = progress.counted(_DOING, contracts, len(contracts))
        return [job(journal, name, size) for name, size in in_turn]


def _processes_worthwhile(sizes: Mapping[str, int], memory: Memory) -> int:
    """Return how many processes would each have enough work to pay for starting. It may be 0.

    Return 1 instead if more queries are expected and this process's cache would serve them faster.
    """
    work = sum(sizes.values()) + EVENTS_LIKE_A_CONTRACT * len(sizes)
    work_worth_a_process = EVENTS_WORTH_A_FORK if _may_fork() else EVENTS_WORTH_A_SPAWN
    count = min(_cores(), work // work_worth_a_process)
    # Workers start with an empty cache, and lose it when they exit. This process keeps its cache,
    # which about halves the work next time, so it is as fast as two workers. Three or more workers
    # are faster only if they are forked, because spawned workers are slow to start.
    is_memory_quicker = count <= 2 or not _may_fork()
    if is_memory_quicker and memory.expects_repeats and memory.could_hold(sizes):
        return 1
    return count


def _cores() -> int:
    """Return how many cores this process is allowed to use."""
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _may_fork() -> bool:
    """Say whether forking is safe: only on Linux, and only if no other thread could hold a lock."""
    # The thread that shows progress does no harm, since a worker never prints.
    threads = [thread for thread in threading.enumerate() if thread.name != progress.WATCHER]
    return sys.platform == "linux" and len(threads) == 1


def _run_batch(release: str, job: Job[T], location: Location, batch: Batch) -> list[T] | Refusal:
    """Run a job for each contract of a batch, in a worker. `release` is the caller's version.

    A refusal is returned and not raised, since Dask would log a raised one as a crash.
    """
    if release != __version__:
        problem = f"A worker has ncess {__version__}, and this is {release}."
        return Refusal(Fault(problem, "Install the same release on every worker."))
    try:
        with closing(Journal(location)) as journal, journal.session():
            results = [job(journal, name, size) for name, size in batch]
            # The journal and the last contract in its cache form a reference cycle. Break it, or
            # each batch would leave a whole history in memory until the next garbage collection.
            journal.memory.forget()
            return results
    except Refusal as refusal:
        return refusal


def _submit_batches(
    executor: Executor, workers: int, job: Job[T], location: Location, contracts: Batch
) -> list[Future[list[T] | Refusal]]:
    """Cut the contracts into batches, and start each batch on the executor."""
    log("replaying in parallel", workers=workers, contracts=len(contracts))
    size = max(1, len(contracts) // (workers * BATCHES_A_WORKER))
    batches = (contracts[start : start + size] for start in range(0, len(contracts), size))
    return [executor.submit(_run_batch, __version__, job, location, batch) for batch in batches]


def _gather(futures: Sequence[Future[list[T] | Refusal]]) -> list[T]:
    """Wait for the batches, and join their results in order. Raise the first refusal."""
    results = []
    for future in progress.counted(_DOING, futures, len(futures)):
        outcome = future.result()
        if isinstance(outcome, Refusal):
            raise outcome
        results += outcome
    return results


def _run_in_processes(
    count: int, job: Job[T], journal: Journal, contracts: Batch
) -> list[T] | None:
    """Run the job in `count` local processes. Return None if this program can't start any."""
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    if multiprocessing.current_process().daemon:  # a daemon may not have children
        return None
    journal.close()  # no connection may cross a fork; the journal connects again when it must
    context = multiprocessing.get_context("fork" if _may_fork() else "spawn")
    try:
        executor = ProcessPoolExecutor(count, context, initializer=_prepare_worker_process)
    except (OSError, NotImplementedError):  # the system can't provide a process pool
        return None
    try:
        with _script_hidden():
            futures = _submit_batches(executor, count, job, journal.location, contracts)
        return _gather(futures)
    except BrokenExecutor:
        problem = "A worker process died, perhaps for want of memory."
        raise Unavailable(Fault(problem, "Try again with --jobs 1.")) from None
    finally:
        executor.shutdown(cancel_futures=True)


def _prepare_worker_process() -> None:
    """Collect garbage seldom, leave Ctrl-C to the parent, and don't outlive it if it is killed."""
    import multiprocessing
    import signal

    def leave_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    gc.freeze()  # looking for garbage among a fork's inherited objects would copy their pages
    gc.set_threshold(_NEW_OBJECTS_BEFORE_COLLECTING)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()


_MAIN_MODULE_LOCK = threading.Lock()


@contextmanager
def _script_hidden() -> Iterator[None]:
    """Hide the caller's script from multiprocessing while the workers are started.

    A spawned process imports the file of `__main__`, which would run a user's script again and
    repeat its writes to the store. So `__main__` is swapped for a copy that names no file.
    """
    with _MAIN_MODULE_LOCK:
        script = sys.modules["__main__"]
        without_file = ModuleType("__main__")
        vars(without_file).update(vars(script), __spec__=None, __file__=None)
        sys.modules["__main__"] = without_file
        try:
            yield
        finally:
            sys.modules["__main__"] = script


def _run_on_cluster(scheduler: str, job: Job[T], location: Location, contracts: Batch) -> list[T]:
    """Run the job on a Dask cluster. Refuse if that would send the store's password to it."""
    if location.has_password:
        problem = "The store's URL has a password, which would be sent to the cluster."
        remedy = (
            "Take it out of the URL. Put it in ~/.pgpass (on Windows, "
            "%APPDATA%\\postgresql\\pgpass.conf) or in PGPASSWORD, here and on each worker."
        )
        raise Refusal(Fault(problem, remedy, field="--scheduler"))
    with _client(scheduler) as client:
        executor = client.get_executor(pure=False)  # so Dask never reuses an earlier result
        thread_count = _wait_for_worker_threads(client)
        futures = _submit_batches(executor, thread_count, job, location, contracts)
        while wait(futures, timeout=CLUSTER_WAIT_SECONDS).not_done:
            # If every worker has gone, the futures never finish. This call then raises a timeout.
            _wait_for_worker_threads(client)
        return _gather(futures)


def _wait_for_worker_threads(client: Any) -> int:
    """Return how many threads the cluster has. Time out if it has no worker."""
    client.wait_for_workers(1, timeout=CLUSTER_WAIT_SECONDS)
    return max(1, sum(client.nthreads().values()))


@contextmanager
def _client(scheduler: str) -> Iterator[Any]:
    """Connect to a Dask scheduler, and turn any failure of the cluster into a refusal."""
    if not scheduler.strip():  # Dask might start a cluster of its own
        raise Refusal(Fault("It is empty.", "Give tcp://HOST:PORT.", field="--scheduler"))
    try:
        from distributed import Client
    except ImportError:
        problem = "--scheduler needs Dask, which isn't installed."
        remedy = "Install ncess with its dask extra: pip install '.[dask]' in its folder."
        raise Refusal(Fault(problem, remedy)) from None
    connect: Any = Client  # it has no type annotations
    try:
        with connect(scheduler, timeout=CLUSTER_WAIT_SECONDS, set_as_default=False) as client:
            yield client
    except Refusal:
        raise
    except Exception as error:  # Dask's errors share no base class, and it re-raises workers' too
        words = " ".join(str(error).split()).removesuffix(".") or type(error).__name__
        problem = f"The cluster failed: {words}."
        remedy = "Check its address, and that it has workers, and ncess on every machine."
        raise Refusal(Fault(problem, remedy, field="--scheduler")) from error
