"""The public surface is promised for good. It may grow; no line of it may go or change.

After adding to it: python tests/release/test_surface.py > tests/release/surface.txt
"""

import dataclasses
import inspect
from pathlib import Path

import typer

import ncess
from ncess.cli.app import application
from ncess.queries import reference
from ncess_domain.forms import EVENT_TYPES, all_forms

PINNED = Path(__file__).with_name("surface.txt")


def parameters(name, function):
    yield f"api {name}"
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.name != "self" and not each.name.startswith("_"):
            where = "" if each.kind is each.KEYWORD_ONLY else f"#{place} "
            stars = "*" * (each.kind is each.VAR_POSITIONAL)
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"api {name} {where}{stars}{each.name}{default}"


def python_api():
    for name in ncess.__all__:
        yield f"api {name}"
        if inspect.isclass(kind := getattr(ncess, name)):
            if dataclasses.is_dataclass(kind):
                fields = (field.name for field in dataclasses.fields(kind))
                yield from (f"api {name}.{field}" for field in fields if field[0] != "_")
            for member in vars(kind):
                if not member.startswith("_") and inspect.isroutine(getattr(kind, member)):
                    yield from parameters(f"{name}.{member}", getattr(kind, member))
        elif inspect.isfunction(kind):
            yield from parameters(name, kind)


def command_line(command=None, name="ncess"):
    command = command or typer.main.get_command(application())
    yield f"cli {name}"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        spelt = [f"#{arguments.index(each)} {each.name}"] if each in arguments else each.opts
        yield from (f"cli {name} {text}{' (required)' * each.required}" for text in spelt)
    for word, child in getattr(command, "commands", {}).items():
        yield from command_line(child, f"{name} {word}")


def events_and_forms():
    for name, kind in EVENT_TYPES.items():
        if reference.example(kind):
            for field, info in kind.model_fields.items():
                owner = "*" if field in reference.Event.model_fields else name
                yield f"event {owner} {info.alias or field}{' (required)' * info.is_required()}"
        yield f"event {name}"
    for form in all_forms():
        for name, choices in form.choices.items():
            yield from (f"form {form.name} {name}={choice}" for choice in choices)


def surface():
    return sorted({*python_api(), *command_line(), *events_and_forms()})


def broken(promised, offered):
    """The promised lines that have gone. What was required may become optional."""
    kept = {*offered, *(f"{line} (required)" for line in offered)}
    kept |= {line.partition("=")[0] for line in offered if line.startswith("api ")}
    return sorted({*promised} - kept)


def test_nothing_that_was_promised_has_gone():
    for pinned in (PINNED, *PINNED.parent.glob("format-*/surface.txt")):
        assert broken(pinned.read_text().splitlines(), surface()) == []


def test_a_required_argument_may_become_optional_but_not_the_reverse():
    required, optional = ["cli x #0 a (required)", "api f #0 a"], ["cli x #0 a", "api f #0 a=None"]
    assert broken(required, optional) == []
    assert broken(optional, required) == sorted(optional)


def test_nothing_is_promised_by_accident():
    assert sorted(set(surface()) - set(PINNED.read_text().splitlines())) == []


if __name__ == "__main__":
    print(*surface(), sep="\n")
