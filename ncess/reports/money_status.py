"""Finds what `ncess status` should say about a contract's money and its reserve tests.

Only what needs someone's attention is mentioned, so a contract in good order has no concerns. AEMO
is the market operator, which pays the provider. A period's entitlement is what the recorded events
say it earned, which may differ from what was invoiced. A reserve test measures the MW that the
provider can really give, against the "reserve": the MW contracted, also called the MSQ.

A `Replay` holds all that is worked out from one contract's events. A `Balance` compares one
period's invoice with its entitlement and payments. A disagreement is the provider's objection to an
invoice.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ncess_domain.codes import Topic
from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, format_dollars, format_quantity
from ncess_domain.history.view import names_of
from ncess_domain.wording import name_a_few
from projections.contract.doubts.caveats import doubts_in_words
from projections.contract.msq import best_test_if_short
from projections.contract.payments.invoices import Balance
from projections.contract.replay import Replay

MOST_NAMED = 3  # so that an answer stays short; the rest are counted


class Concern(NamedTuple):
    """Holds one matter that needs attention."""

    attention: str  # a few words for the summary of `status`
    topic: str  # the label of its row in `status`, such as "Invoices"
    answer: str  # the row's sentence
    clause: str  # the contract's clause to cite
    events: Sequence[str]  # the names of the events to cite


def concerns(replay: Replay) -> Iterator[Concern]:
    """Yield a concern for money that isn't final, invoice problems and a weak reserve test."""
    contract = replay.contract
    if doubts := replay.doubts.all:  # reasons why money may change, such as estimated readings
        clause = contract.form.clauses[Topic.PAYMENT]  # `form` is the contract's standard wording
        text = f"Some money isn't final. {doubts_in_words(doubts)}"
        events_in_doubt = replay.waiting  # the names of the events that the doubts are about
        yield Concern("money not final", "Not final", text, clause, events_in_doubt)
    yield from _invoice_concerns(contract, replay.balances)
    # If even the best test fell short of the latest MSQ, AEMO may cut the MSQ while the contract
    # runs.
    weak_test = None if replay.term.ended else best_test_if_short(contract)
    if weak_test:
        latest_msq = contract.msq.last
        text = (
            f"The best reached {format_quantity(weak_test.event.mw)} MW of "
            f"{format_quantity(latest_msq)} MW."
        )
        clause = contract.clause_of(weak_test)
        yield Concern("best test below the reserve", "Reserve test", text, clause, [weak_test.name])


def _invoice_concerns(contract: Contract, balances: Sequence[Balance]) -> Iterator[Concern]:
    """Yield a concern for wrong invoices, for unanswered disagreements, and for overpayments."""
    clause = contract.form.clauses[Topic.INVOICE]

    differing = [balance for balance in balances if balance.difference]
    if differing:
        gaps = [
            f"{balance.period} by {format_dollars(balance.difference)}" for balance in differing
        ]
        text = f"The entitlement differs from the invoice for {name_a_few(gaps, MOST_NAMED)}."
        yield Concern("invoice differs", "Invoices", text, clause, _events_of(differing))

    # `open_disagreement` is None where there is none, and `names_of` skips those.
    unanswered = names_of(*(balance.account.open_disagreement for balance in balances))
    if unanswered:
        text = f"AEMO hasn't answered {name_a_few(unanswered, MOST_NAMED)}."
        yield Concern("disagreement open", "Disagreement", text, clause, unanswered)

    # `repayable` is the dollars that the provider was overpaid, and has yet to give back.
    overpaid = [balance for balance in balances if balance.repayable]
    if overpaid:
        total_repayable = sum((balance.repayable for balance in overpaid), NO_MONEY)
        text = f"{format_dollars(total_repayable)}."  # the row's label says what the amount is
        yield Concern("money repayable", "Repayable", text, clause, _events_of(overpaid))


def _events_of(balances: Iterable[Balance]) -> list[str]:
    return [name for balance in balances for name in balance.events]
