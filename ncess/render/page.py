"""This module turns a page into HTML, for the web server, audit packs and single files alike.

A `Page` is a list of blocks, such as tables and remarks, and a `Frame` is the heading, banners and
menus around them. `page_html` draws any page; the other functions make the blocks that show a
report. "The record" is the stored events, and a what-if report adds hypothetical events or choices
to them. An interpretation is a chosen way to read an ambiguous clause of the contract.

A report's attributes with an underscore are for renderers such as this, and not for users. Its
`_display` says how to show it. A `Remark` takes a text, a tone that colours it ("bad", "warn" or
""), and bold words to lead with. `Facts` shows labelled values, and a `Listing` is a titled table.
"""

import re
from base64 import b64encode
from collections.abc import Collection, Iterator
from functools import cache, partial
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ncess._version import __version__
from ncess.render.blocks import Facts, Frame, Listing, Page, PageBlock, Place, Remark, Sentences
from ncess.render.cell_writer import CellWriter
from ncess.render.cells import label, printable, readable
from ncess.render.content import (
    USUAL_MSQ_NAME,
    WHAT_IF_LEAD,
    Content,
    Row,
    notices_to_read_first,
    what_if_claims,
)
from ncess.render.corrected import rows_to_show
from ncess.render.links import Addresses, Subjects
from ncess.render.markup import page_text, prose
from ncess.render.portfolio import portfolio_blocks
from ncess.render.table_plan import plan_table, without_idle_figures

_TEMPLATES = Path(__file__).with_name("templates")
_NO_LINKS_NOTE = (
    "This file has no links. For pages that lead from each figure to its events, "
    "run “ncess serve”, or write them to a folder with “ncess pack”."
)


def render(report: Content) -> bytes:
    """Return a report as one HTML file, which needs no other file, no network and no script."""
    if report._display.template == "news.html":  # the inbox's report, which is sent by e-mail
        template = _environment().get_template("news.html")
        html = template.render(report=report, read_first=notices_to_read_first(report))
        return html.lstrip().encode("ascii", "xmlcharrefreplace")  # a mailer may assume any charset
    if report._display.template == "portfolio.html":  # the status of all contracts, as cards
        page = Page("Portfolio", list(portfolio_blocks(report, notices(report))))
    else:
        title = label(report._display.captions.title or report.name, report._msq_name)
        page = Page(title, list(report_blocks(report)))
    page.about = _NO_LINKS_NOTE  # the page's note about itself
    if report.assumptions:
        # `assumptions` maps each interpretation to the option chosen. In words, the interpretation
        # is the start of a sentence, and the option finishes that sentence.
        in_use = {f"{readable(name)}…": choice for name, choice in report.assumptions.items()}
        page.blocks = [*page.blocks, Facts(in_use, "Interpretations in use", listed=True)]
    frame = Frame(report, subtitle=report.contract or "", banners=list(banners(report)))
    return page_html(page, frame, Addresses(), Subjects())  # these defaults make no links


def page_html(
    page: Page, frame: Frame, addresses: Addresses, subjects: Subjects, here: Place | None = None
) -> bytes:
    """Return the HTML of a page within its frame.

    `subjects` says which place a cell's value links to, and `addresses` gives each place's URL.
    `here` is the page's own place, which the menus mark.
    """
    writer = CellWriter(addresses, subjects, frame.view._msq_name if frame.view else USUAL_MSQ_NAME)
    template = _environment().get_template("page.html")
    # The templates call `pen` to write each value, as a link where it has a page of its own.
    # It calls `corrections` at the page's foot, by when the writer knows which events were cited.
    corrections = partial(_corrections_cited, page.report or frame.view, subjects, writer.cited)
    html = template.render(page=page, frame=frame, pen=writer, here=here, corrections=corrections)
    return html.encode()


def _corrections_cited(
    report: Content | None, subjects: Subjects, cited_events: Collection[str]
) -> list[Row]:
    """Return the corrections of the events that a page cites, or that its report does."""
    of_report = report.corrected if report else ()
    corrections = {
        (row["contract"], row["version"]): row
        for row in (*of_report, *subjects.corrections(cited_events))
    }
    in_order = [corrections[key] for key in sorted(corrections)]
    return rows_to_show(in_order, name_contracts=not (report and report.contract))


def report_blocks(report: Content) -> Iterator[PageBlock]:
    """Yield the blocks that show any report: its notices, summary, rows and calculations."""
    display = report._display
    yield from notices(report)
    if summary := display.captions.summary(report.summary):
        yield Facts(summary)
    if display.sentences:  # each row is a topic and then a sentence about it
        sentence_column = report.columns[1]
        yield Sentences(report.rows, key=sentence_column)
    else:
        # `display.rows` condenses the rows if the report has a `reshape` function. Otherwise it
        # would drop columns to fit a terminal, which a page has no need to do.
        rows = display.rows(report.rows) if display.reshape else report.rows
        yield Listing("", rows, note=display.captions.legend)
    yield from working_tables(report)


def working_tables(report: Content) -> Iterator[Listing]:
    """Yield a table for each of the report's supporting calculations that has rows."""
    for name, rows in report.tables.items():
        if rows:
            yield Listing(name, report._display.workings(rows))  # condensed, if the report asks


def banners(report: Content) -> Iterator[Remark]:
    """Yield a banner if the report is a what-if, and one if an interpretation isn't the default."""
    if report.what_if:
        # A claim is words such as "supposes 2 events that the store doesn't hold."
        supposed = " ".join(f"This {claim}" for claim in what_if_claims(report))
        yield Remark(f"{supposed} These figures are not the record's.", "bad", WHAT_IF_LEAD)
    if report._unusual:  # sentences about the interpretations that aren't the default
        yield Remark(" ".join(report._unusual), "warn", "Not the usual interpretation.")


def notices(report: Content) -> Iterator[Remark]:
    """Yield the report's notices and warnings, which go above its figures."""
    for text in report._notices:
        is_urgent = text[:3].isupper()  # it starts with a word in capitals, as in "CUT SHORT: ..."
        yield Remark(text, "warn" if is_urgent else "")
    yield from (Remark(text, "warn") for text in report.warnings)


@cache
def stylesheet() -> str:
    """Return the CSS that every page uses, as one text."""
    names = "page.css", "forms.css", "pictures.css", "print.css"
    return "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in names)


@cache
def _environment() -> Environment:
    """Return Jinja's environment, which escapes all text and removes control characters."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        # The exact type is tested so that Markup, a subclass of str, is left as HTML.
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "label": label,
        "readable": readable,
        "words": page_text,  # spells a value, and shortens numbers to suit their column
        "prose": prose,  # turns a report's sentence into HTML
        # This drops the figures for how far money may yet move, if the money is final.
        "without_idle_figures": without_idle_figures,
        "plan_table": plan_table,  # decides how to fit the columns on the page
    }
    environment.tests |= {  # whether a browser's picker can hold a text, which may be empty
        "fit_for_date_picker": re.compile(r"(\d{4}-\d\d-\d\d)?").fullmatch,
        "fit_for_time_picker": re.compile(r"(([01]\d|2[0-3])(:[0-5]\d){1,2})?").fullmatch,
    }
    environment.globals |= {
        "engine": __version__,
        "Place": Place,
        "styles": Markup(stylesheet()),
        # A page's Content Security Policy allows its inline CSS by this hash.
        "styles_digest": b64encode(sha256(stylesheet().encode()).digest()).decode(),
    }
    return environment
