"""Which columns of a table give qualities, for which of its values, and what their cells say."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ncess.intake.meter import known
from ncess.intake.meter.batches import Batch
from ncess.intake.meter.cells import UNREADABLE, Numbering, stripped
from ncess.intake.meter.nem12 import QUALITIES
from ncess.intake.meter.notes import Notes
from ncess.intake.numbers import parse_bool
from ncess.intake.spelling import Unreadable, squashed, written
from ncess.intake.tables import Table
from ncess_domain.faults import Fault, Refusal
from ncess_domain.meter.grid import ACTUAL, Codes

_QUALITY = re.compile(
    r"(?:forward )?(?P<word>[aefsn](?:[0-9]{2})?|act(?:ual)?|est(?:imated?)?|null|final"
    r"|(?:final )?sub(?:st|stitut(?:ed?|ion))?)\.?(?: (?:read|reading|data|value))?",
    re.IGNORECASE,
)
_GLOSS = re.compile(r" ?[-:(] ?")  # as in "S - Substituted" or "Estimated (E52)"
_WORDS = {
    **dict.fromkeys(("good", "ok", "valid", "validated", "measured", "metered"), "A"),
    **dict.fromkeys(("interpolated", "calculated", "manual", "replaced"), "S"),
    **dict.fromkeys(("uncertain", "suspect", "questionable"), "E"),
    **dict.fromkeys(("missing", "no data", "no read", "not available", "unavailable"), "N"),
    **dict.fromkeys(("bad", "invalid", "failed", "error"), "N"),
}
# The Bureau's N is "not yet checked", and its W is "wrong".
_BUREAU = {"Y": "A", "N": "A", "S": "E", "I": "E", "W": "N", "X": "A"}
_QUESTION = re.compile(r"estimate|(?:^|_)(?:est|sub)$|substitut")  # as a column's heading
_SURELY = re.compile("quality")
_PERHAPS = re.compile(r"status|flag|(read|value|data).*(type|method|source)|(^|_)q[fm]?[_0-9]*$")
_OF_ANY_VALUE = {
    *("quality", "flag", "flags", "status", "code", "method", "type", "source", "q", "qf", "qm"),
    *("meter", "read", "reading", "data", "value", "interval", "of", "description", "desc"),
    *("indicator", "kwh", "mwh", "wh", "kw", "mw", "energy"),
}
_FEWEST_OF_INTERVALS = 4  # columns, named alike, that can only be one for each interval


class QualityColumns(NamedTuple):
    of_row: Sequence[int]
    of_value: Mapping[int, int]  # by the place of the value that each speaks for alone

    @property
    def places(self) -> set[int]:
        return {*self.of_row, *self.of_value.values()}


def quality_in(cell: object, header: str = "") -> int:
    """Under a header such as "Estimated?", the cell is a yes or a no."""
    if (cell := stripped(cell)) is None:
        return ACTUAL
    text = written(cell)
    if (question := _QUESTION.search(header)) and not re.match("(?i)[aes]|f(?!alse)", text):
        return QUALITIES["S" if "sub" in question[0] else "E"] if parse_bool(text) else ACTUAL
    if letter := _letter(text):
        return QUALITIES[letter]
    raise Unreadable("The quality isn't A, E, F, S or N.")


def is_quality(cell: object) -> bool:
    return isinstance(cell, str) and bool(_letter(cell))


def _letter(text: str) -> str | None:
    text = _GLOSS.split(text, 1)[0]
    match = _QUALITY.fullmatch(text)
    return match["word"][0].upper() if match else _WORDS.get(text.lower())


def find_qualities(
    table: Table,
    top: Batch,
    values: Sequence[int],
    taken: Collection[int | None],
    named: int | None,
    is_by_day: bool,
) -> QualityColumns:
    """Among the columns that are neither `values` nor `taken`. A `named` one speaks for its row."""
    cells = {
        place: {str(cell) for cell in map(stripped, {*top.columns[place]}) if cell is not None}
        for place, name in enumerate(table.columns)
        if name and place not in values and place not in taken
    }
    of_value = _of_intervals(table, values, cells) if is_by_day else {}
    rest = [place for place in cells if place not in of_value.values()]
    if named is not None:
        return QualityColumns([named] * (named in rest), of_value)
    found = [place for place in rest if _gives_qualities(table.columns[place], cells[place])]
    of_row = []
    for place in found:
        owners = _owners(table.columns, place, values)
        if len(owners) == 1 and owners[0] not in of_value:
            of_value[owners[0]] = place
        elif owners:
            of_row.append(place)
    return QualityColumns(of_row, of_value)


def _gives_qualities(name: str, cells: set[str]) -> bool:
    if squashed(name) in known.QUALITY_COLUMNS:
        return True
    letters = {*map(_letter, cells)}
    if _SURELY.search(name):
        return letters != {None}
    # Under "Flag", an N may mean no. Beside an A, or written out, it can't.
    is_plain = "A" in letters or all(cell[3:] for cell in cells)
    return bool(_PERHAPS.search(name) and cells and None not in letters and is_plain)


def _owners(names: Sequence[str], place: int, values: Sequence[int]) -> Sequence[int]:
    """The values that a quality is named after or, if its name is repeated, follows."""
    name = names[place]
    if names.count(name) > 1 and place - 1 in values:
        return [place - 1]
    if names.count(name) > 1 and place > min(values):
        return []
    words = {*name.split("_")} - _OF_ANY_VALUE
    if not words or squashed(name) in known.QUALITY_COLUMNS:
        return values
    return [at for at in values if words <= {*names[at].split("_")}]


def _of_intervals(
    table: Table, values: Sequence[int], cells: Mapping[int, set[str]]
) -> dict[int, int]:
    """In a row for each day, a quality may follow each value, or all may follow the last."""
    alike = defaultdict(list)
    for place, texts in cells.items():
        name = table.columns[place]
        if _SURELY.search(name) or _QUESTION.search(name) or all(map(is_quality, texts)):
            alike[re.sub("_", "", re.sub("[0-9]+(_?[ap]m)?", "0", name))].append(place)
    for places in alike.values():
        if len(places) < _FEWEST_OF_INTERVALS or not any(map(cells.get, places)):
            continue
        if len(places) == len(values):
            return dict(zip(values, places, strict=True))
        if {place + 1 for place in values} <= {*places}:
            return {place: place + 1 for place in values}
        problem = f"It has {len(values)} columns of values, but {len(places)} of their qualities."
        raise Refusal(Fault(problem, "Give each value one.", table.file, table.line))
    return {}


class QualityReader:
    """Where several columns speak of a value, the least certain prevails."""

    def __init__(
        self, table: Table, top: Batch, columns: QualityColumns, weather: bool, notes: Notes
    ) -> None:
        self._file, self._columns, self._notes = table.file, columns, notes
        self._readers = {}
        for place in columns.places:
            header = table.columns[place]
            flags = {*map(stripped, {*top.columns[place]})} - {None} if weather else set()
            is_theirs = flags & {*"YWI"} or squashed(header) not in known.QUALITY_COLUMNS
            if flags and is_theirs and flags <= {*_BUREAU} and not _QUESTION.search(header):
                self._readers[place] = Numbering(_bureaus_quality)
            else:
                self._readers[place] = Numbering(partial(quality_in, header=header))

    def read(self, batch: Batch, values: Sequence[int]) -> list[Codes]:
        """The qualities of each of these columns of values."""
        shared = np.full(len(batch.lines), ACTUAL, np.uint8)
        spelt = []  # columns in which a cell has a letter for each of its day's intervals
        for place in self._columns.of_row:
            cells = batch.columns[place]
            if len(values) > _FEWEST_OF_INTERVALS and any(
                _spells(c, len(values)) for c in {*cells}
            ):
                spelt.append(place)
            else:
                shared = _least_certain(shared, self._codes(place, cells, batch))
        found = []
        for number, value in enumerate(values):
            codes = shared
            if (own := self._columns.of_value.get(value)) is not None:
                codes = _least_certain(codes, self._codes(own, batch.columns[own], batch))
            for place in spelt:
                cells = [
                    str(cell)[number] if _spells(cell, len(values)) else cell
                    for cell in batch.columns[place]
                ]
                codes = _least_certain(codes, self._codes(place, cells, batch))
            found.append(codes)
        return found

    def _codes(self, place: int, cells: Sequence[object], batch: Batch) -> Codes:
        found = self._readers[place].of(cells)
        if (odd := found == UNREADABLE).any():
            text = "The quality isn't A, E, F, S or N. The reading is taken as actual."
            self._notes.warn(text, self._file, int(batch.lines[odd][0]), int(odd.sum()))
        return np.where(odd, ACTUAL, found).astype(np.uint8)


def _bureaus_quality(cell: object) -> int:
    return quality_in(_BUREAU.get(str(stripped(cell)), cell))


def _spells(cell: object, count: int) -> bool:
    return isinstance(cell, str) and len(cell) == count and not cell.strip("AEFSN")


def _least_certain(one: Codes, other: Codes) -> Codes:
    return np.maximum(one, other)
