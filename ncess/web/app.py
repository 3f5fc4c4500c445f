"""The WSGI application: who may ask, what every answer says of itself, and who answers."""

import re
import traceback
from collections.abc import Iterable
from pathlib import Path
from threading import Lock

from flask import Flask, Response, request

from ncess.logs import log
from ncess.render.blocks import Place
from ncess.render.page import stylesheet
from ncess.store.clock import StoreClock, WallClock
from ncess.store.journal import Journal
from ncess.store.location import Location
from ncess.web import contract, portfolio
from ncess.web.addresses import place_at
from ncess.web.contract_cache import ContractCache
from ncess.web.headers import HEADERS
from ncess.web.journals import Journals
from ncess.web.visit import PageRequest
from ncess_domain.faults import Fault, NotFound, Refusal

OWN_HOSTS = ("127.0.0.1", "localhost")


def application(location: Location, clock: WallClock | None, hosts: Iterable[str] = ()) -> Flask:
    """Build the application that answers the routes. It is to be served `behind_secret`."""
    app = Flask("ncess", static_folder=None)
    app.url_map.merge_slashes = False  # its redirect would drop the secret, and a proxy's prefix
    journals, cache = Journals(location), ContractCache()
    whole_store = Lock()  # one such question may use every core
    allowed = {_name_of(host) for host in (*OWN_HOSTS, *hosts)}
    script = Path(__file__).with_name("times.js").read_bytes()

    @app.before_request
    def refuse_strangers() -> Response | None:
        """Another site could point its own name at this computer, and read the answers."""
        if _name_of(request.headers.get("Host", "")) in allowed:
            return None
        text = "This server doesn't answer to that name. To add one, use ncess serve --host NAME."
        return Response(text, 421, mimetype="text/plain")

    @app.after_request
    def add_headers(response: Response) -> Response:
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    app.get("/static/page.css", endpoint="styles")(
        lambda: Response(stylesheet(), mimetype="text/css")
    )
    app.get("/static/times.js", endpoint="script")(
        lambda: Response(script, mimetype="text/javascript")
    )

    def answer(visit: PageRequest, journal: Journal) -> Response:
        if visit.contract is None:
            with whole_store:
                return portfolio.answer(visit, journal)
        with cache.reading(visit.contract, journal) as kept:
            response = contract.answer(visit, kept, journal)
        if response.is_streamed:
            response.response = kept.in_turn(response.iter_encoded(), journal)
        return response

    @app.get("/")
    @app.get("/<path:path>")
    def page(path: str = "") -> Response:
        query = request.args.to_dict()
        place = place_at(path, query)
        visit = PageRequest(path, place or Place("portfolio"), query)
        try:
            if place is None:
                raise NotFound(Fault("There is no page at this address.", "Check its spelling."))
            with journals.opened() as journal:
                visit.read_clock(StoreClock(journal, clock))
                response = answer(visit, journal)
            if response.is_streamed:
                response.response = journal.downloading(response.iter_encoded())
            return response
        except Refusal as refusal:
            return visit.refused(refusal)
        except Exception as error:  # no traceback reaches a reader
            log("unexpected error", trace=traceback.format_exc())
            problem = f"This page failed, through a fault in ncess: {type(error).__name__}."
            response = visit.refused(Refusal(Fault(problem, "Serve with -v, and report the log.")))
            response.status_code = 500
            return response

    return app


def _name_of(host: str) -> str:
    return re.sub(r":\d+$", "", host.strip().lower())
