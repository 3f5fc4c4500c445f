"""Describes the event types and their fields, for `ncess events`, the pages and the manual.

Everything is read from the events' pydantic models, so it can't fall out of date. A "form" is a
standard text of contract, such as `reliability-contract`. Each form allows some event types, and
cites a clause for each. `ContractExecuted` is the event that holds a contract's terms, and which
of its fields are required depends on the form. COMMON_TERMS are those that every form has.

An event's `at` is its date. A correction names an earlier event in `corrects`, and restates all of
it. An amendment names one in `amends`, gives only the fields that change, and lists in `clears` any
to remove. A retraction withdraws the event that its `target` names.

`exact_report` packs a summary, column names and rows into a `Report`. `presented` then names the
report, and converts its values to the types that users get.
"""

from collections.abc import Iterable, Iterator, Sequence
from inspect import getdoc
from itertools import chain
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from ncess.intake.event_types import event_type
from ncess.intake.spelling import Unreadable
from ncess.reports.exact_values import exact_report, presented
from ncess.results import Report
from ncess_domain.contract.terms import COMMON_TERMS
from ncess_domain.events.base import Event, Import
from ncess_domain.events.terms import ContractExecuted
from ncess_domain.faults import Fault, NotFound, suggest
from ncess_domain.forms import EVENT_TYPES, all_forms
from ncess_domain.forms.form import ContractForm, Form
from ncess_domain.values import Kind

EXAMPLE_TIME = "2026-01-15 09:30"  # fixed, so that the generated manual doesn't change


class FieldRow(NamedTuple):
    """Describes one field of an event type, in words."""

    field: str
    kind: str  # of its value, such as "list of date"
    required: str  # such as "yes", or "no (default 30)"
    meaning: str


def _forms_named(name: str | None) -> list[Form]:
    """Return the forms with this name, or every form if the name is None.

    One name may match several forms, since a form can have variants for different equipment.
    """
    forms = [form for form in all_forms() if name in (None, form.name)]
    if not forms:
        remedy = suggest(str(name), (form.name for form in all_forms()))
        raise NotFound(Fault(f"There is no form named {name}.", remedy))
    return forms


def _event_class_named(name: str, form: str | None) -> type[Event]:
    """Return the event type with this name. Refuse one that doesn't exist under the form."""
    try:
        event_class = event_type(name)
    except Unreadable as error:
        raise NotFound(error.fault()) from None
    if not clauses_of(event_class, _forms_named(form)):
        problem = f"The form {form} has no {event_class.__name__}."
        raise NotFound(Fault(problem, "Leave out --form."))
    return event_class


def describe_events(type: str | None = None, *, form: str | None = None) -> Report:
    """List the event types; or, given a `type`, list its fields with its clauses and an example.

    `form` narrows the answer to one form of contract.
    """
    if type:
        return _describe_one_type(_event_class_named(type, form), form)
    forms = _forms_named(form)
    rows = []
    for name, event_class in EVENT_TYPES.items():
        if clauses := list(clauses_of(event_class, forms).values()):
            # There is room for one clause, so show that of the first form that allows the type.
            rows.append((name, meaning_of(event_class), clauses[0]))
    summary = {"form": form or "any", "types": len(rows)}
    report = exact_report(summary, ("type", "meaning", "clause"), rows)
    return presented(report, name="events")


def _describe_one_type(event_class: type[Event], form: str | None) -> Report:
    """Return a report with a row for each of a type's fields, with the common fields last."""
    forms = _forms_named(form)
    shown_example = example_event(event_class)
    if event_class is ContractExecuted and form and f"form: {form}," not in event_class.example:
        # The class's one example is for another form, so point to this form's example files.
        shown_example = f"examples/{form}/ has one"
    summary = {
        "type": event_class.__name__,
        "meaning": meaning_of(event_class),
        "clauses": clauses_of(event_class, forms),
        "example": shown_example,
    }
    rows = field_rows(event_class, [*added_fields(event_class), *Event.model_fields], forms)
    return presented(exact_report(summary, FieldRow._fields, rows), name="events")


def example_event(event_class: type[Event]) -> str | None:
    """Return an example event as one line of YAML.

    Return None for an `Import`, since ncess makes those from meter files and nobody types them.
    """
    if issubclass(event_class, Import):
        return None
    fields = [f"type: {event_class.__name__}", f"at: {EXAMPLE_TIME}"]
    if event_class.example:  # YAML for the type's own fields, such as "activation: AN-1"
        fields.append(event_class.example)
    return "{" + ", ".join(fields) + "}"


def event_schema(type: str | None = None, *, form: str | None = None) -> dict[str, Any]:
    """Return the JSON Schema for an event of one `type`, or else of any type that `form` allows.

    The schema describes canonical JSON, and not the looser spellings that ncess also reads.
    An amendment lacks required fields, so it has a separate schema at `#/$defs/amendment`.
    """
    if type:
        event_classes = [_event_class_named(type, form)]
    else:
        allowed = chain.from_iterable(variant.events for variant in _forms_named(form))
        event_classes = list(dict.fromkeys(allowed))
    schemas = [_schema_of(event_class) for event_class in event_classes]
    body: dict[str, Any] = schemas[0] if len(schemas) == 1 else {"oneOf": schemas}
    amendment = {
        "description": "A correction that gives only the fields that change.",
        "type": "object",
        "required": ["amends"],
        "properties": {
            **body.get("properties", {}),
            "amends": {"type": "string"},
            "clears": {"type": "array", "items": {"type": "string"}},
        },
        # Without a `type`, the body is a "oneOf" with no properties to copy, so allow any field.
        "additionalProperties": not type,
    }
    body["$defs"] = {**body.get("$defs", {}), "amendment": amendment}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **body}


def _schema_of(event_class: type[Event]) -> dict[str, Any]:
    """Return the model's schema, with the `type` and `contract` that an event has in a file."""
    schema = event_class.model_json_schema()
    schema["properties"] |= {
        "type": {"const": event_class.__name__},
        "contract": {"type": "string"},
    }
    # The model requires `at`, but in a file a correction or a retraction may leave it out.
    schema["required"] = ["type", *(name for name in schema["required"] if name != "at")]
    is_retraction = "target" in event_class.model_fields
    if not is_retraction:
        schema["anyOf"] = [{"required": ["at"]}, {"required": ["corrects"]}]
    return schema


def added_fields(event_class: type[Event]) -> list[str]:
    """Return the names of the fields that a type has beyond those of every event."""
    return [name for name in event_class.model_fields if name not in Event.model_fields]


def meaning_of(event_class: type[Event]) -> str:
    """Return what an event type means, which is its docstring on one line."""
    return " ".join((getdoc(event_class) or "").split())


def clauses_of(event_class: type[Event], forms: Iterable[Form]) -> dict[str, str]:
    """Return the clause for an event type under each form that allows it, by the form's name."""
    return {form.name: form.events[event_class] for form in forms if event_class in form.events}


def field_rows(
    event_class: type[Event], names: Iterable[str], forms: Iterable[Form]
) -> Iterator[FieldRow]:
    """Describe the named fields of a type. Skip any contract term that none of `forms` has."""
    contract_forms = [form for form in forms if isinstance(form, ContractForm)]
    for name in names:
        field = event_class.model_fields[name]
        if event_class is ContractExecuted and name not in (*COMMON_TERMS, *Event.model_fields):
            required = _requirement_by_form(name, contract_forms)
        else:
            required = _requirement(field)
        if required:  # these are words such as "yes" or "no", and are empty for a term to skip
            # pydantic splits `Annotated[int, extra]` into `annotation` and `metadata`, so rebuild
            # it. The None is a filler, because `Annotated` needs at least one extra.
            value_type = _type_in_words(Annotated[field.annotation, *field.metadata, None])
            written_name = field.alias or name  # users write `from` for the field `from_`
            yield FieldRow(written_name, value_type, required, field.description or "")


def _requirement(field: FieldInfo) -> str:
    """Say whether a field is required: "yes", or "no" with any default."""
    return "yes" if field.is_required() else f"no{_default_in_brackets(field.default)}"


def _default_in_brackets(default: object) -> str:
    """Return words such as " (default true)", or nothing if the default is empty."""
    return "" if default in (None, (), {}) else f" (default {str(default).lower()})"


def _requirement_by_form(term: str, forms: Sequence[ContractForm]) -> str:
    """Say which forms require a term, as in "yes under FORM-A; optional under FORM-B".

    If all the forms agree, the answer names none of them, as in "yes" or "no (default 30)". The
    answer is empty if none of the forms has the term.
    """
    # Group the forms by what they need: (whether the term is required, the words for its default).
    # Each group of names is a dict used as an ordered set, since variants of a form share a name.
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
        else:  # say "optional", since "no under X" would suggest that form X lacks the term
            answer = "yes" if is_required else f"optional{default}"
            answers.append(f"{answer} under {', '.join(form_names)}")
    return "; ".join(answers)


def _type_in_words(annotation: Any) -> str:
    """Spell a type annotation for a user: `tuple[bool, ...]` is "list of true or false"."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        for extra in arguments:
            if isinstance(extra, Kind):  # a Kind gives the type's name for users, such as "MW"
                return extra.name
        return _type_in_words(arguments[0])
    if origin in (Union, UnionType):
        return ", or ".join(_type_in_words(part) for part in arguments if part is not NoneType)
    if origin is Literal:
        return " / ".join(map(str, arguments))
    if origin is tuple:
        return f"list of {_type_in_words(arguments[0])}"
    if origin is dict:
        return f"mapping of {_type_in_words(arguments[0])} to {_type_in_words(arguments[1])}"
    return "true or false" if annotation is bool else str(annotation.__name__)
