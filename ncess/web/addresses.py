"""Places as URLs. A page is a function of its URL, so any view can be sent as a link."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import get_args
from urllib.parse import quote, urlencode

from ncess.queries.options import version_named
from ncess.render.blocks import Place, PlaceKind
from ncess.render.links import Addresses

VIEW = ("as_at", "known_at", "assume", "what_if")  # the options that every link carries on
# Servers and browsers take these for a path's own, even when they are percent-encoded.
_RESERVED, _ESCAPED = re.compile(r"[/\\.~]"), re.compile("~(2f|5c|2e|7e)")


def place_at(path: str, query: Mapping[str, str]) -> Place | None:
    """The place that a path names, or None."""
    stem, _, format = path.partition(".")
    parts = [_ESCAPED.sub(lambda m: chr(int(m[1], 16)), part) for part in stem.split("/") if part]
    contract = None
    if parts[:1] == ["contracts"] and parts[1:]:
        _, contract, *parts = parts
    word, *names = parts or ["overview" if contract else "portfolio"]
    kind = next((each for each in get_args(PlaceKind) if each == word), None)
    if kind is None or names[1:]:
        return None
    own = {name: value for name, value in query.items() if name not in VIEW and value}
    return Place(kind, "".join(names), (*sorted(own.items()),), format, contract)


class Urls(Addresses):
    """The addresses on one served page. They are relative, so a proxy may add a prefix."""

    answers_questions = True

    def __init__(self, path: str, contract: str | None, view: Mapping[str, str]) -> None:
        super().__init__()
        self._root = "../" * path.count("/") or "./"
        self._contract, self._view = contract, view
        self.stylesheet = f"{self._root}static/page.css"
        self.script = f"{self._root}static/times.js"
        self._carried = _query(self._options(Place("overview")))

    def of(self, place: Place) -> str | None:
        if place.kind == "file":
            return None  # only a pack has files
        plain = not place.query and place.contract is None and place.kind != "portfolio"
        return self._path(place) + (self._carried if plain else _query(self._options(place)))

    def form(self, place: Place) -> tuple[str, Sequence[tuple[str, str]]]:
        return self._path(place), self._options(place)

    def _path(self, place: Place) -> str:
        contract = None if place.kind == "portfolio" else place.contract or self._contract
        parts = ["contracts", contract] if contract else []
        if place.format or place.kind not in ("portfolio", "overview"):
            parts += filter(None, [place.kind, place.name])
        path = "/".join(map(_segment, parts))
        return f"{self._root}{path}{'.' * bool(place.format)}{place.format}"

    def _options(self, place: Place) -> list[tuple[str, str]]:
        view = dict(self._view)
        if place.kind == "portfolio" and self._contract:  # these belong to one contract
            view.pop("what_if", None)
            if version_named(view.get("known_at")) is not None:
                del view["known_at"]
        return [(name, value) for name, value in {**view, **dict(place.query)}.items() if value]


@lru_cache(4_096)
def _segment(name: str) -> str:
    return quote(_RESERVED.sub(lambda match: f"~{ord(match[0]):x}", name), safe=":")


def _query(options: Sequence[tuple[str, str]]) -> str:
    return f"?{urlencode(options, safe=':=,')}" if options else ""
