"""Puts each fault of a refusal beside its field, in the form's words.

Faults are worded for the prompt: they name fields as an event file does, and advise commands. Here
a field's name becomes its label, a type's name becomes words, and advice that only the prompt can
follow is replaced or dropped. What a fault quotes from the user is left as it is.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date

from ncess.pages.event_words import type_in_words
from ncess.pages.forms.labels import quantity_name
from ncess.pages.forms.menu import title_of
from ncess.pages.forms.typed import INPUT_PREFIX
from ncess.render.forms import EntryForm
from ncess_domain.faults import Fault
from ncess_domain.forms import EVENT_TYPES
from ncess_domain.forms.form import Form
from ncess_domain.wording import long_date

MISSING = Fault("This is needed.")

_QUOTATION = re.compile(r'("[^"]*"|“[^”]*”)')
_SENTENCE_END = re.compile(r"(?<=[.?])\s+(?=[A-Z`])")
_FOR_THE_PROMPT = re.compile(r"`|(?<!\w)--[a-z]")
_WORD = re.compile(
    r"(?<![\w-])(?P<article>(?:an?|the|its|that|this|each|one) )?(?P<word>\w+)(?![\w-])"
)
_DATE_OR_TIME = re.compile(  # on its own, and not as part of a name such as INV-2026-01-05
    r"(?<![\w-])(?P<day>\d{4}-\d\d-\d\d)(?: (?P<time>\d\d:\d\d)(?::00)?)?(?![\w-])"
)
_NEEDS_A_FIELD = re.compile(r"\w+ needs \w+\.")
_THE_MSQ = re.compile(r"\b(the (?:original )?)MSQ(?![\w-])")
_MSQ_TYPE = re.compile(r"\((MSQ(?:Reduced|Increased|Varied))\)")
# The prompt's phrases, with what a page says for each.
_PHRASES = {
    "Skipped: it is already held as": "It is recorded already as",
    ", which is held, but": ", which is recorded already, but",
    "past final_cp_date": "after the Final Condition Precedent Satisfaction Date",
    "after final_cp_date": "after the Final Condition Precedent Satisfaction Date",
    " in the same append.": " first.",
    "Choose another ref.": "Choose another name.",
    "Give at, with its time.": "Give its date and time.",
}
# Each pattern matches a whole sentence, which the text beside it replaces.
_REWORDINGS = {
    r"Give an until that is after from\.": "Give an end that is after the start.",
    r"Give the ref or version of .*": "Choose one from the list.",
    r"Write it as \S+ 14:30\.": "Give the time too.",
    r"Write \{.*": "",
    r"Check the clause and at\.": "Check the clause and the date of the notice.",
    r"Give the fields that change, .*": "Change what was wrong, or cancel.",
    r"To make it count, .*`corrects: (.+?)`.*": r"To make it count, go to the page of \1, and "
    "correct or reinstate it.",
    r"Give any of name, abn, .*": "Fill in at least one of the details.",
    r"To replace it, add `corrects: (.+?)`.*": r"Choose another name, or go to \1 and correct it.",
    r".*`(?:corrects|amends): (.+?)`.*": r"If \1 is wrong, go to its page and correct it.",
    r"(.*) give (?:it|this one) a `ref`.*": r"\1 give it a name of its own, under “More details”.",
}


def with_faults(form: EntryForm, faults: Iterable[Fault]) -> EntryForm:
    """Return the form with each fault beside its field, or at the top if it has no such field."""
    labels = {field.name.removeprefix(INPUT_PREFIX): field.label for field in form.fields}
    messages_by_field: dict[str, list[str]] = {}
    other_messages = list(form.faults)
    for fault in faults:
        name = (fault.field or "").rstrip("_")
        if name == "name" and name not in labels and "choice" in labels:
            continue  # an interpretation's name is chosen with its reading, which has the fault
        if name not in labels:
            other_messages.append(reworded(fault, labels))
        elif _NEEDS_A_FIELD.fullmatch(fault.problem):
            messages_by_field.setdefault(name, []).append(MISSING.problem)
        else:
            messages_by_field.setdefault(name, []).append(reworded(fault, labels))
    groups = []
    for group in form.groups:
        fields = [
            replace(field, faults=messages_by_field.get(field.name.removeprefix(INPUT_PREFIX), ()))
            for field in group.fields
        ]
        groups.append(replace(group, fields=fields))
    return replace(form, groups=groups, faults=other_messages)


def with_quantity_named(faults: Iterable[Fault], form: Form) -> list[Fault]:
    """Return faults that have a form of contract's own name for its MW, in place of "the MSQ"."""

    def named(problem: str) -> str:
        """Return a problem with that name, both for the quantity and in the types of event."""
        problem = _THE_MSQ.sub(lambda match: match[1] + quantity_name(form), problem)
        return _MSQ_TYPE.sub(lambda match: f"(“{title_of(EVENT_TYPES[match[1]], form)}”)", problem)

    return [replace(fault, problem=named(fault.problem)) for fault in faults]


def reworded(fault: Fault, labels: Mapping[str, str]) -> str:
    """Return a fault's problem and remedy for a page, given the label of each field by its name."""
    sentences = [fault.problem]
    for sentence in _SENTENCE_END.split(fault.remedy):
        for pattern, rewording in _REWORDINGS.items():
            if match := re.fullmatch(pattern, sentence):
                sentence = match.expand(rewording)
                break
        if sentence and not _FOR_THE_PROMPT.search(sentence):
            sentences.append(sentence)
    return " ".join(_with_labels(sentence, labels) for sentence in sentences)


def _with_labels(sentence: str, labels: Mapping[str, str]) -> str:
    """Return a sentence with labels for the names of fields, and words for the names of types."""
    # A name such as "from" or "month" is also an ordinary word. It is taken for a field only in
    # the sentences that list fields, such as "Give month or week.", and only with no article.
    lists_fields = sentence.startswith(("Give ", "Both ")) and " or " in sentence.replace(
        " and ", " or "
    )

    def in_words(match: re.Match[str]) -> str:
        article, word = match["article"] or "", match["word"]
        if word in EVENT_TYPES:
            return f"{article}“{type_in_words(EVENT_TYPES[word])}”"
        if word in labels and ("_" in word or (lists_fields and not article and word != "at")):
            return f"{article}“{labels[word].removeprefix('Or ')}”"
        return article + word.replace("_", " ") if word.islower() else match[0]

    parts = _QUOTATION.split(sentence)  # every second part is a quotation
    for phrase, rewording in _PHRASES.items():
        parts[::2] = [part.replace(phrase, rewording) for part in parts[::2]]
    parts[::2] = [_WORD.sub(in_words, part) for part in parts[::2]]
    if not sentence.startswith("Write "):  # which goes on to show how to type a date
        parts[::2] = [with_dates_in_words(part) for part in parts[::2]]
    return "".join(parts)


def with_dates_in_words(text: str) -> str:
    """Return a text with each date or time as prose has it: "9 February 2026 at 08:00"."""
    return _DATE_OR_TIME.sub(_date_in_words, text)


def _date_in_words(match: re.Match[str]) -> str:
    """Return a date or a time as prose has it. A picker may show its day and month either way."""
    try:
        day = long_date(date.fromisoformat(match["day"]))
    except ValueError:  # it only looks like a date
        return match[0]
    return f"{day} at {match['time']}" if match["time"] else day
