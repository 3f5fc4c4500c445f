"""Logs, on standard error. They are off, and structlog isn't imported, until they are asked for."""

import sys
from typing import Any

_logger: Any = None


def enable(as_json: bool) -> None:
    import structlog

    global _logger
    _logger = structlog.wrap_logger(
        structlog.PrintLogger(sys.stderr),
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.JSONRenderer(default=str)
            if as_json
            else structlog.dev.ConsoleRenderer(colors=False),
        ],
    )


def log(event: str, **details: object) -> None:
    if _logger:
        _logger.info(event, **details)
