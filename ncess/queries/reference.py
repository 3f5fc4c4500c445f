"""The event types and their fields, drawn from the models."""

from collections.abc import Iterable, Iterator, Sequence
from inspect import getdoc
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ncess.intake.events import event_type
from ncess.intake.spelling import Unreadable
from ncess.reports.sheet import exact_report, presented
from ncess.results import Report
from ncess_domain.contract.terms import COMMON_TERMS
from ncess_domain.events.base import Event, Import
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, NotFound, suggest
from ncess_domain.forms import EVENT_TYPES, all_forms
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.values import Kind

EXAMPLE_TIME = "2026-01-15 09:30"
_FIELD_COLUMNS = ("field", "kind", "required", "meaning")


def forms_named(name: str | None) -> list[Form]:
    if found := [form for form in all_forms() if name in (None, form.name)]:
        return found
    remedy = suggest(str(name), (form.name for form in all_forms()))
    raise NotFound(Fault(f"There is no form named {name}.", remedy))


def type_named(name: str, form: str | None = None) -> type[Event]:
    try:
        kind = event_type(name)
    except Unreadable as error:
        raise NotFound(error.fault()) from None
    if not clauses_of(kind, forms_named(form)):
        raise NotFound(Fault(f"The form {form} has no {kind.__name__}.", "Leave out --form."))
    return kind


def describe_events(type: str | None = None, *, form: str | None = None) -> Report:
    """The event types; or one type's fields, clauses and example."""
    if type:
        return _description(type_named(type, form), form)
    forms = forms_named(form)
    rows = [
        (name, meaning_of(kind), next(iter(clauses.values())))
        for name, kind in EVENT_TYPES.items()
        if (clauses := clauses_of(kind, forms))
    ]
    summary = {"form": form or "any", "types": len(rows)}
    return presented(exact_report(summary, ("type", "meaning", "clause"), rows), "events")


def _description(kind: type[Event], form: str | None) -> Report:
    forms = forms_named(form)
    other_terms = kind is ContractExecuted and form and f"form: {form}," not in kind.example
    summary = {
        "type": kind.__name__,
        "meaning": meaning_of(kind),
        "clauses": clauses_of(kind, forms),
        "example": f"examples/{form}/ has one" if other_terms else example(kind),
    }
    rows = field_rows(kind, [*added_fields(kind), *Event.model_fields], forms)
    return presented(exact_report(summary, _FIELD_COLUMNS, rows), "events")


def example(kind: type[Event]) -> str | None:
    if issubclass(kind, Import):
        return None
    parts = f"type: {kind.__name__}", f"at: {EXAMPLE_TIME}", kind.example
    return f"{{{', '.join(filter(None, parts))}}}"


def event_schema(type: str | None = None, *, form: str | None = None) -> dict[str, Any]:
    """JSON Schema for one event in canonical JSON: of one type, or of any.

    An event with `amends` isn't whole, and has a schema of its own at `#/$defs/amendment`.
    """
    every = dict.fromkeys(kind for each in forms_named(form) for kind in each.events)
    schemas = []
    for kind in [type_named(type, form)] if type else every:
        found = kind.model_json_schema()
        found["properties"] |= {"type": {"const": kind.__name__}, "contract": {"type": "string"}}
        # A correction or a retraction may leave out `at`.
        found["required"] = ["type", *(name for name in found["required"] if name != "at")]
        if "target" not in kind.model_fields:
            found["anyOf"] = [{"required": ["at"]}, {"required": ["corrects"]}]
        schemas.append(found)
    body: dict[str, Any] = schemas[0] if len(schemas) == 1 else {"oneOf": schemas}
    names = {"type": "array", "items": {"type": "string"}}
    amendment = {
        "description": "A correction that gives only the fields that change.",
        "type": "object",
        "required": ["amends"],
        "properties": {**body.get("properties", {}), "amends": {"type": "string"}, "clears": names},
        "additionalProperties": not type,
    }
    body["$defs"] = {**body.get("$defs", {}), "amendment": amendment}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **body}


def added_fields(kind: type[Event]) -> list[str]:
    return [name for name in kind.model_fields if name not in Event.model_fields]


def meaning_of(kind: type[Event]) -> str:
    return " ".join((getdoc(kind) or "").split())


def clauses_of(kind: type[Event], forms: Iterable[Form]) -> dict[str, str]:
    return {form.name: form.events[kind] for form in forms if kind in form.events}


def field_rows(
    kind: type[Event], names: Iterable[str], forms: Iterable[Form]
) -> Iterator[tuple[str, str, str, str]]:
    for name in names:
        field = kind.model_fields[name]
        required = _requirement(field)
        if kind is ContractExecuted and name not in (*COMMON_TERMS, *Event.model_fields):
            required = _requirement_by_form(name, [f for f in forms if isinstance(f, ContractForm)])
        if required:
            spelt = _kind(Annotated[field.annotation, *field.metadata, None])
            yield field.alias or name, spelt, required, field.description or ""


def _requirement(field: FieldInfo) -> str:
    return "yes" if field.is_required() else f"no{_default_in_brackets(field.default)}"


def _default_in_brackets(default: object) -> str:
    return "" if default in (None, (), {}) else f" (default {str(default).lower()})"


def _requirement_by_form(term: str, forms: Sequence[ContractForm]) -> str:
    """Say which forms require a term, as in "yes under a; optional under b".

    The answer is empty if none of the forms has the term.
    """
    # Each key is whether the term is required, and the words for its default.
    form_names_by_need: dict[tuple[bool, str], dict[str, None]] = {}
    for form in forms:
        if term in form.required_terms:
            need = (True, "")
        elif term in form.optional_terms:
            need = (False, _default_in_brackets(form.optional_terms[term]))
        else:
            continue
        form_names_by_need.setdefault(need, {})[form.name] = None
    all_form_names = {form.name for form in forms}
    answers = []
    for (is_required, default), form_names in form_names_by_need.items():
        if form_names.keys() == all_form_names:
            answers.append("yes" if is_required else f"no{default}")
        else:  # "no under a" would be taken to mean that the form lacks the term
            answer = "yes" if is_required else f"optional{default}"
            answers.append(f"{answer} under {', '.join(form_names)}")
    return "; ".join(answers)


def _kind(annotation: Any) -> str:
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return next((mark.name for mark in parts if isinstance(mark, Kind)), "") or _kind(parts[0])
    if origin in (Union, UnionType):
        return ", or ".join(_kind(part) for part in parts if part is not NoneType)
    if origin is Literal:
        return " / ".join(map(str, parts))
    if origin is tuple:
        return f"list of {_kind(parts[0])}"
    if origin is dict:
        return f"mapping of {_kind(parts[0])} to {_kind(parts[1])}"
    return "true or false" if annotation is bool else str(annotation.__name__)
