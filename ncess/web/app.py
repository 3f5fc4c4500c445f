"""Builds the Flask application behind `ncess serve`, which routes requests and reports failures.

Apart from two static files, every address is read as a `Place`, which names a page or a download.
A place in one contract is answered by `ncess.web.contract`, and any other by `ncess.web.portfolio`.
A place of editing, such as a form, is answered by the `Desk` of `ncess.web.editing`.
A journal is a connection to the store of events, and each request opens its own. A `Refusal` is an
expected error, with a remedy for the reader.
"""

import re
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from threading import Lock

from flask import Flask, Response, request

from ncess.logs import log
from ncess.render.blocks import EDITING_KINDS, Place
from ncess.render.page import stylesheet
from ncess.store.clock import StoreClock, WallClock
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.store.memory import Workings
from ncess.web import contract, portfolio
from ncess.web.addresses import place_at
from ncess.web.editing.guards import OWN_HOSTS, Editing
from ncess.web.editing.protocol import Desk
from ncess.web.headers import EDITING_HEADERS, SECURITY_HEADERS
from ncess.web.journals import Journals
from ncess.web.page_request import PageRequest
from ncess_domain.faults import Fault, NotFound, Refusal

_READING_METHODS = ("GET", "HEAD", "OPTIONS")


def build_application(
    location: Location,
    clock: WallClock | None,
    hosts: Iterable[str] = (),
    editing: Editing | None = None,
) -> Flask:
    """Build the application for the store at a location.

    It checks no credentials. The caller wraps it in `behind_secret`, which serves it only under a
    secret URL prefix. If `clock` is None, the time comes from the database's clock.

    `hosts` are the names that it answers to besides this computer's own, such as a proxy's. Without
    `editing`, it writes nothing. With it, `app.extensions["uploads"]` has the files to remove.
    """
    app = Flask("ncess", static_folder=None)
    app.url_map.merge_slashes = False  # its redirect would drop the secret, and a proxy's prefix
    store_pages = _StorePages(location, clock, editing)
    if store_pages.desk:
        app.extensions["uploads"] = store_pages.desk.uploads
    security_headers = SECURITY_HEADERS | (EDITING_HEADERS if editing else {})
    allowed_hosts = {_host_name(host) for host in (*OWN_HOSTS, *hosts)}
    script = Path(__file__).with_name("times.js").read_bytes()

    @app.before_request
    def refuse_unknown_host() -> Response | None:
        """Refuse a request whose Host header isn't allowed, to prevent DNS rebinding.

        Otherwise a website could point its domain name at this computer, and read the pages.
        """
        if _host_name(request.headers.get("Host", "")) in allowed_hosts:
            return None
        text = "This server doesn't answer to that name. To add one, use ncess serve --host NAME."
        return Response(text, status=421, mimetype="text/plain")

    @app.before_request
    def refuse_other_writes() -> Response | None:
        """Refuse anything but a question, unless one of this server's own forms has sent it."""
        if request.method in _READING_METHODS:
            return None
        place = place_at(request.path, {})
        if editing is None:
            text = "This server only shows the store. To record, start it with ncess serve --edit."
        elif request.method != "POST" or place is None or place.kind not in EDITING_KINDS:
            text = "Nothing can be recorded in that way. Use one of the server's own forms."
        elif not editing.is_from_own_page(request):
            text = (
                "Nothing was recorded, because the form didn't come from this server's own pages. "
                "A proxy must serve https, and pass on the Host header with its port."
            )
        else:
            return None
        return Response(text, status=403, mimetype="text/plain")

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        """Add each security header that a response hasn't set for itself."""
        for name, value in security_headers.items():
            response.headers.setdefault(name, value)
        return response

    @app.get("/static/page.css")
    def send_stylesheet() -> Response:
        """Send the styles that every page uses."""
        return Response(stylesheet(), mimetype="text/css")

    @app.get("/static/times.js")
    def send_script() -> Response:
        """Send the script that works the time sliders."""
        return Response(script, mimetype="text/javascript")

    @app.get("/")
    @app.route("/<path:path>", methods=["GET", "POST"])
    def send_page(path: str = "") -> Response:
        """Send the page or the download at any other address."""
        return store_pages.respond(path, request.args.to_dict())

    return app


class _StorePages:
    """This answers requests for one store's pages, and holds what the server's threads share."""

    def __init__(
        self, location: Location, clock: WallClock | None, editing: Editing | None
    ) -> None:
        self._clock = clock
        self._journals = Journals(location)
        self.desk = Desk(editing, location, self._journals, clock) if editing else None
        self._portfolio_lock = Lock()  # one question about every contract may use every core

    def respond(self, path: str, query: dict[str, str]) -> Response:
        """Return what an address asks for, or else a page that says what went wrong."""
        place = place_at(path, query)
        # An unknown address has no place, but its error page needs one, so it uses the front page.
        page_request = PageRequest(path, place or Place("portfolio"), query, bool(self.desk))
        try:
            if place is None:
                raise NotFound(Fault("There is no page at this address.", "Check its spelling."))
            if place.kind in EDITING_KINDS:
                if self.desk is None:
                    problem = "This server only shows the store, and records nothing."
                    raise NotFound(Fault(problem, "Ask whoever started it to allow editing."))
                return self.desk.answer(page_request, request)
            with self._journals.opened() as journal:
                page_request.read_clock(
                    StoreClock(journal, self._clock)
                )  # sets the request's `now`
                response = self._answer(page_request, journal)
            if response.is_streamed:
                # The body is made as it is sent, after the journal was released above. So the
                # journal reconnects to read the data, and this wrapper releases it again.
                response.response = journal.stream_download(response.iter_encoded())
            return response
        except Refusal as refusal:
            return page_request.send_refusal(refusal)
        except Exception as error:  # the traceback goes to the log, and never to a reader
            log("unexpected error", trace=traceback.format_exc())
            problem = f"This page failed, through a fault in ncess: {type(error).__name__}."
            fault = Fault(problem, "Serve with -v, and report the log.")
            response = page_request.send_refusal(Refusal(fault))
            response.status_code = 500
            return response

    def _answer(self, page_request: PageRequest, journal: Journal) -> Response:
        """Answer a request, holding its contract's lock, or the portfolio's if it names none."""
        if page_request.contract_id is None:
            with self._portfolio_lock:
                return portfolio.answer(page_request, journal)
        with journal.memory.lock_for(page_request.contract_id):
            history = journal.load(page_request.contract_id)
            workings = journal.workings(history)  # the contract's cache, shared by all requests
            response = contract.answer(page_request, history, journal)
        if response.is_streamed:
            pieces = response.iter_encoded()
            response.response = _stream_under_lock(pieces, history.id, workings, journal)
        return response


def _stream_under_lock(
    pieces: Iterable[bytes], contract_id: str, workings: Workings, journal: Journal
) -> Iterator[bytes]:
    """Yield the pieces of a long download, holding the contract's lock only while each is made.

    Making a piece uses the readings that all requests share. Sending it doesn't, so a slow reader
    holds up nobody else.
    """
    remaining_pieces = iter(pieces)
    while True:
        with journal.memory.lock_for(contract_id):
            # Another request may have pointed the shared reader of meter data at its own journal
            # since the last piece, so point it back at this one.
            workings.reader.read_stored = journal.block
            piece = next(remaining_pieces, None)
        if piece is None:
            return
        yield piece


def _host_name(host: str) -> str:
    """Return a host in lower case, without its port: "localhost" for "LocalHost:8642"."""
    return re.sub(r":\d+$", "", host.strip().lower())
