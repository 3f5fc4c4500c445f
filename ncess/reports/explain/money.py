"""Explains an interval, a day, a week or a month: what was unavailable, and what was earned.

The provider earns a price for each MW in each interval that it is available, and another for each
MWh that it delivers when activated. The ledger holds the state of every interval in which service
was owed. A "position" is an interval's index in it, and a `Run` is consecutive intervals that are
alike. A `Charge` is an exact quantity at a price, and a `Payment` is a Trading Day's charges in
cents. A `Bill` is a week's or a month's earnings, with its invoice if it has one.

A `Replay` holds all of that for one contract. A Trading Day is the market's day, such as 08:00 to
08:00. A `Payment` has a `first` and a `last` day, which are the same until payments are totalled.

Each `_state_` function adds statements to an `Explanation`, by calling `explanation.say(heading,
text, clause cited, names of the events behind it)`.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction

from ncess.reports.explain.activation import delivery_statement
from ncess.reports.explain.explanation import Explanation, during
from ncess.reports.explain.prices import format_number, price_working, priced_at
from ncess.reports.money import finality
from ncess_domain.calendar import format_time
from ncess_domain.codes import Cause, Rule, Topic
from ncess_domain.exact import cents, format_dollars
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.interpretations import LateOutageNotice
from projections.contract.availability.ledger import Run
from projections.contract.doubts.caveats import caveats_of, doubts_in_words
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.earnings import Charge, Payment, paid_interval_flags, total
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import describe_not_final
from projections.contract.replay import Replay

# The unit of each kind of charge's quantity. Pre-activation is a call to get ready to deliver.
_UNITS = {"availability": "MW-intervals", "activation": "MWh", "pre_activation": "MW"}


def explain_interval(replay: Replay, moment: datetime) -> Explanation:
    """Explain the interval around a moment. Refuse, with the reason, if no service was owed."""
    ledger = replay.ledger
    # A span of one second finds the interval that contains the moment, if the ledger has it.
    positions = ledger.intervals.touching(moment, moment + timedelta(seconds=1))
    if not positions:
        raise Refusal(_not_in_ledger(replay, moment))
    run = next(ledger.runs(positions))
    position = positions[0]
    start, end = ledger.intervals.start(position), ledger.intervals.end(position)

    explanation = Explanation(subject="interval", start=start, state=run.state, causes=run.causes)
    _state_availability(explanation, replay, run, f"The interval {during(start, end)}")
    _state_deliveries(explanation, replay, start, end)
    _state_availability_payment(explanation, replay, position, run)
    _state_activation_payment(explanation, replay, start, end)
    doubts = replay.doubts.during(start, end)  # the reasons why the money may still change
    explanation.summary |= {"final": not doubts, "caveats": caveats_of(doubts)}
    if doubts:
        clause = replay.contract.form.clauses[Topic.PAYMENT]
        explanation.say(
            "Not final", doubts_in_words(doubts), clause, [doubt.event for doubt in doubts]
        )
    return explanation


def explain_day(replay: Replay, trading_day: date) -> Explanation:
    """Explain a Trading Day's earnings and intervals. Refuse if no service was owed on it."""
    payments = [payment for payment in replay.payments if payment.first == trading_day]
    if not payments:
        raise Refusal(
            _not_in_ledger(replay, replay.contract.market.start_of_trading_day(trading_day))
        )
    explanation = _explain_earnings(replay, "day", str(trading_day), payments)
    intervals = replay.ledger.intervals
    for run in replay.ledger.runs(intervals.between(trading_day, trading_day)):
        subject = f"Each interval {during(*intervals.span(run.positions))}"
        _state_availability(explanation, replay, run, subject)
    return explanation


def explain_week(replay: Replay, any_day: date) -> Explanation:
    """Explain the billing week that a day falls in."""
    return _explain_period(replay, BillingPeriod.around(replay.contract, any_day, "week"))


def explain_month(replay: Replay, name: str) -> Explanation:
    """Explain the month with a name such as "2026-01"."""
    return _explain_period(replay, BillingPeriod(date.fromisoformat(f"{name}-01"), "month"))


def _explain_period(replay: Replay, period: BillingPeriod) -> Explanation:
    """Explain a week's or a month's earnings and invoices, with tables of its outages and days."""
    days = [payment for payment in replay.payments if period.first <= payment.first <= period.last]
    if not days:
        problem = f"As at {replay.view.today}, the ledger has no day in {period}."
        raise Refusal(Fault(problem, f"Check the {period.by}, --as-at and the contract's term."))
    first_day, last_day = days[0].first, days[-1].last
    explanation = _explain_earnings(replay, period.by, str(period), days)

    clause = replay.contract.form.clauses[Topic.INVOICE]
    for bill in replay.invoices_by(period.by):  # `by` is "week" or "month"
        billed = bill.earned  # the total of the days that the bill covers
        overlaps_period = billed.first <= period.last and period.first <= billed.last
        if overlaps_period:
            text = _describe_invoice(bill)
            if (billed.first, billed.last) != (first_day, last_day):  # the bill has other days
                text = (
                    f"{billed.first} to {billed.last} is billed in {bill.period}, and earns "
                    f"{format_dollars(billed.total)}. {text}"
                )
            # Cite the events of the bill's account or, if none, the one that opened the contract.
            events = bill.account_events or [replay.contract.opening.name]
            explanation.say("Invoice", text, clause, events)

    _tabulate_outages(explanation, replay, first_day, last_day)
    explanation.add_table(
        "Trading Days",
        ("day", "availability", "activation", "total", "final"),
        ((day.first, day.availability, day.activation, day.total, day.final) for day in days),
    )
    return explanation


def _describe_invoice(bill: Bill) -> str:
    """Compare what is invoiced with what the bill earned, and say what is paid or repayable."""
    if bill.account is None or bill.difference is None:  # an account opens with the first invoice
        text = "No invoice has been issued."
        if bill.issue_due:
            text += f" It is due on {bill.issue_due}."
        if len(bill.billed_by) > 1:
            text += " Some days are billed by month, and some by week."
        return text

    if bill.difference:  # what was earned, less what is invoiced
        direction = "less" if bill.difference > 0 else "more"
        comparison = f"{format_dollars(abs(bill.difference))} {direction} than"
    else:
        comparison = "equal to"
    invoiced, paid = format_dollars(bill.account.invoiced), format_dollars(bill.account.paid)
    text = f"{invoiced} is invoiced, {comparison} that, and {paid} is paid."
    if bill.drawn:  # the Security is the provider's guarantee, from which the buyer may draw
        text += f" {format_dollars(bill.drawn)} was repaid from the Security."
    if bill.repayable:
        text += f" {format_dollars(bill.repayable)} is repayable."
    return text


def _explain_earnings(
    replay: Replay, subject: str, name: str, days: Sequence[Payment]
) -> Explanation:
    """Start the explanation of a period with its charges, their total, and whether it is final."""
    earned, clauses = total(days), replay.contract.form.clauses
    explanation = Explanation(subject=subject, period=name, total=earned.total, gst=earned.gst)
    explanation.summary |= finality(replay.contract, earned)  # how far the money may still move
    charges = [charge for charge in replay.charges if earned.first <= charge.day <= earned.last]
    _state_charges(explanation, replay, charges)
    text = (
        f"With each Trading Day's amounts rounded to cents, {name} earns "
        f"{format_dollars(earned.total)}, and {format_dollars(earned.gst)} of GST on top."
    )
    explanation.say("Total", text, clauses[Topic.PAYMENT], earned.events)
    if not earned.final:
        activations_awaiting_readings = earned.waiting
        explanation.say(
            "Not final",
            describe_not_final(earned),
            clauses[Topic.AVAILABLE],
            activations_awaiting_readings,
        )
    return explanation


def _state_charges(explanation: Explanation, replay: Replay, charges: Sequence[Charge]) -> None:
    """State the quantity times the price for each sort of charge at each price."""
    contract = replay.contract
    clause = contract.form.clauses[Topic.PAYMENT]
    groups: dict[tuple[str, Fraction], list[Charge]] = {}
    remainders = []
    for charge in charges:
        # A remainder is the few cents left of a lump sum after its daily shares are rounded.
        if charge.is_remainder:
            remainders.append(charge)
        else:
            groups.setdefault((charge.kind, charge.price), []).append(charge)

    for (charge_kind, price), group in groups.items():
        quantity = sum((charge.quantity for charge in group), Fraction(0))
        text = f"{_multiplication(quantity, _UNITS.get(charge_kind, 'of the charge'), price)}."
        if charge_kind == "availability":
            moment_at_this_price = priced_at(contract, group[0].day, price)
            text += f" {price_working(contract, moment_at_this_price)}"  # how it is derived
        events = (event for charge in group for event in charge.events)
        explanation.say(charge_kind.replace("_", "-").capitalize(), text, clause, events)
    for remainder in remainders:
        amount = format_dollars(cents(remainder.amount))
        text = f"{amount} on {remainder.day} makes the rounded days add up to the lump sum."
        explanation.say("Remainder", text, clause, remainder.events)


def _multiplication(quantity: Fraction, unit: str, price: Fraction) -> str:
    """Write a product such as "6 MW × $2.5 = $15"."""
    return (
        f"{format_number(quantity)} {unit} × ${format_number(price)} = "
        f"${format_number(quantity * price)}"
    )


def _tabulate_outages(
    explanation: Explanation, replay: Replay, first_day: date, last_day: date
) -> None:
    """Add a table of the runs that were unavailable, which are those that have causes."""
    intervals = replay.ledger.intervals
    rows = [
        (*intervals.span(run.positions), len(run.positions), run.causes, run.events)
        for run in replay.ledger.runs(intervals.between(first_day, last_day))
        if run.causes
    ]
    explanation.add_table("Unavailable", ("from", "until", "intervals", "causes", "events"), rows)


def _state_availability(explanation: Explanation, replay: Replay, run: Run, subject: str) -> None:
    """State whether a run was available, and each cause if not. `subject` opens the sentence."""
    clauses = replay.contract.form.clauses
    if run.state == "unavailable":
        verdict = "is unavailable."
    elif run.state == "provisional":
        verdict = "is provisional: it counts as available until delivery can be measured."
    elif Topic.MAINTENANCE in run.cites:
        verdict = "is available: it lies in approved maintenance."
    else:
        verdict = "is available: nothing says otherwise."
    # `run.cites` has the keys of the clauses that apply. List each clause once.
    clause = ", ".join(dict.fromkeys(clauses[key] for key in run.cites))
    # If no event affected the run, cite the events that set the contract's start and end.
    explanation.say("State", f"{subject} {verdict}", clause, run.events or replay.term.events)
    for cause in run.causes:
        for outage in replay.ledger.spans_over(cause, run.positions):  # those overlapping the run
            heading = cause.worded
            text = cause.explanation(during(outage.start, outage.end))
            explanation.say(heading, text, clauses[cause], outage.events)
    # The contract is unclear about when an outage begins if it was notified late, so say which
    # interpretation is in use.
    if Cause.NOTIFIED in run.causes:
        explanation.state_interpretation(replay.contract, LateOutageNotice, clauses[Cause.NOTIFIED])


def _state_deliveries(
    explanation: Explanation, replay: Replay, start: datetime, end: datetime
) -> None:
    """State what was delivered in each activated interval that overlaps `start` to `end`."""
    clause = replay.contract.form.clauses[Topic.DELIVERY]
    for delivery in replay.deliveries.values():
        if delivery.activation.start < end and start < delivery.activation.end:
            for interval in delivery.intervals:
                if interval.start < end and start < interval.end:
                    text = delivery_statement(replay, delivery, interval)
                    explanation.say("Delivery", text, clause, delivery.events)


def _state_availability_payment(
    explanation: Explanation, replay: Replay, position: int, run: Run
) -> None:
    """State what one interval earns for being available, and put that in the summary."""
    contract, clauses = replay.contract, replay.contract.form.clauses
    start = replay.ledger.intervals.start(position)
    quantity_step = contract.service_quantity.step_at(start)  # the MW owed, and what set it
    mw, quantity_event = quantity_step.value, quantity_step.entry
    price = contract.prices.availability(start)
    working = f"{_multiplication(mw, 'MW', price)}. {price_working(contract, start)}"
    events = [entry.name for entry in (*contract.prices.sources(start), quantity_event)]
    is_paid = paid_interval_flags(replay.ledger, replay.term)[position]
    explanation.summary["availability"] = cents(price * mw if is_paid else 0)
    if is_paid:
        text = f"For availability it earns {working}"
        explanation.say("Money", text, clauses[Topic.PAYMENT], events)
    elif run.state == "unavailable":
        text = f"It earns nothing for availability. It would have earned {working}"
        explanation.say("Money", text, clauses[Topic.PAYMENT], events)
    else:  # available but unpaid: a termination notice arrived after the date that it set
        text = "It earns nothing: it falls after the date in the termination notice."
        explanation.say("Money", text, clauses[Rule.UNPAID_AFTER_DATE], replay.term.events)


def _state_activation_payment(
    explanation: Explanation, replay: Replay, start: datetime, end: datetime
) -> None:
    """State what delivery from `start` to `end` earns, and put the total in the summary."""
    clause = replay.contract.form.clauses[Topic.PAYMENT]
    amount = Fraction(0)
    for charge in replay.charges:
        if charge.span is None:  # it isn't for an activated interval
            continue
        charge_start, charge_end = charge.span
        if charge_start < end and start < charge_end:
            working = _multiplication(charge.quantity, "MWh", charge.price)
            text = f"Activation {during(charge_start, charge_end)} earns {working}."
            explanation.say("Money", text, clause, charge.events)
            amount += charge.amount
    explanation.summary["activation"] = cents(amount)


def _not_in_ledger(replay: Replay, moment: datetime) -> Fault:
    """Say why the ledger has no interval at this moment."""
    term = replay.term
    if term.starts_at is None or moment < term.starts_at:
        why = "The contract hadn't started."
    elif moment >= term.ends_at:
        why = "The contract had ended."
    elif moment + replay.ledger.intervals.length > replay.view.ended_by:
        # The ledger has only the intervals that had ended by the time that the report describes.
        why = "It hasn't ended: give a later --as-at."
    else:
        window = replay.contract.service_window
        why = f"It is outside the Service Period, whose standing window is {window}."
    return Fault(f"The ledger has no interval at {format_time(moment)}.", why)
