"""Spells an `ncess` command for the user to run next, so that it can be pasted into their shell.

Messages use it wherever they suggest a command that has a user's own names or paths in it.
"""

import os
import re
import shlex

# Such as PEAK-01, --as-at or out/adopt.yaml.
_NEEDS_NO_QUOTES = re.compile(r"[\w./:=+-]+")
# Such as the $ in "cost $5", which a shell would expand even between double quotes.
_ACTS_WITHIN_DOUBLE_QUOTES = re.compile(r'["$`!\\]')


def spell_command(*words: object, powershell: bool = os.name == "nt") -> str:
    """Return "ncess" and these words, each quoted for PowerShell or else for a POSIX shell."""
    return " ".join(["ncess", *(_quoted(str(word), powershell) for word in words)])


def _quoted(word: str, powershell: bool) -> str:
    """Return a word with the lightest quoting that keeps it whole and literal."""
    # In PowerShell a backslash only separates folders, so it is as harmless as a slash.
    to_inspect = word.replace("\\", "/") if powershell else word
    if _NEEDS_NO_QUOTES.fullmatch(to_inspect):
        return word
    if not _ACTS_WITHIN_DOUBLE_QUOTES.search(to_inspect):
        return f'"{word}"'  # double quotes work in Windows' Command Prompt too, unlike single ones
    if powershell:
        escaped = word.replace("'", "''")
        return f"'{escaped}'"
    return shlex.quote(word)
