"""Drafting a layout for a register, by guessing from its sheets' names, headings and values.

A register is a team's own workbook or CSV file of events. Its layout is a YAML file that says which
event type each sheet holds, and which field each column gives. `ncess inspect` calls
`guess_sheets`, and then `layout_text` writes the draft for the user to check. No guess is ever used
to read events. Whatever can't be guessed safely is UNDECIDED, which is written as "?" and has to be
replaced.

A `Column` is a sample of one column: its `heading` as written, the same in snake case as `name`,
and its `content`, which is the sort of values that it has. A `ColumnGuess` is a column and the
event field guessed for it, or "note" if the column is only a remark. An event's field `at` is when
it happened or was notified, and `contract` names its contract.
"""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ncess.intake.event_types import type_if_known
from ncess.intake.layout_files import UNDECIDED
from ncess.intake.register.guess_fields import (
    ColumnGuess,
    guess_fields,
    guess_words,
    is_type_column,
    is_yes_or_no_for_tests,
    question_about,
)
from ncess.intake.register.layout import SKIP
from ncess.intake.register.samples import Column, sample_sheets
from ncess.intake.register.statuses import says_called_off
from ncess.intake.spelling import quoted, snake_case, tidy
from ncess.intake.text import FilePath
from ncess_domain.events.base import Event
from ncess_domain.forms import EVENT_TYPES

# The event type that each pattern suggests, in a sheet's title or a cell. The first to match wins.
_TYPE_PATTERNS = {
    "outage|unavail": "UnavailabilityNotified",
    "pre_?activ": "PreActivationIssued",
    "activat|call_?out": "ActivationNoticeIssued",
    "dispatch": "DispatchInstructionIssued",
    "payment|remittance": "PaymentMade",
    "invoice|billing": "InvoiceIssued",
    "security|guarantee": "SecurityProvided",
    "maintenance": "MaintenanceApproved",
    "progress": "ProgressReportProvided",
    "condition|^cps?$": "ConditionPrecedentSatisfied",  # CP is short for Condition Precedent
    "breach": "BreachNotified",
    "dispute": "DisputeRaised",
}
# Headings in a table of readings: "kWh", "NMI" (a meter) or "Temp", but not "Why" or "When".
_HEADING_OF_READINGS = re.compile("wh(?![aeioy])|nmi|interval|usage|consumption|temp")
# Headings that a reading's own times might have, unlike "Notified" or "Received".
_HEADING_OF_AN_INTERVAL = re.compile("start|end|from|to|date|time")

# Text that is safe in YAML without quotes. "Out (AEST)" is, but "Test?" isn't.
_NEEDS_NO_QUOTES = re.compile(r"[A-Za-z][\w' .()/-]*[\w.)]|[A-Za-z]")
_COMMENT_COLUMN = 36  # where the comments line up, if the headings are short enough
_PREAMBLE = """\
# A draft: each type and field here is a guess, so check it. Replace each "?".
# A heading can be a field (`ncess events TYPE` lists them), note or skip.
# Then try it: ncess append FILE --layout THIS --dry-run
# dates: month-first
sheets:"""

_EventTypes = Sequence[type[Event]]  # named here, since `type` is a field within SheetGuess


class SheetGuess(NamedTuple):
    """A SheetGuess holds all that was guessed about one sheet."""

    title: str
    # An event type's name, UNDECIDED, SKIP if it holds no events, or None if each row names a type.
    type: str | None
    type_by_word: Mapping[str, str]  # the type meant by each of the team's words, such as "Outage"
    columns: Sequence[ColumnGuess]
    event_types: _EventTypes  # those that the sheet seems to hold
    questions: Mapping[str, str | None]  # by heading, what to ask about an undecided column

    def has_column_for(self, field: str) -> bool:
        """Say whether some column was guessed to give this field."""
        return any(guess.field == field for guess in self.columns)

    @property
    def is_surely_events(self) -> bool:
        """Say whether the sheet clearly holds events, rather than meter readings.

        `ncess inspect` takes both kinds of file, and drafts a layout only if some sheet does.
        """
        if self.type == SKIP:
            return False
        if self.has_column_for("contract"):
            return True
        columns = [guess.column for guess in self.columns]
        if any(_HEADING_OF_READINGS.search(column.name) for column in columns):
            return False
        if self.type != UNDECIDED or all(column.content != "numbers" for column in columns):
            return True
        # What is left is a sheet of unknown type with numbers in it, which could be readings. Both
        # readings and events have a start and an end, which take two columns. So count it as events
        # only if it has a third time as well, such as "Notified", and some column gives `at`.
        time_names = [column.name for column in columns if column.content in ("dates", "times")]
        has_non_interval_time = not all(map(_HEADING_OF_AN_INTERVAL.search, time_names))
        return len(time_names) > 2 and has_non_interval_time and self.has_column_for("at")


def guess_sheets(path: FilePath) -> list[SheetGuess]:
    """Guess what each sheet of a workbook holds. A CSV file counts as one sheet."""
    return [_guess_sheet(title, columns) for title, columns in sample_sheets(path)]


def guess_again(sheet: SheetGuess, type_name: str) -> SheetGuess:
    """Guess a sheet's fields afresh, now that the user has said what type its events are."""
    columns = [guess.column for guess in sheet.columns]
    return _guess_sheet(type_name, columns)._replace(title=sheet.title)


def _guess_sheet(title: str, columns: Sequence[Column]) -> SheetGuess:
    """Guess a sheet's event type, or each row's type, and then the field for each column."""
    title_type = _guess_type(title)
    if not _may_hold_events(columns, title_type):
        return SheetGuess(title, SKIP, type_by_word={}, columns=[], event_types=[], questions={})

    row_types = _guess_row_types(columns)
    # `type_if_known` gives the event class for a real type name, such as "PaymentMade", and None
    # for a team's own word, such as "Outage".
    rows_name_real_types = all(map(type_if_known, row_types))
    # If the title suggests a type, a "Type" column overrules it only if it has real type names.
    # Otherwise the column may mean something else, such as the kind of outage.
    has_type_column = bool(row_types) and (title_type == UNDECIDED or rows_name_real_types)
    if has_type_column:
        sheet_type = None
        type_names = list(row_types.values())
        type_by_word = {word: name for word, name in row_types.items() if not type_if_known(word)}
    else:
        sheet_type = title_type
        type_names = [title_type]
        type_by_word = {}
    event_types = [EVENT_TYPES[name] for name in type_names if name != UNDECIDED]

    first_guesses = guess_fields(columns, event_types, has_type_column=has_type_column)
    guesses = []
    questions = {}
    for guess in first_guesses:
        # Where a wrong guess would move money, the user is asked, and the field is left undecided.
        question = question_about(guess, first_guesses, event_types)
        if sheet_type == UNDECIDED and is_yes_or_no_for_tests(guess.column):
            # The column is headed "Test?" and holds Yes or No. If the sheet turns out to list
            # activations, it gives their `purpose`, which is "test" or real "service".
            question = "purpose, with Yes as test and No as service under `words`; or note"
        questions[guess.column.heading] = question
        guesses.append(guess._replace(field=UNDECIDED) if question else guess)
    return SheetGuess(title, sheet_type, type_by_word, guesses, event_types, questions)


def _may_hold_events(columns: Sequence[Column], title_type: str) -> bool:
    """Say whether a table has dates, or is still empty but has a title such as "Outages"."""
    if any(column.content == "dates" for column in columns):
        return True
    has_only_a_header = bool(columns) and not any(column.values for column in columns)
    return has_only_a_header and title_type != UNDECIDED


def _guess_row_types(columns: Sequence[Column]) -> dict[str, str]:
    """Guess the event type for each word in the column of types. It is empty if there is none."""
    for column in columns:
        if is_type_column(column):
            return {str(word): _guess_type(str(word)) for word in column.values}
    return {}


def _guess_type(words: str) -> str:
    """Return the name of the event type that a title or a cell suggests, or UNDECIDED."""
    if event_type := type_if_known(words):
        return event_type.__name__
    for pattern, type_name in _TYPE_PATTERNS.items():
        if re.search(pattern, snake_case(words)):
            return type_name
    return UNDECIDED


def layout_text(sheets: Sequence[SheetGuess]) -> str:
    """Return the draft layout as YAML. It is written line by line, so that it can have comments."""
    lines = [_PREAMBLE]
    for sheet in sheets:
        lines += _sheet_lines(sheet)
    return "\n".join(lines) + "\n"


def _sheet_lines(sheet: SheetGuess) -> Iterator[str]:
    """Yield the YAML lines for one sheet."""
    if sheet.type == SKIP:
        yield f"  {_as_yaml(sheet.title)}: {SKIP}  # no table with a column of dates was found"
        return
    yield f"  {_as_yaml(sheet.title)}:"
    if sheet.type:
        yield f"    type: {_as_yaml(sheet.type)}"
    if sheet.type_by_word:
        yield "    types:"
        for word, type_name in sheet.type_by_word.items():
            yield f"      {_as_yaml(word)}: {_as_yaml(type_name)}"
    if not sheet.has_column_for("contract"):
        # Ask the user for the contract's name. A field under `fixed` has one value for every row.
        yield f"    fixed: {{contract: {_as_yaml(UNDECIDED)}}}"
    yield "    columns:"
    for guess in sheet.columns:
        yield _column_line(guess, sheet.questions.get(guess.column.heading))
    yield from _word_lines(sheet)
    if _has_cancelled_rows(sheet):
        yield f"    cancelled: {_as_yaml(UNDECIDED)}  # skip or keep the rows that say they are off"
    # Each column carries the same flag, which says that some row is formatted as crossed out.
    if any(guess.column.table_has_struck_rows for guess in sheet.columns):
        yield f"    struck-through: {_as_yaml(UNDECIDED)}  # skip or keep such rows"


def _column_line(guess: ColumnGuess, question: str | None) -> str:
    """Return a column's line, with a comment that gives its first value and any question."""
    column, field = guess
    has_several_fields = "," in field  # one column may fill several, which makes a YAML list
    value = f"[{field}]" if has_several_fields else _as_yaml(field)
    line = f"      {_as_yaml(column.heading)}: {value}"
    comments = []
    if column.values:
        comments.append(quoted(tidy(str(column.values[0]))))
    if question:
        comments.append(question)
    if not comments:
        return line
    return f"{line:<{_COMMENT_COLUMN}}  # {': '.join(comments)}"


def _word_lines(sheet: SheetGuess) -> Iterator[str]:
    """Yield the `words` section, which translates an undecided column's words into field values.

    For example, Yes and No under the heading "Test?" may stand for "test" and "service".
    """
    values_by_heading = {}
    for column, field in sheet.columns:
        translation = guess_words(column, sheet.event_types) if field == UNDECIDED else None
        if translation and translation.values:  # such as {"Yes": "test", "No": "service"}
            values_by_heading[column.heading] = translation.values
    if values_by_heading:
        yield "    words:"
    for heading, values in values_by_heading.items():
        yield f"      {_as_yaml(heading)}:"
        for word, value in values.items():
            yield f"        {_as_yaml(word)}: {_as_yaml(value)}"


def _has_cancelled_rows(sheet: SheetGuess) -> bool:
    """Say whether a remark in some row says that the row was called off."""
    for column, field in sheet.columns:
        is_remark = field in ("note", UNDECIDED)
        if is_remark and any(says_called_off(column.name, str(value)) for value in column.values):
            return True
    return False


def _as_yaml(text: str) -> str:
    """Return text as a YAML value, in quotes unless it is plainly a string."""
    if _NEEDS_NO_QUOTES.fullmatch(text) and text.lower() != "null":
        return text
    # A JSON string is also valid YAML. Non-ASCII text is escaped only if some of it is unprintable.
    return json.dumps(text, ensure_ascii=not text.isprintable())
