"""Files kept with an event as its proof. The event names each by its SHA-256."""

import re
from typing import NamedTuple

_MARK = " sha256:"
_UNFIT_FOR_A_PATH = re.compile(r"[^A-Za-z0-9_-]+")


class Attachment(NamedTuple):
    name: str  # users' text, which may be anything: it must never become a path
    digest: str

    def __str__(self) -> str:
        """As an event holds it."""
        return f"{self.name}{_MARK}{self.digest}"

    @classmethod
    def parse(cls, text: str) -> "Attachment":
        name, _, digest = text.rpartition(_MARK)
        return cls(name, digest)

    @property
    def safe_name(self) -> str:
        """A file name of its own, fit for any folder on any system."""
        stem, dot, suffix = self.name.rpartition(".")
        parts = (self.digest[:16], stem[:60]) if dot else (self.digest[:16], suffix[:60])
        plain = _UNFIT_FOR_A_PATH.sub("-", "-".join(parts)).strip("-")
        known = dot and re.fullmatch("[A-Za-z0-9]{1,8}", suffix)
        return f"{plain}.{suffix}".lower() if known else plain.lower()
