"""Guards `ncess serve` with a secret, which keeps this computer's other users out of the store.

The server has no accounts. Instead every address starts with the secret, as in
http://127.0.0.1:8642/SECRET/contracts/PEAK-01. This module chooses the secret, checks and strips
it before the application sees a request, and keeps it out of the logs of waitress, the web server.
"""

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
from ncess.web.headers import SECURITY_HEADERS
from ncess_domain.faults import Fault, Refusal

SECRET_VARIABLE = "NCESS_SERVE_SECRET"
SHORTEST_SECRET = 16  # characters; a shorter secret might be guessed
LONGEST_SECRET = 128
_RANDOM_BYTES = 16  # in a generated secret, which is then 32 hexadecimal characters
_NOT_FOUND_TEXT = (
    "Nothing is here. Use the whole address that ncess serve printed when it started: "
    "it has a secret part, which may have changed."
)


def choose_secret() -> str:
    """Return the secret that the environment sets, or else a random one.

    Refuse a secret that is too short or too long, or has characters that are unsafe in an address.
    """
    secret = os.environ.get(SECRET_VARIABLE, "")
    if not secret:
        return secrets.token_hex(_RANDOM_BYTES)
    # Allow only characters that no browser or proxy would rewrite in an address.
    has_safe_characters = re.fullmatch("[A-Za-z0-9_-]+", secret)
    if not (has_safe_characters and SHORTEST_SECRET <= len(secret) <= LONGEST_SECRET):
        problem = (
            f"The secret must have {SHORTEST_SECRET} to {LONGEST_SECRET} characters, "
            "each a letter from A to Z in either case, a digit, - or _."
        )
        remedy = "Set one that nobody could guess, or remove the variable to get a random one."
        raise Refusal(Fault(problem, remedy, field=SECRET_VARIABLE))
    return secret


def behind_secret(application: WSGIApplication, secret: str, edit: bool = False) -> WSGIApplication:
    """Wrap an application so that it is served under /SECRET/, and any other address gets 404.

    If the server records (`edit`), a form that is sent to any other address gets 403.

    The application is never told the secret, so no page can contain it. That matters if a proxy
    adds the secret on behalf of readers who mustn't learn it.
    """

    def guarded(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        """Answer 404 to a wrong secret, redirect a bare /SECRET, or pass the request on."""
        # "/SECRET/contracts/A" splits into "SECRET", "/" and "contracts/A".
        offered_secret, slash, route = environ.get("PATH_INFO", "").lstrip("/").partition("/")
        # compare_digest takes constant time, so timing doesn't tell how much of a guess is right.
        if not secrets.compare_digest(offered_secret.encode(), secret.encode()):
            # The address isn't logged, since a mistyped one would give away most of the secret.
            log("refused an address without the secret")
            status = 403 if edit and environ["REQUEST_METHOD"] == "POST" else 404
            not_found = Response(
                _NOT_FOUND_TEXT, status=status, headers=SECURITY_HEADERS, mimetype="text/plain"
            )
            return not_found(environ, start_response)
        if not slash:
            redirect = _redirect_to_add_slash(secret, environ.get("QUERY_STRING"))
            return redirect(environ, start_response)
        # Collapse extra slashes, which a client makes by adding "/contracts" to "/SECRET/".
        path = "/" + route.lstrip("/")

        def start_and_log(status_line: str, *other_arguments: Any) -> Callable[[bytes], object]:
            """Log the path and the code in a status such as "200 OK", and start the response."""
            # WSGI gives a path's UTF-8 bytes as Latin-1 text.
            readable_path = path.encode("latin-1").decode(errors="replace")
            # The path is masked in case a client has repeated the secret within it.
            log("served", path=_masked(readable_path, secret), status=int(status_line.split()[0]))
            return start_response(status_line, *other_arguments)

        return application({**environ, "PATH_INFO": path}, start_and_log)

    return guarded


def _redirect_to_add_slash(secret: str, query: str | None) -> Response:
    """Redirect /SECRET to /SECRET/. Without the slash, relative links would drop the secret."""
    # The location is relative, and has no leading slash. Status 308 keeps the request's method.
    location = f"{secret}/?{query}" if query else f"{secret}/"
    return Response(status=308, headers={**SECURITY_HEADERS, "Location": location})


@contextmanager
def kept_out_of_logs(secret: str) -> Iterator[None]:
    """Mask the secret in waitress's log, which quotes the path of an interrupted request."""

    def mask(record: logging.LogRecord) -> bool:
        """Rewrite a record's message without the secret, and let the record through."""
        record.msg = _masked(record.getMessage(), secret)
        record.args = ()  # `getMessage` has already formatted the arguments into the message
        return True

    logger = logging.getLogger("waitress")
    logger.addFilter(mask)
    try:
        yield
    finally:
        logger.removeFilter(mask)


def _masked(text: str, secret: str) -> str:
    return text.replace(secret, "***")
