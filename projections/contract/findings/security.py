"""Flags faults in a contract's Security and in what was recovered from it, for `findings`.

The Security is a sum that the provider stakes on meeting the contract's conditions, which are
things to be done before the service starts. Each has a due date, and the "final date"
(`final_cp_date`) is the limit for them all. The Security is lodged as a guarantee, which may expire
and be renewed. If a condition is missed, AEMO (the buyer) gives a notice that forfeits some of it.
The provider then has some days to pay, after which AEMO may draw on the guarantee. Either way the
money is "recovered".

A `Replay` holds all that is worked out from one contract's events. Its `security.ledger` has a row
for each movement, such as a guarantee lodged or a sum "paid", "drawn" or "returned". The row has
the balances afterwards: `unforfeited` (the part of the Security still at stake), `recovered` so
far, and `outstanding` (forfeited but not yet recovered). `row.events[0]` names the event that made
it. A contract's form is the standard contract that it follows, and `form.has` says which rules
apply. `contract.dates` has a step for the dates as signed, and a step for each variation of them.
"""

from datetime import date
from itertools import pairwise

from ncess_domain.calendar import DAY, add_months, start_of
from ncess_domain.codes import Clock, Rule, Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.security import SecurityDrawn, SecurityProvided, SecurityReturned
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.history.view import Entry, names_of
from projections.contract.replay import Replay
from projections.flagging import Finding, Findings, flag


def security_findings(replay: Replay) -> Findings:
    """Yield every finding about a contract's guarantees, forfeitures and recoveries."""
    yield from _inadequate_guarantees(replay)
    yield from _late_first_guarantee(replay)
    yield from _drawings_after_expiry(replay)
    if _can_be_forfeited(replay.contract):
        yield from _wrong_recoveries_and_returns(replay)
        yield from _demands_without_a_guarantee(replay)


def _can_be_forfeited(contract: Contract) -> bool:
    """Say whether the Security can be forfeited. Under some forms it only secures repayments."""
    # Only a form with forfeiture has a deadline (a `Clock`) for paying one.
    return contract.form.has(Clock.FORFEITURE_PAY)


def _inadequate_guarantees(replay: Replay) -> Findings:
    """Flag each guarantee that is too small, or that expires too soon.

    A guarantee has to cover only the part of the Security that is unforfeited when it is lodged. If
    $25,000 of a $100,000 Security has been forfeited, a renewal for $75,000 is enough.

    Every guarantee's expiry is judged against the final date as it stood when that guarantee was
    lodged. Only the guarantee now in force is also judged against the current final date.
    """
    contract = replay.contract
    row_by_event = {row.events[0]: row for row in replay.security.ledger}
    for guarantee in replay.view.of(SecurityProvided):
        amount = guarantee.event.amount
        needed = row_by_event[guarantee.name].unforfeited
        if amount < needed:
            message = (
                f"{format_dollars(amount)} is short of the Security ({format_dollars(needed)})."
            )
            yield flag(guarantee, contract.form.clauses[Topic.SECURITY], message)

        expires = guarantee.event.expires
        if not expires:
            continue
        final_date_then = contract.dates.at(guarantee.at).final_cp_date
        earliest_expiry, clause = _earliest_expiry(contract, final_date_then)
        if expires < earliest_expiry:
            message = f"It expires on {expires}, but has to last until {earliest_expiry}."
            yield flag(guarantee, clause, message)
        elif guarantee is replay.security.guarantee and _can_be_forfeited(contract):
            # This is the guarantee now in force. AEMO may need it for a condition that is missed as
            # late as the current final date, so it must also last long enough for that date.
            yield from _too_short_since_the_final_date_moved(contract, guarantee, expires)


def _too_short_since_the_final_date_moved(
    contract: Contract, guarantee: Entry[SecurityProvided], expires: date
) -> Findings:
    """Flag a guarantee that lasted long enough when lodged, but not since the final date moved.

    Suppose that it had to last until 30 December, and expires on 15 January. If the final date is
    then put back by two months, it needs renewing. Nothing was wrong when it was lodged, so the
    finding is dated at the latest move of the final date.
    """
    final_date = contract.dates.last.final_cp_date
    earliest_expiry, clause = _earliest_expiry(contract, final_date)
    if expires >= earliest_expiry:
        return
    moves = [
        change.entry
        for previous, change in pairwise(contract.dates)
        if change.value.final_cp_date != previous.value.final_cp_date
    ]
    last_move = moves[-1]  # there is one, or the guarantee would still last long enough
    message = (
        f"The guarantee expires on {expires}. The final date for conditions has moved to "
        f"{final_date}, so it now has to last until {earliest_expiry}. "
        "Ask the provider to renew it."
    )
    finding = flag(guarantee, clause, message, last_move.name)
    yield finding._replace(at=last_move.at)


def _earliest_expiry(contract: Contract, final_date: date) -> tuple[date, str]:
    """Return the earliest day on which a guarantee may expire, and the clause that says so.

    Some forms require it to outlast the final date by two months and then 20 business days. For a
    final date of 1 October, that is the 20th business day after 1 December. Under the other forms,
    it need only last until the day after the final date, 2 October.
    """
    form = contract.form
    if not form.has(Rule.SECURITY_OUTLASTS):
        return final_date + DAY, form.clauses[Topic.SECURITY]
    business_days, months = form.allows.security_outlasts
    earliest = contract.business_days.after(add_months(final_date, months), business_days)
    return earliest, form.clauses[Rule.SECURITY_OUTLASTS]


def _late_first_guarantee(replay: Replay) -> Findings:
    """Flag the first guarantee if it took effect too late. A later one is only a renewal.

    Depending on the form, it must take effect before the earliest day on which the service may
    start, or by the due date of the condition that requires it. If it states no effective date, it
    takes effect on the day that it is provided.
    """
    guarantees = replay.view.of(SecurityProvided)
    if not guarantees:
        return
    guarantee = guarantees[0]
    effective = guarantee.event.effective or guarantee.at.date()
    form = replay.contract.form

    earliest_start = replay.contract.dates.last.earliest_start
    if form.has(Rule.SECURITY_BEFORE_START) and effective >= earliest_start:
        message = f"It took effect on {effective}, but had to before {earliest_start}."
        yield flag(guarantee, form.clauses[Rule.SECURITY_BEFORE_START], message)

    if form.has(Rule.SECURITY_BY_CONDITION):
        for condition in replay.conditions:
            # `proofs` maps a condition's name to the kind of evidence that satisfies it.
            calls_for_the_security = form.proofs.get(condition.name) == "security"
            if calls_for_the_security and effective > condition.due:
                message = (
                    f"It took effect on {effective}, "
                    f"after {condition.name}'s date ({condition.due})."
                )
                yield flag(guarantee, form.clauses[Rule.SECURITY_BY_CONDITION], message)


def _drawings_after_expiry(replay: Replay) -> Findings:
    """Flag each drawing that was made when the guarantee then in force had already expired."""
    expires = None
    guarantee_name = ""
    for entry in replay.view.of(SecurityProvided, SecurityDrawn):
        if isinstance(entry.event, SecurityProvided):
            expires = entry.event.expires
            guarantee_name = entry.name
        elif expires and entry.at.date() > expires:
            message = f"It was drawn after the guarantee expired on {expires}."
            yield flag(entry, replay.contract.clause_of(entry), message, guarantee_name)


def _wrong_recoveries_and_returns(replay: Replay) -> Findings:
    """Flag recovering more than was forfeited, drawing early, and returning the Security early.

    Suppose that a notice forfeits $25,000, payable by 15 October. Recovering $30,000 in all is
    $5,000 too much, whether it is paid or drawn. The provider may pay the $25,000 as soon as the
    notice is sent, but a drawing before 16 October is early. Returning the Security is early while
    any of the $25,000 is outstanding. Each row of the ledger gets at most one finding.
    """
    for row in replay.security.ledger:
        # A demand is a notice of forfeiture. It counts here from when it was sent, since the
        # provider may pay before the contract deems the notice to be received.
        demands = [
            forfeiture
            for forfeiture in replay.security.forfeitures
            if start_of(forfeiture.notice.event.at) <= row.at
        ]
        not_yet_overdue = [demand for demand in demands if row.at.date() <= demand.due]
        demanded = sum((demand.amount for demand in demands), NO_MONEY)
        # AEMO may draw only for a demand whose day for payment has passed.
        drawable = demanded - sum(demand.amount for demand in not_yet_overdue)

        events = row.events
        if row.movement in ("paid", "drawn") and row.recovered > demanded:
            excess = row.recovered - demanded
            message = f"{format_dollars(excess)} more has been recovered than was forfeited."
        elif row.movement == "drawn" and row.recovered > drawable:
            # The total is within what was demanded, so some demand must not have been overdue yet.
            demand = not_yet_overdue[0]
            message = (
                "It was drawn early: "
                f"the provider had until {demand.due} to pay on {demand.notice.name}."
            )
            events = (*events, demand.notice.name)
        elif row.movement == "returned" and row.outstanding > 0:
            message = (
                f"It was returned while {format_dollars(row.outstanding)} was still outstanding."
            )
        else:
            continue
        flagged_event = row.events[0]
        yield Finding(row.at, flagged_event, row.clause, message, events)


def _demands_without_a_guarantee(replay: Replay) -> Findings:
    """Flag each forfeiture whose notice was received after the guarantee expired or was returned.

    The finding warns AEMO that it has nothing to draw on if the provider doesn't pay. Suppose that
    the guarantee expired on 30 September, and a notice received on 1 October is payable by 15
    October. That notice is flagged, unless an unexpired renewal is lodged by 15 October.
    """
    view = replay.view
    for forfeiture in replay.security.forfeitures:
        notice = forfeiture.notice
        # AEMO can't draw until after the due day, so a renewal lodged by that day still counts.
        guarantees = [
            entry for entry in view.of(SecurityProvided) if entry.at.date() <= forfeiture.due
        ]
        if not guarantees:
            continue  # none was ever lodged by then, so none had expired or been returned
        guarantee = guarantees[-1]
        expires = guarantee.event.expires
        returns = (
            entry for entry in view.of(SecurityReturned) if guarantee.at <= entry.at <= notice.at
        )
        its_return = next(returns, None)
        if its_return:
            fate = f"was returned on {its_return.at.date()}"
        elif expires and expires < notice.at.date():
            fate = f"expired on {expires}"
        else:
            continue
        message = (
            f"It demands {format_dollars(forfeiture.amount)}, but the guarantee {fate}, so AEMO "
            "can't draw on it. The provider still owes the amount."
        )
        # `notice` is dated at its receipt, but the finding is dated when the notice was sent.
        as_sent = view.find(notice.name) or notice
        clause = replay.contract.form.clauses[Clock.FORFEITURE_PAY]
        yield flag(as_sent, clause, message, *names_of(guarantee, its_return))
