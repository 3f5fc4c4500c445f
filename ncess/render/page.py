"""A page as HTML. One set of templates serves a browser, a pack and a report saved as a file."""

from base64 import b64encode
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ncess._version import __version__
from ncess.render.blocks import Facts, Frame, Listing, Page, PageBlock, Place, Remark, Sentences
from ncess.render.cells import label, printable, readable
from ncess.render.content import WHAT_IF_LEAD, Content, what_if_claims
from ncess.render.links import Addresses, Subjects
from ncess.render.markup import CellWriter, plan_table, prose, without_idle_figures, words
from ncess.render.portfolio import portfolio_blocks

_TEMPLATES = Path(__file__).with_name("templates")
_STANDS_ALONE = (
    "This file has no links. For pages that lead from each figure to its events, "
    "run “ncess serve”, or write them to a folder with “ncess pack”."
)


def render(report: Content) -> bytes:
    """A report as one file, which needs no other file, no network and no script."""
    if report._display.template == "portfolio.html":
        page = Page("Portfolio", [*portfolio_blocks(report, notices(report))])
    else:
        page = Page(label(report.name), [*report_blocks(report)])
    page.about = _STANDS_ALONE
    if report.assumptions:
        in_use = {f"{readable(name)}…": choice for name, choice in report.assumptions.items()}
        page.blocks = [*page.blocks, Facts(in_use, "Interpretations in use", listed=True)]
    frame = Frame(report, subtitle=report.contract or "", banners=[*banners(report)])
    return written(page, frame, Addresses(), Subjects())


def written(
    page: Page, frame: Frame, addresses: Addresses, subjects: Subjects, here: Place | None = None
) -> bytes:
    pen = CellWriter(addresses, subjects)
    template = _environment().get_template("page.html")
    return template.render(page=page, frame=frame, pen=pen, here=here).encode()


def report_blocks(report: Content) -> Iterator[PageBlock]:
    """Any report: its warnings, summary, rows and workings."""
    display = report._display
    yield from notices(report)
    if report.summary:
        yield Facts(report.summary)
    if display.sentences:
        yield Sentences(report.rows, report.columns[1])
    else:  # unlike a terminal, a page has room for every column
        yield Listing("", display.rows(report.rows) if display.reshape else report.rows)
    yield from workings(report)


def workings(report: Content) -> Iterator[Listing]:
    for name, rows in report.tables.items():
        if rows:
            yield Listing(name, report._display.workings(rows))


def banners(report: Content) -> Iterator[Remark]:
    """Yield a banner for whatever makes these figures other than the record's own."""
    if report.what_if:
        supposed = " ".join(f"This {claim}" for claim in what_if_claims(report))
        yield Remark(f"{supposed} These figures are not the record's.", "bad", WHAT_IF_LEAD)
    if report._unusual:
        yield Remark(" ".join(report._unusual), "warn", "Not the usual interpretation.")


def notices(report: Content) -> Iterator[Remark]:
    """Yield what must be read before one report's figures, apart from its banners."""
    for text in report._notices:
        is_urgent = text[:3].isupper()  # such as "CUT SHORT: ..."
        yield Remark(text, "warn" if is_urgent else "")
    yield from (Remark(text, "warn") for text in report.warnings)


@cache
def stylesheet() -> str:
    names = "page.css", "pictures.css", "print.css"
    return "".join((_TEMPLATES / name).read_text(encoding="utf-8") for name in names)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "label": label,
        "readable": readable,
        "words": words,
        "prose": prose,
        "telling": without_idle_figures,
        "plan_table": plan_table,
    }
    environment.globals |= {
        "engine": __version__,
        "Place": Place,
        "styles": Markup(stylesheet()),
        "styles_digest": b64encode(sha256(stylesheet().encode()).digest()).decode(),
    }
    return environment
