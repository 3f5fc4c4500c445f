"""Ctrl-C is ignored from a commit until its receipt is out, so nothing is stored in silence."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_awaited = ContextVar("awaited", default=False)


@contextmanager
def awaiting_receipt() -> Iterator[None]:
    """For the command line. A program that uses the API keeps its own handling of signals."""
    handler = signal.getsignal(signal.SIGINT)
    ours = handler is not None and threading.current_thread() is threading.main_thread()
    token = _awaited.set(ours)
    try:
        yield
    finally:
        _awaited.reset(token)
        if ours:
            signal.signal(signal.SIGINT, handler)


def committing() -> None:
    if _awaited.get():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
