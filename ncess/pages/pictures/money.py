"""Draws a contract's two pictures of money: its payments by month, and where its Security went.

The Security is a sum that the provider lodges with AEMO, the market operator, and forfeits if it
defaults. A movement is a change in it, such as a lodgement, a forfeiture or a recovery. A replay
holds everything worked out from the contract's events, and a "look" is a shape's CSS class.

A `Chart` takes horizontal positions in the data's own units, and vertical positions in pixels,
which `y_pixels` gives for a value. A `Place` is the page that a shape links to.
"""

from datetime import date
from decimal import Decimal
from math import ceil

from ncess.pages.pictures.drawing import (
    TOP_MARGIN_WITHOUT_TITLE,
    Chart,
    LegendKey,
    Picture,
    box_keys,
)
from ncess.pages.pictures.ticks import Tick
from ncess.render.blocks import Place
from ncess_domain.codes import Topic
from ncess_domain.exact import NO_MONEY, format_dollars
from projections.contract.payments.earnings import CHARGE_KINDS, Payment, payments_by_period
from projections.contract.replay import Replay
from projections.contract.security.position import Movement

# In the chart of payments, each month has a column one unit wide, centred on 0, 1, 2 and so on.
_HALF_COLUMN = 0.5
_HALF_BAR = 0.36  # which leaves a gap between bars
_FEWEST_COLUMNS = 6  # so that a lone month's bar doesn't fill the chart
_MOST_MONTH_LABELS = 14
_PAYMENTS_HEIGHT = 200  # pixels

# In the chart of the Security, each movement has a row: a caption above a bar. These are pixels.
_ROW_HEIGHT = 44
_CAPTION_HEIGHT = 16
_CAPTION_GAP = 4
_BAR_HEIGHT = 18
_GAP_ABOVE_AXIS = 2
_MOST_MOVEMENTS_DRAWN = 12

_INVOICED = LegendKey("diamond", "invoiced", "Invoiced")  # its shape, its look and its label
# The kinds of charge are availability, activation, pre_activation and termination. Each of those
# names is both a field of Payment and a look.
_CHARGE_LABELS: dict[str, str] = {
    charge: charge.replace("_", "-").capitalize() for charge in CHARGE_KINDS
}
_BALANCE_LABELS = {  # the parts into which the Security is divided, by their looks
    "held": "Not forfeited",
    "returned": "Returned to the provider",
    "outstanding": "Forfeited, still to recover",
    "recovered": "Recovered",
}


def draw_payments(replay: Replay) -> Picture:
    """Return a picture with a bar for what each month earned, and a mark for what was invoiced."""
    title = "Payments by month"
    earned_by_month = payments_by_period(replay.contract, replay.payments, "month")
    if not earned_by_month:
        return Picture(title, "Nothing has been earned.")
    invoiced_by_month = {  # keyed as "2026-02"; weekly invoices aren't marked
        str(bill.period): bill.invoiced
        for bill in replay.invoices
        if bill.period.by == "month" and bill.invoiced is not None  # None until it is invoiced
    }
    columns = max(len(earned_by_month), _FEWEST_COLUMNS)
    chart = Chart(title, left=-_HALF_COLUMN, right=columns - _HALF_COLUMN, height=_PAYMENTS_HEIGHT)
    amounts = [earned.total for earned in earned_by_month.values()]
    amounts.extend(invoiced_by_month.values())
    chart.draw_value_axis("Dollars, without GST", [0, *map(float, amounts)], _short_dollars)
    ticks = []
    for column, (month, earned) in enumerate(earned_by_month.items()):
        _draw_month(chart, column, month, earned, invoiced_by_month.get(f"{month:%Y-%m}"))
        ticks.append(Tick(column, f"{month:%b %y}"))
    months_per_label = ceil(len(ticks) / _MOST_MONTH_LABELS)
    chart.draw_x_axis("Trading Month", ticks[::months_per_label])

    payment_clause = replay.contract.form.clauses[Topic.PAYMENT]  # in the standard contract's text
    note = f"What each month earned [{payment_clause}]."
    if invoiced_by_month:
        note += " Where an invoice agrees, its mark sits on top of the bar."
    legend = [*box_keys(_CHARGE_LABELS), _INVOICED]  # a coloured box for each charge, and the mark
    return Picture(title, note, [chart], legend)


def _draw_month(
    chart: Chart, column: int, month: date, earned: Payment, invoiced: Decimal | None
) -> None:
    """Stack a month's charges in one bar, and mark the amount of its invoice if it has one."""
    link = Place("explain", f"{month:%Y-%m}")
    total = format_dollars(earned.total)
    stacked_dollars = 0.0
    for charge, charge_label in _CHARGE_LABELS.items():
        if amount := getattr(earned, charge):
            chart.draw_box(
                column - _HALF_BAR,
                column + _HALF_BAR,
                top=chart.y_pixels(stacked_dollars + float(amount)),
                bottom=chart.y_pixels(stacked_dollars),
                look=charge,
                hover=f"{month:%b %Y}: {charge_label} {format_dollars(amount)}, of {total}",
                link=link,
            )
            stacked_dollars += float(amount)
    if invoiced is not None:
        hover = f"{month:%b %Y}: {format_dollars(invoiced)} invoiced, {total} earned"
        chart.draw_marker(column, chart.y_pixels(float(invoiced)), _INVOICED, hover, link)


def draw_security(replay: Replay) -> Picture:
    """Return a picture of how the Security was divided after each of its latest movements."""
    title = "Where the Security went"
    security = replay.security
    if not security.amount:
        return Picture(title, "This contract has no Security.")
    movements = security.ledger[-_MOST_MOVEMENTS_DRAWN:]  # the ledger is in time order
    return_times = [row.at for row in security.ledger if row.movement == "returned"]
    whole_dollars = float(security.amount)
    chart = Chart(
        title,
        left=0,
        right=whole_dollars,
        height=len(movements) * _ROW_HEIGHT + _GAP_ABOVE_AXIS,
        top_margin=TOP_MARGIN_WITHOUT_TITLE,
    )
    for index, movement in enumerate(movements):
        is_returned = any(returned_at <= movement.at for returned_at in return_times)
        _draw_movement(chart, movement, chart.top + index * _ROW_HEIGHT, is_returned)
    ticks = []
    for share in (0, 0.25, 0.5, 0.75, 1):
        position = whole_dollars * share
        to_three_figures = float(f"{position:.3g}")  # for a short label: 30,864 becomes 30,900
        ticks.append(Tick(position, _short_dollars(to_three_figures)))
    chart.draw_x_axis("Dollars", ticks)

    note = f"The {format_dollars(security.amount)} after each movement."
    if len(movements) < len(security.ledger):
        note += f" The latest {len(movements)} of {len(security.ledger)} are drawn."
    return Picture(title, note, [chart], box_keys(_BALANCE_LABELS))


def _draw_movement(chart: Chart, movement: Movement, row_top: int, is_returned: bool) -> None:
    """Draw a movement's date and caption, and a bar divided into the balances that it left.

    `movement.events` names the events behind the movement, and the bar links to the last of them.
    `is_returned` says whether AEMO had handed the Security back to the provider by then, which
    changes the look of the part that wasn't forfeited.
    """
    bar_top = row_top + _CAPTION_HEIGHT
    chart.draw_row_label(bar_top + _BAR_HEIGHT / 2, str(movement.at.date()))
    caption = movement.movement.capitalize()  # its kind, such as "Drawn" or "Returned"
    if movement.amount is not None:
        caption += f" {format_dollars(movement.amount)}"
    chart.draw_text(0, bar_top - _CAPTION_GAP, caption, look="strong")

    # `outstanding` is what is forfeited but not yet recovered. It is negative if AEMO recovered too
    # much, and the excess then comes out of the unforfeited part, so that the bar keeps its length.
    remaining = movement.unforfeited + min(movement.outstanding, NO_MONEY)
    remaining_look = "returned" if is_returned else "held"
    balance_by_look = {
        remaining_look: remaining,
        "outstanding": movement.outstanding,
        "recovered": movement.recovered,
    }
    left_dollars = 0.0
    for look, balance in balance_by_look.items():
        if balance > 0:
            chart.draw_box(
                left_dollars,
                left_dollars + float(balance),
                top=bar_top,
                bottom=bar_top + _BAR_HEIGHT,
                look=look,
                hover=(
                    f"{_BALANCE_LABELS[look]}: {format_dollars(balance)} "
                    f"({', '.join(movement.events)})"
                ),
                link=Place("events", movement.events[-1]),
            )
            left_dollars += float(balance)


def _short_dollars(amount: float) -> str:
    """Return an amount in a form that fits an axis, such as "$250k" or "$1.5m"."""
    for size, suffix in (1e9, "b"), (1e6, "m"), (1e3, "k"):
        if amount >= size:
            return f"${amount / size:,g}{suffix}"
    return f"${amount:g}"
