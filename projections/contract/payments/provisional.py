"""How far money that isn't final may still move, and the words that say so."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from ncess_domain.exact import NO_MONEY, dollars
from ncess_domain.forms.codes import Caveat
from ncess_domain.history.view import distinct
from projections.contract.doubts.caveats import Doubt, in_words
from projections.contract.payments.earnings import Payment


def with_doubts(
    payments: Iterable[Payment],
    doubts: Mapping[date, Sequence[Doubt]],
    outcomes: Iterable[Mapping[date, Decimal]],
) -> list[Payment]:
    """Give each day its doubts, and the furthest that any of the `outcomes` would move it."""
    days = {payment.first: payment for payment in payments}
    possible: dict[date, list[Decimal]] = {day: [] for day in doubts}
    for totals in outcomes:
        for day in doubts:
            possible[day].append(totals.get(day, NO_MONEY))
    for day, its_doubts in doubts.items():
        cited = distinct(doubt.event for doubt in its_doubts)
        payment = days.get(day, Payment(day, day, events=cited))
        amounts = [payment.total, *possible[day]]
        moves = max(amounts) - payment.total, payment.total - min(amounts)
        only_by_date = all(doubt.caveat is Caveat.DOUBTFUL_DATE for doubt in its_doubts)
        if day in days or any(moves) or not only_by_date:
            days[day] = payment._replace(
                doubts=tuple(its_doubts), may_rise_by=moves[0], may_fall_by=moves[1]
            )
    return [days[day] for day in sorted(days)]


def not_final(earned: Payment, subject: str = "The amount", with_remedy: bool = True) -> str:
    """Say how far some money may move, what it waits on, and what would make it final."""
    moves = []
    if Caveat.PRICE_MISSING in earned.caveats:
        moves.append("rise by an amount that can't be worked out yet")
    elif earned.may_rise_by:
        moves.append(f"rise by up to {dollars(earned.may_rise_by)}")
    if earned.may_fall_by:
        moves.append(f"fall by up to {dollars(earned.may_fall_by)}")
    how_far = f", and may {' or '.join(moves)}" if moves else ""
    return f"{subject} isn't final{how_far}. {in_words(earned.doubts, with_remedy)}"
