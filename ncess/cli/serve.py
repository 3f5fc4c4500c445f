"""Defines `ncess serve`, which serves a store as pages and opens them in a browser.

The function is a Typer command, and its docstring is its --help. `ncess.web` is the server. A store
is the database of contracts, and `common` holds the options that every command has, such as which
store to open.
"""

import signal
import sys
from contextlib import ExitStack, suppress
from typing import Annotated

from typer import Option

from ncess.cli.browser import is_at_a_desktop, opened_in_browser
from ncess.cli.options import CommonOptions, value_option
from ncess.cli.output import say


def serve(
    common: CommonOptions,
    port: Annotated[int, Option(min=0, max=65535, help="0 takes any that is free.")] = 8642,
    host: Annotated[
        list[str] | None,
        value_option("--host", "NAME", "Another name to answer to, behind a proxy."),
    ] = None,
    browser: Annotated[bool, Option(help="Open a browser, if run from a terminal.")] = True,
    edit: Annotated[bool, Option("--edit", help="Let people record in the browser.")] = False,
    user_header: Annotated[
        str | None,
        value_option("--user-header", "NAME", "The header in which a proxy names who records."),
    ] = None,
) -> None:
    """Serve the store as linked pages, to this computer alone. Only --edit lets them write.

    The address that it prints has a secret in it. NCESS_SERVE_SECRET sets one that lasts.

    \b
    Example:
      ncess serve --port 8000
    """
    if edit:  # so that a server that is told to stop removes its uploads, as it does on Ctrl-C
        signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with common.open() as store, ExitStack() as cleanup:

        def announce(address: str) -> None:
            """Print the address and open it, once the server is listening."""
            say(f"Serving at {address} until you press Ctrl-C.")
            if browser and is_at_a_desktop():
                # The browser is opened through a temporary file, which `cleanup` removes when the
                # server stops. If that file can't be written, the printed address still works.
                with suppress(OSError):
                    cleanup.enter_context(opened_in_browser(address))

        # This blocks until Ctrl-C. `hosts` are extra names to accept in a request's Host header.
        store.serve(port=port, hosts=host or (), ready=announce, edit=edit, user_header=user_header)
