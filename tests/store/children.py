"""What the tests' child processes do."""

import os

from store.kit import KILLED

import ncess
from ncess.store.location import locate


def append_in_turn(location, start, appends):
    with ncess.Store.open(location) as store:
        start.wait()
        return sum(len(store.append(events, contract=name).recorded) for name, events in appends)


def create(location, start):
    start.wait()
    ncess.Store.create(location).close()


def write_and_die(location, statements, events, meter):
    """It dies after that many statements of its transaction."""
    kind = type(locate(location).open())

    def fatal(method):
        def run(self, *arguments):
            nonlocal statements
            result = method(self, *arguments)
            if self._writing and (statements := statements - 1) == 0:
                os._exit(KILLED)
            return result

        return run

    kind._execute, kind._insert = fatal(kind._execute), fatal(kind._insert)
    with ncess.Store.open(location) as own:
        own.append(events, contract="A") if events else own.import_meter("A", meter)
