"""What `status` says of money and reserve tests: only what needs someone's attention."""

from collections.abc import Iterator, Sequence

from ncess_domain.exact import NO_MONEY, dollars, plain
from ncess_domain.forms.codes import Topic
from projections.contract.payments import total
from projections.contract.provisional import not_final
from projections.contract.replay import Replay
from projections.contract.reserve_tests import short_best_test

PERIODS_NAMED = 3


def attention(replay: Replay) -> dict[str, object]:
    invoiced = [bill for bill in replay.invoices if bill.account] if replay.accounts else []
    return {
        "money not final": any(not day.final for day in replay.payments),
        "invoice differs": any(bill.difference for bill in invoiced),
        "disagreement open": any(each.open_disagreement for each in replay.accounts.values()),
        "money repayable": any(bill.repayable for bill in invoiced),
        "best test below the reserve": not replay.term.ended and short_best_test(replay.contract),
    }


def answers(replay: Replay) -> Iterator[tuple[str, str, str, Sequence[str]]]:
    """Each as its topic, its sentence, its clause and its events."""
    contract, clauses = replay.contract, replay.contract.form.clauses
    if unfinished := [day for day in replay.payments if not day.final]:
        earned = total(unfinished)
        yield "Not final", not_final(earned), clauses[Topic.PAYMENT], earned.waiting
    invoiced = [bill for bill in replay.invoices if bill.account] if replay.accounts else []
    if differing := [bill for bill in invoiced if bill.difference]:
        gaps = [
            f"{b.period} by {dollars(b.difference or NO_MONEY)}" for b in differing[:PERIODS_NAMED]
        ]
        more = f", and {len(differing) - PERIODS_NAMED} more" if differing[PERIODS_NAMED:] else ""
        text = f"The entitlement differs from the invoice: {', '.join(gaps)}{more}."
        events = [name for bill in differing for name in bill.account_events]
        yield "Invoices", text, clauses[Topic.INVOICE], events
    if owing := [bill for bill in invoiced if bill.repayable]:
        amount = sum((bill.repayable or NO_MONEY for bill in owing), NO_MONEY)
        events = [name for bill in owing for name in bill.account_events]
        yield "Repayable", f"{dollars(amount)}.", clauses[Topic.INVOICE], events
    if not replay.term.ended and (test := short_best_test(contract)):
        text = f"The best reached {plain(test.event.mw)} MW of {plain(contract.msq.last)} MW."
        yield "Reserve test", text, contract.clause_of(test), [test.name]
