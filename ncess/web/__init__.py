"""Runs `ncess serve`, which shows a store's pages to browsers on this computer alone.

`serve` starts the server. Nothing here is public API. A request passes through, in order:

- `secret`, which turns away any address that doesn't start with the server's secret.
- `app`, the Flask application, which checks the host's name and routes the request.
- `addresses`, which reads the address as a `Place` (the name of a page), and writes links.
- `journals`, which opens the store for this request alone.
- `contract` or `portfolio`, which answers about one contract, or about them all.
- `editing`, instead, if the place is a form that records. Without --edit, nothing is written.
- `page_request`, which sends the answer as HTML, as a download, or as an error page.

`month_end` asks the questions of "Close the month", and sends its downloads.
`what_if_text` reads and writes the hypothetical events that an address may carry. `headers` has the
security headers, and times.js works the sliders that choose which time a page shows. The pages
themselves are built by `ncess.pages`.
"""

import logging
import socket
from collections.abc import Callable, Iterable
from contextlib import ExitStack

from waitress.channel import HTTPChannel
from waitress.server import create_server
from waitress.task import ErrorTask
from waitress.utilities import RequestEntityTooLarge

from ncess.store.clock import WallClock
from ncess.store.journal import Journal
from ncess.web.app import build_application
from ncess.web.editing.guards import Editing
from ncess.web.editing.posted import BODY_BYTES, too_large
from ncess.web.secret import behind_secret, choose_secret, kept_out_of_logs
from ncess_domain.faults import Fault, Refusal

LOOPBACK = "127.0.0.1"
REQUESTS_AT_ONCE = 8  # any more wait their turn
_HIGHEST_PORT = 65_535
_BODY_BYTES_IF_READ_ONLY = 100_000  # enough for a form that is sent by mistake to be told why not


def serve(
    journal: Journal,
    clock: WallClock | None,
    port: int,
    hosts: Iterable[str],
    ready: Callable[[str], object] | None,
    editing: Editing | None = None,
) -> None:
    """Serve the journal's store until interrupted, and call `ready` with the address first.

    The journal is the caller's connection to the store. It is closed here, because each request
    opens a new connection; it reconnects by itself if the caller uses it again. `hosts` are further
    host names to answer to, such as a proxy's. `clock` replaces the system clock if it is given.
    Port 0 means any free port. A port that can't be used raises a Refusal (an error for the user).
    Only with `editing` does the server record anything.
    """
    if not 0 <= port <= _HIGHEST_PORT:
        raise Refusal(Fault(f"There is no port {port}.", "Give 0 to 65535.", field="--port"))
    hosts = list(hosts)
    if editing:
        editing.refuse_unless_safe(has_proxy=bool(hosts))
    secret = choose_secret()  # part of every URL, so that other users of this computer can't browse
    # Waitress warns whenever a request has to queue, which is normal here.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _listen_on(port) as listener, kept_out_of_logs(secret), ExitStack() as cleanup:
        application = build_application(journal.location, clock, hosts, editing)
        if editing:
            cleanup.callback(application.extensions["uploads"].close)
        server = create_server(
            behind_secret(application, secret, edit=bool(editing)),
            sockets=[listener],
            threads=REQUESTS_AT_ONCE,
            ident="ncess",  # the Server header of each response
            max_request_body_size=BODY_BYTES if editing else _BODY_BYTES_IF_READ_ONLY,
        )
        if editing:
            server.channel_class = _EditingChannel
        journal.close()
        if ready:
            _, actual_port = listener.getsockname()  # port 0 takes any that is free
            ready(f"http://{LOOPBACK}:{actual_port}/{secret}/")
            journal.close()  # `ready` may have used the store
        server.run()  # this returns on Ctrl-C


class _ExplainedError(ErrorTask):  # type: ignore[misc]
    """Answers a request that waitress turns away itself, before any page can be built."""

    def execute(self) -> None:
        """Send the error. For a form that is too large, state the limits and what to do."""
        if isinstance(self.request.error, RequestEntityTooLarge):
            [fault] = too_large().faults
            self.request.error.body = f"{fault.problem} {fault.remedy}"
        super().execute()


class _EditingChannel(HTTPChannel):  # type: ignore[misc]
    """This is one browser's connection to a server that records."""

    error_task_class = _ExplainedError


def _listen_on(port: int) -> socket.socket:
    """Open the server's socket, or refuse if the port is in use or isn't allowed.

    Waitress could open the socket itself, but on Windows it would then bind without error to a port
    that another program is using.
    """
    try:
        return socket.create_server((LOOPBACK, port))
    except OSError:
        problem = f"Port {port} is in use, or isn't allowed."
        raise Refusal(Fault(problem, "Give another, or 0 for any.", field="--port")) from None
