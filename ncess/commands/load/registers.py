"""Asks what the sheets and headings of a register mean, in place of a layout file.

A register is a team's own spreadsheet of events. ncess guesses each sheet's type of event and each
column's field, as it does to draft a layout. No guess is used until the person has seen it and sent
it back. Where a wrong guess would move money, none is offered.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache

from ncess.commands.load.answers import FileToLoad, merged
from ncess.intake.layout_files import UNDECIDED
from ncess.intake.register.guess import SheetGuess, guess_again
from ncess.intake.register.guess_fields import guess_words
from ncess.intake.register.layout import FIRST_DAY_BACK, SKIP
from ncess.intake.register.samples import Column
from ncess.intake.spelling import quoted
from ncess.pages.event_words import field_label, type_in_words
from ncess.pages.forms.labels import field_words
from ncess.pages.forms.menu import enterable_types
from ncess.pages.forms.shapes import shapes_of
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, LayoutQuestion, Refusal
from ncess_domain.forms import EVENT_TYPES, all_forms

_NO_EVENTS = "None: leave these rows out"
_ANY_TYPES_COLUMNS = {
    "contract": "The contract's name",
    "type": "The type of event",
    "ref": "The event's own name or number",
    "note": "A note, which changes no figure",
    SKIP: "Nothing to record: leave it out",
}


def described_sheets(file: FileToLoad, sheets: Sequence[SheetGuess]) -> dict[str, object]:
    """Return the `sheets` of a register's layout, or refuse with the questions still open."""
    layouts: dict[str, object] = {}
    faults = []
    for sheet in sheets:
        interview = _SheetInterview(file, sheet, is_one_of_several=len(sheets) > 1)
        layouts[sheet.title] = interview.layout()
        part = f"{file.path} [{sheet.title}]" if len(sheets) > 1 else str(file.path)
        faults += [Fault(asked.asks, file=part, question=asked) for asked in interview.unanswered]
    if faults:
        raise Refusal(*faults)
    return layouts


class _SheetInterview:
    """Goes through the questions about one sheet, and notes those that have no answer yet."""

    def __init__(self, file: FileToLoad, sheet: SheetGuess, *, is_one_of_several: bool) -> None:
        self._captions = {answer.asks: answer.caption for answer in file.answers}
        self._sheet = sheet
        self._where = f" in the sheet {quoted(sheet.title)}" if is_one_of_several else ""
        self.unanswered: list[LayoutQuestion] = []

    def layout(self) -> object:
        """Return the sheet's layout, as far as the answers go."""
        sheet = self._sheet
        if sheet.type == SKIP:  # it has no table with dates
            return SKIP
        types: dict[str, str] = {}
        layout: Mapping[str, object]
        if sheet.type:
            type_name = self._ask_type(f"What type of event is each row{self._where}?", sheet.type)
            if type_name in (SKIP, UNDECIDED):
                return SKIP
            if type_name != sheet.type:
                sheet = guess_again(sheet, type_name)
            layout = {"type": type_name}
        else:
            for word, guess in sheet.type_by_word.items():
                asks = f"What type of event is {quoted(word)}{self._where}?"
                types[word] = self._ask_type(asks, guess)
            if UNDECIDED in types.values():
                return SKIP  # the columns' choices depend on the types, so are asked next
            layout = {"types": types}
        chosen_types = [EVENT_TYPES[name] for name in types.values() if name != SKIP]
        event_types = list(dict.fromkeys([*sheet.event_types, *chosen_types]))
        columns = [self._ask_column(column, field, event_types) for column, field in sheet.columns]
        return merged([layout, *(keys for column in columns for keys in column)])

    def _ask_type(self, asks: str, guess: str) -> str:
        """Return the name of a type of event, or SKIP or UNDECIDED."""
        return self._ask(asks, {**_type_captions(), SKIP: _NO_EVENTS}, guess)

    def _ask_column(
        self, column: Column, guess: str, event_types: Sequence[type[Event]]
    ) -> Iterator[Mapping[str, object]]:
        """Yield the layout's keys for one column: its field, and what its words stand for."""
        captions = _field_captions(event_types)
        if "," in guess:  # one date fills several fields
            captions[guess] = " and ".join(captions[field] for field in guess.split(", "))
        example = f"Its first value is {quoted(str(column.values[0]))}." if column.values else ""
        asks = f"What is in the column {quoted(column.heading)}{self._where}?"
        field = self._ask(asks, captions, guess, example)
        yield {"columns": {column.heading: field.split(", ")}}

        words = guess_words(column, event_types)
        if words and words.field == field:
            shape = next(shapes_of(kind)[field] for kind in event_types if field in shapes_of(kind))
            meanings = {option: field_label(option) for option in shape.options}
            for word, meaning in words.values.items():
                asks = f"What does {quoted(word)} mean under {quoted(column.heading)}{self._where}?"
                answer = self._ask(asks, {**meanings, SKIP: _NO_EVENTS}, meaning)
                yield {"words": {column.heading: {word: answer}}}

    def _ask(self, asks: str, captions: Mapping[str, str], guess: str, sign: str = "") -> str:
        """Return the value whose caption was chosen. If none was, ask, and go on with the guess."""
        for value, caption in captions.items():
            if self._captions.get(asks) == caption:
                return value
        # These answers set no keys by themselves, since what each means depends on the others.
        answers: dict[str, Mapping[str, object]] = {caption: {} for caption in captions.values()}
        self.unanswered.append(LayoutQuestion(asks, answers, sign, captions.get(guess, "")))
        return guess


@cache
def _type_captions() -> Mapping[str, str]:
    """Return the words for each type of event that a register may hold, by the type's name."""
    types = {event_type for form in all_forms() for event_type in enterable_types(form)}
    return {kind.__name__: type_in_words(kind) for kind in sorted(types, key=type_in_words)}


def _field_captions(event_types: Sequence[type[Event]]) -> dict[str, str]:
    """Return the words for each thing that a column may give, by its name in a layout."""
    captions: dict[str, str] = {}
    for event_type in event_types:
        form = next(form for form in all_forms() if event_type in form.events)
        for field in shapes_of(event_type):
            if field in _ANY_TYPES_COLUMNS:
                continue
            # Where several types share a column, one type's own words would mislead.
            is_shared = len(event_types) > 1
            label = field_label(field) if is_shared else field_words(event_type, field, form).label
            is_taken = label in captions.values()
            captions.setdefault(field, f"{label} ({field_label(field)})" if is_taken else label)
            if field == "until":
                captions[field] = "The end: a date alone is the last day that it covers"
                captions[FIRST_DAY_BACK] = "The end: a date alone is the first day after it"
    return captions | _ANY_TYPES_COLUMNS
