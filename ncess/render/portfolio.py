"""This module builds the portfolio page: totals, then a card for each contract, the troubled first.

Its input is the `status` report over all contracts, which has a row for each contract or facility.
AEMO, the market operator, buys a quantity in MW (the MSQ) under each contract, and holds a sum of
money (the Security) against default. A ground is a reason for which AEMO may terminate, and a row
is `eligible` while AEMO has such a reason. An NMI identifies a metered site. A facility is a
generator or a group of loads that is paid for its MW of Capacity Credits, and must show each season
that it can provide them ("verification").

A `Tile` shows one figure: a title, a value and a note. A `Place` is the page that it links to. A
tone is "good", "warn", "bad", or "" for neutral. A row's `attention` lists its reasons for concern.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from operator import itemgetter

from ncess.render.blocks import (
    Card,
    Cards,
    Linked,
    Listing,
    PageBlock,
    Place,
    PlaceKind,
    Remark,
    Tile,
    Tiles,
    Tone,
)
from ncess.render.cells import label, readable
from ncess.render.content import MOST_URGENT, Content, Row
from ncess.render.markup import page_text
from ncess_domain.forms import all_forms

# The title of each form, or standard contract. Where variants share a name, the first title wins.
FORM_TITLES = {form.name: form.title for form in reversed(all_forms())}
_VERIFICATION = {"verified": "Yes", "open": "Not yet", "missed": "Missed"}


def portfolio_blocks(
    report: Content,
    notices: Iterable[Remark],
    among: tuple[tuple[str, str], ...] = (),
    links_of: Callable[[Row], Sequence[Linked]] | None = None,
) -> Iterator[PageBlock]:
    """Yield the page's blocks. Warnings come before the totals, and other notices after.

    A warning is a notice that has a tone. `among` holds any URL query parameters that narrowed the
    report to some contracts. The totals' links carry the same parameters. On a server that records,
    `links_of` gives the forms for an item of attention.
    """
    remarks = list(notices)
    yield from (remark for remark in remarks if remark.tone)
    yield Tiles([*_trouble_tiles(report, among), *_service_and_spend_tiles(report, among)])
    if asides := [remark.text for remark in remarks if not remark.tone]:
        yield Remark(" ".join(asides))
    if unreadable := report.summary.get("unreadable"):  # the contracts whose records are damaged
        text = f"These counts can't speak for {readable(unreadable)}."
        yield Remark(text, "bad", "The store is damaged.")

    # This table has the most urgent items of attention, with each contract's rows together.
    items = report.tables.get(MOST_URGENT, ())
    if links_of:
        items = [{**item, "links": links_of(item)} for item in items]
    by_contract = groupby(items, itemgetter("contract"))
    urgent = {contract: list(rows) for contract, rows in by_contract}
    cards = [_card(report, row, urgent.get(row["contract"], ())) for row in report.rows]
    if not cards and not among:  # with a filter, having no cards doesn't mean an empty store
        yield Remark("The store holds no contract at these times.")
    troubled = [card for card in cards if card.tone == "bad"]
    troubled += [card for card in cards if card.tone == "warn"]
    if troubled:
        yield Cards("Need attention", troubled)
    if shared_points := report.summary["shared_points"]:
        yield Listing("NMIs in two contracts at once", shared_points)
    if calm := [card for card in cards if not card.tone]:
        yield Cards("Need nothing now", calm)


def _trouble_tiles(report: Content, query: tuple[tuple[str, str], ...]) -> Iterator[Tile]:
    """Yield the counts of contracts that need attention, and that AEMO may terminate."""
    troubled = sum(bool(row["attention"]) for row in report.rows)
    note = f"Of {len(report.rows):,} contracts and facilities" if len(report.rows) > 1 else ""
    attention = Place("reports", "attention", query)
    yield Tile("Need attention", f"{troubled:,}", note, "warn" if troubled else "good", attention)
    terminable = sum(bool(row.get("eligible")) for row in report.rows)
    tone: Tone = "bad" if terminable else "good"
    termination = Place("reports", "termination", query)
    yield Tile("May be terminated", f"{terminable:,}", tone=tone, place=termination)


def _service_and_spend_tiles(report: Content, query: tuple[tuple[str, str], ...]) -> Iterator[Tile]:
    """Yield the MW that can be called on, the spend and the energy, if the report has totals."""
    totals = report.summary
    if totals["spend_to_date"] is None:  # there are no totals
        return
    # The MW of different services can't be added together, so each service gets a tile. A
    # service is a market and a direction. A single service's tile uses the overall totals.
    has_several_services = len(totals["mw_by_service"]) > 1
    services = totals["mw_by_service"] if has_several_services else [totals]
    roster = Place("reports", "roster", query)
    for service in services:
        name = "Callable next"  # links to the roster of who can be called on
        note = f"Of {page_text(service['contracted_mw'])} MW contracted"
        if "market" in service:  # the overall totals name no market
            name += f", {service['market']}"
            note += f" for {readable(service['direction'])}"
        yield Tile(name, f"{page_text(service['callable_mw'])} MW", note, place=roster)
    # GST is the sales tax. Spend is provisional while its amount may still change.
    note = "Without GST, and not final" if totals["provisional"] else "Without GST"
    months = Place("reports", "payments", query).with_options(by="month")
    yield Tile("Spend to date", page_text(totals["spend_to_date"]), note, place=months)
    yield Tile("Spend forecast", page_text(totals["spend_forecast"]), "To each contract's end")
    if totals["delivered_mwh"] is not None:
        delivery = Place("reports", "delivery", query)
        yield Tile("Delivered", f"{page_text(totals['delivered_mwh'])} MWh", place=delivery)


def _card(report: Content, row: Row, most_urgent: Sequence[Row]) -> Card:
    """Build one contract's card from its row, and from its most urgent items of attention."""
    tone: Tone = ""
    if row.get("eligible") or row["state"] == "unreadable":
        tone = "bad"
    elif row["attention"]:
        tone = "warn"
    details = [row.get("provider"), row.get("kind"), FORM_TITLES.get(row["form"])]
    return Card(
        name=Linked(row["contract"], Place("overview", contract=row["contract"])),
        about=" · ".join(readable(detail) for detail in details if detail),
        tone=tone,
        attention=[readable(reason) for reason in row["attention"] or ()],
        figures=list(_card_figures(report, row)),
        most_urgent=most_urgent,
        # The number and the hash of the contract's latest event, which identify its record.
        head=f"v{row['version']} {row['head']}" if row.get("head") else "",
    )


def _card_figures(report: Content, row: Row) -> Iterator[Tile]:
    """Yield the figures that apply to one contract, each linked to the page behind it."""

    def page(name: str, kind: PlaceKind = "reports") -> Place:
        return Place(kind, name, contract=row["contract"])

    ending = ""
    if ends_at := row.get("ends_at"):
        verb = "ends" if ends_at > report.as_at else "ended"
        ending = f"{verb} {ends_at.date()}"
    yield Tile("State", readable(row["state"]).capitalize(), ending)
    if row.get("msq_mw") is not None:
        msq_name = label("msq", report._msq_names.get(row["contract"], report._msq_name))
        yield Tile(msq_name, f"{page_text(row['msq_mw'])} MW", place=page("msq"))
    if row.get("credits_mw") is not None:
        yield Tile("Capacity Credits", f"{page_text(row['credits_mw'])} MW", place=page("credits"))
    if verification := row.get("verification"):
        yield Tile("Verified", _VERIFICATION[verification], place=page("verification"))

    # Prefer availability over the recent, rolling window of days to that over the whole term.
    if row.get("window_availability_pct") is not None:
        percent = f"{page_text(row['window_availability_pct'], 'pct')}%"
        explanation = page("availability", "explain")
        yield Tile("Rolling availability", percent, _availability_margin(row), place=explanation)
    elif row.get("availability_pct") is not None:
        percent = f"{page_text(row['availability_pct'], 'pct')}%"
        yield Tile("Available", percent, place=page("availability"))

    for ground in row.get("open_grounds") or ():
        yield Tile("May terminate for", readable(ground), place=page(str(ground), "explain"))
    security_labels = {"security_at_risk": "at risk", "security_outstanding": "to recover"}
    for key, name in security_labels.items():
        if row.get(key):
            yield Tile(f"Security {name}", readable(row[key]), place=page("security"))

    # A deadline is either a duty (something a party must do) or the end of a right. Show the next
    # duty (`next_duty`, due on `next_duty_due`) if there is one. Otherwise show the next deadline
    # (`next_deadline`, due on `next_due`), which must then be the end of a right.
    if due := row.get("next_duty_due") or row["next_due"]:
        name = "Due next" if row.get("next_duty") else "Right ends"
        deadline = row.get("next_duty") or row["next_deadline"]
        yield Tile(name, str(due), readable(deadline), place=page("deadlines"))


def _availability_margin(row: Row) -> str:
    """Say how far the unavailable intervals are over or under the number that is allowed."""
    if row["intervals_over"]:
        return f"{row['intervals_over']:,} intervals over"
    if row["intervals_to_spare"]:
        return f"{row['intervals_to_spare']:,} intervals to spare"
    return ""
