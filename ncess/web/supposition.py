"""A what-if in a URL: a JSON list of events, each a mapping of text as it was typed."""

import json
import re
from collections.abc import Mapping

from ncess.intake.models import field_names
from ncess.pages.questions import FIELD, Supposition
from ncess.render.blocks import Place
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms import EVENT_TYPES

LONGEST = 6_000  # characters: proxies refuse a URL of much more
_AGAIN = "Make it again on the page What if."


def read(text: str | None) -> Supposition:
    if not text:
        return []
    if len(text) > LONGEST:
        problem = f"A what-if in a browser may have {LONGEST:,} characters."
        raise Refusal(Fault(problem, "Put the events in a file, and give it to --what-if."))
    try:
        events = json.loads(text)
    except (ValueError, RecursionError):
        events = None
    if not isinstance(events, list) or not all(map(_is_typed, events)):
        raise Refusal(Fault("The what-if in this address can't be read.", _AGAIN))
    for event in events:
        # A curve may be given as a file's name, but a reader mustn't open this computer's files.
        if not re.fullmatch(r"[-\d\s.,:{}]*", event.get("points", "")):
            remedy = "Write them as {0: 151, 41: 110}."
            raise Refusal(Fault("Give the points themselves.", remedy, field="points"))
    return events


def written(events: Supposition) -> str:
    return json.dumps(events, separators=(",", ":"), ensure_ascii=False)


def typed_at(place: Place) -> Mapping[str, str] | None:
    """The event that a what-if's form has just sent, if it has."""
    fields = {k.removeprefix(FIELD): v for k, v in place.query if k.startswith(FIELD)}
    return {"type": place.option("type") or "", **fields} if fields else None


def _is_typed(event: object) -> bool:
    if not isinstance(event, dict) or not all(isinstance(each, str) for each in event.values()):
        return False
    kind = EVENT_TYPES.get(event.get("type", ""))
    return kind is not None and event.keys() <= {"type", *field_names(kind)} - {"attachments"}
