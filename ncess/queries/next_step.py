"""A command for the user to run next, spelt so that it can be pasted into their shell."""

import os
import re
import shlex

_BARE = re.compile(r"[\w./:=+-]+")
_ACTS_WITHIN_DOUBLE_QUOTES = re.compile(r'["$`!\\]')


def command(*words: object, powershell: bool = os.name == "nt") -> str:
    return " ".join(["ncess", *(_quoted(str(word), powershell) for word in words)])


def _quoted(word: str, powershell: bool) -> str:
    plain = word.replace("\\", "/") if powershell else word  # there it only separates folders
    if _BARE.fullmatch(plain):
        return word
    if not _ACTS_WITHIN_DOUBLE_QUOTES.search(plain):
        return f'"{word}"'  # which Command Prompt understands too
    return "'{}'".format(word.replace("'", "''")) if powershell else shlex.quote(word)
