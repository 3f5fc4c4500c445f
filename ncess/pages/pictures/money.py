"""Payments by month, and where the Security went."""

from math import ceil

from ncess.pages.pictures.drawing import TICKS_ACROSS, Chart, Key, Picture, boxes, short_dollars
from ncess.render.blocks import Place
from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.codes import Topic
from projections.contract.payments.earnings import KINDS, grouped
from projections.contract.replay import Replay

MOVEMENT_HEIGHT = 44
MOVEMENTS_DRAWN = 12  # the latest
MONTHS_ACROSS = 6  # at least, so that a lone month isn't a slab

_INVOICED = Key("diamond", "invoiced", "Invoiced")
_KINDS: dict[str, str] = {kind: kind.replace("_", "-").capitalize() for kind in KINDS}
_BALANCES = {
    "held": "Not forfeited",
    "returned": "Returned to the provider",
    "outstanding": "Forfeited, still to recover",
    "recovered": "Recovered",
}


def payments(replay: Replay) -> Picture:
    title = "Payments by month"
    if not (months := grouped(replay.contract, replay.payments, "month")):
        return Picture(title, "Nothing has been earned.")
    invoiced = {str(b.period): b.invoiced for b in replay.invoices if b.period.by == "month"}
    amounts = [*(each.total for each in months.values()), *filter(None, invoiced.values())]
    chart = Chart(title, (-0.5, max(len(months), MONTHS_ACROSS) - 0.5), 200)
    chart.value_axis("Dollars, without GST", [0, *map(float, amounts)], short_dollars)
    for place, (first, payment) in enumerate(months.items()):
        below, month = 0.0, Place("explain", f"{first:%Y-%m}")
        for kind, name in _KINDS.items():
            if amount := getattr(payment, kind):
                text = f"{first:%b %Y}: {name} {dollars(amount)}, of {dollars(payment.total)}"
                top = below + float(amount)
                chart.box(
                    place - 0.36, place + 0.36, chart.y(top), chart.y(below), kind, text, month
                )
                below = top
        if (figure := invoiced.get(f"{first:%Y-%m}")) is not None:
            text = f"{first:%b %Y}: {dollars(figure)} invoiced, {dollars(payment.total)} earned"
            chart.mark(place, chart.y(float(figure)), _INVOICED, text, month)
    ticks = [(place, f"{first:%b %y}") for place, first in enumerate(months)]
    chart.axis("Trading Month", ticks[:: ceil(len(ticks) / (TICKS_ACROSS + 2))])
    note = f"What each month earned [{replay.contract.form.clauses[Topic.PAYMENT]}]."
    if any(figure is not None for figure in invoiced.values()):
        note += " Where an invoice agrees, its mark sits on top of the bar."
    return Picture(title, note, [chart], [*boxes(_KINDS), _INVOICED])


def security(replay: Replay) -> Picture:
    title, held = "Where the Security went", replay.security
    if not held.amount:
        return Picture(title, "This contract has no Security.")
    whole, rows = float(held.amount), held.ledger[-MOVEMENTS_DRAWN:]
    returned = min((row.at for row in held.ledger if row.movement == "returned"), default=None)
    chart = Chart(title, (0, whole), len(rows) * MOVEMENT_HEIGHT + 2, top=4)
    for number, row in enumerate(rows):
        top, left = chart.top + number * MOVEMENT_HEIGHT + 16, 0.0
        chart.row_label(top + 9, str(row.at.date()))
        amount = "" if row.amount is None else f" {dollars(row.amount)}"
        chart.text(0, top - 4, f"{row.movement.capitalize()}{amount}", "strong")
        # More may have been recovered than is forfeited: then that much less is left.
        remaining = row.unforfeited + min(row.outstanding, NO_MONEY)
        whereabouts = "returned" if returned and row.at >= returned else "held"
        balances = {
            whereabouts: remaining,
            "outstanding": row.outstanding,
            "recovered": row.recovered,
        }
        for look, balance in balances.items():
            if balance > 0:
                text = f"{_BALANCES[look]}: {dollars(balance)} ({', '.join(row.events)})"
                chart.box(
                    left,
                    left + float(balance),
                    top,
                    top + 18,
                    look,
                    text,
                    Place("events", row.events[-1]),
                )
                left += float(balance)
    shares = (whole * quarter / 4 for quarter in range(5))
    chart.axis("Dollars", [(share, short_dollars(float(f"{share:.3g}"))) for share in shares])
    note = f"The {dollars(held.amount)} after each movement."
    if len(rows) < len(held.ledger):
        note += f" The latest {len(rows)} of {len(held.ledger)} are drawn."
    return Picture(title, note, [chart], boxes(_BALANCES))
