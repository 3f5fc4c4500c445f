"""Lists what has to be put right in a contract's money: invoices, overpayments and doubts.

AEMO, the market operator, issues each period's invoice and pays it. A period's entitlement is what
the record says it earned. A `Balance` compares one invoice with its entitlement and its payments. A
disagreement is the provider's objection to an invoice. A `Doubt` is a reason why money isn't final.
The Security is a sum that the provider guarantees. A `Replay` holds all that is worked out from one
contract's events. Amounts leave out GST, the sales tax.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import timedelta
from decimal import Decimal
from functools import partial

from ncess_domain.calendar import DAY, TICK
from ncess_domain.codes import Topic
from ncess_domain.exact import NO_MONEY, counted, format_dollars
from ncess_domain.history.view import distinct
from ncess_domain.wording import long_date, name_a_few
from projections.attention.items import AttentionItem, AttentionItems, Briefing
from projections.attention.kinds import AttentionKind
from projections.contract.doubts.caveats import Doubt, caveats_of
from projections.contract.findings.money import has_a_doubtful_day
from projections.contract.payments.billing import Billing, BillingPeriod
from projections.contract.payments.invoices import Balance
from projections.contract.replay import Replay

INVOICE_EXPECTED_WITHIN = timedelta(days=60)  # of a period's last day
_EVENTS_NAMED = 3  # in one sentence; the rest are counted
_EVENT_TYPES_IN_BRACKETS = re.compile(r" \([^)]*\)")


def remedies_for(doubts: Iterable[Doubt]) -> str:
    """Say what would settle some doubts, as one clause that names no types of event."""
    remedies = (_EVENT_TYPES_IN_BRACKETS.sub("", caveat.remedy) for caveat in caveats_of(doubts))
    return ", and ".join(remedy[0].lower() + remedy[1:].removesuffix(".") for remedy in remedies)


def money_in_doubt(replay: Replay) -> AttentionItems:
    """Yield each event that keeps some money from being final, but only one item for all calls.

    Each call that has ended is listed by itself too, as awaiting meter data.
    """
    doubts_by_subject: dict[str | None, list[Doubt]] = defaultdict(list)
    for doubt in replay.doubts.all:
        is_call = doubt.event in replay.deliveries
        doubts_by_subject[None if is_call else doubt.event].append(doubt)
    for subject, doubts in doubts_by_subject.items():
        events = distinct(doubt.event for doubt in doubts)
        entries = filter(None, map(replay.view.find, events))  # a mistyped date may hide an event
        yield AttentionItem(
            kind=AttentionKind.MONEY_NOT_FINAL,
            subject=subject,
            since=min((entry.at.date() for entry in entries), default=replay.view.today),
            party="AEMO",
            clause=replay.contract.form.clauses[Topic.PAYMENT],
            events=events,
            describe=partial(_describe_doubts, replay, events, doubts),
        )


def _describe_doubts(replay: Replay, events: Sequence[str], doubts: Sequence[Doubt]) -> Briefing:
    reasons = " and ".join(caveat.words for caveat in caveats_of(doubts))
    own_doubts = set(doubts)
    days_held = sum(not own_doubts.isdisjoint(day) for day in replay.doubts.by_day.values())
    return Briefing(
        f"Some money isn't final, because of {reasons} ({name_a_few(events, _EVENTS_NAMED)})",
        f"the earnings of {counted(days_held, 'day')} may yet change",
        remedies_for(doubts),
    )


def unsettled_invoices(replay: Replay) -> AttentionItems:
    """Yield each invoice that differs from its entitlement, is overpaid, or is disagreed with."""
    clause = replay.contract.form.clauses[Topic.INVOICE]
    for balance in replay.balances:
        account = balance.account
        item_about_invoice = partial(
            AttentionItem,
            subject=account.figures[0].name,
            since=account.figures[-1].at.date(),
            clause=clause,
            events=balance.events,
        )
        if balance.difference:
            yield item_about_invoice(
                kind=AttentionKind.INVOICE_DIFFERS,
                party="AEMO",
                describe=partial(_describe_difference, replay, balance),
            )
        if _is_overpaid(balance):
            yield item_about_invoice(
                kind=AttentionKind.REPAYABLE,
                party="provider",
                describe=partial(_describe_overpayment, balance),
            )
        if excess := _repaid_in_excess(balance):
            yield item_about_invoice(
                kind=AttentionKind.REPAYABLE,
                since=account.payments[-1].at.date(),
                party="AEMO",
                describe=partial(
                    Briefing,
                    f"The provider repaid more than it owed on the {_invoice_in_words(balance)}",
                    f"AEMO has to return {format_dollars(excess)}, before GST",
                    "check the repayment, and pay the excess back",
                ),
            )
        if disagreement := account.open_disagreement:
            yield AttentionItem(
                kind=AttentionKind.DISAGREEMENT_OPEN,
                subject=disagreement.name,
                since=disagreement.at.date(),
                party="AEMO",
                clause=clause,
                events=(disagreement.name, account.figures[0].name),
                describe=partial(_describe_disagreement, balance, disagreement.name),
            )


def _is_overpaid(balance: Balance) -> bool:
    """Say whether the provider has money to give back. An unpaid invoice that is too high isn't."""
    account = balance.account
    return bool(balance.repayable) and account.paid > account.invoiced + balance.difference


def _repaid_in_excess(balance: Balance) -> Decimal:
    """Return how much too much the provider repaid, unless the invoice was revised since."""
    account = balance.account
    most_paid = max(account.balances(), default=NO_MONEY)
    if account.paid >= most_paid or account.payments[-1].at < account.figures[-1].at:
        return NO_MONEY
    entitled = account.invoiced + balance.difference
    unpaid, _repayable = account.unpaid_and_repayable(entitled)
    # What the provider may keep is no more than it was paid, and no more than it earned.
    return max(NO_MONEY, min(unpaid, min(most_paid, entitled) - account.paid))


def _period_in_words(period: BillingPeriod) -> str:
    if period.by == "week":
        return f"the week of {long_date(period.first)}"
    return f"{period.first:%B %Y}"


def _invoice_in_words(balance: Balance) -> str:
    return f"invoice {balance.account.figures[0].name} for {_period_in_words(balance.period)}"


def _describe_difference(replay: Replay, balance: Balance) -> Briefing:
    invoiced, difference = balance.account.invoiced, balance.difference
    next_step = "revise the invoice"
    if has_a_doubtful_day(replay, balance.period):
        next_step += " once the period's money is final"
    if _is_overpaid(balance):
        next_step += " (its overpayment is the same money, and is repaid only once)"
    return Briefing(
        f"The {_invoice_in_words(balance)} stands at {format_dollars(invoiced)}, but the period "
        f"earned {format_dollars(invoiced + difference)}",
        f"it is {format_dollars(abs(difference))} too {'low' if difference > 0 else 'high'}, "
        "before GST",
        next_step,
    )


def _describe_overpayment(balance: Balance) -> Briefing:
    account = balance.account
    entitled = account.invoiced + balance.difference
    # The balance counts any excess that is invoiced but still unpaid, which needn't come back.
    repayable = format_dollars(min(balance.repayable, account.paid - entitled))
    return Briefing(
        f"AEMO has paid {format_dollars(account.paid)} on the {_invoice_in_words(balance)}, "
        f"which earned {format_dollars(entitled)}",
        f"the provider has to repay {repayable}, before GST",
        "ask for the repayment, and record it",
    )


def _describe_disagreement(balance: Balance, disagreement: str) -> Briefing:
    return Briefing(
        f"AEMO hasn't answered {disagreement}, the provider's disagreement with the "
        f"{_invoice_in_words(balance)}",
        f"the invoice's {format_dollars(balance.account.invoiced)} stays in question",
        "revise the invoice, or reject the disagreement",
    )


def overdrawn_security(replay: Replay) -> AttentionItems:
    """Yield an item if AEMO has recovered more of the Security than was forfeited."""
    security = replay.security
    if security.outstanding < 0:
        recoveries = [row for row in security.ledger if row.movement in ("paid", "drawn")]
        latest = recoveries[-1]
        yield AttentionItem(
            kind=AttentionKind.REPAYABLE,
            subject=latest.events[0],
            since=latest.at.date(),
            party="AEMO",
            clause=latest.clause,
            events=[name for row in recoveries for name in row.events],
            describe=partial(
                Briefing,
                f"AEMO has recovered {format_dollars(security.recovered)} of the Security, but "
                f"only {format_dollars(security.forfeited)} is forfeited",
                f"it has to repay {format_dollars(-security.outstanding)} to the provider",
                "check the forfeiture and the recovery, and repay the excess",
            ),
        )


def uninvoiced_periods(replay: Replay) -> AttentionItems:
    """Yield one item for all the periods that earned money, and have long been without an invoice.

    A period whose invoice has a due date is left out, since it is listed as overdue instead.
    """
    oldest = next(_uninvoiced_earnings(replay), None)
    if oldest:
        period, _earned = oldest
        yield AttentionItem(
            kind=AttentionKind.NOT_INVOICED,
            since=period.last + INVOICE_EXPECTED_WITHIN + DAY,
            party="AEMO",
            clause=replay.contract.form.clauses[Topic.INVOICE],
            events=(replay.contract.opening.name,),
            describe=partial(_describe_uninvoiced, replay),
        )


def _uninvoiced_earnings(replay: Replay) -> Iterator[tuple[BillingPeriod, Decimal]]:
    """Yield the earnings that should have been invoiced by now, oldest first, with their periods.

    A period comes up more than once if the month, or the way of billing, changes within it.
    """
    contract, term = replay.contract, replay.term
    # A contract that never started may still earn a charge for its termination, on its last day.
    last_day = contract.market.trading_day(term.ends_at - TICK)
    day = contract.market.trading_day(term.starts_at) if term.starts_at else last_day
    billing = Billing(contract, day, last_day)
    invoices = {period: account.figures[0] for period, account in replay.accounts.items()}
    ended_before = replay.view.today - INVOICE_EXPECTED_WITHIN
    while day <= last_day and day < ended_before:
        # The days up to `run_ends` are all in one period, and under one invoice or none.
        period = billing.period_of(day)
        run_ends = min(period.last, billing.last_day_billed_alike(day))
        if period.last < ended_before and not billing.issue_due(period):
            run_ends = min(run_ends, BillingPeriod.around(contract, day, "week").last)
            is_invoiced = invoices and billing.invoice_covering(day, invoices)
            if not is_invoiced and (earned := replay.earned_between(day, run_ends)):
                yield period, earned
        day = run_ends + DAY


def _describe_uninvoiced(replay: Replay) -> Briefing:
    earnings = list(_uninvoiced_earnings(replay))
    periods = list(dict.fromkeys(period for period, _earned in earnings))
    total = sum((earned for _period, earned in earnings), NO_MONEY)
    if len(periods) == 1:
        happened = f"No invoice is on record for {_period_in_words(periods[0])}"
    else:
        ways_billed = {period.by for period in periods}
        noun = ways_billed.pop() if len(ways_billed) == 1 else "period"
        happened = (
            f"No invoice is on record for {counted(len(periods), noun)} between "
            f"{long_date(periods[0].first)} and {long_date(periods[-1].last)}"
        )
    return Briefing(
        happened,
        f"the provider earned {format_dollars(total)} then, before GST",
        "issue what is missing, or record what has been issued already",
    )
