"""Builds the page of any report in the catalogue: its summary, a form for options, and its rows.

A new report needs nothing here, unless it is to have a picture. A `Place` names a page, and holds
the options in its address, such as `from`, `by` and `page`. A `Scope` is the days and the grouping
that those options ask of the report. `Subjects` knows which page a value should link to. The
portfolio's pages, which cover all contracts, use these functions too.

A page is a list of blocks: `Facts` (labelled values), a `Question` (a web form), a `Listing` (a
table) or a picture. A "working" shows how a figure was calculated.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil

from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.pages.attention_links import links_to_deal_with
from ncess.pages.contract_pages import ContractPages
from ncess.pages.frame import report_title
from ncess.pages.pictures import activations, availability, facility, money, timeline
from ncess.queries.catalogue import reports_for
from ncess.queries.options import read_scope
from ncess.render.blocks import (
    Facts,
    Input,
    Linked,
    Listing,
    Page,
    PageBlock,
    Place,
    Question,
    Remark,
)
from ncess.render.content import Content, Row
from ncess.render.links import Subjects
from ncess.render.page import notices, report_blocks, working_tables
from ncess.render.portfolio import FORM_TITLES
from ncess.reports.scope import Scope
from ncess_domain.faults import Fault, NotFound, Refusal
from projections.contract.replay import Replay

ROWS_ON_A_PAGE = 500  # a browser is slow to lay out many more
_MOST_DIGITS_IN_A_PAGE_NUMBER = 9  # int() raises an error on a very long number

# Any other option has a plain text box.
_INPUT_BY_OPTION = {
    "from": Input("from", "From", type="date"),
    "to": Input("to", "To", type="date"),
    "by": Input("by", "By", choices={"": "", "day": "Day", "week": "Week", "month": "Month"}),
    "day": Input("day", "Day", type="date"),
    "point": Input("point", "NMI"),  # the identifier of a metered site
    "form": Input(
        "form", "Form", choices={"": "", **FORM_TITLES}
    ),  # a kind of contract, not a web form
}


def report_page(pages: ContractPages, place: Place) -> Page:
    """Build the page of the report that a place names, narrowed by the place's options."""
    report = pages.report(place.name, scope_of(place))
    catalogue_entry = reports_for(pages.viewpoint.aggregate)[place.name]
    # A picture shows the whole contract, so it is drawn only if the address has no options. It
    # would mislead above rows that are filtered, or above a later page of rows.
    pictures = list(_pictures(pages, report)) if place == Place("reports", place.name) else []
    # The catalogue entry has the flags that the report accepts, and a sentence on its meaning.
    links_of = partial(links_to_deal_with, viewpoint=pages.viewpoint) if pages.may_record else None
    blocks = report_body(report, place, catalogue_entry.options, pages, pictures, links_of)
    return Page(report_title(place.name), blocks, catalogue_entry.meaning, report)


def scope_of(place: Place) -> Scope:
    """Return the scope that a place's options ask for, or refuse an option that can't be read."""
    scope = read_scope(
        place.option("from"),
        place.option("to"),
        place.option("by"),
        place.option("day"),
        place.option("since"),
    )
    return scope._replace(
        size=_whole_number_option(place, "size"),  # size and seed are for a random sample
        seed=_whole_number_option(place, "seed"),
        point=place.option("point"),
    )


def _whole_number_option(place: Place, name: str) -> int | None:
    """Return an option as a number, or None if it isn't given."""
    text = place.option(name)
    if text is None:
        return None
    try:
        return parse_int(text)
    except Unreadable as error:
        raise Refusal(error.fault(field=name.capitalize())) from None


def report_body(
    report: Content,
    place: Place,
    flags: Sequence[str],
    subjects: Subjects,
    pictures: Sequence[PageBlock] = (),
    links_of: Callable[[Row], Sequence[Linked]] | None = None,
) -> list[PageBlock]:
    """Return a report's summary, any pictures, a form for its flags, and one page of its rows.

    Any tables of workings follow. A report whose rows are sentences has no form, pictures or
    paging. On a server that records, `links_of` gives the forms for an item of attention.
    """
    display = report._display  # the report's own settings for how to show it to people
    if display.sentences:  # a report in sentences is short, and is shown whole
        return list(report_blocks(report))
    summary = Facts(display.captions.summary(report.summary))
    blocks: list[PageBlock] = [*notices(report), summary, *pictures]
    if flags:
        blocks.append(options_form(place, flags))
    # Without a `reshape` function, `display.rows` would only drop columns to fit a terminal. A page
    # has room for them all.
    rows = display.rows(report.rows) if display.reshape else report.rows
    if report.name == "invoices":
        rows = [_without_date_range(row) for row in rows]
    if report.name == "payments":
        period_length = place.option("by") or "week"
        rows = [_with_link_to_working(row, period_length, subjects) for row in rows]
    table = paged_table("", rows, place)
    if report.name == "attention" and links_of:
        table.rows = [_with_links_to_forms(row, links_of(row)) for row in table.rows]
    blocks.append(table)
    if display.captions.legend:
        blocks.append(Remark(display.captions.legend))
    blocks.extend(working_tables(report))
    return blocks


def options_form(place: Place, flags: Sequence[str]) -> Question:
    """Return a form with an input for each flag, such as --from, filled in from the place."""
    inputs = []
    for flag in flags:
        name = flag.removeprefix("--")
        blank_input = _INPUT_BY_OPTION.get(name) or Input(name, name.capitalize())
        inputs.append(blank_input._replace(value=place.option(name) or ""))
    # The form is submitted to the same page, without its present options.
    return Question(place._replace(query=()), inputs, button="Show")


def _without_date_range(row: Row) -> Row:
    """Return an invoice's row without "from" and "to", since its month or week names the period.

    The contract, month and week columns, where the row has them, are moved to the front.
    """
    leading = {column: row[column] for column in ("contract", "month", "week") if column in row}
    rest = {column: value for column, value in row.items() if column not in ("from", "to")}
    return leading | rest


def _with_links_to_forms(item: Row, links: Sequence[Linked]) -> Row:
    """Return an item of attention with its links, in place of the duty that its sentence names."""
    row = {column: value for column, value in item.items() if column != "duty"}
    return {**row, "deal_with_it": list(links)}


def _with_link_to_working(row: Row, period_length: str, subjects: Subjects) -> Row:
    """Return a row of payments with its first day linked to the working of its period.

    `period_length` is "day", "week" or "month". The general table renderer can't add this link,
    because from a row's dates alone it can't tell a partial month from a week.
    """
    working_page = subjects.earnings(period_length, row["from"], row)
    if working_page is None:  # nothing was earned, so there is no working
        return row
    return {**row, "from": Linked(str(row["from"]), working_page)}


def paged_table(
    title: str, rows: Sequence[Row], place: Place, *, own_download: bool = False
) -> Listing:
    """Return the page of rows that a place asks for, with links to the table's other pages.

    The table's download links normally export the report at `place`. Pass `own_download` to
    export just `rows` instead.
    """
    last_page = max(1, ceil(len(rows) / ROWS_ON_A_PAGE))
    page = _page_number(place, last_page)
    source = None if own_download else place.with_options(page=None)
    skipped = (page - 1) * ROWS_ON_A_PAGE
    shown_rows = rows[skipped : skipped + ROWS_ON_A_PAGE]
    if last_page == 1:
        return Listing(title, shown_rows, source=source)
    note = (
        f"Rows {skipped + 1:,} to {skipped + len(shown_rows):,} of {len(rows):,}. "
        "A download has them all."
    )
    links = list(_links_to_other_pages(place, page, last_page))
    return Listing(title, shown_rows, note, source=source, turns=links, all_rows=rows)


def _page_number(place: Place, last_page: int) -> int:
    """Return the page that a place asks for, from 1, or raise `NotFound` if there is none."""
    text = place.option("page") or "1"
    is_number = text.isdecimal() and len(text) <= _MOST_DIGITS_IN_A_PAGE_NUMBER
    if not (is_number and 1 <= int(text) <= last_page):
        raise NotFound(Fault(f"This table has no page {text}.", f"Its last is page {last_page}."))
    return int(text)


def _links_to_other_pages(place: Place, page: int, last_page: int) -> Iterator[Linked]:
    """Yield the links that turn a table's pages. Page 1 has no number in its address."""
    targets = {"First": 1, "Previous": page - 1, "Next": page + 1, "Last": last_page}
    for text, target in targets.items():
        if target != page and 1 <= target <= last_page:
            yield Linked(text, place.with_options(page=target if target > 1 else None))


def _pictures(pages: ContractPages, report: Content) -> Iterator[PageBlock]:
    """Yield the picture that goes with a contract's or a facility's report, if it has one.

    A facility is a plant whose capacity is tested. A `replay` holds the figures that were
    calculated from the events of the contract or facility.
    """
    replay = pages.viewpoint.replay
    if isinstance(replay, Replay):  # a contract's figures; a facility's are of another class
        match report.name:
            case "availability":
                yield availability.draw_calendar(replay)
            case "termination":
                yield availability.draw_share_lost(replay)
            case "delivery":
                deliveries = list(replay.deliveries.values())
                yield activations.draw_against_baseline(replay, deliveries, pages.activation_charts)
            case "invoices":
                yield money.draw_payments(replay)
            case "security":
                yield money.draw_security(replay)
            case "conditions":
                yield timeline.draw_timeline(replay)
    elif report.name == "credits":
        yield facility.draw_credits(replay)
    elif report.name == "required-levels":
        yield facility.draw_daily_best(replay, report.rows)
