"""Logs what ncess does, through structlog.

Logs are off until structlog is configured, either by the command line, which calls `enable`, or by
a program that uses ncess. A `Refusal` is the error with which ncess turns a request down, and its
faults are the reasons.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ncess_domain.faults import Refusal


def enable(as_json: bool) -> None:
    """Send logs to standard error, as lines of JSON or of plain text."""
    import structlog  # it is slow to import, and most commands don't log

    renderer: structlog.typing.Processor
    if as_json:
        renderer = structlog.processors.JSONRenderer(default=str)
    else:
        renderer = structlog.dev.ConsoleRenderer(colors=False)
    structlog.configure(
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            renderer,
        ],
    )


def log(event: str, **details: object) -> None:
    """Log that something happened, with its details. Do nothing if logs are off."""
    # Importing structlog takes 0.2 s, so don't. If nobody has imported it, it can't be configured.
    structlog = sys.modules.get("structlog")
    if structlog and structlog.is_configured():
        structlog.get_logger("ncess").info(event, **details)


@contextmanager
def logged(operation: str) -> Iterator[None]:
    """Log how long an operation took, and why it was refused if it was.

    Use it in a `with` statement, or as a decorator. Any other exception passes without a log line.
    """
    start = time.perf_counter()
    try:
        yield
    except Refusal as refusal:
        faults = [str(fault) for fault in refusal.faults]
        log("refused", operation=operation, seconds=time.perf_counter() - start, faults=faults)
        raise
    log("finished", operation=operation, seconds=time.perf_counter() - start)
