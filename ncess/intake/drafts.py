"""Events as they were written, from a file of any format or from Python, before they are typed."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import IO, Literal, NamedTuple

from ncess.intake import documents
from ncess.intake.curves import read_curve
from ncess.intake.folders import leads_outside
from ncess.intake.kinds import read_name
from ncess.intake.models import is_blank
from ncess.intake.register.dates import (
    could_be_month_first,
    month_first_signs,
    with_dates_exchanged,
)
from ncess.intake.register.layout import RegisterLayout, SheetLayout
from ncess.intake.register.rows import RegisterReader
from ncess.intake.register.sheets import register_tables
from ncess.intake.spelling import Unreadable, quoted
from ncess.intake.table_limits import PastLimit, TableAllowance
from ncess.intake.tables import Row, Table
from ncess.intake.text import FilePath, as_text, file_name, is_zip, open_binary
from ncess.intake.times import DateOrder
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, Refusal, are_too_many, suggest
from ncess_domain.history.proposal import Source

EVENTS_IN_A_FILE = 250_000
EVENTS_IN_A_CALL = 1_000_000
_CURVE_FILES = (".csv", ".tsv", ".xlsx", ".xls")  # the last, to be told how to save it
# A draft with nothing to do: an empty list, or the header of a CSV with no fields of any event.
_EMPTY_DRAFT = re.compile(rb"(?:\xef\xbb\xbf)?(?:(?:\s*+#.*+)*+\s*+\[\s*+\]|contract[,;]type)\s*+")
_LIKE_A_DOCUMENT = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*+\s*+(?:[-\[{%]|```(?:json|ya?ml)|[^\n,;\t:]+:(?:\s|$)|$)"
)


class Draft(NamedTuple):
    """An event that is not yet typed. `fields` has its `type`, and not its `contract`."""

    contract: str | None
    fields: Mapping[str, object]
    source: Source
    folder: Path | None = None  # its file's, from which the paths of attachments start
    warnings: Sequence[Fault] = ()  # the first draft of a file or sheet carries all of its
    formerly: Mapping[str, object] | None = None  # as release 0.1.0 read them, if that differs
    date_order: Literal["stated", "doubtful"] | None = None  # if an append could have had the other
    doubts: Sequence[Fault] = ()  # each refuses it, unless it is stored already
    is_left_out: bool = False  # by the layout, so that it shows only which types its file has


def drafts_in_file(path: FilePath, layout: RegisterLayout) -> tuple[list[Draft], list[Fault]]:
    """The events that can be made out, and the faults in the file's shape."""
    name = file_name(path)
    faults: list[Fault] = []
    drafts: list[Draft] = []
    with open_binary(path) as stream:
        if _EMPTY_DRAFT.fullmatch(head := stream.read(1024)) and not head[1023:]:
            return [], []
        stream.seek(0)
        try:
            for group in _file_drafts(stream, name, layout, faults):
                if len(drafts) + len(group) > EVENTS_IN_A_FILE:
                    raise _too_many(name)
                drafts += _in_date_order(group, layout.dates, faults)
                if are_too_many(faults):
                    break
        except PastLimit:
            raise
        except Refusal as refusal:
            faults += refusal.faults
    if not drafts and not faults:
        faults.append(Fault("It holds no events.", "Check that it is the right file.", name))
    folder = Path(path).parent
    return [each._replace(folder=folder) for each in _with_curves(drafts, folder, faults)], faults


def _too_many(name: str) -> PastLimit:
    problem = f"It holds more than the limit of {EVENTS_IN_A_FILE:,} events."
    return PastLimit(Fault(problem, "Split it into smaller files.", name))


def drafts_from(
    events: Iterable[Event | Mapping[str, object]], contract: str | None = None
) -> list[Draft]:
    """Events given by a program. Where there are several, a fault names its event's number."""
    is_single = isinstance(events, Event | Mapping | str)
    listed = [events] if is_single else list(islice(events, EVENTS_IN_A_CALL + 1))
    if len(listed) > EVENTS_IN_A_CALL:
        problem = f"There are more than the limit of {EVENTS_IN_A_CALL:,} events in one call."
        raise Refusal(Fault(problem, "Give them in several calls."))
    faults: list[Fault] = []
    contract = _contract(contract, Source(), faults)
    drafts = []
    for number, event in enumerate(listed, 1):
        if are_too_many(faults):
            break
        label = f"event {number}" if len(listed) > 1 else None
        if isinstance(event, Event):  # only what was given, as a fingerprint is of that
            given = {name: value for name, value in event if name in event.model_fields_set}
            event = {"type": type(event).__name__, **given}
        if isinstance(event, Mapping):
            drafts.append(_draft(*documents.named_fields(event, label, faults), contract, faults))
        else:
            faults.append(
                Fault(
                    "An event is a mapping of fields.",
                    "Give a dict, or one of ncess.events.",
                    label,
                )
            )
    drafts = [*_with_curves(drafts, None, faults)]
    if faults:
        raise Refusal(*faults)
    return drafts


def _with_curves(
    drafts: Iterable[Draft], folder: Path | None, faults: list[Fault]
) -> Iterator[Draft]:
    """Where `points` names a table, put its points in the name's place, so the event stands alone.

    `folder` is the event file's, if the events came from one.
    """
    warnings: list[Fault] = []
    read = cache(lambda path: read_curve(path, warnings))
    for draft in drafts:
        named = draft.fields.get("points")
        name = str(named).strip() if isinstance(named, str | Path) else ""
        if name.lower().endswith(_CURVE_FILES):
            path = (folder or Path()) / name
            if folder and leads_outside(path, folder):  # it may be another facility's curve
                problem = f"{name} is outside the event file's folder."
                remedy = "If the curve is this facility's, copy it into that folder."
                fault = draft.source.locate(Fault(problem, remedy, field="points"))
                draft = draft._replace(doubts=[*draft.doubts, fault])
            try:
                points = {"points": read(path)}
                draft = draft._replace(
                    fields={**draft.fields, **points},
                    warnings=[*draft.warnings, *warnings],
                    formerly=draft.formerly and {**draft.formerly, **points},
                )
                warnings.clear()
            except Refusal as refusal:
                faults += refusal.faults
                if are_too_many(faults):
                    return
                continue
        yield draft


def _file_drafts(
    stream: IO[bytes], name: str, layout: RegisterLayout, faults: list[Fault]
) -> Iterator[list[Draft]]:
    """The events of each sheet, or of the whole file."""
    suffix = documents.suffix(name)
    if suffix not in (*documents.JSON_SUFFIXES, *documents.YAML_SUFFIXES) or is_zip(stream):
        tables = register_tables(stream, name, layout)
        try:  # a title such as "Events: March" looks like YAML, so a header decides
            first = list(islice(tables, 1))
        except Refusal:
            if suffix in (".csv", ".tsv") or not _is_like_a_document(stream, name):
                raise
        else:
            allowance = TableAllowance()
            for table, sheet in chain(first, tables):
                table = table._replace(rows=allowance.rows(table))
                yield _table_drafts(table, layout.completing(sheet), faults)
            return
    with as_text(stream, name) as lines:
        text = lines.read()
    if _count_types(text) > EVENTS_IN_A_FILE:  # far quicker than parsing
        raise _too_many(name)
    parsed = documents.parse_documents(text, name, faults)
    del text  # which may be as large as all that is made from it
    drafts = (d for node in parsed for d in _document_drafts(node, Source(name), None, faults))
    listed = list(islice(drafts, EVENTS_IN_A_FILE + 1))
    del parsed, drafts
    yield listed


def _count_types(text: str) -> int:
    """Count the keys named `type` in YAML or JSON, without those such as `reserve_type`."""
    return text.count("type:") - text.count("_type:") + text.count('"type"')


def _is_like_a_document(stream: IO[bytes], name: str) -> bool:
    if is_zip(stream):
        return False
    with as_text(stream, name) as lines:
        return bool(_LIKE_A_DOCUMENT.match(lines.read(100_000)))


def _table_drafts(table: Table, layout: SheetLayout, faults: list[Fault]) -> list[Draft]:
    rows: list[Row] = []
    try:
        rows.extend(table.rows)
    except PastLimit:
        raise
    except Refusal as refusal:  # the next sheet may have faults too
        faults += refusal.faults
    reader, drafts = RegisterReader(table, layout, rows), []
    for line, fields, formerly, doubts, is_left_out in reader.read():
        if are_too_many(faults):
            break
        if is_left_out:
            fields = {name: fields.get(name) for name in ("contract", "type")}
        draft = _draft(fields, Source(table.file, line), None, [] if is_left_out else faults)
        if doubts or is_left_out:
            draft = draft._replace(doubts=doubts, is_left_out=is_left_out)
        if formerly and _contract(formerly.pop("contract", None), Source(), []) == draft.contract:
            draft = draft._replace(formerly=formerly)
        drafts.append(draft)
    faults += reader.faults
    return _warned(drafts, reader.warnings)


def _in_date_order(
    drafts: list[Draft], order: DateOrder | None, faults: list[Fault]
) -> list[Draft]:
    """With their dates day first, and marked if an earlier append could have had the other."""
    if order == "month-first":
        drafts = [each._replace(fields=with_dates_exchanged(each.fields)) for each in drafts]
    if order:
        return [each._replace(date_order="stated") for each in drafts]
    if not could_be_month_first(each.fields for each in drafts):
        return drafts
    try:
        if doubts := [*month_first_signs([(draft.fields, draft.source) for draft in drafts])]:
            drafts = [_doubted(draft, doubts) for draft in drafts]
    except Refusal as refusal:
        faults += refusal.faults
    return [each._replace(date_order="doubtful") for each in drafts]


def _doubted(draft: Draft, doubts: Sequence[Fault]) -> Draft:
    """Add doubts about the order of day and month, if that order would change this draft."""
    if with_dates_exchanged(draft.fields) == draft.fields:
        return draft
    return draft._replace(doubts=[*draft.doubts, *doubts])


def _warned(drafts: list[Draft], warnings: Sequence[Fault]) -> list[Draft]:
    """Give the warnings to the first draft that counts, or else to the first of all."""
    if drafts:
        first = next((place for place, draft in enumerate(drafts) if not draft.is_left_out), 0)
        drafts[first] = drafts[first]._replace(warnings=warnings)
    return drafts


def _document_drafts(
    node: object, within: Source, contract: str | None, faults: list[Fault]
) -> Iterator[Draft]:
    """The events in a list, in a mapping of `contract` and `events`, or in one event."""
    for item in node if isinstance(node, list) else [node]:
        if are_too_many(faults):
            return
        if not isinstance(item, Mapping):
            if item is not None:
                shown = quoted(item) if isinstance(item, str) else "An item"
                remedy = "Write each event as a mapping, as in - {type: NoteAdded, at: 2026-01-05}."
                faults.append(Fault(f"{shown} is not an event.", remedy, within.file, within.line))
            continue
        fields, source = documents.named_fields(item, within.file, faults)
        is_group = "events" in fields or any(map(_lists_events, fields.values()))
        if "type" in fields or "amends" in fields or not is_group or within.line:
            yield _draft(fields, source, contract, faults)
            continue
        for name in sorted(fields.keys() - {"contract", "events"} - documents.spare_names(item)):
            if are_too_many(faults):
                return
            remedy = suggest(name, ("contract", "events"), "It has only contract and events.")
            fault = Fault(f"A document has no field {quoted(name)}.", remedy, field=name[:100])
            faults.append(source.locate(fault))
        shared = _contract(fields.get("contract"), source, faults)
        inside = Source(source.file, (source.field_lines or {}).get("events", source.line))
        yield from _document_drafts(fields.get("events"), inside, shared, faults)


def _lists_events(value: object) -> bool:
    return isinstance(value, list) and any(isinstance(item, Mapping) for item in value[:1])


def _draft(
    fields: dict[str, object], source: Source, shared: str | None, faults: list[Fault]
) -> Draft:
    own = _contract(fields.pop("contract", None), source, faults)
    if own and shared and own != shared:
        problem = f"The event names contract {own}, but is listed under {shared}."
        faults.append(source.locate(Fault(problem, "Keep one.", field="contract")))
    return Draft(own or shared, fields, source)


def _contract(value: object, source: Source, faults: list[Fault]) -> str | None:
    try:
        return None if is_blank(value) else read_name(value)
    except Unreadable as error:
        faults.append(source.locate(error.fault(field="contract")))
        return None
