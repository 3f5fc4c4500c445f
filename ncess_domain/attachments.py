"""How an event names a file that is kept with it as proof, such as a signed notice.

The store keeps the file's bytes under their SHA-256 digest. The event holds only a reference, as
text such as "notice.pdf sha256:9f86d0...", which `Attachment` writes and parses.
"""

import re
from typing import NamedTuple

_DIGEST_MARK = " sha256:"
_UNSAFE_CHARACTERS = re.compile(r"[^A-Za-z0-9_-]+")
_ORDINARY_EXTENSION = re.compile("[A-Za-z0-9]{1,8}")  # such as pdf or xlsx
_DIGEST_CHARACTERS = 16  # enough to tell apart any two files of one store
_STEM_CHARACTERS = 60  # which keeps a path well within every system's limit


class Attachment(NamedTuple):
    """An attachment is a reference to a stored file, by its original name and its digest."""

    name: str  # The user's text, which may be anything. Use `safe_name` to make a path.
    digest: str  # the SHA-256 of the file's bytes, in hexadecimal

    def __str__(self) -> str:
        """Return the reference in the form that an event stores."""
        return f"{self.name}{_DIGEST_MARK}{self.digest}"

    @classmethod
    def parse(cls, text: str) -> "Attachment":
        """Split a reference that an event stores into its name and its digest."""
        name, _, digest = text.rpartition(_DIGEST_MARK)
        return cls(name, digest)

    @property
    def safe_name(self) -> str:
        """Return a file name that is unique to this content, and safe to create on any system.

        For example, "Notice #2.PDF" becomes "9f86d081884c7d65-notice-2.pdf".
        """
        if "." in self.name:
            stem, extension = self.name.rsplit(".", maxsplit=1)
        else:
            stem, extension = self.name, ""
        unique_stem = f"{self.digest[:_DIGEST_CHARACTERS]}-{stem[:_STEM_CHARACTERS]}"
        safe_stem = _UNSAFE_CHARACTERS.sub("-", unique_stem).strip("-")
        if _ORDINARY_EXTENSION.fullmatch(extension):
            return f"{safe_stem}.{extension}".lower()
        return safe_stem.lower()
