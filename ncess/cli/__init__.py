"""The `ncess` command. Private: programs use the Python API, or run the command."""

import gc
import io
import os
import re
import sys
import traceback
from contextlib import nullcontext
from itertools import pairwise
from typing import NoReturn

_WRITERS = frozenset({"append", "record", "import", "restore"})
_INTERRUPTED = 130


def main() -> NoReturn:
    # Most of a short command is imports. Collecting garbage among them, and scanning every
    # installed package for pydantic plugins, would only add to that.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy here only counts
    # glibc maps fresh pages for each large array, until it has seen a larger one freed.
    bytes(16 * 2**20)
    _prepare_streams()
    try:
        status = run(sys.argv[1:])
    except KeyboardInterrupt:  # among the imports, before typer is there to catch it
        status = _INTERRUPTED
    try:
        if sys.stdout:  # None if it was closed
            sys.stdout.flush()
    except OSError as error:
        if not status:
            print(f"Failed: {error}.", file=sys.stderr)
        status = status or 1
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python would try again, and complain
    gc.freeze()  # nor is there any point in collecting on the way out
    sys.exit(status)


def _prepare_streams() -> None:
    out = sys.stdout
    if isinstance(out, io.TextIOWrapper) and isinstance(out.buffer, io.RawIOBase):
        # Unbuffered, a write that is cut short raises no error.
        sys.stdout = io.TextIOWrapper(io.BufferedWriter(out.buffer), out.encoding)
    # Reports are UTF-8 everywhere, and on Windows a pipe would get the rest in a code page.
    encoding = "utf-8" if os.name == "nt" and "PYTHONIOENCODING" not in os.environ else None
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a narrow locale must not stop a message
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status. No traceback gets out."""
    # These are slow to import, and a Ctrl-C meanwhile must be handled like any other.
    from ncess.cli.app import application
    from ncess.cli.output import complain, refuse
    from ncess.interrupts import awaiting_receipt
    from ncess.logs import log
    from ncess_domain.faults import Refusal

    if _has_a_stray_url(arguments):
        complain("Error: A store's URL goes after --store, or in NCESS_STORE.")
        return 2
    writes = not _WRITERS.isdisjoint(arguments)
    try:
        with awaiting_receipt() if writes else nullcontext():
            application(arguments)(arguments, prog_name="ncess")
    except SystemExit as exit_:
        if writes and exit_.code == _INTERRUPTED:
            complain("Interrupted. Nothing was stored.")
        return int(exit_.code or 0)
    except Refusal as refusal:
        refuse(refusal)
    except OSError as error:
        complain(f"Failed: {error}.")
    except Exception as error:
        log("unexpected error", trace=traceback.format_exc())
        complain(
            f"Failed, through a fault in ncess: {error!r}. Run it with -v, and report the log."
        )
    return 1


def _has_a_stray_url(arguments: list[str]) -> bool:
    """Anywhere else, a message about the argument would repeat it, password and all."""
    return any(
        re.search(r"postgres(ql)?:/", argument, re.IGNORECASE)
        for before, argument in pairwise(["", *arguments])
        if before != "--store" and not argument.startswith("--store=")
    )
