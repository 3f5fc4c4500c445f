"""The `ncess` command. Private: programs use the Python API, or run the command."""

import gc
import io
import os
import re
import sys
from contextlib import suppress
from itertools import pairwise
from typing import NoReturn


def main() -> NoReturn:
    # Most of a short command is imports. Collecting garbage among them, and scanning every
    # installed package for pydantic plugins, would only add to that.
    gc.set_threshold(200_000, 50, 100)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy here only counts
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a narrow locale must not stop a message
    try:
        status = run(sys.argv[1:])
    except KeyboardInterrupt:  # among the imports, before typer is there to catch it
        status = 130
    if sys.stdout:  # None if it was closed
        with suppress(OSError):
            sys.stdout.flush()
    gc.freeze()  # nor is there any point in collecting on the way out
    sys.exit(status)


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status. No traceback gets out."""
    from ncess.cli.app import application
    from ncess.cli.output import complain, refuse
    from ncess.logs import log
    from ncess_domain.faults import Refusal

    if _has_a_stray_url(arguments):
        complain("Error: A store's URL goes after --store, or in NCESS_STORE.")
        return 2
    try:
        application(arguments)(arguments, prog_name="ncess")
    except SystemExit as exit_:
        return int(exit_.code or 0)
    except Refusal as refusal:
        refuse(refusal)
    except OSError as error:
        complain(f"Failed: {error}.")
    except Exception as error:
        import traceback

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
