"""Invoices and statements, a notice of disagreement, and its answer."""

from collections.abc import Iterator
from datetime import datetime
from fractions import Fraction

from ncess.render.letter import Letter, Schedule
from ncess.reports.documents.adjustment import adjustment
from ncess.reports.documents.differences import list_changes, list_differences
from ncess.reports.documents.drafter import Drafter, cited, long_date, number
from ncess.reports.documents.supplier import name_each_supplier, supplier_as_at
from ncess_domain.calendar import when
from ncess_domain.events import settlement as events
from ncess_domain.events.base import Event
from ncess_domain.exact import counted, dollars
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Clock, Rule, Topic
from ncess_domain.history.view import Entry, names_of
from projections.contract.payments.earnings import KINDS, gst_on
from projections.contract.payments.invoices import Account, Bill
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay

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
    is_taxed = _is_tax_invoice(d, bill)
    earlier = [figure for figure in account.figures if figure < d.entry]
    d.open(
        _title(bill, is_taxed, is_revised=bool(earlier)),
        labels=("Recipient", "Supplier"),
        provider_as_at=supplier_as_at(d, bill),
    )
    d.say(
        f"Issued under {_invoice_clauses(d, bill)}, for the Service supplied in {_period(d, bill)}."
    )
    name_each_supplier(d, bill)
    rows = [*_supplies(d, bill)]
    if gap := amount - bill.earned.total:
        rows.append(("Difference from the calculation above", "", dollars(gap)))
    rows += [
        ("Total, without GST", "", dollars(amount)),
        ("GST", "", dollars(gst_on(amount))),
        ("Total, with GST", "", dollars(amount + gst_on(amount))),
    ]
    d.table(Schedule(("Supply", "Quantity and price", "Amount"), rows, [2], totals=3))
    if is_taxed:
        d.say(
            "The GST shown is payable by the supplier. AEMO pays to the supplier's nominated "
            "account."
        )
    else:
        d.say(
            "This is not a tax invoice: a Market Participant is settled under the market's rules."
        )
    if earlier:
        adjustment(d, bill, account, earlier[-1])
    _working(d, bill)
    return d.close("invoice" if is_taxed else "statement", signed=False)


def _is_tax_invoice(d: Drafter[Event], bill: Bill) -> bool:
    """Return False if the market's rules settle the period, which then has only a statement."""
    if d.contract.form.registered and bill.period.by == "week":
        return False
    opens = d.contract.market.opening(bill.earned.first)
    return d.contract.provider_status.at(opens) != "market-participant"


def _title(bill: Bill, is_taxed: bool, is_revised: bool) -> str:
    names = []
    if bill.period.by == "week":
        names.append("weekly statement")
    if is_taxed:
        names.append("recipient created tax invoice")
    if is_taxed and is_revised:
        names.append("adjustment note")
    *others, last = names or ["statement"]
    title = f"{', '.join(others)} and {last}" if others else last
    return f"Revised {title}" if is_revised else title.capitalize()


def _invoice_clauses(d: Drafter[Event], bill: Bill) -> str:
    """Cite the clause under which these days are paid, however the invoice was recorded."""
    form = d.contract.form
    is_monthly = bill.billed_by == ("month",) or (
        bill.period.by == "month" and "month" in bill.billed_by
    )
    if not (is_monthly and form.has(Rule.MONTHLY_BILLING)):
        return d.cite(Topic.WEEKLY_INVOICE)
    own_clause = form.clauses[Rule.MONTHLY_BILLING]
    if d.contract.clause_of(d.entry).startswith("Contract "):
        # A specification says that it is monthly, and the Contract supplies the mechanism.
        return f"{cited(own_clause)}, and {d.clause}"
    return d.clause


def disagreement(d: Drafter[events.DisagreementLodged]) -> Letter:
    bill, account = bill_of(d.replay, d.entry)
    figure = _figure_before(account, d.entry)
    d.open("Notice of disagreement", sender="provider", provider_as_at=supplier_as_at(d, bill))
    gap = bill.earned.total - figure.event.amount
    d.say(
        f"Under {d.clause}, the Service Provider disagrees with {_received_number(d, figure)}, "
        f"issued on {long_date(figure.at)} for {_period(d, bill)}."
    )
    _time_to_disagree(d, figure)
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


def _received_number(d: Drafter[Event], figure: Entry[Event]) -> str:
    """Return the number on AEMO's invoice, which the provider may have recorded as its ref."""
    return figure.name if "/" in figure.name else d.reference(figure)


def _time_to_disagree(d: Drafter[events.DisagreementLodged], figure: Entry[Event]) -> None:
    """State the time limit, and say so if the post would deliver the notice after it."""
    for deadline in d.replay.deadlines:
        concerns_it = deadline.met_by == d.entry.name or deadline.subject == figure.name
        if deadline.what is not Clock.DISAGREEMENT_LODGE or not concerns_it:
            continue
        closes = datetime.combine(deadline.due, d.contract.form.allows.disagreements_close)
        d.say(f"The time for this notice runs until {d.moment(closes)}.")
        arrives = d.contract.received(d.entry)
        if d.event.posted and arrives > closes:
            d.say(f"By post, it is received on {long_date(arrives)}, which is after that time.")
            remedy = "Send it by email or by hand before then, and record it as not posted."
            if d.entry.at > closes:
                remedy = "That time has passed, so ask AEMO whether it will accept a late notice."
            d.letter.cautions.append(
                f"It would arrive too late. A posted notice is taken to be received on "
                f"{long_date(arrives)}, and the time to disagree ends at {d.moment(closes)}. "
                f"{remedy}"
            )


def rejection(d: Drafter[events.DisagreementRejected]) -> Letter:
    bill, account = bill_of(d.replay, d.entry)
    figure = _figure_before(account, d.entry)
    lodged = [each for each in account.disagreements if each[:2] < d.entry[:2]]
    d.open("Answer to a notice of disagreement", provider_as_at=supplier_as_at(d, bill))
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
        f"It does not agree, and {d.reference(figure)} stands at {dollars(figure.event.amount)}, "
        f"plus GST, for {_period(d, bill)}."
    )
    d.give_reason("AEMO's reason:", "the reason for the answer")
    rows = [*_supplies(d, bill), ("Total, without GST", "", dollars(bill.earned.total))]
    d.table(Schedule(("Supply", "Quantity and price", "Amount"), rows, [2], totals=1))
    _working(d, bill)
    d.say("If the Service Provider is not satisfied with this answer, it may commence a dispute.")
    return d.close("answer")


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
            lines = (f"{number(q)} {unit} at ${number(price)}" for price, q in quantities.items())
            yield name, "\n".join(lines), dollars(getattr(bill.earned, kind))


def _working(d: Drafter[Event], bill: Bill, other: str = "the Service Provider") -> None:
    if not bill.earned.final:
        d.say(not_final(bill.earned, with_remedy=False))
    if d.differences and d.differences.name == "reconcile":
        list_differences(d, d.differences, bill, other)
    elif d.differences:
        list_changes(d, d.differences, bill)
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
    d.long_table(
        ("Unavailable from", "Until", "Days" if d.by_day else "Intervals", "Cause"), rows, [2]
    )


def _figure_before(
    account: Account, entry: Entry[Event]
) -> Entry[events.InvoiceIssued | events.InvoiceRevised]:
    return max((each for each in account.figures if each < entry), default=account.figures[0])
