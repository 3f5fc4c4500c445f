"""Words the questions that a page asks where a file's meaning is in doubt.

A fault's remedy tells a person at the prompt which flag to give. The `LayoutQuestion` beside it
offers the same ways out as choices, each with the keys of a layout that it sets. A column is named
by its `label`, which is its heading or else its number. Three keys are no layout's, and are taken
by `ncess.commands.load`: FORCE, OWN_HEADINGS and COMPONENT.
"""

from collections.abc import Iterable, Mapping

from ncess.intake.spelling import quoted
from ncess_domain.faults import DATE_ORDER, LayoutQuestion

FORCE = "force"  # as --force
OWN_HEADINGS = "own_headings"  # ask what each column of a register holds
COMPONENT = "component"  # whose published windows to take

_DIRECTIONS = {
    "withdrawal": "Energy taken from the grid (withdrawal, or consumption)",
    "injection": "Energy sent to the grid (injection, or generation)",
}
_REGISTERS = "Separate registers, which add up"
_UNITS = {"kwh": "kWh", "mwh": "MWh", "wh": "Wh", "kw": "kW", "mw": "MW"}
_FIXED_ZONES = {
    "+08:00": "Western Australian time (AWST)",
    "+10:00": "Eastern Standard Time all year (AEST, as the NEM keeps)",
    "+09:30": "Central Standard Time all year (ACST)",
    "+11:00": "Eastern Daylight Time all year (AEDT)",
    "UTC": "UTC (Greenwich)",
}
ZONES = _FIXED_ZONES | {
    f"Australia/{city}": f"The clocks of {city}, with daylight saving"
    for city in ("Sydney", "Melbourne", "Adelaide", "Hobart")
}


def choice_of(
    asks: str, key: str, captions: Mapping[str, str], sign: str | None = None
) -> LayoutQuestion:
    """Return a question whose answers each give one key a value. `captions` are by value."""
    answers = {caption: {key: value} for value, caption in captions.items()}
    return LayoutQuestion(asks, answers, sign)


def accepting(doubt: str, asks: str, caption: str) -> LayoutQuestion:
    """Return a question whose answer vouches for something that looks suspicious."""
    return LayoutQuestion(asks, {caption: {"accept": [doubt]}})


STAMPS = choice_of(
    "Does each time mark the start of its interval, or the end?",
    "stamps",
    {"start": "The start: 17:00 is the interval from 17:00", "end": "The end: it runs up to 17:00"},
    sign="",
)
UNIT = choice_of("What unit are the values in?", "unit", _UNITS, sign="")
UNIT_IN_SPITE_OF_LABELS = LayoutQuestion(
    "Are all the values in one unit, whatever the file says?",
    {f"Yes, in {name}": {"unit": unit, "accept": ["labels"]} for unit, name in _UNITS.items()},
)
POSITIVE = choice_of("What is a positive value?", "positive", _DIRECTIONS, sign="")
DATES = DATE_ORDER
ZONE = choice_of("What zone are its times in?", "zone", ZONES)
FIXED_ZONE = choice_of(ZONE.asks, "zone", _FIXED_ZONES)
MINUTES = choice_of(
    "How long is each interval?",
    "minutes",
    {str(minutes): f"{minutes} minutes" for minutes in (5, 15, 30)},
)
MIDNIGHT = choice_of(
    "When does an interval that ends at 00:00 end?",
    "midnight",
    {"opens": "At the start of the date beside it", "closes": "At the end of the date beside it"},
)
DAY_STARTS = choice_of(
    "When does the day of each date start?",
    "day_starts",
    {
        "08:00": "At 08:00, as a Trading Day does in the WEM",
        "04:00": "At 04:00, as a Trading Day does in the NEM",
        "00:00": "At midnight: they are calendar dates",
    },
)
REPEATS = choice_of(
    "What are the rows that share an interval?",
    "repeats",
    {"add": _REGISTERS, "once": "Copies, which count once"},
)
REMARKS = accepting(
    "remarks", "Is that row only a remark?", "Yes: the rows after it are of the same meter"
)
BLANK_CHANNEL = LayoutQuestion(
    "What does a row with no channel add to the others?",
    {words: {"positive": way, "accept": ["overlaps"]} for way, words in _DIRECTIONS.items()},
)
OUTDATED = LayoutQuestion(
    "Should this file replace what is stored?",
    {"Yes: this file is right, so replace the stored readings": {FORCE: True}},
)
DESCRIBE_COLUMNS = LayoutQuestion(
    "Do you want to say what each column holds?",
    {"Yes: ask me about each column": {OWN_HEADINGS: True}},
)
DATE_CELLS = choice_of(
    "Has the spreadsheet exchanged day and month?",
    "date_cells",
    {"as-shown": "No: each date is right as it is shown", "exchanged": "Yes: change them back"},
)


def column_named(label: str) -> str:
    """Return how a question names a column: by its heading in quotes, or by its number."""
    return f"column {label}" if label.isdecimal() else f"the column {quoted(label)}"


def mislabelled(subject: str, written: str, stated: str) -> LayoutQuestion:
    """Ask whether the file's own words are wrong, where they contradict what the user said."""
    return LayoutQuestion(
        f"Is the file wrong about {subject}?",
        {f"Yes: the file's own words are wrong, and {stated} is right": {"accept": ["labels"]}},
        f"The file says {written}, but your answer or layout says {stated}. If the file is right, "
        "change that.",
    )


def which_column(role: str, holding: str, labels: Iterable[str]) -> LayoutQuestion:
    """Ask which of some columns has a role, such as "time". `holding` is that in words."""
    captions = {label: _as_caption(column_named(label)) for label in labels}
    return choice_of(f"Which column has {holding}?", f"{role}_column", captions, sign="")


def times_beside_dates(dates_label: str, labels: Iterable[str]) -> LayoutQuestion:
    """Ask which column has the times of day, where another has only the dates."""
    times = which_column("time", "the times of day", labels)
    dates = {"date_column": dates_label}
    answers = {caption: {**keys, **dates} for caption, keys in times.answers.items()}
    return LayoutQuestion(times.asks, answers)


def whether_column(role: str, holding: str, label: str) -> LayoutQuestion:
    """Ask whether one column has a role, or is to be left out."""
    answers = {"Yes": {f"{role}_column": label}, **leaving_out(label)}
    return LayoutQuestion(f"Does {column_named(label)} say {holding}?", answers, sign="")


def leaving_out(label: str) -> dict[str, Mapping[str, object]]:
    """Return the answer that ignores a column."""
    return {f"Leave {column_named(label)} out": {"columns": {label: "ignore"}}}


def whether_to_leave_out(label: str) -> LayoutQuestion:
    """Ask whether a column that stops the import may be ignored."""
    return LayoutQuestion(f"Can {column_named(label)} be left out?", leaving_out(label))


def which_to_leave_out(heading: str, numbers: Iterable[int]) -> LayoutQuestion:
    """Ask which of the columns that share a heading is to be ignored."""
    answers = {f"Column {number}": {"columns": {str(number): "ignore"}} for number in numbers}
    return LayoutQuestion(f"Which column headed {quoted(heading)} should be left out?", answers)


def direction_of(subject: str, name: str) -> LayoutQuestion:
    """Ask which way the energy of a channel or a column flows. `subject` names it in words."""
    captions = _DIRECTIONS | {"ignore": "Neither, or only a total of others: leave it out"}
    answers = {caption: {"channels": {name: use}} for use, caption in captions.items()}
    return LayoutQuestion(f"What does {subject} measure?", answers)


def quality_of(word: str, label: str) -> LayoutQuestion:
    """Ask what a word in a column of qualities says about its reading."""
    captions = {
        "actual": "The reading was measured",
        "estimated": "The reading is an estimate",
        "substituted": "The reading was put in place of a faulty one",
        "missing": "There is no reading",
    }
    answers = {caption: {"qualities": {word: meaning}} for meaning, caption in captions.items()}
    asks = f"What does {quoted(word)} mean in {column_named(label)}?"
    return LayoutQuestion(asks, {**answers, **leaving_out(label)}, sign="")


def whose_readings(points: Iterable[str], labels: Iterable[str]) -> LayoutQuestion:
    """Ask which point a table's readings belong to, or which column says so."""
    answers = {f"All are {point}'s": {"point": point} for point in points}
    for label in labels:
        answers[f"{_as_caption(column_named(label))} says"] = {"point_column": label}
    return LayoutQuestion("Whose readings are they?", answers)


def clashing_rows(unused_labels: Iterable[str]) -> LayoutQuestion:
    """Ask why one interval has several values. A column that isn't read may tell them apart."""
    answers: dict[str, Mapping[str, object]] = {_REGISTERS: {"repeats": "add"}}
    for label in unused_labels:
        for role in ("point", "channel"):
            caption = f"Different {role}s, which {column_named(label)} tells apart"
            answers[caption] = {f"{role}_column": label}
    return LayoutQuestion(REPEATS.asks, answers)


def missing_code(code: str, *, is_a_number: bool) -> LayoutQuestion:
    """Ask whether a value stands for no reading."""
    answers = {"That there is no reading": {"missing": [code]}}
    if is_a_number:
        answers["It is a real reading"] = {"accept": ["codes"]}
    return LayoutQuestion(f"What does {quoted(code)} mean?", answers)


def longer_rows(minutes: int, *, may_be_longer: bool) -> LayoutQuestion:
    """Ask whether a gap between rows is a longer interval, or some rows that are missing."""
    answers: dict[str, Mapping[str, object]] = {
        f"Rows are missing: each interval is {minutes} minutes": {"minutes": minutes}
    }
    if may_be_longer:
        answers["Some intervals are longer"] = {"accept": ["longer-rows"]}
    return LayoutQuestion("Why are some rows further apart?", answers)


def negatives(direction: str) -> LayoutQuestion:
    """Ask what a minus sign means, among values that are said to flow in one direction."""
    answers: dict[str, Mapping[str, object]] = {
        f"It only shows that they are {direction}": {"negative": direction},
        f"They really are the opposite of {direction}": {"accept": ["negatives"]},
    }
    return LayoutQuestion("What does the minus sign mean?", answers)


def overlap(channel: str) -> LayoutQuestion:
    """Ask whether a channel is a total of the others, or adds to them."""
    answers: dict[str, Mapping[str, object]] = {
        "It is a total of others: leave it out": {"channels": {channel: "ignore"}},
        "It is separate: add them all up": {"accept": ["overlaps"]},
    }
    return LayoutQuestion(f"Is {quoted(channel)} a total?", answers)


def rows_that_may_not_count(key: str) -> LayoutQuestion:
    """Ask about a register's rows that are "cancelled" or "struck-through", by the layout's key."""
    rows = "say that they were called off" if key == "cancelled" else "are struck through"
    captions = {"skip": "No: leave them out", "keep": "Yes: record them"}
    return choice_of(f"Do the rows that {rows} count?", key.replace("-", "_"), captions)


def _as_caption(words: str) -> str:
    return words[0].upper() + words[1:]
