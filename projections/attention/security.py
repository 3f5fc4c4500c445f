"""Lists what needs doing about a contract's Security, and about the guarantee behind it.

The Security is a sum that the provider guarantees to AEMO, the market operator. It is at risk while
AEMO may still claim it, and outstanding once it is forfeited but not yet collected. Most forms
(standard contracts) forfeit it for a late condition. Others draw on it for an overpayment. A
`Replay` holds all that is worked out from one contract's events.
"""

from datetime import date
from functools import partial

from ncess_domain.calendar import DAY
from ncess_domain.codes import Clock, Rule, Topic
from ncess_domain.exact import format_dollars
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.contract.replay import Replay


def claims_on_the_security(replay: Replay) -> AttentionItems:
    """Yield an item if some of the Security is at risk, and one if some is outstanding."""
    security, clauses = replay.security, replay.contract.form.clauses
    if security.at_risk:
        late = [condition for condition in replay.conditions if condition.late]
        overpaid = [balance for balance in replay.balances if balance.repayable]
        if replay.contract.form.has(Rule.SECURES_REPAYMENT):
            since = min(balance.account.figures[0].at.date() for balance in overpaid)
            events = distinct(name for balance in overpaid for name in balance.events)
        else:
            since = min(condition.due for condition in late) + DAY
            events = distinct(name for condition in late for name in condition.events)
        yield AttentionItem(
            kind=AttentionKind.SECURITY_AT_RISK,
            since=since,
            party="AEMO",
            clause=clauses[Topic.SECURITY],
            events=events,
            describe=partial(_describe_risk, replay),
        )
    if security.outstanding > 0:
        yield AttentionItem(
            kind=AttentionKind.SECURITY_OUTSTANDING,
            since=security.forfeitures[-1].notice.at.date(),
            party="provider",
            due=security.forfeitures[-1].due,
            clause=clauses[Clock.FORFEITURE_PAY],
            events=[forfeiture.notice.name for forfeiture in security.forfeitures],
            describe=partial(_describe_outstanding, replay),
        )


def expiry_that_matters(replay: Replay) -> date | None:
    """Return the day on which the guarantee expires, or None if no expiry matters.

    It matters while the guarantee is held for a running contract, or while any of the Security is
    at risk or unpaid.
    """
    security = replay.security
    secures_service = security.return_state == "held" and not replay.term.ended
    if security.guarantee and (secures_service or security.is_claimable):
        return security.guarantee.event.expires
    return None


def guarantee_expiry(replay: Replay) -> AttentionItems:
    """Yield the guarantee if it is still needed, and has expired or is about to."""
    guarantee, expires = replay.security.guarantee, expiry_that_matters(replay)
    if guarantee is None or expires is None:
        return
    warned_from = expires - replay.contract.form.allows.expiry_warning_days * DAY
    if replay.view.today < warned_from:
        return
    has_expired = expires < replay.view.today
    yield AttentionItem(
        kind=AttentionKind.GUARANTEE_EXPIRED if has_expired else AttentionKind.GUARANTEE_EXPIRING,
        subject=guarantee.name,
        since=expires + DAY if has_expired else max(warned_from, guarantee.at.date()),
        party="provider",
        due=expires,
        clause=replay.contract.clause_of(guarantee),
        events=(guarantee.name,),
        describe=partial(
            Briefing,
            f"The guarantee {guarantee.name} {'expired' if has_expired else 'expires'} on "
            f"{long_date(expires)}",
            f"AEMO can't draw its {format_dollars(guarantee.event.amount)} after that day",
            "ask the provider for a new guarantee, and record it",
        ),
    )


def _describe_risk(replay: Replay) -> Briefing:
    at_risk = format_dollars(replay.security.at_risk)
    if replay.contract.form.has(Rule.SECURES_REPAYMENT):
        return Briefing(
            "The provider has been invoiced or paid more than it earned",
            f"AEMO may draw {at_risk} of the Security for that",
            "ask for the repayment, and record it or the drawing",
        )
    late = ", ".join(condition.name for condition in replay.conditions if condition.late)
    return Briefing(
        f"The provider missed the date for {late}",
        f"AEMO may forfeit up to {at_risk} of the Security",
        "decide whether to claim it, or to extend or waive the date",
    )


def _describe_outstanding(replay: Replay) -> Briefing:
    security = replay.security
    return Briefing(
        f"The provider has forfeited {format_dollars(security.forfeited)} of its Security",
        f"{format_dollars(security.outstanding)} of that is still to be recovered",
        "record the provider's payment, or draw on the guarantee once the payment is late",
    )
