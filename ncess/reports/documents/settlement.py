"""Invoices and statements, a notice of disagreement, and its answer."""

import re
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

from ncess.render.cells import label, readable
from ncess.render.letter import Letter, Schedule
from ncess.reports.documents.drafter import Drafter, cited, long_date
from ncess.reports.sheet import Scope
from ncess.results import Report
from ncess_domain.calendar import start_of, when
from ncess_domain.events import settlement as events
from ncess_domain.events.administration import ProviderStatusChanged
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, dollars, plain
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Topic
from ncess_domain.history.view import Entry, distinct, names_of
from projections.contract.money.invoices import Account, Bill
from projections.contract.money.payments import KINDS, gst_on
from projections.contract.money.provisional import not_final
from projections.contract.replay import Replay

ROWS_LISTED = 40
_SUPPLIES = {
    "availability": ("Availability", "MW-intervals"),
    "activation": ("Activation", "MWh"),
    "pre_activation": ("Pre-activation", "MW"),
    "termination": ("Termination charge", "of the charge"),
}


def bill_of(replay: Replay, entry: Entry[Event]) -> tuple[Bill, Account]:
    """The bill that an invoice, a disagreement or an answer belongs to."""
    for bill in replay.invoices:
        if (account := bill.account) and any(entry.name in names_of(*part) for part in account):
            return bill, account
    problem = f"{entry.name} is dated before the invoice that it names."
    raise Refusal(Fault(problem, "Correct its date, or give a later --as-at."))


def invoice(d: Drafter[events.InvoiceIssued | events.InvoiceRevised]) -> Letter:
    (bill, account), amount = bill_of(d.replay, d.entry), d.event.amount
    opens = d.contract.market.opening(bill.earned.first)
    is_taxed = d.contract.provider_status.at(opens) != "market-participant"
    title = "weekly statement" if bill.period.by == "week" else "statement"
    if is_taxed:
        title = f"{f'{title} and ' * (bill.period.by == 'week')}recipient created tax invoice"
    earlier = [each for each in account.figures if each < d.entry]
    d.open(f"{'revised ' * bool(earlier)}{title}".capitalize(), labels=("Recipient", "Supplier"))
    # The clauses on invoices are for an unregistered provider alone [10.4, 10.5(a)].
    market_rules = None if is_taxed else d.contract.form.events.get(ProviderStatusChanged)
    clause = cited(market_rules) if market_rules else d.clause
    d.say(f"Issued under {clause}, for the Service supplied in {_period(d, bill)}.")
    if earlier:
        answered = [
            each for each in account.disagreements if earlier[-1][:2] < each[:2] < d.entry[:2]
        ]
        dates = " and ".join(long_date(each.at) for each in answered)
        answer = f", and answers the notice of disagreement of {dates}" * bool(answered)
        d.say(f"It replaces {earlier[-1].name}, of {long_date(earlier[-1].at)}{answer}.")
    rows = [*_supplies(d, bill)]
    if gap := amount - bill.earned.total:
        rows.append(("Difference from the calculation above", "", dollars(gap)))
    rows += [
        ("Total, without GST", "", dollars(amount)),
        ("GST", "", dollars(gst_on(amount))),
        ("Total, with GST", "", dollars(_with_gst(amount))),
    ]
    d.table(Schedule(("Supply", "Quantity and price", "Amount"), rows, [2], totals=3))
    if earlier:
        before = earlier[-1].event.amount
        change = _with_gst(amount) - _with_gst(before)
        d.say(
            f"The earlier total was {dollars(before)} without GST. This one is "
            f"{dollars(abs(amount - before))} "
            f"{'less' if change < 0 else 'more'}, or {dollars(abs(change))} with GST."
        )
    if is_taxed:
        d.say(
            "The GST shown is payable by the supplier. AEMO pays to the supplier's nominated "
            "account."
        )
    else:
        d.say(
            "This is not a tax invoice: a Market Participant is settled under the market's rules."
        )
    _working(d, bill)
    return d.close("invoice" if is_taxed else "statement", signed=False)


def disagreement(d: Drafter[events.DisagreementLodged]) -> Letter:
    bill, account = bill_of(d.replay, d.entry)
    figure = _figure_before(account, d.entry)
    d.open("Notice of disagreement", sender="provider")
    gap = bill.earned.total - figure.event.amount
    d.say(
        f"Under {d.clause}, the Service Provider disagrees with {figure.name}, issued on "
        f"{long_date(figure.at)} for {_period(d, bill)}."
    )
    for clock in (each for each in d.replay.deadlines if each.met_by == d.entry.name):
        closes = datetime.combine(clock.due, d.contract.form.allows.disagreements_close)
        d.say(f"The time for this notice runs until {d.moment(closes)}.")
    d.give_reason("Its reason:", None if gap or d.differences else "the reason for disagreeing")
    rows = [
        *_supplies(d, bill),
        ("By the Service Provider's record", "", dollars(bill.earned.total)),
        ("Invoiced", "", dollars(figure.event.amount)),
        ("Difference, without GST", "", dollars(gap)),
    ]
    d.table(Schedule(("Supply", "Quantity and price", "Amount"), rows, [2], totals=3))
    if not gap:
        d.letter.cautions.append("Its ground doesn't hold: this record agrees with the invoice.")
    _working(d, bill, "AEMO")
    d.say(
        "The Service Provider asks AEMO to issue a revised invoice for "
        f"{dollars(bill.earned.total)}, plus GST."
    )
    return d.close()


def rejection(d: Drafter[events.DisagreementRejected]) -> Letter:
    bill, account = bill_of(d.replay, d.entry)
    figure = _figure_before(account, d.entry)
    lodged = [each for each in account.disagreements if each[:2] < d.entry[:2]]
    d.open("Answer to a notice of disagreement")
    if not lodged:
        d.letter.cautions.append("No notice of disagreement with this invoice is on record.")
    if bill.earned.total != figure.event.amount:
        earned = dollars(bill.earned.total)
        d.letter.cautions.append(
            f"Its ground doesn't hold: by AEMO's own record, {bill.period} earned {earned}."
        )
    dated = f" of {long_date(lodged[-1].at)}" if lodged else ""
    d.say(
        f"AEMO has considered the notice of disagreement{dated}, and answers it under {d.clause}. "
        f"It does not agree, and {figure.name} stands at {dollars(figure.event.amount)}, plus "
        f"GST, for {_period(d, bill)}."
    )
    d.give_reason("AEMO's reason:", "the reason for the answer")
    rows = [*_supplies(d, bill), ("Total, without GST", "", dollars(bill.earned.total))]
    d.table(Schedule(("Supply", "Quantity and price", "Amount"), rows, [2], totals=1))
    _working(d, bill)
    d.say("If the Service Provider is not satisfied with this answer, it may commence a dispute.")
    return d.close("answer")


def _with_gst(amount: Decimal) -> Decimal:
    return amount + gst_on(amount)


def _period(d: Drafter[Event], bill: Bill) -> str:
    first, last = bill.earned.first, bill.earned.last
    if (first, last) == (bill.period.first, bill.period.last) and bill.period.by == "month":
        return f"the Trading Month of {first:%B %Y}"
    days = "days" if d.by_day else "Trading Days"
    return f"the {days} from {long_date(first)} to {long_date(last)}"


def _supplies(d: Drafter[Event], bill: Bill) -> Iterator[tuple[str, str, str]]:
    for kind in KINDS:
        (name, unit), quantities = _SUPPLIES[kind], dict[Fraction, Fraction]()
        if kind == "availability" and d.by_day:
            unit = "MW-days"
        for each in d.replay.charges:
            if each.kind == kind and bill.earned.first <= each.day <= bill.earned.last:
                quantities[each.price] = quantities.get(each.price, 0) + each.quantity
        if quantities:
            lines = (f"{_number(q)} {unit} at ${_number(price)}" for price, q in quantities.items())
            yield name, "\n".join(lines), dollars(getattr(bill.earned, kind))


def _number(value: Fraction) -> str:
    return f"{Decimal(plain(value)):,f}"


def _working(d: Drafter[Event], bill: Bill, other: str = "the Service Provider") -> None:
    if not bill.earned.final:
        d.say(not_final(bill.earned))
    if d.differences and d.differences.name == "reconcile":
        _reconciled(d, d.differences, bill, other)
    elif d.differences:
        _moved(d, d.differences, bill)
    ledger, intervals = d.replay.ledger, d.replay.ledger.intervals
    positions = intervals.between(bill.earned.first, bill.earned.last)
    tally = ledger.tally(positions)
    d.heading("Working")
    step, day = ("service day", "day") if d.by_day else ("interval", "Trading Day")
    length = "" if d.by_day else f" of {d.contract.form.ledger_minutes} minutes"
    d.say(
        f"The period has {counted(tally.intervals, step)}{length}, and the Service was available "
        "in "
        f"{tally.intervals - tally.unavailable:,}. Under {d.cite(Topic.PAYMENT)}, an unavailable "
        "one "
        f"earns nothing for availability. Each {day}'s amounts are rounded to cents."
    )
    rows = [
        (
            *map(when, intervals.span(run.positions)),
            f"{len(run.positions):,}",
            ", ".join(c.words for c in run.causes),
        )
        for run in ledger.runs(positions)
        if run.causes
    ]
    _listed(
        d, ("Unavailable from", "Until", "Days" if d.by_day else "Intervals", "Cause"), rows, [2]
    )


def _reconciled(d: Drafter[Event], report: Report, bill: Bill, other: str) -> None:
    summary, whose = report.summary, f"{other[0].upper()}{other[1:]}'s"
    d.heading("Where the two records differ")
    d.say(
        f"For this period, our record gives {dollars(summary['ours'])}. {whose} record, at version "
        f"{summary['their_version']}, gives {dollars(summary['theirs'])}. The last column is how "
        "our figure would change if that one difference went your way."
    )
    priced = [row for row in report.rows if row["total_change"] != 0]
    rows = [
        (
            when(start_of(row["at"])).removesuffix(" 00:00"),
            " / ".join(distinct(filter(None, (row["ours"], row["theirs"])))),
            row["detail"]
            if row["fields"] == ["readings"]
            else f"{_in_words(row['type'])}. {row['detail']}",
            readable(row["total_change"]),
        )
        for row in priced
    ]
    if summary["unexplained"]:
        rows.append(("", "", "Overlap between these differences", dollars(summary["unexplained"])))
    _listed(
        d,
        ("Date", "Reference", "Difference", "Change"),
        rows,
        [3],
        ("", "", "In all", dollars(summary["difference"])),
    )
    if rest := len(report.rows) - len(priced):
        d.say(
            f"The records also have {counted(rest, 'difference')} with no effect on this period's "
            "payment."
        )
    readings = [
        (point, when(start), *map(readable, kwh))
        for title, table in report.tables.items()
        if title.startswith("Readings")
        for point, start, *kwh in (row.values() for row in table)
        if None not in kwh and Scope(bill.earned.first, bill.earned.last).covers(start)
    ]
    if readings:
        d.say("These readings are unequal. Each is net Injection, in kWh.")
        _listed(d, ("Point", "Interval from", "Ours", "Yours"), readings, [2, 3])


def _moved(d: Drafter[Event], report: Report, bill: Bill) -> None:
    d.heading(f"What has changed since version {report.summary['since_version']}")
    rows = [
        (
            readable(row["subject"]),
            label(row["figure"]),
            *map(readable, (row["before"], row["after"], row["events"])),
        )
        for row in report.rows
        if row["report"] in ("delivery", "payments")
        and isinstance(row["subject"], date)
        and Scope(bill.earned.first, bill.earned.last).covers(row["subject"])
    ]
    _listed(d, ("Day or interval", "Figure", "Was", "Is", "Through"), rows, [2, 3])
    if not rows:
        d.say("No delivery or payment in this period has changed.")


def _listed(
    d: Drafter[Event],
    columns: Sequence[str],
    rows: Sequence[Sequence[str]],
    figures: Sequence[int],
    *totals: Sequence[str],
) -> None:
    d.table(Schedule(columns, [*rows[:ROWS_LISTED], *totals], figures, len(totals)))
    if rows[ROWS_LISTED:]:
        d.say(
            f"These are the first {ROWS_LISTED} of {len(rows):,}. The rest are available on "
            "request."
        )


def _in_words(event_type: str) -> str:
    first, *rest = re.sub(r"(?<=.)(?=[A-Z][a-z])", " ", event_type).split()
    return " ".join([first, *(word if word.isupper() else word.lower() for word in rest)])


def _figure_before(
    account: Account, entry: Entry[Event]
) -> Entry[events.InvoiceIssued | events.InvoiceRevised]:
    return max((each for each in account.figures if each < entry), default=account.figures[0])
