"""Defines the blocks of a page on which a person enters something. They hold data and no markup.

An `EntryForm` is an HTML form made of groups of fields. A field is one question, which may have
several HTML inputs, such as a date and a time. Its `widget` names the macro in forms.html that
draws those. `ncess.pages.forms` makes these blocks from the events' models.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ncess.render.blocks import Linked, PageBlock, Place

TIME_SUFFIX = ".time"  # The time of day of the field "event.at" is the input "event.at.time".

Widget = Literal[
    "line",  # one line of text
    "number",  # one short line
    "paragraph",  # several lines of text
    "date",
    "moment",  # a date, and a time of day that may be left out
    "instant",  # a date and a time of day
    "select",
    "radios",
    "checkboxes",  # sent as NAME.1, NAME.2 and so on
    "texts",  # a box for each of `items`, and a spare one; sent as NAME.1, NAME.2 and so on
    "files",  # files to upload, and a checkbox for each of `choices`, which are files to keep
]


@dataclass(frozen=True)
class FormField:
    """A form field is one question of a form, with what was typed and what is wrong with that."""

    name: str
    label: str
    widget: Widget = "line"
    value: str = ""
    time: str = ""  # of a moment or an instant
    items: Sequence[str] = ()  # the values of checkboxes that are ticked, or the texts
    choices: Mapping[str, str] = field(default_factory=dict)  # each value's caption
    unit: str = ""  # such as "MW" or "$"
    clause: str = ""  # in words, such as "clause 5.2"
    hint: str = ""
    required: bool = False
    faults: Sequence[str] = ()


@dataclass(frozen=True)
class FieldGroup:
    """A field group is some fields under a title. A folded one opens if it has a fault.

    An open group with a title and no fields is a heading for the groups that follow it.
    """

    fields: Sequence[FormField]
    title: str = ""
    about: str = ""
    folded: bool = False
    in_pairs: bool = False  # two fields to a row, such as a name and its date


@dataclass
class EntryForm(PageBlock):
    """This block is a form that is sent to `place`. Saved pages omit it, as it needs a server."""

    place: Place
    groups: Sequence[FieldGroup]
    button: str
    method: Literal["post", "get"] = "post"
    hidden: Mapping[str, str] = field(default_factory=dict)
    faults: Sequence[str] = ()  # those that belong to no one field
    note: str = ""  # beside the button, to say what pressing it does
    cancel: Linked | None = None

    @property
    def fields(self) -> Iterator[FormField]:
        """Yield the fields of every group, in order."""
        for group in self.groups:
            yield from group.fields


class Action(NamedTuple):
    """An action is a link to a form, with a line that says what the form is for."""

    link: Linked
    about: str = ""


@dataclass
class Actions(PageBlock):
    """This block links to forms. It is left out if none of them is available from the page."""

    actions: Sequence[Action]
    title: str = ""
    as_buttons: bool = True  # in a row, or else in a list that has each action's line
