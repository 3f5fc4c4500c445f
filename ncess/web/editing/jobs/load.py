"""Defines the job "Load a file": meter data, events, published windows or temperatures.

`ncess.commands.load` makes the plan, and `ncess.pages.load` the page. This module matches their
questions and answers to the uploads. A fault's `file` is an upload's name, which may be followed by
a sheet or a zip's member in brackets. That whole is called a part.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from ncess.commands.append import Plan
from ncess.commands.load.answers import FileToLoad, GivenAnswer
from ncess.commands.load.loading import LoadRequest, plan_load
from ncess.intake.excerpts import excerpt
from ncess.intake.meter.files import METER_FILE_BYTES
from ncess.pages import load as page
from ncess.pages.load import AskedQuestion
from ncess.render.blocks import Facts, Page, PageBlock, Remark
from ncess.results import Receipt
from ncess.web.editing.job import Job, JobEntry
from ncess.web.editing.uploads import Upload, scratch_folder
from ncess_domain.faults import Fault
from ncess_domain.wording import name_a_few

_MOST_EXCERPTS = 6


def _form(entry: JobEntry, faults: Sequence[Fault]) -> Page:
    """Build the page, with a question in place of each fault that has one."""
    doubts_by_part: dict[str, list[Fault]] = defaultdict(list)
    other_faults = []
    for fault in faults:
        if fault.question and fault.question.answers and _upload_of(entry, fault.file or ""):
            doubts_by_part[fault.file or ""].append(fault)
        else:
            other_faults.append(fault)
    open_now, excerpts = _questions(entry, doubts_by_part)
    tokens = {upload.token for upload in entry.uploads}
    earlier = [asked for asked in page.asked_earlier(entry.typed) if tokens & {*asked.uploads}]
    contracts = None if entry.contract_id else sorted(entry.journal.contracts())
    return page.load_page(
        entry.place, entry.typed, contracts, earlier, open_now, excerpts, other_faults
    )


def _questions(
    entry: JobEntry, doubts_by_part: Mapping[str, Sequence[Fault]]
) -> tuple[list[AskedQuestion], dict[str, dict[int, str]]]:
    """Return the questions to ask, and the rows to show. Files that look alike are asked as one."""
    alike: dict[str, dict[str, Upload]] = defaultdict(dict)  # each group's uploads, by part
    rows_by_part = {}
    for part, doubts in doubts_by_part.items():
        upload = _upload_of(entry, part)
        assert upload  # or else the part wouldn't be listed
        rows = excerpt(upload.path, part, [doubt.line for doubt in doubts if doubt.line])
        rows_by_part[part] = rows
        # One answer serves several files only if they start alike, and raise the same doubts.
        first_row = next(iter(rows.values()), part)
        likeness = first_row, sorted({repr((doubt.problem, doubt.question)) for doubt in doubts})
        alike[repr(likeness)][part] = upload
    asked_by_key: dict[str, AskedQuestion] = {}
    excerpts: dict[str, dict[int, str]] = {}
    for uploads in alike.values():
        first_part = next(iter(uploads))
        tokens = tuple(dict.fromkeys(upload.token for upload in uploads.values()))
        for doubt in doubts_by_part[first_part]:
            assert doubt.question
            subject = name_a_few(list(uploads), 3)
            asked = AskedQuestion(tokens, subject, doubt.question, page.hint_for(doubt))
            asked_by_key.setdefault(asked.key, asked)
        if len(excerpts) < _MOST_EXCERPTS:
            excerpts[first_part] = rows_by_part[first_part]
    return list(asked_by_key.values()), excerpts


def _upload_of(entry: JobEntry, part: str) -> Upload | None:
    """Return the upload that a fault is about, if any."""
    uploads = (up for up in entry.uploads if part == up.name or part.startswith(f"{up.name} ["))
    return max(uploads, key=lambda upload: len(upload.name), default=None)


def _files(entry: JobEntry) -> list[FileToLoad]:
    """Return each upload with the answers about it, after the settings that are for all."""
    settings = GivenAnswer("", "", page.keys_for_every_file(entry.typed))
    answers = {upload.token: [settings] for upload in entry.uploads}
    for asked in page.asked_earlier(entry.typed):
        if caption := asked.answer_in(entry.typed):
            answer = GivenAnswer(asked.question.asks, caption, asked.question.answers[caption])
            for token in answers.keys() & asked.uploads:
                answers[token].append(answer)
    return [FileToLoad(upload.path, answers[upload.token]) for upload in entry.uploads]


def _plan(entry: JobEntry) -> Plan:
    """Plan to record the files, as `ncess append` or `ncess import` would."""
    contract = entry.contract_id or entry.typed.get(page.CONTRACT) or None
    kind = entry.typed.get(page.HOLDS)
    with scratch_folder() as folder:
        request = LoadRequest(
            _files(entry), contract, kind if kind in page.KINDS else None, Path(folder)
        )
        return plan_load(entry.journal, entry.now, request)


def _to_check(entry: JobEntry, plan: Plan, receipt: Receipt) -> list[PageBlock]:
    """Return what the receipt doesn't say: the files, the answers, and any other contracts."""
    blocks: list[PageBlock] = []
    contract = entry.contract_id or entry.typed.get(page.CONTRACT)
    others = sorted({event["contract"] for event in receipt.recorded} - {contract})
    if contract and others:
        text = f"This records events under {name_a_few(others, 10)}, though you chose {contract}."
        blocks.append(Remark(text, "warn"))
    if not receipt.layouts:  # which name the files already
        blocks.append(Remark(f"From {name_a_few([file.name for file in entry.uploads], 10)}."))
        answers = {
            answer.asks: answer.caption
            for file in _files(entry)
            for answer in file.answers
            if answer.asks
        }
        if answers:
            blocks.append(Facts(answers, "How it is read", listed=True))
    return blocks


JOBS = {"load": Job(_form, _plan, _to_check, upload_bytes=METER_FILE_BYTES)}
