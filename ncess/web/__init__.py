"""`ncess serve`: a store's pages, read-only, on this computer alone. Private."""

import logging
import socket
from collections.abc import Callable, Iterable

from waitress.server import create_server

from ncess.store.clock import WallClock
from ncess.store.journal import Journal
from ncess.web.app import application
from ncess.web.secret import behind_secret, choose_secret, kept_out_of_logs
from ncess_domain.faults import Fault, Refusal

LOOPBACK = "127.0.0.1"
READERS_AT_ONCE = 8  # any more wait their turn


def serve(
    journal: Journal,
    clock: WallClock | None,
    port: int,
    hosts: Iterable[str],
    ready: Callable[[str], object] | None,
) -> None:
    """Serve until interrupted. `ready` is told the address.

    The journal is closed, since each load opens its own. It connects again if its owner uses it.
    """
    if not 0 <= port < 2**16:
        raise Refusal(Fault(f"There is no port {port}.", "Give 0 to 65535.", field="--port"))
    secret = choose_secret()
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # waiting a turn is no fault
    try:  # waitress's own socket would share a port that is taken, on Windows
        listener = socket.create_server((LOOPBACK, port))
    except OSError:
        problem = f"Port {port} is in use, or isn't allowed."
        raise Refusal(Fault(problem, "Give another, or 0 for any.", field="--port")) from None
    with listener, kept_out_of_logs(secret):
        server = create_server(
            behind_secret(application(journal.location, clock, hosts), secret),
            sockets=[listener],
            threads=READERS_AT_ONCE,
            ident="ncess",
            max_request_body_size=1,  # nothing is ever posted
        )
        journal.close()
        if ready:
            ready(f"http://{LOOPBACK}:{listener.getsockname()[1]}/{secret}/")
            journal.close()  # `ready` may have used the store
        server.run()  # which returns on Ctrl-C
