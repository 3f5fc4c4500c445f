"""Gathers what ncess says to people about a store. Each function yields a place and its text."""

import zipfile
from contextlib import redirect_stderr, redirect_stdout, suppress
from io import StringIO

from handover.editor import Editor
from lxml import html

from ncess.cli.receipt import print_receipt
from ncess.reports.documents.catalogue import DOCUMENTS
from ncess_domain.faults import Refusal
from ncess_domain.forms import EVENT_TYPES

_SHOWN_ATTRIBUTES = "//@title | //@aria-label | //@placeholder | //@data-label"


def page_text(page):
    """Return all that a page shows, in a picture or a tooltip too, without its styles."""
    root = html.fromstring(page)
    shown = root.xpath(f"//text()[not(parent::style or parent::script)] | {_SHOWN_ATTRIBUTES}")
    return " | ".join(" ".join(text.split()) for text in shown if text.strip())


def report_text(report):
    """Return a report as a terminal shows it, and then each text that a terminal might not."""
    texts = [report.render("table"), *report.warnings]
    rows = [report.summary, *report.rows, *(row for rows in report.tables.values() for row in rows)]
    for row in rows:
        for column, value in row.items():
            if column == "clause" and value:
                texts.append(f"[{value}]")
            elif isinstance(value, str):
                texts.append(getattr(value, "words", value))
    return " | ".join(dict.fromkeys(" ".join(text.split()) for text in texts))


def receipt_text(receipt):
    assert not receipt.effects_unknown  # or a fault would have left its sentences unsaid
    with redirect_stdout(StringIO()) as printed, redirect_stderr(printed):
        print_receipt(receipt, "table")
    return " ".join(printed.getvalue().split())


def reports(store, contract, as_at, names):
    for name in names:
        report = store.report(name, contract, as_at=as_at)
        yield f"report {name} {contract} {as_at}", report_text(report)
        if name == "deadlines":
            yield f"calendar {contract} {as_at}", report.render("ics").replace("\r\n ", "")


def explanations(store, contract, subjects):
    for subject in subjects:
        yield f"explain {contract} {subject}", report_text(store.explain(contract, subject))


def letters(store, contract):
    for row in store.log(contract).rows:
        if EVENT_TYPES[row["type"]] in DOCUMENTS:
            with suppress(Refusal):  # as for a version that a correction replaced
                letter = store.draft(contract, row["name"])
                text = " ".join([page_text(letter.render()), *letter.warnings])
                yield f"letter {row['type']}", text


def files(folder):
    """Yield the text of each page, workbook and table of a pack or an export."""
    for path in sorted(folder.rglob("*")):
        place = path.relative_to(folder).as_posix()
        if path.suffix == ".html":
            yield place, page_text(path.read_bytes())
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as workbook:
                for name in workbook.namelist():
                    if "sharedStrings" in name or "worksheets/sheet" in name:
                        yield f"{place} {name}", page_text(workbook.read(name))
        elif path.suffix == ".txt" or path.name == "columns.csv":
            yield place, path.read_text(encoding="utf-8-sig")


def served_pages(store, addresses):
    editor = Editor(store)
    for address in addresses:
        editor.open(address)
        yield address, page_text(editor.html)
