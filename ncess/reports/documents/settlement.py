"""Drafts an invoice or statement, the provider's notice of disagreement, and AEMO's answer.

AEMO, the market operator, buys the service but writes the invoice itself, as a "recipient created
tax invoice". A provider that is registered in the market (a Market Participant) is paid through the
market's own settlement process, and gets only a statement. GST is Australia's sales tax.

A `Bill` is one week or month (`bill.period`). `bill.earned` has the amounts that ncess calculates
for it, and the `first` and `last` days that they cover, which may be only part of the period. The
bill's `Account` lists the events about its invoice: `account.figures` is the first invoice and then
each revision. Each event is in an `Entry`, and entries compare by their dates.

The `Drafter` holds the event that the document is for, and everything that is calculated from the
contract's events (the replay). `drafter.say` adds a paragraph. `drafter.caution` warns the signer
of a reason not to send the document. `drafter.cite` gives the clause for a topic or a rule, and
`drafter.event_clause` is the clause for the event itself. The contract's `form` is the standard
agreement that it is based on.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import datetime
from decimal import Decimal
from fractions import Fraction
from itertools import chain

from ncess.render.letter import Letter, Schedule
from ncess.reports.documents.adjustment import state_adjustment
from ncess.reports.documents.differences import list_changes, list_differences
from ncess.reports.documents.drafter import Drafter, number
from ncess.reports.documents.supplier import (
    InvoicePart,
    name_each_supplier,
    supplier_as_at,
    whole_invoice,
)
from ncess_domain.calendar import format_time
from ncess_domain.codes import Clock, Rule, Topic
from ncess_domain.events import settlement as events
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY, counted, format_dollars
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.citations import split_citation
from ncess_domain.history.view import Entry, names_of, replay_order
from ncess_domain.wording import long_date
from projections.contract.payments.earnings import CHARGE_KINDS
from projections.contract.payments.invoices import Account, Bill, is_settled_by_the_market
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

# For each sort of charge, what an invoice calls it and the unit of its quantity. Availability pays
# for standing by, activation for delivering energy, and pre-activation for getting ready to
# deliver.
_SUPPLIES = {
    "availability": ("Availability", "MW-intervals"),
    "activation": ("Activation", "MWh"),
    "pre_activation": ("Pre-activation", "MW"),
    "termination": ("Termination charge", "of the charge"),
}


def bill_of(replay: Replay, entry: Entry[Event]) -> tuple[Bill, Account]:
    """Find the bill that an invoice, a disagreement or an answer belongs to, and its account.

    Refuse an event that belongs to none, which happens if it is dated before its invoice.
    """
    for bill in replay.invoices:
        account = bill.account  # None until invoiced; otherwise a tuple of lists of events
        if account and entry.name in names_of(*chain.from_iterable(account)):
            return bill, account
    problem = f"{entry.name} is dated before the invoice that it names."
    raise Refusal(Fault(problem, "Correct its date, or give a later --as-at."))


def invoice(
    drafter: Drafter[events.InvoiceIssued | events.InvoiceRevised], part: InvoicePart | None = None
) -> Letter:
    """Draft an invoice or a statement, whole or for one supplier's `part` of it.

    A revision also says what changed from the one before.
    """
    part = part or whole_invoice(*bill_of(drafter.replay, drafter.entry), drafter.entry)
    bill = part.bill
    is_tax_invoice = not is_settled_by_the_market(drafter.contract, bill)
    drafter.begin(
        _invoice_title(bill, is_tax_invoice, is_revised=part.replaced is not None),
        labels=("Recipient", "Supplier"),
        # The contract may have changed hands, so name the provider that supplied this period.
        provider_as_at=supplier_as_at(drafter, bill),
        reference_suffix=part.suffix,
    )
    drafter.say(
        f"Issued under {_invoice_clauses(drafter, bill)}, for the Service supplied in "
        f"{_name_period(drafter, bill)}."
    )
    name_each_supplier(drafter, bill)

    amount, gst = part.figure  # as recorded, which needn't be what the period earned
    totals = {
        "Total, without GST": amount,
        "GST": gst,
        "Total, with GST": amount + gst,
    }
    _tabulate_supplies(drafter, bill, totals, discrepancy=amount - bill.earned.total)
    if is_tax_invoice:
        drafter.say(
            "The GST shown is payable by the supplier. AEMO pays to the supplier's nominated "
            "account."
        )
    else:
        drafter.say(
            "This is not a tax invoice: a Market Participant is settled under the market's rules."
        )
    state_adjustment(drafter, part)
    _add_supporting_detail(drafter, bill)
    return drafter.finish(noun="invoice" if is_tax_invoice else "statement", signed=False)


def _invoice_title(bill: Bill, is_tax_invoice: bool, is_revised: bool) -> str:
    """Return a title that lists each purpose of the document.

    An example is "Weekly statement and recipient created tax invoice". A revised tax invoice is
    also an "adjustment note", the tax term for a document that corrects an earlier tax invoice.
    """
    names = []
    if bill.period.by == "week":
        names.append("weekly statement")
    if is_tax_invoice:
        names.append("recipient created tax invoice")
    if is_tax_invoice and is_revised:
        names.append("adjustment note")
    *leading_names, last_name = names or ["statement"]
    title = f"{', '.join(leading_names)} and {last_name}" if leading_names else last_name
    return f"Revised {title}" if is_revised else title.capitalize()


def _invoice_clauses(drafter: Drafter[Event], bill: Bill) -> str:
    """Cite the clause for monthly billing or for weekly billing, whichever the contract requires.

    The monthly clause is cited if all the bill's days ought to be billed monthly, even on an
    invoice that was issued for a week. It is also cited for a month in which only some days ought
    to be. A form that has no rule for monthly billing always gets the weekly clause.
    """
    contract = drafter.contract
    # `billed_by` says how the bill's days ought to be billed: by "month", by "week", or both.
    all_days_monthly = bill.billed_by == ("month",)
    month_with_monthly_days = bill.period.by == "month" and "month" in bill.billed_by
    is_monthly = all_days_monthly or month_with_monthly_days
    if not (is_monthly and contract.form.has(Rule.MONTHLY_BILLING)):
        return drafter.cite(Topic.WEEKLY_INVOICE)
    _base_name, event_clause = split_citation(contract.clause_of(drafter.entry))
    if event_clause.startswith("Contract "):
        # The prefix shows that this form borrows its invoicing clause from a separate document, the
        # standard Contract. So cite the form's clause for billing monthly as well as the borrowed
        # one.
        return f"{drafter.cite(Rule.MONTHLY_BILLING)}, and {drafter.event_clause}"
    return drafter.event_clause


def disagreement(drafter: Drafter[events.DisagreementLodged]) -> Letter:
    """Draft the provider's notice that it disagrees with an invoice.

    The figures come from the provider's record of events. If they match the invoice, the signer is
    cautioned.
    """
    bill, account = bill_of(drafter.replay, drafter.entry)
    disputed = _invoice_in_force(account, drafter.entry)
    shortfall = bill.earned.total - disputed.event.amount
    drafter.begin(
        "Notice of disagreement", sender="provider", provider_as_at=supplier_as_at(drafter, bill)
    )
    drafter.say(
        f"Under {drafter.event_clause}, the Service Provider disagrees with "
        f"{_number_on_invoice(drafter, disputed)}, issued on {long_date(disputed.at)} for "
        f"{_name_period(drafter, bill)}."
    )
    _state_time_limit(drafter, disputed)
    has_comparison = drafter.differences is not None  # of two records, if the user asked for one
    figures_show_why = shortfall != 0 or has_comparison
    # If the event records no reason and no figures show one, leave a blank for the signer to fill.
    blank = None if figures_show_why else "the reason for disagreeing"
    drafter.give_reason("Its reason:", blank=blank)
    totals = {
        "By the Service Provider's record": bill.earned.total,
        "Invoiced": disputed.event.amount,
        "Difference, without GST": shortfall,
    }
    _tabulate_supplies(drafter, bill, totals)
    if not shortfall:
        drafter.caution("Its ground doesn't hold: this record agrees with the invoice.")
    _add_supporting_detail(drafter, bill, other_party="AEMO")
    drafter.say(
        "The Service Provider asks AEMO to issue a revised invoice for "
        f"{format_dollars(bill.earned.total)}, plus GST."
    )
    return drafter.finish()


def _number_on_invoice(drafter: Drafter[Event], disputed: Entry[Event]) -> str:
    """Return the number that is printed on AEMO's invoice, such as "PEAK-01/INV-3".

    `drafter.reference` makes such a number from the contract's name and the event's. An event's
    name that has a slash is taken to be the whole number already, copied from AEMO's invoice.
    """
    return disputed.name if "/" in disputed.name else drafter.reference(disputed)


def _state_time_limit(drafter: Drafter[events.DisagreementLodged], disputed: Entry[Event]) -> None:
    """State the time limit for disagreeing, and say so if the post would deliver after it."""
    for deadline in drafter.replay.deadlines:
        # Either this notice met the deadline, or the deadline is for the disputed invoice.
        is_relevant = deadline.met_by == drafter.entry.name or deadline.subject == disputed.name
        if deadline.what is not Clock.DISAGREEMENT_LODGE or not is_relevant:
            continue
        closing_time_of_day = drafter.contract.form.allows.disagreements_close  # such as 17:00
        closes = datetime.combine(deadline.due, closing_time_of_day)
        drafter.say(f"The time for this notice runs until {drafter.long_time(closes)}.")
        arrives = drafter.contract.received(drafter.entry)  # when the contract deems it received
        if drafter.event.posted and arrives > closes:
            _warn_of_late_post(drafter, arrives, closes)


def _warn_of_late_post(drafter: Drafter[Event], arrives: datetime, closes: datetime) -> None:
    """Say that the notice would arrive after the time limit, and tell the signer what to do."""
    drafter.say(f"By post, it is received on {long_date(arrives)}, which is after that time.")
    if drafter.entry.at > closes:
        remedy = "That time has passed, so ask AEMO whether it will accept a late notice."
    else:
        remedy = "Send it by email or by hand before then, and record it as not posted."
    drafter.caution(
        "It would arrive too late. A posted notice is taken to be received on "
        f"{long_date(arrives)}, and the time to disagree ends at {drafter.long_time(closes)}. "
        f"{remedy}"
    )


def rejection(drafter: Drafter[events.DisagreementRejected]) -> Letter:
    """Draft AEMO's answer that an invoice stands, with the working behind its amount.

    Caution the signer if no disagreement is on record, or if AEMO's record gives another amount.
    """
    answer = drafter.entry
    bill, account = bill_of(drafter.replay, answer)
    disputed = _invoice_in_force(account, answer)
    notices = [
        notice for notice in account.disagreements if replay_order(notice) < replay_order(answer)
    ]
    drafter.begin(
        "Answer to a notice of disagreement", provider_as_at=supplier_as_at(drafter, bill)
    )
    if not notices:
        drafter.caution("No notice of disagreement with this invoice is on record.")
    if bill.earned.total != disputed.event.amount:
        drafter.caution(
            f"Its ground doesn't hold: by AEMO's own record, {bill.period} earned "
            f"{format_dollars(bill.earned.total)}."
        )
    dated = f" of {long_date(notices[-1].at)}" if notices else ""
    drafter.say(
        f"AEMO has considered the notice of disagreement{dated}, and answers it under "
        f"{drafter.event_clause}. It does not agree, and {drafter.reference(disputed)} stands at "
        f"{format_dollars(disputed.event.amount)}, plus GST, for {_name_period(drafter, bill)}."
    )
    drafter.give_reason("AEMO's reason:", blank="the reason for the answer")
    _tabulate_supplies(drafter, bill, {"Total, without GST": bill.earned.total})
    _add_supporting_detail(drafter, bill)
    drafter.say(
        "If the Service Provider is not satisfied with this answer, it may commence a dispute."
    )
    return drafter.finish(noun="answer")


def _invoice_in_force(
    account: Account, entry: Entry[Event]
) -> Entry[events.InvoiceIssued | events.InvoiceRevised]:
    """Return the last invoice or revision dated before an event, or else the first invoice."""
    return max((figure for figure in account.figures if figure < entry), default=account.figures[0])


def _name_period(drafter: Drafter[Event], bill: Bill) -> str:
    """Name the bill's month if it has the whole of one, and otherwise its first and last days."""
    first, last = bill.earned.first, bill.earned.last
    if bill.period.by == "month" and (first, last) == (bill.period.first, bill.period.last):
        return f"the Trading Month of {first:%B %Y}"
    # `counts_days` is true of a contract for emergency reserve, which is judged by whole days, not
    # intervals. Other contracts use the market's Trading Days, which needn't start at midnight.
    days = "days" if drafter.counts_days else "Trading Days"
    return f"the {days} from {long_date(first)} to {long_date(last)}"


def _tabulate_supplies(
    drafter: Drafter[Event],
    bill: Bill,
    totals: Mapping[str, Decimal],
    discrepancy: Decimal = NO_MONEY,
) -> None:
    """Tabulate what the period earned for each sort of charge, above the labelled `totals`.

    Any `discrepancy` between that and the first total gets a row, so that the table adds up.
    """
    rows = list(_supply_rows(drafter, bill))
    if discrepancy:
        rows.append(("Difference from the calculation above", "", format_dollars(discrepancy)))
    rows += [(label, "", format_dollars(amount)) for label, amount in totals.items()]
    columns = ("Supply", "Quantity and price", "Amount")
    # `figures` lists the columns to align right, and `totals` counts the last rows to make bold.
    drafter.add_table(Schedule(columns, rows, figures=[2], totals=len(totals)))


def _supply_rows(drafter: Drafter[Event], bill: Bill) -> Iterator[tuple[str, str, str]]:
    """Yield the name, the quantity at each price, and the amount of each sort of charge earned."""
    for charge_kind in CHARGE_KINDS:
        name, unit = _SUPPLIES[charge_kind]
        if charge_kind == "availability" and drafter.counts_days:
            unit = "MW-days"
        quantity_by_price: dict[Fraction, Fraction] = defaultdict(Fraction)
        for charge in drafter.replay.charges:
            if charge.kind == charge_kind and bill.earned.first <= charge.day <= bill.earned.last:
                quantity_by_price[charge.price] += charge.quantity
        lines = [
            f"{number(quantity)} {unit} at ${number(price)}"
            for price, quantity in quantity_by_price.items()
        ]
        if lines:
            yield name, "\n".join(lines), format_dollars(getattr(bill.earned, charge_kind))


def _add_supporting_detail(
    drafter: Drafter[Event], bill: Bill, other_party: str = "the Service Provider"
) -> None:
    """Add the detail behind the amounts, ending with the count of available intervals.

    Before that come a note if the amounts may still change, and any comparison of two records that
    the user asked to include (`drafter.differences`).
    """
    if not bill.earned.final:
        drafter.say(describe_not_final(bill.earned, with_remedy=False))
    if comparison := drafter.differences:
        if comparison.name == "reconcile":  # with the other party's record
            list_differences(drafter, comparison, bill, other_party)
        else:  # with an earlier version of this record
            list_changes(drafter, comparison, bill)
    _add_working(drafter, bill)


def _add_working(drafter: Drafter[Event], bill: Bill) -> None:
    """Count the period's available intervals, and list each run of unavailable ones."""
    ledger = drafter.replay.ledger  # each interval of service, and whether it was available
    positions = ledger.intervals.between(bill.earned.first, bill.earned.last)
    tally = ledger.tally(positions)  # counts the intervals at those indexes in the ledger
    if drafter.counts_days:
        owed = counted(tally.intervals, "service day")
        day_name, count_heading = "day", "Days"
    else:
        minutes = drafter.contract.form.ledger_minutes
        owed = f"{counted(tally.intervals, 'interval')} of {minutes} minutes"
        day_name, count_heading = "Trading Day", "Intervals"
    drafter.heading("Working")
    drafter.say(
        f"The period has {owed}, and the Service was available in "
        f"{tally.intervals - tally.unavailable:,}. Under {drafter.cite(Topic.PAYMENT)}, an "
        f"unavailable one earns nothing for availability. Each {day_name}'s amounts are rounded "
        "to cents."
    )
    rows = []
    for run in ledger.runs(positions):  # each stretch of consecutive intervals that are alike
        if run.causes:  # why it was unavailable; empty if it was available
            start, end = ledger.intervals.span(run.positions)
            causes = ", ".join(cause.words for cause in run.causes)
            rows.append((format_time(start), format_time(end), f"{len(run.positions):,}", causes))
    drafter.add_long_table(("Unavailable from", "Until", count_heading, "Cause"), rows, figures=[2])
