"""Finds the user in whose name new records are stored.

That is the user whom the operating system says owns this process. It is never taken from the
environment, as `getpass` would take it, because anyone can set a variable.

`recording_as` names another user. It is for the server, when a proxy has said who is at the
browser, and for the made-up people of the demo. It must never be reachable from a command's
options, an input file or an argument of the public API.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from ncess_domain.faults import Fault, Refusal

LONGEST_USER = 100  # characters, which is all that an event's `actor` may have
_LONGEST_WINDOWS_USER = 256  # UNLEN, in Windows' own headers

_vouched_user: ContextVar[str | None] = ContextVar("vouched_user", default=None)


def recording_user() -> str:
    """Return the name of the user who is recording."""
    return _vouched_user.get() or system_user()


@contextmanager
def recording_as(user: str) -> Iterator[None]:
    """Record in another user's name within the `with` block, in this thread alone.

    Refuses a name that is blank, too long, or has a character that can't be shown.
    """
    user = user.strip()
    if not (0 < len(user) <= LONGEST_USER and user.isprintable()):
        problem = "The user's name can't be recorded, so nothing was stored."
        remedy = f"A name needs from 1 to {LONGEST_USER} characters, all of them printable."
        raise Refusal(Fault(problem, remedy))
    token = _vouched_user.set(user)
    try:
        yield
    finally:
        _vouched_user.reset(token)


def system_user() -> str:
    """Return the operating system's name for the user who runs this process."""
    name = _account_name()[:LONGEST_USER]
    # Bytes that aren't text in this locale arrive as half characters, which can't be stored.
    return "".join(letter if letter.isprintable() else "?" for letter in name)


if sys.platform == "win32":

    def _account_name() -> str:
        """Ask Windows whose token this thread runs under."""
        import ctypes

        name = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_USER + 1)
        size = ctypes.c_ulong(len(name))
        if not ctypes.windll.advapi32.GetUserNameW(name, ctypes.byref(size)):
            problem = "Windows didn't say who is logged in, so nothing was stored."
            raise Refusal(Fault(problem, "Sign out, sign in, and try again."))
        return str(name.value)

else:

    def _account_name() -> str:
        """Look up the process's user number. A container's user may have only the number."""
        import pwd

        number = os.getuid()
        try:
            return pwd.getpwuid(number).pw_name or f"uid-{number}"
        except KeyError:
            return f"uid-{number}"
