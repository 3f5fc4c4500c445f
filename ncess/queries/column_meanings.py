"""Says what each column of each report means, for an export's table `columns` and for the manual.

The words are in `column_meanings.toml`, beside this file. It has a section for each report or
table, and a section `any` for the columns that mean the same wherever they appear.
"""

import tomllib
from functools import cache
from importlib.resources import files


def column_meaning(table: str, column: str) -> str | None:
    """Return a column's meaning in plain words, or None if nobody has written one."""
    meanings = all_meanings()
    return meanings.get(table, {}).get(column) or meanings["any"].get(column)


@cache
def all_meanings() -> dict[str, dict[str, str]]:
    """Return the meanings by section, and then by column."""
    glossary = files("ncess.queries") / "column_meanings.toml"
    return tomllib.loads(glossary.read_text(encoding="utf-8"))
