"""Shows a line such as "Replaying contracts: 40% (6 s)" on standard error, while a command is slow.

A quick command shows nothing. The line is redrawn in place, and is rubbed out before anything else
is printed, so it leaves no trace. `ncess.progress` holds what there is to show.
"""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event, Lock, Thread

from ncess import progress

SECONDS_BEFORE_SHOWING = 1.5  # with start-up, that is two seconds after the user pressed Enter
SECONDS_BETWEEN_DRAWINGS = 0.25


class _ProgressLine:
    """Holds the one line, which a thread of its own draws."""

    def __init__(self) -> None:
        self.lock = Lock()  # whoever writes to the terminal holds it
        self.has_ended = Event()
        self._width = 0  # of the text that is on the screen now

    def keep_drawing(self) -> None:
        """Wait a moment, and then redraw the line again and again until it is ended."""
        started = time.monotonic()
        pause = SECONDS_BEFORE_SHOWING
        while not self.has_ended.wait(pause):
            pause = SECONDS_BETWEEN_DRAWINGS
            step = progress.latest
            doing = f"{step.doing}: {100 * step.done // step.total}%" if step else "Working"
            with self.lock:
                if not self.has_ended.is_set():  # it may have ended while we waited for the lock
                    self.draw(f"{doing} ({time.monotonic() - started:.0f} s)")

    def draw(self, text: str) -> None:
        """Write over the line, and leave the cursor at its start. Empty text rubs it out."""
        if text or self._width:
            # Spaces cover the old text, since older Windows consoles have no code to erase a line.
            with suppress(OSError):  # the terminal has gone, which is no reason to stop the work
                print(text.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(text)


_line = _ProgressLine()


@contextmanager
def showing() -> Iterator[None]:
    """Show the line for as long as the `with` block runs, once that has taken a while."""
    _line.has_ended.clear()
    thread = Thread(target=_line.keep_drawing, name=progress.WATCHER, daemon=True)
    thread.start()
    try:
        yield
    finally:
        end()
        thread.join()


@contextmanager
def out_of_the_way() -> Iterator[None]:
    """Rub out the line while whole lines are printed. It comes back below them."""
    with _line.lock:
        _line.draw("")
        yield


def end() -> None:
    """Rub out the line for good, before a command prints its result."""
    with out_of_the_way():
        _line.has_ended.set()
