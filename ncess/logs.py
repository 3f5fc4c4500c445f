"""Logs, through structlog. They are off until the command or a host program configures it."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from ncess_domain.faults import Refusal


def enable(as_json: bool) -> None:
    """Log to standard error, for the command."""
    import structlog

    structlog.configure(
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.JSONRenderer(default=str)
            if as_json
            else structlog.dev.ConsoleRenderer(colors=False),
        ],
    )


def log(event: str, **details: object) -> None:
    # Importing structlog takes 0.2 s, and whoever has configured it has imported it already.
    if (structlog := sys.modules.get("structlog")) and structlog.is_configured():
        structlog.get_logger("ncess").info(event, **details)


@contextmanager
def logged(operation: str) -> Iterator[None]:
    """Log how long an operation took, and why it was refused if it was. Also a decorator."""
    start = time.perf_counter()
    try:
        yield
    except Refusal as refusal:
        faults = [*map(str, refusal.faults)]
        log("refused", operation=operation, seconds=time.perf_counter() - start, faults=faults)
        raise
    log("finished", operation=operation, seconds=time.perf_counter() - start)
