"""An event's type and fields in words, with their units. The event models say what each one is."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache
from typing import Annotated, NamedTuple, get_args

from ncess.render.cells import label, readable
from ncess_domain.events.base import Event
from ncess_domain.exact import dollars
from ncess_domain.forms.codes import Ground
from ncess_domain.values import Kind

ITEMS_IN_A_SUMMARY = 4  # a longer list is only counted
FIELDS_IN_A_SUMMARY = 6
_UNITS = {"MW": "{} MW", "MWh": "{} MWh", "°C": "{} °C", "dollars": "${}"}
_LABELS = {
    "abn": "ABN",
    "mw": "Quantity",
    "msq_mw": "Maximum Service Quantity",
    "final_cp_date": "Final date for conditions",
    "point_count": "Points",
}
_WORDS = {"min": "minimum", "max": "maximum"}
_GROUNDS = {str(each): each.words for each in Ground}
_DIGESTS = Kind("SHA-256")
_CAPITAL = re.compile(r"[A-Z]+(?![a-z])|[A-Z][a-z]+")


class Said(NamedTuple):
    """One field of an event."""

    name: str
    label: str
    items: list[str]  # one, unless the field is a list or a mapping
    meaning: str

    @property
    def text(self) -> str:
        return ", ".join(self.items)


@cache
def type_words(kind: type[Event]) -> str:
    """MSQReduced is "MSQ reduced"."""
    first, *rest = _CAPITAL.findall(kind.__name__)
    return " ".join([first, *(word if word.isupper() else word.lower() for word in rest)])


@cache
def field_label(name: str) -> str:
    """Without any unit, which goes with the value."""
    name = name.rstrip("_")
    parts = [_WORDS.get(part, part) for part in re.sub("_mwh?$", "", name).split("_")]
    return _LABELS.get(name) or label("_".join(parts))


def said(event: Event) -> Iterator[Said]:
    """The fields that its type adds to every event's, but for those left empty, and digests."""
    for name, (kinds, meaning) in _own_fields(type(event)).items():
        value = getattr(event, name)
        if value is None or value is False or value in ((), {}):
            continue
        if name == "ground":
            items = [_GROUNDS.get(value, value)]
        elif isinstance(value, Mapping):
            key_kind = kinds[0] if kinds[1:] else ""
            items = [f"{_spelt(k, key_kind)}: {_spelt(v, kinds[-1])}" for k, v in value.items()]
        else:
            items = [_spelt(v, kinds[-1]) for v in (value if isinstance(value, tuple) else [value])]
        yield Said(name, field_label(name), items, meaning)


def summary_of(event: Event) -> str:
    """What it says, in a line."""
    parts = [
        f"{each.label}: {len(each.items):,} listed"
        if each.items[ITEMS_IN_A_SUMMARY:]
        else f"{each.label}: {each.text}"
        for each in said(event)
    ]
    if rest := parts[FIELDS_IN_A_SUMMARY:]:
        parts[FIELDS_IN_A_SUMMARY:] = [f"and {len(rest)} more"]
    reason = [f"Reason: {event.reason}"] if event.reason else []
    return " · ".join([*parts, *reason])


def changes(old: Event, new: Event) -> Iterator[tuple[str, str, str]]:
    """Each field that a correction changed, with what it was and what it became."""
    before, after = (
        {"Type": type_words(type(event)), "Dated": readable(event.at)}
        | {each.label: each.text for each in said(event)}
        for event in (old, new)
    )
    for name in {**before, **after}:
        if before.get(name) != after.get(name):
            yield name, before.get(name, "nothing"), after.get(name, "nothing")


@cache
def _own_fields(kind: type[Event]) -> Mapping[str, tuple[list[str], str]]:
    found = {}
    for name, field in kind.model_fields.items():
        kinds = [*_kinds(Annotated[field.annotation, *field.metadata, None])]
        if name not in Event.model_fields and _DIGESTS.name not in kinds:
            found[name] = kinds or [""], field.description or ""
    return found


def _kinds(annotation: object) -> Iterator[str]:
    if isinstance(annotation, Kind):
        yield annotation.name
    for part in get_args(annotation):
        yield from _kinds(part)


def _spelt(value: object, kind: str) -> str:
    if isinstance(value, Decimal):
        if kind == "dollars and cents":
            return dollars(value)
        return _UNITS.get(kind, "{}").format(f"{value:,f}")
    return f"{value:,}" if kind == "whole number" else readable(value)
