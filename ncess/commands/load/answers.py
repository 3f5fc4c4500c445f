"""Turns what a person has answered about a file into the layout by which it is read.

A layout says what a table's columns and words mean. An answer is the caption of one choice in a
`LayoutQuestion`, and sets some of a layout's keys. Answers prevail over an uploaded layout, as
flags do. They come back from a browser, so they are validated as a layout file's keys are.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, ValidationError

from ncess.commands.inbox.layouts import FolderLayout
from ncess.intake.meter.layout import Layout, MeterLayout, overlaid
from ncess.intake.questions import COMPONENT
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.windows import WindowsLayout
from ncess_domain.faults import Fault, Refusal

Model = TypeVar("Model", bound=BaseModel)

_UNUSABLE = Fault("An answer can't be used.", "Untick the file, and attach it again.")


class GivenAnswer(NamedTuple):
    """This is the choice that a person made for one question."""

    asks: str
    caption: str
    keys: Mapping[str, object]  # of a layout


@dataclass(frozen=True)
class FileToLoad:
    """This is an uploaded file, with the answers about it. Later answers prevail."""

    path: Path
    answers: Sequence[GivenAnswer] = ()

    @cached_property
    def keys(self) -> dict[str, Any]:
        """Return all the keys of a layout that the answers set."""
        return merged(answer.keys for answer in self.answers)

    def meter_layout(self, uploaded: FolderLayout) -> MeterLayout:
        """Return the layout by which to read the file as meter data or temperatures."""
        keys = {key: value for key, value in self.keys.items() if key in Layout.__annotations__}
        return overlaid(uploaded.meter or MeterLayout(), MeterLayout(**keys))

    def windows_layout(self, uploaded: FolderLayout) -> WindowsLayout:
        """Return the layout by which to read the file as published windows."""
        keys = {key: self.keys[key] for key in (COMPONENT, "dates") if key in self.keys}
        return _updated(uploaded.windows or WindowsLayout(), keys)

    def register_layout(
        self, uploaded: FolderLayout, sheets: Mapping[str, object] | None = None
    ) -> RegisterLayout:
        """Return the layout by which to read the file as events. `sheets` describes its sheets."""
        names = RegisterLayout.model_fields.keys() - {"sheets"}
        keys = {key: value for key, value in self.keys.items() if key in names}
        if sheets:
            keys["sheets"] = sheets
        return _updated(uploaded.for_events_in(self.path), keys)


def merged(layouts: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Combine several layouts. Mappings and lists are joined. Otherwise the last wins."""
    combined: dict[str, Any] = {}
    for layout in layouts:
        for key, value in layout.items():
            earlier = combined.get(key)
            if isinstance(earlier, Mapping) and isinstance(value, Mapping):
                combined[key] = merged([earlier, value])
            elif isinstance(earlier, list) and isinstance(value, list):
                combined[key] = [*earlier, *value]
            else:
                combined[key] = value
    return combined


def _updated(layout: Model, keys: Mapping[str, object]) -> Model:
    """Return a layout with some of its keys replaced, or refuse if their values aren't valid."""
    if not keys:
        return layout
    try:
        validated = type(layout).model_validate(keys)
    except ValidationError:
        raise Refusal(_UNUSABLE) from None
    return layout.model_copy(update={key: getattr(validated, key) for key in keys})
