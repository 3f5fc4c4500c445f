"""Loading a layout file: YAML or JSON in which a user says how one of their tables is to be read.

A layout might say which column has the time, or that dates are month first. Each reader of tables
describes its layout as a pydantic model, and loads it with `load_layout`. Most of this module turns
pydantic's errors into faults: a problem and a remedy in plain words, with the file, line and key.
A model's validator can supply its own problem and remedy by raising `Unreadable`.

The parsed file is a tree of text, lists and `LocatedMapping` dicts. A `LocatedMapping` has the
number of the `line` on which it starts, and `lines` gives the line of each of its keys.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator

from ncess.intake import documents
from ncess.intake.document_tree import LocatedMapping, repeated_key
from ncess.intake.spelling import Unreadable, quoted, snake_case, squashed
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess_domain.faults import Fault, Refusal, has_too_many_faults, suggest

LAYOUT_BYTES = MEGABYTE  # the largest layout file, which is far more than anyone writes
UNDECIDED = "?"  # When ncess drafts a layout, it writes this for each value that it can't guess.

Model = TypeVar("Model")
Location = tuple[str | int, ...]  # the keys and list positions that lead to a value

# Each message is a problem and its remedy.
_UNFILLED = ("This is still to be filled in.", "Replace the ?, or the blank.")
_NOT_A_MAPPING = ("This must be a mapping.", "Write name: value, one to a line.")
_NOT_A_LIST = ("This must be a list.", "Write it as [first, second].")
_NOT_A_NUMBER = ("{value} isn't a number.", "Write it in digits.")
_NOT_A_CHOICE = ("{value} isn't a choice.", "Use {expected}.")
_MESSAGES_BY_ERROR_TYPE = {
    "missing": ("The layout lacks this key.", "Add it."),
    "literal_error": _NOT_A_CHOICE,
    "enum": _NOT_A_CHOICE,
    "string_type": ("This is more than one value.", "Give one."),
    "bool_parsing": ("{value} isn't yes or no.", "Write yes or no."),
    "int_parsing": ("{value} isn't a whole number.", "Write it in digits."),
    "decimal_parsing": _NOT_A_NUMBER,
    "float_parsing": _NOT_A_NUMBER,
    "dict_type": _NOT_A_MAPPING,
    "model_type": _NOT_A_MAPPING,
    "dataclass_type": _NOT_A_MAPPING,
    "list_type": _NOT_A_LIST,
    "tuple_type": _NOT_A_LIST,
    "greater_than_equal": ("{value} is out of range.", "It must be at least {ge}."),
    "less_than_equal": ("{value} is out of range.", "It must be at most {le}."),
}


class LayoutModel(BaseModel):
    """This is the base of a layout or a part of one. Its keys may be in any case and spacing."""

    # Building a validator takes milliseconds, which a command with no layout shouldn't pay.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _normalise_keys(cls, value: object) -> object:
        return _with_field_names(value) if isinstance(value, LocatedMapping) else value


def load_layout(path: FilePath, model: type[Model]) -> Model:
    """Read a layout file into the model, or raise a Refusal that lists all its faults.

    A key with a blank value counts as absent. Only the top-level keys are normalised here, so a
    nested model should be a `LayoutModel`, which normalises its own.
    """
    file = file_name(path)
    faults: list[Fault] = []
    with open_text(path, LAYOUT_BYTES) as text:
        parsed = documents.parse_documents(text.read(), file, faults)
    if len(parsed) != 1 or not isinstance(parsed[0], LocatedMapping):
        problem = "It isn't a layout, which is one mapping."
        remedy = "Write a line for each key, such as dates: day-first."
        raise Refusal(Fault(problem, remedy, file))
    document = parsed[0]
    faults += _unfilled_and_repeated_keys(document, file)
    try:
        layout = TypeAdapter(model).validate_python(_with_field_names(document))
    except ValidationError as invalid:
        _add_validation_faults(invalid, model, document, file, faults)
    if faults:
        raise Refusal(*sorted(faults, key=lambda fault: fault.line or 0))
    return layout


def explain_validation_error(error: Mapping[str, Any], model: type) -> tuple[str, str]:
    """Return the problem and the remedy, in plain words, for one of pydantic's errors.

    A kind of error for which this module has no wording keeps pydantic's own message.
    """
    context = error.get("ctx", {})
    cause = context.get("error")  # the exception that a validator raised, if any
    if isinstance(cause, Unreadable):
        return cause.problem, cause.remedy
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        # An unknown key: pydantic has one error type for models, and another for dataclasses.
        # The message spells keys with hyphens, as the user's manual does.
        unknown_key = str(error["loc"][-1]).replace("_", "-")
        valid_keys = [name.replace("_", "-") for name in _valid_keys_at(error["loc"], model)]
        return f"A layout has no key {quoted(unknown_key)} here.", suggest(unknown_key, valid_keys)
    if error["input"] is None:  # the value was left blank
        return _UNFILLED
    if error["type"] not in _MESSAGES_BY_ERROR_TYPE:
        return f"{error['msg']}.", "Check the value."
    problem, remedy = _MESSAGES_BY_ERROR_TYPE[error["type"]]
    placeholders = {
        **context,
        "expected": str(context.get("expected")).replace("'", ""),  # pydantic quotes each choice
        "value": quoted(str(error["input"])),
    }
    return problem.format_map(placeholders), remedy.format_map(placeholders)


def _with_field_names(mapping: LocatedMapping) -> dict[str, object]:
    """Return a mapping with its keys in snake_case, as fields are, and without its blank values."""
    return {snake_case(name): value for name, value in mapping.items() if value is not None}


def _unfilled_and_repeated_keys(node: object, file: str) -> Iterator[Fault]:
    """Yield a fault for each value that is "?", and each key that repeats, such as A-b and a_b.

    This searches nested mappings, including those that are items of a list.
    """
    if not isinstance(node, LocatedMapping):
        return
    earlier_keys = set()
    for name, value in node.items():
        line = node.lines[name]
        comparable_key = _comparable_key(name)
        if comparable_key in earlier_keys:
            yield repeated_key(name, file, line)
        earlier_keys.add(comparable_key)
        items = value if isinstance(value, list) else [value]
        for item in items:
            if item == UNDECIDED:
                yield Fault(*_UNFILLED, file, line, _label(name))
            yield from _unfilled_and_repeated_keys(item, file)


def _comparable_key(name: str) -> str:
    """Return a key in snake_case, unless that would leave nothing or drop a meaningful mark.

    Some keys are values from the table's cells, which the layout maps to their meanings. Among
    those keys, "-1" must stay distinct from "1", and the wildcard pattern "A*" from "A".
    """
    if name.lstrip().startswith(("-", "+")) or name.rstrip().endswith("*"):
        return name
    return snake_case(name) or name


def _add_validation_faults(
    invalid: ValidationError, model: type, document: LocatedMapping, file: str, faults: list[Fault]
) -> None:
    """Add pydantic's errors to `faults`, but no second fault for any one key.

    Stop early if there are too many faults to list. Keys are deduplicated because a "?" already has
    a fault, and would otherwise be reported twice. Also, for a field of type `A | B`, pydantic
    reports a bad value once for A and once for B.
    """
    places_reported = {(fault.line, fault.field) for fault in faults}
    for error in invalid.errors():
        if has_too_many_faults(faults):
            return
        line, label = _line_and_label(document, error["loc"])
        if (line, label) not in places_reported:
            places_reported.add((line, label))
            problem, remedy = explain_validation_error(error, model)
            faults.append(Fault(problem, remedy, file, line, label))


def _line_and_label(document: LocatedMapping, location: Location) -> tuple[int, str | None]:
    """Follow an error's location into the file, and return the line and name of its last key.

    For a missing key, return its name with the line of its parent key. The name is None if the
    error concerns the whole document.
    """
    node: object = document
    line = document.line
    label = None
    for step in location:
        if isinstance(node, list) and isinstance(step, int):
            node = node[step]
        elif isinstance(node, LocatedMapping):
            name = _key_as_written(node, str(step))
            if name is not None:
                line = node.lines[name]
                label = _label(name)
                node = node[name]
            elif step != "[key]":
                # The key is missing. "[key]" isn't a key: pydantic adds it to a location when the
                # preceding key is itself invalid, rather than that key's value.
                label = _label(str(step))
    return line, label


def _key_as_written(mapping: LocatedMapping, field_name: str) -> str | None:
    """Return the user's own spelling of a field's name, or None if the mapping lacks that field."""
    if field_name in mapping:
        return field_name
    # `squashed` keeps only letters and digits, in lower case.
    return next((name for name in mapping if squashed(name) == squashed(field_name)), None)


def _label(name: str) -> str:
    """Return a key as a fault names it: in snake_case, and cut short if it is absurdly long."""
    return snake_case(name)[:100]


def _valid_keys_at(location: Location, model: type) -> Collection[str]:
    """Return the valid keys of the mapping that holds a location's last key.

    This follows the location down through nested models. A step that isn't a field, such as a list
    position or a key of the user's choosing, leads to no new model and is passed over.
    """
    fields = getattr(model, "__pydantic_fields__", {})
    for step in location[:-1]:
        if step in fields:
            nested_model = _first_model_in(fields[step].annotation)
            if nested_model is not None:
                fields = nested_model.__pydantic_fields__
    return fields.keys()


def _first_model_in(annotation: Any) -> Any:
    """Return the model within an annotation such as `dict[str, Part]`, or None if it has none."""
    if hasattr(annotation, "__pydantic_fields__"):
        return annotation
    for argument in get_args(annotation):
        model = _first_model_in(argument)
        if model is not None:
            return model
    return None
