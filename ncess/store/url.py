"""Reading a PostgreSQL URL without ever repeating its password.

libpq quotes what it can't parse, and takes part of a badly escaped password for a host, a port or a
database, which it then names. So its complaints are dropped, and a doubtful URL is refused.
"""

import re

import psycopg
from psycopg.conninfo import conninfo_to_dict

from ncess_domain.faults import Fault, Refusal

_SECRETS = (
    "password",
    "sslpassword",
    "oauth_client_secret",
    "scram_client_key",
    "scram_server_key",
)
_MISPLACED = re.compile(r"(password|passwd|pwd)\W|://", re.IGNORECASE)
_USER_AT = re.compile(r"([?&]user=[\w.+-]+)@(?=[\w.-]+(&|$))")
_SHAPES = {
    "port": re.compile(r"[0-9]{0,5}(,[0-9]{0,5})*"),
    "connect_timeout": re.compile(r"[0-9]{1,5}"),
    "host": re.compile(r"[^@=&;?#]*"),
    "user": re.compile(r"[^:=&;?]*"),
    "dbname": re.compile(r"[^:@=&;#]*"),
}


class Url:
    def __init__(self, text: str) -> None:
        text = _USER_AT.sub(r"\1%40", text)  # else libpq may take it for the end of a password
        try:
            self.settings = {key: str(value) for key, value in conninfo_to_dict(text).items()}
        except (psycopg.Error, ValueError):
            self.settings = {}
            clear = False
        else:
            clear = _has_one_reading(text) and all(map(_is_plausible, self.settings.items()))
        if not clear:
            problem = "The store's URL is malformed. It isn't shown, as it may hold a password."
            remedy = (
                "Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with @ as %40, / as "
                "%2F, ? as %3F, & as %26, % as %25 and a space as %20; or put the password in "
                "PGPASSWORD."
            )
            raise Refusal(Fault(problem, remedy))

    @property
    def has_password(self) -> bool:
        return any(self.settings.get(key) for key in _SECRETS)

    def __str__(self) -> str:
        host, port, name = (self.settings.get(key, "") for key in ("host", "port", "dbname"))
        return self.scrubbed(f"postgresql://{host}{port and ':'}{port}/{name}")

    def scrubbed(self, text: str) -> str:
        """A password may be the same as a user's or a database's name, which messages do give."""
        for secret in filter(None, map(self.settings.get, _SECRETS)):
            text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
        return text


def _has_one_reading(text: str) -> bool:
    """An @ must be the one that ends the user and password."""
    credentials, at, rest = text.partition("://")[2].partition("@")
    stray = "@" in rest or "/" in credentials or re.search(r"\?\w*(password|user)=", credentials)
    return "\0" not in text and not (at and stray)


def _is_plausible(setting: tuple[str, str]) -> bool:
    key, value = setting
    shape = _SHAPES.get(key)
    misshapen = shape and not shape.fullmatch(value)
    return key in _SECRETS or not (misshapen or _MISPLACED.search(value))
