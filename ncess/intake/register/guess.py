"""A first draft of a register's layout, guessed from its sheets' names, headings and values."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import islice
from pathlib import PurePath
from types import MappingProxyType
from typing import NamedTuple

from ncess.intake.cells import SheetRow
from ncess.intake.event_types import ENVELOPE, holds_dates, type_if_known
from ncess.intake.layout_files import UNDECIDED
from ncess.intake.models import field_names
from ncess.intake.register.contents import Content, content_of
from ncess.intake.register.layout import FIRST_DAY_BACK, SKIP, word_key
from ncess.intake.register.statuses import NO, YES, choice_meant, says_called_off
from ncess.intake.spelling import key, quoted, squashed, tidy
from ncess.intake.tables import Table, sheet_tables, tables_in
from ncess.intake.text import FilePath, file_name, is_zip, open_binary
from ncess_domain.events.base import Event
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES

_SAMPLE_ROWS = 500
_TYPES = {
    "outage|unavail": "UnavailabilityNotified",
    "pre_?activ": "PreActivationIssued",
    "activat|call_?out": "ActivationNoticeIssued",
    "dispatch": "DispatchInstructionIssued",
    "payment|remittance": "PaymentMade",
    "invoice|billing": "InvoiceIssued",
    "security|guarantee": "SecurityProvided",
    "maintenance": "MaintenanceApproved",
    "progress": "ProgressReportProvided",
    "condition|^cps?$": "ConditionPrecedentSatisfied",
    "breach": "BreachNotified",
    "dispute": "DisputeRaised",
}
# In the order in which they are tried, so that "Contract No" isn't a ref, nor "End date" `at`.
_HEADINGS = {
    "contract": "^(contract|agreement|facility)(_(no|number|id|name|ref|code))?$",
    "type": "^(event|kind|category|event_type)$",
    "cause": "cause|reason|fault|why",
    "actor": "(logged|entered|recorded)_by",
    "invoice": "invoice",
    "condition": "condition|^cp",
    "description": "descr|detail|subject",
    "month": "month|period",
    "expires": "expir",
    "due": "due",
    "until": "until|(^|_)(end|ends|ended|to|back)(_|$)|finish|restor|return|stop",
    "from": "from|start|begin|began|^out$",
    "at": "rec|notif|phoned|called|logged|issued|sent|advised|paid|date|when",
    "mw": "mw",
    "amount": "amount|total|value|paid",
    "ref": "(^|_)(ref|reference|no|number|id)$|^(notice|invoice|outage|activation)$",
}
_BACK = "back|restor|return|resum|(^|_)available|in_service|online"
_QUANTITIES = ("mw", "amount")
_OF_READINGS = re.compile("wh|nmi|interval|usage|consumption|temp")
_PLAIN = re.compile(r"[A-Za-z][\w' .()/-]*[\w.)]|[A-Za-z]")
_PREAMBLE = """\
# A draft: each type and field here is a guess, so check it. Replace each "?".
# A heading can be a field (`ncess events TYPE` lists them), note or skip.
# Then try it: ncess append FILE --layout THIS --dry-run
# dates: month-first
sheets:"""


_Kinds = Sequence[type[Event]]


class Column(NamedTuple):
    heading: str
    content: Content
    values: Sequence[object]
    is_struck: bool = False  # whether any row of its table is struck through


class SheetGuess(NamedTuple):
    title: str
    type: str | None  # None if a column gives it; SKIP if the sheet holds no events
    types: dict[str, str]
    columns: list[tuple[Column, str]]
    kinds: _Kinds = ()
    hints: Mapping[str, str] = MappingProxyType({})  # by heading, for those left undecided

    @property
    def is_surely_events(self) -> bool:
        """Whether it couldn't as well be a table of readings."""
        if self.type == SKIP or any(target == "contract" for _, target in self.columns):
            return self.type != SKIP
        if any(_OF_READINGS.search(key(column.heading)) for column, _ in self.columns):
            return False
        # A reading has a start, an end and perhaps a date. A notice has its own time as well.
        moments = [c for c, _ in self.columns if c.content in ("dates", "times")]
        is_notice = len(moments) > 2 and any(target == "at" for _, target in self.columns)
        is_notice &= not all(
            re.search("start|end|from|to|date|time", key(c.heading)) for c in moments
        )
        has_numbers = any(column.content == "numbers" for column, _ in self.columns)
        return self.type != UNDECIDED or is_notice or not has_numbers


def guess_sheets(path: FilePath) -> list[SheetGuess]:
    return [_guess(title, columns) for title, columns in _sheets(path)]


def layout_text(sheets: Sequence[SheetGuess]) -> str:
    return "\n".join([_PREAMBLE, *(line for sheet in sheets for line in _lines(sheet))]) + "\n"


def _sheets(path: FilePath) -> Iterator[tuple[str, list[Column]]]:
    name = file_name(path)
    with open_binary(path) as stream:
        if not is_zip(stream):
            for table in tables_in(stream, name, _is_header, "headings"):
                yield PurePath(name).stem, _columns(table)
            return
        from ncess.intake.workbooks import read_sheets

        for sheet in read_sheets(stream, name):
            try:
                columns = _columns(
                    next(sheet_tables([sheet], name, _is_header, "headings", allow_struck=True))
                )
            except Refusal as refusal:
                if not (sheet.hidden or re.match("No row|It is empty", refusal.faults[0].problem)):
                    raise
                columns = []
            yield sheet.title, columns


def _is_header(names: Sequence[str]) -> bool:
    """Three different words or more, and no date or number."""
    named = [name for name in names if name]
    return len({*named}) > 2 and not any(name[0].isdigit() for name in named)


def _columns(table: Table) -> list[Column]:
    rows = [cells for _, cells in islice(table.rows, _SAMPLE_ROWS)]
    is_struck = any(isinstance(row, SheetRow) and row.is_struck for row in rows)
    filled = ([row[n] for row in rows if row[n] is not None] for n in range(len(table.columns)))
    return [
        Column(heading, content_of(values), values, is_struck)
        for heading, values in zip(table.headings, filled, strict=True)
        if key(heading)
    ]


def _guess(title: str, columns: list[Column]) -> SheetGuess:
    kind: str | None = _type_for(title)
    if all(column.content != "dates" for column in columns) and (
        kind == UNDECIDED or any(column.values for column in columns) or not columns
    ):
        return SheetGuess(title, SKIP, {}, [])
    typed = next(
        (c for c in columns if re.search(f"^type$|{_HEADINGS['type']}", key(c.heading))), None
    )
    words = {str(word): _type_for(str(word)) for word in (typed.values if typed else ())}
    if words and (kind == UNDECIDED or all(map(type_if_known, words))):
        kind = None
    names = [kind] if kind else words.values()
    kinds = [EVENT_TYPES[name] for name in names if name != UNDECIDED]
    targets = _targets(columns, kinds or [*EVENT_TYPES.values()], has_type=kind is None)
    own = {word: name for word, name in words.items() if not kind and not type_if_known(word)}
    sheet = SheetGuess(title, kind, own, [*zip(columns, targets, strict=True)], kinds)
    asked = [
        (c, UNDECIDED if _question(sheet, c, target) else target) for c, target in sheet.columns
    ]
    hints = {c.heading: _question(sheet, c, target) for c, target in sheet.columns}
    return sheet._replace(columns=asked, hints=hints)


def _question(sheet: SheetGuess, column: Column, target: str) -> str:
    """Return the choice to put to the user, if a wrong guess at this column would move money."""
    name = key(column.heading)
    if target == "note" and (words := _choice_words(sheet, column)):
        return f"{words[0]}, or note if it isn't that"
    if name == "test" and sheet.type == UNDECIDED and _is_yes_or_no(column):
        return "purpose, with Yes as test and No as service under `words`; or note"
    if target == "until" and re.search("expect|estimat|eta|planned|forecast", name):
        return "until if it ends the period, or expected_until if it is only an estimate"
    if target == "until" and re.search(_BACK, name) and column.content == "dates":
        has_a_time_column = [target for _, target in sheet.columns].count("until") > 1
        if not (has_a_time_column or all(map(_has_a_time, column.values))):
            return f"until if the day is the last one out, or {FIRST_DAY_BACK}"
    if target == "amount" and re.search("inc|with|gross", name) and re.search("gst|gross", name):
        return "amount is without GST; a payment may give amount_with_gst"
    return ""


def _is_yes_or_no(column: Column) -> bool:
    return all(word_key(value) in YES | NO for value in column.values)


def _has_a_time(value: object) -> bool:
    return isinstance(value, datetime) or (isinstance(value, str) and ":" in value)


def _choice_words(sheet: SheetGuess, column: Column) -> tuple[str, dict[str, str]] | None:
    """Return the field that a column's words may give, such as `purpose`, and each word's value."""
    name, words = key(column.heading), {word_key(word): str(word) for word in column.values}
    for kind in sheet.kinds:
        asked = choice_meant(kind, name, "yes")  # as "Test?" does, even if every row says no
        meanings = {word: choice_meant(kind, name, word) for word in words.values()}
        if meant := asked or next(filter(None, meanings.values()), None):
            field, choice = meant
            usual = kind.model_fields[field].default
            values = {word: choice for word, meaning in meanings.items() if meaning}
            for spelling, word in words.items():
                values.setdefault(word, usual if spelling in (*NO, usual) else UNDECIDED)
            return field, values
    return None


def _type_for(words: str) -> str:
    if kind := type_if_known(words):
        return kind.__name__
    return next((name for sign, name in _TYPES.items() if re.search(sign, key(words))), UNDECIDED)


def _targets(columns: Sequence[Column], kinds: Sequence[type[Event]], has_type: bool) -> list[str]:
    free = {*ENVELOPE, *(name for kind in kinds for name in field_names(kind))}
    free -= {"note", *(() if has_type else ("type",))}
    if "corrects" not in (key(column.heading) for column in columns):
        free.discard("reason")  # which is a correction's, and on a sheet of outages is the cause
    targets = [next((f for f in free if squashed(f) == squashed(c.heading)), "") for c in columns]
    for field, sign in _HEADINGS.items():
        for place, column in enumerate(columns):
            unclaimed = field in free and field not in targets and not targets[place]
            if unclaimed and _suits(field, column) and re.search(sign, key(column.heading)):
                targets[place] = field
    _share_a_date(columns, targets, free)
    for place, column in enumerate(columns):
        if not targets[place] and column.content == "times" and place:
            beside = columns[place - 1].content == "dates"
            targets[place] = targets[place - 1] if beside else ""
    return [
        target or ("note" if column.content == "text" else UNDECIDED)
        for column, target in zip(columns, targets, strict=True)
    ]


def _share_a_date(columns: Sequence[Column], targets: list[str], free: set[str]) -> None:
    """Where one date stands beside several times, as in Date, Start and End."""
    dates = [place for place, column in enumerate(columns) if column.content == "dates"]
    times = [place for place, column in enumerate(columns) if column.content == "times"]
    if len(dates) != 1 or len(times) < 2:
        return
    fields = [field for field in ("until", "from", "at") if field in free]
    for place in times:
        name = key(columns[place].heading)
        unclaimed = (f for f in fields if f not in (targets[each] for each in times))
        targets[place] = targets[place] or next(
            (f for f in unclaimed if re.search(_HEADINGS[f], name)), UNDECIDED
        )
    if shared := [f for f in fields[::-1] if f == "at" or f in (targets[each] for each in times)]:
        targets[dates[0]] = ", ".join(shared)


def _suits(field: str, column: Column) -> bool:
    if not column.values or field == "month":
        return True
    if holds_dates(field):
        return column.content == "dates"
    return column.content == "numbers" if field in _QUANTITIES else column.content != "dates"


def _lines(sheet: SheetGuess) -> Iterator[str]:
    if sheet.type == SKIP:
        yield f"  {_yaml(sheet.title)}: {SKIP}  # no table with a column of dates was found"
        return
    yield f"  {_yaml(sheet.title)}:"
    if sheet.type:
        yield f"    type: {_yaml(sheet.type)}"
    if sheet.types:
        yield "    types:"
        yield from (f"      {_yaml(word)}: {_yaml(name)}" for word, name in sheet.types.items())
    if all(target != "contract" for _, target in sheet.columns):
        yield f"    fixed: {{contract: {_yaml(UNDECIDED)}}}"
    yield "    columns:"
    for column, target in sheet.columns:
        fields = f"[{target}]" if "," in target else _yaml(target)
        entry = f"      {_yaml(column.heading)}: {fields}"
        sample = quoted(tidy(str(column.values[0]))) if column.values else ""
        comment = ": ".join(filter(None, [sample, sheet.hints.get(column.heading)]))
        yield f"{entry:<36}  # {comment}" if comment else entry
    yield from _word_lines(sheet)
    remarks = (column for column, target in sheet.columns if target in ("note", UNDECIDED))
    if any(says_called_off(key(c.heading), str(value)) for c in remarks for value in c.values):
        yield f"    cancelled: {_yaml(UNDECIDED)}  # skip or keep the rows that say they are off"
    if any(column.is_struck for column, _ in sheet.columns):
        yield f"    struck-through: {_yaml(UNDECIDED)}  # skip or keep such rows"


def _word_lines(sheet: SheetGuess) -> Iterator[str]:
    undecided = (column for column, target in sheet.columns if target == UNDECIDED)
    choices = {column.heading: _choice_words(sheet, column) for column in undecided}
    words = {heading: choice[1] for heading, choice in choices.items() if choice and choice[1]}
    if words:
        yield "    words:"
    for heading, values in words.items():
        yield f"      {_yaml(heading)}:"
        yield from (f"        {_yaml(word)}: {_yaml(value)}" for word, value in values.items())


def _yaml(text: str) -> str:
    plain = _PLAIN.fullmatch(text) and text.lower() != "null"
    return text if plain else json.dumps(text, ensure_ascii=not text.isprintable())
