"""Telling YAML from JSON, and reading the names in a mapping of either."""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from ncess.intake.json_documents import parse_json
from ncess.intake.nodes import Fields, repeated_key
from ncess.intake.spelling import key
from ncess.intake.text import FENCE, markdown_fence
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
YAML_SUFFIXES = (".yaml", ".yml")
_LIKE_JSON = re.compile(r'[\s\[]*\{\s*"')
_FENCE = re.compile(f"^{FENCE}", re.MULTILINE)
_key = lru_cache(maxsize=1024)(key)


def suffix(file: str) -> str:
    return PurePath(file).suffix.lower()


def parse_documents(text: str, file: str, faults: list[Fault]) -> list[Any]:
    """The documents in a file. Without a telling suffix, what looks like JSON is tried as JSON."""
    try:
        return _parse(text.rstrip("\x1a"), file, faults)  # that is DOS's end of file
    except Refusal:
        if fence := _FENCE.search(text):
            raise Refusal(markdown_fence(file, text.count("\n", 0, fence.start()) + 1)) from None
        raise


def _parse(text: str, file: str, faults: list[Fault]) -> list[Any]:
    if suffix(file) in JSON_SUFFIXES:
        return parse_json(text, file, faults)
    as_json = None
    if _LIKE_JSON.match(text):
        try:
            return parse_json(text, file, faults)
        except Refusal as refusal:
            as_json = None if suffix(file) in YAML_SUFFIXES else refusal
    from ncess.intake.yaml_documents import parse_yaml

    try:
        return parse_yaml(text, file, faults)
    except Refusal as refusal:
        raise as_json or refusal from None


def named_fields(
    mapping: Mapping[Any, object], file: str | None, faults: list[Fault]
) -> tuple[dict[str, object], Source]:
    """A mapping with its names in our spelling, and where each was written."""
    located = mapping if isinstance(mapping, Fields) else None
    fields: dict[str, object] = {}
    lines = {}
    for given, value in mapping.items():
        name = _key(str(given))
        if located:
            lines[name] = located.lines[given]
        if name in fields:
            faults.append(repeated_key(name, file, lines.get(name)))
        fields[name] = value
    if located and lines == located.lines:
        lines = located.lines  # so that a long file doesn't hold two copies for each event
    return fields, Source(file, None if located is None else located.line, lines or None)


def spare_names(mapping: Mapping[Any, object]) -> set[str]:
    """The names at the top of a document that serve YAML or an editor, and say nothing to us."""
    anchored = mapping.anchored if isinstance(mapping, Fields) else ()
    return {_key(name) for name in mapping if name in anchored or name == "$schema"}
