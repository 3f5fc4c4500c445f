"""Each charge, day and month, as formulas over the prices, the ledger and what was delivered."""

from collections.abc import Sequence
from datetime import date

from ncess.pack.live.baselines import LiveBaselines
from ncess.pack.live.grid import Grid, in_cents
from ncess.pack.live.prices import LivePrices
from ncess.render.content import Dollars
from ncess.render.xlsx_writer import Formula
from ncess.reports.money import finality
from ncess.reports.sheet import present
from ncess_domain.calendar import DAY
from ncess_domain.exact import plain
from ncess_domain.forms.codes import Rule
from projections.contract.payments.earnings import (
    GST,
    KINDS,
    Charge,
    Payment,
    earning,
    grouped,
    total,
)
from projections.contract.replay import Replay


class LivePayments:
    def __init__(self, replay: Replay, baselines: LiveBaselines) -> None:
        self._replay, self._baselines = replay, baselines
        self._kinds = KINDS if replay.contract.form.has(Rule.PRE_ACTIVATION) else KINDS[:2]
        self._prices = LivePrices(replay.contract)
        kinds, ours = " ".join(self._kinds), " ".join(f"ncess_{kind}" for kind in self._kinds)
        doubts = " ".join(self._finality(total([])))
        self._days = Grid(
            "Live payments",
            f"day {kinds} total {ours} check {doubts}",
            "A row for each Trading Day: its charges, each kind rounded to cents. Where final is "
            "FALSE, an activation can't be measured yet, and ncess says how far it may move.",
        )
        self._months = Grid(
            "Live months",
            f"month from to {kinds} total gst ncess_total ncess_gst check {doubts}",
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
        self.grids = [self._days, self._months, self._ledger, self._charges, self._prices.grid]
        self._has_remainder = any(charge.is_remainder for charge in replay.charges)
        self._add_ledger()
        for charge in sorted(replay.charges, key=lambda each: each.day):
            if charge.is_remainder:
                self._add_remainder(charge)
            elif charge.kind != "availability":
                self._add_charge(charge)
        for payment in replay.payments:
            self._add_day(payment)
        self._add_months(replay.payments)

    def _add_ledger(self) -> None:
        contract, ledger = self._replay.contract, self._replay.ledger
        intervals, quantity = ledger.intervals, contract.service_quantity
        paid = earning(ledger, self._replay.term)
        count = Formula(f"ROUND(([until]-[from])*1440/{contract.form.ledger_minutes},0)", "plain")
        cuts = [*quantity.changes_at, *contract.prices.quotes.changes_at]
        for day, positions in intervals.pieces(cuts):
            for run in ledger.runs(positions):
                start, end = intervals.span(run.positions)
                self._ledger.add(
                    **{"day": day, "from": start, "until": end},
                    intervals=count,
                    state=run.state,
                    causes=[*map(str, run.causes)],
                    paid=bool(paid[run.positions[0]]),
                    msq_mw=quantity.at(start),
                    price=Formula(self._prices.availability(start)),
                    amount=Formula("IF([paid],[intervals]*[msq_mw]*[price],0)"),
                    events=[*run.events],
                )

    def _add_charge(self, charge: Charge) -> None:
        cells: dict[str, object] = {"quantity": charge.quantity, "events": [*charge.events]}
        if charge.span:
            name, start = charge.events[0], charge.span[0]
            delivery = self._replay.deliveries[name]
            activation = delivery.activation
            each = delivery.intervals[(start - activation.start) // activation.step]
            assert each.delivered_mw
            cells = {
                "start": start,
                "delivered_mw": Formula(self._baselines.delivered_mw(name, start)),
                "minutes_paid": int(charge.quantity / each.delivered_mw * 60),
                "quantity": Formula("[delivered_mw]*[minutes_paid]/60"),
                "events": [name],
            }
        elif charge.kind == "termination" and not self._replay.contract.terms.termination_schedule:
            first, until = self._replay.contract.terms.period
            left = f"({_day(until)}-MAX({_day(first)},[day]+1))"
            cells["quantity"] = Formula(f"{left}/{(until - first) // DAY}")
        per = {"activation": "MWh", "pre_activation": "MW"}.get(charge.kind, "whole charge")
        self._charges.add(
            day=charge.day,
            kind=charge.kind,
            price=Formula(self._prices.other(charge.kind, charge.price, per)),
            amount=Formula("[quantity]*[price]"),
            **cells,
        )

    def _add_remainder(self, charge: Charge) -> None:
        contract = self._replay.contract
        start, days = contract.market.opening(charge.day), len(contract.prices.service_days)
        mw = plain(contract.service_quantity.at(start), 20)
        a_day = f"{mw}*{self._prices.availability(start)}"
        whole, rounded = (in_cents(amount).text for amount in (f"{a_day}*{days}", a_day))
        left_over = Formula(f"{whole}-{rounded}*{days}")
        self._charges.add(
            day=charge.day, kind=charge.kind, amount=left_over, events=[*charge.events]
        )

    def _add_day(self, payment: Payment) -> None:
        cells: dict[str, object] = {}
        for kind in self._kinds:
            sums = []
            if kind == "availability" and self._ledger.rows:
                sums.append(_of_the_day(self._ledger))
            if self._charges.rows and (kind != "availability" or self._has_remainder):
                sums.append(_of_the_day(self._charges, f',{self._charges.whole("kind")},"{kind}"'))
            cells[kind] = in_cents("+".join(sums)) if sums else Dollars(0)
            cells[f"ncess_{kind}"] = Dollars(getattr(payment, kind))
        self._days.add(day=payment.first, total=self._total, **cells, **self._finality(payment))

    def _add_months(self, payments: Sequence[Payment]) -> None:
        months = grouped(self._replay.contract, payments, "month")
        periods = {f"{first:%Y-%m}": payment for first, payment in months.items()}
        days = self._days.whole("day")
        within = f'{days},">="&[from],{days},"<="&[to]'
        sums = {
            kind: in_cents(f"SUMIFS({self._days.whole(kind)},{within})") for kind in self._kinds
        }
        for name, payment in (periods | {"In all": total(payments)} if payments else {}).items():
            self._months.add(
                **{"month": name, "from": payment.first, "to": payment.last},
                total=self._total,
                gst=in_cents(f"[total]*{plain(GST)}"),
                ncess_total=Dollars(payment.total),
                ncess_gst=Dollars(payment.gst),
                **sums,
                **self._finality(payment),
            )

    def _finality(self, payment: Payment) -> dict[str, object]:
        figures = finality(self._replay.contract, payment)
        return {name: present(value, None) for name, value in figures.items()}

    @property
    def _total(self) -> Formula:
        return Formula(f"SUM([{self._kinds[0]}]:[{self._kinds[-1]}])", "money")


def _of_the_day(grid: Grid, further_test: str = "") -> str:
    return f"SUMIFS({grid.whole('amount')},{grid.whole('day')},[day]{further_test})"


def _day(day: date) -> str:
    return f"DATE({day.year},{day.month},{day.day})"
