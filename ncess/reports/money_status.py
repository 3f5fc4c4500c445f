"""What `status` says of money and reserve tests: only what needs someone's attention."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ncess_domain.contract.aggregate import Contract
from ncess_domain.exact import NO_MONEY, dollars, plain
from ncess_domain.forms.codes import Topic
from ncess_domain.history.view import names_of
from ncess_domain.wording import name_a_few
from projections.contract.doubts.caveats import in_words
from projections.contract.msq import short_best_test
from projections.contract.payments.invoices import Balance
from projections.contract.replay import Replay

NAMED = 3


class Concern(NamedTuple):
    attention: str
    topic: str
    answer: str
    clause: str
    events: Sequence[str]


def concerns(replay: Replay) -> Iterator[Concern]:
    contract = replay.contract
    if doubts := replay.doubts.all:
        clause = contract.form.clauses[Topic.PAYMENT]
        text = f"Some money isn't final. {in_words(doubts)}"
        yield Concern("money not final", "Not final", text, clause, replay.waiting)
    yield from _invoices(contract, replay.balances)
    if not replay.term.ended and (test := short_best_test(contract)):
        text = f"The best reached {plain(test.event.mw)} MW of {plain(contract.msq.last)} MW."
        clause = contract.clause_of(test)
        yield Concern("best test below the reserve", "Reserve test", text, clause, [test.name])


def _invoices(contract: Contract, found: Sequence[Balance]) -> Iterator[Concern]:
    clause = contract.form.clauses[Topic.INVOICE]

    def events(some: Iterable[Balance]) -> list[str]:
        return [name for bill in some for name in bill.events]

    if differing := [bill for bill in found if bill.difference]:
        gaps = [f"{bill.period} by {dollars(bill.difference)}" for bill in differing]
        text = f"The entitlement differs from the invoice for {name_a_few(gaps, NAMED)}."
        yield Concern("invoice differs", "Invoices", text, clause, events(differing))
    if lodged := names_of(*(bill.account.open_disagreement for bill in found)):
        text = f"AEMO hasn't answered {name_a_few(lodged, NAMED)}."
        yield Concern("disagreement open", "Disagreement", text, clause, lodged)
    if owing := [bill for bill in found if bill.repayable]:
        amount = sum((bill.repayable for bill in owing), NO_MONEY)
        yield Concern("money repayable", "Repayable", f"{dollars(amount)}.", clause, events(owing))
