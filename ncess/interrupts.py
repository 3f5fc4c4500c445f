"""Ignores Ctrl-C between a database commit and its receipt, so the user learns what was stored.

A receipt is the output that tells the user what was stored. The command line runs each command that
writes within `awaiting_receipt`, and the store calls `committing` just before it commits. Until
then, Ctrl-C stops the command as usual, and nothing is stored.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_may_ignore_ctrl_c = ContextVar("may_ignore_ctrl_c", default=False)


@contextmanager
def awaiting_receipt() -> Iterator[None]:
    """Let `committing` turn Ctrl-C off within the `with` block, and turn it on again afterwards.

    Only the command line uses this. A program that uses the API keeps its own handling of signals.
    """
    original_handler = signal.getsignal(signal.SIGINT)
    # Only the main thread may set a handler. And `getsignal` gives None for a handler that was set
    # outside Python, which couldn't be restored. In either case, leave Ctrl-C alone.
    can_restore_handler = (
        original_handler is not None and threading.current_thread() is threading.main_thread()
    )
    token = _may_ignore_ctrl_c.set(can_restore_handler)
    try:
        yield
    finally:
        _may_ignore_ctrl_c.reset(token)
        if can_restore_handler:
            signal.signal(signal.SIGINT, original_handler)


def committing() -> None:
    """Ignore Ctrl-C until the `awaiting_receipt` block ends. Outside one, do nothing."""
    if _may_ignore_ctrl_c.get():
        signal.signal(signal.SIGINT, signal.SIG_IGN)
