"""What each notice forfeits of the Security [3.7(a), 11.4(a)]."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, cast

from ncess_domain.calendar import start_of
from ncess_domain.contract.aggregate import Contract
from ncess_domain.events.base import Event, FormalNotice
from ncess_domain.events.conditions import ConditionPrecedentWaived
from ncess_domain.events.quantity import MSQReduced, MSQVaried
from ncess_domain.events.security import SecurityForfeitureNotified
from ncess_domain.events.termination import TerminationNoticeIssued
from ncess_domain.exact import NO_MONEY, cents
from ncess_domain.forms.codes import Ground, Reduction
from ncess_domain.forms.interpretations import ForfeitureBase
from ncess_domain.history.view import Entry
from projections.contract.term.conditions import Condition, ground_of

Turn = tuple[datetime, datetime, int]  # see Contract.turn


class Forfeiture(NamedTuple):
    notice: Entry[FormalNotice]  # dated at its receipt
    amount: Decimal
    due: date
    reduction: Entry[MSQReduced] | None  # the one whose share it is: itself, or one that limits it


class Miss(NamedTuple):
    """A date by which a condition wasn't met."""

    condition: str
    due: date


def forfeitures(contract: Contract, conditions: Sequence[Condition]) -> Iterator[Forfeiture]:
    """Yield each notice that forfeits more of the Security, in the order of their receipt."""
    cuts = contract.reductions(Reduction.MISSED_CONDITION)
    notices: list[Entry[FormalNotice]] = [*cuts, *contract.view.of(SecurityForfeitureNotified)]
    for termination in contract.view.of(TerminationNoticeIssued):
        if ground_of(contract, conditions, termination) is Ground.CONDITION_MISSED:
            notices.append(termination)
    forfeited, counted_cuts = NO_MONEY, set[str]()
    for notice in contract.in_effect(notices):
        cut = None
        if isinstance(notice.event, MSQReduced):
            cut = cast(Entry[MSQReduced], notice)
        elif isinstance(notice.event, SecurityForfeitureNotified):
            cut = _limiting_cut(contract, conditions, notice, cuts)
        total = contract.security
        if cut:
            if cut.name in counted_cuts:
                continue
            counted_cuts.add(cut.name)
            base = reduced_from(contract, cut)
            total = cents(Fraction(contract.security) * (1 - Fraction(cut.event.mw) / base))
            if contract.reads(ForfeitureBase.CURRENT):
                total += forfeited
        if (share := min(total, contract.security) - forfeited) > 0:
            forfeited += share
            days = contract.form.allows.forfeiture_days
            due = contract.business_days.after(notice.at.date(), days)
            yield Forfeiture(notice, share, due, cut)


def reduced_from(contract: Contract, cut: Entry[MSQReduced]) -> Fraction:
    """Return the MSQ of which a reduction is a share. No later variation moves it."""
    if not contract.reads(ForfeitureBase.CURRENT):
        return contract.agreed_msq(cut)
    before = Fraction(contract.terms.msq_mw)
    for _, mw, set_by in contract.msq:
        if set_by.name == cut.name:
            break
        if not (isinstance(set_by.event, MSQVaried) and contract.turn(set_by) > contract.turn(cut)):
            before = mw
    return before


def _limiting_cut(
    contract: Contract,
    conditions: Sequence[Condition],
    notice: Entry[Event],
    cuts: Sequence[Entry[MSQReduced]],
) -> Entry[MSQReduced] | None:
    """Return the reduction that answers what a notice is about, since 11.4 is subject to 3.7."""
    notified = misses_when_sent(contract, conditions, notice)
    for cut in cuts:
        answered = misses_when_sent(contract, conditions, cut)
        if _sent(notice) < _sent(cut):
            # The date may have been extended, and missed again, between the two.
            names = {miss.condition for miss in answered}
            if names and (not notified or any(miss.condition in names for miss in notified)):
                return cut
        elif notified and notified <= answered:
            return cut
    return None if notified else recent_cut(contract, conditions, _sent(notice)[0].date())


def recent_cut(
    contract: Contract, conditions: Sequence[Condition], day: date
) -> Entry[MSQReduced] | None:
    """Return a reduction for a missed condition whose share the provider still has time to pay.

    AEMO has to give notice of the miss as well [11.4(a)(i)], and may send that just after the cut.
    """
    days = contract.form.allows.forfeiture_days
    for cut in reversed(contract.reductions(Reduction.MISSED_CONDITION)):
        is_running = (
            _sent(cut)[0].date() <= day <= contract.business_days.after(cut.at.date(), days)
        )
        if is_running and misses_when_sent(contract, conditions, cut):
            return cut
    return None


def misses_when_sent(
    contract: Contract, conditions: Sequence[Condition], notice: Entry[Event]
) -> set[Miss]:
    """Return the dates that stood missed when a notice was sent, or on that day, or on receipt."""
    sent, place = _sent(notice)
    morning = start_of(sent.date())
    for turn in (sent, sent, place), (morning, morning, 0), contract.turn(notice):
        if missed := misses(contract, conditions, turn):
            return missed
    return set()


def misses(contract: Contract, conditions: Sequence[Condition], turn: Turn) -> set[Miss]:
    """Return the dates that stood missed at some moment, and hadn't been waived.

    Meeting a condition late doesn't undo the miss [11.4(a)]. Only an extension or a waiver does.
    """
    day, found = turn[0].date(), set()
    waivers = contract.view.of(ConditionPrecedentWaived)
    waived = {waiver.event.condition for waiver in waivers if contract.turn(waiver) < turn}
    for condition in conditions:
        original, *moves = condition.dues
        due = [original, *(move for move in moves if contract.turn(move.entry) < turn)][-1].value
        unmet_until = min(day, condition.met_on or day)
        if due < unmet_until and condition.name not in waived:
            # One that stays overdue after a reduction is missed again on the final date.
            final = contract.dates.at(turn[0]).final_cp_date
            found.add(Miss(condition.name, final if due < final < unmet_until else due))
    return found


def unanswered_misses(contract: Contract, conditions: Sequence[Condition]) -> set[Miss]:
    """Return the dates that stand missed, for which AEMO has sent neither a notice nor a cut."""
    as_at, view = contract.view.as_at, contract.view
    missed = misses(contract, conditions, (as_at, datetime.max, 0))
    cuts = (
        cut
        for cut in view.of(MSQReduced)
        if contract.form.reduction_for(cut.event) is Reduction.MISSED_CONDITION
        and contract.received(cut) < contract.ending.at
    )
    answers: list[Entry[Event]] = [*view.of(SecurityForfeitureNotified), *cuts]
    for answer in answers if missed else ():
        missed -= misses_when_sent(contract, conditions, answer)
    return missed


def _sent(notice: Entry[Event]) -> tuple[datetime, int]:
    return start_of(notice.event.at), notice.place
