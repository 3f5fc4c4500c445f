"""One made-up contract in a store, told events in YAML, with its answers as short text."""

from datetime import date, datetime, timedelta

import pytest
from support import TERMS, events

import ncess

NMI = "8001000001"

CONTRACT = TERMS
SPEC = {**TERMS, "form": "reliability-spec"}
BATTERY = {
    **SPEC,
    "equipment": "registered",
    "msq_mw": "100",
    "activation_price": None,
    "connection_points": ["EXAMPLE_ESR1"],
}
MINIMUM = {**TERMS, "form": "minimum-demand", "service_window": None, "activation_price": "100"}
# 121 days at $10,000 each. 1 December 2025 is a Monday.
RESERVE = {
    "type": "ContractExecuted",
    "at": "2025-11-03",
    "form": "interim-reserve",
    "provider": "Example Smelter Pty Ltd",
    "region": "VIC",
    "first_day": "2025-12-01",
    "last_day": "2026-03-31",
    "msq_mw": "100",
    "availability_charge": "1210000",
    "pre_activation_price": "50",
    "activation_price": "1000",
    "termination_charge": "121000",
    "non_delivery_days_before": "2",
    "non_delivery_days_after": "1",
    "connection_points": [NMI],
}


def shown(value):
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    if isinstance(value, list):
        return ", ".join(map(shown, value)) or "-"
    return "-" if value is None else str(value)


def line(figures, names):
    return " | ".join(shown(figures[name]) for name in names.split())


def dates(first, count):
    return [date.fromisoformat(first) + timedelta(days) for days in range(count)]


def activation(ref, start, intervals=1, mw=5, notice=180, minutes=30, more=""):
    """An Activation Notice, given `notice` minutes ahead."""
    start = datetime.fromisoformat(start)
    at, until = start - timedelta(minutes=notice), start + intervals * timedelta(minutes=minutes)
    fields = f"ref: {ref}, at: {at}, from: {start}, until: {until}, mw: {mw}, {more}"
    return f"- {{type: ActivationNoticeIssued, {fields}}}"


def outage(first, until=None, at=None):
    end = f", until: {until}" if until else ""
    return f"- {{type: UnavailabilityNotified, at: {at or first}, from: {first}{end}, cause: Trip}}"


class Deal:
    def __init__(self, store, folder, name="C-1"):
        self.store, self.folder, self.name = store, folder, name

    def sign(self, base=CONTRACT, **terms):
        given = {name: value for name, value in {**base, **terms}.items() if value is not None}
        self.store.append([given], contract=self.name)
        return self

    def add(self, *texts):
        listed = [event for text in texts for event in events(text)]
        return self.store.append(listed, contract=self.name)

    def refusal(self, *texts):
        """Why some events are refused. None of them is stored."""
        version = self.version
        with pytest.raises(ncess.Refusal) as caught:
            self.add(*texts)
        assert self.version == version
        return str(caught.value)

    @property
    def version(self):
        return self.store.log(self.name).version

    def meter(self, first, until, mw, runs=(), *, point=NMI, minutes=30, at=None, flow=None):
        """A flat Withdrawal in MW, but for `runs`, each keyed by its start. None is a gap."""
        step = timedelta(minutes=minutes)
        start, end = map(datetime.fromisoformat, (first, until))
        values = {start + n * step: mw for n in range((end - start) // step)}
        for opens, run in dict(runs).items():
            values |= {datetime.fromisoformat(str(opens)) + n * step: v for n, v in enumerate(run)}
        rows = (f"{point},{time},{value}\n" for time, value in values.items() if value is not None)
        path = self.folder / "meter.csv"
        path.write_text(f"point,interval_start,{flow or 'withdrawal'}_mw\n{''.join(rows)}")
        layout = ncess.MeterLayout(minutes=minutes)
        return self.store.import_meter(self.name, path, at=at, layout=layout)

    def report(self, name, as_at=None, **options):
        return self.store.report(name, self.name, as_at=as_at, **options)

    def summary(self, name, figures, as_at=None, **options):
        return line(self.report(name, as_at, **options).summary, figures)

    def rows(self, name, columns, as_at=None, where=None, **options):
        rows = self.report(name, as_at, **options).rows
        kept = (row for row in rows if all(shown(row[k]) == v for k, v in (where or {}).items()))
        return [line(row, columns) for row in kept]

    def due(self, what, as_at=None, columns="due state"):
        return self.rows("deadlines", columns, as_at, {"what": what})

    def grounds(self, as_at=None, columns="opened closed", ground=None, **options):
        return self.rows("termination", columns, as_at, ground and {"ground": ground}, **options)

    def flags(self, ref, as_at=None, **options):
        """Every finding about one event, as one text."""
        return "\n".join(self.rows("findings", "clause message", as_at, {"ref": ref}, **options))

    def day(self, day, as_at=None, **options):
        """A day of the ledger, a character an interval: x is unavailable, ? provisional."""
        marks = {"available": ".", "unavailable": "x", "provisional": "?"}
        states = self.rows("availability", "state", as_at, from_=day, to=day, **options)
        return "".join(marks[state] for state in states)

    def earned(self, day, figures="availability activation", **options):
        return self.summary("payments", figures, from_=day, to=day, **options)
