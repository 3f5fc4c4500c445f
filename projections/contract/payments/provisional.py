"""Work out how far money that isn't final may still move, and say so in words.

A doubt is something unproven that a day's money rests on, such as a missing meter reading. Its
`caveat` says which kind of doubt it is. A `Payment` is what was earned from its `first` day to its
last, and a daily payment covers one day. `Replay.payments` prices the contract again under the best
and the worst outcome of the doubts, and `with_doubts` records the range. Reports print
`describe_not_final` beside such money.
"""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from ncess_domain.codes import Caveat
from ncess_domain.exact import NO_MONEY, format_dollars
from ncess_domain.history.view import distinct
from projections.contract.doubts.caveats import Doubt, doubts_in_words
from projections.contract.payments.earnings import Payment


def with_doubts(
    payments: Iterable[Payment],
    doubts_by_day: Mapping[date, Sequence[Doubt]],
    outcomes: Iterable[Mapping[date, Decimal]],
) -> list[Payment]:
    """Return the daily payments with their doubts, and how far each could rise or fall.

    Each of the `outcomes` gives the days' totals under one way in which the doubts could turn out.
    A doubtful day that has earned nothing so far is given a payment of $0, to carry its doubts. The
    exception is a day whose only doubt is a mistyped date, and which earns nothing in any outcome.
    """
    possible_totals: dict[date, list[Decimal]] = {day: [] for day in doubts_by_day}
    for totals in outcomes:
        for day in doubts_by_day:
            possible_totals[day].append(totals.get(day, NO_MONEY))

    payments_by_day = {payment.first: payment for payment in payments}
    for day, doubts in doubts_by_day.items():
        doubted_events = distinct(doubt.event for doubt in doubts)  # their names, once each
        payment = payments_by_day.get(day, Payment(first=day, last=day, events=doubted_events))
        amounts = [payment.total, *possible_totals[day]]
        rise = max(amounts) - payment.total
        fall = payment.total - min(amounts)
        # A mistyped date can cast doubt on many days that have no money either way. Skip those.
        has_money = day in payments_by_day or rise or fall
        if has_money or any(doubt.caveat is not Caveat.DOUBTFUL_DATE for doubt in doubts):
            payments_by_day[day] = payment._replace(
                doubts=tuple(doubts), may_rise_by=rise, may_fall_by=fall
            )
    return [payments_by_day[day] for day in sorted(payments_by_day)]


def describe_not_final(
    earned: Payment, subject: str = "The amount", with_remedy: bool = True
) -> str:
    """Say how far some money may move and what it waits on, in sentences about `subject`.

    With `with_remedy`, also say what would make the money final.
    """
    moves = []
    if Caveat.PRICE_MISSING in earned.caveats:
        moves.append("rise by an amount that can't be worked out yet")
    elif earned.may_rise_by:
        moves.append(f"rise by up to {format_dollars(earned.may_rise_by)}")
    if earned.may_fall_by:
        moves.append(f"fall by up to {format_dollars(earned.may_fall_by)}")
    how_far = f", and may {' or '.join(moves)}" if moves else ""
    return f"{subject} isn't final{how_far}. {doubts_in_words(earned.doubts, with_remedy)}"
