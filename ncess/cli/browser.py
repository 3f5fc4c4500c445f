"""Opens the address of `ncess serve` in a browser, without showing it to other users.

The address has a secret in it, which is all that keeps the computer's other users from the pages.
"""

import html
import os
import sys
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

_REDIRECT = """<!DOCTYPE html>
<html lang="en-AU">
<meta charset="utf-8">
<meta name="referrer" content="no-referrer">
<meta http-equiv="refresh" content="0; url={address}">
<title>ncess</title>
<p><a href="{address}">Open the store</a></p>
</html>
"""


def is_at_a_desktop() -> bool:
    """Say whether the command is running in a terminal, on a graphical desktop.

    On Linux without a display, `webbrowser` would start a text browser in the terminal.
    """
    has_display = "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return sys.stdout.isatty() and (sys.platform != "linux" or has_display)


@contextmanager
def opened_in_browser(address: str) -> Iterator[None]:
    """Start a browser on a private file that leads to the address, and remove the file afterwards.

    Any user of the computer can see a process's arguments, so the browser is never given the
    address itself.
    """
    with TemporaryDirectory(prefix="ncess-", ignore_cleanup_errors=True) as folder:
        page = Path(folder, "open.html")
        page.write_text(_REDIRECT.format(address=html.escape(address)), encoding="utf-8")
        # `webbrowser.open` may not return until the browser closes, so it gets its own thread.
        Thread(target=webbrowser.open, args=[page.as_uri()], daemon=True).start()
        yield
