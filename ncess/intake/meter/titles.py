"""What the rows above a table's header say of it: whose it is, its zone and its unit."""

import re
from collections.abc import Iterable

from ncess.intake.meter import known
from ncess.intake.meter.headings import is_nmi
from ncess.intake.meter.layout import UNITS
from ncess.intake.spelling import key
from ncess.intake.tables import Table

_NMI = re.compile(rf"(?:^|_)nmis?_(?:(?:no|number|id)_)?((?:{known.NMI}(?:_|$))+)", re.IGNORECASE)


def title_words(table: Table) -> list[str]:
    return [word for title in table.titles for word in key(title).split("_")]


def nmis_in(texts: Iterable[str]) -> set[str]:
    """Those that are called NMIs, since an account's number can have the same shape."""
    lists = (listed for text in texts for listed in _NMI.findall(key(text)))
    return {nmi.upper() for listed in lists for nmi in filter(is_nmi, listed.split("_"))}


def point_of(table: Table, only_point: str | None) -> str | None:
    """Whose readings a table without a column of points has, if that can be told."""
    named = nmis_in(table.titles)
    # A facility is known by its code, whatever NMI its meter has.
    if len(named) != 1 or (only_point and not is_nmi(only_point)):
        return only_point
    return named.pop()


def units_of(table: Table) -> set[str]:
    """The units that its titles give for it. After a number, one is only a total's or a rating."""
    words = title_words(table)
    pairs = zip(["", *words], words, strict=False)
    return {word for before, word in pairs if word in UNITS and not before.isdigit()}
