"""Guessing which field of an event each column of a team's spreadsheet gives.

`ncess.intake.register.guess` calls this to draft a layout file, which maps columns to fields for
importing the sheet, and which the user then checks. A guess
goes by the words in a column's heading, and by whether its cells hold dates, times, numbers or
text. Where there is no good guess, or where a wrong one would change the money, the field is
UNDECIDED, which the draft shows as "?" for the user to replace.

Of an event's times, `at` is when it was notified, and `from` and `until` are its period. Its `ref`
is the user's own name for it. A `Column` has its `heading` as written, its `name` in snake case, a
sample of its `values`, and its `content`: "dates", "times", "numbers" or "text".
"""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from ncess.intake.event_types import ENVELOPE_KEYS, holds_dates
from ncess.intake.layout_files import UNDECIDED
from ncess.intake.model_fields import field_names
from ncess.intake.register.layout import FIRST_DAY_BACK, word_key
from ncess.intake.register.samples import Column
from ncess.intake.register.statuses import NO, YES, choice_meant
from ncess.intake.spelling import squashed
from ncess_domain.events.base import Event
from ncess_domain.forms import EVENT_TYPES

# The pattern that suggests each field, in a heading spelt like "contract_no". They are tried in
# this order, so that "Contract No" isn't taken for a ref, nor "End date" for `at`.
_HEADING_PATTERNS = {
    "contract": "^(contract|agreement|facility)(_(no|number|id|name|ref|code))?$",
    "type": "^(event|kind|category|event_type)$",
    "cause": "cause|reason|fault|why",
    "actor": "(logged|entered|recorded)_by",
    "invoice": "invoice",
    "condition": "condition|^cp",  # a "condition precedent", to be met before service starts
    "description": "descr|detail|subject",
    "month": "month|period",
    "expires": "expir",
    "due": "due",
    "until": "until|(^|_)(end|ends|ended|to|back)(_|$)|finish|restor|return|stop",
    "from": "from|start|begin|began|^out$",  # "Out" is when an outage began
    "at": "rec|notif|phoned|called|logged|issued|sent|advised|paid|date|when",  # "rec": received
    "mw": "mw",
    "amount": "amount|total|value|paid",
    "ref": "(^|_)(ref|reference|no|number|id)$|^(notice|invoice|outage|activation)$",
}
_NUMERIC_FIELDS = ("mw", "amount")
_AN_ESTIMATE = re.compile("expect|estimat|eta|planned|forecast")  # "Expected end"
_BACK_IN_SERVICE = re.compile("back|restor|return|resum|(^|_)available|in_service|online")


class ColumnGuess(NamedTuple):
    """A ColumnGuess is a column, and the field that it seems to give."""

    column: Column
    field: str  # or UNDECIDED, or several fields that share its date, as in "at, from"


class WordsGuess(NamedTuple):
    """A WordsGuess says that a column's words, such as Yes and No, stand for a field's values."""

    field: str
    values: dict[str, str]  # by each word as it was written; some may be UNDECIDED


def is_type_column(column: Column) -> bool:
    """Say whether a column's heading suggests that it gives each row's event type."""
    return column.name == "type" or _heading_suggests("type", column)


def guess_fields(
    columns: Sequence[Column], event_types: Sequence[type[Event]], *, has_type_column: bool
) -> list[ColumnGuess]:
    """Guess each column's field, from the fields of `event_types` (of every type if it is empty).

    `has_type_column` says that some column gives each row's event type. A column that matches no
    field becomes a "note" if it holds text, and is otherwise UNDECIDED.
    """
    possible_fields = _possible_fields(columns, event_types, has_type_column=has_type_column)
    by_spelling = {squashed(field): field for field in possible_fields}
    # `fields` has an item for each column, which is None until there is a guess for it. Start with
    # the headings that are a field's own name, ignoring case and punctuation.
    fields = [by_spelling.get(squashed(column.heading)) for column in columns]
    _guess_from_headings(columns, fields, possible_fields)
    _share_one_date(columns, fields, possible_fields)
    _join_times_to_dates(columns, fields)

    guesses = []
    for column, field in zip(columns, fields, strict=True):
        fallback = "note" if column.content == "text" else UNDECIDED
        guesses.append(ColumnGuess(column, field or fallback))
    return guesses


def _possible_fields(
    columns: Sequence[Column], event_types: Sequence[type[Event]], *, has_type_column: bool
) -> set[str]:
    """Return the names of the fields that these columns could give."""
    # ENVELOPE_KEYS, such as `contract` and `type`, may be given with an event of any type.
    fields = set(ENVELOPE_KEYS)
    for event_type in event_types or EVENT_TYPES.values():
        fields.update(field_names(event_type))
    fields.discard("note")  # it is the fallback for text that matches no other field
    if not has_type_column:
        fields.discard("type")
    if all(column.name != "corrects" for column in columns):
        # A column headed "Corrects" would name the earlier event that a row replaces.
        # The field `reason` says why an event was corrected. In a sheet with no corrections, such
        # as one of outages, a column headed "Reason" means the field `cause`.
        fields.discard("reason")
    return fields


def _guess_from_headings(
    columns: Sequence[Column], fields: list[str | None], possible_fields: set[str]
) -> None:
    """Give each unassigned field to the first free column whose heading and contents suit it.

    This and the other steps of `guess_fields` write their guesses into `fields`.
    """
    for field in _HEADING_PATTERNS:
        if field not in possible_fields or field in fields:
            continue
        for position, column in enumerate(columns):
            is_free = fields[position] is None
            if is_free and _contents_suit(field, column) and _heading_suggests(field, column):
                fields[position] = field
                break


def _heading_suggests(field: str, column: Column) -> bool:
    return bool(re.search(_HEADING_PATTERNS[field], column.name))


def _contents_suit(field: str, column: Column) -> bool:
    """Say whether a column's cells are of the kind that a field needs, or are all blank."""
    if not column.values or field == "month":  # a month may look like a date, a number or text
        return True
    if holds_dates(field):
        return column.content == "dates"
    if field in _NUMERIC_FIELDS:
        return column.content == "numbers"
    return column.content != "dates"


def _share_one_date(
    columns: Sequence[Column], fields: list[str | None], possible_fields: set[str]
) -> None:
    """Handle a sheet with one column of dates and several of times, such as Date, Start and End.

    Each column of times gets the field that its heading suggests, or else UNDECIDED. The column of
    dates supplies the day for each of those fields, so it gets them all, as in "at, from, until".
    """
    dates = [position for position, column in enumerate(columns) if column.content == "dates"]
    times = [position for position, column in enumerate(columns) if column.content == "times"]
    if len(dates) != 1 or len(times) < 2:
        return
    time_fields = [field for field in ("at", "from", "until") if field in possible_fields]
    claimed_fields = {fields[position] for position in times}
    for position in times:
        if fields[position] is not None:
            continue
        fields[position] = UNDECIDED
        for field in reversed(time_fields):  # `at` has the loosest pattern, so it is tried last
            if field not in claimed_fields and _heading_suggests(field, columns[position]):
                fields[position] = field
                claimed_fields.add(field)
                break
    # Every event needs `at`, so the date gives `at` even if no column of times does.
    if sharing := [field for field in time_fields if field == "at" or field in claimed_fields]:
        fields[dates[0]] = ", ".join(sharing)


def _join_times_to_dates(columns: Sequence[Column], fields: list[str | None]) -> None:
    """Give an unguessed column of times the same field as a column of dates just before it.

    For example, "Start date" and the "Time" beside it then give `from` together.
    """
    for position in range(1, len(columns)):
        is_free_time = fields[position] is None and columns[position].content == "times"
        if is_free_time and columns[position - 1].content == "dates":
            fields[position] = fields[position - 1]


def question_about(
    guess: ColumnGuess, all_guesses: Sequence[ColumnGuess], event_types: Sequence[type[Event]]
) -> str | None:
    """Return the choice to put to the user if a wrong guess would move money, or else None.

    The text lists the alternatives to write in place of "?". For example, "Back on: 5 May" may mean
    that 5 May was the outage's last day (`until`), or the day after it (FIRST_DAY_BACK).
    """
    column, field = guess
    # A column that was left as a note may really mark something, such as which rows are tests.
    if field == "note" and (words_guess := guess_words(column, event_types)):
        return f"{words_guess.field}, or note if it isn't that"
    if field == "until" and _AN_ESTIMATE.search(column.name):
        return "until if it ends the period, or expected_until if it is only an estimate"
    if field == "until" and _may_be_first_day_back(column, all_guesses):
        return f"until if the day is the last one out, or {FIRST_DAY_BACK}"
    if field == "amount" and _includes_tax(column):
        return "amount is without GST; a payment may give amount_with_gst"
    return None


def is_yes_or_no_for_tests(column: Column) -> bool:
    """Say whether a column is headed "Test?", and has only answers such as Yes and No."""
    return column.name == "test" and all(word_key(value) in YES | NO for value in column.values)


def _may_be_first_day_back(column: Column, all_guesses: Sequence[ColumnGuess]) -> bool:
    """Say whether a column such as "Back on" has any date without a time.

    Such a date may be the first day after an outage, whereas `until` would include that day.
    There is no doubt if a second column, also guessed as `until`, gives the time of day.
    """
    if column.content != "dates" or not _BACK_IN_SERVICE.search(column.name):
        return False
    has_time_column = sum(guess.field == "until" for guess in all_guesses) > 1
    return not has_time_column and not all(map(_has_time_of_day, column.values))


def _has_time_of_day(value: object) -> bool:
    return isinstance(value, datetime) or (isinstance(value, str) and ":" in value)


def _includes_tax(column: Column) -> bool:
    """Say whether a heading is like "Gross amount" or "Total inc GST" (goods and services tax)."""
    if "gross" in column.name:
        return True
    return "gst" in column.name and ("inc" in column.name or "with" in column.name)


def guess_words(column: Column, event_types: Sequence[type[Event]]) -> WordsGuess | None:
    """Guess the field and values that a column's words stand for, or return None if there is none.

    For example, Yes and No under "Test?" stand for a `purpose` of "test" and of "service". The
    first of `event_types` that has a matching field is used.
    """
    # `word_key` drops case and punctuation, so "Yes" and "YES" are kept once.
    words = {word_key(value): str(value) for value in column.values}
    for event_type in event_types:
        # A choice is a field and a value other than its default, such as `purpose` and "test".
        # "Yes" under "Test?" makes that choice, and so does "Annual test" under any heading.
        choices = {}
        for word in words.values():
            if choice := choice_meant(event_type, column.name, word):
                choices[word] = choice
        # Ask what "yes" would mean, since "Test?" shows the choice even if every row says no. If
        # the heading shows no choice, take the first choice that a cell makes.
        main_choice = choice_meant(event_type, column.name, "yes")
        if main_choice is None:
            main_choice = next(iter(choices.values()), None)
        if main_choice is None:
            continue

        # Every word that makes a choice gets the main choice's value. "No" gets the field's
        # default, as does the default spelt out ("Service"). Any other word is left for the user to
        # decide.
        default = event_type.model_fields[main_choice.field].default
        values = dict.fromkeys(choices, main_choice.value)
        for key, word in words.items():
            means_default = key in NO or key == default
            values.setdefault(word, default if means_default else UNDECIDED)
        return WordsGuess(main_choice.field, values)
    return None
