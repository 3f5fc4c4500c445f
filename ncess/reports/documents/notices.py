"""AEMO's notices: an activation, and each from a missed condition to termination."""

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from ncess.render.letter import Blank, Letter, Schedule
from ncess.reports.documents.demand import demand
from ncess.reports.documents.drafter import Drafter, cited, long_date, number
from ncess_domain.calendar import DAY
from ncess_domain.contract.activations import Activation
from ncess_domain.events import activation as act
from ncess_domain.events import conditions, quantity, security, termination
from ncess_domain.events.base import Event
from ncess_domain.exact import NO_MONEY, cents, counted, dollars, plain
from ncess_domain.forms.codes import Ground, Reduction, Rule
from projections.contract.analyses.decisions import with_hindsight
from projections.contract.analyses.ground_doubts import GroundDoubts, unproven
from projections.contract.doubts.caveats import in_words
from projections.contract.replay import Replay
from projections.contract.term.conditions import ground_of
from projections.contract.termination.grounds import Occurrence

_RESERVED = "AEMO keeps all its other rights under the Contract."


def activation(d: Drafter[act.ActivationNoticeIssued]) -> Letter:
    event, contract = d.event, d.contract
    is_test = event.purpose == "test"
    d.open(f"Activation Notice{' for a test' * is_test}", role="operational")
    way = "increase Injection or reduce Withdrawal"
    if contract.form.direction < 0:
        way = "reduce Injection or increase Withdrawal"
    d.say(
        f"Under {d.clause}, AEMO requires the Service Provider to {way}, relative to the baseline, "
        f"by the quantities below. The first is to be reached by {d.moment(event.start)}. The "
        f"Service Provider is released at {d.moment(event.end)}."
    )
    _instructed_intervals(d)
    d.heading("Receipt")
    ahead = (event.start - d.entry.at) // timedelta(minutes=1)
    period = contract.terms.notice_minutes
    d.say(
        "This notice is given by phone and by email, and takes effect when it is actually "
        "received. ",
        f"It is given {_duration(ahead)} before the start"
        if ahead >= 0
        else "It follows the start",
        f", and the Activation Notice Period is {_duration(period)}." if period else ".",
    )
    return d.close(formal=False)


def _instructed_intervals(d: Drafter[act.ActivationNoticeIssued]) -> None:
    """List the intervals. A price or an MSQ that changes among them gets a column of its own."""
    event, contract = d.event, d.contract
    step = timedelta(minutes=contract.metered_minutes)
    asked = Activation(d.entry, event.start, event.end, step, ())
    starts = list(asked.starts())
    columns = {
        "Day": [long_date(start) for start in starts],
        "From": [f"{start:%H:%M}" for start in starts],
        "Until": [f"{start + step:%H:%M}" for start in starts],
        "MW": [plain(mw) for mw in asked.instructed() or ()],
    }
    sentences = []
    quantities = [plain(contract.service_quantity.at(start)) for start in starts]
    if len(set(quantities)) > 1:
        columns[f"The {d.quantity}, MW"] = quantities
        sentences.append(f"The {d.quantity} changes during the activation, as the table shows.")
    else:
        sentences.append(f"The {d.quantity} is {quantities[0]} MW.")
    prices = [contract.prices.activation.at(start) for start in starts]
    if event.purpose != "test":
        if len(set(prices)) > 1:
            columns["Price for each MWh"] = [_price(price) for price in prices]
            sentences.append(
                "The price changes during the activation. What is delivered in each interval "
                "earns the price beside it, before GST."
            )
        elif prices[0] is not None:
            sentences.append(
                f"What is delivered earns {_price(prices[0])} for each MWh, before GST."
            )
    rows = list(zip(*columns.values(), strict=True))
    d.table(Schedule(list(columns), rows, figures=range(3, len(columns))))
    for sentence in sentences:
        d.say(sentence)


def _price(price: Decimal | None) -> str:
    """Write a price as it was agreed, which may be to a fraction of a cent."""
    if price is None:
        return "None agreed"
    exact = Fraction(price)
    return dollars(price) if cents(exact) == price else f"${number(exact)}"


def _duration(minutes: int) -> str:
    parts = (
        counted(n, unit)
        for n, unit in zip(divmod(minutes, 60), ("hour", "minute"), strict=True)
        if n
    )
    return " and ".join(parts) or "less than a minute"


def missed_condition(d: Drafter[security.SecurityForfeitureNotified]) -> Letter:
    demands = any(each.notice.name == d.entry.name for each in d.replay.security.forfeitures)
    d.open(f"Notice of a missed condition{', and demand' * demands}")
    d.say(f"AEMO gives notice under {d.clause} that a Condition Precedent was not met in time.")
    _late_conditions(d)
    d.give_reason("AEMO adds:")
    demand(d)
    d.say(_RESERVED)
    return d.close()


def quantity_change(d: Drafter[quantity.MSQChange]) -> Letter:
    reason, mw = d.contract.form.reduction_for(d.event), plain(d.event.mw)
    verb, noun = ("reduces", "reduction") if reason else ("increases", "increase")
    d.open(f"Notice of {noun} of the {d.quantity}")
    steps = [
        (a.value, b.start) for a, b in pairwise(d.contract.msq) if b.entry.name == d.entry.name
    ]
    change = f"to {mw} MW"
    for before, start in steps:
        when = (
            "for the whole period"
            if reason is Reduction.RESERVE_TEST
            else f"from {d.moment(start)}"
        )
        change = f"from {plain(before)} MW to {mw} MW, with effect {when}"
    d.say(f"Under {d.clause}, AEMO {verb} the {d.quantity} {change}.")
    if reason is Reduction.MISSED_CONDITION:
        d.say("It does so in place of terminating the Contract for a missed Condition Precedent.")
        _ground(d, [Ground.CONDITION_MISSED])
    elif reason is Reduction.POOR_PERFORMANCE:
        d.say("It does so in place of terminating the Contract.")
        _ground(d, {*d.contract.form.grounds} - {Ground.CONDITION_MISSED})
    elif reason:
        _smaller_reserve(d)
    d.give_reason("AEMO adds:")
    demand(d)
    if reason and quantity.MSQIncreaseRequested in d.contract.form.events:
        d.say(
            f"The Service Provider may ask in writing for the quantity to be restored. {_RESERVED}"
        )
    return d.close()


def _smaller_reserve(d: Drafter[quantity.MSQChange]) -> None:
    if tests := d.replay.view.of(quantity.ReserveTested):
        d.say(f"The best test of the reserve reached {plain(max(t.event.mw for t in tests))} MW.")
    terms, mw = d.contract.terms, d.event.mw
    if agreed := terms.availability_charge:
        charge = cents(Fraction(agreed) * Fraction(mw) / Fraction(terms.msq_mw))
        d.say(
            f"The availability charge falls in proportion: {dollars(agreed)} × {plain(mw)} ÷ "
            f"{plain(terms.msq_mw)} = {dollars(charge)}, before GST."
        )


def breach(d: Drafter[termination.BreachNotified]) -> Letter:
    d.open("Notice of breach")
    term = f"{cited(d.event.clause)}, a material term" if d.event.clause else "a material term"
    d.say(f"AEMO gives notice under {d.clause} of this breach of {term} of the Contract:")
    d.say(d.event.description or Blank("the breach, and the term that it breaches"))
    (default,) = (each for each in d.replay.defaults if each.entry.name == d.entry.name)
    if default.dues:
        days, due = d.contract.form.allows.remedy_days, long_date(next(iter(default.dues)).value)
        d.say(
            f"The Service Provider has {days} Business Days from receipt to remedy it, until the "
            f"end of {due}, unless AEMO approves a longer period. If it is not remedied by then, "
            "AEMO may terminate the Contract."
        )
    else:
        why = (
            "The Contract allows no time for a remedy"
            if d.event.remediable
            else "It cannot be remedied"
        )
        d.say(f"{why}, so AEMO may terminate the Contract.")
    d.say(_RESERVED)
    return d.close()


def termination_notice(d: Drafter[termination.TerminationNoticeIssued]) -> Letter:
    d.open("Notice of termination")
    contract, term = d.contract, d.replay.term
    named = ground_of(contract, d.replay.conditions, d.entry)
    if not (term.notice and term.notice.name == d.entry.name):
        d.letter.cautions.append(
            f"It changes nothing: the Contract ends at {d.moment(term.ends_at)} anyway."
        )
    d.say(f"AEMO terminates the Contract under {d.cite(named) if named else d.clause}.")
    ends = f"the Contract ends at {d.moment(term.ends_at)}."
    if not d.event.date:
        d.say(f"This notice names no later date, so {ends}")
    else:
        d.say(f"The date of termination is {long_date(d.event.date)}, and {ends}")
        unpaid_from = contract.market.opening(d.event.date + DAY)
        if contract.form.has(Rule.UNPAID_AFTER_DATE) and unpaid_from < term.ends_at:
            d.say(
                f"Under {d.cite(Rule.UNPAID_AFTER_DATE)}, the Service earns nothing from "
                f"{d.moment(unpaid_from)}."
            )
    if d.event.ground == "convenience":
        _charge_for_convenience(d)
    else:
        _ground(d, [named] if named else contract.form.grounds)
    d.give_reason("AEMO adds:")
    demand(d)
    d.say("Termination does not affect any right or obligation that has already arisen.")
    return d.close()


def _charge_for_convenience(d: Drafter[Event]) -> None:
    ended = d.replay.narrowed(lambda _: True, max(d.replay.view.as_at, d.replay.term.ends_at))
    amount = sum((each.termination for each in ended.payments), NO_MONEY)
    d.say(f"AEMO does so for convenience, and will pay a charge of {dollars(amount)}, before GST.")
    for each in ended.charges:
        if each.kind == "termination" and each.quantity != 1:
            d.say(
                f"That is {plain(100 * each.quantity, 2)}% of {dollars(cents(each.price))}, the "
                "share of the period's days that are left."
            )


def extension(d: Drafter[conditions.ConditionPrecedentDateExtended]) -> Letter:
    d.open("Extension of the date for a condition")
    due = long_date(d.event.due)
    d.say(f"Under {d.clause}, AEMO extends the date for satisfying {d.event.condition} to {due}.")
    d.give_reason("AEMO's reason:")
    d.say(_RESERVED)
    return d.close()


def longer_remedy(d: Drafter[termination.RemedyPeriodExtended]) -> Letter:
    d.open("Approval of a longer period for a remedy")
    subject, due = d.replay.view.canonical(d.event.matter), long_date(d.event.due)
    d.say(f"Under {d.clause}, AEMO allows until the end of {due} to remedy {subject}.")
    d.give_reason("AEMO's reason:")
    d.say(_RESERVED)
    return d.close()


def waiver(d: Drafter[conditions.ConditionPrecedentWaived | termination.RightWaived]) -> Letter:
    d.open("Waiver")
    if isinstance(event := d.event, termination.RightWaived):
        subject = ""
        if event.subject:
            is_condition = Ground(event.ground) is Ground.CONDITION_MISSED
            name = event.subject if is_condition else d.replay.view.canonical(event.subject)
            subject = f" ({name})"
        what = (
            f"its right to terminate for {Ground(event.ground).words}{subject}, as it has arisen "
            "so far"
        )
    else:
        what = f"the Condition Precedent {event.condition}"
    d.say(f"Under {d.clause}, AEMO waives {what}.")
    d.give_reason("AEMO's reason:")
    d.say(f"This waives nothing else. {_RESERVED}")
    return d.close()


def _late_conditions(d: Drafter[Event]) -> None:
    rows = [
        (each.name, long_date(each.due), long_date(each.met_on) if each.met_on else "Not met")
        for each in d.replay.conditions
        if each.late
    ]
    d.table(Schedule(("Condition", "Due", "Met"), rows))
    if not rows:
        d.say("The condition is ", Blank("the condition that was missed"), ".")


def _ground(d: Drafter[Event], grounds: Collection[Ground]) -> None:
    """Those that held when it was given; else the last that passed, unwaived and unanswered."""
    d.heading("Ground")
    then = with_hindsight(d.replay, d.entry)  # as `decisions` judges it, so that the two agree
    judged = then.termination
    holding = [each for each in judged.open if each.ground in grounds]
    relied_on = holding or [each for each in judged.surviving if each.ground in grounds][-1:]
    ground_doubts = GroundDoubts(then)
    for each in relied_on:
        until = f", and held until {long_date(each.closed)}" if each.closed else ""
        d.say(
            f"{_facts(d, then, each, judged.last_day if holding else each.opened)} The right under "
            f"{cited(each.clause)} arose on {long_date(each.opened)}{until}."
        )
        if doubts := ground_doubts.of(each):
            d.say(in_words(doubts, with_remedy=False))
            d.letter.cautions.append(unproven(doubts))
    if not relied_on:
        d.say("AEMO relies on ", Blank("the ground, and the facts behind it"), ".")


def _facts(d: Drafter[Event], then: Replay, each: Occurrence, day: date) -> str:
    judged, form = then.termination, d.contract.form
    if each.ground is Ground.AVAILABILITY and (window := judged.window_on(day)):
        share = plain(Fraction(100 * window.unavailable, window.intervals or 1), 2)
        return (
            f"From {long_date(window.first_day)} to {long_date(day - DAY)}, the Service was "
            f"unavailable in {window.unavailable:,} of {window.intervals:,} intervals, or "
            f"{share}%. The limit is "
            f"{form.unavailable_limit_pct}%, or {counted(window.tolerated, 'interval')}."
        )
    if each.ground is Ground.CONTINUOUS_OUTAGE and judged.outages and judged.started:
        start = then.ledger.intervals.start(judged.outages[(each.opened - judged.started).days][0])
        return (
            f"The Service was unavailable in every interval from {d.moment(start)}, for more than "
            f"{form.longest_outage}."
        )
    if each.ground is Ground.CONDITION_MISSED:
        return (
            f"The Condition Precedent {each.subject} was not met by {long_date(each.opened - DAY)}."
        )
    if each.ground is Ground.NON_DELIVERY:
        days = ", ".join(map(long_date, judged.shortfall_days))
        return f"Less reserve was delivered than was instructed on {days}."
    entry = d.replay.view.find(each.subject or "")
    described = entry and getattr(entry.event, "description", None)
    what = "breach notified" if each.ground is Ground.BREACH else "Insolvency Event recorded"
    allowed = any(one.dues for one in then.defaults if one.entry.name == each.subject)
    why = "was not remedied in the time allowed" if allowed else "carries no time for a remedy"
    return f"The {what} as {each.subject}{f' ({described})' if described else ''} {why}."
