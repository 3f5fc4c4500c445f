"""The `ncess` command. This package is private: programs use the Python API, or run the command.

`main` prepares the process, and `run` carries out one command and turns any failure into a
message and an exit status. `app` says which module has each command. The commands share
`options`, and print through `output` and `receipt`. A receipt tells the user what a command has
stored.
"""

import gc
import io
import os
import re
import sys
import traceback
from contextlib import nullcontext
from itertools import pairwise
from typing import NoReturn

_COMMANDS_THAT_WRITE = frozenset({"append", "record", "import", "restore"})
# With any of these, no progress line is shown. A server only waits, a log would be mixed up with
# the line, and with "-" the user may be typing into standard input.
_WITHOUT_PROGRESS = frozenset({"serve", "-v", "--verbose", "--log-json", "-"})
# Exit statuses.
_FAILED = 1
_WRONG_USAGE = 2
_INTERRUPTED = 130  # what a shell gives for Ctrl-C
# Such as postgresql://user:password@host/db, even if a slash was lost.
_POSTGRES_URL = re.compile(r"postgres(ql)?:/", re.IGNORECASE)


def main() -> NoReturn:
    """Run the command that the process was given, and exit with its status."""
    _tune_for_a_short_run()
    _prepare_streams()
    try:
        status = run(sys.argv[1:])
    except KeyboardInterrupt:  # among the imports, before typer is there to catch it
        status = _INTERRUPTED
    status = _flush_output(status)
    gc.freeze()  # there is no point in collecting garbage on the way out
    sys.exit(status)


def _tune_for_a_short_run() -> None:
    """Turn off costs that a command would never earn back. Call this before the heavy imports."""
    # Most of a short command is imports. Collecting garbage among them, and scanning every
    # installed package for pydantic plugins, would only add to that.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # ncess does no linear algebra
    # glibc's malloc asks the kernel for fresh memory for each large array, which is slow. Once a
    # large block has been freed, it serves smaller ones from its heap instead. So allocate 16 MiB,
    # and free it at once.
    bytes(16 * 2**20)


def _flush_output(status: int) -> int:
    """Flush standard output, and return the exit status: a failure, if it can't be written.

    Otherwise, or if `status` is already a failure, return `status` unchanged.
    """
    try:
        if sys.stdout:  # None if it was closed
            sys.stdout.flush()
    except OSError as error:
        if not status:  # a command that failed has already printed its own error
            print(f"Failed: {error}.", file=sys.stderr)
        # Python would flush again as it exits, and complain, so point the output at nothing.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return status or _FAILED
    return status


def _prepare_streams() -> None:
    """Make standard output buffered, and make both streams able to print any character."""
    stdout = sys.stdout
    if isinstance(stdout, io.TextIOWrapper) and isinstance(stdout.buffer, io.RawIOBase):
        # Python is running unbuffered (-u). A partial write, as to a full disk, would then raise no
        # error, and output would be lost silently.
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(stdout.buffer), stdout.encoding)
    # Reports are always UTF-8. On Windows, other piped text would default to a legacy code page.
    encoding = "utf-8" if os.name == "nt" and "PYTHONIOENCODING" not in os.environ else None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # escape what the encoding can't represent
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status. No traceback gets out."""
    # These are slow to import. Importing them here lets `main` catch a Ctrl-C during the wait.
    from ncess.cli import progress_line
    from ncess.cli.app import application
    from ncess.cli.output import print_refusal, say_on_stderr
    from ncess.interrupts import awaiting_receipt
    from ncess.logs import log
    from ncess_domain.faults import Refusal

    if _has_a_stray_url(arguments):
        say_on_stderr("Error: A store's URL goes after --store, or in NCESS_STORE.")
        return _WRONG_USAGE
    # The arguments aren't parsed yet, so any of them could be the command's name.
    # The inbox commits many times, and may be stopped at any point: its next run tells the rest.
    is_inbox = ("import", "inbox") in pairwise(arguments)
    writes = not (is_inbox or _COMMANDS_THAT_WRITE.isdisjoint(arguments))
    try:
        # Once events are stored, Ctrl-C is held back until their receipt has been printed.
        with (
            awaiting_receipt() if writes else nullcontext(),
            progress_line.showing() if _may_show_progress(arguments) else nullcontext(),
        ):
            app = application(arguments)
            app(arguments, prog_name="ncess")  # typer always ends by raising SystemExit
    except SystemExit as exit_:
        if writes and exit_.code == _INTERRUPTED:
            say_on_stderr("Interrupted. Nothing was stored.")
        elif is_inbox and exit_.code == _INTERRUPTED:
            say_on_stderr("Interrupted. The next run will finish the work, and report it all.")
        return int(exit_.code or 0)
    except Refusal as refusal:  # an expected error, such as bad input
        print_refusal(refusal)
    except OSError as error:
        say_on_stderr(f"Failed: {error}.")
    except Exception as error:
        log("unexpected error", trace=traceback.format_exc())
        say_on_stderr(
            f"Failed, through a fault in ncess: {error!r}. Run it with -v, and report the log."
        )
    return _FAILED


def _may_show_progress(arguments: list[str]) -> bool:
    """Say whether standard error is a terminal, and no argument rules out a progress line."""
    return bool(sys.stderr) and sys.stderr.isatty() and _WITHOUT_PROGRESS.isdisjoint(arguments)


def _has_a_stray_url(arguments: list[str]) -> bool:
    """Say whether a database's URL was given anywhere but after --store.

    A message about that argument would repeat the URL, password and all.
    """
    return any(
        _POSTGRES_URL.search(argument)
        for previous, argument in pairwise(["", *arguments])
        if previous != "--store" and not argument.startswith("--store=")
    )
