"""This step of `resolve` reviews the columns of a meter table that no other step has used.

`resolve` works out what each column holds, for an import of energy or of temperatures.

Most are harmless, and are marked as unused. But to pass over a column of readings, points, channels
or qualities would store wrong figures in silence. So each `_could_hold_...` returns a question if
the column may be one of those, or else None. A question refuses the import, and names the flag that
answers it. A *point* is a metered connection, named by a ten-character *NMI* or, for a facility
such as a power station, by a code such as COLLIE_ESR1. A *channel* is one of a point's series, such
as E1. A reading's *quality* says whether it is actual, estimated or missing. Its *direction* is
withdrawal from the grid, or injection into it.

`draft` is the table's layout so far, and `draft.column_with(role)` finds a column that has been
given a role, such as "value" (energy) or "end-value" (MW at the end of an interval). A column's
`heading` is as written, its `name` is that in snake_case, and `texts()` are its distinct non-blank
cells. `flag_argument(column, "ignore")` writes what to type after a flag, such as Total=ignore.
"""

import re
from typing import NamedTuple

from ncess.intake import questions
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
from ncess_domain.faults import LayoutQuestion
from ncess_domain.wording import name_a_few

# A heading for weather stations. The WMO (World Meteorological Organization) numbers them.
_STATION_HEADING = re.compile("station|^(wmo|site|location)(_(id|name|number))?$")
# A word for a quality is good evidence only if it matches this. It must start with two letters, and
# not be NULL (a database's blank) or ACT (short for "actual", but also an Australian territory).
_TELLING_WORD = re.compile("(?!null$|act$)[a-z]{2}.*", re.IGNORECASE)
_FAULT_WORDS = re.compile(
    r"estimat|substitut|missing|no data|offline|\bfault|\bfail", re.IGNORECASE
)
_FACILITY_CODE = re.compile("[A-Z][A-Z0-9_]*[0-9_][A-Z0-9_]*")  # as in COLLIE_ESR1
# Under such a heading, the remedy suggests withdrawal first, since users copy the first suggestion.
_WITHDRAWAL_HEADING = re.compile("withdraw|consum|usage|import|(^|_)load")
# Numbers under these headings may look like NMIs, but aren't. An ABN is a business's number.
_OTHER_NUMBER_HEADING = re.compile(
    "account|customer|invoice|meter|serial|device|phone|time|date|abn"
)
# A status or quality under these headings is about something other than the readings, such as
# the voltage, the account, reactive power (var, varh, vah), or weather other than temperature.
_OTHER_QUALITY_HEADING = re.compile(
    "volt|power|nmi|account|bill|tariff|phase|direction|va(rh?|h)|wind|rain|precip|humid|press|dew"
    "|bulb|cloud|visib"
)


class _Question(NamedTuple):
    """This asks the user what a column holds."""

    problem: str
    remedy: str
    line: int | None = None  # the line of the file to cite; None cites the row of headings
    question: LayoutQuestion | None = None  # the same as choices, for a page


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
    """Question a column of numbers, not all zero, that could be more energy.

    For example, "Total kWh" beside a column of withdrawal may be a sum to ignore, or more energy to
    import. Only the user can say which. A column of prices, or one with only zeros, raises no
    question. The heading of a questioned column decides which remedy is offered first.
    """
    # The question is about a further column of readings, so it needs a first to have been found.
    if not draft.column_with("value", "end-value") or not could_be_readings(column):
        return None
    # If the value columns were only guessed from their headings, and not named by a flag, the guess
    # may have missed this column. A blank heading can't rule energy out either.
    may_be_energy = (
        vocabulary.could_be_energy(column.name) or draft.has_guessed_values or not column.heading
    )
    is_nonzero = column.rows_where(lambda cell: is_number(cell) and re.search("[1-9]", str(cell)))
    if not (may_be_energy and is_nonzero.any()):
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
    question = questions.direction_of(questions.column_named(column.label), column.label)
    if "eoi" in column.name.split("_"):  # short for end of interval
        question = questions.whether_to_leave_out(column.label)
        remedy = (
            "If it holds end-of-interval values, give them in MW, under the heading "
            f"injection_eoi_mw or withdrawal_eoi_mw. {advice_to_ignore(column)}"
        )
    problem = f"The {describe_column(column)} could be readings, and nothing gives its direction."
    return _Question(problem, remedy, draft.table.first_line(is_nonzero), question=question)


def _could_hold_points(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column of NMIs or sites, in a table that has no column of points.

    If such a column were ignored, the readings of several points could be stored as those of one. A
    column of nothing but NMIs is questioned, unless its heading suggests another kind of number,
    such as "Account". A "Site" column is questioned if it holds both "North" and "South", but not
    if every row says "North".
    """
    if draft.column_with("point") or _OTHER_NUMBER_HEADING.search(column.name):
        return None
    texts = column.texts()
    # An NMI may be written with a channel's suffix after it, which is split off first.
    has_nmis = all(
        vocabulary.looks_like_nmi(vocabulary.point_and_suffix(text)[0]) for text in texts
    )
    # "Site" or "Location" heads a column of sites, but "Site status" doesn't.
    is_of_sites = SITE_HEADING.search(column.name) and "status" not in column.name
    only_point = draft.context.only_point  # None unless the import is for exactly one point
    is_import_for_facility = only_point and not vocabulary.looks_like_nmi(only_point)
    # A site column with just one value is harmless, unless the import is for a facility and the
    # value looks like a facility's code. In an import for COLLIE_ESR1, such a column could say
    # COLLIE_ESR2. The codes aren't compared here, so even a matching code is questioned.
    has_facility_code = is_import_for_facility and all(map(_FACILITY_CODE.fullmatch, texts))
    if not (has_nmis or (is_of_sites and (len(texts) > 1 or has_facility_code))):
        return None
    remedy = f"If it does, give --point-column {flag_argument(column)}. {advice_to_ignore(column)}"
    return _Question(
        f"The {describe_column(column)} could say whose the readings are.",
        remedy,
        question=questions.whether_column("point", "whose the readings are", column.label),
    )


def _could_hold_channels(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column of channel names, unless each agrees with a value column's direction.

    For example, a cell "B1" (injection) beside values that are read as withdrawal is questioned.
    """
    if draft.column_with("channel"):
        return None
    value_directions = {
        draft.rules[values.label].direction for values in draft.columns_with("value")
    }
    # A column that names no channels passes this test too.
    if all(direction in value_directions for direction, _circuit in channels_named(column)):
        return None
    return _Question(*channel_question(column))


def _could_hold_qualities(draft: DraftLayout, column: MeterColumn) -> _Question | None:
    """Question a column whose words may say that some readings aren't actual.

    If such a column were ignored, estimates would be stored as actual readings. The column is read
    in one of two ways. If it seems to hold qualities, any text that doesn't mean "actual" is
    suspect, so a column of "A" and "E" is questioned, but one of only "A" is not. Otherwise it is
    read as remarks, and only words of trouble are suspect: "meter offline" is, but "public holiday"
    is not.
    """
    # Some tables have a "Quality" column after every other column. If one of them has been assigned
    # to the readings, the rest describe columns that aren't read, and so are harmless. A column's
    # label is its heading if that is unique, and otherwise its number.
    has_repeated_heading = column.heading and column.label != column.heading
    if _OTHER_QUALITY_HEADING.search(column.name) or (
        has_repeated_heading and draft.column_with("quality")
    ):
        return None
    # Each text's quality, such as "actual" for "A", or None if it isn't a word for a quality.
    meanings = {text: vocabulary.quality_of(text.casefold()) for text in column.texts()}
    # A lone letter such as "E" could mean anything. So the column is taken for qualities only if it
    # has a whole word such as "Estimated", or nothing but qualities, or a heading like "Quality".
    has_quality_words = any(
        meaning and _TELLING_WORD.fullmatch(text) for text, meaning in meanings.items()
    )
    has_only_qualities = all(meanings.values()) and set(meanings) != {"N"}  # "N" may just mean no
    # A heading such as "Status" isn't enough if every row has the same unknown word, since that
    # word can't single out any readings. It is enough if the texts differ, or some cells are blank
    # (None), or a text is a known quality.
    is_informative = len(meanings) > 1 or None in column.cells or any(meanings.values())
    if (
        has_quality_words
        or has_only_qualities
        or (is_informative and QUALITY_HEADING.search(column.name))
    ):
        suspect_texts = {text for text, meaning in meanings.items() if meaning != "actual"}
    else:  # it may be a column of remarks, such as "meter offline"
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
        f"The {describe_column(column)} could give the readings' quality.",
        remedy,
        line,
        question=questions.whether_column(
            "quality", "whether a reading was measured", column.label
        ),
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
    return _Question(problem, remedy, question=questions.whether_to_leave_out(column.label))
