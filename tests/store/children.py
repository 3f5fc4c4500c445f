"""What the tests' child processes do."""

import ctypes
import json
import os
import runpy
import sys
from contextlib import suppress
from itertools import count

from inbox.kit import october_clock
from store.kit import KILLED, keep_commits_in_the_log
from support import ROOT, Clock

import ncess
from ncess.commands.inbox.logbook import Logbook
from ncess.gate import folders
from ncess.pack import folder
from ncess.store.database import Database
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


def _die_at(step, steps=None):
    """Die just before the given change to a file or a folder, counting from 0."""
    changes = {"open", "os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.link", "os.chmod"}
    steps = steps or count()

    def watch(event, arguments):
        is_a_read = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if event in changes and not is_a_read and next(steps) == step:
            os._exit(KILLED)

    sys.dont_write_bytecode = True
    sys.addaudithook(watch)


def pack_and_die(place, files, step, can_exchange):
    if not can_exchange:
        folders._exchange = lambda *_: False
    _die_at(step)
    folder.write(place, files)


def restore_and_die(backup, location, step):
    _die_at(step)
    ncess.Store.restore(backup, location).close()


def mount_small_disk(place):
    """Mount 2 MB of memory, for this process and its children alone. Return whether we could."""
    if sys.platform != "linux":
        return False
    new_mounts, private_throughout = 0x20000, ctypes.c_ulong(0x44000)
    libc = ctypes.CDLL(None)
    return (
        libc.unshare(new_mounts) == 0
        and libc.mount(None, b"/", None, private_throughout, None) == 0
        and libc.mount(b"none", bytes(place), b"tmpfs", ctypes.c_ulong(0), b"size=2m,nr_inodes=64")
        == 0
    )


def fill_disk(place, room=0):
    """Take all but `room` bytes of a disk."""
    with (place / "ballast").open("ab", buffering=0) as ballast:
        with suppress(OSError):
            while True:
                ballast.write(bytes(4096))
        ballast.truncate(max(0, ballast.tell() - room))


def append_and_die(location, events):
    """Leave the commit in the log, as a crash does."""
    store = ncess.Store.open(location, clock=Clock())
    keep_commits_in_the_log(store)
    store.append(events, contract="A")
    os._exit(KILLED)


def follow_and_die(table, location, fatal_position):
    """Run the follower in batches of four, and die just after it applies one record."""
    main = runpy.run_path(str(ROOT / "scripts/follow_outages.py"))["main"]
    script, apply = main.__globals__, main.__globals__["apply"]

    def apply_and_die(cursor, record):
        apply(cursor, record)
        if record.position == fatal_position:
            os._exit(KILLED)

    script.update(apply=apply_and_die, RECORDS_AT_ONCE=4)
    sys.argv = ["follow_outages.py", str(table), "--store", str(location)]
    main()


def run_inbox_and_die(location, inbox, output, step):
    """It dies just before that change to a file, or just before or after that commit."""
    steps = count()

    def fatal(method):
        def run(*arguments):
            if next(steps) == step:
                os._exit(KILLED)
            result = method(*arguments)
            if next(steps) == step:
                os._exit(KILLED)
            return result

        return run

    Database._commit = fatal(Database._commit)
    for name in ("add", "update", "keep_note", "mark_told"):
        setattr(Logbook, name, fatal(getattr(Logbook, name)))
    with ncess.Store.open(location, clock=october_clock()) as store:
        _die_at(step, steps)
        store.import_inbox(inbox, output=output)


def run_inbox(location, start, inbox, output):
    with ncess.Store.open(location, clock=october_clock()) as store:
        start.wait()
        return json.loads(store.import_inbox(inbox, output=output).to_json())
