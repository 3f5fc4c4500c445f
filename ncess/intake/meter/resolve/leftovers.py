"""Resolving the columns that nothing has placed. One that could change a reading is asked about."""

import re

from ncess.intake.meter import words
from ncess.intake.meter.cells import is_number
from ncess.intake.meter.notes import listed
from ncess.intake.meter.resolve.draft import DraftLayout, argument, called, or_ignore
from ncess.intake.meter.resolve.naming import OF_A_SITE, channel_question, channels_named
from ncess.intake.meter.resolve.qualities import OF_QUALITY
from ncess.intake.meter.resolve.values import could_be_readings
from ncess.intake.meter.table import MeterColumn

_OF_A_STATION = re.compile("station|^(wmo|site|location)(_(id|name|number))?$")
_A_WORD = re.compile("(?!null$|act$)[a-z]{2}.*", re.IGNORECASE)  # ACT is also a territory
_OF_A_FAULT = re.compile(r"estimat|substitut|missing|no data|offline|\bfault|\bfail", re.IGNORECASE)
_A_FACILITY_CODE = re.compile("[A-Z][A-Z0-9_]*[0-9_][A-Z0-9_]*")
# Only which answer is offered first, since that is the one that is copied.
_OF_WITHDRAWAL = re.compile("withdraw|consum|usage|import|(^|_)load")
_OF_ANOTHER_NUMBER = re.compile("account|customer|invoice|meter|serial|device|phone|time|date|abn")
_OF_ANOTHER_QUALITY = re.compile(
    "volt|power|nmi|account|bill|tariff|phase|direction|va(rh?|h)|wind|rain|precip|humid|press|dew"
    "|bulb|cloud|visib"
)


def place_leftovers(draft: DraftLayout) -> None:
    """Mark each remaining column as unused, or ask what it is."""
    doubts = _DOUBTS[draft.setting.role]
    for column in list(draft.unplaced()):
        draft.assign(column, "unused")
        if column.texts():
            for doubt in doubts:
                if question := doubt(draft, column):
                    draft.ask(*question)
                    break


_Question = tuple[str, str, int] | None  # a problem, its remedy and its line


def _readings(draft: DraftLayout, column: MeterColumn) -> _Question:
    if not draft.has("value", "end-value") or not could_be_readings(column):
        return None
    # An unknown heading matters only where nothing but headings has said which are the readings.
    is_unknown = draft.has_guessed_values or not column.heading
    rows = column.where(lambda cell: is_number(cell) and re.search("[1-9]", str(cell)))
    if not ((words.could_be_energy(column.name) or is_unknown) and rows.any()):
        return None
    remedy = f"Give --channel {argument(column, 'injection')}, or =withdrawal, or =ignore."
    if "total" in column.name:
        remedy = (
            f"If it only adds up other columns, give --channel {argument(column, 'ignore')}. "
            "If not, give =withdrawal or =injection."
        )
    elif _OF_WITHDRAWAL.search(column.name):
        remedy = f"Give --channel {argument(column, 'withdrawal')}, or =injection, or =ignore."
    if draft.has_guessed_values:
        remedy += " If one column has all the readings, name it with --value-column."
    if "eoi" in column.name.split("_"):
        remedy = (
            "If it holds end-of-interval values, give them in MW, under the heading "
            f"injection_eoi_mw or withdrawal_eoi_mw. {or_ignore(column)}"
        )
    problem = f"The {called(column)} could be readings, and nothing gives its direction."
    return problem, remedy, draft.table.first_line(rows)


def _points(draft: DraftLayout, column: MeterColumn) -> _Question:
    if draft.has("point") or _OF_ANOTHER_NUMBER.search(column.name):
        return None
    texts = column.texts()
    has_nmis = all(words.looks_like_nmi(words.point_and_suffix(text)[0]) for text in texts)
    is_of_sites = OF_A_SITE.search(column.name) and "status" not in column.name
    only_point = draft.setting.only_point
    is_facility = only_point and not words.looks_like_nmi(only_point)
    has_another_code = is_facility and all(map(_A_FACILITY_CODE.fullmatch, texts))
    if not (has_nmis or (is_of_sites and (len(texts) > 1 or has_another_code))):
        return None
    remedy = f"If it does, give --point-column {argument(column)}. {or_ignore(column)}"
    return f"The {called(column)} could say whose the readings are.", remedy, draft.table.line


def _channels(draft: DraftLayout, column: MeterColumn) -> _Question:
    """Ask about a column that names a channel which the values aren't said to be."""
    directions = {draft.rules[values.label].direction for values in draft.having("value")}
    if draft.has("channel") or all(way in directions for way, _ in channels_named(column)):
        return None
    return *channel_question(column), draft.table.line


def _qualities(draft: DraftLayout, column: MeterColumn) -> _Question:
    # A heading that is repeated speaks for the column before it, which isn't one of values.
    is_repeated = column.heading and column.label != column.heading
    if _OF_ANOTHER_QUALITY.search(column.name) or (is_repeated and draft.has("quality")):
        return None
    meanings = {text: words.quality_of(text.casefold()) for text in column.texts()}
    # A lone letter could be anything, unless the heading or the letters beside it say otherwise.
    has_words = any(its and _A_WORD.fullmatch(text) for text, its in meanings.items())
    has_letters = all(meanings.values()) and set(meanings) != {"N"}
    varies = len(meanings) > 1 or None in column.cells or any(meanings.values())
    if has_words or has_letters or (varies and OF_QUALITY.search(column.name)):
        doubtful = {text for text, meaning in meanings.items() if meaning != "actual"}
    else:
        doubtful = set(filter(_OF_A_FAULT.search, meanings))
    doubtful -= {text for text in doubtful if text.casefold() == "null"}  # a database's blank
    if not doubtful:
        return None
    remedy = f"If it does, give --quality-column {argument(column)}. {or_ignore(column)}"
    line = draft.table.first_line(column.where(lambda cell: str(cell) in doubtful))
    return f"The {called(column)} could give the readings' quality.", remedy, line


def _stations(draft: DraftLayout, column: MeterColumn) -> _Question:
    """Ask about reports from several places, which would be averaged as if from one."""
    texts = column.texts()
    if len(texts) < 2 or "press" in column.name or not _OF_A_STATION.search(column.name):
        return None
    problem = f"The {called(column)} has more than one weather station: {listed(texts, 3)}."
    remedy = f"If only one is the site's, keep its rows alone. {or_ignore(column)}"
    return problem, remedy, draft.table.line


_DOUBTS = {
    "value": (_points, _readings, _channels, _qualities),
    "temperature": (_stations, _qualities),
}
