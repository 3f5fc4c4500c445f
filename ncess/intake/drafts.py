"""Reading a file of any format, or a program's values, into drafts: events that aren't yet typed.

`ncess.intake.events` calls this, and then converts and validates each draft's fields. A file holds
either tables (CSV or XLSX), which are called a register and may have a layout that explains their
headings, or documents (YAML or JSON). Most functions here take a list of `faults` and add to it,
rather than raising, so that one refusal can list all that is wrong with a file.

A `Source` is the file and line where an event was written, and `source.locate` adds that place to a
fault. In a document, a *group* is a mapping `{contract, events}`, which names the contract once for
a list of events.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from pathlib import Path
from typing import IO

from ncess.intake import documents
from ncess.intake.curves import read_curve
from ncess.intake.draft_event import Draft, make_draft, read_contract_name
from ncess.intake.field_readers import reader_for
from ncess.intake.folders import leads_outside
from ncess.intake.form_files import FormUse, form_file_name, is_a_form_file, read_form_term, use_in
from ncess.intake.register.dates import in_date_order
from ncess.intake.register.layout import RegisterLayout
from ncess.intake.register.rows import table_drafts
from ncess.intake.register.sheets import register_tables
from ncess.intake.spelling import Unreadable, quoted, squashed
from ncess.intake.table_limits import TableAllowance, TableTooLarge
from ncess.intake.text import FilePath, as_text, file_name, is_zip, open_binary
from ncess_domain.events.base import Event
from ncess_domain.faults import Fault, Refusal, has_too_many_faults, suggest
from ncess_domain.history.proposal import Source
from ncess_domain.values import File

# These limits bound the memory that one append can take.
EVENTS_IN_A_FILE = 250_000
EVENTS_IN_A_CALL = 1_000_000

_CURVE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")  # .xls gets advice to save it as .xlsx
# What ncess itself writes when it has no events to suggest: "[]" after any "# comments", or the
# CSV header "contract,type". Either may follow a byte order mark.
_EMPTY_LIST = re.compile(rb"(?:\xef\xbb\xbf)?(?:(?:\s*+#.*+)*+\s*+\[\s*+\]|contract[,;]type)\s*+")
_EMPTY_LIST_BYTES = 1024  # such a file is shorter than this
# After any comments, YAML or JSON starts with "-", "[", "{", "%", "```json" or "name: ", or ends.
_START_OF_A_DOCUMENT = re.compile(
    r"(?:[ \t]*(?:#.*)?\n)*+\s*+(?:[-\[{%]|```(?:json|ya?ml)|[^\n,;\t:]+:(?:\s|$)|$)"
)
_CHARACTERS_TO_SNIFF = 100_000  # enough to get past any opening comments


def drafts_in_file(path: FilePath, layout: RegisterLayout) -> tuple[list[Draft], list[Fault]]:
    """Return the events that can be made out in a file, and the faults in the file's shape."""
    drafts, faults = drafts_as_written(path, layout)
    folder = Path(path).parent  # the paths that an event gives are relative to its file's folder
    with_contents = _with_curves(_with_forms(drafts, folder, faults), folder, faults)
    drafts = [draft._replace(folder=folder) for draft in with_contents]
    return drafts, faults


def drafts_as_written(path: FilePath, layout: RegisterLayout) -> tuple[list[Draft], list[Fault]]:
    """Return a file's events and the faults in its shape, without opening any file they name."""
    name = file_name(path)
    faults: list[Fault] = []
    drafts: list[Draft] = []
    with open_binary(path) as stream:
        if _is_empty_list(stream):
            return [], []
        try:
            for batch in _draft_batches(stream, name, layout, faults):
                if len(drafts) + len(batch) > EVENTS_IN_A_FILE:
                    raise _too_many_events(name)
                # This decides whether the batch's dates put the day or the month first. It
                # doesn't sort the drafts.
                drafts += in_date_order(batch, layout.dates, faults)
                if has_too_many_faults(faults):
                    break
        except TableTooLarge:
            raise  # there is no use in listing the other faults of a file that is too large
        except Refusal as refusal:
            faults += refusal.faults
    if not drafts and not faults:
        faults.append(Fault("It holds no events.", "Check that it is the right file.", name))
    return drafts, faults


def files_named_by(draft: Draft) -> Iterator[str]:
    """Yield each value of a draft that may be the path of a file, from its own file's folder.

    The inbox keeps those files with the event's file. The browser refuses any that wasn't
    uploaded. So a new field that names a file belongs here.
    """
    for name, value in draft.fields.items():
        if squashed(name) == "attachments":
            with suppress(Unreadable):  # an append will report it
                yield from reader_for(tuple[File, ...])(value)
    if curve_name := _curve_file_name(draft):
        yield curve_name
    if form_name := form_file_name(draft.fields.get("form")):
        yield form_name


def drafts_from(
    events: Iterable[Event | Mapping[str, object]], contract: str | None = None
) -> list[Draft]:
    """Return drafts of the events that a program gives, or refuse. `contract` applies to all.

    Where there are several events, a fault names its event by number.
    """
    # A string is a mistake. Treating it as one item gives one fault, and not one per character.
    is_single = isinstance(events, Event | Mapping | str)
    items = [events] if is_single else list(islice(events, EVENTS_IN_A_CALL + 1))
    if len(items) > EVENTS_IN_A_CALL:
        problem = f"There are more than the limit of {EVENTS_IN_A_CALL:,} events in one call."
        raise Refusal(Fault(problem, "Give them in several calls."))

    faults: list[Fault] = []
    contract = read_contract_name(contract, Source(), faults)
    drafts = []
    for number, event in enumerate(items, start=1):
        if has_too_many_faults(faults):
            break
        label = f"event {number}" if len(items) > 1 else None
        if isinstance(event, Event):
            fields, source = documents.named_fields(_fields_that_were_set(event), label, faults)
            drafts.append(make_draft(fields, source, contract, faults)._replace(event=event))
        elif isinstance(event, Mapping):
            fields, source = documents.named_fields(event, label, faults)
            drafts.append(make_draft(fields, source, contract, faults))
        else:
            remedy = "Give a dict, or one of ncess.events."
            faults.append(Fault("An event is a mapping of fields.", remedy, label))
    drafts = list(_with_curves(_with_forms(drafts, None, faults), folder=None, faults=faults))
    if faults:
        raise Refusal(*faults)
    return drafts


def _fields_that_were_set(event: Event) -> dict[str, object]:
    """Return an event's type and only the fields that its caller set, as a file would give them.

    Leaving out the defaults lets it be recognised as a duplicate of the same event from a file.
    """
    fields = {name: value for name, value in event if name in event.model_fields_set}
    return {"type": type(event).__name__, **fields}


def _is_empty_list(stream: IO[bytes]) -> bool:
    """Say whether a file plainly lists no events, which is no fault. Rewind the stream."""
    start = stream.read(_EMPTY_LIST_BYTES)
    stream.seek(0)
    return len(start) < _EMPTY_LIST_BYTES and bool(_EMPTY_LIST.fullmatch(start))


def _too_many_events(name: str) -> TableTooLarge:
    """Return the refusal for a file, of any format, that has too many events."""
    problem = f"It holds more than the limit of {EVENTS_IN_A_FILE:,} events."
    return TableTooLarge(Fault(problem, "Split it into smaller files.", name))


def _draft_batches(
    stream: IO[bytes], name: str, layout: RegisterLayout, faults: list[Fault]
) -> Iterator[list[Draft]]:
    """Yield a list of drafts for each table in a file, or a single list for a YAML or JSON file.

    The lists are kept apart because each table may write its dates day first or month first.
    """
    suffix = documents.file_suffix(name)
    is_named_as_document = suffix in (*documents.JSON_SUFFIXES, *documents.YAML_SUFFIXES)
    if is_named_as_document and not is_zip(stream):  # a zip is a workbook, whatever its name
        yield _drafts_in_documents(stream, name, faults)
        return

    # A title such as "Events: March" looks like YAML, so a table's header is looked for first.
    tables = register_tables(stream, name, layout)
    try:
        first_table = list(islice(tables, 1))  # `tables` is lazy, so this is what finds a header
    except Refusal:  # it isn't a table, so go on to read it as a document if it could be one
        if suffix in (".csv", ".tsv") or not _starts_like_a_document(stream, name):
            raise
    else:
        allowance = TableAllowance()  # the limits on size, which all the sheets share
        for table, sheet_layout in chain(first_table, tables):
            rows_within_limits = allowance.rows(table)  # raises TableTooLarge once past a limit
            table = table._replace(rows=rows_within_limits)
            # Settings that the sheet's own layout leaves open are taken from the file's layout.
            full_layout = layout.with_shared_answers(sheet_layout)
            yield table_drafts(table, full_layout, faults)
        return
    yield _drafts_in_documents(stream, name, faults)


def _starts_like_a_document(stream: IO[bytes], name: str) -> bool:
    """Say whether a file starts as YAML or JSON would. A zip archive is a workbook, so doesn't."""
    if is_zip(stream):
        return False
    with as_text(stream, name) as text:
        return bool(_START_OF_A_DOCUMENT.match(text.read(_CHARACTERS_TO_SNIFF)))


def _drafts_in_documents(stream: IO[bytes], name: str, faults: list[Fault]) -> list[Draft]:
    """Return the drafts of a YAML or JSON file.

    It stops at one more than the limit, which is enough for the caller to see that it is passed.
    """
    with as_text(stream, name) as lines:
        text = lines.read()
    # Refuse a huge file before the slow work of parsing it. Each event has a `type` key, so count
    # those in their YAML and JSON spellings, less longer keys such as `reserve_type`.
    type_keys = text.count("type:") - text.count("_type:") + text.count('"type"')
    if type_keys > EVENTS_IN_A_FILE:
        raise _too_many_events(name)
    parsed = documents.parse_documents(text, name, faults)
    del text  # free its memory before the drafts are built
    drafts = chain.from_iterable(_drafts_in_node(node, Source(name), faults) for node in parsed)
    return list(islice(drafts, EVENTS_IN_A_FILE + 1))


def _drafts_in_node(
    node: object, within: Source, faults: list[Fault], contract: str | None = None
) -> Iterator[Draft]:
    """Yield the drafts in a parsed list, a single event, or a group: `{contract, events}`.

    Inside a group, `within` has the line of its `events`, and `contract` is the group's. At the top
    of a file, `within` has no line. Groups can't be nested.
    """
    is_inside_group = bool(within.line)
    items = node if isinstance(node, list) else [node]
    for item in items:
        if has_too_many_faults(faults):
            return
        if item is None:  # an empty document or list item
            continue
        if not isinstance(item, Mapping):
            shown = quoted(item) if isinstance(item, str) else "An item"
            remedy = "Write each event as a mapping, as in - {type: NoteAdded, at: 2026-01-05}."
            faults.append(Fault(f"{shown} is not an event.", remedy, within.file, within.line))
            continue

        # `fields` is the item with its keys in snake_case.
        fields, source = documents.named_fields(item, within.file, faults)
        if is_a_form_file(fields):
            problem = "This is a form file, which is recorded only as part of a contract's terms."
            remedy = "Name it as the form of a ContractExecuted, in an event file beside it."
            faults.append(source.locate(Fault(problem, remedy)))
            continue
        if is_inside_group or not _is_group(fields):
            yield make_draft(fields, source, contract, faults)
            continue
        # A group may also have "$schema", and keys that only define YAML anchors for its events.
        allowed_names = {"contract", "events"} | documents.ignorable_names(item)
        for name in sorted(fields.keys() - allowed_names):
            if has_too_many_faults(faults):
                return
            faults.append(source.locate(_unknown_group_field(name)))
        group_contract = read_contract_name(fields.get("contract"), source, faults)
        events_line = (source.field_lines or {}).get("events", source.line)
        events_source = Source(source.file, events_line)
        yield from _drafts_in_node(fields.get("events"), events_source, faults, group_contract)


def _is_group(fields: Mapping[str, object]) -> bool:
    """Say whether a mapping holds a list of events, even under a misspelt name."""
    # An event gives its type, unless it amends an earlier event and so takes that one's type.
    if "type" in fields or "amends" in fields:
        return False
    return "events" in fields or any(map(_is_list_of_mappings, fields.values()))


def _is_list_of_mappings(value: object) -> bool:
    return isinstance(value, list) and len(value) > 0 and isinstance(value[0], Mapping)


def _unknown_group_field(name: str) -> Fault:
    """Return the fault for a key that a group may not have, suggesting the nearest right one."""
    remedy = suggest(name, ("contract", "events"), "It has only contract and events.")
    shortened_name = name[:100]  # a key can be of any length, and it is printed with the fault
    return Fault(f"A document has no field {quoted(name)}.", remedy, field=shortened_name)


def _with_forms(
    drafts: Iterable[Draft], folder: Path | None, faults: list[Fault]
) -> Iterator[Draft]:
    """Yield the drafts, with the form itself in place of any path or mapping in the field `form`.

    So the stored event doesn't depend on the file. If the form can't be read, its faults are noted.
    `folder` is the event file's, or None for a program's events.
    """
    forms_by_file: dict[tuple[str, FormUse], object] = {}  # a register may name one on every row
    for draft in drafts:
        written = draft.fields.get("form")
        if written is None:
            yield draft
            continue
        if has_too_many_faults(faults):
            return
        name, use = form_file_name(written), use_in(draft.fields)
        if name and (name, use) in forms_by_file:
            form = forms_by_file[name, use]
        else:
            try:
                form = read_form_term(written, draft.source, folder, use)
            except Refusal as refusal:
                faults += refusal.faults
                form = "unreadable"  # any name lets the event's other faults be listed too
            if name:
                forms_by_file[name, use] = form
        yield draft._replace(fields={**draft.fields, "form": form})


def _with_curves(
    drafts: Iterable[Draft], folder: Path | None, faults: list[Fault]
) -> Iterator[Draft]:
    """Yield the drafts, replacing a file name in any `points` field with that file's contents.

    Such a file is a generator's curve of output against temperature. Its contents go in the event,
    so that the stored event doesn't depend on the file. If the file can't be read, its faults are
    noted and the draft is dropped. `folder` is the event file's, or None for a program's events.
    """
    # Reading a curve file may add warnings here. They are moved to the first draft that uses that
    # file, so that they are shown only once.
    warnings: list[Fault] = []

    @cache
    def read_once(path: Path) -> object:
        return read_curve(path, warnings)

    for draft in drafts:
        curve_name = _curve_file_name(draft)
        if curve_name is None:
            yield draft
            continue
        path = folder / curve_name if folder else Path(curve_name)
        try:
            points = read_once(path)
        except Refusal as refusal:
            faults += refusal.faults
            if has_too_many_faults(faults):
                return
            continue
        # A doubt is a fault that will refuse the event later, unless it is already in the store.
        doubts = list(draft.doubts)
        if folder and leads_outside(path, folder):  # it may be another facility's curve
            problem = f"{curve_name} is outside the event file's folder."
            remedy = "If the curve is this facility's, copy it into that folder."
            doubts.append(draft.source.locate(Fault(problem, remedy, field="points")))
        yield draft._replace(
            fields={**draft.fields, "points": points},
            warnings=[*draft.warnings, *warnings],
            doubts=doubts,
        )
        warnings.clear()


def _curve_file_name(draft: Draft) -> str | None:
    """Return the name of the table that a draft gives as its `points`, or None if it gives none."""
    points = draft.fields.get("points")
    if not isinstance(points, str | Path):
        return None
    name = str(points).strip()
    return name if name.lower().endswith(_CURVE_SUFFIXES) else None
