import json
import os
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from types import MappingProxyType

import pytest
from store.kit import AS_AT, die, edit, fill, meter_file, notice, process_of, refusal
from store.servers import PASSWORD, free_port
from support import ROOT, WINDOWS, run_ncess

import ncess
from ncess.queries import workers
from ncess.queries.workers import Workers

on_sqlite = pytest.mark.parametrize("location", ["sqlite"], indirect=True)


@pytest.fixture
def portfolio(store, tmp_path):
    for number in range(5):
        fill(store, f"C{number}", number)
    store.import_meter("C3", meter_file(tmp_path))
    return store


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("dask"), 2) as address:
        yield address


@contextmanager
def running_cluster(folder, size):
    """A scheduler and its workers, each a process of its own, on loopback."""
    distributed = pytest.importorskip("distributed")
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    worker = f"dask_worker {address} --no-nanny --nthreads 1 {local}"
    python_path = os.pathsep.join([str(ROOT), str(ROOT / "tests")])  # the ncess under test
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *f"distributed.cli.{command}".split()],
            cwd=folder,
            env={**os.environ, "PYTHONPATH": python_path, "PGPASSWORD": PASSWORD},
            stderr=subprocess.DEVNULL,
        )
        for command in (f"dask_scheduler --port {port} {local}", *[worker] * size)
    ]
    try:
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(size, timeout=90)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


def answers(store, **how):
    assume = MappingProxyType({"early-window": "full"})
    return store.status(as_at=AS_AT, assume=assume, **how).to_json(), store.verify(**how).to_json()


def test_processes_give_the_same_answers(portfolio, location):
    assert answers(portfolio, jobs=3) == answers(portfolio, jobs=1)
    edit(location, "C2", 2)
    assert refusal(portfolio.verify, jobs=3) == refusal(portfolio.verify, jobs=1)
    assert portfolio.append([notice(9)], contract="C0").recorded


@on_sqlite
@pytest.mark.parametrize(("events", "alone"), [(-1, True), (0, False), (1, False)])
def test_processes_are_used_once_there_is_work_for_two(store, monkeypatch, events, alone):
    monkeypatch.setattr(workers, "_cores", lambda: 2)
    monkeypatch.setattr(workers, "_may_fork", lambda: not WINDOWS)
    worth = workers.EVENTS_WORTH_A_SPAWN if WINDOWS else workers.EVENTS_WORTH_A_FORK
    each = worth - workers.EVENTS_LIKE_A_CONTRACT
    found = Workers().map(process_of, store._journal, {"A": each, "B": each + events})
    assert (os.getpid() in found) == alone


@on_sqlite
def test_a_worker_that_dies_is_reported(store):
    assert "worker process died" in refusal(Workers(2).map, die, store._journal, {"A": 1, "B": 1})


@on_sqlite
def test_senseless_choices_of_workers_are_refused(store):
    assert "Give 1 or more" in refusal(store.verify, jobs=0)
    assert "--jobs or --scheduler" in refusal(store.status, jobs=2, scheduler="tcp://127.0.0.1")


@on_sqlite
@pytest.mark.parametrize("threads", [0, 1], ids=["fork", "spawn"])
def test_an_unguarded_script_runs_once(portfolio, location, tmp_path, threads):
    (script := tmp_path / "script.py").write_text(
        "import threading, ncess\n"
        f"for _ in range({threads}):\n"
        "    threading.Thread(target=threading.Event().wait, daemon=True).start()\n"
        "print('begun')\n"
        f"print(len(ncess.Store.open({str(location)!r}).status(jobs=2).rows))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert (done.stdout, done.stderr) == ("begun\n5\n", "")


def test_an_append_during_a_portfolio_is_seen_in_no_row(portfolio, location, monkeypatch):
    before, spread = portfolio.status().to_json(), Workers.map

    def append_first(*arguments):
        with ncess.Store.open(location) as other:
            other.append([{**notice(9), "contract": name} for name in ("C0", "C4")])
        return spread(*arguments)

    monkeypatch.setattr(Workers, "map", append_first)
    assert portfolio.status().to_json() == before


@on_sqlite
def test_a_damaged_contract_hides_no_other_and_exits_1(portfolio, location):
    intact = json.loads(portfolio.status(as_at=AS_AT).to_json())["rows"]
    edit(location, "C0", 1)
    done = run_ncess("status", "--as-at", AS_AT, "--format", "json", store=location, status=1)
    first, *others = json.loads(done.stdout)["rows"]
    assert others == intact[1:]
    assert (first["state"], first["availability_pct"]) == ("unreadable", None)
    assert "v1 was edited" in first["attention"][0]
    assert "C0 can't be read" in done.stderr
    assert "unreadable" in run_ncess("status", "--jobs", 2, store=location, status=1).stdout


@on_sqlite
def test_one_contracts_status_imports_nothing_that_it_does_not_need(portfolio, location):
    command = [sys.executable, "-X", "importtime", "-m", "ncess", "status", "C1", "--store"]
    said = subprocess.run([*command, location], capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in said.splitlines()}
    assert "ncess.store.sqlite" in imported
    unneeded = "multiprocessing psycopg distributed ncess.store.backup"
    unneeded += " ncess.queries.workers ncess.queries.verify"
    assert imported.isdisjoint(unneeded.split())


def test_two_dask_workers_give_the_same_answers(portfolio, location, cluster, clock, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    with ncess.Store.open(str(location).replace(f":{PASSWORD}", ""), clock=clock) as store:
        assert answers(store, scheduler=cluster) == answers(portfolio, jobs=1)
        edit(location, "C2", 2)
        assert refusal(store.verify, scheduler=cluster) == refusal(portfolio.verify)


@pytest.mark.parametrize("location", ["postgres"], indirect=True)
@pytest.mark.parametrize("written", ["{url}", "{bare}?password={password}", "{bare}?sslpassword=x"])
def test_a_password_is_never_sent_to_a_cluster(portfolio, location, written, monkeypatch):
    monkeypatch.setenv("PGPASSWORD", PASSWORD)
    monkeypatch.setattr(workers, "_client", pytest.fail)
    bare = location.replace(f":{PASSWORD}", "")
    with ncess.Store.open(written.format(url=location, bare=bare, password=PASSWORD)) as store:
        for ask in (store.status, store.verify, partial(store.report, "payments")):
            said = refusal(ask, scheduler="tcp://127.0.0.1:1")
            assert "~/.pgpass" in said and PASSWORD not in said


@on_sqlite
def test_both_dask_workers_take_a_share(store, cluster):
    sizes = dict.fromkeys(map(str, range(40)), 1)
    assert len({*Workers(scheduler=cluster).map(process_of, store._journal, sizes)}) == 2


@on_sqlite
def test_a_cluster_is_given_the_stores_whole_path_and_must_match_the_release(
    portfolio, location, cluster, monkeypatch
):
    done = run_ncess("verify", "--scheduler", cluster, store=location.name, cwd=location.parent)
    assert "C4" in done.stdout
    monkeypatch.setattr(workers, "__version__", "0.0.0")
    assert "same release" in refusal(portfolio.verify, scheduler=cluster)


@on_sqlite
def test_a_cluster_that_loses_its_workers_is_not_waited_for(store, tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "CLUSTER_WAIT_SECONDS", 1)
    with running_cluster(tmp_path, 1) as address:
        assert "cluster failed" in refusal(
            Workers(scheduler=address).map, die, store._journal, {"A": 1}
        )


@on_sqlite
def test_an_absent_cluster_or_extra_is_reported(portfolio, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CLUSTER_WAIT_SECONDS", 0.3)
    nobody = f"tcp://127.0.0.1:{free_port()}"
    assert "The cluster failed" in refusal(portfolio.verify, scheduler=nobody)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "dask extra" in refusal(portfolio.verify, scheduler=nobody)


@pytest.mark.parametrize("page_size", [1, 2, 3, 100])
def test_counting_in_pages_counts_each_event_once(store, monkeypatch, page_size):
    for name in "AB":
        fill(store, name)
    store.append([notice(9)], contract="A")
    monkeypatch.setattr("ncess.store.database._ROWS_COUNTED_AT_ONCE", page_size)
    versions = {name: store.status(name).version for name in "AB"}
    assert store._journal.database._sizes_by_table() == versions
    assert store._journal.database.sizes() == versions
