"""The command that opens a store in a browser."""

from contextlib import ExitStack, suppress
from typing import Annotated

from typer import Option

from ncess.cli.browser import is_at_a_desktop, opened_in_browser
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

    The address that it prints has a secret in it. NCESS_SERVE_SECRET sets one that lasts.

    \b
    Example:
      ncess serve --port 8000
    """
    with common.open() as store, ExitStack() as cleanup:

        def ready(address: str) -> None:
            say(f"Serving at {address} until you press Ctrl-C.")
            if browser and is_at_a_desktop():
                with suppress(OSError):  # on a full disk, the printed address still works
                    cleanup.enter_context(opened_in_browser(address))

        store.serve(port=port, hosts=host or (), ready=ready)
