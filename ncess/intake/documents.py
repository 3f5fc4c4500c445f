"""Parsing a file that may be YAML or JSON, such as a file of events or of import settings.

A document is one top-level value: YAML separates them with "---", and JSON Lines has one on each
line. Scalars are left as text, and each mapping is a `LocatedMapping`, a dict that remembers the
line of each key. A mistake that stops the parsing raises a Refusal. One that doesn't, such as a
repeated key, is added to the caller's list of `faults`.
"""

import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import PurePath
from typing import Any

from ncess.intake.document_tree import LocatedMapping, repeated_key
from ncess.intake.json_documents import parse_json
from ncess.intake.spelling import snake_case
from ncess.intake.text import MARKDOWN_FENCE, markdown_fence_fault
from ncess_domain.faults import Fault, Refusal
from ncess_domain.history.proposal import Source

JSON_SUFFIXES = (".json", ".jsonl", ".ndjson")
YAML_SUFFIXES = (".yaml", ".yml")

_STARTS_LIKE_JSON = re.compile(r'[\s\[]*\{\s*"')  # {" or [{"
_FENCE_LINE = re.compile(f"^{MARKDOWN_FENCE}", re.MULTILINE)
_DOS_END_OF_FILE = "\x1a"  # Ctrl-Z, which some old programs write at the end of a text file

# This turns "Start Date" into start_date. It is cached because every event repeats the same keys.
_normalised_name = lru_cache(maxsize=1024)(snake_case)


def file_suffix(file: str) -> str:
    """Return a file's extension in lower case, such as ".json"."""
    return PurePath(file).suffix.lower()


def parse_documents(text: str, file: str, faults: list[Fault]) -> list[Any]:
    """Return the documents in a file's text, which is YAML or JSON."""
    try:
        return _parse_json_or_yaml(text.rstrip(_DOS_END_OF_FILE), file, faults)
    except Refusal:
        # If the text was pasted with a Markdown code fence (```), report that as the real mistake.
        fence = _FENCE_LINE.search(text)
        if fence is None:
            raise
        line = text.count("\n", 0, fence.start()) + 1
        raise Refusal(markdown_fence_fault(file, line)) from None


def _parse_json_or_yaml(text: str, file: str, faults: list[Fault]) -> list[Any]:
    """Parse a file as JSON or as YAML, going by its suffix and by how its text starts.

    A file with a JSON suffix is only ever JSON. Any other file is tried as JSON if it starts like
    JSON, and is parsed as YAML if it doesn't or if that fails.
    """
    if file_suffix(file) in JSON_SUFFIXES:
        return parse_json(text, file, faults)
    json_refusal = None
    if _STARTS_LIKE_JSON.match(text):
        try:
            return parse_json(text, file, faults)
        except Refusal as refusal:
            json_refusal = refusal

    from ncess.intake.yaml_documents import parse_yaml  # PyYAML is slow to import.

    try:
        return parse_yaml(text, file, faults)
    except Refusal:
        # If both parsers failed, the text starts like JSON. So the JSON error is the one to report,
        # unless the suffix says that YAML was meant.
        if json_refusal is not None and file_suffix(file) not in YAML_SUFFIXES:
            raise json_refusal from None
        raise


def named_fields(
    mapping: Mapping[Any, object], file: str | None, faults: list[Fault]
) -> tuple[dict[str, object], Source]:
    """Return a mapping with its keys in snake_case, and a Source that has the line of each key.

    A Source says where the mapping was written, so that a later fault can point there. A plain dict
    from a Python caller has no lines. Two keys that become the same, such as "Start Date" and
    "start-date", add a fault, and the later value is kept.
    """
    fields: dict[str, object] = {}
    lines = {}
    has_lines = isinstance(mapping, LocatedMapping)
    written_lines = mapping.lines if isinstance(mapping, LocatedMapping) else {}
    for written_name, value in mapping.items():
        name = _normalised_name(str(written_name))
        if has_lines:
            lines[name] = written_lines[written_name]
        if name in fields:
            faults.append(repeated_key(name, file, lines.get(name)))
        fields[name] = value
    if lines == written_lines:
        lines = written_lines  # no key was renamed, so share the existing dict to save memory
    first_line = mapping.line if isinstance(mapping, LocatedMapping) else None
    return fields, Source(file, first_line, lines or None)


def ignorable_names(mapping: Mapping[Any, object]) -> set[str]:
    """Return the top-level keys, in snake_case, that needn't be reported as unknown fields.

    Those are "$schema", which is for editors, and any key whose value is a YAML anchor (&name),
    which may be there only to be reused further down.
    """
    # `anchored` holds the keys whose values have an anchor.
    anchored_names = mapping.anchored if isinstance(mapping, LocatedMapping) else ()
    return {
        _normalised_name(name) for name in mapping if name in anchored_names or name == "$schema"
    }
