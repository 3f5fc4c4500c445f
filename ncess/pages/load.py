"""Builds the page "Load a file", and reads back the answers to the questions that it asks.

A question is about one file, or several that look alike. Nothing is kept on the server between
visits but the files. So each question travels in a hidden input, "asked.KEY", beside the input of
its answer, "answer.KEY". That way an earlier answer can still be seen and changed.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from hashlib import sha256

from pydantic import TypeAdapter, ValidationError

from ncess.intake import questions
from ncess.pages.forms.refusals import reworded
from ncess.render.blocks import Page, PageBlock, Place, Remark, Verbatim
from ncess.render.forms import EntryForm, FieldGroup, FormField
from ncess_domain.faults import Fault, LayoutQuestion

# These name the form's inputs.
FILES = "files"
CONTRACT = "whose"
HOLDS = "holds"
KINDS = {
    "meter": "Meter readings",
    "events": "Events",
    "windows": "Published service hours (windows)",
    "temperatures": "Temperatures",
}

_ASKED = "asked."
_ANSWER = "answer."
_FORCE = "force.1"  # a group of checkboxes sends each with its number
_MOST_RADIOS = 7  # a question with more answers gets a list
_MOST_FAULTS_SHOWN = 50
_NOT_SO = "No, or I don't know"
_ABOUT = (
    "Load meter readings, a register or file of events, AEMO's published service hours, or "
    "temperatures. You will see how it is read, and what it changes, before anything is recorded."
)


@dataclass(frozen=True)
class AskedQuestion:
    """This is a question that the page has put about some files."""

    uploads: tuple[str, ...]  # the token of each file
    subject: str  # the files' names, in words
    question: LayoutQuestion
    hint: str

    @property
    def key(self) -> str:
        """Return what names its inputs, which is the same each time that it is asked."""
        return sha256(repr((self.uploads, self.question.asks)).encode()).hexdigest()[:12]

    def answer_in(self, typed: Mapping[str, str]) -> str | None:
        """Return the caption of the answer that was chosen, or None."""
        caption = typed.get(_ANSWER + self.key)
        return caption if caption in self.question.answers else None


def asked_earlier(typed: Mapping[str, str]) -> Iterator[AskedQuestion]:
    """Yield the questions that a form has sent back, in the order in which they were asked."""
    for name, text in typed.items():
        if name.startswith(_ASKED):
            try:
                yield _as_json().validate_json(text)
            except ValidationError:  # it arrived garbled, and will be asked again if it matters
                continue


def keys_for_every_file(typed: Mapping[str, str]) -> dict[str, object]:
    """Return the keys of a layout that the form's folded settings give."""
    keys: dict[str, object] = {name: typed[name] for name in ("dates", "zone") if typed.get(name)}
    if channels := typed.get("unused", "").replace(";", ",").strip(" ,"):
        keys["channels"] = {name.strip(): "ignore" for name in channels.split(",") if name.strip()}
    return keys | ({questions.FORCE: True} if typed.get(_FORCE) else {})


def load_page(
    place: Place,
    typed: Mapping[str, str],
    contracts: Sequence[str] | None,
    earlier: Sequence[AskedQuestion],
    open_now: Sequence[AskedQuestion],
    excerpts: Mapping[str, Mapping[int, str]],
    faults: Sequence[Fault],
) -> Page:
    """Build the page. `contracts` is None on one contract's own, and `excerpts` are by file."""
    open_by_key = {asked.key: asked for asked in open_now}
    # A question that was passed over, and isn't asked again, has been settled by another answer.
    answered = {asked.key: asked for asked in earlier if asked.answer_in(typed)}
    settled = [asked for key, asked in answered.items() if key not in open_by_key]
    subjects = dict.fromkeys(asked.subject for asked in open_now)
    groups = [
        FieldGroup(
            [_open_field(asked, typed, earlier) for asked in open_now if asked.subject == subject],
            f"About {subject}",
        )
        for subject in subjects
    ]
    settled_fields = [
        replace(_field(asked, asked.answer_in(typed) or ""), hint=f"About {asked.subject}.")
        for asked in settled
    ]
    if settled_fields:
        groups.append(FieldGroup(settled_fields, "Your earlier answers", folded=bool(open_now)))
    file_fields = [_with_own_faults(field, faults) for field in _file_fields(typed, contracts)]
    groups.append(FieldGroup(file_fields, "The files" if open_now or settled else ""))
    groups.append(_settings(typed))

    field_names = {field.name for field in file_fields}
    messages = [
        fault_in_words(fault) for fault in faults if fault.file or fault.field not in field_names
    ]
    if len(messages) > _MOST_FAULTS_SHOWN:
        more = f"There are {len(messages) - _MOST_FAULTS_SHOWN:,} more. Mend these first."
        messages = [*messages[:_MOST_FAULTS_SHOWN], more]
    hidden = {
        _ASKED + key: _as_json().dump_json(asked).decode()
        for key, asked in (answered | open_by_key).items()
    }
    form = EntryForm(place, groups, "Check", hidden=hidden, faults=messages)
    blocks: list[PageBlock] = []
    if open_now:
        text = (
            "Nothing is recorded yet, because ncess has to ask what the file means. If no answer "
            "fits, mend the file, untick it below, and attach it again."
        )
        blocks.append(Remark(text, "warn"))
    blocks += [_excerpt_block(name, rows) for name, rows in excerpts.items() if rows]
    return Page("Load a file", [*blocks, form], "" if open_now else _ABOUT)


def hint_for(fault: Fault) -> str:
    """Return why a fault's question is asked, with its line."""
    assert fault.question
    sign = fault.question.sign
    text = _for_a_page(Fault(fault.problem)) if sign is None else sign
    return f"Line {fault.line}: {text}" if text and fault.line else text


def fault_in_words(fault: Fault) -> str:
    """Return a fault with its file, line and column, and without advice for the prompt."""
    column = fault.field and fault.field.strip("-").replace("_", " ")
    return str(Fault(_for_a_page(fault), "", fault.file, fault.line, column))


def _for_a_page(fault: Fault) -> str:
    """Return a fault's words, with quotation marks for the backticks round a field's name."""
    return re.sub(r"`([^`]+)`", r"“\1”", reworded(fault, {}))


@cache
def _as_json() -> TypeAdapter[AskedQuestion]:
    return TypeAdapter(AskedQuestion)


def _open_field(
    asked: AskedQuestion, typed: Mapping[str, str], earlier: Sequence[AskedQuestion]
) -> FormField:
    """Return the field of a question that is open, and say so if it has been asked before."""
    answer = asked.answer_in(typed)
    field = _field(asked, answer or asked.question.guess)
    if answer:
        return replace(
            field, faults=["That answer doesn't settle it. Change it, or mend the file."]
        )
    if any(old.key == asked.key for old in earlier):
        return replace(field, faults=["The file can't be loaded until this is settled."])
    return field


def _field(asked: AskedQuestion, answer: str) -> FormField:
    """Return a question as a field, with an answer chosen."""
    choices = {caption: caption for caption in asked.question.answers}
    if len(choices) == 1:  # a lone radio button couldn't be unticked
        choices[_NOT_SO] = _NOT_SO
    is_short = len(choices) <= _MOST_RADIOS
    return FormField(
        _ANSWER + asked.key,
        asked.question.asks,
        "radios" if is_short else "select",
        value=answer,
        choices=choices,
        hint=asked.hint,
        required=not is_short,
    )


def _file_fields(typed: Mapping[str, str], contracts: Sequence[str] | None) -> Iterator[FormField]:
    """Yield the fields that choose the files, and say what they hold and whose they are."""
    hint = (
        "NEM12, CSV, Excel, zip, YAML or JSON. Choose several of one kind if you like, with any "
        "files that the events name, and any saved guide to the columns (layout.yaml)."
    )
    yield FormField(FILES, "Files", "files", hint=hint, required=True)
    kinds = {"": "Tell from the files", **KINDS}
    yield FormField(HOLDS, "What they hold", "select", typed.get(HOLDS, ""), choices=kinds)
    if contracts:
        owners = {"": "Any that the files are about", **{name: name for name in contracts}}
        label = "Contract or facility"
        yield FormField(CONTRACT, label, "select", typed.get(CONTRACT, ""), choices=owners)


def _with_own_faults(field: FormField, faults: Sequence[Fault]) -> FormField:
    """Return a field with the faults that are about it, and not about a line of some file."""
    own = (fault for fault in faults if fault.field == field.name and not fault.file)
    return replace(field, faults=[str(replace(fault, field=None)) for fault in own])


def _settings(typed: Mapping[str, str]) -> FieldGroup:
    """Return the settings for what a file gives no reason to doubt, but a person may know."""
    orders = {"": "The day, unless the file suggests otherwise"}
    orders |= {str(keys["dates"]): caption for caption, keys in questions.DATES.answers.items()}
    zones = {"": "The file's own, or else market time", **questions.ZONES}
    force = "Replace stored readings, even with a file that looks outdated or was loaded before"
    fields = [
        FormField("dates", "First in a date", "select", typed.get("dates", ""), choices=orders),
        FormField("zone", "Zone of the readings", "select", typed.get("zone", ""), choices=zones),
        FormField(
            "unused",
            "Channels that aren't in use",
            value=typed.get("unused", ""),
            hint="Such as E2. Their readings are left out, and no longer waited for.",
        ),
        FormField(
            "force",
            "Loading it again",
            "checkboxes",
            items=[typed.get(_FORCE, "")],
            choices={"yes": force},
        ),
    ]
    return FieldGroup(fields, "More settings", folded=not keys_for_every_file(typed))


def _excerpt_block(name: str, rows: Mapping[int, str]) -> Verbatim:
    """Return some of a file's rows, each after the number of its line."""
    width = len(str(max(rows)))
    lines = (f"{line:>{width}}  {text}" for line, text in rows.items())
    return Verbatim("\n".join(lines), f"Some rows of {name}")
