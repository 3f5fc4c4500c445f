"""A page for each report in the catalogue. A new report needs nothing here."""

from collections.abc import Iterator, Sequence

from ncess.intake.numbers import parse_int
from ncess.intake.spelling import Unreadable
from ncess.pages.frame import report_title
from ncess.pages.pictures import activations, availability, facility, life, money
from ncess.pages.site import ContractPages
from ncess.queries.catalogue import reports_for
from ncess.queries.options import read_scope
from ncess.render.blocks import Facts, Input, Linked, Listing, Page, PageBlock, Place, Question
from ncess.render.content import Content, Row
from ncess.render.links import Subjects
from ncess.render.page import notices, report_blocks, workings
from ncess.render.portfolio import FORM_TITLES
from ncess.reports.scope import Scope
from ncess_domain.faults import Fault, NotFound, Refusal
from projections.contract.replay import Replay

ROWS_ON_A_PAGE = 500
_INPUTS = {
    "from": Input("from", "From", type="date"),
    "to": Input("to", "To", type="date"),
    "by": Input("by", "By", choices={"": "", "day": "Day", "week": "Week", "month": "Month"}),
    "day": Input("day", "Day", type="date"),
    "point": Input("point", "NMI"),
    "form": Input("form", "Form", choices={"": "", **FORM_TITLES}),
}


def scope_of(place: Place) -> Scope:
    def number(name: str) -> int | None:
        try:
            return None if (text := place.option(name)) is None else parse_int(text)
        except Unreadable as error:
            raise Refusal(error.fault(field=name.capitalize())) from None

    scope = read_scope(*map(place.option, ("from", "to", "by", "day")))
    return scope._replace(size=number("size"), seed=number("seed"), point=place.option("point"))


def report_page(site: ContractPages, place: Place) -> Page:
    report = site.report(place.name, scope_of(place))
    kind = reports_for(site.seen.aggregate)[place.name]
    whole = place.asking(page=None) == Place("reports", place.name) or place.name == "payments"
    pictures = [*_pictures(site, report)] if whole and not place.option("page") else []
    blocks = tabulated(report, place, kind.options, site, pictures)
    return Page(report_title(place.name), blocks, kind.meaning, report)


def tabulated(
    report: Content,
    place: Place,
    options: Sequence[str],
    subjects: Subjects,
    pictures: Sequence[PageBlock] = (),
) -> list[PageBlock]:
    """A report's summary, a form for its options, and one page of its rows."""
    display = report._display
    if display.sentences:
        return [*report_blocks(report)]
    blocks: list[PageBlock] = [*notices(report), Facts(report.summary), *pictures]
    if options:
        blocks.append(options_form(place, options))
    rows = display.rows(report.rows) if display.reshape else report.rows
    if report.name == "invoices":  # a month or a week names its days
        rows = [_by_period(row) for row in rows]
    if report.name == "payments":  # a short month's days don't tell it from a week
        rows = [_leading_on(row, place.option("by") or "week", subjects) for row in rows]
    return [*blocks, paged("", rows, place), *workings(report)]


def options_form(place: Place, options: Sequence[str]) -> Question:
    names = (option.removeprefix("--") for option in options)
    inputs = (_INPUTS.get(name) or Input(name, name.capitalize()) for name in names)
    filled = [each._replace(value=place.option(each.name) or "") for each in inputs]
    return Question(place._replace(query=()), filled, "Show")


def _leading_on(row: Row, by: str, subjects: Subjects) -> Row:
    working = subjects.earnings(by, row["from"], row)
    return {**row, "from": Linked(str(row["from"]), working)} if working else row


def _by_period(row: Row) -> Row:
    first = {key: row[key] for key in ("contract", "month", "week") if key in row}
    return first | {key: value for key, value in row.items() if key not in ("from", "to")}


def paged(title: str, rows: Sequence[Row], place: Place, own_download: bool = False) -> Listing:
    """The rows on the page that `place` asks for. By default they download as its report."""
    asked, last = place.option("page") or "1", max(1, -(-len(rows) // ROWS_ON_A_PAGE))
    if not (asked.isdecimal() and len(asked) < 10 and 1 <= int(asked) <= last):
        raise NotFound(Fault(f"This table has no page {asked}.", f"Its last is page {last}."))
    number, source = int(asked), None if own_download else place.asking(page=None)
    first = (number - 1) * ROWS_ON_A_PAGE
    shown = rows[first : first + ROWS_ON_A_PAGE]
    if last == 1:
        return Listing(title, shown, source=source)
    targets = {"First": 1, "Previous": number - 1, "Next": number + 1, "Last": last}
    turns = [
        Linked(text, place.asking(page=page if page > 1 else None))
        for text, page in targets.items()
        if page != number and 1 <= page <= last
    ]
    note = (
        f"Rows {first + 1:,} to {first + len(shown):,} of {len(rows):,}. A download has them all."
    )
    return Listing(title, shown, note, source, turns, rows)


def _pictures(site: ContractPages, report: Content) -> Iterator[PageBlock]:
    replay = site.seen.replay
    match replay, report.name:
        case Replay(), "availability":
            yield availability.by_day(replay)
        case Replay(), "termination":
            yield availability.rolling(replay)
        case Replay(), "delivery":
            yield activations.against_baseline(replay, [*replay.deliveries.values()], site.charts)
        case Replay(), "invoices":
            yield money.payments(replay)
        case Replay(), "security":
            yield money.security(replay)
        case Replay(), "conditions":
            yield life.of_contract(replay)
        case Replay(), _:
            return
        case _, "credits":
            yield facility.credits(replay)
        case _, "required-levels":
            yield facility.each_day(replay, report.rows)
