"""Decides whether a request may write, and in whose name.

A browser says in the Origin header which site's page sent a form, and no page can forge that. An
origin is a scheme, a host and a port, so another port of this computer is another origin. Behind a
proxy that has accounts, the proxy names the user in a header of its own.
"""

import re
from dataclasses import dataclass

from flask import Request

from ncess.store.user import recording_as, system_user
from ncess_domain.faults import Fault, Refusal

OWN_HOSTS = ("127.0.0.1", "localhost")
_HEADER_NAME = re.compile("[A-Za-z][A-Za-z0-9-]*")  # waitress drops a header that has a "_"
_PORT = re.compile(r":\d+$")


class Forbidden(Refusal):
    """Reports that a request may not write."""


@dataclass(frozen=True)
class Editing:
    """Says that a server records. `user_header` is the header in which a proxy names the user."""

    user_header: str | None = None

    def refuse_unless_safe(self, *, has_proxy: bool) -> None:
        """Refuse to start a server that couldn't tell who is recording."""
        if self.user_header is None and has_proxy:
            problem = "Behind a proxy, everyone would record under the name of the server's user."
            remedy = "Give --user-header too, with the header in which the proxy names each person."
            raise Refusal(Fault(problem, remedy, field="--edit"))
        if self.user_header is not None and not _HEADER_NAME.fullmatch(self.user_header):
            problem = "A header's name has only letters, digits and hyphens."
            raise Refusal(Fault(problem, "Give one such as X-Remote-User.", field="--user-header"))

    def is_from_own_page(self, request: Request) -> bool:
        """Say whether a request's Origin is this server, under the name that the request used."""
        host = request.headers.get("Host", "").strip().lower()
        origin = request.headers.get("Origin", "").lower()
        # Only a proxy can serve https. A port speaks one scheme, so where the address has a port,
        # either will do. Where it has none, http://NAME is another site than https://NAME.
        if self.user_header and origin == f"https://{host.removesuffix(':443')}":
            return True
        may_be_plain = host in OWN_HOSTS or bool(_PORT.search(host))
        return may_be_plain and origin == f"http://{host.removesuffix(':80')}"

    def user_of(self, request: Request) -> str:
        """Return who is at the browser, or raise Forbidden if the proxy hasn't said."""
        if self.user_header is None:
            return system_user()
        # WSGI gives a header's bytes as Latin-1 text, and a proxy sends a name in UTF-8.
        sent = request.headers.get(self.user_header, "").encode("latin-1")
        try:
            user = sent.decode().strip()
            with recording_as(user):  # which refuses a name that can't be recorded
                return user
        except (UnicodeDecodeError, Refusal):
            problem = "The server wasn't told who you are, so it can't record anything for you."
            remedy = "Sign in at your team's address, or ask whoever looks after the server."
            raise Forbidden(Fault(problem, remedy)) from None
