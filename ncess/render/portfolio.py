"""The portfolio as a page: what needs attention first, and a card for each contract."""

from collections.abc import Iterable, Iterator, Sequence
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
from ncess.render.cells import readable
from ncess.render.content import Content, Row
from ncess.render.markup import words
from ncess_domain.forms import all_forms

FORM_TITLES = {form.name: form.title for form in reversed(all_forms())}
_VERIFICATION = {"verified": "Yes", "open": "Not yet", "missed": "Missed"}


def portfolio_blocks(
    report: Content, notices: Iterable[Remark], among: tuple[tuple[str, str], ...] = ()
) -> Iterator[PageBlock]:
    """Warnings come before the totals, and other notices after.

    `among` is the query that narrows it to some contracts, which the totals' links keep.
    """
    said = [*notices]
    late = groupby(report.tables.get("Overdue", ()), itemgetter("contract"))
    overdue = {contract: [*rows] for contract, rows in late}
    cards = [_card(report, row, overdue.get(row["contract"], ())) for row in report.rows]
    shared = report.summary["shared_points"]
    yield from (each for each in said if each.tone)
    yield Tiles([*_totals(report, among)])
    if asides := [each.text for each in said if not each.tone]:
        yield Remark(" ".join(asides))
    if unreadable := report.summary.get("unreadable"):
        text = f"These counts can't speak for {readable(unreadable)}."
        yield Remark(text, "bad", "The store is damaged.")
    if not cards and not among:
        yield Remark("The store holds no contract at these times.")
    if troubled := [card for tone in ("bad", "warn") for card in cards if card.tone == tone]:
        yield Cards("Need attention", troubled)
    if shared:
        yield Listing("NMIs in two contracts at once", shared)
    if calm := [card for card in cards if not card.tone]:
        yield Cards("Need nothing now", calm)


def _totals(report: Content, among: tuple[tuple[str, str], ...]) -> Iterator[Tile]:
    def behind(name: str) -> Place:
        return Place("reports", name, among)

    troubled = sum(bool(row["attention"]) for row in report.rows)
    terminable = sum(bool(row.get("eligible")) for row in report.rows)
    of_all = f"Of {len(report.rows):,} contracts and facilities" if report.rows[1:] else ""
    yield Tile("Need attention", f"{troubled:,}", of_all, "warn" if troubled else "good")
    tone: Tone = "bad" if terminable else "good"
    yield Tile("May be terminated", f"{terminable:,}", "", tone, behind("termination"))
    totals = report.summary
    if totals["spend_to_date"] is None:
        return
    services = totals["mw_by_service"]
    for service in services if len(services) > 1 else [totals]:
        name, note = "Callable next", f"Of {words(service['contracted_mw'])} MW contracted"
        if "market" in service:
            name += f", {service['market']}"
            note += f" for {readable(service['direction'])}"
        yield Tile(name, f"{words(service['callable_mw'])} MW", note, place=behind("roster"))
    note = "Without GST" + ", and not final" * bool(totals["provisional"])
    months = behind("payments").asking(by="month")
    yield Tile("Spend to date", words(totals["spend_to_date"]), note, place=months)
    yield Tile("Spend forecast", words(totals["spend_forecast"]), "To each contract's end")
    if totals["delivered_mwh"] is not None:
        yield Tile("Delivered", f"{words(totals['delivered_mwh'])} MWh", place=behind("delivery"))


def _card(report: Content, row: Row, overdue: Sequence[Row]) -> Card:
    grave = row.get("eligible") or row["state"] == "unreadable"
    tone: Tone = "bad" if grave else "warn" if row["attention"] else ""
    about = row.get("provider"), row.get("kind"), FORM_TITLES.get(row["form"])
    return Card(
        Linked(row["contract"], Place("overview", contract=row["contract"])),
        " · ".join(readable(each) for each in about if each),
        tone,
        [readable(each) for each in row["attention"] or ()],
        [*_figures(report, row)],
        overdue,
        (row["overdue"] or 0) - len(overdue),
        f"v{row['version']} {row['head']}" if row.get("head") else "",
    )


def _figures(report: Content, row: Row) -> Iterator[Tile]:
    def tile(name: str, value: str, note: str, page: str, kind: PlaceKind = "reports") -> Tile:
        return Tile(name, value, note, place=Place(kind, page, contract=row["contract"]))

    ends = row.get("ends_at")
    ending = f"{'ends' if ends > report.as_at else 'ended'} {ends.date()}" if ends else ""
    yield Tile("State", readable(row["state"]).capitalize(), ending)
    if row.get("msq_mw") is not None:
        yield tile("MSQ", f"{words(row['msq_mw'])} MW", "", "msq")
    if row.get("credits_mw") is not None:
        yield tile("Capacity Credits", f"{words(row['credits_mw'])} MW", "", "credits")
    if verification := row.get("verification"):
        yield tile("Verified", _VERIFICATION[verification], "", "verification")
    if (share := row.get("window_availability_pct")) is not None:
        spare, over = row["intervals_to_spare"], row["intervals_over"]
        note = (
            f"{over:,} intervals over" if over else f"{spare:,} intervals to spare" if spare else ""
        )
        yield tile(
            "Rolling availability", f"{words(share, 'pct')}%", note, "availability", "explain"
        )
    elif (share := row.get("availability_pct")) is not None:
        yield tile("Available", f"{words(share, 'pct')}%", "", "availability")
    for ground in row.get("open_grounds") or ():
        yield tile("May terminate for", readable(ground), "", str(ground), "explain")
    for key, name in ("security_at_risk", "at risk"), ("security_outstanding", "to recover"):
        if row.get(key):
            yield tile(f"Security {name}", readable(row[key]), "", "security")
    if due := row.get("next_duty_due") or row["next_due"]:  # a duty, before a right
        what = row.get("next_duty") or row["next_deadline"]
        yield tile(
            "Due next" if row.get("next_duty") else "Right ends",
            str(due),
            readable(what),
            "deadlines",
        )
