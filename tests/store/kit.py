"""Made-up histories, real child processes, and a way round the store's guards."""

import multiprocessing
import os
import runpy
import sqlite3
from contextlib import closing
from datetime import date

import pytest
from support import ROOT, TERMS

import ncess

write_nem12 = runpy.run_path(str(ROOT / "scripts/dev/synthetic_meter.py"))["write_nem12"]
PROCESSES = multiprocessing.get_context("spawn" if os.name == "nt" else "fork")
KILLED = 9
AS_AT = "2026-03-01"


def notice(number, note=None):
    return {
        "type": "UnavailabilityNotified",
        "ref": f"OUT-{number}",
        "at": "2025-11-03 09:00",
        "from": "2025-11-20",
        "until": "2025-11-21",
        "cause": f"Fault {number}",
        **({"note": note} if note else {}),
    }


def long_notices(count):
    """About 10 kB each."""
    return [notice(f"L{number}", f"{number:09}." * 999) for number in range(count)]


def meter_file(folder, days=3, points=TERMS["connection_points"]):
    write_nem12(path := folder / f"meter-{days}.csv", points, date(2025, 10, 1), days)
    return path


def fill(store, contract, notices=4):
    """Returns the head."""
    return store.append([TERMS, *map(notice, range(notices))], contract=contract).heads[contract]


def refusal(action, *arguments, **keywords):
    with pytest.raises(ncess.Refusal) as raised:
        action(*arguments, **keywords)
    return str(raised.value)


def heads(location):
    """Each contract's version and head, once the whole store has been verified."""
    with ncess.Store.open(location) as store:
        return {row["contract"]: (row["version"], row["head"]) for row in store.verify().rows}


def is_url(location):
    return str(location).startswith("postgresql://")


def sql(location, *statements):
    """Run statements as any other program might. Returns the last one's rows."""
    if is_url(location):
        import psycopg

        connection = psycopg.connect(location, autocommit=True)
    else:
        connection = sqlite3.connect(location, isolation_level=None)
    with closing(connection):
        for statement in statements:
            cursor = connection.execute(statement)
        return cursor.fetchall() if cursor.description else []


def tamper(location, *statements):
    """As the database's owner can, with the guards off."""
    if is_url(location):
        unguard = ["SET session_replication_role = replica"]
    else:
        triggers = sql(location, "SELECT name FROM sqlite_master WHERE type = 'trigger'")
        unguard = [f"DROP TRIGGER {name}" for (name,) in triggers]
    sql(location, *unguard, *statements)


def as_bytes(location, data):
    return f"'\\x{data.hex()}'::bytea" if is_url(location) else f"x'{data.hex()}'"


def at(contract, version):
    return f"originator_id = '{contract}' AND originator_version = {version}"


def state_of(location, contract, version):
    return sql(location, f"SELECT state FROM stored_events WHERE {at(contract, version)}")[0][0]


def overwrite(location, contract, version, state):
    change = f"state = {as_bytes(location, state)}"
    tamper(location, f"UPDATE stored_events SET {change} WHERE {at(contract, version)}")


def edit(location, contract, version):
    state = state_of(location, contract, version)
    overwrite(location, contract, version, state.replace(b"2025", b"2024"))


def stay_connected(store):
    """Keep the file open between calls, as it is in the middle of a long one."""
    store.long_call = store._journal.session()
    store.long_call.__enter__()


def keep_commits_in_the_log(store):
    """Leave them out of the SQLite file, as a reader in the middle of a query does."""
    stay_connected(store)
    store._journal.database._read("PRAGMA wal_autocheckpoint = 0")


def limit_files_to(size):
    """As good as a full disk, for the rest of this process."""
    import resource

    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def process_of(journal, contract, size):
    return os.getpid()


def die(journal, contract, size):
    os._exit(KILLED)  # with no tidying up, as if it had been killed


def _answer(sender, function, arguments):
    try:
        sender.send(function(*arguments))
    except ncess.Refusal as refused:
        sender.send(refused)


class Child:
    """A real process that calls a function: on Windows, one that it can import."""

    def __init__(self, function, *arguments):
        self._answer, sender = PROCESSES.Pipe(duplex=False)
        self._process = PROCESSES.Process(target=_answer, args=(sender, function, arguments))
        self._process.start()
        sender.close()

    def result(self):
        """What it returned, or its Refusal, or its exit code if it died."""
        try:
            assert self._answer.poll(120), "it hung"
            return self._answer.recv()
        except (EOFError, BrokenPipeError):
            self._process.join()
            return self._process.exitcode
        finally:
            self._process.kill()
            self._process.join()
