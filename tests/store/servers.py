"""A throwaway PostgreSQL server, and a faulty network in front of it. All on loopback."""

import os
import select
import shutil
import signal
import socket
import subprocess
import tempfile
import threading
import time
from contextlib import suppress
from itertools import count
from pathlib import Path

import pytest
from store.kit import sql
from support import WINDOWS

NOBODY = 65534
IS_ROOT = not WINDOWS and os.geteuid() == 0
PASSWORD = "Tr0ub4dor"


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Postgres:
    def __init__(self):
        if WINDOWS:
            pytest.skip("the throwaway server is run with POSIX signals")
        self._psycopg = pytest.importorskip("psycopg")
        found = [shutil.which("initdb"), *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))]
        if not (initdb := next(filter(None, reversed(found)), None)):
            pytest.skip("PostgreSQL isn't installed")
        self._folder = Path(tempfile.mkdtemp(prefix="ncess-postgres-"))
        self._how = {"cwd": self._folder, "stdout": subprocess.DEVNULL}
        (self._folder / "password").write_text(PASSWORD)
        if IS_ROOT:  # it won't run as root
            self._how |= {"user": NOBODY, "group": NOBODY, "extra_groups": []}
            for path in (self._folder, self._folder / "password"):
                os.chown(path, NOBODY, NOBODY)
        options = "-D data -U owner --pwfile password -A password -E UTF8 --no-locale --no-sync"
        subprocess.run([initdb, *options.split()], check=True, **self._how)
        self._program = Path(initdb).resolve().with_name("postgres")
        self.port, self._names = free_port(), count()
        self.start()

    def start(self):
        options = f"-D data -h 127.0.0.1 -p {self.port} -c unix_socket_directories= -c fsync=off"
        self._process = subprocess.Popen(
            [self._program, *options.split()], stderr=subprocess.DEVNULL, **self._how
        )
        for _ in range(600):
            with suppress(self._psycopg.OperationalError):
                return sql(self.url("postgres"), "SELECT 1")
            assert self._process.poll() is None, "the server didn't start"
            time.sleep(0.05)
        raise TimeoutError

    def crash(self):
        """Every process of the server stops at once, with no checkpoint."""
        self._process.send_signal(signal.SIGQUIT)
        self._process.wait()

    def remove(self):
        self.crash()
        shutil.rmtree(self._folder)

    def url(self, database, user="owner"):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        sql(self.url("postgres"), f"CREATE DATABASE {(name := f'store{next(self._names)}')}")
        return self.url(name)


class Proxy:
    """Passes everything on, until the first COMMIT. Then it does as `fault` says.

    cut before: the server never hears it. cut after: the client never hears the answer.
    mute after: the same, but the connection stays open. vanish: cut after, and never come back.
    """

    def __init__(self, url, port, fault):
        self._port, self._fault, self.struck = port, fault, False
        self._listener = socket.create_server(("127.0.0.1", 0))
        own = self._listener.getsockname()[1]
        self.url = url.replace(f":{port}/", f":{own}/") + "?sslmode=disable&connect_timeout=1"
        self._threads = [threading.Thread(target=self._accept)]
        self._threads[0].start()

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            thread.join()
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if self.struck and self._fault == "vanish":
                    client.close()
                    continue
                self._threads.append(threading.Thread(target=self._relay, args=[client]))
                self._threads[-1].start()

    def _relay(self, client):
        with client, socket.create_connection(("127.0.0.1", self._port)) as server:
            other = {client: server, server: client}
            while True:
                for source in select.select([*other], [], [])[0]:
                    if not (data := source.recv(2**16)):
                        return
                    if source is client and b"COMMIT\0" in data and not self.struck:
                        self._strike(client, server, data)
                        return
                    other[source].sendall(data)

    def _strike(self, client, server, commit):
        self.struck = True
        if self._fault != "cut before":
            server.sendall(commit)
            server.recv(2**16)
        if self._fault == "mute after":
            client.recv(1)  # until it gives up
