"""This module finds a meter table's columns of qualities, and works out what their words mean.

A reading's *quality* is actual, final, substituted, estimated or missing. A column with the role
"quality" holds words or letters, and one with the role "estimated" or "substituted" holds yes or
no. Such a column may describe all the columns of values, or just one.

`draft` is the table's layout so far: what has been decided about how to read it. `draft.flags` are
the user's command-line options. `draft.ask` notes a question for the user, and any question makes
the import fail until it is answered. A column's `heading` is as written, and its `name` is that in
snake case. Its `label` is its heading too, or its number if the heading is blank or repeated.
"""

import re
from contextlib import suppress
from functools import partial

from ncess.intake import questions
from ncess.intake.meter import stacking, vocabulary
from ncess.intake.meter.layout import Role
from ncess.intake.meter.resolve.draft_layout import (
    MOST_QUESTIONS,
    DraftLayout,
    describe_column,
    flag_argument,
)
from ncess.intake.meter.table import MeterColumn
from ncess.intake.meter.values import quality_word
from ncess.intake.numbers import parse_bool
from ncess.intake.spelling import Unreadable, quoted

# Examples: quality_flag, read_type, e1_q, is_valid.
QUALITY_HEADING = re.compile(
    r"quality|status|flag|(read|value|data).*(type|method|source)|(^|_)q[fm]?$"
    r"|^(is_?)?(valid|missing|actual)$"
)
# Examples: estimated, is_est, substituted.
_YES_OR_NO_HEADING = re.compile(r"estimate|(?:^|_)(?:est|sub)$|substitut")
# The words of a heading that don't say which values it is about.
_GENERAL_WORDS = {
    *("quality", "flag", "flags", "status", "code", "method", "type", "source", "q", "qf", "qm"),
    *("meter", "read", "reading", "data", "value", "interval", "of", "description", "desc"),
    *("indicator", "kwh", "mwh", "wh", "kw", "mw", "energy", "is", "valid", "missing", "actual"),
    *("estimate", "estimated", "est", "sub", "substitute", "substituted", "substitution"),
}
# The same words run together, as in qualityflag.
_GENERAL_WORDS_JOINED = re.compile(f"({'|'.join(sorted(_GENERAL_WORDS - {'q'}))})+")
# The quality letters in temperature files from the Bureau of Meteorology, the weather service. They
# differ from a meter's: its N is "not yet checked" rather than null, and its W is "wrong".
_BUREAU_LETTERS = {
    "y": "actual",
    "n": "actual",
    "x": "actual",
    "s": "estimated",
    "i": "estimated",
    "w": "missing",
}


def assign_quality_columns(draft: DraftLayout) -> None:
    """Find the columns of qualities, and give every word in them a meaning.

    They are the column that the user named, and any whose heading suggests a quality of this
    table's values. The user is asked about any word whose meaning isn't known.
    """
    # These roles are energy, the MW at an interval's end, and temperature.
    value_columns = draft.columns_with("value", "end-value", "temperature")
    if draft.flags.quality_column:
        named_column = draft.flagged_column(draft.flags.quality_column)  # None if it isn't found
        if named_column:
            draft.assign(named_column, _role_of(named_column))
    for column in list(draft.unassigned()):
        if QUALITY_HEADING.search(column.name) or _YES_OR_NO_HEADING.search(column.name):
            subjects = _value_columns_described(draft, column, value_columns)
            if subjects and not _holds_energy(column):
                is_for_one_of_several = len(subjects) == 1 and len(value_columns) > 1
                # `of` ties the column to one column of values. None applies it to them all.
                subject_label = subjects[0].label if is_for_one_of_several else None
                draft.assign(column, _role_of(column), of=subject_label)
    given = draft.flags.qualities or {}  # the user's own meanings, from --quality WORD=MEANING
    meanings: dict[str, str] = {word.casefold(): meaning for word, meaning in given.items()}
    for column in draft.columns_with("quality", "estimated", "substituted"):
        _add_meanings(draft, column, meanings)
    draft.settings["qualities"] = meanings


def _holds_energy(column: MeterColumn) -> bool:
    """Say whether a column headed like "Estimated kWh" holds amounts, and so isn't a quality.

    Its heading must have both a unit and a word for estimated or substituted. The cells then
    decide: 1.5 and 2.25 are amounts, but a column of only 0 and 1 is taken as no and yes.
    """
    if not (_YES_OR_NO_HEADING.search(column.name) and vocabulary.unit_named(column.name)):
        return False
    return not all(map(_is_yes_or_no, column.texts()))


def _role_of(column: MeterColumn) -> Role:
    """Return a quality column's role: "estimated" or "substituted" for yes/no, else "quality".

    The heading decides, unless any cell is A, E or S (actual, estimated or substituted). A column
    headed "Estimated" that holds such letters isn't a yes/no column, so its role is "quality".
    """
    if match := _YES_OR_NO_HEADING.search(column.name):
        quality_letters = {text.casefold() for text in column.texts()} & {"a", "e", "s"}
        if not quality_letters:
            return "substituted" if "sub" in match[0] else "estimated"
    return "quality"


def _value_columns_described(
    draft: DraftLayout, column: MeterColumn, value_columns: list[MeterColumn]
) -> list[MeterColumn]:
    """Return the value columns that a quality column is about, or [] if it is about none.

    Beside the value columns solar_kwh and load_kwh, solar_quality is about the first, and
    quality_flag is about both. billing_status is about neither, so the caller doesn't take it for a
    column of qualities.
    """
    # A table with a row for each day was reshaped ("stacked") earlier, to have a row per reading.
    # That made one value column, and a column with this special label for the values' qualities.
    if column.label == stacking.QUALITY:
        return value_columns
    has_repeated_heading = column.label != column.heading
    if has_repeated_heading and draft.settings["shape"] == "row-per-reading":
        # In "Import, Quality, Export, Quality", each quality describes the column just before it.
        # A quality column that precedes all the values describes them all.
        if all(column.number < values.number for values in value_columns):
            return value_columns
        return [values for values in value_columns if values.number == column.number - 1]
    # Otherwise it describes the columns that it is named after: solar_quality describes solar_kwh.
    # A heading of only general words, such as quality_flag, describes them all.
    specific_words = {
        word
        for word in column.name.split("_")
        if word not in _GENERAL_WORDS and not _GENERAL_WORDS_JOINED.fullmatch(word)
    }
    if not specific_words:
        return value_columns
    namesakes = [
        values for values in value_columns if specific_words <= set(values.name.split("_"))
    ]
    # Prefer energy to end values. The words of injection_mw_quality match both injection_mw and
    # injection_eoi_mw (the MW at the end of the interval), but it describes only the first.
    energy_columns = [
        values for values in namesakes if values not in draft.columns_with("end-value")
    ]
    return energy_columns or namesakes


def _add_meanings(draft: DraftLayout, column: MeterColumn, meanings: dict[str, str]) -> None:
    """Add each new word of a column to `meanings`, and ask about those that aren't known.

    `meanings` is shared by all the table's columns, and a word that is already in it keeps its
    meaning. So the user's own --quality meanings prevail. A column of A, E and "Pending" adds "a"
    as actual and "e" as estimated, and asks the user what "Pending" means.
    """
    cell_by_word = {quality_word(cell): cell for cell in column.cells if cell is not None}
    if draft.rules[column.label].role != "quality":  # yes and no need no entry in a yes/no column
        cell_by_word = {
            word: cell for word, cell in cell_by_word.items() if not _is_yes_or_no(cell)
        }
    column_words = set(cell_by_word)
    is_importing_temperatures = draft.context.role == "temperature"
    uses_bureau_letters = is_importing_temperatures and _has_bureau_letters(column, column_words)
    unknown_words = []
    for word in sorted(column_words - meanings.keys()):
        if uses_bureau_letters:
            meanings[word] = _BUREAU_LETTERS[word]
            continue
        meaning = vocabulary.quality_of(word)
        if meaning is None or (word == "n" and _n_could_mean_no(column, column_words)):
            unknown_words.append(word)
        meanings[word] = meaning or "missing"  # a stand-in, as the question below stops the import
    for word in unknown_words[:MOST_QUESTIONS]:
        cell = cell_by_word[word]
        flag = quoted(f"{cell}=actual")
        rows_with_word = column.rows_where(partial(_is_word, word))
        draft.ask(
            f"Nothing says what {quoted(str(cell))} means in {describe_column(column)}.",
            f"Give --quality {flag}, or =estimated, or =missing. Only if no word in the column "
            f"is about the readings, give --column {flag_argument(column, 'ignore')}.",
            draft.table.first_line(rows_with_word),
            question=questions.quality_of(str(cell), column.label),
        )


def _has_bureau_letters(column: MeterColumn, column_words: set[str]) -> bool:
    """Say whether a column of qualities is in the Bureau's letters.

    Every word must be one of those letters. But a meter uses S and N too, and its N means missing
    where the Bureau's counts as actual. So the column must also have a Y, W or I, or have
    "temperature" in its name.
    """
    has_telling_letter = not column_words.isdisjoint({"y", "w", "i"})
    return column_words <= _BUREAU_LETTERS.keys() and (
        has_telling_letter or "temperature" in column.name
    )


def _n_could_mean_no(column: MeterColumn, column_words: set[str]) -> bool:
    """Say whether a column's N might mean "no", instead of its usual "null" (no reading).

    If it might, the user is asked, since taking "no" for "null" would discard real readings. It
    might if the column also has a Y. It also might if every row has N under a heading such as
    "Flag", which lacks the word "quality". Among A and E, an N is taken as null.
    """
    if "y" in column_words:
        return True
    is_in_every_row = column_words == {"n"} and None not in column.cells
    return is_in_every_row and "quality" not in column.name


def _is_word(word: str, cell: object) -> bool:
    """Say whether a cell holds this lower-case word, in any case."""
    return cell is not None and quality_word(cell) == word


def _is_yes_or_no(cell: object) -> bool:
    with suppress(Unreadable):
        parse_bool(cell)
        return True
    return False
