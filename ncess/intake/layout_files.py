"""Layout files: YAML or JSON that says how a table is to be read, loaded into a pydantic model.

Registers, windows and meter tables share this loader. A model's validator explains a bad value by
raising `Unreadable`, and the loader adds the file, the line and the key.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError, model_validator

from ncess.intake import documents
from ncess.intake.nodes import Fields, repeated_key
from ncess.intake.spelling import Unreadable, key, quoted, squashed
from ncess.intake.text import MEGABYTE, FilePath, file_name, open_text
from ncess_domain.faults import Fault, Refusal, are_too_many, suggest

LAYOUT_BYTES = MEGABYTE
UNDECIDED = "?"  # what a draft leaves for its reader

Model = TypeVar("Model")
Location = tuple[str | int, ...]  # the keys and list positions that lead to a value

_UNFILLED = ("This is still to be filled in.", "Replace the ?, or the blank.")
_NOT_A_MAPPING = ("This must be a mapping.", "Write name: value, one to a line.")
_NOT_A_LIST = ("This must be a list.", "Write it as [first, second].")
_NOT_A_NUMBER = ("{value} isn't a number.", "Write it in digits.")
_NOT_A_CHOICE = ("{value} isn't a choice.", "Use {expected}.")
# A problem and its remedy for each of pydantic's types of error that a layout can have.
_MESSAGES = {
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
    """A layout, or a part of one. Its keys may have hyphens or underscores, in any letter case."""

    # Building a validator takes milliseconds, which a command with no layout shouldn't pay.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _respell_keys(cls, written: object) -> object:
        return _respelt(written) if isinstance(written, Fields) else written


def load_layout(path: FilePath, model: type[Model]) -> Model:
    """Read a layout file into the model, or refuse it with all its faults.

    A key that is left blank isn't given. A model nested in another should be a `LayoutModel`.
    """
    file, faults = file_name(path), list[Fault]()
    with open_text(path, LAYOUT_BYTES) as text:
        parsed = documents.parse_documents(text.read(), file, faults)
    if len(parsed) != 1 or not isinstance(parsed[0], Fields):
        problem = "It isn't a layout, which is one mapping."
        remedy = "Write a line for each key, such as dates: day-first."
        raise Refusal(Fault(problem, remedy, file))
    document = parsed[0]
    faults += _drafting_faults(document, file)
    try:
        layout = TypeAdapter(model).validate_python(_respelt(document))
    except ValidationError as invalid:
        places = {(fault.line, fault.field) for fault in faults}
        for error in invalid.errors():
            if are_too_many(faults):
                break
            line, name = _place(document, error["loc"])
            # A "?" is one fault, and so is a value that no member of a union takes.
            if (line, name) not in places:
                places.add((line, name))
                faults.append(Fault(*explain(error, model), file, line, name))
    if faults:
        raise Refusal(*sorted(faults, key=lambda fault: fault.line or 0))
    return layout


def explain(error: Mapping[str, Any], model: type) -> tuple[str, str]:
    """Return the problem and the remedy for one of pydantic's errors in this model."""
    context = error.get("ctx", {})
    if isinstance(cause := context.get("error"), Unreadable):
        return cause.problem, cause.remedy
    if error["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        name = str(error["loc"][-1]).replace("_", "-")
        known = [known.replace("_", "-") for known in _keys_beside(error["loc"], model)]
        return f"A layout has no key {quoted(name)} here.", suggest(name, known)
    if error["input"] is None:
        return _UNFILLED
    if error["type"] not in _MESSAGES:
        return f"{error['msg']}.", "Check the value."
    problem, remedy = _MESSAGES[error["type"]]
    expected = str(context.get("expected")).replace("'", "")
    words = {**context, "expected": expected, "value": quoted(str(error["input"]))}
    return problem.format_map(words), remedy.format_map(words)


def _respelt(mapping: Fields) -> dict[str, object]:
    return {key(name): value for name, value in mapping.items() if value is not None}


def _drafting_faults(node: object, file: str) -> Iterator[Fault]:
    """Yield a fault for each "?" that is left, and each key that repeats in another spelling."""
    if not isinstance(node, Fields):
        return
    spellings = set()
    for name, value in node.items():
        line = node.lines[name]
        spelling = key(name) or name
        if name.lstrip().startswith(("-", "+")) or name.rstrip().endswith("*"):
            spelling = name  # -1 isn't 1, and a pattern isn't the name that it starts with
        if spelling in spellings:
            yield repeated_key(name, file, line)
        spellings.add(spelling)
        for item in value if isinstance(value, list) else [value]:
            if item == UNDECIDED:
                yield Fault(*_UNFILLED, file, line, _label(name))
            yield from _drafting_faults(item, file)


def _place(document: Fields, location: Location) -> tuple[int, str | None]:
    """Return the line and the name of the innermost key of this location that the file has."""
    node: object = document
    line, label = document.line, None
    for step in location:
        if isinstance(node, list) and isinstance(step, int):
            node = node[step]
        elif isinstance(node, Fields):
            alike = (name for name in node if squashed(name) == squashed(str(step)))
            name = str(step) if step in node else next(alike, None)
            if name is not None:
                node, line, label = node[name], node.lines[name], _label(name)
            elif step != "[key]":
                label = _label(str(step))  # a key that is missing
    return line, label


def _label(name: str) -> str:
    return key(name)[:100]


def _keys_beside(location: Location, model: type) -> Collection[str]:
    """Return the keys of the model, perhaps a nested one, in which this location ends."""
    fields = getattr(model, "__pydantic_fields__", {})
    for step in location[:-1]:
        if step in fields and (nested := _models_in([fields[step].annotation])):
            fields = nested[0].__pydantic_fields__
    return fields.keys()


def _models_in(annotations: Sequence[Any]) -> list[Any]:
    models = []
    for annotation in annotations:
        if hasattr(annotation, "__pydantic_fields__"):
            models.append(annotation)
        models += _models_in(get_args(annotation))
    return models
