"""Reads a PostgreSQL URL for `postgres.py`, without ever repeating its password in a message.

libpq, PostgreSQL's client library, can leak a password in two ways. Its parsing errors quote the
URL, so they are never shown. And it may mistake part of a badly escaped password for another
setting, which it then names in errors: in "postgresql://me:pa@ss@db/x", it takes "ss@db" for the
host. So a URL that may have been split wrongly is refused before anything connects.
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
# Matches a password or a URL that has strayed into another setting, as in "db;password=secret".
_MISPLACED = re.compile(r"(password|passwd|pwd)\W|://", re.IGNORECASE)
# Matches the @ in a user's name that is given as a parameter, as in "?user=me@example.org". Group 1
# is the text before the @, and a plain domain name must follow it, up to the parameter's end.
_USER_AT = re.compile(r"([?&]user=[\w.+-]+)@(?=[\w.-]+(&|$))")
# What each setting must look like. A URL's delimiters inside a value suggest that the URL was split
# in the wrong place, so that the value may hold part of a password.
_SHAPES = {
    "port": re.compile(r"[0-9]{0,5}(,[0-9]{0,5})*"),  # blank, "5432", or "5432,5433" for two hosts
    "connect_timeout": re.compile(r"[0-9]{1,5}"),
    "host": re.compile(r"[^@=&;?#]*"),
    "user": re.compile(r"[^:=&;?]*"),  # @ is allowed, since a user may be an email address
    "dbname": re.compile(r"[^:@=&;#]*"),
}


class Url:
    """Holds a URL's connection settings, by libpq's names. A doubtful URL raises Refusal."""

    def __init__(self, text: str) -> None:
        # Escape the @ in "?user=me@example.org", or libpq may take it for the end of a password.
        text = _USER_AT.sub(r"\1%40", text)
        try:
            self.settings = {key: str(value) for key, value in conninfo_to_dict(text).items()}
        except (psycopg.Error, ValueError):
            self.settings = {}
            is_sound = False
        else:
            is_sound = _is_unambiguous(text) and all(
                _is_plausible(key, value) for key, value in self.settings.items()
            )
        if not is_sound:  # raised outside `except`, so libpq's error isn't chained to the refusal
            problem = "The store's URL is malformed. It isn't shown, as it may hold a password."
            remedy = (
                "Write it as postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with @ as %40, / as "
                "%2F, ? as %3F, & as %26, % as %25 and a space as %20; or put the password in "
                "PGPASSWORD."
            )
            raise Refusal(Fault(problem, remedy))

    @property
    def has_password(self) -> bool:
        """Say whether the URL itself holds a password or another secret."""
        return any(self.settings.get(key) for key in _SECRETS)

    def __str__(self) -> str:
        """Return a name that is safe to show, with only the host, port and database."""
        host, port, name = (self.settings.get(key, "") for key in ("host", "port", "dbname"))
        address = f"{host}:{port}" if port else host
        return self.scrubbed(f"postgresql://{address}/{name}")

    def scrubbed(self, text: str) -> str:
        """Return the text with *** in place of each of the URL's secrets.

        Error messages include the user's and the database's names, and a password may be the same
        as one of those names.
        """
        for key in _SECRETS:
            if secret := self.settings.get(key):
                # Only where no letter or digit adjoins it: "cat" in "cat_db", but not in "locate".
                # `[^\W_]` matches a letter or a digit.
                text = re.sub(rf"(?<![^\W_]){re.escape(secret)}(?![^\W_])", "***", text)
        return text


def _is_unambiguous(text: str) -> bool:
    """Say whether a URL can be split in only one way.

    It may have at most one @, which must be the one between the credentials and the host. An @ that
    comes after a "/" or after "?password=" may belong to the path or to a parameter instead.
    """
    if "\0" in text:  # libpq would stop reading there
        return False
    after_scheme = text.partition("://")[2]
    credentials, at_sign, rest = after_scheme.partition("@")
    if not at_sign:
        return True
    is_in_a_parameter = re.search(r"\?\w*(password|user)=", credentials)  # as in ?password=a@b
    return not ("@" in rest or "/" in credentials or is_in_a_parameter)


def _is_plausible(key: str, value: str) -> bool:
    """Say whether a setting looks like what it should be, and not like part of a password."""
    if key in _SECRETS:  # a secret may hold any characters, and is never shown
        return True
    if key in _SHAPES and not _SHAPES[key].fullmatch(value):
        return False
    return not _MISPLACED.search(value)
