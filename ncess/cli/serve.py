"""The command that opens a store in a browser."""

import os
import sys
import webbrowser
from typing import Annotated

from typer import Option

from ncess.cli.options import Common, text
from ncess.cli.output import say


def serve(
    common: Common,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = 8642,
    host: Annotated[
        list[str] | None, text("--host", "NAME", "Another name to answer to, behind a proxy.")
    ] = None,
    browser: Annotated[bool, Option(help="Open a browser, if run from a terminal.")] = True,
) -> None:
    """Serve the store as linked pages, read-only, to this computer alone.

    \b
    Example:
      ncess serve --port 8000
    """

    def ready(address: str) -> None:
        say(f"Serving at {address} until you press Ctrl-C.")
        # With no desktop, Python would take over the terminal with a text browser.
        desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & {*os.environ}
        if browser and desktop and sys.stdout.isatty():
            webbrowser.open(address)

    with common.open() as store:
        store.serve(port=port, hosts=host or (), ready=ready)
