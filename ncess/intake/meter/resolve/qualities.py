"""Resolving which columns give qualities, for which values, and what each of their words means."""

import re
from contextlib import suppress
from functools import partial

from ncess.intake.meter import shapes, words
from ncess.intake.meter.layout import Role
from ncess.intake.meter.resolve.draft import (
    MOST_QUESTIONS,
    DraftLayout,
    argument,
    called,
)
from ncess.intake.meter.table import MeterColumn
from ncess.intake.meter.values import quality_word
from ncess.intake.numbers import parse_bool
from ncess.intake.spelling import Unreadable, quoted

OF_QUALITY = re.compile(
    r"quality|status|flag|(read|value|data).*(type|method|source)|(^|_)q[fm]?$"
    r"|^(is_?)?(valid|missing|actual)$"
)
_QUESTION = re.compile(r"estimate|(?:^|_)(?:est|sub)$|substitut")
# The words of a heading that don't say which values it is about.
_GENERAL = {
    *("quality", "flag", "flags", "status", "code", "method", "type", "source", "q", "qf", "qm"),
    *("meter", "read", "reading", "data", "value", "interval", "of", "description", "desc"),
    *("indicator", "kwh", "mwh", "wh", "kw", "mw", "energy", "is", "valid", "missing", "actual"),
    *("estimate", "estimated", "est", "sub", "substitute", "substituted", "substitution"),
}
_RUN_TOGETHER = re.compile(f"({'|'.join(sorted(_GENERAL - {'q'}))})+")  # as in QualityFlag
# The Bureau's N is "not yet checked", and its W is "wrong".
_BUREAU = {"y": "actual", "n": "actual", "x": "actual", "s": "estimated", "i": "estimated"}
_BUREAU["w"] = "missing"


def place_qualities(draft: DraftLayout) -> None:
    """Find the columns of qualities, and give every word in them a meaning."""
    values = draft.having("value", "end-value", "temperature")
    named = draft.flags.quality_column
    if named and (column := draft.find(named)):
        draft.assign(column, _role_of(column))
    for column in list(draft.unplaced()):
        if OF_QUALITY.search(column.name) or _QUESTION.search(column.name):
            owners = _owners(draft, column, values)
            if owners and not _is_amounts(column):
                only_owner = owners[0].label if len(owners) == 1 < len(values) else None
                draft.assign(column, _role_of(column), of=only_owner)
    flagged = draft.flags.qualities or {}
    meanings: dict[str, str] = {word.casefold(): meaning for word, meaning in flagged.items()}
    for column in draft.having("quality", "estimated", "substituted"):
        _settle_words(draft, column, meanings)
    draft.keys["qualities"] = meanings


def _is_amounts(column: MeterColumn) -> bool:
    """Tell a column such as "Estimated kWh", which holds energy, from one of yes or no."""
    is_question = _QUESTION.search(column.name) and words.unit_named(column.name)
    return bool(is_question) and not all(map(_is_yes_or_no, column.texts()))


def _role_of(column: MeterColumn) -> Role:
    if question := _QUESTION.search(column.name):
        letters = {text.casefold() for text in column.texts()} & {"a", "e", "s"}
        if not letters:
            return "substituted" if "sub" in question[0] else "estimated"
    return "quality"


def _owners(
    draft: DraftLayout, column: MeterColumn, values: list[MeterColumn]
) -> list[MeterColumn]:
    """Return the values that a quality is named after or, if its heading is repeated, follows."""
    if column.label == shapes.QUALITY:
        return values
    if column.label != column.heading and draft.keys["shape"] == "row-per-reading":
        preceding = [other for other in values if other.number == column.number - 1]
        is_first = all(column.number < other.number for other in values)
        return values if is_first else preceding
    specific = {word for word in column.name.split("_") if not _RUN_TOGETHER.fullmatch(word)}
    if not specific - _GENERAL:
        return values
    owners = [other for other in values if specific - _GENERAL <= set(other.name.split("_"))]
    # Beside injection_eoi_mw, injection_mw_quality is the energy's alone.
    energies = [other for other in owners if other not in draft.having("end-value")]
    return energies or owners


def _settle_words(draft: DraftLayout, column: MeterColumn, meanings: dict[str, str]) -> None:
    cells = {quality_word(cell): cell for cell in column.cells if cell is not None}
    if draft.rules[column.label].role != "quality":
        cells = {word: cell for word, cell in cells.items() if not _is_yes_or_no(cell)}
    is_bureaus = draft.setting.role == "temperature" and cells.keys() <= _BUREAU.keys()
    is_bureaus &= bool(cells.keys() & {"y", "w", "i"}) or "temperature" in column.name
    # Under "Flag", an N may mean no: beside a Y, or in every row.
    has_plain_no = "y" in cells or (set(cells) == {"n"} and None not in column.cells)
    could_mean_no = has_plain_no and not ("quality" in column.name and "y" not in cells)
    unknown = []
    for word in sorted(cells.keys() - meanings.keys()):
        meaning = _BUREAU[word] if is_bureaus else words.quality_of(word)
        if meaning is None or (word == "n" and could_mean_no and not is_bureaus):
            unknown.append(word)
        meanings[word] = meaning or "missing"
    for word in unknown[:MOST_QUESTIONS]:
        rows = column.where(partial(_is_word, word))
        flag = quoted(f"{cells[word]}=actual")
        draft.ask(
            f"Nothing says what {quoted(str(cells[word]))} means in {called(column)}.",
            f"Give --quality {flag}, or =estimated, or =missing. Only if no word in the column "
            f"is about the readings, give --column {argument(column, 'ignore')}.",
            draft.table.first_line(rows),
        )


def _is_word(word: str, cell: object) -> bool:
    return cell is not None and quality_word(cell) == word


def _is_yes_or_no(cell: object) -> bool:
    with suppress(Unreadable):
        parse_bool(cell)
        return True
    return False
