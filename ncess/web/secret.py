"""The secret that starts every address, and keeps the computer's other users out of the store."""

import logging
import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from flask import Response

from ncess.logs import log
from ncess.web.headers import HEADERS
from ncess_domain.faults import Fault, Refusal

VARIABLE = "NCESS_SERVE_SECRET"
SHORTEST, LONGEST = 16, 128
_NOT_FOUND = (
    "Nothing is here. Use the whole address that ncess serve printed when it started: "
    "it has a secret part, which may have changed."
)


def choose_secret() -> str:
    """Return the secret that the environment sets, or else a random one."""
    secret = os.environ.get(VARIABLE, "")
    if not secret:
        return secrets.token_hex(16)
    # A browser or a proxy may rewrite any other character on its way here.
    if not re.fullmatch(rf"[A-Za-z0-9_-]{{{SHORTEST},{LONGEST}}}", secret):
        problem = (
            f"The secret must have {SHORTEST} to {LONGEST} characters, "
            "each a letter from A to Z in either case, a digit, - or _."
        )
        remedy = "Set one that nobody could guess, or remove the variable to get a random one."
        raise Refusal(Fault(problem, remedy, field=VARIABLE))
    return secret


def behind_secret(pages: WSGIApplication, secret: str) -> WSGIApplication:
    """Serve the pages under /SECRET/, and answer 404 to every other address.

    The pages are never told the secret, so they can't repeat it to a proxy's readers.
    """

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        offered, slash, route = environ.get("PATH_INFO", "").lstrip("/").partition("/")
        if not secrets.compare_digest(offered.encode(), secret.encode()):
            log("refused an address without the secret")  # a mistyped one would give most of it
            return Response(_NOT_FOUND, 404, HEADERS, "text/plain")(environ, start_response)
        if not slash:  # relative links would leave the secret out
            query = environ.get("QUERY_STRING")
            location = f"{secret}/?{query}" if query else f"{secret}/"
            redirect = Response(status=308, headers={**HEADERS, "Location": location})
            return redirect(environ, start_response)
        # A program may join "/contracts" onto an address that already ends in a slash.
        path = "/" + route.lstrip("/")

        def start_and_log(status: str, *details: Any) -> Callable[[bytes], object]:
            shown = path.encode("latin-1").decode(errors="replace")  # WSGI's text is Latin-1
            log("served", path=_masked(shown, secret), status=int(status.split()[0]))
            return start_response(status, *details)

        return pages({**environ, "PATH_INFO": path}, start_and_log)

    return guarded


@contextmanager
def kept_out_of_logs(secret: str) -> Iterator[None]:
    """Mask the secret in waitress's log, which names the path of a request that breaks off."""

    def mask(record: logging.LogRecord) -> bool:
        record.msg, record.args = _masked(record.getMessage(), secret), ()
        return True

    logger = logging.getLogger("waitress")
    logger.addFilter(mask)
    try:
        yield
    finally:
        logger.removeFilter(mask)


def _masked(text: str, secret: str) -> str:
    return text.replace(secret, "***")
