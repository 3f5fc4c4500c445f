"""This step of `resolve` reviews the columns of a meter table that no other step has used.

Most are harmless, and are marked as unused. But to pass over a column of readings, points, channels
or qualities would store wrong figures in silence. So each `_could_hold_...` returns a question if
the column may be one of those, or else None. A question refuses the import, and names the flag that
answers it. A *point* is a metered connection, named by a ten-character *NMI* or a facility's code,
and `draft` is the table's layout so far.
"""

import re
from typing import NamedTuple

from ncess.intake.meter import vocabulary
from ncess.intake.meter.cells import is_number
from ncess.intake.meter.resolve.draft_layout import (
    DraftLayout,
    advice_to_ignore,
    describe_column,
    flag_argument,
)
from ncess.intake.meter.resolve.points_and_channels import (
    SITE_HEADING,
    channel_question,
    channels_named,
)
from ncess.intake.meter.resolve.qualities import QUALITY_HEADING
from ncess.intake.meter.resolve.value_columns import could_be_readings
from ncess.intake.meter.table import MeterColumn
from ncess_domain.wording import name_a_few

_STATION_HEADING = re.compile("station|^(wmo|site|location)(_(id|name|number))?$")
_TELLING_WORD = re.compile("(?!null$|act$)[a-z]{2}.*", re.IGNORECASE)  # ACT is also a territory
_FAULT_WORDS = re.compile(
    r"estimat|substitut|missing|no data|offline|\bfault|\bfail", re.IGNORECASE
)
_FACILITY_CODE = re.compile("[A-Z][A-Z0-9_]*[0-9_][A-Z0-9_]*")  # as in COLLIE_ESR1
# This only decides which answer is offered first, since that is the one that users copy.
_WITHDRAWAL_HEADING = re.compile("withdraw|consum|usage|import|(^|_)load")
# Numbers under these headings may look like NMIs, but aren't.
_OTHER_NUMBER_HEADING = re.compile(
    "account|customer|invoice|meter|serial|device|phone|time|date|abn"
)
# A status or quality under these headings is about something other than the readings.
_OTHER_QUALITY_HEADING = re.compile(
    "volt|power|nmi|account|bill|tariff|phase|direction|va(rh?|h)|wind|rain|precip|humid|press|dew"
    "|bulb|cloud|visib"
)


class _Question(NamedTuple):
    """This asks the user what a column holds."""

    problem: str
    remedy: str
    line: int | None = None  # None is the header's


def review_unassigned_columns(draft: DraftLayout) -> None:
    """Mark each remaining column as unused, and ask about any that could matter."""
    for column in list(draft.unassigned()):
        draft.assign(column, "unused")
        if column.texts() and (question := _first_question(draft, column)):
            draft.ask(*question)


def _first_question(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Return the first question that a column raises, or None if it is harmless."""
    if draft.context.role == "temperature":
        return _could_hold_stations(column) or _could_hold_qualities(draft, column)
    return (
        _could_hold_points(draft, column)
        or _could_hold_readings(draft, column)
        or _could_hold_channels(draft, column)
        or _could_hold_qualities(draft, column)
    )


def _could_hold_readings(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column of numbers, not all zero, that could be more energy."""
    if not draft.column_with("value", "end-value") or not could_be_readings(column):
        return None
    # An unknown heading matters only where nothing but headings has said which are the readings.
    any_heading_counts = draft.has_guessed_values or not column.heading
    is_nonzero = column.rows_where(lambda cell: is_number(cell) and re.search("[1-9]", str(cell)))
    if not ((vocabulary.could_be_energy(column.name) or any_heading_counts) and is_nonzero.any()):
        return None
    remedy = f"Give --channel {flag_argument(column, 'injection')}, or =withdrawal, or =ignore."
    if "total" in column.name:
        remedy = (
            f"If it only adds up other columns, give --channel {flag_argument(column, 'ignore')}. "
            "If not, give =withdrawal or =injection."
        )
    elif _WITHDRAWAL_HEADING.search(column.name):
        remedy = f"Give --channel {flag_argument(column, 'withdrawal')}, or =injection, or =ignore."
    if draft.has_guessed_values:
        remedy += " If one column has all the readings, name it with --value-column."
    if "eoi" in column.name.split("_"):
        remedy = (
            "If it holds end-of-interval values, give them in MW, under the heading "
            f"injection_eoi_mw or withdrawal_eoi_mw. {advice_to_ignore(column)}"
        )
    problem = f"The {describe_column(column)} could be readings, and nothing gives its direction."
    return _Question(problem, remedy, draft.table.first_line(is_nonzero))


def _could_hold_points(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column of NMIs or sites, in a table that has no column of points."""
    if draft.column_with("point") or _OTHER_NUMBER_HEADING.search(column.name):
        return None
    texts = column.texts()
    has_nmis = all(
        vocabulary.looks_like_nmi(vocabulary.point_and_suffix(text)[0]) for text in texts
    )
    is_of_sites = SITE_HEADING.search(column.name) and "status" not in column.name
    only_point = draft.context.only_point
    is_facility = only_point and not vocabulary.looks_like_nmi(only_point)
    has_another_code = is_facility and all(map(_FACILITY_CODE.fullmatch, texts))
    if not (has_nmis or (is_of_sites and (len(texts) > 1 or has_another_code))):
        return None
    remedy = f"If it does, give --point-column {flag_argument(column)}. {advice_to_ignore(column)}"
    return _Question(f"The {describe_column(column)} could say whose the readings are.", remedy)


def _could_hold_channels(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column that names a channel whose direction no value column has."""
    if draft.column_with("channel"):
        return None
    value_directions = {
        draft.rules[values.label].direction for values in draft.columns_with("value")
    }
    if all(direction in value_directions for direction, _ in channels_named(column)):
        return None
    return _Question(*channel_question(column))


def _could_hold_qualities(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column whose words may say that some readings aren't actual."""
    # A heading that is repeated speaks for the column before it, which isn't one of values.
    has_repeated_heading = column.heading and column.label != column.heading
    if _OTHER_QUALITY_HEADING.search(column.name) or (
        has_repeated_heading and draft.column_with("quality")
    ):
        return None
    meanings = {text: vocabulary.quality_of(text.casefold()) for text in column.texts()}
    # A lone letter could be anything, unless the heading or the letters beside it say otherwise.
    has_quality_words = any(
        meaning and _TELLING_WORD.fullmatch(text) for text, meaning in meanings.items()
    )
    has_only_qualities = all(meanings.values()) and set(meanings) != {"N"}
    is_informative = len(meanings) > 1 or None in column.cells or any(meanings.values())
    if (
        has_quality_words
        or has_only_qualities
        or (is_informative and QUALITY_HEADING.search(column.name))
    ):
        suspect_texts = {text for text, meaning in meanings.items() if meaning != "actual"}
    else:
        suspect_texts = {text for text in meanings if _FAULT_WORDS.search(text)}
    # NULL is only a database's blank.
    suspect_texts = {text for text in suspect_texts if text.casefold() != "null"}
    if not suspect_texts:
        return None
    remedy = (
        f"If it does, give --quality-column {flag_argument(column)}. {advice_to_ignore(column)}"
    )
    line = draft.table.first_line(column.rows_where(lambda cell: str(cell) in suspect_texts))
    return _Question(
        f"The {describe_column(column)} could give the readings' quality.", remedy, line
    )


def _could_hold_stations(column: MeterColumn) -> _Question | None:
    """Question a column of several weather stations, whose reports would be averaged together."""
    stations = column.texts()
    is_pressure = "press" in column.name  # as in station_level_pressure
    if len(stations) < 2 or is_pressure or not _STATION_HEADING.search(column.name):
        return None
    listed = name_a_few(sorted(stations), most=3)
    problem = f"The {describe_column(column)} has more than one weather station: {listed}."
    remedy = f"If only one is the site's, keep its rows alone. {advice_to_ignore(column)}"
    return _Question(problem, remedy)
