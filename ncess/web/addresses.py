"""Turns a URL into a `Place`, which names a page or a download, and turns places back into URLs.

A URL looks like `contracts/PEAK-01/reports/payments.csv?by=month&as_at=2026-03-31`. That has a
contract, a kind of page, a name, a format and options, and any may be left out. Four options
make up the "view", which every link passes on, so that a page depends only on its URL and the store
and can be sent to someone. With no contract, the front page is the portfolio of all contracts.
"""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import get_args
from urllib.parse import quote, urlencode

from ncess.queries.options import version_named
from ncess.render.blocks import EDITING_KINDS, Place, PlaceKind
from ncess.render.links import Addresses

VIEW_OPTIONS = (
    "as_at",  # the moment that the page describes
    "known_at",  # a cutoff: events stored after this time, or this version number, are ignored
    "assume",  # other interpretations of the contract's ambiguous clauses
    "what_if",  # hypothetical events to include
)

# These places belong to the whole store, even when the link to one is on a contract's page.
_KINDS_WITHOUT_A_CONTRACT = ("portfolio", "set-up", "month-end", "approve")
# Each kind maps to itself, so that a lookup turns a plain string into the Literal type.
_PLACE_KINDS: dict[str, PlaceKind] = {name: name for name in get_args(PlaceKind)}
# Servers and browsers treat slashes and dots as parts of the path even when they are
# percent-encoded. So a name has them as ~ and their code in hex: "INV/1.2" is "INV~2f1~2e2".
_CHARACTER_TO_ESCAPE = re.compile(r"[/\\.~]")
_ESCAPE = re.compile("~(2f|5c|2e|7e)")


def place_at(path: str, query: Mapping[str, str]) -> Place | None:
    """Return the place that a URL names, or None if the path names no place.

    The place's options leave out those of the view, and any that are blank.
    """
    stem, _, file_format = path.partition(".")  # dots in names are escaped, so this is the format's
    segments = [_unescape(segment) for segment in stem.split("/") if segment]
    contract_id = None
    if len(segments) >= 2 and segments[0] == "contracts":
        contract_id = segments[1]
        segments = segments[2:]
    if not segments:
        segments = ["overview" if contract_id else "portfolio"]
    # What is left must be a kind of page, and at most one name, as in reports/payments.
    if segments[0] not in _PLACE_KINDS or len(segments) > 2:
        return None
    options = [(name, value) for name, value in query.items() if value and name not in VIEW_OPTIONS]
    return Place(
        kind=_PLACE_KINDS[segments[0]],
        name=segments[1] if len(segments) == 2 else "",
        query=tuple(sorted(options)),
        format=file_format,
        contract=contract_id,
    )


class Urls(Addresses):
    """This writes the URLs on one served page. They are relative, so a proxy may add a prefix."""

    answers_questions = True  # forms are shown, since there is a server to answer them

    def __init__(
        self, path: str, contract_id: str | None, view: Mapping[str, str], edit: bool = False
    ) -> None:
        """Take the page's own path, its contract if it has one, and the options of its view.

        `edit` says whether the server records. A past view or a what-if can't be recorded into.
        """
        super().__init__()
        self._edit = edit
        depth = path.count("/")
        self._root = "../" * depth if depth else "./"
        self._contract_id = contract_id
        self._view = view
        self.stylesheet = f"{self._root}static/page.css"
        self.script = f"{self._root}static/times.js"
        # Most of a page's many links have only the view as their query, so it is encoded once.
        place_with_no_options = Place("overview")
        self._view_query = _query_string(self._options_of(place_with_no_options))

    def of(self, place: Place) -> str | None:
        """Return a place's URL, or None if this page can't lead there.

        Only an exported audit pack holds a "file". A place of editing is reached only on a server
        that records, from a page of the present or by a link that clears the whole view.
        """
        if place.kind == "file":
            return None
        if place.kind in EDITING_KINDS:
            leads_to_the_present = all(place.option(name) == "" for name in self._view)
            if not (self._edit and leads_to_the_present):
                return None
        # A link to the portfolio can't use the cached query, since it may drop part of the view.
        has_only_the_view = not place.query and place.contract is None and place.kind != "portfolio"
        if has_only_the_view:
            return self._path_of(place) + self._view_query
        return self._path_of(place) + _query_string(self._options_of(place))

    def form(self, place: Place) -> tuple[str, Sequence[tuple[str, str]]]:
        """Return the action of a form that leads to a place, and the hidden fields it needs."""
        return self._path_of(place), self._options_of(place)

    def _path_of(self, place: Place) -> str:
        """Return a place's path. If the place names no contract, it belongs to this page's."""
        segments = []
        contract_id = place.contract or self._contract_id
        if contract_id and place.kind not in _KINDS_WITHOUT_A_CONTRACT:
            segments += ["contracts", contract_id]
        # A front page's path leaves out its kind. A download keeps it, as in overview.csv.
        is_front_page = place.kind in ("portfolio", "overview") and not place.format
        if not is_front_page:
            segments.append(place.kind)
            if place.name:
                segments.append(place.name)
        path = self._root + "/".join(_escape(segment) for segment in segments)
        return f"{path}.{place.format}" if place.format else path

    def _options_of(self, place: Place) -> list[tuple[str, str]]:
        """Return the options for a link: this page's view, overridden by the place's own options.

        An option whose value is "" is dropped, which lets a link clear part of the view.
        """
        options = dict(self._view)
        if place.kind == "portfolio" and self._contract_id:
            # A what-if, and a version such as v12, mean something only for this page's contract.
            options.pop("what_if", None)
            is_version_number = version_named(options.get("known_at")) is not None
            if is_version_number:
                del options["known_at"]
        options.update(place.query)
        return [(name, value) for name, value in options.items() if value]


@lru_cache(maxsize=4_096)
def _escape(name: str) -> str:
    """Return a name as one segment of a path. It is cached, since a table repeats its names."""
    return quote(_CHARACTER_TO_ESCAPE.sub(lambda match: f"~{ord(match[0]):x}", name), safe=":")


def _unescape(segment: str) -> str:
    """Return the name in a segment of a path, whose percent-encoding Flask has already undone."""
    return _ESCAPE.sub(lambda match: chr(int(match[1], base=16)), segment)


def _query_string(options: Sequence[tuple[str, str]]) -> str:
    """Return options as "?name=value&...", or "" if there are none."""
    return f"?{urlencode(options, safe=':=,')}" if options else ""
