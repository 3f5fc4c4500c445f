"""This module builds the spreadsheets in which an auditor can recalculate a contract's payments.

A provider earns for each interval in which it keeps its contracted MW (the MSQ) available, and the
ledger records each interval's state. It also earns charges, such as for the energy that it delivers
when activated. These are summed and rounded for each Trading Day (the market's day), and the days
are summed into months, with GST. In a formula, `[name]` is a column of the same row, and `ncess_`
columns hold ncess's own figures, against which the formulas are checked.

A "live" sheet is one with formulas. A `Grid` is one sheet, and `grid.whole(name)` is the address of
all of a column's rows so far. `LivePrices` and `LiveBaselines` give the addresses of cells on other
sheets. A `Replay` holds all that ncess has worked out from the contract's events.
"""

from collections.abc import Sequence
from datetime import date, datetime

from ncess.pack.live.baselines import LiveBaselines
from ncess.pack.live.grid import Grid, in_cents
from ncess.pack.live.prices import LivePrices
from ncess.render.content import Dollars
from ncess.render.xlsx_writer import Formula
from ncess.reports.exact_values import present
from ncess.reports.money import finality
from ncess_domain.calendar import DAY
from ncess_domain.codes import Rule
from ncess_domain.exact import GST, format_quantity
from projections.contract.payments.earnings import (
    CHARGE_KINDS,
    Charge,
    Payment,
    paid_interval_flags,
    payments_by_period,
    total,
)
from projections.contract.replay import Replay


class LivePayments:
    """This class fills the sheets of availability, charges, days and months, as `grids`."""

    def __init__(self, replay: Replay, baselines: LiveBaselines) -> None:
        self._replay, self._baselines = replay, baselines
        # The first two kinds of payment are availability and activation. The other two are for
        # getting ready before an activation (pre-activation) and for early termination. Only
        # contracts that have pre-activation pay those.
        self._kinds = (
            CHARGE_KINDS if replay.contract.form.has(Rule.PRE_ACTIVATION) else CHARGE_KINDS[:2]
        )
        self._prices = LivePrices(replay.contract)
        self._has_remainder = any(charge.is_remainder for charge in replay.charges)
        self._start_sheets()
        self.grids = [self._days, self._months, self._ledger, self._charges, self._prices.grid]

        # A formula sums only the rows that exist when it is written, so the order matters.
        self._add_ledger()
        for charge in sorted(replay.charges, key=lambda charge: charge.day):
            if charge.is_remainder:
                self._add_remainder(charge)
            elif charge.kind != "availability":  # the ledger's sheet has the availability
                self._add_charge(charge)
        for payment in replay.payments:
            self._add_day(payment)
        self._add_months(replay.payments)

    def _start_sheets(self) -> None:
        """Make the four empty sheets, each with its name, columns and description."""
        kinds = " ".join(self._kinds)
        ncess_columns = " ".join(f"ncess_{kind}" for kind in self._kinds)
        # Every payment has the same columns about finality, so take their names from a zero one.
        empty_payment = total([])
        finality_columns = " ".join(self._finality_cells(empty_payment))
        self._days = Grid(
            "Live payments",
            f"day {kinds} total {ncess_columns} check {finality_columns}",
            "A row for each Trading Day: its charges, each kind rounded to cents. Where final is "
            "FALSE, an activation can't be measured yet, and ncess says how far it may move.",
        )
        self._months = Grid(
            "Live months",
            f"month from to {kinds} total gst ncess_total ncess_gst check {finality_columns}",
            "The days summed into months, and in all.",
        )
        self._ledger = Grid(
            "Live availability",
            "day from until intervals state causes paid msq_mw price amount events",
            "The ledger, with a day's intervals on one row while they are alike. Their states are "
            "taken from ncess. reports/availability.csv has a row for each interval.",
        )
        self._charges = Grid(
            "Live charges",
            "day kind start delivered_mw minutes_paid quantity price amount events",
            "Every other charge that is paid: MWh delivered, MW pre-activated, a share of the "
            "termination charge, or what rounding left of a lump sum. ncess says which are paid.",
        )

    def _add_ledger(self) -> None:
        """Add a row for each run of a day's intervals that are in the same state."""
        contract, ledger = self._replay.contract, self._replay.ledger
        intervals = ledger.intervals
        msq = contract.service_quantity  # over time: the MSQ, or a MW that the provider declared
        paid = paid_interval_flags(ledger, self._replay.term)  # for each interval, whether it earns
        # Intervals = the row's length in days × 1,440 minutes ÷ the minutes in an interval.
        minutes = contract.form.ledger_minutes
        count = Formula(f"ROUND(([until]-[from])*1440/{minutes},0)", style="plain")
        # A row has one MSQ and one price, so a day is cut wherever either changes.
        cuts = [*msq.changes_at, *contract.prices.quotes.changes_at]
        # A position is an interval's index in the ledger. `pieces` gives a range of them for each
        # part of a day, and `runs` splits that range into stretches with one state and its causes.
        for day, positions in intervals.pieces(cuts):
            for run in ledger.runs(positions):
                start, end = intervals.span(run.positions)
                self._ledger.add(
                    **{"day": day, "from": start, "until": end},
                    intervals=count,
                    state=run.state,
                    causes=[str(cause) for cause in run.causes],
                    paid=bool(paid[run.positions[0]]),  # the same throughout a run
                    msq_mw=msq.at(start),
                    price=Formula(self._prices.availability(start)),
                    # Amount = intervals × MSQ × price, or nothing if they aren't paid.
                    amount=Formula("IF([paid],[intervals]*[msq_mw]*[price],0)"),
                    events=list(run.events),
                )

    def _add_charge(self, charge: Charge) -> None:
        """Add a row for a charge other than availability. Its amount is quantity × price."""
        cells: dict[str, object] = {"quantity": charge.quantity, "events": list(charge.events)}
        terms = self._replay.contract.terms
        if charge.span:  # only a charge for delivered energy covers a span of time
            cells = self._delivery_cells(charge, start=charge.span[0])
        elif charge.kind == "termination" and not terms.termination_schedule:
            # With no agreed schedule of amounts, the charge for terminating is pro rata:
            # its share = the contract's days after this one ÷ all the contract's days. `until` is
            # the day after the last. If it is terminated before `first`, every day is left.
            first, until = terms.period
            days_left = f"({_date_formula(until)}-MAX({_date_formula(first)},[day]+1))"
            cells["quantity"] = Formula(f"{days_left}/{(until - first) // DAY}")
        # The unit that the price is quoted in. A termination's price is the whole charge.
        per = {"activation": "MWh", "pre_activation": "MW"}.get(charge.kind, "whole charge")
        self._charges.add(
            day=charge.day,
            kind=charge.kind,
            price=Formula(self._prices.as_agreed(charge.kind, charge.price, per)),
            amount=Formula("[quantity]*[price]"),
            **cells,
        )

    def _delivery_cells(self, charge: Charge, start: datetime) -> dict[str, object]:
        """Return the cells of one activated interval: MWh = MW delivered × minutes paid ÷ 60."""
        name = charge.events[0]  # the activation's notice
        delivery = self._replay.deliveries[name]
        activation = delivery.activation
        interval = delivery.intervals[(start - activation.start) // activation.step]
        assert interval.delivered_mw  # or there would be no charge
        return {
            "start": start,
            "delivered_mw": Formula(self._baselines.delivered_mw(name, start)),
            # Worked back from the MWh charged, since only part of an interval may be paid for.
            "minutes_paid": int(charge.quantity / interval.delivered_mw * 60),
            "quantity": Formula("[delivered_mw]*[minutes_paid]/60"),
            "events": [name],
        }

    def _add_remainder(self, charge: Charge) -> None:
        """Add the cents of a lump sum that are left when it is paid in rounded daily amounts.

        For example, $100 over three days is $33.33 a day, with a remainder of $0.01.
        """
        contract = self._replay.contract
        start = contract.market.start_of_trading_day(charge.day)
        days = len(contract.prices.service_days)
        decimal_places = 20  # more than a spreadsheet keeps, so nothing is lost
        mw = format_quantity(contract.service_quantity.at(start), decimal_places)
        # Remainder = (a day's amount × days, rounded) − (a day's amount, rounded) × days.
        # A lump sum's ledger has one interval a day, so its price is for one MW for a whole day.
        a_day = f"{mw}*{self._prices.availability(start)}"
        lump_sum = in_cents(f"{a_day}*{days}").text
        rounded_day = in_cents(a_day).text
        remainder = Formula(f"{lump_sum}-{rounded_day}*{days}")
        self._charges.add(
            day=charge.day, kind=charge.kind, amount=remainder, events=list(charge.events)
        )

    def _add_day(self, payment: Payment) -> None:
        """Add a day's row. Each kind of payment is the sum of its amounts, rounded to cents."""
        cells: dict[str, object] = {}
        for kind in self._kinds:
            sums = []
            if kind == "availability" and self._ledger.rows:
                sums.append(_sum_for_the_day(self._ledger))
            # The only availability on the sheet of charges is a lump sum's remainder.
            if self._charges.rows and (kind != "availability" or self._has_remainder):
                sums.append(_sum_for_the_day(self._charges, kind))
            cells[kind] = in_cents("+".join(sums)) if sums else Dollars(0)
            cells[f"ncess_{kind}"] = Dollars(getattr(payment, kind))
        self._days.add(
            day=payment.first, total=self._total_formula, **cells, **self._finality_cells(payment)
        )

    def _add_months(self, payments: Sequence[Payment]) -> None:
        """Add a row for each month, and a last row for the whole contract."""
        if not payments:
            return
        months = payments_by_period(self._replay.contract, payments, "month")
        periods = {f"{first:%Y-%m}": payment for first, payment in months.items()}
        periods["In all"] = total(payments)
        # Each kind = the sum of that kind over the days between the row's `from` and `to`.
        days = self._days.whole("day")
        within = f'{days},">="&[from],{days},"<="&[to]'
        sums = {
            kind: in_cents(f"SUMIFS({self._days.whole(kind)},{within})") for kind in self._kinds
        }
        for name, payment in periods.items():
            self._months.add(
                **{"month": name, "from": payment.first, "to": payment.last},
                total=self._total_formula,
                gst=in_cents(f"[total]*{format_quantity(GST)}"),
                ncess_total=Dollars(payment.total),
                ncess_gst=Dollars(payment.gst),
                **sums,
                **self._finality_cells(payment),
            )

    def _finality_cells(self, payment: Payment) -> dict[str, object]:
        """Return the cells that say whether a payment is final, and how far it may yet move."""
        figures = finality(self._replay.contract, payment)
        # `present` converts a value as a report would. It needs a time zone only for times.
        return {name: present(value, zone=None) for name, value in figures.items()}

    @property
    def _total_formula(self) -> Formula:
        """Return the formula that adds up a row's kinds of payment, which are side by side."""
        return Formula(f"SUM([{self._kinds[0]}]:[{self._kinds[-1]}])", style="money")


def _sum_for_the_day(grid: Grid, kind: str | None = None) -> str:
    """Return a formula that sums a sheet's amounts for this row's day, of one kind if given."""
    criteria = f"{grid.whole('day')},[day]"
    if kind:
        criteria += f',{grid.whole("kind")},"{kind}"'
    return f"SUMIFS({grid.whole('amount')},{criteria})"


def _date_formula(day: date) -> str:
    return f"DATE({day.year},{day.month},{day.day})"
