"""An interval, a day and a month: what made each unavailable, and what each earned."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from fractions import Fraction

from ncess.reports.explain.activation import delivery_statement
from ncess.reports.explain.prices import figure, price_working, priced_at
from ncess.reports.explain.story import Explanation, during
from ncess.reports.money import finality
from ncess_domain.calendar import when
from ncess_domain.exact import cents, dollars
from ncess_domain.faults import Fault, Refusal
from ncess_domain.forms.codes import Cause, Rule, Topic
from ncess_domain.forms.interpretations import LateOutageNotice
from projections.contract.availability.ledger import Run
from projections.contract.doubts.caveats import caveats_of, in_words
from projections.contract.payments.billing import BillingPeriod
from projections.contract.payments.earnings import Charge, Payment, earning, total
from projections.contract.payments.invoices import Bill
from projections.contract.payments.provisional import not_final
from projections.contract.replay import Replay

_CAUSES = {
    Cause.COMMISSIONING: "A commissioning test ran {}.",
    Cause.CONDITION_UNMET: "A Condition Precedent was still unmet {}.",
    Cause.DETERMINED: "AEMO determined that the service was unavailable {}.",
    Cause.FAILED_TEST: "A failed test makes the service unavailable {}.",
    Cause.NO_VISIBILITY: "AEMO had no communication or visibility {}.",
    Cause.NOT_ACTIVATED: "AEMO determined that the provider didn't activate as required {}.",
    Cause.NOTIFIED: "The provider notified that the service was unavailable {}.",
    Cause.UNDER_DELIVERY: "Too little was delivered, which makes the service unavailable {}.",
}
_UNITS = {"availability": "MW-intervals", "activation": "MWh", "pre_activation": "MW"}


def interval(replay: Replay, moment: datetime) -> Explanation:
    ledger, contract = replay.ledger, replay.contract
    if not (found := ledger.intervals.touching(moment, moment + timedelta(seconds=1))):
        raise Refusal(_not_in_ledger(replay, moment))
    run, position = next(ledger.runs(found)), found[0]
    start, end = ledger.intervals.start(position), ledger.intervals.end(position)
    story = Explanation(subject="interval", start=start, state=run.state, causes=run.causes)
    _state(story, replay, run, f"The interval {during(start, end)}")

    for delivery in replay.deliveries.values():
        if delivery.activation.start < end and start < delivery.activation.end:
            for each in delivery.intervals:
                if each.start < end and start < each.end:
                    text = delivery_statement(replay, delivery, each)
                    story.say(
                        "Delivery", text, contract.form.clauses[Topic.DELIVERY], delivery.events
                    )

    clause, msq = contract.form.clauses[Topic.PAYMENT], contract.service_quantity.step_at(start)
    price = contract.prices.availability(start)
    paid = bool(earning(ledger, replay.term)[position])
    worth = f"{_product(msq.value, 'MW', price)}. {price_working(contract, start)}"
    sources = [entry.name for entry in (*contract.prices.sources(start), msq.entry)]
    if paid:
        story.say("Money", f"For availability it earns {worth}", clause, sources)
    elif run.state == "unavailable":
        text = f"It earns nothing for availability. It would have earned {worth}"
        story.say("Money", text, clause, sources)
    else:
        text = "It earns nothing: it falls after the date in the termination notice."
        story.say("Money", text, contract.form.clauses[Rule.UNPAID_AFTER_DATE], replay.term.events)
    usage = Fraction(0)
    for charge in replay.charges:
        if charge.span and charge.span[0] < end and start < charge.span[1]:
            earned = _product(charge.quantity, "MWh", charge.price)
            text = f"Activation {during(*charge.span)} earns {earned}."
            story.say("Money", text, clause, charge.events)
            usage += charge.amount
    story.summary |= {"availability": cents(price * msq.value * paid), "activation": cents(usage)}
    doubts = replay.doubts.during(start, end)
    story.summary |= {"final": not doubts, "caveats": caveats_of(doubts)}
    if doubts:
        story.say("Not final", in_words(doubts), clause, [doubt.event for doubt in doubts])
    return story


def day(replay: Replay, trading_day: date) -> Explanation:
    days = [each for each in replay.payments if each.first == trading_day]
    if not days:
        raise Refusal(_not_in_ledger(replay, replay.contract.market.opening(trading_day)))
    story = _sum(replay, "day", str(trading_day), days)
    intervals = replay.ledger.intervals
    for run in replay.ledger.runs(intervals.between(trading_day, trading_day)):
        _state(story, replay, run, f"Each interval {during(*intervals.span(run.positions))}")
    return story


def month(replay: Replay, name: str) -> Explanation:
    return _period(replay, BillingPeriod(date.fromisoformat(f"{name}-01"), "month"))


def week(replay: Replay, any_day: date) -> Explanation:
    return _period(replay, BillingPeriod.around(replay.contract, any_day, "week"))


def _period(replay: Replay, period: BillingPeriod) -> Explanation:
    days = [each for each in replay.payments if period.first <= each.first <= period.last]
    if not days:
        problem = f"As at {replay.view.today}, the ledger has no day in {period}."
        raise Refusal(Fault(problem, f"Check the {period.by}, --as-at and the contract's term."))
    story = _sum(replay, period.by, str(period), days)
    clause = replay.contract.form.clauses[Topic.INVOICE]
    for bill in replay.invoices_by(period.by):
        if bill.earned.first <= period.last and period.first <= bill.earned.last:
            text = _invoice_statement(bill)
            if (bill.earned.first, bill.earned.last) != (days[0].first, days[-1].last):
                own, earns = (
                    f"{bill.earned.first} to {bill.earned.last}",
                    dollars(bill.earned.total),
                )
                text = f"{own} is billed in {bill.period}, and earns {earns}. {text}"
            story.say(
                "Invoice", text, clause, bill.account_events or [replay.contract.opening.name]
            )
    columns = ("from", "until", "intervals", "causes", "events")
    story.table("Unavailable", columns, _lost(replay, days))
    rows = ((d.first, d.availability, d.activation, d.total, d.final) for d in days)
    story.table("Trading Days", ("day", "availability", "activation", "total", "final"), rows)
    return story


def _invoice_statement(bill: Bill) -> str:
    if bill.account is None or bill.difference is None:
        due = f" It is due on {bill.issue_due}." if bill.issue_due else ""
        mixed = " Some days are billed by month, and some by week." if bill.billed_by[1:] else ""
        return f"No invoice has been issued.{due}{mixed}"
    way = "less" if bill.difference > 0 else "more"
    gap = f"{dollars(abs(bill.difference))} {way} than" if bill.difference else "equal to"
    invoiced, paid = dollars(bill.account.invoiced), dollars(bill.account.paid)
    drawn = f" {dollars(bill.drawn)} was repaid from the Security." if bill.drawn else ""
    repayable = f" {dollars(bill.repayable)} is repayable." if bill.repayable else ""
    return f"{invoiced} is invoiced, {gap} that, and {paid} is paid.{drawn}{repayable}"


def _sum(replay: Replay, subject: str, name: str, days: Sequence[Payment]) -> Explanation:
    earned, clause = total(days), replay.contract.form.clauses[Topic.PAYMENT]
    story = Explanation(subject=subject, period=name, total=earned.total, gst=earned.gst)
    story.summary |= finality(replay.contract, earned)
    parts: dict[tuple[str, Fraction], list[Charge]] = {}
    charged = [each for each in replay.charges if earned.first <= each.day <= earned.last]
    for charge in charged:
        if not charge.is_remainder:
            parts.setdefault((charge.kind, charge.price), []).append(charge)
    for (kind, price), charges in parts.items():
        quantity = sum((charge.quantity for charge in charges), Fraction(0))
        text = f"{_product(quantity, _UNITS.get(kind, 'of the charge'), price)}."
        if kind == "availability":
            start = priced_at(replay.contract, charges[0].day, price)
            text += f" {price_working(replay.contract, start)}"
        events = (event for charge in charges for event in charge.events)
        story.say(kind.replace("_", "-").capitalize(), text, clause, events)
    for charge in charged:
        if charge.is_remainder:
            left_over = dollars(cents(charge.amount))
            text = f"{left_over} on {charge.day} makes the rounded days add up to the lump sum."
            story.say("Remainder", text, clause, charge.events)
    text = (
        f"With each Trading Day's amounts rounded to cents, {name} earns {dollars(earned.total)}, "
        f"and {dollars(earned.gst)} of GST on top."
    )
    story.say("Total", text, clause, earned.events)
    if not earned.final:
        cited = replay.contract.form.clauses[Topic.AVAILABLE]
        story.say("Not final", not_final(earned), cited, earned.waiting)
    return story


def _product(quantity: Fraction, unit: str, price: Fraction) -> str:
    return f"{figure(quantity)} {unit} × ${figure(price)} = ${figure(quantity * price)}"


def _lost(replay: Replay, days: Sequence[Payment]) -> Iterator[Sequence[object]]:
    intervals = replay.ledger.intervals
    for run in replay.ledger.runs(intervals.between(days[0].first, days[-1].last)):
        if run.causes:
            yield *intervals.span(run.positions), len(run.positions), run.causes, run.events


def _state(story: Explanation, replay: Replay, run: Run, subject: str) -> None:
    clauses = replay.contract.form.clauses
    excused = Topic.MAINTENANCE in run.cites
    why = "it lies in approved maintenance" if excused else "nothing says otherwise"
    text = {
        "unavailable": "is unavailable.",
        "provisional": "is provisional: it counts as available until delivery can be measured.",
        "available": f"is available: {why}.",
    }[run.state]
    cited = ", ".join(dict.fromkeys(clauses[key] for key in run.cites))
    story.say("State", f"{subject} {text}", cited, run.events or replay.term.events)
    for cause in run.causes:
        for start, end, events in replay.ledger.spans_over(cause, run.positions):
            story.say(
                cause.worded, _CAUSES[cause].format(during(start, end)), clauses[cause], events
            )
    if Cause.NOTIFIED in run.causes:
        story.interpret(replay.contract, LateOutageNotice, clauses[Cause.NOTIFIED])


def _not_in_ledger(replay: Replay, moment: datetime) -> Fault:
    term, window = replay.term, replay.contract.service_window
    if term.starts_at is None or moment < term.starts_at:
        why = "The contract hadn't started."
    elif moment >= term.ends_at:
        why = "The contract had ended."
    elif moment + replay.ledger.intervals.length > replay.view.ended_by:
        why = "It hasn't ended: give a later --as-at."
    else:
        why = f"It is outside the Service Period, whose standing window is {window}."
    return Fault(f"The ledger has no interval at {when(moment)}.", why)
